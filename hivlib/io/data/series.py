"""A yearly series."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hivlib.errors import InputError
from hivlib.io.data.decimals import is_ambiguous
from hivlib.io.data.totals import Yearly
from hivlib.language import tr

_EXTRAS = ("low", "high", "less_than", "more_than")


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Series:
    """One quantity by year, in read-only arrays of equal length with NaN for "not given".

    ``years`` ascend. ``low`` and ``high`` are the published range. A cell such as ``<500`` has
    no entry in ``values`` and 500 in ``less_than``; ``>95`` has 95 in ``more_than``.

    ``name`` says what it measures.

    >>> print(Series([2020, 2021], [40, 52]).to_csv(), end="")
    year,value
    2020,40
    2021,52
    """

    years: NDArray[np.int64]
    values: NDArray[np.float64]
    name: str
    low: NDArray[np.float64]
    high: NDArray[np.float64]
    less_than: NDArray[np.float64]
    more_than: NDArray[np.float64]

    def __init__(
        self,
        years: ArrayLike,
        values: ArrayLike,
        name: str = "",
        low: ArrayLike | None = None,
        high: ArrayLike | None = None,
        less_than: ArrayLike | None = None,
        more_than: ArrayLike | None = None,
    ) -> None:
        given = zip(("values", *_EXTRAS), (values, low, high, less_than, more_than), strict=True)
        try:
            when = _floats(years)
            arrays = {
                key: np.full(when.shape, np.nan) if array is None else _floats(array)
                for key, array in given
            }
        except (TypeError, ValueError) as error:
            raise InputError(f"a series holds numbers only: {error}") from None
        if when.ndim != 1 or not np.all(np.isfinite(when) & (when == np.round(when))):
            raise InputError("the years of a series must be a list of whole numbers")
        if np.any(np.diff(when) <= 0):
            raise InputError("the years of a series must ascend, each standing once")
        for key, array in {**arrays, "years": when.astype(np.int64)}.items():
            if array.shape != when.shape or np.isinf(array).any():
                raise InputError(f"{key} must hold one finite number or NaN for each year")
            array.flags.writeable = False
            object.__setattr__(self, key, array)
        object.__setattr__(self, "name", name)

    def to_csv(self) -> str:
        """CSV with ``year,value`` and each other column that holds anything."""
        extras = {key: getattr(self, key) for key in _EXTRAS}
        columns = {"value": self.values} | {k: v for k, v in extras.items() if np.isfinite(v).any()}
        lines = [",".join(["year", *columns])]
        for year, *numbers in zip(self.years, *columns.values(), strict=True):
            lines.append(",".join([str(year), *map(_spelled, numbers)]))
        return "\n".join(lines) + "\n"

    def __repr__(self) -> str:
        span = f"{self.years[0]}-{self.years[-1]}" if len(self.years) else tr("no years")
        bounds = int((np.isfinite(self.less_than) | np.isfinite(self.more_than)).sum())
        values = tr("{count} values", count=np.isfinite(self.values).sum())
        more = ", " + tr("{count} bounds", count=bounds) if bounds else ""
        return f"<Series {self.name!r}: {span}, {values}{more}>"


def _floats(items: ArrayLike) -> np.ndarray:
    """A new array, with NaN for each masked entry."""
    return np.array(np.ma.array(items, dtype=float).filled(np.nan))


def _spelled(number: float) -> str:
    text = "" if math.isnan(number) else repr(float(number)).removesuffix(".0")
    return f"{text}0" if is_ambiguous(text) else text  # nobody takes 2.7770 for thousands


def as_series(quantities: Yearly, name: str, notes: list[str]) -> Series:
    """The years from the first with data to the last."""
    known = [year for year, quantity in quantities.items() if not np.isnan(quantity).all()]
    if not known:
        raise InputError("; ".join([f"{name!r} has no value in any year", *notes[:1]]))
    years = [year for year in quantities if known[0] <= year <= known[-1]]
    values, *extras = np.array([quantities[year] for year in years]).T
    return Series(years, values, name, *extras)
