"""The errors hivlib raises, and the wording they share."""

import difflib
import importlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any, NamedTuple

__all__ = ["HivlibError", "InputError", "MissingExtraError", "NoClosedFormError", "SolveError"]

MAX_PROBLEMS = 50  # of one table of a model; each hint takes time, and a table may be long


class HivlibError(Exception):
    """Base of every error that hivlib raises on purpose."""

    def __str__(self) -> str:
        """Its own text and no copy, since a message that is evidence must stay translatable."""
        is_one_text = len(self.args) == 1 and isinstance(self.args[0], str)
        return self.args[0] if is_one_text else super().__str__()


class Problem(NamedTuple):
    """One thing that is wrong with an input, and where it stands."""

    place: str
    cause: str

    def __str__(self) -> str:
        return ": ".join(filter(None, self))

    def within(self, where: str) -> "Problem":
        return Problem(": ".join(filter(None, (where, self.place))), self.cause)


class InputError(HivlibError, ValueError):
    """A model, file or argument cannot be used. The message has one line for each problem."""

    suggestion: str = ""  # the known name that is nearest to a misspelt one
    _problems: tuple[Problem, ...] = ()

    @property
    def problems(self) -> tuple[Problem, ...]:
        """Each problem, with its `place` and its `cause`."""
        return self._problems or (Problem("", str(self)),)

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


def refusal(problems: Iterable[Problem], suggestion: str = "") -> InputError:
    """One error for all the problems."""
    distinct = tuple(dict.fromkeys(problems))
    error = InputError("\n".join(map(str, distinct)))
    error._problems, error.suggestion = distinct, suggestion
    return error


@contextmanager
def located(where: str) -> Iterator[None]:
    """Put `where` in front of each problem of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise refusal((x.within(where) for x in error.problems), error.suggestion) from None


class Problems(list[Problem]):
    """Lets reading go on after a problem. As a `with` block, it raises them all at its end."""

    @contextmanager
    def at(self, where: str = "") -> Iterator[None]:
        """Keep the problems of an InputError raised inside, and go on after the block."""
        try:
            yield
        except InputError as error:
            self.extend(problem.within(where) for problem in error.problems)

    def __enter__(self) -> "Problems":
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if self and isinstance(error, InputError | None):
            raise refusal([*self, *(error.problems if error else ())]) from None
