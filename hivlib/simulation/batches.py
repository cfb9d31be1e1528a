"""A sweep under way: batches of sets go to this process, its workers or an executor."""

import math
import pickle
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hivlib.errors import InputError, SolveError, quoted
from hivlib.model import Model
from hivlib.simulation import ode
from hivlib.simulation.run import Run
from hivlib.simulation.runs import Failure, Runs
from hivlib.simulation.workers import Workers, usable_cores

_BATCH_SECONDS = 0.1
_BATCH_NUMBERS = 500_000  # in the runs of one batch, which bounds memory
_WORTH_WORKERS = 3.0  # seconds of work left; a worker takes about one to start
_QUIET_SECONDS = 2.0  # before a progress bar appears unasked

Summary = Callable[[Run], ArrayLike]
Outcome = np.ndarray | str  # a set's result, or why it has none


@dataclass(frozen=True)
class Job:
    """All that is needed to solve any set of the sweep, here or in another process."""

    model: Model
    times: np.ndarray
    options: tuple[str, float, float | None]
    summary: Summary | None

    def __call__(self, batch: list[dict[str, float]]) -> list[Outcome]:
        return [self.outcome(values) for values in batch]

    def outcome(self, values: dict[str, float], solved: np.ndarray | None = None) -> Outcome:
        try:
            model = self.model.with_values(**values)
        except InputError as error:
            return str(error)
        try:
            if solved is None:
                run = ode.solve(model, self.times, *self.options)
            else:
                run = Run(model, self.times, solved)
            return run.values if self.summary is None else _numbers(self.summary(run))
        except SolveError as error:
            return str(error)

    def __reduce__(self) -> tuple:
        # The model is pickled apart, so that each process parses it once and not for each batch.
        text = pickle.dumps(self.model)
        return _received_job, (text, self.times, self.options, self.summary)


def _received_job(text: bytes, *fields: Any) -> Job:
    return Job(_received_model(text), *fields)


@lru_cache(maxsize=8)
def _received_model(text: bytes) -> Model:
    return pickle.loads(text)


def _numbers(summary: Any) -> np.ndarray:
    try:
        if summary is not None:
            return np.array(summary, dtype=float)  # a copy: a view would keep its whole run alive
    except (TypeError, ValueError):
        pass
    raise InputError(f"summary must return a number or an array, not {quoted(summary)}")


def _for_local_processes(job: Job) -> Job:
    """The job without its summary, if that is a lambda or belongs to a script or a notebook."""
    try:
        importable = b"__main__" not in pickle.dumps(job.summary)
    except Exception:
        importable = False
    return job if importable else replace(job, summary=None)


class Schedule:
    """A sweep under way: hands out batches of sets, and stores what comes back."""

    def __init__(self, job: Job, sets: dict[str, np.ndarray], progress: bool | None) -> None:
        self.job = self.sent = job  # `sent` is what other processes get
        self.sets, self.count = sets, len(next(iter(sets.values())))
        self.left = range(self.count)
        self.running: dict[Future, range] = {}
        self.workers: Workers | None = None
        self.values: np.ndarray | None = None  # its shape is known with the first result
        self.ok = np.zeros(self.count, dtype=bool)
        self.failures: list[Failure] = []
        self.done = 0
        self.bar: Any = None
        self.progress, self.began = progress, time.monotonic()

    def solve_here(self, processes: int) -> None:
        """Solve in this process, with the help of workers once the pace shows they would pay."""
        self.solve(self.take(1))  # compiles, so its time says nothing
        spent, solved, helpers = 0.0, 0, 0
        while self.left or self.running:
            pace = spent / solved if spent else _BATCH_SECONDS
            worth_it = spent > _BATCH_SECONDS and pace * len(self.left) > _WORTH_WORKERS
            if worth_it and processes > 1 and not helpers:
                helpers = min(processes - 1, math.ceil(pace * len(self.left)))
                self.workers, self.sent = Workers(helpers), _for_local_processes(self.job)
            size = min(_BATCH_SECONDS / pace, len(self.left) / (2 * helpers + 1))
            if self.workers:
                self.send(self.workers, 3 * helpers, size)
            batch, began = self.take(size), time.perf_counter()
            self.solve(batch)
            spent, solved = spent + time.perf_counter() - began, solved + len(batch)
            self.collect(waits=not self.left)

    def solve_on(self, executor: Executor) -> None:
        at_once = 256
        if isinstance(executor, ProcessPoolExecutor):
            at_once, self.sent = 2 * usable_cores() + 2, _for_local_processes(self.job)
        while self.left or self.running:
            self.send(executor, at_once, self.count / 256)
            self.collect(waits=True)

    def take(self, size: float) -> range:
        largest = _BATCH_NUMBERS / (len(self.job.times) * len(self.job.model.system.states))
        size = math.ceil(min(size, largest))
        batch, self.left = self.left[:size], self.left[size:]
        return batch

    def set_at(self, index: int) -> dict[str, float]:
        return {name: column.item(index) for name, column in self.sets.items()}

    def solve(self, batch: range) -> None:
        for index in batch:
            self.store(index, self.job.outcome(self.set_at(index)))

    def send(self, executor: Executor, at_once: int, size: float) -> None:
        while self.left and len(self.running) < at_once:
            batch = self.take(size)
            self.running[executor.submit(self.sent, list(map(self.set_at, batch)))] = batch

    def collect(self, waits: bool) -> None:
        # Short waits, since on Windows a wait cannot be interrupted.
        for future in wait(self.running, 0.2 if waits else 0, FIRST_COMPLETED).done:
            batch = self.running.pop(future)
            if self.workers and future.exception():
                self.solve(batch)  # if the fault is in the summary, it is raised here
            else:
                self.receive(batch, future.result())

    def receive(self, batch: range, outcomes: list[Outcome]) -> None:
        for index, outcome in zip(batch, outcomes, strict=True):
            if self.sent is not self.job and not isinstance(outcome, str):
                outcome = self.job.outcome(self.set_at(index), solved=outcome)
            self.store(index, outcome)

    def store(self, index: int, outcome: Outcome) -> None:
        self.count_one()
        if isinstance(outcome, str):
            self.failures.append(Failure(index, self.set_at(index), outcome))
            return
        if self.values is None:
            if self.count * outcome.size > ode.MAX_VALUES:
                raise InputError(f"the summaries pass the limit of {ode.MAX_VALUES:,} numbers")
            self.values = np.empty((self.count, *outcome.shape))
        if outcome.shape != self.values.shape[1:]:
            shapes = f"{self.values.shape[1:]} and {outcome.shape}"
            raise InputError(f"summary must return the same shape for every run, not {shapes}")
        self.values[index], self.ok[index] = outcome, True

    def count_one(self) -> None:
        """Show progress. Unasked, a bar appears only if the sweep is slow and not finished."""
        self.done += 1
        is_slow = time.monotonic() - self.began >= _QUIET_SECONDS and self.done < self.count
        if self.bar is not None:
            self.bar.update()
        elif self.progress or (self.progress is None and is_slow):
            from tqdm.auto import tqdm

            hidden = False if self.progress else None  # None: hidden unless someone can watch it
            self.bar = tqdm(
                total=self.count, initial=self.done, desc="sweep", unit=" sets", disable=hidden
            )

    def close(self) -> None:
        for future in self.running:
            future.cancel()
        if self.workers is not None:
            self.workers.close()
        if self.bar is not None:
            self.bar.close()

    def runs(self) -> Runs:
        job, summarised = self.job, self.job.summary is not None
        shape = () if summarised else (len(job.times), len(job.model.states))
        values = np.empty((self.count, *shape)) if self.values is None else self.values
        values[~self.ok] = np.nan
        failures = tuple(sorted(self.failures, key=lambda failure: failure.index))
        return Runs(job.model, self.sets, job.times, values, self.ok, failures, summarised)
