"""The sign of a formula whose symbols are positive. `regions.py` adds conditions on them.

A polynomial whose coefficients have one sign has that sign. Every other rule comes down to that.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import sympy
from sympy import Expr, Symbol

from hivlib.analysis.polynomials import Polynomial, Ratio, Ring, factors_of, is_square_root
from hivlib.errors import NoClosedFormError

Signs = frozenset[int]  # those that are possible
POSITIVE, ZERO, NEGATIVE = frozenset([1]), frozenset([0]), frozenset([-1])
NEVER_NEGATIVE, NEVER_POSITIVE, ANY = POSITIVE | ZERO, NEGATIVE | ZERO, POSITIVE | ZERO | NEGATIVE

MAX_COMPARED = 800  # operations in a condition whose factors we look for
MAX_WRITTEN = 400  # terms of a polynomial that we write out in order to solve it
MAX_FACTORED = 3000  # terms


class Condition(NamedTuple):
    """`larger - smaller` has one of these signs."""

    larger: Expr
    smaller: Expr = sympy.S.Zero
    signs: Signs = POSITIVE

    @classmethod
    def of(cls, left: Expr, relation: str, right: Expr) -> "Condition":
        signs = {"<": POSITIVE, ">": POSITIVE, "=": ZERO, "==": ZERO}.get(relation, NEVER_NEGATIVE)
        return cls(right, left, signs) if relation[0] in "<≤" else cls(left, right, signs)

    @property
    def gap(self) -> Expr:
        return self.larger - self.smaller

    @property
    def symbols(self) -> set[Symbol]:
        return self.larger.free_symbols | self.smaller.free_symbols

    def replaced(self, swap: Mapping[Expr, Expr]) -> "Condition":
        return Condition(self.larger.xreplace(swap), self.smaller.xreplace(swap), self.signs)


@dataclass(frozen=True, eq=False)
class Chart:
    """Some symbols written in terms of others, with the conditions that are `left` over.

    `origins` says what each new symbol stands for, and `swap` is all the `steps` in one.
    """

    swap: Mapping[Expr, Expr] = field(default_factory=dict)
    left: tuple[Condition, ...] = ()
    may_vanish: frozenset[Symbol] = frozenset()
    origins: Mapping[Symbol, Expr] = field(default_factory=dict)
    steps: tuple[Mapping[Expr, Expr], ...] = ()
    is_empty: bool = False

    def signs(self, expression: Expr) -> Signs:
        if self.is_empty:
            return frozenset()
        expression = expression.xreplace(self.swap)
        # Factor by factor is far quicker, but a common factor may hide in two of them.
        found = _product(self._signs(x) for x in sympy.Mul.make_args(expression))
        return self._signs(expression) if found == ANY and expression.is_Mul else found

    def _signs(self, expression: Expr) -> Signs:
        if found := _evident(expression, self.may_vanish):
            return found
        with suppress(NoClosedFormError):
            ring = SignedRing(self, expression)
            return ring.signs(ring.ratio(expression))
        return ANY

    def open_factors(self, expression: Expr) -> list[Expr]:
        """The factors of its numerator that may be zero."""
        expression = expression.xreplace(self.swap)
        ring = SignedRing(self, expression)
        factors = (x for x, _ in factors_of(ring.ratio(expression).top)[1])
        return [ring.expression(x) for x in factors if 0 in ring.signs(ring.whole(x))]


@lru_cache(maxsize=20_000)
def _evident(node: Expr, may_vanish: frozenset[Symbol]) -> Signs | None:
    """The sign of a formula that has no minus sign in it, without multiplying it out."""
    if node.is_Symbol:
        return NEVER_NEGATIVE if node in may_vanish else POSITIVE
    if node.is_Number or node.is_NumberSymbol:
        return frozenset([int(sympy.sign(node))]) if node.is_finite else ANY
    if isinstance(node, sympy.exp):
        return POSITIVE
    if node.is_Pow:
        return _of_power(_evident(node.base, may_vanish) or ANY, node.exp)
    if not (node.is_Add or node.is_Mul or isinstance(node, sympy.Max)):
        return None
    parts = [_evident(x, may_vanish) or ANY for x in node.args]
    if node.is_Mul:
        return None if ANY in parts else _product(parts)
    if all(x <= NEVER_NEGATIVE for x in parts):
        return POSITIVE if POSITIVE in parts else NEVER_NEGATIVE
    return None


@lru_cache(maxsize=20_000)
def length(node: Expr) -> int:
    """The number of operations in it."""
    return sum(map(length, node.args)) + max(len(node.args) - 1, 0)


def _of_power(base: Signs, exponent: Expr) -> Signs | None:
    return base if base == POSITIVE or (base <= NEVER_NEGATIVE and exponent.is_positive) else None


def _product(factors: Iterable[Signs]) -> Signs:
    found = POSITIVE
    for signs in factors:
        found = frozenset(x * y for x in found for y in signs)
    return found


class SignedRing(Ring):
    """A ring of expressions that are already in the symbols of a chart, and their signs."""

    def __init__(self, chart: Chart, *expressions: Expr) -> None:
        self._left = [x for x in chart.left if length(x.gap) <= MAX_COMPARED]
        super().__init__(*expressions, *(x.gap for x in self._left))
        self._signs = {x: _letter_signs(x, replace(chart, swap={}, left=())) for x in self.letters}

    def signs(self, ratio: Ratio) -> Signs:
        """Where the ratio is defined."""
        return _product([self._of(ratio.top), self._of(ratio.bottom) - ZERO or ANY])

    def _of(self, polynomial: Polynomial) -> Signs:
        found = self._by_coefficients(polynomial)
        found = self._by_conditions(polynomial) if found == ANY else found
        degrees = self.degrees(polynomial) if found == ANY else {}
        if squared := [x for x in degrees if is_square_root(x) and degrees[x] > 1]:
            return self._with_root(polynomial, max(squared, key=sympy.count_ops))
        is_real = not any(x.is_Pow and self._signs[x] == ANY for x in degrees)
        if degrees and is_real and len(polynomial) <= MAX_FACTORED:
            number, factors = factors_of(polynomial)
            signs = [POSITIVE if number > 0 else NEGATIVE]
            for factor, power in factors:
                signs.append(frozenset(x**power for x in self._of_factor(factor)))
            return _product(signs)
        return found

    def _by_coefficients(self, polynomial: Polynomial) -> Signs:
        if polynomial.is_zero():
            return ZERO
        numbers, held = polynomial.coeffs(), self.degrees(polynomial)
        if min(numbers) < 0 < max(numbers) or any(self._signs[x] == ANY for x in held):
            return ANY
        zeros = {self.letters.index(x): 0 for x in held if 0 in self._signs[x]}
        may_vanish = zeros and polynomial.subs(zeros).is_zero()
        return frozenset([1 if numbers[0] > 0 else -1, *([0] if may_vanish else [])])

    def _by_conditions(self, polynomial: Polynomial) -> Signs:
        """It may be a multiple of one that is left over."""
        for condition in self._left:
            rest = self.ratio(condition.gap) / self.whole(polynomial)
            signs = _product(map(self._by_coefficients, (rest.top, rest.bottom)))
            if signs in (POSITIVE, NEGATIVE):
                return _product([signs, condition.signs])
        return ANY

    def _of_factor(self, factor: Polynomial) -> Signs:
        if (found := self._by_coefficients(factor)) != ANY:
            return found
        if (found := self._by_conditions(factor)) != ANY:
            return found
        degrees = self.degrees(factor)
        if roots := [x for x in degrees if is_square_root(x)]:
            return self._with_root(factor, max(roots, key=sympy.count_ops))
        for letter in (x for x in degrees if degrees[x] == 2 and len(factor) <= MAX_WRITTEN):
            c, b, a = self.coefficients(factor, letter)  # a parabola with no real root
            if self._by_coefficients((self.whole(4) * a * c - b * b).top) == POSITIVE:
                return self._by_coefficients(a.top) - ZERO
        return ANY

    def _with_root(self, polynomial: Polynomial, root: Expr) -> Signs:
        """It is a + b*root. If a and b disagree, the one with the larger square decides."""
        square, parts = self.ratio(root.base), [self.whole(0), self.whole(0)]
        for power, coefficient in enumerate(self.coefficients(polynomial, root)):
            for _ in range(power // 2):
                coefficient *= square
            parts[power % 2] += coefficient
        a, b = parts
        if not b or self._signs[root] == ANY:
            return ANY if b else self.signs(a)
        first, second = self.signs(a), _product([self.signs(b), self._signs[root]])
        for side in (NEVER_NEGATIVE, NEVER_POSITIVE):
            if first | second <= side:
                return side if 0 in first & second else side - ZERO
        excess = self.signs(a * a - b * b * square)
        if excess in (POSITIVE, NEGATIVE):
            return (first if excess == POSITIVE else second) - ZERO
        is_opposed = _product([first, second]) == NEGATIVE
        return _product([first, excess]) if is_opposed else ANY


def _letter_signs(letter: Expr, chart: Chart) -> Signs:
    if found := _evident(letter, chart.may_vanish):
        return found
    if isinstance(letter, sympy.Abs):
        return frozenset(map(abs, chart.signs(letter.args[0])))
    return (letter.is_Pow and _of_power(chart.signs(letter.base), letter.exp)) or ANY


def is_power_of_a_root(node: Expr) -> bool:
    return bool(node.is_Pow and node.exp.is_Rational and node.exp.q == 2)


@lru_cache(maxsize=4096)
def with_plain_roots(expression: Expr) -> Expr:
    """Each square root in one form, so that equal roots are the same letter."""

    def plain_root(power: Expr) -> Expr:
        ring = SignedRing(Chart(), power.base)
        ratio = ring.ratio(power.base)
        number, factors = factors_of(ratio.top * ratio.bottom)
        outside, inside = sympy.S.One, ring.whole(number)
        for factor, times in factors:
            pairs = times // 2 if ring.signs(ring.whole(factor)) == POSITIVE else 0
            outside *= ring.expression(factor) ** pairs
            inside *= ring.whole(factor ** (times - 2 * pairs))
        if ring.signs(ring.whole(ratio.bottom)) != POSITIVE or not ratio:
            return power
        whole, _ = sympy.sqrt(abs(number)).as_coeff_Mul()
        root = sympy.sqrt(ring.expression(inside.top / int(whole) ** 2))
        return (whole * outside * root / ring.expression(ratio.bottom)) ** power.exp.p

    with suppress(NoClosedFormError):
        return expression.replace(is_power_of_a_root, plain_root)
    return expression


def without_roots(condition: Condition) -> Condition:
    """The same condition between powers, if the roots are factors of two positive sides."""
    factors = [x for side in condition[:2] for x in sympy.Mul.make_args(side)]
    exponents = [factor.as_base_exp()[1] for factor in factors]
    power = sympy.ilcm(1, 1, *(x.q for x in exponents if x.is_Rational))
    pairs = zip(factors, exponents, strict=True)
    others = (x for x, exponent in pairs if not exponent.is_Rational or exponent.is_Integer)
    if power > 1 and all(Chart().signs(x) <= NEVER_NEGATIVE for x in others):
        return Condition(condition.larger**power, condition.smaller**power, condition.signs)
    return condition
