"""What is true of every solution of a model: where it stays, and where it is in the limit.

"In the limit" means on each solution that is bounded both forwards and backwards in time.
"""

from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property

import sympy
from sympy import Expr, Symbol

from hivlib.analysis.polynomials import factored
from hivlib.analysis.rate_terms import split_terms
from hivlib.analysis.signs import (
    NEGATIVE,
    NEVER_NEGATIVE,
    NEVER_POSITIVE,
    POSITIVE,
    ZERO,
    Condition,
)
from hivlib.claims.bounds import Total, settling_totals, upstream
from hivlib.claims.proofs.linear import growth
from hivlib.claims.proofs.linearisation import Linearisation, require, zeros
from hivlib.errors import NoClosedFormError
from hivlib.language import message
from hivlib.model.numeric import derivative, jacobian_of
from hivlib.model.printing import plain

UNSETTLED = message("the uninfected states are not shown to settle at one point")


def face(bounds: list[Condition], touched: Condition) -> list[Condition]:
    """The edge of a region at which one of its bounds is an equality."""
    return [x._replace(signs=ZERO) if x == touched else x for x in bounds]


def solved_from(state: Symbol, total: Expr, size: Expr) -> Expr:
    """What a state must be for the total to have its size."""
    return state + (size - total) / total.coeff(state)


class Setting(Linearisation):
    """What the proofs of global stability start from."""

    @cached_property
    def invariant_bounds(self) -> list[Condition]:
        """Those bounds on the states, such as x <= 1, that no solution can cross."""
        kept, before = self.side.domain.state_bounds, None
        while kept != before:  # each may rest on the others
            before, kept = kept, [bound for bound in kept if self._turns_back(bound, kept)]
        return kept

    def _turns_back(self, bound: Condition, bounds: list[Condition]) -> bool:
        return self.has_sign(self.change(bound.gap), NEVER_NEGATIVE, *face(bounds, bound))

    @cached_property
    def space(self) -> list[Condition]:
        """The bounds that the solutions obey. Within them, no state can become negative.

        If the invariant ones are not enough, we cover only the solutions with no negative flow.
        """
        for bounds in (self.invariant_bounds, self.side.domain.state_bounds):
            inflows = (self._inflow(state, bounds) for state in self.states)
            if all(self.has_sign(inflow, NEVER_NEGATIVE, *there) for inflow, there in inflows):
                self._require_smooth(bounds)
                return bounds
        raise NoClosedFormError("a state may become negative")

    def _inflow(self, state: Symbol, bounds: list[Condition]) -> tuple[Expr, list[Condition]]:
        """Its rate and the bounds, when the state is empty."""
        empty = zeros([state])
        return self.rates[state].xreplace(empty), [bound.replaced(empty) for bound in bounds]

    def made_positive(self, seeds: Iterable[Symbol], bounds: list[Condition]) -> set[Symbol]:
        """The states that are positive at all later times, if `seeds` are positive at the start."""
        found = set(seeds)

        def is_filled(state: Symbol) -> bool:
            inflow, there = self._inflow(state, bounds)
            if inflow.xreplace(zeros({*self.states} - found)) == 0:  # the usual reason, and quick
                return False
            return self.region(*there, positive=found).has_sign(inflow, POSITIVE)

        while more := {x for x in self.states if x not in found and is_filled(x)}:
            found |= more
        return found

    def _require_smooth(self, bounds: list[Condition]) -> None:
        rates = sympy.Tuple(*self.rates.values()).xreplace(dict(self.totals))
        calls = rates.atoms(sympy.Function, sympy.Max, sympy.Min) - rates.atoms(sympy.exp)
        require(not sympy.Tuple(*calls).has(*self.states), "a rate calls a function other than exp")
        for power in sympy.ordered(rates.atoms(sympy.Pow)):
            if power.base.has(*self.states) and not (power.exp.is_Integer and power.exp > 0):
                region = self.region(*bounds, positive=self.made_positive((), bounds))
                is_smooth = region.has_sign(power.base, POSITIVE)
                require(
                    is_smooth, message("{power} is not smooth at every state", power=plain(power))
                )

    @cached_property
    def totals(self) -> list[Total]:
        """Each total that has one size in the limit."""
        found = list(self.conserved)
        for total, size in settling_totals(self.model):
            supply = self.change(total).xreplace(zeros(self.states))
            if self.has_sign(size, POSITIVE) and self.has_sign(supply, POSITIVE):
                found.append((total, size))
        return found

    @cached_property
    def ceilings(self) -> list[Total]:
        """States and totals that in the limit are at most what they are without disease."""
        found = []
        for state in (x for x in self.healthy if self.has_sign(self.rest[x], POSITIVE)):
            found += [state] if self._is_under_its_healthy_course(state) else []
            totals = dict.fromkeys([state, upstream(self.model, state)])
            found += [total for total in totals if self._falls_when_large(total, state)]
        return [(total, factored(total.xreplace(self.rest))) for total in dict.fromkeys(found)]

    def _falls_when_large(self, total: Expr, state: Symbol) -> bool:
        """It changes no faster than if everyone were in `state`, and then it would fall."""
        change, others = self.change(total), {*self.states} - {state}
        alone = change.xreplace(zeros(total.free_symbols - {state} | {*self.infected}))
        return (
            alone.free_symbols.isdisjoint(others)
            and self.has_sign(alone.xreplace({state: total}) - change, NEVER_NEGATIVE, *self.space)
            and self.has_sign(alone, NEGATIVE, Condition(state, total.xreplace(self.rest)))
        )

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
            and self.has_no_negative_coupling(matrix)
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
        states = total.free_symbols & {*self.states}
        for weight in (derivative(total, state) for state in states):
            if weight.has(*states) or not self.has_sign(weight, POSITIVE):
                return set()
        return states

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
        """The states with logistic growth and no arrivals, which must start positive.

        To find them, we prove that without infection every such solution settles.
        """
        require(self.healthy_growth == NEGATIVE, UNSETTLED)
        nobody = zeros(self.infected)
        rates = {x: self.rates[x].xreplace(nobody) for x in self.healthy}
        for total, size in self.conserved:
            state = next((x for x in rates if total.has(x)), None)
            require(state, UNSETTLED)
            rest = {state: solved_from(state, total.xreplace(nobody), size)}
            rates = {x: factored(rate.xreplace(rest)) for x, rate in rates.items() if x != state}
        states, found = list(rates), []
        links = jacobian_of(rates.values(), states)
        # Each block comes to rest after those that feed it. One that is linear is stable.
        for rows in links.strongly_connected_components() if rates else ():
            block = [states[row] for row in rows]
            others = {x: self.rest[x] for x in self.healthy if x not in block}
            own = [factored(rates[x].xreplace(others)) for x in block]
            if jacobian_of(own, block).applyfunc(factored).has(*block):
                require(len(block) == 1, UNSETTLED)
                found += block if self._needs_a_start(block[0], own[0]) else []
        return found

    def _needs_a_start(self, state: Symbol, rate: Expr) -> bool:
        """For one nonlinear equation, which must lead to rest from both sides."""
        rest, empty = self.rest[state], zeros([state])
        for side in (Condition(state, rest), Condition(rest, state)):
            require(self.has_sign(rate / (rest - state), POSITIVE, side), UNSETTLED)
        if rest == 0 or self.has_sign(rate.xreplace(empty), POSITIVE):
            return False
        require(self.has_sign(derivative(rate, state).xreplace(empty), POSITIVE), UNSETTLED)
        return True
