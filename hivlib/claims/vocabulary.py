"""The words that a file may use, each read once into the one word that the checks use."""

import re
from collections.abc import Mapping

from hivlib.errors import unknown_name

Words = Mapping[str, tuple[str, ...]]  # each answer, with its other spellings

STABILITY: Words = {
    "stable": ("stabil",),
    "unstable": ("not stable", "saddle", "saddle point", "tidak stabil"),
    "non-hyperbolic": (),
}
GLOBAL_STABILITY: Words = {"globally stable": ("gas", "stabil global", "stabil secara global")}
BIFURCATION: Words = {"forward": ("maju", "supercritical"), "backward": ("mundur", "subcritical")}
LIMIT: Words = {"endemic": (), "disease-free": ()}
MOVES: Words = {
    "rises": ("increases", "naik"),
    "falls": ("decreases", "turun"),
    "level": ("constant", "konstan"),
}
SIGNS = {"positive": "> 0", "negative": "< 0"}
# The first word of `where` may give an entry's `kind`. That is only a label, and decides nothing.
PLACES = {"eq.": "equation", "Figure": "figure", "Table": "table", "Theorem": "theorem"}
_IDLE = {"locally", "asymptotically", "bifurcation", "then", "and"}
_IDLE |= {"lokal", "asimtotik", "bifurkasi", "lalu", "kemudian", "dan"}  # Indonesian


def answer(printed: object, words: Words) -> str | None:
    """The answer that the text gives, if it is one of these."""
    said = " ".join(word for word in str(printed).lower().split() if word not in _IDLE)
    return next((word for word, others in words.items() if said in (word, *others)), None)


def moves(printed: object) -> str:
    """The shape of a curve, such as "rises, then falls"."""
    said = [word for word in re.findall(r"\w+", str(printed).lower()) if word not in _IDLE]
    if unknown := [word for word in said if not answer(word, MOVES)]:
        raise unknown_name(min(unknown), MOVES, "word for a shape")
    return ", then ".join(str(answer(word, MOVES)) for word in said)


def kind_of_place(where: str) -> str:
    return PLACES.get(where.partition(" ")[0], "")
