"""Changes aimed at the results of Febrisutisyanto et al."""

from dataclasses import replace
from unittest import mock

from hivlib import Flow
from hivlib.papers.sia import derivation, quantities
from hivlib.papers.sia.individuals import individual_model, potential
from hivlib.spatial.kinetic import solve_kinetic

CANNOT_FLIP = {}


def tilted(u, alpha, theta, maths):
    return potential(u, alpha, theta, maths) + theta * u


def without_contact(_, *arguments, **options):
    return solve_kinetic(individual_model(strength=0), *arguments, **options)


def mutants(model):
    # The individuals are not in the Model. Here their potential has no well at -1, so they fall
    # ill by themselves, and the density is given other equations than theirs.
    people = replace(quantities.PEOPLE, potential=lambda u: -u)
    changes = {"PEOPLE": people, "potential": tilted, "solve_kinetic": without_contact}
    with mock.patch.multiple(quantities, REPLICATES=(1, 1, 1, 1), **changes):
        yield model

    # Infected people can be infected again, and the force acts on everyone in the same way.
    weights = quantities.WEIGHTS | {"psi": {"S": 1, "I": 1, "A": 0}}
    places = ("Definition 1, equal health", "Definition 1, I and A", "Mean field, convolution")
    with (
        mock.patch.object(quantities, "WEIGHTS", weights),
        mock.patch.object(derivation, "VELOCITY", derivation.VELOCITY.subs(derivation.psi, 1)),
    ):
        yield model.replace(claims=[claim for claim in model.claims if claim["where"] in places])

    # With births and enough deaths, the infection ends and no total is conserved.
    deaths = [Flow(source=state, rate=f"2*{state}") for state in model.states]
    yield model.replace(flows=[*model.flows, Flow(target="S", rate="2"), *deaths])

    # With the sign of the progression lost, E2 is still an equilibrium, but it repels.
    infection, progression = model.flows
    yield model.replace(flows=[infection, replace(progression, rate="-gamma*I")])
