"""People moving and changing state, as an animation that needs no kernel and no network."""

import base64
import html
import json
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from hivlib.errors import InputError
from hivlib.language import chosen, local, speaking, tr
from hivlib.spatial.particles import ParticleRun
from hivlib.spatial.population import CLASSES

if TYPE_CHECKING:  # view loads Matplotlib, for which the solvers should not have to wait
    from hivlib.view.figure import BookFigure

MAX_DOTS = 200_000  # people × frames: 1.1 MB of page


@dataclass(frozen=True, repr=False)
class Animation:
    """Made by `animate`. It shows itself as the last value of a cell; `still` is its stand-in."""

    still: "BookFigure"
    frames: dict[str, Any]
    name: str | None = None
    language: str = field(default_factory=chosen)

    def html(self) -> str:
        """A self-contained HTML fragment. Without JavaScript it shows the still."""
        from hivlib.view.display import page_source
        from hivlib.view.scripts import with_language

        anchor = f' id="{html.escape(self.name)}"' if self.name else ""
        frames = html.escape(json.dumps(self.frames))
        with speaking(self.language):
            script = with_language(page_source("animation.js", "hivlib.spatial"))
        return (
            f'<div class="hivlib-animation"{anchor} data-language="{self.language}"'
            f' data-frames="{frames}">{self.still.html()}</div>'
            f"<script>(()=>{{{script}}})()</script>"
        )

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        return self.still._repr_mimebundle_() | {"text/html": self.html(), "text/plain": repr(self)}

    def __repr__(self) -> str:
        return f"<Animation: {self.frames['alt']}>"


def animate(run: ParticleRun, *, alt: str, name: str | None = None, unit: str = "") -> Animation:
    """Play the first replicate of a run made with `keep=True`, one frame for each of its times.

    Each person is drawn twice: at their place, and on the graph of the potential at their health.
    `alt` describes it for readers who cannot see it, `name` is its anchor, `unit` that of time.

    `run` comes from `simulate_particles`.

    >>> from hivlib.papers.sia.individuals import individual_model
    >>> start = [hivlib.spatial.Group(1, health=-1)]
    >>> film = hivlib.spatial.simulate_particles(individual_model(), start, [0, 1], 9, keep=True)
    >>> "data-frames" in animate(film, alt="Nine people move.").html()
    True
    """
    from hivlib.view.colours import CLASS_COLOURS
    from hivlib.view.figure import literal, new_figure

    if not isinstance(run, ParticleRun) or run.positions is None or run.health is None:
        raise InputError("animate needs a run from simulate_particles(..., keep=True)")
    model, positions, health = run.model, run.positions[0], run.health[0]
    if len(run.times) < 2 or health.size > MAX_DOTS:
        raise InputError(
            f"an animation needs two or more times and people × times of at most {MAX_DOTS:,}, "
            f"but this run has {run.people:,} people and {len(run.times):,} times"
        )
    classes = model.classify(health)
    scaled = np.dstack([positions / model.size, (health + 1) / 2])
    dots = np.dstack([np.rint(255 * scaled), classes]).astype(np.uint8)
    heights = model.evaluate("potential", np.linspace(-1, 1, 256))
    frames = {
        "alt": alt,
        "unit": local(unit),
        "times": run.times.tolist(),
        "aspect": model.size[1] / model.size[0],
        "wraps": model.boundary == "periodic",
        "colours": CLASS_COLOURS,
        "potential": np.round((heights - heights.min()) / (np.ptp(heights) or 1), 3).tolist(),
        "dots": base64.b64encode(dots.tobytes()).decode(),
    }

    # The still is the frame in which the classes are most evenly represented.
    frame = int(np.argmin((run.fractions[0] ** 2).sum(axis=1)))
    still, ax = new_figure(alt, size=(4.4, 3.8))
    ax.set_prop_cycle(color=CLASS_COLOURS)
    for index, (label, marker) in enumerate(zip(CLASSES, "o^s", strict=True)):
        ax.plot(*positions[frame, classes[frame] == index].T, marker, markersize=4, label=label)
    width, height = model.size
    title = literal(tr("t = {time:g} {unit}", time=run.times[frame], unit=local(unit)))
    ax.set(xlim=(0, width), ylim=(0, height), xlabel="x", ylabel="y", aspect="equal", title=title)
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    return Animation(still, frames, name)
