"""The seropositive paper against numbers worked out apart from hivlib."""

from decimal import Context, Decimal, localcontext

import numpy as np
import pytest
from scipy.linalg import solve_continuous_lyapunov

import hivlib
from hivlib.papers.seropositive import figures
from hivlib.papers.seropositive.local import PAIRS, lyapunov_numerator, plane, printed_jacobian

MODEL = hivlib.load("seropositive")


@pytest.fixture(scope="module")
def endemic():
    return MODEL.equilibria().endemic


def test_r0_and_the_equilibrium(endemic):
    assert MODEL.r0() == pytest.approx(4)
    expected = {"X": 83058.2066, "Y": 44992.1342, "A": 2617.72417, "Z": 201564.761}
    assert dict(endemic.state) == pytest.approx(expected, rel=3e-9)


def test_eigenvalues(endemic):
    expected = [-1.02922, -0.07927 - 0.14462j, -0.07927 + 0.14462j, -0.03125]
    assert np.sort_complex(endemic.eigenvalues) == pytest.approx(expected, abs=1e-5)


def test_the_slowest_disturbance_leaves_infections_unchanged(endemic):
    direction = np.array([1, 0, 0, MODEL.r0() - 1])
    assert endemic.jacobian @ direction == pytest.approx(-direction / 32)


def test_a_tenfold_mu_in_one_entry_explains_the_printed_roots(endemic):
    slipped = endemic.jacobian.copy()
    slipped[0, 0] += 0.03125 - 0.3125
    assert slipped == pytest.approx(printed_jacobian(), abs=5e-6)
    printed = [-1.029, -0.345, -0.0628 - 0.0542j, -0.0628 + 0.0542j]
    assert np.sort_complex(np.linalg.eigvals(slipped)) == pytest.approx(printed, abs=5e-4)


@pytest.mark.parametrize(("x", "y"), [(300, -700), (-5000, 20), (1, 1)])
def test_the_lyapunov_numerator_against_the_equations_written_out(endemic, x, y):
    susceptible, infectious = endemic["X"] + x, endemic["Y"] + y
    total = sum(endemic.state.values()) + x + y
    infections = 0.925 * susceptible * infectious / total
    derivative = x * (13000 - susceptible / 32 - infections)
    derivative += y * (infections - 0.23125 * infectious)
    assert float(lyapunov_numerator(MODEL)(x, y)) == pytest.approx(total * derivative, rel=1e-8)


def test_the_sum_of_squares_fails_in_one_plane_and_in_the_whole(endemic):
    symmetric = endemic.jacobian + endemic.jacobian.T
    assert [p for p in PAIRS if np.linalg.eigvalsh(plane(symmetric, p))[-1] > 0] == ["yz"]
    assert np.linalg.eigvalsh(symmetric)[-1] == pytest.approx(0.0567, abs=5e-5)


def test_only_the_weighted_form_falls_along_the_drawn_run(endemic):
    weights = solve_continuous_lyapunov(endemic.jacobian.T, -np.eye(4))
    squares, weighted = figures.lyapunov_functions(MODEL, weights).axes[0].lines
    assert squares.get_ydata().max() > 1.1
    assert (np.diff(weighted.get_ydata()) < 0).all()


def test_the_rounded_population_explains_the_last_printed_digits():
    with localcontext(Context(prec=10)):
        aids = 13000 - Decimal("332232.8264") / 32
        infectious = Decimal("1.03125") * aids / Decimal("0.06")
        assert list(map(str, [aids, infectious, 77 * aids])) == [
            "2617.72418",
            "44992.13435",
            "201564.7619",
        ]


def test_weighted_squares_fall_in_the_plane_of_y_and_z(endemic):
    block = plane(endemic.jacobian, "yz")
    weighted = np.diag([block[1, 0], -block[0, 1]]) @ block
    assert np.linalg.eigvalsh(weighted + weighted.T)[-1] < 0


@pytest.mark.parametrize("start", [(415900, 100, 0, 0), (1, 1e7, 1e8, 0), (0, 1e-3, 0, 1e6)])
def test_the_function_of_our_global_proof_falls_along_far_runs(endemic, start):
    run = MODEL.with_values(**dict(zip("XYAZ", start, strict=True))).simulate(np.arange(1000))
    x, y, a, z = (run.values - list(endemic.state.values())).T
    squares = 0.69375 * (x + y) ** 2 / 0.2 + 0.23125 * (a**2 / 0.06 + z**2 / 0.14)
    function = y - endemic["Y"] * np.log(run["Y"] / endemic["Y"]) + squares / (2 * run["N"])
    applies = 13000 + run["N"] / 32 - run["A"] > 0
    assert applies[50:].all()
    assert (np.diff(function)[applies[:-1] & applies[1:] & (function[1:] > 1e-3)] < 0).all()
    assert run.final == pytest.approx(dict(endemic.state), rel=1e-6)


@pytest.mark.parametrize(
    ("values", "verdict"),
    [
        ({"p": 0.3125}, "reconstructed"),
        ({"p": 0.32}, "undecided"),
        ({"p": 0}, "undecided"),
        ({"p": 1, "v": 0.05}, "undecided"),
        ({"beta_c": 0.2}, "differs"),
    ],
)
def test_the_global_proof_is_claimed_only_where_it_applies(values, verdict):
    claims = [x for x in MODEL.claims if x["where"] == "Conclusion, all solutions"]
    assert hivlib.verify(MODEL.replace(claims=claims), **values)[0].verdict == verdict


def test_the_drawn_early_growth_is_the_closed_form():
    lines = {line.get_label(): line for line in figures.early_growth(MODEL).axes[0].lines}
    times, drawn = lines["$A$, eq. (7)"].get_data()
    expected = 0.06 * 100 / 1.725 * (np.exp(0.69375 * times) - np.exp(-1.03125 * times))
    assert drawn == pytest.approx(expected)


@pytest.mark.parametrize("number", range(2, 8))
def test_each_phase_plane_leads_to_the_origin(number):
    figure = figures.phase_plane(MODEL, number)
    assert figure.name == f"seropositive-figure-{number}"
    paths = [line for line in figure.axes[0].lines if line.get_label().startswith("trajectory")]
    assert max(abs(path.get_xydata()[-1]).max() for path in paths) < 1


@pytest.mark.parametrize("number", [1, 8, "2"])
def test_other_figures_are_not_phase_planes(number):
    with pytest.raises(hivlib.InputError, match="Figures 2 to 7"):
        figures.phase_plane(MODEL, number)
