"""One HTML file with a model's equations, diagram, verdicts and explorer. It needs no network."""

import html
import re
from collections.abc import Callable
from string import Template

from latex2mathml.converter import convert

from hivlib import __version__
from hivlib.claims import Ledger
from hivlib.errors import HivlibError
from hivlib.io.toml import to_toml
from hivlib.language import chosen, local, local_formula, local_numbers, message, reason_of, tr
from hivlib.model import Model
from hivlib.model.printing import latex
from hivlib.view.diagram import diagram
from hivlib.view.display import math_html, page_source
from hivlib.view.explorer import explore
from hivlib.view.labels import symbols
from hivlib.view.ledger import ledger_html

_PAGE = Template("""<!DOCTYPE html>
<html lang="$language"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="generator" content="hivlib $version"><link rel="icon" href="data:,">
<title>$title</title><style>$style</style></head><body><main><h1>$title</h1><p>$description</p>$sections
<p>$footer</p>
</main></body></html>
""")
# What MathJax would typeset. A user's text is escaped, so it cannot match.
_MARKED = re.compile(r'<span class="math mathjax_process">\\\((.*?)\\\)</span>', re.DOTALL)


def report_html(model: Model, ledger: Ledger) -> str:
    """The whole page, for a model and its ledger from `hivlib.verify`.

    `ledger` holds the verdicts on `model`.

    >>> model = model.replace(claims=[{"quantity": "R0", "printed": "10.6"}])
    >>> "1 reproduced" in report_html(model, hivlib.verify(model))
    True
    """
    return _page(model, _parts(model, ledger, to_toml(model)))


def short_report_html(model: Model, ledger: Ledger, text: str) -> str:
    """For a file with a delay or a fractional order. It shows no run and no stability."""
    parts = _parts(model, ledger, text)
    return _page(model, {title: parts[title] for title in ("Verdicts", "Symbols", "Model file")})


def _parts(model: Model, ledger: Ledger, text: str) -> dict[str, Callable[[], str]]:
    source = f'<pre class="scrolls" tabindex="0">{html.escape(text)}</pre>'
    summary = tr("The input, as TOML")
    return {
        message("Verdicts"): lambda: _problems(ledger) + ledger_html(ledger, open_differences=True),
        message("Equations"): lambda: _formula(model.latex()),
        message("Flow diagram"): lambda: diagram(model).html(),
        message("Symbols"): lambda: symbols(model).html(),
        message("Reproduction number"): lambda: (
            local_numbers(f"<p>R₀ = {model.r0():.6g}</p>")
            + _or_reason(lambda: _formula(f"R_0 = {latex(model.r0_formula())}"))
        ),
        message("Equilibria"): lambda: _scrolling(model.equilibria()._repr_html_()),
        message("Explore"): lambda: explore(model).html(),
        message("Model file"): lambda: f"<details><summary>{summary}</summary>{source}</details>",
    }


def _page(model: Model, parts: dict[str, Callable[[], str]]) -> str:
    sections = "".join(
        f"<h2>{local(title)}</h2>{_or_reason(part)}" for title, part in parts.items()
    )
    return _PAGE.substitute(
        title=html.escape(local(model.name)),
        description=html.escape(local(model.description)),
        language=chosen(),
        version=__version__,
        footer=tr(
            "Made by hivlib {version}. "
            "A verdict compares what was transcribed with what the model gives.",
            version=__version__,
        ),
        style=page_source("report.css"),
        sections=_MARKED.sub(_mathml, sections),
    )


def _problems(ledger: Ledger) -> str:
    """A report that leaves claims out must not pass for a whole one."""
    items = "".join(f"<li>{html.escape(str(problem))}</li>" for problem in ledger.problems)
    warning = tr(
        "This report is not complete. These claims could not be read, and have no verdict."
    )
    return items and f"<p><strong>{warning}</strong></p><ul>{items}</ul>"


def _or_reason(part: Callable[[], str]) -> str:
    """A model with no R0, or too large to draw, still gets the rest of its report."""
    try:
        return part()
    except HivlibError as reason:
        return f"<p>{html.escape(tr('Not shown: {reason}.', reason=reason_of(reason)))}</p>"


def _mathml(marked: re.Match[str]) -> str:
    """Browsers typeset MathML themselves, which spares the report a megabyte of script."""
    formula = html.unescape(marked[1])
    formula = formula.replace(r"\begin{aligned}", r"\begin{array}{rl}").replace("[4pt]", "")
    formula = formula.replace(r"\end{aligned}", r"\end{array}").replace(r"\frac", r"\dfrac")
    return convert(formula)


def _formula(formula: str) -> str:
    return _scrolling(math_html(local_formula(formula)))


def _scrolling(fragment: str) -> str:
    return f'<div class="scrolls" tabindex="0">{fragment}</div>'
