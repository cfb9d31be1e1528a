"""Short signatures for the API reference. Sphinx writes out each type alias in full."""

from typing import Any, get_type_hints

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sphinx.application import Sphinx
from sphinx.util.typing import stringify_annotation

from hivlib.claims import Number

SHORT_NAMES: list[tuple[Any, str]] = [
    (ArrayLike, "ArrayLike"),
    (NDArray[np.float64], "ndarray"),
    (NDArray[np.int64], "ndarray"),
    (get_type_hints(Number)["printed"], "str | Mapping | Sequence"),
]


def shortened(text: str | None) -> str | None:
    if text is None:
        return None
    for annotation, name in SHORT_NAMES:
        # The long form depends on the versions of Python and NumPy, so Sphinx is asked for it.
        text = text.replace(stringify_annotation(annotation, "smart"), name)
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
