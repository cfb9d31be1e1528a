"""Kinds from Pontryagin's principle, with H = cost + the sum of each adjoint times its rate."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sympy
from sympy import Expr, Symbol

from hivlib.analysis.regions import solved_for
from hivlib.claims.kinds.expressions import read_parameter
from hivlib.claims.kinds.matrices import with_constant_totals
from hivlib.claims.our_side import InNumbers
from hivlib.claims.request import Request
from hivlib.errors import AbsentError, InputError, NoClosedFormError, located, unknown_name
from hivlib.language import message
from hivlib.model.numeric import derivative
from hivlib.model.printing import plain
from hivlib.model.system import checked_name


def _read_problem(request: Request) -> Request:
    """The adjoints, and the weights that only the cost has, become letters of the claim."""
    keys, model = request.keys, request.model
    if not (request.is_formula and "cost" in keys and "adjoints" in keys):
        raise InputError(
            f'{keys["quantity"]} takes a formula, a cost such as "I + B*u^2/2", and adjoints'
        )
    with located("adjoints"):
        adjoints = tuple(map(checked_name, keys["adjoints"]))
        if not len(adjoints) == len({*adjoints}) == len(model.states):
            raise InputError(f"give one name for each of {', '.join(model.states)}, in that order")
        if taken := {*adjoints} & {*model.system.names, *request.abbreviations}:
            raise InputError(f"{min(taken)} already has a meaning; choose another name")
    with located("cost"):
        cost = replace(request, has_own_names=True).theirs(keys["cost"])
    weights = sorted({x.name for x in cost.free_symbols} - {*model.system.names})
    return replace(request, keys={**keys, "adjoints": adjoints}, letters=(*adjoints, *weights))


def read_adjoint(request: Request) -> Request:
    """One equation, or a list or a table of them all."""
    states, printed = request.model.states, request.printed
    if name := request.named["state"]:
        request.require(0)
    elif isinstance(printed, str) or (isinstance(printed, list) and len(printed) != len(states)):
        raise InputError(f"adjoint takes a table, or a list in the order {', '.join(states)}")
    for state in [name] if name else printed if isinstance(printed, Mapping) else ():
        if state not in states:
            raise unknown_name(state, states, "state")
    return _read_problem(request)


def read_control(request: Request) -> Request:
    """A law such as min(1, max(0, x)) keeps x within bounds that the paper chooses. We judge x."""
    request = _read_problem(read_parameter(request))
    law = request.written(request.printed)
    if isinstance(law, sympy.Min | sympy.Max):
        adjoints, kinds = list(map(Symbol, request.keys["adjoints"])), set()
        law = request.theirs(request.printed)
        while isinstance(law, sympy.Min | sympy.Max) and type(law) not in kinds:
            inner = [x for x in law.args if x.has(*adjoints)]
            if len(inner) != 1:
                break
            kinds.add(type(law))
            law = inner[0]
        return replace(request, printed=plain(law))
    return request


def _slope(request: Request, side: InNumbers, name: str) -> Expr:
    """The derivative of H."""
    system, symbol = side.full.system, Symbol(name)
    rates, held = with_constant_totals(system, side.reading.constants)
    cost = side.reading.cost_sign * request.theirs(request.keys["cost"])
    pairs = zip(request.keys["adjoints"], rates, strict=True)
    terms = (Symbol(adjoint) * derivative(rate, symbol) for adjoint, rate in pairs)
    return (derivative(cost, symbol) + sympy.Add(*terms)).xreplace(held)


def adjoint(request: Request, side: InNumbers) -> Any:
    if name := request.named["state"]:
        return side.put(-_slope(request, side, name))
    rates = {state: side.put(-_slope(request, side, state)) for state in side.full.states}
    return rates if isinstance(request.printed, Mapping) else list(rates.values())


def control(request: Request, side: InNumbers) -> Expr:
    name = request.subject
    slope = _slope(request, side, name)
    if not slope.has(Symbol(name)):
        raise AbsentError(
            message("H is linear in {name}, so its derivative gives no value of {name}", name=name)
        )
    for symbol, formula in solved_for(slope, sympy.S.Zero):
        if symbol.name == name:
            return side.put(formula)
    raise NoClosedFormError(message("the derivative of H is not linear in {name}", name=name))
