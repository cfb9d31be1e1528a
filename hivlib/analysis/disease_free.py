"""The disease-free state: where the population settles when nobody is infected."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import scipy
import sympy

from hivlib.analysis.conservation import (
    closed_populations,
    model_laws,
    rest_equations,
    running_counts,
    with_counts_stopped,
)
from hivlib.analysis.flows import require_infected, transfers
from hivlib.analysis.rate_terms import multiplied_out, values_at
from hivlib.analysis.rewritten_models import (
    has_standard_incidence,
    is_scale_free,
    rewritten,
    without_time,
)
from hivlib.analysis.stability import spectrum
from hivlib.analysis.time_limit import SECONDS, cached, within
from hivlib.errors import NoClosedFormError, SolveError
from hivlib.language import message
from hivlib.model import Model
from hivlib.model.numeric import evaluate_all, evaluate_matrix
from hivlib.model.system import System

MAX_SYMBOLIC_STATES = 24
MAX_OPERATIONS = 300  # a longer formula explains nothing
NO_STATE = message(
    "without infection the population does not settle, so there is no "
    "disease-free state; if it grows for ever, write the model in shares of the "
    "population"
)
_UNKNOWNS = tuple(sympy.Dummy() for _ in range(MAX_SYMBOLIC_STATES))  # fixed, for the cache


def disease_free_state(model: Model) -> dict[str, float]:
    """The state at which R0 is evaluated, as numbers.

    A closed population keeps its initial total, with the infected and recovered counted back
    among the susceptible. Of several disease-free states, this is the one the start leads to.
    A population that grows or shrinks for ever is taken in the proportions that it settles to.

    `model` must name its infected states.

    >>> round(disease_free_state(model)["S"], 6)
    55.0
    """
    _, settled = _solved(without_time(model))
    return dict.fromkeys(model.states, 0.0) | settled


def disease_free_formula(model: Model) -> dict[str, sympy.Expr]:
    """The disease-free state in symbols, where a state's name means its initial value.

    It solves the equations of `model` with every infected state at zero.

    >>> disease_free_formula(model)["S"]
    Lambda/mu
    """
    model = without_time(model)
    healthy, settled = _solved(model)
    if len(settled) > MAX_SYMBOLIC_STATES:
        raise NoClosedFormError(
            message("formulas are limited to {limit} uninfected states", limit=MAX_SYMBOLIC_STATES)
        )
    unknowns, wanted = _UNKNOWNS[: len(settled)], list(settled.values())
    start = _healthy_start(model, initial_symbols(model), sympy.Integer)
    equations = rest_equations(healthy, unknowns, start)
    # SymPy misses solutions where equations share a factor, so it is told which states stay empty.
    empty = {x: sympy.Integer(0) for x, size in zip(unknowns, wanted, strict=True) if not size}
    rest = {x: rate.xreplace(empty) for x, rate in zip(unknowns, equations, strict=True)}
    if all(rest[x] == 0 for x in empty):
        equations = [x if x in empty else rate for x, rate in rest.items()]
    for solution in _solutions(tuple(equations), unknowns):
        if np.allclose(evaluate_all(solution, model.values), wanted, rtol=1e-7, atol=0):
            found = dict(zip(settled, solution, strict=True))
            return dict.fromkeys(model.states, sympy.Integer(0)) | found
    raise NoClosedFormError("no short formula for the disease-free state was found")


def initial_symbols(model: Model) -> dict[str, sympy.Expr]:
    """Each initial value in symbols: its formula, or else the state's own name."""
    initial = {symbol: symbol for symbol in model.system.state_symbols}
    for name, formula in model.initial_formulas.items():
        initial[sympy.Symbol(name)] = formula.xreplace(initial)
    return {symbol.name: value for symbol, value in initial.items()}


@cached
def _solved(model: Model) -> tuple[Model, dict[str, float]]:
    """The model whose equations fix the uninfected states, and the values that they settle at."""
    require_infected(model)
    start = _healthy_start(model, dict(model.states), float)
    try:
        healthy = _without_infection(in_shares(model) or model)
        return healthy, _settle(healthy, start)
    except SolveError:
        if not has_standard_incidence(model):
            raise
    # R0 still exists if neither the incidence nor the proportions depend on the population's size.
    healthy = _without_infection(shares_of(model))
    small = _settle(healthy, start)
    large = _settle(healthy, {name: 2.0**30 * size for name, size in start.items()})
    if not all(math.isclose(2.0**30 * small[name], large[name]) for name in small):
        raise SolveError(NO_STATE)
    return healthy, small


def in_shares(model: Model) -> Model | None:
    """The equations of each state's share, if the population grows or shrinks for ever.

    The shares add up to the initial total. They have equations of their own only where every
    rate is in proportion to the population; for every other model the result is None.
    """
    model = without_time(model)
    healthy = _without_infection(model)
    # The few terms that are left without infection rule most models out, so they come first.
    if not healthy.states or not is_scale_free(healthy):
        return None
    counts = running_counts(model)
    people = {index for index, name in enumerate(healthy.states) if name not in counts}
    # If any total of the people is conserved without infection, the population settles.
    if not people or people & set(model_laws(healthy).pivots):
        return None
    return shares_of(model) if is_scale_free(model) else None


def shares_of(model: Model) -> Model:
    """The equations of each state's share, whether or not the population changes."""
    model = without_time(model)
    counts = running_counts(model)
    people = {sympy.Symbol(name): x for name, x in model.equations.items() if name not in counts}
    growth = multiplied_out(sympy.Add(*people.values())) / sympy.Add(*people)
    rates = (people.get(x, 0) - x * growth for x in model.system.state_symbols)
    shares = rewritten(model, rhs=tuple(rates), transfers=transfers(model))
    return with_counts_stopped(shares, counts)


@cached
def _without_infection(model: Model) -> Model:
    return model._copy(system=subsystem_of(model.system, tuple(running_counts(model))))


@lru_cache(maxsize=128)
def subsystem_of(system: System, counts: tuple[str, ...]) -> System:
    """The equations that are left when every infected state is zero."""
    nobody = {sympy.Symbol(name): sympy.Integer(0) for name in system.infected}
    rates = {
        name: rate.xreplace(nobody)
        for name, rate in zip(system.states, system.rhs, strict=True)
        if name not in system.infected
    }
    # A running count, of deaths say, never settles and affects nothing, so it is left at zero.
    rates = {name: x for name, x in rates.items() if name not in counts or x == 0}
    fingerprint = f"{system.fingerprint} without infection or {counts}"
    return replace(system, states=tuple(rates), rhs=tuple(rates.values()), fingerprint=fingerprint)


def infection_reach(model: Model) -> tuple[set[str | None], set[str]]:
    """The susceptible states, and the states that are infected or lie downstream of infection."""
    flows = transfers(model)
    susceptible = {flow.source for flow in flows if flow.infection} - {*model.infected}
    reached = set(model.infected)
    onward = [(f.source, f.target) for f in flows if f.target and f.target not in susceptible]
    while more := {target for source, target in onward if source in reached} - reached:
        reached |= more
    # So does a running count of cases, which grows with infection and never falls.
    infected = [sympy.Symbol(name) for name in model.infected]
    counts = {f.target for f in flows if f.target and not f.source and f.rate.has(*infected)}
    return susceptible, reached | (counts - {flow.source for flow in flows})


def _healthy_start(model: Model, initial: dict[str, Any], number: Callable) -> dict[str, Any]:
    """The initial state with infection and its aftermath undone, in numbers or in symbols."""
    susceptible, emptied = infection_reach(model)
    start = {name: number(0) if name in emptied else value for name, value in initial.items()}
    for group in closed_populations(model):
        removed = sum(initial[name] for name in group if name in emptied)
        takers = [name for name in group if name in susceptible]
        takers = takers or [name for name in group if name not in emptied]
        is_shared = len(takers) > 1 and any(model.values[name] for name in takers)
        shares = {name: initial[name] if is_shared else number(1) for name in takers}
        for name in takers:
            start[name] += removed * shares[name] / sum(shares.values())
    return start


def _settle(model: Model, initial: Mapping[str, float]) -> dict[str, float]:
    """The stable state that `initial` leads to. For linear equations, Newton's method is enough."""
    if not model.states:
        return {}
    start = np.array([initial[name] for name in model.states])
    settled = _newton(model, start, start) if model.system.is_linear else _followed(model, start)
    if settled is None or not (settled >= -1e-12 * start.max()).all():
        raise SolveError(NO_STATE)
    return dict(zip(model.states, np.maximum(settled, 0).tolist(), strict=True))


def _newton(model: Model, state: np.ndarray, start: np.ndarray) -> np.ndarray | None:
    """The equilibrium near `state` with the totals of `start`, if no step is unstable."""
    laws = model_laws(model)
    for steps in range(30):
        residual = evaluate_all(model.system.rhs, values_at(model, state))
        matrix = evaluate_matrix(model.system.jacobian, values_at(model, state))
        if not np.isfinite(matrix).all() or (spectrum(laws.restrict(matrix)).real > 0).any():
            return None
        residual[laws.pivots] = laws.weights @ (state - start)
        matrix[laws.pivots] = laws.weights
        if not residual.any():
            return state
        try:
            step = np.linalg.solve(matrix, residual)
        except np.linalg.LinAlgError:
            return None
        # A state that is part of a total is known only to the rounding error of that total.
        rounding = 1e-13 * (laws.weights != 0).T @ abs(laws.weights) @ abs(state)
        state, noise = state - step, 1e-13 * np.maximum(abs(state), abs(step)) + rounding
        state[abs(state) <= noise] = 0
        # A linear system needs more than one step only to mend the rounding of the first.
        is_mended = model.system.is_linear and steps > 1
        if is_mended or (abs(step) <= 1e-11 * abs(state) + rounding).all():
            return state
    return None


def _followed(model: Model, start: np.ndarray) -> np.ndarray | None:
    """Follows the equations from `start` until Newton's method finds an equilibrium close by."""
    from hivlib.simulation.engines.lsoda import quiet_lsoda

    solver = scipy.integrate.LSODA(
        lambda _, state: evaluate_all(model.system.rhs, values_at(model, state)),
        t0=0,
        y0=start,
        t_bound=1e30,
        rtol=1e-7,
        atol=1e-13 * (start.max() or 1),
    )
    with warnings.catch_warnings(action="ignore"), quiet_lsoda():  # a failure shows in its status
        for _ in range(1000):  # Newton comes first, since LSODA drifts from a start that is at rest
            settled, reached = _newton(model, solver.y.copy(), start), solver.y
            slack = 1e-3 * abs(reached) + 1e-9 * max(start.max(), reached.max())
            if settled is not None and (abs(settled - reached) <= slack).all():
                return np.where(settled > 1e-15 * max(start.max(), settled.max()), settled, 0)
            if solver.status != "running" or not abs(reached).max() < 1e100:
                break
            for _ in range(20):
                if solver.status == "running":
                    solver.step()
    return None


@cached
def _solutions(
    equations: tuple[sympy.Expr, ...], unknowns: tuple[sympy.Dummy, ...]
) -> list[tuple[sympy.Expr, ...]]:
    """Every short, real formula that SymPy finds."""

    def solve() -> list[tuple[sympy.Expr, ...]]:
        found = sympy.solve(equations, unknowns, dict=True, simplify=False, check=False)
        points = [sympy.Tuple(*(solution.get(x, x) for x in unknowns)) for solution in found]
        return [
            tuple(map(sympy.factor, point))
            for point in points
            if not point.has(*unknowns, sympy.I, sympy.LambertW, sympy.CRootOf)
            and all(sympy.count_ops(value) <= MAX_OPERATIONS for value in point)
        ]

    try:
        return within(SECONDS["formula"], "the disease-free state", solve) if unknowns else [()]
    except (NoClosedFormError, NotImplementedError):
        return []
