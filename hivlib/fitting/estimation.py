"""`fit`: from a model and observations to estimates with intervals."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from itertools import cycle, product
from typing import Any

import numpy as np

from hivlib.errors import HivlibError, InputError, SolveError, located, quoted
from hivlib.fitting import doubts
from hivlib.fitting.clock import choose_clock
from hivlib.fitting.noise import Normal, candidates
from hivlib.fitting.observation import Observation, Observer
from hivlib.fitting.profile import IMPROVEMENT, Target, cutoff, find_end
from hivlib.fitting.result import Estimate, Fit, FitWarning
from hivlib.fitting.search import Point, Problem, descend, explore
from hivlib.fitting.space import Names, Space
from hivlib.language import message, reason_of
from hivlib.model import Model
from hivlib.model.checks import Seed, finite_number, random_generator, whole_number

Runner = Callable[[Sequence[Callable[[], Any]]], list[Any]]

MAX_STARTS = 1_000
MAX_SERIES = 50
_SCREENED = 25  # random points tried for each start
_RESTARTS = 8
# Each stage adds its searches to the total, so the time left cannot be foretold.
_BAR = "fit: {n} of {total} searches |{bar}| {elapsed}"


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
    times_in: str | None = None,
    progress: bool | None = None,
    executor: Executor | None = None,
) -> Fit:
    """Estimate the parameters and initial values named in `free`, by maximum likelihood.

    The model's own values are the first guess, and `starts - 1` more are drawn with `rng`. A value
    stays within its `bounds`, or a factor of 1e12 of the guess. Those that cannot be negative
    are searched on a log scale, unless `log` is False or lists the names that are.

    Intervals are from the profile likelihood at `level`; None skips them. The times of the series
    are calendar years, unless `times_in` is another unit such as "week", or "t" for the model's own
    time. `start`, by default the first of them, is t = 0. `units_per_year` follows from the model's
    `time_unit`. `progress` is as for `sweep`. An `executor` runs the starts and the profiles.

    Raises SolveError if no fit is found. Doubts are a FitWarning each, and stay in `.warnings`.

    `observations` is one `Observation` of `model`, or a list of them. There are `starts` searches.
    An interval holds the values at which -2 log L, with the other values refitted, is within a
    cutoff of its minimum. See Raue and others (2009), Bioinformatics 25, 1923-1929.

    >>> series = hivlib.io.Series([0, 1, 2, 3], [55, 130, 221, 246])
    >>> seen = hivlib.fitting.Observation("I", series)
    >>> found = fit(model, seen, "beta", times_in="t")
    >>> round(found.estimates["beta"].value, 3)
    0.006
    """
    from tqdm.auto import tqdm

    if not isinstance(model, Model):
        raise InputError(f"fit takes a Model, not {quoted(model)}; hivlib.load reads one")
    space = Space(model, free, bounds, log)
    seen, choices = _checked_observations(observations, len(space.names))
    starts, generator = whole_number(starts, "starts", 1, MAX_STARTS), random_generator(rng)
    if level is not None and not 0.5 <= finite_number(level, "level") <= 0.9999:
        raise InputError(f"level must be from 0.5 to 0.9999, such as 0.95, not {quoted(level)}")
    if not isinstance(executor, Executor | None):
        raise InputError(f"executor must be a concurrent.futures.Executor, not {quoted(executor)}")
    times = np.concatenate([item.series.years for item in seen])
    clock, time_notes = choose_clock(model.time_unit, times, start, units_per_year, times_in)
    observer = Observer(model, seen, clock)

    hidden = None if progress is None else not progress  # None hides it unless a person watches
    bar = tqdm(total=0, disable=hidden, delay=0 if progress else 2, bar_format=_BAR, miniters=0)
    with bar, np.errstate(all="ignore"):
        run = partial(_run, executor, bar)
        best, rivals = _search(run, space, observer, choices, starts, generator)
        best, estimates, notes = _profile(run, best, rivals, level)
        if lone := doubts.lone_fit(best, rivals):
            notes.append(lone)
            estimates = [replace(x, identified=False) if level else x for x in estimates]
        fitted = space.model_at(best.x)
        notes += doubts.misfits(best, [item.expression for item in seen])
        notes += doubts.reversed_flows(fitted, float(clock.t(times.max() + 1)))
        predicted = observer(space.named(best.x), [item.series.years for item in seen])
    notes += time_notes
    for note in notes:
        warnings.warn(note, FitWarning, stacklevel=2)

    settled, residuals = [], []
    for number, (item, noise) in enumerate(zip(seen, best.problem.noises, strict=True)):
        spread, (_, period) = best.spreads[number], observer.readings[number]
        settled.append(replace(item, flow=period > 0, error=noise.name, spread=spread))
        gaps = np.full(len(item.series.years), np.nan)
        standardised = noise.standardised(best.means[number], spread)
        gaps[np.isfinite(item.series.values)] = standardised[noise.exact]
        residuals.append(gaps)
    return Fit(
        model=fitted,
        estimates=dict(zip(space.names, estimates, strict=False)),
        r0=estimates[-1] if len(estimates) > len(space.names) else None,
        warnings=tuple(notes),
        observations=tuple(settled),
        predicted=tuple(predicted),
        residuals=tuple(residuals),
        log_likelihood=-best.cost / 2,
        aic=best.cost + 2 * (len(space.names) + sum(item.spread is None for item in seen)),
        level=level or 0.95,
        cutoff=cutoff(best.problem, level or 0.95),
        start=clock.start,
        units_per_year=clock.scale,
        times_in=clock.unit,
    )


def _run(executor: Executor | None, bar: Any, searches: Sequence[Callable[[], Any]]) -> list[Any]:
    bar.total += len(searches)
    results = []
    apply = map if executor is None else executor.map
    for result in apply(_quietly, searches):
        results.append(result)
        bar.update()
    return results


def _quietly(search: Callable[[], Any]) -> Any:
    with np.errstate(all="ignore"):  # each thread and process has its own setting
        return search()


def _search(
    run: Runner,
    space: Space,
    observer: Observer,
    choices: list[list[Normal]],
    starts: int,
    rng: np.random.Generator,
) -> tuple[Point, list[Point]]:
    """The best fit among the errors in `choices`, and where the searches with its errors ended."""
    # Relative and absolute errors have different false minima, so the starts use both.
    kinds = dict.fromkeys(tuple(options[k] for options in choices) for k in (0, -1))
    problems = [Problem(space, observer, noises) for noises in kinds]
    searches = [partial(descend, problem, space.guess) for problem in problems]
    points = space.scattered(_SCREENED * (starts - 1), rng).reshape(-1, _SCREENED, len(space.names))
    searches += [partial(explore, *each) for each in zip(cycle(problems), points)]
    ended = [point for point in run(searches) if np.isfinite(point.cost)]
    if not ended:
        try:
            observer(space.named(space.guess), [options[0].years for options in choices])
        except HivlibError as error:
            raise SolveError(f"the fit failed at every starting point: {error}") from None
        raise SolveError("the fit failed at every starting point: an observed value is not finite")
    lowest = min(point.cost for point in ended)
    best = next(point for point in ended if point.cost < lowest + IMPROVEMENT / 2)

    for number, options in enumerate(choices):
        noises = best.problem.noises
        others = [
            Problem(space, observer, (*noises[:number], noise, *noises[number + 1 :]))
            for noise in options
            if noise.name != noises[number].name
        ]
        tried = run([partial(descend, other, best.x) for other in others])
        best = min([best, *tried], key=lambda point: point.cost)
    errors = list(map(type, best.problem.noises))
    rivals = [p for p in ended if list(map(type, p.problem.noises)) == errors]
    if starts > 1 and 2 * doubts.agreeing(best, rivals) < len(rivals):
        # There are many valleys. Wide draws favour flat curves, so these stay near the guess.
        extra = starts // 2 + 1
        groups = np.split(space.near_guess(_SCREENED * extra, rng), extra)
        more = run([partial(explore, best.problem, each) for each in groups])
        rivals += [point for point in more if np.isfinite(point.cost)]
        lowest_rival = min(rivals, key=lambda point: point.cost)
        best = lowest_rival if lowest_rival.cost < best.cost - IMPROVEMENT else best
    return _polish(run, best), rivals


def _polish(run: Runner, point: Point) -> Point:
    (best,) = run([partial(descend, point.problem, point.x, tolerance=1e-6, rounds=20)])
    if best.last_gain > IMPROVEMENT:
        raise SolveError("the fit did not converge; free fewer values, or give them bounds")
    for noise, mean in zip(best.problem.noises, best.means, strict=True):
        years = noise.years[(mean <= 0) & (noise.data > 0) & (noise.side >= 0)]
        if len(years) and noise.name != Normal.name:
            raise SolveError(
                f"the fit failed: the model gives 0 or less in {years[0]}, which {noise.name} "
                "error cannot explain; free an initial value, or start earlier"
            )
    return best


def _profile(
    run: Runner, best: Point, rivals: list[Point], level: float | None
) -> tuple[Point, list[Estimate], list[str]]:
    """The best fit, which a profile may improve; each free value and then R0; and warnings."""
    for _ in range(_RESTARTS):
        targets, notes = _targets(best)
        if level is None:
            notes += doubts.at_bounds(best)
            return best, [Estimate(target.value(best.x)) for target in targets], notes
        rise = cutoff(best.problem, level)
        tasks = product(targets, (-1, 1))
        ends = run([partial(find_end, best, rivals, *task, rise) for task in tasks])
        lowest = min([best, *(p for end in ends for p in end.path)], key=lambda point: point.cost)
        if lowest.cost > best.cost - IMPROVEMENT:
            return best, doubts.estimates(best, targets, ends, notes), notes
        best, rivals = _polish(run, lowest), [*rivals, best]
    raise SolveError("the fit did not settle; free fewer values, or give them bounds")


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


def _targets(best: Point) -> tuple[list[Target], list[str]]:
    """Each free value and then R0; or, if the model has infected states but no R0, the reason."""
    space = best.problem.space
    targets = [Target(space, index) for index in range(len(best.x))]
    if not space.model.infected:
        return targets, []
    try:
        value = space.model_at(best.x).r0()
    except HivlibError as error:
        return targets, [message("R0 is left out: {reason}.", reason=reason_of(error))]
    if 0 < value < np.inf:
        return [*targets, Target(space)], []
    if value:
        return targets, [message("R0 is left out: it is infinite in the fitted model.")]
    return targets, [message("R0 is left out: it is zero in the fitted model.")]
