"""The fast engine: pydiffsol's BDF solver, with the equations compiled to machine code.

It gives an answer or none. Whatever it cannot take or finish goes to the core engine, which
solves it or says why not.
"""

import threading
from functools import lru_cache

import numpy as np

from hivlib.errors import require
from hivlib.simulation.source import Source, constants_function
from hivlib.simulation.tolerance import MUTED, Tolerance
from hivlib.system import System

__all__: list[str] = []

# Only functions seen to compile: with `tan`, for one, the compiler ends the whole process.
FUNCTIONS = frozenset({"pow", "exp", "log", "sin", "cos", "tanh", "abs", "min", "max"})
_SPARSE_FROM = 25  # states
# pydiffsol has no limit on steps and does not hear Ctrl-C, but it does test a stop condition after
# each step. This one holds at one time in 500,000, scattered evenly, so it ends a solve that takes
# millions of steps and almost none that takes thousands.
_WATCHDOG = "abs(sin(1.0 + 1e13*t/(end - start))) - 3e-6"


class Diffsol:
    """One system, compiled by pydiffsol."""

    name = "fast"

    def __init__(self, system: System, source: Source) -> None:
        pydiffsol = require("pydiffsol", "fast")
        self.constants = constants_function(system, source)
        is_large = len(system.states) >= _SPARSE_FROM
        self.ode = pydiffsol.Ode(
            _diffsl(source),
            matrix_type=pydiffsol.faer_sparse if is_large else pydiffsol.nalgebra_dense,
            ode_solver=pydiffsol.bdf,
        )
        self.ode.options.min_timestep = 1e-200  # a state that starts empty needs tiny first steps
        self.lock = threading.Lock()  # tolerances are set on the one shared solver

    def solve(
        self, initial: list[float], parameters: list[float], legs: list, tolerance: Tolerance
    ) -> list[np.ndarray] | None:
        """The states at each leg's times, or None. A leg is (start, end, times since its start)."""
        scales = np.array(tolerance.scales)
        results = []
        with self.lock:
            self.ode.rtol, self.ode.atol = tolerance.rtol, tolerance.atol
            for start, end, times in legs:
                try:
                    constants = self.constants(parameters, (start + end) / 2)
                    inputs = [start, end, tolerance.extinct, *initial, *tolerance.scales]
                    solution = self.ode.solve_dense(np.array(inputs + constants, float), times)
                except BaseException as error:
                    # A panic in Rust arrives as a BaseException, of a class that has no module.
                    if isinstance(error, KeyboardInterrupt | SystemExit):
                        raise
                    return None
                values = solution.ys.T - scales
                finished = len(values) == len(times) and solution.ts[-1] == times[-1]
                if not (finished and abs(values[-1]).max() < 1e300):
                    return None
                initial = values[-1].tolist()
                results.append(values)
        return results


def _diffsl(source: Source) -> str:
    """The equations in pydiffsol's language, DiffSL.

    It has one absolute tolerance for all states. Solving for v = y + scale gives each its own.
    """
    states = range(len(source.rates))
    inputs = ["start", "end", "extinct", *(f"initial{i}" for i in states)]
    inputs += [f"scale{i}" for i in states] + [f"c{i}" for i in range(len(source.constants))]
    size = "abs(v{0} - scale{0}) - extinct"
    blocks = [
        ("in_i", ", ".join(f"{name} = 1" for name in inputs)),
        ("u_i", ", ".join(f"v{i} = initial{i} + scale{i}" for i in states)),
        ("time", "min(start + t, end)"),
        *((f"y{i}", f"(v{i} - scale{i})*(heaviside({size.format(i)}) + {MUTED})") for i in states),
        *((f"w{i}", text) for i, text in enumerate(source.shared)),
        ("F_i", ", ".join(source.rates)),
        ("stop_i", _WATCHDOG),
    ]
    return "\n".join(f"{name} {{ {text} }}" for name, text in blocks)


@lru_cache(maxsize=128)
def compiled(system: System) -> Diffsol | None:
    """The engine for a system, built once, or None if pydiffsol cannot take it."""
    source = Source(system, "piecewise({1} - 0.5, {0}, {2})")
    if not source.needs <= FUNCTIONS:
        return None
    try:
        return Diffsol(system, source)
    except RuntimeError:
        return None
