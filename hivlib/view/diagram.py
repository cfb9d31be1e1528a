"""The flow diagram of any model, drawn with Matplotlib alone."""

import textwrap
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import sympy
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.patches import FancyBboxPatch, Polygon
from matplotlib.textpath import text_to_path

from hivlib.analysis.flows import transfers
from hivlib.errors import InputError
from hivlib.language import local_numbers, tr
from hivlib.model import Model
from hivlib.view.colours import nth_style, state_number
from hivlib.view.diagram_layout import Box, Link, grid_places, place_labels, route
from hivlib.view.figure import PALETTE, BookFigure, checked_anchor, literal, new_figure
from hivlib.view.figure_data import DECORATION
from hivlib.view.labels import math_text

MAX_STATES = 40
MAX_ARROWS = 120
_TOO_LARGE = f"the limit for a diagram is {MAX_STATES} states and {MAX_ARROWS} arrows"
_RATE_SIZE, _STATE_SIZE = 11, 14  # pt
_WIDEST_LABEL = 80  # a wider rate gets a number, and is written under the diagram
_PHONE_WIDTH = 4.8  # inches; a phone would shrink the rates of a wider diagram below 11 px
_INK, _INFECTION = "#333333", PALETTE[1]
_Line = tuple[str, int, str]  # a line of the key: its text, size and colour


def diagram(model: Model, *, name: str | None = None, alt: str | None = None) -> BookFigure:
    """Boxes for states and arrows for flows, each labelled with its whole rate.

    `model.layout` places the boxes if it is given. No label touches another label, a box or an
    arrow: a rate that does not fit is numbered and written underneath.

    It draws the flows of `model`. `name` is the figure's anchor, and `alt` describes it for readers
    who cannot see it.

    >>> "<svg" in diagram(model, name="flows").svg()
    True
    """
    chart = _Chart(model)
    states = model.system.states
    ends = (_ends(link, states) for link in chart.rates)
    flows = ", ".join(tr("{source} to {target}", source=a, target=b) for a, b in ends)
    words = {"boxes": ", ".join(states), "flows": flows}
    if flows:
        alt = alt or tr("Flow diagram with boxes {boxes}. Arrows run from {flows}.", **words)
    else:
        alt = alt or tr("Flow diagram with boxes {boxes}. Arrows run from nowhere.", **words)
    places = _places(model, list(chart.rates))
    figure = chart.draw(places, _WIDEST_LABEL, alt)
    figure.name = checked_anchor(name)
    if figure.get_figwidth() > _PHONE_WIDTH:
        turned = places.imag + 1j * places.real  # rows become columns
        options = [chart.draw(at, _WIDEST_LABEL / 2, alt) for at in (places, turned)]
        figure.narrow = min(options, key=BookFigure.get_figwidth)
    return figure


class _Chart:
    """A model's boxes and arrows. One arrow stands for all the flows with the same two ends."""

    def __init__(self, model: Model) -> None:
        states = model.system.states
        if len(states) > MAX_STATES:
            raise InputError(_TOO_LARGE)
        self.model, self.order = model, (*states, *model.definitions)
        self.rates: dict[Link, sympy.Expr] = {}
        self.infections: set[Link] = set()
        number = {state: index for index, state in enumerate(states)}
        for flow in transfers(model):
            link = number.get(flow.source or ""), number.get(flow.target or "")
            self.rates[link] = self.rates.get(link, 0) + flow.written
            if flow.infection:
                self.infections.add(link)
        if len(self.rates) > MAX_ARROWS:
            raise InputError(_TOO_LARGE)
        self.names = [math_text(symbol) for symbol in model.system.state_symbols]
        self.texts = {link: math_text(rate, self.order) for link, rate in self.rates.items()}

    def draw(self, places: np.ndarray, widest: float, alt: str) -> BookFigure:
        """Use the tightest spacing at which every label fits, and number those that never do."""
        links = list(self.rates)
        numbered = [link for link in links if _size(self.texts[link], _RATE_SIZE).real > widest]
        for extra in (0, 15, 30, 50, 50, 80):
            labels = self.texts | {link: f"$[{n}]$" for n, link in enumerate(numbered, 1)}
            sizes = {link: _size(label, _RATE_SIZE) for link, label in labels.items()}
            boxes = _boxes(places, self.names, sizes, extra)
            paths = route(boxes, links)
            spots = place_labels(boxes, paths, sizes)
            if len(spots) == len(links):
                break
            if extra >= 30:
                numbered = [link for link in links if link in numbered or link not in spots]

        figure, ax = new_figure(alt)
        for state, text, box in zip(self.model.states, self.names, boxes, strict=True):
            colour = nth_style(state_number(self.model, state))["color"]
            _draw_box(ax, box, colour, infected=state in self.model.infected)
            _write(ax, box.centre, text, _STATE_SIZE, gid="state")
        titles = {}  # of the arrows whose rate is in the key
        for link in links:
            _draw_arrow(ax, paths[link], link in self.infections)
            if link in spots:
                _write(ax, spots[link].centre, labels[link], _RATE_SIZE, gid="rate")
                if link in numbered:
                    titles[link] = labels[link]
            else:
                titles[link] = " → ".join(_ends(link, self.names)) + ":"
        drawn = [*boxes, *spots.values()]
        corners = [box.centre + sign * box.size / 2 for box in drawn for sign in (1, -1)]
        _finish(figure, ax, np.concatenate([corners, *paths.values()]), self._key(titles))
        return figure

    def _key(self, titles: dict[Link, str]) -> list[_Line]:
        """The lines under the drawing: the titled rates, the definitions in use, and notes."""
        entries = [(title, self.rates[link]) for link, title in titles.items()]
        for name, written, _ in self.model.system.definitions:
            if any(rate.has(sympy.Symbol(name)) for rate in self.rates.values()):
                entries.append((f"{math_text(sympy.Symbol(name))} $=$", written))
        lines = []
        for title, rate in entries:
            texts = [f"{title} {math_text(rate, self.order)}"]
            if _size(texts[0], _RATE_SIZE).real >= 420:  # too long to typeset
                parts = textwrap.wrap(local_numbers(str(rate)), 70, max_lines=4, placeholder=" …")
                texts = [title, *(f"    {literal(part)}" for part in parts)]
            lines += [(text, _RATE_SIZE, "black") for text in texts]
        if self.model.infected:
            lines.append((tr("Boxes with a thick edge hold infection."), 10, "#555555"))
        if self.infections:
            lines.append((tr("Orange arrows are new infections."), 10, "#555555"))
        return lines


def _ends(link: Link, names: Sequence[str]) -> list[str]:
    return [tr("outside") if end is None else names[end] for end in link]


@lru_cache(maxsize=512)
def _size(text: str, points: float) -> complex:
    is_math = text.count("$") > text.count(r"\$")
    font = FontProperties(size=points, math_fontfamily="cm")
    width, height, _ = text_to_path.get_text_width_height_descent(text, font, is_math)
    return complex(width + 2, max(height, points) + 2)


def _places(model: Model, links: Sequence[Link]) -> np.ndarray:
    states = model.system.states
    if not model.layout:
        return grid_places(len(states), links)
    if missing := [state for state in states if state not in model.layout]:
        raise InputError(f"layout: there is no place for {', '.join(missing)}")
    places = np.array([complex(*model.layout[state]) for state in states])
    apart = places[:, None] - places + 1j * np.eye(len(states))
    if (np.maximum(abs(apart.real), abs(apart.imag)) < 0.5).any() or abs(apart).max() > MAX_STATES:
        raise InputError(
            f"layout: states must be from half a column or row to {MAX_STATES} of them apart"
        )
    return places


def _boxes(
    places: np.ndarray, names: list[str], labels: dict[Link, complex], extra: float
) -> list[Box]:
    """Each column is as far from the next as the sizes of the labels between them need."""
    width = max(38, *(_size(text, _STATE_SIZE).real + 14 for text in names))
    columns = np.unique(places.real)
    gaps = np.diff(columns) * (width + 44 + extra)
    gaps = np.maximum(gaps, np.minimum(2 * np.diff(columns), 1) * (width + 14))
    for (a, b), size in labels.items():
        if a is not None and b is not None and places[a].imag == places[b].imag:
            left, right = sorted(np.searchsorted(columns, places[[a, b]].real))
            gaps[left] += max(width + size.real + 14 - gaps[left:right].sum(), 0)
    across = np.interp(places.real, columns, np.cumsum([0, *gaps]))
    return [Box(centre, width + 30j) for centre in across - 1j * places.imag * (84 + extra)]


def _write(ax: Axes, at: complex, text: str, size: float, **style: str) -> None:
    settings: dict = {"ha": "center", "va": "center", "math_fontfamily": "cm"} | style
    ax.text(at.real, at.imag, text, fontsize=size, **settings)


def _draw_box(ax: Axes, box: Box, colour: str, infected: bool) -> None:
    corner = box.centre - box.size / 2
    look: dict = {"fc": (colour, 0.18), "ec": colour, "lw": 2.6 if infected else 1}
    outline = (corner.real, corner.imag), box.size.real, box.size.imag
    ax.add_patch(FancyBboxPatch(*outline, "round,pad=0,rounding_size=4", **look))


def _draw_arrow(ax: Axes, path: np.ndarray, infection: bool) -> None:
    colour = _INFECTION if infection else _INK
    neck = max(len(path) - 7, 0)
    heading = (path[-1] - path[neck]) / abs(path[-1] - path[neck])
    head = path[-1] - heading * np.array([0, 7 + 2.6j, 7 - 2.6j])
    shaft = path[: neck + 2]
    ax.plot(shaft.real, shaft.imag, color=colour, lw=1.5 if infection else 1, label=DECORATION)
    ax.add_patch(Polygon(np.column_stack([head.real, head.imag]), color=colour, lw=0))


def _finish(figure: BookFigure, ax: Axes, points: np.ndarray, lines: list[_Line]) -> None:
    """Write the key under the drawing's `points`, and size the figure so that a unit is 1 pt."""
    widest = max([0, *(_size(line, size).real for line, size, _ in lines)])
    middle, width = (points.real.min() + points.real.max()) / 2, max(np.ptp(points.real), widest)
    bottom = points.imag.min() - 10
    for line, size, colour in lines:
        height = _size(line, size).imag + 5
        at = complex(middle - widest / 2, bottom - height / 2)
        _write(ax, at, line, size, ha="left", color=colour, gid="key")
        bottom -= height
    top = points.imag.max() + 8
    ax.set(xlim=(middle - width / 2 - 10, middle + width / 2 + 10), ylim=(bottom - 4, top))
    ax.set_axis_off()
    figure.set_layout_engine("none")
    ax.set_position((0, 0, 1, 1))
    figure.set_size_inches((width + 20) / 72, (top - bottom + 4) / 72)
