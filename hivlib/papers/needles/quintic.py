"""The paper's polynomial F, and how its largest root, the paper's R0, is related to R1."""

from functools import lru_cache

import sympy

from hivlib.claims import Observed, sign
from hivlib.errors import SolveError
from hivlib.language import message
from hivlib.model import Model
from hivlib.model.numeric import evaluate_all
from hivlib.papers.needles.algebra import coefficients, model_sign, p_n
from hivlib.papers.needles.generations import every_step, step_matrix

LAMBDA, theta1, theta2, theta3, theta4 = sympy.symbols("lambda theta1:5")
BELOW, AT, ABOVE = message("when R0 < 1"), message("when R0 = 1"), message("when R0 > 1")
SIGNS = {word: word for word in (message("negative"), message("zero"), message("positive"))}

matrix = lru_cache(maxsize=4)(step_matrix)


@lru_cache(maxsize=4)
def _terms(model: Model) -> list[sympy.Expr]:
    """The coefficients of F, constant first: det(λI - K) with K's denominators cleared."""
    K = matrix(model)
    scale = sympy.Mul(*{sympy.denom(entry) for entry in K.values()})
    sums = (sympy.Add.make_args(each) for each in coefficients(K))
    return [sympy.Add(*(scale * term for term in terms)) for terms in sums]


def polynomial(model: Model, at: sympy.Expr | int = LAMBDA) -> sympy.Expr:
    return sympy.Add(*(term * at**power for power, term in enumerate(_terms(model))))


def named_coefficients(model: Model) -> dict[str, sympy.Expr]:
    """The coefficients of F, under the paper's names and signs."""
    terms = _terms(model)
    return {"A5": terms[5], "A3": -terms[3], "A2": -terms[2], "A1": terms[1], "A0": -terms[0]}


def denominator(model: Model) -> sympy.Expr:
    """A5 - A3 + A1, which is F(1) when nobody can be infected."""
    return polynomial(model, 1).xreplace({p_n: 0})


def at_threshold(model: Model) -> sympy.Expr:
    # R1 is proportional to p_n, so this choice makes it 1.
    value = polynomial(model, 1).xreplace({p_n: p_n / model.r0_formula() ** 2})
    return sympy.S.Zero if sign(value) == "zero" else value


def radius_if_nobody_leaves(model: Model) -> sympy.Expr:
    """K then has a single loop, so its polynomial has two terms."""
    found = coefficients(matrix(model).xreplace({theta2: 0, theta4: 0}))
    powers = [power for power, term in enumerate(found) if term != 0]
    if len(powers) != 2:
        raise SolveError("K does not have exactly one loop when nobody leaves")
    lowest, degree = powers
    return (-found[lowest]) ** sympy.Rational(1, degree - lowest)


def ratio_of_cubes(model: Model) -> sympy.Expr:
    """R0^3 with no programme, divided by R0^3 with a programme that nobody leaves."""
    cube = radius_if_nobody_leaves(model) ** 3
    return cube.xreplace({theta1: 0, theta3: 0}) / cube


def solvability(model: Model) -> Observed:
    """A general formula in radicals would also serve at one set of rational values."""
    if _terms(model)[0] == 0:
        return Observed(
            message("a formula exists"),
            message("F is λ times a polynomial of degree four."),
            "proved",
        )
    values = model.scenario("Simulation VI").exact_values()
    example = sympy.Poly(polynomial(model).xreplace(values), LAMBDA)
    if example.is_irreducible:
        group = sympy.galois_group(example, by_name=True)[0].name
        if group in ("S5", "A5"):
            evidence = message(
                "In simulation VI the Galois group of F is {group}, which is not solvable.",
                group=group,
            )
            return Observed(message("no formula exists"), evidence, "proved")
    raise SolveError("F is solvable in simulation VI, which says nothing about other values")


def dominant_root(model: Model) -> Observed:
    if any(model_sign(entry) != "positive" for entry in matrix(model).values()):
        raise SolveError("K may have a negative entry")
    has_loop = any(term != 0 for term in _terms(model)[:-1])
    evidence = message(
        "K has no negative entry, so its spectral radius is a root (Perron-Frobenius)."
    )
    return Observed(SIGNS["positive" if has_loop else "zero"], evidence, "proved")


def signs(model: Model) -> Observed:
    """The signs of R1 - 1, R1 - R0 and F(1), for all parameters with R0 below, at and above 1.

    K enters through its four loops. Two are round trips, x and y, which are below 1. The others
    pass through a needle, u in three steps and w in five. Each case gets coordinates that run over
    the positive numbers, so that `sign` can decide it.
    """
    K = matrix(model)
    x, y, u, w, a, b, c, s = sympy.symbols("x y u w a b c s")
    loops = {
        x: K[0, 2] * K[2, 0],
        y: K[1, 3] * K[3, 1],
        u: K[1, 0] * K[4, 1] * K[0, 4],
        w: K[2, 0] * K[3, 2] * K[1, 3] * K[4, 1] * K[0, 4],
    }
    trips = LAMBDA * (LAMBDA**2 - x) * (LAMBDA**2 - y)
    F, R1 = trips - u * LAMBDA**2 - w, (u + w) / ((1 - x) * (1 - y))
    by_loops = [term.xreplace(loops) for term in sympy.Poly(F, LAMBDA).all_coeffs()]
    gaps = [left - right for left, right in zip(by_loops[::-1], coefficients(K), strict=True)]
    gaps.append(R1.xreplace(loops) / model.r0_formula() ** 2 - 1)
    if any(sign(gap) != "zero" for gap in gaps):
        raise SolveError("F and R1 do not follow from the four loops of K")
    if any(sign(1 - loops[trip]) != "positive" for trip in (x, y)):
        raise SolveError("a round trip in K may not be below 1")

    found: dict[str, dict[str, str]] = {"R1 - 1": {}, "R1 - R0": {}, "F(1)": {}}
    for case, root in ((BELOW, 1 / (1 + s)), (AT, sympy.S.One), (ABOVE, 1 + s)):
        # F is negative at the square roots of x and y, so its last root is above both.
        ceiling = root**2 if case == BELOW else 1
        point = {x: ceiling * a / (1 + a), y: ceiling * b / (1 + b), LAMBDA: root}
        total = sympy.factor(trips.xreplace(point))  # which u and w share, since R0 is a root
        point |= {u: total * c / (1 + c) / root**2, w: total / (1 + c)}
        for name, value in zip(found, (R1 - 1, R1 - root, F.subs(LAMBDA, 1)), strict=True):
            word = sign(value.xreplace(point))
            found[name][case] = SIGNS.get(word, word)
    return Observed(
        found, message("We proved this for all positive values, from the loops of K."), "proved"
    )


def sides_of_11(model: Model) -> Observed:
    root = every_step(model).r0()
    if root >= 1:
        raise SolveError("the inequality is about R0 < 1, and these values do not give that")
    named = named_coefficients(model)
    a5, a3, a2 = evaluate_all([named["A5"], named["A3"], named["A2"]], model.values)
    left, right = a5 * root**5 - a3 * root**3 - a2 * root**2, a5 * root**3 - a3 * root - a2
    rates = {x.name: model.values[x.name] for x in (theta1, theta2, theta3, theta4)}
    evidence = message(
        "With theta1 = {theta1:g}, theta2 = {theta2:g}, theta3 = {theta3:g}, theta4 = {theta4:g} "
        "and the paper's other values, R0 = {root:.4f}. "
        "The left side is {left:.3g} and the right side is {right:.3g}.",
        root=root,
        left=left,
        right=right,
        **rates,
    )
    if left < right:
        return Observed(message("the left side is smaller"), evidence)
    # One counterexample is a proof.
    return Observed(message("the left side is larger"), evidence, "proved")
