"""One search for the most likely values, with SciPy's `least_squares`."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import approx_fprime, least_squares

from hivlib.errors import InputError, SolveError
from hivlib.fitting.noise import Normal
from hivlib.fitting.observation import Observer
from hivlib.fitting.space import Space

_STEPS = 30  # in one round of a search
_ANCHOR = 1e-3  # a faint pull to where a round began, which holds any value without effect


class Problem(NamedTuple):
    """All that a search needs, here or in another process. Each series has one of `noises`."""

    space: Space
    observer: Observer
    noises: tuple[Normal, ...]


class Point:
    """The model at the coordinates `x`. The options are those of `simulate`."""

    jacobian: np.ndarray  # of the residuals, if a search ended here
    last_gain = 0.0  # the fall in cost during the last round of that search

    def __init__(self, problem: Problem, x: np.ndarray, **options: float) -> None:
        self.problem, self.x = problem, x
        years = [noise.years for noise in problem.noises]
        try:
            self.means = problem.observer(problem.space.named(x), years, **options)
        except (InputError, SolveError):
            self.means = [np.full(len(when), np.nan) for when in years]

    @cached_property
    def spreads(self) -> list[float]:
        """The most likely spread of each series. Most points of a search never need them."""
        parts = zip(self.problem.noises, self.means, strict=True)
        return [noise.best_spread(mean) for noise, mean in parts]

    @cached_property
    def cost(self) -> float:
        """Minus twice the log-likelihood, or infinity if the model cannot be solved."""
        if not all(np.isfinite(mean).all() for mean in self.means):
            return np.inf
        parts = zip(self.problem.noises, self.means, self.spreads, strict=True)
        cost = sum(noise.cost(mean, spread) for noise, mean, spread in parts)
        return cost if np.isfinite(cost) else np.inf

    def residuals(self, spreads: Sequence[float]) -> np.ndarray:
        parts = zip(self.problem.noises, self.means, spreads, strict=True)
        return np.concatenate([noise.residuals(mean, spread) for noise, mean, spread in parts])


def explore(problem: Problem, starts: np.ndarray) -> Point:
    """Search from the most promising of some starting points."""
    # Ranking wild points needs little accuracy, and they are the slowest to solve.
    start = min(starts, key=lambda x: Point(problem, x, rtol=1e-4).cost)
    return descend(problem, start)


def descend(
    problem: Problem,
    start: np.ndarray,
    pull: Callable[[np.ndarray], float] = lambda x: 0.0,
    held: int | None = None,
    tolerance: float = 1e-3,
    rounds: int = 3,
) -> Point:
    """Fit the values with the spreads held, and then renew the spreads, until neither moves.

    A profile keeps the coordinate `held` at its start, or adds `pull(x)` as an extra residual.
    """
    space = problem.space
    visit = cache(lambda *x: Point(problem, np.array(x)))  # no point is solved twice
    count = sum(len(noise.years) for noise in problem.noises)
    moves = np.arange(len(start)) != held
    point = visit(*np.clip(start, space.low, space.high))

    # SciPy sizes its first step and its last by its own coordinates, so they are 1 at the start.
    def place(moved: np.ndarray) -> np.ndarray:
        x = np.where(moves, point.x + (moved - 1), point.x)
        return np.clip(x, space.low, space.high)  # rounding may pass a bound

    def residuals(x: np.ndarray) -> np.ndarray:
        found = visit(*np.where(moves, x, point.x)).residuals(point.spreads)
        return np.concatenate([found, [pull(x)], _ANCHOR * (x - point.x)])

    def slopes(moved: np.ndarray) -> np.ndarray:
        x = place(moved)
        found = np.nan_to_num(approx_fprime(x, residuals, space.nudges(x)), posinf=0, neginf=0)
        visit(*x).jacobian = found[:count]
        # SciPy stops only after a step has gained little, and that step costs many solves.
        # If no step can gain much, a slope of zero stops it at once.
        change = found @ np.linalg.lstsq(found, residuals(x), rcond=None)[0]
        return found if change @ change > tolerance / 10 else np.zeros_like(found)

    for _ in range(rounds):
        before = point.cost + pull(point.x) ** 2
        if not np.isfinite(before):
            point.cost = np.inf
            break
        found = least_squares(
            lambda moved: residuals(place(moved)),
            np.ones(len(start)),
            slopes,
            bounds=(space.low - point.x + 1, space.high - point.x + 1),
            ftol=tolerance / count,
            gtol=tolerance,
            xtol=1e-8,
            max_nfev=_STEPS,
        )
        point = visit(*place(found.x))
        point.last_gain = before - point.cost - pull(point.x) ** 2
        if point.last_gain < 50 * tolerance:  # a further round would gain far less
            break
    return point
