"""`verify`: the ledger of the book's papers, or of the claims in a model file."""

import importlib
import os

from hivlib import papers
from hivlib.claims import Ledger, judge
from hivlib.loading import load
from hivlib.model import Model

__all__ = ["verify"]


def verify(
    source: str | os.PathLike[str] | Model | None = None, /, **values: float | str
) -> Ledger:
    """Check the claims of one paper (by key) or, with no argument, of all of them.

    `values` change parameters or initial values first.
    """
    if source is None:
        return Ledger(entry for key in papers.KEYS for entry in verify(key, **values))
    model = load(source).with_values(**values)
    module = importlib.import_module(f"hivlib.papers.{source}.claims")
    return judge(str(source), module.claims(model))
