"""Each number in the words of a claim is the claim's own data, or is computed again here."""

import json
import re

import numpy as np
import pytest

import hivlib
from hivlib.model.numeric import evaluate
from hivlib.papers.needles.endemic import endemic_relations
from hivlib.papers.needles.quantities import RAISE
from hivlib.papers.seropositive.local import printed_jacobian
from hivlib.papers.seropositive.quantities import coefficients
from hivlib.papers.sia.individuals import SCATTERED, individual_model

WORDS = ("about", "assumes", "note", "cause", "consequence")
DECIMAL = re.compile(r"(?<![\w.])\d+(?:\.\d+(?:e-?\d+)?|e-?\d+)")
CITIES, SITA, SEROPOSITIVE, NEEDLES, SIA = map(
    hivlib.load, ("two_cities", "sita", "seropositive", "needles", "sia")
)


def first_rise_of_i():
    run = SITA.scenario("Figure 2").simulate(np.linspace(0, 10, 101))
    back = run.times[np.argmax(run["I"] < run["I"][0])]
    return [f"from {run['I'][0]:.0f} to {run['I'].max():.0f}", f"t = {back:.1f}"]


def risky_journeys():
    values = {"gamma": "0.1", "beta": "1e-5"}
    points = CITIES.with_values(**values).equilibria()
    (equal,) = (x for x in points[1:] if np.isclose(x["Ia"], x["Ib"]))
    assert (len(points), equal.stability) == (4, "unstable")
    assert min(float(values["gamma"]) * max(x["Ia"], x["Ib"]) for x in points[1:]) > 1
    return [f"{name} = {text}" for name, text in values.items()]


def lost_constant():
    values = {**SEROPOSITIVE.values, **SEROPOSITIVE.equilibria().endemic.state}
    return evaluate(SEROPOSITIVE.parse("(v + mu)*Y"), values)


def coefficient_of_y_squared():
    found = coefficients(SEROPOSITIVE)
    assert found["y²"] < abs(found["y³"]) + abs(found["xy²"]) < 3203.3
    return [f"{found['y²']:.1f} y²", f"is {3203.3 - found['y²']:.1f},", f"{lost_constant():.2f}"]


def last_digit():
    """The paper takes the coefficient of (x + y)² out of the whole coefficient of x²."""
    found, in_our_copy = coefficients(SEROPOSITIVE), "17605.50"
    assert f"{found['(x + y)²']:.2f}" != in_our_copy
    return [in_our_copy, f"{found['(x + y)²']:.2f}", f"{found['x²']:.2f}"]


def tenfold_mu():
    printed, mu = printed_jacobian()[0, 0], SEROPOSITIVE.values["mu"]
    used = mu + SEROPOSITIVE.equilibria().endemic.jacobian[0, 0] - printed
    return [f"as {printed:g}", f"with {used:.4f} in place of mu = {mu:g}"]


def fast_joining(scenario):
    model, rate = NEEDLES.scenario(scenario), 0.008
    first, third = (model.with_values(**{x: model.values[x] + rate}) for x in ("theta1", "theta3"))
    assert third.r0() < 1 < first.r0()
    return [f"{rate} a day"]


def inputs_of_figure_3():
    given, late = individual_model.__kwdefaults__, SCATTERED[1]
    return [
        f"width {given['width']}",
        f"radius {given['radius']} and integral {given['strength']}",
        f"u = {individual_model().u_bar}",
        f"{late.share:.0%} of people",
        "between {} and {}".format(*late.health),
    ]


def peak_of_figure_4():
    run = SIA.simulate(np.linspace(0, 50, 501))
    return [f"peak at t = {run.times[run['I'].argmax()]:.0f}"]


# The phrases that each claim's words must hold.
PHRASES = {
    ("two_cities", "P*, above threshold"): risky_journeys,
    ("two_cities", "Conclusion 2, above threshold"): risky_journeys,
    ("two_cities", "Conclusion, travel"): lambda: [
        f"from {CITIES.r0():.2f} to {CITIES.with_values(alpha=0).r0():.2f}"
    ],
    ("two_cities", "Conclusion 3"): lambda: [
        f"R0 = {CITIES.scenario('Figures 4 and 5').with_values(alpha=0.002).r0():.4f}"
    ],
    ("sita", "Figure 2"): first_rise_of_i,
    ("seropositive", "eq. 4"): lambda: [
        f"gives {SEROPOSITIVE.with_values(mu=1e-12).r0():.3f}, and R0 is {SEROPOSITIVE.r0():.0f}"
    ],
    ("seropositive", "eq. 9"): lambda: [f"{-lost_constant():.2f}"],
    ("seropositive", "eq. 12"): coefficient_of_y_squared,
    ("seropositive", "eq. 12, last digit"): last_digit,
    ("seropositive", "eq. 15"): tenfold_mu,
    ("needles", "Figure 4"): lambda: fast_joining("Simulation I"),
    ("needles", "Simulations IV and V, which rate"): lambda: [
        f"by {RAISE} a day",
        *fast_joining("Simulation IV"),
        *fast_joining("Simulation V"),
    ],
    ("sia", "Figure 3, S at first"): inputs_of_figure_3,
    ("sia", "Figure 4"): peak_of_figure_4,
}
OTHERWISE_KNOWN = {
    ("needles", "Simulation, parameters"): "65.365",  # the paper's way to write 65 times 365
    ("sia", "Figure 3, S"): "0.9",  # test_sia.py runs this kernel
}


def decimals(text):
    return set(map(float, DECIMAL.findall(text)))


def words_of(claim):
    return " ".join(claim.get(name, "") for name in WORDS)


@pytest.mark.parametrize(("key", "where"), PHRASES)
def test_the_words_give_the_computed_numbers(key, where):
    (claim,) = (x for x in hivlib.load(key).claims if x["where"] == where)
    for phrase in PHRASES[key, where]():
        assert phrase in words_of(claim)


@pytest.mark.parametrize("key", hivlib.papers.KEYS)
def test_no_other_decimal_stands_in_the_words(key):
    model = hivlib.load(key)
    for claim in model.claims:
        place = key, claim["where"]
        data = json.dumps({name: claim[name] for name in claim.keys() - set(WORDS)})
        known = [data, *PHRASES.get(place, list)(), OTHERWISE_KNOWN.get(place, "")]
        used = model.scenario(claim["scenario"]) if "scenario" in claim else model
        assert decimals(words_of(claim)) <= decimals(" ".join(known)) | {*used.values.values()}, (
            place
        )


def test_the_curves_of_the_two_cities_are_near_their_levels_where_the_plot_ends():
    end = CITIES.simulate([2500]).final
    assert dict(end) == pytest.approx(dict(CITIES.equilibria().endemic.state), rel=2e-3)


def test_the_printed_e2_of_needles_gives_negative_states_in_simulation_six():
    model, relations = NEEDLES.scenario("Simulation VI"), endemic_relations(NEEDLES.system)
    values = dict(model.parameters)
    values["E2"] = evaluate(relations["E2"] / model.parse("mu + theta1 + theta2"), values)
    for state in ("E1", "I1", "I2", "A", "S1", "S2", "Nc", "Ni"):
        values[state] = evaluate(relations[state], values)
    assert {"S1", "S2", "Ni"} <= {state for state in model.states if values[state] < 0}
    right = model.equilibria().endemic
    assert all(values[state] > 100 * right[state] for state in ("E1", "E2", "I1", "I2", "A"))
