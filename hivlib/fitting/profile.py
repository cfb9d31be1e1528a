"""Profile likelihood: move one quantity, refit the rest, and see how far the data let it go."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from hivlib.fitting.search import Likelihood, Point, Search, descend
from hivlib.fitting.space import Space

__all__: list[str] = []

IMPROVEMENT = 0.02  # a profile that lowers the cost by this much has found a better fit
_STIFFNESS = 50  # of the pull on a derived quantity, against that of the data


@dataclass(frozen=True)
class Target:
    """What is profiled: the coordinate `index`, or else some other function of the point."""

    name: str
    at: Callable[[np.ndarray], float]
    index: int | None = None

    def gradient(self, space: Space, x: np.ndarray) -> np.ndarray:
        sizes = np.where(space.high - x > x - space.low, 1e-5, -1e-5)
        changes = np.array([self.at(x + shift) for shift in np.diag(sizes)]) - self.at(x)
        return np.where(abs(changes) > 1e-11, changes, 0) / sizes


@dataclass(frozen=True)
class End:
    """One end of an interval. `closed` says that the fit got worse there, as it should."""

    position: float
    closed: bool
    path: list[Point]


def cutoff(likelihood: Likelihood, free: int, level: float) -> float:
    """The rise in cost that ends an interval.

    With known spreads it is the chi-squared quantile. A spread estimated from a short series is
    too small, so then it is the rise that gives Student's interval in a linear model.
    """
    estimated = sum(noise.given is None for noise in likelihood.noises)
    if not estimated:
        return float(special.ndtri((1 + level) / 2) ** 2)
    count = sum(noise.exact.sum() for noise in likelihood.noises)
    freedom = count - free - estimated + 1
    return float(count * np.log1p(special.stdtrit(freedom, (1 + level) / 2) ** 2 / freedom))


def walk(
    space: Space, best: Point, start: Point, target: Target, side: int, rise: float
) -> Search[End]:
    """From `start`, find where the cost is `rise` above the best, going up or down by `side`.

    The square root of the excess cost is nearly linear in the distance, so secants find it fast.
    """
    goal, origin, index = np.sqrt(rise), target.at(start.x), target.index
    gradient = target.gradient(space, start.x)
    if not gradient.any():
        return End(origin, True, [])
    _, sizes, axes = np.linalg.svd(np.vstack([start.jacobian, np.eye(len(gradient)) / 10]), False)
    along = axes.T @ (axes @ gradient / sizes**2)
    variance = gradient @ along
    heading, distance = side * along / variance, min(goal * np.sqrt(variance), 0.5)
    room = 60.0 if index is None else abs((space.high if side > 0 else space.low)[index] - origin)
    stride = 1.5 if index is None or space.is_log[index] else np.inf

    def height(cost: float) -> float:
        return float(np.sqrt(max(cost - best.cost, 0)))

    path: list[Point] = []
    inner, inside, outer = 0.0, start, np.inf
    last, doubts = (0.0, height(start.cost)), 0
    for _ in range(50):
        if inner >= room:
            break
        distance = min(distance, room)
        aim, guess = origin + side * distance, inside.x + heading * (distance - inner)
        weight = _STIFFNESS * goal / min(distance, 1.0)

        def pull(x: np.ndarray, aim: float = aim, weight: float = weight) -> float:
            return weight * (target.at(x) - aim)

        if index is None:
            point = yield from descend(best.likelihood, space, guess, pull=pull)
            found = height(np.nan_to_num(point.cost + pull(point.x) ** 2, nan=np.inf))
        else:
            guess[index] = aim
            point = yield from descend(best.likelihood, space, guess, held=index)
            found = height(point.cost)
        if np.isfinite(found):
            path.append(point)
        if point.cost < best.cost - IMPROVEMENT:
            break
        if height(point.cost) < goal / 2 and goal < found < np.inf:  # the aim is out of reach
            return End(target.at(point.x), False, path)
        slope = (found - last[1]) / (distance - last[0]) if distance != last[0] else 0.0
        ahead = distance + (goal - found) / slope if 0 < slope < np.inf else np.inf
        if abs(found - goal) < 2e-3 * goal:
            closed = height(point.cost) > 0.9 * goal
            rest = ahead - distance if closed and abs(ahead - distance) < distance / 50 else 0.0
            return End(target.at(point.x) + side * rest, closed, path)
        if found < goal:
            heading = (point.x - inside.x) / (distance - inner)
            inner, inside, doubts = distance, point, doubts + 1
            outer = outer if outer > inner else np.inf
        else:
            outer, doubts = distance, 0
        last = distance, found
        if outer - inner < 1e-3 * inner and not doubts:  # a jump, or the solver fails beyond here
            return End(target.at(inside.x), goal < height(point.cost) < np.inf, path)
        if np.isinf(outer):
            distance = min(ahead, 3 * inner, inner + stride)
        elif inner < ahead < outer:
            distance = ahead
        elif doubts >= 2:  # the search at `outer` may have lost the valley: try it from nearer
            distance = outer
        else:
            distance = (inner + outer) / 2
    return End(target.at(inside.x), False, path)


def leaning(space: Space, end: End, target: Target) -> list[int]:
    """The other coordinates whose bounds, and not the data, stop the fit at this end."""
    if not (end.closed and end.path):
        return []
    point = end.path[-1]
    at_low = (point.x < space.low + 1e-6) & (space.is_log | space.bounded)
    stuck = at_low | (point.x > space.high - 1e-6)
    if not stuck.any():
        return []
    # Release each bound while the rest follow and the target stays: would the cost fall?
    stay = 1e3 * abs(point.jacobian).max() * np.nan_to_num(target.gradient(space, point.x))
    slopes = np.vstack([point.jacobian, stay])
    rest = slopes[:, ~stuck]
    net = slopes - rest @ np.linalg.lstsq(rest, slopes, rcond=1e-9)[0] if rest.size else slopes
    force = point.residuals @ net[:-1] * np.where(at_low, 1, -1)
    return [int(i) for i in np.flatnonzero(stuck & (force > 0.1)) if i != target.index]
