"""A limit on symbolic work, which can take years on an innocent-looking input."""

import ctypes
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from hivlib.errors import NoClosedFormError

Result = TypeVar("Result")

# Shared, so that an outer limit cannot fire while an inner one starts its thread.
_LOCK = threading.RLock()


def within(seconds: float, what: str, work: Callable[..., Result], *arguments: object) -> Result:
    """`work(*arguments)`, or NoClosedFormError once it has used `seconds` of processor time.

    Processor time, so that a busy machine gives the same answers as an idle one. A watching
    thread interrupts the work, because signals reach only the main thread and Windows lacks them.
    """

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
        raise NoClosedFormError(f"{what} was not found within the limit of {seconds:g} s") from None
    except RecursionError:
        raise NoClosedFormError(f"{what} needs algebra that is nested too deeply") from None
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
