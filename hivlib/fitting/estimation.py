"""`fit`: from a model and observations to estimates with intervals."""

import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from types import MappingProxyType
from typing import Any

import numpy as np

from hivlib.arguments import Seed, random_generator, whole_number
from hivlib.errors import HivlibError, InputError, SolveError, located, quoted
from hivlib.fitting import checks, intervals
from hivlib.fitting.noise import Normal, candidates
from hivlib.fitting.observation import UNNAMED_UNITS, Observation, Observer, units_in_a_year
from hivlib.fitting.profile import IMPROVEMENT, cutoff
from hivlib.fitting.result import Fit, FitWarning
from hivlib.fitting.search import Likelihood, Point, Search, descend, together
from hivlib.fitting.space import Names, Space
from hivlib.model import Model
from hivlib.values import finite_number

__all__: list[str] = []

MAX_STARTS = 1_000
MAX_SERIES = 50
_SCREENED = 25  # random points tried for each start
_RESTARTS = 8
# Each stage adds its searches to the total, so the time left cannot be foretold.
_BAR: dict[str, Any] = {
    "bar_format": "fit: {n} of {total} searches |{bar}| {elapsed}",
    "total": 0,
    "miniters": 0,
    "mininterval": 0.5,
}


def fit(
    model: Model,
    observations: Observation | Sequence[Observation],
    free: Names,
    *,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    log: bool | Names = True,
    starts: int = 8,
    rng: Seed = 0,
    level: float | None = 0.95,
    start: float | None = None,
    units_per_year: float | None = None,
    progress: bool | None = None,
    executor: Executor | None = None,
) -> Fit:
    """Estimate the parameters and initial values named in `free`, by maximum likelihood.

    The model's own values are the first guess, and `starts - 1` more are drawn with `rng`. A value
    stays within its `bounds`, or a factor of a million of the guess. Those that cannot be negative
    are searched on a log scale, unless `log` is False or lists the names that are.

    Intervals are from the profile likelihood at `level`; None skips them. The year `start`, by
    default the first of the data, is t = 0. `units_per_year` follows from the model's `time_unit`.
    `progress` and `executor` are as for `sweep`.

    Raises SolveError if no fit is found. Doubts are a FitWarning each, and stay in `.warnings`.
    """
    from tqdm.auto import tqdm

    if not isinstance(model, Model):
        raise InputError(f"fit takes a Model, not {quoted(model)}; hivlib.load reads one")
    space = Space(model, free, bounds, log)
    seen, choices = _checked_observations(observations, len(space.names))
    starts, generator = whole_number(starts, "starts", 1, MAX_STARTS), random_generator(rng)
    if level is not None and not 0.5 <= finite_number(level, "level") <= 0.9999:
        raise InputError(f"level must be from 0.5 to 0.9999, such as 0.95, not {quoted(level)}")
    first = min(int(item.series.years[0]) for item in seen)
    if start is not None and finite_number(start, "start") > first:
        raise InputError(f"start ({start:g}) cannot be after the first year of data ({first})")
    origin = first if start is None else float(start)
    observer = Observer(model, seen, origin, units_in_a_year(model, units_per_year))

    hidden = progress is not None and not progress
    with tqdm(disable=hidden, delay=0 if progress else 2, **_BAR) as bar, np.errstate(all="ignore"):
        job = _Job(space, observer, choices, bar, executor)
        best, rivals = job.search(starts, generator)
        rise = cutoff(best.likelihood, len(space.names), level or 0.95)
        for _ in range(_RESTARTS):
            fitted = model.with_values(**space.named(best.x))
            has_r0, notes = _has_r0(fitted)
            targets = intervals.targets_of(model, space, has_r0)
            ends: list[list[Any]] = [[] for _ in targets]
            split: list[str] = []
            near = space.around(best.x)
            if level is not None:
                ends, split = intervals.find_ends(job.run, near, best, rivals, targets, rise)
            visited = [point for pair in ends for end in pair for point in end.path]
            lowest = min([best, *visited], key=lambda point: point.cost)
            if lowest.cost > best.cost - IMPROVEMENT:
                break
            best, rivals = job.polish(lowest), [*rivals, best]
        else:
            raise SolveError("the fit did not settle; free fewer values, or give them bounds")

        found = [intervals.estimate(near, best, *pair) for pair in zip(targets, ends, strict=True)]
        estimates = [estimate for estimate, _ in found]
        notes += [note for _, more in found for note in more]
        doubtful = [bool(more) for _, more in found[: len(space.names)]]
        notes += intervals.combinations(space, best, doubtful)
        if split:
            notes.append(f"separate values of {', '.join(split)} fit about equally well.")
        notes += checks.misfits(best, [item.expression for item in seen])
        pairs = zip(seen, observer.readings, strict=True)
        last = max(item.series.years[-1] + summed for item, (_, summed) in pairs)
        notes += checks.reversed_flows(fitted, (last - origin) * observer.per_year)
        predicted, residuals = job.by_year(best, seen)
    if units_per_year is None and model.time_unit.strip().lower() in UNNAMED_UNITS:
        notes.append("the model names no time_unit, so one unit of t was taken as a year.")
    for note in notes:
        warnings.warn(note, FitWarning, stacklevel=2)

    settled = zip(seen, observer.readings, best.likelihood.noises, best.spreads, strict=True)
    return Fit(
        model=fitted,
        estimates=MappingProxyType(dict(zip(space.names, estimates, strict=False))),
        r0=estimates[-1] if has_r0 else None,
        warnings=tuple(notes),
        observations=tuple(
            replace(item, flow=summed, error=noise.name, spread=spread)
            for item, (_, summed), noise, spread in settled
        ),
        predicted=predicted,
        residuals=residuals,
        log_likelihood=-best.cost / 2,
        aic=best.cost + 2 * (len(space.names) + sum(item.spread is None for item in seen)),
        level=level or 0.95,
        cutoff=rise,
        start=origin,
        units_per_year=observer.per_year,
    )


class _Job:
    """The searches of one fit. `choices` holds the errors to try for each series."""

    def __init__(
        self,
        space: Space,
        observer: Observer,
        choices: list[list[Normal]],
        bar: Any,
        executor: Executor | None,
    ) -> None:
        self.space, self.observer, self.choices = space, observer, choices
        self.bar, self.executor = bar, executor
        self.failure = ""

    def predict(
        self, points: np.ndarray, years: list[np.ndarray] | None = None, **options: Any
    ) -> np.ndarray:
        sets = dict(zip(self.space.names, self.space.values(points).T, strict=True))
        years = years or [noises[0].years for noises in self.choices]
        found, reason = self.observer(sets, years, executor=self.executor, **options)
        self.failure = self.failure or reason
        return np.concatenate(found, axis=1)

    def run(self, searches: Sequence[Search[Any]]) -> list[Any]:
        return together(searches, self.predict, self.bar)

    def search(self, starts: int, rng: np.random.Generator) -> tuple[Point, list[Point]]:
        """The best fit, and where the other searches ended."""
        space = self.space
        points = np.vstack([space.guess, space.scattered(_SCREENED * (starts - 1), rng)])
        # Ranking wild points needs little accuracy, and they are the slowest to solve.
        predictions = self.predict(points, rtol=1e-4)
        # Relative and absolute errors have different false minima, so the starts use both.
        kinds = [Likelihood(tuple(options[k] for options in self.choices)) for k in (0, -1)]
        kinds = list(dict.fromkeys(kinds))
        searches = [descend(kind, space, space.guess) for kind in kinds]
        for number, kind in enumerate(kinds):
            order = np.argsort([kind.judge(row)[0] for row in predictions[1:]], kind="stable")
            share = len(range(number, starts - 1, len(kinds)))
            searches += [descend(kind, space, points[1 + index]) for index in order[:share]]
        ended = [point for point in self.run(searches) if np.isfinite(point.cost)]
        if not ended:
            cause = self.failure or "the observed expression has no finite value in some year"
            raise SolveError(f"the fit failed at every starting point: {cause}")
        lowest = min(point.cost for point in ended)
        best = next(point for point in ended if point.cost < lowest + IMPROVEMENT / 2)

        for number, options in enumerate(self.choices):
            noises = best.likelihood.noises
            others = [
                Likelihood((*noises[:number], noise, *noises[number + 1 :]))
                for noise in options
                if noise is not noises[number]
            ]
            tried = self.run([descend(other, space, best.x) for other in others])
            best = min([best, *tried], key=lambda point: point.cost)
        best = self.polish(best)
        for point in ended:
            point.cost = point.cost if point.likelihood == best.likelihood else np.inf
        return best, ended

    def polish(self, point: Point) -> Point:
        options: dict[str, Any] = {"tolerance": 1e-6, "steps": 300, "central": True}
        (best,) = self.run([descend(point.likelihood, self.space, point.x, **options)])
        if best.recent_gain > IMPROVEMENT:
            raise SolveError("the fit did not converge; free fewer values, or give them bounds")
        parts = zip(best.likelihood.noises, best.likelihood.split(best.predicted), strict=True)
        for noise, mean in parts:
            for year in noise.years[(mean <= 0) & (noise.data > 0) & (noise.side >= 0)]:
                if noise.name != Normal.name:
                    raise SolveError(
                        f"the fit failed: the model gives 0 or less in {year}, which {noise.name} "
                        "error cannot explain; free an initial value, or start earlier"
                    )
        return best

    def by_year(self, best: Point, seen: Sequence[Observation]) -> tuple[tuple, tuple]:
        """Predictions and residuals for every year of each series, the empty ones too."""
        years = [item.series.years for item in seen]
        cuts = np.cumsum([len(when) for when in years])[:-1]
        predicted = np.split(self.predict(best.x[None], years)[0], cuts)
        residuals = [np.full(len(when), np.nan) for when in years]
        for item, noise, part, whole in zip(
            seen,
            best.likelihood.noises,
            best.likelihood.split(best.residuals),
            residuals,
            strict=True,
        ):
            whole[np.isfinite(item.series.values)] = part[noise.exact]
        return tuple(predicted), tuple(residuals)


def _checked_observations(
    observations: Any, free: int
) -> tuple[list[Observation], list[list[Normal]]]:
    seen = list(observations) if isinstance(observations, list | tuple) else [observations]
    if not 1 <= len(seen) <= MAX_SERIES or not all(isinstance(x, Observation) for x in seen):
        raise InputError(
            f'give an Observation("I", series), or a list of up to the limit of {MAX_SERIES}'
        )
    choices = []
    for item in seen:
        with located(quoted(item.expression)):
            choices.append(candidates(item.series, item.error, item.spread))
    count = sum(options[0].exact.sum() for options in choices)
    needed = free + sum(item.spread is None for item in seen)
    if count < needed:
        raise InputError(
            f"the data cannot identify {free} free values and the size of the error: that takes "
            f"at least {needed} values, and they hold {count}"
        )
    return seen, choices


def _has_r0(model: Model) -> tuple[bool, list[str]]:
    """Whether R0 can be profiled; and if the model has infected states but no R0, why."""
    if not model.infected:
        return False, []
    try:
        value = model.r0()
    except HivlibError as error:
        return False, [f"R0 is left out: {error}."]
    if 0 < value < np.inf:
        return True, []
    return False, [f"R0 is left out: it is {'infinite' if value else 'zero'} in the fitted model."]
