"""That every solution tends to the disease-free equilibrium: by comparison, and then by LaSalle."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

import sympy
from sympy import Expr, Matrix, Symbol

from hivlib import analysis
from hivlib.analysis.polynomials import factored
from hivlib.analysis.signs import (
    NEGATIVE,
    NEVER_NEGATIVE,
    NEVER_POSITIVE,
    POSITIVE,
    ZERO,
    Condition,
)
from hivlib.claims.domain import R0
from hivlib.claims.facts import fact, joined
from hivlib.claims.proofs.linearisation import require, zeros
from hivlib.claims.proofs.setting import Setting, face
from hivlib.errors import NoClosedFormError
from hivlib.language import message

MAX_SHOWN = 4  # infected states in a function that we write out


def prove_disease_free(setting: Setting) -> str:
    setting.require_bounded()
    start = [Condition(state) for state in setting.founders]
    infected = Matrix(setting.infected)
    rates = Matrix([setting.rates[x] for x in setting.infected])
    # How much slower each infected state grows than it would if everyone were susceptible
    shortfall = setting.linearised * infected - rates
    if all(setting.has_sign(x, NEVER_NEGATIVE, *setting.limits) for x in shortfall):
        argument = _by_comparison(setting, shortfall)
    else:
        argument = _by_weights(setting, shortfall)
    supposed = [x for x in setting.space if x not in setting.invariant_bounds]
    limits = [x for x in setting.limits if x not in supposed]
    return joined(
        fact("starts", conditions=start) if start else "",
        fact("stays", conditions=supposed) if supposed else "",
        fact("limits", conditions=limits) if limits else fact("bounded"),
        argument,
        fact("others_settle") if setting.healthy else "",
    )


def _by_comparison(setting: Setting, shortfall: Matrix) -> str:
    signs, cycles = setting.threshold(setting.parameters), setting.cycles
    require(signs <= NEVER_POSITIVE, "the hypothesis is not shown to give R0 <= 1")
    for cycle in cycles if 0 in signs else ():
        total = sum(shortfall[setting.infected.index(state)] for state in cycle)
        require(_is_positive(setting, total, cycle), "LaSalle's step was not shown at R0 = 1")
    F, _ = setting.generations
    if len({row for row, _ in F.todok()}) == 1 and len(setting.infected) <= MAX_SHOWN:
        weights = next(_weights(setting))
        if setting.side.domain.uses_r0 and not setting.side.reading.convention:
            weights[next(iter(F.todok()))[0]] = R0  # for the state that infections enter
        function = weights.dot(setting.infected)
        return joined(fact("comparison"), take(setting, function), fact("falls"))
    with suppress(NoClosedFormError):  # a reader can check a function that is written out
        is_short = setting.parameters.roughly().conditions == setting.parameters.conditions
        if is_short and len(setting.infected) <= MAX_SHOWN:
            return _by_weights(setting, shortfall)
    return joined(fact("comparison"), fact("eigenvector"))


def _by_weights(setting: Setting, shortfall: Matrix) -> str:
    """One state may gain what another loses, as when the virus that enters a cell is used up."""
    reason = message("no linear function of the infected states was shown to fall")
    require(len(setting.infected) <= 2 * MAX_SHOWN, reason)
    limits = setting.parameters.given(*setting.limits)
    for weights in _weights(setting):
        function = weights.dot(setting.infected)
        used, fall = function.free_symbols & {*setting.infected}, -setting.change(function)
        unused = (row for row, state in enumerate(setting.infected) if state not in used)
        rest = [shortfall[row].xreplace(zeros(used)) for row in unused]
        if (
            all(setting.has_sign(weight, POSITIVE) for weight in weights.values())
            and used.issuperset(state for cycle in setting.cycles for state in cycle)
            and all(limits.has_sign(x, NEVER_NEGATIVE) for x in (fall, *rest))
            and all(_is_positive(setting, fall, [seed]) for seed in sympy.ordered(used))
        ):
            return joined(take(setting, function), fact("falls"))
    raise NoClosedFormError(reason)


def _weights(setting: Setting) -> Iterator[Matrix]:
    """The column sums of F V⁻¹ serve when there is one way to be infected. Cofactors may too."""
    F, V = setting.generations
    ones, K = sympy.ones(1, F.rows), analysis.next_generation(setting.side.counted).K
    yield (ones * setting.side.started(K)).applyfunc(factored)
    cofactors = (V - F).adjugate(method="berkowitz").applyfunc(factored)
    yield from (cofactors[row, :] for row in range(F.rows))


def _is_positive(setting: Setting, expression: Expr, seeds: Iterable[Symbol]) -> bool:
    """Whether it is positive in the limit, on a solution on which the seeds are positive."""
    positive = setting.made_positive(seeds, setting.space)
    limits = []
    for limit in setting.limits:  # a solution cannot touch a ceiling from which it would fall
        region = setting.region(*face(setting.limits, limit), positive=positive)
        is_untouched = limit.signs != ZERO and region.has_sign(setting.change(-limit.gap), NEGATIVE)
        limits.append(limit._replace(signs=POSITIVE) if is_untouched else limit)
    region = setting.region(*limits, positive=positive).given(*setting.parameters.conditions)
    return region.has_sign(expression, POSITIVE)


def take(setting: Setting, function: Expr) -> str:
    """The sentence that gives a Lyapunov function, under a letter that the model does not use."""
    letter = next((x for x in "LWU" if x not in setting.model.system.names), "ℒ")
    return fact("take", letter=letter, function=function)
