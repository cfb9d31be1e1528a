"""Computed words for statements about signs and about the shapes of curves."""

import math
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from functools import cache, lru_cache

import sympy
from sympy.polys.rings import PolyElement, PolyRing


@lru_cache(maxsize=10_000)
def sign(expression: sympy.Expr) -> str:
    """The word for the sign at all positive values: positive, negative, zero or undecided.

    The proof is that, multiplied out, the numerator and denominator each have terms of one sign.
    """
    if expression.is_Symbol or (expression.is_Pow and sign(expression.base) == "positive"):
        return "positive"
    if expression.is_Mul:  # factor by factor is far quicker
        signs = [sign(factor) for factor in expression.args]
        if {"positive", "negative"}.issuperset(signs):
            return "negative" if signs.count("negative") % 2 else "positive"
    fraction = as_polynomials(expression)
    if fraction is None:
        return "undecided"
    top, bottom = fraction
    if not top:
        return "zero"
    return _plain_sign(top, bottom) or _plain_sign(*top.cancel(bottom)) or "undecided"


def _plain_sign(top: PolyElement, bottom: PolyElement) -> str:
    above, below = ({coefficient > 0 for coefficient in part.values()} for part in (top, bottom))
    if len(above) == len(below) == 1:
        return "positive" if above == below else "negative"
    return ""


def as_polynomials(expression: sympy.Expr) -> tuple[PolyElement, PolyElement] | None:
    """Numerator and denominator as sparse polynomials, which multiply out far faster than trees."""
    ring = PolyRing(sorted(expression.free_symbols, key=str) or [sympy.Dummy()], sympy.QQ)

    def product(powers: Mapping[PolyElement, int]) -> PolyElement:
        return math.prod((base**n for base, n in powers.items() if n), start=ring.one)

    @cache
    def factors(node: sympy.Expr) -> Counter[PolyElement]:
        """The power of each factor. Each is multiplied out alone, so that equal ones cancel."""
        powers: Counter[PolyElement] = Counter()
        if node.is_Mul:
            for factor in node.args:
                powers.update(factors(factor))
        elif node.is_Pow and node.exp.is_Integer:
            powers.update({base: n * int(node.exp) for base, n in factors(node.base).items()})
        elif node.is_Add:  # take out what the terms share, which includes every denominator
            terms = [factors(term) for term in node.args]
            powers.update({x: min(term[x] for term in terms) for x in set().union(*terms)})
            powers[sum(product({x: term[x] - n for x, n in powers.items()}) for term in terms)] += 1
        else:
            powers[ring.from_expr(node)] = 1
        return powers

    # Roots may cancel too, which only `together` finds. It is slow, so it comes second.
    for rewrite in (sympy.sympify, sympy.together):
        with suppress(ValueError, sympy.CoercionFailed):
            powers = factors(rewrite(expression))
            return product(+powers), product(-powers)  # the positive powers, and the negative
    return None
