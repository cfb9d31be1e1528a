"""Equilibria by numerical search, for models that exact elimination cannot take.

Each set of states that can be positive together is searched separately, in logarithms, from
many starts. That finds unstable and very small equilibria too, but cannot prove it found all.
"""

from collections.abc import Callable, Mapping

import numpy as np
from scipy.optimize import root

from hivlib.analysis.conservation import Laws
from hivlib.analysis.exact_points import Found
from hivlib.analysis.terms import gains_and_losses
from hivlib.model import Model

__all__: list[str] = []

MAX_FACES = 64
EFFORT = 2_000  # starts times states, shared among the faces
LOG_RANGE = 70.0  # states are sought between e^-70 and e^70
TINY = 1e-300

Balance = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


def search_points(model: Model, laws: Laws, preferred: Mapping[str, float]) -> list[Found]:
    """The equilibria found, with one member standing for each family."""
    names = model.system.states

    def balance(states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values = {**model.values, **dict(zip(names, states, strict=True))}
        return gains_and_losses(model.system.rhs, values)

    initial = np.array(list(model.states.values()))
    first = np.array([preferred[name] for name in names])
    scale = max(initial.max(), first.max()) or 1.0
    random = np.random.default_rng(0)
    faces = _faces(balance, first > 0, scale)
    starts = int(np.clip(EFFORT / (len(faces) * len(names)), 4, 80))
    found = []
    for face in faces:
        points: list[Found] = []
        for attempt in range(starts if face.any() else 1):
            # The first start is the expected state; later ones scatter ever wider around it.
            spread = np.log(1e8) * attempt / starts
            guess = np.log(np.where(first > 0, first, scale / 100))[face]
            guess += spread * (random.uniform(-1, 0.3) + random.uniform(-0.3, 0.3, len(guess)))
            point = _solve(balance, laws, initial, face, guess, by_ratio=attempt % 4 != 3)
            if point is not None and not any(
                (point.freedom and known.freedom)
                or np.allclose(point.state, known.state, rtol=1e-5, atol=0)
                for known in points
            ):
                points.append(point)
        found += points
    return _without_edges(found, balance)


def _without_edges(found: list[Found], balance: Balance) -> list[Found]:
    """One point for each flat family, whose edges were found again as faces of their own."""
    kept: list[Found] = []
    for point in found:
        for position, other in enumerate(kept):
            gains, losses = balance(0.37 * point.state + 0.63 * other.state)
            if (abs(gains - losses) <= 1e-11 * (gains + losses)).all():
                kept[position] = Found(other.state, max(1, other.freedom, point.freedom))
                break
        else:
            kept.append(point)
    return kept


def _faces(balance: Balance, expected: np.ndarray, scale: float) -> list[np.ndarray]:
    """Sets of states that feed no state outside the set."""
    count = len(expected)
    sizes = scale * np.random.default_rng(0).uniform(0.1, 1, (count, 1)) / count

    def closed(seeds: np.ndarray) -> list[tuple[bool, ...]]:
        sets = seeds.T.copy()
        while True:
            # Not exactly zero, so that ratios such as I/N stay defined.
            gains, losses = balance(sizes * np.where(sets, 1, 1e-100))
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


def _solve(
    balance: Balance,
    laws: Laws,
    initial: np.ndarray,
    face: np.ndarray,
    guess: np.ndarray,
    by_ratio: bool,
) -> Found | None:
    totals = (laws.weights @ initial)[:, None]
    total_sizes = (abs(laws.weights) @ initial)[:, None] + TINY

    def expand(logs: np.ndarray) -> np.ndarray:
        states = np.zeros((len(face), logs.shape[1]))
        states[face] = np.exp(np.clip(logs, -LOG_RANGE, LOG_RANGE))
        return states

    def residuals(logs: np.ndarray, ratio: bool = by_ratio) -> np.ndarray:
        states = expand(logs)
        gains, losses = (part[face] for part in balance(states))
        if ratio:  # nearly linear in the logarithms, so Newton converges from far away
            imbalance = np.log(gains + TINY) - np.log(losses + TINY)
        else:  # for a single term that changes sign, such as S*log(K/S)
            imbalance = (gains - losses) / states[face]
        off_total = (laws.weights @ states - totals) / total_sizes
        return np.nan_to_num(np.vstack([imbalance, off_total]), nan=1e6, posinf=1e6, neginf=-1e6)

    def slopes(logs: np.ndarray, ratio: bool = by_ratio) -> np.ndarray:
        steps = 1e-5 * np.eye(len(logs))
        both = residuals(logs[:, None] + np.hstack([steps, -steps]), ratio)
        return (both[:, : len(logs)] - both[:, len(logs) :]) / 2e-5

    with np.errstate(all="ignore"):
        logs = guess
        if face.any():
            options = {"maxiter": 60, "xtol": 1e-13, "ftol": 1e-6, "factor": 1.0}
            logs = root(
                lambda x: residuals(x[:, None])[:, 0],
                guess,
                jac=slopes,
                method="lm",
                options=options,
            ).x
        state = expand(logs[:, None])
        gains, losses = (part[:, 0] for part in balance(state))
        size = gains + losses
        matrix = slopes(logs, False) if face.any() else np.zeros((len(laws), 0))
    size[face] += abs(matrix[: face.sum()]).sum(axis=1) * state[face, 0]
    if not (
        (abs(gains - losses) <= 1e-11 * size).all()
        and (abs(laws.weights @ state - totals) <= 1e-10 * total_sizes).all()
        and (abs(logs) < LOG_RANGE).all()
    ):
        return None
    matrix[: face.sum()] *= (state[face, 0] / (size[face] + TINY))[:, None]
    rank = np.linalg.matrix_rank(matrix, tol=1e-8) if face.any() else 0
    return Found(state[:, 0], int(face.sum() - rank))
