"""Printed formulas, compared with derived ones as identities."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
import sympy

from hivlib.analysis.time_limit import within
from hivlib.claims.comparison import Finding, Printed, listed, paired
from hivlib.claims.evidence import as_polynomials
from hivlib.errors import NoClosedFormError, SolveError
from hivlib.expressions import parse
from hivlib.printing import latex, name_latex, plain

__all__ = ["Formula"]

SECONDS = 5
POINTS = 6
SHORT = 40  # operations in a factor or difference that is worth showing
PROVED = "equal as formulas"
SAMPLED = f"equal to 30 digits at {POINTS} scattered points; algebra did not settle it"

Point = dict[sympy.Symbol, sympy.Expr]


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
    at: Mapping[str, float] = field(default_factory=dict)
    kind: ClassVar[str] = "formula"

    def run(self) -> Finding:
        labels, texts, values = zip(*paired(self.printed, self.computed()), strict=True)
        ours = [sympy.sympify(value, strict=True) for value in values]
        theirs = [parse(text) for text in texts]
        meanings = self._meanings(ours)
        wrong, tolerance = [], PROVED
        for label, written, derived in zip(labels, theirs, ours, strict=True):
            printed = written.xreplace(meanings)
            if printed == derived:
                continue
            if example := counterexample(printed, derived, self.at):
                relation = _relation(printed, derived)
                wrong.append(f"{label + ': ' if label else ''}{relation}{example}")
            elif not _is_proved(printed, derived):
                tolerance = SAMPLED
        return Finding(
            holds=not wrong,
            printed=listed(list(zip(labels, texts, strict=True))),
            computed=listed(list(zip(labels, map(plain, ours), strict=True))),
            evidence=" ".join(wrong),
            tolerance=tolerance,
            printed_latex=_typeset(self.printed, labels, theirs),
            computed_latex=_typeset(self.printed, labels, ours),
        )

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


def counterexample(printed: sympy.Expr, ours: sympy.Expr, at: Mapping[str, float]) -> str:
    """A sentence giving values at which the two differ, or "" if none of those tried does."""
    symbols = sorted(printed.free_symbols | ours.free_symbols, key=str)
    if not (printed.is_finite is not False and ours.is_finite is not False):
        return "One is infinite and the other is not."
    compared = 0
    for place, point in _points(symbols, at):
        left, right = printed.xreplace(point).evalf(50), ours.xreplace(point).evalf(50)
        if not (left.is_real and right.is_real):
            continue
        # A decimal inside a formula is good to double precision only.
        noise = 1e-11 if printed.has(sympy.Float) or ours.has(sympy.Float) else 1e-30
        if abs(left - right) > noise * max(abs(left), abs(right)) + 1e-45:
            digits = 4 if abs(left - right) > 1e-3 * abs(right) else 12
            return (
                f"{place} printed form is {float(left):.{digits}g} "
                f"and ours is {float(right):.{digits}g}."
            )
        compared += 1
        if compared > POINTS:
            return ""
    raise SolveError("the two formulas have no real values in common to compare")


def _points(symbols: list[sympy.Symbol], at: Mapping[str, float]) -> Iterator[tuple[str, Point]]:
    def precise(values: Sequence[float]) -> Point:
        return {x: sympy.Float(repr(float(v)), 80) for x, v in zip(symbols, values, strict=True)}

    if at and all(symbol.name in at for symbol in symbols):
        yield "At the model's values the", precise([at[symbol.name] for symbol in symbols])
    random = np.random.default_rng(0)
    for attempt in range(100):
        # Mostly below 1, where a probability belongs; every third point ranges widely.
        wide = attempt % 3 == 2
        draws = (
            10 ** random.uniform(-2, 2, len(symbols))
            if wide
            else random.uniform(0.1, 0.9, len(symbols))
        )
        values = [float(f"{draw:.2g}") for draw in draws]
        setting = ", ".join(f"{x} = {v:g}" for x, v in zip(symbols, values, strict=True))
        yield f"At {setting} the" if symbols else "The", precise(values)


def _is_proved(printed: sympy.Expr, ours: sympy.Expr) -> bool:
    def vanishes(difference: sympy.Expr) -> bool:
        if fraction := as_polynomials(difference):
            return not fraction[0]
        return sympy.expand(sympy.together(difference).as_numer_denom()[0]) == 0

    def prove() -> bool:
        # Roots of one sign, as these are at the sample points, are equal if their powers are.
        factors = sympy.Mul.make_args(printed) + sympy.Mul.make_args(ours)
        exponents = [factor.as_base_exp()[1] for factor in factors]
        power = math.lcm(*(exponent.q for exponent in exponents if exponent.is_Rational))
        if vanishes(printed**power - ours**power):
            return True
        return sympy.simplify(sympy.posify(printed - ours)[0]) == 0

    with suppress(NoClosedFormError):
        return within(SECONDS, "a proof", prove)
    return False


def _relation(printed: sympy.Expr, ours: sympy.Expr) -> str:
    """The missing term or factor, when it is short enough to point at the slip."""

    def shortest() -> str:
        if printed.is_polynomial() and ours.is_polynomial():
            missing = sympy.expand(ours - printed)
            if sympy.count_ops(missing) < sympy.count_ops(sympy.expand(ours)) or ours == 0:
                return f"ours minus the printed form is {plain(sympy.factor(missing))}. "
        ratio = _factored(ours / printed) if printed != 0 and ours != 0 else sympy.nan
        if ratio is not sympy.nan and sympy.count_ops(ratio) <= min(SHORT, sympy.count_ops(ours)):
            return f"ours is the printed form times {plain(ratio)}. "
        missing = _factored(ours - printed)
        is_short = sympy.count_ops(missing) <= min(SHORT, sympy.count_ops(ours))
        return f"ours minus the printed form is {plain(missing)}. " * is_short

    with suppress(NoClosedFormError, sympy.PolynomialError):
        return within(SECONDS, "a factor", shortest)
    return ""


def _factored(expression: sympy.Expr) -> sympy.Expr:
    """Cancelling first is far quicker, and shows whether anything short is left to factor."""
    if fraction := as_polynomials(expression):
        top, bottom = fraction[0].cancel(fraction[1])
        expression = top.as_expr() / bottom.as_expr()
        if len(top) + len(bottom) > 5 * SHORT:
            return expression
    return sympy.factor(expression)


def _typeset(printed: Printed, labels: Sequence[str], pieces: list[sympy.Expr]) -> str:
    if isinstance(printed, str):
        return latex(pieces[0])
    if isinstance(printed, Mapping):
        lines = (f"{_label(k)} &: {latex(x)}" for k, x in zip(labels, pieces, strict=True))
        return r"\begin{aligned}" + r" \\ ".join(lines) + r"\end{aligned}"
    rows = 1 if isinstance(printed[0], str) else len(printed)
    return latex(sympy.Matrix(rows, len(pieces) // rows, pieces))


def _label(label: str) -> str:
    """A label keeps only what is safe in LaTeX: names, and a few marks between them."""
    runs = itertools.groupby(label, key=lambda letter: letter.isalnum() or letter == "_")
    marks = {"'": "'", "*": "^*", " ": r"\ ", **{mark: mark for mark in "(),./=+-"}}
    return "".join(
        f"{{{name_latex(''.join(run))}}}" if is_name else "".join(marks.get(x, "") for x in run)
        for is_name, run in runs
    )
