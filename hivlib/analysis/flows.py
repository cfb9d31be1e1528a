"""The flows of a model, inferred from its terms when it was given as equations."""

from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache

import sympy

from hivlib.analysis.terms import split_terms
from hivlib.errors import InputError
from hivlib.model import Model
from hivlib.numeric import evaluate_all
from hivlib.system import System, Transfer

__all__: list[str] = []

# For each product of states: its coefficient in each state's equation.
Coefficients = dict[sympy.Expr, dict[str, sympy.Expr]]

SUPPLY = 'supply them, as in new_infections = { I = "beta*S*I/N" }, or write the model as flows'


def transfers(model: Model) -> tuple[Transfer, ...]:
    """The model's flows. For equations, a loss from one state is matched to gains in others."""
    if model.system.transfers:
        return model.system.transfers
    # A parameter that is zero today still has a direction.
    values = {name: value or 1e-30 for name, value in model.values.items()} | {"t": 1.0}
    coefficients = [c for table in _coefficients(model.system).values() for c in table.values()]
    sizes = dict(zip(coefficients, evaluate_all(coefficients, values), strict=True))
    found = []
    for product, table in _coefficients(model.system).items():
        found += _match(model.system, product, table, sizes)
    return tuple(found)


def new_infections(model: Model) -> tuple[sympy.Expr, ...]:
    """The rate of new infections into each infected state."""
    system = model.system
    if not system.infected:
        raise InputError('R0 needs the infected states: give infected = ["I"], or --infected I')
    if system.transfers or system.new_infections:
        return _declared_infections(system)
    flows = transfers(model)
    _refuse_hidden_infections(system, flows)
    if not any(flow.infection for flow in flows):
        raise InputError(f"no term of the equations is plainly a new infection; {SUPPLY}")
    return _inflows(system, flows)


@lru_cache(maxsize=128)
def _declared_infections(system: System) -> tuple[sympy.Expr, ...]:
    if system.new_infections:
        given = dict(system.new_infections)
        return tuple(given.get(state, sympy.Integer(0)) for state in system.infected)
    return _inflows(system, system.transfers)


def _inflows(system: System, flows: tuple[Transfer, ...]) -> tuple[sympy.Expr, ...]:
    rates = defaultdict(list)
    for flow in flows:
        if flow.infection:
            rates[flow.target].append(flow.rate)
    return tuple(sympy.Add(*rates[state]) for state in system.infected)


@lru_cache(maxsize=128)
def _coefficients(system: System) -> Coefficients:
    found: Coefficients = defaultdict(lambda: defaultdict(lambda: sympy.Integer(0)))
    for state, rate in zip(system.states, system.rhs, strict=True):
        for term in split_terms(rate):
            coefficient, product = term.as_independent(*system.state_symbols, as_Add=False)
            found[product][state] += coefficient
    return {
        product: {state: c for state, c in table.items() if c != 0}
        for product, table in found.items()
    }


def _match(
    system: System,
    product: sympy.Expr,
    table: Mapping[str, sympy.Expr],
    sizes: Mapping[sympy.Expr, float],
) -> list[Transfer]:
    """Flows for one product of states. A state is a source if its loss covers all the gains."""
    gains = {state: c for state, c in table.items() if sizes[c] >= 0}
    losses = {state: -c for state, c in table.items() if sizes[c] < 0}
    gained = sum(sizes[c] for c in gains.values())
    covering = [state for state in losses if -sizes[table[state]] >= gained * (1 - 1e-12)]
    source = min(covering, key=lambda state: state in system.infected, default=None)
    if source is not None:
        losses[source] -= sympy.Add(*gains.values())
    numerator = {symbol.name for symbol in sympy.numer(product).free_symbols}
    needs_uninfected = any(state in numerator for state in {*system.states} - {*system.infected})
    from_uninfected = source not in system.infected and (source is not None or needs_uninfected)

    def flow(start: str | None, end: str | None, coefficient: sympy.Expr) -> Transfer:
        rate = sympy.factor_terms(coefficient) * product
        written = rate.xreplace({full: sympy.Symbol(name) for name, _, full in system.definitions})
        return Transfer(start, end, rate, written, from_uninfected and end in system.infected)

    return [flow(source, state, c) for state, c in gains.items()] + [
        flow(state, None, c) for state, c in losses.items() if c != 0
    ]


def _refuse_hidden_infections(system: System, flows: tuple[Transfer, ...]) -> None:
    """In a*(1 - x)*y the susceptibles are implicit, and a*y looks like the shedding of virus."""
    infected = set(map(sympy.Symbol, system.infected))
    for gain in flows:
        if gain.source or gain.infection or gain.target not in system.infected:
            continue
        shape = gain.rate.as_independent(*system.state_symbols, as_Add=False)[1]
        for loss in flows:
            crowding = sympy.numer(loss.rate / shape).free_symbols & infected
            if loss.source == gain.target and crowding and loss.rate.has(shape):
                raise InputError(
                    f"cannot tell whether {gain.rate} in the equation for {gain.target} "
                    f"is a new infection; {SUPPLY}"
                )
