"""Every claim of the paper, transcribed, beside the computation that tests it.

Our copy is a damaged scan that scatters the equation numbers. An entry says when its number is
inferred from the order of the text. The claims about stability are in stability_claims.py.
"""

from collections.abc import Iterator
from functools import cache

import sympy

from hivlib import analysis
from hivlib.claims import Claim, Formula, Number, Statement, sign
from hivlib.model import Model
from hivlib.papers.fate import fate
from hivlib.papers.seropositive.stability_claims import stability_claims

__all__: list[str] = []

BETA_C = sympy.Symbol("beta_c")
POPULATION = {"N": "X + Y + Z + A"}
LOST_CONSTANT = (
    "Shifting Y in -(v + mu)*Y leaves a constant, which is missing from the equation for y. "
    "It is absent from both (9) and (10), so the scan is probably not to blame."
)


def claims(model: Model) -> Iterator[Claim]:
    yield from _equations(model)
    yield from _early_epidemic(model)
    yield from _numbers(model)
    yield from _shifted_systems(model)
    yield from stability_claims(model)
    yield from _conclusions(model)


def _derivatives(model: Model) -> dict[str, sympy.Expr]:
    return {f"{state}'": rate for state, rate in model.equations.items()}


def _equations(model: Model) -> Iterator[Claim]:
    def arrows() -> tuple[dict[str, str], str]:
        between = sorted(f"{f.source} to {f.target}" for f in model.flows if f.source and f.target)
        found = {
            "arrivals": ", ".join(str(f.target) for f in model.flows if not f.source),
            "transfers": ", ".join(between),
            "deaths": ", ".join(str(f.source) for f in model.flows if not f.target),
        }
        return found, "These are all of the model's flows."

    yield Claim(
        "Model, no epidemic",
        "the steady population without HIV",
        Formula("B/mu", lambda: sum(analysis.disease_free_formula(model).values())),
    )
    yield Claim(
        "Figure 1",
        "the transfer diagram",
        Statement(
            {"arrivals": "X", "transfers": "X to Y, Y to A, Y to Z", "deaths": "X, Y, A, Z"}, arrows
        ),
        expected="reconstructed",
        assumes="Our copy has the labels without the drawing. The arrows follow the prose.",
    )
    system = {
        "X'": "B - mu*X - beta_c*X*Y/N",
        "Y'": "beta_c*X*Y/N - (mu + v)*Y",
        "A'": "p*v*Y - (mu + w)*A",
        "Z'": "(1 - p)*v*Y - mu*Z",
    }
    yield Claim(
        "eq. 1",
        "the system (its first two lines are scrambled, and read with the help of (8))",
        Formula(system, lambda: _derivatives(model), POPULATION),
    )
    yield Claim(
        "eq. 2",
        "the change in the population (number inferred)",
        Formula("B - mu*N - w*A", lambda: sympy.expand(sum(model.equations.values())), POPULATION),
    )


def _early_epidemic(model: Model) -> Iterator[Claim]:
    start = cache(lambda: analysis.jacobian(model, analysis.disease_free_formula(model)))
    r0 = {"R0": model.r0_formula()}
    mu, infectious = sympy.symbols("mu Y")
    yield Claim(
        "eq. 3",
        "the growth of Y while nearly everyone is susceptible",
        Formula(
            ["(beta_c - v - mu)*Y", "(v + mu)*(R0 - 1)*Y"],
            lambda: [start()[1, 1] * infectious] * 2,
            r0,
        ),
    )
    yield Claim(
        "eq. 4",
        "R0 in the limit where v is much larger than mu (number inferred)",
        Formula("beta_c/v", lambda: model.r0_formula().subs(mu, 0)),
    )

    def relations() -> dict[str, sympy.Expr]:
        # With N as a parameter and N' = 0 in place of X' = 0, the conditions are linear.
        states, total = sympy.symbols(list(model.states)), sympy.Symbol("N")
        rates = {name: rate.subs(sum(states), total) for name, rate in model.equations.items()}
        balance = sympy.expand(sympy.Add(*rates.values()).subs(states[0], total - sum(states[1:])))
        conditions = [sympy.cancel(rates["Y"] / infectious), rates["A"], rates["Z"], balance]
        (solution,) = sympy.linsolve(conditions, states)
        return dict(zip(model.states, solution, strict=True))

    steady = {
        "X": "(v + mu)*N/beta_c",
        "Y": "(mu + w)*(B - mu*N)/(p*v*w)",
        "A": "(B - mu*N)/w",
        "Z": "(1 - p)*(mu + w)*(B - mu*N)/(p*w*mu)",
    }
    yield Claim(
        "eq. 5",
        "the endemic equilibrium in terms of its population N (number inferred; X is faint)",
        Formula(steady, relations),
    )
    yield Claim(
        "eq. 6",
        "the solution of (3): our copy has the sentence, but not the formula",
        None,
        "unreadable",
    )
    yield Claim(
        "eq. 7",
        "the rates in the two exponentials that make up A(t)",
        Formula(
            ["(v + mu)*(R0 - 1)", "-(mu + w)"],
            lambda: sorted(start()[1:3, 1:3].eigenvals(), key=lambda rate: not rate.has(BETA_C)),
            r0,
        ),
        expected="reconstructed",
        assumes="The formula is barely legible. We read it as a difference of two exponentials.",
    )
    yield Claim("eq. 7, factor", "the constant in front of the exponentials", None, "unreadable")


def _numbers(model: Model) -> Iterator[Claim]:
    data = {"v": "0.2", "w": "1", "p": "0.30", "B": "13000"}
    yield Claim(
        "Data", "the model runs on these values", Number(data, lambda: model.values, exact=True)
    )
    yield Claim("Data, R0", "R0, from which the paper gets beta*c", Number("4", model.r0))
    system = {
        "X'": "13000 - 3.125e-2*X - 0.925*X*Y/N",
        "Y'": "0.925*X*Y/N - 23.125e-2*Y",
        "A'": "0.06*Y - 103.125e-2*A",
        "Z'": "0.14*Y - 3.125e-2*Z",
    }

    def with_numbers() -> dict[str, sympy.Expr]:
        values = {
            x: value for x, value in model.exact_values().items() if x.name not in model.states
        }
        return {name: rate.xreplace(values) for name, rate in _derivatives(model).items()}

    yield Claim("eq. 8", "the system in numbers", Formula(system, with_numbers, POPULATION))

    @cache
    def endemic() -> dict[str, float]:
        state = model.equilibria().endemic.state
        return {**state, "N": sum(state.values())}

    yield Claim(
        "Equilibrium, X* and N*",
        "susceptible people and the population",
        Number({"X": "83058.2066", "N": "332232.8264"}, endemic),
    )
    yield Claim(
        "Equilibrium, Y*, A* and Z*",
        "the three infected groups",
        Number(
            {"Y": "44992.13435", "A": "2617.72418", "Z": "201564.7619"},
            endemic,
            tolerance=3e-9,
            reason="A* is rounded to nine digits, and (5) makes Y* and Z* multiples of it",
        ),
    )
    people = {"N": "332233", "X": "83058", "Y": "44992", "A": "2618", "Z": "201565"}
    yield Claim("Equilibrium, in people", "the same, rounded", Number(people, endemic))


def _shifted_systems(model: Model) -> Iterator[Claim]:
    @cache
    def coefficients() -> dict[str, dict[str, float]]:
        """The constant and the slopes of each shifted equation, its infection term set aside."""
        point = {**model.values, **model.equilibria().endemic.state}
        values = {sympy.Symbol(name): value for name, value in point.items()}
        found = {}
        for state, rate in model.equations.items():
            linear = rate.subs(BETA_C, 0)
            slopes = {f"per {name.lower()}": linear.diff(name) for name in model.states}
            terms = {"constant": linear, **slopes}
            numbers = {name: float(term.xreplace(values)) for name, term in terms.items()}
            # Where there is no infection term, the constant is zero but for rounding error.
            found[f"{state.lower()}'"] = numbers | {"constant": round(numbers["constant"], 6)}
        return found

    pair = {
        "x'": {"constant": "10404.43", "per x": "-3.125e-2"},
        "y'": {"constant": "0", "per y": "-23.125e-2"},
    }
    rest = {
        "a'": {"constant": "0", "per y": "0.06", "per a": "-103.125e-2"},
        "z'": {"constant": "0", "per y": "0.14", "per z": "-3.125e-2"},
    }
    for number, about, printed in (
        (9, "the shifted system, beside its infection term (a last a is read as z)", pair | rest),
        (10, "the same with a = z = 0", pair),
    ):
        yield Claim(
            f"eq. {number}",
            about,
            Number(printed, coefficients),
            expected="differs",
            cause=LOST_CONSTANT,
            consequence="As printed, the origin is not an equilibrium. The conclusions survive: "
            "(12) has no term of first degree, so it was derived with the constant.",
        )


def _conclusions(model: Model) -> Iterator[Claim]:
    yield Claim(
        "Conclusion, simple model",
        "a simpler model, which our copy does not hold",
        None,
        "unreadable",
    )
    yield Claim(
        "Conclusion, stability",
        "where an epidemic leads",
        Statement(
            "tends to the endemic equilibrium, which is stable", lambda: fate(model, until=2000)
        ),
        expected="reconstructed",
        assumes="The paper gives no initial state. We make 100 of a steady population infectious.",
    )

    def without_infectious() -> tuple[str, str]:
        found, evidence = fate(model.with_values(X=1000, Y=0, A=1000, Z=1000), until=2000)
        return found, f"Start with Y = 0 and 1000 people in each other state. {evidence}"

    yield Claim(
        "Conclusion, all solutions",
        "where every solution leads",
        Statement("tends to the endemic equilibrium, which is stable", without_infectious),
        expected="differs",
        cause="Both of the paper's methods are local: they speak of solutions that start nearby.",
        consequence="The conclusion survives for those. For other starts it is not proved.",
    )

    def threshold() -> tuple[dict[str, str], str]:
        infectious, excess = sympy.symbols("Y s")
        growth = sympy.expand(model.equations["Y"] / infectious)
        at_start = growth.subs(analysis.disease_free_formula(model), simultaneous=True)
        # R0 is proportional to beta_c, so these cover exactly the parameters on each side of 1.
        critical = BETA_C / model.r0_formula()
        above = sign(at_start.subs(BETA_C, critical * (1 + excess)))
        below = sign(growth.subs(BETA_C, critical / (1 + excess)))
        found = {
            "R0 > 1": "spreads" if above == "positive" else "not shown to spread",
            "R0 < 1": "dies out" if below == "negative" else "not shown to die out",
        }
        return found, (
            f"For all R0 > 1, Y'/Y is {above} in a susceptible population. "
            f"For all R0 < 1 it is {below} in every state."
        )

    yield Claim(
        "Conclusion, threshold",
        "what HIV does on each side of R0 = 1",
        Statement({"R0 > 1": "spreads", "R0 < 1": "dies out"}, threshold),
    )
