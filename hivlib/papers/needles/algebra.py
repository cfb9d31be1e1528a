"""Pieces of algebra that fifteen parameters make too slow if everything is multiplied out."""

import sympy

from hivlib.analysis.stability import characteristic_polynomial, with_letters
from hivlib.claims import sign
from hivlib.errors import SolveError

p_n = sympy.Symbol("p_n")  # the chance of infection, in which each threshold is linear
# As s runs over the positive numbers, s/(1 + s) runs over the probabilities.
_PROBABILITIES = {s: s / (1 + s) for s in sympy.symbols("rho omega")}


def coefficients(matrix: sympy.Matrix) -> list[sympy.Expr]:
    """Those of det(λI - matrix), constant term first, each as a sum of products of entries."""
    lettered, entries = with_letters(matrix)
    return [x.xreplace(entries) for x in reversed(characteristic_polynomial(lettered).all_coeffs())]


def line(expression: sympy.Expr, name: sympy.Symbol) -> tuple[sympy.Expr, sympy.Expr]:
    """The start and the slope in `expression` = start + slope × `name`."""
    slope = expression.diff(name)
    if slope.has(name):
        raise SolveError(f"the condition is not linear in {name}")
    return expression.xreplace({name: 0}), slope


def model_sign(expression: sympy.Expr) -> str:
    """As `sign`, but knowing that rho and omega are below 1."""
    return sign(expression.xreplace(_PROBABILITIES))
