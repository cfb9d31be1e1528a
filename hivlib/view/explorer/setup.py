"""What an explorer offers, worked out once for both the widgets and the page."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import sympy

from hivlib.analysis.thresholds import known_name
from hivlib.errors import InputError, located, quoted
from hivlib.language import chosen, local, speaking, tr, translations
from hivlib.model import Model
from hivlib.model.characters import normalize
from hivlib.model.entries import as_list, plain_text
from hivlib.view.figure import checked_anchor
from hivlib.view.labels import Shown, quantities
from hivlib.view.plots import checked_plane, checked_time_axis, time_span

POINTS = 401
MAX_STATES = 40
MAX_PARAMETERS = 200
_MAIN_SLIDERS = 8
_LOG_RATIO = 30  # a slider whose ends are this far apart is logarithmic


class Slider(NamedTuple):
    name: str
    meaning: str
    unit: str
    low: float
    high: float
    log: bool
    main: bool
    least: float | None  # a typed value may pass the ends, but not these limits
    most: float | None


class Setup:
    """The arguments of `explore`, checked, with what they leave out filled in."""

    def __init__(
        self,
        model: Model,
        parameters: Sequence[str] | None,
        show: Shown,
        phase: Sequence[str] | None,
        until: float | None,
        log: bool,
        time_axis: tuple[str, float] | None,
        name: str | None,
        alt: str | None,
        scenarios: Mapping[str, str] | None,
        shares: Sequence[str] = (),
        brief: str = "",
    ) -> None:
        if not isinstance(model, Model):
            raise InputError(f"explore takes a Model, as from hivlib.load, not {quoted(model)}")
        states = model.system.states
        if len(states) > MAX_STATES or len(model.parameters) > MAX_PARAMETERS:
            raise InputError(
                f"the limit for an explorer is {MAX_STATES} states and {MAX_PARAMETERS} parameters"
            )
        self.model, self.show, self.log = model, show, bool(log)
        self.language = chosen()  # an explorer keeps the language in which it was made

        if parameters is None:
            ranged_first = dict.fromkeys([*model.ranges, *model.parameters])
            parameters = list(ranged_first)[:_MAIN_SLIDERS]
        wanted = [parameters] if isinstance(parameters, str) else parameters
        if not isinstance(wanted, Iterable):
            raise InputError(f"parameters must be a list of names, not {quoted(wanted)}")
        main = [known_name(model, normalize(str(key))) for key in wanted]
        with located("brief"):
            self.brief = " ".join(plain_text(brief).split())
        shares = [known_name(model, normalize(str(key))) for key in as_list(shares, "shares")]
        order = dict.fromkeys(main if brief else [*main, *model.parameters, *states])
        self.sliders = [_slider(model, key, key in main, key in shares) for key in order]

        if scenarios is None:
            scenarios = {} if brief else {title: title for title in model.scenarios}
        if not isinstance(scenarios, Mapping):
            raise InputError(f"scenarios maps a button's words to a title, not {quoted(scenarios)}")
        self.buttons = {}  # the values that each one sets
        for words, title in scenarios.items():
            values = model.scenario(title).values
            self.buttons[str(words)] = {key: values[key] for key in model.scenarios[title]}

        self.opens_on_plane = phase is not None
        if phase is None and len(states) > 1:
            phase = states[0], next((x for x in model.infected if x != states[0]), states[-1])
        self.plane = () if phase is None else checked_plane(model, phase)
        self.shown = quantities(model, show)
        self.alt = alt or self._description(local(model.name))
        self.until = time_span(model, until)
        self.times = np.linspace(0, self.until, POINTS)
        # The default name follows the content, so a saved link still works after a rebuild.
        # It follows the English, so that the link works in each language.
        title, alt, brief = map(_in_english, (model.name, alt or "", self.brief))
        with speaking("en"):
            alt = alt or self._description(title)
        content = repr((model.system.fingerprint, dict(model.values), main, alt, self.until))
        content += brief
        digest = hashlib.sha256(content.encode()).hexdigest()
        self.name = checked_anchor(name) or f"explorer-{digest[:6]}"
        self.time_axis = checked_time_axis(model, time_axis)

    def _description(self, title: str) -> str:
        if self.opens_on_plane and self.plane:
            x, y = self.plane
            return tr("Phase plane of {x} and {y}: {title}.", x=x, y=y, title=title)
        shown = ", ".join(item.text for item in self.shown)
        return tr("{shown} against time: {title}.", shown=shown, title=title)


def _in_english(text: str) -> str:
    """The message that `tr` turned into this text. Any other text stays as it is."""
    known = {} if chosen() == "en" else translations(chosen())
    return next((english for english, translated in known.items() if translated == text), text)


def _slider(model: Model, name: str, main: bool, is_share: bool) -> Slider:
    """Ends from the model, or else a decade each way; either way they reach every scenario."""
    values = [model.values[name]]
    values += [model.scenario(t).values[name] for t, new in model.scenarios.items() if name in new]
    sizes = [abs(value) for value in values if value]
    is_share = min(values) >= 0 and max(values) <= 1 and (is_share or _is_share(model, name))
    if name in model.ranges:
        low, high = model.ranges[name]
    elif is_share:
        low, high = 0.0, 1.0
    elif min(values) > 0:
        low, high = min(sizes) / 10, max(sizes) * 10
    else:
        usual = max(model.states.values()) / 2 if name in model.states else 0
        high = 2 * max(sizes, default=usual) or 1.0
        low = -high if min(values) < 0 else 0.0
    log = low > 0 and high / low >= _LOG_RATIO
    reached = [value for value in values if value > 0 or not log]
    low, high = min([low, *reached]), max([high, *reached])
    meaning, unit = local(model.labels.get(name, "")), local(model.units.get(name, ""))
    if name in model.states:
        meaning = tr("{meaning}, at the start", meaning=meaning) if meaning else tr("at the start")
    least = 0.0 if min(low, *values) >= 0 else None
    most = 1.0 if is_share and high <= 1 else None
    return Slider(name, meaning, unit, low, high, log, main, least, most)


def _is_share(model: Model, name: str) -> bool:
    """A parameter p that appears as 1 - p is a share, and above 1 a flow would run backwards."""
    rest = 1 - sympy.Symbol(name)
    return any(rate.has(rest, -rest) for rate in model.system.rhs)
