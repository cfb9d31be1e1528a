"""From N people to a density in symbols, by Itô's formula.

One space dimension is enough to compare formulas with the paper's. F is the force: the kernel
summed over everyone, weighted by xi. W_i is the white noise of person i, which is dW_i/dt.
"""

import sympy

x, u, sigma, own_noise = sympy.symbols("x u sigma W_i")
H, psi = (sympy.Function(name)(u) for name in ("H", "psi"))
f, g = (sympy.Function(name)(x, u) for name in "fg")
F = sympy.Function("F")(x)

# System (3): dX = SPREAD dW and dU = VELOCITY dt.
SPREAD = sympy.sqrt(2 * sigma)
VELOCITY = -H.diff(u) + psi * F


def factors() -> dict[tuple[sympy.Symbol, ...], sympy.Expr]:
    """The rate of change of g(X, U) for one person, as the factor on each derivative of g.

    Take one step of length h², and expand g by Taylor's theorem. The terms in h are the noise.
    Those in h² add up to their mean over many steps, and the normal Z has mean 0 and variance 1.
    """
    h, z = sympy.symbols("h Z")
    dx, du = SPREAD * h * z, VELOCITY * h**2
    taylor = {(x,): dx, (u,): du, (x, x): dx**2 / 2, (x, u): dx * du, (u, u): du**2 / 2}
    found = {}
    for order, term in taylor.items():
        noise, drift = (term.expand().coeff(h, power) for power in (1, 2))
        found[order] = noise.subs(z, own_noise) + drift.subs(z**2, 1).subs(z, 0)
    return found


def chain_rule() -> sympy.Expr:
    return subscripted(sum(factor * g.diff(*order) for order, factor in factors().items()))


def spike_rate() -> sympy.Expr:
    """∂f/∂t for the spike f of one person. D stands for the term ∂/∂u (f [H' - psi F]).

    Integrating by parts moves each derivative from g to factor × f, and changes its sign.
    """
    rate = sum(
        (-1) ** len(order) * (factor * f).diff(*order) for order, factor in factors().items()
    )
    transport = (f * (H.diff(u) - psi * F)).diff(u)
    return subscripted((rate - transport).expand()) + sympy.Symbol("D")


def density_rate() -> sympy.Expr:
    """∂f/∂t for infinitely many people, whose independent noises have the mean zero."""
    return spike_rate().subs(own_noise, 0)


def subscripted(expression: sympy.Expr) -> sympy.Expr:
    """Write functions and their derivatives as plain symbols, such as f and f_xx."""
    names = {call: call.name for call in expression.atoms(sympy.Function)}
    for derivative in expression.atoms(sympy.Derivative):
        names[derivative] = f"{derivative.expr.name}_{''.join(map(str, derivative.variables))}"
    return expression.xreplace({old: sympy.Symbol(name) for old, name in names.items()})
