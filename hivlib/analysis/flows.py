"""The flows of a model, and which of them are new infections."""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache

import sympy

from hivlib.analysis.matching import matched_flows
from hivlib.analysis.rate_terms import names_of, needs_uninfected, product_of, split_terms
from hivlib.errors import InputError
from hivlib.language import message
from hivlib.model import Model
from hivlib.model.system import System, Transfer

SUPPLY = message(
    'supply them, as in new_infections = { I = "beta*S*I/N" }, or write the model as flows'
)

Gain = tuple[str | None, sympy.Expr]  # a state, and a rate into it


def transfers(model: Model) -> tuple[Transfer, ...]:
    """The model's flows. For equations, a loss from one state is matched to gains in others."""
    return model.system.transfers or matched_flows(model)


def require_infected(model: Model) -> None:
    if not model.infected:
        raise InputError(
            message('the model names no infected states: give infected = ["I"] or --infected I')
        )


def new_infections(model: Model) -> tuple[sympy.Expr, ...]:
    """The rate of new infections into each infected state."""
    system = model.system
    require_infected(model)
    if system.transfers or system.new_infections:
        return _declared_infections(system)
    flows = transfers(model)
    _refuse_hidden_infections(system, flows)
    if not any(flow.infection for flow in flows):
        raise InputError(
            message("no term of the equations is plainly a new infection; {advice}", advice=SUPPLY)
        )
    return _by_state(system, [(flow.target, flow.rate) for flow in flows if flow.infection])


@lru_cache(maxsize=128)
def _declared_infections(system: System) -> tuple[sympy.Expr, ...]:
    if system.new_infections:
        return _by_state(system, list(system.new_infections))
    marked = [(flow.target, flow.rate) for flow in system.transfers if flow.infection]
    return _by_state(system, [*marked, *_moved_on(system, marked), *_flowing_back(system, marked)])


def _by_state(system: System, gains: list[Gain]) -> tuple[sympy.Expr, ...]:
    rates = defaultdict(list)
    for state, rate in gains:
        rates[state].append(rate)
    return tuple(sympy.Add(*rates[state]) for state in system.infected)


def _flowing_back(system: System, marked: list[Gain]) -> Iterator[Gain]:
    """Corrections for a net flow such as b*S*I - g*I, whose second term is no infection."""
    for state, rate in marked:
        terms = split_terms(rate)
        losses = [term for term in terms if term.could_extract_minus_sign()]
        used = names_of(sympy.Add(*(term for term in terms if term not in losses))) - {state}
        for loss in losses:
            # In (1 - p)*b*I, the loss holds the parameters of the gain, and only scales it down.
            if not names_of(loss) & used and str(product_of(system, loss)) == state:
                yield state, -loss


def _moved_on(system: System, marked: list[Gain]) -> Iterator[Gain]:
    """Corrections for a second flow that takes a share of new infections on to another state.

    Such a flow is in proportion to the infections, and not to the people in its source.
    """

    def is_share(flow: Transfer, term: sympy.Expr, infection: sympy.Expr) -> bool:
        product = product_of(system, term)
        if product != product_of(system, infection) or not needs_uninfected(system, product):
            return False
        if flow.source not in names_of(sympy.numer(product)):
            return True
        # Deaths from crowding can have the same form, but not the parameters of an infection.
        has_parameters = infection.free_symbols > product.free_symbols
        return infection.free_symbols <= term.free_symbols and (has_parameters or bool(flow.target))

    entering = [(state, term) for state, rate in marked for term in split_terms(rate)]
    leaving: dict[str | None, list[tuple[Transfer, sympy.Expr]]] = defaultdict(list)
    for flow in system.transfers:
        if flow.source in system.infected:
            leaving[flow.source] += [(flow, term) for term in split_terms(flow.rate)]
    for state, infection in entering:  # grows as it is read
        for flow, term in [(f, x) for f, x in leaving[state] if is_share(f, x, infection)]:
            leaving[state].remove((flow, term))
            yield state, -term
            if not flow.infection:
                yield flow.target, term
                entering.append((flow.target, term))


def _refuse_hidden_infections(system: System, flows: tuple[Transfer, ...]) -> None:
    """In a*(1 - x)*y the susceptibles are implicit, and a*y looks like the shedding of virus."""
    for gain in flows:
        if gain.infection or gain.target not in system.infected or _is_a_move(system, gain):
            continue
        shape = product_of(system, gain.rate)
        for loss in flows:
            if loss.source != gain.target or not loss.rate.has(shape):
                continue
            # Deaths from crowding have the same form, but parameters of their own.
            own = names_of(loss.rate) & {*system.parameters}
            is_related = not own or own & names_of(gain.rate)
            if is_related and names_of(sympy.numer(loss.rate / shape)) & {*system.infected}:
                raise InputError(
                    message(
                        "cannot tell whether {term} in the equation for {state} is a new "
                        "infection; {advice}",
                        term=str(gain.rate),
                        state=gain.target,
                        advice=SUPPLY,
                    )
                )


def _is_a_move(system: System, flow: Transfer) -> bool:
    """A gain is matched to any loss that is large enough, but a real move shares its parameters."""
    if not flow.source:
        return False
    own = names_of(flow.rate) & {*system.parameters}
    losses = split_terms(system.rhs[system.states.index(flow.source)])
    alike = (x for x in losses if product_of(system, x) == product_of(system, flow.rate))
    return not own or any(own & names_of(x) for x in alike)
