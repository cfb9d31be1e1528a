"""Compartment models of epidemics: define one once, then derive, simulate and check it."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hivlib.errors import HivlibError, InputError, NoClosedFormError, SolveError
    from hivlib.fitting import fit
    from hivlib.loading import load
    from hivlib.model import Model
    from hivlib.system import Flow
    from hivlib.verification import verify
    from hivlib.view.explorer import explore

__version__ = "0.1.0"

__all__ = [
    "Flow",
    "HivlibError",
    "InputError",
    "Model",
    "NoClosedFormError",
    "SolveError",
    "explore",
    "fit",
    "load",
    "verify",
]

# Names are imported on first use, so that `import hivlib` does not wait for SymPy or Matplotlib.
_HOMES = {
    "Flow": "system",
    "HivlibError": "errors",
    "InputError": "errors",
    "Model": "model",
    "NoClosedFormError": "errors",
    "SolveError": "errors",
    "explore": "view.explorer",
    "fit": "fitting",
    "load": "loading",
    "verify": "verification",
}
_SUBPACKAGES = ("analysis", "claims", "fitting", "io", "papers", "simulation", "view")


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return importlib.import_module(f"hivlib.{name}")
    if name in _HOMES:
        return getattr(importlib.import_module(f"hivlib.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'hivlib' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_SUBPACKAGES])
