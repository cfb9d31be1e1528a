"""Every claim of the paper, transcribed, beside the computation that tests it.

The paper numbers no equation. The claims about its Jacobians are in stability_claims.py.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
import sympy

from hivlib import analysis
from hivlib.claims import Claim, Formula, Number, Statement, sign
from hivlib.model import Model
from hivlib.papers.fate import fate
from hivlib.papers.two_cities.stability_claims import (
    RISKY_JOURNEYS,
    Points,
    disease_free_claims,
    endemic_claims,
    risky_journeys,
)
from hivlib.printing import plain

__all__: list[str] = []

SAME_START = "The paper states a start for Figures 2 and 3 only. We use the same one."


def claims(model: Model) -> Iterator[Claim]:
    points = cache(lambda: _equal_equilibria(model))
    yield from _abstracts(model)
    yield from _equations(model)
    yield from _equilibria(model, points)
    yield from disease_free_claims(model, points)
    yield from endemic_claims(model, points)
    yield from _endemic_simulation(model)
    yield from _disease_free_simulation(model.scenario("Figures 4 and 5"))
    yield from _conclusions(model)


def _equal_equilibria(model: Model) -> list[dict[str, sympy.Expr]]:
    """The equilibria with equal cities. Solving for one city is much quicker than for both."""
    twins = {f"{state}b": f"{state}a" for state in "SIA"}
    city = Model(
        states={name: model.states[name] for name in twins.values()},
        parameters=model.parameters,
        equations={a: plain(model.equations[a].subs(twins).expand()) for a in twins.values()},
    )
    found = analysis.equilibrium_formulas(city)
    return [point | {b: point[a] for b, a in twins.items()} for point in found]


def _both_cities(susceptible: str, infectious: str, aids: str) -> dict[str, str]:
    values = {"S": susceptible, "I": infectious, "A": aids}
    return {state + city: value for city in "ab" for state, value in values.items()}


def _side_of_one(model: Model) -> tuple[str, str]:
    r0 = model.r0()
    return f"R0 {'>' if r0 > 1 else '<' if r0 < 1 else '='} 1", f"R0 is {r0:.5g}."


def _abstracts(model: Model) -> Iterator[Claim]:
    about = "what shows that HIV is endemic in Bojonegoro"
    yield Claim("Abstract, Indonesian", about, Statement("R0 > 1", lambda: _side_of_one(model)))
    yield Claim(
        "Abstract, English",
        about,
        Statement("R0 < 1", lambda: _side_of_one(model)),
        expected="differs",
        cause="The inequality is reversed in the translation.",
        consequence="None: the Indonesian abstract and the text have it right.",
    )
    yield Claim(
        "Figure 1",
        "a chart of the research steps, of which our copy holds nothing",
        None,
        "unreadable",
    )


def _equations(model: Model) -> Iterator[Claim]:
    systems = {
        "A": {
            "Sa'": "b - alpha*Sa + alpha*Sb - beta*Sa*Ia - gamma*alpha*Sb*Ib - d*Sa",
            "Ia'": "beta*Sa*Ia + gamma*alpha*Sb*Ib - alpha*Ia + alpha*Ib - d*Ia - theta*Ia",
            "Aa'": "theta*Ia - nu*Aa",
        },
        "B": {
            "Sb'": "b - alpha*Sb + alpha*Sa - beta*Sb*Ib - gamma*alpha*Sa*Ia - d*Sb",
            "Ib'": "beta*Sb*Ib + gamma*alpha*Sa*Ia - alpha*Ib + alpha*Ia - d*Ib - theta*Ib",
            "Ab'": "theta*Ib - nu*Ab",
        },
    }
    ours = {f"{state}'": rate for state, rate in model.equations.items()}
    for city, printed in systems.items():
        yield Claim(
            f"Model, city {city}",
            "the differential equations" + " (v is read as nu throughout)" * (city == "A"),
            Formula(printed, lambda: ours),
        )
    table = {
        "b": "28.56",
        "d": "0.00021",
        "beta": "0.000113",
        "alpha": "0.002",
        "gamma": "0.000113",
        "theta": "0.435",
        "nu": "0.253",
    }
    yield Claim(
        "Table 1", "the model runs on these values", Number(table, lambda: model.values, exact=True)
    )


def _equilibria(model: Model, points: Points) -> Iterator[Claim]:
    yield Claim(
        "Equilibria, P0",
        "the disease-free equilibrium",
        Formula(_both_cities("b/d", "0", "0"), lambda: analysis.disease_free_formula(model)),
    )
    printed = {
        "S": "(d + theta)/(beta + gamma*alpha)",
        "I": "(b*(beta + gamma*alpha) - d^2 - theta*d)/((beta + gamma*alpha)*(d + theta))",
        "A": "(theta*b*(beta + gamma*alpha) - theta*d^2 - theta^2*d)"
        "/(nu*(beta + gamma*alpha)*(d + theta))",
    }
    for state, formula in printed.items():
        yield Claim(
            f"Equilibria, {state}*",
            f"{state} at the endemic equilibrium P*",
            Formula({state + city: formula for city in "ab"}, lambda: points()[1]),
        )

    def existence() -> tuple[str, str]:
        excess = model.r0_formula() - 1
        signs = sorted({sign(x / excess) for x in {points()[1][name] for name in model.infected}})
        found = "R0 > 1" if signs == ["positive"] else "another condition holds"
        return f"when {found}", f"Each I* and A*, divided by R0 - 1, is {' or '.join(signs)}."

    yield Claim("Equilibria, existence", "when P* is positive", Statement("when R0 > 1", existence))


def _endemic_simulation(model: Model) -> Iterator[Claim]:
    yield Claim("Simulation 1, R0", "R0 from Table 1", Number("35.3823", model.r0))
    yield Claim(
        "Simulation 1, P*",
        "the endemic equilibrium",
        Number(_both_cities("3843.7", "63.7688", "109.642"), lambda: model.equilibria().endemic),
    )
    yield Claim(
        "Simulation 1, start",
        "the model starts here",
        Number(_both_cities("10074", "1", "0.134"), lambda: model.values, exact=True),
    )
    yield Claim(
        "Figure 2",
        "where the phase portrait leads",
        Statement("tends to the endemic equilibrium, which is stable", lambda: fate(model, 10_000)),
    )
    yield Claim(
        "Figure 3",
        "the levels at which the curves settle (ours are at t = 10000)",
        Number(
            _both_cities("3843.7", "63.77", "109.64"), lambda: model.simulate([0, 10_000]).final
        ),
    )


def _disease_free_simulation(model: Model) -> Iterator[Claim]:
    yield Claim("Simulation 2, R0", "R0 at beta = 3e-6, alpha = 5e-4", Number("0.9551", model.r0))
    yield Claim(
        "Figure 4",
        "where the phase portrait leads",
        Statement(
            "tends to the disease-free equilibrium, which is stable", lambda: fate(model, 120_000)
        ),
        expected="reconstructed",
        assumes=SAME_START,
    )
    run = cache(lambda: model.simulate(np.append(np.arange(100), 30_000)))
    yield Claim(
        "Figure 5",
        "S at t = 30000",
        Number("135900", lambda: run().final["Sa"]),
        expected="differs",
        assumes=SAME_START,
        cause="S is still rising towards b/d = 136000. The printed value lies between ours and "
        "that limit, and may have been read from a plot.",
        consequence="None: the gap is a thousandth of S.",
    )
    yield Claim(
        "Figure 5, I and A",
        "infected people at t = 30000",
        Number({"Ia": "0", "Aa": "0"}, lambda: run().final),
        expected="reconstructed",
        assumes=SAME_START,
    )

    def arrival() -> tuple[str, str]:
        limit = model.equilibria().disease_free
        gap = max(abs(run().final[name] - limit[name]) for name in model.states) / limit["Sa"]
        return "at P0" if gap < 0.01 else "not at P0", (
            f"The largest gap is {gap:.2%} of b/d. The wait is for births to fill the city: by "
            f"t = 30, I + A is {run()['Ia + Aa'][30]:.2g}."
        )

    yield Claim(
        "Figure 5, time",
        "where the run is at t = 30000",
        Statement("at P0", arrival),
        expected="reconstructed",
        assumes=f"{SAME_START} We count a run as there when it is within 1% of b/d.",
    )


def _conclusions(model: Model) -> Iterator[Claim]:
    lowered = model.scenario("Figures 4 and 5")

    def travel() -> tuple[str, str]:
        slope = sign(model.r0_formula().diff(sympy.Symbol("alpha")))
        return "raises R0" if slope == "positive" else "does not always raise R0", (
            f"The derivative of R0 by alpha is {slope}. The effect is small: with no travel at "
            f"all, R0 goes from {model.r0():.4g} to {model.with_values(alpha=0).r0():.4g}."
        )

    def census(which: Model) -> tuple[str, str]:
        found = which.equilibria()
        words = ", ".join(sorted(f"{point.stability} {point.kind}" for point in found))
        method = "Elimination finds no others" if found.complete else "A search finds no others"
        return words, f"R0 is {which.r0():.4g}. {method}, with equal or unequal cities."

    def with_risky_journeys() -> tuple[str, str]:
        risky, setting = risky_journeys(model)
        found = risky.equilibria()
        unequal = sum(not np.isclose(point["Ia"], point["Ib"]) for point in found)
        return str(len(found)), f"{setting} In {unequal} equilibria the cities differ."

    yield Claim("Conclusion, travel", "what travel does", Statement("raises R0", travel))
    yield Claim(
        "Conclusion 1",
        "the number of equilibria, for any parameters with R0 > 1",
        Statement("2", with_risky_journeys),
        expected="differs",
        cause="The paper looks only for equilibria at which the two cities are equal.",
        consequence=RISKY_JOURNEYS,
    )
    yield Claim(
        "Conclusion 2, below threshold",
        "all the equilibria of the second simulation",
        Statement("stable disease-free", lambda: census(lowered)),
    )
    yield Claim(
        "Conclusion 2, above threshold",
        "all the equilibria of the first simulation",
        Statement("stable endemic, unstable disease-free", lambda: census(model)),
    )

    def levers() -> tuple[str, str]:
        alone = {
            name: model.with_values(**{name: lowered.values[name]}).r0()
            for name in ("beta", "alpha")
        }
        found, evidence = _side_of_one(lowered)
        return found, (
            f"{evidence} Lowering beta alone gives {alone['beta']:.5g}, and alpha alone "
            f"{alone['alpha']:.5g}."
        )

    yield Claim("Conclusion 3", "after lowering beta and alpha", Statement("R0 < 1", levers))
