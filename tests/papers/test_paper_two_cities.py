"""The two-cities paper against numbers worked out apart from hivlib."""

import numpy as np
import pytest

import hivlib
from hivlib.papers.two_cities import figures, quantities

MODEL = hivlib.load("two_cities")
LOWERED = MODEL.scenario("Figures 4 and 5")


def printed_rates(state, beta, gamma):
    """The paper's system, written out with the rest of Table 1."""
    (s, i, a), alpha, d, theta = state.reshape(2, 3).T, 0.002, 0.00021, 0.435
    infections = beta * s * i + gamma * alpha * (s * i)[::-1]
    return np.ravel(
        [
            28.56 + alpha * (s[::-1] - s) - infections - d * s,
            infections + alpha * (i[::-1] - i) - (d + theta) * i,
            theta * i - 0.253 * a,
        ],
        order="F",
    )


@pytest.mark.parametrize(
    ("values", "r0"),
    [({}, 35.3823), ({"alpha": 0}, 35.3117), ({"beta": 3e-6}, 1.0081), (LOWERED.values, 0.9551)],
)
def test_r0(values, r0):
    assert MODEL.with_values(**values).r0() == pytest.approx(r0, abs=5e-5)


def test_eigenvalues_of_moving_together_and_apart():
    free, endemic = (np.sort_complex(point.eigenvalues) for point in MODEL.equilibria())
    assert free == pytest.approx([-0.253, -0.253, -0.00421, -0.00021, 14.898, 14.9635], rel=1e-5)
    upper = [-0.008569 + 0.05576j, -0.003715 + 0.05593j]
    assert endemic[endemic.imag > 0] == pytest.approx(upper, abs=5e-6)


def test_risky_journeys_break_the_symmetry():
    stability = {}
    for point in MODEL.with_values(beta=1e-5, gamma=0.1).equilibria()[1:]:
        state = np.array(list(point.state.values()))
        assert printed_rates(state, 1e-5, 0.1) == pytest.approx(0, abs=1e-9)
        columns = [printed_rates(state + 1e-20j * step, 1e-5, 0.1).imag for step in np.eye(6)]
        growth = np.linalg.eigvals(np.transpose(columns) * 1e20).real.max()
        stability[round(point["Ia"] - point["Ib"])] = (point.stability, growth < 0)
    assert stability == {-74: ("stable", True), 0: ("unstable", False), 74: ("stable", True)}


def test_risky_journeys_need_a_negative_flow_and_the_papers_values_do_not():
    def shares(model):
        return [model.values["gamma"] * max(x["Ia"], x["Ib"]) for x in model.equilibria()]

    assert [share <= 1 for share in shares(MODEL)] == [True, True]
    risky = MODEL.with_values(beta=1e-5, gamma=0.1)
    assert [share <= 1 for share in shares(risky)] == [True, False, False, False]


def test_the_proof_of_equal_cities_fails_without_travel():
    isolated = MODEL.replace(flows=[flow for flow in MODEL.flows if "alpha" not in flow.rate])
    assert quantities.unequal_equilibria(isolated).value == "at least one"


@pytest.mark.parametrize("start", [(136_000, 8000, 0, 0), (0, 0, 136_000, 8000), (1, 1, 1, 1)])
def test_the_starts_that_the_global_proof_names_stay_non_negative_and_lose_hiv(start):
    model = LOWERED.with_values(**dict(zip(("Sa", "Ia", "Sb", "Ib"), start, strict=True)))
    assert model.values["gamma"] * (start[1] + start[3]) <= 1
    run = model.simulate(np.linspace(0, 50, 501))
    assert (run.values[1:] > 0).all()
    assert (np.diff(run["Ia + Ib"]) < 0).all()


def test_the_equations_can_make_s_negative_when_r0_is_below_one():
    model = LOWERED.with_values(Sa=0, Sb=136_000, Ib=100_000)
    assert model.simulate([0.1]).final["Sa"] < 0


def test_the_drawn_trough():
    days, infectious = figures.trough(MODEL).axes[0].lines[0].get_data()
    assert infectious.min() == pytest.approx(2.4e-5, abs=5e-7)
    assert days[infectious.argmin()] == pytest.approx(125, abs=1)


def test_figure_5_ends_short_of_the_limit():
    days, susceptible = figures.figure_5(MODEL).axes[0].lines[0].get_data()
    assert (days[-1], susceptible[-1]) == pytest.approx((30_000, 135768.8), abs=0.05)


def test_figure_2_winds_into_the_endemic_equilibrium():
    end = figures.figure_2(MODEL).axes[0].lines[0].get_xydata()[-1]
    assert end == pytest.approx([3843.7, 63.7688], abs=0.2)


def test_figures_carry_the_papers_numbers():
    drawn = [figures.figure_1(), figures.figure_3(MODEL), figures.figure_4(MODEL)]
    assert [figure.name for figure in drawn] == [f"two_cities-figure-{n}" for n in (1, 3, 4)]
