"""The equations of a large model as a few NumPy operations.

A model of many patches or age groups repeats a few shapes of term, such as S*I. All the terms of
one shape are computed together, and the rates are then a sparse matrix times those terms.
"""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from hivlib.simulation.engines.source import NAME, NUMPY, Source, define
from hivlib.simulation.engines.tolerance import MUTED

_OVERHEAD = 15  # one operation on arrays takes as long as this many on floats


class ArrayForm:
    """Terms grouped by shape. Each state, constant and term has a place in one array."""

    def __init__(self, source: Source, order: np.ndarray) -> None:
        names = [*(f"y{i}" for i in order), "time", *source.constants.values()]
        place = {name: index for index, name in enumerate(names)}
        terms = [(row, a, b) for row, i in enumerate(order.tolist()) for a, b in source.terms[i]]
        lines = {name: text for text, name in source.shared.items()}
        lines |= {text: text for _, _, text in terms if text not in place and text not in lines}
        place |= {name: index for index, name in enumerate(lines, len(place))}

        depth: dict[str, int] = {}  # shared terms come before the lines that use them
        groups = defaultdict(list)
        for name, text in lines.items():
            used = NAME.findall(text)
            depth[name] = 1 + max((depth.get(other, 0) for other in used), default=0)
            groups[depth[name], NAME.sub("{}", text)].append([place[n] for n in (name, *used)])
        on_arrays = 12 + sum(2 * len(rows[0]) for rows in groups.values())
        on_floats = 2 * len(terms) + sum(len(rows) * len(rows[0]) for rows in groups.values())
        has_branches = any(" if " in text for text in lines.values())
        self.pays = on_arrays * _OVERHEAD < on_floats and not has_branches
        if not self.pays:
            return
        self.size, self.states = len(place), len(order)
        self.steps = [_step(shape, np.array(rows).T) for (_, shape), rows in sorted(groups.items())]
        self.rows = np.array([row for row, _, _ in terms])
        self.columns = np.array([place[text] for _, _, text in terms])
        # A coefficient is a constant's name or a number in brackets.
        self.coefficients = [place[a] if a in place else float(a.strip("()")) for _, a, _ in terms]

    def bind(self, constants: list[float], extinct: float) -> Callable:
        """A function from the states and the time to their rates."""
        count, known = self.states, np.empty(self.size)
        known[count + 1 : count + 1 + len(constants)] = constants
        weights = np.array([known[x] if isinstance(x, int) else x for x in self.coefficients])
        states = known[:count]

        def rates(state: np.ndarray, time: float) -> np.ndarray:
            states[:] = state
            np.multiply(state, MUTED, out=states, where=abs(state) < extinct)
            known[count] = time
            for function, targets, operands in self.steps:
                known[targets] = function(known.take(operands))
            return np.bincount(self.rows, weights * known.take(self.columns), count)

        return rates


def _step(shape: str, places: np.ndarray) -> tuple[Callable, np.ndarray, np.ndarray]:
    body = shape.format(*(f"x[{index}]" for index in range(len(places) - 1)))
    function = define("x", [f"return {body}"], **NUMPY)
    return function, places[0].copy(), places[1:].copy()
