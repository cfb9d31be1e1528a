"""Volterra's function, the sum of c x* g(x/x*) over the states, where g(z) = z - 1 - ln z.

If a term of x' is f at the equilibrium and f*m elsewhere, then it adds c f (g(m) - g(m x*/x)) to
the derivative. So the derivative is a sum of terms a*g(m), and we look for weights that leave no
a positive. In each m, a state stands for its ratio x/x*.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy
from scipy.optimize import linprog
from sympy import Expr, Matrix, Symbol

from hivlib.analysis.polynomials import Ring, solved_rows
from hivlib.analysis.rate_terms import split_terms
from hivlib.analysis.regions import Region
from hivlib.analysis.signs import NEVER_NEGATIVE, POSITIVE, ZERO
from hivlib.claims.domain import star
from hivlib.claims.proofs.linearisation import Rates, require
from hivlib.claims.search import Space
from hivlib.errors import NoClosedFormError
from hivlib.model.numeric import derivative, evaluate_all

TRIALS = 3
SMALL = 5  # states, up to which the weights are short as they come
Sum = dict[Expr, Expr]  # the coefficient of g(m), for each m


@dataclass(frozen=True)
class Volterra:
    """For these `rates`, at an equilibrium whose letters obey the conditions of `region`."""

    rates: Rates
    region: Region

    @cached_property
    def _shapes(self) -> dict[Expr, Symbol]:
        """A letter for each factor such as I/(1 + a*I), as a ratio to its value at rest."""
        return {}

    def _at_rest(self, expression: Expr) -> Expr:
        return expression.xreplace({x: star(x) for x in self.rates})

    def _in_ratios(self, expression: Expr) -> Expr:
        return expression.xreplace({x: x * star(x) for x in self.rates})

    def _ratio(self, term: Expr) -> Expr:
        parts: dict[frozenset[Symbol], Expr] = defaultdict(lambda: sympy.S.One)
        for factor in sympy.Mul.make_args(term.as_independent(*self.rates, as_Add=False)[1]):
            parts[frozenset(factor.free_symbols & {*self.rates})] *= factor
        letters = (
            x if x.as_base_exp()[0] in self.rates or x == 1 else self._letter(x)
            for x in parts.values()
        )
        return sympy.Mul(*letters)

    def _letter(self, shape: Expr) -> Symbol:
        require(self.region.has_sign(shape, POSITIVE), "a factor of a rate may be negative")
        return self._shapes.setdefault(shape, Symbol(f"w[{len(self._shapes)}]"))

    def change(self, weights: Mapping[Symbol, Expr]) -> Sum:
        found: Sum = defaultdict(lambda: sympy.S.Zero)
        for state, weight in weights.items():
            for term in split_terms(self.rates[state]):
                ratio, size = self._ratio(term), weight * self._at_rest(term)
                found[ratio] += size
                found[ratio / state] -= size
        found.pop(sympy.S.One, None)
        return dict(found)

    def _known_sums(self, ratios: list[Expr]) -> Iterator[tuple[Sum, Expr]]:
        """Sums that are never negative, each with a formula that is zero where the sum is."""
        for shape, letter in self._shapes.items():
            state, *others = shape.free_symbols & {*self.rates}
            slopes = derivative(shape, state), -derivative(shape / state, state)
            if not others and all(self.region.has_sign(x, NEVER_NEGATIVE) for x in slopes):
                yield {state: 1, letter: -1}, state - letter  # the letter lies between 1 and x/x*
        for first, second in itertools.combinations([sympy.S.One, *ratios], 2):
            for middle in (x for x in ratios if x**2 == first * second):
                yield {first: 1, second: 1, middle: -2}, first - second

    def certificate(
        self, change: Sum, unknowns: list[Symbol]
    ) -> Iterator[tuple[Rates, list[Expr]]]:
        """Positive values of the unknowns that make the sum never positive.

        With them come formulas that are zero wherever the sum is.
        """
        known = list(self._known_sums(list(change)))
        ratios = list(dict.fromkeys([*change, *(x for part, _ in known for x in part if x != 1)]))
        matrix = Matrix([change.get(x, 0) for x in ratios]).jacobian(unknowns)
        for part, _ in known:
            matrix = matrix.row_join(Matrix([part.get(x, 0) for x in ratios]))
        for solution in self._solutions(matrix, len(unknowns)):
            weights, multiples = solution[: len(unknowns)], solution[len(unknowns) :]
            if not all(self.region.has_sign(x, POSITIVE) for x in weights):
                continue
            sizes = [*(-matrix * Matrix(solution)), *multiples]
            signs = [self.region.signs(x) for x in sizes]
            if all(x <= NEVER_NEGATIVE for x in signs):
                formulas = [*(ratio - 1 for ratio in ratios), *(formula for _, formula in known)]
                vanishing = [x for x, sign in zip(formulas, signs, strict=True) if sign == POSITIVE]
                yield dict(zip(unknowns, weights, strict=True)), vanishing

    def _solutions(self, matrix: Matrix, weights: int) -> Iterator[list[Expr]]:
        """A linear programme at one trial shows which rows and multiples must be exactly zero."""
        symbols = matrix.free_symbols.union(*(x.symbols for x in self.region.conditions))
        space = Space(self.region, dict.fromkeys(sorted(map(str, symbols)), 1.0))
        sizes = matrix.applyfunc(lambda x: sympy.Add(*map(sympy.Abs, sympy.Add.make_args(x))))
        for logs in itertools.islice(space.scattered(), TRIALS):
            point = {name: x[0] for name, x in space.points(logs[None]).items()}
            rows, gross = (evaluate_all(x, point).reshape(matrix.shape) for x in (matrix, sizes))
            rows[abs(rows) < 1e-12 * gross] = 0
            rows /= abs(rows).max(axis=1, keepdims=True) + 1e-300
            bounds = [(1, None)] * weights + [(0, None)] * (matrix.cols - weights)
            best = linprog(np.ones(matrix.cols), rows, np.zeros(matrix.rows), bounds=bounds)
            if not best.success:
                return
            unused = np.flatnonzero(best.x < 1e-9).tolist()
            chosen, numbers = sympy.eye(matrix.cols)[unused, :], np.eye(matrix.cols)[unused]
            tight = np.flatnonzero(abs(rows @ best.x) <= 1e-7 * (abs(rows) @ best.x))
            # Only independent rows, and the simplest, since the others may agree only at rest.
            for row in sorted(tight.tolist(), key=lambda x: sympy.count_ops(matrix[x, :])):
                more = np.vstack([numbers, rows[row]])
                if np.linalg.matrix_rank(more, tol=1e-9) == len(more):
                    chosen, numbers = chosen.col_join(matrix[row, :]), more
            chosen = chosen.xreplace(self._at_equilibrium) if weights > SMALL else chosen
            yield _null_vector(chosen, best.x)

    @cached_property
    def _at_equilibrium(self) -> Mapping[Expr, Expr]:
        """The equalities solved for some letters, if that is simple. It keeps the weights short."""
        chart = Region(x for x in self.region.conditions if x.signs == ZERO).best_chart()
        return {} if chart.origins or chart.left else chart.swap

    def require_only_the_equilibrium(self, vanishing: list[Expr]) -> None:
        """LaSalle's step: where these formulas stay zero, every ratio is 1."""
        meanings = {
            x: self._in_ratios(shape) / self._at_rest(shape) for shape, x in self._shapes.items()
        }
        equations = [formula.xreplace(meanings) for formula in vanishing]
        ratios = {x: x for x in self.rates}
        chart = self.region.best_chart()
        for _ in self.rates:
            for equation in equations:
                factors = chart.open_factors(equation.xreplace(ratios))
                if len(factors) == 1 and (solved := self._solved(factors[0])):
                    ratios = {x: ratio.xreplace(solved) for x, ratio in ratios.items()}
                    speeds = (self._in_ratios(x) / star(y) for y, x in self.rates.items())
                    slopes = (derivative(factors[0], x) for x in self.rates)
                    equations.append(sympy.Add(*map(sympy.Mul, slopes, speeds)))
                    break
        require({*ratios.values()} == {1}, "LaSalle's step was not shown")

    def _solved(self, equation: Expr) -> Rates:
        """An equation such as x*y - z = 0, solved for a ratio."""
        if len(equation.args) == 2 and equation.free_symbols <= {*self.rates}:
            for state in (x for x in self.rates if sympy.degree(equation, x) == 1):
                return {state: -equation.xreplace({state: 0}) / equation.diff(state)}
        return {}


def _null_vector(matrix: Matrix, near: np.ndarray) -> list[Expr]:
    """One whose first entry is 1. Entries that the matrix leaves free are as in `near`."""
    ring = Ring(*matrix.values())
    # In reverse, so that it is the first entry that stays free.
    solved = solved_rows([row[::-1] for row in ring.rows(matrix)])
    sizes = [sympy.Rational(f"{x / near[0]:.9g}") for x in near[::-1]]
    free = [column for column in range(matrix.cols) if column not in solved]
    for column, row in solved.items():
        terms = (row[x] * ring.ratio(sizes[x]) for x in free)
        sizes[column] = ring.factored(-sum(terms, start=ring.whole(0)))
    return sizes[::-1]


def by_volterra(rates: Rates, region: Region) -> Expr:
    """A function that falls along every positive solution but the equilibrium."""
    volterra = Volterra(rates, region)
    unknowns = {state: Symbol(f"c[{state}]") for state in rates}
    failure = NoClosedFormError(
        "no weights make each term of a Volterra function's derivative fall"
    )
    for weights, vanishing in volterra.certificate(volterra.change(unknowns), [*unknowns.values()]):
        try:
            volterra.require_only_the_equilibrium(vanishing)
        except NoClosedFormError as error:
            failure = error
        else:
            return sum(weights[c] * (x - star(x) * sympy.log(x)) for x, c in unknowns.items())
    raise failure
