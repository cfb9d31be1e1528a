"""That every epidemic tends to the endemic equilibrium: by a Lyapunov function, or in the plane."""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import sympy
from sympy import Expr, Matrix, Symbol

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
from hivlib.claims.proofs.setting import Rates, Setting, require
from hivlib.claims.proofs.volterra import by_volterra
from hivlib.errors import NoClosedFormError
from hivlib.model.numeric import derivative, jacobian_of


def prove_endemic(side: InSymbols) -> str:
    side = replace(side, domain=side.domain.without_states())
    setting, side = Setting(side), inner_side(side).at_any_endemic_point
    require(not side.domain.fixed_states, "our proofs cannot use an equality between states")
    region, bounds = side.region.roughly(), setting.space
    obstacles = []
    for rates, known, left_out in _systems(setting):
        # In a part of the space, a function is enough only if no solution can tend to the edge.
        is_whole = not known and not emptying_states(setting.model)
        for method in (_by_volterra, _by_squares, _in_the_plane):
            try:
                argument = method(setting, rates, region.given(*left_out))
                if not (is_whole and method is _by_volterra):
                    require_persistence(setting)
                    require(setting.threshold(region) == POSITIVE, "R0 may not be above 1")
            except NoClosedFormError as obstacle:
                obstacles.append(obstacle)
                continue
            return joined(
                _starts(setting, bounds),
                fact("limits", conditions=known) if known else "",
                argument,
                fact("others_follow") if len(rates) + len(left_out) < len(setting.states) else "",
            )
    raise obstacles[0]


def _starts(setting: Setting, bounds: list[Condition]) -> str:
    with suppress(NoClosedFormError):
        require_one_kind_of_point(setting)
        infectious = sympy.Add(*setting.cycles[0])
        needed = {*setting.states} - setting.made_positive(setting.cycles[0], bounds)
        others = [x for x in setting.healthy if x in needed and setting.rest[x] != 0]
        return fact("starts", conditions=list(map(Condition, [infectious, *others])))
    return fact("positive_starts")


def _systems(setting: Setting) -> Iterator[tuple[Rates, list[Condition], list[Condition]]]:
    """Equations that the states obey in the limit, the totals that we used to get them, and that
    each state is positive which those totals have removed.
    """
    empty = emptying_states(setting.model)
    rates = {x: rate.xreplace(empty) for x, rate in setting.rates.items() if x not in empty}
    if not setting.conserved:
        yield _without_followers(setting, rates), [], []
    if not setting.totals:
        return
    totals = [(total.xreplace(empty), size) for total, size in setting.totals]
    known = [Condition(total, size, ZERO) for total, size in totals]
    if (
        constant := {x: rate.xreplace(dict(totals)) for x, rate in rates.items()}
    ) != rates or setting.conserved:
        yield _without_followers(setting, constant), known, []
    choices = ([x for x in rates if total.has(x) and x in setting.healthy] for total, _ in totals)
    for states in itertools.islice(itertools.product(*choices), 4):
        rests = {
            x: x + (size - total) / total.coeff(x)
            for x, (total, size) in zip(states, totals, strict=True)
        }
        if not sympy.Tuple(*rests.values()).has(*states):
            smaller = {x: rate.xreplace(rests) for x, rate in constant.items() if x not in rests}
            yield _without_followers(setting, smaller), known, list(map(Condition, rests.values()))


def _without_followers(setting: Setting, rates: Rates) -> Rates:
    """Without each state that acts on no other, and obeys a stable linear equation."""
    core = dict(rates)
    for state in [*rates][::-1] * len(
        rates
    ):  # when one goes, another may be left that only it used
        if (
            state in core
            and len(core) > 1
            and not any(core[x].has(state) for x in core if x != state)
        ):
            decay = -derivative(core[state], state)
            if not decay.has(*rates) and setting.has_sign(decay, POSITIVE):
                del core[state]
    return core


def _by_volterra(setting: Setting, rates: Rates, region: Region) -> str:
    on_the_point = Region(x for x in region.conditions if x.symbols.isdisjoint(setting.states))
    return joined(take(setting, by_volterra(rates, on_the_point)), fact("volterra"))


def _by_squares(setting: Setting, rates: Rates, region: Region) -> str:
    """For loss of immunity. One state may give way to the total, whose equation is linear."""
    total = Symbol("[N]")
    changes = [{}] + [{x: x + total - sum(rates)} for x in rates if x in setting.healthy]
    for change in changes:
        new = {x: rate for x, rate in rates.items() if x not in change}
        new |= {total: sum(rates.values())} if change else {}
        with suppress(NoClosedFormError):
            function = _squares(
                {x: factored(rate.xreplace(change)) for x, rate in new.items()}, region
            )
            meanings = {total: sum(rates), star(total): sum(map(star, rates))}
            return joined(take(setting, function.xreplace(meanings)), fact("squares"))
    raise NoClosedFormError("no sum of squares was shown to fall")


def _squares(rates: Rates, region: Region) -> Expr:
    """If each x' is h(x) times a linear function, the integrals of (x - x*)/h have a quadratic
    derivative. We choose weights that cancel its mixed terms.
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
    require(
        all(x.as_independent(state)[1].as_base_exp()[0] in (1, state) for x in terms), "no integral"
    )
    return sympy.Add(*(sympy.integrate(term, state) for term in terms))


def _in_the_plane(setting: Setting, rates: Rates, region: Region) -> str:
    """By Poincaré and Bendixson: every endemic point is stable, and Dulac's test finds no cycle."""
    require(len(rates) <= 2, "more than two states act on each other")
    states, at_rest = list(rates), {x: star(x) for x in rates}
    matrix = jacobian_of(rates.values(), states).xreplace(at_rest)
    require(growth(matrix, region) == NEGATIVE, "the equilibrium is not shown to be locally stable")
    own = (x for x in region.conditions if x.symbols.isdisjoint(map(star, setting.states)))
    inside = Region(own).given(
        *(x for x in setting.space if x.symbols.isdisjoint({*setting.states} - {*states}))
    )
    for factor in (1 / sympy.Mul(*states), *(1 / x for x in states), sympy.S.One):
        spread = Matrix([derivative(factor * rate, x) for x, rate in rates.items()])
        if len(rates) == 1 or inside.has_sign(sum(spread), NEGATIVE):
            return (
                fact("dulac", states=states, factor=factor)
                if rates.keys() - states[:1]
                else fact("one_state", state=states[0])
            )
    raise NoClosedFormError("Dulac's test did not rule out a cycle")
