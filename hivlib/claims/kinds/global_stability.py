"""Kinds that say where every solution goes: global stability, and a paper's Lyapunov function.

At one set of values we can only find a fault. To find none says nothing, so they need a proof.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import sympy
from sympy import Symbol

from hivlib import analysis
from hivlib.analysis.conservation import closed_populations
from hivlib.analysis.rate_terms import balance
from hivlib.analysis.signs import NEVER_NEGATIVE, Condition
from hivlib.claims.bounds import upstream
from hivlib.claims.comparison import Observed
from hivlib.claims.facts import fact
from hivlib.claims.kinds.equilibria import is_allowed, rival_hunts, sign_hunts, stability_of
from hivlib.claims.kinds.kind import Hunt
from hivlib.claims.our_side import InNumbers, InSymbols, OutsideError, Place
from hivlib.claims.proofs.function import prove_function
from hivlib.claims.request import Request
from hivlib.claims.search import relative
from hivlib.errors import InputError, SolveError
from hivlib.model.expressions import TIME
from hivlib.model.numeric import evaluate_precisely

RUNS = 4  # that look for a cycle
DIGITS = 50


def attraction(request: Request, side: InNumbers) -> Observed:
    alike = [point for point in side.points if point.kind == side.place.kind]
    point = min(alike or [side.point], key=lambda x: x.stability_at_fixed_totals == "unstable")
    fault = _rival(side, point) or (side.is_own and _cycle(side, point))
    return Observed(fact("not_global"), fault) if fault else Observed(request.printed)


def _rival(side: InNumbers, point: analysis.Equilibrium) -> str:
    if stability_of(point) == "unstable":
        return fact("not_even_locally", state=point.state)
    for other in (x for x in side.points if x is not point and is_allowed(side, x.state)):
        # A paper may mean its region to leave out an edge, but not the starts near that edge.
        is_on_edge = point.kind == "endemic" and not all(other.state.values())
        is_stable = other.stability_at_fixed_totals == "stable"
        if is_stable or (other.kind == "endemic" and not is_on_edge):
            return fact("rival", state=other.state)
    return ""


def _cycle(side: InNumbers, point: analysis.Equilibrium) -> str:
    """A start that still oscillates, and no less than before, long after it should be at rest."""
    model, decays = side.model, -point.eigenvalues.real[point.eigenvalues.real < 0]
    if not len(decays) or point.kind != "endemic":
        return ""
    random, times = np.random.default_rng(0), np.linspace(40, 80, 4000) / decays.min()
    for spread in np.geomspace(2, 0.7, RUNS):
        start = {x: size * 10 ** random.normal(0, spread) for x, size in point.state.items()}
        for total, size in _smallest_region(side):
            group = [x.name for x in total.free_symbols]
            scale = float(size) / sum(start[x] for x in group)
            is_closed = {*group} in map(set, closed_populations(model))
            start |= {x: start[x] * (scale if is_closed else min(scale, 1)) for x in group}
        run = model.with_values(**start).simulate(times, engine="scipy", rtol=1e-7)
        early, late = np.split(run[" + ".join(model.infected)], 2)
        swings = np.count_nonzero(np.diff(late > late.mean()))
        is_steady = math.isclose(early.std(), late.std(), rel_tol=0.01)
        is_large = swings > 10 and late.min() > 0 and late.std() > 0.05 * late.mean()
        if is_steady and is_large and all(is_allowed(side, x) for x in (start, run.final)):
            return fact("cycle", start=start)
    return ""


def _smallest_region(side: InNumbers) -> list[tuple[sympy.Expr, Any]]:
    """A paper may mean only the states at which no group is larger than it is without disease."""
    rest = {Symbol(x): sympy.S(size) for x, size in side.at(Place("disease-free")).state.items()}
    totals = dict.fromkeys(x for state in rest for x in (state, upstream(side.model, state)))
    sizes = {total: total.xreplace(rest) for total in totals if not total.xreplace(rest).is_zero}

    def is_implied(total: sympy.Expr) -> bool:
        return any(x.free_symbols > total.free_symbols and sizes[x] == sizes[total] for x in sizes)

    return side.domain.unstated((x, size) for x, size in sizes.items() if not is_implied(x))


def attraction_hunts(request: Request, side: InSymbols) -> Iterator[Hunt]:
    yield from sign_hunts(side, None, 0)
    yield from rival_hunts(side, allowed=int(side.place.kind == "endemic"))


def read_function(request: Request) -> Request:
    if not isinstance(request.printed, str):
        raise InputError(f"{request.keys['quantity']} needs one text")
    request = replace(request, place=request.place._replace(roams=True))
    if (function := request.theirs(request.printed)).has(TIME):
        raise InputError("a Lyapunov function depends on the states, and not on the time t")
    return replace(request, subject=function)


def rise(request: Request, side: InNumbers) -> Observed:
    """At the initial state. The slopes come from differences, and so not from our derivatives."""
    model = side.model
    state = {Symbol(x): sympy.Float(size, DIGITS) for x, size in model.states.items()}
    is_outside = any(x.xreplace(state) > size * (1 + 1e-12) for x, size in _smallest_region(side))
    if side.state and is_outside:  # in this order, since the point may be absent
        raise OutsideError("the paper may not mean this state")
    letters = {x: sympy.Dummy() for x in state}  # so that the states stay free
    function = side.put(request.subject.xreplace(letters))
    function = function.xreplace({x: sympy.Float(x, DIGITS) for x in function.atoms(sympy.Float)})
    point, slopes = {letters[x]: size for x, size in state.items()}, []
    for letter, size in point.items():
        step = size / 10**20
        up, down = (function.xreplace(point | {letter: size + x}) for x in (step, -step))
        slopes.append((up - down) / (2 * step) if function.has(letter) else sympy.S.Zero)
    if not all(slope.is_real for slope in slopes):
        raise SolveError("the function has no slope at this state")
    (gains, losses), sizes = balance(model, model.states.values()), np.array(slopes, dtype=float)
    rate = sizes @ evaluate_precisely(model.system.rhs, {**model.values, "t": 0})
    if rate > 1e-10 * abs(sizes) @ (gains + losses):
        return Observed(fact("not_lyapunov"), fact("rises", rate=float(rate)))
    return Observed(request.printed)


def rise_hunts(request: Request, side: InSymbols) -> Iterator[Hunt]:
    conserved = analysis.conserved_totals(side.model)
    ceilings = (x for x in _smallest_region(side.in_symbols) if x[0] not in conserved)
    region = side.region.given(*(Condition(size, x, NEVER_NEGATIVE) for x, size in ceilings))
    change = side.put(side.model.system.rate_of(request.subject))
    yield Hunt(side, region, relative(Condition(sympy.S.Zero, change)))


def prove_lyapunov(request: Request, side: InSymbols) -> str:
    return prove_function(side, request.subject)
