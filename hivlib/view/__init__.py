"""Figures, diagrams, tables and sliders that show themselves in a notebook and in the book."""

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
]
