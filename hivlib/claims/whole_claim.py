"""A claim from a model file, whose checks must all hold, and at the same equilibrium."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from hivlib.claims.check import ModelCheck, usual_or_other
from hivlib.claims.comparison import Finding, Printed, combined
from hivlib.claims.facts import fact, joined
from hivlib.claims.our_side import InNumbers, Place
from hivlib.errors import AbsentError, HivlibError, SolveError

MAX_EQUILIBRIA = 4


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
        return usual_or_other(self._together, lambda _: self._at_other_equilibria())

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

    def _at_other_equilibria(self) -> Iterator[Finding]:
        """A paper that says "the endemic equilibrium" may mean any one of several."""
        checks = [check for _, check in self.checks]
        # Words and signs are left alone, since some equilibrium would agree with any of them.
        if not all(isinstance(x, ModelCheck) and x.names_values for x in checks):
            return
        places = {x.side.place for x in checks}
        is_unnumbered = places in ({Place("endemic")}, {Place("disease-free")})
        if not is_unnumbered or any(x.request.uses_r0 for x in checks):
            return
        for place in _numbered(checks[0].side, checks[0].request.is_formula):
            moved = ((label, x.at(place)) for label, x in self.checks)
            with suppress(HivlibError):
                if (found := Parts(tuple(moved))._together()).holds:
                    remark = fact("other_equilibrium", kind=place.kind, position=place.position)
                    yield replace(found, reading=joined(remark, found.reading))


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
