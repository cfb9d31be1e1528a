"""The result of a fit."""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hivlib.arguments import finite_array
from hivlib.errors import InputError, SolveError
from hivlib.fitting.observation import Observation, Observer
from hivlib.model import Model

__all__: list[str] = []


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
    The year `start` is t = 0. An interval ends where its profile reaches `cutoff`.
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

    def predict(self, years: ArrayLike) -> np.ndarray:
        """What the fitted model gives for each observation (rows) in any `years` (columns)."""
        when = finite_array(years, "years").ravel()
        if when.min() < self.start:
            raise InputError(f"the model starts in {self.start:g}, after {when.min():g}")
        observer = Observer(self.model, self.observations, self.start, self.units_per_year)
        sets = {name: np.array([estimate.value]) for name, estimate in self.estimates.items()}
        found, reason = observer(sets, [when] * len(self.observations))
        if reason:
            raise SolveError(reason)
        return np.concatenate(found)

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data for JSON, with None for what is absent."""

        def entry(estimate: Estimate) -> dict[str, Any]:
            return {key: vars(estimate)[key] for key in ("value", "low", "high", "identified")}

        def listed(array: np.ndarray) -> list[float | None]:
            return [x if np.isfinite(x) else None for x in array.tolist()]

        scalars = ("level", "log_likelihood", "aic", "start", "units_per_year")
        parts = zip(self.observations, self.predicted, self.residuals, strict=True)
        return {
            "estimates": {name: entry(estimate) for name, estimate in self.estimates.items()},
            "R0": self.r0 and entry(self.r0),
            "warnings": list(self.warnings),
            **{key: vars(self)[key] for key in scalars},
            "observations": [
                {
                    **{key: vars(seen)[key] for key in ("expression", "flow", "error", "spread")},
                    "years": seen.series.years.tolist(),
                    "values": listed(seen.series.values),
                    "predicted": listed(predicted),
                    "residuals": listed(residuals),
                }
                for seen, predicted, residuals in parts
            ],
        }

    def __repr__(self) -> str:
        rows = [("", "estimate", f"{100 * self.level:g}% interval")]
        for name, found in [*self.estimates.items(), *([("R0", self.r0)] if self.r0 else [])]:
            span = "not computed"
            if found.low is not None and found.high is not None:
                span = f"{short(found.low)} to {short(found.high)}"
            span += " (not identified)" * (found.identified is False)
            rows.append((name, short(found.value), span))
        names, values = (max(len(row[column]) for row in rows) for column in (0, 1))
        lines = [f"{a:{names}}  {b:>{values}}  {c}" for a, b, c in rows]
        scale = f", and a year is {self.units_per_year:.4g} units of t" * (self.units_per_year != 1)
        lines += ["", f"t = 0 is the start of {self.start:g}{scale}"]
        for seen in self.observations:
            when = "summed over each year" if seen.flow else "at the start of each year"
            lines.append(f"{seen.expression}, {when}: {seen.error} error")
        lines += [
            textwrap.fill(f"Warning: {text}", 76, subsequent_indent="  ") for text in self.warnings
        ]
        return "\n".join(lines)


def short(number: float) -> str:
    """Three significant digits, with no exponent for an everyday size."""
    rounded = float(f"{number:.3g}")
    return f"{rounded:,.0f}" if 100 <= abs(rounded) < 1e9 else f"{rounded:.3g}"
