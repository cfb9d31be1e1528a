"""Every claim of the paper, transcribed, beside the computation that tests it.

The claims about its Jacobians are in stability_claims.py.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from hivlib import analysis
from hivlib.claims import Claim, Formula, Number, Statement, shape, sign
from hivlib.model import Model
from hivlib.papers.fate import fate
from hivlib.papers.sita.printed import R0, SYSTEMS, Q
from hivlib.papers.sita.stability_claims import stability_claims

__all__: list[str] = []


def claims(model: Model) -> Iterator[Claim]:
    yield from _equations(model)
    yield from _equilibria(model)
    yield from _next_generation(model)
    yield from stability_claims(model)
    yield from _simulations(model)


def _equations(model: Model) -> Iterator[Claim]:
    def system(number: int) -> Formula:
        printed = {f"{state}'": rate for state, rate in SYSTEMS[number].items()}
        ours = {f"{state}'": rate for state, rate in model.equations.items()}
        return Formula(printed, lambda: ours, at=model.values)

    def arrows() -> tuple[str, str]:
        between = sorted(f"{f.source} to {f.target}" for f in model.flows if f.source and f.target)
        return ", ".join(between), "Besides these, births enter S and deaths leave every state."

    yield Claim(
        "Figure 1",
        "the transfer diagram",
        Statement("I to A, I to T, S to I, T to A", arrows),
        expected="reconstructed",
        assumes="Our copy has no images. The arrows are those that the prose describes.",
    )
    yield Claim(
        "eq. 1",
        "the system of differential equations",
        system(1),
        expected="differs",
        cause="Two typing slips: I does not lose those who start treatment, and alpha*T has the "
        "wrong sign in A's equation.",
        consequence="The conclusions survive: F, V, the Jacobian and every printed number come "
        "from the corrected system. Run as printed, A turns negative.",
    )
    yield Claim(
        "eq. 2",
        "the conditions for an equilibrium",
        system(2),
        expected="differs",
        cause="Two terms are dropped: -theta*I from I's equation and delta*I from A's.",
        consequence="The conclusions survive: the printed equilibria solve the corrected system.",
    )


def _equilibria(model: Model) -> Iterator[Claim]:
    formulas = cache(lambda: analysis.equilibrium_formulas(model))
    yield Claim(
        "Equilibria, E1",
        "the disease-free equilibrium",
        Formula({"S": "Lambda/mu", "I": "0", "T": "0", "A": "0"}, lambda: formulas()[0]),
    )
    yield Claim(
        "Equilibria, count",
        "there are two equilibria",
        Number("2", lambda: len(formulas())),
    )
    yield Claim(
        "Equilibria, S*",
        "susceptible people at the endemic equilibrium",
        Formula(
            f"(gamma + mu)*(mu + delta + theta)*(alpha + mu)/({Q})", lambda: formulas()[1]["S"]
        ),
    )
    below = f"((mu + delta + theta)*(alpha + mu)*({Q}))"
    printed = {
        "I": f"(R0 - 1)/((mu + delta + theta)*({Q}))",
        "T": f"theta*(R0 - 1)/{below}",
        "A": f"(alpha*delta + alpha*theta + delta*mu)*(R0 - 1)/{below}",
    }

    def coordinate(state: str) -> Claim:
        return Claim(
            f"Equilibria, {state}*",
            f"{state} at the endemic equilibrium",
            Formula(printed[state], lambda: formulas()[1][state], {"R0": R0}, model.values),
            expected="differs",
            cause="Rewriting the numerator with R0 - 1 leaves a factor behind, which was lost.",
            consequence="The lost factor is positive, so the existence condition survives. The "
            "paper's numerical E2 is right.",
        )

    yield from map(coordinate, printed)

    def existence() -> tuple[str, str]:
        signs = {sign(formulas()[1][state] / (model.r0_formula() - 1)) for state in "ITA"}
        found = "R0 > 1" if signs == {"positive"} else "another condition holds"
        return f"when {found}", f"I*, T* and A*, each divided by R0 - 1, are {', '.join(signs)}."

    yield Claim(
        "Equilibria, existence",
        "when the endemic equilibrium is positive",
        Statement("when R0 > 1", existence),
    )


def _next_generation(model: Model) -> Iterator[Claim]:
    matrices = cache(lambda: analysis.next_generation(model))
    zeros = ["0", "0", "0"]
    yield Claim(
        "Next generation, x",
        "the states in x' = (F - V)x",
        Statement(
            "S, I, T, A",
            lambda: (", ".join(matrices().states), f"F and V have {matrices().F.rows} rows."),
        ),
        expected="differs",
        cause="S is listed with the infected states.",
        consequence="None: the printed F and V rightly leave S out.",
    )
    yield Claim(
        "Next generation, F",
        "new infections, at S = Lambda/mu",
        Formula(
            [["beta*S", "0", "omega*S"], zeros, zeros], lambda: matrices().F, {"S": "Lambda/mu"}
        ),
    )
    transitions = [
        ["delta + mu + theta", "0", "0"],
        ["-theta", "alpha + mu", "0"],
        ["-delta", "-alpha", "mu + gamma"],
    ]
    yield Claim("Next generation, V", "transitions", Formula(transitions, lambda: matrices().V))
    first_row = [
        "beta*Lambda/(mu*(delta + mu + theta)) + omega*Lambda*(alpha*delta + alpha*theta"
        " + delta*mu)/(mu*(delta + mu + theta)*(alpha + mu)*(gamma + mu))",
        "omega*Lambda*alpha/(mu*(alpha + mu)*(mu + gamma))",
        "omega*Lambda/(mu*(mu + gamma))",
    ]
    yield Claim(
        "eq. 3",
        "the next-generation matrix",
        Formula([first_row, zeros, zeros], lambda: matrices().K),
    )
    yield Claim(
        "Next generation, polynomial",
        "the characteristic polynomial of (3)",
        Formula(
            f"lambda^3 - {R0}*lambda^2",
            lambda: analysis.characteristic_polynomial(matrices().K).as_expr(),
        ),
    )
    yield Claim("Next generation, R0", "the formula for R0", Formula(R0, model.r0_formula))


def _simulations(model: Model) -> Iterator[Claim]:
    treated, endemic = model.with_values(theta=0.75), model
    table = {
        "Lambda": "0.55",
        "mu": "0.01",
        "beta": "0.005",
        "omega": "0.0015",
        "delta": "0.0027397",
        "alpha": "0.0016",
        "gamma": "0.01",
    }
    start = {"S": "200", "I": "55", "T": "30", "A": "25"}
    yield Claim(
        "Table 1", "the model runs on these values", Number(table, lambda: model.values, exact=True)
    )
    yield Claim(
        "Simulation, start",
        "the model starts here",
        Number(start, lambda: model.values, exact=True),
    )
    yield Claim("Simulation 1, R0", "R0 at theta = 0.75", Number("0.934821", treated.r0))
    yield Claim(
        "Simulation 1, E1",
        "the disease-free equilibrium",
        Number(
            {"S": "55", "I": "0", "T": "0", "A": "0"}, lambda: treated.equilibria().disease_free
        ),
    )
    fading = cache(lambda: treated.simulate(np.linspace(0, 800, 3201)))

    def shapes() -> tuple[dict[str, str], str]:
        run = fading()
        found = {state: shape(run[state]) for state in model.states}
        return found, (
            f"I first rises to {run['I'].max():.1f}, near t = {run.times[run['I'].argmax()]:.2g}. "
            f"At t = 800, S has reached {run['S'][-1]:.1f}."
        )

    yield Claim(
        "Figure 2",
        "the curves at theta = 0.75",
        Statement(
            {"S": "falls, then rises", "I": "falls", "T": "rises, then falls", "A": "falls"}, shapes
        ),
        expected="differs",
        cause="The first rise of I is over too soon to see on an axis that runs to 800.",
        consequence="The conclusion survives: the infection dies out.",
    )

    yield Claim(
        "Figure 2, limit",
        "where the run at theta = 0.75 leads",
        Statement(
            "tends to the disease-free equilibrium, which is stable", lambda: fate(treated, 20_000)
        ),
    )
    yield Claim("Simulation 2, R0", "R0 at theta = 0.015", Number("10.62865659", endemic.r0))
    e2 = {"S": "5.174689720", "I": "17.96173365", "T": "23.22637971", "A": "4.318598460"}
    yield Claim(
        "Simulation 2, E2",
        "the endemic equilibrium",
        Number(e2, lambda: endemic.equilibria().endemic),
    )

    def lowest() -> tuple[str, str]:
        least = endemic.simulate(np.linspace(0, 500, 2001)).values.min()
        return "never reach 0" if least > 0 else "reach 0", f"The lowest value is {least:.2g}."

    yield Claim("Figure 3", "the curves at theta = 0.015", Statement("never reach 0", lowest))
    yield Claim(
        "Figure 3, limit",
        "where the run at theta = 0.015 leads",
        Statement(
            "tends to the endemic equilibrium, which is stable", lambda: fate(endemic, 20_000)
        ),
    )

    def strongest() -> tuple[str, str]:
        ranked = sorted(analysis.elasticities(endemic).items(), key=lambda item: -abs(item[1]))
        listed = ", ".join(f"{name} {value:+.3f}" for name, value in ranked[:4])
        return ranked[0][0], f"The largest elasticities of R0 at theta = 0.015 are {listed}."

    yield Claim(
        "Conclusion",
        "the parameter with most influence",
        Statement("theta", strongest),
        expected="differs",
        assumes="The paper gives no measure of influence. We use the elasticity of R0.",
        cause="Theta is the only parameter that the paper varies.",
        consequence="Treatment can take R0 below 1, but per cent for per cent it is not the "
        "strongest lever.",
    )
