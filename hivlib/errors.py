"""The errors hivlib raises, and the wording they share."""

import difflib
import importlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

__all__ = ["HivlibError", "InputError", "MissingExtraError", "NoClosedFormError", "SolveError"]


class HivlibError(Exception):
    """Base of every error that hivlib raises on purpose."""


class InputError(HivlibError, ValueError):
    """A model, file or argument cannot be used. The message names the cause."""

    suggestion: str = ""  # the known name that is nearest to a misspelt one

    def reworded(self, message: str) -> "InputError":
        """The same error, with more said about its place."""
        error = InputError(message)
        error.suggestion = self.suggestion
        return error


class SolveError(HivlibError, RuntimeError):
    """A computation failed, and none of its result is returned."""

    runs: Any = None  # from a sweep, the sets that were solved


class NoClosedFormError(SolveError):
    """No formula was found. The same quantity may still be available as a number."""


class AbsentError(SolveError):
    """The model has no such thing, as with an endemic equilibrium below the threshold."""


class MissingExtraError(HivlibError, ImportError):
    """An optional package is needed. The message gives its install command."""


def require(module: str, extra: str) -> ModuleType:
    """Import an optional module, or say which extra provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"this needs {module}, from the '{extra}' extra. "
            f'In the project folder run: pip install ".[{extra}]"'
        ) from error


def quoted(value: object) -> str:
    """A user's value as it appears in a message: one line, and short."""
    text = repr(value)
    return text if len(text) <= 70 else f"{text[:66]}...{text[-1]}"


def unknown_name(name: object, known: Iterable[str], what: str = "name") -> InputError:
    """An error for a name that is not in `known`, with the nearest that is."""
    choices = list(known)
    typed = str(name)[:100]
    close = [choice for choice in choices if choice.lower() == typed.lower()]
    close = close or difflib.get_close_matches(typed, choices, n=1)
    if close:
        hint = f"did you mean {close[0]!r}?"
    else:
        listed = ", ".join(choices[:20]) + (", ..." if len(choices) > 20 else "")
        hint = f"the choices are {listed}" if choices else "none is defined"
    error = InputError(f"unknown {what} {quoted(name)}; {hint}")
    error.suggestion = close[0] if close else ""
    return error


@contextmanager
def located(where: str) -> Iterator[None]:
    """Put `where` in front of the message of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise error.reworded(f"{where}: {error}") from None
