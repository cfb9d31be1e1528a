"""The paper's claims about its compartment model, after those about individuals and densities."""

from collections.abc import Iterator
from functools import cache

import numpy as np
import sympy

from hivlib import analysis
from hivlib.claims import Claim, Formula, Number, Statement, shape
from hivlib.model import Model
from hivlib.papers.sia.individual_claims import IndividualClaims
from hivlib.papers.sia.kinetic_claims import kinetic_claims, kinetic_equation

__all__: list[str] = []

SYSTEM = {
    "S": "-beta*S*I/N - omega*S*A/N",
    "I": "beta*S*I/N + omega*S*A/N - gamma*I",
    "A": "gamma*I",
}
TOTAL = {"N": "S + I + A"}
START = "The paper gives no initial state. We start with one person in a million infected."


def claims(model: Model) -> Iterator[Claim]:
    individuals = IndividualClaims()
    yield from individuals.equations()
    yield from individuals.functions()
    yield from kinetic_claims(individuals.model)
    yield from _equations(model)
    yield from _stability_of_e1(model)
    yield from _stability_of_e2(model)
    yield from individuals.figure_3()
    yield from _figure_4(model)
    yield individuals.system("Conclusion 1")
    yield kinetic_equation("Conclusion 2", "the kinetic equation, restated")
    yield Claim(
        "Conclusion 3", "system (11), restated", Formula(SYSTEM, lambda: model.equations, TOTAL)
    )
    yield _conclusion_4(model)


def with_fixed_total(model: Model) -> Model:
    """The model as the paper differentiates it: with N, which is conserved, as a parameter."""
    return model.replace(definitions={}, parameters={**model.parameters, "N": 1})


def _equations(model: Model) -> Iterator[Claim]:
    def equation(number: int, state: str) -> Claim:
        check = Formula(SYSTEM[state], lambda: model.equations[state], TOTAL)
        return Claim(f"eq. {number}", f"the rate of change of {state}", check)

    yield from map(equation, (8, 9, 10), "SIA")
    whole = Formula(SYSTEM, lambda: model.equations, TOTAL)
    yield Claim("eq. 11", "the compartment model", whole)
    yield Claim(
        "eq. 11, parameters",
        "the rates said to be positive",
        Statement(
            "Lambda, beta, mu, gamma, delta",
            lambda: (", ".join(model.parameters), "These are all the rates in system (11)."),
        ),
        expected="differs",
        cause="The list seems to come from a model with births and deaths.",
        consequence="None for (11). With deaths, E1 could be stable.",
    )
    yield Claim("eq. 12", "the conditions for an equilibrium", whole)
    yield Claim(
        "Equilibria, (ii)",
        "the second condition once I = 0",
        Formula(
            "omega*S*A/N", lambda: model.equations["I"].subs(sympy.Symbol("I"), 0), {"N": "S + A"}
        ),
    )
    families = cache(lambda: analysis.equilibrium_formulas(model))
    yield Claim(
        "Equilibria, E1",
        "everyone is susceptible",
        Formula({"S": "N", "I": "0", "A": "0"}, lambda: families()[0], TOTAL),
    )
    yield Claim(
        "Equilibria, E2",
        "everyone has AIDS",
        Formula({"S": "0", "I": "0", "A": "N"}, lambda: families()[1], TOTAL),
    )
    yield Claim(
        "Equilibria, count", "there are two for each N", Number("2", lambda: len(families()))
    )

    derivatives = {
        f"d{row}_d{column}": model.equations[row].diff(sympy.Symbol(column))
        for row in "SIA"
        for column in "SIA"
    }
    layout = [[f"d{row}_d{column}" for column in "SIA"] for row in "SIA"]
    yield Claim(
        "eq. 13",
        "the definition of the Jacobian",
        Formula(layout, lambda: analysis.jacobian(model), derivatives),
    )
    general = [
        ["-beta*I/N - omega*A/N", "-beta*S/N", "-omega*S/N"],
        ["beta*I/N + omega*A/N", "beta*S/N - gamma", "omega*S/N"],
        ["0", "gamma", "0"],
    ]
    yield Claim(
        "eq. 14",
        "the Jacobian, with the conserved total N held fixed",
        Formula(general, lambda: analysis.jacobian(with_fixed_total(model))),
    )


def _stability_of_e1(model: Model) -> Iterator[Claim]:
    # N is differentiated too here. At both equilibria the terms that this adds are zero.
    at_e1 = cache(lambda: analysis.jacobian(model, {"I": 0, "A": 0}))
    polynomial = cache(lambda: -analysis.characteristic_polynomial(at_e1()).as_expr())
    total = {"N": "S"}
    block = [["beta*S/N - gamma", "omega*S/N"], ["gamma", "0"]]
    printed = [["0", "-beta*S/N", "-omega*S/N"], ["0", *block[0]], ["0", *block[1]]]
    yield Claim("eq. 15", "the Jacobian at E1", Formula(printed, at_e1, total))

    def under_the_hypothesis() -> tuple[str, str]:
        example = model.scenario("Theorem 1's hypothesis")
        point, rates = example.equilibria().disease_free, example.parameters
        return point.stability_at_fixed_totals, (
            f"With beta = {rates['beta']:g}, gamma = {rates['gamma']:g} and omega = "
            f"{rates['omega']:g}, one eigenvalue is {point.eigenvalues.real.max():+.4f}."
        )

    yield Claim(
        "Theorem 1",
        "E1 when beta S/N < gamma",
        Statement("stable", under_the_hypothesis),
        expected="differs",
        cause="The proof loses the sign of det J1.",
        consequence="The theorem falls. E1 is unstable whenever omega > 0, because people with "
        "AIDS stay infectious for ever.",
    )
    yield Claim(
        "Theorem 1, expansion",
        "det(J - lambda I) at E1",
        Formula(
            "-lambda*((beta*S/N - gamma - lambda)*(-lambda) - gamma*omega*S/N)", polynomial, total
        ),
    )
    yield Claim(
        "Theorem 1, first eigenvalue",
        "the eigenvalue outside J1",
        Formula("0", lambda: min(at_e1().eigenvals(), key=sympy.count_ops)),
    )
    yield Claim(
        "Theorem 1, J1", "the remaining block", Formula(block, lambda: at_e1()[1:, 1:], total)
    )
    yield Claim(
        "Theorem 1, trace",
        "the trace of J1",
        Formula("beta*S/N - gamma", lambda: at_e1()[1:, 1:].trace(), total),
    )
    yield Claim(
        "Theorem 1, determinant",
        "the determinant of J1",
        Formula("omega*S*gamma/N", lambda: at_e1()[1:, 1:].det(), total, model.values),
        expected="differs",
        cause="The minus sign of ad - bc is lost.",
        consequence="A negative determinant means one positive eigenvalue, so Theorem 1 falls.",
    )


def _stability_of_e2(model: Model) -> Iterator[Claim]:
    at_e2 = cache(lambda: analysis.jacobian(with_fixed_total(model), {"S": 0, "I": 0}))
    printed = [["-omega*A/N", "0", "0"], ["omega*S/N", "-gamma", "0"], ["0", "gamma", "0"]]
    yield Claim(
        "eq. 16",
        "the Jacobian at E2",
        Formula(printed, at_e2, {"S": "0"}),
        expected="differs",
        cause="Entry (2, 1) has S where A belongs, and S is 0 at E2.",
        consequence="None: the matrix is triangular, so its eigenvalues do not use that entry.",
    )
    yield Claim(
        "eq. 17",
        "det(J - lambda I) at E2",
        Formula(
            "(-omega*A/N - lambda)*(-gamma - lambda)*(-lambda)",
            lambda: -analysis.characteristic_polynomial(at_e2()).as_expr(),
        ),
    )
    yield Claim(
        "E2, eigenvalues",
        "the roots of (17)",
        Formula(
            ["-omega*A/N", "-gamma", "0"],
            lambda: sorted(at_e2().eigenvals(), key=sympy.count_ops, reverse=True),
        ),
    )

    def after_a_push() -> tuple[str, str]:
        end = model.with_values(S=0.01, I=0, A=1).simulate([500]).values[-1]
        returns = np.abs(end - [0, 0, 1]).max() < 1e-6
        found = "asymptotically stable" if returns else "not asymptotically stable"
        return found, f"From (0.01, 0, 1), beside E2 = (0, 0, 1), A ends at {end[2]:.4g}."

    yield Claim(
        "E2, stability",
        "E2 among all nearby states",
        Statement("asymptotically stable", after_a_push),
        expected="differs",
        cause="The zero eigenvalue is counted as negative. It belongs to the line of equilibria "
        "(0, 0, A), along which nothing pulls back.",
        consequence="The conclusion survives at fixed N, as the next entry shows.",
    )

    def at_fixed_total() -> tuple[str, str]:
        point = model.equilibria().endemic
        others = " and ".join(f"{value:.4g}" for value in np.sort(point.eigenvalues.real)[:2])
        return point.stability_at_fixed_totals, f"The other two eigenvalues are {others}."

    yield Claim(
        "E2, at fixed N", "E2 among states with the same total", Statement("stable", at_fixed_total)
    )


def _figure_4(model: Model) -> Iterator[Claim]:
    rates = {"beta": "0.88", "omega": "0.3", "gamma": "0.65"}
    yield Claim(
        "Simulation, rates",
        "the model runs on these",
        Number(rates, lambda: model.values, exact=True),
    )
    run = cache(lambda: model.simulate(np.linspace(0, 100, 2001)))

    def curves() -> tuple[dict[str, str], str]:
        early = run().times <= 15
        found = {
            state: f"{shape(run()[state][early] + 1)}, then {shape(run()[state])}"
            for state in "SIA"
        }
        return (
            found,
            f"Up to t = 15 no curve has moved by more than {1 - run()['S'][early][-1]:.1%}.",
        )

    story = {
        "S": "level, then falls",
        "I": "level, then rises, then falls",
        "A": "level, then rises",
    }
    yield Claim(
        "Figure 4",
        "the curves before and after t = 15",
        Statement(story, curves),
        "reconstructed",
        START,
    )
    yield Claim(
        "Figure 4, peak",
        "the time at which I turns",
        Number("25", lambda: run().times[run()["I"].argmax()]),
        expected="reconstructed",
        assumes=f"{START} That start was chosen to match this time.",
    )
    yield Claim(
        "Figure 4, limit",
        "in the end everyone has AIDS",
        Number({"S": "0.000", "I": "0.000", "A": "1.000"}, lambda: run().final),
        expected="reconstructed",
        assumes=START,
    )


def _conclusion_4(model: Model) -> Claim:
    def both() -> tuple[dict[str, str], str]:
        points = model.equilibria()
        e1, e2 = points.disease_free, points.endemic
        found = {"E1": e1.stability_at_fixed_totals, "E2": e2.stability_at_fixed_totals}
        return (
            found,
            f"At the paper's rates E1 has the eigenvalue {e1.eigenvalues.real.max():+.4f}.",
        )

    return Claim(
        "Conclusion 4",
        "both equilibria are stable (also in the abstract)",
        Statement({"E1": "stable", "E2": "stable"}, both),
        expected="differs",
        cause="It rests on Theorem 1, whose hypothesis the paper's rates do not meet either.",
        consequence="Half survives: E2 is stable at fixed N. Figure 4 itself shows the population "
        "leaving E1.",
    )
