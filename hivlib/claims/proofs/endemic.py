"""That every epidemic tends to the endemic equilibrium: by a Lyapunov function, or in the plane."""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import sympy
from sympy import Expr, Symbol

from hivlib.analysis.polynomials import factored
from hivlib.analysis.regions import Region
from hivlib.analysis.signs import NEGATIVE, POSITIVE, ZERO, Condition
from hivlib.claims.domain import star
from hivlib.claims.facts import fact, joined
from hivlib.claims.our_side import InSymbols, emptying_states
from hivlib.claims.proofs.disease_free import take
from hivlib.claims.proofs.existence import (
    inner_side,
    require_one_kind_of_point,
    require_persistence,
)
from hivlib.claims.proofs.linear import growth
from hivlib.claims.proofs.linearisation import Rates, require
from hivlib.claims.proofs.setting import Setting, solved_from
from hivlib.claims.proofs.volterra import by_volterra
from hivlib.errors import NoClosedFormError
from hivlib.model.numeric import derivative, jacobian_of

MAX_CHOICES = 4  # of the states that totals replace


class Limit(NamedTuple):
    """Equations that the states obey in the limit, where the `totals` have their sizes."""

    rates: Rates
    totals: list[Condition]
    removed: list[Condition]  # that each state is positive which a total has replaced


def prove_endemic(side: InSymbols) -> str:
    require(not side.domain.fixed_states, "our proofs cannot use an equality between states")
    side = replace(side, domain=side.domain.without_states())
    setting, region = Setting(side), inner_side(side).at_any_endemic_point.region.roughly()
    starts, obstacles = _starts(setting), []
    for limit, method in itertools.product(_limits(setting), METHODS):
        rates = _without_followers(setting, limit.rates)
        try:
            argument = method(setting, rates, region.given(*limit.removed))
            # Only Volterra's function for the whole system keeps solutions from the edges.
            if method is not _by_volterra or limit.totals or len(limit.rates) < len(setting.states):
                require_persistence(setting)
                require(setting.threshold(region) == POSITIVE, "R0 may not be above 1")
        except NoClosedFormError as obstacle:
            obstacles.append(obstacle)
            continue
        totals = fact("limits", conditions=limit.totals) if limit.totals else ""
        others = fact("others_follow") if len(rates) < len(limit.rates) else ""
        return joined(starts, totals, argument, others)
    raise obstacles[0]


def _starts(setting: Setting) -> str:
    """The starts from which every state becomes positive."""
    bounds = setting.space
    with suppress(NoClosedFormError):
        require_one_kind_of_point(setting)
        filled = setting.made_positive(setting.cycles[0], bounds)
        others = [x for x in setting.healthy if x not in filled and setting.rest[x] != 0]
        totals = [sympy.Add(*setting.cycles[0]), *others]
        return fact("starts", conditions=list(map(Condition, totals)))
    return fact("positive_starts")


def _limits(setting: Setting) -> Iterator[Limit]:
    """As the equations are, then with each total as a constant, and then with one state less."""
    empty = emptying_states(setting.model)
    rates = {x: rate.xreplace(empty) for x, rate in setting.rates.items() if x not in empty}
    sizes = {total.xreplace(empty): size for total, size in setting.totals}
    totals = [Condition(total, size, ZERO) for total, size in sizes.items()]
    constant = {x: rate.xreplace(sizes) for x, rate in rates.items()}
    if not setting.conserved:
        yield Limit(rates, [], [])
    if setting.conserved or constant != rates:
        yield Limit(constant, totals, [])
    choices = [[x for x in setting.healthy if total.has(x)] for total in sizes]
    for states in itertools.islice(itertools.product(*choices), MAX_CHOICES if sizes else 0):
        rests = {x: solved_from(x, *total) for x, total in zip(states, sizes.items(), strict=True)}
        if not sympy.Tuple(*rests.values()).has(*states):
            smaller = {x: rate.xreplace(rests) for x, rate in constant.items() if x not in rests}
            yield Limit(smaller, totals, list(map(Condition, rests.values())))


def _without_followers(setting: Setting, rates: Rates) -> Rates:
    """Without each state that acts on no other, and obeys a stable linear equation."""
    for state, rate in reversed(rates.items()):
        others = {x: other for x, other in rates.items() if x != state}
        if others and not sympy.Tuple(*others.values()).has(state):
            decay = -derivative(rate, state)
            if not decay.has(*rates) and setting.has_sign(decay, POSITIVE):
                return _without_followers(setting, others)
    return rates


def _by_volterra(setting: Setting, rates: Rates, region: Region) -> str:
    on_the_point = Region(x for x in region.conditions if x.symbols.isdisjoint(setting.states))
    return joined(take(setting, by_volterra(rates, on_the_point)), fact("volterra"))


def _by_squares(setting: Setting, rates: Rates, region: Region) -> str:
    """For loss of immunity. One state may give way to the total, whose equation is linear."""
    total, change, systems = Symbol("[N]"), sympy.Add(*rates.values()), [rates]
    for state in (x for x in rates if x in setting.healthy):
        others = {x: rate for x, rate in rates.items() if x != state} | {total: change}
        rest = {state: solved_from(state, sum(rates), total)}
        systems.append({x: rate.xreplace(rest) for x, rate in others.items()})
    meanings = {total: sum(rates), star(total): sum(map(star, rates))}
    for system in systems:
        with suppress(NoClosedFormError):
            function = _squares({x: factored(rate) for x, rate in system.items()}, region)
            return joined(take(setting, function.xreplace(meanings)), fact("squares"))
    raise NoClosedFormError("no sum of squares was shown to fall")


def _squares(rates: Rates, region: Region) -> Expr:
    """A sum of integrals of (x - x*)/h, where each x' is h(x) times a linear function.

    Its derivative is then quadratic, and we choose weights that cancel the mixed terms.
    """
    states, speeds = list(rates), []
    for state, rate in rates.items():
        own = (x for x in sympy.Mul.make_args(rate) if x.free_symbols & {*states} == {state})
        speeds.append(sympy.Mul(*(x for x in own if region.has_sign(x, POSITIVE))))
    matrix = jacobian_of([x / h for x, h in zip(rates.values(), speeds, strict=True)], states)
    require(not matrix.has(*states), "a rate is not linear")
    weights = {0: sympy.S.One}
    for i, j in [*itertools.permutations(range(len(states)), 2)] * len(states):
        if i in weights and j not in weights and matrix[i, j] * matrix[j, i] != 0:
            weights[j] = factored(-weights[i] * matrix[i, j] / matrix[j, i])
    scales = [weights.get(index, sympy.S.One) for index in range(len(states))]
    require(all(region.has_sign(x, POSITIVE) for x in scales), "a weight may not be positive")
    form = sympy.diag(*scales) * matrix
    require(growth((form + form.T).applyfunc(factored), region) == NEGATIVE, "it may rise")
    terms = zip(scales, states, speeds, strict=True)
    return sympy.Add(*(c * _integral((x - star(x)) / h, x) for c, x, h in terms))


def _integral(slope: Expr, state: Symbol) -> Expr:
    if slope == state - star(state):
        return slope**2 / 2
    terms = sympy.Add.make_args(sympy.expand(slope))
    require(all(x.as_independent(state)[1].as_base_exp()[0] in (1, state) for x in terms))
    return sympy.Add(*(sympy.integrate(term, state) for term in terms))


def _in_the_plane(setting: Setting, rates: Rates, region: Region) -> str:
    """By Poincaré and Bendixson: each endemic point is stable, and Dulac's test finds no cycle."""
    states = list(rates)
    require(len(states) <= 2)
    matrix = jacobian_of(rates.values(), states).xreplace({x: star(x) for x in states})
    require(growth(matrix, region) == NEGATIVE)
    if len(states) == 1:
        return fact("one_state", state=states[0])
    others = {*setting.states} - {*states} | {*map(star, setting.states)}
    inside = Region(x for x in (*region.conditions, *setting.space) if others.isdisjoint(x.symbols))
    for factor in (1 / sympy.Mul(*states), *(1 / x for x in states), sympy.S.One):
        spread = sum(derivative(factor * rate, state) for state, rate in rates.items())
        if inside.has_sign(spread, NEGATIVE):
            return fact("dulac", states=states, factor=factor)
    raise NoClosedFormError("Dulac's test did not rule out a cycle")


METHODS = (_by_volterra, _by_squares, _in_the_plane)
