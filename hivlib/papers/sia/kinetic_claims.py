"""The paper's passage from N people to a density, checked against Itô's formula.

One space dimension is enough to compare the formulas. A subscript is a derivative, and F is the
force: the kernel summed over everyone, weighted by xi.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
import sympy

from hivlib.claims import Claim, Formula, Number, Statement
from hivlib.papers.sia.individuals import CLUSTERED
from hivlib.papers.sia.limit import distance
from hivlib.simulation.kinetic import solve_kinetic
from hivlib.simulation.particles import exact_force, simulate_particles
from hivlib.simulation.spatial import SpatialModel

__all__: list[str] = []

x, u, sigma = sympy.symbols("x u sigma")
SURVIVES = "The idea survives: the corrected equation is the limit, as the chapter measures."


@cache
def generator() -> dict[tuple[sympy.Symbol, ...], sympy.Expr]:
    """The mean rate of change of g(X, U) under system (3), as the factor on each derivative of g.

    Take one step of length h², expand g by Taylor's theorem, and average over the noise.
    """
    h, noise = sympy.symbols("h Z")
    velocity = -sympy.Function("H")(u).diff(u) + sympy.Function("psi")(u) * sympy.Function("F")(x)
    dx, du = sympy.sqrt(2 * sigma) * h * noise, velocity * h**2
    taylor = {(x,): dx, (u,): du, (x, x): dx**2 / 2, (x, u): dx * du, (u, u): du**2 / 2}
    # The noise has mean 0 and variance 1.
    means = {
        order: term.expand().subs(noise**2, 1).subs(noise, 0) for order, term in taylor.items()
    }
    return {order: mean.coeff(h, 2) for order, mean in means.items()}


def weak_form() -> sympy.Expr:
    g = sympy.Function("g")(x, u)
    return subscripted(sum(factor * g.diff(*order) for order, factor in generator().items()))


def density_rate() -> sympy.Expr:
    """∂f/∂t: integrating by parts moves each derivative from g to factor × f, with a minus."""
    f = sympy.Function("f")(x, u)
    terms = (
        (-1) ** len(order) * (factor * f).diff(*order) for order, factor in generator().items()
    )
    return subscripted(sum(terms))


def subscripted(expression: sympy.Expr) -> sympy.Expr:
    """Write functions and their derivatives as plain symbols, such as f and f_xx."""
    names = {call: call.name for call in expression.atoms(sympy.Function)}
    for derivative in expression.atoms(sympy.Derivative):
        names[derivative] = f"{derivative.expr.name}_{''.join(map(str, derivative.variables))}"
    return expression.xreplace({old: sympy.Symbol(name) for old, name in names.items()})


def kinetic_equation(where: str, about: str) -> Claim:
    return Claim(
        where,
        about,
        Formula("f_x*sqrt(2*sigma)*W + f_u*(H_u - psi*F)", density_rate),
        expected="differs",
        cause="The Wiener term is kept where Itô's formula gives diffusion. The derivative in u "
        "must also act on the bracket, or the number of people is not conserved.",
        consequence=SURVIVES,
    )


def kinetic_claims(model: SpatialModel) -> Iterator[Claim]:
    places, states = sympy.symbols("x1:4", real=True), sympy.symbols("u1:4", real=True)
    spikes = [sympy.DiracDelta(x - place) for place in places]
    empirical = (
        sum(s * sympy.DiracDelta(u - state) for s, state in zip(spikes, states, strict=True)) / 3
    )
    marginal = cache(lambda: sympy.integrate(empirical, (u, -sympy.oo, sympy.oo)))
    yield Claim(
        "Mean field, empirical measure",
        "f^N is a probability, tried with three people",
        Number("1", lambda: sympy.integrate(marginal(), (x, -sympy.oo, sympy.oo))),
    )
    yield Claim(
        "Mean field, chain rule",
        "the rate of change of a test function g (subscripts are derivatives, F is the force)",
        Formula("g_x*sqrt(2*sigma)*W - g_u*H_u + g_u*psi*F", weak_form),
        expected="differs",
        cause="The ordinary chain rule is used on a Brownian path, which has no derivative.",
        consequence=SURVIVES,
    )

    def same_places() -> tuple[str, str]:
        pair = np.full((2, 1, 2), 0.5)
        well, ill = (
            exact_force(model, pair, model.evaluate("xi", np.array([[-1.0, other]])))[0, 0]
            for other in (-1.0, 1.0)
        )
        return "depends on rho alone" if well == ill else "depends on health too", (
            f"Two people at one place have the same rho whatever their health. The force on one "
            f"is {well:.3g} if the other is susceptible and {ill:.3g} if the other has AIDS."
        )

    yield Claim(
        "Mean field, convolution",
        "the interaction as a convolution with rho",
        Statement("depends on rho alone", same_places),
        expected="differs",
        cause="xi(u_j) belongs inside the integral over health that gives rho.",
        consequence=SURVIVES,
    )
    deltas = dict(zip(spikes, sympy.symbols("delta_1:4"), strict=True))
    yield Claim(
        "Mean field, rho",
        "the density of positions, with delta_j a spike at x_j, for three people",
        Formula("(delta_1 + delta_2 + delta_3)/3", lambda: marginal().xreplace(deltas)),
    )
    yield Claim(
        "Mean field, by parts",
        "moving the derivatives from the test function to f",
        Formula("f_x*sqrt(2*sigma)*W - f_u*H_u + f_u*psi*F", density_rate),
        expected="differs",
        cause="Integration by parts changes the sign and differentiates the whole product. The "
        "paper's next line restores the sign of the terms in u.",
        consequence=SURVIVES,
    )
    yield kinetic_equation("eq. 6", "the equation for N people's empirical measure")
    yield kinetic_equation("eq. 7", "the kinetic equation")

    def approach() -> tuple[str, str]:
        times = np.arange(13.0)
        limit = solve_kinetic(model, CLUSTERED, times, cells=(12, 12, 120), progress=False)
        few, many = (
            distance(
                simulate_particles(model, CLUSTERED, times, n, replicates=r, rng=0, progress=False),
                limit,
            )
            for n, r in ((100, 8), (20_000, 1))
        )
        return "converges" if many < few / 4 else "does not converge", (
            f"The fractions are {few:.2g} from the density's at N = 100 and {many:.1g} at "
            "N = 20,000 (root mean square over 12 years, seed 0)."
        )

    yield Claim(
        "Mean field, limit",
        "f^N as N grows",
        Statement("converges", approach),
        expected="reconstructed",
        assumes="The corrected kinetic equation, our kernel, psi and xi, and 5% infected in one "
        "corner at the start.",
    )
