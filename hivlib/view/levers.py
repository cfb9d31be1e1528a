"""Plots of how results depend on parameters: sensitivity indices, R0 maps and bifurcations."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from numpy.typing import ArrayLike

from hivlib.analysis import Bifurcation
from hivlib.analysis.thresholds import known_name, r0_values
from hivlib.errors import InputError, SolveError, quoted
from hivlib.language import local, message, tr
from hivlib.model import Model
from hivlib.model.checks import ascending_values
from hivlib.model.expressions import parse
from hivlib.view.figure import PALETTE, literal, new_figure
from hivlib.view.figure_data import DECORATION
from hivlib.view.labels import math_text, quantities
from hivlib.view.plots import legend_below

MAX_MAP_SIDE = 1_000
_R0_LEVELS = (0, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20)
_INDEX = message("Index")  # marks the default label of plot_indices for translation
_LINES = {
    "stable": {"color": PALETTE[0], "linestyle": "-"},
    "unstable": {"color": PALETTE[1], "linestyle": "--"},
    "non-hyperbolic": {"color": PALETTE[-1], "linestyle": ":"},
}


def plot_indices(
    indices: Mapping[str, Any],
    label: str = "Index",
    *,
    ax: Axes | None = None,
    name: str | None = None,
    alt: str | None = None,
) -> Any:
    """A bar for each parameter, largest first, with its interval if it has one.

    `indices` is the result of `elasticities` or `prcc`, a part of `sobol`'s, or several of these
    by legend text. `label` names the axis. Returns the figure.

    It draws on the Matplotlib axes `ax` if you give them. `name` is the figure's anchor, and `alt`
    describes it for readers who cannot see it.

    >>> plot_indices(hivlib.analysis.elasticities(model), "Elasticity").savefig("bars.svg")
    """
    indices = indices._asdict() if hasattr(indices, "_asdict") else indices
    if not isinstance(indices, Mapping) or not indices:
        raise InputError(f"expected indices by parameter, not {quoted(indices)}")
    label = local(label)
    is_nested = all(isinstance(item, Mapping) for item in indices.values())
    groups = indices if is_nested else {label: indices}
    sizes: dict[str, float] = {}
    for group in groups.values():
        sizes |= {key: max(abs(value), sizes.get(key, 0)) for key, value in group.items()}
    order = sorted(sizes, key=lambda key: -round(sizes[key], 9))
    if ax is None:
        height = 1.2 + len(order) * (0.13 + 0.11 * len(groups))
        alt = alt or tr("{index} of {names}.", index=label, names=", ".join(order))
        _, ax = new_figure(alt, name, size=(5.2, height))
    entries, thickness = [], 0.8 / len(groups)
    for number, (heading, group) in enumerate(groups.items()):
        title = local(heading)
        rows = np.array([order.index(key) for key in group]) - 0.4 + (number + 0.5) * thickness
        colour = PALETTE[number % len(PALETTE)]
        bars = ax.barh(rows, list(group.values()), thickness, color=colour, label=literal(title))
        entries.append((bars, literal(title)))
        if intervals := getattr(group, "intervals", None):
            ends = np.transpose(list(intervals.values()))
            span = tr("{index}, 95% interval", index=title)
            ax.hlines(rows, *ends, color="black", lw=1, label=literal(span))
    ax.axvline(0, color="#555555", lw=0.8)
    ax.set_yticks(range(len(order)), [math_text(parse(key)) for key in order])
    ax.set(ylim=(len(order) - 0.4, -0.6), xlabel=literal(label))
    ax.grid(False, axis="y")
    legend_below(ax, entries if is_nested else [])
    return ax.figure


def plot_r0_map(
    model: Model,
    values: Mapping[str, ArrayLike],
    *,
    marks: Mapping[str, Model] | None = None,
    ax: Axes | None = None,
    name: str | None = None,
    alt: str | None = None,
) -> Any:
    """R0 over a grid of two parameters, blue below 1 and red above, and return the figure.

    `values` holds those across and those up; geometric values get a logarithmic axis.
    `marks` puts a labelled point at the values of each model in it.

    The other values are those of `model`. It draws on the Matplotlib axes `ax` if you give them.
    `name` is the figure's anchor, and `alt` describes it for readers who cannot see it.

    >>> grid = {"theta": np.linspace(0.1, 1, 9), "beta": np.linspace(0.001, 0.01, 9)}
    >>> plot_r0_map(model, grid).savefig("map.svg")
    """
    if not isinstance(values, Mapping) or len(values) != 2:
        raise InputError(f"a map needs the values of two parameters, not {quoted(values)}")
    x, y = (known_name(model, key) for key in values)
    across, up = (ascending_values(values[key], key, MAX_MAP_SIDE) for key in (x, y))
    r0 = r0_values(model, {x: across, y: up[:, None]})
    if not np.isfinite(r0).any():
        raise SolveError("R0 is infinite all over this map")
    if ax is None:
        alt = alt or tr("R0 against {x} and {y}: {model}.", x=x, y=y, model=local(model.name))
        _, ax = new_figure(alt, name, size=(5.2, 3.7))
    _parameter_axis(ax, "x", model, x, across)
    _parameter_axis(ax, "y", model, y, up)
    # The same colour means the same R0 on every map.
    shades = colormaps["RdBu_r"]([0.1, 0.2, 0.3, 0.4, 0.58, 0.66, 0.74, 0.82, 0.9])
    colours, norm = ListedColormap(shades), BoundaryNorm(_R0_LEVELS, len(shades), extend="max")
    bands = ax.contourf(across, up, r0, _R0_LEVELS, cmap=colours, norm=norm, extend="max")
    bands.set_label("$R_0$")
    bar = ax.figure.colorbar(bands, ax=ax, label="$R_0$", format="%g")
    if r0.min() < 1 < r0.max():
        border = ax.contour(across, up, r0, [1], colors="black", linewidths=1.6)
        border.set_label("$R_0$ = 1")
        bar.add_lines(border)
    for key, marked in (marks or {}).items():
        title = local(key)
        point = marked.values[x], marked.values[y]
        ax.plot(*point, "o", mfc="white", mec="black", clip_on=False, label=literal(title))
        box = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none", "alpha": 0.8}
        ax.annotate(literal(title), point, (6, 6), textcoords="offset points", size=9, bbox=box)
    ax.grid(False)
    return ax.figure


def plot_bifurcation(
    diagram: Bifurcation,
    show: str | Mapping[str, str] | None = None,
    *,
    ax: Axes | None = None,
    name: str | None = None,
    alt: str | None = None,
) -> Any:
    """Plot one quantity at equilibrium against the parameter, and return the figure.

    Stable branches are solid and unstable ones dashed. `show` is a state or expression, or one
    by its title; by default, the sum of the infected states.

    `diagram` comes from `bifurcation`. It draws on the Matplotlib axes `ax` if you give them.
    `name` is the figure's anchor, and `alt` describes it for readers who cannot see it.

    >>> found = hivlib.analysis.bifurcation(model, "theta", [0.1, 0.5, 1])
    >>> plot_bifurcation(found, "I").savefig("branches.svg")
    """
    if not getattr(diagram, "branches", None):
        raise InputError("plot_bifurcation takes a result of bifurcation that has equilibria")
    model, parameter = diagram.model, diagram.parameter
    infected: dict[str, str] = {message("Infected"): " + ".join(model.infected)}
    default = infected if model.infected else model.system.states[0]
    quantity, *others = quantities(model, show or default)
    if others:
        raise InputError("a bifurcation diagram shows one quantity")
    if ax is None:
        alt = alt or tr(
            "{shown} at equilibrium against {parameter}: {model}.",
            shown=quantity.text,
            parameter=parameter,
            model=local(model.name),
        )
        _, ax = new_figure(alt, name)
    entries = {}
    for branch in diagram.branches:
        if len(branch.values) > 1:
            style: dict[str, Any] = _LINES[branch.stability]
            label = f"{local(branch.kind)}, {local(branch.stability)}"
            (line,) = ax.plot(branch.values, branch[quantity.text], lw=2, label=label, **style)
            entries[branch.stability] = line, local(branch.stability)
    for change in diagram.changes:
        ax.axvline(change, color="#888888", lw=0.8, ls=":", zorder=1, label=DECORATION)
    tried = np.unique(np.concatenate([branch.values for branch in diagram.branches]))
    _parameter_axis(ax, "x", model, parameter, tried)
    ax.set_ylabel(quantity.axis_label)
    legend_below(ax, [entries[stability] for stability in _LINES if stability in entries])
    return ax.figure


def _parameter_axis(ax: Axes, side: str, model: Model, name: str, values: np.ndarray) -> None:
    """A label, limits, and a logarithmic scale if that spaces the values more evenly."""
    is_log = values[0] > 0 and (
        np.diff(np.log(values)).max() / np.log(values[-1] / values[0])
        < 0.5 * np.diff(values).max() / np.ptp(values)
    )
    label = quantities(model, name)[0].axis_label
    scale, ends = "log" if is_log else "linear", (values[0], values[-1])
    if side == "x":
        ax.set(xscale=scale, xlim=ends, xlabel=label.replace("\n", " "))
    else:
        ax.set(yscale=scale, ylim=ends, ylabel=label)
