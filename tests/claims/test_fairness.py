"""True claims that rounding, a missed hypothesis or a missed reading could make us call false."""

import pytest
from claims.test_domain import ENDEMIC, FREE, GLOBAL, START, counterexample, entry, equations, si

import hivlib

SIR = {"S": 990, "I": 10, "R": 0}
SHARES = {"s": 0.9, "i": 0.1, "r": 0}


def holds(found):
    return found.verdict == "reproduced"


@pytest.mark.parametrize("force", ["k*log(1 + b*I/k)", "b*(1 - exp(-k*I))/k"])
@pytest.mark.parametrize(
    "values",
    [
        {"L": 0.282, "m": 0.0146, "b": 0.0053, "k": 2.56, "g": 0.154},
        {"L": 63800, "m": 1.11, "b": 0.000176, "k": 0.0759, "g": 0.00774},
    ],
)
def test_rounding_invents_no_endemic_point(force, values):
    """The force is concave and near b*I, so there is one such point if R0 > 1, and else none."""
    model = equations("I", START, f"L - S*{force} - m*S; S*{force} - (m + g)*I", **values)
    L, m, b, _, g = values.values()
    found = [point for point in model.equilibria() if point.kind == "endemic"]
    assert len(found) == (b * L / m / (m + g) > 1)


def test_a_search_at_the_threshold_itself_refutes_nothing():
    force = "k*log(1 + b*I/k)"
    values = {"L": 2, "m": 0.02, "b": 0.01, "k": 5, "g": 0.1}
    model = equations("I", START, f"L - S*{force} - m*S; S*{force} - (m + g)*I", **values)
    assert holds(entry(model, "endemic.count", "0", "R0 <= 1"))


def test_a_point_with_other_signs_than_the_usual_keeps_a_false_claim_from_passing():
    rates = "L - q*I - b*S*I - m*S; b*S*I + q*I - (m + g)*I"  # S* < 0 if q > m + g
    model = equations("I", START, rates, L=20, m=0.02, b=0.001, q=0.01, g=0.1)
    assert not holds(entry(model, "endemic.S", None, "b*L/m + q > m + g", formula="> 0"))


def test_rounding_does_not_make_a_falling_function_rise():
    force = "k*log(1 + b*I/k)"
    model = equations("I", START, f"L - S*{force} - m*S; S*{force} - g*I", L=2, m=1, b=1, k=5, g=9)
    assert entry(model, "disease-free.lyapunov", None, "R0 <= 1", formula="I").verdict != "differs"


patches = equations(
    "I J",
    {"S": 90, "I": 10, "U": 100, "J": 0},
    "L - a*S*I - m*S; a*S*I - (m + g)*I + v*(J - I);L - b*U*J - m*U; b*U*J - (m + g)*J + v*(I - J)",
    **{"L": 2, "m": 0.02, "a": 0.01, "b": 0.001, "g": 0.1, "v": 0.05},
)


def test_values_at_which_rounding_hides_r0_are_no_counterexample():
    assert holds(entry(patches, "endemic.I - J", None, "R0 > 1", "a > b", formula="> 0"))


def test_an_exact_zero_obeys_an_inequality_that_allows_it():
    equal = patches.with_values(L=21600, a=0.00841, b=0.00841, g=1e6, v=0.0567)
    assert holds(entry(equal, "elasticity.v", "<= 0"))
    assert not holds(entry(patches, "elasticity.v", ">= 0"))


@pytest.mark.parametrize("signs", [["<= 0", "< 0"], ["< 0", "<= 0"], ["< 0", "< -m/2"]])
def test_the_order_of_inequalities_on_eigenvalues_does_not_matter(signs):
    bound = "R0 <= 1" if "<= 0" in signs else "R0 < 1"
    assert holds(entry(si, "disease-free.eigenvalues", None, bound, formula=signs))


def test_a_total_in_the_hypothesis_binds_every_counterexample():
    start = {"S": 0.95, "I": 0.03, "R": 0.01}
    model = equations("I", start, "w*R - b*S*I; b*S*I - g*I; g*I - w*R", b=0.3, g=0.1, w=0.05)
    assert entry(model, FREE, GLOBAL, "b < g", "S + I + R = 1").basis == "proved"
    assert holds(entry(model, "R0", None, "S + I + R = 1", formula="b/g"))
    assert holds(entry(model, "R0", "3.000", "S + I + R = 1"))
    witness = counterexample(model, entry(model, FREE, "stable", "b < g", "S + I + R = 2"))
    assert sum(witness.states.values()) == pytest.approx(2)


def with_births(births, **parameters):
    rates = f"{births} - b*S*I/N - m*S; b*S*I/N - (m + g)*I; g*I - m*R"
    return equations("I", SIR, rates, **{"b": 0.5, "g": 0.1, "m": 0.02, "N": 1000} | parameters)


def test_a_total_that_can_change_is_given_at_rest():
    model = with_births("L", L=7)
    assert holds(entry(model, "R0", None, "N = S + I + R", formula="b/(m + g)"))
    assert not holds(entry(model, "R0", None, formula="b/(m + g)"))


@pytest.mark.parametrize(
    ("model", "equality"),
    [(with_births("c*N", c=0.02), "c = m"), (with_births("L", L=20), "L = N*m")],
)
def test_births_that_equal_deaths_in_the_file_are_a_usual_reading(model, equality):
    formula = entry(model, "R0", None, formula="b/(m + g)")
    for found in (formula, entry(model, FREE, GLOBAL, "b < m + g")):
        assert holds(found) and f"We also suppose that {equality}" in found.note
    assert not holds(entry(model, "R0", None, formula="b/g"))


def test_shares_never_add_up_to_more_than_one():
    """Busenberg and van den Driessche's equations, which have other equilibria where i = b/a."""
    rates = ["b - b*s - c*s*i + a*s*i", "c*s*i - (b + g + a)*i + a*i^2", "g*i - b*r + a*i*r"]
    values = {"b": 0.03, "c": 0.5, "g": 0.1, "a": 0.05}
    for count in (2, 3):
        states = dict(list(SHARES.items())[:count])
        model = equations("i", states, ";".join(rates[:count]), **values)
        model = model.replace(new_infections={"i": "c*s*i"})
        assert entry(model, "disease-free.lyapunov", None, "R0 < 1", formula="i").basis == "proved"
        assert holds(entry(model, "endemic.count", "1"))
        assert not holds(entry(model, FREE, GLOBAL, "R0 < 1.1"))


def test_an_equilibrium_of_a_growing_population_may_be_printed_in_shares():
    rates = "c*(S + I + R) - b*S*I/(S + I + R) - m*S; b*S*I/(S + I + R) - (m + g)*I; g*I - m*R"
    model = equations("I", SIR, rates, c=0.03, m=0.01, b=0.5, g=0.1)
    assert holds(entry(model, "endemic.S", None, formula="(c + g)/b"))
    assert holds(entry(model, "endemic.S", "0.26"))
    assert not holds(entry(model, "endemic.S", "0.22"))


def test_each_factor_of_a_product_that_is_multiplied_out_keeps_its_sign():
    force = "(1 - u - v + u*v)*b*S*I"
    model = equations("I", START, f"L - {force} - S; {force} - g*I", L=9, b=1, g=1, u=0.3, v=0.2)
    found = entry(model, FREE, "stable", "b*L < g")
    assert holds(found) and "u < 1 and v < 1" in found.note


def test_a_distant_threshold_still_has_a_bifurcation():
    assert holds(entry(si.with_values(b=1e-13), "bifurcation.b", "forward"))
    assert not holds(entry(si.with_values(b=1e-13), "bifurcation.b", "backward"))


def test_a_parameter_that_is_the_total_has_an_elasticity():
    model = equations("I", START, "g*I - b*S*I; b*S*I - g*I", b=3e-4, g=0.1, N=1000)
    assert holds(entry(model, "elasticity.N", "1.000"))


def test_a_hypothesis_on_the_states_chooses_among_endemic_points():
    """The lower of the two branches of a backward bifurcation is the unstable one."""
    force = "b*S*I*(1 + v*I)"
    rates = f"m - {force} - m*S + g*I; {force} - (m + g)*I"
    model = equations("I", {"S": 0.9, "I": 0.1}, rates, m=0.02, b=0.1, v=2, g=0.1)
    two = ("R0 < 1", "v > 1", "R0 > 4*v/(1 + v)^2")
    assert entry(model, ENDEMIC, "unstable", *two, "2*v*I < v - 1").basis == "proved"
    assert entry(model, ENDEMIC, "stable", *two, "2*v*I < v - 1").verdict == "differs"


@pytest.mark.parametrize(("region", "is_true"), [("S <= L/m", True), ("S <= 2*L/m", False)])
def test_a_lyapunov_function_is_judged_in_the_region_that_the_paper_gives(region, is_true):
    found = entry(si, "disease-free.lyapunov", None, "R0 < 1", region, formula="I")
    assert (found.verdict, found.basis) == ("reproduced" if is_true else "differs", "proved")


def test_a_point_that_a_search_does_not_find_keeps_a_claim_from_passing():
    force = "b*exp(-a*I)*S*I"
    model = equations("I", START, f"L - {force} - S; {force} - g*I", L=2, b=1, a=0.05, g=0.1)
    assert entry(model, "endemic.count", "1", "R0 > 0.99").verdict == "undecided"


def test_a_zero_that_takes_time_out_of_the_rates_is_stated():
    force = "b*(1 + e*cos(t))*S*I"
    model = equations("I", START, f"L - {force} - S; {force} - g*I", L=2, b=1, e=0, g=0.1)
    assert "We also suppose that e = 0" in entry(model, ENDEMIC, GLOBAL, "R0 > 1").note
    assert "We also suppose that e = 0" in entry(model, "endemic.S", formula="g/b").note


def test_a_bound_of_ours_that_leaves_no_values_is_stated():
    rates = "r*S*(1 - S/K) - h*S - b*S*I; b*S*I - g*I"
    model = equations("I", START, rates, r=0.5, K=1000, h=0.1, b=0.001, g=0.2)
    assert "the model also needs h < r" in entry(model, FREE, GLOBAL, "h > r").evidence


def test_a_files_own_definition_of_r0_is_set_beside_the_real_one():
    claim = {"quantity": "R0", "printed": "5"}
    (found,) = hivlib.verify(si.replace(definitions={"R0": "b*L/(m*g)"}, claims=[claim]))
    assert "it is 5, and the next-generation method gives 4.167" in found.note
