"""The SIA paper's ledger and the helpers behind it."""

import numpy as np
import pytest
import sympy
from scipy.spatial.distance import cdist

import hivlib
from hivlib.model.expressions import parse
from hivlib.papers.sia import derivation, quantities
from hivlib.papers.sia.individuals import barrier, euler_years, individual_model
from hivlib.papers.sia.limit import Convergence, best_compartments
from hivlib.spatial.particles import ParticleRun, simulate_particles
from hivlib.spatial.population import Group, SpatialRun, ramp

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
    assert derivation.density_rate() == parse("sigma*f_xx + D")


def test_the_chain_rule_gives_the_variance_of_brownian_motion():
    """For g = x², Itô's formula must give the known mean rate 2 sigma, and the noise 2 x dX."""
    square = {"g_x": parse("2*x"), "g_xx": 2, "g_u": 0}
    rate = derivation.chain_rule().subs(square)
    assert sympy.expand(rate - parse("2*sigma + 2*x*sqrt(2*sigma)*W_i")) == 0


def test_pace_tells_curves_apart():
    years = np.arange(101.0)
    assert quantities.pace(np.tanh((years - 50) / 5)) == "slow, fast, slow"
    assert quantities.pace(np.exp(-years / 10)) == "fast, fast, slow"
    assert quantities.pace(years) == "fast, fast, fast"
    assert quantities.pace(0 * years) == "no change"


def figure_3_differences():
    model = hivlib.load("sia")
    claims = [claim for claim in model.claims if claim["where"].startswith("Figure 3, ")]
    assert len(claims) == 5
    ledger = hivlib.verify(model.replace(claims=claims))
    return [entry.where.removeprefix("Figure 3, ") for entry in ledger.surprises]


@pytest.mark.parametrize(("seed", "differences"), [(4, []), (1, ["I"])])
def test_figure_3_depends_on_the_seed_as_its_entries_say(monkeypatch, seed, differences):
    monkeypatch.setattr(quantities, "SEED", seed)
    assert figure_3_differences() == differences


def test_figure_3_depends_on_the_kernel_as_its_entries_say(monkeypatch):
    monkeypatch.setattr(quantities, "PEOPLE", individual_model(strength=0.9))
    assert figure_3_differences() == ["S", "I", "I near its peak", "A"]


@pytest.mark.parametrize("sigma", [0.01, 0.02])
def test_the_simulated_motion_has_the_terms_of_system_3(sigma):
    """We recover the factor on each term from an instant of motion, by least squares."""
    model, people, instant = individual_model(sigma=sigma), 500, 1e-4
    start = [Group(1, (-1, 1))]
    run = simulate_particles(model, start, [0, instant], people, replicates=20, rng=0, keep=True)
    noise = np.diff(run.positions, axis=1).std() / np.sqrt(instant)
    assert noise == pytest.approx(np.sqrt(2 * sigma), rel=0.03)

    places, (before, after) = run.positions[0, 0], run.health[0]
    contact = model.contact(cdist(places, places)) * (1 - np.eye(people))
    psi, xi = model.evaluate("psi", before), model.evaluate("xi", before)
    terms = np.column_stack([model.slope(before), psi * (contact @ xi), xi * (contact @ psi)])
    slope, total, swapped = np.linalg.lstsq(terms, (after - before) / instant, rcond=None)[0]
    assert (slope, total) == pytest.approx((-1, 1 / people), rel=0.03)
    assert abs(swapped) < total / 100


def test_psi_and_xi_have_the_papers_values_in_the_middle_of_each_class():
    ends = np.array([-1, MODEL.u_star, MODEL.u_bar, 1])
    middles = (ends[:-1] + ends[1:]) / 2
    assert MODEL.evaluate("psi", middles).tolist() == [1, 0, 0]
    assert MODEL.evaluate("xi", middles).tolist() == [0, 1, 1]


def test_definition_1_allows_an_epidemic_if_people_with_aids_do_not_transmit():
    below_aids = ramp(zero_at=MODEL.u_bar, one_at=MODEL.u_bar - 0.05)
    model = individual_model(xi=lambda u: MODEL.xi(u) * below_aids(u))
    health = np.linspace(-1, 1, 2001)
    assert not (model.psi(health) * model.xi(health)).any()
    assert not model.xi(health[health > model.u_bar]).any()
    start = [Group(0.8, -1), Group(0.2, 0)]
    assert simulate_particles(model, start, [40], 200, step=1, rng=0)["S"][0, -1] == 0


def test_definition_1_allows_no_epidemic_if_people_with_aids_transmit():
    assert quantities.under_definition_1(hivlib.load("sia")).value == "nobody is infected"


def test_the_printed_psi_lets_a_person_be_infected_and_the_simulator_refuses_it():
    def psi(u):
        return np.where(u < MODEL.u_star, *(quantities.WEIGHTS["psi"][name] for name in "SI"))

    assert euler_years(MODEL, psi, 0.01) < np.inf
    with pytest.raises(hivlib.InputError, match="psi jumps"):
        individual_model(psi=psi)


def test_our_determinant_of_j1_is_that_of_the_models_jacobian_at_e1():
    model, at_e1 = hivlib.load("sia"), {"I": 0, "A": 0}
    block = hivlib.analysis.jacobian(model, at_e1)[1:, 1:]
    assert quantities.determinant(model).subs(at_e1) == block.det()


def test_e2_attracts_only_the_states_with_its_own_total():
    model = hivlib.load("sia")
    for start, end in ((0.99, 1), (1, 1.01)):
        run = model.with_values(S=0.01, I=0, A=start).simulate([500])
        assert run.values[-1] == pytest.approx([0, 0, end], abs=1e-6)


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
