"""The two sides of a check, as text and as LaTeX, with the part that differs marked."""

import itertools
from collections.abc import Sequence

import sympy

from hivlib.claims.differences import Difference, Path, Piece, is_in_matrix
from hivlib.language import deferred, list_mark, local, local_formula, tr
from hivlib.model.printing import latex, name_latex
from hivlib.view.sentences import side_text

SIDES = ("printed", "computed", "printed_latex", "computed_latex")
WIDEST_GRID = 72  # characters; a wider matrix would wrap in a terminal


def name_of(path: Path) -> str:
    """The keys alone: positions in a list go without saying."""
    return " ".join(local(key) for key in path if isinstance(key, str))


def label_of(path: Path) -> str:
    """The keys and the position, such as "A, row 2, column 1"."""
    positions = [key for key in path if isinstance(key, int)]
    places = [tr("entry {place}", place=position) for position in positions[:1]]
    if len(positions) == 2:
        places = [tr("row {row}, column {column}", row=positions[0], column=positions[1])]
    return ", ".join(filter(None, [name_of(path), *places]))


def heading_of(path: Path) -> str:
    """A label that starts a sentence. A name keeps its case, and "row" gets a capital."""
    return label_of(path) if name_of(path) else label_of(path).capitalize()


def listed(pieces: Sequence[tuple[Path, str]], sign: str = " = ") -> str:
    """Pieces on one line, with each row of a matrix in brackets."""
    rows: dict[Path, list[str]] = {}
    for path, text in pieces:
        rows.setdefault(path[:-1] if is_in_matrix(path) else (*path, ""), []).append(
            side_text(text)
        )
    lines = []
    for path, texts in rows.items():
        text = "; ".join(texts) if path[-1] == "" else f"[{list_mark().join(texts)}]"
        name = name_of(path).strip()
        joint = " " if text.startswith(("<", ">")) else sign
        lines.append(f"{name}{joint}{text}" if name else text)
    return "; ".join(lines)


def mark(formula: str) -> str:
    return rf"\textcolor{{#b3261e}}{{\boxed{{{formula}}}}}"


def without_colour(formula: str) -> str:
    """LaTeX itself has no colours of this form, and a box is enough on paper."""
    return formula.replace(r"\textcolor{#b3261e}", "")


def marked(formula: sympy.Expr, other: sympy.Expr) -> str:
    """LaTeX for `formula`, with a mark on the terms or factors that `other` lacks."""
    for kind in (sympy.Add, sympy.Mul):
        own, others = kind.make_args(formula), kind.make_args(other)
        shared = kind(*(part for part in own if part in others))
        extra = kind(*(part for part in own if part not in others))
        if shared in (kind.identity, -1):
            continue
        if extra == kind.identity:
            return latex(formula)
        if kind is sympy.Add:
            text = latex(extra)
            signed = text if text.startswith("-") else f"+ {text}"
            return rf"{latex(shared)}\; {mark(signed)}"
        if extra == -1:
            return mark("-") + _bracketed(shared)
        return rf"{mark(_bracketed(extra))} \cdot {_bracketed(shared)}"
    return mark(latex(formula))


def _bracketed(factor: sympy.Expr) -> str:
    text = latex(factor)
    return rf"\left({text}\right)" if factor.is_Add or text.startswith("-") else text


def differences(pieces: Sequence[Piece]) -> tuple[Difference, ...]:
    """Only what differs."""
    found = []
    for path, group in _groups(pieces):
        if not all(piece.holds for piece in group):
            group = [Piece(x.path, True, ".", ".") if x.holds else x for x in group]
            texts = [deferred(_text, group, side) for side in SIDES[:2]]
            formulas = [deferred(_latex, group, side) for side in SIDES[2:]]
            fields = dict(zip(SIDES, texts + formulas, strict=True))
            found.append(Difference(deferred(label_of, path), **fields, pieces=tuple(group)))
    return tuple(found)


def whole_side(pieces: Sequence[Piece], side: str) -> str:
    """LaTeX for all of one side, or nothing if some piece is only text."""
    if not all(getattr(piece, side) for piece in pieces):
        return ""
    lines = dict.fromkeys((path, _latex(group, side)) for path, group in _groups(pieces))
    if not any(name_of(path) for path, _ in lines):
        return r",\quad ".join(formula for _, formula in lines)
    rows = (f"{_label(name_of(path))} &: {formula}" for path, formula in lines)
    return r"\begin{aligned}" + r" \\ ".join(rows) + r"\end{aligned}"


def _groups(pieces: Sequence[Piece]) -> list[tuple[Path, list[Piece]]]:
    """The entries of a matrix together, and any other piece alone, even if two share a path."""
    groups: dict[tuple[Path, int], list[Piece]] = {}
    for number, piece in enumerate(pieces, start=1):
        key = (piece.path[:-2], 0) if is_in_matrix(piece.path) else (piece.path, number)
        groups.setdefault(key, []).append(piece)
    return [(path, group) for (path, _), group in groups.items()]


def side_of(piece: Piece, side: str) -> str:
    """One of the four `SIDES` of a piece, in the chosen language."""
    text = getattr(piece, side)
    return side_text(text) if side in SIDES[:2] else local_formula(text)


def _cells(group: Sequence[Piece], side: str, dot: str) -> list[list[str]]:
    cells = {piece.path[-2:]: side_of(piece, side) for piece in group}
    height, width = (max(int(place[axis]) for place in cells) for axis in (0, 1))
    return [
        [cells.get((row, column)) or dot for column in range(1, width + 1)]
        for row in range(1, height + 1)
    ]


def _latex(group: list[Piece], side: str) -> str:
    if not is_in_matrix(group[0].path):
        return side_of(group[0], side)
    rows = (" & ".join(row) for row in _cells(group, side, r"\cdot"))
    return r"\begin{pmatrix}" + r" \\ ".join(rows) + r"\end{pmatrix}"


def _lines(group: Sequence[Piece], side: str, as_grid: bool = True) -> list[str]:
    if not is_in_matrix(group[0].path):
        return [side_of(group[0], side)]
    rows = _cells(group, side, ".")
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    grid = [f"[ {'  '.join(map(str.center, row, widths))} ]" for row in rows]
    if len(grid[0]) > WIDEST_GRID:
        return [f"{label_of(x.path[-2:])}: {side_of(x, side)}" for x in group if not x.holds]
    return grid if as_grid else [f"[{list_mark().join(row)}]" for row in rows]


def _text(group: Sequence[Piece], side: str) -> str:
    return "\n".join(_lines(group, side))


def on_one_line(difference: Difference, side: str) -> str:
    """For Markdown, which drops the line ends and the wide gaps of a grid."""
    pieces = difference.pieces
    text = "; ".join(_lines(pieces, side, False)) if pieces else local(getattr(difference, side))
    return f"{local(difference.label)}: {text}" if difference.label else text


def _label(label: str) -> str:
    """A label keeps only what is safe in LaTeX: names, and a few marks between them."""
    runs = itertools.groupby(label, key=lambda letter: letter.isalnum() or letter == "_")
    marks = {"'": "'", "*": "^*", " ": r"\ ", **{mark: mark for mark in "(),./=+-<>"}}
    return "".join(
        f"{{{name_latex(''.join(run))}}}" if is_name else "".join(marks.get(x, "") for x in run)
        for is_name, run in runs
    )
