"""The usual ways to read a paper. A claim holds if it is right under one of them."""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import sympy

from hivlib import analysis
from hivlib.analysis.conventions import Convention, conventions
from hivlib.analysis.disease_free import in_shares
from hivlib.claims.domain import Totals
from hivlib.claims.facts import fact, joined
from hivlib.errors import HivlibError
from hivlib.model import Model
from hivlib.model.numeric import derivative
from hivlib.model.system import System


@dataclass(frozen=True)
class Reading:
    """One reading, and the `remark` that tells the reader of it."""

    remark: str = ""
    convention: Convention | None = None  # of R0
    totals: Totals = ()  # which authors leave implicit: with S + I + R = N, R0 is β/γ
    constants: tuple[str, ...] = ()  # definitions such as N that a Jacobian holds fixed
    in_shares: bool = False  # for a population that grows for ever, and has no equilibrium

    def starts(self, model: Model) -> dict[sympy.Symbol, sympy.Expr]:
        """What each initial value is called in our formulas."""
        initial = {x: sympy.Symbol(f"{x}(0)") for x in model.system.state_symbols}
        starts = dict(initial)
        if self.convention:
            starts |= {
                sympy.Symbol(x): sympy.S.One for x, size in self.convention.start if size == 1
            }
        for total, size in self.totals:
            first = min(total.free_symbols, key=list(initial).index)
            starts[first] = initial[first] + (size - total.xreplace(initial)) / total.coeff(first)
        return starts


def other_readings(model: Model, uses_r0: bool, is_disease_free: bool) -> Iterator[Reading]:
    """Those to try when the plain reading fails."""
    found = [Reading(), *_with_known_totals(model)]
    system = model.system
    constants = tuple(
        name
        for name, _, full in system.definitions
        if full.is_Add and full.has(*system.state_symbols) and rate_of(full, system).expand() == 0
    )
    if constants:
        remark = fact("constant_total", names=constants)
        found += [replace(x, constants=constants, remark=joined(remark, x.remark)) for x in found]
    yield from found[1:]
    with suppress(HivlibError):
        others = conventions(model) if uses_r0 or is_disease_free else []
        for convention, start in itertools.product(
            (x for x in others if uses_r0 or x.start), found
        ):
            remark = joined(fact("convention", name=convention.name), start.remark)
            yield replace(start, convention=convention, remark=remark, in_shares=convention.shares)
        if in_shares(model):
            yield Reading(fact("in_shares"), in_shares=True)


def _with_known_totals(model: Model) -> Iterator[Reading]:
    """A conserved total that starts at the value of a parameter, or at 1, may stand for it."""
    sizes = {sympy.Symbol(name): x for name, x in model.parameters.items()} | {sympy.S.One: 1}
    choices = []
    for total in analysis.conserved_totals(model):
        start = float(total.xreplace(model.exact_values()))
        if equal := [x for x, size in sizes.items() if np.isclose(size, start, rtol=1e-12, atol=0)]:
            choices.append([(total, size) for size in equal])
    for totals in itertools.islice(itertools.product(*choices), 4 if choices else 0):
        equations = [sympy.Eq(total, size, evaluate=False) for total, size in totals]
        yield Reading(fact("known_totals", totals=equations), totals=totals)


def rate_of(expression: sympy.Expr, system: System) -> sympy.Expr:
    """The derivative with time, by the chain rule."""
    pairs = zip(system.state_symbols, system.rhs, strict=True)
    change = sympy.Add(*(derivative(expression, state) * rate for state, rate in pairs))
    return change + derivative(expression, sympy.Symbol("t"))
