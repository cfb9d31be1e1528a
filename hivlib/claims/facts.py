"""Evidence as data. A check states facts, and `view/sentences.py` chooses their words."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from hivlib.language import Message, deferred, join
from hivlib.view.sentences import sentence


class Fact(NamedTuple):
    name: str
    values: Mapping[str, Any]


class Evidence(Message):
    """Facts in order, among which may be a user's own sentences.

    The released fields of an entry are text, so it is also its own wording. Code reads `parts`.
    """

    parts: tuple[Fact | str, ...] = ()


def _evidence(words: Message, parts: tuple[Fact | str, ...]) -> Evidence:
    evidence = Evidence(words)
    evidence.again, evidence.parts = words.again, parts
    return evidence


def fact(name: str, /, **values: Any) -> Evidence:
    return _evidence(deferred(sentence, name, values), (Fact(name, values),))


def joined(*texts: str, between: str = " ") -> Evidence:
    """Each text that says something, once."""
    kept = list(dict.fromkeys(filter(None, texts)))
    parts = tuple(part for text in kept for part in getattr(text, "parts", [text]))
    return _evidence(join(between, kept), parts)


def states(text: str, *names: str) -> bool:
    """Whether the text holds a fact with one of these names, also inside another fact."""
    facts = [part for part in getattr(text, "parts", ()) if isinstance(part, Fact)]
    inner = [value for part in facts for value in part.values.values() if isinstance(value, str)]
    return any(part.name in names for part in facts) or any(states(x, *names) for x in inner)
