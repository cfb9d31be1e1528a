"""That a paper's own function is least at the equilibrium, and never rises."""

import itertools
from contextlib import suppress

import sympy
from sympy import Expr, Symbol

from hivlib.analysis.polynomials import factored
from hivlib.analysis.regions import Region
from hivlib.analysis.signs import NEVER_NEGATIVE, NEVER_POSITIVE, ZERO, Condition
from hivlib.claims.domain import star
from hivlib.claims.facts import fact, joined
from hivlib.claims.our_side import InSymbols
from hivlib.claims.proofs.existence import covering_side
from hivlib.claims.proofs.linearisation import Rates, require
from hivlib.claims.proofs.setting import Setting
from hivlib.claims.proofs.volterra import Volterra
from hivlib.errors import NoClosedFormError
from hivlib.model.numeric import derivative

MAX_SPLIT = 4  # states on whose two sides of the equilibrium we look separately


def prove_function(side: InSymbols, function: Expr) -> str:
    setting, side = Setting(side), covering_side(side)
    calls = function.atoms(sympy.Function, sympy.Max, sympy.Min)  # a derivative misses their jumps
    require(all(x.func == sympy.log for x in calls), "the formula calls a function other than log")
    function, point = side.put(function), {Symbol(x): value for x, value in side.state.items()}
    conserved = [Condition(total, size, ZERO) for total, size in setting.conserved]
    region = side.region.given(*conserved)
    _require_least(function, point, region)
    change = setting.change(function)
    ceilings: list[Condition] = []
    if not _never_rises(setting, function, change, point, region):
        unstated = side.domain.unstated(setting.ceilings)
        ceilings = [Condition(size, total, NEVER_NEGATIVE) for total, size in unstated]
        falls = ceilings and _never_rises(setting, function, change, point, region.given(*ceilings))
        require(falls, "the function may rise")
    return joined(
        fact("least"),
        fact("never_rises_in", conditions=ceilings) if ceilings else fact("never_rises"),
    )


def _require_least(function: Expr, point: Rates, region: Region) -> None:
    """It is convex, and no direction leads down from the point."""
    reason = "the function may not be least at the equilibrium"
    slopes = {x: derivative(function, x) for x in point if function.has(x)}
    require(not all(region.has_sign(x, ZERO) for x in slopes.values()), "the function is constant")
    for state, slope in slopes.items():
        wanted = NEVER_NEGATIVE if point[state] == 0 else ZERO
        require(region.has_sign(slope.xreplace(point), wanted), reason)
    # The square of a linear function is convex, whichever states it joins.
    rest = sympy.Add(*(x for x in _terms(function, point) if not _is_square(x, point, region)))
    for state in slopes:
        slope = factored(derivative(rest, state))
        require(not slope.has(*(x for x in slopes if x != state)), reason)
        require(region.has_sign(derivative(slope, state), NEVER_NEGATIVE), reason)


def _terms(function: Expr, point: Rates) -> list[Expr]:
    size, rest = function.as_independent(*point, as_Add=False)
    return (
        [size * x for part in rest.args for x in _terms(part, point)] if rest.is_Add else [function]
    )


def _is_square(term: Expr, point: Rates, region: Region) -> bool:
    size, rest = term.as_independent(*point, as_Add=False)
    base, power = rest.as_base_exp()
    is_linear = not any(derivative(base, x).has(*point) for x in point)
    return power == 2 and is_linear and region.has_sign(size, NEVER_NEGATIVE)


def _never_rises(
    setting: Setting, function: Expr, change: Expr, point: Rates, region: Region
) -> bool:
    if region.has_sign(change, NEVER_POSITIVE):
        return True
    with suppress(NoClosedFormError):
        if _is_volterras(setting, function, point, region):
            return True
    # A sum of squares shows its sign once we know on which side of the point each state is.
    states = [x for x in point if point[x] != 0 and change.has(x)]
    sides = ([Condition(x, point[x]), Condition(point[x], x)] for x in states)
    corners = (region.given(*corner) for corner in itertools.product(*sides))
    return len(states) <= MAX_SPLIT and all(x.has_sign(change, NEVER_POSITIVE) for x in corners)


def _is_volterras(setting: Setting, function: Expr, point: Rates, region: Region) -> bool:
    require(all(value in (0, star(x)) for x, value in point.items()), "the point has a formula")
    slopes = {x: derivative(function, x) for x in setting.states if function.has(x)}
    weights = {x: factored(slope * x / (x - star(x))) for x, slope in slopes.items()}
    require(not sympy.Tuple(*weights.values()).has(*point), "it is of another form")
    totals = dict([*setting.conserved, *setting.side.domain.totals])
    rates = {x: rate.xreplace(totals) for x, rate in setting.rates.items()}
    require(all(point[x] != 0 for x in rates), "a state is zero at the point")
    volterra = Volterra(rates, Region(x for x in region.conditions if x.symbols.isdisjoint(point)))
    scale = Symbol("c[]")
    change = volterra.change({x: scale * weight for x, weight in weights.items()})
    return any(volterra.certificate(change, [scale]))
