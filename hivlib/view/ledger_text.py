"""A ledger as plain text: its totals, the details of an entry, and the lines for a terminal."""

import textwrap
from typing import TYPE_CHECKING

from hivlib.language import all_of, deferred, join, local, message, tr

if TYPE_CHECKING:
    from hivlib.claims.ledger import Entry, Ledger

UNPROVED = {
    "sampled": message("It agrees at the values that we tried. That is not a proof."),
    "computed": message(
        "It is proved at the file's values only. It is not proved for all parameters."
    ),
}


def details(entry: "Entry") -> dict[str, str]:
    fields = {
        message("Printed"): _differing(entry, "printed") or entry.printed,
        message("Computed"): _differing(entry, "computed") or entry.computed,
        message("Evidence"): entry.evidence,
        message("Not proved"): UNPROVED.get(entry.unproved, ""),
        message("Our choice"): entry.assumes,
        message("Note"): entry.note,
        message("Likely cause"): entry.cause,
        message("Consequence"): entry.consequence,
    }
    return {heading: text for heading, text in fields.items() if text}


def _differing(entry: "Entry", side: str) -> str:
    return join("\n", (deferred(_headed, x.label, getattr(x, side)) for x in entry.differences))


def _headed(heading: str, text: str) -> str:
    """A text of several lines, such as a matrix, starts below its heading."""
    heading, text = local(heading), local(text)
    joint = ":\n" if "\n" in text else ": "
    return heading + joint + text if heading else text


def summary(ledger: "Ledger") -> str:
    counts = ledger.counts()
    inputs, unreadable = len(ledger) - sum(counts.values()), counts.pop("unreadable")
    total = sum(counts.values())
    line = tr("1 claim") if total == 1 else tr("{count} claims", count=total)
    if total:
        line += ": " + ", ".join(f"{n} {tr(verdict)}" for verdict, n in counts.items() if n)
    others = [f"{unreadable} {tr('unreadable')}"] if unreadable else []
    if inputs:
        others.append(tr("1 input") if inputs == 1 else tr("{count} inputs", count=inputs))
    if others:
        line = tr("{totals} (besides {others})", totals=line, others=all_of(others))
    if (unproved := len(ledger.unproved)) == 1:
        line += ". " + tr("Of those that hold, 1 is not proved")
    elif unproved:
        line += ". " + tr("Of those that hold, {count} are not proved", count=unproved)
    return line


def for_terminal(ledger: "Ledger") -> str:
    lines: list[str] = []
    width = max([14, *(len(tr(entry.verdict)) + 1 for entry in ledger)])
    for position, entry in enumerate(ledger):
        if position == 0 or entry.paper != ledger[position - 1].paper:
            lines.append(f"\n{entry.paper}" if lines else entry.paper)
        lines += _lines(entry, width)
    return "\n".join([*lines, summary(ledger)])


def _lines(entry: "Entry", width: int) -> list[str]:
    """An entry in the terminal. It shows its details where the verdict alone could mislead."""
    first = f"  {tr(entry.verdict):<{width}}{local(entry.where)}: {local(entry.about)}"
    if entry.basis in ("sampled", "input"):
        first += f" ({tr(entry.basis)})"
    if entry.unproved:
        first += f"  ** {tr('not proved')} **"
    if entry.verdict != entry.expected:
        first += f"  ** {tr('expected {verdict}', verdict=tr(entry.expected))} **"
    details = entry.details()
    if entry.verdict not in ("differs", "undecided"):
        details = {x: details[x] for x in ("Not proved", "Our choice", "Note") if x in details}
    lines, deeper = [first], " " * (width + 4)
    for heading, text in details.items():
        for number, line in enumerate(_headed(heading, text).split("\n")):
            indent = deeper if number else deeper[2:]
            lines += textwrap.wrap(line, 100, initial_indent=indent, subsequent_indent=deeper)
    return lines
