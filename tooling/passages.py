"""The passages of a MyST text that hold words, and the same text in the chosen language."""

import re
from collections.abc import Iterator
from typing import Literal, NamedTuple

from markdown_it.renderer import RendererHTML
from myst_parser.config.main import MdParserConfig
from myst_parser.parsers.mdit import create_md_parser

from hivlib.language import local_formula, tr

HEADING_CLASS = "translated-heading"
_EXTENSIONS = {"amsmath", "colon_fence", "deflist", "dollarmath"}
_PARSER = create_md_parser(MdParserConfig(enable_extensions=_EXTENSIONS), RendererHTML)
_WITH_PROSE = re.compile(r"\{(exercise|note|warning|tip|only|admonition)\} *(.*)")
_WORDS_IN_FORMULA = re.compile(r"(?<=\\text\{)( *)([^{}]*?)( *\})")


class Passage(NamedTuple):
    start: int
    end: int
    kind: Literal["prose", "heading", "formula"]
    text: str


def passages(source: str) -> Iterator[Passage]:
    """Each paragraph, heading, table cell and displayed formula, apart from those in Indonesian."""
    line_starts = [0, *(found.end() for found in re.finditer("\n", source))]
    position, is_indonesian, previous = 0, False, ""

    def find(text: str) -> tuple[int, int]:
        """The parser gives a passage without its indentation, and with no column."""
        nonlocal position
        words = (re.escape(word).replace(r"\|", r"\\?\|") for word in text.split())
        found = re.compile(r"\s[\s>]*?".join(words)).search(source, position)
        if not found:
            raise ValueError(f"this passage was not found in its page: {text}")
        position = found.end()
        return found.span()

    for token in _PARSER.parse(source):
        text = token.content.strip()
        if token.map and token.type in ("paragraph_open", "heading_open", "tr_open", "fence"):
            position = max(position, line_starts[token.map[0]])
        if token.type == "html_block":
            is_indonesian = text.startswith('<div lang="id">')
        elif is_indonesian or not text:
            pass
        elif token.type == "inline":
            yield Passage(*find(text), "heading" if previous == "heading_open" else "prose", text)
        elif token.type in ("math_block", "math_block_label", "amsmath"):
            yield Passage(*find(text), "formula", text)
        elif token.type.endswith("fence") and (box := _WITH_PROSE.match(token.info)):
            if box[1] == "admonition":
                position = source.index("}", position)
                yield Passage(*find(box[2]), "prose", box[2])
            if body := re.sub(r"\A(:\w+:.*\n?)+", "", text).strip():
                start, end = find(body)
                for inner in passages(source[start:end]):
                    yield inner._replace(start=start + inner.start, end=start + inner.end)
        previous = token.type


def texts(source: str) -> Iterator[str]:
    """What `translated` asks the catalogues for."""
    for passage in passages(source):
        if passage.kind == "formula":
            yield from (found[2] for found in _WORDS_IN_FORMULA.finditer(passage.text))
        else:
            yield passage.text


def heading(english: str, local: str) -> str:
    """Sphinx makes the anchor from the English, and `edition` then puts the translation in."""
    if local == english:
        return english
    return f"{english}\n\n~~~{{rubric}} {local}\n:class: {HEADING_CLASS}\n~~~"


def translated(source: str, *, keep_anchors: bool = True) -> str:
    parts, position = [], 0
    for start, end, kind, text in passages(source):
        if kind == "formula":
            formula = local_formula(source[start:end])
            new = _WORDS_IN_FORMULA.sub(lambda found: found[1] + tr(found[2]) + found[3], formula)
        elif kind == "heading" and keep_anchors:
            new = heading(text, tr(text))
        else:
            is_in_table = source[:start].rpartition("\n")[2].startswith("|")
            new = tr(text).replace("|", r"\|") if is_in_table else tr(text)
        parts += [source[position:start], new]
        position = end
    return "".join([*parts, source[position:]])
