from dataclasses import replace

from hivlib import Flow

CANNOT_FLIP = {}


def mutants(model):
    births, infection, *others = model.flows
    # Births that rise with S, and infection that saturates, make E2 an unstable spiral.
    crowded = replace(births, rate="mu*S + S*(1 - mu*S/Lambda)/10")
    saturating = replace(infection, rate=f"3*({infection.rate})/(1 + S/5)")
    yield model.replace(flows=[crowded, saturating, *others])
    weaker = replace(infection, rate=f"({infection.rate})/30")
    yield model.replace(flows=[births, weaker, *others])
    doubled = [replace(flow, rate=f"2*({flow.rate})") for flow in model.flows]
    stronger = replace(infection, rate=f"30*({infection.rate})")
    yield model.replace(flows=[births, stronger, *doubled[2:]])
    # With these births there is one more equilibrium, at which nobody lives.
    logistic = replace(births, rate="2*mu*S - mu^2*S^2/Lambda")
    yield model.replace(flows=[logistic, infection, *others])
    yield model.with_values(Lambda=5.5)
    yield model.with_values(Lambda=0.01, T=0, A=0)
    # With these, the number of susceptible people runs away from E1.
    runaway = model.replace(flows=[replace(births, rate="2*mu*S - Lambda"), infection, *others])
    yield runaway.with_values(theta=0.75, S=55, I=0, T=0, A=0)
    # Infection that speeds up with prevalence gives endemic equilibria below the threshold.
    faster = Flow(source="S", target="I", rate="beta*S*I^2*1000")
    yield model.replace(flows=[*model.flows, faster]).with_values(theta=0.75)
