"""Figures, diagrams, tables and sliders that show themselves in a notebook and in the book."""

from hivlib.view.display import say, show, table
from hivlib.view.figure import PALETTE, new_figure

__all__ = ["PALETTE", "new_figure", "say", "show", "table"]
