"""The other reproduction numbers that a paper may rightly print for the same equations.

R0 depends on which terms count as new infections, on whether a generation is one step or a whole
cycle, and, in a growing population, on whether the states are numbers or shares.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import sympy
from scipy.sparse.csgraph import shortest_path

from hivlib.analysis.disease_free import (
    disease_free_state,
    in_shares,
    infection_reach,
    subsystem_of,
)
from hivlib.analysis.flows import new_infections, transfers
from hivlib.analysis.rate_terms import multiplied_out, product_of, split_terms, unused_states
from hivlib.analysis.reproduction import numeric_matrices
from hivlib.analysis.rewritten_models import rewritten, without_time
from hivlib.errors import HivlibError
from hivlib.language import deferred, local, message, tr
from hivlib.model import Model
from hivlib.model.numeric import evaluate_all
from hivlib.model.printing import plain

CYCLE = message("a whole cycle of transmission is one generation")
SHARES = message("the states are shares of the changing population")
NET = message("the virus that enters a cell is subtracted from the new infections")
EVERYONE = message("the whole initial population is susceptible")
CONTACT, VERTICAL, SHEDDING = (
    message("each step of transmission or growth"),
    message("vertical transmission"),
    message("shedding"),
)


@dataclass(frozen=True)
class Convention:
    """One way to count. Its `name` ends the sentence "This is R0 when ..."."""

    phrases: tuple[str, ...]
    original: Model
    infections: tuple[sympy.Expr, ...]
    shares: bool = False
    start: tuple[tuple[str, float | str], ...] = ()  # other initial values
    steps: int = 1  # the generations of `infections` that make one generation here

    @property
    def name(self) -> str:
        return deferred(_all_of, self.phrases)

    @property
    def model(self) -> Model | None:
        """The model whose F, V and K follow this convention, unless it only takes a power."""
        return self.marked(self.original) if self.steps == 1 else None

    def value(self, model: Model) -> float:
        """R0 by this convention, for any `with_values` copy of the model."""
        return self.marked(model).r0() ** self.steps

    def formula(self) -> sympy.Expr:
        """R0 by this convention, in symbols. May raise NoClosedFormError."""
        return self.marked(self.original).r0_formula() ** self.steps

    def marked(self, model: Model) -> Model:
        """`model` with these new infections. It may define what was a parameter here."""
        defined = {sympy.Symbol(name): full for name, _, full in model.system.definitions}
        infections = (rate.xreplace(defined) for rate in self.infections)
        marks = tuple(zip(model.infected, infections, strict=True))
        model = rewritten(without_time(model.with_values(**dict(self.start))), new_infections=marks)
        shares = in_shares(model) if self.shares else None
        return shares or model


def conventions(model: Model) -> list[Convention]:
    """The standard conventions that apply to this model, other than that of `r0()`."""
    found = []
    for convention in _markings(without_time(model)):
        try:
            found += [convention, *_whole_cycles(convention)]
        except HivlibError:  # with these terms left out, the infected multiply by themselves
            continue
    if in_shares(model):
        found += [replace(c, phrases=(*c.phrases, SHARES), shares=True) for c in found]
    elif start := _everyone_susceptible(model):
        found += [replace(c, phrases=(*c.phrases, EVERYONE), start=start) for c in found]
    return sorted((c for c in found if c.phrases), key=lambda c: len(c.phrases))


def _everyone_susceptible(model: Model) -> tuple[tuple[str, float | str], ...]:
    """A start with S = N, where deaths but no births make `r0()` keep the initial S."""
    people = [state for state in infection_reach(model)[0] if state]
    if len(people) != 1 or disease_free_state(model)[people[0]] != model.states[people[0]]:
        return ()
    for state in people:  # grows as it is read
        people += {f.target for f in transfers(model) if f.source == state and f.target} - {*people}
    total = float(f"{sum(model.states[state] for state in people):.14g}")
    names = [name for name, value in model.parameters.items() if math.isclose(value, total)]
    if math.isclose(total, model.states[people[0]]):
        return ()
    return (people[0], names[0] if names else total), *((state, 0) for state in people[1:])


def _markings(model: Model) -> Iterator[Convention]:
    """Each kind of gain as the model counts it, as all new infections, or as none."""
    present = dict(zip(model.infected, new_infections(model), strict=True))
    choices = []
    for kind, gains in _gains(model).items():
        counted = [(s, x) for s, x in gains if {*split_terms(x)} <= {*split_terms(present[s])}]
        others = [gain for gain in gains if gain not in counted]
        options: list[tuple[str, list]] = [("", [])]
        if others:
            options.append(
                (
                    message(
                        "{kind} ({terms}) counts as new infection",
                        kind=kind,
                        terms=deferred(_listed, others),
                    ),
                    others,
                )
            )
        if counted and kind != CONTACT:
            removed = [(state, -term) for state, term in counted]
            options.append(
                (
                    message(
                        "{kind} ({terms}) does not count as new infection",
                        kind=kind,
                        terms=deferred(_listed, counted),
                    ),
                    removed,
                )
            )
        choices.append(options)
    for choice in itertools.product(*choices):
        rates = dict(present)
        for state, term in itertools.chain(*(changes for _, changes in choice)):
            rates[state] = sympy.factor_terms(multiplied_out(rates[state] + term))
        if any(rate != 0 for rate in rates.values()):
            phrases = tuple(phrase for phrase, _ in choice if phrase)
            yield Convention(phrases, model, tuple(rates.values()))
            if lost := _used_up(model, rates):
                yield Convention((*phrases, NET), model, tuple((rates | lost).values()))


def _used_up(model: Model, rates: dict[str, sympy.Expr]) -> dict[str, sympy.Expr]:
    """The losses of virus that enters a cell, by which a burst of n gives only n - 1."""
    infections = dict.fromkeys(term for rate in rates.values() for term in split_terms(rate))
    return {
        state: -term
        for state, term in itertools.product(rates, infections)
        if rates[state] == 0 and term != 0 and -term in split_terms(model.equations[state])
    }


def _all_of(phrases: tuple[str, ...]) -> str:
    return f", {tr('and')} ".join(map(local, phrases))


def _listed(gains: list[tuple[str, sympy.Expr]]) -> str:
    terms = list(dict.fromkeys(plain(term) for _, term in gains))
    return ", ".join(terms if len(terms) <= 3 else [*terms[:3], tr("and others")])


def _gains(model: Model) -> dict[str, list[tuple[str, sympy.Expr]]]:
    """The terms that add to the infected states without moving anyone between them, by kind."""
    system = model.system
    terms = {state: _written_terms(model, model.equations[state]) for state in model.infected}
    moves = [flow for flow in transfers(model) if flow.source in terms and flow.target in terms]
    demography = sympy.Tuple(*subsystem_of(system, tuple(unused_states(system))).rhs).free_symbols

    def is_move(state: str, term: sympy.Expr) -> bool:
        """A gain that is merely smaller than a loss, as slow shedding is, moves nobody."""
        own = term.free_symbols - {*system.state_symbols}
        return any(-term in losses for losses in terms.values()) or any(
            not own or own & model.equations[str(flow.source)].free_symbols - demography
            for flow in moves
            if flow.target == state and term.free_symbols <= flow.rate.free_symbols
        )

    # Signs are taken near the disease-free state. A parameter that is zero still has a direction.
    near = {**model.values, **disease_free_state(model)}
    near = {name: value or 1e-30 for name, value in near.items()}
    gains = [(state, term) for state in terms for term in terms[state]]
    signs = evaluate_all([term for _, term in gains], near)
    gains = [gain for gain, sign in zip(gains, signs, strict=True) if sign > 0]
    moved = [(state, term) for state, term in gains if is_move(state, term)]
    stages = {sympy.Symbol(state) for state, _ in moved}
    stages |= {product_of(system, term) for _, term in moved}
    kinds = defaultdict(list)
    for state, term in (gain for gain in gains if gain not in moved):
        parent, child = product_of(system, term), sympy.Symbol(state)
        if not parent.is_Symbol:
            kinds[CONTACT].append((state, term))
        elif parent == child or {parent, child} <= stages:
            kinds[VERTICAL].append((state, term))
        else:
            kinds[SHEDDING].append((state, term))
    return kinds


def _written_terms(model: Model, rate: sympy.Expr) -> list[sympy.Expr]:
    """The terms of a rate, each one process: a factor such as 1 - p or N - x stays whole."""

    def is_whole(factor: sympy.Expr) -> bool:
        holds_state = {part.has(*model.system.state_symbols) for part in factor.args}
        return any(part.is_number for part in factor.args) or len(holds_state) > 1

    return [x for term in sympy.Add.make_args(rate) for x in split_terms(term, is_whole)]


def _whole_cycles(step: Convention) -> list[Convention]:
    """The convention that counts from host to host, where infection passes through others."""
    F, V = numeric_matrices(step.marked(step.original))
    entered = np.array([row.any() for row in F])
    # Whether an infection that enters one state (column) can cause one that enters another (row).
    causes = ((F != 0) @ np.isfinite(shortest_path(V != 0)))[np.ix_(entered, entered)]
    period, paths = 0, causes
    for length in range(1, len(causes) + 1):
        if paths.trace():
            period = math.gcd(period, length)
        if period == 1:
            break
        paths = paths @ causes
    cycle = replace(step, phrases=(*step.phrases, CYCLE))
    if period > 1:
        return [replace(cycle, steps=period)]
    # Some hosts also infect one another directly, so only the infections of the others are steps.
    is_step = entered.copy()
    is_step[entered] = ~causes.diagonal()
    if not period or not is_step.any():
        return []
    kept = (
        sympy.Integer(0) if gone else x for x, gone in zip(step.infections, is_step, strict=True)
    )
    return [replace(cycle, infections=tuple(kept))]
