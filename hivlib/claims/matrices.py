"""A claim's matrices, and their eigenvalues and polynomials set out as the paper prints them."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import sympy
from scipy.optimize import linear_sum_assignment

from hivlib import analysis
from hivlib.analysis.elimination import factored_polynomial
from hivlib.analysis.stability import spectrum, with_letters
from hivlib.claims.comparison import SKIPPED
from hivlib.claims.evidence import as_polynomials
from hivlib.claims.numbers import read_number
from hivlib.claims.request import INEQUALITY, Request
from hivlib.claims.sides import InNumbers, InSymbols, Quantity, with_starts
from hivlib.errors import AbsentError, InputError, NoClosedFormError, SolveError, unknown_name
from hivlib.model.numeric import jacobian_of

# How deep in lists each part of a matrix is printed.
MATRIX_PARTS = {"jacobian": 2, "eigenvalues": 1, "polynomial": 1, "trace": 0, "determinant": 0}
MAX_FACTORS = 1000


def of_matrix(request: Request, name: str, part: str) -> Quantity:
    """A `part` of the "jacobian", or of "F", "V" or "K", or of its block for some states."""
    printed, keys = request.printed, request.keys
    states = list(request.model.states if name == "jacobian" else request.model.infected)
    if unknown := {*keys.get("states", ()), *keys.get("columns", ())} - {*states}:
        raise unknown_name(min(unknown), states, "state")
    is_in_lambda = part == "polynomial" and request.is_formula and isinstance(printed, str)
    if is_in_lambda:
        theirs = _printed_polynomial(request)
        size = theirs.degree()
    else:
        request.require(MATRIX_PARTS.get(part, 2))
        size = len(printed) - 1 if part == "polynomial" else len(printed)
        if part == "polynomial" and len(printed) - printed.count(SKIPPED) < 2:
            raise InputError("give at least two coefficients, since the first only sets the scale")

    def matrix(side: InNumbers) -> sympy.Matrix:
        rows = keys.get("states", states)
        if "states" not in keys and part not in ("eigenvalues", "trace", "determinant"):
            factor = []
            if part == "polynomial" and size < len(states):
                numbers = side.in_numbers
                factor = _nearest_factor(_whole(numbers, name), printed_coefficients(numbers))
            rows = [states[index] for index in factor] or _reduced(side, name, states, size)
        places = ([states.index(x) for x in chosen] for chosen in (rows, keys.get("columns", rows)))
        return _whole(side, name).extract(*places)

    def number(text: str, side: InNumbers) -> complex:
        """A printed piece at these values. An inequality gives the infinity on its side."""
        if found := INEQUALITY.fullmatch(text):
            return -math.inf if found[1][0] in "<≤" else math.inf
        if text == SKIPPED:
            return math.nan
        if request.is_formula:
            return complex(side.put(request.theirs(text)))
        return read_number(text).value

    def printed_coefficients(side: InNumbers) -> list[complex]:
        if is_in_lambda:
            return [complex(side.put(x)) for x in theirs.all_coeffs()]
        return [number(text, side) for text in printed]

    def roots(side: InNumbers) -> list[complex]:
        return eigenvalues(matrix(side), [number(text, side) for text in printed])

    def root_formulas(side: InSymbols) -> list[sympy.Expr]:
        return eigenvalue_formulas(matrix(side), side, roots(side.in_numbers))

    def polynomial(side: InNumbers) -> Any:
        ours = coefficients(matrix(side))
        if is_in_lambda:
            terms = (x * theirs.gen**n for n, x in enumerate(reversed(ours)))
            return side.put(theirs.LC()) * sum(terms)
        if not request.is_formula:
            factor = common_factor(printed, ours)
        elif not _is_value(printed[0]):
            factor = 1
        else:
            factor = side.put(request.theirs(printed[0])) or 1
        return [sympy.expand_mul(factor * coefficient) for coefficient in ours]

    if part == "eigenvalues":
        return Quantity(roots, root_formulas, is_set=True)
    compute = {
        "polynomial": polynomial,
        "trace": lambda side: matrix(side).trace(),
        "determinant": lambda side: coefficients(-matrix(side))[-1],
    }.get(part, matrix)
    return Quantity(compute, compute, has_own_names=is_in_lambda)


def _printed_polynomial(request: Request) -> sympy.Poly:
    theirs = replace(request, has_own_names=True).theirs(request.printed)
    unknown = sorted({x.name for x in theirs.free_symbols} - {"R0", *request.model.values})
    if len(unknown) != 1 or not theirs.is_polynomial(variable := sympy.Symbol(unknown[0])):
        raise InputError(
            "write a polynomial in one letter that the model does not use, such as lambda or z; "
            f"the names that the model lacks are: {', '.join(unknown) or 'none'}"
        )
    return sympy.Poly(theirs, variable, domain="EX")


def _nearest_factor(matrix: sympy.Matrix, printed: list[complex]) -> list[int]:
    """Papers often print one factor of the polynomial. These are the rows that give the nearest."""
    if np.isfinite(printed).sum() < 2:  # signs alone cannot tell which factor is meant
        return []
    blocks = matrix.strongly_connected_components()
    choices = (itertools.combinations(blocks, count) for count in range(1, len(printed)))
    tried = itertools.islice(itertools.chain(*choices), MAX_FACTORS)
    unions = (sorted(itertools.chain(*choice)) for choice in tried)

    @np.errstate(all="ignore")
    def distance(rows: list[int]) -> float:
        ours, theirs = np.array(coefficients(matrix[rows, rows])), np.divide(printed, printed[0])
        return float(np.nansum(abs(ours - theirs) / (abs(ours) + abs(theirs))))

    return min((rows for rows in unions if len(rows) == len(printed) - 1), key=distance, default=[])


def _reduced(side: InNumbers, name: str, states: list[str], size: int) -> list[str]:
    """Papers often leave out a state, such as R, on which none of the others depends."""

    def depends(state: str, other: str) -> bool:
        if name == "jacobian":
            return side.model.equations[state].has(sympy.Symbol(other))
        found = side.in_numbers.generation
        place = found.states.index(state), found.states.index(other)
        return bool(found.F[place] or found.V[place])

    while len(states) > size:
        for state in reversed(states):
            others = [other for other in states if other != state]
            if not any(depends(other, state) for other in others):
                states = others
                break
        else:
            raise SolveError(f"it is for {size} states, so name them with states = [...]")
    return states


def _whole(side: InNumbers, name: str) -> sympy.Matrix:
    matrix = side.put(_jacobian(side)) if name == "jacobian" else getattr(side.generation, name)
    if matrix is None:
        raise AbsentError("V has no inverse, so there is no next-generation matrix")
    if sympy.Matrix(matrix).has(sympy.nan, sympy.zoo):
        raise SolveError("the rates have no derivative at this point")
    return sympy.Matrix(matrix)


def _jacobian(side: InNumbers) -> sympy.Matrix:
    if not side.reading.constants:
        return analysis.jacobian(side.model)
    system, totals = side.model.system, side.reading.constants
    written = {sympy.Symbol(x): short for x, short, _ in system.definitions if x not in totals}
    rates = sympy.Matrix(system.written_rhs)
    while rates.has(*written):
        rates = rates.xreplace(written)
    held = {sympy.Symbol(name): system.names[name] for name in totals}
    return jacobian_of(rates, system.state_symbols).xreplace(held)


def coefficients(matrix: sympy.Matrix) -> list[Any]:
    """Those of det(λI - matrix), highest power first."""
    if matrix.has(sympy.Float):
        return list(np.poly(spectrum(np.array(matrix, dtype=float))).real)
    return analysis.characteristic_polynomial(matrix).all_coeffs()


def _is_value(text: str) -> bool:
    return text != SKIPPED and not INEQUALITY.fullmatch(text)


def common_factor(printed: Sequence[str], ours: Sequence[float]) -> float:
    """The factor that takes our coefficients to the printed digits, if one does."""
    pairs = zip(printed, ours, strict=False)
    numbers = [(read_number(x), own) for x, own in pairs if _is_value(x)]
    if not numbers:
        return 1
    first, leading = numbers[0]
    factor = first.value.real / leading
    if first.unit == 0 or first.value.real.is_integer():  # a leading 1 or 2 is not a rounded one
        return factor
    sizes = [(abs(x.value), x.unit, abs(own)) for x, own in numbers if own]
    low = max((value - unit / 2) / own for value, unit, own in sizes)
    high = min((value + unit) / own for value, unit, own in sizes)
    return float(np.sign(factor)) * (low + high) / 2 if low < high else factor


def both_signs(printed: Any) -> Iterator[Any]:
    """A list of eigenvalues with each a ± b written out."""
    for item in printed if isinstance(printed, list) and printed else [printed]:
        if isinstance(item, str) and (pair := re.fullmatch(r"(.*)(?:±|\+/?-)(.*)", item)):
            yield from (f"{pair[1]}{sign}{pair[2]}" for sign in "+-")
        else:
            yield item


def eigenvalues(matrix: sympy.Matrix, printed: Sequence[complex]) -> list[complex]:
    """Papers often print only some, in any order, so each is set beside a different one of ours."""
    ours = spectrum(np.array(matrix, dtype=float))
    if len(printed) > len(ours):
        return list(ours)
    theirs = np.array(printed, dtype=complex)[:, None]
    # A sign takes the best of those that the numbers leave.
    by_sign = -1e-9 * np.sign(theirs.real) * ours.real
    distances = np.nan_to_num(np.where(np.isinf(theirs), by_sign, abs(theirs - ours)))
    return list(ours[linear_sum_assignment(distances)[1]])


@lru_cache(maxsize=32)
def _short_roots(block: sympy.ImmutableMatrix) -> list[sympy.Expr]:
    """The eigenvalues that come from a linear or quadratic factor."""
    lettered, entries = with_letters(block)
    polynomial = analysis.characteristic_polynomial(lettered)
    whole, roots = polynomial.as_expr(), []
    if block.rows in (2, 3):  # small enough to look for factors that the letters would hide
        whole = whole.xreplace(entries)
    if fraction := as_polynomials(whole):
        factors = factored_polynomial(fraction[0]).as_powers_dict().items()
    else:
        factors = sympy.factor_list(sympy.numer(sympy.together(whole)))[1]
    for factor, times in factors:
        if factor.has(polynomial.gen) and sympy.degree(factor, polynomial.gen) <= 2:
            found = sympy.roots(factor, polynomial.gen, multiple=True)
            roots += [root.xreplace(entries) for root in found] * times
    return roots


def eigenvalue_formulas(
    matrix: sympy.Matrix, side: InSymbols, numbers: Sequence[complex]
) -> list[sympy.Expr]:
    """Formulas for the eigenvalues that have these `numbers` at the values of `side`."""
    blocks = matrix.strongly_connected_components()
    roots = [root for rows in blocks for root in _short_roots(matrix[rows, rows].as_immutable())]
    values = {sympy.Symbol(name): x for name, x in with_starts(side.model).items()}
    values |= side.model.exact_values()
    formulas = []
    for number in numbers:
        alike = [x for x in roots if np.isclose(complex(x.xreplace(values)), number, atol=1e-14)]
        if not alike:
            raise NoClosedFormError("an eigenvalue has no short formula")
        formulas.append(alike[0])
        roots.remove(alike[0])
    return formulas
