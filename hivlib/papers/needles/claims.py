"""Every claim of the paper, in its order. Those about the model itself are here."""

from collections.abc import Iterator

import sympy

from hivlib.claims import Claim, Formula, Number, Statement
from hivlib.model import Model
from hivlib.papers.needles import printed
from hivlib.papers.needles.algebra import model_sign
from hivlib.papers.needles.equilibrium_claims import equilibrium_claims
from hivlib.papers.needles.proposition_claims import proposition_claims
from hivlib.papers.needles.simulation_claims import simulation_claims
from hivlib.papers.needles.threshold_claims import Quintic, conclusion_claims, threshold_claims

__all__: list[str] = []


def claims(model: Model) -> Iterator[Claim]:
    quintic = Quintic(model)
    yield from _model_claims(model)
    equilibria = {claim.where: claim for claim in equilibrium_claims(model)}
    yield from equilibria.values()
    yield from threshold_claims(quintic)
    yield from proposition_claims(quintic)
    yield from simulation_claims(model)
    yield from conclusion_claims(quintic, equilibria)


def _model_claims(model: Model) -> Iterator[Claim]:
    people = [state for state in model.states if model.units[state] == "people"]

    def population() -> tuple[str, str]:
        end = model.simulate([0, 100 * 365]).final
        sizes = [sum(state[name] for name in people) for state in (model.states, end)]
        change = sympy.expand(sum(model.equations[name] for name in people))
        return "constant" if change == 0 else "changes", (
            f"In simulation I it goes from {sizes[0]:.0f} people to {sizes[1]:.0f} in 100 years."
        )

    yield Claim(
        "Assumption 1",
        "the number of people who inject drugs",
        Statement("constant", population),
        expected="differs",
        cause="The assumption explains itself as no migration, and that much is true. Recruitment "
        "need not balance deaths.",
        consequence="None: no step of the analysis uses a constant population.",
    )

    def sharers() -> tuple[str, str]:
        rates = [model.parse(str(flow.rate)) for flow in model.flows]
        shared = [rate for rate in rates if rate.has(*sympy.symbols("p_n p_h"))]
        found = [name for name in people if any(x.has(sympy.Symbol(name)) for x in shared)]
        return (
            "do not share" if {"S2", "E2", "I2"}.isdisjoint(found) else "share",
            f"The people who pass the virus to or from a shared needle are in {', '.join(found)}.",
        )

    yield Claim("Assumption 7", "people in the programme", Statement("do not share", sharers))

    def arrows() -> tuple[str, str]:
        between = sorted(f"{f.source} to {f.target}" for f in model.flows if f.source and f.target)
        return ", ".join(between), "Besides these, people and needles arrive and are lost."

    yield Claim(
        "Figure 1",
        "the transmission diagram",
        Statement(
            "E1 to E2, E1 to I1, E2 to E1, E2 to I2, I1 to A, I1 to I2, I2 to A, I2 to I1, "
            "Nc to Ni, S1 to E1, S1 to S2, S2 to S1",
            arrows,
        ),
        expected="reconstructed",
        assumes="Our copy has no images. The arrows are those that Table 1 describes.",
    )
    yield Claim(
        "Model, compartments",
        "the number of compartments",
        Number(
            {"people": "7", "needles": "2"},
            lambda: {"people": len(people), "needles": len(model.states) - len(people)},
        ),
    )
    yield Claim(
        "eq. 1",
        "the system of differential equations",
        Formula(
            {f"{state}'": rate for state, rate in printed.SYSTEM.items()},
            lambda: {f"{state}'": rate for state, rate in model.equations.items()},
        ),
    )

    def unit_needed(parameter: str) -> str:
        """A flow is its state's unit per day, whether or not the state is a factor of it."""
        flow = next(f for f in model.flows if model.parse(str(f.rate)).has(sympy.Symbol(parameter)))
        state = str(flow.source or flow.target)
        is_per_head = model.parse(str(flow.rate)).has(sympy.Symbol(state))
        return "per day" if is_per_head else f"{model.units[state]} per day"

    def units(table: dict[str, str], evidence: str) -> Statement:
        return Statement(table, lambda: ({name: unit_needed(name) for name in table}, evidence))

    rates = ["mu", "nu", "epsilon", "gamma", "theta1", "theta2", "theta3", "theta4"]
    yield Claim(
        "Table 1",
        "the units of the rates at which people move",
        units(
            {"M": "people per day"} | dict.fromkeys(rates, "per day"),
            "Each unit is read from the flow in which the rate appears.",
        ),
    )
    yield Claim(
        "Table 1, eta",
        "the unit of the rate of discarding needles",
        units({"eta": "needles per day"}, "It is the product eta*Nc that is in needles per day."),
        expected="differs",
        cause="The unit of the whole flow is given to the rate.",
        consequence="None: the value 1/3 is rightly worked out from a lifetime of three days.",
    )

    def boundary() -> tuple[str, str]:
        signs = {
            model_sign(rate.xreplace({sympy.Symbol(state): 0}))
            for state, rate in model.equations.items()
        }
        return (
            "no state is negative" if signs == {"positive"} else "a state can turn negative",
            f"Where a state is zero, its derivative is {' or '.join(sorted(signs))}.",
        )

    yield Claim("Feasible region", "the set Omega", Statement("no state is negative", boundary))
