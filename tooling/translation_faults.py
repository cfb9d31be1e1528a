"""A translation may change words, and nothing else."""

import re
from collections import Counter

from hivlib.language import PIECE, translations


def fixed_parts(text: str) -> Counter[str]:
    """Its formulas, placeholders, code, links, citations, digits and emphasis, without words."""
    parts = Counter[str]()
    for piece in PIECE.finditer(text):
        part = piece[0].replace("!s}", "}")
        if link := re.fullmatch(r"(\{\w+\})`([^`]+)(<[^<>]+>)`", part):
            part = " ".join([link[1], *re.findall(r"\$[^$]+\$|\d+", link[2]), link[3]])
        parts[" ".join(re.sub(r"\\text\{[^{}]*\}", r"\\text{}", part).split())] += 1
    prose = PIECE.sub(" ", text)
    parts.update(re.findall(r"\*\*|[$`]|^ *- |\n\n", prose, re.M))
    return parts


def fault(english: str, translation: str) -> str:
    theirs, ours = fixed_parts(english), fixed_parts(translation)
    lost, added = (list(x.elements()) for x in (theirs - ours, ours - theirs))
    return "; ".join(f"it {verb} {x}" for verb, x in (("lacks", lost), ("adds", added)) if x)


def faults(language: str) -> list[str]:
    """Translations that would change more than words. A build refuses them."""
    found = ((english, fault(english, x)) for english, x in translations(language).items())
    return [f"faulty translation ({why}): {english}" for english, why in found if why]
