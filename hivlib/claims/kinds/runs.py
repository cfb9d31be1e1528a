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
from hivlib.claims.vocabulary import in_turn
from hivlib.errors import InputError, SolveError
from hivlib.language import message
from hivlib.model.printing import plain

NEAR = 1e-3  # a run this near an equilibrium, beside the size of the state, has arrived
POINTS = 2001
FAINT = 1e-5  # a smaller turn, beside the size of the curve, may be the solver's error
SPANS = (3, 9, 27)  # how much longer we run, to see whether an oscillation lasts


def shape(curve: ArrayLike, visible: float = 0.01) -> str:
    """How a curve looks, such as "rises, then falls", or "level".

    A turn counts once the curve has come back by the fraction `visible` of its largest value.

    `curve` holds the values in the order of time.

    >>> shape([1, 5, 2])
    'rises, then falls'
    """
    return in_turn(_moves(np.asarray(curve, dtype=float), visible) or ["level"])


def _moves(values: np.ndarray, visible: float) -> list[str]:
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
    return moves


def read_curve(request: Request) -> Request:
    request.require(0)
    expression = request.ours(request.named.get("curve", "0"))
    span: dict[str, Any] = {"since": 0, "until": request.model.until} | {**request.keys}
    if span["until"] is None or span["until"] <= span["since"]:
        raise InputError(f"{request.keys['quantity']} needs a span of time, such as until = 100")
    return replace(request, keys=span, subject=plain(expression), place=Place("run"))


def read_shape(request: Request) -> Request:
    swings = vocabulary.answer(request.printed, vocabulary.OSCILLATION)
    return read_curve(replace(request, printed=swings or vocabulary.moves(request.printed)))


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


def time_of_lowest(request: Request, side: InNumbers) -> float:
    return _extreme(request, side, np.argmin)[0]


def course(request: Request, side: InNumbers) -> Observed:
    times, values = _curve(request, side)
    peak, time = values.max(), times[values.argmax()]
    evidence = fact("curve", first=values[0], last=values[-1], peak=peak, time=time)
    if request.printed in vocabulary.OSCILLATION and len(_moves(values, FAINT)) > 1:
        return _oscillation(request, side) or Observed(shape(values), evidence)
    return Observed(shape(values), evidence)


def _oscillation(request: Request, side: InNumbers) -> Observed | None:
    """One span cannot tell a slow decay from a cycle, so we look at later spans too."""
    since, until = request.keys["since"], request.keys["until"]
    length = until - since
    first = _curve(request, side)[1]
    longer = _curve(request, side, since, since + SPANS[0] * length)[1]
    if max(len(_moves(values, FAINT)) for values in (first, longer)) <= 3:
        return None  # two turns need no oscillation
    swings = [np.ptp(first)]
    for count in SPANS:
        end = since + count * length
        values = _curve(request, side, end - length, end)[1]
        swings.append(np.ptp(values))
        if swings[-1] < 0.01 * swings[0] and swings[-1] < 0.5 * swings[-2]:
            break
    evidence = fact("swings", first=swings[0], last=swings[-1], time=end)
    is_damped = swings[-1] < 0.9 * swings[-2] or swings[-1] < FAINT * abs(first).max()
    if request.printed == "oscillation":
        return Observed(request.printed, evidence)
    if not is_damped and len(_moves(values, FAINT)) < 2:
        raise SolveError(
            message("near t = {end:g} the curve neither oscillates nor has come to rest", end=end)
        )
    return Observed("damped oscillation" if is_damped else "sustained oscillation", evidence)


def limit(request: Request, side: InNumbers) -> Observed:
    until = request.keys["until"]
    end = run_of(side.model, (until,)).values[-1]
    for point in side.points:
        if np.allclose(end, list(point.state.values()), rtol=NEAR, atol=NEAR * min(1, end.max())):
            stability = point.stability_at_fixed_totals
            evidence = fact("arrival", time=until, distance=NEAR, stability=stability)
            return Observed(point.kind, evidence)
    raise SolveError(
        message("at t = {end:g} the run has not yet arrived at an equilibrium", end=until)
    )
