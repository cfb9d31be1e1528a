"""The SIA paper's ledger and the helpers behind it."""

import numpy as np
import pytest
import sympy

import hivlib
from hivlib.claims import judge
from hivlib.papers.sia import individual_claims, kinetic_claims
from hivlib.papers.sia.individuals import barrier, euler_years, individual_model
from hivlib.papers.sia.limit import Convergence, best_compartments
from hivlib.simulation.particles import ParticleRun
from hivlib.simulation.spatial import SpatialRun

MODEL = individual_model()


def test_the_top_and_the_barrier_agree_with_sympy():
    u = sympy.Symbol("u")
    slope = (0.03 * (u**2 - 1) ** 2 + 0.02 * (1 - sympy.sin(sympy.pi * u / 2))).diff(u)
    assert MODEL.u_star == pytest.approx(float(sympy.nsolve(slope, -0.2)), abs=1e-12)
    steepest = sympy.nsolve(slope.diff(u), -0.6)
    assert barrier(MODEL) == pytest.approx(float(slope.subs(u, steepest)), rel=1e-6)
    assert individual_model(theta=0).u_star == pytest.approx(0, abs=1e-12)


def test_a_ramp_converges_with_the_step_and_a_jump_does_not():
    ramp = [euler_years(MODEL, MODEL.psi, step) for step in (0.1, 0.01)]
    jump = [euler_years(MODEL, lambda u: u < MODEL.u_star, step) for step in (0.1, 0.01)]
    assert ramp[0] == pytest.approx(ramp[1], abs=0.2)
    assert jump[1] > 1.5 * jump[0]


def test_the_derived_kinetic_equation_is_the_fokker_planck_equation():
    expected = hivlib.expressions.parse("sigma*f_xx + f_u*(H_u - psi*F) + f*(H_uu - psi_u*F)")
    assert sympy.expand(kinetic_claims.density_rate() - expected) == 0


def test_pace_tells_curves_apart():
    years = np.arange(101.0)
    assert individual_claims.pace(np.tanh((years - 50) / 5)) == "slow, fast, slow"
    assert individual_claims.pace(np.exp(-years / 10)) == "fast, fast, slow"
    assert individual_claims.pace(years) == "fast, fast, fast"


def test_figure_3_does_not_depend_on_the_seed(monkeypatch):
    monkeypatch.setattr(individual_claims, "SEED", 4)
    ledger = judge("sia", individual_claims.IndividualClaims().figure_3())
    assert [entry.verdict for entry in ledger] == ["reconstructed"] * 5


def test_the_equations_are_checked_against_the_simulated_motion():
    claims = individual_claims.IndividualClaims()
    claims.model = individual_model(sigma=0.012)
    assert judge("sia", [claims.system("eq. 3")])[0].verdict == "differs"


def test_convergence_recovers_a_known_law():
    times, zero = np.arange(3.0), np.zeros((3, 3))
    crowds = [ParticleRun(MODEL, times, zero + 2 / np.sqrt(n), n, None, None) for n in (1e2, 1e4)]
    densities = {n: SpatialRun(MODEL, times, zero + error) for n, error in {8: 0.03, 16: 0}.items()}
    study = Convergence(crowds, densities)
    assert study.fit() == pytest.approx((-0.5, 2))
    assert study.grid_error(16) == pytest.approx(0.01)
    assert study.crossover(16) == pytest.approx(40_000)


def test_the_fit_recovers_the_rates_of_a_compartment_run():
    model, times = hivlib.load("sia"), np.arange(40.0)
    run = model.with_values(beta=0.5, omega=0.5, gamma=0.1, S=0.95, I=0.05).simulate(times)
    fitted = best_compartments(model, SpatialRun(MODEL, times, run.values))
    assert dict(fitted.parameters) == pytest.approx({"beta": 0.5, "omega": 0.5, "gamma": 0.1}, 1e-3)
