"""Every equilibrium of a model with rational rates, from the cases of exact elimination."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import sympy

from hivlib.analysis.conservation import rest_equations
from hivlib.analysis.elimination import Case, solve_cases
from hivlib.errors import NoClosedFormError
from hivlib.model import Model

DIGITS = 120  # back-substitution can cancel dozens of digits
NOISE = sympy.Float("1e-60")

Point = dict[sympy.Symbol, sympy.Expr]


@dataclass(frozen=True)
class Found:
    """An equilibrium, and the number of directions in which others adjoin it."""

    state: np.ndarray
    freedom: int = 0


def exact_points(model: Model, preferred: Mapping[str, float]) -> list[Found]:
    """The isolated equilibria, and one member of each family: `preferred`, if it is one."""
    symbols = model.system.state_symbols
    exact = model.exact_values()
    start = {symbol.name: exact.pop(symbol) for symbol in symbols}
    equations = [_with_values(x, exact) for x in rest_equations(model, symbols, start)]
    cases = solve_cases(equations, symbols)
    found: list[tuple[Case, Point]] = []
    for case in sorted(cases, key=lambda case: -len(case.free)):
        # Splitting into cases also cuts the edges off a family.
        larger = [(family, member) for family, member in found if len(family.free) > len(case.free)]
        for roots in _roots(case):
            points = (_complete(case, roots | choice) for choice in _choices(case.free, preferred))
            point = next(filter(None, points), None)
            if case.free and not point:
                raise NoClosedFormError("could not decide whether a family of equilibria exists")
            if point and not any(_belongs(point, family, member) for family, member in larger):
                found.append((case, point))
    return [Found(np.array([p[x] for x in symbols], float), len(case.free)) for case, p in found]


def _with_values(rate: sympy.Expr, exact: Point) -> sympy.Expr:
    """A rate with exact parameter values, declining where a value would be a costly exponent."""
    exponents = (power.exp.xreplace(exact) for power in rate.atoms(sympy.Pow))
    are_whole = all(exponent.is_Integer and abs(exponent) <= 100 for exponent in exponents)
    calls = rate.atoms(sympy.exp)
    if not are_whole or any(call.free_symbols - exact.keys() for call in calls):
        raise NoClosedFormError("the rates are not ratios of polynomials")
    constants = {call: sympy.Rational(str(call.evalf(17, subs=exact))) for call in calls}
    return rate.xreplace(constants).xreplace(exact)


def _roots(case: Case) -> Iterator[Point]:
    """Each combination of positive roots. The polynomials are irreducible, so roots are simple."""
    choices = []
    for symbol, expression in case.roots_of.items():
        polynomial = sympy.Poly(expression, symbol)
        width = sympy.Rational(1, 10 ** (DIGITS + 10))
        ends = polynomial.intervals(inf=0, eps=width, sqf=True, fast=True)
        choices.append([sympy.Float((low + high) / 2, DIGITS) for low, high in ends])
    for combination in itertools.product(*choices):
        yield dict(zip(case.roots_of, combination, strict=True))


def _choices(free: list[sympy.Symbol], preferred: Mapping[str, float]) -> Iterator[Point]:
    """Values to try for the free unknowns of a family."""
    yield {x: sympy.Rational(repr(preferred[x.name])) for x in free}
    random = np.random.default_rng(0)
    scale = max(preferred.values()) or 1.0
    for spread in np.linspace(1, 12, 100 if free else 0):
        sizes = scale * 10 ** random.uniform(-spread, spread / 4, len(free))
        yield {x: sympy.Rational(f"{size:.1e}") for x, size in zip(free, sizes, strict=True)}


def _value(expression: sympy.Expr, point: Point) -> sympy.Expr:
    """A polynomial at a point, with cancellation down to rounding error read as zero."""
    terms = [term.xreplace(point) for term in sympy.Add.make_args(expression)]
    total = sympy.Add(*terms)
    return sympy.S.Zero if abs(total) <= NOISE * max(map(abs, terms)) else total


def _evaluate(case: Case, known: Point) -> Point | None:
    point = dict(known)
    for symbol, formula in case.steps.items():
        top, bottom = (_value(part, point) for part in sympy.fraction(formula))
        if bottom == 0:
            return None
        point[symbol] = top / bottom
    return point


def _complete(case: Case, known: Point) -> Point | None:
    """The whole state, if it is non-negative and meets the conditions of its case."""
    if any(_value(condition, known) == 0 for condition in case.nonzero):
        return None
    point = _evaluate(case, known)
    return point if point is not None and all(value >= 0 for value in point.values()) else None


def _belongs(point: Point, family: Case, member: Point) -> bool:
    """Whether a change of its free unknowns takes `member` to `point`."""
    other = _evaluate(family, member | {x: point[x] for x in family.free})
    return other is not None and all(abs(point[x] - other[x]) <= NOISE * point[x] for x in point)
