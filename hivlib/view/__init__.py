"""Figures, diagrams, tables and sliders that show themselves in a notebook and in the book."""

import importlib
import sys
from types import ModuleType
from typing import TYPE_CHECKING, Any

from hivlib.language import tr

if TYPE_CHECKING:
    from hivlib.view.diagram import diagram
    from hivlib.view.display import Table, caption, say, show, table
    from hivlib.view.explorer import Explorer, explore
    from hivlib.view.figure import PALETTE, BookFigure, new_figure
    from hivlib.view.fit import plot_fit, plot_profiles
    from hivlib.view.labels import symbols
    from hivlib.view.levers import plot_bifurcation, plot_indices, plot_r0_map
    from hivlib.view.plots import plot_ensemble, plot_phase, plot_run
    from hivlib.view.question import question
    from hivlib.view.report import report_html

__all__ = [
    "PALETTE",
    "BookFigure",
    "Explorer",
    "Table",
    "caption",
    "diagram",
    "explore",
    "new_figure",
    "plot_bifurcation",
    "plot_ensemble",
    "plot_fit",
    "plot_indices",
    "plot_phase",
    "plot_profiles",
    "plot_r0_map",
    "plot_run",
    "question",
    "report_html",
    "say",
    "show",
    "symbols",
    "table",
    "tr",
]

# Names are imported on first use, so that wording a verdict does not wait for Matplotlib.
_MODULES = {
    "diagram": "diagram",
    "display": "Table caption say show table",
    "explorer": "Explorer explore",
    "figure": "PALETTE BookFigure new_figure",
    "fit": "plot_fit plot_profiles",
    "labels": "symbols",
    "levers": "plot_bifurcation plot_indices plot_r0_map",
    "plots": "plot_ensemble plot_phase plot_run",
    "question": "question",
    "report": "report_html",
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names.split()}


class _Package(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name not in _HOMES and name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = importlib.import_module(f"{__name__}.{_HOMES.get(name, name)}")
        return getattr(module, name) if name in _HOMES else module

    def __setattr__(self, name: str, value: Any) -> None:
        # Importing the file diagram.py must not hide the function of the same name.
        if not (name in _HOMES and isinstance(value, ModuleType)):
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *__all__})


sys.modules[__name__].__class__ = _Package
