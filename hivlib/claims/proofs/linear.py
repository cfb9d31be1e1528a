"""Whether a matrix is stable throughout a region."""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import suppress

import sympy

from hivlib import analysis
from hivlib.analysis.polynomials import Ratio, determinant, factors_of, pivots
from hivlib.analysis.regions import Region
from hivlib.analysis.signs import (
    ANY,
    NEGATIVE,
    NEVER_NEGATIVE,
    POSITIVE,
    ZERO,
    Chart,
    SignedRing,
    Signs,
    with_plain_roots,
)
from hivlib.errors import NoClosedFormError
from hivlib.model import Model

LAMBDA = sympy.Symbol("[lambda]")  # no model can have this name


def jacobian_at_fixed_totals(model: Model, states: Sequence[sympy.Symbol]) -> sympy.Matrix:
    """The Jacobian of these states, after each conserved total has removed one of them."""
    rows = list(map(model.system.state_symbols.index, states))
    matrix = analysis.jacobian(model)[rows, rows]
    if not (totals := analysis.conserved_totals(model)):
        return matrix
    weights, removed = sympy.Matrix(totals).jacobian(states).rref()
    kept = [index for index in range(matrix.rows) if index not in removed]
    return matrix[kept, kept] - matrix[kept, list(removed)] * weights[: len(removed), kept]


def largest(*parts: Signs) -> Signs:
    """The signs that the largest of several numbers may have."""
    return frozenset(map(max, itertools.product(NEGATIVE, *parts)))


def growth(matrix: sympy.Matrix, region: Region) -> Signs:
    """The signs that the largest real part of an eigenvalue may have."""
    found, matrix = NEGATIVE, matrix.applyfunc(with_plain_roots)
    for rows in sorted(matrix.strongly_connected_components(), key=len) if matrix else ():
        signs = ANY
        for chart in region.charts():
            if not any(x.signs == ZERO for x in chart.left) or chart.swap or len(rows) == 1:
                with suppress(NoClosedFormError):
                    signs &= _growth_of_block(matrix[rows, rows], chart)
            if len(signs) <= 1:
                break
        if (found := largest(found, signs or NEGATIVE)) == POSITIVE:
            break
    return found


def _growth_of_block(block: sympy.Matrix, chart: Chart) -> Signs:
    block = block.xreplace(chart.swap)
    ring = SignedRing(chart, LAMBDA, *block.values())
    couplings = (x for (row, column), x in block.todok().items() if row != column)
    if all(ring.signs(ring.ratio(x)) <= NEVER_NEGATIVE for x in couplings):
        # With no negative coupling, the leading minors of minus the block decide.
        minors = list(
            map(ring.signs, itertools.accumulate(pivots(ring.rows(-block)), Ratio.__mul__))
        )
        if all(signs == POSITIVE for signs in minors[:-1]):
            return frozenset(-sign for sign in minors[-1])
        return POSITIVE if NEGATIVE in minors else ANY
    shifted = ring.rows(LAMBDA * sympy.eye(block.rows) - block)
    polynomial = determinant(shifted)
    factors = [ring.coefficients(factor, LAMBDA) for factor, _ in factors_of(polynomial.top)[1]]
    return largest(*(_growth_of_roots(x, ring) for x in factors if len(x) > 1))


def _growth_of_roots(coefficients: list[Ratio], ring: SignedRing) -> Signs:
    """By Liénard and Chipart: positive coefficients, and every second minor of Hurwitz."""
    leading = ring.signs(coefficients[-1])
    if leading not in (POSITIVE, NEGATIVE):
        return ANY
    a = [x if leading == POSITIVE else -x for x in reversed(coefficients)]
    signs = list(map(ring.signs, a))
    if NEGATIVE in signs or any(x != POSITIVE for x in signs):
        return POSITIVE if NEGATIVE in signs else ANY
    for minor in _hurwitz_minors(a, ring):
        if (found := ring.signs(minor)) != POSITIVE:
            return POSITIVE if found == NEGATIVE else ANY
    return NEGATIVE


def _hurwitz_minors(a: list[Ratio], ring: SignedRing) -> Iterator[Ratio]:
    letters = sympy.symbols(f"a[:{len(a)}]")
    conditions = analysis.routh_hurwitz(sympy.Poly([1, *letters[1:]], LAMBDA))
    for condition in reversed(conditions[-2:0:-2]):
        total, terms = ring.whole(0), sympy.Poly(condition, *letters).homogenize(letters[0])
        for powers, number in terms.terms():
            term = ring.whole(int(number))
            for coefficient, power in zip(a, powers, strict=True):
                for _ in range(power):
                    term *= coefficient
            total += term
        yield total
