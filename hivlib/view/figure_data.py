"""The data of a figure, read back from its own artists so that the two cannot disagree."""

import csv
import io
import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection, PolyCollection, QuadMesh
from matplotlib.container import BarContainer
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import StepPatch
from matplotlib.quiver import Quiver

DECORATION = "_decoration"  # the label of an artist that holds no data


class Series(NamedTuple):
    panel: str
    x_label: str
    name: str
    x: np.ndarray
    y: np.ndarray
    value: np.ndarray | None = None  # the colour of a map, or the level of a contour


def series_of(figure: Figure) -> list[Series]:
    """Everything drawn in data coordinates. Guide lines, arrows and colour bars are left out."""
    panels = [ax for ax in figure.axes if ax.get_label() != "<colorbar>"]
    found = []
    for number, ax in enumerate(panels, 1):
        title = _words(ax.get_title() or ax.get_title("left"))
        panel = title or (f"panel {number}" if len(panels) > 1 else "")
        x_label, y_label = _words(ax.get_xlabel()) or "x", _words(ax.get_ylabel()) or "series"
        artists: list[Any] = [*ax.lines, *ax.containers, *ax.patches, *ax.images, *ax.collections]
        drawn = [(str(item.get_label()), data) for item in artists if (data := _columns(item, ax))]
        for count, (label, columns) in enumerate(drawn, 1):
            if len(columns[0]) and label != DECORATION:
                is_named = label and not label.startswith("_")  # Matplotlib's own are _child0, ...
                name = _words(label) if is_named else f"{y_label} {count}"
                found.append(Series(panel, x_label, name, *map(_floats, columns)))
    return found


def _floats(values: Any) -> np.ndarray:
    """Masked values become NaN."""
    return np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)


def _columns(item: Any, ax: Axes) -> tuple[Any, ...]:
    """An artist's x and y, then its values if it has any. Empty for one that holds no data."""
    if isinstance(item, Line2D) and item.get_transform() == ax.transData:
        return tuple(np.transpose(item.get_xydata()))
    if isinstance(item, BarContainer):
        x, y = np.reshape([bar.get_center() for bar in item], (-1, 2)).T
        return (item.datavalues, y) if item.orientation == "horizontal" else (x, item.datavalues)
    if isinstance(item, StepPatch):
        heights, edges, _ = item.get_data()
        return (edges[1:] + edges[:-1]) / 2, heights
    if isinstance(item, AxesImage) and (cells := _floats(item.get_array())).ndim == 2:
        left, right, bottom, top = item.get_extent()
        first, last = (top, bottom) if item.origin == "upper" else (bottom, top)
        rows, columns = np.indices(cells.shape).reshape(2, -1) + 0.5
        x = left + (right - left) * columns / cells.shape[1]
        y = first + (last - first) * rows / cells.shape[0]
        return x, y, cells.ravel()
    if isinstance(item, QuadMesh):
        corners = np.asarray(item.get_coordinates())
        cells = _floats(item.get_array()).ravel()
        if cells.size != corners.size // 2:
            corners = (corners[1:, 1:] + corners[:-1, :-1]) / 2
        x, y = corners.reshape(-1, 2).T
        return (x, y, cells) if cells.size == x.size else (x, y)
    if isinstance(item, PathCollection):
        x, y = _floats(item.get_offsets()).T
        return (x, y) if item.get_array() is None else (x, y, item.get_array())
    is_outline = isinstance(item, ContourSet | PolyCollection | LineCollection)
    if not is_outline or isinstance(item, Quiver) or item.get_transform() != ax.transData:
        return ()
    paths = [np.asarray(path.vertices) for path in item.get_paths()]
    x, y = np.concatenate([np.empty((0, 2)), *paths]).T
    if isinstance(item, ContourSet):
        return x, y, np.repeat(_floats(item.get_array())[: len(paths)], [len(p) for p in paths])
    return x, y


def _words(label: str) -> str:
    """A label without its mathematical markup."""

    def bare(formula: re.Match[str]) -> str:
        return re.sub(r"\\math[a-z]+|[\\{}]", "", formula[1])

    return " ".join(re.sub(r"(?<!\\)\$(.*?)(?<!\\)\$", bare, label).replace(r"\$", "$").split())


def _text_cell(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text


def _rows(columns: list[np.ndarray], stride: int) -> Iterator[tuple[str, ...]]:
    def cells(column: np.ndarray) -> list[str]:
        return ["" if math.isnan(x) else f"{x:.7g}" for x in column[::stride].tolist()]

    return zip(*map(cells, columns), strict=True)


def csv_text(series: list[Series], stride: int = 1) -> str:
    """One column for each series if they share their x values, or else one row for each point."""
    file = io.StringIO()
    writer = csv.writer(file, lineterminator="\n")
    if series and all(s.value is None and np.array_equal(s.x, series[0].x) for s in series):
        several = len({s.panel for s in series}) > 1
        names = [f"{s.panel}: {s.name}" if several else s.name for s in series]
        writer.writerow(map(_text_cell, [series[-1].x_label, *names]))
        writer.writerows(_rows([series[0].x, *(s.y for s in series)], stride))
        return file.getvalue()
    writer.writerow(["panel", "series", "x", "y", "value"])
    for s in series:
        values = np.full(len(s.x), np.nan) if s.value is None else s.value
        for row in _rows([s.x, s.y, values], stride):
            writer.writerow([_text_cell(s.panel), _text_cell(s.name), *row])
    return file.getvalue()
