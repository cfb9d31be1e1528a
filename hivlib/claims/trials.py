"""Sets of values from a claim's domain, as models: the file's own, scattered ones, and suspects."""

import itertools
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import sympy

from hivlib.analysis.regions import Region, solved_for
from hivlib.analysis.signs import NEVER_NEGATIVE, Condition
from hivlib.claims.domain import R0, star
from hivlib.claims.our_side import AtAnyEndemicPoint, InNumbers, InSymbols, start
from hivlib.claims.search import Margin, Points, Space
from hivlib.errors import AbsentError, HivlibError
from hivlib.model import Model
from hivlib.model.numeric import evaluate_all

DIGITS = (3, 6, 12)  # a reader is given the shortest numbers that serve
MAX_REJECTED = 50  # each may cost a search for all the equilibria


def is_inside(side: InNumbers) -> bool:
    """Whether the domain holds these values, judged apart from the search that found them.

    They are inside even if the equilibrium is absent, unless a condition is about its states.
    """
    domain, values = side.domain, side.full.parameters
    with suppress(HivlibError):
        # A claim about positive values says nothing of a zero, unless its hypothesis does.
        is_zero = (values[x] == 0 for x in values if domain.fixed_parameters.get(x) != 0)
        is_negative = (values[x] < 0 <= domain.model.values[x] for x in values)
        if any(is_zero) or any(is_negative):
            return False
        if not side.meets([*domain.parameter_bounds, *domain.inequalities]):
            return False
        if side.place.kind != "run" and domain.state_bounds:
            with suppress(AbsentError):
                starts = [side.model.states] if side.place.roams else []
                return all(map(side.has_no_negative_flow, [*starts, side.state]))
        return True
    return False


def space_of(side: InSymbols, region: Region) -> Space:
    """A state stands for its initial value here, as it does in a model."""
    model = side.domain.simpler
    states = model.system.state_symbols
    small = max(model.states.values()) / 100 or 1
    centre = {**model.parameters, **{x: size or small for x, size in model.states.items()}}
    if isinstance(side, AtAnyEndemicPoint):
        centre |= {star(x).name: max(centre[x.name], small) for x in states}
    conditions = [x.replaced({start(y): y for y in states}) for x in region.conditions]
    needs_r0 = side.domain.uses_r0 and any(R0 in x.symbols for x in conditions)
    return Space(Region(conditions), centre, partial(_completed, side, needs_r0))


def _completed(side: InSymbols, needs_r0: bool, points: Points) -> Points:
    points = {**points, **{start(x).name: points[x] for x in side.model.states}}
    points["t"] = np.zeros_like(points[next(iter(side.model.states))])
    return {**points, "R0": r0_at(side, points)} if needs_r0 else points


def r0_at(side: InSymbols, points: Points) -> np.ndarray:
    """R0 at many points, for a model in which it may have no formula."""
    F, V = (matrices_at(matrix, points) for matrix in side.births_and_transitions)
    power = side.reading.convention.steps if side.reading.convention else 1
    return abs(np.linalg.eigvals(np.nan_to_num(np.linalg.pinv(V) @ F))).max(axis=1) ** power


def matrices_at(matrix: sympy.Matrix, points: Points) -> np.ndarray:
    """The matrix at each point. It is zero where an entry is undefined."""
    values = np.zeros((len(points["t"]), *matrix.shape))
    entries = matrix.todok()
    for (row, column), x in zip(entries, evaluate_all(entries.values(), points), strict=True):
        values[:, row, column] = x
    return np.where(np.isfinite(values).all(axis=(1, 2), keepdims=True), values, 0)


def _rounded(side: InNumbers, values: Mapping[str, float]) -> Iterator[InNumbers]:
    """The trials with these values to a few digits and to more, as far as they are inside."""
    model = side.domain.simpler
    names = model.parameters if side.place.kind == "run" else model.values
    for digits in DIGITS:
        with suppress(HivlibError):
            changed = (x for x in names if not np.isclose(values[x], names[x], rtol=1e-13, atol=0))
            trial = side.domain.model.with_values(
                **{x: float(f"{values[x]:.{digits}g}") for x in changed}
            )
            if is_inside(found := on_totals(replace(side, trial=trial))):
                yield found


def _with_totals(side: InNumbers, trial: Model) -> Model:
    """The start scaled so that each total has its size. Its largest state makes that exact."""
    for total, size in side.domain.totals:
        exact = side.domain.imposed(trial).exact_values()
        if (scale := (size / total).xreplace(exact)) != 1:
            *others, largest = sorted(total.free_symbols, key=lambda x: (exact[x], x.name))
            values = {x: sympy.Rational(f"{float(exact[x] * scale):.3g}") for x in others}
            rest = (size - total).xreplace(exact | values | {largest: 0}) / total.coeff(largest)
            trial = trial.with_values(**{x.name: float(v) for x, v in values.items()})
            is_short = sympy.Rational(repr(float(rest))) == rest
            trial = trial.with_values(**{largest.name: float(rest) if is_short else str(rest)})
    return trial


def on_totals(side: InNumbers) -> InNumbers:
    """With its start moved onto any total that the domain has."""
    return replace(side, trial=_with_totals(side, side.trial))


def own(side: InNumbers) -> InNumbers:
    """At the file's values."""
    return on_totals(replace(side, trial=side.domain.model))


def _values(space: Space, logs: np.ndarray) -> dict[str, float]:
    return {name: float(x[0]) for name, x in space.points(logs[None]).items()}


def scattered(side: InNumbers) -> Iterator[InNumbers]:
    """The file's values if they are inside, and then seeded ones."""
    if is_inside(first := own(side)):
        yield first
    streams = [_scattered(side, space) for space in _spaces(side)]
    yield from filter(None, itertools.chain.from_iterable(itertools.zip_longest(*streams)))


def _spaces(side: InNumbers) -> Iterator[Space]:
    general = with_positive_values(side).in_symbols
    if side.place.kind == "endemic":  # these values are sure to have the point
        with suppress(HivlibError):
            yield space_of(general.at_any_endemic_point, general.at_any_endemic_point.region)
    is_simple = side.place.kind == "any" or side.place.is_disease_free
    yield space_of(general, general.region if is_simple else general.parameter_region)


def with_positive_values(side: InNumbers) -> InNumbers:
    """Formulas are chosen at some values, and a zero among those would choose a special case."""
    small = min(filter(None, map(abs, side.trial.parameters.values())), default=1) / 2
    zeros = (name for name, value in side.trial.parameters.items() if not value)
    return replace(side, trial=side.trial.with_values(**dict.fromkeys(zeros, small)))


def _scattered(side: InNumbers, space: Space) -> Iterator[InNumbers]:
    rejected = 0
    for logs in space.scattered():
        if found := next(_rounded(side, _values(space, logs)), None):
            yield found
        elif (rejected := rejected + 1) > MAX_REJECTED:
            return


def on_edges(side: InNumbers) -> Iterator[InNumbers]:
    """Trials at which the two sides of an inequality such as R0 >= 1 are exactly equal."""
    edges = [x for x in side.domain.without_states().inequalities if x.signs == NEVER_NEGATIVE]
    inside = list(itertools.islice(scattered(side), 3)) if edges else []
    for edge, trial in itertools.product(edges, inside):
        with suppress(HivlibError):
            yield from itertools.islice(filter(is_inside, _moved_to(edge, trial)), 1)


def _moved_to(edge: Condition, side: InNumbers) -> Iterator[InNumbers]:
    """The trial with one parameter changed, to the exact fraction that puts it on the edge."""
    sides, exact = side.in_symbols.put(edge[:2]), side.full.exact_values()
    exact |= {start(state): exact[state] for state in side.full.system.state_symbols}
    for name in map(sympy.Symbol, side.model.parameters):
        others = {x: value for x, value in exact.items() if x != name}
        for _, value in solved_for(*(x.xreplace(others) for x in sides)):
            if value.is_Rational and value > 0:
                yield replace(side, trial=side.trial.with_values(**{name.name: str(value)}))


def suspects(side: InNumbers, space: Space, margin: Margin, evolve: bool) -> Iterator[InNumbers]:
    """Trials at which the margin is negative."""
    for logs in space.failures(margin, evolve):
        yield from _rounded(side, _values(space, logs))
