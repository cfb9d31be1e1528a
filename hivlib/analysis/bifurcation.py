"""Bifurcation diagrams: every equilibrium, stable or not, as one parameter varies.

The equilibria are found afresh at each value and then joined up. Unlike continuation from a known
point, that cannot jump between branches or overlook one that is detached from the rest.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy
from numpy.typing import ArrayLike

from hivlib.analysis.equilibria import Equilibria, Equilibrium
from hivlib.analysis.thresholds import known_name
from hivlib.errors import SolveError
from hivlib.language import local, tr
from hivlib.model import Model
from hivlib.model.checks import ascending_values
from hivlib.model.numeric import evaluate_all

MAX_VALUES = 1_000
MAX_CHANGES = 20
HALVINGS = 12  # a change is located to 1/4096 of the step that holds it


@dataclass(frozen=True, eq=False, repr=False)
class Branch:
    """A stretch of equilibria of one `kind` and `stability`, with conserved totals held fixed.

    `values` are those of the parameter, and `states` is values × states. `branch["I"]` is one
    state along the branch; any expression works too.
    """

    model: Model
    parameter: str
    kind: str
    stability: str
    values: np.ndarray
    states: np.ndarray

    def __getitem__(self, expression: str) -> np.ndarray:
        states = dict(zip(self.model.states, self.states.T, strict=True))
        known = {**self.model.values, self.parameter: self.values, **states}
        found = evaluate_all([self.model.parse(expression)], known)[0]
        return np.broadcast_to(found, self.values.shape).copy()

    def __repr__(self) -> str:
        span = tr("from {low:.3g} to {high:.3g}", low=self.values[0], high=self.values[-1])
        return f"{local(self.kind)}, {local(self.stability)}: {self.parameter} {span}"


@dataclass(frozen=True, eq=False, repr=False)
class Bifurcation:
    """The `branches` of equilibria along `parameter`.

    `changes` are the values at which an equilibrium appears, vanishes or changes stability.
    `complete` is true when algebra shows that none was missed at the values tried.
    """

    model: Model
    parameter: str
    branches: tuple[Branch, ...]
    changes: tuple[float, ...]
    complete: bool

    def __repr__(self) -> str:
        note = [] if self.complete else [tr("found by numerical search, so others may exist")]
        return "\n".join([*map(repr, self.branches), *note]) or tr("no equilibria")


def bifurcation(model: Model, parameter: str, values: ArrayLike) -> Bifurcation:
    """The non-negative equilibria at each of `values`, joined into branches.

    Where two neighbouring values differ in their equilibria, more are tried between them to find
    the change. Two changes that undo each other within one step are not seen.

    `parameter` is the name in `model` that takes these values.

    >>> diagram = bifurcation(model, "theta", [0.1, 0.5, 1])
    >>> [round(float(theta), 2) for theta in diagram.changes]
    [0.63]
    """
    grid = ascending_values(values, known_name(model, parameter), MAX_VALUES).tolist()
    found: dict[float, Equilibria] = {}
    spans: list[tuple[float, float]] = []  # each is short, and holds one change

    def at(value: float) -> Equilibria:
        if value not in found:
            try:
                found[value] = model.with_values(**{parameter: value}).equilibria()
            except SolveError as error:
                raise SolveError(f"at {parameter} = {value:g}: {error}") from None
        return found[value]

    def locate(low: float, high: float, halvings: int) -> None:
        if len(at(low)) == len(at(high)) == len(_continuations(at(low), at(high))):
            return
        if halvings:
            locate(low, (low + high) / 2, halvings - 1)
            locate((low + high) / 2, high, halvings - 1)
            return
        # A value that falls right on a bifurcation differs from both its neighbours.
        if spans and spans[-1][1] == low:
            low, _ = spans.pop()
        spans.append((low, high))
        if len(spans) > MAX_CHANGES:
            raise SolveError(
                f"the equilibria change more than the limit of {MAX_CHANGES} times by "
                f"{parameter} = {high:g}; try a narrower range"
            )

    for low, high in pairwise(grid):
        locate(low, high, HALVINGS)
    changes = tuple((low + high) / 2 for low, high in spans)
    complete = all(points.complete for points in found.values())
    return Bifurcation(model, parameter, _branches(model, parameter, found), changes, complete)


def _continuations(before: Equilibria, after: Equilibria) -> dict[int, int]:
    """For each equilibrium in `after` that carries one in `before` on unchanged, which one."""
    if not before or not after:
        return {}
    old, new = (np.array([list(p.state.values()) for p in points]) for points in (before, after))
    scale = np.vstack([old, new]).max(axis=0)
    distances = (((new[:, None] - old) / np.where(scale > 0, scale, 1)) ** 2).sum(axis=2)
    # A change of kind costs more than any distance. A change of stability costs nothing, so
    # that two strains which swap stability are not taken for each other.
    distances += (len(scale) + 1) * np.array([[p.kind != q.kind for q in before] for p in after])
    pairs = zip(*scipy.optimize.linear_sum_assignment(distances), strict=True)
    return {int(i): int(j) for i, j in pairs if _label(after[i]) == _label(before[j])}


def _label(point: Equilibrium) -> tuple[str, str]:
    return point.kind, point.stability_at_fixed_totals


def _branches(model: Model, parameter: str, found: dict[float, Equilibria]) -> tuple[Branch, ...]:
    paths: list[list[tuple[float, Equilibrium]]] = []
    previous, open_paths = Equilibria(), paths.copy()
    for value, points in sorted(found.items()):
        links = _continuations(previous, points)
        open_paths = [open_paths[links[i]] if i in links else [] for i in range(len(points))]
        paths += [path for path in open_paths if not path]
        for path, point in zip(open_paths, points, strict=True):
            path.append((value, point))
        previous = points
    return tuple(
        Branch(
            model,
            parameter,
            *_label(path[0][1]),
            np.array([value for value, _ in path]),
            np.array([list(point.state.values()) for _, point in path]),
        )
        for path in paths
    )
