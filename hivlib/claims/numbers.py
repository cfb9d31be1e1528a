"""Printed numbers, compared to as many digits as were printed."""

import cmath
import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Any, ClassVar, NamedTuple

from scipy.optimize import linear_sum_assignment

from hivlib.claims.comparison import Finding, Printed, Row, finding_of, paired
from hivlib.claims.differences import Piece, is_in_matrix
from hivlib.claims.facts import fact
from hivlib.claims.vocabulary import ABOUT
from hivlib.errors import InputError, quoted
from hivlib.language import verbatim
from hivlib.model.expressions import parse, prepared
from hivlib.model.numerals import checked_value
from hivlib.model.printing import latex
from hivlib.view.two_sides import mark

ROUNDING_ERROR = 1e-13  # of double precision, so that 0.29999999999999999 is not truncated to 0.2
ROUGHLY = 0.05
_ABOUT = re.compile(rf"\s*(?:{ABOUT})\s*", re.IGNORECASE)
_DECIMAL = r"(?:[0-9]{1,40}\.?[0-9]{0,40}|\.[0-9]{1,40})(?:[eE][-+]?[12]?[0-9]{1,2})?"
_COMPLEX = re.compile(rf"([-+]?{_DECIMAL}(?![ij0-9.]))?(?:([-+]?{_DECIMAL})[ij])?")
_GROUPED = re.compile(r"^[^\d-]*[1-9]\d{0,2}\.\d{3}$")  # Indonesian for 1250 is 1.250
_INFINITE = ("inf", "infinity", "infinite", "∞")
_TIMES_TEN = re.compile(r"[*x]10\^[({]?([-+]?[0-9]+)[)}]?")


@dataclass(frozen=True)
class Number:
    """Printed numbers, as text, against `computed()`.

    They agree if ours rounds or truncates to the printed digits. Text such as "1/32" is exact, and
    "-0.06+0.05i" is complex. A looser relative `tolerance` needs its `reason`. With `any_order`,
    a list is matched in whichever order fits best, as eigenvalues should be. `exact` is for a
    paper's inputs, which the model must equal and not merely round to.

    `printed` is one text, or a list or table of them, and `computed` gives the same shape.

    >>> [Number(text, lambda: 2/3).run().holds for text in ("0.66", "0.67", "0.68")]
    [True, True, False]
    """

    printed: Printed
    computed: Callable[[], Any]
    tolerance: float | None = None
    reason: str = ""
    any_order: bool = False
    exact: bool = False
    kind: ClassVar[str] = "number"

    def __post_init__(self) -> None:
        if self.tolerance is not None and not (0 < self.tolerance < 1 and self.reason):
            raise InputError("a tolerance is a fraction between 0 and 1, and needs a reason")
        if self.exact and self.tolerance:
            raise InputError("an exact number cannot have a tolerance")

    def run(self) -> Finding:
        return compare_numbers(list(paired(self.printed, self.computed())), self)


class PrintedNumber(NamedTuple):
    """A value, and what its last printed digit is worth: zero if it is exact."""

    value: complex
    unit: float = 0
    imaginary_unit: float = 0
    is_rough: bool = False  # as a value is that was read from a figure

    def agrees(self, ours: complex, tolerance: float | None) -> bool:
        if not (cmath.isfinite(self.value) and cmath.isfinite(ours)):
            return self.value == ours
        if self.is_rough and cmath.isclose(self.value, ours, rel_tol=ROUGHLY):
            return True
        if abs(self.value - ours) <= (tolerance or 0) * abs(ours):
            return True
        has_real_part = _same_digits(self.value.real, ours.real, self.unit)
        return has_real_part and _same_digits(self.value.imag, ours.imag, self.imaginary_unit)


def compare_numbers(rows: list[Row], rule: Number) -> Finding:
    """Each printed piece against ours, with the options of `rule`."""
    numbers, ours = [read_number(text) for _, text, _ in rows], [complex(x) for *_, x in rows]
    # Among numbers with decimals, a bare 0 does not stand for everything below 1.
    if unit := max((number.unit for number in numbers if number.unit < 1), default=0):
        zero = PrintedNumber(0, unit, unit)
        numbers = [zero if number == PrintedNumber(0, 1, 1) else number for number in numbers]
    if rule.exact:
        numbers = [PrintedNumber(number.value) for number in numbers]
    if rule.any_order:
        # As many agreeing pairs as possible; among those pairings, the closest.
        cost = [
            [(not n.agrees(x, rule.tolerance)) + _gap(n.value, x) / len(ours) / 3 for x in ours]
            for n in numbers
        ]
        ours = [ours[index] for index in linear_sum_assignment(cost)[1]]
    pieces, reading = [], ""
    for (path, text, _), number, value in zip(rows, numbers, ours, strict=True):
        whole = (
            PrintedNumber(round(number.value.real * 1000), 1, 1, number.is_rough)
            if _GROUPED.search(text)
            else None
        )
        if whole and not number.agrees(value, rule.tolerance):
            text = verbatim(text)  # its point may mark thousands, so it must not become a comma
        if whole and not rule.exact and whole.agrees(value, rule.tolerance):
            number, reading = whole, fact("thousands", printed=text)
        holds, computed = number.agrees(value, rule.tolerance), _shown_beside(value, number)
        formulas = [_number_latex(x) for x in (text, computed) if is_in_matrix(path)]
        if not holds:
            formulas = [mark(formula) for formula in formulas]
        why = _difference(number, value, printed=text, ours=computed)
        pieces.append(replace(Piece(path, holds, text, computed, *formulas), why=why))
    if rule.exact:
        return finding_of(pieces, fact("exact"), "input")
    agreement = fact("printed_digits")
    if rule.tolerance:
        agreement = fact("relative", tolerance=rule.tolerance, reason=rule.reason)
    elif any(number.is_rough for number in numbers):
        agreement = fact("about", share=ROUGHLY)
    return replace(finding_of(pieces, agreement), reading=reading)


def _compact(text: str) -> str:
    """One spelling for 5 × 10⁻⁴ and 5e-4, and for Maple's 0.07*I and 0.07i."""
    text = re.sub(r"\s+(?!\d)|(?<!\d)\s+", "", prepared(text))
    return re.sub(r"(?<=[\d.])\*?[Iij]$", "i", _TIMES_TEN.sub(r"e\1", text))


def read_number(text: str) -> PrintedNumber:
    if about := _ABOUT.match(text):
        return _read_unmarked(text[about.end() :])._replace(is_rough=True)
    return _read_unmarked(text)


def _read_unmarked(text: str) -> PrintedNumber:
    compact = _compact(text)
    if compact in _INFINITE:
        return PrintedNumber(complex("inf"))
    if compact and (found := _COMPLEX.fullmatch(compact)):
        parts = [Decimal(part) if part else None for part in found.groups()]
        units = [10.0 ** int(part.as_tuple().exponent) for part in parts if part is not None]
        return PrintedNumber(complex(*(float(part or 0) for part in parts)), units[0], units[-1])
    exact = parse(checked_value(text))
    if exact.free_symbols:
        raise InputError(f"{quoted(text)} is not a number")
    return PrintedNumber(complex(exact))


def _same_digits(printed: float, ours: float, unit: float) -> bool:
    slack = ROUNDING_ERROR * abs(printed)
    rounds = abs(ours - printed) <= unit / 2 + slack
    truncates = ours * printed >= 0 and 0 <= abs(ours) - abs(printed) < unit - slack
    return rounds or truncates


def _gap(printed: complex, ours: complex) -> float:
    gap = abs(printed - ours) / (abs(printed) + abs(ours) or 1)
    return gap if gap <= 1 else 1.0


def _shown_beside(value: complex, printed: PrintedNumber) -> str:
    """Our value to the printed precision and one digit more, but at least four in all."""
    size = abs(printed.value) or (abs(value) if cmath.isfinite(value) else 0)
    digits = len(str(round(size / printed.unit))) + 1 if printed.unit else 7
    digits = min(max(digits, 4), 15)
    # Below the last digit of a printed zero there is only the solver's noise.
    if printed.unit and not printed.value:
        value = complex(round(value.real / printed.unit, 3) * printed.unit, value.imag)
    return shown(value, digits)


def shown(value: complex, digits: int = 4) -> str:
    imaginary = f"{value.imag:+.{digits}g}i" if value.imag else ""
    return f"{value.real + 0:.{digits}g}{imaginary}"


def _number_latex(text: str) -> str:
    if about := _ABOUT.match(text):
        return rf"\approx {_number_latex(text[about.end() :])}"
    compact = _compact(text)
    if _COMPLEX.fullmatch(compact):
        return re.sub(r"[eE]\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", compact)
    if compact in _INFINITE:
        return r"\infty"
    return r"\text{not a number}" if "nan" in compact else latex(parse(text))


def _difference(number: PrintedNumber, value: complex, **texts: str) -> str:
    """A simple ratio points at the slip, but only if rounding could not give it by chance."""
    quotient = value / number.value if number.value else 0j
    if not quotient or not cmath.isfinite(quotient) or quotient.imag:
        return fact("number_differs", **texts)
    ratio = quotient.real
    simple = Fraction(ratio).limit_denominator(12)
    is_whole = 1 in (abs(simple.numerator), simple.denominator) and abs(simple) <= 12
    if simple != 1 and math.isclose(simple, ratio, rel_tol=1e-3 if is_whole else 1e-9):
        return fact("number_multiple", ratio=str(simple), **texts)
    return fact("number_ratio", ratio=shown(ratio, 4 if abs(ratio - 1) > 0.01 else 7), **texts)
