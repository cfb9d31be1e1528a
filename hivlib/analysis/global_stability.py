"""Global stability of an equilibrium: a proof, a counterexample, or the reason for neither."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import sympy
from sympy import Expr, Symbol

from hivlib.analysis import lyapunov
from hivlib.analysis.conservation import closed_populations
from hivlib.analysis.disease_free import disease_free_state, in_shares
from hivlib.analysis.equilibria import Equilibrium
from hivlib.analysis.rate_terms import gains_and_losses
from hivlib.analysis.time_limit import within
from hivlib.errors import HivlibError, NoClosedFormError
from hivlib.model import Model
from hivlib.model.numeric import derivative, evaluate_all
from hivlib.model.printing import values_text

GENERAL_SECONDS, SEARCH_SECONDS, OWN_SECONDS = 30, 15, 10


@dataclass(frozen=True)
class Decision:
    """`steps` is a proof, in which ℒ is `function`, or else a counterexample."""

    holds: bool
    steps: list[str]
    function: Expr | None = None
    is_general: bool = False  # false if a proof covers only the model's own values


def decide(
    model: Model,
    kind: str,
    given: Sequence[Expr],
    trials: Iterable[Model],
    function: Expr | None = None,
) -> Decision:
    """Whether the "disease-free" or "endemic" equilibrium is globally stable, or NoClosedFormError.

    A proof covers all positive parameters that obey `given`, relations in parameters and R0. If
    there is none, `trials` that obey `given` are searched for a counterexample, and then a proof
    is sought at the model's own values. With a `function`, the question is whether that is a
    Lyapunov function.
    """

    def prove(values: Mapping[Symbol, Expr], assumed: Sequence[Expr]) -> Decision:
        setting = lyapunov.Setting(model, values, assumed)
        if function is not None:
            found, steps = lyapunov.prove_function(setting, kind, function)
        elif kind == "endemic":
            found, steps = lyapunov.prove_endemic(setting)
        else:
            found, steps = lyapunov.prove_disease_free(setting)
        return Decision(True, steps, found, not values)

    def refute() -> Decision | None:
        for number, trial in enumerate(x for x in trials if obeys(x, given)):
            with suppress(HivlibError):
                points = trial.equilibria()
                alike = [x for x in points if x.kind == kind]
                if not alike or not _makes_sense(trial, points):
                    continue
                point = min(alike, key=lambda x: x.stability_at_fixed_totals == "unstable")
                if function is not None:
                    reason = _rise(trial, point, function)
                else:
                    reason = _rival(point, points)
                    if not reason and number == 0:  # simulation is slow, so only one trial gets it
                        reason = _cycle(trial, point)
                if reason:
                    return Decision(False, [f"Take {values_text(trial.parameters)}.", reason])
        return None

    own = {x: value for x, value in model.exact_values().items() if x.name in model.parameters}
    attempts = [
        (given, GENERAL_SECONDS, lambda: prove({}, given)),
        (True, SEARCH_SECONDS, refute),
        (obeys(model, given), OWN_SECONDS, lambda: prove(own, [])),
    ]
    obstacles = []
    for applies, seconds, attempt in attempts:
        try:
            if applies and (found := within(seconds, "an answer", attempt)):
                return found
        except HivlibError as obstacle:
            obstacles.append(obstacle)
    raise NoClosedFormError(f"we found no counterexample and no proof ({obstacles[0]})")


def obeys(model: Model, given: Sequence[Expr]) -> bool:
    values = model.exact_values()
    with suppress(HivlibError):  # rounded, so that an R0 of exactly 1 is on neither side of 1
        values.setdefault(lyapunov.R0, sympy.S(float(f"{model.r0():.10g}")))
    return all(relation.xreplace(values) == sympy.true for relation in given)


def _makes_sense(model: Model, points: Iterable[Equilibrium]) -> bool:
    """No paper means its claim for negative flows, or for numbers that grow for ever."""
    rates = [flow.rate for flow in model.system.transfers]
    flows = (evaluate_all(rates, {**model.values, **point.state}) for point in points)
    return not any((sizes < 0).any() for sizes in flows) and not in_shares(model)


def _rival(point: Equilibrium, points: Iterable[Equilibrium]) -> str:
    if point.stability_at_fixed_totals == "unstable":
        return f"The equilibrium at {values_text(point.state)} is not even locally stable."
    for other in (x for x in points if x is not point):
        # A paper may mean its region to leave out an edge, but not the starts near that edge.
        is_on_edge = point.kind == "endemic" and not all(other.state.values())
        if other.stability_at_fixed_totals == "stable" or (
            other.kind == "endemic" and not is_on_edge
        ):
            return f"There is another equilibrium, at {values_text(other.state)}."
    return ""


def _states(model: Model, point: Equilibrium, count: int) -> dict[str, np.ndarray]:
    """Seeded states, far from `point` and then near, in the smallest region a paper may mean."""
    random, spread = np.random.default_rng(0), np.geomspace(2, 0.01, count)
    sizes = {x: value or 0.01 * max(point.state.values()) for x, value in point.state.items()}
    states = {x: size * 10 ** random.normal(0, spread) for x, size in sizes.items()}
    limits, closed = disease_free_state(model), closed_populations(model)
    chains = [[y.name for y in lyapunov.upstream(model, Symbol(x))] for x in states]
    for group in chains + closed:
        if limit := sum(limits[x] for x in group):
            scale = limit / sum(states[x] for x in group)
            for x in group:
                states[x] *= scale if group in closed else np.minimum(scale, 1)
    return states


def _cycle(model: Model, point: Equilibrium) -> str:
    """A start that still oscillates, and no less than before, long after it should be at rest."""
    decays = -point.eigenvalues.real[point.eigenvalues.real < 0]
    if not len(decays):
        return ""
    states, times = _states(model, point, 16), np.linspace(40, 80, 4000) / decays.min()
    for number in range(4):
        start = {x: sizes[number] for x, sizes in states.items()}
        run = model.with_values(**start).simulate(times, engine="scipy", rtol=1e-7)
        early, late = np.split(run[" + ".join(model.infected)], 2)
        swings = np.count_nonzero(np.diff(late > late.mean()))
        is_steady = math.isclose(early.std(), late.std(), rel_tol=0.01)
        if is_steady and swings > 10 and late.min() > 0 and late.std() > 0.05 * late.mean():
            return f"The solution from {values_text(start)} settles on a lasting oscillation."
    return ""


def _rise(model: Model, point: Equilibrium, function: Expr) -> str:
    """A state at which a supposed Lyapunov function rises, by far more than rounding error."""
    states = _states(model, point, 2000)
    stars = {f"{x}_star": value for x, value in point.state.items()}
    change = sum(derivative(function, Symbol(x)) * rate for x, rate in model.equations.items())
    known = {"R0": model.r0(), **model.values, **stars, **states}
    (gains,), (losses,) = gains_and_losses([change], known)
    for factor in sympy.Tuple(*model.system.rhs).atoms(sympy.Add) - set(model.system.rhs):
        sign, _ = factor.as_coeff_Add()
        if abs(sign) == 1:  # as in 1 - x, where x is a share
            gains = np.where(evaluate_all([sign * factor], known)[0] >= 0, gains, 0)
    rising = np.flatnonzero(gains > 1.0001 * losses)
    if not len(rising):
        return ""
    n = rising[np.argmin(losses[rising] / gains[rising])]
    return (
        f"At {values_text({x: states[x][n] for x in states})}, the function rises at the rate "
        f"{gains[n] - losses[n]:.4g}. This refutes the proof, not the theorem."
    )
