"""Our side of a claim: the model's R0, states and matrices, in numbers or in symbols."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
import sympy
from sympy import Expr, Symbol

from hivlib import analysis
from hivlib.analysis.conservation import running_counts
from hivlib.analysis.conventions import Convention
from hivlib.analysis.disease_free import shares_of
from hivlib.analysis.equilibria import disease_free_point, negative_equilibria
from hivlib.analysis.polynomials import factored
from hivlib.analysis.r0_formula import symbolic_matrices
from hivlib.analysis.regions import Region
from hivlib.analysis.reproduction import rounding_in_r0
from hivlib.analysis.signs import NEGATIVE, ZERO, Condition, is_power_of_a_root
from hivlib.analysis.time_limit import cached
from hivlib.claims.comparison import mapped
from hivlib.claims.domain import R0, Domain, star
from hivlib.claims.facts import fact
from hivlib.errors import AbsentError, HivlibError, NoClosedFormError, SolveError
from hivlib.language import message
from hivlib.model import Model
from hivlib.model.numeric import evaluate_all


class MissedError(SolveError):
    """A numerical search found too few equilibria, which is a doubt and no counterexample."""


class OutsideError(SolveError):
    """The initial state is one that the paper may not mean."""


class Place(NamedTuple):
    """Where the states of a claim are taken: at any state, on the run, or at an equilibrium."""

    kind: str = "any"  # or "run", "disease-free" or "endemic"
    position: int | None = None  # among the equilibria of this kind, from the least infected
    time: float = 0
    among: int = 1  # the fewest equilibria of this kind that must exist
    roams: bool = False  # as in a Lyapunov function, where S is any state and S_star is the point

    @property
    def is_disease_free(self) -> bool:
        """Whether it is the state at which R0 is evaluated."""
        return self.kind == "disease-free" and self.position is None


@dataclass(frozen=True)
class Reading:
    """How the paper's words and letters are taken."""

    convention: Convention | None = None  # of R0
    constants: tuple[str, ...] = ()  # definitions such as N that a Jacobian holds fixed
    in_shares: bool = False  # for a population that grows for ever, and has no equilibrium
    is_signed: bool = False  # so that the endemic point may have a negative state
    cost_sign: int = 1  # in a Hamiltonian


def start(state: Symbol | str) -> Symbol:
    return Symbol(f"{state}(0)")


_equilibria = cached(Model.equilibria)


@lru_cache(maxsize=16)
def run_of(model: Model, times: tuple[float, ...]) -> Any:
    """Always by SciPy, so that no verdict depends on whether the fast engine is installed."""
    return model.simulate(times, engine="scipy")


@dataclass(frozen=True, eq=False)
class InNumbers:
    """Our side at the values of a `trial` model."""

    trial: Model
    domain: Domain
    place: Place
    reading: Reading

    @cached_property
    def full(self) -> Model:
        """With the equalities of the domain imposed, and with every parameter still in it."""
        return self.domain.imposed(self.trial)

    @property
    def is_own(self) -> bool:
        return self.full.values == self.domain.model.values

    @cached_property
    def model(self) -> Model:
        model = self.domain.reduced(self.full)
        if self.reading.convention and self.place.kind != "run":
            model = model.with_values(**dict(self.reading.convention.start))
        return shares_of(model) if self.reading.in_shares else model

    @cached_property
    def in_numbers(self) -> "InNumbers":
        if isinstance(self, InSymbols):
            return InNumbers(self.trial, self.domain, self.place, self.reading)
        return self

    @property
    def in_symbols(self) -> "InSymbols":
        return InSymbols(self.trial, self.domain, self.place, self.reading)

    @property
    def at_any_endemic_point(self) -> "AtAnyEndemicPoint":
        place = Place("endemic", roams=self.place.roams)
        return AtAnyEndemicPoint(self.trial, self.domain, place, self.reading)

    def at(self, place: Place) -> Self:
        return replace(self, place=place)

    @cached_property
    def r0(self) -> Expr:
        convention = self.reading.convention
        if not self.is_own and rounding_in_r0(self.counted) > 1e-10:
            raise SolveError("rounding error hides R0 at these values")
        return sympy.Float(convention.value(self.model) if convention else self.model.r0())

    @cached_property
    def state(self) -> Mapping[str, Any]:
        if self.place.kind == "any":
            return self.model.states
        if self.place.kind == "run":
            return run_of(self.model, (self.place.time,)).final
        if self.place.is_disease_free:
            return analysis.disease_free_state(self.model)  # far quicker than finding them all
        return self.point.state

    @cached_property
    def points(self) -> analysis.Equilibria:
        """The equilibria that obey any equalities between states."""
        every = _equilibria(self.model)
        if not every.complete and self._is_at_the_threshold():
            raise SolveError("at R0 = 1 a search cannot tell a tiny infection from none")
        fixed = [(x, self.model.parse(text)) for x, text in self.domain.fixed_states.items()]

        def obeys(point: analysis.Equilibrium) -> bool:
            values = {**self.model.values, **point.state}
            return all(np.isclose(point[x], evaluate_all([v], values)[0]) for x, v in fixed)

        points = analysis.Equilibria(filter(obeys, every))
        points.complete = every.complete
        return points

    @cached_property
    def point(self) -> analysis.Equilibrium:
        if self.place.is_disease_free and (point := disease_free_point(self.model)):
            return point
        kind, position = self.place.kind, self.place.position
        alike = [point for point in self.points if point.kind == kind]
        if len(alike) > 1 and position is None and (chosen := self._chosen(len(alike))):
            return alike[chosen - 1]
        if alike and position is None:
            return self.points.endemic if kind == "endemic" else self.points.disease_free
        if position and max(position, self.place.among) <= len(alike):
            return alike[position - 1]
        if self.reading.is_signed and len(signed := negative_equilibria(self.model)) == 1:
            return signed[0]
        found = {"kind": message(kind), "count": len(alike)}
        if not self.points.complete:
            raise MissedError(fact("some_by_search" if alike else "none_by_search", **found))
        raise AbsentError(fact("some_found" if alike else "none_found", **found))

    def _is_at_the_threshold(self) -> bool:
        with suppress(HivlibError):
            return abs(self.model.r0() - 1) < 1e-9
        return False

    def _chosen(self, count: int) -> int | None:
        """Of several equilibria, the position of the only one that obeys the hypothesis."""
        stated = list(filter(self.domain.is_about_states, self.domain.inequalities))
        places = (Place(self.place.kind, n + 1) for n in range(count if stated else 0))
        obeying = [x.position for x in places if self.in_numbers.at(x).meets(stated)]
        return obeying[0] if len(obeying) == 1 and not self.place.roams else None

    @cached_property
    def generation(self) -> analysis.NextGeneration:
        return analysis.next_generation(self.counted, numeric=True)

    @property
    def counted(self) -> Model:
        """The model whose flows are marked as new infections in the way of this reading."""
        convention = self.reading.convention
        return convention.marked(self.model) if convention else self.model

    def put(self, value: Any) -> Any:
        """`value` with R0, the states and the parameters replaced by what they are here."""
        return mapped(self._put, value)

    def _put(self, piece: Any) -> Any:
        if not isinstance(piece, sympy.Basic):
            return piece
        piece = piece.xreplace(self.domain.fixed)
        known: dict[Any, Any] = {}
        if piece.has(R0) and R0.name not in self.full.parameters:
            known[R0] = self.r0
        states = self.full.system.state_symbols
        stars = tuple(map(star, states))
        for names in [stars] if self.place.roams else [states, stars]:
            if not piece.free_symbols.isdisjoint(names):
                known |= dict(zip(names, sympy.Tuple(*self.state.values()), strict=True))
        piece = piece.xreplace(known)
        return piece if isinstance(self, InSymbols) else piece.xreplace(self._numbers)

    @cached_property
    def _numbers(self) -> dict[Symbol, Expr]:
        values = {**self.full.values, "t": self.place.time}
        return {Symbol(name): sympy.Float(x) for name, x in values.items()}

    def meets(self, conditions: Iterable[Condition]) -> bool:
        for condition in conditions:
            larger, smaller = self.put([condition.larger, condition.smaller])
            gap = larger - smaller
            if gap.is_finite and abs(gap) <= 1e-9 * (abs(larger) + abs(smaller)):
                gap = self._exact_gap(condition)  # rounding must not decide which side of an edge
            if not (gap.is_extended_real and sympy.sign(gap) in map(sympy.S, condition.signs)):
                return False
        return True

    def _exact_gap(self, condition: Condition) -> Expr:
        with suppress(NoClosedFormError):
            return self.exact(self.in_symbols.put(condition.gap))
        return sympy.nan

    def exact(self, formula: Expr) -> Expr:
        """One of our formulas at these values, with no rounding that could change its sign."""
        exact = self.full.exact_values()
        exact |= {start(state): exact[state] for state in self.full.system.state_symbols}
        value = formula.xreplace(exact)
        return value if value.is_Rational else value.evalf(60, chop=True)

    def has_no_negative_flow(self, state: Mapping[str, float]) -> bool:
        sides = [side for bound in self.domain.state_bounds for side in bound[:2]]
        sizes = evaluate_all(sides, {**self.model.values, **state})
        return bool((sizes[::2] >= sizes[1::2] - 1e-12 * abs(sizes[::2])).all())


class InSymbols(InNumbers):
    """Our side in formulas. Of several, they are those that hold at the values of `full`."""

    @cached_property
    def r0(self) -> Expr:
        power = self.reading.convention.steps if self.reading.convention else 1
        return self.started(self.counted.r0_formula() ** power)

    @cached_property
    def state(self) -> Mapping[str, Any]:
        if self.place.kind == "any":
            return {name: Symbol(name) for name in self.model.states}
        if self.place.kind == "run":
            raise NoClosedFormError("a run has no formula")
        if self.place.is_disease_free:
            return self.started(analysis.disease_free_formula(self.model))
        numbers = list(self.point.state.values())
        for formulas in self.formulas():
            values = evaluate_all(map(sympy.S, formulas.values()), self.model.values)
            if np.allclose(values, numbers, rtol=1e-7, atol=0):
                return self.started(formulas)
        raise NoClosedFormError("no general formula gives this equilibrium")

    def formulas(self, kind: str = "equilibria") -> list[dict[str, Expr]]:
        """Those of all the equilibria, or of one kind, whether or not they are positive."""
        # They do not depend on the values, so all trials share those of the file.
        model = self.model if self.reading.in_shares else self.domain.simpler
        found = _formulas(model, tuple(self.domain.fixed_states.items()))
        if isinstance(found, NoClosedFormError):
            raise found
        if kind == "equilibria":
            return found
        return [x for x in found if any(x[y] != 0 for y in model.infected) == (kind == "endemic")]

    @cached_property
    def generation(self) -> analysis.NextGeneration:
        found = analysis.next_generation(self.counted)
        return analysis.NextGeneration(found.states, *self.started([found.F, found.V, found.K]))

    @cached_property
    def births_and_transitions(self) -> list[sympy.Matrix]:
        """F and V, without the inverse that K needs."""
        return self.started([sympy.Matrix(x) for x in symbolic_matrices(self.counted)])

    def started(self, value: Any) -> Any:
        """In a derived formula a state means its initial value, which needs a name of its own."""
        return mapped(lambda x: x if x is None else x.xreplace(self._starts), value)

    @cached_property
    def _starts(self) -> dict[Symbol, Expr]:
        initial = {x: start(x) for x in self.model.system.state_symbols}
        starts = dict(initial)
        if self.reading.convention:
            ones = (Symbol(x) for x, size in self.reading.convention.start if size == 1)
            starts |= dict.fromkeys(ones, sympy.S.One)
        for total, size in self.domain.totals:
            first = min(total.free_symbols, key=list(initial).index)
            excess = size.xreplace(self.domain.fixed) - total.xreplace(initial)
            starts[first] = initial[first] + excess / total.coeff(first)
        return starts

    def formula_of(self, condition: Condition) -> Condition:
        return Condition(self.put(condition.larger), self.put(condition.smaller), condition.signs)

    def _in_formulas(self, conditions: Iterable[Condition]) -> list[Condition]:
        """An R0 that has no formula stays a letter."""
        found = []
        for condition in conditions:
            try:
                found.append(self.formula_of(condition))
            except NoClosedFormError:
                if not self.domain.is_about_states(condition):
                    found.append(condition.replaced(self.domain.fixed))
        return found

    @cached_property
    def parameter_region(self) -> Region:
        """The domain as far as it is about the parameters alone."""
        domain, roots = self.domain, []
        if domain.needs_threshold and self.model.infected:
            with suppress(NoClosedFormError):
                sizes = self.in_symbols.at(Place("disease-free")).state.values()
                roots = [Condition(x) for x in sizes if x.find(is_power_of_a_root)]
        stated = domain.without_states().inequalities
        return Region([*roots, *self._in_formulas([*domain.parameter_bounds, *stated])])

    @cached_property
    def region(self) -> Region:
        """The whole domain at this place. An endemic equilibrium must also exist."""
        domain = self.domain
        stated = [x for x in domain.inequalities if domain.is_about_states(x)]
        conditions = self._in_formulas([*stated, *domain.state_bounds])
        if self.place.kind == "any" or self.place.roams:
            totals = (Condition(total, size, ZERO) for total, size in domain.totals)
            conditions += [total.replaced(domain.fixed) for total in totals]
        return self.parameter_region.given(*conditions, *self._existence())

    def _existence(self) -> list[Condition]:
        if self.place.kind != "endemic" or self.reading.is_signed:
            return []
        return [Condition(x) for x in self.state.values() if x != 0]


class AtAnyEndemicPoint(InSymbols):
    """The endemic state as letters, of which we know only that they solve the equations.

    This needs no formula for it, and covers each such point at which no state is needlessly zero.
    """

    @cached_property
    def state(self) -> Mapping[str, Any]:
        zeros = dict.fromkeys(map(Symbol, running_counts(self.model)), sympy.S.Zero)
        zeros |= emptying_states(self.model)
        stars = {x: star(x) for x in self.model.system.state_symbols} | zeros
        return {x.name: self.domain.fixed.get(x, x).xreplace(stars) for x in stars}

    def _existence(self) -> list[Condition]:
        point = {Symbol(name): value for name, value in self.state.items()}
        counts = running_counts(self.model)
        rates = [rate for name, rate in self.model.equations.items() if name not in counts]
        found = [Condition(rate.xreplace(point), signs=ZERO) for rate in rates]
        for total in analysis.conserved_totals(self.model):
            found.append(Condition(total.xreplace(point), self.started(total), ZERO))
        return found


@cached
def emptying_states(model: Model) -> dict[Symbol, Expr]:
    """Those that nobody enters, as T is when `given` has no treatment. Each ends at zero."""
    found: dict[Symbol, Expr] = {}
    rates = dict(zip(model.system.state_symbols, model.system.rhs, strict=True))
    for state in [*rates] * 2:  # one may feed another
        rate = rates[state].xreplace(found)
        is_closed = state not in found and rate.xreplace({state: sympy.S.Zero}) == 0
        if is_closed and Region(may_vanish=rates).has_sign(factored(rate / state), NEGATIVE):
            found[state] = sympy.S.Zero
    return found


def with_starts(model: Model) -> dict[str, float]:
    """The model's values, with each initial value also under the name that our formulas use."""
    return {**model.values, **{start(name).name: x for name, x in model.states.items()}}


@cached
def _formulas(model: Model, assume: tuple[tuple[str, str], ...]) -> Any:
    """A failure is remembered too, since it takes the longest. A time-out never is."""
    try:
        return analysis.equilibrium_formulas(model, dict(assume))
    except NoClosedFormError as failure:
        return failure
