"""How R0 and R1 are related: equations (6) to (11), the proposition, and its proof."""

from collections.abc import Callable, Iterator
from functools import cache

import sympy

from hivlib.claims import Claim, Formula, Statement, sign
from hivlib.numeric import evaluate_all
from hivlib.papers.needles import printed
from hivlib.papers.needles.algebra import LAMBDA, coefficients, model_sign
from hivlib.papers.needles.generations import every_step
from hivlib.papers.needles.threshold_claims import CORRECTED, NOBODY_LEAVES, Quintic

__all__: list[str] = []

R0, R1, p_n = sympy.symbols("R0 R1 p_n")
GIVEN = CORRECTED | printed.DELTA1 | {"R1": printed.R1}
BELOW, AT, ABOVE = "R0 is below 1", "R0 is 1", "R0 is above 1"
Signs = dict[str, dict[str, str]]


def proposition_claims(quintic: Quintic) -> Iterator[Claim]:
    signs = cache(lambda: _signs(quintic))
    yield from _alternative(quintic, signs)
    yield from _proposition(signs)
    yield from _proof(quintic, signs)


def _signs(quintic: Quintic) -> Signs:
    """The signs of R1 - 1, R1 - R0 and F(1), for all parameters with R0 below, at and above 1.

    K enters through its four loops. Two are round trips, x and y, which are below 1. The others
    pass through a needle, u in three steps and w in five. Each case gets coordinates that run over
    the positive numbers, so that `sign` can decide it.
    """
    K = quintic.K
    x, y, u, w, a, b, c, s = sympy.symbols("x y u w a b c s")
    loops = {
        x: K[0, 2] * K[2, 0],
        y: K[1, 3] * K[3, 1],
        u: K[1, 0] * K[4, 1] * K[0, 4],
        w: K[2, 0] * K[3, 2] * K[1, 3] * K[4, 1] * K[0, 4],
    }
    trips = LAMBDA * (LAMBDA**2 - x) * (LAMBDA**2 - y)
    polynomial, cases = trips - u * LAMBDA**2 - w, (u + w) / ((1 - x) * (1 - y))
    by_loops = [term.xreplace(loops) for term in sympy.Poly(polynomial, LAMBDA).all_coeffs()]
    gaps = [left - right for left, right in zip(by_loops[::-1], coefficients(K), strict=True)]
    gaps.append(cases.xreplace(loops) / quintic.R1 - 1)
    applies = {sign(gap) for gap in gaps} == {"zero"} and (
        sign(1 - loops[x]) == sign(1 - loops[y]) == "positive"
    )
    found = {}
    for case, root in ((BELOW, 1 / (1 + s)), (AT, sympy.S.One), (ABOVE, 1 + s)):
        # The polynomial is negative at the square roots of x and y, so its last root is above both.
        ceiling = root**2 if case == BELOW else 1
        point = {x: ceiling * a / (1 + a), y: ceiling * b / (1 + b), LAMBDA: root}
        total = sympy.factor(trips.xreplace(point))  # which u and w share, since R0 is a root
        point |= {u: total * c / (1 + c) / root**2, w: total / (1 + c)}
        quantities = {
            "R1 - 1": cases - 1,
            "R1 - R0": cases - root,
            "F(1)": polynomial.subs(LAMBDA, 1),
        }
        found[case] = {
            name: sign(value.xreplace(point)) if applies else "undecided"
            for name, value in quantities.items()
        }
    return found


def _by_case(signs: Callable[[], Signs], quantity: str, words: dict[str, str]) -> Statement:
    """The sign of a quantity in each case, as printed and as proved."""

    def proved() -> tuple[dict[str, str], str]:
        found = {f"{quantity} when {case}": each[quantity] for case, each in signs().items()}
        return found, "Proved for all positive parameters, in terms of the loops of K."

    return Statement({f"{quantity} when {case}": word for case, word in words.items()}, proved)


def _alternative(quintic: Quintic, signs: Callable[[], Signs]) -> Iterator[Claim]:
    def dominance() -> tuple[str, str]:
        entries = {model_sign(entry) for entry in quintic.K.values()}
        return "positive" if entries == {"positive"} else "not shown to be positive", (
            f"K's non-zero entries are {' or '.join(sorted(entries))}, so by the Perron-Frobenius "
            "theorem its spectral radius is itself a root."
        )

    yield Claim("Next generation, root", "the dominant root of F", Statement("positive", dominance))
    yield Claim(
        "eq. 6",
        "R0 < 1 exactly when F(1) > 0",
        _by_case(signs, "F(1)", {BELOW: "positive", AT: "zero", ABOVE: "negative"}),
    )
    yield Claim(
        "eq. 7",
        "the value of F(1)",
        Formula("A5 - A3 - A2 + A1 - A0", lambda: quintic.F(1), CORRECTED),
    )
    yield Claim(
        "Alternative ratio, quotient",
        "R1 from the coefficients",
        Formula("(A0 + A2)/(A5 - A3 + A1)", lambda: quintic.R1, CORRECTED),
    )
    yield Claim(
        "Alternative ratio, in full",
        "R1 written out",
        Formula(printed.R1, lambda: quintic.R1, printed.DELTA1),
    )

    def nobody_leaves() -> sympy.Expr:
        return quintic.R1.xreplace(dict.fromkeys(sympy.symbols(NOBODY_LEAVES), 0))

    yield Claim(
        "Alternative ratio, nobody leaves",
        "R1 when theta2 = theta4 = 0",
        Formula(printed.R1_NOBODY_LEAVES, nobody_leaves),
    )

    reading = {
        "needles": "(f*p_h*(1 - rho) + rho*f*omega)/(mu + epsilon + theta3)",
        "infectious": "nu/(mu + nu + theta1)",
    }
    yield Claim(
        "Alternative ratio, people",
        "R1 in words: what one infectious and one exposed person give rise to",
        Formula(reading, lambda: {"needles": quintic.K[4, 1], "infectious": quintic.K[1, 0]}),
    )
    yield Claim(
        "Alternative ratio, needle",
        "R1 in words: the people whom one needle infects, as a rate times a period",
        Formula(
            "f*p_n*(1 - rho)/eta", lambda: quintic.infected_by_a_needle, at=quintic.model.values
        ),
        expected="differs",
        cause="f*p_n*(1 - rho) is a rate for each person. For each needle it must be multiplied "
        "by S1/Nc, the number of people to a needle.",
        consequence="None: K15 and the formula for R1 have the right factor.",
    )


def _proposition(signs: Callable[[], Signs]) -> Iterator[Claim]:
    sides = {BELOW: "negative", AT: "zero", ABOVE: "positive"}
    for part, about, check in (
        ("i", "R0 = 1 exactly when R1 = 1", _by_case(signs, "R1 - 1", sides)),
        ("ii", "R0 > 1 exactly when R1 > 1", _by_case(signs, "R1 - 1", sides)),
        (
            "iii",
            "R1 is further from 1 than R0 is",
            _by_case(signs, "R1 - R0", {BELOW: "negative", ABOVE: "positive"}),
        ),
    ):
        yield Claim(f"Proposition ({part})", about, check, kind="theorem")


def _proof(quintic: Quintic, signs: Callable[[], Signs]) -> Iterator[Claim]:
    def without_infection() -> sympy.Expr:
        return quintic.F(1).xreplace({p_n: 0})

    def at_threshold() -> sympy.Expr:
        # R1 is proportional to p_n, so this choice makes it 1.
        value = quintic.F(1).xreplace({p_n: p_n / quintic.R1})
        return sympy.S.Zero if sign(value) == "zero" else value

    yield Claim(
        "Proof, part (i)",
        "F(R0) at the threshold",
        Formula("1", at_threshold),
        expected="differs",
        cause="A slip for F(R0) = 0, as in (9).",
        consequence="None: with 0 the argument goes through.",
    )
    yield Claim(
        "eq. 8",
        "the right side, against R1*(A5 - A3 + A1)",
        Formula("A0 + A2", lambda: quintic.R1 * without_infection(), CORRECTED),
    )
    yield Claim(
        "eq. 9",
        "the equation that R0 solves",
        Formula("A5*R0^5 - A3*R0^3 - A2*R0^2 + A1*R0 - A0", lambda: quintic.F(R0), CORRECTED),
    )
    yield Claim(
        "eq. 10",
        "its right side less its left is F(R0), which is 0",
        Formula(
            "A5*R0^5 - A3*R0^3 - A2*R0^2 - (R1*(A5 - A3 + A1) - A2 - A1*R0)",
            lambda: quintic.F(R0),
            GIVEN,
        ),
    )

    def inequality(**rates: float) -> tuple[str, str]:
        example = quintic.model.with_values(**rates)
        root = every_step(example).r0()
        a5, a3, a2 = evaluate_all([quintic.A[name] for name in ("A5", "A3", "A2")], example.values)
        left, right = a5 * root**5 - a3 * root**3 - a2 * root**2, a5 * root**3 - a3 * root - a2
        setting = ", ".join(f"{name} = {value:g}" for name, value in rates.items())
        return "less" if left < right else "greater", (
            f"With {setting} and the paper's other values, R0 = {root:.4f}. The left side is "
            f"{left:.3g} and the right side {right:.3g}."
        )

    survives = "The proposition is true all the same, by another argument."
    yield Claim(
        "eq. 11",
        "A5*R0^5 - A3*R0^3 - A2*R0^2 beside A5*R0^3 - A3*R0 - A2, when R0 < 1",
        Statement("less", lambda: inequality(theta1=0.001, theta2=0.001, theta3=0.1, theta4=0.001)),
        expected="differs",
        cause="The left side is R0^2 times the right. That makes it smaller only if the right "
        "side is positive, which needs A0 > A1*R0.",
        consequence=survives,
    )
    yield Claim(
        "Proof, after (11)",
        "the sign of (R1 - R0)*(A5 - A3 + A1), whose second factor is positive",
        _by_case(signs, "R1 - R0", {BELOW: "negative"}),
    )
    yield Claim(
        "Proof, denominator",
        "the sign of A5 - A3 + A1",
        Statement(
            "positive",
            lambda: (model_sign(without_infection()), "Decided for all positive parameters."),
        ),
    )
    yield Claim(
        "Proof, R0 > 1",
        "the same two sides when R0 > 1, a case left to the reader as similar",
        Statement(
            "greater", lambda: inequality(theta1=0.01, theta2=0.01, theta3=0.01, theta4=0.01)
        ),
        expected="differs",
        cause="The mirror image of (11) needs A0 > A1*R0 as well.",
        consequence=survives,
    )
