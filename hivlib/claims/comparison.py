"""What every check shares: printed text set beside computed values, piece by piece."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
import sympy

from hivlib.claims.differences import Path, Piece
from hivlib.claims.facts import fact, joined, states
from hivlib.errors import AbsentError, InputError, quoted
from hivlib.language import Message, deferred, message
from hivlib.view.two_sides import heading_of, listed, whole_side

# One piece of text, or a table or list of them; a list of lists is a matrix.
Printed = str | Mapping[str, "Printed"] | Sequence["Printed"]
Row = tuple[Path, str, Any]  # a printed piece with its path, and the matching piece of ours

SKIPPED = "?"  # a piece that the paper does not print, or that has an entry of its own
BASES = ("proved", "computed", "sampled", "input")  # strongest first


@dataclass(frozen=True)
class Finding:
    """The outcome of one check. `evidence` is a counterexample, a factor or a measurement.

    `reading` says how the printed side was read, where more than one way is usual.
    """

    holds: bool
    printed: str
    computed: str
    evidence: str = ""
    tolerance: str = ""
    printed_latex: str = ""
    computed_latex: str = ""
    basis: str = "computed"
    pieces: tuple[Piece, ...] = ()
    reading: str = ""
    unproved: str = ""  # "computed", if a claim about all values is shown at the file's only


class Observed(NamedTuple):
    """What the model shows, a sentence of evidence, and what that rests on.

    These are its `value`, its `evidence` and its `basis`.

    >>> Observed("stable", "Both eigenvalues are negative.").basis
    'computed'
    """

    value: Any
    evidence: str = ""
    basis: str = "computed"


@dataclass(frozen=True)
class Statement:
    """Words against words, such as "stable", or {"S": "falls, then rises"}.

    `computed` returns what the model shows, in the same words, and a sentence of evidence.

    `printed` holds the paper's words.

    >>> Statement("stable", lambda: ("unstable", "One eigenvalue is 2.")).run().holds
    False
    """

    printed: Printed
    computed: Callable[[], tuple[Any, ...]]
    kind: ClassVar[str] = "statement"

    def run(self) -> Finding:
        observed = Observed(*self.computed())
        pieces = [
            Piece(path, text == str(seen), text, seen if isinstance(seen, Message) else str(seen))
            for path, text, seen in paired(self.printed, observed.value)
        ]
        return finding_of(pieces, fact("same_words"), observed.basis, observed.evidence, ": ")


def finding_of(
    pieces: Sequence[Piece],
    tolerance: str,
    basis: str = "computed",
    evidence: str = "",
    sign: str = " = ",
) -> Finding:
    """Without other `evidence`, each piece that differs says why."""
    if not pieces:
        raise InputError("nothing is printed")
    reasons = (
        _labelled(deferred(heading_of, x.path), x.why) for x in pieces if x.why and not x.holds
    )
    return Finding(
        holds=all(piece.holds for piece in pieces),
        printed=deferred(listed, [(piece.path, piece.printed) for piece in pieces], sign),
        computed=deferred(listed, [(piece.path, piece.computed) for piece in pieces], sign),
        evidence=evidence or joined(*reasons),
        tolerance=tolerance,
        printed_latex=deferred(whole_side, pieces, "printed_latex"),
        computed_latex=deferred(whole_side, pieces, "computed_latex"),
        basis=basis,
        pieces=tuple(pieces),
    )


def combined(parts: Sequence[tuple[str, Finding]]) -> Finding:
    """One finding for several labelled ones. A difference rests only on the parts that differ."""
    if [label for label, _ in parts] == [""]:
        return parts[0][1]
    deciding = [part for part in parts if not part[1].holds] or parts
    pieces = [
        replace(piece, path=(label, *piece.path) if label else piece.path)
        for label, finding in parts
        for piece in finding.pieces or [Piece((), finding.holds, finding.printed, finding.computed)]
    ]
    sentences: dict[str, str] = {}  # a sentence that several parts share is given once
    for label, finding in deciding:
        if finding.evidence:
            is_labelled = label and finding.evidence not in sentences
            sentences[finding.evidence] = label if is_labelled else ""
    whole = finding_of(
        pieces,
        joined(*(finding.tolerance for _, finding in deciding), between="; "),
        max((finding.basis for _, finding in deciding), key=BASES.index),
        joined(*(_labelled(label, sentence) for sentence, label in sentences.items())),
        ": " if all(is_in_words(finding.tolerance) for _, finding in parts) else " = ",
    )
    reading = joined(*(finding.reading for _, finding in deciding))
    return replace(whole, reading=reading, unproved=max(finding.unproved for _, finding in parts))


def _labelled(label: str, evidence: str) -> str:
    return fact("labelled", label=label, evidence=evidence) if label else evidence


def is_in_words(tolerance: str) -> bool:
    """Whether words are all that was compared."""
    return states(tolerance, "same_words") and len(getattr(tolerance, "parts", ())) == 1


def paired(printed: Printed, computed: Any, path: Path = ()) -> Iterator[Row]:
    """Each piece of `printed`, with its path and the matching piece of `computed`."""
    if isinstance(printed, str):
        if printed != SKIPPED:
            yield path, printed, computed
        return
    if not isinstance(printed, Mapping | Sequence) or not printed:
        raise InputError(
            f"a printed value is text, or a list or table of it, not {quoted(printed)}"
        )
    if isinstance(printed, Mapping):
        for key, piece in printed.items():
            yield from paired(piece, computed[key], (*path, key))
        return
    if isinstance(computed, sympy.MatrixBase):
        computed = list(computed) if isinstance(printed[0], str) else computed.tolist()
    if len(computed) != len(printed):
        raise AbsentError(
            message(
                "{printed} entries are printed, and the model has {ours}",
                printed=len(printed),
                ours=len(computed),
            )
        )
    for position, (piece, value) in enumerate(zip(printed, computed, strict=True), start=1):
        yield from paired(piece, value, (*path, position))


def mapped(change: Callable[[Any], Any], pieces: Any) -> Any:
    """The same table, list or matrix, with each piece changed."""
    if isinstance(pieces, Mapping):
        return {key: mapped(change, piece) for key, piece in pieces.items()}
    if isinstance(pieces, sympy.MatrixBase):
        return pieces.applyfunc(change)
    if isinstance(pieces, list | tuple | np.ndarray):
        return [mapped(change, piece) for piece in pieces]
    return change(pieces)


def absence(printed: Printed, absent: AbsentError) -> Finding:
    """For a claim about something that the model does not have."""
    return finding_of([Piece((), False, as_text(printed), str(absent))], tolerance="")


def as_text(printed: Printed) -> str:
    """The printed side alone, for when the model has nothing to set beside it."""
    return deferred(listed, [(path, text) for path, text, _ in paired(printed, printed)])
