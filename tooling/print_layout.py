"""A Sphinx extension that fits the book to a printed page, where nothing scrolls or unfolds."""

from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

LINE = 95  # about this many characters fit across a table
LONG_FORMULA = 25  # characters of LaTeX


def _length(cell: nodes.Element) -> tuple[float, float]:
    """The characters in a cell and in its longest word; a formula counts a third of its LaTeX."""
    total, longest = 0.0, 0.0
    for text in cell.findall(nodes.Text):
        if isinstance(text.parent, nodes.math):
            size = len(text) / 3
            total, longest = total + size, max(longest, min(size, 20))
        else:
            scale = 1.25 if isinstance(text.parent, nodes.literal) else 1
            total += scale * len(text)
            longest = max([longest, *(scale * len(word) for word in text.split())])
    return total, longest


def share_width(table: nodes.table) -> None:
    """Give each column room for its longest word, and share the rest by the amount of text."""
    rows = [[_length(cell) for cell in row.children] for row in table.findall(nodes.row)]
    if len({len(row) for row in rows}) != 1:
        return  # cells that span columns
    columns = list(zip(*rows, strict=True))
    full = [max(total for total, _ in column) + 3 for column in columns]
    if sum(full) <= LINE:
        return
    least = [max(word for _, word in column) + 4 for column in columns]
    wanted = [max(most - fewest, 0) ** 0.7 for most, fewest in zip(full, least, strict=True)]
    spare = max(LINE - sum(least), 0) / (sum(wanted) or 1)
    for spec, fewest, more in zip(table.findall(nodes.colspec), least, wanted, strict=True):
        spec["colwidth"] = round(fewest + spare * more)
    table["classes"] = ["colwidths-given", "longtable"]
    for formula in table.findall(nodes.math):
        if len(formula.astext()) > LONG_FORMULA:
            formula.children = [nodes.Text(rf"\fitinline{{{formula.astext()}}}")]


def fit_to_page(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    if app.builder.format != "latex":
        return
    for table in doctree.findall(nodes.table):
        share_width(table)
    for block in doctree.findall(nodes.math_block):
        formula = " ".join(block.astext().strip().splitlines())
        if not block.get("nowrap") and r"\tag" not in formula:
            block.children = [nodes.Text(rf"\fitdisplay{{{formula}}}")]


def unfold_outputs(app: Sphinx, doctree: nodes.document) -> None:
    """Jupyter Book leaves a folded output out of print, and each chapter folds its ledger."""
    if app.builder.format != "latex":
        return
    for cell in doctree.findall(nodes.container):
        if "tag_hide-output" in cell["classes"]:
            cell["classes"].remove("tag_hide-output")


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("doctree-read", unfold_outputs)
    app.connect("doctree-resolved", fit_to_page)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
