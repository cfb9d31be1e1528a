"""Plots of runs: solutions and random runs against time, and phase planes."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from hivlib.errors import InputError, SolveError, quoted, unknown_name
from hivlib.language import local, tr
from hivlib.model import Model
from hivlib.model.checks import finite_number, positive_number, whole_number
from hivlib.model.expressions import TIME
from hivlib.model.numeric import evaluate_all
from hivlib.simulation import Ensemble, Run
from hivlib.view.colours import DASHES, SPARE, nth_style, style_numbers
from hivlib.view.figure import PALETTE, BookFigure, literal, new_figure
from hivlib.view.figure_data import DECORATION
from hivlib.view.labels import Quantity, Shown, quantities, quantity_axis_text, time_label

MAX_PANELS = 16
MAX_PATHS = 200
BAND_RUNS = 20  # fewer runs than this have no 5th percentile
LOG_DECADES = 11  # a logarithmic axis shows no more than this, or a dying state flattens the rest
FAR = 5  # an equilibrium this many times beyond the trajectories would flatten them
_LEGEND = {"frameon": False, "fontsize": 9, "columnspacing": 1.2, "handlelength": 1.8}


def plot_run(
    run: Run | Mapping[str, Run],
    show: Shown = None,
    *,
    compare: Mapping[str, Run] | None = None,
    log: bool = False,
    panels: bool | Sequence[Shown] = False,
    time_axis: tuple[str, float] | None = None,
    ax: Axes | None = None,
    name: str | None = None,
    alt: str | None = None,
) -> Any:
    """Plot states or expressions against time, and return the figure.

    `run` is one run, or several by legend text, and `compare` adds more. `show` lists what to plot,
    or maps legend text to it. `log` gives a logarithmic axis. If `panels` is true, each quantity
    has a panel, and a list of lists groups them. A `time_axis` of ("year", 365) shows a model in
    days by years. It draws on the Matplotlib axes `ax` if you give them. `name` is the figure's
    anchor, and `alt` describes it for readers who cannot see it.

    >>> run = model.simulate(np.linspace(0, 100, 101))
    >>> len(plot_run(run, ["I", "T + A"], panels=True).axes)
    2
    """
    runs = dict(run) if isinstance(run, Mapping) else {tr("baseline") if compare else "": run}
    runs |= compare or {}
    if not runs or not all(hasattr(item, "times") for item in runs.values()):
        raise InputError("plot_run takes runs, such as model.simulate(times)")
    model = next(iter(runs.values())).model
    if isinstance(panels, bool):
        shown = quantities(model, show)
        groups = [[item] for item in shown] if panels else [shown]
    else:
        groups = [quantities(model, group) for group in panels]
    if not 1 <= len(groups) <= (1 if ax else MAX_PANELS):
        raise InputError(f"the limit is {MAX_PANELS} panels in a new figure, and one in a given ax")
    unit, length = checked_time_axis(model, time_axis)

    axes: list[Any] = [ax]
    if ax is None:
        listed = ", ".join(item.text for group in groups for item in group)
        words = {"shown": listed, "model": local(model.name)}
        if log:
            alt = alt or tr("{shown} against time, on a logarithmic axis: {model}.", **words)
        else:
            alt = alt or tr("{shown} against time: {model}.", **words)
        figure, axes = new_panels(len(groups), alt, name)
    for panel, group in zip(axes, groups, strict=True):
        _time_panel(
            panel, runs, group, length, log, name_runs=group is groups[-1], shared=len(groups) > 1
        )
        panel.set_xlabel(literal(time_label(unit)))
    return ax.figure if ax else with_room_for_legends(figure)


def checked_time_axis(model: Model, time_axis: tuple[str, float] | None) -> tuple[str, float]:
    """The unit of the time axis, and its length in the model's own unit."""
    match time_axis:
        case None:
            return model.time_unit, 1
        case (str(unit), length) if finite_number(length, "time_axis") > 0:
            return unit, float(length)
    raise InputError(
        f'time_axis is a unit and its length, as ("year", 365), not {quoted(time_axis)}'
    )


def _time_panel(
    ax: Axes,
    runs: Mapping[str, Run],
    group: list[Quantity],
    time_length: float,
    log: bool,
    name_runs: bool,
    shared: bool,
) -> None:
    model = next(iter(runs.values())).model
    # Colour tells quantities apart and dashes tell runs apart, unless there is one quantity.
    by_run = len(group) == 1 and len(runs) > 1
    numbers = style_numbers(model, group)
    if by_run:
        own = [] if shared else numbers  # panels share one legend, so a run keeps its colour
        numbers = list(dict.fromkeys([*own, *SPARE, *range(len(runs))]))
    elif len(runs) > 1 and max(numbers) >= len(PALETTE):
        numbers = list(range(len(group)))  # the dashes are needed for the runs
    entries: list[tuple[Line2D, str]] = []
    for order, (key, run) in enumerate(runs.items()):
        title = local(key)
        dashes: dict[str, Any] = {"linestyle": DASHES[order % len(DASHES)]} if order else {}
        for index, item in enumerate(group):
            style = nth_style(numbers[order if by_run else index]) | dashes
            label = ", ".join(filter(None, (item.symbol or literal(local(item.meaning)), title)))
            (line,) = ax.plot(run.times / time_length, run[item.text], label=label, **style)
            if order == 0 and len(group) > 1:
                entries.append((line, item.legend))
        if title and name_runs:
            entries.append((line if by_run else Line2D([], [], color="#555555", **dashes), title))

    ax.set_ylabel(literal(quantity_axis_text(group)) if len(group) > 1 else group[0].axis_label)
    ax.margins(x=0)
    drawn = np.concatenate([np.asarray(line.get_ydata(), float) for line in ax.lines])
    drawn = drawn[np.isfinite(drawn)]
    if log:
        if not (drawn > 0).any():
            raise InputError("a logarithmic axis needs a value above zero")
        ax.set_yscale("log", nonpositive="mask")
        if drawn[drawn > 0].min() < (floor := drawn.max() * 10.0**-LOG_DECADES):
            ax.set_ylim(floor, drawn.max() * 4)
    elif drawn.size and drawn.max() > 0 and drawn.min() > -1e-9 * drawn.max():
        ax.set_ylim(0, drawn.max() * 1.05)
    legend_below(ax, entries)


def new_panels(count: int, alt: str, name: str | None, **options: Any) -> tuple[BookFigure, list]:
    """A new figure with `count` axes, two in each row."""
    figure, _ = new_figure(alt, name, math.ceil(count / 2), min(count, 2), **options)
    for spare in figure.axes[count:]:
        spare.remove()
    return figure, figure.axes


def legend_below(ax: Axes, entries: Sequence[tuple[Any, str]]) -> None:
    """A legend under the axes, where it can cover no curve."""
    if not entries:
        return
    cell = ax.get_subplotspec()
    figure: Any = ax.figure
    inches = figure.bbox.width / figure.dpi / (cell.get_gridspec().ncols if cell else 1) - 0.7
    widths = [0.066 * (len(text) - 2 * text.count("$")) + 0.5 for _, text in entries]
    columns = len(entries) if sum(widths) <= inches else max(1, int(inches / max(widths)))
    below = ax.transAxes + ScaledTranslation(0, -0.48, figure.dpi_scale_trans)
    handles, texts = zip(*entries, strict=True)
    ax.legend(
        handles,
        texts,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=below,
        ncols=columns,
        **_LEGEND,
    )


def with_room_for_legends(figure: BookFigure) -> BookFigure:
    """Make the figure taller by its legends, which would otherwise squash the axes."""
    heights: dict[int, float] = {}
    for ax in figure.axes:
        if (legend := ax.get_legend()) and (cell := ax.get_subplotspec()):
            row = cell.rowspan.start
            heights[row] = max(heights.get(row, 0), legend.get_window_extent().height / figure.dpi)
    figure.set_figheight(figure.get_figheight() + sum(heights.values()))
    return figure


def plot_ensemble(
    ensemble: Ensemble,
    show: str | Mapping[str, str],
    *,
    paths: int = 10,
    log: bool = False,
    ax: Axes | None = None,
    name: str | None = None,
    alt: str | None = None,
) -> Any:
    """Plot the first `paths` runs of one quantity and the deterministic solution.

    `show` is a state or expression, or one by its title. With 20 runs or more, none of them
    stopped, a band holds the middle 90%. A cross marks where a run stopped. Returns the figure.

    `ensemble` comes from `simulate_stochastic`, and `log` gives a logarithmic axis. It draws on the
    Matplotlib axes `ax` if you give them. `name` is the figure's anchor, and `alt` describes it for
    readers who cannot see it.

    >>> runs = hivlib.simulation.simulate_stochastic(model, range(10), runs=5, rng=1)
    >>> plot_ensemble(runs, "I").savefig("runs.svg")
    """
    if not hasattr(ensemble, "stopped"):
        raise InputError("plot_ensemble takes a result of simulate_stochastic")
    model, times = ensemble.model, ensemble.times
    quantity, *others = quantities(model, show)
    if others:
        raise InputError("an ensemble plot shows one quantity")
    drawn = min(whole_number(paths, "paths", 0, MAX_PATHS), len(ensemble))
    if ax is None:
        usual = tr("Random runs of {shown}: {model}.", shown=quantity.text, model=local(model.name))
        _, ax = new_figure(alt or usual, name)
    values, entries = ensemble[quantity.text], {}
    # On a logarithmic axis zero has no place, so a run is drawn to its last positive value.
    values = np.where(values > 0, values, np.nan) if log else values
    colour = nth_style(*style_numbers(model, [quantity]))["color"]
    for number, path in enumerate(values[:drawn]):
        label = tr("run {number}", number=number + 1)
        (entries[tr("random runs")],) = ax.step(
            times, path, where="post", label=label, color=colour, lw=0.7, alpha=0.7
        )
        if ensemble.stopped[number] and (seen := np.flatnonzero(np.isfinite(path))).size:
            end = ensemble.end_times[number], path[seen[-1]]
            (entries[tr("end of a run")],) = ax.plot(*end, "kx", label=DECORATION)
    if len(ensemble) >= BAND_RUNS and not ensemble.stopped.any():
        low, high = np.quantile(ensemble[quantity.text], [0.05, 0.95], axis=0)
        title = tr("middle 90% of runs")
        entries[title] = ax.fill_between(
            times, low, high, color=colour, alpha=0.2, lw=0, label=title
        )
    smooth = model.simulate(times)[quantity.text]
    title = tr("equations")
    (entries[title],) = ax.plot(times, smooth, color="black", lw=1.4, label=title)
    ax.set(xlabel=literal(time_label(model.time_unit)), ylabel=quantity.axis_label)
    ax.margins(x=0)
    if log:
        ax.set_yscale("log", nonpositive="mask")
    legend_below(ax, [(artist, title) for title, artist in entries.items()])
    return ax.figure


def plot_phase(
    model: Model,
    x: str,
    y: str,
    *,
    starts: Sequence[Mapping[str, float]] | None = None,
    until: float | None = None,
    field: bool | None = None,
    equilibria: bool = True,
    ax: Axes | None = None,
    name: str | None = None,
    alt: str | None = None,
) -> Any:
    """Plot trajectories in the plane of states `x` and `y`, and return the figure.

    Each of `starts` changes the model's values for one trajectory. A direction field is drawn
    if `x` and `y` move independently of the other states; `field=True` draws one anyway, with
    those held at their initial values. Stable equilibria are filled; those far beyond the
    trajectories are left out, and the legend says so.

    The trajectories of `model` end at the time `until`. `field` and `equilibria` turn those parts
    on or off. It draws on the Matplotlib axes `ax` if you give them. `name` is the figure's anchor,
    and `alt` describes it for readers who cannot see it.

    >>> plot_phase(model, "S", "I", starts=[{}, {"S": 20, "I": 1}]).savefig("plane.svg")
    """
    x, y = checked_plane(model, (x, y))
    figure = None
    if ax is None:
        alt = alt or tr("Phase plane of {x} and {y}: {model}.", x=x, y=y, model=local(model.name))
        figure, ax = new_figure(alt, name)
    across, up = quantities(model, [x, y])
    ax.set(xlabel=across.axis_label.replace("\n", " "), ylabel=up.axis_label)

    end = time_span(model, until)
    # Extra early points follow the fast first swing, which a uniform grid would cut across.
    times = np.union1d(np.linspace(0, end, 600), np.geomspace(end * 1e-4, end, 300))
    trajectories: list[Line2D] = []
    for number, start in enumerate(starts or [{}], 1):
        run = model.with_values(**start).simulate(times)
        label = tr("trajectory {number}", number=number)
        trajectories += ax.plot(run[x], run[y], color=PALETTE[0], lw=1.3, label=label)
        (dot,) = ax.plot(run[x][:1], run[y][:1], "s", ms=3.5, color=PALETTE[0], label=DECORATION)
    entries = [(dot, tr("start"))]
    if equilibria and not model.system.depends_on_time:
        entries += _mark_equilibria(ax, model, x, y)
    for line in trajectories:
        _mark_direction(ax, np.asarray(line.get_xydata()))
    others = {s for s in model.system.state_symbols if s.name not in (x, y)}
    is_plane = not any(model.equations[state].has(TIME, *others) for state in (x, y))
    if field or (field is None and is_plane):
        _direction_field(ax, model, x, y)
    legend_below(ax, entries)
    return with_room_for_legends(figure) if figure else ax.figure


def checked_plane(model: Model, pair: Sequence[str]) -> tuple[str, str]:
    """Two different states of the model."""
    if not isinstance(pair, list | tuple) or len(pair) != 2 or pair[0] == pair[1]:
        raise InputError(f"a phase plane needs two different states, not {quoted(pair)}")
    for state in pair:
        if state not in model.system.states:
            raise unknown_name(state, model.states, "state")
    return pair[0], pair[1]


def time_span(model: Model, until: float | None) -> float:
    """How long to simulate: as asked, else the model's own span, else 100."""
    return positive_number((model.until or 100) if until is None else until, "until")


def _mark_equilibria(ax: Axes, model: Model, x: str, y: str) -> list[tuple[Line2D, str]]:
    try:
        found = model.equilibria()
    except SolveError as error:
        raise SolveError(f"{error}; equilibria=False draws the plane without them") from None
    reach = FAR * np.array(ax.dataLim.max)
    near = [e for e in found if e[x] <= reach[0] and e[y] <= reach[1]]
    entries = []
    for stability, fill, label in (
        ("stable", "black", tr("stable equilibrium")),
        ("unstable", "white", tr("unstable equilibrium")),
        ("non-hyperbolic", "grey", tr("non-hyperbolic equilibrium")),
    ):
        if points := [(e[x], e[y]) for e in near if e.stability_at_fixed_totals == stability]:
            style: dict[str, Any] = {"ms": 7, "mfc": fill, "mec": "black", "zorder": 4}
            (marks,) = ax.plot(*np.transpose(points), "o", label=label, **style)
            entries.append((marks, label))
    if hidden := len(found) - len(near):
        label = tr("{count} more off the plot", count=hidden)
        entries.append((Line2D([], [], linestyle=""), label))
    return entries


def _mark_direction(ax: Axes, points: np.ndarray) -> None:
    """An arrowhead part of the way along a trajectory, measured as the eye sees it."""
    spans = [np.ptp(ax.get_xlim()), np.ptp(ax.get_ylim())]
    travelled = np.cumsum(np.hypot(*(np.diff(points, axis=0) / spans).T))
    if travelled[-1] > 0.05:
        at = np.searchsorted(travelled, min(0.4 * travelled[-1], 0.35))
        head = {"arrowstyle": "-|>", "color": PALETTE[0], "shrinkA": 0, "shrinkB": 0, "lw": 0}
        ax.annotate("", points[at + 1], points[at], arrowprops=head | {"mutation_scale": 14})


def _direction_field(ax: Axes, model: Model, x: str, y: str) -> None:
    limits = np.array([ax.get_xlim(), ax.get_ylim()])
    across, up = np.meshgrid(*(np.linspace(max(a, 0), b, 17)[1:-1] for a, b in limits))
    known = {**model.values, "t": 0, x: across, y: up}
    # With x among them, the results have the grid's shape even if both rates are constant.
    rates = evaluate_all([model.equations[x], model.equations[y], model.parse(x)], known)[:2]
    with np.errstate(all="ignore"):
        # Every arrow gets the same length on the page; only its direction says anything.
        steps = 0.04 * rates / np.hypot(*(rates / np.diff(limits)[:, :, None]))
    style: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1, "pivot": "mid"}
    ax.quiver(across, up, *steps, color="#b0b0b0", width=0.003, headwidth=4.5, **style)
    ax.set(xlim=limits[0], ylim=limits[1])
    ax.grid(False)
