"""The one answer to the question which parameters and states a claim covers."""

import itertools
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import sympy
from sympy import Expr, Symbol

from hivlib import analysis
from hivlib.analysis.flows import new_infections
from hivlib.analysis.regions import Region, solved_for
from hivlib.analysis.rewritten_models import time_switches
from hivlib.analysis.scaling import scalings
from hivlib.analysis.signs import POSITIVE, ZERO, Condition
from hivlib.claims import bounds
from hivlib.claims.bounds import Total
from hivlib.errors import HivlibError, InputError, NoClosedFormError, quoted
from hivlib.language import message
from hivlib.model import Model
from hivlib.model.expressions import prepared
from hivlib.model.numeric import evaluate
from hivlib.model.printing import plain

R0 = Symbol("R0")
_RELATION = re.compile(r"(<=|>=|==|[<>=≤≥])")


def star(state: Symbol) -> Symbol:
    """The letter for its value at an equilibrium."""
    return Symbol(f"{state.name}_star")


def conditions_in(text: str, parse: Callable[[str], Expr], example: str) -> list[Condition]:
    """Each link of a chain such as 0 < p < 1."""
    first, *rest = _RELATION.split(re.sub(r"\\([lg])eq?\b", _as_sign, prepared(text)))
    if not rest:
        raise InputError(f'{quoted(text)} is not a condition such as "{example}"')
    sides = list(map(parse, [first, *rest[1::2]]))
    return list(map(Condition.of, sides, rest[::2], sides[1:]))


def _as_sign(command: re.Match[str]) -> str:
    return "<=" if command[1] == "l" else ">="


def _plainly(condition: Condition) -> Condition:
    """R0^2 < 1 is R0 < 1."""
    powers = [x for x in condition[:2] if x.is_Pow and x.base == R0 and x.exp.is_positive]
    return condition.replaced({powers[0]: R0}) if powers and 1 in condition[:2] else condition


@dataclass(frozen=True, eq=False)
class Domain:
    """A `model` at a claim's values, and what the paper supposes, in its names and R0.

    If it `is_general`, it holds all the positive values that obey its conditions.
    """

    model: Model
    equalities: tuple[Condition, ...] = ()
    inequalities: tuple[Condition, ...] = ()
    is_general: bool = False
    stated_totals: tuple[Total, ...] = ()  # from an equality such as S + I = 1
    # We add the rest, and the entry says so.
    totals: tuple[Total, ...] = ()  # which authors leave implicit: with S + I = N, R0 is β/γ
    balances: tuple[Condition, ...] = ()
    needs_threshold: bool = False  # so that the disease-free state must exist
    has_net_supply: bool = True  # which a claim of positivity must show, and may not suppose

    @classmethod
    def read(cls, model: Model, given: Sequence[str], parse: Callable[[str], Expr]) -> "Domain":
        example = 'R0 < 1" or "p = 0'
        conditions = [_plainly(x) for text in given for x in conditions_in(text, parse, example)]
        equalities = tuple(x for x in conditions if x.signs == ZERO)
        inequalities = tuple(x for x in conditions if x.signs != ZERO)
        return cls(model, equalities, inequalities, is_general=bool(inequalities))

    def at_rest(self) -> "Domain":
        """For a claim on equilibria, to which an equality such as S + I = N gives the population.

        If that total can change, the equality says where it settles without disease.
        """
        domain = self
        for equality in filter(self.is_about_states, self.equalities):
            rest = replace(domain, equalities=tuple(x for x in domain.equalities if x != equality))
            with suppress(HivlibError):
                domain = rest._with_total(equality) or domain
        return domain

    def _with_total(self, equality: Condition) -> "Domain | None":
        model = self.simpler
        for total, sign in itertools.product(bounds.possible_totals(model), (1, -1)):
            size = sympy.expand(total - sign * equality.gap)
            if not size.has(*model.system.state_symbols):
                if total in analysis.conserved_totals(model):
                    totals = (*self.stated_totals, (total, size))
                    return replace(self, stated_totals=totals, totals=totals)
                balance = Condition(bounds.size_at_rest(model, total), size, ZERO)
                return replace(self, equalities=(*self.equalities, balance))
        return None

    @cached_property
    def named_totals(self) -> list[list[Total]]:
        """For each total, the sizes that the paper may mean. The likeliest is first."""
        stated = dict(self.stated_totals)
        named = (x for x in bounds.named_totals(self.simpler) if x[0][0] not in stated)
        return [*([x] for x in self.stated_totals), *named]

    def balanced(self, more: Sequence[Condition], has_totals: bool) -> "Domain":
        """With more equalities between parameters, and perhaps the totals that they give."""
        domain = replace(self, balances=(*self.balances, *more))
        likeliest = tuple(sizes[0] for sizes in domain.named_totals)
        return replace(domain, totals=likeliest) if has_totals else domain

    def for_a_theorem(self, needs_threshold: bool) -> "Domain":
        """With the totals that the model's values point to, which a theorem takes for granted."""
        domain = self.balanced(bounds.balances(self.simpler), has_totals=True)
        return replace(domain, needs_threshold=needs_threshold or self.uses_r0)

    def at_its_values(self) -> "Domain":
        """Only the parameters of the file. They must be known to obey the inequalities."""
        exact = self.imposed(self.model).exact_values()
        values = (Condition(x, exact[x], ZERO) for x in map(Symbol, self.model.parameters))
        totals = tuple((total, size.xreplace(exact)) for total, size in self.totals)
        on_states = (x for x in self.inequalities if self.is_about_states(x))
        return Domain(
            self.model, (*values, *self.equalities), tuple(on_states), True, totals=totals
        )

    def without_states(self) -> "Domain":
        """A wider domain, with none of the paper's inequalities on the states."""
        kept = tuple(x for x in self.inequalities if not self.is_about_states(x))
        return replace(self, inequalities=kept)

    @property
    def uses_r0(self) -> bool:
        is_named = any(R0 in x.symbols for x in (*self.equalities, *self.inequalities))
        return is_named and R0.name not in self.model.parameters  # which is then the model's own

    def is_about_states(self, condition: Condition) -> bool:
        states = self.model.system.state_symbols
        return not condition.symbols.isdisjoint([*states, *map(star, states)])

    def unstated(self, ceilings: Iterable[Total]) -> list[Total]:
        """Those that a paper may take for granted, because it sets no such bound of its own."""
        healthy = {*map(Symbol, self.model.states.keys() - {*self.model.infected})}
        states = self.model.system.state_symbols
        limits = (x for x in self.inequalities if any(y != 0 and not y.has(*states) for y in x[:2]))
        bounded = healthy & {name for limit in limits for name in limit.symbols}
        return [(total, size) for total, size in ceilings if bounded.isdisjoint(total.free_symbols)]

    @cached_property
    def switched_off(self) -> list[Symbol]:
        """The parameters whose zero takes time out of the rates."""
        stated = {name for x in (*self.equalities, *self.inequalities) for name in x.symbols}
        with suppress(InputError):
            switches = time_switches(self.model) if self.model.system.depends_on_time else {}
            return [x for x, value in switches.items() if value == 0 and x not in stated]
        return []

    @cached_property
    def fixed(self) -> dict[Symbol, Expr]:
        """Each equality, solved for one name. The name on its left is preferred."""
        fixed: dict[Symbol, Expr] = dict.fromkeys(self.switched_off, sympy.S.Zero)
        for equality in (*self.equalities, *self.balances):
            if R0 in equality.symbols and self.uses_r0:
                equality = equality.replaced({R0: self.model.r0_formula()})
            left, right, _ = equality.replaced(fixed)
            if left == right or sympy.expand(left - right) == 0:
                continue
            if not (solution := next(solved_for(left, right), None)):
                raise NoClosedFormError(
                    message(
                        "{left} = {right} is linear in no name",
                        left=plain(left),
                        right=plain(right),
                    )
                )
            name, value = solution
            fixed = {x: old.xreplace({name: value}) for x, old in fixed.items()} | {name: value}
        return fixed

    @cached_property
    def fixed_parameters(self) -> dict[str, Expr]:
        states = self.model.system.state_symbols
        return {
            name.name: value
            for name, value in self.fixed.items()
            if name.name in self.model.parameters and not value.has(*states)
        }

    @cached_property
    def fixed_states(self) -> dict[str, str]:
        return {x.name: plain(v) for x, v in self.fixed.items() if x.name in self.model.states}

    def imposed(self, model: Model) -> Model:
        """`model` with each parameter that an equality fixes set to its value."""
        if not self.fixed_parameters:
            return model
        exact = model.exact_values()
        values = {name: plain(x.xreplace(exact)) for name, x in self.fixed_parameters.items()}
        return model.with_values(**values)

    def reduced(self, model: Model) -> Model:
        """`model` without those parameters, so that theta = 0 removes the flow at rate theta."""
        if not self.fixed_parameters:
            return model
        given = model.to_dict()
        given = given["states"] | given.get("parameters", {})  # as text, so that 1/3 stays exact
        return self.simpler.with_values(**{x: given[x] for x in self.simpler.values})

    @cached_property
    def simpler(self) -> Model:
        if not self.fixed_parameters:
            return self.model
        fixed = {name: plain(value) for name, value in self.fixed_parameters.items()}
        free = {x: v for x, v in self.model.to_dict()["parameters"].items() if x not in fixed}
        definitions = {**self.model.definitions, **fixed}
        return self.model.replace(parameters=free, definitions=definitions, scenarios={}, ranges={})

    @cached_property
    def parameter_bounds(self) -> list[Condition]:
        """Those that we add. A parameter that an equality fixes must be positive too."""
        found = [
            *bounds.parameter_bounds(self.simpler, self.has_net_supply),
            *self.threshold_bounds,
        ]
        values = (x for x in self.fixed_parameters.values() if x.free_symbols)
        return found + [Condition(x) for x in values if Region().signs(x) != POSITIVE]

    @cached_property
    def threshold_bounds(self) -> list[Condition]:
        is_needed = self.needs_threshold and self.model.infected
        return bounds.threshold_bounds(self.simpler, self.uses_r0) if is_needed else []

    @cached_property
    def state_bounds(self) -> list[Condition]:
        return [*bounds.state_bounds(self.simpler), *bounds.share_bounds(self.simpler)]

    def threshold_side(self) -> int:
        """1 if it states a threshold that keeps infection strong, -1 if weak, and otherwise 0.

        `beta > gamma` is such a threshold, because it fails with too little transmission.
        `p < 1` and `beta1 > beta2` are not.
        """
        groups: list[dict[Symbol, int]] = []
        with suppress(HivlibError):
            total = sympy.Add(*new_infections(self.simpler))
            # The states are not 1, at which nobody is susceptible in a model in shares.
            sizes = dict.fromkeys(self.model.system.state_symbols, sympy.Rational(1, 97))
            groups = scalings(total.xreplace(sizes))
        values = {name: abs(x) or 0.5 for name, x in self.model.values.items()}

        def fails(condition: Condition, scale: float) -> bool:
            if R0 in condition.symbols:
                return evaluate(condition.gap, values | {"R0": scale}) < 0
            changes = ({x.name: values[x.name] * scale**n for x, n in y.items()} for y in groups)
            return bool(groups) and all(evaluate(condition.gap, values | x) < 0 for x in changes)

        known = {R0, *map(Symbol, self.model.parameters)}
        stated = [x.replaced(self.fixed) for x in self.inequalities if x.symbols <= known]
        if any(fails(x, 1e-9) and not fails(x, 1e9) for x in stated):
            return 1
        return -any(fails(x, 1e9) and not fails(x, 1e-9) for x in stated)
