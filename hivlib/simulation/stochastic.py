"""Exact stochastic simulation of a model's flows, and the ensemble of runs that it gives."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hivlib.errors import InputError, located, quoted
from hivlib.language import tr
from hivlib.model import Model
from hivlib.model.checks import Seed, random_generator, whole_number
from hivlib.model.expressions import TIME
from hivlib.simulation.ode import checked_times
from hivlib.simulation.run import Run, describe, observe

MAX_RUNS = 1_000_000
MAX_EVENTS = 10**12
MAX_COUNT = 10**15  # floats count exactly up to 2^53


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble:
    """Independent random runs of `model`. `values` is runs × times × states.

    `ensemble["I"]` is runs × times; any expression works too. `stopped` says which runs met the
    stop condition; their values after it are NaN. For each run, `end_times` is when it ended,
    `end_states` (runs × states) where it ended, and `events` how many events it took.
    """

    model: Model
    times: np.ndarray
    values: np.ndarray
    stopped: np.ndarray
    end_times: np.ndarray
    end_states: np.ndarray
    events: np.ndarray

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, expression: str) -> np.ndarray:
        found = observe(self.model, expression, self.times, self.values, {})
        return np.where(np.isnan(self.values[..., 0]), np.nan, found)

    def at_end(self, expression: str) -> np.ndarray:
        """A state or expression at the end of each run."""
        return observe(self.model, expression, self.end_times, self.end_states, {})

    def run(self, number: int) -> Run:
        """One run, counted from 0, up to its end."""
        number = whole_number(number, "the run's number", 0, len(self) - 1)
        reached = self.times <= self.end_times[number]
        return Run(self.model, self.times[reached], self.values[number, reached], "stochastic")

    def __repr__(self) -> str:
        model = describe(self.model, self.times)
        text = tr("Ensemble of {count:,} runs of {model}", count=len(self), model=model)
        return f"<{text}>"


def simulate_stochastic(
    model: Model,
    times: ArrayLike,
    *,
    runs: int = 1,
    rng: Seed = None,
    stop: str | None = None,
    max_events: int = 1_000_000,
) -> Ensemble:
    """Simulate whole individuals, each flow moving one at a time, at random, at the flow's rate.

    The initial state is at t = 0. A run ends at the last of `times`, or as soon as the condition
    `stop`, such as "I == 0 or I >= 50", holds. The same seed and arguments give the same runs.

    Raises SolveError if a rate turns negative or undefined, a flow leaves an empty state, or a run
    needs more than `max_events`.

    There are `runs` independent runs of `model`, and `rng` is a seed or a NumPy `Generator`. This
    is Gillespie's direct method. The wait for the next event is exponential with the sum of the
    rates, and each flow is chosen in proportion to its rate. See Allen (2017) in the bibliography.

    >>> simulate_stochastic(model, [0, 1], runs=3, rng=1)["I"][:, 0].tolist()
    [55.0, 55.0, 55.0]
    """
    # These load most of SciPy, for which a sweep's workers should not have to wait.
    from hivlib.analysis.rewritten_models import without_time
    from hivlib.simulation.engines.gillespie import Gillespie

    count = whole_number(runs, "runs", 1, MAX_RUNS)
    limit = whole_number(max_events, "max_events", 1, MAX_EVENTS)
    checked = checked_times(times, count * len(model.states))
    try:
        constant = without_time(model, needs_counts=True)
    except InputError:
        raise InputError(
            "the rates depend on time t, but exact stochastic simulation needs rates that stay "
            "constant between events"
        ) from None
    for state, value in model.states.items():
        if not value.is_integer() or value > MAX_COUNT:
            raise InputError(
                f"the initial value of {state} is {value!r}, but individuals are counted in whole "
                f"numbers up to {MAX_COUNT:.0e}; set it with model.with_values({state}=...)"
            )
    if not isinstance(stop, str | None):
        raise InputError(f'stop is a condition as text, such as "I == 0", not {quoted(stop)}')
    with located("stop"):
        condition = model.parse("0" if stop is None else stop)
        if condition.has(TIME):
            raise InputError("it cannot depend on t; the last of the times ends a run")
    solver = Gillespie(constant, checked, count, condition, limit, random_generator(rng))
    solver.solve()
    return Ensemble(
        model, checked, solver.values, solver.stopped, solver.clocks, solver.states, solver.events
    )
