"""Right-hand sides split into gains and losses, which tell a true zero from a small number."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy
from scipy import sparse

from hivlib.model import Model
from hivlib.model.numeric import evaluate_all
from hivlib.model.system import System

MAX_TERMS = 200  # a product that would multiply out to more stays as one term


def split_terms(
    expression: sympy.Expr, is_whole: Callable[[sympy.Expr], bool] = lambda _: False
) -> list[sympy.Expr]:
    """The terms of an expression with products multiplied out; powers and functions stay whole.

    So does each sum for which `is_whole` is true.
    """
    if expression.is_Add and not is_whole(expression):
        return [term for part in expression.args for term in split_terms(part, is_whole)]
    if expression.is_Mul:
        factors = [split_terms(factor, is_whole) for factor in expression.args]
        if 1 < math.prod(map(len, factors)) <= MAX_TERMS:
            return [sympy.Mul(*choice) for choice in itertools.product(*factors)]
    return [expression]


def multiplied_out(expression: sympy.Expr) -> sympy.Expr:
    """The same expression as a sum of products, in which equal and opposite terms cancel."""
    return sympy.Add(*split_terms(expression))


def product_of(system: System, term: sympy.Expr) -> sympy.Expr:
    """The part of a term that holds the states."""
    held = [symbol for symbol in term.free_symbols if symbol.name in system.states]
    return term.as_independent(*held, as_Add=False)[1]


def needs_uninfected(system: System, product: sympy.Expr) -> bool:
    return bool(names_of(sympy.numer(product)) & {*system.states} - {*system.infected})


def names_of(expression: sympy.Expr) -> set[str]:
    return {symbol.name for symbol in expression.free_symbols}


@lru_cache(maxsize=128)
def unused_states(system: System) -> frozenset[str]:
    """The uninfected states that no rate uses, except the rates of other such states."""
    needs = dict(zip(system.states, map(names_of, system.rhs), strict=True))
    while last := needs.keys() - set(system.infected).union(*needs.values()):
        needs = {state: used for state, used in needs.items() if state not in last}
    return frozenset(system.states - needs.keys())


@lru_cache(maxsize=256)
def _flattened(
    rows: tuple[sympy.Expr, ...],
) -> tuple[list[sympy.Expr], sparse.csr_array, sparse.csr_array]:
    """The distinct products, and the matrices that turn products into terms and terms into rows."""
    # A flow is a term of two rows, and to compile it once halves the work.
    products: dict[sympy.Expr, int] = {}
    owners, numbers, columns = [], [], []
    for index, row in enumerate(rows):
        for term in split_terms(row):
            number, product = term.as_coeff_Mul()
            owners.append(index)
            numbers.append(float(number))
            columns.append(products.setdefault(product, len(products)))
    terms = range(len(owners))
    scaling = sparse.csr_array((numbers, (terms, columns)))
    summing = sparse.csr_array((np.ones(len(terms)), (owners, terms)))
    return list(products), scaling, summing


def values_at(model: Model, states: Iterable[Any]) -> dict[str, Any]:
    """The model's values, with a number or an array for each state in turn."""
    return {**model.values, **dict(zip(model.system.states, states, strict=True))}


def gains_and_losses(
    rows: Sequence[sympy.Expr], values: Mapping[str, Any]
) -> tuple[np.ndarray, np.ndarray]:
    """For each row, the sum of its positive terms and the size of the sum of its negative ones."""
    products, scaling, summing = _flattened(tuple(rows))
    sizes = scaling @ evaluate_all(products, values)
    shape = np.broadcast_shapes(*{np.shape(value) for value in values.values()})
    if sizes.ndim <= len(shape):  # no term holds any of the arrays
        sizes = np.multiply.outer(sizes, np.ones(shape))
    return summing @ np.maximum(sizes, 0), summing @ np.maximum(-sizes, 0)


def balance(model: Model, states: Iterable[Any]) -> tuple[np.ndarray, np.ndarray]:
    """The gains and losses of each state, at one point or with an array for each state."""
    return gains_and_losses(model.system.rhs, values_at(model, states))
