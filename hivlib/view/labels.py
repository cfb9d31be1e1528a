"""How a model's names, meanings and units are written in figures and tables."""

import textwrap
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

import sympy
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from hivlib.errors import InputError, located, quoted
from hivlib.language import local, local_formula, local_numbers, message, tr
from hivlib.model import Model
from hivlib.model.expressions import parse
from hivlib.model.printing import latex, plain
from hivlib.view.display import Table, table
from hivlib.view.figure import literal

#: What to draw: names or expressions, or a table of them by legend text.
Shown = str | Sequence[str] | Mapping[str, str] | None

_TIME_LABELS = {
    "second": message("Time (seconds)"),
    "minute": message("Time (minutes)"),
    "hour": message("Time (hours)"),
    "day": message("Time (days)"),
    "week": message("Time (weeks)"),
    "month": message("Time (months)"),
    "year": message("Time (years)"),
    "time unit": message("Time (time units)"),
}
#: Marked here so that `local` translates them in a user's model too.
COMMON_UNITS = (
    message("day"),
    message("week"),
    message("month"),
    message("year"),
    message("people"),
    message("per day"),
    message("per week"),
    message("per month"),
    message("per year"),
    message("people per day"),
    message("people per year"),
)


class Quantity(NamedTuple):
    """A state or expression to draw. Its meaning and unit are translated when they are shown."""

    text: str  # as the user wrote it
    expression: sympy.Expr
    symbol: str  # typeset for Matplotlib; empty if the user gave a title instead
    meaning: str
    unit: str

    @property
    def legend(self) -> str:
        return ", ".join(filter(None, (self.symbol, literal(local(self.meaning)))))

    @property
    def axis_label(self) -> str:
        if not self.meaning:
            return with_unit(self.symbol, literal(local(self.unit)))
        lines = textwrap.wrap(with_unit(local(self.meaning), local(self.unit)), 26, max_lines=3)
        return ", ".join(filter(None, (self.symbol, "\n".join(map(literal, lines)))))


def math_text(expression: sympy.Expr, states: Sequence[str] = (), tall: bool = True) -> str:
    """An expression for Matplotlib: typeset if its small subset of LaTeX allows, else as text."""
    formula = local_formula(latex(expression, states))
    if len(formula) < 400:
        formula = "$" + (formula.replace(r"\frac", r"\dfrac") if tall else formula) + "$"
        try:
            text_to_path.get_text_width_height_descent(formula, FontProperties(), ismath=True)
        except (ValueError, RecursionError):
            pass
        else:
            return formula
    return literal(local_numbers(plain(expression)))


def quantities(model: Model, show: Shown) -> list[Quantity]:
    """The quantities that `show` asks for; every state if it is None."""
    wanted = [show] if isinstance(show, str) else show
    if wanted is None:
        wanted = model.system.states
    if not isinstance(wanted, Sequence | Mapping) or not wanted:
        raise InputError(f"expected the names of states, or expressions, not {quoted(show)}")
    found = []
    for title in wanted:
        text = wanted[title] if isinstance(wanted, Mapping) else title
        with located("what to show"):
            expression = model.parse(text)
        unit = model.units.get(text, "")
        terms = sympy.Add.make_args(expression)
        if not unit and len(units := {model.units.get(str(term), "") for term in terms}) == 1:
            unit = units.pop()  # a sum of states that share a unit
        if isinstance(wanted, Mapping):
            found.append(Quantity(text, expression, "", str(title), unit))
        else:
            written = parse(text)
            symbol = math_text(written, model.system.states, tall=False)
            found.append(Quantity(text, expression, symbol, model.labels.get(text, ""), unit))
    return found


def quantity_axis_text(group: Sequence[Quantity]) -> str:
    """What an axis shared by these quantities measures."""
    units = sorted({local(item.unit) for item in group})
    if not all(units):
        return tr("Size")
    text = reduce(lambda one, other: tr("{one} or {other}", one=one, other=other), units)
    return text[:1].upper() + text[1:]


def with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if label and unit else label or unit


def time_label(unit: str) -> str:
    """The label of a time axis, such as Time (days)."""
    if unit in _TIME_LABELS:
        return local(_TIME_LABELS[unit])
    return with_unit(tr("Time"), local(unit))


def symbols(model: Model) -> Table:
    """A table of every state, parameter and definition: its symbol, meaning, value and unit.

    They are those of `model`.

    >>> len(symbols(model).rows) >= len(model.values)
    True
    """
    given = model.to_dict()
    typed = given["states"] | given.get("parameters", {})
    values: dict[str, Any] = {}
    for name, value in (*model.states.items(), *model.parameters.items()):
        # A rate given as 1/(65*365) says more in that form than as 4.215e-05.
        shown = f"{typed[name]} = {value:.4g}" if isinstance(typed[name], str) else f"{value:.7g}"
        shown = local_numbers(shown.replace("*", "×"))
        values[name] = tr("{value} at the start", value=shown) if name in model.states else shown
    values |= {name: written for name, written, _ in model.system.definitions}
    cells = [
        (
            sympy.Symbol(name),
            local(model.labels.get(name, "")),
            value,
            local(model.units.get(name, "")),
        )
        for name, value in values.items()
    ]
    headings = (tr("Symbol"), tr("Meaning"), tr("Value"), tr("Unit"))
    filled = [n for n in range(len(headings)) if any(row[n] != "" for row in cells)]
    return table(([row[n] for n in filled] for row in cells), [headings[n] for n in filled])
