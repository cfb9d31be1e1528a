"""Exact arithmetic on ratios of polynomials, by FLINT, which is far quicker at it than SymPy."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import flint
import sympy

from hivlib.errors import NoClosedFormError
from hivlib.language import message

Polynomial = Any  # a flint.fmpz_mpoly
# No time limit can interrupt FLINT, so we limit the size of what we give it.
MAX_TERMS = 300_000
MAX_PRODUCTS = 30_000_000  # pairs of terms in one multiplication
MAX_DEGREE = 1000


def _times(first: Polynomial, second: Polynomial) -> Polynomial:
    degree = first.total_degree() + second.total_degree()
    is_small = len(first) * len(second) <= MAX_PRODUCTS and degree <= MAX_DEGREE
    if not is_small or len(product := first * second) > MAX_TERMS:
        raise NoClosedFormError(
            message("the algebra passes our limit of {limit:,} terms", limit=MAX_TERMS)
        )
    return product


def factors_of(polynomial: Polynomial) -> tuple[int, list[tuple[Polynomial, int]]]:
    """A number, and the irreducible factors with their powers."""
    try:
        number, factors = polynomial.factor()
    except OverflowError:  # python-flint 0.9 cannot sort factors with long integer coefficients
        whole = polynomial.context()
        rational = flint.fmpq_mpoly_ctx.get(whole.names(), "lex")
        number, factors = flint.fmpq_mpoly(polynomial, rational).factor()
        factors = [(whole.from_dict({k: v.p for k, v in x.terms()}), n) for x, n in factors]
    return int(number), [(factor, int(power)) for factor, power in factors]


@dataclass(frozen=True)
class Ratio:
    """Two polynomials with no common factor."""

    top: Polynomial
    bottom: Polynomial

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __neg__(self) -> "Ratio":
        return Ratio(-self.top, self.bottom)

    def __add__(self, other: "Ratio") -> "Ratio":
        shared = self.bottom.gcd(other.bottom)
        mine, others = self.bottom / shared, other.bottom / shared
        top = _times(self.top, others) + _times(other.top, mine)
        common = top.gcd(shared)  # nothing else can cancel
        return Ratio(top / common, _times(mine, other.bottom / common))

    def __sub__(self, other: "Ratio") -> "Ratio":
        return self + -other

    def __mul__(self, other: "Ratio") -> "Ratio":
        first, second = self.top.gcd(other.bottom), other.top.gcd(self.bottom)
        top = _times(self.top / first, other.top / second)
        return Ratio(top, _times(self.bottom / second, other.bottom / first))

    def __truediv__(self, other: "Ratio") -> "Ratio":
        if not other:
            raise NoClosedFormError("the algebra divides by zero")
        return self * Ratio(other.bottom, other.top)


class Ring:
    """The ratios of polynomials in the symbols of some expressions.

    Any other part, such as a root or an exponential, is one more of the `letters`.
    """

    def __init__(self, *expressions: sympy.Expr) -> None:
        self._known: dict[sympy.Expr, Ratio] = {}
        found = {letter for expression in expressions for letter in _letters(expression)}
        self.letters = sorted(found, key=sympy.default_sort_key)
        self._context = flint.fmpz_mpoly_ctx.get(("x", max(len(found), 1)), "lex")
        self._known.update(zip(self.letters, map(self.whole, self._context.gens()), strict=False))

    def whole(self, polynomial: Polynomial | int) -> Ratio:
        one = self._context.constant(1)
        return Ratio(one * polynomial, one)

    def ratio(self, node: sympy.Expr) -> Ratio:
        if node not in self._known:
            self._known[node] = self._converted(node)
        return self._known[node]

    def _converted(self, node: sympy.Expr) -> Ratio:
        if node.is_Rational or node.is_Float:
            number = sympy.Rational(str(node)) if node.is_Float else node
            return self.whole(int(number.p)) / self.whole(int(number.q))
        if node.is_Add:
            return sum(map(self.ratio, node.args), start=self.whole(0))
        if node.is_Mul:
            factors = list(map(self.ratio, node.args))
        else:
            base, power = _as_power(node)
            factor = self.ratio(base) if power > 0 else self.whole(1) / self.ratio(base)
            factors = [factor] * abs(power)
        return math.prod(factors, start=self.whole(1))

    def expression(self, polynomial: Polynomial) -> sympy.Expr:
        """The polynomial, multiplied out."""
        terms = []
        for powers, number in polynomial.terms():
            factors = (x ** int(n) for x, n in zip(self.letters, powers, strict=False) if n)
            terms.append(sympy.Mul(int(number), *factors))
        return sympy.Add(*terms)

    def factored(self, ratio: Ratio) -> sympy.Expr:
        """The ratio as a product of irreducible factors."""
        (above, tops), (below, bottoms) = factors_of(ratio.top), factors_of(ratio.bottom)
        factors = []
        for factor, power in [*tops, *((x, -n) for x, n in bottoms)]:
            if above * below < 0 and power % 2 and min(factor.coeffs()) < 0:
                above, factor = -above, -factor  # b - a reads better than -(a - b)
            factors.append(self.expression(factor) ** power)
        return sympy.Mul(sympy.Rational(above, below), *factors)

    def coefficients(self, polynomial: Polynomial, letter: sympy.Expr) -> list[Ratio]:
        """Those of the powers of one letter, the constant term first."""
        index, found = self.letters.index(letter), []
        while not polynomial.is_zero():
            constant = polynomial.subs({index: 0})
            found.append(self.whole(constant))
            polynomial = (polynomial - constant) / self.ratio(letter).top
        return found

    def degrees(self, polynomial: Polynomial) -> dict[sympy.Expr, int]:
        """The degree in each letter that it holds."""
        pairs = zip(self.letters, polynomial.degrees(), strict=False)
        return {letter: int(degree) for letter, degree in pairs if degree > 0}

    def rows(self, matrix: sympy.Matrix) -> list[list[Ratio]]:
        return [list(map(self.ratio, row)) for row in matrix.tolist()]


def _as_power(node: sympy.Expr) -> tuple[sympy.Expr, int]:
    """The node as a whole power of a base. For x^(3/2), that base is the root of x."""
    if node.is_Pow and node.exp.is_Rational and abs(node.exp.p) <= MAX_DEGREE:
        exponent = sympy.Rational(1, node.exp.q)
        base = node.base if exponent == 1 else sympy.Pow(node.base, exponent, evaluate=False)
        return base, int(node.exp.p)
    return node, 1


@lru_cache(maxsize=20_000)
def _letters(node: sympy.Expr) -> frozenset[sympy.Expr]:
    if node.is_Rational or node.is_Float:
        return frozenset()
    if node.is_Add or node.is_Mul:
        return frozenset().union(*map(_letters, node.args))
    base, power = _as_power(node)
    if (base, power) != (node, 1):
        return _letters(base)
    return frozenset([node]) | (_letters(node.base) if is_square_root(node) else frozenset())


def is_square_root(node: sympy.Expr) -> bool:
    return bool(node.is_Pow and node.exp == sympy.S.Half)


def factored(expression: sympy.Expr) -> sympy.Expr:
    """The expression with common factors cancelled, as a product of irreducible factors."""
    ring = Ring(expression)
    return ring.factored(ring.ratio(expression))


def pivots(rows: Sequence[Sequence[Ratio]]) -> Iterator[Ratio]:
    """Those of Gauss's elimination. The product of the first k is the leading minor of size k."""
    while rows:
        (pivot, *first), *others = rows
        yield pivot
        rows = [_less(row, first, head / pivot) if head else row for head, *row in others]


def determinant(rows: Sequence[Sequence[Ratio]]) -> Ratio:
    """By elimination, each time with the shortest pivot of the first column."""
    sizes = [len(row[0].top) or math.inf for row in rows]
    index = sizes.index(min(sizes))
    (pivot, *first), others = rows[index], [*rows[:index], *rows[index + 1 :]]
    if not others or not pivot:
        return pivot
    rest = determinant([_less(row, first, head / pivot) for head, *row in others])
    return -pivot * rest if index % 2 else pivot * rest


def _less(row: Sequence[Ratio], other: Sequence[Ratio], multiple: Ratio) -> list[Ratio]:
    return [x - multiple * y if y else x for x, y in zip(row, other, strict=True)]


def solved_rows(rows: Sequence[Sequence[Ratio]]) -> dict[int, list[Ratio]]:
    """The reduced echelon form of a matrix: each row under the column in which it leads."""
    found: dict[int, list[Ratio]] = {}
    for row in rows:
        for column, other in found.items():
            row = _less(row, other, row[column])
        if any(row):
            column = next(index for index, entry in enumerate(row) if entry)
            new = [entry / row[column] for entry in row]
            found = {x: _less(other, new, other[column]) for x, other in found.items()}
            found[column] = new
    return found
