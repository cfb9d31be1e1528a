"""Which symbols to scale together, so that a formula is multiplied by just that scale."""

from functools import lru_cache

import numpy as np
import sympy
from scipy.optimize import LinearConstraint, milp

MAX_POWER = 3


@lru_cache(maxsize=1024)
def scalings(expression: sympy.Expr) -> list[dict[sympy.Symbol, int]]:
    """Powers n such that x -> x*t^n, for each x at once, multiplies the expression by t.

    These are the single symbols that do it, or else one small group, as the rates of
    transmission are in an R0 that is a sum.
    """
    symbols = sorted(expression.free_symbols, key=str)
    level: list[np.ndarray] = []  # combinations of the powers that must be zero
    own = _degree(expression, dict(zip(symbols, np.eye(len(symbols)), strict=True)), level)
    if not np.any(own):
        return []
    rows = np.array([own, *(row for row in level if np.any(row))])
    is_single = ~rows[1:].any(axis=0) & (rows[0] != 0)
    if (is_whole := is_single & np.isin(abs(rows[0]), (1, 1 / 2, 1 / 3))).any():
        return [{symbols[x]: round(1 / rows[0, x])} for x in np.flatnonzero(is_whole)]
    # Each power is the difference of two whole numbers, whose sum we make small. The costs differ
    # a little, so that the answer does not depend on how the solver breaks a tie.
    wanted, count = np.eye(len(rows))[0], 2 * len(symbols)
    rule = LinearConstraint(np.hstack([rows, -rows]), wanted, wanted)
    costs = 1 + np.sqrt(np.arange(count) + 2) / 100
    found = milp(costs, constraints=rule, integrality=np.ones(count), bounds=(0, MAX_POWER))
    if not found.success:  # as for the square of R0, which needs the root of t
        return [{symbols[x]: 1 / sympy.Rational(rows[0, x])} for x in np.flatnonzero(is_single)]
    powers = np.subtract(*np.split(found.x.round().astype(int), 2)).tolist()
    return [{symbol: power for symbol, power in zip(symbols, powers, strict=True) if power}]


def _degree(node: sympy.Expr, degrees: dict, level: list[np.ndarray]) -> np.ndarray | int:
    """The power of t that the node gains, as a combination of the powers of the symbols."""
    if node in degrees or not node.free_symbols:
        return degrees.get(node, 0)
    parts = [_degree(x, degrees, level) for x in node.args]
    if node.is_Mul:
        degrees[node] = sum(parts)
    elif node.is_Pow and node.exp.is_Rational:
        degrees[node] = parts[0] * float(node.exp)
    elif node.is_Add or isinstance(node, sympy.Max | sympy.Min):
        level += [np.subtract(part, parts[0]) for part in parts[1:]]
        degrees[node] = parts[0]
    else:
        level += map(np.asarray, parts)
        degrees[node] = 0
    return degrees[node]
