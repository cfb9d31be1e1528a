"""One check from a model file: the printed side beside ours, under each usual reading."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

from hivlib.analysis.disease_free import in_shares
from hivlib.analysis.time_limit import time_outs
from hivlib.claims import bounds, trials
from hivlib.claims.all_values import ForAllValues, UnsettledError
from hivlib.claims.comparison import Finding
from hivlib.claims.domain import R0
from hivlib.claims.facts import fact, joined
from hivlib.claims.one_comparison import Comparison
from hivlib.claims.our_side import InNumbers, Place, Reading
from hivlib.claims.request import Request
from hivlib.claims.usual_readings import (
    PaperConvention,
    Way,
    as_shares_of_one,
    every_convention,
    other_sides,
    remark,
    under,
    variants,
    with_negative_cost,
)
from hivlib.errors import AbsentError, HivlibError, InputError, SolveError
from hivlib.language import message, reason_of
from hivlib.model import Model
from hivlib.model.expressions import names_in
from hivlib.model.numeric import evaluate

Attempt = Callable[[], Finding]


def usual_or_other(usual: Attempt, others: Iterable[Attempt]) -> Finding:
    """The usual finding, unless it fails and one of the others holds.

    A failure does not stand while another reading is open, as it is after a time-out.
    """
    try:
        outcome: Finding | SolveError = usual()
    except SolveError as failure:
        outcome = failure
    if isinstance(outcome, Finding) and outcome.holds:
        return outcome
    is_refuted = isinstance(outcome, Finding | AbsentError)
    doubts: list[SolveError] = []
    with time_outs() as reached:
        for attempt in others:
            before = len(reached)
            try:
                found = attempt()
                # A weak result under another reading says less than that the usual one is open.
                if found.holds and (is_refuted or not (found.unproved or found.basis == "sampled")):
                    return found
                del reached[before:]  # this reading is refuted, whatever else ran out of time
            except UnsettledError as doubt:
                doubts.append(doubt)
            except HivlibError:
                continue
    if is_refuted and (doubts or reached):
        raise UnsettledError(
            message(
                "another usual reading is still open: {reason}",
                reason=reason_of([*doubts, *reached][0]),
            )
        )
    if isinstance(outcome, SolveError):
        raise outcome
    return outcome


@dataclass(frozen=True, eq=False)
class ModelCheck:
    """`side` is ours at the claim's values, before any reading is chosen."""

    comparison: Comparison
    side: InNumbers
    paper: PaperConvention
    _counterexamples: list[Model] = field(default_factory=list, init=False)

    @property
    def request(self) -> Request:
        return self.comparison.request

    @property
    def printed(self) -> Any:
        return self.request.printed

    @property
    def kind(self) -> str:
        if self.comparison.row.is_statement:
            return "statement"
        return "formula" if self.request.is_formula else "number"

    def at(self, place: Place) -> "ModelCheck":
        return replace(self, side=self.side.at(place))

    @cached_property
    def depends_on_convention(self) -> bool:
        """The conventions agree on whether R0 is above 1, but not on any other bound."""
        formulas = [x.gap for x in (*self.side.domain.inequalities, *self.side.domain.equalities)]
        formulas = [x for x in formulas if x not in (R0 - 1, 1 - R0)]
        formulas += self.comparison.formulas()
        return self.request.uses_r0 or any(x.has(R0) for x in formulas)

    def _ways(self) -> Iterator[Way]:
        """The conventions of R0 under which it may be read, the paper's own first."""
        if self.depends_on_convention:
            yield from self.paper.allowed()
        elif self.side.domain.uses_r0:  # a few conventions move the threshold too
            yield from (x if x and (x.shares or x.start) else None for x in self.paper.allowed())
        else:
            yield None
        if self.request.named.get("generation"):  # any right F and V may stand beside any R0
            yield from every_convention(self.paper.model)
        elif self.side.place.is_disease_free and not self.depends_on_convention:
            yield from (x for x in every_convention(self.paper.model) if x and x.start)

    def _usual_side(self) -> InNumbers:
        side, request = self.side, self.request
        if self.comparison.row.is_general:  # it sets its own bounds, so a total is another reading
            return replace(side, domain=replace(side.domain, has_net_supply=False))
        if self.comparison.is_theorem:
            is_about_rest = (
                side.place.kind in ("disease-free", "endemic") or "point" in request.named
            )
            side = replace(side, domain=side.domain.for_a_theorem(is_about_rest))
            with suppress(HivlibError):
                if is_about_rest and not request.uses_r0 and in_shares(side.domain.simpler):
                    side = replace(side, reading=Reading(in_shares=True))
        with suppress(HivlibError):
            is_statement = self.comparison.row.is_statement and side.place.kind != "run"
            if is_statement and bounds.is_in_shares(side.domain.simpler):
                side = as_shares_of_one(side)
        return side

    def run(self) -> Finding:
        """The claim holds if it does under any usual reading, which the finding then names."""
        try:
            side = under(self._usual_side(), next(self._ways()))
        except InputError as error:  # the claim itself has been read, so this is about the model
            raise SolveError(str(error)) from None
        is_about_solutions = side.place.roams or self.comparison.row.needs_proof
        others = other_sides(side, lambda: dict.fromkeys(self._ways()), is_about_solutions)
        if "cost" in self.request.keys:
            others = itertools.chain(others, with_negative_cost(side))
        found = usual_or_other(
            partial(self._judge, side), (partial(self._judge, x) for x in others)
        )
        hint = "" if found.holds else self._hint()
        return replace(found, reading=joined(found.reading, hint, self._own_r0()))

    def _own_r0(self) -> str:
        """A file that defines the name R0 has its claims on R0 compared with that definition."""
        model = self.side.domain.model
        if R0.name in model.definitions and R0.name in names_in(self.request.keys["quantity"]):
            with suppress(HivlibError):
                theirs = evaluate(model.parse(R0.name), model.values)
                return fact("own_r0", theirs=theirs, ours=model.r0())
        return ""

    def holds_under(self, way: Way) -> bool:
        for side in variants(under(self.side, way)):
            with suppress(HivlibError):
                if self._judge(side, explain=False).holds:
                    return True
        return False

    def _hint(self) -> str:
        """A number may be right by a convention that the paper itself does not follow."""
        if self.depends_on_convention and not self.side.domain.is_general:
            allowed = list(self.paper.allowed())
            for way in every_convention(self.paper.model):
                if way not in allowed and self.holds_under(way):
                    return fact("other_convention")
        return ""

    def _judge(self, side: InNumbers, explain: bool = True) -> Finding:
        comparison = replace(self.comparison, explain=explain)
        try:
            if side.domain.is_general or comparison.row.needs_proof:
                found = ForAllValues(comparison, side, self._counterexamples).finding()
            else:
                found = comparison.at(side if side.place.kind == "run" else trials.on_totals(side))
        except InputError as error:
            raise SolveError(str(error)) from None
        reading = remark(side)
        if side.reading.convention and found.holds:
            found = replace(found, evidence=joined(found.evidence, reading))
            if self.request.is_formula and self.request.subject == R0:
                with suppress(HivlibError):
                    reading = joined(
                        reading, fact("usual_formula", formula=side.model.r0_formula())
                    )
        return replace(found, reading=joined(reading, found.reading))
