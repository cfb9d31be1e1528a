"""People who wander in a rectangle and carry a health state: the model, its start, its results.

`particles` follows N such people, and `kinetic` follows their density as N grows without bound.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hivlib.errors import InputError, unknown_name
from hivlib.language import list_mark, local_numbers, tr
from hivlib.model.checks import finite_number, number_pair, positive_number

Array = NDArray[np.float64]
Curve = Callable[[Array], ArrayLike]
Interval = tuple[float, float]

CLASSES = ("S", "I", "A")
PROBES = 4001  # points at which a user's function is tried before any run


def ramp(zero_at: float, one_at: float) -> Curve:
    """The function that goes linearly from 0 at `zero_at` to 1 at `one_at` and is flat outside.

    >>> ramp(0, 2)(np.array([-1, 1, 3])).tolist()
    [0.0, 0.5, 1.0]
    """
    if finite_number(zero_at, "zero_at") == finite_number(one_at, "one_at"):
        raise InputError(f"a ramp needs two different ends, but both are {zero_at}")
    return lambda u: np.clip((u - zero_at) / (one_at - zero_at), 0.0, 1.0)


def bump(radius: float, strength: float = 1.0) -> Curve:
    """The kernel proportional to (1 - r²/radius²)² whose integral over the plane is `strength`.

    It is zero beyond `radius`.

    >>> bump(0.1)(np.array([0.2])).tolist()
    [0.0]
    """
    if finite_number(radius, "radius") <= 0 or finite_number(strength, "strength") < 0:
        raise InputError(f"a bump needs radius > 0 and strength ≥ 0, not {radius} and {strength}")
    height = 3 * strength / (math.pi * radius**2)
    return lambda r: height * np.maximum(1 - (r / radius) ** 2, 0.0) ** 2


@dataclass(frozen=True, eq=False, kw_only=True)
class SpatialModel:
    """Brownian positions X in a rectangle, and health states U in [-1, 1].

    They follow::

        dX_i = sqrt(2 sigma) dW_i
        dU_i = [-H'(U_i) + psi(U_i) force_i] dt
        force_i = (1/N) sum over j ≠ i of kernel(|X_i - X_j|) xi(U_j)

    H is `potential`. The four functions take and return NumPy arrays; `kernel` counts as 0 beyond
    `radius`. A person is susceptible (S) up to `u_star`, infected (I) from there to `u_bar`, and
    has AIDS (A) above it. The rectangle runs from (0, 0) to `size`.

    `sigma` is the diffusion coefficient. `psi` says how easily a person is infected, and `xi` how
    infectious a person is. `boundary` is "reflecting" for walls, or "periodic" for opposite sides
    that are joined. See Schmidtchen, Tse and Wackerle (2016) in the bibliography.

    >>> from hivlib.papers.sia.individuals import individual_model
    >>> isinstance(individual_model(boundary="periodic"), SpatialModel)
    True
    """

    sigma: float
    potential: Curve
    kernel: Curve
    radius: float
    psi: Curve
    xi: Curve
    u_star: float
    u_bar: float
    size: tuple[float, float] = (1.0, 1.0)
    boundary: Literal["reflecting", "periodic"] = "reflecting"

    def __post_init__(self) -> None:
        if finite_number(self.sigma, "sigma") < 0:
            raise InputError(f"sigma cannot be negative: {self.sigma}")
        positive_number(self.radius, "radius")
        if not -1 < finite_number(self.u_star, "u_star") < finite_number(self.u_bar, "u_bar") <= 1:
            raise InputError(f"need -1 < u_star < u_bar ≤ 1, not {self.u_star} and {self.u_bar}")
        object.__setattr__(self, "size", number_pair(self.size, "size"))
        if min(self.size) <= 0:
            raise InputError(f"both sides of the rectangle must be positive, not {self.size}")
        if min(self.size) < 1e-6 or math.sqrt(self.sigma) > 1e4 * min(self.size):
            raise InputError(
                f"the rectangle {self.size} is too small: each side must be at least 1e-6 and at "
                "least sqrt(sigma)/10,000"
            )
        if self.boundary not in ("reflecting", "periodic"):
            raise InputError(f"boundary is 'reflecting' or 'periodic', not {self.boundary!r}")
        health = np.linspace(-1, 1, PROBES)
        self.evaluate("potential", health)
        self.evaluate("xi", health)
        self.contact(np.linspace(0, self.radius, PROBES))
        psi = self.evaluate("psi", health)
        rises = np.abs(np.diff(psi))
        if rises.max() > psi.max() / 4:
            raise InputError(
                f"psi jumps near u = {health[rises.argmax()]:.3g}, so the result would depend on "
                "how far a step overshoots that point; use a ramp at least 0.01 wide"
            )

    def evaluate(self, name: str, points: Array) -> Array:
        """The model's function `name` at `points`, checked to be finite and of the right sign."""
        try:
            values = np.asarray(getattr(self, name)(points), dtype=float)
            values = np.broadcast_to(values, points.shape)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"{name} must be a function from an array to an array of the same shape: {error}"
            ) from error
        bad, need = ~np.isfinite(values), "finite"
        if name != "potential":
            bad, need = bad | (values < 0), "finite and non-negative"
        if bad.any():
            raise InputError(f"{name} must be {need}, but is {values[bad][0]} at {points[bad][0]}")
        return values

    def contact(self, distance: Array) -> Array:
        """The kernel at `distance`, and 0 beyond the radius."""
        near = self.evaluate("kernel", np.minimum(distance, self.radius))
        return np.where(distance <= self.radius, near, 0.0)

    def slope(self, health: Array) -> Array:
        """H'(u), by a central difference that never leaves [-1, 1]."""
        left, right = np.maximum(health - 1e-6, -1.0), np.minimum(health + 1e-6, 1.0)
        rise = self.evaluate("potential", right) - self.evaluate("potential", left)
        return rise / (right - left)

    def classify(self, health: Array) -> NDArray[np.int8]:
        """0 for S, 1 for I and 2 for A."""
        # The margin keeps rounding from infecting someone who has come to rest at u_star.
        return (health > self.u_star + 1e-9).astype(np.int8) + (health > self.u_bar)


@dataclass(frozen=True)
class Group:
    """A `share` of the population at the start, spread evenly over a box.

    `health`, `x` and `y` are each one value or a (low, high) pair. Without `x` or `y` the group
    covers that whole side of the rectangle.

    >>> Group(0.05, health=(0, 0.4), x=(0, 0.25)).share
    0.05
    """

    share: float
    health: float | Interval
    x: float | Interval | None = None
    y: float | Interval | None = None


@dataclass(frozen=True, eq=False, repr=False)
class SpatialRun:
    """What both solvers return: `run["I"]` is the infected fraction at each of `run.times`."""

    model: SpatialModel
    times: Array
    fractions: Array  # the last two axes are times and (S, I, A)

    def __getitem__(self, name: str) -> Array:
        if name not in CLASSES:
            raise unknown_name(name, CLASSES, "class")
        return self.fractions[..., CLASSES.index(name)]

    def __repr__(self) -> str:
        last = list_mark().join(f"{name} = {self[name][..., -1].mean():.3f}" for name in CLASSES)
        end = tr("{values} at t = {time:g}", values=local_numbers(last), time=self.times[-1])
        return f"<{type(self).__name__}: {end}>"


def start_boxes(model: SpatialModel, start: Sequence[Group]) -> tuple[Array, Array]:
    """The groups' shares, and their boxes as groups × (x, y, health) × (low, high)."""
    if not isinstance(start, Sequence) or not all(isinstance(g, Group) for g in start):
        raise InputError("start must be a list of Group(share, health)")
    shares = np.array([finite_number(group.share, "share") for group in start])
    if (shares < 0).any() or abs(shares.sum() - 1) > 1e-9:
        raise InputError(f"the shares must be non-negative and add up to 1: {shares.tolist()}")
    limits = {"x": (0.0, model.size[0]), "y": (0.0, model.size[1]), "health": (-1.0, 1.0)}
    boxes = [[within(getattr(g, name), name, limits[name]) for name in limits] for g in start]
    return shares / shares.sum(), np.array(boxes)


def within(given: float | Interval | None, name: str, limits: Interval) -> Interval:
    """One side of a group's box as (low, high)."""
    if given is None and name != "health":
        return limits
    low, high = number_pair((given, given) if isinstance(given, Real) else given, name)
    if not limits[0] <= low <= high <= limits[1]:
        raise InputError(f"a group's {name} must lie within {limits}, low end first, not {given}")
    return low, high
