"""Claims, their verdicts, and the ledger that lists them."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, fields, is_dataclass
from typing import Any, Protocol, runtime_checkable

from hivlib.analysis.time_limit import time_factor, time_outs
from hivlib.claims.comparison import Finding, absence, as_text
from hivlib.claims.differences import Difference
from hivlib.claims.facts import fact, joined
from hivlib.claims.vocabulary import kind_of_place
from hivlib.errors import AbsentError, InputError, Problem, Problems, SolveError, unknown_name
from hivlib.language import Message, domains, message, reason_of, verbatim
from hivlib.view import ledger_text
from hivlib.view.two_sides import differences

VERDICTS = ("reproduced", "differs", "reconstructed", "unreadable", "undecided")
SEVERITIES = ("conclusion", "result", "typing")  # gravest first


@runtime_checkable
class Check(Protocol):
    """Anything that sets a printed side beside ours, as `Number`, `Formula` and `Statement` do."""

    @property
    def printed(self) -> Any: ...

    @property
    def kind(self) -> str: ...

    def run(self) -> Finding: ...


@dataclass(frozen=True)
class Claim:
    """One thing that a paper prints: `where` it stands, what it is `about`, and its `check`.

    With no check the claim is unreadable. `assumes` states an input that the paper omits and we
    chose. A claim `expected` to differ gives the likely `cause`, the `consequence` for the paper's
    conclusions, its `severity`, and the name of its `finding`, which entries with one cause share.
    `kind` overrides the check's own, as "figure" or "table" does. `basis` is "input" for what we
    only copied. `also` lists other places that this claim stands for.

    `note` is any other remark.

    >>> Claim("p. 3", "R0", hivlib.claims.Number("10.6", model.r0)).expected
    'reproduced'
    """

    where: str
    about: str
    check: Check | None
    expected: str = "reproduced"
    assumes: str = ""
    cause: str = ""
    consequence: str = ""
    kind: str = ""
    note: str = ""
    basis: str = ""
    finding: str = ""
    severity: str = ""
    also: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.expected not in VERDICTS:
            raise unknown_name(self.expected, VERDICTS, "verdict")
        if self.severity and self.severity not in SEVERITIES:
            raise unknown_name(self.severity, SEVERITIES, "severity")
        if self.basis not in ("", "input"):
            raise InputError('basis can only be "input": the check decides any other')


@dataclass(frozen=True)
class Entry:
    """A claim with its computed verdict. `id` is unique in the book, and is the claim's anchor.

    `basis` says what the verdict rests on: "proved", "computed", "sampled" or "input".
    `differences` holds only the pieces that differ, and `aliases` the anchors of merged entries.
    If a claim holds without a proof, `unproved` is "sampled", or "computed" for a theorem that is
    proved only at the file's values.
    """

    id: str
    paper: str
    where: str
    about: str
    kind: str
    verdict: str
    expected: str
    printed: str
    computed: str
    tolerance: str
    evidence: str
    assumes: str
    cause: str
    consequence: str
    printed_latex: str
    computed_latex: str
    basis: str = ""
    finding: str = ""
    severity: str = ""
    note: str = ""
    differences: tuple[Difference, ...] = ()
    aliases: tuple[str, ...] = ()
    unproved: str = ""

    def details(self) -> dict[str, str]:
        """The fields that have something to say, under the headings a reader sees."""
        return ledger_text.details(self)


class Ledger(tuple[Entry, ...]):
    """Entries in the order of the paper. It shows itself in a notebook."""

    is_whole: bool = True  # only a whole ledger carries anchors, so a page has each once
    problems: tuple[Problem, ...] = ()  # of the claims that have no entry; only the command has any

    @property
    def surprises(self) -> "Ledger":
        """The entries whose verdict is not the expected one."""
        return _part(entry for entry in self if entry.verdict != entry.expected)

    @property
    def unproved(self) -> "Ledger":
        """The entries that hold as far as we tried, and are not proved."""
        return _part(entry for entry in self if entry.unproved)

    def only(self, verdict: str) -> "Ledger":
        """The entries with one verdict."""
        if verdict not in VERDICTS:
            raise unknown_name(verdict, VERDICTS, "verdict")
        return _part(entry for entry in self if entry.verdict == verdict)

    def at(self, *places: str) -> "Ledger":
        """The entries whose `where` is one of `places`."""
        for place in places:
            if not any(entry.where == place for entry in self):
                raise unknown_name(place, (entry.where for entry in self), "place")
        return _part(entry for entry in self if entry.where in places)

    def counts(self) -> dict[str, int]:
        """How many entries have each verdict. Inputs check nothing, and are left out."""
        found = Counter(entry.verdict for entry in self if entry.basis != "input")
        return {verdict: found[verdict] for verdict in VERDICTS}

    def findings(self) -> list["Ledger"]:
        """The differences, grouped by their finding, gravest first."""
        groups: dict[tuple[str, str], list[Entry]] = {}
        for entry in self.only("differs"):
            groups.setdefault((entry.paper, entry.finding or entry.id), []).append(entry)
        order = (*SEVERITIES, "")
        return sorted(map(_part, groups.values()), key=lambda group: order.index(group[0].severity))

    def summary(self) -> str:
        """One line, such as "3 claims: 2 reproduced, 1 differs". Only results are in the total."""
        return ledger_text.summary(self)

    def to_dict(self) -> dict[str, Any]:
        """The ledger as plain data, ready for JSON."""
        problems = {"problems": [x._asdict() for x in self.problems]} if self.problems else {}
        return {"claims": [_as_data(entry) for entry in self], **problems}

    def __repr__(self) -> str:
        return ledger_text.for_terminal(self)

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        from hivlib.view.ledger import ledger_bundle

        return ledger_bundle(self)


def _part(entries: Iterable[Entry]) -> Ledger:
    part = Ledger(entries)
    part.is_whole = False
    return part


def _as_data(value: Any) -> Any:
    """Only lists, tables and plain text. What an entry keeps for `view` is left out."""
    if is_dataclass(value):
        return {x.name: _as_data(getattr(value, x.name)) for x in fields(value) if x.repr}
    return list(map(_as_data, value)) if isinstance(value, tuple) else str(value)


def judge(paper: str, claims: Iterable[Claim]) -> Ledger:
    """Run each claim's check and give its verdict.

    The claims are taken one at a time, so `tqdm(claims)` shows the progress.

    `paper` is the name that starts each anchor of the `claims`.

    >>> claim = hivlib.claims.Claim("p. 3", "R0", hivlib.claims.Number("10.6", model.r0))
    >>> judge("example", [claim])[0].id
    'claim-example-p-3'
    """
    with Problems() as problems:
        return judge_usable(paper, claims, problems)


def judge_usable(paper: str, claims: Iterable[Claim], problems: Problems) -> Ledger:
    """A claim whose check refuses its input has no entry, and is added to `problems`."""
    time_factor()  # a faulty one must not pass for a claim that we cannot decide
    entries, seen = [], Counter[str]()
    for claim in claims:
        anchor = _slug(f"claim {paper} {claim.where}")
        seen[anchor] += 1
        anchor += f"--{seen[anchor]}" if seen[anchor] > 1 else ""
        with problems.at(claim.where):
            entries.append(_entry(paper, claim, anchor))
    return Ledger(entries)


def _entry(paper: str, claim: Claim, anchor: str) -> Entry:
    with time_outs() as reached:
        found, verdict = _outcome(claim)
    late = fact("time_out", reason=reason_of(reached[0])) if reached else ""
    basis = claim.basis or found.basis
    unproved = "sampled" if basis == "sampled" else found.unproved
    # An explanation written for one verdict is void under another.
    is_expected = verdict == claim.expected
    note = claim.note if isinstance(claim.note, Message) else claim.note.strip()
    kind = claim.check.kind if claim.check else "statement"

    def written(text: str) -> str:
        """The book translates what it says about its papers. A user's words stay as they are."""
        is_the_books = f"paper-{paper}" in domains() and not isinstance(text, Message)
        return message(text) if is_the_books else verbatim(text)

    return Entry(
        id=anchor,
        paper=paper,
        where=written(claim.where),
        about=written(claim.about),
        kind=claim.kind or kind_of_place(claim.where) or kind,
        verdict=verdict,
        expected=claim.expected,
        printed=found.printed,
        computed=found.computed,
        tolerance=found.tolerance,
        evidence=found.evidence,
        assumes=written(claim.assumes),
        cause=written(claim.cause) if is_expected else "",
        consequence=written(claim.consequence) if is_expected else "",
        printed_latex=found.printed_latex,
        computed_latex=found.computed_latex,
        basis=basis,
        finding=written(claim.finding) if verdict == "differs" else "",
        severity=claim.severity if verdict == "differs" else "",
        note=joined(written(note), found.reading, late),
        differences=differences(found.pieces),
        aliases=tuple(_slug(f"claim {paper} {place}") for place in claim.also),
        unproved=unproved if found.holds and basis != "input" else "",
    )


def _outcome(claim: Claim) -> tuple[Finding, str]:
    if claim.check is None:
        return Finding(False, "", "", basis=""), "unreadable"
    if not isinstance(claim.check, Check):
        raise InputError("a check is a Number, a Formula or a Statement")
    try:
        found = claim.check.run()
    except AbsentError as absent:
        found = absence(claim.check.printed, absent)
    except SolveError as failure:
        reason = fact("undecided", reason=reason_of(failure))
        return Finding(False, as_text(claim.check.printed), "", reason, basis=""), "undecided"
    if not found.holds:
        return found, "differs"
    return found, "reconstructed" if claim.assumes else "reproduced"


def _slug(text: str) -> str:
    return "-".join(re.findall(r"[^\W_]+", text.lower().replace("*", " star ")))
