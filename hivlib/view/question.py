"""A question that marks itself on a page, with no kernel, and prints as a plain question."""

import html
from collections.abc import Sequence

from hivlib.errors import InputError, quoted
from hivlib.language import chosen, local_numbers, tr
from hivlib.model.checks import finite_number
from hivlib.view.display import as_html, as_markdown, emit, page_source
from hivlib.view.scripts import with_language


def question(
    text: str,
    answer: float | str,
    *,
    hint: str,
    choices: Sequence[str] = (),
    tolerance: float = 0.01,
) -> None:
    """Show a question whose `answer` is one of `choices`, or a number if there are no choices.

    A wrong answer gets the `hint`. A typed number may differ from the answer by the fraction
    `tolerance`. All the texts are plain text, with formulas between dollar signs.

    `text` is the question.

    >>> question("What is $1/0.125$?", 8, hint="Multiply both parts by 8.")
    Question: What is $1/0.125$?
    Answer: 8
    """
    if choices:
        if not isinstance(answer, str) or list(choices).count(answer) != 1:
            raise InputError(f"the answer {quoted(answer)} must be exactly one of the choices")
        right, margin, shown = float(choices.index(answer)), 0.0, answer
        fields = "".join(
            f'<label><input type="radio" name="reply" value="{place}">'
            f"<span>{as_html(choice)}</span></label>"
            for place, choice in enumerate(choices)
        )
    else:
        right = finite_number(answer, "the answer to a question without choices")
        if not 0 <= finite_number(tolerance, "tolerance") < 1:
            raise InputError("tolerance is a fraction of the answer, from 0 to less than 1")
        margin, shown = tolerance * abs(right), local_numbers(f"{float(f'{right:.4g}'):.12g}")
        within = tr("Your answer, to within {percent:g}%", percent=100 * tolerance)
        label = html.escape(within if margin else tr("Your answer"))
        fields = f'<label class="hq-typed">{label} <input name="reply"></label>'
    title, button, reveal = tr("Question."), tr("Check"), tr("Show the answer")
    script = with_language(f"{page_source('typed.js')}\n{page_source('question.js')}")
    page = (
        f"<style>{page_source('question.css')}</style>"
        f'<form class="hivlib-question mathjax_ignore" data-answer="{right}" data-margin="{margin}"'
        f' data-language="{chosen()}" autocomplete="off">'
        f"<fieldset><legend><strong>{as_html(title)}</strong> {as_html(text)}</legend>"
        f'{fields}<button hidden>{as_html(button)}</button></fieldset><p role="status"></p>'
        f'<p class="hq-hint" hidden>{as_html(tr("Hint: {hint}", hint=hint))}</p>'
        f"<details><summary>{as_html(reveal)}</summary>{as_html(shown)}</details></form>"
        f"<script>(()=>{{{script}}})()</script>"
    )
    listed = "".join(f"\n- {as_markdown(choice)}" for choice in choices)
    printed = f"**{title}** {as_markdown(text)}\n{listed}"
    asked = tr("Question: {text}", text=" ".join(text.split()))
    plain = f"{asked}\n{tr('Answer: {answer}', answer=shown)}"
    emit({"text/plain": plain, "text/html": page, "text/markdown": printed})
