"""A claim's `given`: the values of the parameters that the claim is about."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import sympy

from hivlib.claims.signs import Inequality, solved_for
from hivlib.errors import HivlibError, InputError, NoClosedFormError, quoted
from hivlib.model import Model
from hivlib.model.expressions import TIME, normalize
from hivlib.model.printing import plain
from hivlib.model.system import System

R0 = sympy.Symbol("R0")
DRAWS = 600
DECADES = (0.3, 1, 2)  # how far a trial may stray from the file's values, in turn
EDGE = sympy.Rational(51, 50)  # the ratio of the two sides of an inequality that only just holds
_RELATION = re.compile(r"(<=|>=|==|[<>=≤≥])")

Totals = tuple[tuple[sympy.Expr, sympy.Expr], ...]  # such as S + I + R, with its size N


@dataclass(frozen=True, eq=False)
class Domain:
    """A `model` at a claim's values, and what the paper supposes, in its names and R0."""

    model: Model
    equalities: tuple[tuple[sympy.Expr, sympy.Expr], ...] = ()
    inequalities: tuple[Inequality, ...] = ()

    @classmethod
    def read(
        cls, model: Model, given: Sequence[str], parse: Callable[[str], sympy.Expr]
    ) -> "Domain":
        equalities, inequalities = [], []
        for text in given:
            first, *rest = _RELATION.split(normalize(text))
            if not rest:
                raise InputError(f'{quoted(text)} is not a condition such as "R0 < 1" or "p = 0"')
            left = parse(first)
            for relation, side in zip(rest[::2], rest[1::2], strict=True):
                right = parse(side)
                if relation in ("=", "=="):
                    equalities.append((left, right))
                else:
                    inequalities.append(Inequality.of(left, relation, right))
                left = right
        return cls(model, tuple(equalities), tuple(inequalities))

    @cached_property
    def fixed(self) -> dict[sympy.Symbol, sympy.Expr]:
        """Each equality, solved for one name. The name on its left is preferred."""
        fixed: dict[sympy.Symbol, sympy.Expr] = {}
        if self.model.system.depends_on_time:  # a zero there switches a time term off
            zeros = (name for name, value in self.model.parameters.items() if value == 0)
            fixed = dict.fromkeys(map(sympy.Symbol, zeros), sympy.S.Zero)
        for sides in self.equalities:
            left, right = sides
            if sympy.Tuple(*sides).has(R0):
                left, right = (side.xreplace({R0: self.model.r0_formula()}) for side in sides)
            left, right = left.xreplace(fixed), right.xreplace(fixed)
            if left == right:
                continue
            if not (solutions := solved_for(left, right)):
                raise NoClosedFormError(f"{plain(left)} = {plain(right)} is linear in no name")
            name, value, _ = solutions[0]
            fixed = {x: old.xreplace({name: value}) for x, old in fixed.items()} | {name: value}
        return fixed

    @cached_property
    def fixed_parameters(self) -> dict[str, sympy.Expr]:
        states = self.model.system.state_symbols
        return {
            name.name: value
            for name, value in self.fixed.items()
            if name.name in self.model.parameters and not value.has(*states)
        }

    @cached_property
    def fixed_states(self) -> dict[str, str]:
        return {x.name: plain(v) for x, v in self.fixed.items() if x.name in self.model.states}

    @cached_property
    def conditions(self) -> tuple[Inequality, ...]:
        """The inequalities, after those that the model implies: p < 1 if a rate holds 1 - p."""
        implied = []
        for share in _shares(self.model.system):
            is_free = bool(share.xreplace(self.fixed).free_symbols) and share.is_polynomial()
            if is_free and 0 <= share.xreplace(self.model.exact_values()) <= 1:
                implied.append(Inequality(sympy.S.One, share))
        return (*dict.fromkeys(implied), *self.inequalities)

    def imposed(self, model: Model) -> Model:
        """`model` with each parameter that an equality fixes set to its value."""
        exact = model.exact_values()
        values = {name: plain(x.xreplace(exact)) for name, x in self.fixed_parameters.items()}
        return model.with_values(**values)

    def near_edge(self, models: Iterator[Model]) -> Iterator[Model]:
        """Each model just inside the last inequality, where a backward bifurcation would show."""
        edges = [(x.larger, x.smaller * EDGE) for x in self.inequalities if x.smaller != 0]
        at_edge = Domain(self.model, (*self.equalities, *edges[-1:]))
        for model in models:
            with suppress(HivlibError):
                moved = at_edge.imposed(model)
                model = moved if min(moved.parameters.values(), default=0) >= 0 else model
            yield model

    def reduced(self, model: Model) -> Model:
        """`model` without those parameters, so that theta = 0 removes the flow at rate theta."""
        if not self.fixed_parameters:
            return model
        return self._simpler.with_values(**{x: model.values[x] for x in self._simpler.values})

    @cached_property
    def _simpler(self) -> Model:
        fixed = {name: plain(value) for name, value in self.fixed_parameters.items()}
        free = {name: x for name, x in self.model.parameters.items() if name not in fixed}
        definitions = {**self.model.definitions, **fixed}
        return self.model.replace(parameters=free, definitions=definitions, scenarios={}, ranges={})

    def trials(
        self, obeys: Callable[[Model], bool], vary_start: bool = False, totals: Totals = ()
    ) -> Iterator[Model]:
        """Seeded copies of the model with other values, none of them zero, that `obeys` accepts.

        Their starts are scaled to keep the `totals` at their sizes.
        """
        names = [*self.model.parameters, *(self.model.states if vary_start else ())]
        centre = np.array([self.model.values[name] or 0.5 for name in names])
        random, last = np.random.default_rng(0), None

        def accepted(shift: np.ndarray) -> Model | None:
            values = {x: float(f"{v:.3g}") for x, v in zip(names, centre * 10**shift, strict=True)}
            with suppress(HivlibError):
                trial = self.imposed(self.model.with_values(**values))
                for total, size in totals:
                    scale = float((size / total).xreplace(trial.exact_values()))
                    states = (symbol.name for symbol in total.free_symbols)
                    trial = trial.with_values(**{x: trial.values[x] * scale for x in states})
                pairs = zip(self.model.parameters.values(), trial.parameters.values(), strict=True)
                if all(new >= 0 or old < 0 for old, new in pairs) and obeys(trial):
                    return trial
            return None

        for draw in range(DRAWS):
            shift = random.uniform(-1, 1, len(names)) * DECADES[draw % len(DECADES)]
            # A rejected draw steps back towards the last good one, and so ends near the edge of
            # the hypothesis, where a claim is most likely to fail.
            for _ in range(1 if last is None else 6):
                if trial := accepted(shift):
                    last = shift
                    yield trial
                    break
                if last is not None:
                    shift = last + 0.65 * (shift - last)


@lru_cache(maxsize=64)
def _shares(system: System) -> list[sympy.Expr]:
    """Each p, in the parameters alone, for which a rate holds 1 - p or p - 1."""
    rates = sympy.Tuple(*system.rhs, *(flow.rate for flow in system.transfers))
    sums = [x for x in rates.atoms(sympy.Add) if not x.has(TIME, *system.state_symbols)]
    constants = {total: total.as_coeff_Add()[0] for total in sorted(sums, key=str)}
    return [1 - constant * total for total, constant in constants.items() if abs(constant) == 1]
