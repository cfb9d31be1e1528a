"""Plots of a fit: the model against its data, the residuals, and the profiles."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullFormatter
from scipy.interpolate import PchipInterpolator

from hivlib.errors import InputError, unknown_name
from hivlib.language import local, tr
from hivlib.view.figure import PALETTE, BookFigure, literal, new_figure
from hivlib.view.figure_data import DECORATION
from hivlib.view.labels import math_text
from hivlib.view.plots import legend_below, new_panels, with_room_for_legends

if TYPE_CHECKING:
    from hivlib.fitting import Fit


_RULE: dict[str, Any] = {"color": "#555555", "lw": 0.9, "label": DECORATION}


def plot_fit(
    fit: "Fit", *, log: bool = False, name: str | None = None, alt: str | None = None
) -> BookFigure:
    """Each series with the fitted model, above its residuals.

    The band is where the fitted error puts the middle 95% of data. It leaves out the uncertainty
    of the estimates. A triangle is a bound, and points to the side where the value lies.

    `fit` comes from `hivlib.fit`, and `log` gives a logarithmic axis. `name` is the figure's
    anchor, and `alt` describes it for readers who cannot see it.

    >>> series = hivlib.io.Series([0, 1, 2, 3], [55, 130, 221, 246])
    >>> seen = hivlib.fitting.Observation("I", series)
    >>> plot_fit(hivlib.fit(model, seen, "beta", times_in="t")).savefig("fit.svg")
    """
    _check(fit)
    count = len(fit.observations)
    titles = ", ".join(seen.expression for seen in fit.observations)
    figure, axes = new_figure(
        alt or tr("Data, fitted model and residuals for {shown}.", shown=titles),
        name,
        nrows=2 * count,
        size=(5.2, 4.4 * count),
        sharex=True,
        height_ratios=[2.4, 1] * count,
    )
    entries: dict[str, Any] = {}
    for number, (ax, below) in enumerate(axes.reshape(count, 2)):
        _series_panel(ax, fit, number)
        artists, labels = ax.get_legend_handles_labels()
        entries.update(zip(labels, artists, strict=True))
        if log:
            ax.set_yscale("log", nonpositive="mask")
        years, residuals = fit.observations[number].series.years, fit.residuals[number]
        below.axhline(0, **_RULE)
        below.plot(years, residuals, "o", ms=3.5, color="black", label=tr("residual"))
        reach = 1.15 * np.nanmax([2, *abs(residuals)])
        below.set(ylabel=tr("residual (SD)"), ylim=(-reach, reach))
    axes[-1].set_xlabel(literal(local(fit.times_in).capitalize()))
    axes[-1].xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    legend_below(axes[-1], [(artist, title) for title, artist in entries.items()])
    return with_room_for_legends(figure)


def _series_panel(ax: Axes, fit: "Fit", number: int) -> None:
    from hivlib.fitting.noise import ERRORS

    seen, mean = fit.observations[number], fit.predicted[number]
    series = seen.series
    for values, marker, colour, title in (
        (series.values, "o", "black", tr("data")),
        (series.more_than, "^", PALETTE[1], tr("at least")),
        (series.less_than, "v", PALETTE[1], tr("at most")),
    ):
        if np.isfinite(values).any():
            ax.plot(series.years, values, marker, color=colour, ms=4.5, zorder=3, label=title)
    ax.plot(series.years, mean, color=PALETTE[0], label=tr("model"))
    noise = ERRORS[seen.error](series, seen.spread)
    low, high = (noise.quantile(mean, seen.spread or 0.0, share) for share in (0.025, 0.975))
    band = tr("95% of data")
    ax.fill_between(series.years, low, high, color=PALETTE[5], alpha=0.3, lw=0, label=band)
    meaning = local(fit.model.labels.get(seen.expression, seen.expression))
    if seen.flow and fit.times_in == "year":
        meaning = tr("{flow} in the year", flow=meaning)
    elif seen.flow:
        meaning = tr("{flow} in the period", flow=meaning)
    ax.set_ylabel("\n".join(map(literal, textwrap.wrap(meaning, 30, max_lines=3))))


def plot_profiles(
    fit: "Fit",
    show: str | Sequence[str] | None = None,
    *,
    name: str | None = None,
    alt: str | None = None,
) -> BookFigure:
    """The profile likelihood of each free value and of "R0", or of those in `show`.

    The model was refitted at the dots, and the curve interpolates.
    The interval is the part below the dashed line, so a curve that stays below it is a value that
    the data do not identify.

    `fit` comes from `hivlib.fit`. `name` is the figure's anchor, and `alt` describes it for readers
    who cannot see it.

    >>> series = hivlib.io.Series([0, 1, 2, 3], [55, 130, 221, 246])
    >>> seen = hivlib.fitting.Observation("I", series)
    >>> plot_profiles(hivlib.fit(model, seen, "beta", times_in="t")).savefig("profiles.svg")
    """
    _check(fit)
    known = ({"R0": fit.r0} if fit.r0 else {}) | dict(fit.estimates)
    every = sorted(known, key=lambda key: key == "R0")
    wanted = [show] if isinstance(show, str) else list(show or every)
    for key in wanted:
        if key not in known:
            raise unknown_name(key, known, "estimate")
        if not known[key].profile:
            raise InputError("this fit has no profiles, since it was made with level=None")
    alt = alt or tr("Profile likelihood of {names}.", names=", ".join(wanted))
    figure, axes = new_panels(len(wanted), alt, name, sharey=True)
    for ax, key in zip(axes, wanted, strict=True):
        values, rises = np.transpose(known[key].profile)
        shown = rises < 4 * fit.cutoff
        ax.plot(values[shown], rises[shown], ".", color=PALETTE[0], label=key)
        curve = _between(values[shown], rises[shown], known[key].value)
        ax.plot(*curve, color=PALETTE[0], label=DECORATION)
        ax.axhline(fit.cutoff, ls="--", **_RULE)
        ax.set(xlabel=math_text(sympy.Symbol(key)), ylim=(-0.05 * fit.cutoff, 1.6 * fit.cutoff))
        if values[shown].max() > 30 * values[shown].min() > 0:
            ax.set_xscale("log")
            ax.xaxis.set_minor_formatter(NullFormatter())
        else:
            ax.xaxis.set_major_locator(MaxNLocator(4))
    for ax in axes[::2]:
        ax.set_ylabel(tr(r"rise in $-2 \log L$"))
    return figure


def _between(values: np.ndarray, rises: np.ndarray, best: float) -> tuple[np.ndarray, np.ndarray]:
    """A curve through a profile's points. Its signed square root is what is nearly straight."""
    knots, first = np.unique(values, return_index=True)
    if len(knots) < 2:
        return values, rises
    roots = (np.sign(values - best) * np.sqrt(rises))[first]
    fine = np.linspace(knots[:-1], knots[1:], 15).T.ravel()
    return fine, PchipInterpolator(knots, roots)(fine) ** 2


def _check(fit: object) -> None:
    if not hasattr(fit, "estimates"):
        raise InputError("expected the result of hivlib.fit")
