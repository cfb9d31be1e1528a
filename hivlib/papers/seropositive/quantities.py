"""Our side of the claims about this paper's planes, its Lyapunov function and its solutions."""

from collections.abc import Container

import numpy as np
import sympy

from hivlib.analysis.stability import classify, spectrum
from hivlib.claims import Observed, sign
from hivlib.errors import SolveError
from hivlib.language import message
from hivlib.model import Model
from hivlib.papers.seropositive.local import PAIRS, endemic, lyapunov_numerator, plane

# Only the model file has these words. They are marked here so that the catalogue lists them.
PRINTED_WORDS = (message("follows from the planes"),)


def coefficients(model: Model) -> dict[str, float]:
    """Those of the numerator of -V'. The paper gathers the whole term in xy into (x + y)²."""
    cubic = -lyapunov_numerator(model)
    square = float(cubic.nth(1, 1)) / 2
    powers = {"x²": (2, 0), "y²": (0, 2), "x³": (3, 0), "x²y": (2, 1), "xy²": (1, 2), "y³": (0, 3)}
    found = {name: float(cubic.nth(*power)) for name, power in powers.items()}
    return found | {"x²": found["x²"] - square, "y²": found["y²"] - square, "(x + y)²": square}


def sign_on_the_square(model: Model) -> Observed:
    found = coefficients(model)
    least = np.linalg.eigvalsh(np.diag([found["x²"], found["y²"]]) + found["(x + y)²"])[0]
    # Where |x| and |y| are at most 1, no monomial of third degree exceeds x² + y².
    most = sum(abs(found[name]) for name in ("x³", "x²y", "xy²", "y³"))
    if 0 <= least <= most:
        raise SolveError(message("our bound on the cubic terms is too large"))
    evidence = message(
        "In the numerator of -V', the quadratic terms are at least {least:.0f} (x² + y²). "
        "The cubic terms are at most {most:.2g} (x² + y²).",
        least=least,
        most=most,
    )
    if least > 0:
        return Observed(message("negative"), evidence)
    return Observed(message("positive in some direction"), evidence)


def first_inequality(model: Model) -> Observed:
    """Divided by x², the cubic terms are linear, so they are largest at a corner of the square."""
    found = coefficients(model)
    term, most = found["x²"], abs(found["x³"]) + abs(found["x²y"])
    evidence = message(
        "The term is {term:.2f} x², and those cubic terms are at most {most:.2g} x².",
        term=term,
        most=most,
    )
    if term > most:
        return Observed(message("the term in x² is larger"), evidence)
    return Observed(message("the term in x² is not larger"), evidence)


def planes(jacobian: np.ndarray) -> dict[str, str]:
    return {pair: classify(spectrum(plane(jacobian, pair))) for pair in PAIRS}


def step_from_planes(model: Model) -> Observed:
    changed = endemic(model).jacobian.copy()
    changed[0, 3] = 1  # x does not act on z, so the eigenvalues of their plane do not change
    growth = spectrum(changed)[0].real
    if set(planes(changed).values()) != {"stable"} or growth <= 0:
        raise SolveError(message("our counterexample does not fit this model"))
    evidence = message(
        "To test the step, we change the coefficient of z in x' to 1. All six planes are still "
        "stable, but this changed system has the eigenvalue {growth:+.3g}, so it is unstable.",
        growth=growth,
    )
    return Observed(message("does not follow from the planes"), evidence)


def roots(model: Model) -> list[complex]:
    """The eigenvalues in the paper's order, which has the real ones first."""
    return sorted(endemic(model).eigenvalues, key=lambda x: (x.imag != 0, x.real, -x.imag))


def factors(model: Model) -> dict[str, float]:
    first, second, *pair = roots(model)
    names = (
        message("first factor"),
        message("second factor"),
        message("quadratic, ξ"),
        message("quadratic, constant"),
    )
    return dict(zip(names, np.real([-first, -second, *np.poly(pair)[1:]]), strict=True))


def convergence(model: Model, fixed: Container[str]) -> Observed:
    """The proof in the chapter on global stability. Only `fixed` parameters take their values."""
    endemic(model)  # without this equilibrium the claim is false
    values = {x: value for x, value in model.exact_values().items() if x.name in fixed}
    B, mu, beta_c, v, w, p = (values.get(x, x) for x in sympy.symbols("B mu beta_c v w p"))
    states = sympy.Matrix(model.system.state_symbols)
    rates = sympy.Matrix(model.system.rhs).xreplace(values)

    def rate(function: sympy.Expr) -> sympy.Expr:
        return function.diff(states).dot(rates)

    N, k, r = sum(states), v + mu, beta_c - v - mu
    E = sympy.expand(rate(N)) + 2 * mu * N
    # B - mu*N cannot stay below zero, so E ends up positive if the rest of its rate is positive.
    rest = rate(E) + (mu + w) * E - w * (B - mu * N) - mu * B
    if {sign(B - mu * N - rate(N)), sign(rest)} != {"positive"}:
        raise SolveError(message("our proof covers only the values with p*v <= 2*mu"))
    growth = sympy.cancel(N * rates[1] / states[1])
    (star,) = sympy.linsolve([growth, rates[2], rates[3], E - 2 * mu * N], list(states))
    x, y, a, z = states - sympy.Matrix(star)
    Q = (r * (x + y) ** 2 + k * a**2 / p + k * z**2 / (1 - p)) / v
    fall = beta_c * y**2 + w * k * a**2 / (p * v) + Q * E / (2 * N)
    # The function is Y - Y* ln Y + Q/(2N), and N times its rate must be -fall.
    if sign(y * growth + N * rate(Q / (2 * N)) + fall) != "zero":
        raise SolveError(message("our Lyapunov function does not fit this model"))
    evidence = message(
        "From every start, N' + 2*mu*N becomes positive. Then a Lyapunov function falls."
    )
    return Observed(message("tends to the endemic equilibrium"), evidence)


QUANTITIES = {
    "r0_without_mu": lambda model: model.r0_formula().subs("mu", 0),
    "coefficients": coefficients,
    "sign_on_the_square": sign_on_the_square,
    "first_inequality": first_inequality,
    "planes": lambda model: Observed(planes(endemic(model).jacobian)),
    "step_from_planes": step_from_planes,
    "roots": roots,
    "factors": factors,
    "convergence": lambda model: convergence(model, model.parameters),
    "convergence_for_all_values": lambda model: convergence(model, ()),
}
