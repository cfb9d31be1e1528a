"""That an endemic equilibrium exists, and how many there are."""

from contextlib import suppress
from dataclasses import replace

import sympy

from hivlib.analysis.polynomials import determinant
from hivlib.analysis.regions import Region
from hivlib.analysis.signs import (
    NEGATIVE,
    NEVER_POSITIVE,
    POSITIVE,
    ZERO,
    SignedRing,
    Signs,
)
from hivlib.claims.facts import fact
from hivlib.claims.our_side import InSymbols, emptying_states
from hivlib.claims.proofs.disease_free import prove_disease_free
from hivlib.claims.proofs.linear import growth, jacobian_at_fixed_totals
from hivlib.claims.proofs.linearisation import require, zeros
from hivlib.claims.proofs.setting import Setting
from hivlib.errors import HivlibError, NoClosedFormError
from hivlib.language import message


def require_one_kind_of_point(setting: Setting) -> None:
    """Infection goes round one cycle, and makes every state positive that can be."""
    reason = message("an endemic equilibrium may have a state that is zero")
    present = {*setting.states} - {*emptying_states(setting.model)}
    require(len(setting.cycles) == 1, reason)
    (cycle,), bounds = setting.cycles, setting.side.domain.state_bounds
    needed = present - setting.made_positive(cycle, bounds)
    # Infection dies out without its cycle, and without a state such as S that has no arrivals.
    infected, V = sympy.Matrix(setting.infected), setting.generations[1]
    rates = sympy.Matrix([setting.rates[x] for x in setting.infected])
    for empty in (cycle, *([x] for x in needed if setting.rest[x] != 0)):
        pairs = zip(setting.infected, (V * infected + rates).xreplace(zeros(empty)), strict=True)
        excess = (x for state, x in pairs if state not in empty)
        require(all(setting.has_sign(x, NEVER_POSITIVE) for x in excess), reason)
    founders = [x for x in needed if setting.rest[x] != 0]
    for seed in present.intersection(cycle):
        require(setting.made_positive([seed, *founders], bounds) >= present, reason)


def require_persistence(setting: Setting) -> None:
    """With R0 > 1, these make infection stay away from zero, and so give an endemic point."""
    require_one_kind_of_point(setting)
    setting.require_bounded()
    require(setting.space == setting.invariant_bounds, "a flow may become negative")
    require(len(setting.founders) <= 1, "more than one population may die out")


def signs_of(side: InSymbols, formulas: dict[str, sympy.Expr]) -> list[Signs]:
    return [side.parameter_region.signs(side.started(x)) for x in formulas.values()]


def prove_existence(side: InSymbols) -> None:
    """That there is an endemic equilibrium for all the parameters of the domain."""
    with suppress(HivlibError):
        require(not side.domain.fixed_states)
        setting = Setting(side)
        require_persistence(setting)
        if setting.threshold(setting.parameters) == POSITIVE:
            return
    points = (signs_of(side, formulas) for formulas in side.formulas("endemic"))
    exists = any({*signs} <= {POSITIVE, ZERO} for signs in points)
    require(exists, "we did not show that the endemic equilibrium exists")


def covering_side(side: InSymbols, may_use_letters: bool = True) -> InSymbols:
    """A side whose formulas cover whichever endemic point the claim may mean."""
    if side.place.kind != "endemic":
        return side
    if may_use_letters and not side.reading.is_signed:
        with suppress(HivlibError):
            require_one_kind_of_point(Setting(side))
            return side.at_any_endemic_point
    require(len(side.formulas("endemic")) == 1, "there is more than one kind of endemic point")
    return side


def inner_side(side: InSymbols) -> InSymbols:
    """As `covering_side`, for a claim of stability. Of several points, the stable one is meant."""
    with suppress(NoClosedFormError):
        return covering_side(side)
    inner = side.at_any_endemic_point
    wanted = [ZERO if value == 0 else POSITIVE for value in inner.state.values()]
    exists = any(signs_of(side, formulas) == wanted for formulas in side.formulas("endemic"))
    require(exists and not side.reading.is_signed, "there is more than one kind of endemic point")
    return inner


def prove_count(side: InSymbols, kind: str, printed: int) -> str:
    with suppress(HivlibError):
        require(kind != "disease-free" and not side.domain.fixed_states)
        setting = Setting(side)
        others = 0 if kind == "endemic" else 2 ** len(setting.founders)
        if printed - others in (0, 1):
            return _prove_unique(setting) if printed > others else _prove_none(setting)
    total = 0
    for formulas in side.formulas(kind):
        signs = signs_of(side, formulas)
        if {*signs} <= {POSITIVE, ZERO}:
            total += 1
        else:  # where a state that is never positive is zero, the point is another of the list
            is_absent = NEGATIVE in signs or NEVER_POSITIVE in signs
            require(is_absent, "the sign of an equilibrium was not found")
    require(total == printed, "the formulas give another number")
    return fact("count_by_formulas")


def _prove_none(setting: Setting) -> str:
    with suppress(NoClosedFormError):
        require(not setting.founders and setting.space == setting.invariant_bounds)
        prove_disease_free(setting)
        return fact("count_by_attraction")
    require_one_kind_of_point(setting)
    region = _endemic_side(setting).region
    if not region.is_empty:  # then it is enough that R0 > 1 wherever there is a point
        require(setting.threshold(setting.parameters) <= NEVER_POSITIVE)
        at_rest = [x for x in region.conditions if x.signs == ZERO]
        anywhere = Region([*setting.side.domain.parameter_bounds, *at_rest])
        require(growth(setting.linearised, anywhere) == POSITIVE)
    return fact("count_none")


def _prove_unique(setting: Setting) -> str:
    """The indices of the endemic points add up to 1. If each has the index 1, there is one."""
    require_persistence(setting)
    require(setting.threshold(setting.parameters) == POSITIVE, "R0 may not be above 1")
    side = _endemic_side(setting)
    matrix = -side.put(jacobian_at_fixed_totals(setting.model, setting.states))
    for chart in (x for x in side.region.roughly().charts() if x.swap):
        entries = matrix.xreplace(chart.swap)
        ring = SignedRing(chart, *entries.values())
        if ring.signs(determinant(ring.rows(entries))) == POSITIVE:
            return fact("count_one")
    raise NoClosedFormError("the sign of the determinant was not found")


def _endemic_side(setting: Setting) -> InSymbols:
    """With no condition of the paper's on the states, which might hide a point."""
    side = setting.side
    return replace(side, domain=side.domain.without_states()).at_any_endemic_point
