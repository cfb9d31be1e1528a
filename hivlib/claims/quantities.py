"""What a claim's `quantity` may be, and how our side of each is computed."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import sympy

from hivlib import analysis
from hivlib.analysis.direction import direction
from hivlib.analysis.flows import require_infected
from hivlib.analysis.thresholds import threshold
from hivlib.claims import local_stability
from hivlib.claims.comparison import Observed, mapped
from hivlib.claims.hypothesis import R0
from hivlib.claims.matrices import MATRIX_PARTS, of_matrix
from hivlib.claims.request import Request
from hivlib.claims.runs import of_run
from hivlib.claims.sides import InNumbers, InSymbols, Place, Quantity
from hivlib.claims.signs import solved_for
from hivlib.errors import InputError, NoClosedFormError, quoted, unknown_name
from hivlib.model import Model
from hivlib.model.numeric import derivative

STEP = 1e-5  # of a central difference in the logarithm
_OF_EQUILIBRIUM = re.compile(r"(endemic|disease[-_]free)(?:\[([1-9]\d{0,2})\])?(?:\.(.+))?")
_OF_RUN = re.compile(r"(max|min|argmax|shape)\(([^,]+)\)|limit")


def quantity_of(request: Request, name: str) -> Quantity:
    head, _, rest = name.partition(".")
    if found := _OF_EQUILIBRIUM.fullmatch(name):
        place = Place(found[1].replace("_", "-"), int(found[2]) if found[2] else None)
        return _of_equilibrium(request, place, found[3] or "")
    if name == "equilibria.count":
        return _count(request, "equilibria")
    if name == "jacobian":
        return of_matrix(request, "jacobian", name)
    if head in ("next-generation", "next_generation"):
        return _of_generation(request, rest)
    of_parameter = {"elasticity": _elasticity, "threshold": _threshold, "bifurcation": _bifurcation}
    if head in of_parameter:
        request.require(0)
        if rest not in request.model.parameters:
            raise unknown_name(rest, request.model.parameters, "parameter")
        return of_parameter[head](request, rest)
    if head == "own":
        if rest not in request.own:
            raise unknown_name(rest, request.own, "quantity of this paper")
        return _own(request.own[rest])
    if (found := _OF_RUN.fullmatch(name)) and name not in request.model.values:
        return of_run(request, found[1] or name, found[2] or "0")
    return _expression(request, name)


def _expression(request: Request, text: str) -> Quantity:
    request.require(0)
    try:
        expression = request.ours(text)
    except InputError as error:
        if not re.fullmatch(r"[\w.-]+", text) or "did you mean" in str(error):
            raise
        raise InputError(
            f"unknown quantity {quoted(text)}; write R0, endemic.S, endemic.eigenvalues, "
            "disease-free.stability, jacobian, elasticity.beta, S', or a state with a time"
        ) from None
    place = Place("disease-free" if expression.has(R0) and "'" not in text else "any")
    if "time" in request.keys:
        place = Place("run", time=request.keys["time"])

    def value(side: InNumbers) -> sympy.Expr:
        return side.put(expression)

    return Quantity(value, value, place, uses_r0=expression.has(R0))


def _of_equilibrium(request: Request, place: Place, part: str) -> Quantity:
    require_infected(request.model)
    if part == "count":
        return _count(request, place.kind)
    if part == "stability":
        numbers = partial(local_stability.stability, printed=request.printed)
        return Quantity(numbers, local_stability.proved_stability, place, is_words=True)
    if part in MATRIX_PARTS:
        return replace(of_matrix(request, "jacobian", part), place=place)
    return replace(_expression(request, part), place=place)


def _count(request: Request, kind: str) -> Quantity:
    if not re.fullmatch(r"\d{1,4}", str(request.printed)):
        raise InputError(f"a count is a whole number, not {quoted(request.printed)}")
    numbers = partial(local_stability.count, kind=kind, printed=request.printed)
    return Quantity(numbers, partial(local_stability.proved_count, kind=kind), is_words=True)


def _of_generation(request: Request, part: str) -> Quantity:
    parts = ("F", "V", "K", "states", *list(MATRIX_PARTS)[1:])
    if part not in parts:
        raise unknown_name(part, parts, "part of next-generation")
    if part == "states":
        return Quantity(lambda side: Observed(", ".join(side.generation.states)), is_words=True)
    found = of_matrix(request, part if part in "FVK" else "K", part)
    return replace(found, place=Place("disease-free"), uses_r0=True)


def _elasticity(request: Request, name: str) -> Quantity:
    of = quantity_of(request, request.keys.get("of", "R0"))
    symbol = sympy.Symbol(name)

    def free(side: Any, model: Model) -> Any:
        """An equality in `given` says where the slope is taken, and must not remove it."""
        hypothesis = replace(side.hypothesis, model=model, equalities=())
        return replace(side, trial=model, hypothesis=hypothesis)

    def number(side: InNumbers) -> float:
        if "of" not in request.keys and not side.reading.convention:
            return analysis.elasticities(side.full)[name]
        values = (side.full.values[name] * math.exp(step) for step in (STEP, -STEP))
        up, down = (of.numbers(free(side, side.full.with_values(**{name: x}))) for x in values)
        return sympy.log(up / down) / (2 * STEP)

    def formula(side: InSymbols) -> sympy.Expr:
        value = of.symbols(free(side, side.full))
        return side.put(sympy.factor(symbol * derivative(value, symbol) / value))

    return Quantity(number, formula, of.place, uses_r0=of.uses_r0)


def _threshold(request: Request, name: str) -> Quantity:
    def formula(side: InSymbols) -> sympy.Expr:
        for symbol, value, _ in solved_for(side.r0, sympy.S.One):
            if symbol.name == name:
                return sympy.factor(value)
        raise NoClosedFormError(f"R0 = 1 is not linear in {name}")

    return Quantity(lambda side: threshold(side.model, name), formula, Place("disease-free"))


def _bifurcation(request: Request, name: str) -> Quantity:
    def words(side: InNumbers) -> Observed:
        value = threshold(side.model, name)
        found = direction(side.model.with_values(**{name: value}))
        where = "above" if found == "forward" else "below"
        evidence = f"At {name} = {value:.4g}, endemic equilibria branch off {where} R0 = 1."
        return Observed(found, evidence)

    return Quantity(words, is_words=True)


def _own(function: Callable[[Model], Any]) -> Quantity:
    """A paper's own function. Its formulas are derived once, and serve for all values."""

    def exact(piece: Any) -> Any:
        if isinstance(piece, float | complex | np.inexact):
            raise NoClosedFormError("it is computed as a number")
        return sympy.sympify(piece)

    def in_symbols(side: InNumbers) -> Any:
        value = function(side.hypothesis.model)
        return value if isinstance(value, Observed) else side.put(mapped(exact, value))

    def in_numbers(side: InNumbers) -> Any:
        with suppress(NoClosedFormError):
            return in_symbols(side)
        return function(side.full)

    return Quantity(in_numbers, in_symbols, has_own_names=True)
