"""A ring of 10 and of 100 cities: `python tasks.py bench scale`.

Each city is one of `two_cities`, and people travel to its two neighbours. Infection starts in one.
Every figure is CPU time, the best of three fresh processes, so nothing is cached between them.
"""

import multiprocessing
import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from _shared import report, table

import hivlib
from hivlib import Flow, Model

TIMES = np.linspace(0, 3650, 501)


def ring(cities: int, parameters: Mapping[str, float]) -> Model:
    states: dict[str, float] = {}
    flows = []
    for city in range(cities):
        S, I, A = (f"{letter}{city}" for letter in "SIA")
        states |= {S: 136_000, I: 1 if city == 0 else 0, A: 0}
        flows += [
            Flow(target=S, rate="b"),
            Flow(source=S, target=I, rate=f"beta*{S}*{I}"),
            Flow(source=I, target=A, rate=f"theta*{I}"),
            Flow(source=S, rate=f"d*{S}"),
            Flow(source=I, rate=f"d*{I}"),
            Flow(source=A, rate=f"nu*{A}"),
        ]
        for other in ((city - 1) % cities, (city + 1) % cities):
            flows += [
                Flow(source=S, target=f"S{other}", rate=f"alpha*{S}*(1 - gamma*{I})"),
                Flow(source=S, target=f"I{other}", rate=f"gamma*alpha*{S}*{I}"),
                Flow(source=I, target=f"I{other}", rate=f"alpha*{I}"),
            ]
    return Model(
        states=states,
        parameters=parameters,
        flows=flows,
        infected=[state for state in states if not state.startswith("S")],
    )


def measure(cities: int) -> dict[str, float]:
    seconds = {}

    def timed(task: str, function: Callable[[], Any]) -> Any:
        began = time.process_time()
        result = function()
        seconds[task] = time.process_time() - began
        return result

    small = hivlib.load("two_cities")  # pays for the imports
    small.simulate([1], engine="scipy")
    small.r0()
    model = timed("Build the model", lambda: ring(cities, small.parameters))
    timed("First simulation, core", lambda: model.simulate(TIMES, engine="scipy"))
    timed("Later simulation, core", lambda: model.simulate(TIMES, engine="scipy"))
    timed("First simulation, with `fast`", lambda: model.simulate(TIMES, engine="fast"))
    timed("Later simulation, with `fast`", lambda: model.simulate(TIMES, engine="fast"))
    r0 = timed("Numeric R0", model.r0)
    # In equal cities, travel by the infected cancels, which leaves this closed form.
    p = model.parameters
    expected = (p["beta"] + 2 * p["gamma"] * p["alpha"]) * p["b"] / p["d"] / (p["d"] + p["theta"])
    if abs(r0 / expected - 1) > 1e-8:
        raise ArithmeticError(f"R0 is {r0}, not {expected}")
    return seconds


def main() -> None:
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        rounds = pool.map(measure, [10, 100] * 3, chunksize=1)
    small, large = (
        {task: min(r[task] for r in rounds[i::2]) for task in rounds[0]} for i in (0, 1)
    )
    ratios = {task: large[task] / small[task] for task in small}
    rows = [
        (task, f"{small[task]:.2g}", f"{large[task]:.2g}", f"{ratios[task]:.2g}") for task in small
    ]
    limits = [(f"{task}: the ratio", ratio, "at most", 30) for task, ratio in ratios.items()]
    report("scale", [table(("Task", "10 cities (s)", "100 cities (s)", "Ratio"), rows)], limits)


if __name__ == "__main__":
    main()
