"""A claim from a model file, whose checks must all hold, and at the same equilibrium."""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from hivlib.claims.check import Attempt, usual_or_other
from hivlib.claims.comparison import Finding, Printed, absence, combined
from hivlib.claims.facts import fact, joined
from hivlib.claims.our_side import InNumbers, Place
from hivlib.claims.printed_points import PrintedPoint, printed_points
from hivlib.errors import AbsentError, HivlibError, SolveError

MAX_EQUILIBRIA = 4


@dataclass(frozen=True)
class Undecided:
    """A claim of which we know before any computation that we cannot judge it."""

    printed: Printed
    reason: SolveError
    kind: str = "statement"

    def run(self) -> Finding:
        raise self.reason


@dataclass(frozen=True)
class Parts:
    """The checks that make one claim, each under its label."""

    checks: tuple[tuple[str, Any], ...]

    @property
    def printed(self) -> Printed:
        if [label for label, _ in self.checks] == [""]:
            return self.checks[0][1].printed
        return {label or str(n): check.printed for n, (label, check) in enumerate(self.checks, 1)}

    @property
    def kind(self) -> str:
        return self.checks[0][1].kind

    def run(self) -> Finding:
        checks = [check for _, check in self.checks]
        points = printed_points(checks)
        others = itertools.chain(self._at_other_equilibria(), self._as_solutions(points))
        try:
            found = usual_or_other(self._together, others)
        except AbsentError as absent:
            found = absence(self.printed, absent)
        if found.holds:
            return found
        return replace(found, evidence=joined(found.evidence, *(x.residual() for x in points)))

    def _as_solutions(self, points: list[PrintedPoint]) -> Iterator[Attempt]:
        """A whole point is right if it solves the equations, even if it is not one of ours."""
        if len(points) == 1 and len(points[0].checks) == len(self.checks):
            yield points[0].finding

    def _together(self) -> Finding:
        """One part that differs settles the claim, even if another is undecided."""
        parts, failures = [], []
        for label, check in self.checks:
            try:
                parts.append((label, check.run()))
            except AbsentError:
                raise
            except SolveError as failure:
                failures.append(failure)
        if failures and all(finding.holds for _, finding in parts):
            raise failures[0]
        return combined(parts)

    def _at_other_equilibria(self) -> Iterator[Attempt]:
        """A paper that says "the endemic equilibrium" may mean any one of several."""
        checks = [check for _, check in self.checks]
        # Words and signs are left alone, since some equilibrium would agree with any of them.
        if not all(x.comparison.names_values for x in checks):
            return
        places = {x.side.place for x in checks}
        is_unnumbered = places in ({Place("endemic")}, {Place("disease-free")})
        if is_unnumbered and not any(x.request.uses_r0 for x in checks):
            for place in _numbered(checks[0].side, checks[0].request.is_formula):
                yield partial(self._at, place)

    def _at(self, place: Place) -> Finding:
        found = Parts(tuple((label, x.at(place)) for label, x in self.checks))._together()
        remark = fact("other_equilibrium", kind=place.kind, name=f"{place.kind}[{place.position}]")
        return replace(found, reading=joined(remark, found.reading))


def _numbered(side: InNumbers, is_formula: bool) -> list[Place]:
    """The equilibria of the kind that `side` is at, if there are several."""
    kind, count = side.place.kind, 0
    with suppress(HivlibError):
        count = sum(point.kind == kind for point in side.points)
        # A formula may be about an equilibrium that does not exist at the file's values.
        if is_formula and kind == "endemic" and count < 2:
            count = len(side.in_symbols.formulas(kind))
    places = [Place(kind, n + 1, among=2) for n in range(min(count, MAX_EQUILIBRIA))]
    return places if count > 1 else []
