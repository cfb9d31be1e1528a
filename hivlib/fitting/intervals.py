"""From profiles to intervals, and plain words for what the data leave open."""

from collections.abc import Callable, Sequence
from functools import cache
from operator import itemgetter
from typing import Any

import numpy as np

from hivlib.errors import HivlibError
from hivlib.fitting.profile import End, Target, leaning, walk
from hivlib.fitting.result import Estimate
from hivlib.fitting.search import Point, Search
from hivlib.fitting.space import Space
from hivlib.model import Model

__all__: list[str] = []

WIDEST = 100  # an interval that spans more than this factor identifies nothing
SIDES = (-1, 1)

Runner = Callable[[Sequence[Search[Any]]], list[Any]]


def targets_of(model: Model, space: Space, with_r0: bool) -> list[Target]:
    """Each free coordinate, and then the logarithm of R0."""

    @cache  # R0 can cost more than a simulation
    def log_r0(*x: float) -> float:
        try:
            return float(np.log(model.with_values(**space.named(np.array(x))).r0()))
        except HivlibError:
            return np.nan

    free = [Target(name, itemgetter(i), i) for i, name in enumerate(space.names)]
    return free + [Target("R0", lambda x: log_r0(*x))] * with_r0


def find_ends(
    run: Runner,
    space: Space,
    best: Point,
    rivals: Sequence[Point],
    targets: Sequence[Target],
    rise: float,
) -> tuple[list[list[End]], list[str]]:
    """Both ends for each target, and the names whose interval had to span separate good fits."""
    tasks = [(target, side) for target in targets for side in SIDES]
    ends = run([walk(space, best, best, target, side, rise) for target, side in tasks])
    good = [point for point in rivals if point.cost < best.cost + 0.9 * rise]
    further = {}
    for number, (target, side) in enumerate(tasks):
        beyond = [side * (target.at(point.x) - ends[number].position) for point in good]
        if ends[number].closed and np.nanmax([0, *beyond]) > 1e-3:
            further[number] = walk(space, best, good[np.nanargmax(beyond)], target, side, rise)
    split = [tasks[n][0].name for n in further if not leaning(space, ends[n], tasks[n][0])]
    for number, end in zip(further, run(list(further.values())), strict=True):
        ends[number] = End(end.position, end.closed, ends[number].path + end.path)
    return [ends[n : n + 2] for n in range(0, len(ends), 2)], list(dict.fromkeys(split))


def estimate(
    space: Space, best: Point, target: Target, ends: Sequence[End]
) -> tuple[Estimate, list[str]]:
    """One estimate, with the warnings about it."""

    def value(position: float) -> float:
        if target.index is None:
            return float(np.exp(position))
        return float(space.values(np.full(len(best.x), position))[target.index])

    name, middle = target.name, value(target.at(best.x))
    if not ends:
        return Estimate(middle), []
    low, high = min(value(ends[0].position), middle), max(value(ends[1].position), middle)
    leans = [leaning(space, end, target) for end in ends]
    unlimited = [
        word
        for word, end, others in zip(("lower", "upper"), ends, leans, strict=True)
        if not end.closed or not space.bounded[others].all()
    ]
    notes = []
    if unlimited:
        bounded = target.index is not None and space.bounded[target.index]
        where = " within its bounds" * bool(bounded)
        notes.append(
            f"the data cannot identify {name}: they set no {' or '.join(unlimited)} limit on it"
            f"{where}."
        )
    elif high > WIDEST * low > 0:
        notes.append(f"the data cannot identify {name}: its interval spans a factor over {WIDEST}.")
    identified = not notes
    if identified and (others := sorted({*leans[0], *leans[1]})):
        held = ", ".join(space.names[index] for index in others)
        notes.append(f"the interval of {name} rests on the bounds of {held}, not on data alone.")
    points = [best, *ends[0].path, *ends[1].path]
    profile = sorted((value(target.at(p.x)), max(p.cost - best.cost, 0.0)) for p in points)
    return Estimate(middle, low, high, identified, tuple(profile)), notes


def combinations(space: Space, best: Point, doubtful: Sequence[bool]) -> list[str]:
    """A warning for the doubtful values that the data do fix once the others are known."""
    loose = np.array(doubtful)
    firm, slopes = best.jacobian[:, ~loose], best.jacobian[:, loose]
    if firm.size and slopes.size:  # what the identified values can make up for is no evidence
        slopes = slopes - firm @ np.linalg.lstsq(firm, slopes, rcond=None)[0]
    sharp = np.linalg.norm(slopes, axis=0) > 4
    slopes, names = slopes[:, sharp], np.array(space.names)[loose][sharp]
    # The variance of each with the others free, as a multiple of that with them held.
    information = slopes.T @ slopes
    inflation = np.diag(np.linalg.pinv(information + np.eye(len(names)))) * np.diag(information)
    tied = names[inflation > 5].tolist()
    if len(tied) < 2:
        return []
    return [
        f"only a combination of {', '.join(tied[:-1])} and {tied[-1]} is identified: a change in "
        "one is made up for by the rest. Fix one from other evidence, or add another series."
    ]
