"""Quantities that are read from a run: peaks, shapes, and where it ends."""

from functools import lru_cache
from typing import Any

import numpy as np

from hivlib.claims.comparison import Observed
from hivlib.claims.evidence import shape
from hivlib.claims.request import Request
from hivlib.claims.sides import InNumbers, Place, Quantity
from hivlib.errors import InputError, SolveError
from hivlib.model import Model
from hivlib.model.printing import plain

NEAR = 1e-3  # a run this near an equilibrium, beside the size of the state, has arrived


def of_run(request: Request, measure: str, text: str) -> Quantity:
    request.require(0)
    expression = request.ours(text)
    since, until = request.keys.get("since", 0), request.keys.get("until", request.model.until)
    if until is None or until <= since:
        raise InputError(f"{measure} needs a span of time, such as until = 100")

    def value(side: InNumbers) -> Any:
        if measure == "limit":
            return _limit(side, until)
        return _measured(side.model, measure, plain(expression), since, until)

    return Quantity(value, place=Place("run"), is_words=measure in ("shape", "limit"))


def _measured(model: Model, measure: str, expression: str, since: float, until: float) -> Any:
    def curve(start: float, end: float) -> tuple[np.ndarray, np.ndarray]:
        times = np.linspace(start, end, 2001)
        return times, _run(model, start, end)[expression] + np.zeros(len(times))

    times, values = curve(since, until)
    if measure == "shape":
        peak = f"{values.max():.4g}, near t = {times[values.argmax()]:.3g}"
        evidence = f"It goes from {values[0]:.4g} to {values[-1]:.4g}. Its highest value is {peak}."
        return Observed(shape(values), evidence)
    # A peak lies between two times, so we look again there, more closely.
    best = np.argmin if measure == "min" else np.argmax
    index = int(best(values))
    times, values = curve(times[max(index - 1, 0)], times[min(index + 1, len(times) - 1)])
    return float((times if measure == "argmax" else values)[best(values)])


@lru_cache(maxsize=8)
def _run(model: Model, start: float, end: float) -> Any:
    return model.simulate(np.linspace(start, end, 2001))


def _limit(side: InNumbers, until: float) -> Observed:
    end = side.model.simulate([until]).values[-1]
    for point in side.points:
        if np.allclose(end, list(point.state.values()), rtol=NEAR, atol=NEAR * min(1, end.max())):
            evidence = f"At t = {until:g} the run is within {NEAR:.1%} of it."
            return Observed(point.kind, f"{evidence} It is {point.stability_at_fixed_totals}.")
    raise SolveError(f"at t = {until:g} the run has not yet arrived at an equilibrium")
