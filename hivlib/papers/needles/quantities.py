"""Our side of the claims in model.toml that no general quantity gives."""

from functools import lru_cache, partial

import numpy as np
import sympy

from hivlib import analysis
from hivlib.claims import Observed
from hivlib.errors import SolveError
from hivlib.language import message
from hivlib.model import Model
from hivlib.papers.needles import endemic, quintic
from hivlib.papers.needles.algebra import coefficients, line, model_sign, p_n
from hivlib.papers.needles.generations import CARRIERS, every_step
from hivlib.simulation.run import Run

ONE = {message("people"): "person", message("needles"): "needle"}
# The units that the paper's Table 1 names, as messages, so that a ledger can translate them.
UNITS = {
    unit: unit
    for unit in (
        message("per day"),
        message("people per day"),
        message("needles per day"),
        message("needles per person per day"),
    )
}
GROUPS = {message("exposed"): "E1 + E2", message("infectious"): "I1 + I2", "AIDS": "A"}
SIGNIFICANT = 0.05
RAISE = 0.0001  # per day, which is small beside the joining rates of the paper's Table 2


def compartments(model: Model) -> dict[str, int]:
    return {unit: sum(model.units[state] == unit for state in model.states) for unit in ONE}


def units(model: Model) -> Observed:
    """A flow is in people or needles per day. Dividing by the state in it leaves the rate."""
    rates = {flow: model.parse(str(flow.rate)) for flow in model.flows}
    found = dict.fromkeys(model.parameters, message("unused"))
    # The simplest flow that holds a parameter comes last, and so decides its unit.
    for flow in sorted(rates, key=lambda flow: -len(rates[flow].free_symbols)):
        names = {symbol.name for symbol in rates[flow].free_symbols}
        moved = model.units[str(flow.source or flow.target)]
        factors = [model.units[state] for state in model.states if state in names]
        if factors == [moved]:
            unit = "per day"
        else:
            unit = " per ".join([moved, *(ONE[factor] for factor in factors), "day"])
        found |= dict.fromkeys(names & found.keys(), UNITS.get(unit, unit))
    return Observed(
        found, message("We read each unit from a flow in which the rate appears."), "proved"
    )


def slopes_at_zero(model: Model) -> list[sympy.Expr]:
    return [rate.xreplace({sympy.Symbol(state): 0}) for state, rate in model.equations.items()]


@lru_cache(maxsize=4)
def _jacobian(model: Model) -> sympy.Matrix:
    return analysis.jacobian(model, analysis.disease_free_formula(model))


def remaining_factor(model: Model) -> Observed:
    """States that all act on each other share one factor of the characteristic polynomial."""
    degree = max(map(len, _jacobian(model).strongly_connected_components()))
    found = {
        message("degree"): degree,
        message("eigenvalues outside it"): len(model.states) - degree,
    }
    return Observed(found, basis="proved")


def _infected_block(model: Model) -> sympy.Matrix:
    rows = [list(model.states).index(state) for state in CARRIERS]
    return _jacobian(model)[rows, rows]


def constant_term(model: Model) -> sympy.Expr:
    return coefficients(_infected_block(model))[0]


def stability(model: Model) -> dict[str, sympy.Expr]:
    """The quantity that is below 1 exactly when the five infected states die away.

    With no negative coupling, that needs only positive leading minors of minus their block.
    """
    block = _infected_block(model)
    couplings = [entry for (row, column), entry in block.todok().items() if row != column]
    *minors, last = (coefficients(block[:size, :size])[0] for size in range(1, block.rows + 1))
    start, slope = line(-last, p_n)
    gain, loss = p_n * slope, -start
    if any(model_sign(each) != "positive" for each in (*couplings, *minors, gain, loss)):
        raise SolveError("the sign of a5 may not decide the stability")
    return {message("it is stable when this is below 1"): gain / loss}


def offspring(model: Model) -> dict[str, sympy.Expr]:
    """What one contaminated needle, one exposed person and one infectious person produce."""
    K = quintic.matrix(model)
    return {
        message("exposed people"): K[0, 4],
        message("infectious people"): K[1, 0],
        message("contaminated needles"): K[4, 1],
    }


def left_of_8(model: Model) -> sympy.Expr:
    return model.r0_formula() ** 2 * quintic.denominator(model)


@lru_cache(maxsize=8)
def _century(model: Model) -> Run:
    return model.simulate(365 * np.arange(101), engine="scipy")


def against_first(model: Model) -> Observed:
    run, first = _century(model), _century(model.scenario("Simulation I"))
    changes = {name: run[total][-1] / first[total][-1] - 1 for name, total in GROUPS.items()}
    words = dict.fromkeys(GROUPS, message("about the same"))
    for name, change in changes.items():
        if abs(change) > SIGNIFICANT:
            words[name] = message("lower") if change < 0 else message("higher")
    evidence = message(
        "In year 100 the changes from simulation I are {exposed:+.1%} (exposed), "
        "{infectious:+.1%} (infectious), {AIDS:+.1%} (AIDS).",
        **changes,
    )
    return Observed(words, evidence)


def fifth_against_fourth(model: Model) -> Observed:
    fourth, fifth = (_century(model.scenario(f"Simulation {number}")) for number in ("IV", "V"))
    gaps = {name: (fourth[total] - fifth[total])[1:] for name, total in GROUPS.items()}
    words = {
        name: message("lower in V") if (gap > 0).all() else message("not lower in V in some years")
        for name, gap in gaps.items()
    }
    evidence = message(
        "In year 100, V has {infectious:.0f} fewer infectious people than IV, "
        "and {aids:.0f} fewer people with AIDS.",
        infectious=gaps["infectious"][-1],
        aids=gaps["AIDS"][-1],
    )
    return Observed(words, evidence)


def better_rate(model: Model) -> Observed:
    """The joining rate whose rise leaves each group smaller in every year."""
    first, third = (
        _century(model.with_values(**{rate: model.values[rate] + RAISE}))
        for rate in ("theta1", "theta3")
    )
    gaps = {name: (third[total] - first[total])[1:] for name, total in GROUPS.items()}
    words = {
        name: "theta1" if (gap > 0).all() else message("not always theta1")
        for name, gap in gaps.items()
    }
    evidence = message(
        "In year 100, theta1 leaves {infectious:.0f} fewer infectious people.",
        infectious=gaps["infectious"][-1],
    )
    return Observed(words, evidence)


QUANTITIES = {
    "compartments": compartments,
    "units": units,
    "slopes_at_zero": slopes_at_zero,
    "endemic": lambda model: endemic.endemic_relations(model.system),
    "existence": endemic.existence,
    "a89": lambda model: _jacobian(model)[7, 8],
    "needle_rate": lambda model: _jacobian(model)[1, 8],
    "remaining_factor": remaining_factor,
    "a5": constant_term,
    "stability": stability,
    "K": quintic.matrix,
    "offspring": offspring,
    "R1": lambda model: model.r0_formula() ** 2,
    "radius": lambda model: every_step(model).r0(),
    "F": quintic.polynomial,
    "F_at_one": partial(quintic.polynomial, at=1),
    "F_at_threshold": quintic.at_threshold,
    "coefficients": quintic.named_coefficients,
    "solvability": quintic.solvability,
    "radius_if_nobody_leaves": quintic.radius_if_nobody_leaves,
    "ratio_of_cubes": quintic.ratio_of_cubes,
    "dominant_root": quintic.dominant_root,
    "signs": quintic.signs,
    "left_of_8": left_of_8,
    "sides_of_11": quintic.sides_of_11,
    "denominator": quintic.denominator,
    "against_first": against_first,
    "fifth_against_fourth": fifth_against_fourth,
    "better_rate": better_rate,
}
