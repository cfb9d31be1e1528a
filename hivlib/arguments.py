"""Checks of the arguments that analyses and simulations have in common."""

import numpy as np
from numpy.typing import ArrayLike

from hivlib.errors import InputError, quoted
from hivlib.values import finite_number

__all__: list[str] = []

Seed = int | np.random.Generator | None


def random_generator(rng: Seed) -> np.random.Generator:
    """The generator for a seed; a generator is returned as it is."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(
            f"rng must be a seed of 0 or more, or a Generator, not {quoted(rng)}"
        ) from None


def whole_number(value: object, name: str, least: int, most: int) -> int:
    """`value` as an int from `least` to `most`. A float such as 1e6 counts as whole."""
    number = finite_number(value, name)
    if not (number.is_integer() and least <= number <= most):
        raise InputError(
            f"{name} must be a whole number from {least} to the limit of {most:,}, "
            f"not {quoted(value)}"
        )
    return int(number)


def finite_array(items: ArrayLike, name: str) -> np.ndarray:
    """A number, or a non-empty array of any shape, as finite floats."""
    try:
        array = np.asarray(items)
        if array.dtype.kind in "iufO" and array.size and np.isfinite(array.astype(float)).all():
            return array.astype(float)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"the values of {name} must be finite numbers, not {quoted(items)}")


def ascending_values(items: ArrayLike, name: str, most: int) -> np.ndarray:
    """The distinct values along one axis of a diagram, in order."""
    array = finite_array(items, name)
    if array.ndim != 1 or array.size > most or array.min() == array.max():
        raise InputError(
            f"give a flat sequence of different values of {name}, from 2 to the limit of {most:,}"
        )
    return np.unique(array)


def interval(ends: object, name: str) -> tuple[float, float]:
    """A pair (low, high)."""
    pair = finite_array(ends, name)  # type: ignore[arg-type]
    if pair.shape != (2,) or pair[0] >= pair[1]:
        raise InputError(f"expected (low, high) for {name} with low below high, not {quoted(ends)}")
    return float(pair[0]), float(pair[1])
