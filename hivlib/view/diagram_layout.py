"""Where a flow diagram's boxes, arrows and labels go. Points are complex numbers, in pt."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

Link = tuple[int | None, int | None]  # the boxes an arrow leaves and enters; None is outside

STUB = 24  # length of an arrow from or to the outside
_CLEARANCE = 3.5  # around a label; wider than an arrowhead and than the spacing of a path's points
_ARRIVALS = (-1, 1j, -1 + 1j, -1 - 1j, -1j, 1 + 1j, 1 - 1j, 1)  # directions, best first
_DEPARTURES = (-1j, 1j, 1, 1 - 1j, 1 + 1j, -1 - 1j, -1 + 1j, -1)


class Box(NamedTuple):
    centre: complex
    size: complex  # width + height * i

    def holds(self, points: np.ndarray, margin: float = 0) -> np.ndarray:
        away = points - self.centre
        return (abs(away.real) < self.size.real / 2 + margin) & (
            abs(away.imag) < self.size.imag / 2 + margin
        )

    def meets(self, other: "Box", margin: float) -> bool:
        grown = Box(self.centre, self.size + other.size)
        return bool(grown.holds(np.asarray(other.centre), margin))


def grid_places(count: int, links: Sequence[Link]) -> np.ndarray:
    """column + row * i for each box, annealed so that arrows are short and run rightwards."""
    pairs = sorted({(a, b) for a, b in links if a is not None and b is not None})
    one_way = np.array([(b, a) not in pairs for a, b in pairs])
    tails, heads = np.array(pairs, dtype=int).reshape(-1, 2).T
    columns = min(count, max(4, round(count**0.5) + 1))
    cells = np.array([complex(c, r) for r in range(count // columns + 2) for c in range(columns)])

    def cost(order: np.ndarray) -> np.ndarray:
        place = cells[order[:, :count]]
        start, step = place[:, tails], place[:, heads] - place[:, tails]
        each = abs(step) + 0.5 * (step.real * step.imag != 0) + 0.05 * (step.imag < 0)
        each += one_way * (1.0 * (step.real < 0) + 0.4 * (step.real == 0))
        offset = place[:, None, :] - start[:, :, None]  # from each arrow's tail to each box
        along = offset / step[:, :, None]
        through_a_box = (abs(along.imag * step[:, :, None]) < 0.4) & (abs(along.real - 0.5) < 0.49)
        side = (offset * step[:, :, None].conj()).imag  # its sign is the box's side of the arrow
        straddles = side[:, :, tails] * side[:, :, heads] < 0
        crossings = straddles & straddles.transpose(0, 2, 1)
        # Small pulls to the top left, strongest on the first states, settle ties.
        pull = (0.03 * place.real + 0.1 * place.imag) @ np.linspace(1.5, 0.5, count)
        return each.sum(1) + 4 * through_a_box.sum((1, 2)) + 0.3 * crossings.sum((1, 2)) + pull

    rng = np.random.default_rng(0)
    chains = np.arange(24)
    order = np.tile(np.arange(len(cells)), (len(chains), 1))
    current = cost(order)
    for temperature in np.geomspace(1.5, 0.02, min(12 * count**2, 1200)):
        moved, other = (rng.integers(limit, size=len(chains)) for limit in (count, len(cells)))
        trial = order.copy()
        trial[chains, moved], trial[chains, other] = order[chains, other], order[chains, moved]
        proposed = cost(trial)
        taken = proposed - current < temperature * rng.exponential(size=len(chains))
        order[taken], current[taken] = trial[taken], proposed[taken]
    best = cells[order[current.argmin(), :count]]
    # Close up empty rows and columns.
    across, down = (np.unique(part, return_inverse=True)[1] for part in (best.real, best.imag))
    # Rows that no arrow joins, such as people and needles, stand further apart.
    upper, lower = np.sort([down[tails], down[heads]], axis=0)
    joined = [((upper < row) & (row <= lower)).any() for row in range(1, down.max() + 1)]
    return across + 1j * np.cumsum([0, *np.where(joined, 1, 1.4)])[down]


def _curve(start: complex, end: complex, bend: float = 0) -> np.ndarray:
    """Points about 1 pt apart on a parabola that bulges `bend` to the left."""
    middle = (start + end) / 2 + 2j * bend * (end - start) / abs(end - start)
    s = np.linspace(0, 1, int(abs(middle - start) + abs(end - middle)) + 2)
    return (1 - s) ** 2 * start + 2 * s * (1 - s) * middle + s**2 * end


def _between(tail: Box, head: Box, shift: float) -> Iterator[np.ndarray]:
    """Ways from one box to another: straight, then ever more bent."""
    aside = 1j * shift * (head.centre - tail.centre) / abs(head.centre - tail.centre)
    for bend in (0, 24, -24, 36, -36, 50, -50, 70, -70, 100, -100, 140, -140):
        path = _curve(tail.centre + aside, head.centre + aside, bend)
        yield path[~(tail.holds(path, 0.5) | head.holds(path, 1.5))]


def _stubs(box: Box, arriving: bool) -> Iterator[np.ndarray]:
    """Ways between a box and the outside, the usual ones first."""
    usual = _ARRIVALS if arriving else _DEPARTURES
    for direction in (*usual, *np.exp(1j * np.pi * (np.arange(8) + 0.5) / 4)):
        ray = _curve(box.centre, box.centre + direction / abs(direction) * (abs(box.size) + STUB))
        path = ray[~box.holds(ray, 1.5 if arriving else 0.5)][:STUB]
        yield path[::-1] if arriving else path


def route(boxes: Sequence[Box], links: Sequence[Link]) -> dict[Link, np.ndarray]:
    """The path of each arrow, keeping off other boxes and, where it can, off other arrows."""

    def length(link: Link) -> float:
        a, b = link
        return np.inf if a is None or b is None else abs(boxes[a].centre - boxes[b].centre)

    paths = dict.fromkeys(links, np.empty(0))
    taken = np.empty(0)  # the points of all the paths so far
    for a, b in sorted(links, key=length):
        if a is not None and b is not None:
            options = _between(boxes[a], boxes[b], 5 if (b, a) in links else 0)
            room = 4
        else:
            options, room = _stubs(boxes[a or b or 0], arriving=a is None), 9
        least = np.inf
        for rank, path in enumerate(options):
            if rank >= least:
                break
            blocked = sum(
                box.holds(path, 5).any() for n, box in enumerate(boxes) if n not in (a, b)
            )
            crowded = (abs(path[::3, None] - taken[::3]) < room).any(axis=1).sum()
            # One arrow between boxes may cross another at little cost, but not run along it.
            only_crosses = None not in (a, b) and crowded < 9
            cost = rank + 1000 * blocked + (crowded / 5 if only_crosses else 5 * crowded)
            if cost < least:
                least, paths[a, b] = cost, path
        taken = np.append(taken, paths[a, b])
    return paths


def _spots(path: np.ndarray, size: complex, link: Link) -> Iterator[Box]:
    """Places for a label beside its arrow, or beyond its free end, the most natural first."""
    last = len(path) - 1

    def towards(point: complex, direction: complex) -> Box:
        reach = (abs(direction.real) * size.real + abs(direction.imag) * size.imag) / 2
        return Box(point + direction * (reach + 1.5 * _CLEARANCE), size)

    if None in link:
        tip, inner = (path[0], path[1]) if link[0] is None else (path[-1], path[-2])
        outward = (tip - inner) / abs(tip - inner)
        for direction in (outward, *sorted((1, -1, 1j, -1j), key=lambda d: abs(d - outward))[:3]):
            yield towards(tip, complex(direction))
    for share in (0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74, 0.18, 0.82, 0.1, 0.9):
        at = min(int(share * last), last - 1)
        normal = 1j * (path[at + 1] - path[at]) / abs(path[at + 1] - path[at])
        for direction in sorted((normal, -normal), key=lambda d: -d.imag - 0.1 * d.real):
            yield towards(path[at], direction)


def place_labels(
    boxes: Sequence[Box], paths: Mapping[Link, np.ndarray], sizes: Mapping[Link, complex]
) -> dict[Link, Box]:
    """A clear place, nearer its own arrow than any other, for each label that can have one."""
    options = {}
    for link, path in paths.items():
        others = np.concatenate([np.empty(0), *(paths[other] for other in paths if other != link)])
        options[link] = [
            spot
            for spot in _spots(path, sizes[link], link)
            if not spot.holds(others, 2.2 * _CLEARANCE).any()
            and not spot.holds(path, _CLEARANCE).any()
            and not any(spot.meets(box, 2) for box in boxes)
        ]
    placed: dict[Link, Box] = {}
    for link in sorted(options, key=lambda link: len(options[link])):
        for spot in options[link]:
            if not any(spot.meets(other, 5) for other in placed.values()):
                placed[link] = spot
                break
    return placed
