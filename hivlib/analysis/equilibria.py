"""The equilibria of a model, with their stability."""

import html
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce

import numpy as np
import sympy

from hivlib.analysis.conservation import (
    Laws,
    conserved_totals,
    model_laws,
    rest_equations,
    running_counts,
    with_counts_stopped,
)
from hivlib.analysis.disease_free import disease_free_state, in_shares, initial_symbols
from hivlib.analysis.elimination import factored, solve_cases, with_shared_rates_named
from hivlib.analysis.exact_points import Found, exact_points
from hivlib.analysis.rate_terms import balance, gains_and_losses, values_at
from hivlib.analysis.rewritten_models import rewritten, without_time
from hivlib.analysis.search import search_points
from hivlib.analysis.stability import classify, spectrum
from hivlib.analysis.time_limit import SECONDS, cached, within
from hivlib.errors import AbsentError, HivlibError, NoClosedFormError, SolveError, unknown_name
from hivlib.language import deferred, join, list_mark, local, local_numbers, message, reason_of, tr
from hivlib.model import Model
from hivlib.model.numeric import evaluate_matrix
from hivlib.model.printing import plain, values_text

MAX_EXACT_STATES = 30
MAX_SEARCH_STATES = 400


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A state at which nothing changes. `equilibrium["I"]` is the value of one state.

    `kind` is "disease-free" or "endemic" ("unclassified" if the model names no infected states).
    `stability` is "stable", "unstable" or "non-hyperbolic", from all the `eigenvalues`. A conserved
    total adds a zero to those; `stability_at_fixed_totals` leaves such zeros out. Both leave out
    the zero of a running count. `note` says when the point is one of a family.
    """

    kind: str
    state: Mapping[str, float]
    stability: str
    stability_at_fixed_totals: str
    eigenvalues: np.ndarray
    jacobian: np.ndarray
    note: str

    def __getitem__(self, name: str) -> float:
        if name not in self.state:
            raise unknown_name(name, self.state, "state")
        return self.state[name]

    def __repr__(self) -> str:
        state = local_numbers(values_text(self.state)).replace(", ", list_mark())
        text = f"{local(self.kind)}, {local(self.stability)}: {state}"
        return f"{text} ({local(self.note)})" if self.note else text


class Equilibria(tuple[Equilibrium, ...]):
    """All the equilibria found. `complete` is true when algebra shows there are no others."""

    complete: bool = True
    note: str = ""

    @property
    def disease_free(self) -> Equilibrium:
        """The disease-free equilibrium at which R0 is evaluated."""
        return self._of_kind("disease-free")[0]

    @property
    def endemic(self) -> Equilibrium:
        """The endemic equilibrium, or the one stable one among several."""
        found = self._of_kind("endemic")
        stable = [point for point in found if point.stability_at_fixed_totals == "stable"]
        if len(found) > 1 and len(stable) != 1:
            raise SolveError(
                message(
                    "there are {count} endemic equilibria; choose one from the list",
                    count=len(found),
                )
            )
        return (stable or found)[0]

    def _of_kind(self, kind: str) -> list[Equilibrium]:
        found = [point for point in self if point.kind == kind]
        if not found:
            raise AbsentError(
                message("no {kind} equilibrium was found at these values", kind=message(kind))
            )
        return found

    def __repr__(self) -> str:
        return "\n".join(filter(None, [*map(repr, self), local(self.note)])) or tr("no equilibria")

    def _repr_html_(self) -> str:
        def row(title: str, cells: Iterable[str]) -> str:
            data = "".join(f"<td>{html.escape(cell)}</td>" for cell in cells)
            return f'<tr><th scope="row">{html.escape(title)}</th>{data}</tr>'

        if not self:
            return f"<p>{html.escape(repr(self))}</p>"
        head = "".join(f'<th scope="col">{local(point.kind)}</th>' for point in self)
        rows = [
            row(name, (tr("{x:.6g}", x=point[name]) for point in self)) for name in self[0].state
        ]
        rows.append(row(tr("stability"), (local(point.stability) for point in self)))
        notes = [f"{local(point.kind)}: {local(point.note)}" for point in self if point.note]
        notes.append(local(self.note))
        corner = f'<th scope="col">{tr("equilibrium")}</th>'
        return (
            f'<table class="table"><thead><tr>{corner}{head}</tr></thead>'
            f"<tbody>{''.join(rows)}</tbody></table>"
            + "".join(
                f"<p>{html.escape(note.capitalize()[:1] + note[1:])}.</p>" for note in notes if note
            )
        )


def equilibria(model: Model) -> Equilibria:
    """By exact elimination where that ends quickly, and by numerical search otherwise."""
    model = without_time(model)
    if len(model.states) > MAX_SEARCH_STATES:
        raise SolveError(
            message(
                "the search for equilibria is limited to {limit} states", limit=MAX_SEARCH_STATES
            )
        )
    counts = running_counts(model)
    resting = with_counts_stopped(model, counts)
    laws, infectious = model_laws(resting), _infectious(model)
    preferred = dict(resting.states)
    with suppress(HivlibError):  # a model with no disease-free state can still have equilibria
        preferred = disease_free_state(model) | dict.fromkeys(counts, 0.0)
    found, reason = _points(resting, preferred)
    shift = np.subtract(list(preferred.values()), list(resting.states.values()))
    if (abs(laws.weights @ shift) > 1e-9 * (abs(laws.weights) @ abs(shift))).any():
        # Some totals, such as the ratio of two ways out, record the infections of the start.
        healthy, also = _points(resting.with_values(**preferred), preferred)
        found = [point for point in found if point.state[infectious].any()]
        found += [point for point in healthy if not point.state[infectious].any()]
        reason = reason or also

    def order(point: Equilibrium) -> tuple[float, bool, list[float]]:
        values = list(point.state.values())
        is_preferred = np.allclose(values, list(preferred.values()), rtol=1e-6, atol=0)
        return float(f"{sum(point[name] for name in model.infected):.9g}"), not is_preferred, values

    result = Equilibria(sorted((_describe(model, laws, point) for point in found), key=order))
    result.complete = not reason
    notes: list[str] = []
    if reason:
        notes.append(
            message(
                "found by numerical search, so others may exist ({why})",
                why=deferred(local, reason),
            )
        )
    if counts:
        names = ", ".join(counts[:5])
        notes.append(
            message("a running count ({names}) need not rest, and is shown as 0", names=names)
        )
    full = [x for x in model.infected if not model.equations[x].has(sympy.Symbol(x))]
    if full and not laws.pivots and not any(point.kind == "endemic" for point in result):
        names = ", ".join(full[:5])
        notes.append(message("nothing leaves {names}, so any flow into it must stop", names=names))
    if model.infected and in_shares(model):
        notes.append(message("without infection the population grows or shrinks for ever"))
    result.note = join("; ", notes)
    return result


def disease_free_point(model: Model) -> Equilibrium | None:
    """The disease-free equilibrium without a search for the others; None if it is not at rest."""
    return point_at(model, disease_free_state(model))


def negative_equilibria(model: Model) -> list[Equilibrium]:
    """Those at which the states that infection fills are negative, as below a threshold."""
    model = without_time(model)
    healthy = disease_free_state(model)
    signs = np.array([1 if size else -1 for size in healthy.values()])
    resting = with_counts_stopped(model, running_counts(model)).with_values(**healthy)
    mirror = {x: int(sign) * x for x, sign in zip(model.system.state_symbols, signs, strict=True)}
    rates = (
        int(sign) * x.xreplace(mirror) for x, sign in zip(resting.system.rhs, signs, strict=True)
    )
    states = (x.state * signs for x in _points(rewritten(resting, rhs=tuple(rates)), healthy)[0])
    points = (dict(zip(healthy, x.tolist(), strict=True)) for x in states if x.min() < 0)
    return list(filter(None, (point_at(model, x) for x in points)))


def point_at(model: Model, state: Mapping[str, float]) -> Equilibrium | None:
    """The equilibrium at this state, whatever its signs; None if it is not at rest."""
    model = without_time(model)
    counts = running_counts(model)
    resting = with_counts_stopped(model, counts)
    state = {**state, **dict.fromkeys(counts, 0.0)}
    if not np.allclose(*balance(resting, state.values()), rtol=1e-9, atol=0):
        return None
    return _describe(model, model_laws(resting), Found(np.array(list(state.values()))))


@cached
def _infectious(model: Model) -> np.ndarray:
    """Which states keep infection going. A last stage that infects nobody does not."""
    infected = np.array([name in model.infected for name in model.states])
    alone = np.eye(len(infected)) + ~infected[:, None]  # each column holds one infected state
    gains, losses = balance(model, alone)
    return infected & (gains + losses)[infected].any(axis=0)


def _points(model: Model, preferred: Mapping[str, float]) -> tuple[list[Found], str]:
    """The equilibria with the totals of the initial state, and why algebra failed, if it did."""
    try:
        if len(model.states) > MAX_EXACT_STATES:
            raise NoClosedFormError(
                message("exact solving is limited to {limit} states", limit=MAX_EXACT_STATES)
            )
        seconds = SECONDS["exact equilibria"]
        return within(seconds, "an exact solution", exact_points, model, preferred), ""
    except NoClosedFormError as error:
        why = str(error)
    try:
        seconds = SECONDS["search for equilibria"]
        return within(seconds, "the set of equilibria", search_points, model, preferred), why
    except NoClosedFormError as error:
        raise SolveError(
            message(
                "{reason}; simulate the model to see where it settles",
                reason=reason_of(error),
            )
        ) from None


def _describe(model: Model, laws: Laws, found: Found) -> Equilibrium:
    state = dict(zip(model.states, found.state.tolist(), strict=True))
    matrix, totals = _jacobian_at(model, found.state), conserved_totals(model)
    notes: list[str] = []
    if found.freedom == 1:
        notes.append(message("one point of a line of equilibria"))
    elif size := found.freedom:
        notes.append(message("one point of a {size}-dimensional family of equilibria", size=size))
    if np.isfinite(matrix).all():
        diagonal = tuple(model.system.jacobian.diagonal())
        gains, losses = gains_and_losses(diagonal, values_at(model, found.state))
        rates = np.nan_to_num(gains + losses, posinf=0) + abs(matrix[:, laws.pivots]).sum(axis=1)
        moving = spectrum(laws.restrict(matrix), np.delete(rates, laws.pivots))
        eigenvalues = np.sort_complex(np.append(moving, np.zeros(len(laws.pivots))))[::-1]
        # `laws` also holds each running count at zero, which says nothing about stability.
        stability = classify(np.append(moving, np.zeros(len(totals))))
        at_fixed_totals = classify(moving)
    else:
        eigenvalues, stability = np.zeros(0, complex), "non-hyperbolic"
        at_fixed_totals = stability
        notes.append(message("the rates have no derivative here, so linearisation says nothing"))
    if totals:
        named = [*map(plain, totals[:3]), *([message("other totals")] if totals[3:] else [])]
        listed = reduce(
            lambda one, other: message("{one} and {other}", one=one, other=other), named
        )
        notes.append(
            message(
                "one of a family, one for each value of {totals}, whose conservation gives a zero "
                "eigenvalue; {stability} with that held fixed",
                totals=listed,
                stability=message(at_fixed_totals),
            )
        )
    kind = "endemic" if found.state[_infectious(model)].any() else "disease-free"
    kind = kind if model.infected else message("unclassified")
    return Equilibrium(
        kind, state, stability, at_fixed_totals, eigenvalues, matrix, join("; ", notes)
    )


def _jacobian_at(model: Model, state: np.ndarray) -> np.ndarray:
    """An entry such as I/sqrt(I) is 0/0 at I = 0, and takes its limit if two approaches agree."""
    matrix = evaluate_matrix(model.system.jacobian, values_at(model, state))
    if np.isfinite(matrix).all():
        return matrix
    random, nearby = np.random.default_rng(0), []
    for distance in (1e-70, 1e-140):
        inside = [x or distance * random.uniform(1, 2) for x in state]
        nearby.append(evaluate_matrix(model.system.jacobian, values_at(model, inside)))
    noise = 1e-12 * abs(matrix[np.isfinite(matrix)]).max(initial=0)
    return np.where(np.isclose(nearby[0], nearby[1], rtol=1e-9, atol=noise), nearby[1], matrix)


def equilibrium_formulas(
    model: Model, assume: Mapping[str, str] | None = None
) -> list[dict[str, sympy.Expr]]:
    """The equilibria in symbols for general positive parameters, simplest first.

    `assume` narrows the search, as {"Ib": "Ia"} does to equilibria with Ib equal to Ia.
    A formula may be negative for some parameter values. A state's name in a formula means its
    initial value (through a conserved total), or that the state is free along a family.

    They solve f(x) = 0, where f holds the rates of `model`.

    >>> [point["I"] == 0 for point in equilibrium_formulas(model)]
    [True, False]
    """
    model = without_time(model)
    counts = running_counts(model)
    model = with_counts_stopped(model, counts)
    names = {sympy.Dummy(): symbol for symbol in model.system.state_symbols}
    start = initial_symbols(model) | dict.fromkeys(counts, sympy.S.Zero)
    equations = rest_equations(model, list(names), start)
    rename = {symbol: unknown for unknown, symbol in names.items()}
    for left, right in (assume or {}).items():
        equations.append((model.parse(left) - model.parse(right)).xreplace(rename))
    seconds = SECONDS["long formula"]
    return within(seconds, "a formula for the equilibria", _formulas, equations, names)


def _formulas(
    equations: list[sympy.Expr], names: dict[sympy.Dummy, sympy.Symbol]
) -> list[dict[str, sympy.Expr]]:
    """The solutions, in which an unknown that stays free takes its state's name from `names`."""
    solutions = []
    for case in solve_cases(*with_shared_rates_named(equations, list(names))):
        points = [dict(names)]
        for unknown, expression in case.roots_of.items():
            polynomial = sympy.Poly(expression, unknown)
            if polynomial.degree() > 2:
                raise NoClosedFormError(
                    message(
                        "some equilibria solve a polynomial of degree {degree}",
                        degree=polynomial.degree(),
                    )
                )
            points = [p | {unknown: root} for p in points for root in sympy.roots(polynomial)]
        for point in points:
            for unknown, formula in case.steps.items():
                point[unknown] = factored(formula.xreplace(point))
            solutions.append({state.name: point[x] for x, state in names.items()})
    return sorted(solutions, key=lambda point: sympy.count_ops(list(point.values())))
