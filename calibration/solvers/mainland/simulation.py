"""Simulated incidence, with error bars that stay honest when a cluster seldom switches.

One long run can look settled while a cluster has yet to switch (Ulfberg, section 5.1). So each repeat is a
pair of runs with the same luck, one from empty and one from full. Every other start, the long-run state
among them, stays between the two. Until they meet, the gap between them is added to the error bar.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import stdtrit

from calibration.arrays import Floats, Ints
from calibration.compiled import kernel
from calibration.models.discrete import link_arrays
from calibration.models.islands import Islands, Model
from calibration.solvers.discrete.simulation import WORK, draw_luck, next_year
from calibration.solvers.mainland.stationary import Bracketed, Stationary, require_mainland

_REPEATS = 24
_FIRST_STEPS = 16
_WORK_PER_DRAW = 20
_WORK_PER_ATTEMPT = 80


def solve(model: Model, *, error: float = 0.005, seed: int = 0, work: float = WORK / 2) -> Stationary:
    """Runs double in length until every 95% interval is within `error`, or `work` is spent."""
    islands = Islands.of(model)
    require_mainland(islands)
    pairs = _Pairs(islands)
    steps, spent, stage = _FIRST_STEPS, 0.0, 0
    while True:
        seeds = np.random.SeedSequence([seed, stage]).generate_state(_REPEATS)
        # The first stage only settles the runs. Each later one replaces the stage before it.
        occupied, number, apart, cost = pairs.advance(seeds, steps)
        spent += cost
        if stage > 0:
            unseen = pairs.unseen(steps)
            incidence = _between(occupied[:, 0], occupied[:, 1], unseen)
            if np.all(incidence.high - incidence.low <= 2 * error) or spent + 2 * cost > work:
                break
        steps, stage = 2 * steps, stage + 1
    # While a pair is apart, the number occupied could be anything.
    together = number.mean(axis=1)
    counts = _between(together - apart[:, None], together + apart[:, None], unseen)
    whole = [islands.with_mainlands(values) for values in vars(incidence).values()]
    padded = [np.pad(values, (islands.n_mainlands, 0)) for values in vars(counts).values()]
    years = _REPEATS * steps * pairs.years_per_step
    return Stationary(Bracketed(*whole), Bracketed(*padded), years, float(apart.mean()))


class _Pairs:
    """The states of every repeat: `states[repeat, 0]` began empty, and `states[repeat, 1]` full."""

    def __init__(self, islands: Islands) -> None:
        self.islands = islands
        self.states = np.zeros((_REPEATS, 2, islands.size))
        self.states[:, 1] = 1
        self.steps_apart = np.zeros(_REPEATS)
        links = islands.links
        self.links = link_arrays(links)
        self.years_per_step = 1.0
        if not islands.yearly:
            self.cumulative = np.cumsum(np.concatenate([islands.local, islands.inflow, links.data]))
            self.sources = np.repeat(np.arange(islands.size, dtype=np.int32), np.diff(links.indptr))
            self.years_per_step = islands.size / self.cumulative[-1] if islands.size else 1.0

    def advance(self, seeds: Ints, steps: int) -> tuple[Floats, Floats, Floats, float]:
        """The share of steps with each patch occupied, each count, and the pair apart; and the work."""
        islands = self.islands
        occupied, number = np.zeros_like(self.states), np.zeros((_REPEATS, 2, islands.size + 1))
        apart, work = np.zeros(_REPEATS), 0.0
        for repeat, pair in enumerate(self.states):
            run = (pair, seeds[repeat], steps, occupied[repeat], number[repeat])
            if islands.yearly:
                totals = np.ascontiguousarray(pair @ islands.links + islands.inflow)
                apart[repeat], cost = _years(*self.links, islands.local, totals, *run)
            else:
                apart[repeat], cost = _attempts(self.cumulative, self.sources, self.links[1], *run)
            work += cost
        self.steps_apart += apart
        return occupied / steps, number / steps, apart / steps, work

    def unseen(self, steps: int) -> float:
        """The share of time that an event too rare to have been seen could take up.

        Up to 3.7 such events are likely, and each is forgotten about as fast as the start was.
        """
        return 3.7 * min(1.0, (self.steps_apart.mean() + 1) / steps) / _REPEATS


def _between(lower: Floats, upper: Floats, unseen: float) -> Bracketed:
    """From independent repeats (rows) of a quantity's lower and upper estimates."""
    spread = stdtrit(_REPEATS - 1, 0.975) / math.sqrt(_REPEATS)
    low = lower.mean(axis=0) - np.hypot(spread * lower.std(axis=0, ddof=1), unseen)
    high = upper.mean(axis=0) + np.hypot(spread * upper.std(axis=0, ddof=1), unseen)
    return Bracketed((lower + upper).mean(axis=0) / 2, np.clip(low, 0, 1), np.clip(high, 0, 1))


@kernel(inline="always")
def _tally(pair: Floats, occupied: Floats, number: Floats) -> bool:
    """Count one step, and say whether the pair is still apart."""
    below, above = 0.0, 0.0
    for i in range(pair.shape[1]):
        occupied[0, i] += pair[0, i]
        occupied[1, i] += pair[1, i]
        below, above = below + pair[0, i], above + pair[1, i]
    number[0, int(below)] += 1
    number[1, int(above)] += 1
    return below != above


@kernel
def _years(
    starts: Ints,
    targets: Ints,
    pressure: Floats,
    staying: Floats,
    totals: Floats,
    pair: Floats,
    seed: int,
    steps: int,
    occupied: Floats,
    number: Floats,
) -> tuple[float, float]:
    np.random.seed(seed)  # noqa: NPY002 (Numba's own stream, one for each thread)
    luck, apart, work = np.empty(staying.size), 0.0, 0.0
    for _ in range(steps):
        draw_luck(luck)
        for run in range(2):
            work += next_year(starts, targets, pressure, staying, pair[run], totals[run], luck)
        work += _WORK_PER_DRAW * staying.size + 100
        apart += _tally(pair, occupied, number)
    return apart, work


@kernel
def _attempts(
    cumulative: Floats,
    sources: Ints,
    targets: Ints,
    pair: Floats,
    seed: int,
    steps: int,
    occupied: Floats,
    number: Floats,
) -> tuple[float, float]:
    """Continuous time, uniformised: a step is one attempt for each island, drawn among all events."""
    np.random.seed(seed)  # noqa: NPY002
    size, apart = pair.shape[1], 0.0
    for _ in range(steps):
        for _ in range(size):
            event = np.searchsorted(cumulative, (1 - np.random.random()) * cumulative[-1])  # noqa: NPY002
            for run in range(2):
                if event < size:
                    pair[run, event] = 0
                elif event < 2 * size:
                    pair[run, event - size] = 1
                elif pair[run, sources[event - 2 * size]]:
                    pair[run, targets[event - 2 * size]] = 1
        apart += _tally(pair, occupied, number)
    return apart, steps * (_WORK_PER_ATTEMPT * size + 10.0)
