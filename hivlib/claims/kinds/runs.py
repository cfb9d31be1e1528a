"""Kinds that are read from a run: peaks, shapes, and where it ends."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hivlib.claims import vocabulary
from hivlib.claims.comparison import Observed
from hivlib.claims.facts import fact
from hivlib.claims.our_side import InNumbers, Place, run_of
from hivlib.claims.request import Request
from hivlib.errors import InputError, SolveError
from hivlib.model.printing import plain

NEAR = 1e-3  # a run this near an equilibrium, beside the size of the state, has arrived
POINTS = 2001


def shape(curve: ArrayLike, visible: float = 0.01) -> str:
    """How a curve looks, such as "rises, then falls", or "level".

    A turn counts once the curve has come back by the fraction `visible` of its largest value.
    """
    values = np.asarray(curve, dtype=float)
    step = visible * abs(values).max()
    moves: list[str] = []
    low = high = values[0]
    for value in values:
        low, high = min(low, value), max(high, value)
        if max(value - low, high - value) > step:
            move = "rises" if value - low > step else "falls"
            if moves[-1:] != [move]:
                moves.append(move)
            low = high = value
    return ", then ".join(moves) or "level"


def read_curve(request: Request) -> Request:
    request.require(0)
    expression = request.ours(request.named.get("curve", "0"))
    span: dict[str, Any] = {"since": 0, "until": request.model.until} | {**request.keys}
    if span["until"] is None or span["until"] <= span["since"]:
        raise InputError(f"{request.keys['quantity']} needs a span of time, such as until = 100")
    return replace(request, keys=span, subject=plain(expression), place=Place("run"))


def read_shape(request: Request) -> Request:
    return read_curve(replace(request, printed=vocabulary.moves(request.printed)))


def _curve(request: Request, side: InNumbers, *span: float) -> tuple[np.ndarray, np.ndarray]:
    start, end = span or (request.keys["since"], request.keys["until"])
    times = np.linspace(start, end, POINTS)
    return times, run_of(side.model, tuple(times))[request.subject] + np.zeros(POINTS)


def _extreme(request: Request, side: InNumbers, best: Callable) -> tuple[float, float]:
    """Its time and its value. It lies between two times, so we look again there, more closely."""
    times, values = _curve(request, side)
    index = int(best(values))
    span = times[max(index - 1, 0)], times[min(index + 1, POINTS - 1)]
    times, values = _curve(request, side, *span)
    return float(times[best(values)]), float(values[best(values)])


def highest(request: Request, side: InNumbers) -> float:
    return _extreme(request, side, np.argmax)[1]


def lowest(request: Request, side: InNumbers) -> float:
    return _extreme(request, side, np.argmin)[1]


def time_of_peak(request: Request, side: InNumbers) -> float:
    return _extreme(request, side, np.argmax)[0]


def course(request: Request, side: InNumbers) -> Observed:
    times, values = _curve(request, side)
    peak, time = values.max(), times[values.argmax()]
    evidence = fact("curve", first=values[0], last=values[-1], peak=peak, time=time)
    return Observed(shape(values), evidence)


def limit(request: Request, side: InNumbers) -> Observed:
    until = request.keys["until"]
    end = run_of(side.model, (until,)).values[-1]
    for point in side.points:
        if np.allclose(end, list(point.state.values()), rtol=NEAR, atol=NEAR * min(1, end.max())):
            stability = point.stability_at_fixed_totals
            evidence = fact("arrival", time=until, distance=NEAR, stability=stability)
            return Observed(point.kind, evidence)
    raise SolveError(f"at t = {until:g} the run has not yet arrived at an equilibrium")
