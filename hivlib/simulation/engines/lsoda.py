"""The core engine: SciPy's LSODA, which switches by itself between stiff and non-stiff methods."""

import ctypes
import itertools
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache

import numpy as np
import scipy
from scipy.integrate import ODEintWarning, odeint
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from hivlib.errors import SolveError
from hivlib.model.system import System
from hivlib.simulation.engines.arrays import ArrayForm
from hivlib.simulation.engines.source import Source, chain, float_function
from hivlib.simulation.engines.streams import STDOUT, filtered
from hivlib.simulation.engines.tolerance import MUTED, Tolerance, influences

MAX_EVALUATIONS = 3_000_000  # of the equations, in one run
_CHECK_EVERY = 1_000  # evaluations
_NOISE = 1e-12  # of the largest state: a tolerance that rounding errors do not reach
_LOCK = threading.Lock()  # the warning filters belong to all threads
_library = lru_cache(ctypes.CDLL)


@contextmanager
def quiet_lsoda() -> Iterator[None]:
    """Before SciPy 1.17, LSODA is Fortran that prints its warnings to standard output."""
    if np.lib.NumpyVersion(scipy.__version__) >= "1.17.0":
        yield
        return
    with filtered(STDOUT, rb" (?:lsoda|intdy)-- .*\n(?: {6}.*\n)*"):
        try:
            yield
        finally:  # if standard output is a file, Fortran would keep its text until the program ends
            with suppress(AttributeError, OSError):
                _library(scipy.integrate._odepack.__file__)._gfortran_flush_i4(None)


class _Stopped(Exception):
    """Carries the elapsed time, the states and a cause out of the solver."""


class _Watch:
    """Stops a run that has stalled or gone on too long."""

    def __init__(self) -> None:
        self.checks_left = MAX_EVALUATIONS // _CHECK_EVERY

    def restart(self, scales: np.ndarray, strict: bool) -> None:
        self.scales, self.strict = scales, strict
        self.time, self.state, self.waited = 0.0, np.zeros(len(scales)), 0

    def check(self, state: np.ndarray, elapsed: float) -> None:
        """At the least, time must move. A strict watch also wants some state to change by half."""
        is_still = self.strict and np.all(abs(state - self.state) < (abs(state) + self.scales) / 2)
        self.state = state.copy()
        self.checks_left -= 1
        self.waited += 1
        if elapsed > 1.0001 * self.time and not is_still:
            self.time, self.waited = elapsed, 0
        if self.waited > 10 + len(state) // 4:  # a large system spends many calls on each Jacobian
            raise _Stopped(elapsed, self.state, "its steps have become too short to make progress")
        if self.checks_left < 0:
            cause = f"it has used the limit of {MAX_EVALUATIONS:,} evaluations of the equations"
            raise _Stopped(elapsed, self.state, cause)


class _Code:
    """One system, compiled to Python functions of its states in the order `order`."""

    def __init__(self, system: System) -> None:
        source = Source(system)
        self.constants_at = source.constants_at
        self.order, self.band = _narrowest_order(system)
        self.arrays = ArrayForm(source, self.order)
        # Most of a solve is spent in these lines, so they work on Python floats and local names.
        states = [f"y{i}" for i in self.order]
        lines = [
            f"[start, end, extinct, {', '.join(source.constants.values())}] = known",
            f"[{', '.join(states)}] = state",
            f"if not -1e300 < {chain(' + ', states)} < 1e300: raise OverflowError",
            *(["time = min(start + elapsed, end)"] if system.depends_on_time else []),
            *(f"if {y} < extinct and -extinct < {y}: {y} *= {MUTED}" for y in states),
            *(f"{name} = {text}" for text, name in source.shared.items()),
            f"return [{', '.join(source.rates[i] for i in self.order)}]",
        ]
        self.rates = float_function("state, elapsed, known", lines)


compiled = lru_cache(maxsize=128)(_Code)


class Lsoda:
    """One run. It is stopped if it diverges, stalls or goes on too long."""

    def __init__(self, system: System, parameters: list[float], tolerance: Tolerance) -> None:
        self.states, self.code = system.states, compiled(system)
        self.parameters, self.tolerance = parameters, tolerance
        self.scales = np.array(tolerance.scales)[self.code.order]
        self.asked = tolerance.rtol * self.scales + tolerance.atol
        self.watch = _Watch()

    def solve(
        self, initial: list[float], start: float, end: float, times: np.ndarray
    ) -> np.ndarray:
        """Solve one leg, asking less of any tiny state that proves to have no relative accuracy.

        Such a state is a small difference of large numbers, or is switched on from zero by another.
        The sign is much work with little change. If asking less does not cure that, the work was
        needed, and the leg is solved in full after all.
        """
        state, rtol, atol = np.array(initial)[self.code.order], self.tolerance.rtol, self.asked
        may_relax = strict = self.tolerance.extinct > 0  # a user's own atol stands
        try:
            constants = self.code.constants_at(self.parameters, (start + end) / 2)
        except (ArithmeticError, ValueError) as error:
            raise self._error(start, state, error) from None
        while True:
            self.watch.restart(atol / rtol, strict)
            try:
                values = self._integrate(self._rates(constants, start, end), state, times, atol)
                if atol is not self.asked:
                    values[(atol > self.asked) & (abs(values) < atol)] = 0
                return values if self.code.band is None else values[:, np.argsort(self.code.order)]
            except _Stopped as stop:
                elapsed, last, cause = stop.args
            may_relax = may_relax and isinstance(cause, str) and self.watch.checks_left >= 0
            noise = _NOISE * max(abs(last).max(), abs(state).max() or 1)
            tiny = rtol * abs(last) + atol < noise / 100
            if may_relax and tiny.any():
                outside_loops = tiny & (self.scales > 0)  # first: they have no trough to lose
                atol = np.where(outside_loops if outside_loops.any() else tiny, noise, atol)
            elif may_relax and strict:
                atol, strict = self.asked, False
            else:
                raise self._error(start + elapsed, last, cause)

    def _rates(self, constants: list[float], start: float, end: float) -> Callable:
        """The function that LSODA calls during one leg."""
        extinct, calls = self.tolerance.extinct, itertools.count(1)
        on_floats, known = self.code.rates, [start, end, extinct, *constants]

        def rates(state: np.ndarray, elapsed: float) -> list[float]:
            if next(calls) % _CHECK_EVERY == 0:
                self.watch.check(state, elapsed)
            try:
                return on_floats(state.tolist(), elapsed, known)
            except (ArithmeticError, ValueError) as error:
                raise _Stopped(elapsed, state.copy(), error) from None

        if not self.code.arrays.pays:
            return rates
        on_arrays = self.code.arrays.bind(constants, extinct)

        def array_rates(state: np.ndarray, elapsed: float) -> np.ndarray | list[float]:
            result = on_arrays(state, min(start + elapsed, end))
            # NumPy gives NaN where Python says what is wrong.
            if not abs(result.sum()) < 1e300:
                return rates(state, elapsed)
            if next(calls) % _CHECK_EVERY == 0:
                self.watch.check(state, elapsed)
            return result

        return array_rates

    def _integrate(
        self, rates: Callable, state: np.ndarray, times: np.ndarray, atol: np.ndarray
    ) -> np.ndarray:
        with _LOCK, quiet_lsoda(), np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore", ODEintWarning)  # the report says the same
            values, report = odeint(
                rates,
                state,
                np.concatenate([[0.0], times]),
                rtol=self.tolerance.rtol,
                atol=atol,
                tcrit=times[-1:],
                ml=self.code.band,
                mu=self.code.band,
                mxstep=2**30,
                full_output=True,
            )
        if report["message"] != "Integration successful.":
            # The rows after the one that failed are left uninitialised.
            failed = int(np.argmax(report["tcur"] < times))
            cause = "it cannot take a step within the tolerance"
            raise _Stopped(report["tcur"][failed], values[failed + 1], cause)
        if not np.isfinite(values[-1]).all():
            failed = int(np.isfinite(values).all(axis=1).argmin())
            raise _Stopped(times[failed - 1], values[failed], OverflowError())
        return values[1:]

    def _error(self, time: float, values: np.ndarray, cause: Exception | str) -> SolveError:
        largest = int(np.nan_to_num(np.abs(values), nan=0).argmax())
        name, value = self.states[self.code.order[largest]], values[largest]
        where = f"at t = {time:.6g}"
        if isinstance(cause, OverflowError):
            return SolveError(f"the solution diverges {where}: {name} or its rate is unbounded")
        if isinstance(cause, ZeroDivisionError):
            return SolveError(f"a rate is undefined {where}: it divides by zero")
        if isinstance(cause, ValueError):
            return SolveError(
                f"a rate is not a real number (NaN) {where}: "
                "a root, power, logarithm or inverse sine is outside its domain"
            )
        return SolveError(
            f"the solver stops {where}, where {name} = {value:.6g}: {cause}. The solution may "
            "diverge there, oscillate very fast, or keep crossing a condition on the states"
        )


def _narrowest_order(system: System) -> tuple[np.ndarray, int | None]:
    """An order of the states that makes the Jacobian a narrow band, and its half width.

    LSODA then needs a few evaluations for each Jacobian, however many patches a model has.
    """
    count = len(system.states)
    graph = influences(system)
    order = reverse_cuthill_mckee(csr_array(graph | graph.T), symmetric_mode=True)
    rows, columns = graph[order][:, order].nonzero()
    band = int(np.abs(rows - columns).max(initial=1))
    return (order, band) if count > 4 * band + 8 else (np.arange(count), None)
