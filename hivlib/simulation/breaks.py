"""The times at which a solver must stop and start again.

An adaptive solver sees a rate only where it samples it, so it can stride over a step or a pulse.
Here time is cut into legs on which every function of time in the model is continuous and moves in
one direction. Whatever happens within such a leg shows at its ends.

The functions are visited from the inside out, so that each argument is already monotone on every
leg, and the level where its function jumps or turns can be bracketed.
"""

import itertools
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import sympy

from hivlib.errors import SolveError
from hivlib.model.expressions import TIME
from hivlib.model.numeric import compile_function
from hivlib.model.system import System

MAX_LEGS = 100_000
_CLOSE = 64 * np.finfo(float).eps  # times nearer than this, relatively, are the same time
_NEAR_END = np.geomspace(1e-12, 0.02, 12)
# Where in a leg a sum or product is sampled for turning points: evenly, and ever nearer the ends.
_FRACTIONS = np.concatenate([_NEAR_END, np.linspace(0.04, 0.96, 24), 1 - _NEAR_END[::-1]])

# From the first state, the start and the end of a leg to its states at the given times. These count
# from the start, where floats are fine enough for the shortest step, and the last is the end.
LegSolver = Callable[[list[float], float, float, np.ndarray], np.ndarray]
Curve = Callable[[np.ndarray], np.ndarray]
Watch = tuple[str, sympy.Expr]  # where the expression is "zero", is "whole", or "turns"


def leg_ends(system: System, values: Mapping[str, float], end: float) -> tuple[float, ...]:
    """The times from 0 to `end`, both included, that divide a run into legs."""
    return _leg_ends(system, tuple(values[name] for name in _watches(system)[1]), end)


@lru_cache(maxsize=64)
def _leg_ends(system: System, values: tuple[float, ...], end: float) -> tuple[float, ...]:
    watches, names = _watches(system)
    cuts = np.array([0.0, end])
    for kind, expression in watches:
        function = compile_function((expression,), ("t", *names))

        def curve(times: np.ndarray, function: Any = function) -> np.ndarray:
            return function(*np.broadcast_arrays(times, *values))[0] + np.zeros_like(times)

        with np.errstate(all="ignore"):
            found = _turns(curve, cuts) if kind == "turns" else _crossings(curve, cuts, kind)
        cuts = np.union1d(cuts, found)
        cuts = cuts[np.append(np.diff(cuts) > _CLOSE * cuts[1:], True)]
        _check_count(len(cuts), end)
    return tuple(cuts.tolist())


@lru_cache(maxsize=128)
def _watches(system: System) -> tuple[list[Watch], tuple[str, ...]]:
    """What to watch, innermost first, and the parameters that it depends on."""
    states = frozenset(system.state_symbols)
    watches: dict[Watch, None] = {}

    @lru_cache(maxsize=None)  # noqa: UP033
    def visit(node: Any) -> None:
        if not node.args or not node.has(TIME):
            return
        for argument in node.args:
            visit(argument)
        timed = [x for x in node.args if x.has(TIME) and x.free_symbols.isdisjoint(states)]
        if (node.is_Add or node.is_Mul) and len(timed) > 1:
            watches["turns", node.func(*timed)] = None
        for kind, expression in _levels(node):
            if expression.has(TIME) and expression.free_symbols.isdisjoint(states):
                visit(expression)
                watches[kind, expression] = None

    for rate in system.rhs:
        visit(rate)
    used = {symbol.name for _, expression in watches for symbol in expression.free_symbols}
    return list(watches), tuple(sorted(used - {"t"}))


def _levels(node: Any) -> Iterator[Watch]:
    """Where the function at the top of `node` jumps, bends, turns or is steepest."""
    if isinstance(node, sympy.floor | sympy.ceiling):
        yield "whole", node.args[0]
    elif isinstance(node, sympy.sin | sympy.tan):
        yield "whole", node.args[0] / sympy.pi + sympy.S.Half
    elif isinstance(node, sympy.cos):
        yield "whole", node.args[0] / sympy.pi
    elif node.is_Relational or isinstance(node, sympy.Min | sympy.Max):
        yield from (("zero", a - b) for a, b in itertools.combinations(node.args, 2))
    elif node.is_Pow or (node.is_Function and isinstance(node.args[0], sympy.Expr)):
        yield from (("zero", argument) for argument in node.args)


def _check_count(count: float, end: float) -> None:
    if count > MAX_LEGS:
        raise SolveError(
            f"the rates switch or turn more than the limit of {MAX_LEGS:,} times "
            f"between t = 0 and t = {end:g}"
        )


def _crossings(curve: Curve, cuts: np.ndarray, kind: str) -> np.ndarray:
    """Where a curve that is monotone between cuts passes zero, or any whole number."""
    margin = _CLOSE / 4 * cuts[1:]
    low, high = cuts[:-1] + margin, cuts[1:] - margin
    first, last = curve(low), curve(high)
    if kind == "whole":
        lowest = np.floor(np.minimum(first, last)) + 1
        counts = np.ceil(np.maximum(first, last)) - lowest
        counts = np.where(counts > 0, counts, 0)
        _check_count(counts.sum(), cuts[-1])
        legs = np.repeat(np.arange(len(low)), counts.astype(int))
        levels = lowest[legs] + np.arange(len(legs)) - np.searchsorted(legs, legs)
    else:
        legs = np.flatnonzero(np.sign(first) * np.sign(last) < 0)
        levels = np.zeros(len(legs))
    low, high, first, last = low[legs], high[legs], first[legs], last[legs]

    # Most curves are straight lines, so the first two trials go either side of a line's crossing.
    guess = low + (high - low) * np.nan_to_num((levels - first) / (last - first))
    trials = [guess * (1 - _CLOSE), guess * (1 + _CLOSE)]
    while np.any(np.nextafter(low, high) < high):
        trial = np.clip(trials.pop(), low, high) if trials else (low + high) / 2
        passed = (curve(trial) > levels) == (last > first)
        low, high = np.where(passed, low, trial), np.where(passed, trial, high)
    return np.where(abs(curve(low) - levels) <= abs(curve(high) - levels), low, high)


def _turns(curve: Curve, cuts: np.ndarray) -> np.ndarray:
    """The peaks and dips of a curve between cuts."""
    times = cuts[:-1, None] + np.diff(cuts)[:, None] * _FRACTIONS
    times[:, :-1] = np.maximum(times[:, :-1], cuts[:-1, None] * (1 + _CLOSE))
    times = np.minimum(times, cuts[1:, None] * (1 - _CLOSE))
    heights = curve(times)
    rises = np.diff(heights)
    # A change within rounding is level ground, which keeps the direction that came before it.
    slopes = np.sign(rises) * (abs(rises) > 1e-11 * abs(heights[:, 1:]))
    latest = np.maximum.accumulate(np.arange(slopes.shape[1]) * (abs(slopes) > 0), axis=1)
    direction = np.take_along_axis(slopes, latest, axis=1)
    legs, at = np.nonzero(direction[:, :-1] * direction[:, 1:] < 0)
    if not len(legs):
        return np.zeros(0)
    low, high, sign = times[legs, latest[legs, at]], times[legs, at + 2], direction[legs, at]
    for _ in range(80):  # ternary search, to the last digit
        left, right = (2 * low + high) / 3, (low + 2 * high) / 3
        rising = sign * curve(left) < sign * curve(right)
        low, high = np.where(rising, left, low), np.where(rising, high, right)
    return (low + high) / 2
