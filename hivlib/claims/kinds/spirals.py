"""Kinds that depend on complex eigenvalues: the type of an equilibrium, and a Hopf value."""

import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np
import scipy
import sympy

from hivlib.analysis.flows import require_infected
from hivlib.analysis.signs import NEGATIVE, NEVER_NEGATIVE, POSITIVE
from hivlib.claims.comparison import Observed
from hivlib.claims.facts import fact, joined
from hivlib.claims.kinds import equilibria
from hivlib.claims.kinds.expressions import read_parameter, with_value
from hivlib.claims.kinds.kind import Hunt
from hivlib.claims.numbers import read_number, shown
from hivlib.claims.our_side import InNumbers, InSymbols, MissedError
from hivlib.claims.proofs.existence import covering_side
from hivlib.claims.proofs.linear import growth
from hivlib.claims.proofs.linearisation import require
from hivlib.claims.request import Request
from hivlib.claims.search import Points
from hivlib.claims.trials import matrices_at
from hivlib.errors import AbsentError, HivlibError, SolveError
from hivlib.language import deferred, local_numbers, message, reason_of

# Rounding splits a repeated real eigenvalue into a pair. These are angles from the real axis.
REAL, COMPLEX = 1e-6, 1e-3
NEARBY = (0.5, 0.7, 0.85, 0.95, 0.99, 1.01, 1.05, 1.2, 1.5, 2)  # times the printed value
DECADES = 3  # a Hopf value is sought this far on each side of the file's value

STABLE = {"stable node", "stable spiral"}
UNSTABLE = {"unstable node", "unstable spiral", "saddle"}
NODES = {"node", "stable node", "unstable node"}
SPIRALS = {"spiral", "stable spiral", "unstable spiral"}


def _types(values: np.ndarray) -> list[str]:
    """The names that fit, the most usual first. With three states, a saddle may also spiral."""
    turns = abs(values.imag) > REAL * abs(values)
    rises, falls = values.real > 0, values.real < 0
    if rises.any() and falls.any():
        outwards = ["unstable spiral"] if (turns & rises).any() else []
        return ["saddle", *outwards, *(["spiral"] if turns.any() else [])]
    if (values == 0).any() or (rises.any() and not rises.all()):
        raise SolveError("an eigenvalue has real part zero, so linearisation says nothing")
    if not (rises.all() or falls.all()):
        return ["centre"]
    form = "spiral" if turns.any() else "node"
    return [f"{'stable' if falls.all() else 'unstable'} {form}", form]


def kind_of_point(request: Request, side: InNumbers) -> Observed:
    point = equilibria.the_point(side)
    equilibria.stability_of(point)  # which refuses growth that may be rounding error
    values = equilibria.free_eigenvalues(side, point)
    types = _types(values)
    evidence = equilibria.spectrum_of(side, point)
    if request.printed in types:
        is_centre = request.printed == "centre"
        return Observed(request.printed, joined(evidence, fact("centre") if is_centre else ""))
    if REAL < (abs(values.imag) / abs(values + 1e-300)).max() < COMPLEX:
        raise SolveError("rounding error hides whether the eigenvalues are real")
    if request.printed == "saddle" and len(values) == 1 < len(point.eigenvalues) and values[0] > 0:
        raise SolveError("it grows in one direction, and a total is constant in the others")
    if types == ["centre"] and request.printed in SPIRALS:
        raise SolveError("a pair has real part zero, so linearisation says nothing")
    return Observed(types[0], evidence)


def type_hunts(request: Request, side: InSymbols) -> Iterator[Hunt]:
    matrix, printed = equilibria.linear_part(side), request.printed

    def turning(points: Points) -> np.ndarray:
        values = np.linalg.eigvals(matrices_at(matrix, points))
        return (abs(values.imag) / abs(values)).max(axis=1)

    if printed in STABLE | UNSTABLE:
        counts = (None, 0) if printed in STABLE else (int(printed == "saddle"), 1)
        yield from equilibria.sign_hunts(side, *counts)
    if printed in NODES:
        yield Hunt(side, side.region, lambda x: COMPLEX - turning(x))
    if printed in SPIRALS:
        yield Hunt(side, side.region, lambda x: turning(x) - REAL)


def prove_type(request: Request, side: InSymbols) -> str:
    """By the blocks of the Jacobian. We know the discriminant of those with two rows."""
    printed, covering = request.printed, covering_side(side)
    require(printed in STABLE | {"saddle"}, "we have no proof for this type")
    stability = "stable" if printed in STABLE else "unstable"
    argument = equilibria.prove_stability(replace(request, printed=stability), side)
    matrix, region = equilibria.linear_part(covering), covering.region
    blocks = [matrix[rows, rows] for rows in matrix.strongly_connected_components()]
    if printed == "saddle":
        falls = (region.has_sign(x.trace(), NEGATIVE) for x in blocks)
        require(any(falls) or any(growth(-x, region) == POSITIVE for x in blocks))
        return joined(argument, fact("one_falls"))
    gaps = [(x[0, 0] - x[1, 1]) ** 2 + 4 * x[0, 1] * x[1, 0] for x in blocks if x.rows == 2]
    if printed == "stable spiral":
        require(any(region.has_sign(gap, NEGATIVE) for gap in gaps))
        return joined(argument, fact("one_pair"))
    require(all(x.rows <= 2 for x in blocks))
    require(all(region.has_sign(gap, NEVER_NEGATIVE) for gap in gaps))
    return joined(argument, fact("all_real"))


def read_hopf(request: Request) -> Request:
    require_infected(request.model)
    return read_parameter(request)


def hopf(request: Request, side: InNumbers) -> Observed:
    """A value at which a pair crosses at an endemic point. We start near the printed one."""
    name = request.subject

    @cache
    def spectra(value: float) -> list[np.ndarray]:
        points = with_value(side, name, value).points
        return [equilibria.free_eigenvalues(side, x) for x in points if x.kind == "endemic"]

    def test(value: float) -> float:
        """It changes sign when the sum of two eigenvalues does."""
        pairs = [x for values in spectra(value) for x in itertools.combinations(values, 2)]
        sums = np.array([(x + y) / (abs(x) + abs(y) or 1) for x, y in pairs])
        if not len(sums):
            return math.nan
        return float(abs(sums).min() * np.sign(np.prod(np.sign(sums[sums.imag == 0].real))))

    guess = _guess(request, side)
    wide = (abs(side.full.values[name]) or 1) * np.logspace(-DECADES, DECADES, 6 * DECADES + 1)
    grid = np.union1d(wide, guess * np.array(NEARBY))
    failures = []
    for low, high in sorted(
        itertools.pairwise(grid), key=lambda x: abs(math.log(math.prod(x) / guess**2))
    ):
        try:
            if test(low) * test(high) <= 0:
                root = scipy.optimize.brentq(test, low, high, xtol=1e-13 * low)
                for value in np.concatenate(spectra(root)):
                    if value.imag > 1e6 * abs(value.real):
                        return Observed(root, fact("hopf", name=name, value=root, speed=value.imag))
        except (HivlibError, ValueError) as error:
            failures += [error] if low < 2 * guess and high > guess / 2 else []
    if failures:
        raise SolveError(
            message(
                "we could not follow the endemic equilibrium ({reason})",
                reason=reason_of(failures[0]),
            )
        )
    if side.domain.is_general:  # a formula is for the values at which there is a crossing
        raise SolveError("no pair crosses at these values")
    absent = AbsentError if with_value(side, name, guess).points.complete else MissedError
    raise absent(
        message(
            "we found no pair that crosses for {name} from {low} to {high}",
            name=name,
            low=deferred(local_numbers, shown(grid[0])),
            high=deferred(local_numbers, shown(grid[-1])),
        )
    )


def _guess(request: Request, side: InNumbers) -> float:
    """Where we look most closely. It chooses among our values, and is never one of them."""
    guess = 0.0
    with suppress(HivlibError, TypeError):
        if request.is_formula:
            guess = float(sympy.S(side.put(request.theirs(request.printed))))
        else:
            guess = read_number(request.printed).value.real
    return guess if 0 < guess < math.inf else abs(side.full.values[request.subject]) or 1
