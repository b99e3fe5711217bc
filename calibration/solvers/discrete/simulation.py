"""Extinction in a large yearly model, by simulation with a fixed allowance of work."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv, stdtrit

from calibration.arrays import Floats, Ints
from calibration.compiled import kernel
from calibration.models.discrete import Interactions, link_arrays
from calibration.solvers.estimate import Extinction, Method, RiskCurve, curve_times

# Work is counted, never timed, so that a seed gives one answer on any machine. A unit is about 1 ns.
WORK = 4e9
_WORK_PER_DRAW = 12
_FEWEST_RUNS = 40
_MOST_RISK_RUNS = 10_000
_MOST_RUNS = 2_000_000
_USUAL_PRECISION = 0.05


@kernel(inline="always")
def next_year(
    starts: Ints, targets: Ints, pressure: Floats, staying: Floats, state: Floats, total: Floats, luck: Floats
) -> int:
    """Move `state`, and the `total` pressure on each patch, on by a year. Returns the links touched.

    `luck` is standard exponential. With the same luck, a fuller state stays the fuller.
    """
    change = np.empty(state.size)
    for i in range(state.size):
        change[i] = (1.0 if total[i] + state[i] * staying[i] > luck[i] else 0.0) - state[i]
    touched = 0
    for j in range(state.size):
        if change[j] != 0:
            state[j] += change[j]
            sign, row = change[j], slice(starts[j], starts[j + 1])
            reached, weights = targets[row], pressure[row]
            touched += reached.size
            for link in range(reached.size):
                total[reached[link]] += sign * weights[link]
    return touched


@kernel(inline="always")
def draw_luck(luck: Floats) -> None:
    for i in range(luck.size):
        luck[i] = np.random.exponential(1.0)  # noqa: NPY002 (Numba's own stream, one for each thread)


@kernel
def _lifetimes(
    starts: Ints, targets: Ints, pressure: Floats, staying: Floats, start: Floats, seeds: Ints, last_year: int
) -> tuple[Floats, float]:
    """The year in which each run ended, or infinity if it outlived `last_year`; and the work done."""
    lifetimes, work = np.full(seeds.size, np.inf), 0.0
    luck, first_census = np.empty(start.size), -np.log1p(-start)
    for run in range(seeds.size):
        np.random.seed(seeds[run])  # noqa: NPY002
        state, total = np.zeros(start.size), np.zeros(start.size)
        draw_luck(luck)
        # Luck less the start's own pressure occupies each patch with its starting chance.
        work += next_year(starts, targets, pressure, staying, state, total, luck - first_census) + 3000
        for year in range(last_year + 1):
            if state.sum() == 0:
                lifetimes[run] = year
                break
            draw_luck(luck)
            work += next_year(starts, targets, pressure, staying, state, total, luck)
            work += _WORK_PER_DRAW * state.size + 60
    return lifetimes, work


@dataclass
class _Runs:
    """Batches of runs of one model. Each run has its own stream, so changed models compare well."""

    model: Interactions
    seed: int

    def __call__(self, stage: int, start: Floats, count: float, last_year: float) -> tuple[Floats, float]:
        seeds = np.random.SeedSequence([self.seed, stage]).generate_state(int(count))
        return _lifetimes(*link_arrays(self.model.pressure), self.model.staying, start, seeds, int(last_year))


def solve(
    model: Interactions, start: Floats, *, precision: float, horizon: float, seed: int, work: float = WORK
) -> Extinction:
    """The mean of whole runs with its 95% interval; or a lower bound, where some runs will not end."""
    runs, start = _Runs(model, seed), np.ascontiguousarray(start, dtype=np.float64)
    work *= np.clip((_USUAL_PRECISION / precision) ** 2, 1, 25)
    times = curve_times(horizon)
    _, spent = runs(0, start, 4, times[-1])
    count = np.clip(work / 4 / (spent / 4), _FEWEST_RUNS, _MOST_RISK_RUNS)
    early, spent = runs(1, start, count, times[-1])
    curve = _risk_curve(early, times)

    work_per_year = spent / max(1.0, np.minimum(early, times[-1]).sum())
    last_year = max(times[-1], work / _FEWEST_RUNS / work_per_year)
    if last_year == times[-1] and np.isinf(early).any():
        return _lower_bound(early, last_year, curve)
    pilot, spent = runs(2, start, _FEWEST_RUNS, last_year)
    if np.isinf(pilot).any():
        return _lower_bound(pilot, last_year, curve)

    # A start that nearly always fails may hide a rare, very long life. Runs from full would show it.
    from_full, _ = runs(3, np.ones(start.size), 4, 8 * last_year)
    affordable = min(_MOST_RUNS, max(_FEWEST_RUNS, work * _FEWEST_RUNS / spent))
    count = max(_FEWEST_RUNS, min(affordable, 400))
    while True:
        lifetimes, _ = runs(4, start, count, 8 * last_year)
        if np.isinf(lifetimes).any() or np.isinf(from_full).any():
            return _lower_bound(lifetimes, 8 * last_year, curve)
        mean, low, high = _mean_with_interval(lifetimes, from_full.mean())
        reached = (high - low) / 2 / mean if mean > 0 else math.inf
        if reached <= precision or count >= affordable:
            break
        count = min(affordable, 1.2 * count * (reached / precision) ** 2)
    if mean == 0:
        return _lower_bound(lifetimes, last_year, curve)
    notes = () if reached <= precision else (_imprecise(reached, precision),)
    median = float(np.median(lifetimes))
    return Extinction(math.log(mean), math.log(low), math.log(high), Method.SIMULATE, curve, notes, median)


def _imprecise(reached: float, precision: float) -> str:
    return f"Simulation gave the time to within {reached:.0%}, not the {precision:.1%} asked for."


def _mean_with_interval(lifetimes: Floats, from_full: float) -> tuple[float, float, float]:
    mean = float(lifetimes.mean())
    if mean == 0:
        return 0.0, 0.0, 0.0
    spread = stdtrit(lifetimes.size - 1, 0.975) * lifetimes.std(ddof=1) / math.sqrt(lifetimes.size) / mean
    # Up to 3.7 runs in this many could be of a kind not yet seen, and none outlasts a start from full.
    unseen = 3.7 / lifetimes.size * from_full
    return mean, mean * math.exp(-spread), mean * math.exp(spread) + unseen


def _share_interval(hits: Ints, runs: int) -> tuple[Floats, Floats]:
    """Clopper and Pearson's 95% interval."""
    low = np.where(hits > 0, betaincinv(np.maximum(hits, 1), runs - hits + 1, 0.025), 0.0)
    high = np.where(hits < runs, betaincinv(hits + 1, np.maximum(runs - hits, 1), 0.975), 1.0)
    return low, high


def _risk_curve(lifetimes: Floats, times: Floats) -> RiskCurve:
    ended = np.searchsorted(np.sort(lifetimes), times * (1 + 1e-12), side="right")
    return RiskCurve(times, ended / lifetimes.size, *_share_interval(ended, lifetimes.size))


def _lower_bound(lifetimes: Floats, last_year: float, curve: RiskCurve) -> Extinction:
    """The area under the lower limit of the survival curve, as far as it was followed."""
    ends = np.sort(np.minimum(lifetimes, math.floor(last_year)))
    surviving, _ = _share_interval(np.arange(ends.size, 0, -1), ends.size)
    years = float(np.diff(ends, prepend=0.0) @ surviving)
    log_tau = math.log(years) if years > 0 else -math.inf
    note = "The population can outlast what could be simulated, so its time is a lower bound."
    return Extinction(log_tau, log_tau, math.inf, Method.LOWER_BOUND, curve, (note,))
