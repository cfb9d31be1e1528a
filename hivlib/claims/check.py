"""One check from a model file: at the model's values, or for all the values that it covers."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import sympy

from hivlib.analysis.time_limit import within
from hivlib.claims.comparison import Finding, Observed, Row, Statement, combined, finding_of
from hivlib.claims.differences import Piece
from hivlib.claims.domain import R0
from hivlib.claims.facts import fact, joined
from hivlib.claims.formulas import Pair, compare_formulas
from hivlib.claims.kinds.kind import Kind
from hivlib.claims.numbers import Number, compare_numbers, shown
from hivlib.claims.our_side import InNumbers, InSymbols, Place, with_starts
from hivlib.claims.request import INEQUALITY, Request
from hivlib.claims.signs import Inequality
from hivlib.claims.usual_readings import Reading, other_readings
from hivlib.errors import HivlibError, InputError, NoClosedFormError, SolveError

PROOF_SECONDS = 15
TRIAL_SECONDS = 30
FORMULA_TRIALS = 6  # two different formulas agree almost nowhere
OTHER_TRIALS = 40  # but an inequality can fail in a small region only


def usual_or_other(
    usual: Callable[[], Finding], others: Callable[[str], Iterator[Finding]]
) -> Finding:
    """The usual finding, unless it fails and `others`, given its result, yields one that holds."""
    try:
        found = usual()
    except SolveError:
        if other := next(others(""), None):
            return other
        raise
    return found if found.holds else next(others(found.computed), found)


@dataclass(frozen=True)
class ModelCheck:
    """A request against a quantity. `side` is ours at the claim's values, in the usual reading."""

    request: Request
    row: Kind
    side: InNumbers
    rule: Number  # how closely numbers must agree
    values_name: str  # what the evidence calls the claim's values

    @property
    def printed(self) -> Any:
        return self.request.printed

    @property
    def kind(self) -> str:
        if self.row.is_statement:
            return "statement"
        return "formula" if self.request.is_formula else "number"

    @property
    def names_values(self) -> bool:
        """Whether any number or formula is printed, and not only words and inequalities."""
        return not self.row.is_statement and bool(self.request.split(self.printed)[0])

    def at(self, place: Place) -> "ModelCheck":
        return replace(self, side=replace(self.side, place=place))

    def run(self) -> Finding:
        """The claim holds if it does under any usual reading, which the finding then names."""
        return usual_or_other(lambda: self._judge(self.side), self._read_otherwise)

    def _read_otherwise(self, usual: str) -> Iterator[Finding]:
        # The conventions agree on whether R0 is above 1, but not on any other bound.
        bounds = [x.larger - x.smaller for x in self.side.domain.inequalities]
        formulas = [x for x in bounds if x not in (R0 - 1, 1 - R0)]
        formulas += [] if self.row.is_statement else self.request.formulas()
        uses_r0 = self.request.uses_r0 or any(x.has(R0) for x in formulas)
        with suppress(HivlibError):
            model = self.side.model
            for reading in other_readings(model, uses_r0, self.side.place.kind == "disease-free"):
                with suppress(HivlibError):
                    if not (found := self._judge(replace(self.side, reading=reading))).holds:
                        continue
                    remark = reading.remark
                    if reading.convention:
                        values = {"theirs": reading.convention.value(model), "ours": model.r0()}
                        remark = joined(remark, fact("convention_values", **values))
                        if self.request.is_formula and self.request.uses_r0 and usual:
                            remark = joined(remark, fact("usual_formula", formula=usual))
                        found = replace(found, evidence=remark)
                    yield replace(found, reading=remark)

    def _judge(self, side: InNumbers) -> Finding:
        try:
            if self.request.is_formula or side.domain.inequalities:
                return self._for_all_values(side)
            return self._compare(side)
        except InputError as error:  # the claim itself has been read, so this is about the model
            raise SolveError(str(error)) from None

    def _for_all_values(self, side: InNumbers) -> Finding:
        """A proof or a counterexample if we find one, and otherwise a sample."""
        is_identity = self.names_values and not self.request.split(self.printed)[1]
        trials = side.trials(OTHER_TRIALS // 2, OTHER_TRIALS)
        first = next(trials, None)
        if first is None:
            raise SolveError("we found no values that obey the hypothesis and at which it exists")
        if not is_identity and not (found := self._on_trial(first)).holds:
            return found
        refuted = None
        with suppress(NoClosedFormError):
            found = within(PROOF_SECONDS, "a proof", lambda: self._compare(first.in_symbols))
            # Two roots may change places as values change, so only numbers can refute a set.
            if found.holds or (is_identity and not self.row.is_set):
                return found
            refuted = found
        count = FORMULA_TRIALS if is_identity else OTHER_TRIALS
        sides = itertools.chain([first], trials)
        found = within(TRIAL_SECONDS, "a sample of values", lambda: self._sample(sides, count))
        return refuted if refuted and is_identity and not found.holds else found

    def _sample(self, sides: Iterator[InNumbers], count: int) -> Finding:
        agreeing: list[Finding] = []
        for side in sides:
            with suppress(SolveError):
                if not (found := self._on_trial(side)).holds:
                    return found
                agreeing.append(found)
            if len(agreeing) == count:
                break
        if len(agreeing) < FORMULA_TRIALS:
            raise SolveError("it exists at too few of the values that we tried")
        found, tried = agreeing[0], len(agreeing)
        if self.request.is_formula:
            ours = fact("no_closed_form")
            found = finding_of([replace(x, computed=ours) for x in found.pieces], found.tolerance)
        evidence = fact("sampled", count=tried)
        return replace(found, evidence=evidence, basis="sampled")

    def _on_trial(self, side: InNumbers) -> Finding:
        """One set of values, which can refute a claim about all of them."""
        found = self._compare(side, is_trial=True)
        if found.holds or found.basis != "computed":
            return found
        is_anywhere = side.place.kind == "any" and not self.row.is_statement
        values = side.full.values if is_anywhere else side.full.parameters
        place = self.values_name if side.is_own else dict(values)
        evidence = joined(fact("counterexample", values=place), found.evidence)
        return replace(found, evidence=evidence, basis="proved")

    def _compare(self, side: InNumbers, is_trial: bool = False) -> Finding:
        """The printed side beside ours, in the numbers or in the symbols of `side`."""
        row, request = self.row, self.request
        compute: Any = row.symbols if isinstance(side, InSymbols) else row.numbers
        ours = compute(request, side)
        observed = ours if isinstance(ours, Observed) else Observed(ours)
        values, bounds = self.request.split(observed.value)
        if row.is_statement or any(isinstance(x, str) for *_, x in values + bounds):
            return Statement(self.printed, lambda: observed).run()
        parts = []
        if values and is_trial:
            parts.append(self._close(values, side))
        elif values and isinstance(side, InSymbols) and not isinstance(ours, Observed):
            parts.append(self._identical(values, side))
        elif values:
            parts.append(compare_numbers(values, self.rule))
        if bounds:
            parts.append(self._bounded(bounds, side))
        found = combined([("", part) for part in parts])
        basis = found.basis if observed.basis == "computed" else observed.basis
        return replace(found, basis=basis, evidence=joined(found.evidence, observed.evidence))

    def _close(self, rows: list[Row], side: InNumbers) -> Finding:
        """Formulas with the values put in, against our numbers."""
        noise = 1e-10 * max(abs(_number(value)) for *_, value in rows)
        pieces = []
        for path, text, value in rows:
            theirs, ours = _number(side.put(self.request.theirs(text))), _number(value)
            holds = bool(np.isclose(theirs, ours, rtol=1e-7, atol=noise))
            why = fact("forms_differ", printed=shown(theirs, 8), ours=shown(ours, 8))
            pieces.append(Piece(path, holds, text, shown(ours, 8), why=why))
        return finding_of(pieces, fact("close"))

    def _identical(self, rows: list[Row], side: InSymbols) -> Finding:
        request = self.request
        pairs = [
            Pair(path, text, request.written(text), side.put(request.theirs(text)), sympy.S(ours))
            for path, text, ours in rows
        ]
        at = with_starts(side.full) if side.is_own else {}
        formulas = [x for pair in pairs for x in (pair.theirs, pair.ours)]
        explain = side.reading == Reading()  # of the others, only a success is shown
        trials = partial(side.points_for, formulas)
        return compare_formulas(pairs, at, self.values_name, trials, explain)

    def _bounded(self, rows: list[Row], side: InNumbers) -> Finding:
        pieces = []
        for path, text, value in rows:
            relation, bound = INEQUALITY.findall(text)[0]
            claimed = Inequality.of(sympy.S(value), relation, side.put(self.request.theirs(bound)))
            if isinstance(side, InSymbols):
                if not claimed.follows_from(side.conditions):
                    raise NoClosedFormError("the inequality was not proved")
                pieces.append(Piece(path, True, text, text))
                continue
            larger, smaller = _number(claimed.larger).real, _number(claimed.smaller).real
            is_equal = np.isclose(larger, smaller, rtol=1e-12, atol=0)
            holds = not claimed.is_strict if is_equal else larger > smaller
            pieces.append(Piece(path, holds, text, shown(_number(value), 5)))
        if isinstance(side, InSymbols):
            return finding_of(pieces, fact("exact"), "proved", fact("sign_proved"))
        return finding_of(pieces, fact("exact"))


def _number(value: Any) -> complex:
    """A name that is not the model's, such as lambda, may take any value."""
    value = sympy.S(value)
    free = {x: 0.3 + sum(map(ord, x.name)) % 97 / 100 for x in value.free_symbols}
    number = complex(value.xreplace(free))
    if np.isnan(number):
        raise SolveError("it has no value at these parameters")
    return number
