"""The N-person solver against closed forms, an ODE solver and the sum over all pairs."""

import subprocess
import sys
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.distance import cdist
from scipy.stats import kstest, norm, sem
from tqdm import tqdm

from hivlib.errors import InputError
from hivlib.papers.sia.individuals import CLUSTERED, SCATTERED, individual_model
from hivlib.spatial import steps as spatial_steps
from hivlib.spatial.particles import GridForce, exact_force, simulate_particles
from hivlib.spatial.population import Group, bump, ramp

MODEL = individual_model()
NARROW = individual_model(radius=0.002)
simulate = partial(simulate_particles, rng=0, progress=False)


def slope(u):
    return 0.12 * u * (u**2 - 1) - 0.01 * np.pi * np.cos(np.pi * u / 2)


def test_exact_force_is_the_sum_in_equation_2():
    generator = np.random.default_rng(0)
    points, activity = generator.random((200, 2)), generator.random(200)
    contact = (
        1.2 * 3 / (np.pi * 0.15**2) * np.maximum(1 - cdist(points, points) ** 2 / 0.15**2, 0) ** 2
    )
    expected = (contact - np.diag(np.diag(contact))) @ activity / 200
    assert exact_force(MODEL, points.T[:, None], activity[None])[0] == pytest.approx(expected)


@pytest.mark.parametrize("boundary", ["reflecting", "periodic"])
@pytest.mark.parametrize(("size", "radius"), [((1, 1), 0.15), ((2, 0.7), 0.2), ((1, 1), 3.0)])
def test_grid_force_matches_the_exact_sum(boundary, size, radius):
    model = individual_model(radius=radius, size=size, boundary=boundary)
    generator = np.random.default_rng(1)
    positions = generator.random((2, 2, 800)) ** 2 * np.reshape(size, (2, 1, 1))  # uneven
    positions[:, 0, 0], positions[:, 0, 1] = 0, size
    activity = generator.random((2, 800))
    exact = exact_force(model, positions, activity)
    grid = GridForce(model, 2)(positions, activity)
    assert np.abs(grid - exact).max() < 0.02 * exact.max()
    assert grid.mean() == pytest.approx(exact.mean(), rel=0.01)


@pytest.mark.parametrize(("boundary", "felt"), [("reflecting", False), ("periodic", True)])
def test_contact_crosses_an_edge_only_when_periodic_and_is_never_with_oneself(boundary, felt):
    model = individual_model(boundary=boundary)
    positions = np.array([[[0.013, 0.98]], [[0.507, 0.5]]])
    own, other = GridForce(model, 1)(positions, np.array([[1.0, 0.0]]))[0]
    assert own < 1e-12
    assert (other > 1e-12) == felt


def test_people_who_stand_still_follow_the_ode_system():
    model = individual_model(sigma=0, radius=0.4)
    start = [Group(0.8, (-1, -0.5)), Group(0.2, (-0.2, 0.3))]
    times = np.arange(0, 41, 4.0)
    run = simulate(model, start, times, 30, step=0.025, forces="exact", keep=True)
    contact = model.contact(cdist(run.positions[0, 0], run.positions[0, 0])) * (1 - np.eye(30))
    solved = solve_ivp(
        lambda t, u: -slope(u) + model.psi(u) * (contact @ model.xi(u)) / 30,
        (0, 40),
        run.health[0, 0],
        t_eval=times,
        rtol=1e-8,
        atol=1e-10,
    )
    assert run["S"][0, -1] < 0.3
    assert np.abs(run.health[0] - solved.y.T).max() < 1e-3


@pytest.mark.parametrize("force", [0.02, 0.035, 0.2, 5.0])
@pytest.mark.parametrize(("step", "model"), [(1.0, MODEL), (0.1, MODEL), (0.25, NARROW)])
def test_a_constant_force_is_integrated_accurately_at_any_step(force, step, model):
    health = np.array([-1.0])
    for _ in range(round(24 / step)):
        health = spatial_steps.health_flow(model, step)(health, np.array([force]))
    solved = solve_ivp(
        lambda t, u: force * MODEL.psi(u) - slope(u),
        (0, 24),
        [-1.0],
        "LSODA",
        rtol=1e-10,
        atol=1e-12,
    )
    assert health[0] == pytest.approx(solved.y[0, -1], abs=1e-3)


@pytest.mark.parametrize("boundary", ["reflecting", "periodic"])
def test_positions_follow_the_method_of_images(boundary):
    model = individual_model(size=(1, 2), boundary=boundary)
    run = simulate(model, [Group(1, -1, x=0.1, y=1.8)], [3.0], 5000, keep=True)
    spread = np.sqrt(2 * 0.01 * 3)
    for axis, (origin, side) in enumerate([(0.1, 1), (1.8, 2)]):
        shifts = side * np.arange(-4, 5)
        mirrored = np.concatenate([2 * shifts + origin, 2 * shifts - origin])
        images = (shifts + origin if boundary == "periodic" else mirrored)[:, None]

        def below(x, images=images):
            return (norm.cdf(x, images, spread) - norm.cdf(0, images, spread)).sum(axis=0)

        assert kstest(run.positions[0, 0, :, axis], below).pvalue > 0.01


@pytest.mark.parametrize("people", [106, 515])
def test_halving_the_step_changes_less_than_the_sampling_error(people):
    """The mean years spent susceptible, against the standard error of their difference."""
    full, half = (
        simulate(MODEL, SCATTERED, np.arange(45.0), people, replicates=16, step=step)["S"].sum(1)
        for step in (0.25, 0.125)
    )
    assert abs(full.mean() - half.mean()) < 2 * np.hypot(sem(full), sem(half))


def test_a_psi_that_vanishes_at_u_star_infects_nobody():
    model = replace(MODEL, psi=ramp(MODEL.u_star, MODEL.u_star - 0.1))
    run = simulate(model, [Group(0.5, -1), Group(0.5, 1)], [0, 400], 200, step=1, keep=True)
    assert run.health[0, -1, :100] == pytest.approx(MODEL.u_star)
    assert run["S"].tolist() == [[0.5, 0.5]]


def test_a_seed_repeats_a_run_in_another_process():
    script = (
        "from hivlib.papers.sia.individuals import CLUSTERED, individual_model\n"
        "from hivlib.spatial.particles import simulate_particles\n"
        "run = simulate_particles(individual_model(), CLUSTERED, [5], 200, rng=7, keep=True)\n"
        "print(run.health.tobytes().hex())"
    )
    other = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    same, different = (simulate(MODEL, CLUSTERED, [5], 200, rng=s, keep=True) for s in (7, 8))
    assert same.health.tobytes().hex() == other.stdout.strip()
    assert not np.array_equal(same.health, different.health)
    generator = np.random.default_rng(7)
    assert np.array_equal(
        simulate(MODEL, CLUSTERED, [5], 200, rng=generator).fractions, same.fractions
    )


def test_the_solvers_do_not_wait_for_matplotlib():
    script = "import sys, hivlib.spatial; sys.exit('matplotlib' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_start_has_the_stated_groups():
    run = simulate(MODEL, CLUSTERED, [0], 200, replicates=3, keep=True)
    assert run.fractions.tolist() == [[[0.95, 0.05, 0]]] * 3
    assert run.positions[run.health > 0].max() <= 0.25 < run.positions.max()
    assert repr(run) == "<ParticleRun: S = 0.950, I = 0.050, A = 0.000 at t = 0>"


@pytest.mark.parametrize("progress", [True, False, None])
def test_a_redirected_stream_shows_progress_only_if_asked(progress, monkeypatch, capsys):
    monkeypatch.setattr(spatial_steps, "tqdm", lambda **given: tqdm(**given | {"delay": 0}))
    simulate(MODEL, CLUSTERED, [1], 50, progress=progress)
    assert ("50 people" in capsys.readouterr().err) == bool(progress)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sigma": -1}, "sigma cannot be negative"),
        ({"sigma": np.nan}, "sigma is NaN"),
        ({"sigma": 1e300}, "too small"),
        ({"radius": 0}, "radius"),
        ({"u_bar": -0.5}, "u_star < u_bar"),
        ({"size": (1, 0)}, "sides"),
        ({"size": 1}, "pair"),
        ({"boundary": "open"}, "'reflecting' or 'periodic'"),
        ({"psi": lambda u: u < 0}, "psi jumps near"),
        ({"psi": lambda u: 1 if u < 0 else 0}, "psi must be a function from an array"),
        ({"xi": lambda u: u}, "xi must be finite and non-negative"),
        ({"kernel": 3}, "kernel must be a function"),
        ({"kernel": lambda r: np.where(r > 0, 1, np.inf)}, "kernel must be finite"),
        ({"theta": 0.1}, "two wells"),
        ({"strength": -1}, "strength"),
        ({"width": 0}, "width"),
        ({"kernal": bump(0.1)}, "did you mean 'kernel'"),
    ],
)
def test_a_bad_model_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        individual_model(**change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"people": 0}, "people"),
        ({"people": 10.5}, "whole number"),
        ({"people": 10**6, "replicates": 100}, "at most 10,000,000"),
        ({"people": 6000, "forces": "exact"}, "at most 5,000"),
        ({"people": 10**6, "times": range(100), "keep": True}, "would hold"),
        ({"forces": "tree"}, "'grid' or 'exact'"),
        ({"times": [2, 1]}, "increasing"),
        ({"times": [-1]}, "below 0"),
        ({"times": []}, "times"),
        ({"times": "soon"}, "times must be a flat sequence of real numbers"),
        ({"times": [1e300]}, "steps are needed"),
        ({"step": 0}, "step must be positive"),
        ({"model": individual_model(strength=1e300)}, "changes too fast"),
        ({"rng": -1}, "rng"),
        ({"start": [Group(0.5, 0)]}, "add up to 1"),
        ({"start": [Group(1, 2)]}, "health must lie within"),
        ({"start": [Group(1, None)]}, "health must be a pair"),
        ({"start": [Group(1, 0, x=(0.5, 0.2))]}, "low end first"),
        ({"start": Group(1, 0)}, "list of Group"),
        ({"model": individual_model(radius=1e-5)}, "force grids"),
    ],
)
def test_a_bad_run_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        simulate(**{"model": MODEL, "start": CLUSTERED, "times": [1], "people": 10} | change)
