"""What is true of every solution of a model: where it stays, and where it is in the limit.

"In the limit" means on each solution that is bounded both forwards and backwards in time.
"""

from collections.abc import Collection, Iterable
from contextlib import suppress
from functools import cached_property

import numpy as np
import sympy
from sympy import Expr, Matrix, Symbol

from hivlib import analysis
from hivlib.analysis.conservation import running_counts
from hivlib.analysis.polynomials import factored
from hivlib.analysis.rate_terms import split_terms
from hivlib.analysis.regions import Region
from hivlib.analysis.reproduction import cycles
from hivlib.analysis.signs import (
    ANY,
    NEGATIVE,
    NEVER_NEGATIVE,
    NEVER_POSITIVE,
    POSITIVE,
    ZERO,
    Condition,
    Signs,
    without_roots,
)
from hivlib.claims.bounds import Total, settling_totals, upstream
from hivlib.claims.domain import R0
from hivlib.claims.our_side import InSymbols, Place
from hivlib.claims.proofs.linear import growth, jacobian_at_fixed_totals
from hivlib.errors import HivlibError, NoClosedFormError
from hivlib.model.numeric import derivative, jacobian_of
from hivlib.model.printing import plain

Rates = dict[Symbol, Expr]


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise NoClosedFormError(otherwise)


def zeros(states: Iterable[Symbol]) -> dict[Symbol, Expr]:
    return dict.fromkeys(states, sympy.S.Zero)


class Setting:
    """A model without its running counts, for all the parameters of a domain."""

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

    def change(self, function: Expr, rates: Rates | None = None) -> Expr:
        """The derivative along a solution."""
        rates = self.rates if rates is None else rates
        return sympy.Add(*(derivative(function, x) * rate for x, rate in rates.items()))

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
        require(self._has_no_negative_coupling(matrix), "one infected state may lower another")
        return matrix

    def _has_no_negative_coupling(self, matrix: Matrix) -> bool:
        couplings = (x for (row, column), x in matrix.todok().items() if row != column)
        return all(self.has_sign(x, NEVER_NEGATIVE) for x in couplings)

    @cached_property
    def generations(self) -> tuple[Matrix, Matrix]:
        """F and V, if they are as the theorem of van den Driessche and Watmough needs them."""
        F, V = self.side.births_and_transitions
        require(all(self.has_sign(x, NEVER_NEGATIVE) for x in F.values()), "F may be negative")
        is_transient = self._has_no_negative_coupling(-V) and growth(-V, self.region()) == NEGATIVE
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
            require(self.generations, "")
            stated = (x for x in (*domain.equalities, *domain.inequalities) if x.symbols == {R0})
            found = Region(stated).signs(R0 - 1)
            if found == ANY:
                found = region.signs(without_roots(Condition(self.side.r0, sympy.S.One)).gap)
        return growth(self.linearised, region) if found == ANY else found

    @cached_property
    def healthy_growth(self) -> Signs:
        matrix = jacobian_at_fixed_totals(self.model, self.healthy) if self.healthy else Matrix()
        return growth(matrix.xreplace(self.rest), self.region())

    @cached_property
    def invariant_bounds(self) -> list[Condition]:
        """Those bounds on the states, such as x <= 1, that no solution can cross."""
        kept = list(self.side.domain.state_bounds)
        for bound in kept * 2:  # each may rest on the others
            face = [x._replace(signs=ZERO) if x == bound else x for x in kept]
            if bound in kept and not self.has_sign(self.change(bound.gap), NEVER_NEGATIVE, *face):
                kept = [x for x in kept if x != bound]
        faces = ((x, [y._replace(signs=ZERO) if y == x else y for y in kept]) for x in kept)
        holds = all(self.has_sign(self.change(x.gap), NEVER_NEGATIVE, *face) for x, face in faces)
        return kept if holds else []

    @cached_property
    def space(self) -> list[Condition]:
        """The bounds that the solutions obey. Within them, no state can become negative.

        If the invariant ones are not enough, we cover only the solutions with no negative flow.
        """
        for bounds in (self.invariant_bounds, self.side.domain.state_bounds):
            if all(self._inflow(x, bounds, None, NEVER_NEGATIVE) for x in self.states):
                self._require_smooth(bounds)
                return bounds
        raise NoClosedFormError("a state may become negative")

    def _inflow(
        self, state: Symbol, bounds: list[Condition], positive: set[Symbol] | None, wanted: Signs
    ) -> bool:
        """Whether the rate of a state has the wanted sign when that state is empty."""
        empty = zeros([state])
        region = self.region(*(x.replaced(empty) for x in bounds), positive=positive)
        return region.has_sign(self.rates[state].xreplace(empty), wanted)

    def made_positive(self, seeds: Iterable[Symbol], bounds: list[Condition]) -> set[Symbol]:
        """The states that are positive at all later times, if `seeds` are positive at the start."""
        found = set(seeds)
        while more := {
            x for x in self.states if x not in found and self._inflow(x, bounds, found, POSITIVE)
        }:
            found |= more
        return found

    def _require_smooth(self, bounds: list[Condition]) -> None:
        rates = sympy.Tuple(*self.rates.values()).xreplace(dict(self.totals))
        calls = (
            x for x in rates.atoms(sympy.Function, sympy.Max, sympy.Min) if x.has(*self.states)
        )
        require(all(isinstance(x, sympy.exp) for x in calls), "a rate is not smooth at every state")
        powers = [x for x in rates.atoms(sympy.Pow) if x.base.has(*self.states)]
        powers = [x for x in powers if not (x.exp.is_Integer and x.exp > 0)]
        positive = self.made_positive((), bounds) if powers else ()
        for power in powers:
            is_smooth = self.region(*bounds, positive=positive).has_sign(power.base, POSITIVE)
            require(is_smooth, f"{plain(power)} is not smooth at every state")

    @cached_property
    def totals(self) -> list[Total]:
        """Each total that has one size in the limit."""
        settling = settling_totals(self.model)
        supplies = (self.change(total).xreplace(zeros(self.states)) for total, _ in settling)
        return self.conserved + [
            (total, size)
            for (total, size), supply in zip(settling, supplies, strict=True)
            if self.has_sign(size, POSITIVE) and self.has_sign(supply, POSITIVE)
        ]

    @cached_property
    def ceilings(self) -> list[Total]:
        """States and totals that in the limit are at most what they are without disease."""
        found = []
        for state in (x for x in self.healthy if self.has_sign(self.rest[x], POSITIVE)):
            if self._is_under_its_healthy_course(state):
                found.append((state, self.rest[state]))
            for total in dict.fromkeys([state, upstream(self.model, state)]):
                size = factored(total.xreplace(self.rest))
                # The total is at most a solution of z' = g(z), which falls above that size.
                alone = self.change(total).xreplace(
                    zeros(total.free_symbols - {state} | {*self.infected})
                )
                if not alone.has(*{*self.states} - {state}) and (
                    self.has_sign(
                        alone.xreplace({state: total}) - self.change(total),
                        NEVER_NEGATIVE,
                        *self.space,
                    )
                    and self.has_sign(alone, NEGATIVE, Condition(state, size))
                ):
                    found.append((total, size))
        return list(dict(found).items())

    def _is_under_its_healthy_course(self, state: Symbol) -> bool:
        """By comparison with stable linear equations in which the states only feed each other."""
        empty = zeros(x for x in self.states if self.rest[x] == 0)
        group = [state]
        for member in group:  # grows as it is read
            used = self.rates[member].xreplace(empty).free_symbols
            group += [x for x in self.states if x in used and x not in group]
        healthy = [self.rates[x].xreplace(empty) for x in group]
        matrix = jacobian_of(healthy, group)
        gaps = (rate - self.rates[x] for x, rate in zip(group, healthy, strict=True))
        return (
            not matrix.has(*self.states)
            and all(self.has_sign(gap, NEVER_NEGATIVE, *self.space) for gap in gaps)
            and self._has_no_negative_coupling(matrix)
            and growth(matrix, self.region()) == NEGATIVE
        )

    @cached_property
    def limits(self) -> list[Condition]:
        """Everything that the states obey in the limit."""
        sizes = dict(self.totals)
        found = [Condition(total, size, ZERO) for total, size in self.totals]
        found += [Condition(y, x, NEVER_NEGATIVE) for x, y in self.ceilings if x not in sizes]
        return self.space + found

    def require_bounded(self) -> None:
        """Totals obey N' <= C - d*N, where C may depend on states already known to be bounded."""
        capped = [total for total, _ in self.totals] + [bound.smaller for bound in self.space]
        unbounded = {*self.states}.difference(*map(self._weighed, capped))
        with suppress(NoClosedFormError):
            unbounded = unbounded.difference(*(x.free_symbols for x, _ in self.ceilings))
        groups = [*dict.fromkeys(upstream(self.model, x) for x in self.states), *self.states]
        for total in groups * len(self.states):  # one bound can give another
            if (new := total.free_symbols & unbounded) and self._falls(total, new, unbounded):
                unbounded -= new
        require(not unbounded, "solutions are not shown to be bounded")

    def _weighed(self, total: Expr) -> set[Symbol]:
        """The states of a sum in which each has a positive weight."""
        weights = {x: derivative(total, x) for x in self.states if total.has(x)}
        is_plain = all(
            not x.has(*self.states) and self.has_sign(x, POSITIVE) for x in weights.values()
        )
        return set(weights) if is_plain else set()

    def _falls(self, total: Expr, new: set[Symbol], unbounded: set[Symbol]) -> bool:
        terms = sympy.Add(*split_terms(self.change(total))).as_coefficients_dict(*self.states)
        for state in new:
            if self.has_sign(terms[state**2], NEGATIVE):  # crowding outweighs any linear growth
                terms.pop(state, None)
            elif not self.has_sign(terms[state], NEGATIVE):
                return False
        others = (size * product for product, size in terms.items() if product.has(*unbounded))
        return all(self.has_sign(term, NEVER_POSITIVE) for term in others)

    @cached_property
    def founders(self) -> list[Symbol]:
        """Without infection, all solutions settle at the disease-free state, if these start positive.

        They are the states with logistic growth and no arrivals.
        """
        reason = "the uninfected states are not shown to settle at one point"
        require(self.healthy_growth == NEGATIVE, reason)
        rates = {x: self.rates[x].xreplace(zeros(self.infected)) for x in self.healthy}
        for total, size in self.conserved:
            total = total.xreplace(zeros(self.infected))
            state = next((x for x in rates if total.has(x)), None)
            require(state, reason)
            rest = {state: state + (size - total) / total.coeff(state)}
            rates = {x: factored(rate.xreplace(rest)) for x, rate in rates.items() if x != state}
        states, found = list(rates), []
        for rows in (
            jacobian_of(rates.values(), states).strongly_connected_components() if rates else ()
        ):
            block = [states[row] for row in rows]
            others = {x: self.rest[x] for x in self.healthy if x not in block}
            own = [factored(rates[x].xreplace(others)) for x in block]
            if jacobian_of(own, block).applyfunc(factored).has(*block):
                (state, *more), rate = block, own[0]
                towards = rate / (self.rest[state] - state)
                sides = (Condition(state, self.rest[state]), Condition(self.rest[state], state))
                require(
                    not more and all(self.has_sign(towards, POSITIVE, x) for x in sides), reason
                )
                if self.rest[state] != 0 and not self.has_sign(
                    rate.xreplace(zeros(block)), POSITIVE
                ):
                    slope = derivative(rate, state).xreplace(zeros(block))
                    require(self.has_sign(slope, POSITIVE), reason)
                    found.append(state)
        return found
