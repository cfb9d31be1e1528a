"""Our side of the claims about the blocks A and B, into which this paper cuts its Jacobian."""

from functools import cache, partial
from itertools import permutations

import numpy as np
import sympy

from hivlib import analysis
from hivlib.analysis.polynomials import factored
from hivlib.analysis.regions import Region
from hivlib.analysis.signs import NEVER_NEGATIVE, Condition
from hivlib.claims import Observed
from hivlib.errors import SolveError
from hivlib.language import message
from hivlib.model import Model

LAMBDA = sympy.Symbol("lambda")
TWINS = {"Sb": "Sa", "Ib": "Ia", "Ab": "Aa"}
CITIES = (sympy.symbols("Sa Ia Aa"), sympy.symbols("Sb Ib Ab"))
ZERO, ONE = sympy.S.Zero, sympy.S.One
at_least = partial(Condition, signs=NEVER_NEGATIVE)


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
    evidence = message("We swap the cities and compare, at any state with equal cities.")
    return Observed("(A B; B A)" if is_same else "(A B; C D)", evidence, "proved")


def determinants(model: Model) -> Observed:
    modes = sympy.kronecker_product(sympy.Matrix([[1, 1], [1, -1]]), sympy.eye(3))
    separated = sympy.diag(block(model, 1), block(model, -1))
    gap = modes * analysis.jacobian(model, TWINS) - separated * modes
    evidence = message(
        "We write J for the sums and differences of the cities, and compare its blocks."
    )
    return Observed(
        message("equal") if gap.expand().is_zero_matrix else message("unequal"), evidence, "proved"
    )


def shifted(model: Model, sign: int) -> sympy.Matrix:
    at_p_star = block(model, sign).subs(endemic_point(model)).applyfunc(factored)
    return at_p_star - LAMBDA * sympy.eye(3)


def lettered(model: Model) -> dict[str, sympy.Expr]:
    """The paper's steps for A - B, with its letters in place of four entries."""
    matrix = block(model, -1)
    matrix[:2, :2] = sympy.Matrix(2, 2, sympy.symbols("A11 A12 A21 A22"))
    matrix -= LAMBDA * sympy.eye(3)
    roots = list(sympy.roots(matrix[:2, :2].det(), LAMBDA))
    return {
        message("matrix"): matrix,
        message("determinant"): matrix.det(),
        message("quadratic"): matrix[:2, :2].det(),
        message("sum"): sympy.expand(sum(roots)),
        message("product"): sympy.expand(sympy.prod(roots)),
    }


def two_roots(model: Model, sign: int) -> dict[str, sympy.Expr]:
    """R0 > 1 exactly when I* > 0, and some b gives any such I*, so Ia stands in for b."""
    corner = block(model, sign)[:2, :2].subs("Sa", endemic_point(model)["Sa"])
    return {message("sum"): corner.trace(), message("product"): corner.det()}


def endemic_below_threshold(model: Model) -> Observed:
    """Two signs rule out every endemic equilibrium, also one with unequal cities."""
    Sa, Sb = sympy.symbols("Sa Sb")
    rate, full = model.equations, analysis.disease_free_formula(model)["Sa"]
    steps = [
        Region([at_least(larger, full), at_least(larger, other)]).implies(
            Condition(ZERO, rate[larger.name])
        )
        for larger, other in ((Sa, Sb), (Sb, Sa))
    ]
    below = at_least(ONE, model.r0_formula())
    conditions = [Condition(full, Sa), Condition(full, Sb), below]
    steps.append(Region(conditions).implies(Condition(ZERO, rate["Ia"] + rate["Ib"])))
    if not all(steps):
        if model.r0() <= 1 and any(point.kind == "endemic" for point in model.equilibria()):
            return Observed(message("at least one"), message("We find it at the model's values."))
        raise SolveError("our argument for a single equilibrium does not fit this model")
    evidence = message(
        "With infection present, the larger of Sa and Sb falls unless it is below b/d. When both "
        "are below b/d and R0 <= 1, Ia + Ib falls. So no such state is an equilibrium."
    )
    return Observed(message("none"), evidence, "proved")


def unequal_equilibria(model: Model) -> Observed:
    """The equilibria at which the cities differ, among those with gamma*I <= 1 in both."""
    rate = dict(zip(model.system.state_symbols, model.system.rhs, strict=True))
    alpha, beta, gamma = sympy.symbols("alpha beta gamma")
    steps = []
    # S, I and A belong to one city, and s, i and a to the other.
    for (S, I, A), (s, i, a) in permutations(CITIES):
        more, share = Condition(I, i), at_least(ONE, gamma * i)
        totals = Condition(rate[s] + rate[i], rate[S] + rate[I])
        growth = Condition(rate[i] / i, rate[I] / I)
        steps += [
            # A state that is zero rises, unless the cities have no infection.
            Region([share]).implies(Condition(rate[S].subs(S, 0), ZERO)),
            Region().implies(Condition(rate[i].subs(i, 0), ZERO)),
            # I = i gives S = s and A = a.
            Region([Condition(S, s)]).implies(
                Condition((rate[s] + rate[i] - rate[S] - rate[I]).subs(i, I), ZERO)
            ),
            Region([Condition(A, a)]).implies(Condition(rate[a].subs(i, I), rate[A])),
            # I > i leaves three cases, and in each of them two rates cannot both be zero.
            Region([more, at_least(S, s)]).implies(totals),
            Region([more, Condition(s, S), at_least(beta, gamma * alpha)]).implies(growth),
            Region([more, Condition(s, S), Condition(gamma * alpha, beta), share]).implies(
                Condition(rate[S], rate[s])
            ),
        ]
    if not all(steps):
        for point in model.equilibria():
            cities = np.reshape(list(point.state.values()), (2, 3))
            if not np.allclose(*cities) and model.values["gamma"] * cities[:, 1].max() <= 1:
                return Observed(
                    message("at least one"), message("We find it at the model's values.")
                )
        raise SolveError("our argument for equal cities does not fit this model")
    evidence = message(
        "Suppose that Ia > Ib. If Sa >= Sb, then (Sa + Ia)' < (Sb + Ib)'. If Sa < Sb and "
        "beta >= gamma*alpha, then Ia'/Ia < Ib'/Ib. In the remaining case, gamma*Ib <= 1 gives "
        "Sa' > Sb'. So no such state is an equilibrium. Equal I also gives equal S and equal A."
    )
    return Observed(message("none"), evidence, "proved")


def course_below_threshold(model: Model) -> Observed:
    """What happens when R0 < 1, to each solution in which no state ever becomes negative."""
    rate = dict(zip(model.system.state_symbols, model.system.rhs, strict=True))
    d, theta, nu = sympy.symbols("d theta nu")
    full, steps = analysis.disease_free_formula(model)["Sa"], []
    for (S, I, A), (s, i, _) in permutations(CITIES):
        growth = (d + theta) * (model.r0_formula() * S / full - 1)
        steps += [
            Region([at_least(S, s)]).implies(at_least(d * (full - S), rate[S])),
            Region([at_least(S, s)]).implies(at_least(growth * (I + i), rate[I] + rate[i])),
            Region().implies(at_least(theta * I - nu * A, rate[A])),
        ]
    if not all(steps):
        if model.r0() < 1 and any(point.kind == "endemic" for point in model.equilibria()):
            return Observed(
                message("HIV can stay"),
                message("We find an endemic equilibrium at the model's values."),
            )
        raise SolveError("our bound on the infection does not fit this model")
    evidence = message(
        "Let M be the larger of Sa and Sb. Then M' <= b - d*M, so M is at most b/d in the limit. "
        "The growth rate of Ia + Ib is at most (d + theta)*(R0*M*d/b - 1), which therefore "
        "becomes and stays negative. So I tends to zero in both cities, and then A does too."
    )
    return Observed(message("HIV disappears"), evidence, "proved")


QUANTITIES = {
    "form": form,
    "determinants": determinants,
    "sum": lambda model: shifted(model, 1),
    "difference": lambda model: shifted(model, -1),
    "lettered": lettered,
    "roots_of_sum": lambda model: two_roots(model, 1),
    "roots_of_difference": lambda model: two_roots(model, -1),
    "endemic_below_threshold": endemic_below_threshold,
    "unequal_equilibria": unequal_equilibria,
    "course_below_threshold": course_below_threshold,
}
