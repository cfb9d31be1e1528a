"""Least-squares searches that run side by side.

A search is a generator: it yields the points that it wants solved, and is sent the model's
predictions there. `together` gathers what all the searches want into one sweep. SciPy's
optimisers call the model one point at a time, so they cannot share a sweep.
"""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from scipy.optimize import lsq_linear

from hivlib.fitting.noise import Normal
from hivlib.fitting.space import Space

__all__: list[str] = []

Result = TypeVar("Result")
Search = Generator[np.ndarray, np.ndarray, Result]
Pull = Callable[[np.ndarray], float]  # an extra residual, which draws a search to a target

_LONGEST_STEP = 2.5  # a factor of 12 on a log scale


@dataclass(frozen=True)
class Likelihood:
    """All the series together. A prediction holds their years end to end."""

    noises: tuple[Normal, ...]

    def split(self, predicted: np.ndarray) -> list[np.ndarray]:
        return np.split(predicted, np.cumsum([len(n.data) for n in self.noises[:-1]]), axis=-1)

    def residuals(self, predicted: np.ndarray, spreads: Sequence[float]) -> np.ndarray:
        parts = zip(self.noises, self.split(predicted), spreads, strict=True)
        return np.concatenate([noise.residuals(mean, s) for noise, mean, s in parts], axis=-1)

    def judge(self, predicted: np.ndarray) -> tuple[float, list[float]]:
        """Minus twice the log-likelihood with the best spreads, and those spreads."""
        if not np.isfinite(predicted).all():
            return np.inf, []
        parts = list(zip(self.noises, self.split(predicted), strict=True))
        spreads = [noise.best_spread(mean) for noise, mean in parts]
        cost = sum(noise.cost(mean, s) for (noise, mean), s in zip(parts, spreads, strict=True))
        return cost if np.isfinite(cost) else np.inf, spreads


@dataclass
class Point:
    """Where a search stands. `cost` is minus twice the log-likelihood, without any pull."""

    likelihood: Likelihood
    x: np.ndarray
    predicted: np.ndarray
    cost: float
    spreads: list[float]
    jacobian: np.ndarray  # of the residuals, at or just before this point
    recent_gain: float = 0.0  # over the last ten steps, if the search ran out of steps

    @property
    def residuals(self) -> np.ndarray:
        return self.likelihood.residuals(self.predicted, self.spreads)


def together(
    searches: Sequence[Search[Result]], predict: Callable[[np.ndarray], np.ndarray], bar: Any
) -> list[Result]:
    """Run the searches to their ends, with one call of `predict` for each round."""
    bar.total += len(searches)
    results: dict[int, Result] = {}
    answers: dict[int, Any] = dict.fromkeys(range(len(searches)))
    while answers:
        wanted = {}
        for number, answer in answers.items():
            try:
                wanted[number] = searches[number].send(answer)
            except StopIteration as stop:
                results[number] = stop.value
        bar.update(len(answers) - len(wanted))
        if not wanted:
            break
        cuts = np.cumsum([len(points) for points in wanted.values()])[:-1]
        predicted = predict(np.concatenate(list(wanted.values())))
        answers = dict(zip(wanted, np.split(predicted, cuts), strict=True))
    return [results[number] for number in range(len(searches))]


def descend(
    likelihood: Likelihood,
    space: Space,
    start: np.ndarray,
    *,
    tolerance: float = 1e-3,
    steps: int = 40,
    central: bool = False,
    held: int | None = None,
    pull: Pull | None = None,
) -> Search[Point]:
    """Levenberg and Marquardt's method within bounds. The spreads are renewed after each step."""
    x = np.clip(start, space.low, space.high)
    (predicted,) = yield x[None]
    jacobian = np.zeros((len(predicted), len(x)))
    point = Point(likelihood, x, predicted, *likelihood.judge(predicted), jacobian)
    moving = np.flatnonzero(np.arange(len(x)) != held)
    if np.isinf(point.cost) or not len(moving):
        return point

    def residuals(points: np.ndarray, predictions: np.ndarray) -> np.ndarray:
        found = likelihood.residuals(predictions, point.spreads)
        return np.column_stack([found, list(map(pull, points))]) if pull else found

    damping, gains = 1e-3, []
    for _ in range(steps):
        (here,) = residuals(point.x[None], point.predicted[None])
        if not np.isfinite(here).all():
            return point
        slopes = yield from _slopes(space, point.x, here, moving, residuals, central)
        point.jacobian[:, moving] = slopes[: len(predicted)]
        best = here + slopes @ _step(space, point.x, moving, slopes, here, 1e-4)
        if here @ here - best @ best < tolerance:
            return point
        for _ in range(12):
            step = _step(space, point.x, moving, slopes, here, damping)
            expected = here + slopes @ step
            hope, trial = here @ here - expected @ expected, point.x.copy()
            trial[moving] += step
            (predicted,) = yield trial[None]
            (there,) = residuals(trial[None], predicted[None])
            if np.isfinite(there).all() and here @ here - there @ there < hope / 2:
                # In a curved valley a straight step climbs the wall: step back to the floor.
                bent = trial.copy()
                bent[moving] += _step(space, trial, moving, slopes, there - expected, damping)
                (second,) = yield bent[None]
                (after,) = residuals(bent[None], second[None])
                if after @ after < there @ there:
                    trial, predicted, there = bent, second, after
            gain = here @ here - there @ there
            if gain > 0 or hope < tolerance / 10:
                break
            damping = max(10 * damping, (hope / (step @ step)) / 3)
        if not gain > 0:
            return point
        damping = max(damping * (0.1 if gain > hope / 2 else 2), 1e-6)
        point.x, point.predicted = trial, predicted
        point.cost, point.spreads = likelihood.judge(predicted)
        gains.append(gain)
        if len(gains) >= 3 and sum(gains[-3:]) < tolerance:
            return point
    point.recent_gain = sum(gains[-10:])
    return point


def _slopes(
    space: Space,
    x: np.ndarray,
    here: np.ndarray,
    moving: np.ndarray,
    residuals: Callable[[np.ndarray, np.ndarray], np.ndarray],
    central: bool,
) -> Search[np.ndarray]:
    """Finite differences, with steps well above the solver's error and inside the bounds."""
    size = (2e-4 if central else 4e-5) * np.where(space.is_log, 1, np.maximum(abs(x), 0.1))
    shifts = np.diag(np.where(space.high - x > x - space.low, size, -size))[moving]
    points = x + (np.concatenate([shifts, -shifts]) if central else shifts)
    points = np.clip(points, space.low, space.high)
    changes = residuals(points, (yield points)) - here
    lengths = (points - x).sum(axis=1)
    failed = ~np.isfinite(changes).all(axis=1)
    changes[failed], lengths[failed] = 0, 0
    if central:
        changes, lengths = np.subtract(*np.split(changes, 2)), np.subtract(*np.split(lengths, 2))
    return changes.T / np.where(lengths == 0, 1, lengths)


def _step(
    space: Space,
    x: np.ndarray,
    moving: np.ndarray,
    slopes: np.ndarray,
    residuals: np.ndarray,
    damping: float,
) -> np.ndarray:
    """The damped step that best cancels `residuals`, within the bounds and not too long."""
    longest = _LONGEST_STEP * np.where(space.is_log, 1, np.maximum(abs(x), 1))
    low = np.maximum(space.low - x, -longest)[moving]
    high = np.minimum(space.high - x, longest)[moving]
    matrix = np.vstack([slopes, np.sqrt(damping) * np.eye(len(moving))])
    target = np.concatenate([-residuals, np.zeros(len(moving))])
    step = np.linalg.lstsq(matrix, target, rcond=None)[0]
    if (step < low).any() or (step > high).any():
        step = lsq_linear(matrix, target, (low, high), method="bvls").x
    return np.clip(step, low, high)
