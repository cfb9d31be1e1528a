"""What the book's labels and citation keys stand for, read from the sources without Sphinx."""

import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import yaml
from pybtex.database import Entry, parse_file
from pybtex.richtext import Text

from hivlib.language import all_of, tr
from tooling import ROOT

HEADING = re.compile(r"^\(([\w-]+)\)=\n#+ (.*)", re.M)
EQUATION = re.compile(r"^\$\$ \(([\w-]+)\)$", re.M)
EXERCISE = re.compile(r"^```\{exercise\}\n:label: ([\w-]+)$", re.M)
TRANSLATED_FIELDS = ("note", "year")  # our own words; a year may be "undated"


class Target(NamedTuple):
    page: str  # such as book/sita
    name: str  # its heading, or its number


@dataclass
class References:
    chapters: dict[str, int] = field(default_factory=dict)  # the number of each numbered page
    targets: dict[str, Target] = field(default_factory=dict)
    works: dict[str, Entry] = field(default_factory=dict)

    def author_and_year(self, key: str) -> tuple[str, str]:
        work = self.works[key]
        people = work.persons.get("author") or work.persons["editor"]
        names = [_plain(" ".join(x.prelast_names + x.last_names)) for x in people]
        authors = f"{names[0]} {tr('et al.')}" if len(names) > 2 else all_of(names)
        return authors, tr(work.fields["year"])


def _plain(latex: str) -> str:
    return Text.from_latex(latex).render_as("text")


def _text(page: str) -> str:
    notebook = ROOT / f"{page}.ipynb"
    if not notebook.exists():
        return (ROOT / f"{page}.md").read_text(encoding="utf-8")
    cells = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
    return "\n\n".join("".join(x["source"]) for x in cells if x["cell_type"] == "markdown")


def bibliographies() -> list[Path]:
    return [*ROOT.glob("book/*.bib"), *sorted(ROOT.glob("hivlib/papers/*/*.bib"))]


def read() -> References:
    found, contents = References(), yaml.safe_load((ROOT / "_toc.yml").read_text(encoding="utf-8"))
    pages = [contents["root"]]
    for part in contents.get("parts", [contents]):  # a book without parts is one part
        for page in (chapter["file"] for chapter in part.get("chapters", [])):
            pages.append(page)
            if part.get("numbered"):
                found.chapters[page] = len(found.chapters) + 1
    for page in pages:
        text, chapter = _text(page), found.chapters.get(page)
        found.targets |= {label: Target(page, tr(title)) for label, title in HEADING.findall(text)}
        for pattern, form in ((EQUATION, "({}.{})"), (EXERCISE, tr("Exercise") + " {}.{}")):
            for number, label in enumerate(pattern.findall(text), start=1):
                found.targets[label] = Target(page, form.format(chapter, number))
    for path in bibliographies():
        found.works |= parse_file(path).entries
    return found
