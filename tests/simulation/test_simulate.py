"""One run: accuracy against closed forms and other solvers, failures, and the result object."""

import csv
import io
import math
import re
import sys

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.linalg import expm

import hivlib
from hivlib import Flow, InputError, Model, SolveError
from hivlib.errors import MissingExtraError
from hivlib.simulation.engines import lsoda


@pytest.fixture(params=["scipy", "fast"])
def engine(request):
    if request.param == "fast":
        pytest.importorskip("pydiffsol")
    return request.param


def single(rate, start=0, **parameters):
    return Model(states={"x": start}, equations={"x": rate}, parameters=parameters)


SIR = Model(
    states={"S": 990, "I": 10, "R": 0},
    parameters={"beta": 0.3, "gamma": 0.1},
    definitions={"N": "S + I + R"},
    flows=[
        Flow(source="S", target="I", rate="beta*S*I/N"),
        Flow(source="I", target="R", rate="gamma*I"),
    ],
)


@pytest.mark.parametrize("scale", [1e-30, 1e-9, 1, 1e12])
def test_logistic_growth_is_accurate_at_any_scale(engine, scale):
    times = np.linspace(0, 60, 31)
    run = (
        single("x*(1 - x/K)", K=1)
        .with_values(K=scale, x=scale * 1e-9)
        .simulate(times, engine=engine)
    )
    assert run.engine == engine
    np.testing.assert_allclose(run["x"], scale / (1 + (1e9 - 1) * np.exp(-times)), rtol=1e-6)


@pytest.mark.parametrize("scale", [1e-15, 1e9])
def test_a_state_that_starts_empty_is_accurate_at_any_scale(engine, scale):
    times = np.linspace(0, 10, 11)
    run = single("a - x", a=1).with_values(a=scale).simulate(times, engine=engine)
    np.testing.assert_allclose(run["x"], scale * -np.expm1(-times), rtol=1e-7)


def test_a_state_far_smaller_than_the_others_is_accurate(engine):
    model = Model(states={"x": 1e9, "y": 0}, equations={"x": "0", "y": "1e-9 - y"})
    assert model.simulate([1, 2], engine=engine)["y"] == pytest.approx(
        -1e-9 * np.expm1([-1, -2]), rel=1e-7, abs=0
    )


def test_sir_keeps_its_first_integral(engine):
    run = SIR.simulate(np.linspace(0, 300, 61), engine=engine)
    np.testing.assert_allclose(run["S"], 990 * np.exp(-3 * run["R"] / 1000), rtol=1e-7)
    np.testing.assert_allclose(run["N"], 1000, rtol=1e-9)


def test_stiff_kinetics_match_another_solver(engine):
    equations = {"a": "-0.04*a + 1e4*b*c", "b": "0.04*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"}
    times = np.geomspace(1e-3, 1e6, 10)
    run = Model(states={"a": 1, "b": 0, "c": 0}, equations=equations).simulate(times, engine=engine)

    def robertson(t, y):
        slow, fast = 0.04 * y[0] - 1e4 * y[1] * y[2], 3e7 * y[1] ** 2
        return -slow, slow - fast, fast

    exact = solve_ivp(robertson, (0, 1e6), [1, 0, 0], "BDF", times, rtol=1e-9, atol=1e-18)
    assert run.engine == engine
    np.testing.assert_allclose(run.values, exact.y.T, rtol=1e-6)


def two_cities_in_logarithms(model, times):
    """One of two equal cities, solved for log I, where no trough is hard."""
    p = model.parameters
    transmission = p["beta"] + p["gamma"] * p["alpha"]

    def rates(t, y):
        infections = transmission * y[0] * math.exp(min(y[1], 50))
        return p["b"] - p["d"] * y[0] - infections, transmission * y[0] - p["d"] - p["theta"]

    start = [model.states["Sa"], math.log(model.states["Ia"])]
    solution = solve_ivp(rates, (0, times[-1]), start, "DOP853", times, rtol=1e-12, atol=1e-12)
    return np.exp(solution.y[1])


@pytest.mark.parametrize(("births", "depth"), [(28.56, 1e-4), (2.5, 1e-70)])
def test_a_trough_and_the_wave_after_it_are_right(engine, births, depth):
    model = hivlib.load("two_cities").with_values(b=births)
    times = np.linspace(0, 4000, 801)
    exact = two_cities_in_logarithms(model, times)
    assert exact.min() < depth < 1 < exact[exact.argmin() :].max()
    run = model.simulate(times, engine=engine)
    np.testing.assert_allclose(run["Ia"], exact, rtol=1e-4)
    # Nor does it matter that no output time falls in the trough.
    assert model.simulate([4000], engine=engine)["Ia"] == pytest.approx(exact[-1], rel=1e-4)


def test_a_trough_past_the_extinction_level_stays_at_zero(engine):
    run = (
        hivlib.load("two_cities")
        .with_values(b=0.9)
        .simulate(np.linspace(0, 3e4, 301), engine=engine)
    )
    assert run.values.min() == 0
    assert not run["Ia"][20:].any()
    shortfall = 0.9 / 0.00021 - run["Sa"]
    assert shortfall[-1] == pytest.approx(shortfall[100] * math.exp(-0.00021 * 2e4), rel=1e-4)


def test_no_infection_appears_from_nowhere(engine):
    model = hivlib.load("two_cities").with_values(Ia=0, Ib=0, Aa=50, Sa=1e5)
    assert not model.simulate(np.linspace(0, 3e4, 31), engine=engine)["Ia + Ib"].any()


def test_a_population_may_die_out(engine):
    equations = {"S": "-S*I/(S + I) - S", "I": "S*I/(S + I) - I"}
    run = Model(states={"S": 9, "I": 1}, equations=equations).simulate([100, 1000], engine=engine)
    assert run["S + I"] == pytest.approx([10 * math.exp(-100), 0], rel=1e-5, abs=0)


def test_a_small_difference_of_large_numbers_does_not_stall_the_solver(engine):
    equations = {"E": "0.5*(1000 - E - I)*I/1000 - 0.2*E", "I": "0.2*E"}
    run = Model(states={"E": 1, "I": 1}, equations=equations).simulate([1000], engine=engine)
    assert run.values[0] == pytest.approx([0, 1000], rel=1e-8, abs=0)


def test_a_threshold_may_switch_on_an_empty_state(engine):
    equations = {"x": "1", "y": "piecewise(1, x > 50, 0) - y^2"}
    run = Model(states={"x": 0, "y": 0}, equations=equations).simulate([49, 51], engine=engine)
    assert run["y"] == pytest.approx([0, math.tanh(1)], abs=1e-7)


# A rate, and its integral from 0 to 1000.
FORCINGS = {
    "t > 400": 600,
    "step(t - 999.999)": 0.001,
    "500 < t < 500.0001": 0.0001,
    "piecewise(3, t < 1e-6, 0, t < 700, 2, t < 700.01, 0)": 0.020003,
    "t > 300 and not t > 300.5 or t == 7": 0.5,
    "mod(t, 7) < 0.01": 1.43,
    "floor(t/300)": 1200,
    "ceil(t/300)": 2200,
    "sin(2*pi*t/100) > 0": 500,
    "sin(2*pi*t/100) > 0.999999": 1000 * math.acos(0.999999) / math.pi,
    "abs(t - 123) < 0.001": 0.002,
    "(t - 123)^2 < 1e-6": 0.002,
    "t^2 - 246*t + 15128.99 < 0": 0.2,
    "(t - 600)*(t - 600.001) < 0": 0.001,
    "max(0, 1 - 100*abs(t - 321))": 0.01,
    "max(0, min(t - 20, 20.02 - t))": 1e-4,
    "exp(-((t - 777)/0.001)^2)": 0.001 * math.sqrt(math.pi),
    "exp(-((mod(t, 100) - 33)/0.01)^2)": 0.1 * math.sqrt(math.pi),
    "exp(-1e4*(1 - cos(2*pi*(t - 9)/500)))": 1000 / math.sqrt(2e4 * math.pi) * (1 + 1 / 8e4),
    "tanh(1e3*(t - 40)) - tanh(1e3*(t - 40.05))": 0.1,
    "1/(1 + (1e3*(t - 500))^2)": 2e-3 * math.atan(5e5),
    "piecewise((t - 80)*exp(-100*(t - 80)), t > 80, 0)": 1e-4,
    "piecewise(sqrt(t - 991), t > 991, 0)": 18,
    "piecewise(sqrt(0.3 - t/10), t < 3, 0)": 20 / 3 * 0.3**1.5,
    "1/(1 + exp(-50*(t - 900)))": 100,
    "1 + tanh((t - 600)/10)": 800,
    "1/(1 + (2/t)^2)": 1000 - 2 * math.atan(500),
}


@pytest.mark.parametrize("rate", FORCINGS)
def test_no_step_or_pulse_is_jumped_over(rate):
    run = single(rate).simulate([0, 1000], engine="scipy")
    assert run["x"][-1] == pytest.approx(FORCINGS[rate], rel=1e-6)


def test_pulses_follow_their_parameters_and_act_on_states(engine):
    model = single("-x*(k*(t0 < t < t0 + w) + exp(-((t - 2*t0)/w)^2))", 1, k=100, t0=1, w=0.01)
    for start in (1, 1234.5):
        times = [start, start + 0.005, start + 0.01, 2 * start, 1e4]
        run = model.with_values(t0=start).simulate(times, engine=engine)
        half = 0.005 * math.sqrt(math.pi)
        assert run.engine == engine
        assert -np.log(run["x"]) == pytest.approx([0, 0.5, 1, 1 + half, 1 + 2 * half], abs=1e-6)


def test_seasonal_forcing_matches_quadrature(engine):
    run = single("x*(sin(t)^3 + cos(3*t)/(1 + t))", 1).simulate([40], engine=engine)
    exponent = quad(lambda t: math.sin(t) ** 3 + math.cos(3 * t) / (1 + t), 0, 40, limit=200)[0]
    assert run["x"] == pytest.approx(math.exp(exponent), rel=1e-6)


@pytest.mark.parametrize("rate", ["sin(1e9*t)", "mod(t, 1e-9) < 5e-10", "floor(1/t)"])
def test_endless_switching_is_refused(rate):
    with pytest.raises(SolveError, match="limit of 100,000 times"):
        single(rate).simulate([10])


@pytest.mark.parametrize(
    ("rate", "cause", "time"),
    [
        ("x^2", "diverge", 1),
        ("x", "diverge", math.log(1e300)),
        ("exp(x)", "diverge", 1 / math.e),
        ("-1/x", "diverge", 0.5),
        ("sqrt(3 - t)", "NaN", 3),
        ("log(x - 1)", "NaN", 0),
        ("1/k", "divides by zero", 0),
        ("1/(5 - t)", "diverge|by zero", 5),
        ("piecewise(-1, x > 0.5, 1)", "condition on the states", 0.5),
    ],
)
def test_failure_raises_with_the_time(engine, rate, cause, time):
    with pytest.raises(SolveError, match=cause) as caught:
        single(rate, 1, k=0).simulate(np.linspace(0, 1000, 5), engine=engine)
    assert float(re.search(r"at t = ([-+.e0-9]+)", str(caught.value))[1]) == pytest.approx(
        time, rel=0.01
    )


def test_endless_oscillation_is_stopped(engine, monkeypatch):
    monkeypatch.setattr(lsoda, "MAX_EVALUATIONS", 20_000)
    model = Model(states={"x": 1, "y": 1}, equations={"x": "1e6*y", "y": "-1e6*x"})
    with pytest.raises(SolveError, match="limit of 20,000 evaluations"):
        model.simulate([1e6], engine=engine)


def test_nothing_after_the_last_time_matters(engine):
    assert single("x^2", 1).simulate([0.999], engine=engine)["x"] == pytest.approx(1000, rel=1e-4)


def test_the_initial_state_is_at_zero_whatever_the_times(engine):
    model = single("-x*(t > 2)", 3)
    run = model.simulate([2, 2, 3, 3], engine=engine)
    assert run["x"] == pytest.approx([3, 3, 3 / math.e, 3 / math.e], rel=1e-7)
    assert model.simulate([0, 0], engine=engine).values.tolist() == [[3], [3]]
    assert model.simulate([0, 0, 1e-100], engine=engine)["x"] == pytest.approx([3, 3, 3])


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ([], "from 1 to"),
        (100, "linspace"),
        (range(10**12), "limit"),
        ([0, 2, 1], "1 follows 2"),
        ([0, math.nan], "NaN"),
        ([0, math.inf], "infinite"),
        ([-1, 1], "negative"),
        ([0, 1e-200], "limit of 1e-100"),
        ([[0, 1]], "flat sequence"),
        ([0, [1, 2]], "flat sequence"),
        ("012", "flat sequence"),
        ([0, 1j], "real numbers"),
    ],
)
def test_bad_times_are_refused(times, message):
    with pytest.raises(InputError, match=message):
        SIR.simulate(times)


@pytest.mark.parametrize(
    "options", [{"engine": "fats"}, {"rtol": 0}, {"rtol": math.nan}, {"atol": -1}, {"atol": "1"}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        SIR.simulate([1], **options)


def test_tolerances_take_effect(engine):
    def error(**options):
        return abs(single("-x", 1).simulate([5], engine=engine, **options)["x"][0] - math.exp(-5))

    assert error(rtol=1e-12, atol=1e-20) < 1e-11 < 1e-8 < min(error(rtol=1e-3), error(atol=1e-4))


def test_the_environment_sets_the_default_engine_only(monkeypatch):
    pytest.importorskip("pydiffsol")
    monkeypatch.delenv("HIVLIB_ENGINE", raising=False)
    assert SIR.simulate([1]).engine == "fast"
    monkeypatch.setenv("HIVLIB_ENGINE", "scipy")
    assert (SIR.simulate([1]).engine, SIR.simulate([1], engine="fast").engine) == ("scipy", "fast")
    monkeypatch.setenv("HIVLIB_ENGINE", "quick")
    with pytest.raises(InputError, match="HIVLIB_ENGINE"):
        SIR.simulate([1])


def test_without_the_extra_scipy_is_used_and_fast_names_its_install_command(monkeypatch):
    monkeypatch.delenv("HIVLIB_ENGINE", raising=False)
    monkeypatch.setitem(sys.modules, "pydiffsol", None)
    assert SIR.simulate([1]).engine == "scipy"
    with pytest.raises(MissingExtraError, match=r"\[fast\]"):
        SIR.simulate([1], engine="fast")


def test_a_stiff_chain_of_many_patches_matches_the_matrix_exponential():
    count = 150
    rates = np.geomspace(0.01, 1e4, count)
    generator = np.zeros((count, count))
    flows = []
    for i in range(count):
        for j in ((i - 1) % count, (i + 1) % count):
            flows.append(Flow(source=f"x{i}", target=f"x{j}", rate=f"k{i}*x{i}"))
            generator[[j, i], i] += rates[i], -rates[i]
    model = Model(
        states={f"x{i}": i % 7 for i in range(count)},
        parameters={f"k{i}": rate for i, rate in enumerate(rates)},
        flows=flows,
    )
    solver = lsoda.compiled(model.system)
    assert solver.band and solver.arrays.pays
    exact = expm(50 * generator) @ list(model.states.values())
    np.testing.assert_allclose(model.simulate([50]).values[0], exact, rtol=1e-6)


def test_a_large_model_is_forced_and_fails_like_a_small_one():
    states = {f"x{i}": 1 + i for i in range(120)}
    model = Model(
        states=states,
        equations={x: f"-{x}*t*(t > 1)*(9 - t)^k" for x in states},
        parameters={"k": 0},
    )
    assert lsoda.compiled(model.system).arrays.pays
    expected = np.arange(1, 121) * math.exp(-4)
    np.testing.assert_allclose(model.simulate([3]).values[0], expected, rtol=1e-6)
    with pytest.raises(SolveError, match=r"NaN\) at t = 9"):
        model.with_values(k=0.5).simulate([10])


def test_a_run_gives_states_definitions_and_expressions():
    run = SIR.simulate([0, 10, 20], engine="scipy")
    S, I, R = run.values.T
    np.testing.assert_allclose(run["beta*S*I/N + t"], 0.3 * S * I / (S + I + R) + [0, 10, 20])
    assert run["gamma"].tolist() == [0.1] * 3
    run["I"][:] = 0
    assert run["I"][0] == 10
    with pytest.raises(InputError, match="did you mean 'I'"):
        run["i"]
    with pytest.raises(InputError, match=r"use \.values"):
        list(run)
    rest = SIR.with_values(**run.final).simulate([5], engine="scipy")
    np.testing.assert_allclose(rest.values, SIR.simulate([25], engine="scipy").values, rtol=1e-7)


def test_csv_keeps_every_digit(tmp_path):
    run = SIR.simulate([0, 1 / 3], engine="scipy")
    text = run.to_csv(tmp_path / "run.csv")
    header, *rows = csv.reader(io.StringIO(text))
    assert header == ["t", "S", "I", "R"]
    assert np.array(rows, dtype=float).tolist() == np.c_[run.times, run.values].tolist()
    assert (tmp_path / "run.csv").read_text() == text


def test_a_run_shows_itself_and_its_name_stays_text():
    run = SIR.replace(name="<b>x</b>", time_unit="day").simulate([0, 5], engine="scipy")
    assert repr(run) == "<Run of <b>x</b>: S, I, R at 2 times from 0 to 5 (day)>"
    assert "<b>" not in run._repr_html_()
    assert "<td>990</td>" in run._repr_html_()
