"""Kinds that say where solutions stay: positivity, and an invariant region.

A closed region keeps its solutions exactly when the rates point out of it nowhere on its edge.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import sympy
from sympy import Expr, Symbol

from hivlib.analysis.regions import Region
from hivlib.analysis.signs import NEVER_NEGATIVE, POSITIVE, ZERO, Condition, Signs
from hivlib.claims.bounds import at_extremes
from hivlib.claims.comparison import Observed, mapped, paired
from hivlib.claims.domain import conditions_in
from hivlib.claims.facts import fact
from hivlib.claims.kinds.kind import Hunt
from hivlib.claims.our_side import InNumbers, InSymbols
from hivlib.claims.proofs.linearisation import require
from hivlib.claims.proofs.setting import face
from hivlib.claims.request import Request
from hivlib.claims.search import Margin, Space, relative
from hivlib.errors import InputError, SolveError, quoted
from hivlib.language import message
from hivlib.model.expressions import TIME
from hivlib.model.numeric import evaluate_all, jacobian_of
from hivlib.model.printing import plain

DIGITS = 50
STEP = 1e-20  # of time, in the difference that confirms a rate


def read_positivity(request: Request) -> Request:
    return replace(request, subject=[])


def read_region(request: Request) -> Request:
    """Its bounds become the `subject`, with their edges included."""
    bounds = []
    for _, text, _ in paired(request.printed, request.printed):
        found = conditions_in(text, request.theirs, "S + I <= Lambda/mu")
        if not any(x.gap.has(*request.model.system.state_symbols) for x in found):
            raise InputError(f"{quoted(text)} bounds no state")
        bounds += [x if x.signs == ZERO else x._replace(signs=NEVER_NEGATIVE) for x in found]
    return replace(request, subject=bounds)


class _Edges:
    """A claimed region at one side, cut down to the states at which the model means something."""

    def __init__(self, request: Request, side: InNumbers) -> None:
        self.side, domain = side.in_symbols, side.domain
        self.model = domain.reduced(side.full)
        self.states = self.model.system.state_symbols
        # That N is not negative follows from the states, and N = 0 may divide a rate by zero.
        self.claimed = [x for x in map(self._plain, request.subject) if not Region().implies(x)]
        stated = filter(domain.is_about_states, (*domain.inequalities, *domain.equalities))
        self.supposed = [*stated, *domain.state_bounds]
        totals = [self._plain(Condition(total, size, ZERO)) for total, size in domain.totals]
        if totals and self.has_room([*self.claimed, *totals]):
            self.supposed += [x for x in totals if self.holds_on(x, [x])]

    def _plain(self, bound: Condition) -> Condition:
        """In the states and the free parameters."""
        letters = {x: sympy.Dummy() for x in self.states}
        formula = self.side.at(self.side.place._replace(kind="disease-free"))
        return formula.formula_of(bound.replaced(letters)).replaced(
            {y: x for x, y in letters.items()}
        )

    def exits(self, bounds: list[Condition]) -> Iterator[tuple[Condition, Expr, list[Condition]]]:
        """Each edge, with the rate that must not be negative there, and the conditions there."""
        for state, rate in zip(self.states, self.model.system.rhs, strict=True):
            empty = {state: sympy.S.Zero}
            inflow = rate.xreplace(empty).replace(_is_surely_zero, lambda _: sympy.S.Zero)
            yield (
                Condition(state, signs=NEVER_NEGATIVE),
                inflow,
                [x.replaced(empty) for x in bounds],
            )
        for bound in self.claimed:
            change = self.model.system.rate_of(bound.gap)
            for rate in (change, -change) if bound.signs == ZERO else (change,):
                yield bound, rate, face(bounds, bound)

    def holds_on(self, bound: Condition, bounds: list[Condition]) -> bool:
        """Whether no solution can cross this bound. A curved one may have no slope at its edge."""
        is_flat = not jacobian_of([bound.gap], self.states).has(*self.states)
        wanted = ZERO if bound.signs == ZERO else NEVER_NEGATIVE if is_flat else POSITIVE
        change = self.model.system.rate_of(bound.gap)
        return self.has_sign(change, wanted, face(bounds, bound))

    def has_sign(self, rate: Expr, wanted: Signs, bounds: list[Condition]) -> bool:
        return all(self.region(bounds).has_sign(x, wanted) for x in at_extremes(rate))

    def region(self, bounds: list[Condition]) -> Region:
        return self.side.parameter_region.given(*bounds)

    def space(self, bounds: list[Condition]) -> Space:
        """The states that obey the bounds, at the parameters of this side."""
        small = max(self.model.states.values()) / 100 or 1
        centre = {name: size or small for name, size in self.model.states.items()}
        centre[TIME.name] = self.model.until or 1
        return Space(Region(x.replaced(self.parameters) for x in bounds), centre)

    @property
    def parameters(self) -> dict[Symbol, Expr]:
        return {x: v for x, v in self.model.exact_values().items() if x not in self.states}

    def has_room(self, bounds: list[Condition]) -> bool:
        return next(self.space(bounds).scattered(), None) is not None


def _is_surely_zero(node: Expr) -> bool:
    """SymPy leaves 0^p and min(0, v) as they are."""
    if isinstance(node, sympy.Min) and 0 in node.args:
        return all(Region().has_sign(x, NEVER_NEGATIVE) for x in node.args)
    return node.is_Pow and node.base == 0 and Region().has_sign(node.exp, POSITIVE)


def leak(request: Request, side: InNumbers) -> Observed:
    """At these parameters, a state on the edge from which the solution leaves."""
    edges = _Edges(request, side)
    for bound, rate, there in edges.exits([*edges.claimed, *edges.supposed]):
        rate = rate.xreplace(edges.parameters)
        if rate == 0 or rate.has(sympy.nan, sympy.zoo):
            continue
        space, empty = edges.space(there), [bound.gap.name] if bound.gap in edges.states else []
        for logs in space.failures(_margin(rate), evolve=False):
            point = {name: float(x[0]) for name, x in space.points(logs[None]).items()}
            point |= dict.fromkeys(empty, 0.0)
            change = _change(edges, bound.gap, point)
            if change < 0 or (change and bound.signs == ZERO):
                if not edges.model.system.depends_on_time:
                    del point[TIME.name]
                why = fact("leaves", state=point, bound=bound, rate=abs(change))
                return _refuted(request, why)
    return Observed(request.printed)


def _refuted(request: Request, why: str) -> Observed:
    word = fact("not_invariant" if request.subject else "not_positive")
    return Observed(mapped(lambda _: word, request.printed), why)


def _margin(rate: Expr) -> Margin:
    share = relative(Condition(rate))
    return lambda points: share(points) + np.zeros(len(points[TIME.name]))


def _change(edges: _Edges, gap: Expr, point: dict[str, float]) -> float:
    """From one small step of the equations, and so not from our derivatives."""
    rates = evaluate_all(edges.model.system.rhs, {**edges.model.values, **point})
    if not np.isfinite(rates).all():
        raise SolveError("a rate has no value on the edge of the region")
    before = {Symbol(name): sympy.Float(x, DIGITS) for name, x in point.items()}
    speeds = zip((*edges.states, TIME), (*rates, 1.0), strict=True)
    after = {x: before[x] + sympy.Float(speed, DIGITS) * STEP for x, speed in speeds}
    gap = gap.xreplace(edges.parameters)
    return float((gap.xreplace(after) - gap.xreplace(before)) / STEP)


def leak_hunts(request: Request, side: InSymbols) -> Iterator[Hunt]:
    edges = _Edges(request, side)
    for _, rate, there in edges.exits([*edges.claimed, *edges.supposed]):
        if rate != 0 and not edges.has_sign(rate, NEVER_NEGATIVE, there):
            yield Hunt(side, edges.region(there), _margin(rate))


def prove_invariance(request: Request, side: InSymbols) -> str:
    edges = _Edges(request, side)
    kept, before = edges.supposed, None
    while kept != before:  # we may rest on a bound only if no solution crosses it
        before, kept = kept, [x for x in kept if edges.holds_on(x, [*edges.claimed, *kept])]
    bounds = [*edges.claimed, *kept]
    require(edges.has_room(bounds), "no positive state lies in the region")
    for bound, rate, there in edges.exits(bounds):
        if bound in edges.claimed:
            is_kept = edges.holds_on(bound, bounds)
        else:
            is_kept = not rate.has(sympy.nan, sympy.zoo)
            is_kept = is_kept and edges.has_sign(rate, NEVER_NEGATIVE, there)
        require(
            is_kept,
            message("the sign of a rate was not found where {edge} = 0", edge=plain(bound.gap)),
        )
    return fact("edges_hold" if edges.claimed else "no_loss_when_empty")
