"""Whether the endemic equilibria that branch off at R0 = 1 lie above that threshold or below."""

import numpy as np
import sympy
from scipy.linalg import eig

from hivlib.analysis.conservation import conserved_totals
from hivlib.analysis.disease_free import disease_free_state
from hivlib.analysis.rate_terms import unused_states
from hivlib.analysis.rewritten_models import without_time
from hivlib.errors import SolveError
from hivlib.model import Model
from hivlib.model.numeric import evaluate_matrix, jacobian_of


def direction(model: Model) -> str:
    """For a model at R0 = 1: "forward" or "backward", by the centre manifold.

    A small infection grows at a rate proportional to its square. If the rate is negative, the
    infection can be steady only above the threshold, and the bifurcation is forward.
    """
    model = without_time(model)
    system = model.system
    values = {**model.values, **disease_free_state(model)}
    matrix = evaluate_matrix(system.jacobian, values)
    infected = [system.states.index(name) for name in model.infected]
    roots, left, right = eig(matrix[np.ix_(infected, infected)], left=True)
    order = np.argsort(abs(roots))
    if len(order) > 1 and abs(roots[order[1]]) <= 1e-9 * abs(matrix).max():
        raise SolveError("more than one eigenvalue is zero at R0 = 1")

    # How the other states shift to balance it. One that no rate uses need not balance.
    used = [name not in unused_states(system) for name in system.states]
    others = [index for index in range(len(used)) if index not in infected]
    totals = jacobian_of(conserved_totals(model), system.state_symbols)
    balances = np.vstack([matrix[[x for x in others if used[x]]], np.array(totals, dtype=float)])
    shift = np.zeros(len(used))
    shift[infected] = abs(right[:, order[0]])
    needed = -balances @ shift
    shift[others] = np.linalg.lstsq(balances[:, others], needed)[0]
    if not np.allclose(balances @ shift, 0, atol=1e-8 * abs(needed).max(initial=0)):
        raise SolveError("no branch of endemic equilibria starts at R0 = 1")

    weights = zip(abs(left[:, order[0]]), infected, strict=True)
    slopes = sum((w * system.jacobian[row, :] for w, row in weights), sympy.zeros(1, len(used)))
    terms = evaluate_matrix(jacobian_of(slopes, system.state_symbols), values)
    terms *= np.outer(shift, shift)
    if not abs(terms.sum()) > 1e-8 * abs(terms).sum():
        raise SolveError("the terms of second order cancel at R0 = 1")
    return "forward" if terms.sum() < 0 else "backward"
