"""Gillespie's direct method: wait an exponential time, then pick a flow in proportion to its rate.

Many runs take their steps together in NumPy arrays. A few are faster one by one in plain Python.
"""

from bisect import bisect_left, bisect_right
from itertools import accumulate
from math import inf

import numpy as np
import sympy
from scipy.optimize import nnls

from hivlib.analysis.flows import transfers
from hivlib.analysis.rate_terms import multiplied_out
from hivlib.errors import SolveError
from hivlib.model import Model
from hivlib.model.numeric import compile_function, evaluate_all
from hivlib.model.system import Transfer

FEW_RUNS = 12
BATCH_NUMBERS = 500_000  # rates held at once
DRAWS = 256  # random numbers drawn at once for a single run
ROUNDING = 1e-12  # a rate this far below zero, beside the largest, is zero


def _events(model: Model) -> tuple[list[Transfer], np.ndarray]:
    """The flows that happen at random, and what each adds to each state (states × flows).

    An arrival in a state that nothing leaves is a count if its rate is a sum of other flows. It is
    no event of its own, but goes up with each of them.
    """
    flows, states = transfers(model), np.array(model.system.states)
    absorbing = {*model.states} - {flow.source for flow in flows} - {*model.infected}
    counts = [flow for flow in flows if not flow.source and flow.target in absorbing]
    events = [flow for flow in flows if flow not in counts]
    changes = np.zeros((len(states), len(flows)))
    for count in counts:
        # Numbers suggest which flows add up to it, and algebra confirms.
        rates = [count.rate, *(flow.rate for flow in events)]
        samples = np.random.default_rng(0).uniform(0.1, 0.9, (len(model.values), 2 * len(rates)))
        at = dict(zip(model.values, samples, strict=True))
        table = np.nan_to_num(evaluate_all(rates, at), posinf=0, neginf=0).reshape(len(rates), -1)
        weights = nnls(table[1:].T, table[0])[0] if events else np.zeros(0)
        parts = np.flatnonzero(abs(weights - 1) < 1e-6)
        if multiplied_out(count.rate - sum(events[k].rate for k in parts)) == 0:
            changes[states == count.target, parts] += 1
        else:
            events.append(count)
    for column, flow in enumerate(events):
        changes[states == flow.source, column] -= 1
        changes[states == flow.target, column] += 1
    return events, changes[:, : len(events)].copy()


class Gillespie:
    """The runs of one ensemble. `solve` moves `states`, `clocks` and `events` to each run's end."""

    def __init__(
        self,
        model: Model,
        times: np.ndarray,
        runs: int,
        stop: sympy.Expr,
        max_events: int,
        random: np.random.Generator,
    ) -> None:
        self.times, self.max_events, self.random = times, max_events, random
        self.names = model.system.states
        self.flows, self.changes = _events(model)
        self.moves = [  # the same changes, as (state, change) pairs for a single run
            [(index, column.item(index)) for index in np.flatnonzero(column).tolist()]
            for column in self.changes.T
        ]
        place = {name: index for index, name in enumerate((*self.names, None))}
        self.sources = [place[flow.source] for flow in self.flows]  # the outside comes last
        if stop.is_Piecewise and [pair.expr for pair in stop.args] == [1, 0]:
            stop = stop.args[0].cond  # numpy.select costs as much as all the rates
        outputs = (*(flow.rate for flow in self.flows), stop)
        arguments = (*self.names, *model.parameters)
        self.parameters = list(model.parameters.values())
        self.parameter_array = list(np.array(self.parameters))  # these give NaN, not an error
        self.of_arrays = compile_function(outputs, arguments)
        self.of_floats = compile_function(outputs, arguments, "math")

        self.values = np.full((runs, len(times), len(self.names)), np.nan)
        self.states = np.tile(list(model.states.values()), (runs, 1))
        self.clocks = np.zeros(runs)
        self.events = np.zeros(runs, dtype=int)
        self.stopped = np.zeros(runs, dtype=bool)

    def solve(self) -> None:
        everyone = np.arange(len(self.values))
        batches = 1 + len(everyone) * (len(self.flows) + len(self.names)) // BATCH_NUMBERS
        with np.errstate(all="ignore"):
            for batch in np.array_split(everyone, batches):
                for run in self._advance_together(batch):
                    self._finish_alone(run)

    def _advance_together(self, runs: np.ndarray) -> np.ndarray:
        """Step `runs` until few are left, and return those."""
        counts, events = self.states[runs].T.copy(), 0
        clocks, due = self.clocks[runs], np.full(len(runs), self.times[0])
        while len(runs) > FEW_RUNS:
            rates, stop = self._rates(counts, clocks)
            cumulative = rates.cumsum(axis=0)
            total = cumulative[-1] if self.flows else np.zeros(len(runs))
            # Adding 0 turns -0 into 0, so that a run with nothing left to happen waits for ever.
            later = clocks + self.random.standard_exponential(len(runs)) / (total + 0)
            if (later > due).any() or stop.any():
                later[stop] = np.nextafter(clocks[stop], inf)
                passing = np.flatnonzero(later > due)
                firsts = self.times.searchsorted(clocks[passing]).tolist()
                lasts = self.times.searchsorted(later[passing])
                for column, first, last in zip(passing, firsts, lasts.tolist(), strict=True):
                    self.values[runs[column], first:last] = counts[:, column]
                due[passing] = self.times[np.minimum(lasts, len(self.times) - 1)]
                if (ended := stop | (later > self.times[-1])).any():
                    done, going = runs[ended], ~ended
                    self.states[done], self.events[done] = counts[:, ended].T, events
                    self.clocks[done] = np.where(stop, clocks, self.times[-1])[ended]
                    self.stopped[done] = stop[ended]
                    runs, later, due, total = runs[going], later[going], due[going], total[going]
                    counts, cumulative = (x.compress(going, axis=1) for x in (counts, cumulative))
            clocks, events = later, events + 1
            if events > self.max_events and len(runs):
                raise self._too_many_events(clocks.min())
            chosen = (cumulative <= total * self.random.random(len(runs))).sum(axis=0)
            counts += self.changes.take(chosen, axis=1)
            if counts.min(initial=0) < 0:
                column = counts.min(axis=0).argmin()
                raise self._empty_source(chosen[column], clocks[column])
        self.states[runs], self.clocks[runs], self.events[runs] = counts.T, clocks, events
        return runs

    def _finish_alone(self, run: int) -> None:
        counts, clock = self.states[run].tolist(), float(self.clocks[run])
        times = self.times.tolist()
        slot, events = bisect_left(times, clock), int(self.events[run])
        draws: list[tuple[float, float]] = []
        while True:
            try:
                *rates, stop = self.of_floats(*counts, *self.parameters)
                cumulative = list(accumulate(rates))
                is_sound = min(rates) >= 0 and cumulative[-1] < inf and stop in (0, 1)
            except (ArithmeticError, ValueError, TypeError):
                is_sound = False
            if not is_sound:  # the array version mends what can be mended, or says what is wrong
                column, stops = self._rates(np.array(counts)[:, None], np.array([clock]))
                cumulative, stop = column.cumsum().tolist() or [0.0], stops[0]
            if not draws:
                waits, picks = self.random.standard_exponential(DRAWS), self.random.random(DRAWS)
                draws = list(zip(waits.tolist(), picks.tolist(), strict=True))
            (wait, pick), total = draws.pop(), cumulative[-1]
            later = clock + wait / total if total else inf
            if stop or later > times[slot]:
                last = bisect_right(times, clock) if stop else bisect_left(times, later)
                self.values[run, slot:last], slot = counts, last
                if stop or slot == len(times):
                    break
            clock, events = later, events + 1
            if events > self.max_events:
                raise self._too_many_events(clock)
            chosen = bisect_right(cumulative, pick * total)
            for index, change in self.moves[chosen]:
                counts[index] += change
                if counts[index] < 0:
                    raise self._empty_source(chosen, clock)
        self.states[run], self.events[run], self.stopped[run] = counts, events, bool(stop)
        self.clocks[run] = clock if stop else times[-1]

    def _rates(self, counts: np.ndarray, clocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each flow's rate (flows × runs), and whether each run is to stop."""
        table = np.empty((len(self.flows) + 1, len(clocks)))
        for row, entry in enumerate(self.of_arrays(*counts, *self.parameter_array)):
            table[row] = entry
        rates, stop = table[:-1], abs(table[-1]) > 0
        if not (rates.min(initial=0) >= 0 and rates.sum() < inf):
            # Nothing leaves an empty state, though S*I/N is 0/0 once everyone has gone.
            is_empty = np.vstack([counts, np.ones(len(clocks))])[self.sources] == 0
            rates[(is_empty & np.isnan(rates)) | stop] = 0
            rates[(rates < 0) & (rates >= -ROUNDING * rates.max(axis=0))] = 0
            if (is_bad := ~np.isfinite(rates) | (rates < 0)).any():
                flow, column = np.argwhere(is_bad)[0]
                raise self._bad_rate(flow, rates[flow, column], counts[:, column], clocks[column])
        return rates, stop

    def _name(self, index: int) -> str:
        flow = self.flows[index]
        return f"the flow {flow.source or 'outside'} -> {flow.target or 'outside'}"

    def _bad_rate(self, index: int, rate: float, counts: np.ndarray, clock: float) -> SolveError:
        used = {symbol.name for symbol in self.flows[index].rate.free_symbols}
        state = zip(self.names, counts, strict=True)
        where = "".join(f", {name} = {count:.0f}" for name, count in state if name in used)
        fault = f"negative ({rate:.4g})" if rate < 0 else "undefined"
        return SolveError(f"the rate of {self._name(index)} is {fault} at t = {clock:.6g}{where}")

    def _empty_source(self, index: int, clock: float) -> SolveError:
        return SolveError(
            f"{self._name(index)} takes from an empty state at t = {clock:.6g}; "
            f"its rate must be 0 when {self.flows[index].source} is 0"
        )

    def _too_many_events(self, clock: float) -> SolveError:
        return SolveError(
            f"a run passed the limit of {self.max_events:,} events at t = {clock:.6g} of "
            f"{self.times[-1]:g}; end sooner, give a stop condition or raise max_events"
        )
