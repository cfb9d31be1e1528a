"""The chosen language, and a message's translation from the gettext catalogues in `locale/`.

A catalogue holds only words. Each number of a message is taken out before the search, and is put
back afterwards with the decimal mark of the language.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, partial
from pathlib import Path
from typing import Any

from hivlib.errors import unknown_name

LANGUAGES = ("en", "id")
FOLDER = Path(__file__).with_name("locale")
UNTRANSLATED = "[belum diterjemahkan]"  # stands after English that has no translation

FORMULA = r"\$\$[^$]+\$\$|\$[^$]+\$"
PLACEHOLDER = r"(?<!\\text)\{(?P<name>\w+)(?P<as_typed>!s)?(?::(?P<form>[^{}]*))?\}"
# What a translation repeats as it is: code, roles, addresses, tags and the numbers of a list.
MARKUP = r"(?:\{[\w:]+\})?`[^`]+`|\]\([^)]*\)|</?[a-z][^<>]*>|\{\{ \w+ \}\}|^ *\d+\. "
NUMBER = r"(?<![\w.])\d+(?:[.,]\d+)*(?:e[-+]?\d+)?"
PIECE = re.compile(
    f"(?P<markup>{MARKUP})|(?P<formula>{FORMULA})|{PLACEHOLDER}|(?P<number>{NUMBER})", re.M
)
_LIST = re.compile(r"(?<![\d.])[\d.]*\di?(?:,\\? +[-−]?[\d.]*\di?)+")
_IN_TEXT = re.compile(r"(?<![\d.])(?:\d{1,3}(?:,\d{3})+|\d+)(?:\.\d+)?(?!\.?\d)")
_IN_FORMULA = re.compile(r"(?<![\d.])\d+(?:\{,\}\d{3})*(?:\.\d+)?(?!\.?\d|em|ex|pt)")

_chosen = "en"
# While one thread writes the English of a message, the others keep the chosen language.
_writes_english = ContextVar("writes_english", default=False)


def set_language(language: str) -> None:
    """Choose the `language` of figures, tables, verdicts and sliders: "en" or "id" (Indonesian).

    Indonesian has a decimal comma. Model files, CSV, JSON and error messages do not change.

    >>> set_language("id")
    >>> hivlib.view.table([[0.75]], ["x"])
    x
    0,75
    >>> set_language("en")
    """
    global _chosen
    if language not in LANGUAGES:
        raise unknown_name(language, LANGUAGES, "language")
    _chosen = language


def chosen() -> str:
    return "en" if _writes_english.get() else _chosen


@contextmanager
def speaking(language: str) -> Iterator[None]:
    before = _chosen
    set_language(language)
    try:
        yield
    finally:
        set_language(before)


def catalogue_path(language: str, domain: str) -> Path:
    return FOLDER / language / "LC_MESSAGES" / f"{domain}.po"


@cache
def domains() -> set[str]:
    return {path.stem for path in FOLDER.glob("*/LC_MESSAGES/*.po")}


@cache
def translations(language: str) -> dict[str, str]:
    """A fuzzy entry was written for other English, so it is left out."""
    from babel.messages.pofile import read_po

    found: dict[str, str] = {}
    for path in sorted(catalogue_path(language, "any").parent.glob("*.po")):
        with path.open("rb") as file:
            entries = read_po(file, abort_invalid=True)
        found |= {str(x.id): str(x.string) for x in entries if x.id and x.string and not x.fuzzy}
    return found


def without_numbers(text: str) -> tuple[str, dict[str, str]]:
    """The text as a catalogue lists it, and the numbers that its new placeholders stand for."""
    numbers: dict[str, str] = {}

    def hide(piece: re.Match[str]) -> str:
        if not piece["number"]:
            return piece[0]
        name = f"{'n' if piece[0].isdigit() else 'x'}{len(numbers) + 1}"
        numbers[name] = piece[0]
        return f"{{{name}}}"

    unwrapped = re.sub(r"(?<=\S)\n *(?=\S)(?!- |\d+\. |\|)", " ", text.strip())
    return PIECE.sub(hide, unwrapped), numbers


def has_words(text: str) -> bool:
    """Formulas, code and numbers are the same in every language, apart from a link's words."""
    has_inner_words = re.search(r"\}`[^`]+<|\\text\{[^{}]*[a-z]{2}", text)
    return bool(has_inner_words or re.search("[a-z]{2}", PIECE.sub(" ", text)))


def _with_comma(pattern: re.Pattern[str], text: str, comma: str) -> str:
    """The point and the comma change places in each number."""
    return pattern.sub(lambda x: comma.join(y.replace(comma, ".") for y in x[0].split(".")), text)


def local_numbers(text: str) -> str:
    """Numbers that Python or an English writer wrote, with the marks of the chosen language."""
    if chosen() == "en" or (changed := _with_comma(_IN_TEXT, text, ",")) == text:
        return text
    return changed.replace(", ", list_mark())


def local_formula(latex: str) -> str:
    """As `local_numbers`, for LaTeX. SymPy writes two words in a formula with cases."""
    if chosen() == "en":
        return latex
    latex = _LIST.sub(lambda x: x[0].replace(",", ";") if "." in x[0] else x[0], latex)
    for english, word in (("for", tr("for")), ("otherwise", tr("otherwise"))):
        latex = latex.replace(rf"\text{{{english}}}", rf"\text{{{word}}}")
    return _with_comma(_IN_FORMULA, latex, "{,}")


def list_mark() -> str:
    """What keeps numbers apart. A comma cannot do so where it is the decimal mark."""
    return ", " if chosen() == "en" else "; "


def _filled(template: str, values: Mapping[str, Any], numbers: Mapping[str, str]) -> str:
    def value_of(place: re.Match[str]) -> str:
        if place["name"] not in values:
            return place[0]  # these are the braces of a formula
        return format(values[place["name"]], place["form"] or "")

    def written(piece: re.Match[str]) -> str:
        name = piece["name"]
        if piece["formula"]:
            return local_formula(re.sub(PLACEHOLDER, value_of, piece[0]))
        if piece["markup"]:
            return re.sub(PLACEHOLDER, value_of, piece[0])
        if name in numbers:  # {x1!s} is a name such as Table 4.1, which keeps its point
            return numbers[name] if piece["as_typed"] else local_numbers(numbers[name])
        if name in values:
            return (
                value_of(piece) if isinstance(values[name], str) else local_numbers(value_of(piece))
            )
        return piece[0]

    return PIECE.sub(written, template)


def tr(text: str, /, **values: Any) -> str:
    """One of the book's own messages in the chosen language, with its placeholders filled.

    `text` is the English, and each `{name}` or `{name:.2f}` in it stands for one of the `values`.
    Other braces stay. English that has no translation is followed by a mark that says so.

    >>> tr("The share is {share:.1%}.", share=0.25)
    'The share is 25.0%.'
    """
    if chosen() == "en":
        return _filled(text, values, {})
    if isinstance(text, Message) and not values:
        return text.again()
    english, numbers = without_numbers(text)
    unknown = f"{english} {UNTRANSLATED}" if has_words(english) else english
    values = {name: local(x) if isinstance(x, Message) else x for name, x in values.items()}
    return _filled(translations(chosen()).get(english, unknown), values, numbers)


def all_of(texts: Iterable[str]) -> str:
    return f" {tr('and')} ".join(texts)


class Message(str):
    """English that is data, such as a field of a ledger. `local` can still translate it."""

    again: Callable[[], str]  # writes it in the language that is chosen by then


def deferred(write: Callable[..., str], /, *arguments: Any, **values: Any) -> Message:
    """What a function writes in English. It is called again for each other language."""
    again = partial(write, *arguments, **values)
    before = _writes_english.set(True)
    try:
        english = Message(again())
    finally:
        _writes_english.reset(before)
    english.again = again
    return english


def message(text: str, /, **values: Any) -> str:
    """As `tr`, but the result is English until it is shown."""
    return deferred(tr, text, **values)


def verbatim(text: str) -> Message:
    """A user's text, which no language changes."""
    return text if isinstance(text, Message) else deferred(str, text)


def local(text: str) -> str:
    """A text that may be ours or a user's. It stays as it is if no catalogue has it."""
    if chosen() == "en":
        return text
    if isinstance(text, Message):
        return text.again()
    return tr(text) if without_numbers(text)[0] in translations(chosen()) else text


def reason_of(error: BaseException) -> Message:
    """Why a step failed, for use inside another message."""
    return deferred(local, str(error))


def _join(between: str, texts: tuple[str, ...]) -> str:
    return between.join(map(local, texts))


def join(between: str, texts: Iterable[str]) -> Message:
    """Like `str.join`, for whole sentences or labels that must each stay translatable."""
    return deferred(_join, between, tuple(texts))
