"""The equations of a large model as a few NumPy operations.

A model of many patches or age groups repeats a few shapes of equation. All the equations of one
shape are computed together, which is several times faster than Python's arithmetic on each.
"""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from hivlib.simulation.source import NAME, NUMPY, Source, define
from hivlib.simulation.tolerance import MUTED

__all__: list[str] = []

_OVERHEAD = 25  # one operation on arrays takes as long as this many on floats


class ArrayForm:
    """Equations grouped by shape. Every named value has a place in one array."""

    def __init__(self, source: Source, order: np.ndarray) -> None:
        lines = {f"w{i}": text for i, text in enumerate(source.shared)}
        lines |= {f"rate{i}": source.rates[i] for i in order}
        names = [*(f"y{i}" for i in order), "time"]
        names += [f"c{i}" for i in range(len(source.constants))] + list(lines)
        place = {name: index for index, name in enumerate(names)}
        self.size, self.states = len(names), len(order)

        depth: dict[str, int] = {}  # shared terms come before the lines that use them
        self.groups = defaultdict(list)
        for name, text in lines.items():
            used = NAME.findall(text)
            depth[name] = 1 + max((depth.get(other, 0) for other in used), default=0)
            self.groups[depth[name], NAME.sub("{}", text)].append([place[n] for n in (name, *used)])
        work = sum(len(rows[0]) + 4 for rows in self.groups.values())
        self.pays = (
            work * _OVERHEAD < sum(len(rows) * len(rows[0]) for rows in self.groups.values())
            and source.needs <= NUMPY.keys()
            and not any(" if " in shape for _, shape in self.groups)
        )
        self.steps = [
            _step(shape, np.array(rows).T)
            for (_, shape), rows in sorted(self.groups.items())
            if self.pays
        ]

    def bind(self, constants: list[float], extinct: float) -> Callable:
        """A function from the states and the time to their rates."""
        count, known = self.states, np.empty(self.size)
        known[count + 1 : count + 1 + len(constants)] = constants

        def rates(state: np.ndarray, time: float) -> np.ndarray:
            known[:count] = np.where(abs(state) < extinct, state * MUTED, state)
            known[count] = time
            for function, targets, operands in self.steps:
                known[targets] = function(known[operands])
            return known[-count:]

        return rates


def _step(shape: str, places: np.ndarray) -> tuple[Callable, np.ndarray, np.ndarray]:
    body = shape.format(*(f"x[{index}]" for index in range(len(places) - 1)))
    function = define(f"def step(x): return {body}", "step", **NUMPY)
    return function, places[0].copy(), places[1:].copy()
