"""A model near its disease-free state, for all the parameters of a domain."""

from collections.abc import Collection, Iterable
from contextlib import suppress
from functools import cached_property

import numpy as np
import sympy
from sympy import Expr, Matrix, Symbol

from hivlib import analysis
from hivlib.analysis.conservation import running_counts
from hivlib.analysis.regions import Region
from hivlib.analysis.reproduction import cycles
from hivlib.analysis.signs import (
    ANY,
    NEGATIVE,
    NEVER_NEGATIVE,
    ZERO,
    Condition,
    Signs,
    without_roots,
)
from hivlib.claims.domain import R0
from hivlib.claims.our_side import InSymbols, Place
from hivlib.claims.proofs.linear import growth, jacobian_at_fixed_totals
from hivlib.errors import HivlibError, NoClosedFormError
from hivlib.language import message
from hivlib.model.numeric import jacobian_of

Rates = dict[Symbol, Expr]
DOES_NOT_APPLY = message("this argument does not apply")


def require(condition: object, otherwise: str = DOES_NOT_APPLY) -> None:
    if not condition:
        raise NoClosedFormError(otherwise)


def zeros(states: Iterable[Symbol]) -> dict[Symbol, Expr]:
    return dict.fromkeys(states, sympy.S.Zero)


class Linearisation:
    """Running counts are left out. Each property raises NoClosedFormError unless it is proved."""

    def __init__(self, side: InSymbols) -> None:
        self.side, self.model = side.in_symbols.at(Place("disease-free")), side.model
        require(not self.model.system.depends_on_time, "the rates depend on time")
        counts = running_counts(self.model)
        self.rates = {Symbol(x): v for x, v in self.model.equations.items() if x not in counts}
        self.states, self.parameters = list(self.rates), side.parameter_region
        self.infected = list(map(Symbol, self.model.infected))
        self.healthy = [state for state in self.states if state not in self.infected]
        self.conserved = [(x, side.started(x)) for x in analysis.conserved_totals(self.model)]
        changes = (self.change(total) for total, _ in self.conserved)
        require(all(self.has_sign(x, ZERO) for x in changes), "a total is not always constant")

    def region(self, *conditions: Condition, positive: Collection[Symbol] | None = None) -> Region:
        """With every state positive, unless only some are named.

        An inequality that allows equality extends from there to the edges, by continuity.
        """
        may_vanish = () if positive is None else {*self.states} - {*positive}
        return self.parameters.roughly().given(*conditions, may_vanish=may_vanish)

    def has_sign(self, expression: Expr, wanted: Signs, *conditions: Condition) -> bool:
        return self.region(*conditions).has_sign(expression, wanted)

    def change(self, function: Expr) -> Expr:
        """The derivative along a solution."""
        return self.model.system.rate_of(function)

    @cached_property
    def rest(self) -> Rates:
        """The disease-free state. Nobody is infected from outside, or from another state."""
        point = {Symbol(name): value for name, value in self.side.state.items()}
        changes = [rate.xreplace(point) for rate in self.rates.values()]
        changes += [self.rates[x].xreplace(zeros(self.infected)) for x in self.infected]
        require(all(self.has_sign(x, ZERO) for x in changes), "no state is always free of disease")
        return point

    @cached_property
    def linearised(self) -> Matrix:
        """F - V, in which no infected state lowers the growth of another."""
        matrix = jacobian_of([self.rates[x] for x in self.infected], self.infected)
        matrix = matrix.xreplace(self.rest)
        require(self.has_no_negative_coupling(matrix), "one infected state may lower another")
        return matrix

    def has_no_negative_coupling(self, matrix: Matrix) -> bool:
        couplings = (x for (row, column), x in matrix.todok().items() if row != column)
        return all(self.has_sign(x, NEVER_NEGATIVE) for x in couplings)

    @cached_property
    def generations(self) -> tuple[Matrix, Matrix]:
        """F and V, if they are as the theorem of van den Driessche and Watmough needs them."""
        F, V = self.side.births_and_transitions
        require(all(self.has_sign(x, NEVER_NEGATIVE) for x in F.values()), "F may be negative")
        is_transient = self.has_no_negative_coupling(-V) and growth(-V, self.region()) == NEGATIVE
        require(is_transient and self.linearised.rows, "some infected people may never leave")
        return F, V

    @cached_property
    def cycles(self) -> list[list[Symbol]]:
        """The groups of infected states that pass infection round to themselves."""
        F, V = (np.array(matrix) != 0 for matrix in self.generations)
        return [[self.infected[index] for index in group] for group in cycles(F, V)]

    def threshold(self, region: Region) -> Signs:
        """The signs of R0 - 1, which are those of the growth of a small infection."""
        found, domain = ANY, self.side.domain
        with suppress(HivlibError):
            require(self.generations)
            stated = (x for x in (*domain.equalities, *domain.inequalities) if x.symbols == {R0})
            found = Region(stated).signs(R0 - 1) if domain.uses_r0 else ANY
            if found == ANY:
                found = region.signs(without_roots(Condition(self.side.r0, sympy.S.One)).gap)
        return growth(self.linearised, region) if found == ANY else found

    @cached_property
    def healthy_growth(self) -> Signs:
        matrix = jacobian_at_fixed_totals(self.model, self.healthy) if self.healthy else Matrix()
        return growth(matrix.xreplace(self.rest), self.region())
