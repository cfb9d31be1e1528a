"""Each quantity of the claims format, on models whose answers are known in closed form."""

import re

import pytest
from models import build

import hivlib
from hivlib import InputError, Model
from hivlib.view.ledger import ledger_html

sir = Model(
    states={"S": 990, "I": 10},
    parameters={"Lambda": 20, "mu": 0.02, "beta": 0.0005, "gamma": 0.1},
    equations={"S": "Lambda - beta*S*I - mu*S", "I": "beta*S*I - (mu + gamma)*I"},
    infected=["I"],
)
treated = build(
    "> S: L; S >: mu*S; S > I: (1 - p)*beta*S*I; I >: (mu + theta)*I",
    "I",
    {"S": 99, "I": 1},
    L=1,
    mu=0.01,
    beta=0.01,
    theta=0.2,
    p=0.5,
)
closed = Model(
    states={"S": 990, "I": 10},
    parameters={"beta": 0.3, "gamma": 0.1},
    definitions={"N": "S + I"},
    equations={"S": "gamma*I - beta*S*I/N", "I": "beta*S*I/N - gamma*I"},
    infected=["I"],
)
# With I = 1 - S, I' = I (b (1 + k I)(1 - I) - g), which is backward exactly when k > 1.
reinforced = build("S > I: b*S*I*(1 + k*I); I > S: g*I", "I", {"S": 0.9, "I": 0.1}, b=0.5, g=1, k=3)
virus = build(
    "> x: L; x >: d*x; x > y: beta*x*v; y >: a*y; > v: k*y; v >: u*v",
    "y v",
    {"x": 1e6, "y": 0, "v": 1},
    L=1e5,
    d=0.1,
    a=0.5,
    beta=2e-7,
    k=100,
    u=5,
)
outbreak = build("S > I: b*S*I; I > R: g*I", "I", {"S": 990, "I": 10, "R": 0}, b=0.0005, g=0.1)
JACOBIAN = [["-beta*I - mu", "-beta*S"], ["beta*I", "beta*S - mu - gamma"]]
WRONG_JACOBIAN = [JACOBIAN[0], ["beta*I", "beta*S - mu"]]


def entry(model, **claim):
    (found,) = hivlib.verify(model.replace(claims=[claim]))
    return found


@pytest.mark.parametrize(
    ("model", "quantity", "right", "wrong", "keys"),
    [
        (sir, "R0^2", "(beta*Lambda/(mu*(mu + gamma)))^2", "beta*Lambda/(mu*(mu + gamma))", {}),
        (sir, "dI/dt", "βSI − (μ + γ)I", "beta*S*I", {}),
        (sir, "S' + I'", "< Lambda - mu*(S + I)", "> Lambda - mu*(S + I)", {}),
        (sir, "endemic", ["Lambda/(mu*R0)", "mu*(R0 - 1)/beta"], ["Lambda/mu", "?"], {}),
        (sir, "endemic.I", "(Lambda - mu*S_star)/k", "Lambda/k", {"notation": {"k": "mu + gamma"}}),
        (sir, "endemic.I", "mu*(R0 - 1)/beta", "mu*R0/beta", {"values": {"beta": 1e-5}}),
        (sir, "jacobian", JACOBIAN, WRONG_JACOBIAN, {}),
        (sir, "endemic.jacobian", [["-mu*R0", "-mu - gamma"], ["?", "0"]], WRONG_JACOBIAN, {}),
        (sir, "disease-free.eigenvalues", ["(mu + gamma)*(R0 - 1)", "-mu"], ["-mu", "-mu"], {}),
        (
            sir,
            "endemic.eigenvalues",
            ["-mu*R0/2 ± sqrt(mu^2*R0^2/4 - mu*(mu + gamma)*(R0 - 1))"],
            ["-mu*R0/2 ± sqrt(mu^2*R0^2/4 - mu*(mu + gamma)*R0)"],
            {},
        ),
        (
            sir,
            "endemic.polynomial",
            ["2", "2*mu*R0", "2*mu*(mu + gamma)*(R0 - 1)"],
            ["2", "mu*R0", "mu*(mu + gamma)*(R0 - 1)"],
            {},
        ),
        (
            sir,
            "disease-free.polynomial",
            "(λ + mu)*((mu + gamma)*(R0 - 1) - λ)",
            "(λ - mu)*((mu + gamma)*(R0 - 1) - λ)",
            {},
        ),
        (outbreak, "jacobian", [["-b*I", "-b*S"], ["b*I", "b*S - g"]], [["0", "0"]] * 2, {}),
        (
            virus,
            "disease-free.polynomial",
            "(z + d)*(z^2 + (a + u)*z + a*u*(1 - R0^2))",
            "(z + d)*(z^2 + (a + u)*z + a*u)",
            {},
        ),
        (sir, "endemic.trace", "< 0", "> 0", {}),
        (sir, "endemic.determinant", "mu*(mu + gamma)*(R0 - 1)", "mu*(mu + gamma)*R0", {}),
        (sir, "next-generation.F", [["beta*Lambda/mu"]], [["beta"]], {}),
        (sir, "next-generation.V", [["mu + gamma"]], [["gamma"]], {}),
        (sir, "elasticity.gamma", "-gamma/(mu + gamma)", "-1", {}),
        (sir, "elasticity.gamma", "-1/2", "-1", {"given": ["gamma = mu"]}),
        (sir, "elasticity.gamma", "gamma/(mu + gamma)", "1", {"of": "endemic.S"}),
        (sir, "threshold.beta", "mu*(mu + gamma)/Lambda", "gamma/Lambda", {}),
        (sir, "disease-free.determinant", "0", "mu^2", {"given": ["R0 = 1"]}),
        (treated, "R0", "(1 - p)*beta*L/(mu*(mu + 2*theta))", "L/mu", {"given": ["theta = 0"]}),
        (treated, "elasticity.p", "< 0", "> 0", {"given": ["p < 1"]}),
        (closed, "endemic.I", "N*(1 - 1/R0)", "N/R0", {}),
        (
            closed,
            "jacobian",
            [["-beta*I/N", "gamma - beta*S/N"], ["beta*I/N", "beta*S/N - gamma"]],
            [["-beta*I/N", "-beta*S/N"], ["beta*I/N", "beta*S/N - gamma"]],
            {},
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:.*is read as")
def test_a_right_formula_is_proved_and_a_wrong_one_refuted(model, quantity, right, wrong, keys):
    found = entry(model, quantity=quantity, formula=right, **keys)
    assert (found.verdict, found.basis) == ("reproduced", "proved")
    assert entry(model, quantity=quantity, formula=wrong, **keys).verdict == "differs"


@pytest.mark.parametrize(
    ("model", "quantity", "right", "wrong", "keys"),
    [
        (sir, "R0", "> 1", "< 1", {}),
        (sir, "endemic", ["240", "126.7"], ["126.7", "240"], {}),
        (sir, "endemic.polynomial", ["1", "0.0833", "0.0076"], ["1", "0.1", "0.00912"], {}),
        (sir, "endemic.polynomial", ["0.333", "0.02778", "0.002533"], ["0.333", "1", "?"], {}),
        (sir, "endemic.eigenvalues", ["-.04167+.07658*I"], ["-.04167+.08658*I"], {}),
        (sir, "next-generation.K", [["4.167"]], [["4.168"]], {}),
        (sir, "threshold.beta", "1.2 × 10⁻⁴", "0.00013", {}),
        (sir, "bifurcation.beta", "forward", "backward", {}),
        (reinforced, "bifurcation.b", "backward", "forward", {}),
        (reinforced, "bifurcation.b", "forward", "backward", {"values": {"k": 0.9}}),
        # In a closed SIR model the peak is N - (g/b)(1 + ln(S(0) b/g)) = 480.1225.
        (outbreak, "max(I)", "480.1225", "480.1227", {"until": 400}),
        (outbreak, "shape(I)", "rises, then falls", "rises", {"until": 100}),
        (outbreak, "shape(I)", "naik lalu turun", "falls and rises", {"until": 100}),
        (outbreak, "shape(I)", "falls", "rises, then falls", {"since": 30, "until": 100}),
        (sir, "limit", "endemic", "disease-free", {"until": 2000}),
        (reinforced, "endemic.count", "2", "1", {"values": {"b": 0.9}}),
    ],
)
def test_right_and_wrong_at_the_values_of_the_file(model, quantity, right, wrong, keys):
    found = entry(model, quantity=quantity, printed=right, **keys)
    assert (found.verdict, found.basis) == ("reproduced", "computed")
    assert entry(model, quantity=quantity, printed=wrong, **keys).verdict == "differs"


@pytest.mark.parametrize("model", [sir, treated, closed, virus])
def test_the_threshold_theorem_is_proved_whatever_the_values_of_the_file(model):
    for quantity, printed, given in (
        ("disease-free.stability", "stable", "R0 < 1"),
        ("disease-free.stability", "unstable", "R0 > 1"),
        ("endemic.count", "0", "R0 <= 1"),
        ("endemic.count", "1", "R0 > 1"),
    ):
        found = entry(model, quantity=quantity, printed=printed, given=[given])
        assert (found.verdict, found.basis) == ("reproduced", "proved"), (quantity, given)


def values_in(evidence):
    return {name: float(x) for name, x in re.findall(r"(\w+) = ([\d.]*\d(?:e[-+]\d+)?)", evidence)}


@pytest.mark.parametrize(
    ("model", "claim", "highest"),
    [
        (sir, {"quantity": "disease-free.stability", "printed": "stable"}, 1.3),
        (reinforced, {"quantity": "endemic.count", "printed": "0"}, 1),
        (sir, {"quantity": "R0", "formula": "beta*Lambda/mu^2"}, 1),
    ],
)
def test_a_counterexample_obeys_the_hypothesis(model, claim, highest):
    found = entry(model, given=[f"R0 < {highest}"], **claim)
    values = values_in(found.evidence)
    assert found.verdict == "differs" and set(values) >= set(model.parameters)
    assert model.with_values(**values).r0() < highest


def test_a_share_is_never_taken_above_one():
    assert entry(treated, quantity="R0", formula=">= 0").verdict == "reproduced"


def test_a_zero_in_the_file_is_no_counterexample_to_a_claim_about_positive_values():
    claim = {"quantity": "(mu + theta)/mu", "formula": "> 1", "values": {"theta": 0}}
    assert entry(treated, **claim).verdict == "reproduced"
    assert entry(treated, given=["theta = 0"], **claim).verdict == "differs"


def test_what_is_not_proved_is_marked_as_sampled():
    found = entry(sir, quantity="I", time=1, printed="> 0", given=["mu < 1"])
    assert (found.verdict, found.basis) == ("reproduced", "sampled")
    assert "no proof" in found.evidence and "(sampled)" in repr(hivlib.claims.Ledger([found]))


def test_another_convention_holds_and_is_named_but_a_mere_power_does_not():
    for side in ({"printed": "8"}, {"formula": "L*beta*k/(a*d*u)"}):
        found = entry(virus, quantity="R0", **side)
        assert found.verdict == "reproduced" and "R0 when" in found.note
    assert "2.828" in entry(virus, quantity="R0", printed="8").note
    assert entry(virus, quantity="endemic.x", formula="L/(d*R0)").verdict == "reproduced"
    assert entry(virus, quantity="R0", printed="64").verdict == "differs"
    assert entry(sir, quantity="R0", printed="17.36").verdict == "differs"
    assert "times" not in entry(sir, quantity="R0", printed="11").evidence


def test_an_undecided_claim_does_not_take_the_others_with_it():
    claims = [
        {"quantity": "disease-free.stability", "printed": "stable", "values": {"beta": 0.00012}},
        {"quantity": "R0", "formula": "1", "given": ["R0 < 1", "R0 > 2"]},
        {"quantity": "endemic.jacobian", "printed": [["-0.08"]]},
        {"quantity": "R0", "printed": "4.17"},
    ]
    ledger = hivlib.verify(sir.replace(claims=claims))
    assert [found.verdict for found in ledger] == ["undecided"] * 3 + ["reproduced"]
    assert "real part zero" in ledger[0].evidence and "no values" in ledger[1].evidence


def test_only_the_piece_that_differs_is_shown_and_it_is_marked():
    ledger = hivlib.verify(
        sir.replace(claims=[{"quantity": "jacobian", "formula": WRONG_JACOBIAN}])
    )
    (piece,) = ledger[0].differences
    assert piece.printed.splitlines() == ["[ .       .      ]", "[ .  beta*S - mu ]"]
    assert r"\boxed{- \gamma}" in piece.computed_latex and "pmatrix" in piece.computed_latex
    assert "beta*I" not in repr(ledger)


def test_findings_are_grouped_and_inputs_are_not_counted():
    wrong = {"quantity": "R0", "printed": "5", "expected": "differs"}
    claims = [
        wrong | {"finding": "small", "severity": "typing", "cause": "A slip."},
        wrong | {"finding": "large", "severity": "conclusion"},
        wrong | {"finding": "small", "also": ["eq. 9"]},
        {"quantity": "values", "printed": {"mu": "1/50"}, "basis": "input"},
    ]
    ledger = hivlib.verify(sir.replace(claims=claims))
    assert [len(group) for group in ledger.findings()] == [1, 2]
    assert (ledger[2].severity, ledger[2].cause) == ("typing", "A slip.")
    assert ledger.summary() == "3 claims: 3 differs (besides 1 input)"
    assert 'id="claim-model-eq-9"' in ledger_html(ledger)


def test_a_papers_notation_never_replaces_our_side():
    found = entry(sir, quantity="R0", formula="R0", notation={"R0": "beta/gamma"})
    assert found.verdict == "differs"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"given": ["R0"]}, "not a condition"),
        ({"given": ["bta > 0"]}, "did you mean 'beta'"),
        ({"notation": {"a": "b", "b": "a"}}, "cycle"),
        ({"notation": {"mu": "1"}}, "already"),
        ({"basis": "proved"}, "only be"),
        ({"severity": "grave"}, "unknown severity"),
        ({"quantity": "max(I)"}, "until"),
        ({"quantity": "shape(I)", "printed": "wobbles"}, "word for a shape"),
        ({"quantity": "endemic", "printed": ["1"]}, "order S, I"),
        ({"quantity": "own.thing"}, "none is defined"),
        ({"quantity": "jacobian", "states": ["X"], "printed": [["1"]]}, "unknown state"),
        ({"quantity": "endemic.polynomial", "printed": ["1", "?", "?"]}, "two coefficients"),
        ({"printed": "?"}, "nothing is printed"),
        ({"printed": ["1", "2"]}, "one value"),
        ({"quantity": "jacobian", "printed": "1"}, "list of rows"),
    ],
)
def test_a_claim_that_cannot_be_read_is_refused(keys, message):
    with pytest.raises(InputError, match=f"claim 1: .*{message}"):
        entry(sir, **({"quantity": "R0", "printed": "1"} | keys))


def test_a_growing_population_is_judged_in_shares():
    arrows = "> S: b*N; S >: d*S; S > I: beta*S*I/N; I >: d*I; I > S: g*I"
    growing = build(arrows, "I", {"S": 99, "I": 1}, {"N": "S + I"}, b=0.03, d=0.02, beta=0.5, g=0.1)
    # In shares, i' = beta i (1 - i) - (b + g) i.
    found = entry(growing, quantity="endemic.I/N", printed="0.7400")
    assert found.verdict == "reproduced" and "shares" in found.note
    assert entry(growing, quantity="endemic.I/N", printed="0.7600").verdict == "differs"


@pytest.mark.parametrize(("given", "verdict"), [("R0 < 1", "reproduced"), ("R0 < 9", "differs")])
def test_a_global_claim_counts_as_a_part(given, verdict):
    part = {"quantity": "disease-free.stability", "printed": "globally stable", "given": [given]}
    found = entry(sir, parts=[{"quantity": "R0", "printed": "4.17"}, part])
    assert found.verdict == verdict and "globally stable" in found.printed


def test_parts_without_labels_show_each_piece_that_differs():
    parts = [{"quantity": "R0", "printed": text} for text in ("4.17", "5.00", "6.00")]
    assert [piece.printed for piece in entry(sir, parts=parts).differences] == ["5.00", "6.00"]
