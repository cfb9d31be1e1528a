"""`Run`: the result of one simulation."""

import html
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hivlib.errors import InputError, quoted
from hivlib.language import local, tr
from hivlib.model import Model
from hivlib.model.numeric import evaluate_all

_ROWS_SHOWN = 30


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """The solution of `model` at `times`. `values` is times × states, in the model's order.

    `run["I"]` is one state over time. A definition or any expression, `run["I/N"]`, works too.
    `engine` names the solver that produced the values.
    """

    model: Model
    times: np.ndarray
    values: np.ndarray
    engine: str = ""

    def __getitem__(self, expression: str) -> np.ndarray:
        return observe(self.model, expression, self.times, self.values, {})

    @property
    def final(self) -> dict[str, float]:
        """Each state at the last time. `model.with_values(**run.final)` starts from there."""
        return dict(zip(self.model.system.states, self.values[-1].tolist(), strict=True))

    def to_csv(self, path: str | Path | None = None) -> str:
        """The columns `t` and the states in full precision, also written to `path` if given."""
        rows = np.column_stack([self.times, self.values]).tolist()
        lines = [("t", *self.model.system.states), *(map(repr, row) for row in rows)]
        text = "".join(",".join(line) + "\n" for line in lines)
        if path is not None:
            Path(path).write_text(text, encoding="utf-8")
        return text

    def _title(self) -> str:
        return tr("Run of {model}", model=describe(self.model, self.times))

    def __repr__(self) -> str:
        return f"<{self._title()}>"

    def _repr_html_(self) -> str:
        titles = (
            tr("state"),
            tr("first"),
            tr("lowest"),
            tr("highest"),
            tr("time of highest"),
            tr("last"),
        )
        rows = ["".join(f'<th scope="col">{title}</th>' for title in titles)]
        states = self.model.system.states
        for state, y in zip(states[:_ROWS_SHOWN], self.values.T, strict=False):
            numbers = (y[0], y.min(), y.max(), self.times[y.argmax()], y[-1])
            cells = "".join(f"<td>{tr('{x:.5g}', x=number)}</td>" for number in numbers)
            rows.append(f'<th scope="row">{html.escape(state)}</th>{cells}')
        if len(states) > _ROWS_SHOWN:
            more = tr("and {count} more states", count=len(states) - _ROWS_SHOWN)
            rows.append(f'<td colspan="6">{more}</td>')
        caption = html.escape(self._title())
        body = "".join(f"<tr>{row}</tr>" for row in rows)
        plain = "tex2jax_ignore mathjax_ignore"  # a $ in the model's name is not mathematics
        return f'<table class="table {plain}"><caption>{caption}</caption>{body}</table>'


def describe(model: Model, times: np.ndarray) -> str:
    """A model's name, its states and a span of time, in one line."""
    states = model.system.states
    listed = ", ".join(states) if len(states) <= 12 else tr("{count} states", count=len(states))
    unit = f" ({local(model.time_unit)})" if model.time_unit else ""
    span = {"count": len(times), "start": times[0], "end": times[-1]}
    shown = tr("{states} at {count} times from {start:g} to {end:g}", states=listed, **span)
    return f"{local(model.name)}: {shown}{unit}"


def observe(
    model: Model, expression: str, times: np.ndarray, values: np.ndarray, swept: dict
) -> np.ndarray:
    """An expression along `values`, whose last two axes are times and states."""
    if not isinstance(expression, str):
        raise InputError(
            f"expected a state or an expression as text, not {quoted(expression)}; "
            "to index by position use .values"
        )
    states = model.system.states
    if expression in states:
        return values[..., states.index(expression)].copy()
    columns = dict(zip(states, np.moveaxis(values, -1, 0), strict=True))
    known = {**model.values, **swept, **columns, "t": times}
    result = evaluate_all([model.parse(expression)], known)[0]
    return np.broadcast_to(result, values.shape[:-1]).copy()
