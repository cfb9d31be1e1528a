"""Claims, their verdicts, and the ledger that lists them."""

import re
import textwrap
from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

from hivlib.claims.comparison import Finding, Statement, as_text
from hivlib.claims.formulas import Formula
from hivlib.claims.numbers import Number
from hivlib.errors import AbsentError, InputError, located, unknown_name

__all__ = ["Claim", "Entry", "Ledger", "judge"]

VERDICTS = ("reproduced", "differs", "reconstructed", "unreadable")


@dataclass(frozen=True)
class Claim:
    """One thing that a paper prints: `where` it stands, what it is `about`, and its `check`.

    With no check the claim is unreadable. `assumes` states an input that the paper omits and we
    chose. A claim `expected` to differ gives the likely `cause`, and the `consequence` for the
    paper's conclusions. `kind` overrides the check's own, as "figure" or "table" does.
    """

    where: str
    about: str
    check: Number | Formula | Statement | None
    expected: str = "reproduced"
    assumes: str = ""
    cause: str = ""
    consequence: str = ""
    kind: str = ""

    def __post_init__(self) -> None:
        if self.expected not in VERDICTS:
            raise unknown_name(self.expected, VERDICTS, "verdict")


@dataclass(frozen=True)
class Entry:
    """A claim with its computed verdict. `id` is unique in the book, and is the claim's anchor."""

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

    def details(self) -> dict[str, str]:
        """The fields that have something to say, under the headings a reader sees."""
        fields = {
            "Printed": self.printed,
            "Computed": self.computed,
            "Evidence": self.evidence[:1].upper() + self.evidence[1:]
            if self.evidence.startswith(("ours ", "printed "))
            else self.evidence,
            "Our choice": self.assumes,
            "Likely cause": self.cause,
            "Consequence": self.consequence,
        }
        return {heading: text for heading, text in fields.items() if text}


class Ledger(tuple[Entry, ...]):
    """Entries in the order of the paper. It shows itself in a notebook."""

    is_whole: bool = True  # only a whole ledger carries anchors, so a page has each once

    @property
    def surprises(self) -> "Ledger":
        """The entries whose verdict is not the expected one."""
        return _part(entry for entry in self if entry.verdict != entry.expected)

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
        """How many entries have each verdict."""
        found = Counter(entry.verdict for entry in self)
        return {verdict: found[verdict] for verdict in VERDICTS}

    def summary(self) -> str:
        """One line, such as "3 claims: 2 reproduced, 1 differs"."""
        parts = ", ".join(f"{count} {verdict}" for verdict, count in self.counts().items() if count)
        return f"{len(self)} claim{'s' * (len(self) != 1)}{': ' * bool(self)}{parts}"

    def to_dict(self) -> dict[str, Any]:
        """The ledger as plain data, ready for JSON."""
        return {"claims": [asdict(entry) for entry in self]}

    def __repr__(self) -> str:
        lines = []
        for position, entry in enumerate(self):
            if position == 0 or entry.paper != self[position - 1].paper:
                lines.append("\n" * bool(position) + entry.paper)
            surprise = f"  ** expected {entry.expected} **" * (entry.verdict != entry.expected)
            lines.append(f"  {entry.verdict:<14}{entry.where}: {entry.about}{surprise}")
            if entry.verdict == "differs":
                lines += [
                    textwrap.fill(
                        f"{heading}: {text}",
                        100,
                        initial_indent=" " * 16,
                        subsequent_indent=" " * 18,
                    )
                    for heading, text in entry.details().items()
                ]
        return "\n".join([*lines, self.summary()])

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        from hivlib.view.ledger import ledger_bundle

        return ledger_bundle(self)


def _part(entries: Iterable[Entry]) -> Ledger:
    part = Ledger(entries)
    part.is_whole = False
    return part


def judge(paper: str, claims: Iterable[Claim]) -> Ledger:
    """Run each claim's check and give its verdict."""
    entries, seen = [], Counter[str]()
    for claim in claims:
        with located(claim.where):
            finding, verdict = _outcome(claim)
        anchor = _slug(f"claim {paper} {claim.where}")
        seen[anchor] += 1
        entries.append(
            Entry(
                id=anchor if seen[anchor] == 1 else f"{anchor}--{seen[anchor]}",
                paper=paper,
                where=claim.where,
                about=claim.about,
                kind=claim.kind or _kind(claim),
                verdict=verdict,
                expected=claim.expected,
                assumes=claim.assumes,
                # An explanation written for a difference is void if there is none.
                cause=claim.cause * (verdict == claim.expected),
                consequence=claim.consequence * (verdict == claim.expected),
                **{key: value for key, value in vars(finding).items() if key != "holds"},
            )
        )
    return Ledger(entries)


def _outcome(claim: Claim) -> tuple[Finding, str]:
    if claim.check is None:
        return Finding(False, "", ""), "unreadable"
    if not isinstance(claim.check, Number | Formula | Statement):
        raise InputError("a check is a Number, a Formula or a Statement")
    try:
        finding = claim.check.run()
    except AbsentError as absent:
        finding = Finding(False, as_text(claim.check.printed), str(absent))
    if not finding.holds:
        return finding, "differs"
    return finding, "reconstructed" if claim.assumes else "reproduced"


def _kind(claim: Claim) -> str:
    numbered = {"eq.": "equation", "Figure": "figure", "Table": "table", "Theorem": "theorem"}
    otherwise = claim.check.kind if claim.check else "statement"
    return numbered.get(claim.where.partition(" ")[0], otherwise)


def _slug(text: str) -> str:
    return "-".join(re.findall(r"[^\W_]+", text.lower().replace("*", " star ")))
