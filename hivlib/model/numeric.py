"""From SymPy expressions to numbers: derivatives, and functions compiled once."""

from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import sympy
from sympy.printing.numpy import NumPyPrinter


def derivative(expression: sympy.Expr, symbol: sympy.Symbol) -> sympy.Expr:
    """d expression / d symbol for real variables, away from any jump."""
    if expression == symbol:
        return sympy.Integer(1)
    if not expression.has(symbol) or isinstance(expression, sympy.floor | sympy.ceiling):
        return sympy.Integer(0)
    # SymPy would differentiate every term and factor, though most do not hold the symbol.
    if expression.is_Add:
        return sympy.Add(*(derivative(term, symbol) for term in expression.args))
    if expression.is_Mul:
        factors, terms = expression.args, []
        for i, factor in enumerate(factors):
            if factor.has(symbol):
                terms.append(sympy.Mul(*factors[:i], derivative(factor, symbol), *factors[i + 1 :]))
        return sympy.Add(*terms)
    if expression.is_Pow:
        base, power = expression.args
        if power.has(symbol):
            return expression * derivative(power * sympy.log(base), symbol)
        # Not SymPy's p*I^p/I, which is 0/0 just where we need it: at I = 0.
        return power * base ** (power - 1) * derivative(base, symbol)
    if isinstance(expression, sympy.Abs):
        inner = expression.args[0]
        return derivative(sympy.Piecewise((inner, inner >= 0), (-inner, True)), symbol)
    if isinstance(expression, sympy.Piecewise):
        return sympy.Piecewise(*((derivative(x, symbol), where) for x, where in expression.args))
    if not hasattr(expression, "fdiff"):  # it is no function, so the chain rule does not apply
        return expression.diff(symbol)
    arguments = [(place, x) for place, x in enumerate(expression.args, 1) if x.has(symbol)]
    return sympy.Add(*(expression.fdiff(place) * derivative(x, symbol) for place, x in arguments))


def jacobian_of(rows: Iterable[sympy.Expr], symbols: Iterable[sympy.Symbol]) -> sympy.Matrix:
    """The matrix of derivatives. Only the symbols that a row holds are tried."""
    expressions = list(rows)
    columns = {symbol: column for column, symbol in enumerate(symbols)}
    matrix = sympy.zeros(len(expressions), len(columns))
    for row, expression in enumerate(expressions):
        for symbol in expression.free_symbols & columns.keys():
            matrix[row, columns[symbol]] = derivative(expression, symbol)
    return matrix


class _Printer(NumPyPrinter):
    """SymPy may stack the arguments of these four, which fails if only some of them are arrays."""

    def _print_And(self, node: Any) -> str:
        ufuncs = {"And": "logical_and", "Or": "logical_or", "Min": "minimum", "Max": "maximum"}
        reduce = self._module_format("functools.reduce")
        return f"{reduce}({ufuncs[type(node).__name__]}, [{self.stringify(node.args, ', ')}])"

    _print_Or = _print_Min = _print_Max = _print_And


@lru_cache(maxsize=2048)
def compile_function(
    expressions: tuple[sympy.Expr, ...], names: tuple[str, ...], module: str = "numpy"
) -> Callable[..., list[Any]]:
    """A function of `names`, in order, that returns the list of `expressions`.

    Names are replaced by generated ones first, so no text of the user's reaches the code.
    """
    arguments = [sympy.Symbol(f"x{index}") for index in range(len(names))]
    swap: dict[Any, Any] = dict(zip(map(sympy.Symbol, names), arguments, strict=True))
    swap |= {sympy.zoo: sympy.nan, sympy.I: sympy.nan}  # 1/0 and sqrt(-1) have no real value
    for expression in expressions:
        # NumPy has no square root or logarithm of an integer wider than 64 bits.
        wide = (n for n in expression.atoms(sympy.Rational) if max(abs(n.p), n.q) > 2**53)
        swap.update({number: sympy.Float(number, 17) for number in wide})
    body = [expression.xreplace(swap) for expression in expressions]
    settings = {"fully_qualified_modules": False, "inline": True, "allow_unknown_functions": True}
    printer = _Printer(settings) if module == "numpy" else None
    return sympy.lambdify(arguments, body, modules=module, printer=printer, docstring_limit=0)


@lru_cache(maxsize=2048)
def _names_of(expressions: tuple[sympy.Expr, ...]) -> tuple[str, ...]:
    return tuple(sorted({symbol.name for item in expressions for symbol in item.free_symbols}))


def evaluate_all(expressions: Iterable[sympy.Expr], values: Mapping[str, Any]) -> np.ndarray:
    """Each expression at `values`, one a row. Array values broadcast; undefined gives NaN."""
    items = tuple(expressions)
    names = _names_of(items)
    arguments = [np.asarray(values[name], dtype=float) for name in names]
    has_arrays = any(argument.ndim for argument in arguments)
    with np.errstate(all="ignore"):
        results = compile_function(items, names)(*arguments)
    if has_arrays:
        results = list(np.broadcast_arrays(*results))
    return np.array(results, dtype=float)


def evaluate(expression: sympy.Expr, values: Mapping[str, float]) -> float:
    """One expression at one point."""
    return float(evaluate_all([expression], values)[0])


def evaluate_precisely(
    expressions: Iterable[sympy.Expr], values: Mapping[str, float]
) -> np.ndarray:
    """At one point, with so many digits that 1 - exp(-x) and log(1 + x) survive a tiny x."""
    items = tuple(expressions)
    numbers = {sympy.Symbol(x): sympy.Float(values[x], 80) for x in _names_of(items)}
    results = (item.xreplace(numbers) for item in items)
    return np.array([x if x.is_real else np.nan for x in results], dtype=float)


@lru_cache(maxsize=256)
def _entries(matrix: sympy.ImmutableMatrix) -> tuple[list[int], list[int], tuple[Any, ...]]:
    entries = matrix.todok()
    return [row for row, _ in entries], [col for _, col in entries], tuple(entries.values())


def evaluate_matrix(matrix: sympy.Matrix, values: Mapping[str, float]) -> np.ndarray:
    """A matrix at one point, computing only its non-zero entries."""
    rows, columns, entries = _entries(matrix.as_immutable())
    result = np.zeros(matrix.shape)
    result[rows, columns] = evaluate_all(entries, values)
    return result
