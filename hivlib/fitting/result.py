"""The result of a fit."""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hivlib.errors import InputError
from hivlib.fitting.clock import Clock
from hivlib.fitting.observation import Observation, Observer
from hivlib.language import local, local_numbers, message, tr
from hivlib.model import Model
from hivlib.model.checks import finite_array

_ERROR_NAMES = {
    "normal": message("normal error"),
    "lognormal": message("lognormal error"),
    "negative-binomial": message("negative-binomial error"),
}


class FitWarning(UserWarning):
    """A fit was found, but it needs care: say, because the data cannot identify a value."""


@dataclass(frozen=True)
class Estimate:
    """A best `value` and its profile-likelihood interval, which is None if none was asked for.

    If `identified` is False, an end may be only where the search stopped. `profile` holds pairs of
    a value and twice the fall in log-likelihood there, with everything else refitted.
    """

    value: float
    low: float | None = None
    high: float | None = None
    identified: bool | None = None
    profile: tuple[tuple[float, float], ...] = field(default=(), repr=False)


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted `model`, with `estimates` by name, `r0` (None if it has none) and `warnings`.

    `observations` have their error and spread filled in. `predicted` and `residuals` hold an array
    for each, matching its series; a residual is in standard deviations, and NaN without a value.
    An interval ends where its profile reaches `cutoff`. The times of the series count `times_in`,
    each of which is `units_per_year` units of t, and the time `start` is t = 0.
    """

    model: Model
    estimates: Mapping[str, Estimate]
    r0: Estimate | None
    warnings: tuple[str, ...]
    observations: tuple[Observation, ...]
    predicted: tuple[np.ndarray, ...]
    residuals: tuple[np.ndarray, ...]
    log_likelihood: float
    aic: float
    level: float
    cutoff: float
    start: float
    units_per_year: float
    times_in: str = "year"

    @property
    def _clock(self) -> Clock:
        return Clock(self.start, self.units_per_year, self.times_in)

    def predict(self, years: ArrayLike) -> np.ndarray:
        """What the fitted model gives for each observation (rows) in any `years` (columns)."""
        when = finite_array(years, "years").ravel()
        if when.min() < self.start:
            raise InputError(f"the model starts in {self.start:g}, after {when.min():g}")
        observer = Observer(self.model, self.observations, self._clock)
        return np.array(observer({}, [when] * len(self.observations)))

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data for JSON, with None for what is absent."""

        def fields(item: object, names: str) -> dict[str, Any]:
            return {name: getattr(item, name) for name in names.split()}

        def listed(array: np.ndarray) -> list[float | None]:
            return [x if np.isfinite(x) else None for x in array.tolist()]

        entry = "value low high identified"
        parts = zip(self.observations, self.predicted, self.residuals, strict=True)
        return {
            "estimates": {name: fields(found, entry) for name, found in self.estimates.items()},
            "R0": None if self.r0 is None else fields(self.r0, entry),
            "warnings": list(self.warnings),
            **fields(self, "level log_likelihood aic start units_per_year times_in"),
            "observations": [
                {
                    **fields(seen, "expression flow error spread"),
                    "years": seen.series.years.tolist(),
                    "values": listed(seen.series.values),
                    "predicted": listed(predicted),
                    "residuals": listed(residuals),
                }
                for seen, predicted, residuals in parts
            ],
        }

    def __repr__(self) -> str:
        rows = [("", tr("estimate"), tr("{level:g}% interval", level=100 * self.level))]
        shown = list(self.estimates.items())
        if self.r0 is not None:
            shown.append(("R0", self.r0))
        for name, found in shown:
            span = tr("not computed")
            if found.low is not None and found.high is not None:
                span = tr("{low} to {high}", low=short(found.low), high=short(found.high))
            if found.identified is False:
                span += " " + tr("(not identified)")
            rows.append((name, short(found.value), span))
        names, values = (max(len(row[column]) for row in rows) for column in (0, 1))
        lines = [f"{a:{names}}  {b:>{values}}  {c}" for a, b, c in rows]
        lines += ["", self._origin_text(), *map(self._observed_text, self.observations)]
        for text in self.warnings:
            warning = tr("Warning: {text}", text=local(text))
            lines.append(textwrap.fill(warning, 76, subsequent_indent="  "))
        return "\n".join(lines)

    def _origin_text(self) -> str:
        unit, start = local(self.times_in), local_numbers(f"{self.start:g}")
        origin = start if self.times_in == "year" else f"{unit} {start}"
        if self.units_per_year == 1:
            return tr("t = 0 is the start of {origin}", origin=origin)
        return tr(
            "t = 0 is the start of {origin}, and a {unit} is {scale:.4g} units of t",
            origin=origin,
            unit=unit,
            scale=self.units_per_year,
        )

    def _observed_text(self, seen: Observation) -> str:
        unit, count = local(self.times_in), self._clock.period(seen.series)
        period = unit if count == 1 else tr("period of {count} {unit}s", count=count, unit=unit)
        words = {"shown": seen.expression, "period": period, "error": _ERROR_NAMES[seen.error]}
        if seen.flow:
            return tr("{shown}, summed over each {period}: {error}", **words)
        return tr("{shown}, at the start of each {period}: {error}", **words)


def short(number: float) -> str:
    """Three significant digits, with no exponent for an everyday size."""
    rounded = float(f"{number:.3g}")
    return local_numbers(f"{rounded:,.0f}" if 100 <= abs(rounded) < 1e9 else f"{rounded:.3g}")
