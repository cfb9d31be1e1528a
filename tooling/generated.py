"""A Sphinx extension for the generated parts of pages: errata, record, downloads and API.

A page asks for a part by a line such as `<!-- generated: errata -->`.
"""

import json
import re
import shutil
from collections import Counter
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import yaml
from sphinx.application import Sphinx

import hivlib
from hivlib.claims import Ledger
from hivlib.io.sbml import to_sbml
from hivlib.language import chosen, tr
from hivlib.papers import FOLDER, KEYS
from hivlib.view.ledger import ledger_html
from tooling import ROOT, api, signatures
from tooling.errata import errata, for_web, headline, how_to_contest
from tooling.record import record

_verified = cache(hivlib.verify)  # one ledger serves every language
_REQUEST = re.compile(r"^<!-- generated: (\w+) -->$", re.M)


class Parts:
    """Each public method is one part, as MyST. The ledger is computed once, if a page needs it."""

    repository = ""  # its address, from _config.yml

    @cached_property
    def _ledgers(self) -> dict[str, Ledger]:
        contents = (ROOT / "_toc.yml").read_text(encoding="utf-8")
        in_order = sorted(KEYS, key=lambda key: contents.find(f"book/{key}\n"))
        return {key: _verified(key) for key in in_order}

    @cached_property
    def _ledger(self) -> Ledger:
        return Ledger(entry for ledger in self._ledgers.values() for entry in ledger)

    @cached_property
    def _record(self) -> dict[str, Any]:
        return record(self._ledger)

    def api(self) -> str:
        return api.reference()

    def explorer(self) -> str:
        model = hivlib.load(ROOT / "book" / "opening.toml")
        return for_web(hivlib.explore(model, ["theta"], name="opening").html())

    def sizes(self) -> str:
        lines = Counter[str]()
        for path in sorted(ROOT.glob("hivlib/**/*.py")):
            *folders, _ = path.relative_to(ROOT / "hivlib").parts
            part = f"`{folders[0]}`" if folders else "the files at the top"
            lines[part] += len(path.read_text(encoding="utf-8").splitlines())
        rows = [f"| {part} | {count:,} |" for part, count in lines.most_common()]
        total = f"| all | {lines.total():,} |"
        return "\n".join(["| Part | Lines of Python |", "|---|--:|", *rows, total])

    def totals(self) -> str:
        counts = self._ledger.counts()
        held = counts["reproduced"] + counts["reconstructed"]
        checked = tr(
            "We checked **{total} claims**, and {held} of them hold. For {reconstructed} of those "
            "we had to supply an input or a reading. Among the claims that hold, {unproved} "
            "are not proved, because we tried only some values.",
            total=held + counts["differs"] + counts["undecided"],
            held=held,
            reconstructed=counts["reconstructed"],
            unproved=len(self._ledger.unproved),
        )
        return f"{checked} {headline(self._ledger)}"

    def edition(self) -> str:
        """The way into the Indonesian edition, for a reader who is not there yet."""
        link = '<a href="../id/book/intro.html">Baca buku ini dalam bahasa Indonesia</a>'
        return for_web(f'<p lang="id">{link}</p>') if chosen() == "en" else ""

    def translation(self) -> str:
        if chosen() == "en":
            return ""
        return tr(
            "*An AI language model wrote this translation (model-written), and no native speaker "
            "has reviewed it.* To correct a sentence, change its `msgstr` in the folder "
            "`hivlib/locale/id`, and {ref}`send us the change <indonesia-perbaikan>`."
        )

    def errata(self) -> str:
        return errata(self._ledgers, self.repository)

    def contest(self) -> str:
        return how_to_contest(self.repository)

    def citation(self) -> str:
        """As a block of text, which has a button that copies it."""
        cited = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
        year, version = cited["date-released"].year, hivlib.__version__
        text = f"The hivlib authors ({year}). {cited['title']}, version {version}."
        return f"```{{code-block}} text\n:class: citation-text\n{text}\n```"

    def claims(self) -> str:
        sections = []
        for key, ledger in self._ledgers.items():
            sections += [f"**{{cite:t}}`{key}`**", for_web(ledger_html(ledger))]
            sections.append(
                f"```{{only}} latex\n{ledger.summary()}, as listed in its chapter.\n```"
            )
        return "\n\n".join(sections)

    def build(self) -> str:
        data = self._record
        commit = (
            f"`{data['commit']}`" if data["commit"] else tr("unknown: built outside a repository")
        )
        if data["modified"]:
            commit = tr("{commit}, with uncommitted changes", commit=commit)
        packages = (f"{name} {number}" for name, number in data["packages"].items())
        rows = {
            tr("Version"): data["version"],
            tr("Commit"): commit,
            tr("Built"): data["built"],
            "Python": tr("{version} on {system}", version=data["python"], system=data["platform"]),
            tr("Packages"): ", ".join(packages),
        }
        return "\n\n".join(f"{name}\n: {value}" for name, value in rows.items())

    def seeds(self) -> str:
        return "\n".join(
            f"- `{path}`: {', '.join(f'`{seed}`' for seed in seeds)}"
            for path, seeds in self._record["seeds"].items()
        )

    def downloads(self) -> str:
        def link(name: str) -> str:
            return f'<a href="../downloads/{name}" download>{name}</a>'

        lines = [tr('<a href="../record.json" download>record.json</a>, this record as JSON')]
        lines += [
            ", ".join(link(f"{key}.{suffix}") for suffix in ("ipynb", "toml", "xml"))
            for key in self._ledgers
        ]
        others = (path.name for path in sorted(ROOT.glob("book/*.ipynb")) if path.stem not in KEYS)
        lines.append(", ".join(map(link, others)))
        return for_web(f"<ul>{''.join(f'<li>{line}</li>' for line in lines)}</ul>")


def setup(app: Sphinx) -> dict[str, Any]:
    parts = Parts()

    def fill(app: Sphinx, docname: str, source: list[str]) -> None:
        parts.repository = app.config.html_theme_options.get("repository_url") or ""
        source[0] = _REQUEST.sub(lambda request: getattr(parts, request[1])(), source[0])

    def write_downloads(app: Sphinx, error: Exception | None) -> None:
        if error or app.builder.format != "html" or "book/record" not in app.env.found_docs:
            return
        text = json.dumps(parts._record, indent=1, ensure_ascii=False)
        Path(app.outdir, "record.json").write_text(text + "\n", encoding="utf-8")
        folder = Path(app.outdir, "downloads")
        folder.mkdir(exist_ok=True)
        for key in KEYS:
            shutil.copy(FOLDER / key / "model.toml", folder / f"{key}.toml")
            (folder / f"{key}.xml").write_text(to_sbml(hivlib.load(key)), encoding="utf-8")

    app.connect("source-read", fill)
    app.connect("autodoc-process-signature", signatures.shorten)
    app.connect("build-finished", write_downloads)
    return {"parallel_read_safe": False, "parallel_write_safe": True}
