"""Proofs of a sign for all positive values that obey some inequalities.

Each inequality is solved for one name, which is then replaced by a new positive quantity that
covers all the allowed values: p < 1 becomes p = 1/(1 + s). `sign` can then decide the rest.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from operator import methodcaller

import sympy

from hivlib.claims.formulas import root_index
from hivlib.claims.plain_signs import as_polynomials, sign

CHOICES = 3  # names for which each inequality is solved before we give up


@dataclass(frozen=True)
class Inequality:
    larger: sympy.Expr
    smaller: sympy.Expr
    is_strict: bool = True

    @classmethod
    def of(cls, left: sympy.Expr, relation: str, right: sympy.Expr) -> "Inequality":
        is_strict = relation in ("<", ">")
        if relation[0] in "<≤":
            return cls(right, left, is_strict)
        return cls(left, right, is_strict)

    def changed(self, change: Callable[[sympy.Expr], sympy.Expr]) -> "Inequality":
        return Inequality(change(self.larger), change(self.smaller), self.is_strict)

    def relation(self) -> sympy.Basic:
        kind = sympy.Gt if self.is_strict else sympy.Ge
        return kind(self.larger, self.smaller, evaluate=False)

    def follows_from(self, conditions: Sequence["Inequality"]) -> bool:
        allowed = {"positive"} if self.is_strict else {"positive", "zero"}
        return signs(gap(self.larger, self.smaller), conditions) <= allowed


def signs(expression: sympy.Expr, conditions: Sequence[Inequality]) -> set[str]:
    """The signs that it can have under the conditions; "undecided" if that is not proved."""
    found = {sign(expression)}
    if found != {"undecided"} or not conditions:
        return found
    first, *rest = conditions
    for name, edge, slope in solved_for(first.larger, first.smaller)[:CHOICES]:
        if slope not in ("positive", "negative"):
            continue
        # The old name serves as the new quantity.
        if sign(edge) == "positive":
            inside = edge * (1 + name) if slope == "positive" else edge / (1 + name)
        elif slope == "positive" and sign(edge) == "undecided":
            inside = edge + name
        else:
            continue
        found = set()
        for value in [inside] if first.is_strict else [inside, edge]:
            swap = {name: value}
            others = [other.changed(methodcaller("xreplace", swap)) for other in rest]
            found |= signs(expression.xreplace(swap), others)
        if "undecided" not in found:
            return found
    return signs(expression, rest)


def gap(left: sympy.Expr, right: sympy.Expr) -> sympy.Expr:
    """An expression with the sign of left - right, without roots if neither side is negative."""

    def is_never_negative(product: sympy.Expr) -> bool:
        factors = sympy.Mul.make_args(product)
        return all(root_index(x) > 1 or sign(x) in ("positive", "zero") for x in factors)

    power = root_index(left, right)
    if power > 1 and is_never_negative(left) and is_never_negative(right):
        return left**power - right**power
    return left - right


@lru_cache(maxsize=256)
def solved_for(left: sympy.Expr, right: sympy.Expr) -> list[tuple[sympy.Symbol, sympy.Expr, str]]:
    """Each name in which left = right is linear, its value there, and the sign of the slope.

    A lone name on one side comes first, and then those whose value is surely positive.
    """
    if not (fraction := as_polynomials(gap(left, right))):
        return []
    top, bottom = fraction[0].cancel(fraction[1])
    found = []
    for index, name in enumerate(top.ring.symbols):
        if top.degree(index) == 1:
            slope, rest = (top.coeff_wrt(index, power).as_expr() for power in (1, 0))
            found.append((name, -rest / slope, sign(slope / bottom.as_expr())))
    return sorted(
        found,
        key=lambda x: (x[0] != left, x[0] != right, sign(x[1]) != "positive", len(str(x[1]))),
    )
