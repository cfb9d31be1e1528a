import hashlib
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
import sympy
from models import backward, build, closed_sir, seir, sir_births, vector_host

import hivlib
from hivlib import NoClosedFormError, SolveError, analysis
from hivlib.analysis import equilibria as module
from hivlib.analysis import search
from hivlib.analysis.time_limit import within
from hivlib.model.numeric import evaluate


@pytest.fixture(params=["exact", "search"])
def method(request, monkeypatch):
    """Each test runs by algebra and again by numerical search."""
    if request.param == "search":
        monkeypatch.setattr(module, "MAX_EXACT_STATES", 0)
    return request.param


def test_two_endemic_states_below_the_threshold(method):
    # With S = 100 - I, the endemic condition is (beta*(100 - I) - mu)*(1 + k*I) = r.
    low, high = sorted(np.roots(np.polysub(np.polymul([-0.002, 0.19], [0.2, 1]), [0.3])))
    points = backward.equilibria()
    assert backward.r0() < 1
    assert [point["I"] for point in points] == pytest.approx([0, low, high], rel=1e-9)
    assert [point.stability for point in points] == ["stable", "unstable", "stable"]
    assert points.endemic is points[2]
    assert points.complete == (method == "exact")


def test_a_conserved_total_comes_from_the_initial_state(method):
    free, endemic = sir_births.with_values(S=1990).equilibria()
    assert free.state == pytest.approx({"S": 2000, "I": 0, "R": 0})
    assert endemic["S"] == pytest.approx(2000 * 0.11 / 0.3)
    assert endemic["I"] == pytest.approx(2000 * 0.01 * (1 / 0.11 - 1 / 0.3))
    assert (endemic.stability, endemic.stability_at_fixed_totals) == ("non-hyperbolic", "stable")
    assert (endemic.eigenvalues == 0).sum() == 1 and "family" in endemic.note


def test_a_line_of_equilibria_is_reported_once(method):
    (point,) = closed_sir.equilibria()
    assert point.state == pytest.approx({"S": 1000, "I": 0, "R": 0})
    assert "line of equilibria" in point.note


def test_below_the_threshold_there_is_no_endemic_state(method):
    points = seir.with_values(beta=1e-5).equilibria()
    assert [(point.kind, point.stability) for point in points] == [("disease-free", "stable")]
    with pytest.raises(SolveError, match="no endemic"):
        _ = points.endemic


def test_boundary_equilibria_of_competing_strains(method):
    model = build(
        "> S: S*(1 - S); S > I: 4*S*I; S > J: 2*S*J; I >: I; J >: J",
        "I J",
        {"S": 1, "I": 1, "J": 1},
    )
    found = sorted(tuple(point.state.values()) for point in model.equilibria())
    expected = [(0, 0, 0), (1 / 4, 3 / 16, 0), (1 / 2, 0, 1 / 4), (1, 0, 0)]
    assert np.array(found) == pytest.approx(np.array(expected))
    assert model.equilibria().disease_free["S"] == pytest.approx(1)


def test_a_vector_and_its_host(method):
    r0_squared = 0.3**2 * 0.5 * 0.4 * 5 / (0.05 * 0.1)
    prevalence = (r0_squared - 1) / (r0_squared + 0.3 * 0.4 / 0.1)  # Ross and Macdonald
    assert vector_host.equilibria().endemic["Ih"] == pytest.approx(1000 * prevalence)


def test_exactly_at_the_threshold():
    (point,) = build(
        "> S: 1; S >: 0.1*S; S > I: 0.03*S*I; I >: 0.3*I", "I", {"S": 1, "I": 1}
    ).equilibria()
    assert point.stability == "non-hyperbolic"
    assert point.eigenvalues == pytest.approx([0, -0.1])


def test_rates_that_are_not_rational():
    model = build("> S: 1; S >: S/10; S > I: S*I*exp(-I); I >: I", "I", {"S": 1, "I": 1})
    _, endemic = points = model.equilibria()
    assert endemic["S"] == pytest.approx(np.exp(endemic["I"]))
    assert endemic["S"] / 10 + endemic["I"] == pytest.approx(1)
    assert "numerical search" in points.note


@pytest.mark.parametrize("key", hivlib.papers.KEYS)
def test_algebra_and_search_agree_on_the_papers(key, monkeypatch):
    exact = hivlib.load(key).equilibria()
    monkeypatch.setattr(module, "MAX_EXACT_STATES", 0)
    searched = hivlib.load(key).equilibria()
    assert exact.complete and len(exact) == len(searched) == 2
    for one, other in zip(exact, searched, strict=True):
        assert one.state == pytest.approx(other.state, rel=1e-8)


@pytest.mark.parametrize("beta", [0.0002, 0.001])
def test_a_running_count_changes_no_equilibrium(method, beta):
    model = seir.with_values(beta=beta)
    flows = [*model.flows, {"target": "C", "rate": "beta*S*I"}]
    counting = model.replace(flows=flows, states={"C": 7, **model.states})
    for plain, point in zip(model.equilibria(), counting.equilibria(), strict=True):
        assert point.state == pytest.approx({"C": 0, **plain.state})
        assert point.stability == plain.stability


def test_an_absorbing_class_that_infects_nobody_is_not_endemic(method):
    model = build(
        "S > E: 0.0004*S*I; E > I: E/10; E > A: E/10; I > R: I/10",
        "E I A",
        {"S": 990, "E": 0, "I": 10, "A": 0, "R": 0},
    )
    (point,) = model.equilibria()
    assert (point.kind, point.stability) == ("disease-free", "unstable")
    assert point["S"] == pytest.approx(1000)


def test_contact_that_falls_with_a_count_of_cases():
    equations = {"S": "-new", "I": "new - I/10", "C": "I/10", "R": "I/10"}
    model = hivlib.Model(
        states={"S": 1e9, "I": 10, "C": 20, "R": 0},
        definitions={"new": "0.3*exp(-0.0003*C)*S*I/(S + I + R)"},
        equations=equations,
        infected=["I"],
    )
    assert model.r0() == pytest.approx(3)
    assert model.equilibria().disease_free.eigenvalues[0] == pytest.approx(0.2)


@pytest.mark.parametrize("power", ["n", "0.5"])
def test_a_fractional_power_of_prevalence_leaves_a_derivative(power):
    arrows = f"> S: 1; S >: S; S > I: 3*exp(-(I + A)^{power})*S*I; I > A: I; A >: 2*A"
    model = build(arrows, "I A", {"S": 1, "I": 1, "A": 0}, n=0.5)
    assert model.r0() == pytest.approx(3) and model.r0_formula() == 3
    assert model.equilibria().disease_free.eigenvalues == pytest.approx([2, -1, -2])


def test_one_very_fast_rate_does_not_hide_the_slow_ones():
    sita = hivlib.load("sita")
    slower, model = sita.with_values(theta=1e5), sita.with_values(theta=1e12)
    assert model.r0() == pytest.approx(slower.r0(), rel=1e-4)
    points = [each.equilibria().disease_free for each in (slower, model)]
    assert points[1].eigenvalues[:3] == pytest.approx(points[0].eigenvalues[:3], rel=1e-3)
    assert points[1].stability == "stable"


def test_a_formula_where_many_groups_share_one_incidence():
    force = "S*(b1*I1 + b2*I2 + b3*I3 + b4*I4)/(S + I1 + I2 + I3 + I4)"
    arrows = "".join(f"; S > I{k}: p{k}*{force}; I{k} >: (mu + n{k})*I{k}" for k in "1234")
    values = {f"{letter}{k}": k / 5 for letter in "bpn" for k in (1, 2, 3, 4)}
    states = {"S": 1} | {f"I{k}": 1 for k in "1234"}
    model = build(f"> S: 1; S >: mu*S{arrows}", "I1 I2 I3 I4", states, mu=0.1, **values)
    _, endemic = analysis.equilibrium_formulas(model)
    sizes = {name: evaluate(formula, model.values) for name, formula in endemic.items()}
    assert sizes["S"] / sum(sizes.values()) == pytest.approx(1 / model.r0())


def test_formulas_of_equilibria():
    b, beta, sigma, gamma, mu = sympy.symbols("b beta sigma gamma mu")
    free, endemic = analysis.equilibrium_formulas(seir)
    assert free == {"S": b / mu, "E": 0, "I": 0, "R": 0}
    assert sympy.cancel(endemic["S"] - (sigma + mu) * (gamma + mu) / (beta * sigma)) == 0
    assert all(sympy.cancel(rate.subs(endemic)) == 0 for rate in seir.equations.values())


def test_conserved_totals():
    assert analysis.conserved_totals(sir_births) == [sum(sympy.symbols("S I R"))]
    assert analysis.conserved_totals(seir) == []
    leaking = build("S > I: S*I; I > S: I; I >: 1e-9*I", "I", {"S": 1, "I": 1})
    assert analysis.conserved_totals(leaking) == []


@pytest.mark.parametrize("size", [1, 2, 3, 4, 5])
def test_routh_hurwitz_agrees_with_eigenvalues(size):
    rng, seen = np.random.default_rng(size), set()
    for _ in range(30):
        matrix = rng.integers(-4, 5, (size, size)) - rng.integers(0, 8) * np.eye(size, dtype=int)
        polynomial = analysis.characteristic_polynomial(sympy.Matrix(matrix))
        assert np.array(polynomial.all_coeffs(), float) == pytest.approx(np.poly(matrix), abs=1e-6)
        is_stable = np.linalg.eigvals(matrix).real.max() < -1e-6
        assert all(condition > 0 for condition in analysis.routh_hurwitz(polynomial)) == is_stable
        seen.add(is_stable)
    assert seen == {True, False}


def test_a_parameter_named_lambda_is_not_the_eigenvalue():
    rate = sympy.Symbol("lambda")
    assert analysis.characteristic_polynomial(sympy.Matrix([[-rate]])).all_coeffs() == [1, rate]


def test_endless_work_is_stopped():
    def endless():
        while True:
            try:
                sum(range(100))
            except Exception:  # as SymPy does in places
                continue

    with pytest.raises(NoClosedFormError, match="limit"):
        within(0.1, "it", lambda: within(60, "the inner part", endless))
    assert within(1, "it", lambda: 3) == 3


@pytest.mark.skipif(not hasattr(time, "pthread_getcpuclockid"), reason="no clock for a thread")
def test_the_limit_does_not_count_other_threads():
    def busy():
        while time.thread_time() < 0.4:
            hashlib.sha256(bytes(100_000))

    other = threading.Thread(target=busy)
    other.start()
    assert within(0.1, "it", lambda: other.join() or 3) == 3


def test_the_limit_does_not_hang_a_profiler():
    script = """import cProfile
from hivlib.analysis.time_limit import within
from hivlib.model.numeric import evaluate
cProfile.run("within(9, '', int); (lambda: 0)()")"""
    assert subprocess.run([sys.executable, "-c", script], timeout=120, check=False).returncode == 0


def test_limits_still_work_after_an_interruption_kept_their_lock():
    """Python 3.14 can do that at any moment. Here it is done on purpose, for every version."""
    script = """import pytest
from hivlib import NoClosedFormError
from hivlib.analysis.time_limit import _LOCK, within
within(9, "", _LOCK.acquire)
with pytest.raises(NoClosedFormError):
    within(0.005, "", lambda: all(True for _ in iter(int, 1)))"""
    assert subprocess.run([sys.executable, "-c", script], timeout=120, check=False).returncode == 0


def test_a_limit_that_fires_while_inner_ones_start_leaves_no_watcher():
    script = """import contextlib, threading
from hivlib import NoClosedFormError
from hivlib.analysis.time_limit import within
for _ in range(40):
    with contextlib.suppress(NoClosedFormError):
        within(0.005, "", lambda: all(within(600, "", str) == "" for _ in iter(int, 1)))
for thread in set(threading.enumerate()) - {threading.main_thread()}:
    thread.join()"""
    assert subprocess.run([sys.executable, "-c", script], timeout=120, check=False).returncode == 0


def test_endless_recursion_is_not_called_a_time_out():
    def endless():
        return endless()

    with pytest.raises(NoClosedFormError, match="nested too deeply"):
        within(60, "it", endless)


def ring_of_towns(count):
    """Equal towns, each infecting the next. A town's AIDS cases alone are a set to rule out."""
    arrows = "".join(
        f"> S{k}: 1; S{k} > I{k}: beta*S{k}*(I{k} + I{(k + 1) % count}); I{k} > A{k}: I{k}/2;"
        f"S{k} >: S{k}/10; A{k} >: A{k};"
        for k in range(count)
    )
    states = {f"{letter}{k}": 1 for k in range(count) for letter in "SIA"}
    return build(arrows, " ".join(name for name in states if name[0] != "S"), states, beta=0.1)


def test_a_large_model_is_searched_only_where_it_can_rest(monkeypatch):
    searched, solve = [], search._Face.solve
    monkeypatch.setattr(
        search._Face, "solve", lambda face, starts: searched.append(face) or solve(face, starts)
    )
    free, endemic = ring_of_towns(12).equilibria()
    assert len(searched) == 2
    assert list(free.state.values()) == pytest.approx([10, 0, 0] * 12)
    assert list(endemic.state.values()) == pytest.approx([2.5, 1.5, 0.75] * 12)


def test_the_search_stops_at_its_limits(monkeypatch):
    with pytest.raises(SolveError, match="limited to 400 states"):
        ring_of_towns(134).equilibria()
    monkeypatch.setitem(module.SECONDS, "search for equilibria", 0)
    monkeypatch.setattr(search, "EFFORT", 10**6)
    with pytest.raises(SolveError, match="not found within the limit of 0 s; simulate"):
        ring_of_towns(40).equilibria()
