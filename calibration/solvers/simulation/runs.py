"""Plain simulation: independent runs, each followed to extinction."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from calibration.arrays import Flags, Floats, Ints
from calibration.solvers.estimate import Extinction, Method, RiskCurve
from calibration.solvers.simulation.chance import NO_YEAR, Streams, lean_kernel, normal, year_factors
from calibration.solvers.simulation.effort import WorkLimit
from calibration.solvers.simulation.process import (
    AliasTables,
    Process,
    given_present,
    half_given_present,
    log_chance_empty,
)
from calibration.solvers.simulation.walker import (
    CHANGES,
    DRAWN,
    LOAD,
    NO_LIMIT,
    WORK,
    Walker,
    advance,
    draw_start,
    has_years,
    new_walker,
)

Z95 = 1.959964
FEWEST_RUNS = 16
_USUAL_RUNS = (100, 1000)  # the risk curve gets at least the first, and up to the second while they are cheap
_SPARE_WORK = 1e6
_MOST_RUNS = 4_000_000
_UNSEEN = 3.0  # a fate that n runs never met has a chance below 3 / n
_RUNS_PER_BATCH = 256

GIVEN_UP = "Some simulated runs outlasted the effort allowed, so the time shown is a lower bound."
RARELY_ESTABLISHED = (
    "From this start the species nearly always dies out early, but it would last far longer if it spread. "
    "That chance is too small to measure, so the mean time is a lower bound: go by the risk."
)


@dataclass(frozen=True, eq=False)
class Runs:
    """How long each run was followed, and whether it ended in extinction."""

    years: Floats
    extinct: Flags
    work: int
    changes: int

    def __len__(self) -> int:
        return self.years.size

    def __add__(self, other: Runs) -> Runs:
        years, extinct = np.append(self.years, other.years), np.append(self.extinct, other.extinct)
        return Runs(years, extinct, self.work + other.work, self.changes + other.changes)

    @property
    def lifetime(self) -> float:
        """Years followed for each extinction."""
        return float(self.years.sum() / self.extinct.sum())

    @property
    def spread(self) -> float:
        """The half-width of the mean's 95% interval, over the mean."""
        if not self.years.any():
            return math.inf
        return relative_half_width(self.years)


def relative_half_width(values: Floats) -> float:
    return float(stdtrit(values.size - 1, 0.975) * (values / values.mean()).std(ddof=1) / values.size**0.5)


def follow(
    process: Process,
    start: Floats,
    streams: Streams,
    count: int,
    limit: float,
    first: int = 0,
    until: float = math.inf,
) -> Runs:
    """Runs number `first` onward from starts that are not empty, each given up after `limit` work."""
    tables, seeds, start = process.tables, streams.seeds(first, count), given_present(start)
    years, extinct = np.zeros(count), np.zeros(count, np.bool_)
    end, no_states = np.array([until], np.float64), np.zeros((count, 0, 0), np.bool_)

    def batch(part: slice) -> Ints:
        walker, most = new_walker(tables), int(min(limit, NO_LIMIT // count))
        _run(tables, walker, start, seeds[part], end, most, years[part], extinct[part], no_states[part])
        return walker.tally[[WORK, CHANGES]]

    work, changes = np.sum(streams.map(batch, _batches(count, streams.threads)), axis=0)
    return Runs(years, extinct, int(work), int(changes))


def states_at(process: Process, start: Floats, streams: Streams, count: int, times: Floats) -> Flags:
    """Which patches are occupied, by run, time and patch."""
    tables, seeds, start = process.tables, streams.seeds(0, count), np.array([start, start])
    years, extinct = np.zeros(count), np.zeros(count, np.bool_)
    states = np.zeros((count, times.size, process.n_patches), np.bool_)

    def batch(part: slice) -> None:
        walker = new_walker(tables)
        _run(tables, walker, start, seeds[part], times, NO_LIMIT, years[part], extinct[part], states[part])

    streams.map(batch, _batches(count, streams.threads))
    return states


def until_precise(
    process: Process,
    start: Floats,
    times: Floats,
    streams: Streams,
    effort: WorkLimit,
    limit: float,
    longest: float,
) -> Extinction:
    """Add runs until the effort is met or spent. A run that outlasts `limit` makes the mean a lower bound.

    `longest` is the mean time from full occupancy, which no other state outlives. It bounds what a fate
    too rare to have been seen could add to the mean.
    """
    runs = follow(process, start, streams, FEWEST_RUNS, limit)
    while runs.extinct.all():
        cost = runs.work / len(runs) + process.n_patches / 4
        risk = np.mean(runs.years <= effort.horizon)
        wanted = max(
            np.clip(_SPARE_WORK / cost, *_USUAL_RUNS),
            Z95**2 * risk * (1 - risk) / effort.precision**2,
            len(runs) * (runs.spread / effort.precision) ** 2,
            _UNSEEN * longest / (effort.precision * runs.years.mean()),
        )
        affordable = effort.budget / cost
        if wanted <= len(runs) or affordable < 1.1 * len(runs):
            break
        more = math.ceil(min(1.03 * wanted, affordable, 6 * len(runs), _MOST_RUNS)) - len(runs)
        if more <= 0:
            break
        runs += follow(process, start, streams, more, limit, first=len(runs))
    return summarise(runs, times, longest, half_given_present(start))


def summarise(runs: Runs, times: Floats, longest: float, half: float = 0.5) -> Extinction:
    """The mean time and the risk curve. If any run was given up, the mean is only a lower bound.

    `half` is the share of these runs that has ended by the median time.
    """
    count, mean = len(runs), max(runs.years.mean(), np.finfo(float).tiny)
    gone = np.searchsorted(np.sort(runs.years[runs.extinct]), times, side="right")
    unknown = np.searchsorted(np.sort(runs.years[~runs.extinct]), times)
    high = np.where(times > 0, wilson(gone + unknown, count, +1), 0.0)
    curve = RiskCurve(times, gone / count, wilson(gone, count, -1), high, 0 if unknown.any() else count)
    log_mean, unseen = math.log(mean), _UNSEEN * longest / (count * mean)
    low = log_mean - runs.spread
    if not runs.extinct.all():
        return Extinction(low, low, math.inf, Method.LOWER_BOUND, curve, (GIVEN_UP,))
    median = float(np.quantile(runs.years, half))
    if unseen > 1:
        return Extinction(low, low, math.inf, Method.LOWER_BOUND, curve, (RARELY_ESTABLISHED,), median)
    log_high = log_mean + max(runs.spread, math.log1p(unseen))
    return Extinction(log_mean, low, log_high, Method.SIMULATE, curve, median=median)


def with_empty_starts(curve: RiskCurve, start: Floats) -> RiskCurve:
    """Add the chance that no patch is occupied to begin with."""
    log_empty = float(log_chance_empty(start)[0])
    risk, low, high = (
        np.minimum(math.exp(log_empty) - math.expm1(log_empty) * risk, 1.0)
        for risk in (curve.risk, curve.low, curve.high)
    )
    return RiskCurve(curve.times, risk, low, high, curve.runs)


def wilson(successes: Ints, count: int, side: int) -> Floats:
    half_width = Z95 * np.sqrt(successes * (1 - successes / count) + Z95**2 / 4)
    limit = np.clip((successes + Z95**2 / 2 + side * half_width) / (count + Z95**2), 0.0, 1.0)
    return np.where(successes == (count if side > 0 else 0), successes / count, limit)


def _batches(count: int, threads: int) -> list[slice]:
    """Small enough to share among threads, and for Ctrl-C to be heard between them."""
    size = max(1, min(_RUNS_PER_BATCH, count // max(threads, 1)))
    return [slice(first, first + size) for first in range(0, count, size)]


@lean_kernel
def _run(
    tables: AliasTables,
    walker: Walker,
    start: Floats,
    seeds: Ints,
    times: Floats,
    limit: int,
    years: Floats,
    extinct: Flags,
    states: Flags,
) -> None:
    for run in range(seeds.size):
        walker.stream[0], walker.tally[DRAWN] = seeds[run], 0
        draw_start(tables, walker, start)
        now, gain, loss, last = 0.0, 1.0, 1.0, walker.tally[WORK] + limit
        new_year = 0.0 if has_years(tables) else math.inf
        for stop in range(times.size):
            while now < times[stop] and walker.tally[WORK] < last and walker.tally[LOAD] > 0:
                if now == new_year:
                    gain = gain if new_year else NO_YEAR
                    gain, loss = year_factors(tables.years, normal(walker.stream), walker.stream, gain, loss)
                    new_year += 1
                now, _ = advance(tables, walker, now, min(new_year, times[stop]), gain, loss, last)
            for patch in range(states.shape[2]):
                states[run, stop, patch] = walker.occupied[patch]
        years[run], extinct[run] = now, walker.tally[LOAD] == 0
