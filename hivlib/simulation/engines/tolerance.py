"""How closely each state is followed.

One absolute tolerance cannot serve an epidemic: infection may sink to 1e-30 of a person and then
return, at a time that depends on every digit of that trough. So a state that feeds a feedback loop
is followed to its own relative accuracy, down to `EXTINCT`. The others only pile up or drain away,
and following them through a long decay would waste most of the solver's steps.
"""

from functools import lru_cache

import numpy as np
import sympy

from hivlib.model import Model
from hivlib.model.numeric import derivative
from hivlib.model.system import System

LARGE = 50  # states
EXTINCT = 1e-100
# Below the extinction level a state's effect is scaled by this, so that noise cannot grow into an
# outbreak, of either sign. With 0 in its place a population that dies out would give 0/0.
MUTED = 1e-50
# A state outside the loops keeps its relative accuracy down to a part of its own initial value or,
# if it starts empty, of the largest one.
_OF_OWN, _OF_LARGEST = 1e-3, 1e-6
_OF_SMALLEST = 1e-20


class Tolerance:
    """A step may err in state i by `rtol * (abs(y[i]) + scales[i]) + atol`."""

    def __init__(self, model: Model, rtol: float, atol: float | None) -> None:
        """The user's `atol` for every state, or else what suits each one."""
        system, values = model.system, model.values
        initial = self.initial = [values[name] for name in system.states]
        self.rtol, self.scales = rtol, [0.0] * len(initial)
        if atol is not None:
            self.atol, self.extinct = atol, 0.0
            return
        tiny = _OF_SMALLEST * min(filter(None, initial), default=1.0)
        self.extinct = max(min(EXTINCT, tiny), 1e-300)
        self.atol = self.extinct / 100
        empty = _OF_LARGEST * max(initial) or tiny
        zeros = tuple(name for name in system.parameters if not values[name])
        for index, feeds_loop in enumerate(_feeds_a_loop(system, zeros)):
            if not feeds_loop:
                self.scales[index] = _OF_OWN * initial[index] or empty
            elif len(initial) > LARGE and not initial[index]:
                # Following a long chain of empty states up from 1e-100 would take most of the run.
                self.scales[index] = tiny

    def tighten(self, values: np.ndarray) -> bool:
        """Lower the scale of each state that started empty and never reached it. True if any."""
        if all(self.initial) or len(self.initial) > LARGE:
            return False
        peaks = abs(values).max(axis=0)
        too_coarse = np.equal(self.initial, 0) & (peaks > self.extinct) & (peaks < self.scales)
        for index in np.flatnonzero(too_coarse):
            self.scales[index] = _OF_OWN * peaks[index]
        return bool(too_coarse.any())


def influences(system: System, zeros: tuple[str, ...] = ()) -> np.ndarray:
    """Entry (i, j) says if state j is in state i's equation when the parameters `zeros` are 0."""
    index = {symbol: i for i, symbol in enumerate(system.state_symbols)}
    vanish = set(map(sympy.Symbol, zeros))
    matrix = np.zeros((len(index), len(index)), dtype=bool)
    for row, rate in enumerate(system.rhs):
        for term in sympy.Add.make_args(rate):
            if vanish.isdisjoint(sympy.Mul.make_args(term)):
                matrix[row, [index[symbol] for symbol in term.free_symbols & index.keys()]] = True
    return matrix


@lru_cache(maxsize=256)
def _feeds_a_loop(system: System, zeros: tuple[str, ...]) -> list[bool]:
    """Whether each state has an effect on one whose decay could turn into growth."""
    reach = influences(system, zeros)
    np.fill_diagonal(reach, True)
    for via in range(len(reach)):  # Warshall's algorithm: add the influences at one remove
        reach[reach[:, via]] |= reach[via]
    in_loop = (reach & reach.T).sum(axis=1) > 1
    parameters = set(map(sympy.Symbol, system.parameters))
    for i in np.flatnonzero(~in_loop):  # alone, a state is a loop unless its own rate is constant
        own_rate = derivative(system.rhs[i], system.state_symbols[i])
        in_loop[i] = not own_rate.free_symbols <= parameters
    return reach[in_loop].any(axis=0).tolist()
