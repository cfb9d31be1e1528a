"""The next-generation matrix and R0 in symbols."""

import math
from functools import lru_cache

import numpy as np
import sympy
from sympy import ImmutableMatrix as Matrix
from sympy.polys.matrices import DomainMatrix
from sympy.polys.matrices.exceptions import DMNonInvertibleMatrixError

from hivlib.analysis.disease_free import disease_free_formula
from hivlib.analysis.elimination import factored
from hivlib.analysis.flows import new_infections
from hivlib.analysis.reproduction import NextGeneration, cycles, linearised, numeric_matrices, r0
from hivlib.analysis.rewritten_models import without_time
from hivlib.analysis.stability import characteristic_polynomial, spectrum, with_letters
from hivlib.analysis.time_limit import SECONDS, cached, within
from hivlib.errors import NoClosedFormError
from hivlib.language import deferred, local, message
from hivlib.model import Model
from hivlib.model.numeric import evaluate, evaluate_all

MAX_INFECTED = 24


def next_generation(model: Model, *, numeric: bool = False) -> NextGeneration:
    """F, V and K = F V⁻¹ at the disease-free state: SymPy matrices, or arrays if `numeric`.

    The R0 of `model` is the spectral radius of K. See van den Driessche and Watmough (2002) in the
    bibliography.

    >>> next_generation(model).V[0, 0]
    delta + mu + theta
    """
    if numeric:
        F, V = numeric_matrices(model)
        K = F @ np.linalg.inv(V) if spectrum(V, abs(V.diagonal())).all() else None
        return NextGeneration(model.infected, F, V, K)
    F, V = symbolic_matrices(model)
    K = within(SECONDS["formula"], "the next-generation matrix", _quotient, F, V)
    K = None if K is None else sympy.Matrix(K)
    return NextGeneration(model.infected, sympy.Matrix(F), sympy.Matrix(V), K)


def r0_formula(model: Model) -> sympy.Expr:
    """R0 in symbols. Every formula is checked against the number before it is returned."""
    number = r0(model)
    if math.isinf(number):
        return sympy.oo
    F, V = symbolic_matrices(model)
    # A parameter at zero can cut the cycle that makes the general case infinite or unsolvable.
    zeros = {sympy.Symbol(name): sympy.S.Zero for name, x in model.parameters.items() if x == 0}
    reason = message("no formula for R0 holds at these values")
    for swap in ({}, zeros) if zeros else ({},):
        found = _root_candidates(F.xreplace(swap), V.xreplace(swap))
        if isinstance(found, str):
            reason = found
            continue
        largest = [_largest(roots, model) for roots in found]
        formula = sympy.Max(*largest, evaluate=False) if largest else sympy.S.Zero
        if math.isclose(evaluate(formula, model.values), number, rel_tol=1e-7):
            return formula
    raise NoClosedFormError(
        message("{reason}; R0 is available as a number", reason=deferred(local, str(reason)))
    )


def symbolic_matrices(model: Model) -> tuple[Matrix, Matrix]:
    if len(model.infected) > MAX_INFECTED:
        raise NoClosedFormError(
            message(
                "formulas are limited to {limit} infected states, since their length grows "
                "exponentially; R0 is available as a number",
                limit=MAX_INFECTED,
            )
        )
    model = without_time(model)
    numeric_matrices(model)  # raises if the method does not apply
    F, V, _ = linearised(model.system, new_infections(model))
    # I^n at I = 0 is 0, unless n is exactly 0: then the formula holds for that value only.
    limits: dict[sympy.Expr, sympy.Expr] = {}
    for power in (x for x in F.atoms(sympy.Pow) | V.atoms(sympy.Pow) if x.base == 0):
        if evaluate(power.exp, model.values) == 0:
            limits |= {symbol: model.exact_values()[symbol] for symbol in power.free_symbols}
        else:
            limits[power] = sympy.Integer(0)
    F, V = F.xreplace(limits), V.xreplace(limits)
    if (F.free_symbols | V.free_symbols).isdisjoint(model.system.state_symbols):
        return F, V
    state = {sympy.Symbol(name): value for name, value in disease_free_formula(model).items()}
    point = sympy.Dict(state)
    return within(SECONDS["formula"], "a formula for F and V", _substituted, F, V, point)


@lru_cache(maxsize=128)
def _substituted(F: Matrix, V: Matrix, state: sympy.Dict) -> tuple[Matrix, Matrix]:
    def put(entry: sympy.Expr) -> sympy.Expr:
        holds_state = not entry.free_symbols.isdisjoint(state.keys())
        return _tidy(entry.xreplace(dict(state))) if holds_state else entry

    return F.applyfunc(put), V.applyfunc(put)


def _tidy(expression: sympy.Expr) -> sympy.Expr:
    """Common factors pulled out, without multiplying out the sums that have a meaning."""
    return sympy.factor_terms(sympy.together(expression))


@lru_cache(maxsize=128)
def _quotient(F: Matrix, V: Matrix) -> Matrix | None:
    """F V⁻¹, or None if V has no inverse."""
    # Stages passed in order make V triangular. Substitution then keeps each stage's exit rate
    # as one bracket, which is how the formula is read.
    inverse = sympy.zeros(*V.shape)
    everything = list(range(V.rows))
    for block in V.strongly_connected_components():
        try:
            own = DomainMatrix.from_Matrix(V[block, block]).to_field().inv().to_Matrix()
        except DMNonInvertibleMatrixError:
            return None
        arriving = sympy.eye(V.rows)[block, everything] - V[block, everything] * inverse
        rows = own.applyfunc(factored) * arriving
        for position, index in enumerate(block):
            inverse[index, :] = rows[position, :]
    return Matrix(F * inverse).applyfunc(_tidy)


@cached
def _root_candidates(F: Matrix, V: Matrix) -> list[list[sympy.Expr]] | str:
    """For each cycle of infection, formulas among which is its largest eigenvalue; or why not."""

    def work() -> list[list[sympy.Expr]]:
        found = []
        for block in cycles(np.array(F) != 0, np.array(V) != 0):
            K = _quotient(F[block, block], V[block, block])
            if K is None:
                raise NoClosedFormError("V has no inverse")
            # Only the states that infections enter can carry a non-zero eigenvalue.
            entered = sorted({row for row, _ in F[block, block].todok()})
            found.append(_eigenvalues(K[entered, entered]))
        return found

    try:
        return within(SECONDS["formula"], "a formula for R0", work)
    except NoClosedFormError as error:
        return str(error)


def _eigenvalues(K: sympy.Matrix) -> list[sympy.Expr]:
    """Closed forms for the eigenvalues of K that may be the largest."""
    if K.rows == 1 or _has_rank_one(K):
        return [_tidy(K.trace())]
    if K.rows == 2:
        a, b, c, d = K
        if _same(a, d) and _same(b, c):
            return [sympy.factor(a + b)]
        return [(a + d + _root((a - d) ** 2 + 4 * b * c, 2)) / 2]
    lettered, entries = with_letters(K)
    polynomial = characteristic_polynomial(lettered)
    roots = []
    for factor, _ in sympy.factor_list(polynomial.as_expr())[1]:
        # A pure cycle of length n leaves a polynomial in the n-th power.
        (period,), reduced = sympy.Poly(factor, polynomial.gen).deflate()
        leading, *rest = (term.xreplace(entries) for term in reduced.all_coeffs())
        if len(rest) == 1:
            roots.append(_root(-rest[0] / leading, period))
        elif len(rest) == 2:
            b, c = rest[0] / leading, rest[1] / leading
            roots.append(sympy.root((-b + _root(b**2 - 4 * c, 2)) / 2, period))
    if not roots:
        raise NoClosedFormError("R0 has no short closed form: it solves a cubic or worse")
    return roots


def _root(expression: sympy.Expr, degree: int) -> sympy.Expr:
    return _tidy(expression) ** sympy.Rational(1, degree)


def _same(left: sympy.Expr, right: sympy.Expr) -> bool:
    """Equality as formulas. Numbers rule most pairs out before any algebra is needed."""
    names = sorted(symbol.name for symbol in left.free_symbols | right.free_symbols)
    point = dict(zip(names, np.random.default_rng(0).uniform(0.2, 0.8, len(names)), strict=True))
    first, second = evaluate_all([left, right], point)
    if abs(first - second) > 1e-6 * abs(first + second):
        return False
    return left == right or sympy.cancel(left - right) == 0


def _has_rank_one(K: sympy.Matrix) -> bool:
    return K[0, 0] != 0 and all(
        _same(K[0, 0] * K[row, column], K[row, 0] * K[0, column])
        for row in range(1, K.rows)
        for column in range(1, K.cols)
    )


def _largest(roots: list[sympy.Expr], model: Model) -> sympy.Expr:
    return roots[int(np.nan_to_num(evaluate_all(roots, model.values), nan=-1).argmax())]
