"""libSBML's trees of MathML, to the text of a model file and from SymPy."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import sympy

from hivlib.errors import InputError
from hivlib.io.sbml.document import libsbml
from hivlib.model.expressions import MAX_LENGTH, TIME, parse

MAX_NODES = 1_000_000  # in a whole model, with its functions written out
CONDITION, SUM, PRODUCT, ATOM = range(4)  # how tightly a piece of text holds together

_SAME_NAME = ("exp", "ln", "abs", "floor", "sin", "cos", "tan", "sinh", "cosh", "tanh")
_TRUNCATED = "piecewise(floor({0}/{1}), {0}/{1} >= 0, ceil({0}/{1}))"
# By the name in MathML. libSBML always supplies the base of a log and the degree of a root.
_TEMPLATES = {
    **{name: f"{name}({{0}})" for name in _SAME_NAME},
    **{f"arc{name}": f"a{name}({{0}})" for name in ("sin", "cos", "tan")},
    "time": "t",
    "exponentiale": "exp(1)",
    "ceiling": "ceil({0})",
    "power": "({0}^{1})",
    "root": "({1}^(1/{0}))",
    "log": "(ln({1})/ln({0}))",
    "quotient": _TRUNCATED,
    "rem": f"({{0}} - {{1}}*{_TRUNCATED})",
    "sec": "(1/cos({0}))",
    "csc": "(1/sin({0}))",
    "cot": "(cos({0})/sin({0}))",
    "sech": "(1/cosh({0}))",
    "csch": "(1/sinh({0}))",
    "coth": "(1/tanh({0}))",
    "arcsinh": "ln({0} + sqrt({0}^2 + 1))",
    "arccosh": "ln({0} + sqrt({0}^2 - 1))",
    "arctanh": "(ln((1 + {0})/(1 - {0}))/2)",
}
_COMPARISONS = {"lt": "<", "leq": "<=", "gt": ">", "geq": ">=", "eq": "==", "neq": "!="}
# A file may give these any name that it likes.
_OWN_NAMES = {
    libsbml.AST_NAME_TIME: "time",
    libsbml.AST_FUNCTION_DELAY: "delay",
    libsbml.AST_FUNCTION_RATE_OF: "rateOf",
}


class Text(NamedTuple):
    text: str
    binding: int

    def within(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"

    def condition(self) -> str:
        """In SBML a number is true unless it is zero."""
        return f"({self.text})" if self.binding == CONDITION else f"({self.text} != 0)"


class Translator:
    """Writes MathML as text for the one parser, with function definitions written out."""

    def __init__(self, model: Any, name_of: Callable[[str], str]) -> None:
        self.functions = {each.getId(): each for each in model.getListOfFunctionDefinitions()}
        self.name_of = name_of
        self.pi = Text("pi" if model.getElementBySId("pi") is None else repr(math.pi), ATOM)
        self.nodes = 0

    def __call__(self, node: Any, local: Mapping[str, str] | None = None) -> str:
        if node is None:
            raise InputError("it has no math")
        try:
            return self.text(node, {k: Text(v, ATOM) for k, v in (local or {}).items()}).text
        except RecursionError:
            raise InputError("its functions call themselves, or are nested too deeply") from None

    def text(self, node: Any, local: Mapping[str, Text]) -> Text:
        self.nodes += 1
        if node.isNumber() or node.getType() == libsbml.AST_NAME_AVOGADRO:
            return _number(node)
        if node.getType() == libsbml.AST_NAME:
            return local.get(node.getName()) or self.name(node.getName())
        kind = _OWN_NAMES.get(node.getType()) or node.getName() or node.getOperatorName()
        parts = [self.text(child, local) for child in _operands(node)]
        if node.isUserFunction():
            result = self.call(kind, parts)
        elif not node.hasCorrectNumberArguments():
            raise InputError(f"{kind} has the wrong number of arguments")
        else:
            result = self.pi if kind == "pi" else _apply(kind, parts)
        if len(result.text) > MAX_LENGTH or self.nodes > MAX_NODES:
            raise InputError(f"written out, it passes the limit of {MAX_LENGTH} characters")
        return result

    def name(self, key: str) -> Text:
        text = self.name_of(key)
        # The parser would take e^x for the exponential, so a name e gets brackets there.
        return Text(text, ATOM if text.isidentifier() and text != "e" else PRODUCT)

    def call(self, name: str, arguments: list[Text]) -> Text:
        function = self.functions.get(name)
        if function is None or function.getBody() is None:
            raise InputError(f"the function {name} is not defined")
        names = [function.getArgument(n).getName() for n in range(function.getNumArguments())]
        if len(names) != len(arguments):
            raise InputError(f"the function {name} takes {len(names)} arguments")
        return self.text(function.getBody(), dict(zip(names, arguments, strict=True)))


def _operands(node: Any) -> list[Any]:
    """A node's children. libSBML nests a long sum or product to the left; this undoes that."""
    later: list[Any] = []
    while True:
        children = [node.getChild(n) for n in range(node.getNumChildren())]
        chained = node.getType() in (libsbml.AST_PLUS, libsbml.AST_TIMES)
        if not (chained and children and children[0].getType() == node.getType()):
            return children + later
        node, later = children[0], children[1:] + later


def _number(node: Any) -> Text:
    if node.isRational():
        return Text(f"({node.getNumerator()}/{node.getDenominator()})", ATOM)
    if not math.isfinite(node.getValue()):
        raise InputError("infinity and notanumber are not supported")
    text = repr(node.getValue()).removesuffix(".0")
    if node.getType() == libsbml.AST_REAL_E and "e" not in repr(node.getMantissa()):
        text = f"{node.getMantissa()!r}e{node.getExponent()}"  # getValue() rounds twice
    return Text(text, SUM if text.startswith("-") else ATOM)


def _apply(kind: str, parts: list[Text]) -> Text:
    if kind in ("plus", "times"):
        operator, binding, empty = (" + ", SUM, "0") if kind == "plus" else ("*", PRODUCT, "1")
        return Text(operator.join(part.within(binding) for part in parts) or empty, binding)
    if kind == "minus":
        left = f"{parts[0].within(SUM)} - " if len(parts) > 1 else "-"
        return Text(left + parts[-1].within(PRODUCT), SUM)
    if kind == "divide":
        return Text(f"{parts[0].within(PRODUCT)}/{parts[1].within(ATOM)}", PRODUCT)
    if kind in _COMPARISONS:
        return Text(f" {_COMPARISONS[kind]} ".join(p.within(SUM) for p in parts), CONDITION)
    if kind in ("min", "max") and parts:
        listed = ", ".join(part.text for part in parts)
        return Text(f"{kind}({listed})", ATOM) if len(parts) > 1 else parts[0]
    if kind == "piecewise":
        return _piecewise(parts)
    if kind in _TEMPLATES:
        is_plain_call = _TEMPLATES[kind].endswith("({0})")  # its argument has brackets already
        binding = CONDITION if is_plain_call else ATOM
        return Text(_TEMPLATES[kind].format(*(part.within(binding) for part in parts)), ATOM)
    conditions = [part.condition() for part in parts]
    if kind == "xor":
        return Text(_odd(conditions), CONDITION)
    logic = {
        "true": "0 < 1",
        "false": "1 < 0",
        "and": " and ".join(conditions) or "0 < 1",
        "or": " or ".join(conditions) or "1 < 0",
        "not": "not " + "".join(conditions),
        "implies": "not " + " or ".join(conditions),  # (not a) or b
    }
    if kind not in logic:
        raise InputError(f"the function {kind} is not supported")
    return Text(logic[kind], CONDITION)


def _odd(conditions: list[str]) -> str:
    """The condition that an odd number of these hold."""
    if len(conditions) < 2:
        return conditions[0] if conditions else "(1 < 0)"
    first, second = _odd(conditions[::2]), _odd(conditions[1::2])
    if len(first) > MAX_LENGTH:
        return first  # it is refused for its length
    return f"({first} and not {second} or not {first} and {second})"


def _piecewise(parts: list[Text]) -> Text:
    texts = [part.condition() if n % 2 else part.text for n, part in enumerate(parts)]
    if len(texts) % 2 == 0:
        if not _always_holds(" or ".join(texts[1::2]) or "1 < 0"):
            raise InputError("a piecewise has no otherwise, so its value may be undefined; add one")
        texts.pop()
    return Text(f"piecewise({', '.join(texts)})", ATOM) if len(texts) > 1 else parts[0]


def _always_holds(condition: str) -> bool:
    """Whether a condition is true by logic alone, as `t < 5 or t >= 5` is."""
    indicator = parse(condition)
    if not isinstance(indicator, sympy.Piecewise):
        return bool(indicator == 1)
    holds = indicator.args[0].cond
    atoms: dict[Any, Any] = {}
    for comparison in holds.atoms(sympy.core.relational.Relational):
        opposite = atoms.get(comparison.negated, atoms.get(comparison.negated.reversed))
        atoms[comparison] = sympy.Dummy() if opposite is None else ~opposite
    return len(atoms) <= 40 and not sympy.satisfiable(~holds.xreplace(atoms))


_NODE_TYPES = {
    **{name: f"FUNCTION_{name.upper()}" for name in (*_SAME_NAME, "ceiling", "Abs", "Min", "Max")},
    **{f"a{name}": f"FUNCTION_ARC{name.upper()}" for name in ("sin", "cos", "tan")},
    **{name: f"LOGICAL_{name.upper()}" for name in ("And", "Or", "Not")},
    "log": "FUNCTION_LN",
    "Pow": "FUNCTION_POWER",
    "Add": "PLUS",
    "Pi": "CONSTANT_PI",
    "Exp1": "CONSTANT_E",
    "BooleanTrue": "CONSTANT_TRUE",
    "BooleanFalse": "CONSTANT_FALSE",
}


def to_tree(expression: Any, ids: Mapping[str, str]) -> Any:
    """A libSBML tree, built node by node so that names such as `time` and `pi` stay names."""

    def node(kind: str, *operands: Any) -> Any:
        made = libsbml.ASTNode(getattr(libsbml, f"AST_{kind}"))
        for operand in operands:
            made.addChild(operand if isinstance(operand, libsbml.ASTNode) else tree(operand))
        return made

    def product(factors: list[Any]) -> Any:
        return node("TIMES", *factors) if len(factors) > 1 else tree(sympy.Mul(*factors))

    def tree(x: Any) -> Any:
        if x.is_Symbol:
            made = node("NAME_TIME" if x == TIME else "NAME")
            made.setName("time" if x == TIME else ids[x.name])
            return made
        if x.is_Number:
            # libSBML writes 15 digits, so a fraction such as 1/3 is kept as a division.
            is_inexact = x.is_Rational and 10**15 % x.q != 0
            if is_inexact and max(abs(x.p), x.q) < 2**31:
                return node("DIVIDE", sympy.Integer(x.p), sympy.Integer(x.q))
            made = node("REAL")
            made.setValue(float(x))
            return made
        if x.is_Mul or (x.is_Pow and x.exp == -1):
            factors = sympy.Mul.make_args(x)
            if factors[0] == -1:
                return node("MINUS", product(list(factors[1:])))
            below = [f for f in factors if f.is_Pow and f.exp.is_negative]
            above = product([f for f in factors if f not in below])
            return node("DIVIDE", above, product([1 / f for f in below])) if below else above
        if x.is_Relational:
            kind = next(name for name, sign in _COMPARISONS.items() if sign == x.rel_op)
            return node(f"RELATIONAL_{kind.upper()}", *x.args)
        if isinstance(x, sympy.Piecewise):
            parts = [part for piece in x.args for part in piece]
            return node("FUNCTION_PIECEWISE", *(parts[:-1] if parts[-1] == sympy.true else parts))
        if isinstance(x, sympy.ITE):
            return tree(x.to_nnf(simplify=False))
        if type(x).__name__ not in _NODE_TYPES:
            raise InputError(f"{type(x).__name__} cannot be written as SBML")
        return node(_NODE_TYPES[type(x).__name__], *x.args)

    return tree(expression)
