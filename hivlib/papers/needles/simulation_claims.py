"""The claims about the seven simulations."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from hivlib.claims import Claim, Number, Statement, shape
from hivlib.model import Model
from hivlib.papers.needles.generations import every_step
from hivlib.simulation.run import Run

__all__: list[str] = []

GROUPS = {"exposed": "E1 + E2", "infectious": "I1 + I2", "AIDS": "A"}
SIGNIFICANT = 0.05
SPAN = "The paper gives no time span. We run 100 years, and add enrolled people to the others."
RATES_OF_IV = "The joining rates are not given. We keep those of simulation IV."


def simulation_claims(model: Model) -> Iterator[Claim]:
    yield from _inputs(model)
    yield from _figures(model)


def _inputs(model: Model) -> Iterator[Claim]:
    parameters = {
        "mu": "1/(65*365)",
        "nu": "1/(0.5*365)",
        "epsilon": "1/(10*365)",
        "gamma": "1/(2*365)",
        "f": "2",
        "M": "100/365",
        "eta": "1/3",
        "p_n": "0.001",
        "p_h": "0.65",
        "rho": "0.15",
        "omega": "0.75",
    }
    yield Claim(
        "Simulation, parameters",
        "the model runs on these values (65.365 is read as 65 times 365)",
        Number(parameters, lambda: model.values, exact=True),
    )
    start = {"S1": "2500", "E1": "1000", "I1": "800", "S2": "150", "E2": "80", "I2": "100"}
    start |= {"A": "50", "Nc": "500", "Ni": "100"}
    yield Claim(
        "Simulation, start",
        "the model starts here",
        Number(start, lambda: model.values, exact=True),
    )

    def scenarios() -> dict[str, object]:
        return {title.split()[1]: model.scenario(title).values for title in model.scenarios}

    joining = {
        "IV": {"theta1": "0.000602", "theta3": "0.000806"},
        "V": {"theta1": "0.000996", "theta3": "0.000738"},
    }
    leaving = {
        "VI": {"theta2": "0.000133", "theta4": "0.0002"},
        "VII": {"theta2": "0.000290", "theta4": "0.000194"},
    }
    yield Claim("Table 2", "simulations IV and V run on these rates", Number(joining, scenarios))
    yield Claim("Table 3", "simulations VI and VII run on these rates", Number(leaving, scenarios))

    def radii() -> dict[str, float]:
        steps = every_step(model)
        return {number: steps.scenario(f"Simulation {number}").r0() for number in joining}

    yield Claim(
        "Simulations IV and V, R0",
        "the spectral radius of K in both",
        Number({"IV": "1.81", "V": "1.81"}, radii),
    )


def _figures(model: Model) -> Iterator[Claim]:
    @cache
    def run(number: str) -> Run:
        return model.scenario(f"Simulation {number}").simulate(365 * np.arange(101))

    def against_first(number: str) -> tuple[dict[str, str], str]:
        change = {name: run(number)[x][-1] / run("I")[x][-1] - 1 for name, x in GROUPS.items()}
        words = {
            name: "lower" if x < -SIGNIFICANT else "higher" if x > SIGNIFICANT else "about the same"
            for name, x in change.items()
        }
        listed = ", ".join(f"{name} {x:+.1%}" for name, x in change.items())
        return words, f"At the end, against simulation I: {listed}."

    def fate(number: str) -> tuple[str, str]:
        infected = run(number)[" + ".join(GROUPS.values())]
        is_steady = infected[-1] >= 1 and shape(infected[-20:]) == "level"
        return "endemic" if is_steady else "not endemic", (
            f"R1 is {run(number).model.r0() ** 2:.4g}. The number of people living with HIV is "
            f"{infected[-20]:.0f} in year 81 and {infected[-1]:.0f} in year 100."
        )

    def compared(figure: int, number: str, word: str, assumes: str = "") -> Claim:
        return Claim(
            f"Figure {figure}",
            f"simulation {number} beside simulation I",
            Statement(dict.fromkeys(GROUPS, word), lambda: against_first(number)),
            expected="reconstructed",
            assumes=f"{assumes} {SPAN} A change of under {SIGNIFICANT:.0%} counts as none.".strip(),
        )

    def undescribed(figure: int, number: str, assumes: str) -> Claim:
        return Claim(
            f"Figure {figure}",
            f"the outcome of simulation {number}",
            Statement("endemic", lambda: fate(number)),
            expected="reconstructed",
            assumes=f"{assumes} The prose does not describe the curves, so we test what the "
            "paper's threshold predicts.",
        )

    def race() -> tuple[dict[str, str], str]:
        lead = {name: (run("IV")[x] - run("V")[x])[1:] for name, x in GROUPS.items()}
        found = {name: "V" if (gap > 0).all() else "not always V" for name, gap in lead.items()}
        return found, (
            "We compared the two at the end of every year. In the last, V has "
            f"{lead['infectious'][-1]:.0f} fewer infectious people, and {lead['AIDS'][-1]:.0f} "
            "fewer with AIDS."
        )

    yield undescribed(2, "I", SPAN)
    yield compared(3, "II", "lower", "theta1 is not given. We use 0.001 a day.")
    yield compared(4, "III", "about the same", "theta3 is not given. We use 0.001 a day.")
    yield compared(5, "IV", "lower")
    yield compared(6, "V", "lower")
    yield Claim(
        "Figure 6, IV against V",
        "which lowers the numbers faster",
        Statement({"infectious": "V", "AIDS": "V"}, race),
        expected="reconstructed",
        assumes=SPAN,
    )
    yield undescribed(7, "VI", f"{RATES_OF_IV} {SPAN}")
    yield undescribed(8, "VII", f"{RATES_OF_IV} {SPAN}")
