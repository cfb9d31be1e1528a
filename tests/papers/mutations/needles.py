"""Changes to the needle exchange model that are aimed at its claims."""

import re
from dataclasses import replace

from hivlib import Flow

ALGEBRA = (
    "It is algebra on the four loops of K, and is true for all their sizes while both round trips "
    "are below 1. A model with other loops, or with a round trip that may reach 1, makes it "
    "undecided. test_paper_needles.py tests both."
)
CANNOT_FLIP = dict.fromkeys(
    [
        "Next generation, meaning",
        "eq. 6",
        "Proposition (i)",
        "Proposition (iii)",
        "Proof, after (11)",
    ],
    ALGEBRA,
)


def mutants(model):
    def without(*rates):
        return [flow for flow in model.flows if not flow.rate.startswith(rates)]

    # Each rate gets a factor of its own, which changes every formula and keeps their structure.
    factors = {"M": 2, "mu": 3, "nu": 5, "epsilon": 7, "theta1": 11, "theta3": 13, "f": 2}

    def scaled(name):
        return f"({factors[name[0]]}*{name[0]})" if name[0] in factors else name[0]

    yield model.replace(
        flows=[replace(flow, rate=re.sub(r"\w+", scaled, flow.rate)) for flow in model.flows]
    )
    # Every programme does nothing, except that of simulation III, which ends the epidemic.
    idle = dict.fromkeys(model.scenarios, model.scenarios["Simulation I"])
    yield model.replace(scenarios=idle | {"Simulation III": {"theta3": 0.01}})
    # Susceptible and exposed people cannot join, so only theta3 does anything.
    yield model.replace(flows=without("theta1"))
    # There is no programme, and then no infection either, so that K has no loop.
    yield model.replace(flows=without("theta"))
    yield model.replace(flows=without("theta", "f*p_n"))
    # Enrolled people and those with AIDS contaminate needles.
    sharing = Flow(source="Nc", target="Ni", rate="p_h*(I2 + A)*Nc/(Nc + Ni)")
    yield model.replace(flows=[*model.flows, sharing])
    # Needles arrive at the rate f, and people die at the rate gamma, whatever their number.
    constant = [Flow(target="Nc", rate="f"), Flow(source="A", rate="gamma")]
    yield model.replace(flows=[*model.flows, *constant])
    # Joining makes new exposed people, so that a round trip can multiply them.
    joining = Flow(target="E2", rate="1000*theta1*E1")
    yield model.replace(flows=[*without("theta1*E1"), joining])
