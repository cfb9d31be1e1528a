"""The prover of signs, against known answers and against numbers."""

import random
import re

import pytest
import sympy

from hivlib import NoClosedFormError
from hivlib.analysis.polynomials import Ring, determinant, factored
from hivlib.analysis.regions import Region
from hivlib.analysis.signs import Condition
from hivlib.model import parse

ROOT = "K/(2*r)*(r - d + sqrt((r - d)^2 + 4*r*s/K))"


def region(*texts, may_vanish=""):
    sides = (re.split("(<=|>=|<|>|=)", text) for text in texts)
    conditions = [Condition.of(parse(left), sign, parse(right)) for left, sign, right in sides]
    return Region(conditions, map(sympy.Symbol, may_vanish))


@pytest.mark.parametrize(
    ("formula", "conditions", "signs"),
    [
        ("1 - p", ["p < 1"], {1}),
        ("k - b*L/m", ["b*L/(m*k) <= 1"], {0, 1}),
        ("a^2 - a*b + b^2", [], {1}),
        ("a^2 - 3*a*b + b^2", [], {-1, 0, 1}),
        ("(a - b)^2", [], {0, 1}),
        ("a - sqrt(a^2 + b)", [], {-1}),
        ("sqrt((a - b)^2) - a + b", [], {-1, 0, 1}),
        ("(a + sqrt(a - b))*(a - sqrt(a - b)) - a^2", [], {-1, 0, 1}),
        ("1 - a*c", ["a*c + b*d < 1"], {1}),
        ("1 - a", ["max(a, b) < 1"], {1}),
        ("a - 1", ["max(a, b) > 1"], {-1, 0, 1}),
        ("a + b - 1", ["(a + sqrt(a^2 + 4*b))/2 < 1"], {-1}),
        ("a*b - 1", ["sqrt(a*b) > 1"], {1}),
        ("a - b", ["a > b - c"], {-1, 0, 1}),
        (ROOT, [], {1}),
        ("s + (r - d)*T - r*T^2/K", [f"{ROOT} > 0", f"T > {ROOT}"], {-1}),
        ("b*L/m - k", ["L = b*S*I + m*S", "b*S*I = k*I"], {1}),
    ],
)
def test_known_signs(formula, conditions, signs):
    assert region(*conditions).signs(parse(formula)) == signs


def test_a_symbol_that_may_vanish_and_a_region_that_is_empty():
    assert region(may_vanish="x").signs(parse("a*x")) == {0, 1}
    assert region(may_vanish="x").signs(parse("a*x + a")) == {1}
    assert region("a < b", "b < a").is_empty and not region("a <= b", "b <= a").is_empty


def test_no_sign_that_occurs_is_ever_ruled_out():
    """On a small grid, so that the edges of the conditions are among the points."""
    rng, names, decided = random.Random(0), sympy.symbols("a b c"), 0
    grid = [sympy.Rational(1, 2), sympy.S.One, sympy.S(2), sympy.S(4)]

    def term():
        factors = rng.choices([*names, 1, 2, sympy.sqrt(names[0] + 2)], [4, 4, 4, 2, 2, 1], k=2)
        return sympy.Mul(*factors)

    for _ in range(150):
        sides = [(term() + rng.choice([0, term()]), term()) for _ in range(rng.choice([1, 2]))]
        conditions = [Condition.of(x, rng.choice(["<", ">", "<=", ">=", "="]), y) for x, y in sides]
        formula = conditions[0].gap * term() + rng.choice([0, term(), -term(), term() - term()])
        signs = Region(conditions).signs(formula)
        decided += len(signs) < 3
        for values in rng.sample(list(sympy.utilities.iterables.product(grid, repeat=3)), 25):
            point = dict(zip(names, values, strict=True))
            if all(sympy.sign(x.gap.xreplace(point)) in x.signs for x in conditions):
                assert sympy.sign(formula.xreplace(point)) in signs, (formula, conditions, point)
    assert decided > 60


def test_factors_and_determinants_agree_with_sympy():
    product = parse("-6*(x + 10^30*y)*(x + 3*10^30*y)/(2*x + 1)^2")
    assert factored(product.expand()) == sympy.factor(product)
    matrix = sympy.Matrix(
        3, 3, list(map(parse, ["0", "a", "1/b", "c", "0", "a+b", "2", "b/c", "0"]))
    )
    ring = Ring(*matrix)
    assert sympy.cancel(ring.factored(determinant(ring.rows(matrix))) - matrix.det()) == 0


def test_algebra_that_would_be_huge_is_refused_by_its_size():
    huge = sympy.Add(*sympy.symbols("x:12")) ** 40
    with pytest.raises(NoClosedFormError, match="300,000 terms"):
        factored(huge - 1)
    assert Region().signs(huge - 1) == {-1, 0, 1}
