"""Global sensitivity: which uncertain inputs account for the spread of an output."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy  # which loads the slow scipy.stats only when it is first used
from numpy.typing import ArrayLike

from hivlib.analysis.thresholds import known_name, r0_values
from hivlib.errors import InputError, SolveError, quoted
from hivlib.language import local_numbers, tr
from hivlib.model import Model
from hivlib.model.checks import Seed, interval, random_generator, whole_number
from hivlib.model.printing import values_text

MAX_SAMPLES = 2**17
MAX_INPUTS = 100
MAX_SOBOL_NUMBERS = 50_000_000  # inputs times parameter sets: 400 MB
RESAMPLES = 200
Z_95 = 1.959964
NOISE = 1e-9  # an output that varies by less than this share of its size is constant

#: For each name, (low, high) for a uniform spread, or a frozen SciPy distribution.
Ranges = Mapping[str, Any]


@dataclass(frozen=True, eq=False, repr=False)
class Indices(Mapping[str, float]):
    """One index for each input, by name. `intervals` holds their 95% sampling intervals."""

    estimates: Mapping[str, float]
    intervals: Mapping[str, tuple[float, float]]

    def __getitem__(self, name: str) -> float:
        return self.estimates[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.estimates)

    def __len__(self) -> int:
        return len(self.estimates)

    def __repr__(self) -> str:
        width = max(map(len, self))
        return "\n".join(
            local_numbers(f"{name:{width}}  {self[name]:z6.3f}  ")
            + tr("({low:z.3f} to {high:z.3f})", low=low, high=high)
            for name, (low, high) in self.intervals.items()
        )


class SobolIndices(NamedTuple):
    """The share of variance due to each input alone (`first`) and with interactions (`total`)."""

    first: Indices
    total: Indices

    def __repr__(self) -> str:
        return "\n".join([tr("first order"), repr(self.first), tr("total"), repr(self.total)])


def prcc(
    model: Model,
    ranges: Ranges,
    *,
    summary: Callable[[Any], float] | None = None,
    times: ArrayLike | None = None,
    samples: int = 1000,
    rng: Seed = None,
    **sweep_options: Any,
) -> Indices:
    """Partial rank correlation coefficients, from a Latin hypercube of `samples` parameter sets.

    `ranges` gives each input (low, high) or a SciPy distribution. The output is R0, or else
    `summary` of a run at `times`; `sweep_options` go to `model.sweep`.

    We regress the ranks of one input of `model`, and those of the output, on the ranks of the other
    inputs. The coefficient is the correlation of the two residuals. `rng` is a seed. See Helton and
    Davis (2001), Illustration of sampling-based methods for uncertainty and sensitivity analysis.

    >>> prcc(model, {"beta": (0.001, 0.01), "theta": (0.01, 1)}, rng=1)["theta"] < 0
    True
    """
    spreads = _distributions(model, ranges)
    count = whole_number(samples, "samples", len(spreads) + 10, MAX_SAMPLES)
    cube = scipy.stats.qmc.LatinHypercube(len(spreads), rng=random_generator(rng)).random(count)
    output = _outputs(model, spreads, cube, summary, times, sweep_options)
    ranks = scipy.stats.rankdata(np.column_stack([cube, output]), axis=0)
    ranks -= ranks.mean(axis=0)
    found = []
    for column in range(len(spreads)):
        others, pair = np.delete(ranks, [column, -1], axis=1), ranks[:, [column, -1]]
        x, y = (pair - others @ np.linalg.lstsq(others, pair, rcond=None)[0]).T
        # If the other inputs fix the ranks by themselves, nothing is left to correlate with.
        is_explained = np.linalg.norm(y) < NOISE * np.linalg.norm(ranks[:, -1])
        found.append(0.0 if is_explained else np.corrcoef(x, y)[0, 1])
    # Fisher's transformation makes a correlation nearly normal.
    centres = np.arctanh(np.clip(found, -1 + 1e-16, 1 - 1e-16))
    margin = Z_95 / np.sqrt(count - len(spreads) - 2)
    return _indices(spreads, found, np.tanh(centres - margin), np.tanh(centres + margin))


def sobol(
    model: Model,
    ranges: Ranges,
    *,
    summary: Callable[[Any], float] | None = None,
    times: ArrayLike | None = None,
    samples: int = 1024,
    rng: Seed = None,
    **sweep_options: Any,
) -> SobolIndices:
    """First-order and total Sobol indices, from `samples` × (inputs + 2) parameter sets.

    `samples` is a power of 2.

    The first-order index of an input x is Var(E(y | x)) / Var(y). `model`, `ranges`, `summary`,
    `times`, `rng` and `sweep_options` are as for `prcc`. The estimator is that of Saltelli and
    others (2010), as the reference of `scipy.stats.sobol_indices` describes it.

    >>> first, total = sobol(model, {"beta": (0.001, 0.01), "gamma": (0.01, 0.011)}, rng=1)
    >>> round(first["beta"], 1)
    1.0
    """
    spreads = _distributions(model, ranges)
    count, inputs = whole_number(samples, "samples", 16, MAX_SAMPLES), len(spreads)
    if count.bit_count() != 1:
        raise InputError(f"samples must be a power of 2, such as {2 ** count.bit_length()}")
    if count * (inputs + 2) * inputs > MAX_SOBOL_NUMBERS:
        raise InputError(f"the design would pass the limit of {MAX_SOBOL_NUMBERS:,} numbers")
    generator = random_generator(rng)
    A, B = np.hsplit(scipy.stats.qmc.Sobol(2 * inputs, bits=64, rng=generator).random(count), 2)
    mixed = [np.where(np.arange(inputs) == column, B, A) for column in range(inputs)]
    output = _outputs(model, spreads, np.vstack([A, B, *mixed]), summary, times, sweep_options)
    pages = (output / abs(output).max()).reshape(inputs + 2, 1, count)

    def estimate(rows: np.ndarray) -> np.ndarray:
        chosen = pages[..., rows]
        design = {"f_A": chosen[0], "f_B": chosen[1], "f_AB": chosen[2:]}
        result = scipy.stats.sobol_indices(func=design, n=count)
        return np.array([result.first_order, result.total_order])

    # SciPy's own bootstrap of these indices takes no seed.
    resampled = [estimate(generator.integers(count, size=count)) for _ in range(RESAMPLES)]
    found, margins = estimate(np.arange(count)), Z_95 * np.std(resampled, axis=0, ddof=1)
    return SobolIndices(
        *(_indices(spreads, x, x - dx, x + dx) for x, dx in zip(found, margins, strict=True))
    )


def _distributions(model: Model, ranges: Ranges) -> dict[str, Any]:
    if not isinstance(ranges, Mapping) or not 2 <= len(ranges) <= MAX_INPUTS:
        raise InputError(
            f"ranges is a table of name: (low, high) for 2 to the limit of {MAX_INPUTS} inputs, "
            f"not {quoted(ranges)}"
        )
    spreads = {}
    for name, spread in ranges.items():
        known_name(model, name)
        if not hasattr(spread, "ppf"):
            low, high = interval(spread, name)
            spread = scipy.stats.uniform(low, high - low)
        spreads[name] = spread
    return spreads


def _outputs(
    model: Model,
    spreads: dict[str, Any],
    cube: np.ndarray,
    summary: Callable[[Any], float] | None,
    times: ArrayLike | None,
    options: dict[str, Any],
) -> np.ndarray:
    """The output for each row of `cube`, whose columns are quantiles of the inputs."""
    sets = {name: spread.ppf(u) for (name, spread), u in zip(spreads.items(), cube.T, strict=True)}
    if summary is None and times is None:
        if options:
            raise InputError(f"{min(options)} is not an option for R0; runs need summary and times")
        output = r0_values(model, sets)
    elif summary is None or times is None:
        raise InputError("give summary and times together, or neither for R0")
    else:
        # Leaving failed sets out would bias every index.
        options = options | {"summary": summary, "on_failure": "raise"}
        output = model.sweep(sets, times, **options).values
    if output.ndim != 1:
        raise InputError(f"summary must return one number, not an array of {output.shape[1:]}")
    if not np.isfinite(output).all():
        index = np.isfinite(output).argmin()
        where = values_text({name: column[index] for name, column in sets.items()})
        raise SolveError(f"the output is {output[index]} at {where}; it must be finite")
    if np.ptp(output) <= NOISE * abs(output).max():
        raise SolveError(f"the output is {output[0]:.6g} throughout, so no input accounts for it")
    return output


def _indices(names: Mapping[str, Any], found: Any, low: Any, high: Any) -> Indices:
    ends = zip(map(float, low), map(float, high), strict=True)
    return Indices(
        dict(zip(names, map(float, found), strict=True)), dict(zip(names, ends, strict=True))
    )
