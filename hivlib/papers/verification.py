"""`verify`: the ledger of the book's papers, or of the claims in a model file."""

import importlib
import os
from collections.abc import Callable, Mapping
from typing import Any

from hivlib import papers
from hivlib.claims import Claim, Ledger, judge
from hivlib.claims.from_file import file_claims
from hivlib.claims.request import Own
from hivlib.errors import InputError, located, quoted
from hivlib.model import Model
from hivlib.model.entries import as_mapping
from hivlib.papers.loading import load


def verify(
    source: str | os.PathLike[str] | Model | None = None,
    quantities: Mapping[str, Callable[[Model], Any]] | None = None,
    /,
    **values: float | str,
) -> Ledger:
    """Check the claims of a paper (by key), a model file or a `Model`; by default, every paper.

    `quantities` holds your own functions of the model, by name. A claim asks for one of them with
    `quantity = "own.name"`. `values` change parameters or initial values first.
    """
    if source is None:
        return Ledger(entry for key in papers.KEYS for entry in verify(key, quantities, **values))
    model = source if isinstance(source, Model) else load(source)
    return ledger_of(model.with_values(**values), source, quantities)


def ledger_of(model: Model, source: object, quantities: Own | None = None) -> Ledger:
    """The ledger of `model`, which came from `source` but may have been changed since."""
    with located(model.name if isinstance(source, Model) else str(source)):
        return judge(model.key or model.name, claims_of(model, quantities))


def claims_of(model: Model, quantities: Own | None = None) -> list[Claim]:
    """The claims in a model's file. A paper of the book brings its `quantities` with it."""
    given = as_mapping(quantities, "quantities")
    if faulty := [name for name, function in given.items() if not callable(function)]:
        raise InputError(f"quantities: {quoted(faulty[0])} must be a function of the model")
    if model.key in papers.KEYS and (papers.FOLDER / model.key / "quantities.py").exists():
        given = importlib.import_module(f"hivlib.papers.{model.key}.quantities").QUANTITIES | given
    return file_claims(model, given)
