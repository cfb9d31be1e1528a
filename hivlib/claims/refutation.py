"""The search for a counterexample to a claim about all the values of a domain."""

import itertools
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

from hivlib import analysis
from hivlib.analysis.time_limit import SECONDS, TimeLimitError, within
from hivlib.claims import trials
from hivlib.claims.comparison import Finding, Observed, absence
from hivlib.claims.facts import fact, joined, states
from hivlib.claims.kinds.equilibria import threshold_hunt
from hivlib.claims.kinds.kind import Hunt
from hivlib.claims.one_comparison import Comparison
from hivlib.claims.our_side import InNumbers, MissedError
from hivlib.claims.search import relative
from hivlib.errors import AbsentError, HivlibError, SolveError
from hivlib.language import join, message
from hivlib.model import Model
from hivlib.model.printing import plain

MAX_ABSENT = 40  # trials that say nothing, before we stop looking


@dataclass(frozen=True)
class Refutation:
    comparison: Comparison
    side: InNumbers
    counterexamples: list[Model]  # of other readings, which we try first and add to
    silences: list[HivlibError] = field(default_factory=list, init=False)  # why trials said nothing

    @cached_property
    def threshold_side(self) -> int:
        """As the domain gives it, for a theorem on the endemic point."""
        place = self.side.place
        is_the_point = self.comparison.is_theorem and place.kind == "endemic" and not place.position
        return self.side.domain.threshold_side() if is_the_point else 0

    @property
    def point_must_exist(self) -> bool:
        """A theorem that states a threshold says that the endemic point exists beyond it."""
        is_about_formulas = self.side.reading.is_signed and not self.comparison.row.is_statement
        return self.threshold_side > 0 and not is_about_formulas

    def witness(self) -> InNumbers:
        """Values inside the domain. They show that a proof is about something."""
        absent = []
        for side in itertools.islice(trials.scattered(self.side), MAX_ABSENT):
            try:
                if side.state:
                    return side
            except AbsentError:
                absent.append(side)
                if self.point_must_exist:
                    break
            except SolveError:
                continue
        if absent and self.threshold_side:
            return absent[0]
        bounds = self.side.domain.parameter_bounds
        reasons = [message("we found no values that obey the hypothesis and at which it exists")]
        if bounds:
            needs = [f"{plain(x.smaller)} < {plain(x.larger)}" for x in bounds]
            reasons.append(fact("also_needs", conditions=needs))
        raise SolveError(join("; ", reasons))

    def quickly(self, witness: InNumbers) -> Finding | None:
        """At the witness, at known counterexamples, on edges, and at many random points."""
        if (first := self.on_trial(witness, must_exist=True)) and not first.holds:
            return first
        known = [replace(self.side, trial=model) for model in self.counterexamples]
        suspects = self._suspects(witness, evolve=False)
        return self.among(filter(trials.is_inside, known), trials.on_edges(self.side), suspects)

    def thoroughly(self, witness: InNumbers) -> Finding | None:
        """At the least margin."""
        return self.among(self._suspects(witness, evolve=True))

    def among(self, *groups: Iterable[InNumbers]) -> Finding | None:
        findings = filter(None, map(self.on_trial, itertools.chain(*groups)))
        failures = (found for found in findings if not found.holds)
        with suppress(TimeLimitError):
            return within(SECONDS["counterexample"], "a counterexample", next, failures, None)
        return None

    def _suspects(self, witness: InNumbers, evolve: bool) -> Iterator[InNumbers]:
        with suppress(HivlibError):
            for side, region, margin in self._hunts(witness):
                yield from trials.suspects(self.side, trials.space_of(side, region), margin, evolve)

    def _hunts(self, witness: InNumbers) -> Iterator[Hunt]:
        """Where to look for a counterexample, and the margin that is negative at one."""
        side, row, request = witness.in_symbols, self.comparison.row, self.comparison.request
        if self.point_must_exist:
            yield threshold_hunt(side, side.parameter_region, -1)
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

    def on_trial(self, side: InNumbers, must_exist: bool = False) -> Finding | None:
        """The claim at one set of values, by the model's own methods. None if that says nothing."""
        try:
            found = self.comparison.at(side, is_trial=True)
        except AbsentError as absent:
            if not (must_exist or self.point_must_exist or side.place.kind != "endemic"):
                if side.reading.is_signed:  # it may have other signs than we look for
                    self.silences.append(MissedError(absent))
                return None
            found = absence(self.comparison.request.printed, absent)
        except HivlibError as error:
            is_needed = self.point_must_exist or side.place.kind != "endemic"
            self.silences.extend([error] if is_needed or not isinstance(error, MissedError) else [])
            return None
        return found if found.holds or found.basis == "proved" else self.failure(side, found)

    def failure(self, side: InNumbers, found: Finding) -> Finding:
        """The finding with its values, as a reader would type them."""
        self.counterexamples.append(side.trial)
        given = side.full.to_dict()
        values = given.get("parameters", {})
        is_anywhere = side.place.kind == "any" and not self.comparison.row.is_statement
        if is_anywhere or side.place.roams or analysis.conserved_totals(side.model):
            values |= given["states"]
        place = self.comparison.values_name if side.is_own and not side.place.roams else values
        evidence = joined(fact("counterexample", values=place), found.evidence)
        is_numerical = found.basis == "sampled" or states(evidence, "cycle")
        return replace(found, evidence=evidence, basis="computed" if is_numerical else "proved")
