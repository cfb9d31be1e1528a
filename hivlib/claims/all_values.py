"""A claim about all the values of a domain: we refute it, or prove it, or else sample it."""

import itertools
from contextlib import suppress
from dataclasses import replace

import sympy

from hivlib.analysis.signs import ZERO, Condition
from hivlib.analysis.time_limit import SECONDS, within
from hivlib.claims import bounds, trials
from hivlib.claims.comparison import Finding, absence, finding_of
from hivlib.claims.differences import Piece
from hivlib.claims.domain import R0
from hivlib.claims.facts import fact, joined, states
from hivlib.claims.our_side import InNumbers, InSymbols, MissedError, OutsideError
from hivlib.claims.proofs.existence import covering_side, prove_existence
from hivlib.claims.refutation import MAX_ABSENT, Refutation
from hivlib.errors import AbsentError, HivlibError, NoClosedFormError, SolveError
from hivlib.language import message, reason_of

FORMULA_TRIALS = 6  # two different formulas agree almost nowhere
OTHER_TRIALS = 40  # but an inequality can fail in a small region only


class UnsettledError(NoClosedFormError):
    """We looked for a counterexample and for a proof, and found neither."""


class ForAllValues(Refutation):
    """The order of the attempts, and what each of them lets us say."""

    def finding(self) -> Finding:
        if not self.side.domain.is_general:
            return self._at_the_files_values()
        witness = within(SECONDS["counterexample"], "a set of values", self.witness)
        found = self._theorem(witness) if self.comparison.is_theorem else self._identity(witness)
        is_identity = states(found.tolerance, "equal_formulas") and not self.comparison.is_theorem
        if is_identity and (self.side.place.kind == "any" or not self.side.domain.switched_off):
            return found  # which needed none of our bounds
        return self._with_additions(found, witness)

    def _identity(self, witness: InNumbers) -> Finding:
        refuted = None
        try:
            found = within(SECONDS["proof"], "a proof", self.comparison.at, witness.in_symbols)
            # Two roots may change places as values change, so only numbers can refute a set.
            if found.holds or not self.comparison.row.is_set:
                return found
            refuted = found
        except AbsentError as absent:
            return self.failure(witness, absence(self.comparison.request.printed, absent))
        except NoClosedFormError:
            pass
        found = self._sample(FORMULA_TRIALS)
        return refuted if refuted and not found.holds else found

    def _theorem(self, witness: InNumbers) -> Finding:
        if found := self.quickly(witness):
            return found
        try:
            return self._proved(witness)
        except HivlibError as error:
            obstacle = error
        if found := self.thoroughly(witness):
            return found
        self._require_no_doubt()
        if not self.comparison.row.needs_proof:
            return self._sample(OTHER_TRIALS)
        others = itertools.islice(trials.scattered(self.side), OTHER_TRIALS // 2)
        return self.among(others) or self._proved_at_own_values(obstacle)

    def _require_no_doubt(self) -> None:
        if any(isinstance(error, MissedError) for error in self.silences):
            raise UnsettledError("at some values we did not find the equilibrium that it needs")

    def _at_the_files_values(self) -> Finding:
        """With no inequality in `given`. A proof for the whole side of the threshold says more."""
        own = trials.own(self.side)
        with suppress(OutsideError):
            if not (found := self.comparison.at(own)).holds:
                return found
        usual = Condition.of(R0, ">" if own.place.kind == "endemic" else "<", sympy.S.One)
        domains = (replace(own.domain, inequalities=x, is_general=True) for x in ((usual,), ()))
        try:
            wider = next(filter(trials.is_inside, (replace(own, domain=x) for x in domains)), None)
            if wider is None:
                raise SolveError("the file's values are not all positive")
            general = replace(self, side=wider)
            return general._with_additions(general._proved(wider), wider)
        except HivlibError as obstacle:
            return self._proved_at_own_values(obstacle)

    def _proved(self, witness: InNumbers) -> Finding:
        def prove() -> Finding:
            side = witness.in_symbols
            if self.point_must_exist and not side.reading.is_signed:
                prove_existence(side)
            return self._by_prover(side) or self._by_formulas(side)

        return within(SECONDS["proof"], "a proof", prove)

    def _by_prover(self, side: InSymbols) -> Finding | None:
        row, request = self.comparison.row, self.comparison.request
        if not (argument := row.prover(request, side)):
            return None
        rows = itertools.chain(*request.split(request.printed))
        pieces = [Piece(path, True, text, row.proved_as or text) for path, text, _ in rows]
        if not row.needs_proof:
            agreement = fact("same_words") if row.is_statement else fact("exact")
            return finding_of(pieces, agreement, "proved", argument)
        stated = [*side.domain.equalities, *side.domain.inequalities]
        scope = fact("covers", conditions=stated) if stated else fact("covers_all")
        scope = scope if side.model.parameters else fact("covers_own")
        return replace(finding_of(pieces, fact("exact"), "proved"), reading=joined(scope, argument))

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
                found = replace(self, side=own)._proved(own)
                return replace(found, basis="computed", unproved="computed")
        raise UnsettledError(
            message(
                "we found no counterexample and no proof ({reason})", reason=reason_of(obstacle)
            )
        )

    def _sample(self, count: int) -> Finding:
        def tried() -> list[Finding]:
            sides = itertools.islice(trials.scattered(self.side), count + MAX_ABSENT)
            agreeing = []
            for found in itertools.islice(filter(None, map(self.on_trial, sides)), count):
                if not found.holds:
                    return [found]
                agreeing.append(found)
            return agreeing

        findings = within(SECONDS["counterexample"], "a sample of values", tried)
        if findings and not findings[0].holds:
            return findings[0]
        if len(findings) < FORMULA_TRIALS:
            why = message("we could test it at too few of the values that we tried")
            if self.silences:
                why = message("{why} ({detail})", why=why, detail=reason_of(self.silences[-1]))
            raise UnsettledError(why)
        found = findings[0]
        if self.comparison.request.is_formula:
            ours = fact("no_closed_form")
            found = finding_of([replace(x, computed=ours) for x in found.pieces], found.tolerance)
        return replace(found, evidence=fact("sampled", count=len(findings)), basis="sampled")

    def _with_additions(self, found: Finding, witness: InNumbers) -> Finding:
        """The finding with everything that we added to `given`."""
        domain, place, side = self.side.domain, self.side.place, witness.in_symbols
        flows = [] if place.kind == "run" else domain.state_bounds
        if place.is_disease_free and not self.comparison.row.needs_proof:
            with suppress(HivlibError):  # most of them hold there in any case
                flows = [x for x in flows if not side.parameter_region.implies(side.formula_of(x))]
        is_at_the_point = self.comparison.is_theorem and place.kind == "endemic"
        is_wherever = is_at_the_point and self.threshold_side <= 0 and not side.reading.is_signed
        shares = bounds.share_bounds(domain.simpler)
        added = {
            "bounds": [x for x in domain.parameter_bounds if x not in domain.threshold_bounds],
            "threshold_bounds": domain.threshold_bounds,
            "switched_off": [Condition(x, signs=ZERO) for x in domain.switched_off],
            "flows": [x for x in flows if x not in shares],
            "shares": [x for x in flows if x in shares],
        }
        notes = [fact(name, conditions=x) for name, x in added.items() if x]
        notes += [fact("wherever")] if is_wherever and found.holds else []
        return replace(found, reading=joined(*notes, found.reading))
