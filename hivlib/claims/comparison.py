"""What every check shares: printed text set beside computed values, piece by piece."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import sympy

from hivlib.errors import AbsentError, InputError, quoted

__all__ = ["Finding", "Statement"]

# One piece of text, or a table or list of them; a list of lists is a matrix.
Printed = str | Mapping[str, "Printed"] | Sequence["Printed"]


@dataclass(frozen=True)
class Finding:
    """The outcome of one check. `evidence` is a counterexample, a factor or a measurement."""

    holds: bool
    printed: str
    computed: str
    evidence: str = ""
    tolerance: str = ""
    printed_latex: str = ""
    computed_latex: str = ""


@dataclass(frozen=True)
class Statement:
    """Words against words, such as "stable", or {"S": "falls, then rises"}.

    `computed` returns what the model shows, in the same words, and a sentence of evidence.
    """

    printed: Printed
    computed: Callable[[], tuple[Any, str]]
    kind: ClassVar[str] = "statement"

    def run(self) -> Finding:
        observed, evidence = self.computed()
        pieces = [(label, text, str(seen)) for label, text, seen in paired(self.printed, observed)]
        return Finding(
            holds=all(text == seen for _, text, seen in pieces),
            printed=listed((label, text) for label, text, _ in pieces).replace(" = ", ": "),
            computed=listed((label, seen) for label, _, seen in pieces).replace(" = ", ": "),
            evidence=evidence,
            tolerance="the same words",
        )


def paired(printed: Printed, computed: Any, label: str = "") -> Iterator[tuple[str, str, Any]]:
    """Each piece of `printed`, with its label and the matching piece of `computed`."""
    if isinstance(printed, str):
        yield label, printed, computed
        return
    if not isinstance(printed, Mapping | Sequence) or not printed:
        raise InputError(
            f"a printed value is text, or a list or table of it, not {quoted(printed)}"
        )
    if isinstance(printed, Mapping):
        for key, piece in printed.items():
            yield from paired(piece, computed[key], f"{label} {key}".strip())
        return
    if isinstance(computed, sympy.MatrixBase):
        computed = list(computed) if isinstance(printed[0], str) else computed.tolist()
    if len(computed) != len(printed):
        raise AbsentError(f"{len(printed)} entries are printed, and the model has {len(computed)}")
    for position, (piece, value) in enumerate(zip(printed, computed, strict=True), start=1):
        inner = f"{label[:-1]}, {position})" if label.endswith(")") else f"{label}({position})"
        yield from paired(piece, value, inner)


def listed(pieces: Iterator[tuple[str, str]] | Sequence[tuple[str, str]]) -> str:
    """Labelled pieces on one line. Positions in a list go without saying."""
    return "; ".join(
        f"{label} = {text}" if label and not label.startswith("(") else text
        for label, text in pieces
    )


def as_text(printed: Printed) -> str:
    """The printed side alone, for when the model has nothing to set beside it."""
    return listed((label, text) for label, text, _ in paired(printed, printed))
