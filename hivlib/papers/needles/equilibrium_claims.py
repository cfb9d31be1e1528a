"""The claims about the two equilibria, and about the stability of the disease-free one."""

from collections.abc import Callable, Iterator
from functools import cache

import sympy

from hivlib import analysis
from hivlib.claims import Claim, Formula, Number, Statement
from hivlib.model import Model
from hivlib.numeric import evaluate
from hivlib.papers.needles import printed
from hivlib.papers.needles.algebra import coefficients, model_sign
from hivlib.papers.needles.endemic import E1, E2, R1, endemic_relations
from hivlib.papers.needles.generations import CARRIERS

__all__: list[str] = []

# As s runs over the positive numbers, these cover the two sides of the threshold.
_S = sympy.Symbol("s")
ABOVE, BELOW = 1 + _S, 1 / (1 + _S)


def equilibrium_claims(model: Model) -> Iterator[Claim]:
    yield Claim(
        "Equilibria, DFE",
        "the disease-free equilibrium",
        Formula(printed.DISEASE_FREE, lambda: analysis.disease_free_formula(model)),
    )
    yield from _endemic(model)
    yield from _stability(model)


def _endemic(model: Model) -> Iterator[Claim]:
    relations = cache(lambda: endemic_relations(model))
    example = model.scenario("Simulation VI")  # all four exchange rates are positive there

    def relation(state: str) -> Callable[[], sympy.Expr]:
        return lambda: relations()[state]

    for state, formula in printed.ENDEMIC.items():
        yield Claim(
            f"Equilibria, {state}",
            f"{state} at the endemic equilibrium, in terms of other states",
            Formula(formula, relation(state)),
        )
    yield Claim(
        "Equilibria, E2",
        "E2 at the endemic equilibrium, with K1 to K4, delta1 and delta2; values of simulation VI",
        Formula(
            printed.E2,
            relation("E2"),
            printed.E2_ABBREVIATIONS,
            {**example.values, "R1": example.r0() ** 2},
        ),
        expected="differs",
        cause="K1 has one factor too many: its last, which is K2.",
        consequence="The factor is positive, so no sign changes. But every infected state is "
        "found from E2, and comes out far too large.",
    )
    yield Claim(
        "Equilibria, R1",
        "the threshold quantity R1",
        Formula(printed.R1, lambda: model.r0_formula() ** 2, printed.DELTA1),
    )

    def sign_of_e2() -> tuple[str, str]:
        careful = example.with_values(rho=0.9)
        values = {**careful.values, "R1": careful.r0() ** 2}
        for state in ("E2", "E1", "S1"):
            values[state] = evaluate(relations()[state], values)
        is_counterexample = values["E2"] > 0 and values["R1"] < 1
        listed = ", ".join(f"{name} = {values[name]:.4g}" for name in ("R1", "E2", "S1"))
        found = "also for some R1 < 1" if is_counterexample else "only if R1 > 1"
        return found, f"Simulation VI with rho = 0.9 has {listed}."

    yield Claim(
        "Equilibria, sign of E2",
        "when E2 is positive",
        Statement("only if R1 > 1", sign_of_e2),
        expected="differs",
        cause="R1 - 1 stands in the denominator as well, and can turn it negative too.",
        consequence="The existence condition survives, because S1 is then negative.",
    )

    def existence() -> tuple[str, str]:
        found = relations()
        ratios = [found[state] / E2 for state in ("E1", "I1", "I2", "A")]
        ratios += [found["S2"] / found["S1"], found["Nc"], found["Ni"]]
        # S1 falls along a line as E2 rises. So S1/E2 is this, and E2 is positive if it is.
        line = found["S1"].xreplace({E1: found["E1"]})
        start, slope = line.xreplace({E2: 0}), sympy.factor(line.diff(E2))
        s1_per_e2 = sympy.factor_terms(start / found["E2"]) + slope
        signs = [model_sign(s1_per_e2.xreplace({R1: side})) for side in (ABOVE, BELOW)]
        others = {model_sign(each) for each in (*ratios, start, -slope)}
        holds = signs == ["positive", "negative"] and others == {"positive"}
        return "exactly when R1 > 1" if holds else "under another condition", (
            f"S1/E2 is {signs[0]} for all R1 > 1 and {signs[1]} for all R1 < 1. In the first case "
            f"every state is {' or '.join(sorted(others))}."
        )

    yield Claim(
        "Equilibria, existence",
        "when the endemic equilibrium is positive",
        Statement("exactly when R1 > 1", cache(existence)),
    )


def _stability(model: Model) -> Iterator[Claim]:
    jacobian = cache(lambda: analysis.jacobian(model, analysis.disease_free_formula(model)))
    states = list(model.states)

    def block(*names: str) -> sympy.Matrix:
        rows = [states.index(name) for name in names]
        return jacobian()[rows, rows]

    yield Claim(
        "eq. 2",
        "the Jacobian at the disease-free equilibrium (a89 is read as a99)",
        Formula(printed.JACOBIAN, jacobian, printed.JACOBIAN_ABBREVIATIONS),
    )
    yield Claim(
        "eq. 2, a89",
        "the entry in row 8 and column 9",
        Formula("-eta", lambda: jacobian()[7, 8], at=model.values),
        expected="differs",
        cause="A slip for a99, which the list leaves out.",
        consequence="None: the printed matrix has 0 in that place.",
    )

    def explicit_eigenvalues() -> list[sympy.Expr]:
        # Groups of states that do not feed back on each other have eigenvalues of their own.
        groups = sorted(map(sorted, jacobian().strongly_connected_components()))
        roots = [root for g in groups if len(g) <= 2 for root in jacobian()[g, g].eigenvals()]
        return sorted(roots, key=lambda root: sorted(map(str, root.free_symbols)))

    yield Claim(
        "Stability, eigenvalues",
        "the four explicit eigenvalues",
        Formula(["-eta", "-(mu + gamma)", "-mu", "-(mu + theta1 + theta2)"], explicit_eigenvalues),
    )

    def remaining_factor() -> dict[str, int]:
        largest = max(jacobian().strongly_connected_components(), key=len)
        found = coefficients(jacobian()[largest, largest])
        return {"degree": len(found) - 1, "eigenvalues outside it": len(states) - len(largest)}

    yield Claim(
        "eq. 3",
        "the polynomial that holds the other eigenvalues (a1 to a4 are not printed)",
        Number({"degree": "5", "eigenvalues outside it": "4"}, remaining_factor),
    )
    constant_term = cache(lambda: coefficients(block(*CARRIERS))[0])
    yield Claim(
        "eq. 3, a5",
        "its constant term",
        Formula(printed.CONSTANT_TERM, constant_term, printed.DELTA1 | {"R1": printed.R1}),
    )
    yield Claim(
        "Stability, R1",
        "R1, as printed after a5",
        Formula(printed.R1_AFTER_A5, lambda: model.r0_formula() ** 2, at=model.values),
        expected="differs",
        cause="The brackets round delta1 were lost when it was written out.",
        consequence="None: R1 is right in the five other places where it is printed.",
    )

    def sufficiency() -> tuple[str, str]:
        matrix = block(*CARRIERS)
        couplings = {model_sign(x) for (row, col), x in matrix.todok().items() if row != col}
        minors = {model_sign(coefficients(matrix[:size, :size])[0]) for size in range(1, 5)}
        holds = couplings == minors == {"positive"}
        return "stable" if holds else "not shown to be stable", (
            "A positive constant term does not make every quintic stable. Here the couplings "
            f"between the five states are {' or '.join(sorted(couplings))}, so it is enough that "
            "the leading minors of minus the block are positive. The first four are always "
            f"{' or '.join(sorted(minors))}, and the fifth is a5."
        )

    yield Claim(
        "Stability, condition",
        "the disease-free equilibrium when a5 > 0",
        Statement("stable", cache(sufficiency)),
    )
