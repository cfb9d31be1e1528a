"""The paper's Jacobians, its cubic, and the stability of the disease-free state."""

from collections.abc import Iterator
from functools import cache

import sympy

from hivlib import analysis
from hivlib.claims import Claim, Formula, Statement, sign
from hivlib.model import Model
from hivlib.papers.sita.printed import Q

__all__: list[str] = []


def stability_claims(model: Model) -> Iterator[Claim]:
    at_e1 = cache(lambda: analysis.jacobian(model, analysis.disease_free_formula(model)))
    # The paper's cubic is -mu times the characteristic polynomial of the infected block.
    cubic = cache(lambda: analysis.characteristic_polynomial(at_e1()[1:, 1:]))
    mu, birth_rate = sympy.symbols("mu Lambda")

    def a(power: int) -> sympy.Expr:
        return sympy.expand(-mu * cubic().nth(power))

    lower_rows = [["0", "theta", "-alpha - mu", "0"], ["0", "delta", "alpha", "-gamma - mu"]]
    general = [
        ["-A*omega - I*beta - mu", "-S*beta", "0", "-S*omega"],
        ["A*omega + I*beta", "S*beta - delta - mu - theta", "0", "S*omega"],
    ]
    yield Claim(
        "eq. 4",
        "the Jacobian (one lower-case s is read as S)",
        Formula(general + lower_rows, lambda: analysis.jacobian(model)),
    )
    disease_free = [
        ["-mu", "-Lambda/mu*beta", "0", "-Lambda/mu*omega"],
        ["0", "Lambda/mu*beta - delta - mu - theta", "0", "Lambda/mu*omega"],
    ]
    yield Claim("eq. 5", "the Jacobian at E1", Formula(disease_free + lower_rows, at_e1))

    def remaining_root() -> sympy.Expr:
        whole = analysis.characteristic_polynomial(at_e1())
        return cubic().nth(2) - whole.nth(3)  # each is minus the sum of its polynomial's roots

    yield Claim(
        "Stability, first eigenvalue",
        "the eigenvalue outside the cubic",
        Formula("-mu", remaining_root),
    )
    yield Claim(
        "Stability, a2",
        "the cubic's second coefficient",
        Formula("Lambda*beta - alpha*mu - delta*mu - gamma*mu - 3*mu^2 - mu*theta", lambda: a(2)),
    )
    a1 = (
        "Lambda*alpha*beta + alpha*beta*gamma + 2*Lambda*beta*mu + delta*Lambda*omega"
        " - alpha*delta*mu - alpha*gamma*mu - 2*alpha*mu^2 - alpha*mu*theta - gamma*delta*mu"
        " - 2*delta*mu^2 - 2*gamma*mu^2 - gamma*mu*theta - 3*mu^3 - 2*mu^2*theta"
    )
    yield Claim(
        "Stability, a1",
        "the cubic's third coefficient",
        Formula(a1, lambda: a(1), at=model.values),
        expected="differs",
        cause="alpha*beta*gamma stands where Lambda*beta*gamma belongs.",
        consequence="None: the argument does not use the value of a1.",
    )
    yield Claim(
        "Stability, a0",
        "the cubic's constant term",
        Formula(f"Lambda*({Q}) - mu*(mu + delta + theta)*(alpha + mu)*(gamma + mu)", lambda: a(0)),
    )

    def signs() -> tuple[dict[str, str], str]:
        values = {f"a{power}": float(a(power).subs(model.exact_values())) for power in (2, 1)}
        listed = " and ".join(f"{name} = {value:.3g}" for name, value in values.items())
        found = {name: "negative" if value < 0 else "positive" for name, value in values.items()}
        return found, f"At the model's values, all of them positive, {listed}."

    yield Claim(
        "Stability, signs",
        "positive parameters make a2 and a1 negative",
        Statement({"a2": "negative", "a1": "negative"}, signs),
        expected="differs",
        cause="Both coefficients have positive terms. It is R0 < 1 that makes them negative.",
        consequence="The conclusion survives, since it assumes R0 < 1.",
    )

    def below_threshold() -> tuple[str, str]:
        # R0 is proportional to Lambda, so this covers exactly the parameters with R0 = 1/(1 + s).
        births = birth_rate / model.r0_formula() / (1 + sympy.Symbol("s"))
        conditions = [c.xreplace({birth_rate: births}) for c in analysis.routh_hurwitz(cubic())]
        found = [sign(condition) for condition in conditions]
        return (
            "stable" if set(found) == {"positive"} else "not shown to be stable",
            f"For all R0 < 1 the three Routh-Hurwitz expressions are {', '.join(found)}. "
            "The paper leaves out the middle one.",
        )

    yield Claim("Stability, conclusion", "E1 when R0 < 1", Statement("stable", below_threshold))
