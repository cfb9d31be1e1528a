"""A ledger as plain text: its totals, the details of an entry, and the lines for a terminal."""

import textwrap
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hivlib.claims.ledger import Entry, Ledger

UNPROVED = {
    "sampled": "It agrees at the values that we tried. That is not a proof.",
    "computed": "It is proved at the file's values only. It is not proved for all parameters.",
}


def details(entry: "Entry") -> dict[str, str]:
    fields = {
        "Printed": _differing(entry, "printed") or entry.printed,
        "Computed": _differing(entry, "computed") or entry.computed,
        "Evidence": entry.evidence,
        "Not proved": UNPROVED.get(entry.unproved, ""),
        "Our choice": entry.assumes,
        "Note": entry.note,
        "Likely cause": entry.cause,
        "Consequence": entry.consequence,
    }
    return {heading: text for heading, text in fields.items() if text}


def _differing(entry: "Entry", side: str) -> str:
    return "\n".join(_headed(x.label, getattr(x, side)) for x in entry.differences)


def _headed(heading: str, text: str) -> str:
    """A text of several lines, such as a matrix, starts below its heading."""
    joint = ":\n" if "\n" in text else ": "
    return heading + joint + text if heading else text


def summary(ledger: "Ledger") -> str:
    counts = ledger.counts()
    inputs, unreadable = len(ledger) - sum(counts.values()), counts.pop("unreadable")
    line = counted(sum(counts.values()), "claim")
    if any(counts.values()):
        line += ": " + ", ".join(f"{n} {verdict}" for verdict, n in counts.items() if n)
    others = [f"{unreadable} unreadable"] if unreadable else []
    if inputs:
        others.append(counted(inputs, "input"))
    line += f" (besides {' and '.join(others)})" if others else ""
    if unproved := len(ledger.unproved):
        line += f". Of those that hold, {unproved} {'is' if unproved == 1 else 'are'} not proved"
    return line


def for_terminal(ledger: "Ledger") -> str:
    lines: list[str] = []
    for position, entry in enumerate(ledger):
        if position == 0 or entry.paper != ledger[position - 1].paper:
            lines.append(f"\n{entry.paper}" if lines else entry.paper)
        lines += _lines(entry)
    return "\n".join([*lines, summary(ledger)])


def counted(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number} {noun}s"


def _lines(entry: "Entry") -> list[str]:
    """An entry in the terminal. It shows its details where the verdict alone could mislead."""
    first = f"  {entry.verdict:<14}{entry.where}: {entry.about}"
    if entry.basis in ("sampled", "input"):
        first += f" ({entry.basis})"
    if entry.unproved:
        first += "  ** not proved **"
    if entry.verdict != entry.expected:
        first += f"  ** expected {entry.expected} **"
    details = entry.details()
    if entry.verdict not in ("differs", "undecided"):
        details = {x: details[x] for x in ("Not proved", "Our choice", "Note") if x in details}
    lines = [first]
    for heading, text in details.items():
        for number, line in enumerate(_headed(heading, text).split("\n")):
            indent = " " * (18 if number else 16)
            lines += textwrap.wrap(line, 100, initial_indent=indent, subsequent_indent=" " * 18)
    return lines
