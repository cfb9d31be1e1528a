"""The explorer as one HTML fragment: a custom element, its data, its code and its style."""

import html
import json
import re

from hivlib.language import local, tr
from hivlib.model.printing import name_latex
from hivlib.model.typed import GREEK
from hivlib.view.colours import style_numbers
from hivlib.view.display import page_source
from hivlib.view.explorer.code import model_code
from hivlib.view.explorer.setup import POINTS, Setup
from hivlib.view.figure import PALETTE
from hivlib.view.labels import quantity_axis_text, time_label
from hivlib.view.plots import FAR, LOG_DECADES
from hivlib.view.scripts import with_language

# Plain scripts that share one scope; each uses only names from those before it.
_SCRIPTS = ("algebra", "steppers", "solver", "steady", "plot", "controls", "element")


def symbol_parts(name: str) -> list[str]:
    """A name's letter and its subscript, if any, in Unicode: theta1 gives θ and 1."""

    def letter(command: re.Match[str]) -> str:
        return GREEK[command[1].removeprefix("var")]

    parts = name_latex(name).replace(r"\mathit", "").split("_{")
    return [re.sub(r"[\\{}]", "", re.sub(r"\\([A-Za-z]+)", letter, part)) for part in parts]


def page_html(setup: Setup, figure: str) -> str:
    """`figure` is the HTML that shows until the script runs, and in print."""
    model = setup.model
    structure, code = model_code(model, [item.expression for item in setup.shown])
    time = time_label(setup.time_axis[0])
    _, bracket, unit = time.partition(" (")
    # Lists of pairs rather than objects, in which a name such as __proto__ would be special.
    data = structure | {
        "name": setup.name,
        "title": local(model.name),
        "fileTitle": model.name,
        "brief": setup.brief,
        "timeUnit": model.time_unit,
        "values": list(model.values.items()),
        "symbols": [(name, symbol_parts(name)) for name in model.values],
        "sliders": [slider._asdict() for slider in setup.sliders],
        "scenarios": [(local(title), [*values.items()]) for title, values in setup.buttons.items()],
        "curves": [
            {
                "text": item.text if item.symbol else "",
                "meaning": local(item.meaning),
                "colour": number,
            }
            for item, number in zip(setup.shown, style_numbers(model, setup.shown), strict=True)
        ],
        "stateUnits": [local(model.units.get(state, "")) for state in model.states],
        "yLabel": quantity_axis_text(setup.shown),
        "timeLabel": time,
        "spanLabel": tr("Time span") + bracket + unit,
        "timeLength": setup.time_axis[1],
        "until": setup.until,
        "points": POINTS,
        "log": setup.log,
        "logDecades": LOG_DECADES,
        "far": FAR,
        "plane": setup.plane or None,
        "opensOnPlane": setup.opens_on_plane,
        "palette": PALETTE,
    }
    # With every < escaped, no text can close the script element.
    text = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    files = ["typed.js", *(f"explorer/{script}.js" for script in _SCRIPTS)]
    runtime = with_language("\n".join(map(page_source, files)))
    task = f'<p class="hx-task">{html.escape(setup.brief)}</p>' if setup.brief else ""
    no_script = html.escape(tr("The sliders need JavaScript."))
    return (
        f"<style>{page_source('explorer/explorer.css')}</style>"
        f'<hivlib-explorer id="{setup.name}" class="mathjax_ignore tex2jax_ignore">'
        f'{task}<div class="hx-static">{figure}'
        f"<noscript><p>{no_script}</p></noscript></div></hivlib-explorer>"
        f'<script>(()=>{{"use strict";\n{runtime}\nmount({text},\n{code})}})()</script>'
    )
