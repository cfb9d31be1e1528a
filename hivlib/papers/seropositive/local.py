"""The model near its endemic equilibrium, in the paper's deviations x, y, a and z."""

from functools import lru_cache
from itertools import combinations

import numpy as np
import sympy

from hivlib.analysis import Equilibrium
from hivlib.model import Model

__all__ = ["PAIRS", "lyapunov_numerator", "plane", "printed_jacobian"]

DEVIATIONS = "xyaz"

#: The six planes, in the order of the paper's prose and of its Figures 2 to 7.
PAIRS = tuple(map("".join, combinations(DEVIATIONS, 2)))


def printed_jacobian() -> np.ndarray:
    """The paper's matrix (15), with the slip in its first entry."""
    # We completed its damaged first column, and so it gives the printed roots.
    rows = [
        [-40.645e-2, -19.993e-2, 3.132e-2, 3.132e-2],
        [9.395e-2, -3.132e-2, -3.132e-2, -3.132e-2],
        [0, 0.06, -103.125e-2, 0],
        [0, 0.14, 0, -3.125e-2],
    ]
    return np.array(rows)


@lru_cache(maxsize=8)
def endemic(model: Model) -> Equilibrium:
    return model.equilibria().endemic


def plane(matrix: np.ndarray, pair: str) -> np.ndarray:
    """The 2 by 2 part of a Jacobian that moves a pair such as "xy", the others held at zero."""
    kept = [DEVIATIONS.index(letter) for letter in pair]
    return matrix[np.ix_(kept, kept)]


def lyapunov_numerator(model: Model) -> sympy.Poly:
    """N times the derivative of (x² + y²)/2, with a and z held at zero: a cubic in x and y."""
    x, y = sympy.symbols("x y")
    point = {**model.values, **endemic(model).state}
    values = {sympy.Symbol(name): sympy.Float(value) for name, value in point.items()}
    values[sympy.Symbol("X")] += x
    values[sympy.Symbol("Y")] += y
    derivative = x * model.equations["X"] + y * model.equations["Y"]
    cubic = sympy.Poly(sympy.cancel(derivative * model.parse("N")).xreplace(values), x, y)
    # Terms of first degree vanish at an equilibrium; all that is left of them is rounding error.
    return sympy.Poly({powers: c for powers, c in cubic.terms() if sum(powers) > 1}, x, y)
