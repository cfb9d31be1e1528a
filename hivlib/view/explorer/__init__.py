"""Sliders for any model: ipywidgets in a live kernel, JavaScript on a page, a figure in print."""

import importlib.metadata
import os
import sys
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from IPython import get_ipython

from hivlib.language import speaking
from hivlib.model import Model
from hivlib.view.explorer.page import page_html
from hivlib.view.explorer.setup import Setup
from hivlib.view.labels import Shown
from hivlib.view.plots import plot_phase, plot_run

if TYPE_CHECKING:
    import ipywidgets


class Explorer:
    """What `explore` returns. As the last value of a cell it shows itself."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        # A still figure stands in for the explorer in print and without JavaScript.
        if setup.opens_on_plane:
            self._figure = plot_phase(
                setup.model, *setup.plane, until=setup.until, equilibria=False, alt=setup.alt
            )
        else:
            run, axis = setup.model.simulate(setup.times), setup.time_axis
            self._figure = plot_run(run, setup.show, log=setup.log, time_axis=axis, alt=setup.alt)

    @cached_property
    def widget(self) -> "ipywidgets.VBox":
        """The sliders as ipywidgets, which compute in Python."""
        from hivlib.view.explorer.live import LiveControls

        with speaking(self._setup.language):
            return LiveControls(self._setup).box

    def html(self) -> str:
        """A self-contained HTML fragment that computes in the browser and needs no network."""
        with speaking(self._setup.language):
            return page_html(self._setup, self._figure.html())

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        # Each front end takes the richest form it can show.
        with speaking(self._setup.language):
            bundle: dict[str, Any] = self._figure._repr_mimebundle_()
            bundle |= {"text/html": page_html(self._setup, bundle["text/html"])}
        if _has_live_reader():
            bundle |= self.widget._repr_mimebundle_()
        return bundle | {"text/plain": repr(self)}

    def __repr__(self) -> str:
        names = ", ".join(slider.name for slider in self._setup.sliders if slider.main)
        return f"<Explorer: {self._setup.model.name}; sliders for {names or 'nothing'}>"


def _has_live_reader() -> bool:
    """False in a batch run, whose kernel is gone by the time anyone moves a slider.

    nbconvert and Jupyter Book run cells with keyboard input forbidden, which gives them away.
    """
    if choice := os.environ.get("HIVLIB_STATIC"):
        return choice == "0"
    # The live controls need ipywidgets 8. Colab shows only version 7, but runs a page's script.
    if "google.colab" in sys.modules or importlib.metadata.version("ipywidgets").startswith("7."):
        return False
    kernel: Any = getattr(get_ipython(), "kernel", None)
    request = kernel.get_parent() if hasattr(kernel, "get_parent") else {}
    return request.get("content", {}).get("allow_stdin", True)


def explore(
    model: Model,
    parameters: Sequence[str] | None = None,
    *,
    show: Shown = None,
    phase: Sequence[str] | None = None,
    until: float | None = None,
    log: bool = False,
    time_axis: tuple[str, float] | None = None,
    name: str | None = None,
    alt: str | None = None,
    scenarios: Mapping[str, str] | None = None,
    shares: Sequence[str] = (),
    brief: str = "",
) -> Explorer:
    """Sliders that drive a model's time plot or phase plane, its R0 and its equilibria.

    `parameters` names the values of `model` whose sliders are in view, and the others fold away. By
    default these are eight parameters, starting with those that have a range. `scenarios` maps the
    words on a button to the title of a scenario, and by default each scenario has a button. `phase`
    names two states, on whose plane the explorer opens. `until` is the length of the run, by
    default the model's own or 100. `shares` names parameters that cannot be above 1. `brief` is a
    sentence that says what to try, and it cuts the explorer down to the plot, the sliders in view
    and R0. `show`, `log`, `time_axis`, `name` and `alt` are as for `hivlib.view.plot_run`.

    >>> explore(model, ["theta"], show=["I", "A"], log=True)
    <Explorer: SITA: HIV with treatment; sliders for theta>
    """
    setup = Setup(
        model, parameters, show, phase, until, log, time_axis, name, alt, scenarios, shares, brief
    )
    return Explorer(setup)
