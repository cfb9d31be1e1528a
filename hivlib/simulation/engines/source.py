"""A model's equations as plain arithmetic, the text from which each engine builds its code.

States are named y0, y1, ... and parameters p[0], p[1], ..., so no text of the user's reaches the
code. What stays constant during one leg of a run, such as `mu + gamma` or `t > 10`, is computed
once as c0, c1, .... What several equations share is computed once a call, as w0, w1, ....
"""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any

import numpy as np
import sympy

from hivlib.model.system import System

# Functions that jump. Of time alone they are constant within a leg, since legs end at the jumps.
SWITCHES = (sympy.core.relational.Relational, sympy.floor, sympy.ceiling)
NAME = re.compile(r"\b(?:[ycw][0-9]+|time)\b")
PYTHON_CHOICE = "({} if {} else {})"
NUMPY = {
    **{name: getattr(np, name) for name in ("exp", "log", "floor", "ceil", "abs")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan")},
    **{"pow": np.power, "min": np.minimum, "max": np.maximum},
}
_OPERATORS = {"add": " + ", "and": " and ", "or": " or "}
_LONGEST_CHAIN = 50  # a compiler recurses once for each operator in a chain


class Source:
    """The `rates` of a system as text, with the `constants` and `shared` terms that they name.

    `terms` has each rate again, as the (coefficient, term) pairs whose products it sums.
    `constants_at(parameters, time)` gives the constants of the leg that holds that time.

    `choice` is the engine's way to write "value if condition else other". Without `share`, terms
    are written out wherever they are used.
    """

    def __init__(self, system: System, choice: str = PYTHON_CHOICE, share: bool = True) -> None:
        self._choice = choice
        self._states = {symbol: f"y{i}" for i, symbol in enumerate(system.state_symbols)}
        self._parameters = {sympy.Symbol(p): f"p[{i}]" for i, p in enumerate(system.parameters)}
        self._varies = lru_cache(maxsize=None)(self._find_if_varies)
        self.constants: dict[str, str] = {}  # from the text to its name
        self.shared: dict[str, str] = {}
        # Writing everything once only counts how often each term is used.
        self._uses: Counter[Any] = Counter()
        self._written: dict[Any, str] = {}
        self._repeated: set[Any] = set()
        for rate in system.rhs:
            self._terms(rate)
        self._repeated = {term for term, uses in self._uses.items() if share and uses > 1}
        self._written = {}
        self.terms = [self._terms(rate) for rate in system.rhs]
        self.rates = [_sum(terms) for terms in self.terms]
        self.constants_at = float_function("p, t", [f"return [{', '.join(self.constants)}]"])

    def _find_if_varies(self, node: sympy.Basic) -> bool:
        if node.is_Symbol:
            return node not in self._parameters
        if isinstance(node, SWITCHES):
            return not node.free_symbols.isdisjoint(self._states)
        return any(map(self._varies, node.args))

    def _write(self, node: Any) -> str:
        """Text for `node`, with constants and shared terms given by name."""
        if node.is_Number:
            return f"({float(node)!r})"
        if not self._varies(node):
            return self.constants.setdefault(self._constant(node), f"c{len(self.constants)}")
        if node.is_Symbol:
            return self._states.get(node, "time")
        self._uses[node] += 1
        if node not in self._written:
            if node.is_Add or (node.is_Mul and not all(map(self._varies, node.args))):
                text = _sum(self._terms(node))
            elif isinstance(node, sympy.Piecewise):
                text = _operation(node, self._branch, self._choice)
            else:
                text = _operation(node, self._write)
            if node in self._repeated:
                text = self.shared.setdefault(text, f"w{len(self.shared)}")
            self._written[node] = text
        return self._written[node]

    def _terms(self, node: sympy.Expr) -> list[tuple[str, str]]:
        """A sum as (coefficient, term) pairs, in which a*x + b*x has become (a + b)*x."""
        coefficients = defaultdict(list)
        for term in sympy.Add.make_args(node):
            factors = sympy.Mul.make_args(term)
            varying = tuple(factor for factor in factors if self._varies(factor))
            fixed = (factor for factor in factors if not self._varies(factor))
            coefficients[varying].append(sympy.Mul(*fixed))
        terms = [
            (self._write(sympy.Add(*parts)), self._write(sympy.Mul(*varying, evaluate=False)))
            for varying, parts in coefficients.items()
        ]
        return sorted(terms, key=lambda term: NAME.sub("", "".join(term)))  # like sums, like text

    def _branch(self, node: Any) -> str:
        """Text that computes only switches ahead of time: a branch not taken may be undefined."""
        is_switch = isinstance(node, SWITCHES) or not isinstance(node, sympy.Expr)
        if node.is_Atom or (is_switch and not self._varies(node)):
            return self._write(node)
        return _operation(node, self._branch, self._choice)

    def _constant(self, node: Any) -> str:
        """Python text in the parameters and t."""
        if node.is_Symbol:
            return self._parameters.get(node, "t")
        if node.is_Atom:
            return f"({float(node if node.is_number else bool(node))!r})"
        return _operation(node, self._constant)


def _operation(node: Any, write: Callable[[Any], str], choice: str = PYTHON_CHOICE) -> str:
    """Text for the operation at the top of `node`, with its operands written by `write`."""
    if node.is_Mul or (node.is_Pow and node.exp == -1):
        factors = sympy.Mul.make_args(node)
        below = [f.base for f in factors if f.is_Pow and f.exp == -1]
        above = [f for f in factors if not (f.is_Pow and f.exp == -1)]
        top = chain("*", map(write, above)) if above else "1.0"
        return f"({top}/{chain('*', map(write, below))})" if below else top
    if isinstance(node, sympy.Piecewise):
        text = "nan"
        for value, condition in reversed(node.args):
            if condition == sympy.true:
                text = write(value)
            else:
                text = choice.format(write(value), write(condition), text)
        return text
    operands = [write(argument) for argument in node.args]
    name = type(node).__name__.lower().replace("ceiling", "ceil")
    if node.is_Relational:
        return chain(f" {node.rel_op} ", operands)
    if name in _OPERATORS:
        return chain(_OPERATORS[name], operands)
    if name == "cot":  # SymPy's form of tan(pi/2 - x)
        return f"(1.0/tan({operands[0]}))"
    if name == "ite":
        return PYTHON_CHOICE.format(operands[1], operands[0], operands[2])
    while len(operands) > 2:  # the engines' min and max compare only two values
        operands = [*operands[2:], f"{name}({operands[0]}, {operands[1]})"]
    return f"({name}({', '.join(operands)}))"


def _sum(terms: list[tuple[str, str]]) -> str:
    signs = {"(1.0)": "", "(-1.0)": "-"}
    products = (a if b == "(1.0)" else signs.get(a, f"{a}*") + b for a, b in terms)
    return f"({chain(' + ', products).replace(' + -', ' - ')})"


def chain(operator: str, operands: Iterable[str]) -> str:
    parts = list(operands)
    while len(parts) > _LONGEST_CHAIN:
        parts = [*parts[_LONGEST_CHAIN:], chain(operator, parts[:_LONGEST_CHAIN])]
    return parts[0] if len(parts) == 1 else f"({operator.join(parts)})"


def define(arguments: str, lines: list[str], **names: Any) -> Callable:
    """The function with these generated lines, in which `names` add to those of `math`."""
    namespace = {**vars(math), **names}
    exec("\n    ".join([f"def function({arguments}):", *lines]), namespace)
    return namespace["function"]


def float_function(arguments: str, lines: list[str]) -> Callable[..., list[float]]:
    """A function of Python floats. Where Python raises an error, NumPy may find finite results.

    Python refuses 1/(1 + exp(999)) and 1/(1 + 1/0), which NumPy and the fast engine find to be 0.
    """
    in_numpy = define(arguments, lines, **NUMPY)

    def despite(error: Exception, *values: Any) -> list[float]:
        with np.errstate(all="ignore"):
            results = np.array(in_numpy(*map(np.asarray, values)), dtype=float)
        if not np.isfinite(results).all():
            raise error
        return results.tolist()

    handler = f"except (ArithmeticError, ValueError) as error: return despite(error, {arguments})"
    return define(arguments, ["try:", *(f"    {line}" for line in lines), handler], despite=despite)
