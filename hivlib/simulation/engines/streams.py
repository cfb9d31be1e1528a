"""Keep the messages of compiled solvers out of standard output and standard error.

They write to the file descriptor itself, where Python cannot filter them. So the descriptor points
at a scratch file during a solve, and whatever else was written meanwhile is passed on afterwards.
"""

import atexit
import os
import re
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import IO

STDOUT, STDERR = 1, 2


@cache
def _scratch(descriptor: int, process: int) -> tuple[IO[bytes], threading.Lock]:
    """A forked process must not share its parent's file."""
    file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
    atexit.register(file.close)
    return file, threading.Lock()


@contextmanager
def filtered(descriptor: int, unwanted: bytes) -> Iterator[None]:
    """Hold back what is written to `descriptor`, and drop what matches the pattern `unwanted`."""
    try:
        os.fstat(descriptor)
        scratch, lock = _scratch(descriptor, os.getpid())
    except OSError:  # the stream is closed, or there is no folder for temporary files
        yield
        return
    with lock:
        original = os.dup(descriptor)
        try:
            os.dup2(scratch.fileno(), descriptor)
            yield
        finally:
            os.dup2(original, descriptor)
            os.close(original)
            if scratch.tell():
                scratch.seek(0)
                with open(descriptor, "wb", closefd=False) as stream:
                    stream.write(re.sub(unwanted, b"", scratch.read()))
                scratch.seek(0)
                scratch.truncate()
