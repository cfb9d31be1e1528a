"""The two engines agree, and the fast one hands over what it cannot take."""

import re

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import hivlib
from hivlib import Flow, Model
from hivlib.model.numeric import compile_function
from hivlib.papers import KEYS
from hivlib.simulation.engines import diffsol, lsoda

pytest.importorskip("pydiffsol")


def assert_engines_agree(model, times):
    core, fast = (model.simulate(times, engine=engine) for engine in ("scipy", "fast"))
    assert (core.engine, fast.engine) == ("scipy", "fast")
    assert np.all(abs(core.values - fast.values) <= 1e-6 * np.ptp(core.values, axis=0))
    return core


def reference(model, times, **options):
    """The solution by another method, from SymPy's own code for the equations."""
    rates = compile_function(model.system.rhs, ("t", *model.states, *model.parameters), "math")
    parameters = model.parameters.values()
    start = list(model.states.values())
    return solve_ivp(
        lambda t, y: rates(t, *y, *parameters), (0, times[-1]), start, t_eval=times, **options
    ).y.T


@pytest.mark.parametrize("key", KEYS)
def test_engines_agree_on_each_paper_and_with_another_method(key):
    model = hivlib.load(key)
    times = np.linspace(0, model.until, 201)
    for title in model.scenarios:
        assert_engines_agree(model.scenario(title), times)
    run = assert_engines_agree(model, times)
    exact = reference(
        model, times, method="BDF" if key == "needles" else "DOP853", rtol=1e-10, atol=1e-16
    )
    assert np.all(abs(run.values - exact) <= 1e-6 * np.ptp(exact, axis=0))


RATES = [
    "{k}*{x}",
    "{k}*{x}*{y}/N",
    "{k}*{x}*{y}^2/(1 + {y}^2)",
    "{k}*{x}*exp(-{y}/N)*tanh({y}/9)",
    "{k}*min({x}, {y}, 20)",
    "{k}*{x}*log(1 + abs({y} - 7))/sqrt(N)",
    "{k}*{x}*(1 + sin(t/3))",
    "{k}*{x}*(t > 30*{k})",
    "{k}*{x}*(mod(t, 7) < 1)",
    "piecewise({k}*{x}, 5 < t < 12 or t > 25, {x}*{y}/N, t < 3, 0)",
]


def random_model(seed):
    rng = np.random.default_rng(seed)
    names = [f"X{i}" for i in range(rng.integers(3, 7))]
    flows = [Flow(target=names[0], rate=1)]
    for i, rate in enumerate(rng.permutation(RATES)[:7]):
        x, y, target = names[i % len(names)], rng.choice(names), names[(i + 1) % len(names)]
        flows.append(Flow(source=x, target=target, rate=rate.format(k=f"k{i}", x=x, y=y)))
    return Model(
        states={name: rng.uniform(1, 100) * (i != 1) for i, name in enumerate(names)},
        parameters={f"k{i}": 10 ** rng.uniform(-2, 0) for i in range(7)},
        definitions={"N": " + ".join(names)},
        flows=flows,
    )


@pytest.mark.parametrize("seed", range(8))
def test_engines_agree_on_random_models_with_steps_in_time(seed):
    model, times = random_model(seed), np.linspace(0, 30, 31)
    run = assert_engines_agree(model, times)
    exact = reference(model, times, method="RK45", rtol=1e-10, atol=1e-10, max_step=0.2)
    assert np.all(abs(run.values - exact) <= 1e-6 * np.ptp(exact, axis=0))


def test_every_function_on_the_list_compiles_and_is_right():
    rate = "1/(1 + x^2.5 + exp(-x) + log(1 + x) + sin(x)^2 + cos(x)^4 + tanh(x) + 2^x)"
    model = Model(states={"x": 1}, equations={"x": f"{rate} + min(x, 2)/9 - max(abs(x - 3), 1)/99"})
    called = re.findall(r"([a-z]+)\(", diffsol.Source(model.system).rates[0])
    assert set(called) == diffsol.FUNCTIONS
    assert_engines_agree(model, np.linspace(0, 20, 5))


@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        ("-tan(x)", np.arcsin(np.sin(1) * np.exp(-2))),
        ("tan(pi/2 - x)", np.arccos(np.cos(1) * np.exp(-2))),
        ("piecewise(1, x < 2, 3)", 5),
        ("floor(x)", 3 + 3 * 0.5 - 0.5 + 4 * (2 - 11 / 6)),
        ("1/cosh(x)", np.arcsinh(np.sinh(1) + 2)),
    ],
)
def test_what_the_fast_engine_cannot_take_falls_back(rate, expected):
    run = Model(states={"x": 1}, equations={"x": rate}).simulate([2], engine="fast")
    assert run.engine == "scipy"
    assert run["x"] == pytest.approx(expected, rel=1e-7)


def test_a_set_on_which_the_fast_engine_panics_does_not_stop_later_sets():
    model = Model(states={"x": 1}, parameters={"k": 2}, equations={"x": "log(k - t)"})
    runs = model.sweep({"k": [2, 4]}, [3], engine="fast", on_failure="ignore")
    assert runs.ok.tolist() == [False, True]
    assert runs["x"][1] == pytest.approx(4 * np.log(4) - 2, rel=1e-7)


def test_any_function_of_parameters_is_fine_for_the_fast_engine():
    model = Model(states={"x": 1}, parameters={"a": 1}, equations={"x": "-x*tan(a)*floor(a + 1.5)"})
    run = model.simulate([1], engine="fast")
    assert run.engine == "fast"
    assert run["x"] == pytest.approx(np.exp(-2 * np.tan(1)), rel=1e-7)


def test_names_never_reach_the_generated_code():
    names = ["y1", "y0", "c0", "time", "start", "u", "F", "lambda", "exp", "β"]
    model = Model(
        states=dict.fromkeys(names, 1), equations={n: f"-{i}*{n}" for i, n in enumerate(names, 1)}
    )
    run = assert_engines_agree(model, [0, 0.5])
    assert run.values[-1] == pytest.approx(np.exp(-0.5 * np.arange(1, 11)), rel=1e-7)


@pytest.mark.parametrize(("engine", "module"), [("scipy", lsoda), ("fast", diffsol)])
def test_with_values_never_recompiles(engine, module):
    model = hivlib.load("sita")
    model.simulate([1], engine=engine)
    before = module.compiled.cache_info().misses
    for changes in ({"theta": 0.5}, {"theta": 0}, {"I": 0, "S": 7}):
        assert model.with_values(**changes).simulate([2, 9], engine=engine).engine == engine
    assert module.compiled.cache_info().misses == before
