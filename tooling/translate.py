"""List the passages whose Indonesian is missing, out of date or faulty."""

import argparse
import io
import sys
from collections.abc import Iterator

from babel.messages.catalog import Catalog
from babel.messages.pofile import read_po, write_po

from hivlib.language import catalogue_path, translations, without_numbers
from tooling import ROOT, messages
from tooling.notebooks import write_whole
from tooling.translation_faults import faults

LANGUAGE = "id"
HEADER = """# The Indonesian edition of hivlib and its book.
# An AI language model wrote it (model-written), and no native speaker has reviewed it.
# docs/translating.md says how to correct a sentence."""


def templates() -> dict[str, Catalog]:
    """Today's English, in reading order. A comment gives the numbers of each message."""
    found, seen = {}, set()
    for domain, paths in messages.sources().items():
        found[domain] = catalogue = Catalog()
        for path in paths:
            for english, numbers in map(without_numbers, messages.messages_in(path)):
                if english not in seen:
                    seen.add(english)
                    comment = "; ".join(f"{name} = {x}" for name, x in numbers.items())
                    place = (path.relative_to(ROOT).as_posix(), 0)
                    catalogue.add(english, "", [place], auto_comments=[comment] if numbers else [])
    return found


def missing() -> Iterator[str]:
    for domain, template in templates().items():
        for entry in template:
            if entry.id and entry.id not in translations(LANGUAGE):
                yield f"{domain}.po lacks: {entry.id}"


def stored(domain: str) -> Catalog:
    path = catalogue_path(LANGUAGE, domain)
    if path.exists():
        return read_po(io.BytesIO(path.read_bytes()), abort_invalid=True)
    return Catalog(LANGUAGE, domain, HEADER, "hivlib", fuzzy=False)


def store(domain: str, catalogue: Catalog) -> None:
    catalogue.last_translator = "An AI language model (model-written)"
    catalogue.version, catalogue.language_team = "", "none"
    catalogue.msgid_bugs_address, catalogue.revision_date = "", catalogue.creation_date
    file = io.BytesIO()
    write_po(
        file,
        catalogue,
        width=100,
        include_lineno=False,
        include_previous=True,
        ignore_obsolete=True,
    )
    write_whole(catalogue_path(LANGUAGE, domain), file.getvalue().decode())


def update() -> None:
    """A changed passage keeps its old translation as a fuzzy entry, which no reader sees."""
    known = translations(LANGUAGE)
    for domain, template in templates().items():
        catalogue = stored(domain)
        catalogue.update(template, update_creation_date=False)
        for entry in catalogue:
            entry.flags -= {"python-format", "python-brace-format"}  # Babel's guesses from % and {
            if entry.id in known:  # it may have moved here from another catalogue
                entry.string, entry.previous_id = known[str(entry.id)], []
                entry.flags.discard("fuzzy")
        store(domain, catalogue)
    translations.cache_clear()


def main() -> int:
    parser = argparse.ArgumentParser(prog="python tasks.py translate", description=__doc__)
    parser.add_argument("--update", action="store_true", help="first add them to the catalogues")
    if parser.parse_args().update:
        update()
    problems = [*missing(), *faults(LANGUAGE)]
    print("\n".join(problems) or "Nothing is missing.")
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
