"""Equilibria by numerical search, for models that exact elimination cannot take.

Each set of states that can be positive together is searched separately, in logarithms, from
many starts. That finds unstable and very small equilibria too, but cannot prove it found all.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from hivlib.analysis.conservation import model_laws
from hivlib.analysis.exact_points import Found
from hivlib.analysis.rate_terms import balance, values_at
from hivlib.model import Model
from hivlib.model.numeric import evaluate_matrix, evaluate_precisely

MAX_FACES = 64
ITERATIONS = 60
EFFORT = 3_000  # starts times states, shared among the faces
LOG_RANGE = 70.0  # states are sought between e^-70 and e^70
PROBES = 100
TINY = 1e-300


@np.errstate(all="ignore")  # far-flung guesses overflow, and are then dropped
def search_points(model: Model, preferred: Mapping[str, float]) -> list[Found]:
    """The equilibria found, with one member standing for each family."""
    weights, initial = model_laws(model).weights, np.array(list(model.states.values()))
    first = np.array([preferred[name] for name in model.states])
    scale = max(initial.max(), first.max()) or 1.0
    random = np.random.default_rng(0)
    empty_totals = (weights >= 0).all(axis=1) & (weights @ initial == 0)
    possible = ~weights[empty_totals].any(axis=0)
    faces = [x for x in _faces(model, first > 0, possible, scale) if _can_rest(model, x, scale)]
    starts = int(np.clip(EFFORT / (max(len(faces), 1) * len(first)), 4, 80))
    found = []
    for face in faces:
        # The first start is the expected state; later ones scatter ever wider around it.
        scatter = random.uniform(-1, 0.3, starts) + random.uniform(-0.3, 0.3, (face.sum(), starts))
        guesses = np.log(np.where(first > 0, first, scale / 100))[face, None]
        guesses = guesses + scatter * np.linspace(0, np.log(1e8), starts)
        points: list[Found] = []
        for point in _Face(model, weights, initial, face).solve(guesses):
            if not any(
                (point.freedom and known.freedom)
                or np.allclose(point.state, known.state, rtol=1e-5, atol=0)
                for known in points
            ):
                points.append(point)
        found += [point for point in points if _is_no_artefact(model, point.state)]
    return _without_edges(model, found)


def _is_no_artefact(model: Model, state: np.ndarray) -> bool:
    """Rounding can balance the rates of a tiny state. A more precise Newton step shows it."""
    values, rows = values_at(model, state), state > 0
    rows[model_laws(model).pivots] = False  # their equations follow from the others
    rates = evaluate_precisely(model.system.rhs, values)[rows]
    slopes = (evaluate_matrix(model.system.jacobian, values) * state)[rows][:, state > 0]
    sizes = abs(slopes).sum(axis=1) + TINY
    if not np.isfinite([*rates, *sizes]).all():
        return True
    steps = np.linalg.lstsq(slopes / sizes[:, None], rates / sizes, rcond=1e-10)[0]
    return bool((abs(steps) < 0.01).all())


def _without_edges(model: Model, found: list[Found]) -> list[Found]:
    """One point for each flat family, whose edges were found again as faces of their own."""
    kept: list[Found] = []
    for point in found:
        for position, other in enumerate(kept):
            gains, losses = balance(model, 0.37 * point.state + 0.63 * other.state)
            if (abs(gains - losses) <= 1e-11 * (gains + losses)).all():
                kept[position] = Found(other.state, max(1, other.freedom, point.freedom))
                break
        else:
            kept.append(point)
    return kept


def _faces(
    model: Model, expected: np.ndarray, possible: np.ndarray, scale: float
) -> list[np.ndarray]:
    """Sets of `possible` states that feed no state outside the set."""
    count = len(expected)
    sizes = scale * np.random.default_rng(0).uniform(0.1, 1, (count, 1)) / count

    def closed(seeds: np.ndarray) -> list[tuple[bool, ...]]:
        sets = (seeds & possible).T.copy()
        while True:
            # Not exactly zero, so that ratios such as I/N stay defined.
            gains, losses = balance(model, sizes * np.where(sets, 1, 1e-100))
            fed = ~sets & (gains - losses > 1e-12 * gains) & (gains > 1e-60 * scale)
            if not fed.any():
                return list(dict.fromkeys(map(tuple, sets.T)))
            sets |= fed

    single = closed(np.eye(count, dtype=bool))
    faces = closed(np.array([expected, np.ones(count, bool), np.zeros(count, bool)]))
    for face in faces:  # grows as it is read
        if len(faces) < MAX_FACES:
            faces += [new for new in closed(np.array(single) | face) if new not in faces]
    return [np.array(face) for face in faces[:MAX_FACES]]


def _can_rest(model: Model, positive: np.ndarray, scale: float) -> bool:
    """False if one of the `positive` states only ever drains, or only ever fills.

    That rules out most sets, such as AIDS without infection. A single term can change sign, as
    S*log(K/S) does, so the states are tried at very different sizes.
    """
    scatter = np.random.default_rng(0).uniform(-1, 1, (len(positive), PROBES))
    states = scale * np.exp(scatter * np.linspace(0, LOG_RANGE, PROBES)) * positive[:, None]
    gains, losses = (part[positive] for part in balance(model, states))
    only_drains = ((gains == 0) & (losses > 0)).all(axis=1)
    only_fills = ((losses == 0) & (gains > 0)).all(axis=1)
    return not (only_drains | only_fills).any()


@dataclass(frozen=True)
class _Face:
    """The equilibrium conditions when only the `positive` states are. Each column is one start."""

    model: Model
    weights: np.ndarray  # of the conserved totals
    initial: np.ndarray
    positive: np.ndarray

    def states(self, logs: np.ndarray) -> np.ndarray:
        states = np.zeros((len(self.positive), logs.shape[1]))
        states[self.positive] = np.exp(logs)
        return states

    def off_totals(self, states: np.ndarray) -> np.ndarray:
        sizes = abs(self.weights) @ self.initial + TINY
        return self.weights @ (states - self.initial[:, None]) / sizes[:, None]

    def residuals(self, logs: np.ndarray, by_ratio: bool) -> np.ndarray:
        states = self.states(logs)
        gains, losses = (part[self.positive] for part in balance(self.model, states))
        if by_ratio:  # nearly linear in the logarithms, so Newton converges from far away
            imbalance = np.log(gains + TINY) - np.log(losses + TINY)
        else:  # for a single term that changes sign, such as S*log(K/S)
            imbalance = (gains - losses) / states[self.positive]
        rows = np.vstack([imbalance, self.off_totals(states)])
        return np.nan_to_num(rows, nan=1e6, posinf=1e6, neginf=-1e6)

    def slopes(self, logs: np.ndarray, by_ratio: bool) -> np.ndarray:
        """A Jacobian for each start, by central differences in a single evaluation."""
        size, starts = logs.shape
        steps = 1e-5 * np.hstack([np.eye(size), -np.eye(size)])
        shifted = (logs[:, :, None] + steps[:, None, :]).reshape(size, starts * 2 * size)
        both = self.residuals(shifted, by_ratio).reshape(size + len(self.weights), starts, 2, size)
        return (both[:, :, 0] - both[:, :, 1]).transpose(1, 0, 2) / 2e-5

    def newton(self, guesses: np.ndarray, by_ratio: bool) -> np.ndarray:
        logs, moving = guesses.copy(), np.arange(guesses.shape[1])
        for _ in range(ITERATIONS):
            if not logs[:, moving].size:
                break
            slopes = self.slopes(logs[:, moving], by_ratio)
            # Rows are scaled alike, so that slow processes count as much as fast ones.
            scales = 1 if by_ratio else abs(slopes).max(axis=2, keepdims=True) + TINY
            residuals = self.residuals(logs[:, moving], by_ratio).T[..., None]
            inverses = np.linalg.pinv(np.nan_to_num(slopes / scales, posinf=0, neginf=0), 1e-9)
            steps = np.nan_to_num(inverses @ (residuals / scales))[..., 0].T
            longest = abs(steps).max(axis=0)
            logs[:, moving] -= steps / np.maximum(1, longest / 2)
            moving = moving[(longest > 1e-13) & (abs(logs[:, moving]).max(axis=0) < LOG_RANGE)]
        return logs

    def solve(self, guesses: np.ndarray) -> Iterator[Found]:
        """The equilibria that the guesses lead to, repeats included."""
        count = len(guesses)
        logs = np.hstack([self.newton(guesses, True), self.newton(guesses[:, ::3], False)])
        states, slopes = self.states(logs), self.slopes(logs, False)
        gains, losses = balance(self.model, states)
        sizes = gains + losses
        sizes[self.positive] += abs(slopes[:, :count]).sum(axis=2).T * states[self.positive]
        is_solved = (
            (abs(gains - losses) <= 1e-11 * sizes).all(axis=0)
            & (abs(self.off_totals(states)) <= 1e-10).all(axis=0)
            & (abs(logs) < LOG_RANGE).all(axis=0)
            & np.isfinite(sizes).all(axis=0)
        )
        for start in np.flatnonzero(is_solved):
            state, matrix = states[:, start], slopes[start]
            matrix[:count] *= (state / (sizes[:, start] + TINY))[self.positive, None]
            matrix[~np.isfinite(matrix)] = 0  # nothing enters or leaves that state
            rank = np.linalg.matrix_rank(matrix, tol=1e-8) if count else 0
            yield Found(state, int(count - rank))
