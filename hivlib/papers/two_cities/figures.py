"""The paper's five figures. The cities start equal and stay so, so each shows city A."""

import numpy as np
from matplotlib.figure import Figure

from hivlib import view
from hivlib.language import local, message, tr
from hivlib.model import Model

__all__ = ["figure_1", "figure_2", "figure_3", "figure_4", "figure_5", "trough"]

STEPS = (
    message("Build a model of two cities"),
    message("Find its equilibria"),
    message("Test their stability, and get $R_0$"),
    message("Simulate with Bojonegoro's values"),
    message("Lower $\\beta$ and $\\alpha$ until $R_0 < 1$"),
)


def figure_1() -> Figure:
    """The steps of the study. Our copy lacks the paper's chart, so these follow its text."""
    figure, ax = view.new_figure(
        tr(
            "Five steps: build the model, find its equilibria, test their stability, simulate, and "
            "lower transmission and travel."
        ),
        "two_cities-figure-1",
        size=(3.6, 2.9),
    )
    box = {"boxstyle": "round,pad=0.4", "facecolor": "#e5f1f8", "edgecolor": view.PALETTE[0]}
    for row, step in enumerate(STEPS):
        ax.text(0, row, local(step), ha="center", va="center", bbox=box)
        if row:
            ax.annotate("", (0, row - 0.24), (0, row - 0.76), arrowprops={"arrowstyle": "-|>"})
    ax.set(xlim=(-1, 1), ylim=(len(STEPS) - 0.6, -0.4))
    ax.set_axis_off()
    return figure


def figure_2(model: Model) -> Figure:
    """The phase portrait at the values of Table 1."""
    endemic = model.scenario("Figures 2 and 3")
    run = endemic.simulate(np.union1d(np.linspace(0, 40, 201), np.linspace(0, 2500, 2501)))
    point = endemic.equilibria().endemic
    figure, axes = view.new_figure(
        tr(
            "One huge loop in the plane of S and I, then ever smaller ones. A close-up shows them "
            "spiralling into the endemic equilibrium."
        ),
        "two_cities-figure-2",
        ncols=2,
        size=(7, 3.2),
    )
    titles = (tr("The whole run"), tr("From day 500"))
    for ax, since, title in zip(axes, (0, 500), titles, strict=True):
        susceptible, infectious = (run[state][run.times >= since] for state in ("Sa", "Ia"))
        ax.plot(susceptible, infectious, lw=1, label=tr("trajectory"))
        first_day = tr("day {day}", day=since)
        ax.plot(susceptible[:1], infectious[:1], "s", color=view.PALETTE[1], label=first_day)
        ax.plot(point["Sa"], point["Ia"], "o", ms=5, color="black", label="$P_*$")
        ax.set(title=title, xlabel=tr("$S_a$, susceptible (people)"))
        ax.set(ylabel=tr("$I_a$, infectious (people)"))
        ax.locator_params(axis="x", nbins=4)
        ax.set_ylim(0, 1.25 * infectious.max())  # room for the legend above the outer loop
        ax.legend(frameon=False, loc="upper center", ncols=3, columnspacing=1, handlelength=1)
    return figure


def figure_3(model: Model) -> Figure:
    """The three groups against time at the values of Table 1."""
    times = np.union1d(np.linspace(0, 40, 201), np.linspace(0, 2500, 1251))
    return view.plot_run(
        model.scenario("Figures 2 and 3").simulate(times),
        panels=[["Sa"], ["Ia", "Aa"]],
        name="two_cities-figure-3",
        alt=tr(
            "A tall first wave of infection empties the susceptible group. Smaller waves follow, "
            "and all three curves settle at positive levels."
        ),
    )


def trough(model: Model) -> Figure:
    """The first waves of Figure 3 on a logarithmic axis."""
    figure = view.plot_run(
        model.scenario("Figures 2 and 3").simulate(np.linspace(0, 1000, 1001)),
        ["Ia"],
        log=True,
        name="two_cities-trough",
        alt=tr(
            "After the first wave the number of infectious people falls more than four powers of "
            "ten below one person, and stays below one for months before the second wave."
        ),
    )
    (ax,) = figure.axes
    ax.axhline(1, color="black", linestyle="--", lw=1)
    ax.text(990, 0.7, tr("one person"), ha="right", va="top")
    return figure


def figure_4(model: Model) -> Figure:
    """The phase portrait with transmission and travel lowered."""
    lowered = model.scenario("Figures 4 and 5")
    figure, (whole, infected) = view.new_figure(
        tr(
            "I drops straight to zero, and the path then runs along the S axis to the disease-free "
            "equilibrium. In the plane of I and A it makes one arc into the origin."
        ),
        "two_cities-figure-4",
        ncols=2,
        size=(7, 3.4),
    )
    view.plot_phase(lowered, "Sa", "Ia", until=30_000, ax=whole)
    view.plot_phase(lowered, "Ia", "Aa", until=60, ax=infected)
    whole.locator_params(axis="x", nbins=3)
    return figure


def figure_5(model: Model) -> Figure:
    """The three groups against time with transmission and travel lowered."""
    lowered = model.scenario("Figures 4 and 5")
    figure, (whole, start) = view.new_figure(
        tr(
            "Over 30000 days S rises smoothly to its limit. A close-up shows that I and A are gone "
            "within the first month."
        ),
        "two_cities-figure-5",
        ncols=2,
        size=(7, 3.5),
    )
    view.plot_run(lowered.simulate(np.linspace(0, 30_000, 301)), ["Sa", "Ia", "Aa"], ax=whole)
    view.plot_run(lowered.simulate(np.linspace(0, 30, 301)), ["Ia", "Aa"], ax=start)
    whole.locator_params(axis="x", nbins=3)
    whole.set_title(tr("The paper's span"))
    start.set_title(tr("The first month"))
    return figure
