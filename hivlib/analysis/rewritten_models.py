"""The same model with its equations rewritten, so that one method serves several kinds."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import sympy

from hivlib.analysis.rate_terms import multiplied_out, unused_states, values_at
from hivlib.errors import InputError
from hivlib.language import message
from hivlib.model import Model
from hivlib.model.expressions import TIME
from hivlib.model.numeric import evaluate_all
from hivlib.model.system import System

SCALES = 2.0 ** np.array([0, -30, 60])  # powers of 2 add no rounding error


def rewritten(model: Model, **fields: Any) -> Model:
    """A copy for analysis only, with some fields of its `System` replaced."""
    return model._copy(system=_replaced(model.system, **fields))


@lru_cache(maxsize=256)
def _replaced(system: System, **fields: Any) -> System:
    return replace(system, fingerprint=f"{system.fingerprint}{fields}", **fields)


def without_time(model: Model, *, needs_counts: bool = False) -> Model:
    """The model with no t in its rates. That is possible where its values switch t off.

    A running count, such as a discounted cost, is taken at t = 1, unless the caller needs it.
    """
    system = model.system
    if not system.depends_on_time:
        return model
    swap = time_switches(model, needs_counts) | {TIME: sympy.Integer(1)}
    return rewritten(
        model,
        rhs=tuple(rate.xreplace(swap) for rate in system.rhs),
        transfers=tuple(replace(flow, rate=flow.rate.xreplace(swap)) for flow in system.transfers),
        new_infections=tuple((state, x.xreplace(swap)) for state, x in system.new_infections),
    )


def time_switches(model: Model, needs_counts: bool = False) -> dict[sympy.Symbol, sympy.Expr]:
    """The parameters that take t out of the rates by being 0 or 1, or equal to another."""

    def stand_ins(names: list[str]) -> dict[sympy.Symbol, sympy.Expr]:
        first = {0.0: sympy.Integer(0), 1.0: sympy.Integer(1)}
        return {x: first.setdefault(model.values[x.name], x) for x in map(sympy.Symbol, names)}

    # With no infection to count, an unused state is what the model is about.
    ignored = () if needs_counts or not model.infected else unused_states(model.system)
    timed = (x for state, x in model.equations.items() if x.has(TIME) and state not in ignored)
    rates = sympy.Tuple(*map(multiplied_out, timed))
    needed = [name for name in model.parameters if rates.has(sympy.Symbol(name))]
    if rates.xreplace(stand_ins(needed)).has(TIME):
        raise InputError(
            message(
                "the rates depend on time t, so the model has no fixed equilibria or R0; "
                "replace t by a parameter to analyse it at one moment"
            )
        )
    # As few as possible, so that formulas still hold the others.
    for name in sorted(needed, key=lambda name: model.values[name] == 0):
        fewer = [other for other in needed if other != name]
        if not rates.xreplace(stand_ins(fewer)).has(TIME):
            needed = fewer
    return stand_ins(needed)


def is_scale_free(model: Model) -> bool:
    """Whether twice as many people in every state make every rate twice as large."""
    return _is_level(_rates_at_scales(model, {}) / SCALES)


def has_standard_incidence(model: Model) -> bool:
    """Whether a few infections spread as fast in a large population as in a small one."""
    few = {name: 1e-60 * (index + 1) for index, name in enumerate(model.infected)}
    return _is_level(_rates_at_scales(model, few)[[name in few for name in model.states]])


def _rates_at_scales(model: Model, fixed: dict[str, float]) -> np.ndarray:
    sizes = np.random.default_rng(0).uniform(0.1, 1, (len(model.states), 1)) * SCALES
    return evaluate_all(model.system.rhs, values_at(model, sizes) | fixed).reshape(len(sizes), -1)


def _is_level(rows: np.ndarray) -> bool:
    return bool(np.isfinite(rows).all() and np.allclose(rows, rows[:, :1], rtol=1e-9, atol=0))
