"""Global stability: published theorems are proved, and nothing false ever is."""

import re

import numpy as np
import pytest
import sympy
from models import as_equations, backward, build, closed_sir, seir, sir_births
from scipy.integrate import odeint

import hivlib
from hivlib import InputError
from hivlib.analysis.regions import Region
from hivlib.analysis.signs import ZERO, Condition
from hivlib.claims.proofs.volterra import by_volterra

HYPOTHESES = {"disease-free": "R0 <= 1", "endemic": "R0 > 1"}
BIRTHS = "> S: b; S >: mu*S; "
START = {"S": 90, "I": 10}

sita = hivlib.load("sita").replace(claims=())
si = build(BIRTHS + "S > I: beta*S*I; I >: k*I", "I", START, b=1, mu=0.01, beta=0.004, k=0.1)
sirs = build(
    BIRTHS + "S > I: beta*S*I; I > R: g*I; R > S: w*R; I >: mu*I; R >: mu*R",
    "I",
    START | {"R": 0},
    **{"b": 1, "mu": 0.01, "beta": 0.004, "g": 0.1, "w": 0.1},
)
CELLS = "> x: lam; x >: d*x; y >: a*y; > v: k*y; v >: u*v; "
RATES = {"lam": 10, "d": 0.1, "a": 0.5, "k": 20, "u": 3, "beta": 0.002}
virus = build(CELLS + "x > y: beta*x*v", "y v", {"x": 100, "y": 0, "v": 1}, **RATES)
latent = build(
    CELLS + "x > y: (1 - p)*beta*x*v; x > L: p*beta*x*v; L > y: c*L; L >: e*L",
    "L y v",
    {"x": 100, "L": 0, "y": 0, "v": 1},
    **RATES | {"p": 0.1, "c": 0.05, "e": 0.02},
)
two_sexes = build(
    BIRTHS + "S > I: beta*S*W; I >: k*I; > U: c; U > W: e*U*I; U >: n*U; W >: m*W",
    "I W",
    START | {"U": 50, "W": 0},
    **{"b": 1, "mu": 0.01, "beta": 0.01, "k": 0.1, "c": 1, "e": 0.01, "n": 0.02, "m": 0.2},
)
two_strains = build(
    BIRTHS + "S > I: beta*S*I; I >: k*I; S > J: eta*S*J; J >: m*J",
    "I J",
    START | {"J": 1},
    **{"b": 1, "mu": 0.01, "beta": 0.0004, "k": 0.1, "eta": 0.0005, "m": 0.2},
)
stages = build(
    BIRTHS + "S > I: (b1*I + b2*A)*S/N; I > A: v*I; I >: mu*I; A >: (mu + w)*A",
    "I A",
    START | {"A": 0},
    {"N": "S + I + A"},
    **{"b": 1, "mu": 0.01, "b1": 0.2, "b2": 0.1, "v": 0.1, "w": 0.5},
)
five_stages = build(
    BIRTHS + "S > I: beta*S*A; I > J: k*I; J > K: k*J; K > M: k*K; M > A: k*M; A >: k*A",
    "I J K M A",
    START | dict.fromkeys("JKMA", 0),
    **{"b": 1, "mu": 0.01, "beta": 0.0004, "k": 0.1},
)
saturating = build(
    BIRTHS + "S > I: beta*S*I/(1 + a*I); I >: k*I", "I", START, b=1, mu=0.01, beta=0.004, k=0.1, a=1
)
svir = build(
    BIRTHS + "S > I: beta*S*I; S > V: f*S; V > I: s*beta*V*I; V >: mu*V; I >: k*I",
    "I",
    START | {"V": 0},
    **{"b": 1, "mu": 0.01, "beta": 0.004, "k": 0.1, "f": 0.02, "s": 0.2},
)
sica = build(
    BIRTHS + "S > I: beta*(I + c*C + a*A)*S; I > C: f*I; C > I: w*C; I > A: r*I; A > I: e*A; "
    "I >: mu*I; C >: mu*C; A >: (mu + d)*A",
    "I C A",
    START | {"C": 0, "A": 0},
    **{"b": 1, "mu": 0.01, "beta": 0.002, "c": 0.02, "a": 1.3, "f": 1, "w": 0.1, "r": 0.1},
    **{"e": 0.3, "d": 1},
)
# Treatment that saturates. The one endemic equilibrium is stable, inside a stable cycle.
ringed = build(
    BIRTHS + "S > I: beta*S*I; I >: k*I + r*I/(1 + a*I)",
    "I",
    START,
    **{"b": 1, "mu": 0.0036, "beta": 0.059, "k": 1.1, "r": 0.35, "a": 8.9},
)


def entry(model, quantity, *given, **keys):
    keys = keys if "formula" in keys else {"printed": "globally stable"} | keys
    claim = {"quantity": quantity, "given": list(given), **keys}
    return hivlib.verify(model.replace(claims=[claim]))[0]


def function_in(found):
    """The Lyapunov function that the entry's note gives."""
    return next(x.values["function"] for x in found.note.parts if x.name == "take")


def numbers_in(text):
    return {name: float(x) for name, x in re.findall(r"(\w+) = ([\d.e+-]*\d)", text)}


def rates_of(model):
    rates = [rate.subs(model.parameters) for rate in model.equations.values()]
    function = sympy.lambdify([model.system.state_symbols], rates)
    return lambda state, _=0: np.array(function(state))


@pytest.mark.parametrize(
    ("model", "kind"),
    [
        *((model, kind) for model in (seir, virus, latent, two_sexes, sita) for kind in HYPOTHESES),
        (as_equations(seir), "endemic"),
        *((model, kind) for model in (sirs, saturating, svir, sica) for kind in HYPOTHESES),
        (stages, "disease-free"),
    ],
)
def test_known_theorems_are_proved_by_a_function_that_falls(model, kind):
    found = entry(model, f"{kind}.stability", HYPOTHESES[kind])
    assert (found.verdict, found.basis) == ("reproduced", "proved")

    # Apart from the prover: differentiate the function, and try it at other parameters.
    function = function_in(found)
    random, symbols, tried = np.random.default_rng(1), model.system.state_symbols, 0
    while tried < 3:
        values = {x: v * 10 ** random.uniform(-1, 0.9) for x, v in model.parameters.items()}
        trial = model.with_values(**values)
        if (trial.r0() > 1) != (kind == "endemic"):
            continue
        tried += 1
        points = trial.equilibria()
        point = points.endemic if kind == "endemic" else points.disease_free
        known = values | {f"{x}_star": v for x, v in point.state.items()} | {"R0": trial.r0()}
        slopes = sympy.lambdify([symbols], [function.subs(known).diff(x) for x in symbols])
        sizes, rates = np.array([x or 1 for x in point.state.values()]), rates_of(trial)
        for shift in random.uniform(-2, 2 if kind == "endemic" else 0, (200, len(symbols))):
            state = sizes * 10**shift
            if model is sirs and kind == "endemic":  # its entry says that the total has settled
                assert "in the limit I + R + S = b/mu" in found.note
                state *= values["b"] / values["mu"] / state.sum()
            assert np.dot(slopes(state), rates(state)) < 0


def test_the_weights_for_the_virus_model_are_the_known_ones():
    function = function_in(entry(virus, "endemic.stability", "R0 > 1"))
    point = virus.equilibria().endemic
    known = dict(virus.parameters) | {f"{x}_star": v for x, v in point.state.items()}
    function = function.subs(known).replace(sympy.log, lambda z: 0)
    weights = [float(function.diff(x)) for x in virus.system.state_symbols]
    assert weights == pytest.approx([1, 1, RATES["a"] / RATES["k"]])


@pytest.mark.parametrize(
    ("model", "quantity", "given", "basis", "words"),
    [
        (sir_births, "endemic.stability", ["R0 > 1"], "proved", "parameters with R0 > 1"),
        (si, "endemic.stability", [], "proved", "parameters with R0 > 1"),
        (si, "disease-free.stability", ["beta*b < mu*k"], "proved", "S ≤ b/mu"),
        (si, "disease-free.stability", ["R0 = 1"], "proved", "parameters with R0 = 1"),
        (latent, "disease-free.stability", ["R0 < 1"], "proved", "We also suppose that p < 1."),
        (latent, "disease-free.stability", ["R0 < 1"], "proved", "Take W ="),
        (two_strains, "disease-free.stability", ["R0 < 1"], "proved", "Take L ="),
        (five_stages, "disease-free.stability", ["R0 < 1"], "proved", "leading left eigenvector"),
        (sirs, "endemic.stability", ["mu > 0"], "proved", "wherever it exists"),
        (ringed.with_values(r=0), "endemic.stability", [], "computed", "only the file's values"),
    ],
)
def test_an_entry_says_what_its_proof_covers(model, quantity, given, basis, words):
    found = entry(model, quantity, *given)
    assert (found.verdict, found.basis) == ("reproduced", basis)
    assert words in found.note


def test_a_proof_says_so_when_it_leaves_out_solutions_that_reach_a_negative_flow():
    found = entry(hivlib.load("two_cities"), "disease-free.stability", "R0 <= 1")
    assert found.basis == "proved"
    assert "only the solutions that keep Ia*gamma ≤ 1 and Ib*gamma ≤ 1 at all times" in found.note
    assert "only the solutions" not in entry(si, "disease-free.stability", "R0 <= 1").note


def test_an_equality_in_the_hypothesis_removes_a_flow():
    assert entry(backward, "disease-free.stability", "R0 < 1", "r = 0").basis == "proved"


@pytest.mark.parametrize("beta", [0.002, 0.0001, 0.01])
def test_a_backward_bifurcation_is_found_from_any_values(beta):
    found = entry(backward.with_values(beta=beta), "disease-free.stability", "R0 < 1")
    assert found.verdict == "differs"
    witness = backward.with_values(**numbers_in(found.evidence))
    b, beta, r, _, mu = witness.parameters.values()
    assert beta * b / mu / (r + mu) < 1
    assert witness.states["I"] > 0
    assert rates_of(witness)(list(witness.states.values())) == pytest.approx([0, 0], abs=1e-4 * b)


def test_a_rival_equilibrium_lies_in_the_papers_own_region():
    found = entry(backward, "disease-free.stability", "R0 < 1", "I < 0.01")
    assert found.verdict == "differs" and 0 < numbers_in(found.evidence)["I"] < 0.01


def test_a_point_that_is_absent_throughout_the_stated_side_is_not_stable():
    assert entry(si, "endemic.stability", "R0 < 1").verdict == "differs"


def test_a_hypothesis_that_is_too_weak_gets_a_counterexample_that_obeys_it():
    found = entry(si.with_values(beta=1e-5), "disease-free.stability", "R0 < 2")
    assert found.verdict == "differs"
    assert "not even locally stable" in found.evidence
    assert 1 < si.with_values(**numbers_in(found.evidence)).r0() < 2


def test_a_cycle_around_a_stable_equilibrium_is_a_counterexample():
    assert ringed.equilibria().endemic.stability == "stable"
    found = entry(ringed, "endemic.stability")
    assert found.verdict == "differs"
    start = list(ringed.with_values(**numbers_in(found.evidence)).states.values())
    times = np.linspace(0, 20_000, 20_001)
    late = odeint(rates_of(ringed), start, times, rtol=1e-9, atol=1e-30)[-500:, 1]
    assert late.max() > 100 * late.min()


@pytest.mark.parametrize(
    ("model", "quantity", "given"),
    [
        (si, "disease-free.stability", ["R0 < 1", "R0 > 2"]),
        (closed_sir.with_values(beta=1e-5), "disease-free.stability", []),  # a line of equilibria
        (ringed.with_values(r=0.01), "endemic.stability", []),  # every simulation converges
        (
            build(BIRTHS + "S > I: t*S*I; I >: 9*I", "I", START, b=1, mu=1),
            "disease-free.stability",
            [],
        ),
    ],
)
def test_with_no_proof_and_no_counterexample_it_is_undecided(model, quantity, given):
    assert entry(model, quantity, *given).verdict == "undecided"


VOLTERRA = "S - S_star*log(S) + I - I_star*log(I)"


@pytest.mark.parametrize(
    ("model", "kind", "formula"),
    [
        (si, "disease-free", "I"),
        (si, "disease-free", "S - S_star - S_star*log(S/S_star) + I"),
        (si, "endemic", VOLTERRA),
        (si, "endemic", "(S - S_star)^2/2 + S_star*(I - I_star - I_star*log(I/I_star))"),
        (sir_births, "endemic", VOLTERRA),
        (seir, "disease-free", "sigma*E + (sigma + mu)*I"),
        (seir, "endemic", "S - S_star*log(S) + E - E_star*log(E) + c*(I - I_star*log(I))"),
    ],
)
def test_a_right_lyapunov_function_is_proved(model, kind, formula):
    notation = {"c": "(sigma + mu)/sigma"} if model is seir else {}
    given = str(HYPOTHESES[kind])
    found = entry(model, f"{kind}.lyapunov", given, formula=formula, notation=notation)
    assert (found.verdict, found.basis) == ("reproduced", "proved")


@pytest.mark.parametrize(
    ("model", "kind", "formula"),
    [
        (seir, "disease-free", "I"),
        (seir, "disease-free", "S + E + I"),
        (si, "endemic", "(S - S_star)^2 + (I - I_star)^2"),
        (si, "endemic", "abs(I - I_star)"),
        (si, "endemic", "S - S_star*log(S) + 1.05*(I - I_star*log(I))"),
    ],
)
def test_a_wrong_lyapunov_function_gets_a_state_where_it_rises(model, kind, formula):
    found = entry(model, f"{kind}.lyapunov", str(HYPOTHESES[kind]), formula=formula)
    assert found.verdict == "differs"
    assert "refutes the proof, not the theorem" in found.evidence
    witness = model.with_values(**numbers_in(found.evidence))
    assert (witness.r0() > 1) == (kind == "endemic")
    assert sum(witness.states.values()) <= 1.00001 * witness.values["b"] / witness.values["mu"]
    stars = witness.equilibria()[-1].state
    names = {x: sympy.Symbol(x, real=True) for x in model.states} | {
        f"{x}_star": stars[x] for x in stars
    }
    function = sympy.sympify(formula, names)
    change = sum(function.diff(names[x]) * rate for x, rate in model.equations.items())
    assert change.xreplace({x: witness.values[x.name] for x in change.free_symbols}) > 0


def test_a_function_is_not_refuted_where_a_share_exceeds_one():
    shares = hivlib.Model(
        equations={"x": "a*(1 - x)*y - r*x", "y": "c*(1 - y)*x - m*y"},
        new_infections={"x": "a*(1 - x)*y", "y": "c*(1 - y)*x"},
        states={"x": 0.1, "y": 0.1},
        parameters={"a": 2, "c": 2, "r": 1, "m": 1},
        infected=["x", "y"],
    )
    # On the unit square this equals Volterra's function, which falls. Beyond it, it can rise.
    formula = "x - x_star*log(x) + y - y_star*log(y) - 100*max(x - 1, 0)^2"
    assert entry(shares, "endemic.lyapunov", formula=formula).verdict == "undecided"
    assert entry(shares, "endemic.lyapunov", formula="x").verdict == "differs"


@pytest.mark.parametrize("formula", ["0", "log(I)", "-1/I", "I - 5*floor(I)"])
def test_a_function_that_never_rises_must_be_positive_too(formula):
    assert entry(si, "disease-free.lyapunov", "R0 < 1", formula=formula).verdict == "undecided"


@pytest.mark.parametrize("phrase", ["Globally asymptotically stable", "stabil asimtotik global"])
def test_other_phrases(phrase):
    assert entry(si, "endemic.stability", printed=phrase).verdict == "reproduced"


def test_bad_claims_are_refused():
    with pytest.raises(InputError, match="did you mean 'I_star'"):
        entry(si, "endemic.lyapunov", formula="I - I_str*log(I)")
    with pytest.raises(InputError, match="not on the time"):
        entry(si, "disease-free.lyapunov", "R0 < 1", formula="I*t")
    with pytest.raises(InputError, match="needs one text"):
        entry(si, "endemic.lyapunov", formula=["I", "S"])
    with pytest.raises(InputError, match="infected"):
        entry(si.replace(infected=()), "endemic.stability")


def test_lasalles_step_refuses_a_function_that_is_only_constant():
    # Volterra's function is constant on the closed orbits of this model.
    orbits = build("> S: b*S; S > I: beta*S*I; I >: k*I", "I", START, b=1, beta=0.01, k=0.5)
    rates = dict(zip(orbits.system.state_symbols, orbits.system.rhs, strict=True))
    at_rest = {x: sympy.Symbol(f"{x}_star") for x in rates}
    region = Region(Condition(rate.xreplace(at_rest), signs=ZERO) for rate in rates.values())
    with pytest.raises(hivlib.NoClosedFormError, match="LaSalle"):
        by_volterra(rates, region)


# Each of these flows can bring a second attractor or a cycle into the plain model.
PLAIN = BIRTHS + "S > E: beta*S*I; E > I: s*E; I > R: g*I; E >: mu*E; I >: mu*I; R >: mu*R"
EXTRAS = [
    "R > E: c*R*I",  # reinfection
    "E > I: 10*c*E*I",  # faster progression on contact
    "S > E: c*S*I^2",  # incidence that grows with prevalence
    "I > S: 10*c*I/(1 + 50*I)",  # treatment that saturates
    "> S: c*S*(1 - S/1500)",  # logistic growth
    "R > I: c*R/10",  # relapse
    "R > S: c*R/10",  # loss of immunity
    "S > E: c*S*E/1000",  # a second route
]


def random_model(seed):
    random = np.random.default_rng(seed)
    mu, s, g, c = (float(f"{x:.2g}") for x in 10 ** random.uniform(-1, 0.5, 4))
    values = {"b": 10 * mu, "mu": mu / 10, "s": s, "g": g, "c": 4 * c, "beta": 1}
    arrows = f"{PLAIN}; {EXTRAS[seed % len(EXTRAS)]}"
    model = build(
        arrows, "E I R" if "R > I" in arrows else "E I", START | {"E": 0, "R": 0}, **values
    )
    return model.with_values(beta=float(f"{(0.9, 0.7, 40)[seed // len(EXTRAS)] / model.r0():.2g}"))


def ends_of(model):
    """Where SciPy takes a few starts, at two late times."""
    starts = [[100, 1e-3, 0, 0], [10, 40, 40, 10], [30, 5, 5, 60], [300, 300, 300, 300]]
    times, rates = [0, 3000, 3007], rates_of(model)
    return np.vstack(
        [odeint(rates, x, times, rtol=1e-8, atol=1e-20, mxstep=10**5)[1:] for x in starts]
    )


def test_no_certificate_where_a_random_model_has_two_attractors_or_a_cycle(monkeypatch):
    # With the search switched off, only the prover stands between a false claim and its proof.
    monkeypatch.setattr("hivlib.claims.kinds.global_stability._rival", lambda *_: "")
    monkeypatch.setattr("hivlib.claims.kinds.global_stability._cycle", lambda *_: "")
    proved = unsettled = cycles = 0
    for model in map(random_model, range(24)):
        ends = ends_of(model)
        has_one_end = np.ptp(ends, axis=0).max() < 0.5
        unsettled += not has_one_end
        cycles += abs(ends[0] - ends[1]).max() > 0.5
        for kind in HYPOTHESES:
            if entry(model, f"{kind}.stability").verdict == "reproduced":
                proved += 1
                assert has_one_end, model
                assert (ends[:, 1].min() > 1e-3) == (kind == "endemic"), model
    assert proved >= 8
    assert unsettled >= 5
    assert cycles >= 1
