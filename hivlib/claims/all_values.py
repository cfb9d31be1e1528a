"""A claim about all the values of a domain: we refute it, or prove it, or else sample it."""

import itertools
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import sympy

from hivlib import analysis
from hivlib.analysis.signs import Condition
from hivlib.analysis.time_limit import SECONDS, within
from hivlib.claims import trials
from hivlib.claims.comparison import Finding, Observed, as_text, finding_of
from hivlib.claims.differences import Piece
from hivlib.claims.domain import R0
from hivlib.claims.facts import fact, joined, states
from hivlib.claims.kinds.kind import Hunt
from hivlib.claims.one_comparison import Comparison
from hivlib.claims.our_side import InNumbers, InSymbols
from hivlib.claims.proofs.existence import covering_side, prove_existence
from hivlib.claims.search import relative
from hivlib.errors import AbsentError, HivlibError, NoClosedFormError, SolveError
from hivlib.model import Model

FORMULA_TRIALS = 6  # two different formulas agree almost nowhere
OTHER_TRIALS = 40  # but an inequality can fail in a small region only
MAX_ABSENT = 40  # trials at which the equilibrium does not exist, before we stop looking


class UnsettledError(NoClosedFormError):
    """We looked for a counterexample and for a proof, and found neither."""


@dataclass(frozen=True)
class ForAllValues:
    comparison: Comparison
    side: InNumbers
    # Those that refuted another reading. They come first, and we add our own.
    counterexamples: list[Model] = field(default_factory=list)

    def finding(self) -> Finding:
        if not self.side.domain.is_general:
            return self._at_the_files_values()
        witness = within(SECONDS["counterexample"], "a set of values", self._witness)
        found = self._theorem(witness) if self.comparison.is_theorem else self._identity(witness)
        needs_bounds = self.comparison.is_theorem or not states(found.tolerance, "equal_formulas")
        notes = self._additions(witness) if needs_bounds else ""
        return replace(found, reading=joined(notes, found.reading))

    @cached_property
    def _threshold_side(self) -> int:
        place = self.side.place
        is_the_point = self.comparison.is_theorem and place.kind == "endemic" and not place.position
        return self.side.domain.threshold_side() if is_the_point else 0

    @property
    def _point_must_exist(self) -> bool:
        """A theorem that states a threshold says that the endemic point exists beyond it."""
        return self._threshold_side > 0

    def _witness(self) -> InNumbers:
        """Values inside the domain. They show that a proof is about something."""
        absent = []
        for side in itertools.islice(trials.scattered(self.side), MAX_ABSENT):
            try:
                if side.state:
                    return side
            except AbsentError:
                absent.append(side)
                if self._point_must_exist:
                    break
            except SolveError:
                continue
        # Below a threshold the point may exist at a few values only, and then the claim is about those.
        if absent and self._threshold_side:
            return absent[0]
        raise SolveError("we found no values that obey the hypothesis and at which it exists")

    def _identity(self, witness: InNumbers) -> Finding:
        refuted = None
        with suppress(NoClosedFormError):
            found = within(SECONDS["proof"], "a proof", self._in_symbols, witness)
            # Two roots may change places as values change, so only numbers can refute a set.
            if found.holds or not self.comparison.row.is_set:
                return found
            refuted = found
        found = self._sample(FORMULA_TRIALS)
        return refuted if refuted and not found.holds else found

    def _in_symbols(self, witness: InNumbers) -> Finding:
        try:
            return self.comparison.at(witness.in_symbols)
        except AbsentError as absent:
            return self._failure(witness, self._absence(absent))

    def _theorem(self, witness: InNumbers) -> Finding:
        first = self._on_trial(witness, must_exist=True)
        if first and not first.holds:
            return first
        known = (replace(self.side, trial=model) for model in list(self.counterexamples))
        quick = filter(trials.is_inside, known), trials.on_edges(self.side)
        if found := self._refuted(*quick, self._suspects(witness, evolve=False)):
            return found
        try:
            return self._proved(witness)
        except HivlibError as error:
            obstacle = error
        if found := self._refuted(self._suspects(witness, evolve=True)):
            return found
        if not self.comparison.row.needs_proof:
            return self._sample(OTHER_TRIALS)
        others = itertools.islice(trials.scattered(self.side), OTHER_TRIALS // 2)
        return self._refuted(others) or self._proved_at_own_values(obstacle)

    def _at_the_files_values(self) -> Finding:
        """With no inequality in `given`. A proof for the whole side of the threshold says more."""
        own = trials.own(self.side)
        if not (found := self.comparison.at(own)).holds:
            return found
        domain, one = self.side.domain, sympy.S.One
        usual = Condition(R0, one) if own.place.kind == "endemic" else Condition(one, R0)
        obstacle: Exception = SolveError("the file's values are not all positive")
        for inequalities in ((usual,), ()):
            wider = replace(own, domain=replace(domain, inequalities=inequalities, is_general=True))
            if trials.is_inside(wider):
                try:
                    general = ForAllValues(self.comparison, wider)
                    found = general._proved(wider)
                    return replace(found, reading=joined(general._additions(wider), found.reading))
                except HivlibError as error:
                    obstacle = error
                    break
        return self._proved_at_own_values(obstacle)

    def _proved(self, witness: InNumbers) -> Finding:
        def prove() -> Finding:
            side = witness.in_symbols
            if self._point_must_exist and not side.reading.is_signed:
                prove_existence(side)
            return self._by_prover(side) or self._by_formulas(side)

        return within(SECONDS["proof"], "a proof", prove)

    def _by_prover(self, side: InSymbols) -> Finding | None:
        row, request = self.comparison.row, self.comparison.request
        if not (argument := row.prover(request, side)):
            return None
        rows = [x for group in request.split(request.printed) for x in group]
        pieces = [Piece(path, True, text, row.proved_as or text) for path, text, _ in rows]
        if not row.needs_proof:
            return finding_of(
                pieces, fact("same_words" if row.is_statement else "exact"), "proved", argument
            )
        stated = [*side.domain.equalities, *side.domain.inequalities]
        scope = fact("covers", conditions=stated) if stated else fact("covers_all")
        found = finding_of(pieces, fact("exact"), "proved")
        return replace(found, reading=joined(scope if side.model.parameters else "", argument))

    def _by_formulas(self, side: InSymbols) -> Finding:
        found = self.comparison.at(covering_side(side, not self.comparison.row.is_set))
        if not found.holds:  # a counterexample must come from the numbers
            raise NoClosedFormError("the formulas disagree")
        is_partial = found.basis == "computed"  # a reader's own function may say so
        return replace(found, unproved="computed") if is_partial else found

    def _proved_at_own_values(self, obstacle: Exception) -> Finding:
        own = trials.own(self.side)
        with suppress(HivlibError):
            if own.meets(own.domain.without_states().inequalities):
                own = replace(own, domain=own.domain.at_its_values())
                found = ForAllValues(self.comparison, own)._proved(own)
                return replace(
                    found,
                    basis="computed",
                    unproved="computed",
                    reading=joined(fact("covers_own"), found.reading),
                )
        raise UnsettledError(f"we found no counterexample and no proof ({obstacle})")

    def _hunts(self, witness: InNumbers) -> Iterator[Hunt]:
        """Where to look for a counterexample, and the margin that is negative at one."""
        side, row, request = witness.in_symbols, self.comparison.row, self.comparison.request
        if self._point_must_exist:
            yield Hunt(
                side, side.parameter_region, lambda x: np.tanh(np.log(trials.r0_at(side, x)))
            )
        if side.place.kind == "endemic" and not side.reading.is_signed:
            side = side.at_any_endemic_point
        if row.margins:
            yield from row.margins(request, side)
        elif request.split(request.printed)[1]:
            ours, known = row.symbols(request, side), {*side.model.exact_values()}
            bounds = [] if isinstance(ours, Observed) else request.split(ours)[1]
            for claimed in self.comparison.inequalities(bounds, side):
                if not request.has_own_names or claimed.symbols <= known:
                    yield Hunt(side, side.region, relative(claimed))

    def _suspects(self, witness: InNumbers, evolve: bool) -> Iterator[InNumbers]:
        with suppress(HivlibError):
            for side, region, margin in self._hunts(witness):
                yield from trials.suspects(self.side, trials.space_of(side, region), margin, evolve)

    def _refuted(self, *groups: Iterable[InNumbers]) -> Finding | None:
        def first_failure() -> Finding | None:
            findings = map(self._on_trial, itertools.chain(*groups))
            return next((found for found in findings if found and not found.holds), None)

        with suppress(NoClosedFormError):
            return within(SECONDS["counterexample"], "a counterexample", first_failure)
        return None

    def _sample(self, count: int) -> Finding:
        def tried() -> list[Finding]:
            sides = itertools.islice(trials.scattered(self.side), count + MAX_ABSENT)
            agreeing = []
            for found in itertools.islice(filter(None, map(self._on_trial, sides)), count):
                if not found.holds:
                    return [found]
                agreeing.append(found)
            return agreeing

        findings = within(SECONDS["counterexample"], "a sample of values", tried)
        if findings and not findings[0].holds:
            return findings[0]
        if len(findings) < FORMULA_TRIALS:
            raise UnsettledError("it exists at too few of the values that we tried")
        found = findings[0]
        if self.comparison.request.is_formula:
            ours = fact("no_closed_form")
            found = finding_of([replace(x, computed=ours) for x in found.pieces], found.tolerance)
        return replace(found, evidence=fact("sampled", count=len(findings)), basis="sampled")

    def _on_trial(self, side: InNumbers, must_exist: bool = False) -> Finding | None:
        """One set of values, which can refute a claim about all of them. None if it says nothing."""
        try:
            found = self.comparison.at(side, is_trial=True)
        except AbsentError as absent:
            is_needed = must_exist or self._point_must_exist or side.place.kind != "endemic"
            return self._failure(side, self._absence(absent)) if is_needed else None
        except HivlibError:
            return None
        return found if found.holds or found.basis == "proved" else self._failure(side, found)

    def _absence(self, absent: AbsentError) -> Finding:
        return finding_of(
            [Piece((), False, as_text(self.comparison.request.printed), str(absent))], ""
        )

    def _failure(self, side: InNumbers, found: Finding) -> Finding:
        model, given = side.full, side.full.to_dict()
        self.counterexamples.append(side.trial)
        values = dict(given.get("parameters", {}))
        is_anywhere = side.place.kind == "any" and not self.comparison.row.is_statement
        if is_anywhere or side.place.roams or analysis.conserved_totals(side.model):
            values |= {name: given["states"][name] for name in model.states}
        name = self.comparison.values_name
        place = name if side.is_own and not side.place.roams else values
        evidence = joined(fact("counterexample", values=place), found.evidence)
        is_numerical = found.basis == "sampled" or states(evidence, "cycle")
        return replace(found, evidence=evidence, basis="computed" if is_numerical else "proved")

    def _additions(self, witness: InNumbers) -> str:
        """Everything that we added to `given`."""
        domain, place, found = self.side.domain, self.side.place, []
        if domain.parameter_bounds:
            found.append(fact("bounds", conditions=domain.parameter_bounds))
        if domain.balances:
            found.append(fact("balances", conditions=domain.balances))
        flows = [] if place.kind == "run" else domain.state_bounds
        if place.is_disease_free and not (place.roams or self.comparison.row.needs_proof):
            nobody = {sympy.Symbol(name): sympy.S.Zero for name in witness.model.infected}
            flows = [x for x in flows if x.replaced(nobody).smaller != 0]
        if flows:
            found.append(fact("flows", conditions=flows))
        is_free = place.kind == "endemic" and not self.side.reading.is_signed
        if self.comparison.is_theorem and is_free and not self._point_must_exist:
            found.append(fact("wherever"))
        return joined(*found)
