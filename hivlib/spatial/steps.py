"""What the particle and kinetic solvers share: the clock, the flow of health, the convolution."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft
from tqdm.auto import tqdm

from hivlib.errors import InputError
from hivlib.model.checks import positive_number, real_array
from hivlib.spatial.population import PROBES, Array, SpatialModel

MAX_STEPS = 1_000_000
MAX_STORED = 200_000_000  # numbers kept in one result: 1.6 GB
HEALTH_SPACING = 0.00125
FORCE_LEVELS = 256
MAX_STIFFNESS = 1e9  # the step times the steepest slope of u' against u


class Clock:
    """Cuts the interval between each two output times into equal steps of at most `step`."""

    def __init__(self, times: ArrayLike, step: float, numbers_per_time: int) -> None:
        self.times = real_array(times, "times")
        usable = self.times.size > 0 and np.isfinite(self.times).all()
        if not usable or self.times[0] < 0 or (np.diff(self.times) <= 0).any():
            raise InputError("times must be a list of finite, increasing numbers, none below 0")
        step = positive_number(step, "step")
        self.gaps = np.diff(self.times, prepend=0.0)
        self.counts = np.ceil(self.gaps / step * (1 - 1e-9))
        if self.counts.sum() > MAX_STEPS:
            raise InputError(
                f"{self.counts.sum():.3g} steps are needed; the limit is {MAX_STEPS:,}"
            )
        if numbers_per_time * len(self.times) > MAX_STORED:
            raise InputError(
                f"the result would hold {numbers_per_time * len(self.times):,} numbers and the "
                f"limit is {MAX_STORED:,}; ask for fewer times, or leave keep=False"
            )

    def intervals(self, label: str, progress: bool | None) -> Iterator[Iterator[float]]:
        """For each output time, the steps that lead to it. A bar appears after two seconds."""
        total = int(self.counts.sum())
        hidden = None if progress is None else not progress  # None: unless someone can watch it
        with tqdm(total=total, desc=label, delay=2, leave=False, disable=hidden) as bar:

            def steps(gap: float, number: int) -> Iterator[float]:
                for _ in range(number):
                    yield float(f"{gap / number:.10g}")  # equal steps then share one table
                    bar.update()

            for gap, number in zip(self.gaps, self.counts, strict=True):
                yield steps(gap, int(number))


class HealthFlow:
    """Where u' = -H'(u) + force × psi(u) carries u in `duration`, under a constant force.

    A strong force sweeps people across the edge of psi in a small part of a step, which an Euler
    step would overshoot. So the equation is solved once, for a table of states and forces.
    """

    def __init__(self, model: SpatialModel, duration: float) -> None:
        # u_star is a node, so that a flow which stops there does not leak past it.
        first = math.floor((-1 - model.u_star) / HEALTH_SPACING)
        last = math.ceil((1 - model.u_star) / HEALTH_SPACING)
        self.nodes = model.u_star + HEALTH_SPACING * np.arange(first, last + 1)
        inside = np.clip(self.nodes, -1, 1)
        slope, psi = model.slope(inside), model.evaluate("psi", inside)
        slope[np.abs(slope) < 1e-9] = 0  # the rounding noise of a difference quotient
        closest = model.contact(np.linspace(0, model.radius, PROBES)).max()
        strongest = float(closest * model.evaluate("xi", inside).max()) or 1.0
        change = max(np.abs(np.diff(f * psi - slope)).max() for f in (0, strongest))
        if not change / HEALTH_SPACING * abs(duration) <= MAX_STIFFNESS:
            raise InputError(
                "health changes too fast for this step; use a shorter step, a "
                "lower kernel or a gentler potential"
            )
        # Levels are even where the force competes with the slope and geometric above, so a tall,
        # narrow kernel does not cost the accuracy of weak forces.
        self.scale = max(np.abs(slope).max(), strongest * 1e-9)
        self.growth = math.log1p(strongest / self.scale) / FORCE_LEVELS
        self.forces = self.scale * np.expm1(self.growth * np.arange(FORCE_LEVELS + 1))
        self.gaps = np.diff(self.forces)
        self.shifts = np.array([self._solve(f * psi - slope, duration) for f in self.forces])

    def _solve(self, velocity: Array, duration: float) -> Array:
        """Take one tiny Euler step from every node, then double it by composing it with itself."""
        stiffness = np.abs(np.diff(velocity)).max() / HEALTH_SPACING * abs(duration)
        doublings = 12 + math.ceil(math.log2(1 + stiffness))
        shift = velocity * duration / 2**doublings
        for _ in range(doublings):
            shift = shift + np.interp(self.nodes + shift, self.nodes, shift)
        return shift

    def level(self, force: Array) -> tuple[NDArray[np.intp], Array]:
        """The table's row below each force, and how far the force lies towards the next row."""
        force = np.clip(force, 0, self.forces[-1])
        row = (np.log1p(force / self.scale) / self.growth).astype(np.intp).clip(0, FORCE_LEVELS - 1)
        return row, (force - self.forces.take(row)) / self.gaps.take(row)

    def __call__(self, health: Array, force: Array) -> Array:
        row, up = self.level(force)
        width = len(self.nodes)
        column, along = split((health - self.nodes[0]) / HEALTH_SPACING, width - 1)
        corner = row * width + column
        table = self.shifts.ravel()
        weaker = blend(table.take(corner), table[1:].take(corner), along)
        stronger = blend(table[width:].take(corner), table[width + 1 :].take(corner), along)
        return np.clip(health + blend(weaker, stronger, up), -1, 1)


health_flow = lru_cache(maxsize=8)(HealthFlow)


class Convolution:
    """Sums kernel(distance) × amount over a regular grid, by FFT, for any stack of such grids.

    With `samples` above 1 the kernel is averaged over each cell, as suits a density.
    """

    def __init__(
        self, model: SpatialModel, shape: tuple[int, ...], spacing: Array, samples: int = 1
    ) -> None:
        self.shape = shape
        # An FFT wraps around. Between walls, a margin of one radius keeps the far side away.
        self.padded = tuple(
            n
            if model.boundary == "periodic"
            else fft.next_fast_len(n + math.ceil(min(model.radius / h + 1, n)), real=True)
            for n, h in zip(shape, spacing, strict=True)
        )
        inside_cell = (np.arange(samples) + 0.5) / samples - 0.5
        dx, dy = (
            h * np.abs((np.arange(n)[:, None] + inside_cell + n / 2) % n - n / 2)
            for n, h in zip(self.padded, spacing, strict=True)
        )
        self.weights = model.contact(np.hypot(dx[:, :, None, None], dy)).mean(axis=(1, 3))
        self.spectrum = fft.rfft2(self.weights)

    def __call__(self, amounts: Array) -> Array:
        summed = fft.irfft2(fft.rfft2(amounts, self.padded) * self.spectrum, self.padded)
        return summed[..., : self.shape[0], : self.shape[1]]


def split(place: Array, cells: int) -> tuple[NDArray[np.intp], Array]:
    """A place in [0, cells] as its cell's number and the part of that cell to its left."""
    cell = np.minimum(place.astype(np.intp), cells - 1)
    return cell, place - cell


def blend(low: Array, high: Array, weight: Array) -> Array:
    return low + weight * (high - low)
