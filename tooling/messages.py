"""Every English message of the project, by the catalogue that translates it."""

import ast
import json
import tomllib
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import yaml
from pybtex.database import parse_string

from hivlib.claims import vocabulary
from hivlib.claims.comparison import BASES
from hivlib.claims.ledger import SEVERITIES, VERDICTS
from hivlib.cli.starter import COMMENT
from hivlib.language import has_words
from hivlib.view.scripts import IN_SCRIPT
from hivlib.view.sentences import SENTENCES
from tooling import ROOT, passages
from tooling.edition import is_translated
from tooling.references import TRANSLATED_FIELDS, bibliographies

# The keys of a model file whose text a reader sees.
_CLAIM_KEYS = ("where", "about", "label", "finding", "cause", "consequence", "assumes", "note")
_MODEL_KEYS = ("name", "description", "time_unit")
# The functions that mark a message, and which of their arguments it is.
_MARKS = {"tr": 0, "message": 0}
# In the judge, the reason for a failure becomes the evidence of an undecided claim.
_REASONS = {"require": 1, "within": 1} | {
    f"{x}Error": 0 for x in ("Solve", "NoClosedForm", "Absent", "Unsettled")
}
# Messages that a file keeps in tables. They are translated through a variable.
_TABLES = {
    "sentences.py": [*SENTENCES.values(), *VERDICTS, *SEVERITIES, *BASES],
    "vocabulary.py": [word for table in vocabulary.TABLES for word in table],
}


def sources() -> dict[str, list[Path]]:
    """The files of each catalogue. A message that several share belongs to the first."""
    package, tooling = ROOT / "hivlib", ROOT / "tooling"

    def code(folder: Path) -> list[Path]:
        found = (x for x in sorted(folder.rglob("*")) if x.suffix in (".py", ".js", ".toml"))
        return [x for x in found if "node_modules" not in x.parts]

    papers = {f"paper-{x.parent.name}": code(x.parent) for x in package.glob("papers/*/*.toml")}
    general = [x for x in code(package) if not any(x in files for files in papers.values())]
    found = {"hivlib": general, **dict(sorted(papers.items()))}
    found["site"] = [ROOT / "_toc.yml", ROOT / "_config.yml", *code(tooling), *code(ROOT / "book")]
    found["site"] += bibliographies()
    for path in sorted([*ROOT.glob("book/*"), *ROOT.glob("docs/*")]):
        page = path.relative_to(ROOT).with_suffix("").as_posix()
        if path.suffix in (".md", ".ipynb") and is_translated(page):
            found[page.replace("/", "-")] = [path]
    return found


def messages_in(path: Path) -> list[str]:
    text = path.read_text(encoding="utf-8")
    is_judging = any(path.is_relative_to(ROOT / "hivlib" / x) for x in ("claims", "analysis"))
    readers: dict[str, Callable[[str], Iterable[str]]] = {
        ".py": partial(in_python, marks=_MARKS | (_REASONS if is_judging else {})),
        ".js": lambda script: map(json.loads, IN_SCRIPT.findall(script)),
        ".md": passages.texts,
        ".ipynb": _in_notebook,
        ".toml": _in_comments if path.name == "starter.toml" else _in_model,
        ".yml": _in_settings,
        ".bib": _in_bibliography,
    }
    found = [*readers[path.suffix](text), *_TABLES.get(path.name, [])]
    return list(filter(has_words, found))


def in_python(code: str, marks: dict[str, int] = _MARKS) -> Iterator[str]:
    calls = (node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Call))
    for call in sorted(calls, key=lambda node: (node.lineno, node.col_offset)):
        place = marks.get(ast.unparse(call.func), len(call.args))
        for text in call.args[place : place + 1]:
            if isinstance(text, ast.JoinedStr) and ast.unparse(call.func) in _MARKS:
                raise ValueError(
                    f"a message needs placeholders, not an f-string: {ast.unparse(text)}"
                )
            if isinstance(text, ast.Constant):
                yield str(text.value)


def _in_notebook(text: str) -> Iterator[str]:
    for cell in json.loads(text)["cells"]:
        read = passages.texts if cell["cell_type"] == "markdown" else in_python
        yield from read("".join(cell["source"]))
        yield from cell["metadata"].get("mystnb", {}).values()


def _in_comments(text: str) -> Iterator[str]:
    return (found["words"] for found in COMMENT.finditer(text))


def _in_model(text: str) -> Iterator[str]:
    model = tomllib.loads(text)
    yield from (model[key] for key in _MODEL_KEYS if key in model)
    yield from model.get("scenarios", {})
    yield from (*model.get("labels", {}).values(), *model.get("units", {}).values())
    yield from _in_claims(model.get("claims", []))


def _in_claims(claims: Iterable[dict[str, Any]]) -> Iterator[str]:
    for claim in claims:
        yield from (claim[key] for key in (*_CLAIM_KEYS, "reason") if key in claim)
        yield from _in_claims(claim.get("parts", []))


def _in_bibliography(text: str) -> Iterator[str]:
    for work in parse_string(text, "bibtex").entries.values():
        yield from (work.fields[key] for key in TRANSLATED_FIELDS if key in work.fields)


def _in_settings(text: str) -> Iterator[str]:
    settings = yaml.safe_load(text)
    yield from (part["caption"] for part in settings.get("parts", []))
    if "title" in settings:
        yield from (settings["title"], settings["author"], settings["html"]["extra_footer"])
        yield from (settings["sphinx"]["config"][f"nb_code_prompt_{x}"] for x in ("show", "hide"))
