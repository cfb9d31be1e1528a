"""List the passages whose Indonesian is missing, out of date or faulty."""

import argparse
import io
import re
import sys
from collections import Counter
from collections.abc import Iterator

from babel.messages.catalog import Catalog
from babel.messages.pofile import read_po, write_po

from hivlib.language import PIECE, catalogue_path, translations, without_numbers
from tooling import ROOT, messages
from tooling.notebooks import write_whole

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
                    place = (path.relative_to(ROOT).as_posix(), None)
                    catalogue.add(english, "", [place], auto_comments=[comment] if numbers else [])
    return found


def fixed_parts(text: str) -> Counter[str]:
    """Its formulas, placeholders, code, links, citations, digits and emphasis, without words."""
    parts = Counter[str]()
    for piece in PIECE.finditer(text):
        part = piece[0].replace("!s}", "}")
        if link := re.fullmatch(r"(\{\w+\})`([^`]+)(<[^<>]+>)`", part):
            part = " ".join([link[1], *re.findall(r"\$[^$]+\$|\d+", link[2]), link[3]])
        parts[" ".join(re.sub(r"\\text\{[^{}]*\}", r"\\text{}", part).split())] += 1
    prose = PIECE.sub(" ", text)
    parts.update(re.findall(r"\*\*|[$`]|^ *- |\n\n", prose, re.M))
    return parts


def fault(english: str, translation: str) -> str:
    theirs, ours = fixed_parts(english), fixed_parts(translation)
    lost, added = (list(x.elements()) for x in (theirs - ours, ours - theirs))
    return "; ".join(f"it {verb} {x}" for verb, x in (("lacks", lost), ("adds", added)) if x)


def faults() -> list[str]:
    """Translations that would change more than words. A build refuses them."""
    found = ((english, fault(english, x)) for english, x in translations(LANGUAGE).items())
    return [f"faulty translation ({why}): {english}" for english, why in found if why]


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
    file = io.BytesIO()
    write_po(file, catalogue, width=100, include_lineno=False, include_previous=True)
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
    problems = [*missing(), *faults()]
    print("\n".join(problems) or "Nothing is missing.")
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
