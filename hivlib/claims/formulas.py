"""Printed formulas, compared with derived ones as identities."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
import sympy

from hivlib.analysis.elimination import factored_polynomial
from hivlib.analysis.time_limit import within
from hivlib.claims.comparison import Finding, Printed, finding_of, paired
from hivlib.claims.differences import Path, Piece
from hivlib.claims.facts import fact, joined
from hivlib.claims.numbers import shown
from hivlib.claims.plain_signs import as_polynomials
from hivlib.errors import NoClosedFormError
from hivlib.model.expressions import parse
from hivlib.model.printing import latex, plain
from hivlib.view.two_sides import marked

SECONDS = 5
POINTS = 6
SHORT = 40  # operations in a factor or difference that is worth showing

Point = dict[sympy.Symbol, sympy.Expr]
Values = Mapping[str, float]
Trials = Callable[[], Iterable[Values]]


@dataclass(frozen=True)
class Formula:
    """Printed formulas, as text, against the SymPy expressions from `computed()`.

    `given` explains the abbreviations that the printed text uses, as expressions, or as text that
    may use earlier ones. `at` holds values, usually the model's, to try first for a counterexample.
    Every symbol is taken as positive.
    """

    printed: Printed
    computed: Callable[[], Any]
    given: Mapping[str, str | sympy.Expr] = field(default_factory=dict)
    at: Values = field(default_factory=dict)
    kind: ClassVar[str] = "formula"

    def run(self) -> Finding:
        pieces = list(paired(self.printed, self.computed()))
        ours = [sympy.sympify(value, strict=True) for _, _, value in pieces]
        meanings = self._meanings(ours)
        pairs = [
            Pair(path, text, parse(text), parse(text).xreplace(meanings), derived)
            for (path, text, _), derived in zip(pieces, ours, strict=True)
        ]
        name = fact("model_values")
        return compare_formulas(pairs, self.at, name, lambda: itertools.repeat({}, 100))

    def _meanings(self, ours: list[sympy.Expr]) -> Point:
        pi = sympy.Symbol("pi")
        is_a_name = "pi" in self.at or any(expression.has(pi) for expression in ours)
        meanings: Point = {} if is_a_name else {pi: sympy.pi}
        for name, meaning in self.given.items():
            is_text = isinstance(meaning, str)
            meanings[sympy.Symbol(name)] = (
                parse(meaning).xreplace(meanings) if is_text else sympy.S(meaning)
            )
        return meanings


@dataclass(frozen=True)
class Pair:
    """A printed formula as `text`, as `written`, and with its abbreviations put in; and ours."""

    path: Path
    text: str
    written: sympy.Expr
    theirs: sympy.Expr
    ours: sympy.Expr


def compare_formulas(
    pairs: list[Pair], at: Values, name: str, trials: Trials, explain: bool = True
) -> Finding:
    """A counterexample is sought `at` the values that have this `name`, then among the `trials`."""
    pieces = []
    for pair in pairs:
        example = "" if pair.theirs == pair.ours else _counterexample(pair, at, name, trials)
        if not example:
            formulas = latex(pair.written), latex(pair.ours)
            pieces.append(Piece(pair.path, True, pair.text, plain(pair.ours), *formulas))
            continue
        relation, corrected = _correction(pair) if explain else ("", pair.ours)
        formulas = marked(pair.written, corrected), marked(corrected, pair.written)
        why = joined(relation, example)
        pieces.append(Piece(pair.path, False, pair.text, plain(corrected), *formulas, why))
    is_refuted = not all(piece.holds for piece in pieces)  # which settles a claim about all values
    if is_refuted or all(_is_proved(pair.theirs, pair.ours) for pair in pairs):
        return finding_of(pieces, fact("equal_formulas"), "proved")
    return finding_of(pieces, fact("equal_at_points", count=POINTS), "sampled")


def _counterexample(pair: Pair, at: Values, name: str, trials: Trials) -> str:
    """A sentence giving values at which the two differ, or "" if none of those tried does."""
    printed, ours = pair.theirs, pair.ours
    if any(x.is_number and x.is_finite is False for x in (printed, ours)):
        return fact("one_is_infinite")
    symbols = sorted(printed.free_symbols | ours.free_symbols, key=str)
    # A decimal inside a formula is good to double precision only.
    noise = 1e-11 if printed.has(sympy.Float) or ours.has(sympy.Float) else 1e-30
    compared = 0
    for place, values in _points([symbol.name for symbol in symbols], at, name, trials):
        point = {x: sympy.Float(repr(float(values[x.name])), 80) for x in symbols}
        left, right = printed.xreplace(point).evalf(50), ours.xreplace(point).evalf(50)
        if not (left.is_real and right.is_real):
            continue
        if abs(left - right) > noise * max(abs(left), abs(right)) + 1e-45:
            digits = 4 if abs(left - right) > 1e-3 * abs(right) else 12
            sides = {"printed": shown(complex(left), digits), "ours": shown(complex(right), digits)}
            if not place:
                return fact("forms_differ", **sides)
            return fact("forms_differ_at", values=place, **sides)
        compared += 1
        # A proof is quicker than more points, but for roots it relies on them.
        if compared > POINTS or (root_index(printed, ours) == 1 and _is_proved(printed, ours)):
            return ""
    if _is_proved(printed, ours):
        return ""
    raise NoClosedFormError("the two formulas have too few real values in common to compare")


def _points(
    names: list[str], at: Values, name: str, trials: Trials
) -> Iterator[tuple[str | Values, Values]]:
    if at and all(x in at for x in names):
        yield name, at
    random = np.random.default_rng(0)
    for attempt, trial in enumerate(trials()):
        if attempt % 3 == 2:  # every third point ranges widely
            draws = 10 ** random.uniform(-2, 2, len(names))
        else:  # the others are below 1, where a probability belongs
            draws = random.uniform(0.1, 0.9, len(names))
        values = {x: float(f"{draw:.2g}") for x, draw in zip(names, draws, strict=True)} | {**trial}
        yield values if names else "", values


@lru_cache(maxsize=64)
def _is_proved(printed: sympy.Expr, ours: sympy.Expr) -> bool:
    def prove() -> bool:
        # Roots of one sign, as these are at the sample points, are equal if their powers are.
        power = root_index(printed, ours)
        gap = printed**power - ours**power
        if fraction := as_polynomials(gap):
            if not fraction[0] or not gap.has(sympy.Float):  # decimals may differ by rounding alone
                return not fraction[0]
        elif sympy.expand(sympy.together(gap).as_numer_denom()[0]) == 0:
            return True
        return sympy.simplify(sympy.posify(printed - ours)[0]) == 0

    with suppress(NoClosedFormError):
        return printed == ours or within(SECONDS, "a proof", prove)
    return False


def root_index(*products: sympy.Expr) -> int:
    """The least power that clears the roots from the factors of each product."""
    factors = [factor for product in products for factor in sympy.Mul.make_args(product)]
    exponents = [factor.as_base_exp()[1] for factor in factors]
    return math.lcm(*(exponent.q for exponent in exponents if exponent.is_Rational))


def _correction(pair: Pair) -> tuple[str, sympy.Expr]:
    """The missing term or factor, if it is short, and the printed form with it put in."""
    printed, ours = pair.theirs, pair.ours
    longest = min(SHORT, sympy.count_ops(ours))

    def added(missing: sympy.Expr) -> tuple[str, sympy.Expr]:
        corrected = pair.written + sympy.expand_mul(missing) if printed != 0 else ours
        if sympy.count_ops(corrected) > sympy.count_ops(ours) + 4:
            corrected = ours
        return fact("missing_term", term=missing), corrected

    def shortest() -> tuple[str, sympy.Expr]:
        if printed.is_polynomial() and ours.is_polynomial():
            missing = sympy.expand(ours - printed)
            if sympy.count_ops(missing) < sympy.count_ops(sympy.expand(ours)) or ours == 0:
                return added(sympy.factor(missing))
        if printed != 0 and ours != 0:
            ratio = _factored(ours / printed)
            if sympy.count_ops(ratio) <= longest:
                corrected = min(ours, pair.written * ratio, key=sympy.count_ops)
                return fact("missing_factor", factor=ratio), corrected
        missing = _factored(ours - printed)
        return added(missing) if sympy.count_ops(missing) <= longest else ("", ours)

    with suppress(NoClosedFormError, sympy.PolynomialError):
        return within(SECONDS, "a factor", shortest)
    return "", ours


def _factored(expression: sympy.Expr) -> sympy.Expr:
    """As `sympy.factor` gives it, where that is short enough to show. Otherwise it is only long."""
    if fraction := as_polynomials(expression):
        top, bottom = fraction[0].cancel(fraction[1])
        if len(top) + len(bottom) > 5 * SHORT:
            return top.as_expr() / bottom.as_expr()
        expression = factored_polynomial(top) / factored_polynomial(bottom)
        return sympy.factor(expression) if sympy.count_ops(expression) < 2 * SHORT else expression
    # Equal factors cancel at once when each is multiplied out alone.
    powers = (x.as_base_exp() for x in sympy.Mul.make_args(sympy.together(expression)))
    return sympy.factor(sympy.Mul(*(base.expand() ** power for base, power in powers)))
