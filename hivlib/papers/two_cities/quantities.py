"""Our side of the claims about the blocks A and B, into which this paper cuts its Jacobian."""

from functools import cache

import sympy

from hivlib import analysis
from hivlib.analysis.regions import Region
from hivlib.analysis.signs import Condition
from hivlib.claims import Observed
from hivlib.errors import SolveError
from hivlib.model import Model

LAMBDA = sympy.Symbol("lambda")
TWINS = {"Sb": "Sa", "Ib": "Ia", "Ab": "Aa"}


@cache
def endemic_point(model: Model) -> dict[str, sympy.Expr]:
    """The paper's P*, at which the cities are equal."""
    return analysis.equilibrium_formulas(model, TWINS)[-1]


def block(model: Model, sign: int) -> sympy.Matrix:
    """A + B or A - B, at any state with equal cities."""
    jacobian = analysis.jacobian(model, TWINS)
    return (jacobian[:3, :3] + sign * jacobian[:3, 3:]).expand()


def form(model: Model) -> Observed:
    jacobian = analysis.jacobian(model, TWINS)
    swapped = [3, 4, 5, 0, 1, 2]
    is_same = jacobian.extract(swapped, swapped) == jacobian
    evidence = "We swap the cities and compare, at any state with equal cities."
    return Observed("(A B; B A)" if is_same else "(A B; C D)", evidence, "proved")


def determinants(model: Model) -> Observed:
    modes = sympy.kronecker_product(sympy.Matrix([[1, 1], [1, -1]]), sympy.eye(3))
    separated = sympy.diag(block(model, 1), block(model, -1))
    gap = modes * analysis.jacobian(model, TWINS) - separated * modes
    evidence = "We write J for the sums and differences of the cities, and compare its blocks."
    return Observed("equal" if gap.expand().is_zero_matrix else "unequal", evidence, "proved")


def shifted(model: Model, sign: int) -> sympy.Matrix:
    at_p_star = block(model, sign).subs(endemic_point(model)).applyfunc(sympy.factor)
    return at_p_star - LAMBDA * sympy.eye(3)


def lettered(model: Model) -> dict[str, sympy.Expr]:
    """The paper's steps for A - B, with its letters in place of four entries."""
    matrix = block(model, -1)
    matrix[:2, :2] = sympy.Matrix(2, 2, sympy.symbols("A11 A12 A21 A22"))
    matrix -= LAMBDA * sympy.eye(3)
    roots = list(sympy.roots(matrix[:2, :2].det(), LAMBDA))
    return {
        "matrix": matrix,
        "determinant": matrix.det(),
        "quadratic": matrix[:2, :2].det(),
        "sum": sympy.expand(sum(roots)),
        "product": sympy.expand(sympy.prod(roots)),
    }


def two_roots(model: Model, sign: int) -> dict[str, sympy.Expr]:
    """R0 > 1 exactly when I* > 0, and some b gives any such I*, so Ia stands in for b."""
    corner = block(model, sign)[:2, :2].subs("Sa", endemic_point(model)["Sa"])
    return {"sum": corner.trace(), "product": corner.det()}


def endemic_below_threshold(model: Model) -> Observed:
    """Two signs rule out every endemic equilibrium, also one with unequal cities."""
    Sa, Sb = sympy.symbols("Sa Sb")
    rate, full = model.equations, analysis.disease_free_formula(model)["Sa"]
    steps = [
        Region([Condition.of(larger, ">=", full), Condition.of(larger, ">=", other)]).implies(
            Condition(-rate[larger.name])
        )
        for larger, other in ((Sa, Sb), (Sb, Sa))
    ]
    below = Condition.of(model.r0_formula(), "<=", sympy.S.One)
    region = Region([Condition(full, Sa), Condition(full, Sb), below])
    steps.append(region.implies(Condition(-rate["Ia"] - rate["Ib"])))
    if not all(steps):
        if model.r0() <= 1 and any(point.kind == "endemic" for point in model.equilibria()):
            return Observed("at least one", "We find it at the model's values.")
        raise SolveError("our argument for a single equilibrium does not fit this model")
    evidence = (
        "With infection present, the larger of Sa and Sb falls unless it is below b/d. When both "
        "are below b/d and R0 <= 1, Ia + Ib falls. So no such state is an equilibrium."
    )
    return Observed("none", evidence, "proved")


QUANTITIES = {
    "form": form,
    "determinants": determinants,
    "sum": lambda model: shifted(model, 1),
    "difference": lambda model: shifted(model, -1),
    "lettered": lettered,
    "roots_of_sum": lambda model: two_roots(model, 1),
    "roots_of_difference": lambda model: two_roots(model, -1),
    "endemic_below_threshold": endemic_below_threshold,
}
