"""The claims about the matrix K, its polynomial and the reproduction numbers."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import sympy

from hivlib import analysis
from hivlib.claims import Claim, Formula, Statement
from hivlib.model import Model
from hivlib.papers.needles import printed
from hivlib.papers.needles.algebra import LAMBDA, coefficients, model_sign
from hivlib.papers.needles.generations import every_step, step_matrix

__all__: list[str] = []

# The slip in A1 has an entry of its own. Later formulas are judged without it.
CORRECTED = printed.COEFFICIENTS | {"A1": "rho*theta1*theta2*theta3*theta4"}
NOBODY_LEAVES = ("theta2", "theta4")
NO_PROGRAMME = ("theta1", "theta2", "theta3", "theta4")


@dataclass(frozen=True)
class Quintic:
    """The paper's K and F(λ), derived from the model, each once and only when needed."""

    model: Model

    @cached_property
    def K(self) -> sympy.Matrix:
        return step_matrix(self.model)

    @cached_property
    def infected_by_a_needle(self) -> sympy.Expr:
        """The rate at which a needle infects people, times its life."""
        jacobian = analysis.jacobian(self.model, analysis.disease_free_formula(self.model))
        exposed, needle = map(list(self.model.states).index, ("E1", "Ni"))
        return -jacobian[exposed, needle] / jacobian[needle, needle]

    @cached_property
    def R1(self) -> sympy.Expr:
        return self.model.r0_formula() ** 2

    @cached_property
    def terms(self) -> list[sympy.Expr]:
        """The coefficients of F, constant first: det(λI - K) with K's denominators cleared."""
        scale = sympy.Mul(*{sympy.denom(entry) for entry in self.K.values()})
        cleared = (sympy.Add.make_args(each) for each in coefficients(self.K))
        return [sympy.Add(*(scale * term for term in terms)) for terms in cleared]

    @cached_property
    def A(self) -> dict[str, sympy.Expr]:
        """The coefficients under the paper's names and signs."""
        signs = {5: 1, 3: -1, 2: -1, 1: 1, 0: -1}
        return {f"A{power}": sign * self.terms[power] for power, sign in signs.items()}

    def F(self, at: sympy.Expr | int) -> sympy.Expr:
        return sympy.Add(*(term * at**power for power, term in enumerate(self.terms)))

    def radius(self, zero: tuple[str, ...]) -> sympy.Expr:
        """The spectral radius of K where the rates named vanish and leave a single loop."""
        without = self.K.xreplace(dict.fromkeys(sympy.symbols(zero), 0))
        (power, term), (degree, _) = [(n, x) for n, x in enumerate(coefficients(without)) if x != 0]
        return (-term) ** sympy.Rational(1, degree - power)

    def solvability(self) -> tuple[str, str]:
        values = self.model.scenario("Simulation VI").exact_values()
        polynomial = sympy.Poly(self.F(LAMBDA).xreplace(values), LAMBDA)
        if polynomial.degree() < 5 or not polynomial.is_irreducible:
            return "not shown", "At the values of simulation VI the polynomial factors."
        group, _ = sympy.galois_group(polynomial, by_name=True)
        return "none" if group.name in ("S5", "A5") else "exists", (
            f"At the values of simulation VI the quintic's Galois group is {group.name}. The "
            "usual next-generation matrix is simpler: its radius is the square root of R1."
        )


def threshold_claims(quintic: Quintic) -> Iterator[Claim]:
    model = quintic.model

    def meaning() -> tuple[str, str]:
        radius = every_step(model).r0()
        # One person's cases: the E1 entry of K squared, since each passes through a needle.
        usual = analysis.next_generation(model, numeric=True).K
        cases = (usual @ usual)[0, 0]
        return "the cases caused by one case" if abs(radius - cases) < 1e-9 else "another number", (
            f"In simulation I one case causes {cases:.4g} more, and K has radius {radius:.4g}."
        )

    yield Claim(
        "Next generation, meaning",
        "what the spectral radius of K counts",
        Statement("the cases caused by one case", meaning),
        expected="differs",
        cause="K counts every change of state as a generation, so its radius is growth per step. "
        "The paper's R1 is the number of cases.",
        consequence="The threshold at 1 is the same. The size of R0 understates the effort needed "
        "to reach it.",
    )
    yield Claim("eq. 4", "the next-generation matrix K", Formula(printed.K, lambda: quintic.K))
    yield Claim(
        "eq. 4, K15",
        "people infected by one contaminated needle",
        Formula("p_n*(1 - rho)/rho", lambda: quintic.infected_by_a_needle),
    )
    yield Claim(
        "eq. 5",
        "the characteristic polynomial of K (from here on A1 is corrected)",
        Formula(
            "A5*lambda^5 - A3*lambda^3 - A2*lambda^2 + A1*lambda - A0",
            lambda: quintic.F(LAMBDA),
            CORRECTED,
        ),
    )

    def coefficient(name: str) -> Claim:
        check = Formula(printed.COEFFICIENTS[name], lambda: quintic.A[name])
        return Claim(f"eq. 5, {name}", f"the coefficient {name}", check)

    yield from map(coefficient, ("A5", "A3", "A2"))
    yield replace(
        coefficient("A1"),
        expected="differs",
        cause="lambda stands where rho belongs.",
        consequence="None: the printed R1 follows from the right A1.",
    )
    yield coefficient("A0")
    yield Claim(
        "Next generation, closed form",
        "a formula in radicals for the radius of K",
        Statement("none", quintic.solvability),
    )
    yield Claim(
        "Next generation, nobody leaves",
        "R0 when theta2 = theta4 = 0",
        Formula(printed.R0_NOBODY_LEAVES, lambda: quintic.radius(NOBODY_LEAVES)),
    )
    yield Claim(
        "Next generation, no programme",
        "R0 when all four exchange rates are 0",
        Formula(printed.R0_NO_PROGRAMME, lambda: quintic.radius(NO_PROGRAMME)),
    )

    def comparison() -> tuple[str, str]:
        ratio = quintic.radius(NO_PROGRAMME) ** 3 / quintic.radius(NOBODY_LEAVES) ** 3
        found = model_sign(ratio - 1)
        return "larger" if found == "positive" else "not always larger", (
            f"The ratio of the two cubes, less 1, is {found} for all joining rates."
        )

    yield Claim(
        "Next generation, comparison", "R0 with no programme", Statement("larger", comparison)
    )


def conclusion_claims(quintic: Quintic, earlier: Mapping[str, Claim]) -> Iterator[Claim]:
    yield replace(earlier["Equilibria, existence"], where="Conclusion 1")
    yield replace(earlier["Stability, condition"], where="Conclusion 2")
    yield replace(earlier["eq. 3, a5"], where="Conclusion 2, a5", about="a5, printed again")
    yield Claim(
        "Conclusion 3",
        "R0 when all four exchange rates are 0",
        Formula(printed.R0_NOBODY_LEAVES, lambda: quintic.radius(NO_PROGRAMME)),
        expected="differs",
        cause="The formula of conclusion 4 is printed in its place.",
        consequence="None: putting theta1 = theta3 = 0 in it gives the right one.",
    )
    yield Claim(
        "Conclusion 4",
        "R0 when theta2 = theta4 = 0",
        Formula(printed.R0_NOBODY_LEAVES, lambda: quintic.radius(NOBODY_LEAVES)),
    )
    yield Claim(
        "Conclusion 5",
        "a formula in radicals for the radius of K",
        Statement("none", quintic.solvability),
    )
    yield Claim(
        "Conclusion 5, R1",
        "R1, as printed in conclusions 1, 2 and 5",
        Formula(printed.R1, lambda: quintic.R1, printed.DELTA1),
    )
