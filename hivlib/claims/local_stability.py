"""The stability and the number of equilibria: at one set of values, or proved for all."""

from collections.abc import Iterator

import sympy

from hivlib import analysis
from hivlib.analysis.stability import with_letters
from hivlib.claims.comparison import Observed
from hivlib.claims.numbers import shown
from hivlib.claims.sides import InNumbers, InSymbols
from hivlib.errors import NoClosedFormError, SolveError


def stability(side: InNumbers, printed: str) -> Observed:
    point = side.point
    evidence = f"The eigenvalues are {', '.join(map(shown, point.eigenvalues))}."
    if analysis.conserved_totals(side.model):
        evidence += " A total that never changes gives a zero, which we leave out."
    found = point.stability_at_fixed_totals
    if found == "non-hyperbolic" != printed:
        raise SolveError("an eigenvalue has real part zero, so linearisation says nothing")
    return Observed(found, evidence)


def proved_stability(side: InSymbols) -> Observed:
    """By conditions that are all positive at a stable point. One negative means unstable."""
    if side.place.kind == "endemic" and len(side.formulas("endemic")) > 1:
        raise NoClosedFormError("there is more than one formula for an endemic equilibrium")
    matrix = side.put(_at_fixed_totals(side))
    is_stable = True
    for block in sorted(matrix.strongly_connected_components(), key=len):
        for condition in _conditions(matrix[block, block], side):
            found = side.signs(condition)
            if found == {"negative"}:
                evidence = "A condition for stability fails for all such values."
                return Observed("unstable", evidence, "proved")
            is_stable = is_stable and found == {"positive"}
    if not is_stable:
        raise NoClosedFormError("the signs of the Routh-Hurwitz conditions were not found")
    return Observed("stable", "The Routh-Hurwitz conditions hold for all such values.", "proved")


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


def count(side: InNumbers, kind: str, printed: str) -> Observed:
    points = [point for point in side.points if kind in ("equilibria", point.kind)]
    if not side.points.complete and len(points) < int(printed):
        raise SolveError(f"a search, which can miss some, found {len(points)}")
    evidence = "Elimination" if side.points.complete else "A numerical search"
    basis = "computed" if side.points.complete or len(points) > int(printed) else "sampled"
    return Observed(len(points), f"{evidence} finds no others.", basis)


def proved_count(side: InSymbols, kind: str) -> Observed:
    total = 0
    for formulas in side.formulas(kind):
        found = [side.signs(side.started(x)) for x in formulas.values()]
        if all(signs in ({"positive"}, {"zero"}) for signs in found):
            total += 1
        elif not any("negative" in signs and signs <= {"negative", "zero"} for signs in found):
            raise NoClosedFormError("the sign of an equilibrium was not found")
    evidence = "We solved the equations in symbols, and found the sign of each solution."
    return Observed(total, evidence, "proved")
