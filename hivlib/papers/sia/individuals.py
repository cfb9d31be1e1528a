"""The paper's system (3), with our choice for each input that it leaves open."""

from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import brentq

from hivlib.errors import InputError, unknown_name
from hivlib.model.checks import finite_number, positive_number
from hivlib.spatial.particles import ParticleRun, simulate_particles
from hivlib.spatial.population import Group, SpatialModel, bump, ramp

__all__ = ["CLUSTERED", "SCATTERED", "individual_model"]

SIZES = (106, 515, 1200, 3550)  # the populations of the paper's Figure 3

SCATTERED = (Group(0.97, health=-1.0), Group(0.03, health=(0.7, 0.9)))
"""Our start for Figure 3: 3% are late in their infection, anywhere in the square."""

CLUSTERED = (
    Group(0.95, health=(-1.0, -0.8)),
    Group(0.05, health=(0.0, 0.4), x=(0.0, 0.25), y=(0.0, 0.25)),
)
"""Our start for the mean-field limit: 5% are infected, all in one corner."""


def potential(u: Any, alpha: Any, theta: Any, maths: Any = np) -> Any:
    """The potential (4), for arrays, or for symbols with `maths=sympy`."""
    return alpha * (u**2 - 1) ** 2 + theta * (1 - maths.sin(maths.pi * u / 2))


def individual_model(
    *,
    sigma: float = 0.01,
    alpha: float = 0.03,
    theta: float = 0.02,
    strength: float = 1.2,
    radius: float = 0.15,
    width: float = 0.1,
    **inputs: Any,
) -> SpatialModel:
    """System (3) with the potential (4). The defaults of sigma, alpha and theta are the paper's.

    The rest are ours. The kernel is a bump of the given `radius` whose integral is `strength`.
    psi falls from 1 to 0 over `width` above u*, and xi rises from 0 to 1 over the next `width`.
    AIDS begins at 0.9, and people live in a unit square with reflecting walls. Any field of
    `SpatialModel` (`kernel`, `psi`, `xi`, `u_bar`, `size`, `boundary`) may be given in their place.
    """
    alpha, theta = finite_number(alpha, "alpha"), finite_number(theta, "theta")
    if not 0 <= theta * np.pi**2 < 32 * alpha:
        raise InputError(
            "the potential has two wells only if 0 ≤ theta < 32 alpha/π², "
            f"but alpha is {alpha} and theta is {theta}"
        )
    positive_number(width, "width")

    def reduced_slope(u: float) -> float:
        """H'(u)/(1 + u), which keeps the root u* and loses the root -1."""
        return 4 * alpha * u * (u - 1) - theta * np.pi**2 / 4 * np.sinc((1 + u) / 2)

    u_star = brentq(reduced_slope, -1, 0.5, xtol=1e-15)
    model = SpatialModel(
        sigma=sigma,
        potential=partial(potential, alpha=alpha, theta=theta),
        kernel=bump(radius, strength),
        radius=radius,
        psi=ramp(zero_at=u_star + width, one_at=u_star),
        xi=ramp(zero_at=u_star + width, one_at=u_star + 2 * width),
        u_star=u_star,
        u_bar=0.9,
    )
    known = [field.name for field in fields(model)]
    for name in inputs:
        if name not in known:
            raise unknown_name(name, [*known, "alpha", "theta", "strength", "width"], "input")
    return replace(model, **inputs)


def euler_years(model: SpatialModel, psi: Callable[[float], Any], step: float) -> float:
    """Years from u = -1 to u = 0.5 under a constant force of 0.2, by plain Euler steps."""
    grid = np.union1d(np.linspace(-1, 1, 2001), [model.u_star])
    slopes = model.slope(grid)
    u = -1.0
    for number in range(round(1000 / step)):
        if u >= 0.5:
            return number * step
        u += step * float(0.2 * psi(u) - np.interp(u, grid, slopes))
    return np.inf


def barrier(model: SpatialModel) -> float:
    """The steepest slope of H below u*. A weaker force than this infects nobody."""
    return float(model.slope(np.linspace(-1, model.u_star, 2001)).max())


def figure_3_runs(model: SpatialModel, replicates: Sequence[int], rng: int) -> list[ParticleRun]:
    """An ensemble for each of the paper's four sizes, over 100 years."""
    times = np.arange(101.0)
    return [
        simulate_particles(model, SCATTERED, times, n, replicates=many, rng=rng, progress=False)
        for n, many in zip(SIZES, replicates, strict=True)
    ]
