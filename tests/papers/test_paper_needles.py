"""The needle exchange paper, against numbers worked out apart from this project."""

import numpy as np
import pytest
import sympy

import hivlib
from hivlib.errors import SolveError
from hivlib.model.numeric import evaluate, evaluate_matrix
from hivlib.papers.needles import figures, quintic
from hivlib.papers.needles.algebra import coefficients, model_sign
from hivlib.papers.needles.endemic import endemic_relations
from hivlib.papers.needles.generations import every_step, step_matrix

MODEL = hivlib.load("needles")
STEPS = every_step(MODEL)
PEOPLE_WITH_HIV = ("E1", "E2", "I1", "I2", "A")


def simulation(number, model=MODEL):
    return model.scenario(f"Simulation {number}")


def test_the_defaults_are_simulation_one_of_seven():
    numbers = ["I", "II", "III", "IV", "V", "VI", "VII"]
    assert list(MODEL.scenarios) == [f"Simulation {number}" for number in numbers]
    assert simulation("I").values == MODEL.values
    assert MODEL.labels.keys() == MODEL.values.keys()


@pytest.mark.parametrize(
    ("number", "radius", "usual", "person_to_person"),
    [
        ("I", 2.870772, 4.864051, 23.658997),
        ("IV", 1.818122, 2.451516, 6.009929),
        ("V", 1.818218, 2.451708, 6.010874),
    ],
)
def test_three_reproduction_numbers(number, radius, usual, person_to_person):
    r0 = simulation(number).r0()
    found = [simulation(number, STEPS).r0(), r0, r0**2]
    assert found == pytest.approx([radius, usual, person_to_person], abs=1e-6)


def test_radii_when_people_leave():
    leaving = [simulation(number, STEPS) for number in ("VI", "VII")]
    assert [model.r0() for model in leaving] == pytest.approx([1.8764, 1.8756], abs=5e-5)
    as_in_five = [model.with_values(theta1=0.000996, theta3=0.000738).r0() for model in leaving]
    assert as_in_five == pytest.approx([1.8799, 1.8791], abs=5e-5)


@pytest.mark.parametrize(
    ("number", "people", "digits"),
    [("I", 1047.5, 1), ("II", 637, 0), ("III", 1042, 0), ("IV", 717.1, 1), ("V", 596.2, 1)],
)
def test_people_with_hiv_at_equilibrium(number, people, digits):
    point = simulation(number).equilibria().endemic
    assert round(sum(point[state] for state in PEOPLE_WITH_HIV), digits) == people


def staged(model):
    relations, values = endemic_relations(MODEL.system), dict(model.parameters)
    for state in ("E2", "E1", "I1", "I2", "A", "S1", "S2", "Nc", "Ni"):
        values[state] = evaluate(relations[state], values)
    return {state: values[state] for state in model.states}


@pytest.mark.parametrize("number", ["VI", "VII"])
def test_the_staged_formulas_give_the_end_of_a_long_run(number):
    end = simulation(number).simulate([0, 3000 * 365]).final
    assert staged(simulation(number)) == pytest.approx(dict(end), rel=1e-6)


def test_below_the_threshold_e2_can_be_positive_but_s1_is_then_negative():
    model = simulation("VI").with_values(rho=0.9)
    assert model.r0() < 1
    assert staged(model)["E2"] > 0 > staged(model)["S1"]


def test_the_printed_e2_is_right_once_k1_loses_its_last_factor():
    (claim,) = (claim for claim in MODEL.claims if claim["where"] == "Equilibria, E2")
    notation = claim["notation"] | {"K1": "(mu + nu)*(mu + nu + theta2 + theta1)"}
    mended = {key: claim[key] for key in ("quantity", "scenario", "formula")}
    (entry,) = hivlib.verify(MODEL.replace(claims=[mended | {"notation": notation}]))
    assert (entry.verdict, entry.basis) == ("reproduced", "proved")


def test_with_no_programme_the_population_shrinks_and_hiv_stays():
    end = MODEL.simulate([0, 100 * 365]).final
    assert sum(end[state] for state in PEOPLE_WITH_HIV) == pytest.approx(1047.5, abs=0.5)
    assert sum(end[state] for state in (*PEOPLE_WITH_HIV, "S1", "S2")) < 4680 / 2


@pytest.mark.parametrize(("rate", "fall"), [(0.001, 0.01), (0.005, 0.07), (0.007, 0.6), (0.008, 1)])
def test_enrolling_infectious_people_helps_only_when_it_is_fast(rate, fall):
    (point,) = (x for x in MODEL.with_values(theta3=rate).equilibria() if x.stability == "stable")
    assert round(1 - sum(point[state] for state in PEOPLE_WITH_HIV) / 1047.5, 2) == fall


def test_the_arrows_are_those_that_table_1_describes():
    arrows = {f"{x.source}>{x.target}" for x in MODEL.flows if x.source and x.target}
    disease = {"S1>E1", "E1>I1", "E2>I2", "I1>A", "I2>A", "Nc>Ni"}
    assert arrows == disease | {"S1>S2", "S2>S1", "E1>E2", "E2>E1", "I1>I2", "I2>I1"}


def test_the_proof_of_the_proposition_refuses_a_model_with_other_loops():
    sharing = hivlib.Flow(target="Ni", rate="rho*omega*f*I2")
    with pytest.raises(SolveError, match="four loops"):
        quintic.signs(MODEL.replace(flows=[*MODEL.flows, sharing]))


def test_the_proof_of_the_proposition_refuses_a_round_trip_that_multiplies_people():
    others = [flow for flow in MODEL.flows if flow.rate != "theta1*E1"]
    joining = hivlib.Flow(target="E2", rate="1000*theta1*E1", infection=False)
    with pytest.raises(SolveError, match="round trip"):
        quintic.signs(MODEL.replace(flows=[*others, joining]))


def test_the_radius_lies_between_one_and_the_cube_root_of_r1():
    K, random, sides = step_matrix(MODEL), np.random.default_rng(0), set()
    names = ["theta1", "theta2", "theta3", "theta4", "p_n"]
    for draw in 10 ** random.uniform(-5, -1, (100, len(names))):
        model = MODEL.with_values(**dict(zip(names, draw, strict=True)))
        radius = abs(np.linalg.eigvals(evaluate_matrix(K, model.values))).max()
        low, high = sorted([1, model.r0() ** (2 / 3)])
        assert low < radius < high
        sides.add(radius > 1)
    assert sides == {True, False}


def root_and_right_side_of_11(**rates):
    values = MODEL.with_values(**rates).exact_values()
    polynomial = step_matrix(MODEL).xreplace(values).charpoly()
    root = polynomial.real_roots()[-1]
    return root, root**3 + polynomial.nth(3) * root + polynomial.nth(2)


def test_inequality_11_fails_in_exact_arithmetic():
    root, right = root_and_right_side_of_11(theta1=0.001, theta2=0.001, theta3=0.1, theta4=0.001)
    assert root < 1
    assert root**2 * right > right


def test_reversing_inequality_11_does_not_serve_above_the_threshold():
    root, right = root_and_right_side_of_11(theta1=0.01, theta2=0.01, theta3=0.01, theta4=0.01)
    assert root > 1
    assert root**2 * right < right


def test_coefficients_agree_with_sympy():
    a, b = sympy.symbols("a b")
    matrix = sympy.Matrix([[a, b, 0], [a, 1 / b, 2], [b, 0, a]])
    pairs = zip(coefficients(matrix), matrix.charpoly().all_coeffs()[::-1], strict=True)
    assert [sympy.cancel(ours - theirs) for ours, theirs in pairs] == [0] * 4


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("(1 - rho)*mu", "positive"),
        ("mu/(omega - 1)", "negative"),
        ("(rho - 1)^2", "positive"),
        ("rho*(mu - nu)", "undecided"),
        ("0", "zero"),
    ],
)
def test_signs_know_which_parameters_are_probabilities(text, expected):
    assert model_sign(MODEL.parse(text)) == expected


def test_figure_6_draws_three_simulations_in_years():
    lines = {line.get_label(): line for line in figures.figure_6(MODEL).axes[0].lines}
    ends = [lines[f"infectious, simulation {n}"].get_xydata()[-1] for n in ("I", "IV", "V")]
    years, people = np.transpose(ends)
    assert list(years) == [50] * 3
    assert people[0] > people[1] > people[2]
