"""The paper's claims about N people: equations (1) to (5), Definition 1 and Figures 1 to 3."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
import sympy
from scipy.spatial.distance import cdist

from hivlib.claims import Claim, Formula, Number, Statement, shape
from hivlib.papers.sia.individuals import (
    SIZES,
    euler_years,
    figure_3_runs,
    individual_model,
    potential,
)
from hivlib.simulation.particles import ParticleRun, simulate_particles
from hivlib.simulation.spatial import Array, Group, ramp

__all__: list[str] = []

CHOICES = (
    "A unit square with reflecting walls; a kernel of radius 0.15 and integral 1.2; psi and xi as "
    "ramps 0.1 wide just above u*; AIDS from u = 0.9."
)
REPLICATES = (16, 4, 3, 3)
SEED = 3
HEALTH = np.linspace(-1, 1, 2001)
PEOPLE, INSTANT = 500, 1e-4
# The printed factors sqrt(2 sigma), -1 and 1/N, at sigma = 0.01 and N = 500.
TERMS = {"dW": "0.1414", "H'(U) dt": "-1.000", "sum of K dt": "0.002000"}


def pace(curve: Array) -> str:
    """A yearly curve's speed up to 10% of its change, from there to 90%, and in the next 5 years.

    "slow" is under half the speed of the middle part.
    """
    done = (curve - curve[0]) / (curve[-1] - curve[0])
    first, last = (int(np.argmax(done >= part)) for part in (0.1, 0.9))
    marks = [0, first, last, min(last + 5, len(done) - 1)]
    speeds = np.diff(done[marks]) / np.maximum(np.diff(marks), 1)
    return ", ".join("slow" if speed < speeds[1] / 2 else "fast" for speed in speeds)


class IndividualClaims:
    """The claims share one model and a few runs, each made when first needed."""

    def __init__(self) -> None:
        self.model = individual_model()

    @cached_property
    def measured(self) -> dict[str, float]:
        """The factor on each term of system (3), recovered from an instant of simulated motion."""
        model, start = self.model, [Group(1, (-1, 1))]
        run = simulate_particles(
            model, start, [0, INSTANT], PEOPLE, replicates=20, rng=0, keep=True
        )
        assert run.positions is not None and run.health is not None
        places, (before, after) = run.positions[0, 0], run.health[0]
        contact = model.contact(cdist(places, places)) * (1 - np.eye(PEOPLE))
        psi, xi = model.evaluate("psi", before), model.evaluate("xi", before)
        terms = np.column_stack([model.slope(before), psi * (contact @ xi), xi * (contact @ psi)])
        slope, total, swapped = np.linalg.lstsq(terms, (after - before) / INSTANT, rcond=None)[0]
        noise = np.diff(run.positions, axis=1).std() / np.sqrt(INSTANT)
        return {"dW": noise, "H'(U) dt": slope, "sum of K dt": total, "swapped": swapped}

    @cached_property
    def ensembles(self) -> list[ParticleRun]:
        return figure_3_runs(self.model, REPLICATES, SEED)

    def terms(self, *names: str) -> Number:
        printed = {name: TERMS[name] for name in names}
        reason = (
            "the factors sqrt(2 sigma), -1 and 1/N are estimated from the simulated motion of "
            f"{PEOPLE} people, seed 0"
        )
        return Number(printed, lambda: self.measured, tolerance=0.03, reason=reason)

    def system(self, where: str) -> Claim:
        about = "the factor on each term of the N-person system, at sigma = 0.01"
        return Claim(where, about, self.terms(*TERMS), "reconstructed", CHOICES)

    def equations(self) -> Iterator[Claim]:
        yield Claim("eq. 1", "the size of the noise, at sigma = 0.01", self.terms("dW"))
        health = self.terms("H'(U) dt", "sum of K dt")
        yield Claim(
            "eq. 2", "the factors in the change of health", health, "reconstructed", CHOICES
        )
        yield self.system("eq. 3")

        def threshold() -> tuple[str, str]:
            heights = self.model.evaluate("potential", HEALTH)
            same = np.isclose(heights.max(), HEALTH[heights.argmax()], atol=0.01)
            return "max H" if same else "argmax H", (
                f"The top of H has height {heights.max():.4f} and lies at {self.model.u_star:.4f}."
            )

        yield Claim(
            "Threshold u*",
            "the state that divides susceptible from infected",
            Statement("max H", threshold),
            expected="differs",
            cause="max is written for argmax. Definition 1 has it right.",
            consequence="None.",
        )
        yield Claim(
            "Definition 1",
            "what a feasible interaction does to susceptible people",
            Statement("infects some", self._under_definition_1),
            expected="differs",
            cause="A Lipschitz psi that is 0 on the infected class is 0 at u*, where H' is 0 too. "
            "So u* is a resting point under every force, and no solution passes it.",
            consequence="Figure 3 cannot come from a feasible K of the form (5). It can if psi "
            "reaches 0 a little above u*, as ours does.",
        )

    def _under_definition_1(self) -> tuple[str, str]:
        top = self.model.u_star
        feasible = replace(self.model, psi=ramp(zero_at=top, one_at=top - 0.1))
        start = [Group(0.5, -1), Group(0.5, 1)]
        run = simulate_particles(feasible, start, [0, 100], 200, step=1, rng=0, keep=True)
        assert run.health is not None
        lost = round(200 * (run["S"][0, 0] - run["S"][0, -1]))
        return "infects some" if lost else "infects nobody", (
            f"100 susceptible people live for 100 years among 100 with AIDS, and {lost} are "
            f"infected. The furthest gets to u = {run.health[0, -1, :100].max():.4f}, and u* is "
            f"{top:.4f}."
        )

    def functions(self) -> Iterator[Claim]:
        model = self.model
        u, alpha, theta = sympy.symbols("u alpha theta")
        yield Claim(
            "eq. 4",
            "the potential that we simulate",
            Formula(
                "alpha*(u^2 - 1)^2 + theta*(1 - sin(pi*u/2))",
                lambda: potential(u, alpha, theta, sympy),
            ),
        )

        def lopsided() -> tuple[str, str]:
            curvature = potential(u, alpha, theta, sympy).diff(u, 2).subs(u, -1)
            limit = -curvature.subs(theta, 0) / curvature.diff(theta)
            return shape(potential(HEALTH, 0.03, 0.1), visible=0), (
                f"That is at alpha = 0.03 and theta = 0.1. H has a minimum at -1 only while theta "
                f"is below {limit}."
            )

        yield Claim(
            "eq. 4, range",
            "H has the two wells of Definition 1 for all alpha, theta ≥ 0",
            Statement("rises, then falls", lopsided),
            expected="differs",
            cause="A large theta tilts the susceptible well away.",
            consequence="None for the paper's values, which are inside the range.",
        )
        yield Claim(
            "Figure 1",
            "the graph of H, from one well over one top to the other",
            Statement(
                "rises, then falls",
                lambda: (
                    shape(model.evaluate("potential", HEALTH), visible=0),
                    f"The top is at u* = {model.u_star:.6f}.",
                ),
            ),
            expected="reconstructed",
            assumes="The caption gives no values. We take alpha and theta from Figure 3.",
        )

        def roles() -> tuple[str, str]:
            straight, swapped = (abs(self.measured[key]) for key in ("sum of K dt", "swapped"))
            return "phi psi(u) xi(v)" if swapped < straight / 100 else "another form", (
                "In the simulated motion this product has the factor "
                f"{straight * PEOPLE:.2f}/N, and phi xi(u) psi(v) has {swapped * PEOPLE:.2f}/N."
            )

        yield Claim(
            "eq. 5",
            "the interaction",
            Statement("phi psi(u) xi(v)", roles),
            "reconstructed",
            CHOICES,
        )
        yield Claim(
            "eq. 5, psi and xi",
            "psi, said to be 1 on S and 0 elsewhere, is as Definition 1 requires",
            Statement("Lipschitz", self._indicator),
            expected="differs",
            cause="A function with only the values 0 and 1 must jump.",
            consequence="A simulation then infects people only by overshooting u*, and its times "
            "depend on the step. We use ramps.",
        )
        middles = np.array([-1 + model.u_star, model.u_star + model.u_bar, model.u_bar + 1]) / 2
        yield Claim(
            "Figure 2",
            "psi and xi in the middle of S, of I and of A",
            Number(
                {"psi": ["1.0", "0.0", "0.0"], "xi": ["0.0", "1.0", "1.0"]},
                lambda: {name: model.evaluate(name, middles) for name in ("psi", "xi")},
            ),
            expected="reconstructed",
            assumes=CHOICES,
        )

    def _indicator(self) -> tuple[str, str]:
        top = self.model.u_star

        def psi(u: float) -> float:
            return float(u < top)

        wide, narrow = ((psi(top - gap) - psi(top)) / gap for gap in (1e-2, 1e-6))
        years = ", ".join(
            f"{euler_years(self.model, psi, step):.0f}" for step in (0.1, 0.01, 0.001)
        )
        return "Lipschitz" if narrow < 2 * wide else "jumps at u*", (
            f"Under a constant force of 0.2, Euler steps of 0.1, 0.01 and 0.001 take {years} years "
            "from u = -1 to 0.5."
        )

    def figure_3(self) -> Iterator[Claim]:
        def claim(part: str, about: str, printed: str, describe: Callable[[Array], str]) -> Claim:
            state = part[0]

            def computed() -> tuple[dict[str, str], str]:
                found = {f"N={run.people}": describe(run[state].mean(0)) for run in self.ensembles}
                return found, f"Read from the means of {REPLICATES} runs, seed {SEED}."

            return Claim(
                f"Figure 3, {part}",
                about,
                Statement({f"N={people}": printed for people in SIZES}, computed),
                expected="reconstructed",
                assumes=f"{CHOICES} At the start 3% are infected, with u between 0.7 and 0.9.",
            )

        def rise(infected: Array) -> str:
            return pace(infected[: infected.argmax() + 1]).removeprefix("slow, ")

        yield claim("S at first", "S in the first three years", "level", lambda s: shape(s[:4]))
        yield claim(
            "S", "the fall of S", "falls: slow, fast, slow", lambda s: f"{shape(s)}: {pace(s)}"
        )
        yield claim("I", "the course of I", "falls, then rises, then falls", shape)
        yield claim("I near its peak", "the rise of I eases before its peak", "fast, slow", rise)
        yield claim(
            "A",
            "the rise of A (its 'stable' last phase is read as slow)",
            "rises: slow, fast, slow",
            lambda a: f"{shape(a)}: {pace(a)}",
        )
