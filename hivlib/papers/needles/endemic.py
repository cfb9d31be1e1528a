"""The endemic equilibrium in symbols: too large to solve at once, but linear stage by stage."""

import sympy

from hivlib.model import Model

__all__: list[str] = []

S1, E1, I1, S2, E2, I2, A, Nc, Ni = sympy.symbols("S1 E1 I1 S2 E2 I2 A Nc Ni")
p_n, R1 = sympy.symbols("p_n R1")


def endemic_relations(model: Model) -> dict[str, sympy.Expr]:
    """Each state as the paper gives it: E2 by the parameters and R1, the rest by other states."""
    rate = model.equations
    found = _solve([rate[state] for state in ("E2", "I1", "I2", "A")], [E1, I1, I2, A])
    # Infection only moves people from S1 to E1, and needles from Nc to Ni, so sums are linear.
    found |= _solve([rate["S1"] + rate["E1"], rate["S2"]], [S1, S2])
    needles = sympy.Dummy()
    balance = [rate[state].xreplace({Nc: needles - Ni}) for state in ("Nc", "Ni")]
    total = _solve([balance[0] + balance[1]], [needles])
    found |= _solve([balance[1].xreplace(total)], [Ni])
    found[Nc] = sympy.factor(total[needles] - found[Ni])

    # The last equation, for E1, is linear in S1 once its denominator is cleared.
    gain, loss = sympy.Dummy(), sympy.Dummy()
    force = rate["E1"].diff(p_n).xreplace({Nc: total[needles] - Ni}).xreplace({Ni: found[Ni]})
    cleared = sympy.together(gain * sympy.factor(force) - loss).as_numer_denom()[0]
    slope, intercept = map(sympy.factor, sympy.Poly(cleared, S1).all_coeffs())
    # R1 is proportional to p_n, and takes its place. Everything scales with E2, so put E2 = 1.
    by_e2 = {E1: found[E1] / E2, I1: found[I1] / E2, E2: 1}
    by_e2[loss] = sympy.factor(-rate["E1"].xreplace({p_n: 0}).xreplace(by_e2))
    by_e2[gain] = sympy.factor(R1 * p_n / model.r0_formula() ** 2)
    slope = sympy.collect(slope, gain, sympy.factor).xreplace(by_e2)
    s1_per_e2 = -sympy.collect(intercept, I1).xreplace(by_e2) / sympy.factor(slope)
    # That line in the plane of E2 and S1 meets the one found above.
    line = found[S1].xreplace({E1: found[E1]})
    found[E2] = line.xreplace({E2: 0}) / (s1_per_e2 - sympy.factor(line.diff(E2)))
    return {state.name: value for state, value in found.items()}


def _solve(
    equations: list[sympy.Expr], unknowns: list[sympy.Symbol]
) -> dict[sympy.Symbol, sympy.Expr]:
    (solution,) = sympy.linsolve([sympy.expand(each) for each in equations], unknowns)
    return dict(zip(unknowns, map(sympy.factor, solution), strict=True))
