"""From the times of a series to the model's t."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hivlib.errors import InputError, quoted, unknown_name
from hivlib.io.data import Series
from hivlib.language import deferred, local, message
from hivlib.model.checks import finite_number, positive_number

_UNNAMED = ("", "time unit", "unit", "dimensionless")
# The names of each unit, and how many of it make a year.
_UNITS = {
    "year yr y a annum tahun": 1,
    "quarter triwulan": 4,
    "month mo bulan": 12,
    "week wk minggu pekan": 365 / 7,
    "day d hari": 365,
    "hour hr h jam": 365 * 24,
    "minute min menit": 365 * 24 * 60,
    "second sec s detik": 365 * 24 * 3600,
}


class Clock(NamedTuple):
    """The times of the series count `unit`s, each `scale` units of t long. `start` is t = 0."""

    start: float
    scale: float
    unit: str

    def t(self, times: ArrayLike) -> np.ndarray:
        return np.subtract(times, self.start) * self.scale

    def period(self, series: Series) -> int:
        """How long one entry of a flow lasts: counts on days 0, 7 and 14 each cover a week."""
        return 1 if self.unit == "year" else int(min(np.diff(series.years), default=1))


def choose_clock(
    time_unit: str, times: np.ndarray, start: float | None, given: float | None, unit: str | None
) -> tuple[Clock, list[str]]:
    """The clock for a model's `time_unit` and the options of `fit`, and a warning for a guess."""
    notes: list[str] = []
    (own, per_year), first = _known_unit(time_unit), int(times.min())
    if unit is None and given is None and not 1800 <= first <= times.max() <= 2100:
        unit = "year" if own == "year" else "t"
        notes.append(
            message(
                "the times {first} to {last} cannot be calendar years, so they were read in the "
                "model's own unit ({unit}). To choose, give times_in='t', 'year', 'week' or 'day'.",
                first=first,
                last=times.max(),
                unit=deferred(local, own),
            )
        )
    origin: float = 0 if unit == "t" else first
    if start is not None:
        origin = finite_number(start, "start")
    if origin > first:
        raise InputError(f"start ({origin:g}) cannot be after the first year or time ({first})")
    if unit == "t":
        return Clock(origin, 1.0, own), notes
    unit, count = _known_unit(unit or "year")
    if count is None:
        raise unknown_name(unit, ["t", *(names.split()[0] for names in _UNITS)], "times_in")
    if given is not None:
        per_year = positive_number(given, "units_per_year")
    elif own == "time unit":
        per_year = 1
        notes.append(message("the model names no time_unit, so one unit of t was taken as a year."))
    if per_year is None:
        raise InputError(
            f"the length of the model's time unit {quoted(time_unit)} is not known; "
            "give units_per_year (--units-per-year)"
        )
    return Clock(origin, per_year / count, unit), notes


def _known_unit(name: str) -> tuple[str, float | None]:
    """A unit's usual name, and how many of it make a year if that is known."""
    name = str(name).strip().lower()
    spellings = {name, name.removesuffix("s")}
    for names, count in _UNITS.items():
        if spellings & set(names.split()):
            return names.split()[0], count
    return "time unit" if spellings & set(_UNNAMED) else name, None
