from dataclasses import replace

from hivlib import Flow

CANNOT_FLIP = {}


def changed(model, old, new):
    flows = [replace(flow, rate=flow.rate.replace(old, new)) for flow in model.flows]
    return model.replace(flows=flows)


def only(model, *places):
    """Keep only some claims, because the others are slow to judge on this mutant."""
    return model.replace(claims=[claim for claim in model.claims if claim["where"] in places])


def mutants(model):
    faster_exits = changed(changed(model, "nu*", "2*nu*"), "d*", "2*d*")
    yield changed(faster_exits, "beta*", "300*beta*")
    yield changed(model, "beta*", "beta/300*")

    unequal = changed(model, "alpha*Ib", "2*alpha*Ib")
    yield only(unequal, "J(P0), form", "J(P0), determinant")

    # Susceptible people who multiply make the trace of each block positive.
    growing = changed(model, "d*S", "-1000*d*S")
    yield only(growing, "P*, signs for the sum", "P*, signs for the difference")

    # Travellers who go to the city with more infectious people drive the cities apart.
    yield only(changed(model, "alpha*I", "-30*alpha*I"), "P*, above threshold")

    isolated = model.replace(flows=[flow for flow in model.flows if "alpha" not in flow.rate])
    yield only(isolated, "Conclusion, travel")

    # Infection that speeds up with prevalence gives endemic equilibria below the threshold.
    faster = Flow(source="Sa", target="Ia", rate="Sa*Ia^2")
    backward = isolated.replace(flows=[*isolated.flows, faster]).with_values(beta=1e-6)
    places = "Equilibria, uniqueness", "Conclusion 2, below threshold", "Conclusion 3, free of HIV"
    yield only(backward, *places)
