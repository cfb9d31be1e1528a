"""The paper's eight figures, and two that explain its reproduction numbers."""

from itertools import pairwise

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch

from hivlib import view
from hivlib.language import local, tr
from hivlib.model import Model
from hivlib.papers.needles.generations import CARRIERS, every_step, step_matrix
from hivlib.papers.needles.quantities import GROUPS
from hivlib.simulation.run import Run

__all__ = [
    "figure_1",
    "figure_2",
    "figure_3",
    "figure_4",
    "figure_5",
    "figure_6",
    "figure_7",
    "figure_8",
    "loops",
    "three_numbers",
]

# The paper gives no span. In 50 years the infected groups have all but settled.
TIMES = 50 * 365 * np.linspace(0, 1, 201) ** 2
YEARS = ("year", 365)


def figure_1(model: Model) -> Figure:
    """The transmission diagram."""
    return view.diagram(model, name="needles-figure-1")


def figure_2(model: Model) -> Figure:
    """Simulation I: people and needles when nobody joins the programme."""
    return view.plot_run(
        _run(model, "I"),
        panels=[_groups() | {tr("susceptible"): "S1 + S2"}, ["Nc", "Ni"]],
        time_axis=YEARS,
        name="needles-figure-2",
        alt=tr(
            "With no programme most susceptible people are infected within five years. The "
            "infectious group peaks and then settles, and most needles stay contaminated."
        ),
    )


def figure_3(model: Model) -> Figure:
    """Simulations I and II: susceptible and exposed people join."""
    return _beside_first(model, 3, ["II"], tr("II lowers each group by about two fifths."))


def figure_4(model: Model) -> Figure:
    """Simulations I and III: infectious people join."""
    return _beside_first(model, 4, ["III"], tr("The two sets of curves almost coincide."))


def figure_5(model: Model) -> Figure:
    """Simulations I and IV: everyone joins, infectious people faster."""
    return _beside_first(model, 5, ["IV"], tr("IV lowers each group by about a third."))


def figure_6(model: Model) -> Figure:
    """Simulations I, IV and V. The paper's caption names I and V, and its prose all three."""
    return _beside_first(model, 6, ["IV", "V"], tr("V lowers each group further than IV."))


def figure_7(model: Model) -> Figure:
    """Simulations I and VI: people also leave the programme."""
    return _beside_first(model, 7, ["VI"], tr("VI ends a little below I in each group."))


def figure_8(model: Model) -> Figure:
    """Simulations I and VII: uninfected people leave faster than in VI."""
    return _beside_first(model, 8, ["VII"], tr("VII ends only just below I in each group."))


def _groups() -> dict[str, str]:
    return {local(name): total for name, total in GROUPS.items()}


def _run(model: Model, number: str) -> Run:
    return model.scenario(f"Simulation {number}").simulate(TIMES)


def _beside_first(model: Model, number: int, others: list[str], finding: str) -> Figure:
    if len(others) == 1:
        contents = tr(
            "Exposed and infectious people, and those with AIDS, over fifty years in simulations "
            "I and {second}, on a logarithmic axis.",
            second=others[0],
        )
    else:
        contents = tr(
            "Exposed and infectious people, and those with AIDS, over fifty years in simulations "
            "I and {second} and {third}, on a logarithmic axis.",
            second=others[0],
            third=others[1],
        )
    figure = view.plot_run(
        {tr("simulation {number}", number=title): _run(model, title) for title in ("I", *others)},
        _groups(),
        log=True,
        time_axis=YEARS,
        name=f"needles-figure-{number}",
        alt=f"{contents} {finding}",
    )
    # One scale for all six, so that they can be compared by eye.
    figure.axes[0].set(ylim=(20, 4000), ylabel=tr("People (logarithmic scale)"))
    ticks = [30, 100, 300, 1000, 3000]
    figure.axes[0].set_yticks(ticks, [str(tick) for tick in ticks])
    return figure


def loops(model: Model) -> Figure:
    """The non-zero entries of the paper's K as arrows, once for each of the four loops."""
    places = dict(zip(CARRIERS, [(0, 1), (2, 1), (0, 0), (2, 0), (1, 1.8)], strict=True))
    arrows = [(CARRIERS[column], CARRIERS[row]) for row, column in step_matrix(model).todok()]
    paths = {
        tr("$u$: the direct route"): ["E1", "I1", "Ni", "E1"],
        tr("$w$: the long route"): ["E1", "E2", "I2", "I1", "Ni", "E1"],
        tr("$x$: a round trip"): ["E1", "E2", "E1"],
        tr("$y$: a round trip"): ["I1", "I2", "I1"],
    }
    figure, axes = view.new_figure(
        tr(
            "There are four copies of a graph on E1, I1, E2, I2 and Ni. The first marks the loop "
            "E1, I1, Ni. The second marks the loop E1, E2, I2, I1, Ni. The third marks the round "
            "trip between E1 and E2, and the fourth marks the one between I1 and I2."
        ),
        "needles-loops",
        nrows=2,
        ncols=2,
        size=(4.4, 4.2),
    )
    for ax, (title, path) in zip(axes.flat, paths.items(), strict=True):
        for state, place in places.items():
            box = {"boxstyle": "circle", "fc": "white", "ec": "#333333"}
            ax.text(*place, f"${state[0]}_{state[1]}$", ha="center", va="center", bbox=box)
        for start, end in arrows:
            is_marked = (start, end) in pairwise(path)
            ax.add_patch(
                FancyArrowPatch(
                    places[start],
                    places[end],
                    arrowstyle="-|>",
                    connectionstyle=f"arc3,rad={0.3 if (end, start) in arrows else 0}",
                    shrinkA=12,
                    shrinkB=12,
                    mutation_scale=11,
                    color=view.PALETTE[1] if is_marked else "#aaaaaa",
                    lw=2 if is_marked else 0.8,
                )
            )
        ax.set(xlim=(-0.4, 2.4), ylim=(-0.3, 2.1))
        ax.set_title(title, fontsize=11)
        ax.set_axis_off()
    return figure


def three_numbers(model: Model) -> Figure:
    """The three reproduction numbers as more people bring a new needle."""
    figure, ax = view.new_figure(
        tr(
            "Three curves fall as the chance of bringing a new needle rises. They are far apart at "
            "either end, and all cross 1 at the same point."
        ),
        "needles-three-numbers",
    )
    shares, steps = np.linspace(0.05, 0.95, 61), every_step(model)
    usual = np.array([model.with_values(rho=share).r0() for share in shares])
    by_step = [steps.with_values(rho=share).r0() for share in shares]
    ax.plot(shares, usual**2, label=tr("$R_1$, person to person"))
    ax.plot(shares, usual, "--", label=tr("$R_0$, per infection"))
    ax.plot(shares, by_step, "-.", label=tr("$R_K$, per step"))
    ax.axhline(1, color="#555555", lw=0.8)
    ax.set(xlabel=tr(r"$\rho$, chance of bringing a new needle"), ylabel=tr("Reproduction number"))
    ax.set(yscale="log", xlim=(0, 1))
    ax.yaxis.set_major_formatter(lambda value, _: tr("{value:g}", value=value))
    ax.legend(frameon=False)
    return figure
