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


def array_form(source: Source, order: np.ndarray) -> Callable | None:
    """`bind(constants, extinct)`, which gives `rates(state, time)`; or None if floats are faster.

    Each state, constant and term has a place in one array.
    """
    terms = [(row, a, b) for row, i in enumerate(order.tolist()) for a, b in source.terms[i]]
    names = [*(f"y{i}" for i in order), "time", *source.constants.values()]
    place = {name: index for index, name in enumerate(names)}
    lines = {name: text for text, name in source.shared.items()}
    lines |= {text: text for _, _, text in terms if text not in place and text not in lines}
    place |= {name: index for index, name in enumerate(lines, len(place))}

    depth: dict[str, int] = {}  # shared terms come before the lines that use them
    groups = defaultdict(list)
    for name, text in lines.items():
        used = NAME.findall(text)
        depth[name] = 1 + max((depth.get(other, 0) for other in used), default=0)
        groups[depth[name], NAME.sub("{}", text)].append([place[n] for n in (name, *used)])
    on_arrays = 12 + sum(2 * len(group[0]) for group in groups.values())
    on_floats = 2 * len(terms) + sum(len(group) * len(group[0]) for group in groups.values())
    if on_arrays * _OVERHEAD >= on_floats or any(" if " in text for text in lines.values()):
        return None
    steps = [_step(shape, np.array(group).T) for (_, shape), group in sorted(groups.items())]
    rows, columns = np.array([(row, place[text]) for row, _, text in terms]).T.copy()
    # A coefficient is a constant's name or a number in brackets.
    coefficients = [place[a] if a in place else float(a.strip("()")) for _, a, _ in terms]

    def bind(constants: list[float], extinct: float) -> Callable:
        count, known = len(order), np.empty(len(place))
        known[count + 1 : len(names)] = constants
        weights = np.array([known[x] if isinstance(x, int) else x for x in coefficients])
        states = known[:count]

        def rates(state: np.ndarray, time: float) -> np.ndarray:
            states[:] = state
            np.multiply(state, MUTED, out=states, where=abs(state) < extinct)
            known[count] = time
            for function, targets, operands in steps:
                known[targets] = function(known.take(operands))
            return np.bincount(rows, weights * known.take(columns), count)

        return rates

    return bind


def _step(shape: str, places: np.ndarray) -> tuple[Callable, np.ndarray, np.ndarray]:
    body = shape.format(*(f"x[{index}]" for index in range(len(places) - 1)))
    return define("x", [f"return {body}"], **NUMPY), places[0].copy(), places[1:].copy()
