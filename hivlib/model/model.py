"""`Model`: one immutable definition from which everything else is derived.

The methods that analyse or simulate import their module when called. That keeps
`model.r0()` convenient while no module here depends on those at import time.
"""

import copy
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import sympy

from hivlib.errors import InputError, located, quoted, unknown_name
from hivlib.language import list_mark, local, local_formula, local_numbers, tr
from hivlib.model import printing
from hivlib.model.checks import interval, number_pair, positive_number
from hivlib.model.entries import (
    FLOW_KEYS,
    as_flow,
    as_list,
    as_mapping,
    core_tables,
    named_table,
    plain_text,
    rates_of,
    texts_in,
)
from hivlib.model.expressions import names_in, parse
from hivlib.model.numerals import refuse_mixed_points
from hivlib.model.system import Flow, System, as_text, build_system, known_name
from hivlib.model.typed import Spelling
from hivlib.model.values import Values, settable

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from hivlib.analysis.equilibria import Equilibria
    from hivlib.simulation.run import Run


Number = float | str
Pair = tuple[float, float]


def _table(title: str, meaning: str) -> Any:
    """A property that shows one of a model's tables, and lets nobody change it."""
    return property(lambda model: MappingProxyType(model._tables[title]), doc=meaning)


class Model:
    """A compartment model, from `flows` or from `equations` (state: right-hand side).

    `states` maps each state to its initial value and `parameters` each parameter to its value.
    `definitions` name expressions, and `infected` lists the infected states. With `equations`,
    `new_infections` (state: expression) says which terms are new infections.

    The rest is for display: `labels` and `units` by name, `scenarios` (title: values), slider
    `ranges` (name: [low, high]), a diagram `layout` (state: [column, row]) and the time span
    `until`. `claims` holds a paper's printed results, `notation` the abbreviations that they use,
    and `key` a short name for their anchors.

    `name` is its title, `description` a note, and `time_unit` the unit of t.

    >>> decay = Model(states={"x": 8}, parameters={"k": 0.5}, equations={"x": "-k*x"})
    >>> decay.equations["x"]
    -k*x
    """

    system: System
    name: str
    key: str
    description: str
    time_unit: str
    until: float | None
    _values: Values
    _tables: dict[str, Any]

    definitions: Mapping[str, str] = _table("definitions", "The text of each definition.")
    notation: Mapping[str, str] = _table("notation", "The abbreviations that claims may use.")
    labels: Mapping[str, str] = _table("labels", "The meaning of each name that has one.")
    units: Mapping[str, str] = _table("units", "The unit of each name that has one.")
    ranges: Mapping[str, Pair] = _table("ranges", "Slider ends, for the names that have them.")
    layout: Mapping[str, Pair] = _table("layout", "Each state's (column, row), from the top left.")

    def __init__(
        self,
        *,
        states: Mapping[str, Number],
        parameters: Mapping[str, Number] | None = None,
        flows: Iterable[Flow | Mapping[str, Any]] = (),
        equations: Mapping[str, Number] | None = None,
        definitions: Mapping[str, Number] | None = None,
        infected: Sequence[str] = (),
        new_infections: Mapping[str, Number] | None = None,
        name: str = "model",
        description: str = "",
        time_unit: str = "",
        until: float | None = None,
        labels: Mapping[str, str] | None = None,
        units: Mapping[str, str] | None = None,
        scenarios: Mapping[str, Mapping[str, Number]] | None = None,
        ranges: Mapping[str, Sequence[float]] | None = None,
        layout: Mapping[str, Sequence[float]] | None = None,
        claims: Iterable[Mapping[str, Any]] = (),
        key: str = "",
        notation: Mapping[str, Number] | None = None,
    ) -> None:
        core = core_tables(
            states=states, parameters=parameters, definitions=definitions, equations=equations
        )
        flows = as_list(flows, "flows")
        refuse_mixed_points(texts_in([core, rates_of(flows)]))
        declared = [*core["states"], *core["parameters"], *core["definitions"]]
        spelling = Spelling(declared)

        def formula(value: object) -> str:
            return spelling.formula(as_text(value))

        initial = named_table(core["states"], "states", spelling.value)
        constants = named_table(core["parameters"], "parameters", spelling.value)
        defined = named_table(core["definitions"], "definitions", formula)
        if len(set(declared)) < len(declared):
            twice = (initial.keys() & {*constants, *defined}) | (constants.keys() & defined.keys())
            raise InputError(f"{min(twice)} is declared twice")
        # A parameter written in terms of other names is no free number: it follows them.
        for symbol, value in list(constants.items()):
            if isinstance(value, str) and any(
                used == "t" or used in declared for used in names_in(value)
            ):
                defined[symbol] = constants.pop(symbol)
        infected_names = [infected] if isinstance(infected, str) else as_list(infected, "infected")
        with located("infected"):
            infected_names = [known_name(state, initial) for state in infected_names]
        tables: dict[str, Any] = {
            "definitions": defined,
            "flows": tuple(as_flow(flow, n, spelling) for n, flow in enumerate(flows, 1)),
            "equations": named_table(core["equations"], "equations", formula, initial),
            "new_infections": named_table(
                new_infections, "new_infections", formula, infected_names or initial
            ),
        }
        system = build_system(
            list(initial), list(constants), list(dict.fromkeys(infected_names)), **tables
        )
        values = Values({}, {}, {}).changed(system, initial | constants)
        tables |= {
            "labels": named_table(labels, "labels", plain_text, declared),
            "units": named_table(units, "units", plain_text, declared),
            "ranges": named_table(ranges, "ranges", partial(interval, name="it"), values.numbers),
            "layout": named_table(layout, "layout", partial(number_pair, name="it"), initial),
            "notation": named_table(notation, "notation", as_text),
            "scenarios": {},
            "claims": [copy.deepcopy(as_mapping(c, "a claim")) for c in as_list(claims, "claims")],
        }
        for title, changes in as_mapping(scenarios, "scenarios").items():
            with located(f"scenario {quoted(title)}"):
                changed = values.changed(system, as_mapping(changes, "it"))
                names = [settable(system, typed) for typed in changes]
                tables["scenarios"][plain_text(title)] = {n: changed.given[n] for n in names}
        if until is not None:
            positive_number(until, "until")
        texts = {"name": name, "key": key, "description": description, "time_unit": time_unit}
        for title, text in texts.items():
            with located(title):
                plain_text(text)
        vars(self).update(texts, system=system, until=until, _values=values, _tables=tables)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Model is immutable; use with_values() or replace() for a copy")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __getstate__(self) -> dict[str, Any]:
        # SymPy rewrites some formulas as it unpickles them, so a pickle holds only their text.
        return self._arguments()

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "system" in state:  # earlier releases pickled the attributes
            vars(self).update({"key": ""} | state)  # and the first had no key or notation
            self._tables.setdefault("notation", {})
        else:
            Model.__init__(self, **state)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Model) or self._arguments() != other._arguments():
            return False
        # Analysis makes copies with rewritten equations, which keep the text of the original.
        return self.system == other.system or self._mathematics() == other._mathematics()

    def _mathematics(self) -> tuple[Any, ...]:
        return dict(self.equations), dict(self.system.new_infections), self.system.transfers

    def __hash__(self) -> int:
        return hash(frozenset(self._values.numbers.items()))

    @property
    def values(self) -> Mapping[str, float]:
        """Every initial value and parameter, by name."""
        return MappingProxyType(self._values.numbers)

    @property
    def states(self) -> Mapping[str, float]:
        """Each state's initial value, in the model's order."""
        return MappingProxyType({key: self._values.numbers[key] for key in self.system.states})

    @property
    def parameters(self) -> Mapping[str, float]:
        """Each parameter's value, in the model's order."""
        return MappingProxyType({key: self._values.numbers[key] for key in self.system.parameters})

    @property
    def initial_formulas(self) -> Mapping[str, sympy.Expr]:
        """The initial values that were given as formulas, each after those it uses."""
        return MappingProxyType(self._values.formulas)

    @property
    def infected(self) -> tuple[str, ...]:
        """The infected states."""
        return self.system.infected

    @property
    def flows(self) -> tuple[Flow, ...]:
        """The flows as given; none for a model written as equations."""
        return self._tables["flows"]

    @property
    def equations(self) -> Mapping[str, sympy.Expr]:
        """Each state's right-hand side, with definitions written out."""
        return MappingProxyType(dict(zip(self.system.states, self.system.rhs, strict=True)))

    @property
    def scenarios(self) -> Mapping[str, Mapping[str, Number]]:
        """Named sets of values; see `scenario`."""
        found = self._tables["scenarios"]
        return MappingProxyType({title: MappingProxyType(found[title]) for title in found})

    @property
    def claims(self) -> tuple[dict[str, Any], ...]:
        """The printed results listed in the model's file."""
        return tuple(copy.deepcopy(self._tables["claims"]))

    def with_values(self, /, **values: Number) -> "Model":
        """A copy with other parameter or initial values. Nothing is parsed or compiled again."""
        return self._copy(_values=self._values.changed(self.system, values))

    def _copy(self, **attributes: Any) -> "Model":
        """A copy with other attributes, which are not checked. Analysis replaces `system` so."""
        changed = object.__new__(type(self))
        vars(changed).update(vars(self), **attributes)
        return changed

    def scenario(self, title: str) -> "Model":
        """A copy with the values of a named scenario."""
        if title not in self.scenarios:
            raise unknown_name(title, self.scenarios, "scenario")
        return self.with_values(**self.scenarios[title])

    def replace(self, **arguments: Any) -> "Model":
        """A new model with some of the constructor's arguments replaced."""
        return Model(**(self.to_dict() | arguments))

    def to_dict(self) -> dict[str, Any]:
        """The constructor's arguments as plain data, leaving out those that are empty."""
        return copy.deepcopy(self._arguments())

    def _arguments(self) -> dict[str, Any]:
        given, settings = self._values.given, ("name", "key", "description", "time_unit", "until")
        data = {
            **{key: getattr(self, key) for key in settings},
            "infected": list(self.infected),
            "states": {name: given[name] for name in self.system.states},
            "parameters": {name: given[name] for name in self.system.parameters},
            **self._tables,
            "flows": [
                {key: value for key in FLOW_KEYS if (value := getattr(flow, key)) is not None}
                for flow in self.flows
            ],
        }
        return {key: value for key, value in data.items() if value}

    def parse(self, text: str) -> sympy.Expr:
        """Read an expression in this model's names, with definitions written out."""
        return parse(as_text(text), self.system.names)

    def exact_values(self) -> dict[sympy.Symbol, sympy.Rational]:
        """Every value as an exact fraction, ready for SymPy's `subs`."""
        return dict(self._values.exact)

    def latex(self) -> str:
        """The equations and definitions, as a LaTeX `aligned` block."""
        return printing.equations_latex(self.system)

    def r0(self) -> float:
        """The basic reproduction number; `math.inf` if an infection never ends."""
        from hivlib.analysis.reproduction import r0

        return r0(self)

    def r0_formula(self) -> sympy.Expr:
        """R0 in symbols, where a state means its initial value. May raise NoClosedFormError."""
        from hivlib.analysis.r0_formula import r0_formula

        return r0_formula(self)

    def equilibria(self) -> "Equilibria":
        """The non-negative equilibria with their stability, disease-free ones first."""
        from hivlib.analysis.equilibria import equilibria

        return equilibria(self)

    def simulate(self, times: "ArrayLike", **options: Any) -> "Run":
        """Solve the equations from the initial state, and report the solution at `times`."""
        from hivlib.simulation.ode import simulate

        return simulate(self, times, **options)

    def sweep(self, values: Mapping[str, "ArrayLike"], times: "ArrayLike", **options: Any) -> Any:
        """Simulate once for each position in the equal-length arrays of `values`."""
        from hivlib.simulation.sweep import sweep

        return sweep(self, values, times, **options)

    def __repr__(self) -> str:
        title, body = printing.model_text(local(self.name), self.system, self.values).split("\n", 1)
        for english, word in (("start", tr("start")), ("parameters", tr("parameters"))):
            body = body.replace(f"  {english}:", f"  {word}:")
        return f"{title}\n{local_numbers(body).replace(', ', list_mark())}"

    def _repr_latex_(self) -> str:
        return f"$${local_formula(self.latex())}$$"
