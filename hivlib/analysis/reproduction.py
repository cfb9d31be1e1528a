"""R0 as a number, by the next-generation method: the spectral radius of F V⁻¹."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import sympy
from scipy.sparse.csgraph import connected_components

from hivlib.analysis.disease_free import disease_free_state
from hivlib.analysis.flows import new_infections
from hivlib.analysis.rate_terms import split_terms
from hivlib.analysis.rewritten_models import without_time
from hivlib.analysis.stability import spectrum
from hivlib.errors import InputError, SolveError
from hivlib.language import all_of, deferred, message
from hivlib.model import Model
from hivlib.model.numeric import evaluate_all, evaluate_matrix, jacobian_of
from hivlib.model.system import System

INFINITE = "R0 is infinite: some infected people stay infectious for ever, so V has no inverse"


@dataclass(frozen=True)
class NextGeneration:
    """The infected `states` near the disease-free state obey x' = (F - V) x.

    F holds new infections and V every other change. K = F V⁻¹ counts the infections of each
    kind (row) that one of each kind (column) causes; it is None where V has no inverse.
    """

    states: tuple[str, ...]
    F: Any
    V: Any
    K: Any


class MissingCarrierError(InputError):
    """`infected` leaves out a state that belongs in it."""


def r0(model: Model) -> float:
    """The basic reproduction number."""
    return spectral_radius(model, *numeric_matrices(model))


def spectral_radius(model: Model, births: np.ndarray, transitions: np.ndarray) -> float:
    largest = 0.0
    for block in cycles(births != 0, transitions != 0):
        F, V = births[np.ix_(block, block)], transitions[np.ix_(block, block)]
        if not is_transient(V, [model.infected[index] for index in block]):
            return math.inf
        largest = max(largest, float(abs(np.linalg.eigvals(np.linalg.solve(V, F))).max()))
    return largest


def rounding_in_r0(model: Model) -> float:
    """The share of R0 that rounding may change. Fast moves and slow exits make it large."""
    births, transitions = numeric_matrices(model)
    growth = 1.0
    for block in cycles(births != 0, transitions != 0):
        V = transitions[np.ix_(block, block)]
        if V.diagonal().all():  # otherwise R0 is infinite, with no rounding
            growth = max(growth, np.linalg.cond(V / V.diagonal()))
    return 1e-16 * growth


def cycles(births: np.ndarray, transitions: np.ndarray) -> list[list[int]]:
    """Groups of infected states that can pass infection round to themselves.

    R0 is the largest of the groups' own numbers, and a state outside them, such as an absorbing
    stage that infects nobody, plays no part.
    """
    count, labels = connected_components(births | transitions, connection="strong")
    groups = [np.flatnonzero(labels == label).tolist() for label in range(count)]
    return [group for group in groups if births[np.ix_(group, group)].any()]


def is_transient(V: np.ndarray, states: list[str] | tuple[str, ...]) -> bool:
    """Whether everyone leaves these states in the end, if there are no new infections."""
    slowest = spectrum(-V, abs(V.diagonal())).real.max()
    if slowest > 0:
        raise InputError(
            message(
                "the infected states ({states}) multiply even with no new infections; mark "
                "the flows that are infections with infection = true, or give new_infections",
                states=", ".join(states[:10]),
            )
        )
    return bool(slowest < 0)


@lru_cache(maxsize=128)
def linearised(
    system: System, infections: tuple[sympy.Expr, ...]
) -> tuple[sympy.ImmutableMatrix, sympy.ImmutableMatrix, tuple[sympy.Expr, ...]]:
    """F and V with the uninfected states left as symbols, and the inflow when none is infected."""
    symbols = [sympy.Symbol(name) for name in system.infected]
    nobody = dict.fromkeys(symbols, sympy.Integer(0))
    rates = [system.rhs[system.states.index(name)] for name in system.infected]

    def slope(rate: sympy.Expr, symbol: sympy.Symbol, entry: sympy.Expr) -> sympy.Expr:
        if not (found := entry.xreplace(nobody)).has(sympy.nan, sympy.zoo):
            return found
        # The rules of differentiation give 0/0 for I*exp(-sqrt(I)), but the definition does not.
        alone = (rate - rate.xreplace(nobody)).xreplace(nobody | {symbol: symbol})
        return sympy.Add(*(term / symbol for term in split_terms(alone))).xreplace(nobody)

    def matrix(rows: Any) -> sympy.ImmutableMatrix:
        entries = jacobian_of(rows, symbols).todok()
        at_zero = {(i, j): slope(rows[i], symbols[j], entry) for (i, j), entry in entries.items()}
        return sympy.ImmutableSparseMatrix(len(symbols), len(symbols), at_zero)

    others = [new - rate for new, rate in zip(infections, rates, strict=True)]
    F, V = matrix(infections), matrix(others)
    if any(entry.has(sympy.nan, sympy.zoo) for entry in [*F.values(), *V.values()]):
        raise SolveError(
            "the rates have no derivative where nobody is infected, so R0 is undefined"
        )
    return F, V, tuple(rate.xreplace(nobody) for rate in rates)


def require_all_carriers(model: Model) -> None:
    """Refuse an `infected` that leaves out a state through which infection comes round again."""
    if not _may_carry(model.system):
        return
    model = without_time(model)
    values = {**model.values, **disease_free_state(model)}
    feeds = evaluate_matrix(model.system.jacobian, values) > 0
    loop = dict(zip(model.states, connected_components(feeds, connection="strong")[1], strict=True))
    carriers = [x for x in loop if loop[x] in map(loop.get, model.infected) and not values[x]]
    if missing := [name for name in carriers if name not in model.infected]:
        names, listed = deferred(all_of, missing), '", "'.join(carriers)
        fault = message("{names} carries infection too", names=names)
        if missing[1:]:
            fault = message("{names} carry infection too", names=names)
        advice = message(
            '{fault}, and R0 would be wrong without that; write infected = ["{listed}"]',
            fault=fault,
            listed=listed,
        )
        raise MissingCarrierError(advice)


@lru_cache(maxsize=128)
def _may_carry(system: System) -> bool:
    """Whether an uninfected state feeds an infected one when nobody is infected."""
    nobody = {sympy.Symbol(name): sympy.S.Zero for name in system.infected}
    rates = (system.rhs[system.states.index(name)] for name in system.infected)
    return any(rate.xreplace(nobody).has(*system.state_symbols) for rate in rates)


def numeric_matrices(model: Model) -> tuple[np.ndarray, np.ndarray]:
    """F and V at the disease-free state, checked against the method's assumptions."""
    model = without_time(model)
    require_all_carriers(model)
    births, transitions, inflow = linearised(model.system, new_infections(model))
    values = {**model.values, **disease_free_state(model)}
    F, V = evaluate_matrix(births, values), evaluate_matrix(transitions, values)
    arrivals = evaluate_all(inflow, values)
    if not (np.isfinite(F).all() and np.isfinite(V).all() and np.isfinite(arrivals).all()):
        raise SolveError(
            "a rate is undefined at the disease-free state (does the population die out?), "
            "so R0 is undefined"
        )
    for state, arriving in zip(model.infected, arrivals, strict=True):
        if arriving:
            raise SolveError(
                message(
                    "{state} changes even when nobody is infected, so there is no disease-free "
                    "state and R0 is undefined",
                    state=state,
                )
            )
    V[abs(V) <= 1e-13 * abs(F)] = 0  # what rounding leaves when the new infections are taken out
    noise = 1e-13 * max(abs(F).max(), abs(V).max())
    # A state may be used up by the infections that it causes, as virus is by entering a cell.
    net = np.where(np.eye(len(F)), np.maximum(F, F.sum(axis=0)), F)
    negative = (np.minimum(net, np.diag(np.diag(V)) - V) < -noise).any(axis=1)
    if negative.any():
        state = model.infected[int(negative.argmax())]
        raise InputError(
            message(
                "a flow into {state} is negative at the disease-free state, so R0 is "
                "undefined; check the signs of the parameters, and which terms count as new "
                "infections",
                state=state,
            )
        )
    # An infection that nobody marked would pass for a transition, and R0 would read 0.
    if not cycles(F != 0, V != 0):
        is_transient(V, model.infected)
    return F, V
