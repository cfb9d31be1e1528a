"""Computed words for statements about signs and about the shapes of curves."""

import numpy as np
import sympy
from numpy.typing import ArrayLike

__all__ = ["shape", "sign"]


def shape(curve: ArrayLike, visible: float = 0.01) -> str:
    """How a curve looks, such as "rises, then falls", or "level".

    A turn counts once the curve has come back by the fraction `visible` of its largest value.
    """
    values = np.asarray(curve, dtype=float)
    step = visible * abs(values).max()
    moves: list[str] = []
    low = high = values[0]
    for value in values:
        low, high = min(low, value), max(high, value)
        move = "rises" if value - low > step else "falls" if high - value > step else ""
        if move:
            moves += [move] if moves[-1:] != [move] else []
            low = high = value
    return ", then ".join(moves) or "level"


def sign(expression: sympy.Expr) -> str:
    """ "positive", "negative" or "zero" if that is so for all positive values, else "undecided".

    The proof is that, multiplied out, the numerator and denominator each have terms of one sign.
    """
    top, bottom = sympy.together(expression).as_numer_denom()
    symbols = sorted(expression.free_symbols, key=str) or [sympy.Dummy()]
    try:
        polynomials = [sympy.Poly(part, *symbols) for part in (top, bottom)]
    except sympy.PolynomialError:
        return "undecided"
    if polynomials[0].is_zero:
        return "zero"
    for attempt in (
        lambda: polynomials,
        lambda: polynomials[0].cancel(polynomials[1], include=True),
    ):
        above, below = ({bool(c > 0) for c in part.coeffs()} for part in attempt())
        if len(above) == len(below) == 1:
            return "positive" if above == below else "negative"
    return "undecided"
