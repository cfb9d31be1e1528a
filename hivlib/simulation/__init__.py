"""Solving a model in time: one run, a sweep over parameter sets, or individuals in space."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hivlib.simulation.run import Run
    from hivlib.simulation.runs import Failure, Runs

__all__ = ["Failure", "Run", "Runs"]

# Imported on first use, so that one kind of simulation does not load the others.
_HOMES = {"Failure": "runs", "Run": "run", "Runs": "runs"}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
