"""The explorer as ipywidgets, which compute with the library itself."""

import html
import math
import re
from typing import Any

import ipywidgets as widgets

from hivlib.errors import HivlibError, InputError
from hivlib.language import chosen, local, local_numbers, speaking, tr
from hivlib.model import Model
from hivlib.view.colours import nth_style, style_numbers
from hivlib.view.display import table
from hivlib.view.explorer.page import symbol_parts
from hivlib.view.explorer.setup import Setup, Slider
from hivlib.view.figure import BookFigure
from hivlib.view.labels import with_unit
from hivlib.view.plots import plot_phase, plot_run

_WRAP = {"flex_flow": "row wrap", "align_items": "center"}
_CELL_STYLE = "<style>.hivlib-live :is(th, td) { padding: 0 0.6em }</style>"


class LiveControls:
    """The widgets of one explorer. Each action is one call of `update`."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.opening = setup.model.simulate(setup.times)
        self.changes: dict[str, float | str] = {}
        self.is_busy = False
        self.sliders: dict[str, Any] = {}
        self.fields: dict[str, widgets.Text] = {}
        rows = [(slider.main, self._row(slider)) for slider in setup.sliders]
        folded = widgets.VBox([row for main, row in rows if not main])

        self.figure, self.results = widgets.HTML(), widgets.HTML()
        self.log = widgets.Checkbox(setup.log, description=tr("Log axis"), indent=False)
        self.faint = widgets.Checkbox(True, description=tr("Opening curves"), indent=False)
        views = [tr("Time plot"), tr("Phase plane")] if setup.plane else [tr("Time plot")]
        self.view = widgets.Dropdown(options=views, index=int(setup.opens_on_plane))
        for option in (self.log, self.faint, self.view):
            option.layout.width = "auto"
            option.observe(lambda _: self.update(self.changes), "value")
        buttons = [self._button(local(title), values) for title, values in setup.buttons.items()]
        buttons.append(self._button(tr("Reset"), {}, resets_view=True))
        bar = widgets.HBox([*buttons, self.view, self.log, self.faint], layout=_WRAP)
        task = widgets.HTML(f"<p>{html.escape(setup.brief)}</p>")
        parts = [task if setup.brief else bar, self.figure, *(row for main, row in rows if main)]
        if not setup.brief:
            parts.append(
                widgets.Accordion([folded], titles=[tr("Other parameters and initial values")])
            )
        self.box = widgets.VBox([*parts, self.results])
        self.box.add_class("hivlib-live").add_class("mathjax_ignore")
        self.update({})

    def _row(self, slider: Slider) -> widgets.HBox:
        shared = {"readout": False, "continuous_update": False, "tooltip": slider.name}
        kind, low, high = widgets.FloatSlider, slider.low, slider.high
        if slider.log:
            kind, low, high = widgets.FloatLogSlider, math.log10(low), math.log10(high)
        self.sliders[slider.name] = kind(min=low, max=high, step=(high - low) / 200, **shared)
        # A browser's own number box drops a comma in silence, and would read 0,5 as 5.
        field = widgets.Text(tooltip=slider.name, continuous_update=False, layout={"width": "8em"})
        self.fields[slider.name] = field

        def moved(change: Any) -> None:
            value = change.new if change.owner is field else float(f"{change.new:.4g}")
            self.update(self.changes | {slider.name: value})

        for control in (self.sliders[slider.name], field):
            control.observe(moved, "value")
        letter, *subscript = map(html.escape, symbol_parts(slider.name))
        symbol = f"<i>{letter}</i>" + "".join(f"<sub>{part}</sub>" for part in subscript)
        parts = [
            widgets.HTML(symbol, layout={"min_width": "3em"}),
            self.sliders[slider.name],
            self.fields[slider.name],
            widgets.HTML(html.escape(with_unit(slider.meaning, slider.unit))),
        ]
        return widgets.HBox(parts, layout=_WRAP)

    def _button(self, title: str, values: dict, resets_view: bool = False) -> widgets.Button:
        button = widgets.Button(description=title, layout={"width": "auto"})
        button.on_click(lambda _: self.update(values, resets_view))
        return button

    def update(self, changes: dict[str, float | str], resets_view: bool = False) -> None:
        """Show the model with these changes. Widgets that this sets call it again, to no effect."""
        if self.is_busy:
            return
        self.is_busy, self.changes = True, changes
        try:
            if resets_view:
                self.log.value, self.faint.value = self.setup.log, True
                self.view.index = int(self.setup.opens_on_plane)
            with speaking(self.setup.language):
                self._redraw()
        finally:
            self.is_busy = False

    def _redraw(self) -> None:
        self.log.disabled = self.view.index == 1
        try:
            values = {name: _read(value) for name, value in self.changes.items()}
            model = self.setup.model.with_values(**values)
            for slider in self.setup.sliders:
                _check_limits(slider, model.values[slider.name])
            self.changes = {name: model.values[name] for name in self.changes}
            for name, slider_widget in self.sliders.items():
                slider_widget.value = model.values[name]
                self.fields[name].value = local_numbers(f"{model.values[name]:.7g}")
            self.figure.value = self._draw(model).html()
        except HivlibError as error:
            why = tr("These settings cannot be solved: {reason}", reason=str(error))
            message = html.escape(why)
            self.figure.value, self.results.value = f'<p role="alert">{message}</p>', ""
            return
        results = _r0_html(model) + ("" if self.setup.brief else _equilibria_html(model))
        if call := ", ".join(f"{name}={value!r}" for name, value in self.changes.items()):
            code = f"<code>model.with_values({html.escape(call)})</code>"
            results += f"<p>{tr('In code: {code}', code=code)}</p>"
        self.results.value = results

    def _draw(self, model: Model) -> BookFigure:
        setup, faint = self.setup, {"alpha": 0.3, "linestyle": "--", "zorder": 1}
        before = self.opening if self.faint.value and model != setup.model else None
        if setup.plane and self.view.index == 1:
            x, y = setup.plane
            alt = tr("Phase plane of {x} and {y}.", x=x, y=y)
            figure = plot_phase(model, x, y, until=setup.until, alt=alt)
            if before is not None:
                figure.axes[0].plot(before[x], before[y], "k", label=tr("opening values"), **faint)
        else:
            run, axis = model.simulate(setup.times), setup.time_axis
            figure = plot_run(run, setup.show, log=self.log.value, time_axis=axis)
            if before is not None:
                numbers = style_numbers(model, setup.shown)
                for item, number in zip(setup.shown, numbers, strict=True):
                    label = tr("{quantity}, opening values", quantity=item.text)
                    style = nth_style(number) | faint | {"label": label}
                    figure.axes[0].plot(setup.times / axis[1], before[item.text], **style)
        ax = figure.axes[0]
        if ax.get_yscale() == "linear":  # make room for the faint curves
            ax.set_ylim(top=max(ax.get_ylim()[1], 1.05 * ax.dataLim.ymax))
        return figure


def _read(value: float | str) -> float | str:
    """In Indonesian a field shows 1,234 for a decimal, so there it is 1.234 that is in doubt."""
    if chosen() == "en" or not isinstance(value, str):
        return value
    typed = value.strip()
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}\.\d{3}", typed):
        meanings = {"decimal": typed.replace(".", ","), "whole": typed.replace(".", "")}
        raise InputError(tr("{typed} could be {decimal} or {whole}", typed=typed, **meanings))
    return float(typed.replace(",", ".")) if re.fullmatch(r"[-+]?\d+,\d+", typed) else value


def _check_limits(slider: Slider, value: float) -> None:
    if slider.least is not None and value < slider.least:
        raise InputError(tr("{name} cannot be negative", name=slider.name))
    if slider.most is not None and value > slider.most:
        raise InputError(tr("{name} is a share, so it cannot be more than 1", name=slider.name))


def _r0_html(model: Model) -> str:
    symbol = "<b><i>R</i><sub>0</sub></b>"
    try:
        r0 = model.r0()
    except HivlibError as reason:
        return f"<p>{symbol}: {html.escape(str(reason))}</p>"
    if math.isinf(r0):
        return f"<p>{tr('{r0} is infinite', r0=symbol)}</p>"
    digits = 10 if abs(r0 - 1) < 1e-3 else 4  # enough to show which side of 1 it is on
    return f"<p>{symbol} = {local_numbers(f'{r0:.{digits}g}')}</p>"


def _equilibria_html(model: Model) -> str:
    try:
        found = model.equilibria()
    except HivlibError as reason:
        return f"<p>{tr('Equilibria')}: {html.escape(str(reason))}</p>"
    rows = [(tr(point.kind), tr(point.stability), *point.state.values()) for point in found]
    notes = [f"{tr(point.kind)}: {local(point.note)}" for point in found if point.note]
    notes.append(local(found.note))
    columns = [tr("Equilibrium"), tr("Stability"), *model.states]
    remarks = "".join(f"<p>{html.escape(note)}</p>" for note in notes if note)
    return _CELL_STYLE + table(rows, columns).html() + remarks
