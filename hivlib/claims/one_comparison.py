"""The printed side beside ours, in the numbers or in the symbols of one side."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy

from hivlib.analysis.signs import POSITIVE, Condition
from hivlib.claims.comparison import Finding, Observed, Row, Statement, combined, finding_of
from hivlib.claims.differences import Piece
from hivlib.claims.facts import fact, joined
from hivlib.claims.formulas import Pair, compare_formulas
from hivlib.claims.kinds.kind import Kind
from hivlib.claims.numbers import Number, compare_numbers, shown
from hivlib.claims.our_side import InNumbers, InSymbols, with_starts
from hivlib.claims.request import INEQUALITY, Request
from hivlib.errors import HivlibError, NoClosedFormError, SolveError


@dataclass(frozen=True)
class Comparison:
    """A request, and the row of the table of kinds that gives our side of it."""

    request: Request
    row: Kind
    rule: Number  # how closely numbers must agree
    values_name: str  # what the evidence calls the claim's values
    is_theorem: bool  # so that it is no identity, and is about more than one set of values
    explain: bool = True  # whether to look for the term or factor that a formula lacks

    @property
    def names_values(self) -> bool:
        """Whether any number or formula is printed, and not only words and inequalities."""
        return not self.row.is_statement and bool(self.request.split(self.request.printed)[0])

    def formulas(self) -> list[sympy.Expr]:
        """Each formula on the printed side. Reading them refuses a misspelt name."""
        is_in_words = self.row.is_statement and not self.request.place.roams
        return [] if is_in_words else self.request.formulas()

    def at(self, side: InNumbers, is_trial: bool = False) -> Finding:
        """On a trial, the printed formulas are compared as numbers."""
        compute: Any = self.row.symbols if isinstance(side, InSymbols) else self.row.numbers
        ours = compute(self.request, side)
        observed = ours if isinstance(ours, Observed) else Observed(ours)
        values, bounds = self.request.split(observed.value)
        if self.row.is_statement or any(isinstance(x, str) for *_, x in values + bounds):
            return Statement(self.request.printed, lambda: observed).run()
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

    def inequalities(self, rows: list[Row], side: InNumbers) -> list[Condition]:
        """What the printed inequalities say of our values."""
        found = []
        for _, text, value in rows:
            relation, bound = INEQUALITY.findall(text)[0]
            bound = side.put(self.request.theirs(bound))
            found.append(Condition.of(sympy.S(value), relation, bound))
        return found

    def _close(self, rows: list[Row], side: InNumbers) -> Finding:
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
        name = self.values_name if side.is_own else ""
        names = sympy.Tuple(*(x for pair in pairs for x in (pair.theirs, pair.ours))).free_symbols
        needs_no_state = side.place.kind == "any" and names.isdisjoint(
            side.model.system.state_symbols
        )
        region = side.parameter_region if needs_no_state else side.region
        return compare_formulas(pairs, with_starts(side.full), name, region, self.explain)

    def _bounded(self, rows: list[Row], side: InNumbers) -> Finding:
        pieces = []
        for (path, text, value), claimed in zip(rows, self.inequalities(rows, side), strict=True):
            if isinstance(side, InSymbols):
                if not side.region.implies(claimed):
                    raise NoClosedFormError("the inequality was not proved")
                pieces.append(Piece(path, True, text, text))
                continue
            larger, smaller = _number(claimed.larger).real, _number(claimed.smaller).real
            is_equal = np.isclose(larger, smaller, rtol=1e-12, atol=0)
            holds = claimed.signs != POSITIVE if is_equal else larger > smaller
            holds = holds or self._holds_exactly(path, side)
            pieces.append(Piece(path, holds, text, shown(_number(value), 5)))
        if isinstance(side, InSymbols):
            return finding_of(pieces, fact("exact"), "proved", fact("sign_proved"))
        return finding_of(pieces, fact("exact"))

    def _holds_exactly(self, path: tuple, side: InNumbers) -> bool:
        """Rounding must not refute an inequality, so our formula has the last word."""
        with suppress(HivlibError):
            ours = self.row.symbols(self.request, side.in_symbols)
            rows = [] if isinstance(ours, Observed) else self.request.split(ours)[1]
            for claimed in self.inequalities([x for x in rows if x[0] == path], side.in_symbols):
                gap = side.exact(claimed.gap)
                return bool(gap.is_number and gap.is_real and sympy.sign(gap) in claimed.signs)
        return False


def _number(value: Any) -> complex:
    """A name that is not the model's, such as lambda, may take any value."""
    value = sympy.S(value)
    free = {x: 0.3 + sum(map(ord, x.name)) % 97 / 100 for x in value.free_symbols}
    number = complex(value.xreplace(free))
    if np.isnan(number):
        raise SolveError("it has no value at these parameters")
    return number
