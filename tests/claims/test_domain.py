"""Which values a claim covers, how a paper is read, and what is said of a verdict's ground."""

import re

import numpy as np
import pytest
from models import build, growing

import hivlib
from hivlib import InputError, Model
from hivlib.analysis import time_limit
from hivlib.analysis.disease_free import in_shares
from hivlib.cli import main
from hivlib.io import to_toml
from hivlib.view import report_html

FREE, ENDEMIC, GLOBAL = "disease-free.stability", "endemic.stability", "globally stable"


def equations(infected, states, rates, **parameters):
    rates = dict(zip(states, rates.split(";"), strict=True))
    return Model(states=states, equations=rates, parameters=parameters, infected=infected.split())


START = {"S": 990, "I": 10}
si = equations("I", START, "L - b*S*I - m*S; b*S*I - (m + g)*I", L=20, m=0.02, b=5e-4, g=0.1)
sis = equations("I", START, "g*I - b*S*I/N; b*S*I/N - g*I", b=0.1, g=0.2, N=1000)
vector = equations(
    "I W",
    {"S": 1, "I": 0.01, "V": 1, "W": 0},
    "u - a*S*W - u*S; a*S*W - g*I; m - b*V*I - m*V; b*V*I - m*W",
    **{"a": 0.8, "b": 0.5, "g": 0.1, "m": 1, "u": 0.01},
)
cells = equations(
    "I V",
    {"T": 1000, "I": 0, "V": 0.001},
    "s - d*T + r*T*(1 - T/K) - k*T*V; k*T*V - a*I; p*I - c*V",
    **{"s": 10, "d": 0.02, "r": 0.03, "K": 1500, "k": 2.4e-5, "a": 0.24, "p": 120, "c": 2.4},
)


def verified(model, *claims):
    return hivlib.verify(model.replace(claims=claims))


def entry(model, quantity, printed=None, *given, **keys):
    keys |= {"quantity": quantity, "given": list(given)} | ({"printed": printed} if printed else {})
    return verified(model, keys)[0]


def counterexample(model, found):
    assert found.verdict == "differs"
    pairs = re.findall(r"(\w+) = ([\d./e+-]*\d)", found.evidence.partition(". ")[0])
    return model.with_values(**dict(pairs))


@pytest.mark.parametrize("bound", [1.05, 1.0001])
@pytest.mark.parametrize("printed", ["stable", GLOBAL])
def test_a_thin_strip_beyond_the_threshold_is_found(printed, bound):
    L, m, b, g = counterexample(si, entry(si, FREE, printed, f"R0 < {bound}")).parameters.values()
    assert 1 < b * L / m / (m + g) < bound


def test_a_hopf_point_is_found():
    witness = counterexample(cells, entry(cells, ENDEMIC, "stable", "R0 > 1"))
    s, d, r, K, k, a, p, c = witness.parameters.values()
    T = a * c / (k * p)
    V = (s - d * T + r * T * (1 - T / K)) / (k * T)
    matrix = [[r - d - 2 * r * T / K - k * V, 0, -k * T], [k * V, -a, k * T], [0, p, -c]]
    assert V > 0 and np.linalg.eigvals(matrix).real.max() > 0


@pytest.mark.parametrize("printed", ["stable", GLOBAL])
@pytest.mark.parametrize("given", ["R0 > 0.95", "R0 >= 1", "b*L > m*g"])
def test_a_stated_threshold_promises_the_endemic_point(printed, given):
    exact = counterexample(si, entry(si, ENDEMIC, printed, given)).exact_values()
    assert si.parse("b*L/(m*(m + g))").xreplace(exact) <= 1


@pytest.mark.parametrize("given", ["b > 0", "g > m"])
def test_with_no_threshold_it_is_wherever_the_point_exists(given):
    found = entry(si, ENDEMIC, GLOBAL, given)
    assert (found.verdict, found.basis) == ("reproduced", "proved")
    assert "wherever it exists" in found.note


def test_at_the_threshold_itself_the_direction_of_the_bifurcation_decides():
    assert entry(si, FREE, "stable", "R0 <= 1").basis == "proved"
    assert counterexample(si, entry(si, FREE, "unstable", "R0 >= 1")).r0() == pytest.approx(1)


@pytest.mark.parametrize("start", [990, 1000])
def test_a_parameter_stands_for_the_total_in_proofs_and_in_counterexamples(start):
    model = sis.with_values(S=start)
    for found in (
        entry(model, FREE, GLOBAL, "b < g"),
        entry(model, "disease-free.lyapunov", None, "b < g", formula="I"),
    ):
        assert (found.verdict, found.basis) == ("reproduced", "proved")
        assert "I + S = N" in found.note
    values = counterexample(model, entry(model, FREE, GLOBAL, "b < 1.01*g")).values
    assert values["S"] + values["I"] == pytest.approx(values["N"]) and values["b"] > values["g"]


def test_a_function_is_judged_on_the_total_that_the_population_tends_to():
    rates = "m*N - b*S*I/N - m*S + w*R; b*S*I/N - (m + g)*I; g*I - (m + w)*R"
    sirs = equations("I", START | {"R": 0}, rates, b=0.5, g=0.1, m=0.02, w=0.05, N=1000)
    formula = "S - (S_star + w*N/b)*log(S + w*N/b) + I - I_star*log(I)"
    assert entry(sirs, "endemic.lyapunov", None, "R0 > 1", formula=formula).basis == "proved"


def test_births_that_only_happen_to_equal_deaths_are_kept_equal():
    model = growing.with_values(b=0.02, eps=0)
    found = entry(model, ENDEMIC, GLOBAL, "R0 > 1", "eps = 0")
    assert found.basis == "proved" and "b = d" in found.note


@pytest.mark.parametrize("rate", ["(s - 1)*I - s*(1 - S)*I", "m*(s - 1)*I - m*s*(1 - S)*I"])
def test_a_net_rate_of_growth_implies_no_bound(rate):
    model = equations("I", {"S": 0.99, "I": 0.01}, f"m*(1 - S) - s*S*I; {rate}", m=0.1, s=0.5)
    assert counterexample(model, entry(model, "R0", formula="< 1")).values["s"] > 1
    assert counterexample(model, entry(model, FREE, "stable", "s > 0")).values["s"] > 1


@pytest.mark.parametrize("gain", ["(1 - p)*b*S*I", "b*S*I - p*b*S*I"])
def test_a_bound_that_a_flow_needs_is_kept_and_stated(gain):
    model = equations("I", START, f"L - b*S*I - m*S; {gain} - g*I", **si.parameters, p=0.5)
    found = entry(model, "elasticity.p", formula="< 0")
    assert (found.verdict, found.basis) == ("reproduced", "proved") and "p < 1" in found.note


def test_a_counterexample_has_no_negative_flow():
    model = hivlib.load("two_cities").with_values(beta=1e-5, gamma=0.1)
    twins = ["Sb = Sa", "Ib = Ia", "Ab = Aa"]
    assert entry(model, ENDEMIC, "stable", *twins).verdict == "differs"
    found = entry(model, ENDEMIC, "stable", *twins, "R0 > 1")
    assert (found.verdict, found.basis) == ("reproduced", "proved")
    assert "Ia*gamma ≤ 1" in found.note


def test_equal_squares_do_not_make_equal_roots():
    keys = {"formula": "sqrt((g - m/100)^2)"}
    assert entry(si, "g - m/100", **keys).verdict == "differs"
    assert entry(si, "g - m/100", None, "g > m", **keys).basis == "proved"


def test_an_equality_may_hold_a_root():
    model = equations(
        "I",
        {"T": 9, "I": 1},
        "s + r*T*(1 - T/K) - k*T*I; k*T*I - d*I",
        s=10,
        r=0.03,
        K=1500,
        k=1e-3,
        d=0.24,
    )
    given = "d = k*K/2*(1 + sqrt(1 + 4*s/(r*K)))"
    assert entry(model, FREE, "non-hyperbolic", given).verdict == "reproduced"


def test_a_right_point_with_a_negative_state_holds_with_a_note():
    below = si.with_values(b=5e-5)
    for found in (
        entry(below, "endemic", ["2400", "-233.3"]),
        entry(below, ENDEMIC, "unstable"),
        entry(si, ENDEMIC, "unstable", "R0 < 1"),
    ):
        assert found.verdict == "reproduced" and "negative state" in found.note
    assert entry(below, "endemic", ["2400", "-230.0"]).verdict == "differs"
    assert entry(below, ENDEMIC, "stable").verdict == "differs"


def test_a_point_that_is_no_equilibrium_shows_its_residual():
    rates = "(1 - q)*L - b*S*I - m*S; q*L + b*S*I - (m + g)*I"
    imported = equations("I", START, rates, **si.parameters, q=0.1)
    for found, residual in (
        (entry(imported, "disease-free", ["900", "0"]), "I' = 2.0"),
        (entry(imported, "disease-free", formula=["(1 - q)*L/m", "0"]), "I' = L*q"),
        (entry(si, "endemic", ["240.0", "100.0"]), "It gives S' = 3.2, and"),
    ):
        assert found.verdict == "differs" and residual in found.evidence


CYCLE, STEP = ({"quantity": "R0", "formula": x} for x in ("a*b/(g*m)", "sqrt(a*b/(g*m))"))
FOUR, TWO = ({"quantity": "R0", "printed": x} for x in ("4.00", "2.00"))
INDEX = {"quantity": "elasticity.a", "printed": "1.00"}


@pytest.mark.parametrize(
    ("claims", "holds"),
    [
        ([STEP, FOUR, INDEX], [True, False, False]),
        ([TWO, INDEX, CYCLE], [False, True, True]),
        ([STEP, CYCLE, TWO, FOUR, INDEX], [True] * 5),
        ([TWO, FOUR], [True, True]),
        ([TWO, INDEX], [True, False]),
        ([{"quantity": "R0", "formula": "a/g"}, FOUR, INDEX], [False, True, True]),
    ],
)
def test_a_paper_has_one_convention_unless_it_defines_two_numbers(claims, holds):
    verdicts = [found.verdict for found in verified(vector, *claims)]
    assert verdicts == ["reproduced" if x else "differs" for x in holds]


def test_evidence_is_in_the_papers_convention():
    _, found = verified(vector, CYCLE, {"quantity": "elasticity.g", "printed": "1.00"})
    assert (found.verdict, found.computed) == ("differs", "-1")


@pytest.mark.parametrize(
    ("arrows", "missing"),
    [("S > E: b*S*I; E > I: k*E; I > R: g*I", "E"), ("S > I: b*S*I; I > R: g*I; R > I: k*R", "R")],
)
def test_a_state_that_carries_infection_cannot_be_left_out(arrows, missing):
    arrows = f"> S: L; S >: S; E >: E; R >: R; {arrows}"
    model = build(arrows, "I", START | {"E": 0, "R": 0}, L=9, b=1, k=1, g=1)
    with pytest.raises(InputError, match=f"^{missing} carries infection"):
        model.r0()
    with pytest.warns(UserWarning, match=f"^{missing} carries infection"):
        assert entry(model, "R0", "4.5").verdict == "undecided"


@pytest.mark.parametrize("b", [0.05, 0.2])
def test_implicit_susceptibles_are_refused_whatever_the_values(b):
    rates = "u*(1 - s) - a*s*v; a*s*v - g*i; b*(1 - v)*i - m*v"
    model = equations("i v", {"s": 0.9, "i": 0.1, "v": 0}, rates, a=0.8, b=b, g=0.1, m=0.1, u=0.01)
    with pytest.raises(InputError, match="cannot tell whether"):
        model.r0()


def test_a_model_and_its_shares_are_not_equal():
    assert in_shares(growing) != growing == growing.replace()
    run = growing.simulate(np.linspace(0, 50, 20_001))
    peak = f"{1000 * (run['I'] / run['N']).max():.1f}"
    assert entry(growing, "max(I)", peak, until=50).verdict == "reproduced"


@pytest.mark.parametrize(
    ("model", "claim", "unproved"),
    [
        (si, {"quantity": "I", "time": 1, "printed": "> 0", "given": ["m < 1"]}, "sampled"),
        (cells.with_values(r=0, p=240), {"quantity": ENDEMIC, "printed": GLOBAL}, "computed"),
        (si, {"quantity": ENDEMIC, "printed": GLOBAL, "given": ["R0 > 1"]}, ""),
        (si, {"quantity": "R0", "printed": "4.17"}, ""),
    ],
)
def test_what_is_not_proved_is_said_everywhere(model, claim, unproved, tmp_path):
    model, path = model.replace(claims=[claim]), tmp_path / "paper.toml"
    ledger = hivlib.verify(model)
    assert (ledger[0].verdict, ledger.to_dict()["claims"][0]["unproved"]) == (
        "reproduced",
        unproved,
    )
    for text in (repr(ledger).splitlines()[1], ledger.summary(), report_html(model, ledger)):
        assert ("not proved" in text) == bool(unproved)
    path.write_text(to_toml(model), encoding="utf-8")
    assert main(["verify", str(path)]) == 0
    assert main(["verify", str(path), "--strict"]) == bool(unproved)


def never_ends(*_):
    return all(True for _ in iter(int, 1))


def test_a_time_out_is_recorded_and_not_kept(monkeypatch):
    model = si.with_values(L=21).replace(equations={"S": "L - b*S*I - m*S", "I": "(b*S - g)*I"})
    with monkeypatch.context() as patch:
        patch.setitem(time_limit.SECONDS, "formula", 0.01)
        patch.setattr("hivlib.analysis.r0_formula._eigenvalues", never_ends)
        found = entry(model, "R0", formula="b*L/(m*g)")
    assert found.basis == "sampled" and "ran out of time" in found.note
    found = entry(model, "R0", formula="b*L/(m*g)")
    assert (found.basis, found.note) == ("proved", "")


def test_a_reading_that_runs_out_of_time_leaves_no_accusation(monkeypatch):
    below = si.with_values(b=5e-5)
    assert entry(below, "endemic.I", "5").verdict == "differs"
    monkeypatch.setattr(
        "hivlib.claims.our_side.negative_equilibria",
        lambda _: time_limit.within(0.01, "it", never_ends),
    )
    found = entry(below, "endemic.I", "5")
    assert found.verdict == "undecided" and "still open" in found.evidence


def test_the_user_can_raise_the_limits(monkeypatch, capsys):
    monkeypatch.setenv("HIVLIB_TIME_FACTOR", "2")
    with pytest.raises(hivlib.NoClosedFormError, match=r"limit of 0\.02 s"):
        time_limit.within(0.01, "it", never_ends)
    assert main(["verify", "sita", "--time-factor", "-1"]) == 2
    assert "must be a positive number, not '-1'" in capsys.readouterr().err
