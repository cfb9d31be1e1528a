"""The search for values at which a margin is negative, in a region and along its edges.

It only makes suggestions. Each is checked again, by a route that shares nothing with it.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache

import numpy as np
import sympy

from hivlib.analysis.regions import Region
from hivlib.analysis.signs import POSITIVE, ZERO, Condition
from hivlib.model.numeric import evaluate_all

Points = Mapping[str, np.ndarray]  # for each name, its value at each of many points
Margin = Callable[[Points], np.ndarray]  # negative where a claim fails, and near 1 in size at most

SPREADS = (0.5, 1.5, 3)  # in powers of ten from the file's values
WIDEST = 7
DRAWS = 500
KEPT = 40  # the best draws of each spread, which then evolve
GENERATIONS = 60
CLEAR = 1e-9  # a smaller margin may be rounding error
OUTSIDE = 10  # added to the score of a point that breaks a condition


class Space:
    """A region as a space of numbers, whose coordinates are logarithms of ratios to `centre`.

    Conditions are built into the coordinates where that is possible. The distance from the edge
    of each is then one more coordinate, so that a thin strip along the edge is as wide as the rest.
    """

    def __init__(
        self,
        region: Region,
        centre: Mapping[str, float],
        completed: Callable[[Points], Points] = lambda points: points,
    ) -> None:
        """`completed` adds any values that follow from the others. Conditions may use them."""
        self._completed, self._file = completed, {x: abs(v) or 0.5 for x, v in centre.items()}
        known = set(map(sympy.Symbol, centre))
        self.chart = Region(x for x in region.conditions if x.symbols <= known).best_chart()
        self.is_empty = self.chart.is_empty or any(x.signs == ZERO for x in self.chart.left)
        self._limits = [x for x in region.conditions if x.signs != ZERO]
        self._centre = dict(self._file)
        for new, origin in self.chart.origins.items():
            usable = origin.free_symbols <= known
            self._centre[new.name] = abs(evaluate_all([origin], self._file)[0]) if usable else 1
        edges = {x.name for x, origin in self.chart.origins.items() if origin == 1}
        self._is_edge = np.array([name in edges for name in self._centre], dtype=bool)

    def coordinates(self, logs: np.ndarray) -> dict[str, np.ndarray]:
        return {x: size * 10 ** logs[..., n] for n, (x, size) in enumerate(self._centre.items())}

    def points(self, logs: np.ndarray) -> Points:
        points = self.coordinates(logs)
        for step in reversed(self.chart.steps):
            names = [x for x in step if x.is_Symbol]
            values = evaluate_all(map(step.get, names), points)
            points |= {x.name: y + np.zeros(len(logs)) for x, y in zip(names, values, strict=True)}
        return self._completed({name: points[name] for name in self._file})

    def _draw(self, spread: float, count: int, random: np.random.Generator) -> np.ndarray:
        logs = random.uniform(-spread, spread, (count, len(self._centre)))
        return np.where(self._is_edge, 1.5 * logs - spread / 2 - 0.25, logs)

    @np.errstate(all="ignore")
    def _scores(self, logs: np.ndarray, margin: Margin) -> np.ndarray:
        points, breach = self.points(logs), np.zeros(len(logs))
        for name, size in self._file.items():  # NaN, for a negative value, stays NaN
            breach += np.maximum(abs(np.log10(points[name] / size)) - WIDEST, 0)
        for limit in self._limits:
            room = relative(limit)(points)
            breach += np.maximum((1e-13 if limit.signs == POSITIVE else -1e-13) - room, 0)
        scores = np.nan_to_num(OUTSIDE + breach, nan=np.inf)
        if (inside := breach == 0).any():
            scores[inside] = margin({name: x[inside] for name, x in points.items()})
        return np.nan_to_num(scores, nan=np.inf)

    def scattered(self) -> Iterator[np.ndarray]:
        """Seeded points of the region, near the centre and far from it in turn."""
        random = np.random.default_rng(0)
        for _ in range(0 if self.is_empty else 10):
            draws = [self._draw(spread, 60, random) for spread in (0.3, 1, 2)]
            logs = np.stack(draws, axis=1).reshape(180, -1)
            yield from logs[self._scores(logs, lambda _: np.zeros(1)) == 0]

    def failures(self, margin: Margin, evolve: bool) -> Iterator[np.ndarray]:
        """Points with a negative margin, from random draws, and then by differential evolution."""
        random, best = np.random.default_rng(1), []
        for spread in () if self.is_empty else SPREADS:
            logs = self._draw(spread, DRAWS, random)
            scores = self._scores(logs, margin)
            best.append(logs[np.argsort(scores, kind="stable")[:KEPT]])
            if not evolve:
                yield from self._plainest(logs, scores, margin)
        for logs in best if evolve else ():
            yield from self._plainest(*self._evolved(logs, margin, random), margin)

    def _evolved(
        self, logs: np.ndarray, margin: Margin, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        scores = self._scores(logs, margin)
        for _ in range(GENERATIONS):
            if (scores < -1e-3).sum() > 3:
                break
            leaders = logs[random.choice(np.argsort(scores, kind="stable")[: KEPT // 5], KEPT)]
            jumps = leaders - logs + random.permutation(logs) - random.permutation(logs)
            moves = jumps * random.uniform(0.4, 1, (KEPT, 1)) * (random.random(logs.shape) < 0.9)
            tried = np.clip(logs + moves, -WIDEST, WIDEST)
            new = self._scores(tried, margin)
            logs, scores = np.where((new <= scores)[:, None], tried, logs), np.minimum(new, scores)
        return logs, scores

    def _plainest(
        self, logs: np.ndarray, scores: np.ndarray, margin: Margin
    ) -> Iterator[np.ndarray]:
        """The failure nearest the centre, with all the file's values that it can keep."""
        is_failure = scores < -CLEAR
        if not is_failure.any():
            return
        is_clear = scores <= np.median(scores[is_failure]) / 10
        nearest = np.where(is_clear & is_failure, abs(logs).sum(axis=1), np.inf).argmin()
        point, enough = logs[nearest], min(scores[nearest] / 10, -CLEAR)
        for _ in point:
            resets = np.where(np.eye(len(point)), 0, point)
            gains = abs(point) * (self._scores(resets, margin) < enough)
            if not gains.any():
                break
            point = resets[gains.argmax()]
        yield point
        yield logs[scores.argmin()]


def relative(condition: Condition) -> Margin:
    """The gap between the two sides, as a share of the terms that it is made from."""
    sides = [condition.gap, _size(condition.larger) + _size(condition.smaller)]

    @np.errstate(all="ignore")
    def margin(points: Points) -> np.ndarray:
        gap, size = evaluate_all(sides, points)
        return gap / (size + 1e-300)

    return margin


@lru_cache(maxsize=4096)
def _size(node: sympy.Expr) -> sympy.Expr:
    """What the value would be if no terms cancelled."""
    if node.is_Add or node.is_Mul:
        return node.func(*map(_size, node.args))
    if node.is_Pow and node.exp.is_Integer and node.exp > 0:
        return _size(node.base) ** node.exp
    return (
        node if node.is_Symbol else abs(node) if node.is_Number else sympy.Abs(node, evaluate=False)
    )
