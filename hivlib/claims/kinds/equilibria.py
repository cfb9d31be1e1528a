"""The stability and the number of equilibria: at one set of values, or proved for all."""

import re
from collections.abc import Iterator
from dataclasses import replace

import sympy

from hivlib import analysis
from hivlib.analysis.stability import with_letters
from hivlib.claims.comparison import Observed
from hivlib.claims.facts import fact, joined
from hivlib.claims.numbers import shown
from hivlib.claims.our_side import InNumbers, InSymbols, Place
from hivlib.claims.request import Request
from hivlib.errors import InputError, NoClosedFormError, SolveError, quoted


def stability(request: Request, side: InNumbers) -> Observed:
    point = side.point
    evidence = fact("eigenvalues", values=list(map(shown, point.eigenvalues)))
    if analysis.conserved_totals(side.model):
        evidence = joined(evidence, fact("zero_left_out"))
    found = point.stability_at_fixed_totals
    if found == "non-hyperbolic" != request.printed:
        raise SolveError("an eigenvalue has real part zero, so linearisation says nothing")
    return Observed(found, evidence)


def proved_stability(request: Request, side: InSymbols) -> Observed:
    """By conditions that are all positive at a stable point. One negative means unstable."""
    if side.place.kind == "endemic" and len(side.formulas("endemic")) > 1:
        raise NoClosedFormError("there is more than one formula for an endemic equilibrium")
    matrix = side.put(_at_fixed_totals(side))
    is_stable = True
    for block in sorted(matrix.strongly_connected_components(), key=len):
        for condition in _conditions(matrix[block, block], side):
            found = side.signs(condition)
            if found == {"negative"}:
                return Observed("unstable", fact("hurwitz_fails"), "proved")
            is_stable = is_stable and found == {"positive"}
    if not is_stable:
        raise NoClosedFormError("the signs of the Routh-Hurwitz conditions were not found")
    return Observed("stable", fact("hurwitz_holds"), "proved")


def _at_fixed_totals(side: InSymbols) -> sympy.Matrix:
    """The Jacobian after each conserved total has been used to remove one state."""
    matrix = analysis.jacobian(side.model)
    if not (totals := analysis.conserved_totals(side.model)):
        return matrix
    weights, removed = sympy.Matrix(totals).jacobian(side.model.system.state_symbols).rref()
    kept = [index for index in range(matrix.rows) if index not in removed]
    return matrix[kept, kept] - matrix[kept, list(removed)] * weights[:, kept]


def _conditions(block: sympy.Matrix, side: InSymbols) -> Iterator[sympy.Expr]:
    lettered, entries = with_letters(block)
    polynomial = analysis.characteristic_polynomial(lettered)
    factors = [factor for factor, _ in sympy.factor_list(polynomial.as_expr())[1]]
    couplings = (entry for (row, column), entry in block.todok().items() if row != column)
    if len(factors) == 1 and all(side.signs(x) <= {"positive", "zero"} for x in couplings):
        # With no negative coupling, the leading minors of minus the block say the same.
        for size in range(block.rows, 0, -1):
            yield (-lettered[:size, :size]).det(method="berkowitz").xreplace(entries)
        return
    for factor in factors:
        for condition in reversed(analysis.routh_hurwitz(sympy.Poly(factor, polynomial.gen))):
            yield condition.xreplace(entries)


def read_count(request: Request) -> Request:
    """A count is about the equilibria of one kind, and does not need one of them to exist."""
    if not re.fullmatch(r"\d{1,4}", str(request.printed)):
        raise InputError(f"a count is a whole number, not {quoted(request.printed)}")
    kind = request.place.kind if request.named["point"] else "equilibria"
    return replace(request, subject=kind, place=Place())


def count(request: Request, side: InNumbers) -> Observed:
    kind, printed = request.subject, request.printed
    points = [point for point in side.points if kind in ("equilibria", point.kind)]
    if not side.points.complete and len(points) < int(printed):
        raise SolveError(f"a search, which can miss some, found {len(points)}")
    evidence = fact("count_exact" if side.points.complete else "count_searched")
    basis = "computed" if side.points.complete or len(points) > int(printed) else "sampled"
    return Observed(len(points), evidence, basis)


def proved_count(request: Request, side: InSymbols) -> Observed:
    total = 0
    for formulas in side.formulas(request.subject):
        found = [side.signs(side.started(x)) for x in formulas.values()]
        if all(signs in ({"positive"}, {"zero"}) for signs in found):
            total += 1
        elif not any("negative" in signs and signs <= {"negative", "zero"} for signs in found):
            raise NoClosedFormError("the sign of an equilibrium was not found")
    return Observed(total, fact("count_by_formulas"), "proved")
