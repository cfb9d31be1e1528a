"""Short signatures for the API reference. Sphinx writes out each type alias in full."""

import re
from typing import Any, get_type_hints

from numpy.typing import ArrayLike
from sphinx.application import Sphinx
from sphinx.util.typing import stringify_annotation

from hivlib.claims import Number

SHORT_NAMES: list[tuple[Any, str]] = [
    (ArrayLike, "ArrayLike"),
    (get_type_hints(Number)["printed"], "str | Mapping | Sequence"),
]
TYPED_ARRAY = re.compile(r"ndarray\[.*?dtype\[.*?\]\]")  # NDArray[float64] and its like


def shortened(text: str | None) -> str | None:
    if text is None:
        return None
    for annotation, name in SHORT_NAMES:
        # The long form depends on the versions of Python and NumPy, so Sphinx is asked for it.
        text = text.replace(stringify_annotation(annotation, "smart"), name)
    text = TYPED_ARRAY.sub("ndarray", text)
    # A dataclass's `<factory>` is not Python, and Sphinx would leave that signature unformatted.
    return text.replace("<factory>", "...")


def shorten(
    app: Sphinx,
    what: str,
    name: str,
    member: object,
    options: object,
    arguments: str | None,
    returns: str | None,
) -> tuple[str | None, str | None]:
    return shortened(arguments), shortened(returns)
