"""Elasticities: the percentage change in R0 for a one per cent change in each parameter."""

import math
from contextlib import suppress

import sympy

from hivlib.analysis.conservation import conserved_totals
from hivlib.analysis.disease_free import disease_free_state, subsystem_of
from hivlib.analysis.flows import new_infections
from hivlib.analysis.reproduction import linearised, spectral_radius
from hivlib.analysis.rewritten_models import without_time
from hivlib.analysis.time_limit import SECONDS, within
from hivlib.errors import NoClosedFormError, SolveError
from hivlib.language import message
from hivlib.model import Model
from hivlib.model.numeric import derivative, evaluate_all, evaluate_matrix

STEP = 1e-5  # balances truncation against rounding: about nine digits are right


def elasticities(model: Model) -> dict[str, float]:
    """(p / R0) ∂R0/∂p for each parameter p: from R0's formula, or else by central differences.

    It is the percentage by which the R0 of `model` changes when p rises by 1%. See van den
    Driessche (2017), Infectious Disease Modelling 2, 288-303.

    >>> round(elasticities(model)["Lambda"], 6)
    1.0
    """
    r0 = model.r0()
    if not 0 < r0 < math.inf:
        raise SolveError(message("R0 is {r0:g}, so it has no elasticities", r0=r0))
    found = dict.fromkeys(model.parameters, math.nan)
    with suppress(NoClosedFormError):
        formula = model.r0_formula()
        slopes = [p * derivative(formula, p) for p in map(sympy.Symbol, found)]
        found = dict(zip(found, (evaluate_all(slopes, model.values) / r0).tolist(), strict=True))
    # The formula can also fail, as p/sqrt(p) does at p = 0. Adding 0.0 turns -0.0 into 0.0.
    known = {name: x + 0.0 for name, x in found.items() if math.isfinite(x)}
    missing = [name for name in found if name not in known]
    what = "the table of elasticities"
    known |= within(SECONDS["elasticities"], what, _differences, model, missing) if missing else {}
    return {name: known[name] for name in found}


def _differences(model: Model, names: list[str]) -> dict[str, float]:
    """Most parameters of a large model leave the disease-free state alone, so it is found once."""
    local = _only_in_infection(model)
    F, V, _ = linearised(without_time(model).system, new_infections(without_time(model)))
    at_rest = {**model.values, **disease_free_state(model)}

    def r0_with(name: str, step: float) -> float:
        change = {name: model.values[name] * math.exp(step)}
        if name not in local:
            return model.with_values(**change).r0()
        return spectral_radius(model, *(evaluate_matrix(x, at_rest | change) for x in (F, V)))

    found = {}
    for name in names:
        up, down = r0_with(name, STEP), r0_with(name, -STEP)
        if not 0 < up * down < math.inf:
            raise SolveError(
                message("R0 jumps when {name} changes, so it has no elasticities", name=name)
            )
        found[name] = math.log(up / down) / (2 * STEP)
    return found


def _only_in_infection(model: Model) -> set[str]:
    """The parameters on which the disease-free state cannot depend."""
    if model.system.depends_on_time or conserved_totals(model):
        return set()
    healthy = subsystem_of(model.system, ()).rhs
    used = sympy.Tuple(*healthy, *model.initial_formulas.values()).free_symbols
    return model.parameters.keys() - {symbol.name for symbol in used}
