"""The fast engine: pydiffsol's BDF solver, with the equations compiled to machine code.

It gives an answer or none. Whatever it cannot take or finish goes to the core engine, which
solves it or says why not.
"""

import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

import numpy as np

from hivlib.errors import SolveError, require
from hivlib.model.system import System
from hivlib.simulation.breaks import LegSolver
from hivlib.simulation.engines.source import Source
from hivlib.simulation.engines.streams import STDERR, filtered
from hivlib.simulation.engines.tolerance import LARGE, MUTED, Tolerance

# Only functions seen to compile: with `tan`, for one, the compiler ends the whole process.
FUNCTIONS = frozenset({"pow", "exp", "log", "sin", "cos", "tanh", "abs", "min", "max"})
_LONGEST_TEXT = 10_000  # characters; compiling takes a time that grows as their square
# pydiffsol has no limit on steps and does not hear Ctrl-C, but it does test a stop condition after
# each step. This one holds at one time in 500,000, scattered evenly, so it ends a solve that takes
# millions of steps and almost none that takes thousands.
_WATCHDOG = "abs(sin(1.0 + 1e13*t/(end - start))) - 3e-6"
_PANIC = rb"\n?thread '.*panicked at .*\n.*\n(?:(?:stack backtrace:|note: | ).*\n)*"


class Diffsol:
    """One system, compiled by pydiffsol."""

    def __init__(self, source: Source) -> None:
        pydiffsol = require("pydiffsol", "fast")
        self.constants_at = source.constants_at
        self.ode = pydiffsol.Ode(_diffsl(source), ode_solver=pydiffsol.bdf)
        options = self.ode.options
        options.min_timestep = 1e-200  # a state that starts empty needs tiny first steps
        # A small compiled Jacobian is cheap, and a fresh one saves Newton iterations.
        options.update_jacobian_after_steps = options.update_rhs_jacobian_after_steps = 10
        options.threshold_to_update_rhs_jacobian = 10.0
        self.lock = threading.Lock()  # tolerances are set on the one shared solver

    @contextmanager
    def solver(self, parameters: list[float], tolerance: Tolerance) -> Iterator[LegSolver]:
        """The solver for the legs of one run. Any failure becomes a SolveError."""
        scales, extinct = np.array(tolerance.scales), tolerance.extinct

        def solve(initial: list[float], start: float, end: float, times: np.ndarray) -> np.ndarray:
            constants = self.constants_at(parameters, (start + end) / 2)
            inputs = [*initial, *tolerance.scales, *constants, 0, 0, start, end, extinct]
            solution = self.ode.solve_dense(np.array(inputs, dtype=float), times)
            values = solution.ys.T - scales
            finished = len(values) == len(times) and solution.ts[-1] == times[-1]
            if not (finished and all(abs(y) < 1e300 for y in values[-1].tolist())):
                raise SolveError("the run diverged or ended early")
            return values

        with self.lock, filtered(STDERR, _PANIC):
            try:  # after a panic, the solver refuses even its tolerances
                self.ode.rtol, self.ode.atol = tolerance.rtol, tolerance.atol
                yield solve
            except (KeyboardInterrupt, SystemExit):
                raise
            except BaseException as error:  # a panic in Rust is of a class that has no module
                raise SolveError("the fast engine could not finish") from error


def _diffsl(source: Source) -> str:
    """The equations in pydiffsol's language, DiffSL.

    It has one absolute tolerance for all states. Solving for u = y + scale gives each its own.
    The constants have two spare places, since a vector of fewer cannot be indexed.
    """
    count = len(source.rates)
    rates = ", ".join(source.rates).replace("time", "min(start + t, end)")
    rates = re.sub(r"\b([yc])([0-9]+)\b", r"\1_i[\2]", rates)
    if count == 1:
        rates = rates.replace("y_i[0]", "y_i")
    return f"""
        in_i {{
            (0:{count}): initial = 1,
            ({count}:{2 * count}): scale = 1,
            ({2 * count}:{2 * count + len(source.constants) + 2}): c = 1,
            start = 1, end = 1, extinct = 1
        }}
        u_i {{ (0:{count}): v = initial_i + scale_i }}
        y_i {{ (u_i - scale_i)*(heaviside(abs(u_i - scale_i) - extinct) + {MUTED}) }}
        F_i {{ {rates} }}
        stop_i {{ {_WATCHDOG} }}
    """


@lru_cache(maxsize=128)
def compiled(system: System) -> Diffsol | None:
    """The engine for a system, built once, or None if pydiffsol cannot take it."""
    if len(system.states) > LARGE:
        return None
    source = Source(system, "piecewise({1} - 0.5, {0}, {2})", share=False)
    text = "".join(source.rates)
    needs = set(re.findall(r"[a-z]+(?=\()|[<>=]", text))  # the functions and the comparisons
    if not needs <= {*FUNCTIONS, "piecewise"} or len(text) > _LONGEST_TEXT:
        return None
    try:
        return Diffsol(source)
    except (ImportError, RuntimeError):
        return None
