"""The flows of a model that was given as equations, found by matching gains to losses."""

from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache

import sympy

from hivlib.analysis.rate_terms import names_of, needs_uninfected, split_terms
from hivlib.model import Model
from hivlib.model.numeric import evaluate_all
from hivlib.model.system import System, Transfer

# For each product of states: its coefficient in each state's equation.
Coefficients = list[tuple[sympy.Expr, dict[str, sympy.Expr]]]


def matched_flows(model: Model) -> tuple[Transfer, ...]:
    """Flows that give the model's equations. Gains and losses are told apart at its values."""
    tables = _coefficients(model.system)
    # A parameter that is zero today still has a direction.
    values = {name: value or 1e-30 for name, value in model.values.items()} | {"t": 1.0}
    coefficients = [c for _, table in tables for c in table.values()]
    sizes = dict(zip(coefficients, evaluate_all(coefficients, values).tolist(), strict=True))
    losing = {state for _, table in tables for state, c in table.items() if sizes[c] < 0}
    absorbing = {*model.system.states} - losing - {*model.infected}
    found = []
    for product, table in tables:
        found += _match(model.system, product, table, sizes, absorbing)
    return tuple(found)


@lru_cache(maxsize=128)
def _coefficients(system: System) -> Coefficients:
    terms: dict[sympy.Expr, dict[str, sympy.Expr]] = defaultdict(lambda: defaultdict(int))
    nobody = {sympy.Symbol(name): sympy.Integer(0) for name in system.infected}

    def is_risk(total: sympy.Expr) -> bool:
        """In S*(1 - exp(-k*I)), neither term is a flow by itself."""
        return any(term.is_number for term in total.args) and total.xreplace(nobody) == 0

    for state, rate in zip(system.states, system.rhs, strict=True):
        for term in split_terms(rate, is_risk):
            coefficient, product = term.as_independent(*system.state_symbols, as_Add=False)
            terms[product][state] += coefficient
    found = []
    for product, table in terms.items():
        if needs_uninfected(system, product):
            for state in [name for name in table if name in system.infected]:
                deaths = _other_losses(table, state)
                table[state] -= deaths
                found.append((product, {state: deaths}))
        found.append((product, table))
    return [(product, {s: c for s, c in table.items() if c != 0}) for product, table in found]


def _other_losses(table: Mapping[str, sympy.Expr], state: str) -> sympy.Expr:
    """The losses that only share their form with a gain, as crowding deaths do with beta*S*I."""
    terms = sympy.Add.make_args(table[state])
    gains = [term for term in terms if not term.could_extract_minus_sign()]
    if not gains or any(gain.is_number for gain in gains):
        return sympy.Integer(0)
    everywhere = {term for c in table.values() for term in sympy.Add.make_args(c)}
    used = names_of(sympy.Add(*gains))
    return sympy.Add(*(x for x in terms if not names_of(x) & used and -x not in everywhere))


def _match(
    system: System,
    product: sympy.Expr,
    table: Mapping[str, sympy.Expr],
    sizes: Mapping[sympy.Expr, float],
    absorbing: set[str],
) -> list[Transfer]:
    """Flows for one product of states. Each gain comes from a loss that covers it, if one does.

    A gain in an `absorbing` state may only count another flow, so it comes last.
    """
    losses = {state: -c for state, c in table.items() if sizes[c] < 0}
    left = dict(losses)
    room = {state: -sizes[table[state]] * (1 + 1e-12) for state in losses}

    def related(gain: str, rates: Mapping[str, sympy.Expr]) -> set[str]:
        return {state for state, c in rates.items() if names_of(c) & names_of(table[gain])}

    def priority(gain: str) -> tuple[bool, int, float]:
        doubt = _doubt(system, gain) if gain in absorbing else 0
        return not related(gain, losses), doubt, -sizes[table[gain]]

    sources: dict[str, str | None] = {state: None for state in table if state not in losses}
    for gain in sorted(sources, key=priority):
        kin = related(gain, losses)
        if gain in absorbing and kin - related(gain, left):
            continue  # the loss with its parameters has already gone to another state
        covering = [state for state in losses if room[state] >= sizes[table[gain]]]
        if covering:
            source = sources[gain] = min(
                covering, key=lambda s: (s not in kin, s in system.infected)
            )
            left[source] -= table[gain]
            room[source] -= sizes[table[gain]]

    origins = {source for gain, source in sources.items() if gain not in absorbing}
    is_contact = needs_uninfected(system, product) or origins.isdisjoint([None, *system.infected])

    def flow(start: str | None, end: str | None, coefficient: sympy.Expr) -> Transfer:
        rate = sympy.factor_terms(coefficient) * product
        written = rate.xreplace({full: sympy.Symbol(name) for name, _, full in system.definitions})
        is_infection = is_contact and start not in system.infected and end in system.infected
        return Transfer(start, end, rate, written, is_infection)

    gains = [flow(source, state, table[state]) for state, source in sources.items()]
    return gains + [flow(state, None, c) for state, c in left.items() if c != 0]


@lru_cache(maxsize=1024)
def _doubt(system: System, state: str) -> int:
    """From 1 to 4: how much an absorbing state looks like a running count, and not like people.

    R' = gamma*I and C' = gamma*I are the same equation, so only their use and names can tell.
    """
    formulas = [*system.rhs, *(full for _, _, full in system.definitions)]
    for total in sympy.Tuple(*formulas).atoms(sympy.Add):
        if sympy.Symbol(state) in total.args and {*total.args} <= {*system.state_symbols}:
            return 1
    if state == "R":
        return 2
    return 4 if state[0] in "Cc" else 3
