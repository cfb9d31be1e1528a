"""Linearisation: the Jacobian, its characteristic polynomial, and what its eigenvalues say."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
import sympy
from sympy.polys.matrices import DomainMatrix

from hivlib.analysis.time_limit import SECONDS, within
from hivlib.errors import InputError, NoClosedFormError, unknown_name
from hivlib.language import message
from hivlib.model import Model

MAX_SYMBOLIC_SIZE = 16
MAX_HURWITZ_DEGREE = 9
ZERO_TOLERANCE = 1e-11  # a real part this small, beside the fastest rate, is zero


def jacobian(model: Model, at: Mapping[str, Any] | None = None) -> sympy.Matrix:
    """The Jacobian in symbols. `at` gives a number, formula or text for any of the states.

    Row i and column j hold the derivative of rate i of `model` with state j.

    >>> jacobian(model, at={"I": 0, "A": 0})[0, 0]
    -mu
    """
    point = {}
    for state, value in (at or {}).items():
        if state not in model.system.states:
            raise unknown_name(state, model.system.states, "state")
        is_text = isinstance(value, str)
        point[sympy.Symbol(state)] = (
            model.parse(value) if is_text else sympy.sympify(value, strict=True)
        )
    return model.system.jacobian.xreplace(point).as_mutable()


def with_letters(
    matrix: sympy.Matrix, keep: Callable[[sympy.Expr], bool] = lambda _: False
) -> tuple[sympy.Matrix, dict[sympy.Dummy, sympy.Expr]]:
    """The matrix with a letter for each entry, except 0 and those to `keep`; and what each means.

    Equal entries share one letter, which keeps the algebra short and lets symmetry factor out.
    """
    letters = {entry: sympy.Dummy() for entry in matrix.values() if not keep(entry)}
    lettered = matrix.applyfunc(lambda entry: letters.get(entry, entry))
    return lettered, {letter: entry for entry, letter in letters.items()}


def characteristic_polynomial(matrix: sympy.Matrix) -> sympy.Poly:
    """det(λI - matrix), as a polynomial in λ with leading coefficient 1.

    `matrix` is a square SymPy matrix.

    >>> characteristic_polynomial(sympy.Matrix([[0, 1], [-2, -3]])).all_coeffs()
    [1, 3, 2]
    """
    if not isinstance(matrix, sympy.MatrixBase) or not matrix.is_square:
        raise InputError("expected a square SymPy matrix, such as jacobian(model)")
    if matrix.rows > MAX_SYMBOLIC_SIZE:
        raise NoClosedFormError(
            message(
                "a symbolic characteristic polynomial is limited to {limit} rows",
                limit=MAX_SYMBOLIC_SIZE,
            )
        )
    name = "lambda"
    while sympy.Symbol(name) in matrix.free_symbols:  # the model may have its own lambda
        name += "_"

    def coefficients() -> list[sympy.Expr]:
        # Arithmetic on fractions is slow, so a letter stands in for each until the end.
        lettered, entries = with_letters(matrix, keep=sympy.Expr.is_polynomial)
        exact = DomainMatrix.from_Matrix(lettered)
        return [exact.domain.to_sympy(term).xreplace(entries) for term in exact.charpoly()]

    found = within(SECONDS["long formula"], "the characteristic polynomial", coefficients)
    return sympy.Poly(found, sympy.Symbol(name), domain="EX")


def routh_hurwitz(polynomial: sympy.Poly) -> list[sympy.Expr]:
    """Expressions that are all positive exactly when every root has a negative real part.

    For λ³ + a₁λ² + a₂λ + a₃ they are a₁, a₁a₂ - a₃ and a₃.

    `polynomial` is a SymPy `Poly` in one variable.

    >>> x = sympy.Symbol("x")
    >>> routh_hurwitz(sympy.Poly(x**3 + 2*x**2 + 3*x + 4))
    [2, 2, 4]
    """
    if not isinstance(polynomial, sympy.Poly) or not polynomial.is_univariate:
        raise InputError(
            "expected a SymPy Poly in one variable, as characteristic_polynomial gives"
        )
    leading, *rest = polynomial.all_coeffs()
    if len(rest) > MAX_HURWITZ_DEGREE:
        raise NoClosedFormError(
            message("the conditions are limited to degree {limit}", limit=MAX_HURWITZ_DEGREE)
        )
    symbols, conditions = _hurwitz_minors(len(rest))
    actual = {symbol: value / leading for symbol, value in zip(symbols, rest, strict=True)}
    return [condition.xreplace(actual) for condition in conditions]


@lru_cache
def _hurwitz_minors(degree: int) -> tuple[list[sympy.Dummy], list[sympy.Expr]]:
    symbols = [sympy.Dummy() for _ in range(degree)]
    a = dict(enumerate([sympy.Integer(1), *symbols]))
    hurwitz = sympy.Matrix(degree, degree, lambda row, col: a.get(int(2 * col - row + 1), 0))
    minors = [hurwitz[:size, :size].det(method="domain-ge") for size in range(1, degree)]
    # The last minor is the one before it times the constant term.
    return symbols, minors + symbols[-1:]


def spectrum(matrix: np.ndarray, rates: np.ndarray | None = None) -> np.ndarray:
    """Eigenvalues, rightmost first, with parts that are only rounding error set to zero.

    `rates` are the sizes of the diagonal entries before their terms cancel. With them, a slow
    eigenvalue beside a very fast one is told from zero.
    """
    values = np.linalg.eigvals(matrix).astype(complex)
    values = values[np.argsort(abs(values))]
    fastest = max(abs(values).max(initial=0), 0 if rates is None else rates.max(initial=0))
    noise = np.full(len(values), ZERO_TOLERANCE * fastest)
    slow = abs(values) <= 10 * noise
    if rates is not None and slow.any():
        # The inverse gives small eigenvalues accurately. A true zero moves with the rounding.
        with suppress(np.linalg.LinAlgError):
            below, above = (
                np.linalg.eigvals(np.linalg.inv(matrix + np.diag(error * rates)))
                for error in (-ZERO_TOLERANCE, ZERO_TOLERANCE)
            )
            below, above = (x[np.lexsort((x.imag, -abs(x)))] for x in (below, above))
            slow &= abs(below - above) < 1e-6 * abs(above.real)
            values[slow], noise[slow] = 1 / above[slow], 0
    values.real[abs(values.real) <= noise] = 0
    values.imag[abs(values.imag) <= noise] = 0
    return np.sort_complex(values)[::-1]


def classify(eigenvalues: np.ndarray) -> str:
    """One growing direction settles instability, whatever the others do."""
    if (eigenvalues.real > 0).any():
        return "unstable"
    return "stable" if (eigenvalues.real < 0).all() else "non-hyperbolic"
