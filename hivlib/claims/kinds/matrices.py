"""A claim's matrices, and their eigenvalues and polynomials set out as the paper prints them."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import sympy
from scipy.optimize import linear_sum_assignment

from hivlib import analysis
from hivlib.analysis.polynomials import Ring, factors_of
from hivlib.analysis.signs import NEGATIVE
from hivlib.analysis.stability import spectrum, with_letters
from hivlib.claims.comparison import SKIPPED, Observed
from hivlib.claims.kinds.equilibria import prove_linear, sign_hunts
from hivlib.claims.kinds.kind import Hunt
from hivlib.claims.numbers import read_number
from hivlib.claims.our_side import InNumbers, InSymbols, Place, with_starts
from hivlib.claims.request import INEQUALITY, Request
from hivlib.errors import AbsentError, InputError, NoClosedFormError, SolveError, unknown_name
from hivlib.language import message
from hivlib.model.numeric import jacobian_of
from hivlib.model.system import System

MAX_FACTORS = 1000
GENERATION_PARTS = ("F", "V", "K", "states", "eigenvalues", "polynomial", "trace", "determinant")


def _read(request: Request, depth: int | None) -> Request:
    """`depth` is how deep in lists it is printed."""
    named = {*request.keys.get("states", ()), *request.keys.get("columns", ())}
    if unknown := named - {*_states(request)}:
        raise unknown_name(min(unknown), _states(request), "state")
    if depth is not None:
        request.require(depth)
    if _name(request) == "jacobian":
        return request
    return replace(request, place=Place("disease-free"), uses_r0=True)


def read_value(request: Request) -> Request:
    return _read(request, 0)


def read_matrix(request: Request) -> Request:
    return _read(request, 2)


def read_eigenvalues(request: Request) -> Request:
    if isinstance(request.printed, str) and INEQUALITY.fullmatch(request.printed):
        raise InputError('give one sign for each eigenvalue, as in ["< 0", "< 0"]')
    printed = [text for text in _both_signs(request.printed) if text != SKIPPED]
    return _read(replace(request, printed=printed), 1)


def read_polynomial(request: Request) -> Request:
    """One formula in a letter such as lambda becomes the `subject`. A list needs none."""
    printed = request.printed
    if request.is_formula and isinstance(printed, str):
        request = _read(request, None)
        return replace(request, subject=_printed_polynomial(request), has_own_names=True)
    request = _read(request, 1)
    if len(printed) - printed.count(SKIPPED) < 2:
        raise InputError("give at least two coefficients, since the first only sets the scale")
    return request


def refuse_part(request: Request) -> Request:
    raise unknown_name(request.named["part"] or "", GENERATION_PARTS, "part of next-generation")


def _name(request: Request) -> str:
    return request.named.get("matrix", "K") if request.named.get("generation") else "jacobian"


def _states(request: Request) -> list[str]:
    return list(request.model.states if _name(request) == "jacobian" else request.model.infected)


def _block(request: Request, side: InNumbers, rows: Sequence[str] = ()) -> sympy.Matrix:
    """The block for the states that the claim names, or else for `rows`, or else the whole."""
    states = _states(request)
    rows = request.keys.get("states", rows or states)
    chosen = rows, request.keys.get("columns", rows)
    return _whole(side, _name(request)).extract(*(list(map(states.index, x)) for x in chosen))


def block(request: Request, side: InNumbers) -> sympy.Matrix:
    return _block(request, side, _reduced(request, side, len(request.printed)))


def trace(request: Request, side: InNumbers) -> sympy.Expr:
    return _block(request, side).trace()


def determinant(request: Request, side: InNumbers) -> sympy.Expr:
    return coefficients(-_block(request, side))[-1]


def infected_states(request: Request, side: InNumbers) -> Observed:
    return Observed(", ".join(side.generation.states))


def polynomial(request: Request, side: InNumbers) -> Any:
    printed, theirs, states = request.printed, request.subject, _states(request)
    size, rows = theirs.degree() if theirs else len(printed) - 1, []
    if size < len(states) and "states" not in request.keys:
        numbers = side.in_numbers
        wanted = [complex(numbers.put(x)) for x in theirs.all_coeffs()] if theirs else []
        wanted = wanted or _printed_numbers(request, numbers)
        rows = [states[x] for x in _nearest_factor(_whole(numbers, _name(request)), wanted)]
    ours = coefficients(_block(request, side, rows or _reduced(request, side, size)))
    if theirs:
        return side.put(theirs.LC()) * sum(x * theirs.gen**n for n, x in enumerate(reversed(ours)))
    if not request.is_formula:
        factor = common_factor(printed, ours)
    elif not _is_value(printed[0]):
        factor = 1
    else:
        factor = side.put(request.theirs(printed[0])) or 1
    return [sympy.expand_mul(factor * coefficient) for coefficient in ours]


def _printed_numbers(request: Request, side: InNumbers) -> list[complex]:
    """Each printed piece at these values. An inequality gives the infinity on its side."""

    def number(text: str) -> complex:
        if found := INEQUALITY.fullmatch(text):
            return -math.inf if found[1][0] in "<≤" else math.inf
        if text == SKIPPED:
            return math.nan
        if request.is_formula:
            return complex(side.put(request.theirs(text)))
        return read_number(text).value

    return list(map(number, request.printed))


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


def _reduced(request: Request, side: InNumbers, size: int) -> list[str]:
    """Papers often leave out a state, such as R, on which none of the others depends."""
    name, states = _name(request), _states(request)

    def depends(state: str, other: str) -> bool:
        if name == "jacobian":
            return side.model.equations[state].has(sympy.Symbol(other))
        found = side.in_numbers.generation
        place = found.states.index(state), found.states.index(other)
        return bool(found.F[place] or found.V[place])

    while len(states) > size and "states" not in request.keys:
        for state in reversed(states):
            others = [other for other in states if other != state]
            if not any(depends(other, state) for other in others):
                states = others
                break
        else:
            raise SolveError(
                message("it is for {count} states, so name them with states = [...]", count=size)
            )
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
    rates, held = with_constant_totals(side.model.system, side.reading.constants)
    return jacobian_of(rates, side.model.system.state_symbols).xreplace(held)


def with_constant_totals(system: System, totals: Sequence[str]) -> tuple[sympy.Matrix, dict]:
    """The rates with these definitions kept as letters, and what the letters stand for."""
    written = {sympy.Symbol(x): short for x, short, _ in system.definitions if x not in totals}
    rates = sympy.Matrix(system.written_rhs)
    while rates.has(*written):
        rates = rates.xreplace(written)
    return rates, {sympy.Symbol(name): system.names[name] for name in totals}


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


def _both_signs(printed: Any) -> Iterator[Any]:
    """A list of eigenvalues with each a ± b written out."""
    for item in printed if isinstance(printed, list) and printed else [printed]:
        if isinstance(item, str) and (pair := re.fullmatch(r"(.*)(?:±|\+/?-)(.*)", item)):
            yield from (f"{pair[1]}{sign}{pair[2]}" for sign in "+-")
        else:
            yield item


def eigenvalues(request: Request, side: InNumbers) -> list[complex]:
    """Papers often print only some, in any order, so each is set beside a different one of ours."""
    ours = spectrum(np.array(_block(request, side), dtype=float))
    printed = _printed_numbers(request, side)
    if len(printed) > len(ours):
        return list(ours)
    theirs = np.array(printed, dtype=complex)[:, None]
    # An inequality takes the best of those that the numbers leave, and the tightest chooses first.
    by_sign = -1e-9 * np.sign(theirs.real) * _tightness(request, side)[:, None] * ours.real
    distances = np.nan_to_num(np.where(np.isinf(theirs), by_sign, abs(theirs - ours)))
    return list(ours[linear_sum_assignment(distances)[1]])


def _tightness(request: Request, side: InNumbers) -> np.ndarray:
    """The rank of each printed piece. It rises from "<= 0" to "< 0", and then to "< -1"."""

    def demand(text: str) -> tuple[float, bool]:
        if not (found := INEQUALITY.fullmatch(text)):
            return 0, False
        bound = complex(side.put(request.theirs(found[2]))).real
        return -bound if found[1][0] in "<≤" else bound, found[1] in ("<", ">")

    demands = list(map(demand, request.printed))
    return np.array([1 + sorted(demands).index(x) for x in demands])


def _printed_signs(request: Request) -> tuple[int, int]:
    """How many eigenvalues of the whole Jacobian are printed as negative, and as positive."""
    if _name(request) != "jacobian" or request.place.kind == "any" or "states" in request.keys:
        return 0, 0
    texts = [text.replace(" ", "") for text in request.printed]
    return texts.count("<0"), texts.count(">0")


def eigenvalue_hunts(request: Request, side: InSymbols) -> Iterator[Hunt]:
    return sign_hunts(side, *_printed_signs(request))


def prove_eigenvalues(request: Request, side: InSymbols) -> str:
    """Eigenvalues that are all negative need no formulas."""
    if _printed_signs(request)[0] == len(request.printed):
        with suppress(NoClosedFormError):
            return prove_linear(side, NEGATIVE)
    return ""


@lru_cache(maxsize=32)
def _short_roots(block: sympy.ImmutableMatrix) -> list[sympy.Expr]:
    """The eigenvalues that come from a linear or quadratic factor."""
    lettered, entries = with_letters(block)
    polynomial = analysis.characteristic_polynomial(lettered)
    whole, roots = polynomial.as_expr(), []
    if block.rows in (2, 3):  # small enough to look for factors that the letters would hide
        whole = whole.xreplace(entries)
    ring = Ring(whole)
    for factor, times in factors_of(ring.ratio(whole).top)[1]:
        c, *rest = ring.coefficients(factor, polynomial.gen)
        if len(rest) == 1:
            roots += [ring.factored(-c / rest[0]).xreplace(entries)] * times
        elif len(rest) == 2:
            found = sympy.roots(ring.expression(factor), polynomial.gen, multiple=True)
            roots += [root.xreplace(entries) for root in found] * times
    return roots


def eigenvalue_formulas(request: Request, side: InSymbols) -> list[sympy.Expr]:
    """Formulas for the eigenvalues that are set beside the printed ones at the values of `side`."""
    matrix, numbers = _block(request, side), eigenvalues(request, side.in_numbers)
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
