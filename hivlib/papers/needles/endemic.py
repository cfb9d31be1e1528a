"""The endemic equilibrium in symbols: too large to solve at once, but linear stage by stage."""

from functools import lru_cache

import sympy

from hivlib.analysis.polynomials import factored
from hivlib.errors import SolveError
from hivlib.language import message
from hivlib.model import Model
from hivlib.model.system import System
from hivlib.papers.needles.algebra import line, model_sign, p_n

S1, E1, I1, S2, E2, I2, A, Nc, Ni = sympy.symbols("S1 E1 I1 S2 E2 I2 A Nc Ni")


@lru_cache(maxsize=4)
def endemic_relations(system: System) -> dict[str, sympy.Expr]:
    """Each state as the paper gives it: E2 by the parameters, and the rest by other states."""
    rate = dict(zip(system.states, system.rhs, strict=True))
    found = _solve([rate[state] for state in ("E2", "I1", "I2", "A")], [E1, I1, I2, A])
    # Infection only moves people from S1 to E1, and needles from Nc to Ni, so sums are linear.
    found |= _solve([rate["S1"] + rate["E1"], rate["S2"]], [S1, S2])
    needles = sympy.Dummy()
    balance = [rate[state].xreplace({Nc: needles - Ni}) for state in ("Nc", "Ni")]
    total = _solve([balance[0] + balance[1]], [needles])
    found |= _solve([balance[1].xreplace(total)], [Ni])
    found[Nc] = factored(total[needles] - found[Ni])

    # The last equation, for E1, is linear in S1 once its denominator is cleared.
    others, force = line(rate["E1"], p_n)
    force = factored(force.xreplace({Nc: total[needles] - Ni}).xreplace({Ni: found[Ni]}))
    # Everything scales with E2, so put E2 = 1.
    by_e2 = {E1: found[E1] / E2, I1: found[I1] / E2, E2: 1}
    top, bottom = force.xreplace(by_e2).as_numer_denom()
    start, slope = line(p_n * top + factored(others.xreplace(by_e2)) * bottom, S1)
    found[S1 / E2] = -start / slope
    # That line in the plane of E2 and S1 meets the one found above.
    start, slope = line(found[S1].xreplace({E1: found[E1]}), E2)
    found[E2] = start / (found[S1 / E2] - factored(slope))
    return {str(state): value for state, value in found.items()}


def existence(model: Model) -> dict[str, sympy.Expr]:
    """The quantity that is above 1 exactly when every state of the equilibrium is positive."""
    found = endemic_relations(model.system)
    ratios = [found[state] / E2 for state in ("E1", "I1", "I2", "A")]
    ratios += [found["S2"] / found["S1"], found["Nc"], found["Ni"]]
    # S1 falls along a line as E2 rises, so both are positive exactly when E2/S1 is.
    start, slope = line(found["S1"].xreplace({E1: found["E1"]}), E2)
    lowest, rise = line(1 / found["S1/E2"], p_n)
    gain, loss = p_n * rise, -lowest
    if any(model_sign(each) != "positive" for each in (*ratios, start, -slope, gain, loss)):
        raise SolveError("we could not find the sign of every state")
    return {message("it exists when this is above 1"): gain / loss}


def _solve(
    equations: list[sympy.Expr], unknowns: list[sympy.Symbol]
) -> dict[sympy.Expr, sympy.Expr]:
    solutions = sympy.linsolve([sympy.expand(each) for each in equations], unknowns)
    if not solutions:
        raise SolveError(f"the equations have no solution for {', '.join(map(str, unknowns))}")
    (solution,) = solutions
    return dict(zip(unknowns, map(factored, solution), strict=True))
