"""Each kind of state has one colour in every plot, diagram and explorer."""

import re
from collections.abc import Sequence
from typing import Any

from hivlib.model import Model
from hivlib.view.figure import PALETTE
from hivlib.view.labels import Quantity

# A kind's letter, the words that start its label in either language, and its place in the palette.
_KINDS = (
    ("S", "susceptible|rentan", 0),
    ("I", "infected|infectious|living with HIV|terinfeksi|infeksius|hidup dengan HIV", 1),
    ("T", "treated|on treatment|diobati|dalam pengobatan", 2),
    ("A", "AIDS|living with AIDS|hidup dengan AIDS", 3),
    ("E", "exposed|latent|terpapar|laten", 4),
)
SPARE = (7, 6, 5, 8)  # the colours of no kind, the darkest first
DASHES = ("-", (0, (4, 2)), (0, (1, 1.5)), (0, (5, 1.5, 1, 1.5)))
CLASS_COLOURS = tuple(PALETTE[place] for letter, _, place in _KINDS if letter in "SIA")


def _kind(model: Model, text: str, meaning: str = "") -> int | None:
    """The colour that the label's first words give. A state with no label goes by its letter."""
    label = model.labels.get(text, meaning)
    has_only_a_letter = text in model.states and text not in model.labels
    for letter, words, place in _KINDS:
        if re.match(words, label, re.IGNORECASE) or (has_only_a_letter and text[0] == letter):
            return place
    return None


def state_number(model: Model, state: str) -> int:
    """A state's number for `nth_style`. The states of no kind share out the other colours."""
    if (kind := _kind(model, state)) is not None:
        return kind
    others = [name for name in model.states if _kind(model, name) is None]
    colours = SPARE if len(others) < len(model.states) else range(len(PALETTE))
    lap, place = divmod(others.index(state), len(colours))
    return colours[place] + lap * len(PALETTE)


def style_numbers(model: Model, group: Sequence[Quantity]) -> list[int]:
    """A number for each curve of one panel. Two curves of one kind differ by their dashes."""
    numbers: list[int] = []
    for item in group:
        number = _kind(model, item.text, item.meaning)
        if item.text in model.states:
            number = state_number(model, item.text)
        elif number is None:
            number = next((spare for spare in SPARE if spare not in numbers), SPARE[0])
        while number in numbers:
            number += len(PALETTE)
        numbers.append(number)
    if max(numbers) >= len(PALETTE) * len(DASHES):  # there are too few kinds of dash
        return list(range(len(group)))
    return numbers


def nth_style(number: int) -> dict[str, Any]:
    """The colours of the palette in turn, and then the same colours with other dashes."""
    lap, colour = divmod(number, len(PALETTE))
    return {"color": PALETTE[colour], "linestyle": DASHES[lap % len(DASHES)]}
