"""Kinds whose value is an expression, depends on one parameter, or is a reader's own."""

import math
import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import sympy

from hivlib import analysis
from hivlib.analysis.direction import direction
from hivlib.analysis.equilibria import disease_free_point
from hivlib.analysis.regions import solved_for
from hivlib.claims import trials
from hivlib.claims.comparison import Observed, mapped
from hivlib.claims.domain import R0
from hivlib.claims.facts import fact
from hivlib.claims.kinds.kind import NotCarriedError, resolved
from hivlib.claims.numbers import read_number
from hivlib.claims.our_side import InNumbers, InSymbols, Place
from hivlib.claims.request import DERIVATIVE, Request
from hivlib.errors import (
    AbsentError,
    HivlibError,
    InputError,
    NoClosedFormError,
    SolveError,
    quoted,
    unknown_name,
)
from hivlib.language import deferred, local_numbers, message
from hivlib.model import Model
from hivlib.model.numeric import derivative
from hivlib.model.printing import values_text

STEP = 1e-5  # of a central difference in the logarithm
_AT_TIME = re.compile(r"(\w+)\(\s*(\d[\d.]*)\s*\)")


def read_expression(request: Request) -> Request:
    request.require(0)
    text, time, place = request.named["expression"], request.keys.get("time"), request.place
    if (call := _AT_TIME.fullmatch(text)) and call[1] in request.model.system.names:
        text, time = call[1], read_number(call[2]).value.real
    if request.memory and (time is not None or DERIVATIVE.search(text)):
        raise NotCarriedError(fact("has_delay" if request.memory.delayed else "has_order"))
    try:
        expression = request.ours(text)
    except InputError as error:
        if not re.fullmatch(r"[\w.-]+", text) or error.suggestion:
            raise
        raise InputError(
            f"unknown quantity {quoted(text)}; write R0, endemic.S, endemic.eigenvalues, "
            "disease-free.stability, jacobian, elasticity.beta, S', or a state with a time"
        ) from None
    if place.kind == "any" and time is not None:
        place = Place("run", time=time)
    elif place.kind == "any" and expression.has(R0) and "'" not in text:
        place = Place("disease-free")
    return replace(request, subject=expression, place=place, uses_r0=expression.has(R0))


def value(request: Request, side: InNumbers) -> sympy.Expr:
    if request.named["point"] and side.place.is_disease_free and not disease_free_point(side.model):
        numbers = side.in_numbers
        rates = numbers.put({f"{x}'": rate for x, rate in side.model.equations.items()})
        scale = 1e-9 * max(map(abs, rates.values()))
        moving = {name: float(rate) for name, rate in rates.items() if abs(rate) > scale}
        state, changes = (deferred(local_numbers, values_text(x)) for x in (numbers.state, moving))
        raise AbsentError(
            message("no disease-free equilibrium: at {state}, {rates}", state=state, rates=changes)
        )
    return side.put(request.subject)


def read_parameter(request: Request) -> Request:
    request.require(0)
    name = request.named["parameter"]
    if name not in request.model.parameters:
        raise unknown_name(name, request.model.parameters, "parameter")
    return replace(request, subject=name)


def read_elasticity(request: Request) -> Request:
    others = {key: x for key, x in request.keys.items() if key != "of"}
    kind, of = resolved(replace(read_parameter(request), keys=others), request.keys.get("of", "R0"))
    return replace(request, subject=(kind, of), place=of.place, uses_r0=of.uses_r0)


def _free(side: Any, model: Model) -> Any:
    """An equality in `given` says where a slope is taken, and must not remove it."""
    return replace(
        side, trial=model, domain=replace(side.domain, model=model, equalities=(), balances=())
    )


def elasticity(request: Request, side: InNumbers) -> float:
    name, (kind, of) = request.named["parameter"], request.subject
    if any(size.has(sympy.Symbol(name)) for _, size in side.domain.totals):
        return float(side.exact(elasticity_formula(request, side.in_symbols)))
    if "of" not in request.keys and not side.reading.convention:
        return analysis.elasticities(side.full)[name]
    values = (side.full.values[name] * math.exp(step) for step in (STEP, -STEP))
    up, down = (kind.numbers(of, _free(side, side.full.with_values(**{name: x}))) for x in values)
    return sympy.log(up / down) / (2 * STEP)


def elasticity_formula(request: Request, side: InSymbols) -> sympy.Expr:
    symbol, (kind, of) = sympy.Symbol(request.named["parameter"]), request.subject
    formula = kind.symbols(of, _free(side.in_symbols, side.full))
    return side.put(sympy.factor(symbol * derivative(formula, symbol) / formula))


def read_threshold(request: Request) -> Request:
    return replace(read_parameter(request), place=Place("disease-free"))


def threshold(request: Request, side: InNumbers) -> float:
    """By its formula if R0 is 1 there, since a search is slower and covers only a range."""
    with suppress(HivlibError):
        found = side.exact(threshold_formula(request, side.in_symbols))
        if found.is_positive and np.isclose(float(with_value(side, request.subject, found).r0), 1):
            return float(found)
    return analysis.threshold(side.model, request.subject)


def with_value(side: InNumbers, name: str, value: Any) -> InNumbers:
    """The side with one other value. Its start follows, if that value is the size of a total."""
    return trials.on_totals(replace(side, trial=side.trial.with_values(**{name: float(value)})))


def threshold_formula(request: Request, side: InSymbols) -> sympy.Expr:
    for symbol, formula in solved_for(side.r0, sympy.S.One):
        if symbol.name == request.subject:
            return sympy.factor(formula)
    raise NoClosedFormError(message("R0 = 1 is not linear in {name}", name=request.subject))


def bifurcation(request: Request, side: InNumbers) -> Observed:
    try:
        name, critical = request.subject, threshold(request, side)
    except AbsentError as absent:  # in the range that we searched, so it refutes nothing
        raise SolveError(str(absent)) from None
    there, domain = with_value(side, name, critical), side.domain
    stated = [x for x in domain.without_states().inequalities if R0 not in x.symbols]
    if domain.is_general and not there.meets([*domain.parameter_bounds, *stated]):
        raise SolveError("the hypothesis does not hold at the threshold")
    found = direction(there.model)
    evidence = fact(found, name=name, value=critical)
    # In either direction, the two branches cross and exchange their stability.
    return Observed(request.printed if request.printed == "transcritical" else found, evidence)


def read_own(request: Request) -> Request:
    name = request.named["own"]
    if name not in request.own:
        raise unknown_name(name, request.own, "quantity of this paper")
    return replace(request, subject=request.own[name], has_own_names=True, may_be_words=True)


def own_formula(request: Request, side: InNumbers) -> Any:
    """Its formulas are derived once, and serve for all values."""

    def exact(piece: Any) -> Any:
        if isinstance(piece, float | complex | np.inexact):
            raise NoClosedFormError("it is computed as a number")
        return sympy.sympify(piece)

    found = request.subject(side.domain.model)
    return found if isinstance(found, Observed) else side.put(mapped(exact, found))


def own(request: Request, side: InNumbers) -> Any:
    with suppress(NoClosedFormError):
        return own_formula(request, side)
    return request.subject(side.full)
