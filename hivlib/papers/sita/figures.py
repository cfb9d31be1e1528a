"""The paper's three figures, and what its printed systems would have drawn."""

import warnings

import numpy as np
from matplotlib.figure import Figure

from hivlib import view
from hivlib.language import tr
from hivlib.model import Model
from hivlib.papers.sita.printed import printed_system

__all__ = ["figure_1", "figure_2", "figure_3", "printed_systems"]


def figure_1(model: Model) -> Figure:
    """The transfer diagram."""
    return view.diagram(model, name="sita-figure-1")


def figure_2(model: Model) -> Figure:
    """Fast treatment: the whole run, and a close look at its start."""
    treated = model.scenario("Figure 2")
    figure, (whole, start) = view.new_figure(
        tr(
            "With fast treatment S drops to near zero and slowly recovers, T surges and decays, "
            "and I and A fade. A close-up shows that I rises briefly before it falls."
        ),
        "sita-figure-2",
        ncols=2,
        size=(7, 3.7),
    )
    panels = (whole, 800, tr("The paper's span")), (start, 10, tr("The start, enlarged"))
    for ax, until, title in panels:
        view.plot_run(treated.simulate(until * np.linspace(0, 1, 401) ** 2), ax=ax)
        ax.set_title(title)
    return figure


def figure_3(model: Model) -> Figure:
    """Slow treatment: the approach to the endemic equilibrium."""
    return view.plot_run(
        model.scenario("Figure 3").simulate(500 * np.linspace(0, 1, 401) ** 2),
        name="sita-figure-3",
        alt=tr(
            "With slow treatment nearly everyone is infected at once. All four curves then settle "
            "at positive levels."
        ),
    )


def printed_systems(model: Model) -> Figure:
    """I and A under the corrected system and under the two printed ones."""
    times = 500 * np.linspace(0, 1, 401) ** 2
    runs = {tr("corrected"): model.simulate(times)}
    with warnings.catch_warnings(action="ignore"):  # the figure is there to show a negative A
        runs[tr("printed (1)")] = printed_system(model, 1).simulate(times)
        runs[tr("printed (2)")] = printed_system(model, 2).simulate(times)
    return view.plot_run(
        runs,
        ["I", "A"],
        panels=True,
        name="sita-printed-systems",
        alt=tr(
            "Both printed systems keep far more people in I than the corrected one. Under printed "
            "system (1), A dips below zero."
        ),
    )
