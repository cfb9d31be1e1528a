"""Limits on symbolic work, which can take years on an innocent-looking input."""

import ctypes
import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import lru_cache, wraps
from typing import Any, TypeVar

from hivlib.errors import InputError, NoClosedFormError, quoted
from hivlib.language import deferred, local, message

Result = TypeVar("Result")

# Every limit, in seconds of processor time. docs/limits.md says what each is for.
SECONDS: dict[str, float] = {
    "formula": 5,
    "exact equilibria": 10,
    "long formula": 10,
    "other conventions": 20,
    "elasticities": 30,
    "proof": 30,
    "counterexample": 60,
    "search for equilibria": 60,
}
FACTOR = "HIVLIB_TIME_FACTOR"  # the environment variable that multiplies them all

# Shared, so that an outer limit cannot fire while an inner one starts its thread.
_LOCK = threading.RLock()
_FACTOR: ContextVar[str | None] = ContextVar("factor", default=None)
_RECORDS: ContextVar[tuple[list["TimeLimitError"], ...]] = ContextVar("records", default=())


class TimeLimitError(NoClosedFormError):
    """The work may well have an answer, which a faster machine would find."""


@contextmanager
def time_outs() -> Iterator[list[TimeLimitError]]:
    """A list of the limits that are reached inside, also where the work goes on in another way."""
    reached: list[TimeLimitError] = []
    token = _RECORDS.set((*_RECORDS.get(), reached))
    try:
        yield reached
    finally:
        _RECORDS.reset(token)


def cached(function: Callable[..., Result]) -> Callable[..., Result]:
    """Keeps the latest results, but none that came from reaching a limit."""

    @lru_cache(maxsize=256)
    def slot(*arguments: Any) -> list[Result]:
        return []

    @wraps(function)
    def look_up(*arguments: Any) -> Result:
        if kept := slot(*arguments):
            return kept[0]
        with time_outs() as reached:
            result = function(*arguments)
        if not reached:
            kept.append(result)
        return result

    return look_up


@contextmanager
def longer(factor: str | None) -> Iterator[None]:
    """Inside, this factor takes the place of the environment variable."""
    token = _FACTOR.set(factor)
    try:
        yield
    finally:
        _FACTOR.reset(token)


def time_factor() -> float:
    text = _FACTOR.get() or os.environ.get(FACTOR) or "1"
    with suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text)
    raise InputError(f"the time factor ({FACTOR}) must be a positive number, not {quoted(text)}")


def within(seconds: float, what: str, work: Callable[..., Result], *arguments: object) -> Result:
    """`work(*arguments)`, or TimeLimitError once it has used `seconds` of processor time.

    Processor time, so that a busy machine gives the same answers as an idle one. A watching
    thread interrupts the work, because signals reach only the main thread and Windows lacks them.
    """
    seconds *= time_factor()

    class OutOfTime(BaseException):  # not an Exception, which SymPy would catch here and there
        pass

    worker, used = ctypes.c_ulong(threading.get_ident()), _stopwatch()
    finished = threading.Event()

    def watch() -> None:
        # Again and again, since an exception raised inside a destructor is dropped.
        while not finished.wait(0.05):
            with _LOCK:
                if not finished.is_set() and used() > seconds:
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(worker, ctypes.py_object(OutOfTime))

    try:
        try:
            with _LOCK:
                threading.Thread(target=watch, daemon=True).start()
            return work(*arguments)
        finally:
            # A late interruption arrives here. To withdraw it would hang a profiler in Python 3.11.
            with _LOCK:
                finished.set()
    except OutOfTime:
        error = TimeLimitError(
            message(
                "{what} was not found within the limit of {seconds:g} s",
                what=deferred(local, what),
                seconds=seconds,
            )
        )
        for reached in _RECORDS.get():
            reached.append(error)
        raise error from None
    except RecursionError:
        raise NoClosedFormError(
            message("{what} needs algebra that is nested too deeply", what=deferred(local, what))
        ) from None
    finally:
        finished.set()  # in case an interruption, ours or an outer one, fell inside the one above
        # Python 3.14 keeps the lock if it is interrupted as it enters `with` (CPython bug 148874).
        with suppress(RuntimeError):  # an RLock refuses, unless this thread holds it
            _LOCK.release()


def _stopwatch() -> Callable[[], float]:
    """A function that tells any thread how much processor time this one has used since now."""
    if hasattr(time, "pthread_getcpuclockid"):
        clock, start = time.pthread_getcpuclockid(threading.get_ident()), time.thread_time()
        return lambda: time.clock_gettime(clock) - start
    # Windows and macOS have no such clock in Python. The thread has used no more than either.
    process, wall = time.process_time(), time.monotonic()
    return lambda: min(time.process_time() - process, time.monotonic() - wall)
