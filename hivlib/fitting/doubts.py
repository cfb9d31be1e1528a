"""Plain words for what the data leave open, and for signs that the model does not suit them."""

from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from hivlib.analysis.rate_terms import values_at
from hivlib.fitting.noise import NegativeBinomial
from hivlib.fitting.profile import End, Target, leaning
from hivlib.fitting.result import Estimate
from hivlib.fitting.search import Point
from hivlib.language import message
from hivlib.model import Model
from hivlib.model.numeric import evaluate_all

WIDEST = 100  # an interval that spans more than this factor identifies nothing
_LOWER_BOUND, _UPPER_BOUND = message("lower bound"), message("upper bound")
_LOWER_END, _UPPER_END = message("lower end"), message("upper end")
_OPEN_SIDES = {
    (_LOWER_BOUND,): message("lower limit"),
    (_UPPER_BOUND,): message("upper limit"),
    (_LOWER_BOUND, _UPPER_BOUND): message("lower or upper limit"),
}
AGREEMENT = 1.0  # searches that end this near in cost have found the same fit


def agreeing(best: Point, rivals: Sequence[Point]) -> int:
    """How many searches ended at the best fit."""
    return sum(point.cost < best.cost + AGREEMENT for point in rivals)


def lone_fit(best: Point, rivals: Sequence[Point]) -> str:
    """Where few of the searches find the best fit, they may all have missed a better one."""
    count = max(agreeing(best, rivals), 1)
    if count > 2 or len(rivals) < 5 * count:
        return ""
    return message(
        "this may be only a local optimum: {count} of {total} searches reached it, and the "
        "others ended at worse fits. Try more starts, or give bounds.",
        count=count,
        total=len(rivals),
    )


def estimates(
    best: Point, targets: list[Target], ends: list[End], notes: list[str]
) -> list[Estimate]:
    """An estimate for each target from its two `ends`. The warnings are added to `notes`."""
    intervals = list(zip(targets, ends[::2], ends[1::2], strict=True))
    found = [_estimate(best, *interval) for interval in intervals]
    notes += [note for _, more in found for note in more]
    notes += _combinations(best, [bool(more) for _, more in found[: len(best.x)]])
    if split := [target.name for target, low, high in intervals if low.split or high.split]:
        names = ", ".join(split)
        notes.append(message("separate values of {names} fit about equally well.", names=names))
    return [estimate for estimate, _ in found]


def _estimate(best: Point, target: Target, *ends: End) -> tuple[Estimate, list[str]]:
    """One estimate, with the warnings about it."""
    name, value = target.name, target.value(best.x)
    low, _, high = sorted([value, *(target.value(end.point.x) for end in ends)])
    bounded = target.gradient(best.x)[target.space.bounded].any()
    # A log scale never reaches a bound of 0, so nearness is measured against the interval.
    near = 1e-3 * (high - low if any(end.closed for end in ends) else abs(value))
    notes, unlimited, doubts = [], [], []
    sides = (_LOWER_BOUND, _LOWER_END, low), (_UPPER_BOUND, _UPPER_END, high)
    for (bound, side, limit), end in zip(sides, ends, strict=True):
        if end.failed:
            doubts.append(message("its profile could not be followed beyond {x:.3g}", x=limit))
        elif end.jumps:
            notes.append(_jumps(name, side, limit))
        elif not end.closed and bounded and abs(limit - value) < near:
            notes.append(_at_bound(name, bound))
        elif not end.closed:
            unlimited.append(bound)
    missing = _OPEN_SIDES.get(tuple(unlimited))
    if missing and bounded:
        doubts.append(message("they set no {limit} on it within its bounds", limit=missing))
    elif missing:
        doubts.append(message("they set no {limit} on it", limit=missing))
    elif high > WIDEST * low > 0 and not notes:
        doubts.append(message("its interval spans a factor over {factor}", factor=WIDEST))
    if doubts:
        why = reduce(lambda one, other: message("{one}, and {other}", one=one, other=other), doubts)
        notes.append(message("the data cannot identify {name}: {why}.", name=name, why=why))
    elif held := ", ".join(sorted({other for end in ends for other in leaning(end, target)})):
        notes.append(
            message(
                "the interval of {name} rests on the bounds of {held}, not on data alone.",
                name=name,
                held=held,
            )
        )
    points = [best, *ends[0].path, *ends[1].path]
    profile = sorted((target.value(p.x), max(p.cost - best.cost, 0.0)) for p in points)
    return Estimate(value, low, high, not doubts, tuple(profile)), notes


def _at_bound(name: str, bound: str) -> str:
    return message(
        "the estimate of {name} is at its {bound}, so a better fit may lie beyond that bound.",
        name=name,
        bound=bound,
    )


def _jumps(name: str, end: str, limit: float) -> str:
    return message(
        "the interval of {name} may end too soon: its {end}, {limit:.3g}, is at a jump in the "
        "profile.",
        name=name,
        end=end,
        limit=limit,
    )


def at_bounds(best: Point) -> Iterator[str]:
    """For a fit without intervals, a warning for each estimate at a bound of the user's."""
    space = best.problem.space
    for word, bound in ((_LOWER_BOUND, space.low), (_UPPER_BOUND, space.high)):
        for index in np.flatnonzero(space.bounded & (abs(best.x - bound) < 1e-4)):
            yield _at_bound(space.names[index], word)


def _combinations(best: Point, doubtful: Sequence[bool]) -> Iterator[str]:
    """A warning for the doubtful values that the data do fix once the others are known."""
    loose = np.array(doubtful)
    firm, slopes = best.jacobian[:, ~loose], best.jacobian[:, loose]
    if firm.size and slopes.size:  # what the identified values can make up for is no evidence
        slopes = slopes - firm @ np.linalg.lstsq(firm, slopes, rcond=None)[0]
    sharp = np.linalg.norm(slopes, axis=0) > 4
    slopes, names = slopes[:, sharp], np.array(best.problem.space.names)[loose][sharp]
    # The variance of each with the others free, as a multiple of that with them held.
    information = slopes.T @ slopes
    inflation = np.diag(np.linalg.pinv(information + np.eye(len(names)))) * np.diag(information)
    tied = names[inflation > 5].tolist()
    if len(tied) > 1:
        yield message(
            "only a combination of {names} and {last} is identified: a change in one is made up "
            "for by the rest. Fix one from other evidence, or add another series.",
            names=", ".join(tied[:-1]),
            last=tied[-1],
        )


def misfits(best: Point, titles: list[str]) -> Iterator[str]:
    """Warnings from the residuals of each series."""
    parts = zip(titles, best.problem.noises, best.means, best.spreads, strict=True)
    for title, noise, mean, spread in parts:
        residuals = noise.standardised(mean, spread)[noise.exact]
        count, squares = len(residuals), residuals @ residuals
        at_floor = spread < 1.1 * noise.limits()[0] and not isinstance(noise, NegativeBinomial)
        if noise.given is None and at_floor:
            yield message(
                "the model follows {title} exactly, so the intervals show little more than the "
                "solver's accuracy. If the data have error, give its spread.",
                title=title,
            )
        elif noise.given is not None and squares > count + 5 * np.sqrt(2 * count) + 5:
            yield message(
                "{title} is much further from the model than the given spread allows.", title=title
            )
        elif squares and residuals[1:] @ residuals[:-1] / squares > 2 / np.sqrt(count):
            yield message(
                "the residuals of {title} run in streaks: the model misses the shape of the "
                "data, or their errors are not independent. The intervals are too narrow.",
                title=title,
            )


def reversed_flows(model: Model, end: float) -> Iterator[str]:
    """A warning if the fitted values make a flow run backwards, as a share above 1 does."""
    run = model.simulate(np.linspace(0, end, 51))  # which warns of a negative state
    if not (flows := model.system.transfers):
        return
    values = values_at(model, run.values.T) | {"t": run.times}
    rates = evaluate_all([flow.rate for flow in flows], values)
    for flow, rate in zip(flows, rates, strict=True):
        if np.min(rate) < -1e-6 * abs(rates).max():
            yield message(
                "the fitted flow {source} -> {target} goes negative. If a free value is a share, "
                "bound it.",
                source=flow.source or message("outside"),
                target=flow.target or message("outside"),
            )
