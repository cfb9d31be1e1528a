"""Sentences, formulas and small tables as cell outputs.

Each carries its whole content as plain text too, because that is what nbval compares.
"""

import html
import numbers
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from importlib import resources
from typing import Any

import numpy as np
import sympy
from IPython import get_ipython
from IPython.display import display

from hivlib.errors import InputError
from hivlib.language import Message, local, local_formula, local_numbers, tr
from hivlib.model.printing import latex, plain

_CAPTION_STYLE = "text-align:left;color:inherit;font:inherit;font-size:0.9em;margin:0"
_FORMULA = re.compile(r"\$(\S(?:[^$]*\S)?)\$")  # the spaces keep "$5 or $6" from being one
_NUMBER = r"[-+−]?{}(?:e[-+]?\d+)? ?%?"
_ENGLISH_NUMBER = re.compile(_NUMBER.format(r"(?:[1-9]\d{0,2}(?:,\d{3})+|\d+)(?:\.\d+)?"))
_LOCAL_NUMBER = re.compile(_NUMBER.format(r"(?:[1-9]\d{0,2}(?:\.\d{3})+|\d+)(?:,\d+)?"))


@cache
def page_source(file: str, package: str = "hivlib.view") -> str:
    """A script or style sheet of a package, without indentation and whole-line comments."""
    text = resources.files(package).joinpath(file).read_text(encoding="utf-8")
    lines = (line.strip() for line in text.splitlines())
    return "\n".join(line for line in lines if line and not line.startswith(("//", "/*")))


def emit(bundle: dict[str, str]) -> None:
    """Show one output, given in its forms by media type. A script prints only the plain text."""
    if get_ipython():
        display(bundle, raw=True)
    else:
        print(bundle["text/plain"])


def math_html(formula: str) -> str:
    """LaTeX, marked so that MathJax typesets it."""
    return rf'<span class="math mathjax_process">\({html.escape(formula)}\)</span>'


def _local_latex(value: Any, states: Sequence[str] = ()) -> str:
    return local_formula(latex(value, states))


def _local_plain(value: Any) -> str:
    return local_numbers(plain(value))


def markdown_literal(text: str) -> str:
    return re.sub(r"([\\`*_{}\[\]<>|$&~#!])", r"\\\1", text)


def as_html(sentence: str) -> str:
    """A sentence in which `$...$` is a formula and everything else is plain text."""
    parts = enumerate(_FORMULA.split(" ".join(sentence.split())))
    return "".join(math_html(part) if n % 2 else html.escape(part) for n, part in parts)


def as_markdown(sentence: str) -> str:
    """The same sentence as `as_html` gives, for print."""
    parts = enumerate(_FORMULA.split(" ".join(sentence.split())))
    return "".join(f"${part}$" if n % 2 else markdown_literal(part) for n, part in parts)


def say(markdown: str) -> None:
    """Show Markdown, so that the numbers in a sentence can come from a computation.

    `markdown` is the text.

    >>> say(f"$R_0$ is {model.r0():.1f}.")
    $R_0$ is 10.6.
    """
    emit({"text/plain": markdown, "text/markdown": markdown})


def caption(figure: Any, text: str, *, paper: str = "") -> None:
    """Show a figure with a caption, which is plain text with formulas between dollar signs.

    `paper="Figure 2"` says that the figure redraws the one with that number in the paper.

    `figure` is a figure or a diagram, and `text` is the caption. `paper` is optional.

    >>> caption(hivlib.view.diagram(model), "People in $T$ infect nobody.")
    <...
    Caption: Our figure.
    """
    title = tr("Our figure.")
    if paper:
        title = tr("{paper} of the paper, rebuilt from its text.", paper=paper)
    bundle = figure._repr_mimebundle_()
    page = bundle["text/html"]
    opened = page.removesuffix("</figure>") if page.endswith("</figure>") else f"<figure>{page}"
    bundle["text/html"] = (
        f'{opened}<figcaption class="mathjax_ignore" style="{_CAPTION_STYLE}">'
        f"<strong>{as_html(title)}</strong> {as_html(text)}</figcaption></figure>"
    )
    emit(bundle)
    # Print takes the picture and not the HTML, so its caption must be an output of its own.
    printed = f"**{as_markdown(title)}** {as_markdown(text)}"
    brief = tr("Caption: {title}", title=title)
    emit({"text/plain": brief, "text/html": "", "text/markdown": printed})


def show(label: str, value: Any, *more: Any, states: Sequence[str] = (), digits: int = 4) -> None:
    """Show `label = value = ...`, where `label` is LaTeX and may be empty.

    A value is a SymPy expression or matrix, a number, or an array. Decimals are rounded to
    `digits` significant digits, and `states` are written after the rates that multiply them.

    `value` is the first side, and `more` are any further sides.

    >>> show("x", sympy.Rational(2, 3), 2/3)
    x = 2/3 = 0.6667
    """
    sides = [_rounded(side, digits) for side in (value, *more)]
    start = [label] if label else []
    text = " = ".join(start + [_local_plain(side) for side in sides])
    formula = " = ".join(start + [_local_latex(side, states) for side in sides])
    formula = formula.replace(r"\cdot 10^", r"\times 10^")
    emit({"text/plain": text, "text/latex": rf"$$\displaystyle {formula}$$"})


def _rounded(value: Any, digits: int) -> Any:
    if isinstance(value, np.ndarray | list | tuple):
        value = sympy.Matrix(value)
        value = value.T if value.cols == 1 else value
    try:
        value = sympy.sympify(value, strict=True) if np.isscalar(value) else value
        decimals = value.atoms(sympy.Float)
    except (sympy.SympifyError, AttributeError):
        raise InputError(
            f"show takes a formula, number or matrix, not {type(value).__name__}; "
            "model.parse(text) reads a formula"
        ) from None
    short = {}
    for number in decimals:
        x = float(f"{float(number):.{digits}g}")
        short[number] = sympy.Integer(x) if x.is_integer() and abs(x) < 1e7 else sympy.Float(x)
    return value.xreplace(short)


def _local_column(cells: Sequence[Any]) -> list[Any]:
    """The cells, with the chosen language's marks in each text that is only a number.

    `tr` may have written them already, and "1,234" is a number in both languages. So a column
    changes only if one of its numbers must be English.
    """
    texts = [cell for cell in cells if type(cell) is str and _ENGLISH_NUMBER.fullmatch(cell)]
    is_english = not all(map(_LOCAL_NUMBER.fullmatch, texts))
    changed = {text: local_numbers(text) for text in texts if is_english}
    return [changed.get(cell, cell) if type(cell) is str else cell for cell in cells]


@dataclass(frozen=True, repr=False)
class Table:
    """A table made by `table`. As the last value of a cell it shows itself."""

    columns: tuple[Any, ...]
    rows: tuple[tuple[Any, ...], ...]
    digits: int = 4

    def _lines(self, text: Callable[[str], str], formula: Callable[[Any], str]) -> list[list[str]]:
        """The headings and then the rows, given the way to write a text and a formula."""

        def written(cell: Any) -> str:
            if isinstance(cell, sympy.Basic | sympy.MatrixBase):
                return formula(_rounded(cell, self.digits))
            if isinstance(cell, float | complex | np.inexact):
                if np.isrealobj(cell) and 10**self.digits <= abs(complex(cell)) < 1e9:
                    return local_numbers(f"{cell:,.0f}")
                rounded = f"{cell + 0:.{self.digits}g}"  # + 0 turns -0 into 0
                return local_numbers(rounded.replace("j", "i"))
            cell = local(cell) if isinstance(cell, Message) else cell
            return "" if cell is None else text(" ".join(str(cell).split()))

        columns = map(_local_column, zip(self.columns, *self.rows, strict=True))
        return [[written(cell) for cell in row] for row in zip(*columns, strict=True)] or [[]]

    def html(self) -> str:
        """An HTML fragment in which every cell but a formula is plain text."""
        sides = [
            "right" if all(isinstance(cell, numbers.Number | None) for cell in cells) else "left"
            for _, *cells in zip(self.columns, *self.rows, strict=True)
        ]

        def line(cells: Sequence[str], tag: str) -> str:
            parts = (
                f'<{tag} style="text-align:{side}">{cell}</{tag}>'
                for cell, side in zip(cells, sides, strict=True)
            )
            return f"<tr>{''.join(parts)}</tr>"

        head, *body = self._lines(html.escape, lambda x: math_html(_local_latex(x)))
        return (
            '<div class="hivlib-table mathjax_ignore" tabindex="0" style="overflow-x:auto">'
            f'<table class="table"><thead>{line(head, "th")}</thead><tbody>'
            f"{''.join(line(row, 'td') for row in body)}</tbody></table></div>"
        )

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        lines = self._lines(
            markdown_literal, lambda x: f"${_local_latex(x)}$".replace("|", r"\vert ")
        )
        lines.insert(1, ["---"] * len(self.columns))
        markdown = "\n".join(f"| {' | '.join(line)} |" for line in lines)  # for PDF builds
        return {"text/plain": repr(self), "text/html": self.html(), "text/markdown": markdown}

    def __repr__(self) -> str:
        lines = self._lines(str, _local_plain)
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def table(rows: Iterable[Iterable[Any]], columns: Iterable[Any], *, digits: int = 4) -> Table:
    """A small table. Text stays text, decimals get `digits` digits, SymPy cells are typeset.

    `columns` holds the headings, and each of the `rows` has one cell for each.

    >>> table([["slow", 10.629]], ["treatment", "R0"], digits=3)
    treatment  R0
    slow       10.6
    """
    headings, body = tuple(columns), tuple(tuple(row) for row in rows)
    for number, row in enumerate(body, 1):
        if len(row) != len(headings):
            raise InputError(f"row {number} has {len(row)} cells for {len(headings)} columns")
    return Table(headings, body, digits)
