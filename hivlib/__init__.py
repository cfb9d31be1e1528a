"""Compartment models of epidemics: define one once, then derive, simulate and check it."""

import importlib
import sys
from typing import TYPE_CHECKING, Any

from hivlib.moved import MOVED, OldPaths

if TYPE_CHECKING:
    from hivlib.errors import HivlibError, InputError, NoClosedFormError, SolveError
    from hivlib.fitting import fit
    from hivlib.language import set_language
    from hivlib.model import Model
    from hivlib.model.system import Flow
    from hivlib.papers.loading import load
    from hivlib.papers.verification import verify
    from hivlib.view.explorer import explore

__version__ = "0.2.0"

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
    "set_language",
    "verify",
]

# Names are imported on first use, so that `import hivlib` does not wait for SymPy or Matplotlib.
_HOMES = {
    "Flow": "model",
    "HivlibError": "errors",
    "InputError": "errors",
    "Model": "model",
    "NoClosedFormError": "errors",
    "SolveError": "errors",
    "explore": "view.explorer",
    "fit": "fitting",
    "load": "papers.loading",
    "set_language": "language",
    "verify": "papers.verification",
}
_SUBPACKAGES = (
    "analysis",
    "claims",
    "fitting",
    "io",
    "model",
    "papers",
    "simulation",
    "spatial",
    "view",
)

sys.meta_path.append(OldPaths())


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES or f"hivlib.{name}" in MOVED:
        return importlib.import_module(f"hivlib.{name}")
    if name in _HOMES:
        return getattr(importlib.import_module(f"hivlib.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'hivlib' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_SUBPACKAGES])
