"""`Runs`: the result of a sweep, and the parameter sets that failed in it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from hivlib.errors import InputError, SolveError
from hivlib.language import tr
from hivlib.model import Model
from hivlib.simulation.run import Run, describe, observe

_FAILURES_SHOWN = 5


@dataclass(frozen=True)
class Failure:
    """A set that could not be solved: its position in the sweep, its values and the reason."""

    index: int
    values: dict[str, float]
    reason: str

    def __str__(self) -> str:
        values = ", ".join(f"{name}={value!r}" for name, value in self.values.items())
        return f"set {self.index} ({values}): {self.reason}"


@dataclass(frozen=True, eq=False, repr=False)
class Runs:
    """`values` is sets × times × states, or one summary a set if `summarised`.

    `sets` holds the swept arrays. `ok` is False, and `values` NaN, where a set has no result.
    `runs["I"]` is a state or an expression as sets × times, and `runs[3]` is one `Run`.
    """

    model: Model
    sets: Mapping[str, np.ndarray]
    times: np.ndarray
    values: np.ndarray
    ok: np.ndarray
    failures: tuple[Failure, ...]
    summarised: bool

    def __len__(self) -> int:
        return len(self.ok)

    def __iter__(self) -> Iterator[Run]:
        return map(self._run, range(len(self)))

    def __getitem__(self, key: str | int) -> "np.ndarray | Run":
        if isinstance(key, int | np.integer):
            return self._run(range(len(self))[key])
        columns = {name: column[:, None] for name, column in self.sets.items()}
        result = observe(self.model, key, self.times, self._whole_runs(), columns)
        result[~self.ok] = np.nan
        return result

    def _run(self, index: int) -> Run:
        values = self._whole_runs()[index]
        if not self.ok[index]:
            failures = (str(failure) for failure in self.failures if failure.index == index)
            raise SolveError(next(failures, f"the sweep was interrupted before set {index}"))
        changes = {name: float(column[index]) for name, column in self.sets.items()}
        return Run(self.model.with_values(**changes), self.times, values)

    def _whole_runs(self) -> np.ndarray:
        if self.summarised:
            raise InputError("this sweep kept only a summary of each run; it is in .values")
        return self.values

    def __repr__(self) -> str:
        model = describe(self.model, self.times)
        words = {"count": len(self), "names": ", ".join(self.sets), "model": model}
        if self.summarised:
            text = tr("Summaries for {count} sets of {names} in {model}", **words)
        else:
            text = tr("Runs for {count} sets of {names} in {model}", **words)
        return f"<{text}>\n{report(self)}" if self.failures else f"<{text}>"


def report(runs: Runs) -> str:
    """How many sets failed, with the first few."""
    lines = [f"{len(runs.failures)} of {len(runs)} parameter sets failed:"]
    lines += map(str, runs.failures[:_FAILURES_SHOWN])
    if len(runs.failures) > _FAILURES_SHOWN:
        lines.append(f"and {len(runs.failures) - _FAILURES_SHOWN} more")
    return "\n  ".join(lines)
