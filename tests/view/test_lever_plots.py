"""The plots of sensitivity, R0 maps, bifurcations and ensembles draw the numbers they are given."""

import numpy as np
import pytest

from hivlib import Flow, InputError, Model
from hivlib.analysis.bifurcation import bifurcation
from hivlib.analysis.sensitivity import sobol
from hivlib.simulation.stochastic import simulate_stochastic
from hivlib.view import plot_bifurcation, plot_ensemble, plot_indices, plot_r0_map

SIS = Model(
    states={"S": 18, "I": 2},
    parameters={"beta": 2, "gamma": 1},
    infected=["I"],
    flows=[
        Flow(source="S", target="I", rate="beta*S*I/(S + I)"),
        Flow(source="I", target="S", rate="gamma*I"),
    ],
)


def test_bars_stand_beside_their_names_largest_first():
    ax = plot_indices({"a": 0.1, "b": -2, "c": 1}).axes[0]
    names = [label.get_text() for label in ax.get_yticklabels()]
    bars = {names[round(bar.get_center()[1])]: bar.get_width() for bar in ax.patches}
    assert names == ["$b$", "$c$", "$a$"]
    assert bars == {"$a$": 0.1, "$b$": -2, "$c$": 1}


def test_sobol_indices_plot_as_two_groups():
    found = sobol(SIS, {"beta": (1, 2), "gamma": (1, 2)}, samples=16, rng=0)
    widths = [bar.get_width() for bar in plot_indices(found).axes[0].patches]
    assert widths == [*found.first.values(), *found.total.values()]


def test_the_border_on_a_map_is_where_r0_is_one():
    grid = {"beta": np.geomspace(0.1, 10, 40), "gamma": np.linspace(0.5, 3, 30)}
    figure = plot_r0_map(SIS, grid, marks={"$here$": SIS})
    ax = figure.axes[0]
    beta, gamma = ax.collections[-1].get_paths()[0].vertices.T
    assert beta == pytest.approx(gamma, rel=0.01)
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "linear")
    assert "$here$,2,1" in figure.csv()
    bands = {row.split(",")[-1] for row in figure.csv().splitlines() if row.startswith(",R_0,")}
    assert {"0.75", "1.5"} <= bands  # the middle of each band's values of R0
    with pytest.raises(InputError, match="two parameters"):
        plot_r0_map(SIS, {"beta": [1, 2]})


def test_unstable_branches_are_dashed():
    ax = plot_bifurcation(bifurcation(SIS, "beta", [1.5, 2, 4])).axes[0]
    lines = {line.get_linestyle(): line.get_ydata() for line in ax.lines}
    assert lines["-"] == pytest.approx([20 / 3, 10, 15])
    assert lines["--"] == pytest.approx([0, 0, 0])


def test_an_ensemble_is_drawn_with_the_logistic_curve():
    times = np.linspace(0, 3, 7)
    runs = simulate_stochastic(SIS, times, runs=30, rng=0)
    ax = plot_ensemble(runs, "I", paths=2).axes[0]
    first, second, smooth = (line.get_ydata() for line in ax.lines)
    assert np.array_equal([first, second], runs["I"][:2])
    assert smooth == pytest.approx(10 / (1 + 4 * np.exp(-times)))
    assert len(ax.collections) == 1
