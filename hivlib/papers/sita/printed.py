"""The paper's systems (1) and (2) with their slips, so that they can be run."""

from hivlib.errors import unknown_name
from hivlib.language import message
from hivlib.model import Model
from hivlib.papers.loading import load

__all__ = ["printed_system"]

PLACES = {1: "eq. 1", 2: "eq. 2"}


def printed_system(model: Model, number: int) -> Model:
    """System (1) or (2) exactly as printed, with the values of `model`."""
    if number not in PLACES:
        raise unknown_name(number, map(str, PLACES), "system")
    # We read the paper's own file, because `model` may be a copy that has no claims.
    (printed,) = (x["formula"] for x in load("sita").claims if x["where"] == PLACES[number])
    name = message("SITA as printed in ({number})", number=number)
    return model.replace(name=name, flows=(), equations=printed)
