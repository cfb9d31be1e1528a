"""R0 as parameters vary: many values at once, and the value at which it crosses 1."""

import math
from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import scipy
from numpy.typing import ArrayLike

from hivlib.errors import AbsentError, HivlibError, InputError, SolveError, quoted, unknown_name
from hivlib.language import deferred, local_numbers, message
from hivlib.model import Model
from hivlib.model.checks import finite_array, finite_number, interval
from hivlib.model.numeric import evaluate_all
from hivlib.model.printing import values_text

MAX_SETS = 5_000_000
MAX_SETS_WITHOUT_FORMULA = 100_000  # a few minutes
SPOT_CHECKS = 16
DECADES = 6  # a threshold is sought this far on each side of the present value
SCAN_POINTS = 49


def r0_values(model: Model, values: Mapping[str, ArrayLike]) -> np.ndarray:
    """R0 for each position in the arrays of `values`, which broadcast against one another.

    R0's formula does the work at once if it has one that passes spot checks against the number.
    Otherwise each set is computed in turn. A set whose R0 is undefined raises, with its values.

    The other values are those of `model`.

    >>> r0_values(model, {"theta": [0.015, 1]}).round(2).tolist()
    [10.63, 0.84]
    """
    if not isinstance(values, Mapping) or not values:
        raise InputError(f"expected a table of name: values, not {quoted(values)}")
    arrays = [finite_array(items, known_name(model, name)) for name, items in values.items()]
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays))
    except ValueError:
        shapes = ", ".join(str(array.shape) for array in arrays)
        raise InputError(f"arrays of shapes {shapes} do not broadcast together") from None
    if math.prod(shape) > MAX_SETS:
        raise InputError(f"the limit is {MAX_SETS:,} parameter sets, not {math.prod(shape):,}")
    columns = {
        name: np.broadcast_to(array, shape).ravel()
        for name, array in zip(values, arrays, strict=True)
    }
    found = _by_formula(model, columns)
    missing = np.flatnonzero(~np.isfinite(found))
    if len(missing) > MAX_SETS_WITHOUT_FORMULA:
        raise InputError(
            "no formula for R0 holds over these values, and without one the limit is "
            f"{MAX_SETS_WITHOUT_FORMULA:,} parameter sets"
        )
    found[missing] = [_r0_of_set(model, columns, index) for index in missing.tolist()]
    return found.reshape(shape)


def _by_formula(model: Model, columns: dict[str, np.ndarray]) -> np.ndarray:
    """R0 from its formula, or NaN where that cannot be trusted.

    A formula is derived at one point, and may hold only near it: it can follow one of several
    eigenvalues or disease-free states. So it is tried at the extremes and at scattered sets.
    """
    size = len(next(iter(columns.values())))
    unknown = np.full(size, np.nan)
    if size <= SPOT_CHECKS:
        return unknown
    try:
        middle = model.with_values(**{name: float(x.mean()) for name, x in columns.items()})
        formula = middle.r0_formula()
    except HivlibError:
        return unknown
    found = np.broadcast_to(evaluate_all([formula], {**middle.values, **columns})[0], size).copy()
    spots = set(np.random.default_rng(0).integers(size, size=SPOT_CHECKS).tolist())
    for column in (np.nan_to_num(found), *columns.values()):
        spots |= {int(column.argmin()), int(column.argmax())}
    for index in sorted(spots):
        number = _r0_of_set(model, columns, index)
        if np.isfinite(found[index]) and not math.isclose(number, found[index], rel_tol=1e-7):
            return unknown
    return found


def _r0_of_set(model: Model, columns: dict[str, np.ndarray], index: int) -> float:
    values = {name: float(column[index]) for name, column in columns.items()}
    try:
        return model.with_values(**values).r0()
    except (InputError, SolveError) as error:
        raise type(error)(f"at {values_text(values)}: {error}") from None


def threshold(
    model: Model, name: str, *, between: tuple[float, float] | None = None, r0: float = 1
) -> float:
    """The value of parameter `name` at which R0 equals `r0`, with the others as they are.

    It is sought `between` two values, or else from 0 to a million times the present value.
    Raises AbsentError if R0 never gets there, and SolveError if it does so more than once.

    Brent's method finds it, from the R0 of `model`.

    >>> round(threshold(model, "theta"), 2)
    0.63
    """
    grid = _scan(model, known_name(model, name), between)
    target = finite_number(r0, "r0")
    model.r0()  # a model that has no R0 at all should say why

    def excess(value: float) -> float:
        return model.with_values(**{name: value}).r0() - target

    excesses = np.full(len(grid), np.nan)
    for index, value in enumerate(grid):
        with suppress(HivlibError):  # R0 is undefined where, say, a share passes 1
            excesses[index] = excess(value)
    signs = np.sign(excesses)
    roots = grid[signs == 0].tolist()
    for index in np.flatnonzero(signs[:-1] * signs[1:] < 0).tolist():
        low, high = grid[index : index + 2]
        root = scipy.optimize.brentq(
            lambda x: math.atan(excess(x)), low, high, xtol=1e-14 * (high - low)
        )
        if abs(excess(root)) > 1e-6 * max(1, target):
            raise SolveError(
                message(
                    "R0 jumps past {target:g} at {name} = {value:.6g}",
                    target=target,
                    name=name,
                    value=root,
                )
            )
        roots.append(root)
    if len(roots) == 1:
        return float(roots[0])
    if roots:
        listed = ", ".join(f"{root:.6g}" for root in sorted(roots)[:5])
        raise SolveError(
            message(
                "R0 is {target:g} at more than one value of {name} ({values}); choose one "
                "with between=(low, high)",
                target=target,
                name=name,
                values=deferred(local_numbers, listed),
            )
        )
    defined = ~np.isnan(excesses)
    if not defined.any():
        raise AbsentError(
            message(
                "R0 is undefined for {name} from {low:g} to {high:g}",
                name=name,
                low=grid[0],
                high=grid[-1],
            )
        )
    tried, reached = grid[defined], excesses[defined] + target
    raise AbsentError(
        message(
            "no value of {name} from {low:.4g} to {high:.4g} makes R0 equal {target:g}: "
            "the nearest it comes is {nearest:.4g}",
            name=name,
            low=tried[0],
            high=tried[-1],
            target=target,
            nearest=reached[abs(reached - target).argmin()],
        )
    )


def _scan(model: Model, name: str, between: tuple[float, float] | None) -> np.ndarray:
    """The values at which to look for a change of sign: rates differ by factors, not by steps."""
    if between is None:
        others = [abs(value) for value in model.parameters.values() if value]
        size = model.values[name] or float(np.median(others or [1]))
        return np.sort(np.append(size * np.logspace(-DECADES, DECADES, SCAN_POINTS), 0))
    low, high = interval(between, "between")
    even = np.linspace(low, high, SCAN_POINTS // 2)
    return np.union1d(even, low + (even[1] - low) * np.logspace(-DECADES, -0.2, SCAN_POINTS // 2))


def known_name(model: Model, name: object) -> str:
    """The name of a parameter, or of a state for its initial value."""
    if not isinstance(name, str) or name not in model.values:
        raise unknown_name(name, (*model.parameters, *model.states), "parameter or state")
    return name
