"""The pieces of a check: each number, word or formula beside ours."""

from dataclasses import dataclass, field

# Where a piece stands: the keys of tables and the positions in lists, counted from 1.
Path = tuple[str | int, ...]


@dataclass(frozen=True)
class Piece:
    """One number, word or formula beside ours. Where they differ, the LaTeX marks the place."""

    path: Path
    holds: bool
    printed: str
    computed: str
    printed_latex: str = ""
    computed_latex: str = ""
    why: str = ""  # a sentence of evidence, for when they differ


@dataclass(frozen=True)
class Difference:
    """A piece that differs. A matrix is one piece, with a dot for each entry that agrees."""

    label: str
    printed: str
    computed: str
    printed_latex: str
    computed_latex: str
    pieces: tuple[Piece, ...] = field(default=(), compare=False, repr=False)  # before any layout


def is_in_matrix(path: Path) -> bool:
    return len(path) >= 2 and isinstance(path[-1], int) and isinstance(path[-2], int)
