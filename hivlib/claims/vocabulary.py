"""The words that a file may use, each read once into the one word that the checks use."""

import re
from collections.abc import Mapping

from hivlib.errors import unknown_name
from hivlib.language import deferred, tr

Words = Mapping[str, tuple[str, ...]]  # each answer, with its other spellings

STABILITY: Words = {
    "stable": ("stabil",),
    "unstable": ("not stable", "tidak stabil", "takstabil", "tak stabil"),
    "non-hyperbolic": ("nonhiperbolik",),
}
GLOBAL_STABILITY: Words = {"globally stable": ("gas", "stabil global", "stabil secara global")}
TYPES: Words = {
    "saddle": ("sadel", "pelana", "unstable saddle", "sadel tidak stabil", "pelana tidak stabil"),
    "stable node": ("simpul stabil", "node stabil", "nodal sink"),
    "unstable node": ("simpul tidak stabil", "node tidak stabil", "nodal source"),
    "node": ("simpul",),
    "stable spiral": ("stable focus", "spiral stabil", "fokus stabil", "spiral sink"),
    "unstable spiral": (
        "unstable focus",
        "spiral tidak stabil",
        "fokus tidak stabil",
        "spiral source",
    ),
    "spiral": ("focus", "fokus"),
    "centre": ("center", "pusat"),
}
BIFURCATION: Words = {
    "forward": ("maju", "supercritical", "forward transcritical"),
    "backward": ("mundur", "subcritical", "backward transcritical"),
    "transcritical": ("transkritikal", "transkritis"),
}
HOLDS: Words = {"holds": ("true", "positive", "non-negative", "berlaku", "positif", "taknegatif")}
OSCILLATION: Words = {
    "damped oscillation": ("damped", "osilasi teredam", "berosilasi teredam"),
    "sustained oscillation": (
        "sustained",
        "periodic",
        "limit cycle",
        "periodik",
        "osilasi menetap",
    ),
    "oscillation": ("oscillates", "osilasi", "berosilasi"),
}
LIMIT: Words = {"endemic": ("endemik",), "disease-free": ("bebas penyakit",)}
MOVES: Words = {
    "rises": ("increases", "naik"),
    "falls": ("decreases", "turun"),
    "level": ("constant", "konstan", "mendatar"),
}
ABOUT = r"[≈≃~]|about|approximately|kurang lebih|kira-kira|sekitar"  # before a number
SIGNS = {"positive": "> 0", "negative": "< 0"}
TABLES = (STABILITY, GLOBAL_STABILITY, TYPES, BIFURCATION, HOLDS, OSCILLATION, LIMIT, MOVES, SIGNS)
# The first word of `where` may give an entry's `kind`. That is only a label, and decides nothing.
PLACES = {"eq.": "equation", "Figure": "figure", "Table": "table", "Theorem": "theorem"}
_IDLE = {"locally", "asymptotically", "bifurcation", "then", "and", "point", "a"}
_IDLE |= {"lokal", "asimtotik", "bifurkasi", "lalu", "kemudian", "dan", "titik"}  # Indonesian


def answer(printed: object, words: Words) -> str | None:
    """The answer that the text gives, if it is one of these."""
    said = _telling(str(printed))
    return next((x for x, others in words.items() if said in map(_telling, (x, *others))), None)


def _telling(text: str) -> list[str]:
    """Its words in any order, since the two languages put an adjective on different sides."""
    return sorted(word.removesuffix("s") for word in text.lower().split() if word not in _IDLE)


def moves(printed: object) -> str:
    """The shape of a curve, such as "rises, then falls"."""
    said = [word for word in re.findall(r"\w+", str(printed).lower()) if word not in _IDLE]
    if unknown := [word for word in said if not answer(word, MOVES)]:
        raise unknown_name(min(unknown), [*MOVES, *OSCILLATION], "word for a shape")
    return in_turn([str(answer(word, MOVES)) for word in said])


def in_turn(stages: list[str]) -> str:
    return deferred(_in_turn, stages)


def _in_turn(stages: list[str]) -> str:
    return f", {tr('then')} ".join(map(tr, stages))


def kind_of_place(where: str) -> str:
    return PLACES.get(where.partition(" ")[0], "")
