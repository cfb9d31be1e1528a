"""A ledger on a page: one line a claim, which opens to show both sides."""

import html

from hivlib.claims.comparison import is_in_words
from hivlib.claims.differences import Difference, Piece, is_in_matrix
from hivlib.claims.facts import Fact
from hivlib.claims.ledger import Entry, Ledger
from hivlib.language import deferred, local, message, tr
from hivlib.model.printing import with_greek
from hivlib.view.display import markdown_literal, math_html
from hivlib.view.sentences import sentence
from hivlib.view.two_sides import SIDES, label_of, on_one_line, side_of, without_colour

LONGEST_REPEAT = 300  # characters of LaTeX; a longer formula of ours that agrees is not shown
WIDEST_ROW = 150  # characters of LaTeX in one row of a printed matrix

# Each verdict has a mark as well as a colour, and carries its own background for dark pages.
_BADGES = {
    "reproduced": ("✓", "#d7f0e6", "#004d38"),
    "differs": ("✗", "#fbe0d0", "#7a2e00"),
    "reconstructed": ("≈", "#d9ecf8", "#003f66"),
    "undecided": ("…", "#f5ecc8", "#4d3d00"),
    "unreadable": ("?", "#e6e6e6", "#333333"),
    "input": ("=", "#e6e6e6", "#333333"),
}
_BASES = {
    "proved": message("It is settled for all the values that the claim covers."),
    "computed": message("It is computed at the paper's values."),
    "input": message("This is an input that we copied. It checks nothing, and counts in no total."),
}
STYLE = """<style>
.hivlib-ledger details{border-top:1px solid #8886;padding:.35em 0;margin:0;scroll-margin-top:5em}
.hivlib-ledger details:target{outline:2px solid #0072b2;outline-offset:2px}
.hivlib-ledger summary{cursor:pointer;overflow-wrap:anywhere;margin:0;display:list-item}
.hivlib-ledger .verdict{display:inline-block;min-width:9.2em;padding:0 .4em;border-radius:.3em;
font-size:.82em;white-space:nowrap}
.hivlib-ledger dl{display:grid;grid-template-columns:8.2em minmax(0,1fr);gap:.3em .6em;
margin:.5em 0 .4em 1em;font-size:.92em}
.hivlib-ledger dt,.hivlib-ledger dd{margin:0!important;width:auto!important;float:none!important;
overflow-wrap:anywhere}
.hivlib-ledger dt{font-weight:600}.hivlib-ledger dd p{margin:0 0 .4em}
.hivlib-ledger .formula{overflow-x:auto;overflow-y:hidden;padding:.2em 0}
.hivlib-ledger .sides{display:flex;flex-wrap:wrap;gap:.4em;margin:.5em 0}
.hivlib-ledger .sides>div{flex:1 1 45%;max-width:100%;
border:1px solid #8886;border-radius:.3em;padding:.3em .6em;overflow-wrap:anywhere}
.hivlib-ledger .sides small{display:block}
@media(max-width:600px){.hivlib-ledger dl{grid-template-columns:minmax(0,1fr);margin-left:0}
.hivlib-ledger .sides>div{flex-basis:auto}}
</style>"""


def ledger_html(ledger: Ledger, *, open_differences: bool = False) -> str:
    """An HTML fragment. An excerpt of a ledger is unfolded."""
    advice = tr("Open a line to see both sides.")
    rows = [f"<p>{ledger.summary()}. {advice}</p>"] if ledger.is_whole else []
    for entry in ledger:
        is_open = not ledger.is_whole or (open_differences and entry.verdict == "differs")
        rows.append(_row(entry, ledger.is_whole, is_open, by_entry=open_differences))
    return f'<div class="hivlib-ledger mathjax_ignore">{STYLE}{"".join(rows)}</div>'


def as_html(text: str) -> str:
    return html.escape(with_greek(local(text)))


def sides_html(entry: Entry, by_entry: bool = False) -> str:
    """Each piece that differs, with the printed form beside the corrected one.

    `by_entry` takes a matrix apart, for a page that cannot say when a formula is cut off.
    """
    is_quoted = not is_in_words(entry.tolerance)
    says = tr("The paper prints") if is_quoted else tr("The paper says, in our words")
    boxes = []
    for piece in (
        x for whole in entry.differences for x in (_entries(whole) if by_entry else [whole])
    ):
        label = f": {as_html(piece.label)}" if piece.label else ""
        printed = _side(piece.printed, piece.printed_latex)
        computed = _side(piece.computed, piece.computed_latex)
        boxes.append(
            f'<div class="sides"><div><small>{says}{label}</small>{printed}</div>'
            f"<div><small>{tr('We find')}{label}</small>{computed}</div></div>"
        )
    return "".join(boxes)


def _entries(whole: Difference) -> list[Difference]:
    wrong = [x for x in whole.pieces if not x.holds and is_in_matrix(x.path)]

    def alone(piece: Piece) -> Difference:
        printed, computed, *formulas = (deferred(side_of, piece, side) for side in SIDES)
        return Difference(
            deferred(label_of, piece.path), printed, computed, formulas[0], formulas[1]
        )

    return list(map(alone, wrong)) or [whole]


def _evidence(text: str) -> str:
    """The evidence for each of several pieces has a line of its own."""
    parts = getattr(text, "parts", ())
    if sum(isinstance(x, Fact) and x.name == "labelled" for x in parts) < 2:
        return as_html(text)
    lines = (deferred(sentence, *x) if isinstance(x, Fact) else x for x in parts)
    return "".join(f"<p>{as_html(line)}</p>" for line in lines)


def _side(text: str, formula: str) -> str:
    """One side of a claim: its formula if it has one, or else its text."""
    if not formula:
        return f"<strong><u>{as_html(text)}</u></strong>"
    typeset = math_html(rf"\displaystyle {local(formula)}")
    return f'<div class="formula" tabindex="0">{typeset}</div>'


def _row(entry: Entry, is_anchored: bool, is_open: bool, by_entry: bool) -> str:
    cells = {heading: _evidence(text) for heading, text in entry.details().items()}
    if entry.differences:
        del cells["Printed"], cells["Computed"]
    elif entry.printed_latex:
        cells["Printed"] = _side(entry.printed, entry.printed_latex)
        cells["Computed"] = _side(entry.computed, entry.computed_latex)
        if entry.computed_latex == entry.printed_latex:
            cells["Computed"] = tr("We find the same.")
        elif len(entry.computed_latex) > LONGEST_REPEAT:
            cells["Computed"] = tr("We find the same, written in another way.")
    if entry.tolerance and entry.verdict != "differs":
        cells[message("Agreement")] = html.escape(local(entry.tolerance))
    if entry.basis in _BASES and entry.verdict != "differs" and not entry.unproved:
        cells[message("Basis")] = local(_BASES[entry.basis])

    attributes, aliases = " open" if is_open else "", ""
    if is_anchored:
        anchor = html.escape(entry.id)
        attributes = f' id="{anchor}"{attributes}'
        cells[message("Link")] = f'<a href="#{anchor}">#{anchor}</a>'
        aliases = "".join(f'<span id="{html.escape(alias)}"></span>' for alias in entry.aliases)
    word = "input" if entry.basis == "input" and entry.verdict != "differs" else entry.verdict
    mark, background, colour = _BADGES[word]
    remark = f" ({tr('sampled')})" if entry.basis == "sampled" else ""
    remark += f" <strong>({tr('not proved')})</strong>" if entry.unproved else ""
    if entry.verdict != entry.expected:
        remark += f" <em>({tr('expected {verdict}', verdict=tr(entry.expected))})</em>"
    where = html.escape(local(entry.where))
    listed = "".join(f"<dt>{local(heading)}</dt><dd>{cell}</dd>" for heading, cell in cells.items())
    return (
        f"<details{attributes}><summary>{aliases}"
        f'<span class="verdict" style="background:{background};color:{colour}">'
        f'<span aria-hidden="true">{mark}</span> {tr(word)}</span> '
        f"<strong>{where}</strong>: {as_html(entry.about)}{remark}</summary>"
        f"{sides_html(entry, by_entry)}"
        f"<dl>{listed}</dl></details>"
    )


def as_markdown(text: str) -> str:
    return markdown_literal(" ".join(with_greek(local(text)).split()))


def details_in_print(entry: Entry) -> dict[str, str]:
    """The details as Markdown, each on one line."""
    details = {heading: as_markdown(text).rstrip(".") for heading, text in entry.details().items()}
    for heading, side in (("Printed", "printed"), ("Computed", "computed")):
        if entry.differences:
            details[heading] = "; ".join(_in_print(x, side) for x in entry.differences)
    return details


def _in_print(difference: Difference, side: str) -> str:
    """A matrix is set as mathematics, and entry by entry if it could be wider than the page."""
    if not any(is_in_matrix(piece.path) for piece in difference.pieces):
        return as_markdown(deferred(on_one_line, difference, side)).rstrip(".")
    is_narrow = max(map(len, getattr(difference, f"{side}_latex").split(r"\\"))) < WIDEST_ROW
    shown = [difference] if is_narrow else _entries(difference)
    formulas = ((x.label, without_colour(local(getattr(x, f"{side}_latex")))) for x in shown)
    return "; ".join(f"{as_markdown(x)}: ${y}$" if x else f"${y}$" for x, y in formulas)


def ledger_bundle(ledger: Ledger) -> dict[str, str]:
    """Text for nbval, HTML for the page and Markdown for print."""
    lines = []
    for entry in ledger:
        word = tr(entry.verdict)
        if entry.basis in ("input", "sampled"):
            word += f" ({tr(entry.basis)})"
        lines.append(
            f"- **{as_markdown(entry.where)}**, *{word}*: {as_markdown(entry.about).rstrip('.')}."
        )
        for heading, text in details_in_print(entry).items():
            if entry.verdict != "reproduced" or heading in ("Not proved", "Note"):
                lines.append(f"  *{local(heading)}:* {text}.")
    printed = "\n".join(lines)
    return {"text/plain": repr(ledger), "text/html": ledger_html(ledger), "text/markdown": printed}
