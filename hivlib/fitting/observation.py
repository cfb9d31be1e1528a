"""What a series measures, and the model's value for it in each year."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import sympy

from hivlib.analysis.flows import new_infections
from hivlib.errors import InputError, located, quoted, unknown_name
from hivlib.fitting.noise import ERRORS
from hivlib.io.data import Series
from hivlib.model import Model
from hivlib.printing import plain
from hivlib.system import Flow
from hivlib.values import finite_number

__all__: list[str] = []

NEW_INFECTIONS = "new infections"
UNNAMED_UNITS = ("", "time unit", "unit", "dimensionless")
_PER_YEAR = {
    name: count
    for names, count in {
        "year yr y a annum tahun": 1,
        "quarter triwulan": 4,
        "month mo bulan": 12,
        "week wk minggu pekan": 365 / 7,
        "day d hari": 365,
        "hour hr h jam": 365 * 24,
        "minute min menit": 365 * 24 * 60,
        "second sec s detik": 365 * 24 * 3600,
    }.items()
    for name in names.split()
}


@dataclass(frozen=True)
class Observation:
    """A `series`, and the `expression` in the model that it measures.

    The expression is read at the start of each year. With `flow=True` it is a rate, summed over
    the year. "new infections" and the name of a flow are always summed.

    `error` is "normal", "lognormal", "negative-binomial", or "auto" for the most likely of them.
    Its size is estimated, unless `spread` gives it: the standard deviation of the value (normal),
    of its logarithm (lognormal), or the relative scatter beyond Poisson's (negative-binomial).
    """

    expression: str
    series: Series
    _: KW_ONLY
    flow: bool = False
    error: str = "auto"
    spread: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.expression, str) or not isinstance(self.series, Series):
            raise InputError(
                'an observation takes an expression and a Series, as in Observation("I + A", '
                "Series(years, values)); read_series gives a Series from a file"
            )
        if self.error not in ("auto", *ERRORS):
            raise unknown_name(self.error, ("auto", *ERRORS), "error")
        if self.spread is not None:
            if finite_number(self.spread, "spread") <= 0:
                raise InputError(f"spread must be positive, not {quoted(self.spread)}")
            if self.error == "auto":
                raise InputError("the meaning of a spread depends on the error, so name that too")


def units_in_a_year(model: Model, given: float | None) -> float:
    """How many of the model's time units make a year."""
    if given is not None:
        if finite_number(given, "units_per_year") <= 0:
            raise InputError(f"units_per_year must be positive, not {quoted(given)}")
        return float(given)
    unit = model.time_unit.strip().lower()
    for spelling in (unit, unit.removesuffix("s")):
        if spelling in UNNAMED_UNITS or spelling in _PER_YEAR:
            return float(_PER_YEAR.get(spelling, 1))
    raise InputError(
        f"the data are yearly, but the length of the model's time unit {quoted(model.time_unit)} "
        "is not known; give units_per_year (--units-per-year)"
    )


def rate_of(model: Model, observation: Observation) -> str | None:
    """The rate to sum over each year, or None if the observation is of the state."""
    text = observation.expression.strip()
    named = [f"({flow.rate})" for flow in model.flows if flow.name == text]
    if named and text not in model.system.names:
        return " + ".join(named)
    if text not in model.system.names and text.lower().replace("_", " ") == NEW_INFECTIONS:
        if not model.infected:
            raise InputError("new infections need the infected states (--infected I)")
        return plain(sympy.Add(*new_infections(model)))
    with located("the observed expression"):
        model.parse(text)
    return text if observation.flow else None


class Observer:
    """Turns sets of values into what each observation would show, through one sweep.

    A flow is summed by an extra state that counts it, so the solver's accuracy holds for the sum.
    """

    def __init__(
        self, model: Model, observations: Sequence[Observation], start: float, per_year: float
    ) -> None:
        self.start, self.per_year = start, per_year
        self.readings: list[tuple[str, bool]] = []  # the expression, and whether it is a counter
        counters = {}
        for number, observation in enumerate(observations):
            if (rate := rate_of(model, observation)) is None:
                self.readings.append((observation.expression, False))
                continue
            name = f"total_{number}"
            while name in model.system.names:
                name += "_"
            counters[name] = rate
            self.readings.append((name, True))
        self.model = _with_counters(model, counters) if counters else model

    def __call__(
        self, sets: Mapping[str, np.ndarray], years: Sequence[np.ndarray], **options: Any
    ) -> tuple[list[np.ndarray], str]:
        """For each observation, sets × its `years`; and why a set failed, if one did."""
        spans = [
            (np.stack([when, when + summed]) - self.start) * self.per_year
            for when, (_, summed) in zip(years, self.readings, strict=True)
        ]
        times = np.unique(np.concatenate(spans, axis=None))
        runs = self.model.sweep(sets, times, on_failure="ignore", progress=False, **options)
        found = []
        for span, (expression, summed) in zip(spans, self.readings, strict=True):
            values, (first, last) = runs[expression], times.searchsorted(span)
            found.append(values[:, last] - values[:, first] if summed else values[:, first])
        return found, runs.failures[0].reason if runs.failures else ""


def _with_counters(model: Model, counters: Mapping[str, str]) -> Model:
    given = model.to_dict()
    states = given["states"] | dict.fromkeys(counters, 0)
    if not model.flows:
        return model.replace(states=states, equations=given["equations"] | counters)
    flows = [Flow(target=name, rate=rate) for name, rate in counters.items()]
    return model.replace(states=states, flows=[*model.flows, *flows])
