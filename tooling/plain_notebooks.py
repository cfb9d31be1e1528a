"""A chapter as a reader gets it: ordinary Markdown, which every notebook program can show."""

import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

from hivlib.language import chosen, tr
from tooling import first_cell, notebooks, passages
from tooling.references import EQUATION, References

_ROLE = re.compile(r"\{\{?(ref|eq|cite:[tp])\}\}?`([^`]*)`")  # in an f-string, braces are doubled
_BOX = re.compile(
    r"^```\{(exercise|note|admonition)\} ?(.*)\n(?::label: (.*)\n)?([\s\S]*?)^```$", re.M
)
_SOLUTION = re.compile(r"^```\{solution-(start|end)\} ?(.*)\n(?::class: .*\n)?```$", re.M)
_LINK = re.compile(r"\[([^\]]+)\]\((?!https?:)([^)#]+)\.(?:md|ipynb)(#[^)]*)?\)")


@dataclass
class _Converter:
    page: str
    site: str  # its address, if the book has one
    known: References

    def link(self, words: str, page: str, anchor: str = "") -> str:
        """Without an address there is nothing to link to, so we say where to look."""
        if page == self.page:
            return words
        if self.site:
            return f"[{words}]({self.site.rstrip('/')}/{page}.html{anchor})"
        if page in self.known.chapters:
            return tr("{words} (Chapter {number})", words=words, number=self.known.chapters[page])
        return tr("{words} (on the book's site)", words=words)

    def role(self, found: re.Match[str]) -> str:
        kind, content = found[1], " ".join(found[2].split())
        if kind.startswith("cite"):
            works = [self.known.author_and_year(key.strip()) for key in content.split(",")]
            if kind == "cite:t":
                return ", ".join(f"{authors} ({year})" for authors, year in works)
            return f"({'; '.join(f'{authors}, {year}' for authors, year in works)})"
        words, _, label = content.removesuffix(">").rpartition("<")
        target = self.known.targets[label]
        if kind == "eq":
            return target.name
        return self.link(words.strip() or target.name, target.page, f"#{label.replace('_', '-')}")

    def box(self, found: re.Match[str]) -> str:
        kind, title, label, body = found.groups()
        if kind == "exercise":
            return f"### {self.known.targets[label].name}\n{body}"
        lines = f"**{title or tr('Note')}**\n\n{body.strip()}".splitlines()
        return "\n".join(f"> {line}".rstrip() for line in lines)

    def markdown(self, text: str) -> str:
        def page_link(found: re.Match[str]) -> str:
            page = posixpath.normpath(posixpath.join("book", found[2]))
            return self.link(found[1], page, found[3] or "")

        def numbered(found: re.Match[str]) -> str:
            return f"\\tag{{{self.known.targets[found[1]].name.strip('()')}}}\n$$"

        text = re.sub(r"^\([\w-]+\)=\n", "", text, flags=re.M)
        text = _ROLE.sub(self.role, _LINK.sub(page_link, EQUATION.sub(numbered, text)))
        return _BOX.sub(self.box, text)

    def cells(self, source: list[NotebookNode]) -> Iterator[NotebookNode]:
        """A solution becomes one folded cell. No program can fold code that Run All would run."""
        solution: list[str] | None = None
        for cell in source:
            if cell.cell_type == "code":
                self.mend_code(cell)
                if solution is None:
                    yield cell
                else:
                    solution += _as_text(cell)
                continue
            # The split gives a text, and then a mark, a label and a text for each mark.
            parts = ["", "", *_SOLUTION.split(cell.source)]
            for mark, label, text in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
                if mark == "start":
                    title = tr("Solution to {exercise}", exercise=self.known.targets[label].name)
                    solution = [f"<details>\n<summary>{title}</summary>"]
                elif mark == "end" and solution:
                    yield new_markdown_cell("\n\n".join([*solution, "</details>"]))
                    solution = None
                if text := self.markdown(text).strip():
                    if solution is None:
                        yield new_markdown_cell(text)
                    else:
                        solution.append(text)

    def mend_code(self, cell: NotebookNode) -> None:
        cell.source = _ROLE.sub(self.role, cell.source)
        for data in (output.data for output in cell.outputs if "data" in output):
            data.update({kind: _ROLE.sub(self.role, text) for kind, text in data.items()})
        if cell.metadata.get("jupyter", {}).get("source_hidden"):
            cell.metadata |= {"cellView": "form", "inputCollapsed": True}  # Colab and VS Code


def _as_text(cell: NotebookNode) -> list[str]:
    """The code of a solution, and the results that were stored with it."""
    is_hidden = "remove-input" in cell.metadata.get("tags", [])
    parts = [] if is_hidden else [f"```python\n{cell.source}\n```"]
    for output in cell.outputs:
        data = output.get("data", {"text/plain": output.get("text", "")})
        text = data.get("text/markdown") or data.get("text/latex")
        if data.get("text/plain", "").startswith("<Figure"):
            parts.append(tr("*To see the figure, copy this code into a new cell and run it.*"))
        else:
            parts.append(text or f"```text\n{data.get('text/plain', '').rstrip()}\n```")
    return parts


def _in_chosen_language(path: Path) -> NotebookNode:
    """The same code, with the translated text and the outputs that the build has just computed."""
    notebook = notebooks.execute_all([path], reuse=True)[path]
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = passages.translated(cell.source, keep_anchors=False)
        else:
            cell.outputs = notebooks.compared(cell.outputs)
    first_code = notebook.cells.index(notebooks.code_cells(notebook)[0])
    notebook.cells.insert(first_code, notebooks.language_cell())
    return nbformat.from_dict(notebook)


def for_a_reader(path: Path, site: str, known: References) -> NotebookNode:
    """It installs hivlib from `site`, even if `refresh` has not been run since that was set."""
    notebook = notebooks.read(path) if chosen() == "en" else _in_chosen_language(path)
    first_cell.put_in(notebook, site)
    notebook.cells = list(_Converter(f"book/{path.stem}", site, known).cells(notebook.cells))
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"  # so that the same source gives the same file
    notebook.metadata.pop("mystnb", None)
    return notebook
