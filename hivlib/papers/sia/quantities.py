"""Our side of the paper's claims about individuals and densities, which no `Model` can hold."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np
import sympy

from hivlib.claims import Observed, shape
from hivlib.claims.request import Own
from hivlib.language import message
from hivlib.model import Model
from hivlib.papers.sia import derivation
from hivlib.papers.sia.individuals import CLUSTERED, figure_3_runs, individual_model, potential
from hivlib.papers.sia.limit import distance
from hivlib.spatial.kinetic import solve_kinetic
from hivlib.spatial.particles import exact_force, simulate_particles
from hivlib.spatial.population import Array, Group, ramp

PEOPLE = individual_model()
REPLICATES = (16, 4, 3, 3)
SEED = 3
HEALTH = np.linspace(-1, 1, 2001)
# The paper's own psi and xi, which are constant in each class.
WEIGHTS = {"psi": {"S": 1, "I": 0, "A": 0}, "xi": {"S": 0, "I": 1, "A": 1}}
# The model file prints these descriptions. Listing them here puts them in the catalogues.
DESCRIPTIONS = (
    message("-1 and 1"),
    message("level"),
    message("fast, slow"),
    message("falls (slow, fast, slow)"),
    message("rises (slow, fast, slow)"),
    message("falls, then rises, then falls"),
)
x, u, alpha, theta = sympy.symbols("x u alpha theta")

ensembles = cache(figure_3_runs)  # five claims read the same runs


def system(_: Model) -> dict[str, sympy.Expr]:
    """System (3), as our derivation of the kinetic equation takes it."""
    return {
        "dX": derivation.SPREAD * sympy.Symbol("dW"),
        "dU": derivation.subscripted(derivation.VELOCITY) * sympy.Symbol("dt"),
    }


def interaction(_: Model) -> sympy.Expr:
    """What one other person adds to the sum in system (3)."""
    weight = derivation.subscripted(derivation.VELOCITY.diff(derivation.F))
    return weight * sympy.Symbol("phi") * sympy.Symbol("xi")


def settings(_: Model) -> dict[str, sympy.Expr]:
    defaults = individual_model.__kwdefaults__ or {}
    return {name: sympy.Rational(str(value)) for name, value in defaults.items()}


def threshold(_: Model) -> Observed:
    heights = PEOPLE.evaluate("potential", HEALTH)
    is_same = np.isclose(heights.max(), HEALTH[heights.argmax()], atol=0.01)
    return Observed(
        message("max H") if is_same else message("argmax H"),
        message(
            "The largest value of H is {height:.4f}, and H has it at u = {place:.4f}.",
            height=heights.max(),
            place=PEOPLE.u_star,
        ),
    )


def extremes(_: Model) -> Observed:
    """The places of the minima of H, which may be at its ends, and the number of its tops."""
    heights = PEOPLE.evaluate("potential", HEALTH)
    turns = np.diff(np.sign(np.diff(heights, prepend=np.inf, append=np.inf)))
    found = {
        message("places of the minima"): " and ".join(f"{place:g}" for place in HEALTH[turns > 0]),
        message("maxima between -1 and 1"): str((turns[1:-1] < 0).sum()),
    }
    curvature = potential(u, alpha, theta, sympy).diff(u, 2).subs(u, -1)
    limit = -curvature.subs(theta, 0) / curvature.diff(theta)
    return Observed(found, message("A minimum at -1 needs theta < {limit}.", limit=str(limit)))


def _products() -> dict[str, int]:
    """psi*xi for each pair of classes. "SI" is the effect on a person in S of a person in I."""
    psi, xi = WEIGHTS["psi"], WEIGHTS["xi"]
    return {own + other: psi[own] * xi[other] for own in psi for other in xi}


def continuity(_: Model) -> Observed:
    """A function that is constant in each class is Lipschitz only if it has a single value."""
    found = _products()
    evidence = message(
        "Near a person in A, the product psi*xi is {below} for a person just below u*, "
        "and {at_top} for a person at u*.",
        below=found["SA"],
        at_top=found["IA"],
    )
    is_constant = len(set(found.values())) == 1
    return Observed(
        message("K is Lipschitz") if is_constant else message("K has a jump"), evidence, "proved"
    )


def clauses(_: Model) -> Observed:
    found = _products()
    cases = {
        message("equal health"): [found[name + name] for name in "SIA"],
        message("A on I"): [found["IA"]],
    }
    words = {
        case: message("does not vanish") if any(each) else message("vanishes")
        for case, each in cases.items()
    }
    return Observed(words, message("We multiply the paper's values of psi and xi."), "proved")


def equal_health(_: Model) -> Observed:
    largest = (PEOPLE.evaluate("psi", HEALTH) * PEOPLE.evaluate("xi", HEALTH)).max()
    return Observed(
        message("reaches {largest:.2g}", largest=largest) if largest else message("vanishes")
    )


def under_definition_1(_: Model) -> Observed:
    top = PEOPLE.u_star
    feasible = replace(PEOPLE, psi=ramp(zero_at=top, one_at=top - 0.1))
    start = [Group(0.5, -1), Group(0.5, 1)]
    run = simulate_particles(feasible, start, [0, 100], 200, step=1, rng=0, progress=False)
    infected = round(200 * (run["S"][0, 0] - run["S"][0, -1]))
    return Observed(
        message("some people are infected") if infected else message("nobody is infected"),
        message(
            "In a run with psi = 0 from u* on, 100 susceptible people live for 100 years among 100 "
            "people with AIDS, and {infected} of them are infected.",
            infected=infected,
        ),
    )


def health_range(_: Model) -> Observed:
    """The force only pushes to the right, so it cannot take anyone below -1."""
    left, right = (potential(u, alpha, theta, sympy).diff(u).subs(u, end) for end in (-1, 1))
    weight = PEOPLE.evaluate("psi", HEALTH)[-1]
    return Observed(
        message("stays between -1 and 1")
        if left == right == 0 and not weight
        else message("can pass an end"),
        message(
            "For all alpha and theta, H'(-1) = {left} and H'(1) = {right}. "
            "Also psi(1) = {weight:g}.",
            left=str(left),
            right=str(right),
            weight=weight,
        ),
        "proved",
    )


def three_people(_: Model) -> dict[str, sympy.Expr]:
    """The integrals of f^N over health, and then over place too. delta_j is a spike at x_j."""
    spikes = [sympy.DiracDelta(x - place) for place in sympy.symbols("x1:4", real=True)]
    states = [sympy.DiracDelta(u - state) for state in sympy.symbols("u1:4", real=True)]
    rho = sympy.integrate(np.dot(spikes, states) / 3, (u, -sympy.oo, sympy.oo))
    names = dict(zip(spikes, sympy.symbols("delta_1:4"), strict=True))
    return {"rho": rho.xreplace(names), "total": sympy.integrate(rho, (x, -sympy.oo, sympy.oo))}


def sum_over_people(model: Model) -> sympy.Expr:
    """The integral of K f^N over the other person's place x and health u, for three people."""
    phi, xi = sympy.Function("phi"), sympy.Function("xi")
    people = [sympy.symbols(f"x{j} u{j}", real=True) for j in (1, 2, 3)]
    density = sum(sympy.DiracDelta(x - a) * sympy.DiracDelta(u - b) for a, b in people) / 3
    weight = interaction(model).subs({"phi": phi(x), "xi": xi(u)})
    total = sympy.integrate(weight * density, *((name, -sympy.oo, sympy.oo) for name in (u, x)))
    for j, (place, health) in enumerate(people, start=1):
        total = total.subs({phi(place): f"phi_{j}", xi(health): f"xi_{j}"})
    return total


def force_inputs(_: Model) -> Observed:
    pair = np.full((2, 1, 2), 0.5)
    well, ill = (
        exact_force(PEOPLE, pair, PEOPLE.evaluate("xi", np.array([[-1.0, other]])))[0, 0]
        for other in (-1.0, 1.0)
    )
    return Observed(
        message("depends on rho alone") if well == ill else message("depends on health too"),
        message(
            "Two people at one place have the same rho, whatever their health. The force on one is "
            "{well:.3g} if the other is susceptible, and {ill:.3g} if the other has AIDS.",
            well=well,
            ill=ill,
        ),
    )


def approach(_: Model) -> Observed:
    times = np.arange(13.0)
    limit = solve_kinetic(PEOPLE, CLUSTERED, times, cells=(12, 12, 120), progress=False)
    simulate = partial(simulate_particles, PEOPLE, CLUSTERED, times, rng=0, progress=False)
    few, many = distance(simulate(100, replicates=8), limit), distance(simulate(20_000), limit)
    return Observed(
        message("converges") if many < few / 4 else message("does not converge"),
        message(
            "The shares differ from those of the density by {few:.2g} at N = 100, and by "
            "{many:.1g} at N = 20,000. These are root mean squares over 12 years, with seed 0.",
            few=few,
            many=many,
        ),
        "sampled",
    )


def determinant(model: Model) -> sympy.Expr:
    """That of J1. Like the paper, we hold N fixed, and do not yet put S/N = 1."""
    total, fixed = model.parse("N"), sympy.Dummy()
    rates = sympy.Matrix([model.equations[state] for state in model.infected]).subs(total, fixed)
    return rates.jacobian(sympy.symbols(model.infected)).det().subs(fixed, total)


def figure_3(state: str, describe: Callable[[Array], str], _: Model) -> Observed:
    """Words for the mean curve of one class, at each of the paper's population sizes."""
    runs = ensembles(PEOPLE, REPLICATES, SEED)
    found = {f"N={run.people}": describe(run[state].mean(0)) for run in runs}
    counts = ", ".join(map(str, REPLICATES))
    evidence = message(
        "We read this from the means of {counts} runs, with seed {seed}.", counts=counts, seed=SEED
    )
    return Observed(found, evidence, "sampled")


def pace(curve: Array) -> str:
    """A yearly curve's speed up to 10% of its change, from there to 90%, and in the next 5 years.

    "slow" is under half the speed of the middle part.
    """
    if curve[-1] == curve[0]:
        return message("no change")
    done = (curve - curve[0]) / (curve[-1] - curve[0])
    first, last = (int(np.argmax(done >= part)) for part in (0.1, 0.9))
    marks = [0, first, last, min(last + 5, len(done) - 1)]
    speeds = np.diff(done[marks]) / np.maximum(np.diff(marks), 1)
    return ", ".join("slow" if speed < speeds[1] / 2 else "fast" for speed in speeds)


def shape_and_pace(curve: Array) -> str:
    return f"{shape(curve)} ({pace(curve)})"


def pace_to_peak(curve: Array) -> str:
    return pace(curve[: curve.argmax() + 1]).removeprefix("slow, ")


QUANTITIES: Own = {
    "system": system,
    "settings": settings,
    "threshold": threshold,
    "potential": lambda _: potential(u, alpha, theta, sympy),
    "extremes": extremes,
    "interaction": interaction,
    "weights": lambda _: WEIGHTS,
    "continuity": continuity,
    "clauses": clauses,
    "equal-health": equal_health,
    "under-definition-1": under_definition_1,
    "health-range": health_range,
    "three-people": three_people,
    "sum-over-people": sum_over_people,
    "chain-rule": lambda _: derivation.chain_rule(),
    "spike-rate": lambda _: derivation.spike_rate(),
    "density-rate": lambda _: derivation.density_rate(),
    "force-inputs": force_inputs,
    "approach": approach,
    "determinant": determinant,
    "parameters": lambda model: Observed(
        ", ".join(model.parameters), message("These are all the rates in (11).")
    ),
    "states": lambda model: Observed(", ".join(model.states)),
    "early-S": partial(figure_3, "S", lambda curve: shape(curve[:4])),
    "course-of-S": partial(figure_3, "S", shape_and_pace),
    "course-of-I": partial(figure_3, "I", shape),
    "rise-of-I": partial(figure_3, "I", pace_to_peak),
    "course-of-A": partial(figure_3, "A", shape_and_pace),
}
