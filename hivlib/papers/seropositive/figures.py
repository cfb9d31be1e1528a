"""The paper's seven figures, the epidemic that it does not draw, and two Lyapunov functions."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.linalg import expm

from hivlib import view
from hivlib.errors import InputError, quoted
from hivlib.language import local, message, tr
from hivlib.model import Model
from hivlib.papers.seropositive.local import PAIRS, plane, printed_jacobian
from hivlib.view.colours import nth_style, state_number
from hivlib.view.figure_data import DECORATION

__all__ = ["early_growth", "epidemic", "figure_1", "lyapunov_functions", "phase_plane"]

REACH = 100  # people; a linear system looks the same at every scale
DESCRIPTIONS = {
    "xy": message(
        "Phase plane of x and y. Trajectories spiral anticlockwise into the origin. "
        "With the printed Jacobian they reach it without spiralling."
    ),
    "xa": message(
        "Phase plane of x and a. Trajectories drop quickly to the x axis, "
        "then follow it to the origin."
    ),
    "xz": message(
        "Phase plane of x and z. Trajectories move towards the z axis, "
        "then follow it to the origin."
    ),
    "ya": message(
        "Phase plane of y and a. Trajectories drop quickly to a nearly level line, "
        "then follow it to the origin."
    ),
    "yz": message(
        "Phase plane of y and z. Trajectories spiral into the origin along tall ellipses."
    ),
    "az": message(
        "Phase plane of a and z. Trajectories move quickly to the z axis, "
        "then follow it to the origin."
    ),
}


def figure_1(model: Model) -> Figure:
    """The transfer diagram."""
    return view.diagram(model, name="seropositive-figure-1")


def phase_plane(model: Model, number: int) -> Figure:
    """One of Figures 2 to 7: two deviations of the linear system, the others held at zero.

    Figure 2, whose pattern the slip in the printed Jacobian changes, shows that version too.
    """
    pairs = dict(enumerate(PAIRS, 2))
    if number not in pairs:
        raise InputError(f"the phase planes are Figures 2 to 7, not {quoted(number)}")
    pair = pairs[number]
    alt = local(DESCRIPTIONS[pair])
    name = f"seropositive-figure-{number}"
    jacobian = model.equilibria().endemic.jacobian
    if pair != "xy":
        figure, ax = view.new_figure(alt, name, size=(4.2, 3.0))
        _draw_plane(ax, model, plane(jacobian, pair), pair)
        return figure
    figure, axes = view.new_figure(alt, name, ncols=2, size=(7, 3.2))
    versions = {tr("The model"): jacobian, tr("The printed matrix (15)"): printed_jacobian()}
    for ax, (title, matrix) in zip(axes, versions.items(), strict=True):
        _draw_plane(ax, model, plane(matrix, pair), pair)
        ax.set_title(title)
    return figure


def _solutions(matrix: np.ndarray, starts: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Solutions of u' = matrix u, as starts by times by coordinates."""
    return np.einsum("tij,sj->sti", expm(times[:, None, None] * matrix), starts)


def _draw_plane(ax: Axes, model: Model, matrix: np.ndarray, pair: str) -> None:
    angles = np.pi * (np.arange(8) + 0.5) / 4
    starts = REACH * np.column_stack([np.cos(angles), np.sin(angles)])
    paths = _solutions(matrix, starts, 200 * np.linspace(0, 1, 160) ** 3)
    colour = view.PALETTE[0]
    head = {"arrowstyle": "-|>", "color": colour, "lw": 0, "shrinkA": 0, "shrinkB": 0}
    for number, path in enumerate(paths, 1):
        ax.plot(*path.T, color=colour, lw=1.2, label=tr("trajectory {number}", number=number))
        at = max(1, int(np.argmax(np.hypot(*(path - path[0]).T) > 0.25 * REACH)))
        ax.annotate("", path[at], path[at - 1], arrowprops=head | {"mutation_scale": 13})
    ax.plot(*starts.T, "s", ms=3.5, color=colour, label=DECORATION)
    ax.plot(0, 0, "o", ms=6, color="black", label=tr("equilibrium"))

    limits = 1.1 * abs(paths).max(axis=(0, 1))
    grid = np.reshape(np.meshgrid(*(np.linspace(-end, end, 14)[1:-1] for end in limits)), (2, -1))
    rates = matrix @ grid
    steps = 0.08 * rates / np.hypot(*(rates / limits[:, None]))
    style = {"angles": "xy", "scale_units": "xy", "scale": 1, "pivot": "mid", "width": 0.004}
    ax.quiver(*grid, *steps, color="#b0b0b0", **style)  # type: ignore[arg-type]
    ax.grid(False)
    for axis, letter in zip((ax.xaxis, ax.yaxis), pair, strict=True):
        state = letter.upper()
        axis.set_label_text(f"${letter} = {state} - {state}^*$ ({local(model.units[state])})")


def epidemic(model: Model) -> Figure:
    """The whole epidemic, from the model's initial state."""
    return view.plot_run(
        model.simulate(np.linspace(0, 120, 481)),
        name="seropositive-epidemic",
        alt=tr(
            "Infectious people peak after about 15 years as susceptible people collapse. "
            "Seropositive people without AIDS become the largest group, and all four curves settle."
        ),
    )


def early_growth(model: Model) -> Figure:
    """Y and A from the model, beside the exponential solutions (6) and (7)."""
    times = np.linspace(0, 25, 201)
    run = model.simulate(times)
    block = model.equilibria().disease_free.jacobian[1:3, 1:3]
    (linear,) = _solutions(block, np.array([[model.states["Y"], model.states["A"]]]), times)
    figure, ax = view.new_figure(
        tr(
            "On a logarithmic axis Y and A rise along parallel straight lines for about ten years. "
            "Then the model bends away, and the exponential solutions carry on."
        ),
        "seropositive-early-growth",
    )
    for index, (state, number) in enumerate((("Y", 6), ("A", 7))):
        colour = nth_style(state_number(model, state))["color"]
        label = tr("${state}$, model", state=state)
        ax.plot(times, run[state], color=colour, label=label)
        label = tr("${state}$, eq. ({number})", state=state, number=number)
        ax.plot(times, linear[:, index], "--", color=colour, label=label)
    ax.set(yscale="log", ylim=(1, 1e7), xlim=(0, 25))
    ax.set(xlabel=tr("Time (years)"), ylabel=tr("People"))
    ax.legend(frameon=False, loc="lower right", ncols=2)
    return figure


def lyapunov_functions(model: Model, weights: np.ndarray) -> Figure:
    """The sum of squares and uᵀ(weights)u along a run that starts with y = z = 100."""
    centre = model.equilibria().endemic.state
    start = {**centre, "Y": centre["Y"] + REACH, "Z": centre["Z"] + REACH}
    run = model.with_values(**start).simulate(np.linspace(0, 50, 251))
    deviations = run.values - list(centre.values())
    figure, ax = view.new_figure(
        tr(
            "Along one solution the sum of squares first rises, then falls. "
            "The weighted form falls all the way."
        ),
        "seropositive-lyapunov",
    )
    forms = ((tr("sum of squares"), np.eye(4), "--"), (r"$u^\top P u$", weights, "-"))
    for label, matrix, dashes in forms:
        size = np.einsum("ti,ij,tj->t", deviations, matrix, deviations)
        ax.plot(run.times, size / size[0], dashes, label=label)
    ax.set(xlim=(0, 50), ylim=(0, None))
    ax.set(xlabel=tr("Time (years)"), ylabel=tr("Value relative to the start"))
    ax.legend(frameon=False)
    return figure
