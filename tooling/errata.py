"""The errata page: one item for each finding, gravest first."""

import html
import re
from urllib.parse import urlencode

from hivlib.claims import Entry, Ledger
from hivlib.claims.comparison import is_in_words
from hivlib.claims.facts import states
from hivlib.language import chosen, deferred, local, message, tr
from hivlib.view.ledger import STYLE, as_html, as_markdown, details_in_print, sides_html
from tooling.passages import heading

# For each severity: the heading of its section, and its column in the table.
SEVERITIES = {
    "conclusion": (message("Findings that change a conclusion"), message("Conclusion")),
    "result": (message("Errors that do not change a conclusion"), message("Step or result")),
    "typing": (message("Typing errors"), message("Typing")),
}


def headline(ledger: Ledger) -> str:
    """The findings counted by severity. One cause counts once, however many entries it touches."""
    severities = [finding[0].severity for finding in ledger.findings()]
    grave, result, typing = (severities.count(severity) for severity in SEVERITIES)
    return tr(
        "We report **{count} findings**. Of these, {grave} change a conclusion, "
        "{result} are errors in a formula or gaps in a proof that change no conclusion, and "
        "{typing} are typing errors.",
        count=len(severities),
        grave=grave,
        result=result,
        typing=typing,
    )


def errata(ledgers: dict[str, Ledger], repository: str = "") -> str:
    """The page as MyST: a table by paper, and then the items by severity."""
    whole = Ledger(entry for ledger in ledgers.values() for entry in ledger)
    columns = [local(column) for _, column in SEVERITIES.values()]
    rows = [f"| {tr('Paper')} | {' | '.join(columns)} |", "|---|---|---|---|"]
    numbers = {finding[0].id: n for n, finding in enumerate(whole.findings(), start=1)}
    for key, ledger in ledgers.items():
        cells = [
            ", ".join(
                f"{{ref}}`no.\N{NO-BREAK SPACE}{numbers[finding[0].id]} <{_label(finding)}>`"
                for finding in ledger.findings()
                if finding[0].severity == severity
            )
            for severity in SEVERITIES
        ]
        rows.append(f"| {{cite:t}}`{key}` | {' | '.join(cell or tr('none') for cell in cells)} |")
    parts = [headline(whole), "\n".join(rows), for_web(STYLE)]
    for severity, (title, _) in SEVERITIES.items():
        parts.append(f"## {heading(title, local(title))}")
        for finding in whole.findings():
            if finding[0].severity == severity:
                parts += _item(finding, numbers[finding[0].id], repository)
    return "\n\n".join(parts)


def _label(finding: Ledger) -> str:
    return re.sub("^claim", "finding", finding[0].id)


def _item(finding: Ledger, number: int, repository: str) -> list[str]:
    first, *others = finding
    more = "".join(_sides(entry) for entry in others)
    if others:
        places = "; ".join(local(entry.where) for entry in others)
        summary = tr("It also affects: {places}", places=as_html(places))
        more = f"<details><summary>{summary}</summary>{more}</details>"
    in_print = [
        f"*{side}:* {text}."
        for side, text in details_in_print(first).items()
        if side in ("Printed", "Computed")
    ]
    places = as_markdown("; ".join(entry.where for entry in finding))

    def title() -> str:
        return f"{number}. {as_markdown(first.finding)}"

    return [
        f"({_label(finding)})=\n### {heading(deferred(title), title())}",
        f"{{cite:t}}`{first.paper}`. {as_markdown(first.cause)}",
        for_web(f'<div class="hivlib-ledger">{_sides(first)}{more}</div>'),
        f"`````{{only}} latex\n*Places:* {places}. {' '.join(in_print)}\n`````",
        tr("**Effect.** {effect}", effect=as_markdown(first.consequence)),
        for_web(_actions(finding, repository)),
    ]


def _actions(finding: Ledger, repository: str) -> str:
    first = finding[0]
    file, address = f"{first.paper}.toml", "#contest"
    if repository:
        title = tr("Contested finding: {finding}", finding=first.finding)
        body = f"Finding: {_label(finding)}\nEntry: {first.id}\n\n"
        body += tr("What the paper prints or means:") + "\n"
        address = f"{_new_issue(repository)}?{urlencode({'title': title, 'body': body})}"
    return tr(
        '<p>To check this again, download <a href="../downloads/{file}" download>{file}</a> and '
        "run <code>{command}</code>. If you disagree, please "
        '<a href="{address}">contest this finding</a>.</p>',
        file=file,
        command=f"hivlib verify {file}" + ("" if chosen() == "en" else f" --lang {chosen()}"),
        address=html.escape(address),
    )


def _new_issue(repository: str) -> str:
    return f"{repository.rstrip('/').removesuffix('.git')}/issues/new"


def how_to_contest(repository: str) -> str:
    """The last step, which depends on whether the book has a public address."""
    if repository:
        return tr(
            'Follow the link "contest this finding", which opens a '
            "[new issue]({address}) that names the finding.",
            address=_new_issue(repository),
        )
    return tr(
        "This copy of the book has no address for comments. Write to the person or the site that "
        "gave it to you, and give the link to the entry."
    )


def _sides(entry: Entry) -> str:
    link = f'<a href="{entry.paper}.html#{entry.id}">{html.escape(local(entry.where))}</a>'
    # Words alone do not show why; a formula or a number does.
    needs_evidence = is_in_words(entry.tolerance) or states(entry.evidence, "counterexample")
    evidence = f"<p>{as_html(entry.evidence)}</p>" if needs_evidence and entry.evidence else ""
    return f"<p>{link}: {as_html(entry.about).rstrip('.')}.</p>{sides_html(entry)}{evidence}"


def for_web(markup: str) -> str:
    return f"`````{{raw}} html\n{markup}\n`````"
