"""Our side of a claim: the model's R0, states and matrices, in numbers or in symbols."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
import sympy

from hivlib import analysis
from hivlib.analysis.disease_free import in_shares
from hivlib.analysis.equilibria import disease_free_point
from hivlib.analysis.rewritten_models import remembered
from hivlib.claims.comparison import mapped
from hivlib.claims.domain import R0, Domain
from hivlib.claims.signs import Inequality, signs
from hivlib.claims.usual_readings import Reading
from hivlib.errors import AbsentError, NoClosedFormError, SolveError
from hivlib.model import Model
from hivlib.model.numeric import evaluate_all
from hivlib.model.system import System


class Place(NamedTuple):
    """Where the states of a claim are taken: at any state, on the run, or at an equilibrium."""

    kind: str = "any"  # or "run", "disease-free" or "endemic"
    position: int | None = None  # among the equilibria of this kind, from the least infected
    time: float = 0
    among: int = 1  # the fewest equilibria of this kind that must exist


_equilibria = remembered(Model.equilibria)


@dataclass(frozen=True, eq=False)
class InNumbers:
    """Our side at the values of a `trial` model."""

    trial: Model
    domain: Domain
    place: Place
    reading: Reading

    @cached_property
    def full(self) -> Model:
        """With the equalities of the hypothesis imposed, and with every parameter still in it."""
        return self.domain.imposed(self.trial)

    @property
    def is_own(self) -> bool:
        return self.full.values == self.domain.model.values

    @cached_property
    def model(self) -> Model:
        model = self.domain.reduced(self.full)
        if self.reading.convention and self.place.kind != "run":
            model = model.with_values(**dict(self.reading.convention.start))
        shares = in_shares(model) if self.reading.in_shares else None
        return shares or model

    @cached_property
    def in_numbers(self) -> "InNumbers":
        if isinstance(self, InSymbols):
            return InNumbers(self.trial, self.domain, self.place, self.reading)
        return self

    @property
    def in_symbols(self) -> "InSymbols":
        return InSymbols(self.trial, self.domain, self.place, self.reading)

    @cached_property
    def r0(self) -> sympy.Expr:
        convention = self.reading.convention
        return sympy.Float(convention.value(self.model) if convention else self.model.r0())

    @cached_property
    def state(self) -> Mapping[str, Any]:
        if self.place.kind == "any":
            return self.model.states
        if self.place.kind == "run":
            return self.model.simulate([self.place.time]).final
        if self.place == Place("disease-free"):
            return analysis.disease_free_state(self.model)  # far quicker than finding them all
        return self.point.state

    @cached_property
    def points(self) -> analysis.Equilibria:
        """The equilibria that obey any equalities between states."""
        every = _equilibria(self.model)
        fixed = [(x, self.model.parse(text)) for x, text in self.domain.fixed_states.items()]

        def obeys(point: analysis.Equilibrium) -> bool:
            values = {**self.model.values, **point.state}
            return all(np.isclose(point[x], evaluate_all([v], values)[0]) for x, v in fixed)

        points = analysis.Equilibria(filter(obeys, every))
        points.complete = every.complete
        return points

    @cached_property
    def point(self) -> analysis.Equilibrium:
        if self.place == Place("disease-free") and (point := disease_free_point(self.model)):
            return point
        kind, position = self.place.kind, self.place.position
        alike = [point for point in self.points if point.kind == kind]
        if alike and position is None:
            return self.points.endemic if kind == "endemic" else self.points.disease_free
        if position and max(position, self.place.among) <= len(alike):
            return alike[position - 1]
        found = f"{len(alike)} {kind} equilibria were" if alike else f"no {kind} equilibrium was"
        if not self.points.complete:
            raise SolveError(f"{found} found, but by a search that can miss one")
        raise AbsentError(f"{found} found at these values")

    @cached_property
    def generation(self) -> analysis.NextGeneration:
        counted = self.counted.with_values(**self.model.values)
        return analysis.next_generation(counted, numeric=True)

    @property
    def counted(self) -> Model:
        """The model whose flows are marked as new infections in the way of this reading."""
        convention = self.reading.convention
        return convention.model if convention and convention.model else self.model

    def put(self, value: Any) -> Any:
        """`value` with R0, the states and the parameters replaced by what they are here."""
        return mapped(self._put, value)

    def _put(self, piece: Any) -> Any:
        if not isinstance(piece, sympy.Basic):
            return piece
        piece = piece.xreplace(self.domain.fixed)
        known: dict[Any, Any] = {R0: self.r0} if piece.has(R0) else {}
        if piece.has(*self.full.system.state_symbols):
            known |= {sympy.Symbol(x): sympy.sympify(v, strict=True) for x, v in self.state.items()}
        piece = piece.xreplace(known)
        return piece if isinstance(self, InSymbols) else piece.xreplace(self._parameters)

    @cached_property
    def _parameters(self) -> dict[sympy.Symbol, sympy.Expr]:
        values = {**self.full.parameters, "t": self.place.time}
        return {sympy.Symbol(name): sympy.Float(x) for name, x in values.items()}

    def obeys(self) -> bool:
        """Whether these values meet the inequalities of the hypothesis."""
        for condition in self.domain.conditions:
            gap = self.put(condition.larger - condition.smaller)
            if not (gap.is_extended_positive or (gap.is_zero and not condition.is_strict)):
                return False
        return True

    def trials(self, scattered: int, at_edge: int) -> Iterator["InNumbers"]:
        """This side and then others, wherever the claim applies."""
        domain, vary_start = self.domain, self.place.kind != "run"
        others = domain.trials(
            lambda model: replace(self, trial=model).obeys(), vary_start, self.reading.totals
        )
        # A claim about positive values says nothing of a zero, unless its hypothesis does.
        own = [self.trial] if all(domain.reduced(self.trial).parameters.values()) else []
        near_edge = domain.near_edge(islice(others, at_edge))
        for model in chain(own, islice(others, scattered), near_edge):
            with suppress(SolveError):
                side = replace(self, trial=model)
                if side.obeys() and side.state:
                    yield side


class InSymbols(InNumbers):
    """Our side in formulas. Of several, they are those that hold at the values of `full`."""

    @cached_property
    def r0(self) -> sympy.Expr:
        convention = self.reading.convention
        return self.started(convention.formula() if convention else self.model.r0_formula())

    @cached_property
    def state(self) -> Mapping[str, Any]:
        if self.place.kind == "any":
            return {name: sympy.Symbol(name) for name in self.model.states}
        if self.place.kind == "run":
            raise NoClosedFormError("a run has no formula")
        if self.place == Place("disease-free"):
            return self.started(analysis.disease_free_formula(self.model))
        numbers = list(self.point.state.values())
        for formulas in self.formulas():
            values = evaluate_all(map(sympy.S, formulas.values()), self.model.values)
            if np.allclose(values, numbers, rtol=1e-7, atol=0):
                return self.started(formulas)
        raise NoClosedFormError("no general formula gives this equilibrium")

    def formulas(self, kind: str = "equilibria") -> list[dict[str, sympy.Expr]]:
        """Those of all the equilibria, or of one kind, whether or not they are positive."""
        # They do not depend on the values, so all trials share those of the file.
        domain = self.domain
        model = self.model if self.reading.in_shares else domain.reduced(domain.model)
        found = _formulas(model, model.system, tuple(domain.fixed_states.items()))
        if isinstance(found, NoClosedFormError):
            raise found
        if kind == "equilibria":
            return found
        return [x for x in found if any(x[y] != 0 for y in model.infected) == (kind == "endemic")]

    @cached_property
    def generation(self) -> analysis.NextGeneration:
        found = analysis.next_generation(self.counted)
        return analysis.NextGeneration(found.states, *self.started([found.F, found.V, found.K]))

    def started(self, value: Any) -> Any:
        """In a derived formula a state means its initial value, which needs a name of its own."""
        starts = self.reading.starts(self.model)
        return mapped(lambda x: x if x is None else x.xreplace(starts), value)

    @cached_property
    def conditions(self) -> list[Inequality]:
        """The hypothesis in the parameters alone. An endemic equilibrium must also exist."""
        conditions = [condition.changed(self.put) for condition in self.domain.conditions]
        if self.place.kind == "endemic":
            formulas = dict.fromkeys(self.state.values())
            conditions += [Inequality(x, sympy.S.Zero) for x in formulas if x != 0]
        return conditions

    def signs(self, expression: sympy.Expr) -> set[str]:
        return signs(expression, self.conditions)

    def points_for(self, formulas: list[sympy.Expr]) -> Iterator[Mapping[str, float]]:
        """Values at which to compare formulas. The formulas themselves say where they apply."""
        gaps = [x.larger - x.smaller for x in self.conditions]
        names = {symbol.name for symbol in sympy.Tuple(*gaps, *formulas).free_symbols}

        def obeys(model: Model) -> bool:
            return not gaps or bool((evaluate_all(gaps, with_starts(model)) > 0).all())

        for model in self.domain.trials(obeys, True, self.reading.totals):
            yield {name: x for name, x in with_starts(model).items() if name in names}


def with_starts(model: Model) -> dict[str, float]:
    """The model's values, with each initial value also under the name that our formulas use."""
    return {**model.values, **{f"{name}(0)": x for name, x in model.states.items()}}


@lru_cache(maxsize=32)
def _formulas(model: Model, system: System, assume: tuple[tuple[str, str], ...]) -> Any:
    """A failure is remembered too, since it takes the longest."""
    try:
        return analysis.equilibrium_formulas(model, dict(assume))
    except NoClosedFormError as failure:
        return failure
