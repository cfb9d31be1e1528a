"""A Matplotlib figure that shows itself with alt text, an anchor and downloads."""

import base64
import copy
import html
import io
import math
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from urllib.parse import quote

import matplotlib
from matplotlib import ticker
from matplotlib.axis import Axis
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from hivlib.errors import InputError, quoted
from hivlib.language import chosen, local_formula, local_numbers, speaking, tr
from hivlib.view.figure_data import csv_text, series_of

#: Colours that people with any common colour blindness can tell apart. The first seven are
#: Okabe and Ito's, without their yellow; wine and grey follow.
PALETTE = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#000000",
    "#882255",
    "#888888",
)

PAGE_POINTS = 20_000  # the CSV inside a page is thinned to this many points, and says so
_PIXELS_PER_INCH = 116  # shown larger than life, so that 10 pt text survives a phone's width
_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#555555",
    "axes.axisbelow": True,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 6),
}
# The formatters that write numbers. Any other gives an author's own text, which stays as it is.
_NUMERIC = (
    ticker.ScalarFormatter,
    ticker.LogFormatter,
    ticker.FormatStrFormatter,
    ticker.StrMethodFormatter,
    ticker.PercentFormatter,
    ticker.EngFormatter,
)


def _local_label(text: str) -> str:
    return local_formula(text) if "$" in text else local_numbers(text)


class _LocalFormatter(ticker.Formatter):
    """Another formatter's labels, with the marks of the chosen language."""

    def __init__(self, english: ticker.Formatter) -> None:
        self.english = english

    def __call__(self, x: float, pos: int | None = None) -> str:
        return _local_label(self.english(x, pos))

    def set_locs(self, locs: Any) -> None:
        self.english.set_locs(locs)

    def get_offset(self) -> str:
        return _local_label(self.english.get_offset())


class BookFigure(Figure):
    """A figure made by `new_figure`. As the last value of a cell it shows itself."""

    alt = ""
    name: str | None = None
    language = "en"  # the one that was chosen when it was made
    narrow: "BookFigure | None" = None  # another drawing of the same thing, for phones

    @contextmanager
    def _with_local_numbers(self) -> Iterator[None]:
        """Only while it is drawn, since a new scale or colour bar brings a new formatter."""
        with speaking(self.language), ExitStack() as undo:
            for item in self.findobj() if self.language != "en" else []:
                for ticks in (item.major, item.minor) if isinstance(item, Axis) else ():
                    if isinstance(ticks.formatter, _NUMERIC):
                        undo.callback(setattr, ticks, "formatter", ticks.formatter)
                        ticks.formatter = _LocalFormatter(ticks.formatter)
                form = getattr(item, "labelFmt", None)
                if isinstance(item, ContourSet) and isinstance(form, (str, *_NUMERIC)):
                    for label in item.labelTexts:
                        undo.callback(label.set_text, label.get_text())
                        label.set_text(_local_label(label.get_text()))
            yield

    def draw(self, renderer: Any) -> None:
        with self._with_local_numbers():
            super().draw(renderer)

    def svg(self) -> str:
        """The figure as an SVG file; the same figure always gives the same text."""
        return copy.deepcopy(self)._settle()._svg()

    def _settle(self) -> "BookFigure":
        """Lay a copy out once and for all: each layout takes time and moves the axes a little."""
        if engine := self.get_layout_engine():
            with self._with_local_numbers():
                engine.execute(self)
        self._layout_engine = None  # after set_layout_engine("none"), savefig still draws twice
        return self

    def _svg(self) -> str:
        file = io.StringIO()
        with matplotlib.rc_context({"svg.hashsalt": "hivlib", "svg.fonttype": "path"}):
            blank = dict.fromkeys(("Date", "Creator", "Format", "Type"))
            self.savefig(file, format="svg", dpi=150, metadata=blank)
        text = file.getvalue()
        text = re.sub(r"<!--.*?-->", "", text[text.index("<svg") :], flags=re.DOTALL)
        # A hundredth of a point is finer than any screen or printer.
        text = re.sub(r' (?:d|x|y)="[^"]*"', lambda m: re.sub(r"(\.\d\d)\d+", r"\1", m[0]), text)
        return re.sub(r"\s+", " ", text).replace("> <", "><").strip()

    def csv(self) -> str:
        """Every point of the figure's curves, markers, bands, bars and maps."""
        return csv_text(series_of(self))

    def html(self) -> str:
        """A self-contained HTML fragment: the image, its alt text, anchor and downloads."""
        return self._html(self.svg())

    def _links(self, image: str) -> list[str]:
        stem = self.name or "figure"
        links = [f'<a download="{stem}.svg" href="{image}">SVG</a>']
        if series := series_of(self):
            stride = math.ceil(sum(len(item.x) for item in series) / PAGE_POINTS)
            data = data_address("text/csv", csv_text(series, stride))
            note = " " + tr("(1 point in {stride})", stride=stride) if stride > 1 else ""
            links.append(f'<a download="{stem}.csv" href="{data}">CSV{note}</a>')
        if self.name:
            links.append(f'<a href="#{self.name}">{tr("Link")}</a>')
        return links

    def _html(self, svg: str) -> str:
        image = data_address("image/svg+xml", svg)
        with speaking(self.language):
            links = self._links(image)
        source = ""
        if narrow := self.narrow or self._stacked():
            address = data_address("image/svg+xml", narrow._settle()._svg())
            source = f'<source media="(max-width:540px)" srcset="{address}">'
        width = round(self.get_figwidth() * _PIXELS_PER_INCH)
        anchor = f' id="{self.name}"' if self.name else ""
        return (
            f'<figure class="hivlib-figure"{anchor} style="margin:0.5em 0;text-align:center">'
            f'<picture>{source}<img alt="{html.escape(self.alt)}" src="{image}" width="{width}" '
            'style="max-width:100%;height:auto;background:#fff;border-radius:4px"></picture>'
            '<div class="hivlib-downloads" style="font-size:0.8em;text-align:right">'
            f"{' · '.join(links)}</div></figure>"
        )

    def _stacked(self) -> "BookFigure | None":
        """A copy with the panels in one column, for phones; None if that would not help."""
        cells = [ax.get_subplotspec() for ax in self.axes]
        grids = {cell.get_gridspec() for cell in cells if cell}
        if len(grids) != 1 or grids.pop().ncols == 1 or self.legends or self.texts:
            return None
        narrow = copy.deepcopy(self)
        panels = [(ax, cell.num1) for ax in narrow.axes if (cell := ax.get_subplotspec())]
        rows = sorted({place for ax, place in panels if ax.get_visible()})
        grid = narrow.add_gridspec(len(rows), 1)
        for ax, place in panels:
            ax.set_subplotspec(grid[rows.index(place) if place in rows else 0])
            # Panels that shared an axis with a neighbour now need their own numbers.
            ax.tick_params(labelbottom=True, labelleft=ax.yaxis.get_label_position() == "left")
        narrow.set_size_inches(4.2, 2.7 * len(rows))
        return narrow

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        settled = copy.deepcopy(self)._settle()
        page = self._html(settled._svg())
        picture = io.BytesIO()  # for PDF builds, which cannot take HTML
        settled.savefig(picture, format="png", dpi=170, metadata={"Software": None})
        png = base64.b64encode(picture.getvalue()).decode()
        return {"text/html": page, "image/png": png, "text/plain": repr(self)}

    def __repr__(self) -> str:
        return f"<Figure: {self.alt}>"


def new_figure(
    alt: str,
    name: str | None = None,
    nrows: int = 1,
    ncols: int = 1,
    *,
    size: tuple[float, float] | None = None,
    **options: Any,
) -> tuple[BookFigure, Any]:
    """A figure in the book's style and its axes, as from `pyplot.subplots`.

    `alt` says what the figure shows, for readers who cannot see it. `name` is its anchor in the
    page and the name of its downloads. `size` is in inches; `options` go to `Figure.subplots`.

    The axes stand in `nrows` rows and `ncols` columns.

    >>> figure, ax = new_figure("A line that rises.")
    >>> len(figure.axes)
    1
    """
    if not isinstance(alt, str) or not alt.strip():
        raise InputError("a figure needs alt text that says what it shows")
    if size is None:
        height = 3.2 if nrows == ncols == 1 else 0.5 + 2.3 * nrows
        size = (5.2 if ncols == 1 else 7.0, height)
    with matplotlib.rc_context(_STYLE):
        figure = BookFigure(figsize=size, layout="constrained", facecolor="white")
        axes = figure.subplots(nrows, ncols, **options)
    figure.alt, figure.name = " ".join(alt.split()), checked_anchor(name)
    figure.language = chosen()
    for ax in figure.axes:
        ax.grid(color="#e6e6e6", linewidth=0.6)
        ax.tick_params(which="both", color="#555555", labelsize=9.5)
    return figure, axes


def checked_anchor(name: str | None) -> str | None:
    """A name that is safe as an element's id, in an address and as a file name."""
    if name is not None and not re.fullmatch(r"[A-Za-z0-9][\w.-]*", str(name)):
        raise InputError(f"a figure's name takes letters, digits, - and _, not {quoted(name)}")
    return name


def data_address(media_type: str, text: str) -> str:
    """A `data:` address that holds `text` and is safe inside a quoted HTML attribute."""
    return f"data:{media_type};charset=utf-8,{quote(text, safe='/:=,;()')}"


def literal(text: str) -> str:
    """A user's text for a Matplotlib label, where a pair of $ would start mathematics."""
    return " ".join(text.split()).replace("$", r"\$")
