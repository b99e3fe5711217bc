"""The steady rate at which a settled population dies out, from repeats of a weighted ensemble."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from calibration.arrays import Floats
from calibration.solvers.simulation.chance import Streams
from calibration.solvers.simulation.effort import WorkLimit
from calibration.solvers.simulation.ensemble import Ensemble, Repeats, Stepping
from calibration.solvers.simulation.runs import relative_half_width, states_at

WIDEST = 1.2  # in ln: a wider interval rests on one or two repeats, and is no estimate
_PER_BIN, _PER_BIN_IN_HASTE, _PER_BIN_FOR_BOUND = 6, 4, 3
_DEPTHS = (math.log(1e8), math.log(1e16))
_FIRST_REPEATS = 3
_FEWEST_REPEATS = (6, 16)  # always, and while the budget lasts
_REPEATS_IN_BUDGET = 50
_LONGEST_FOR = 1e8  # a larger budget buys more repeats, not longer ones
_LONGEST = 400  # settling times
_TRIMMED_SHARE = 0.1
_DOUBLINGS = 2
_HIGHER_FLOOR = 10
_ALWAYS_AFFORDABLE = 1e8


@dataclass(frozen=True)
class Window:
    """A lone run warms up, an ensemble grown from it burns in, and deaths are counted until `end`."""

    burn: float
    end: float

    @property
    def warm_up(self) -> float:
        return 10 * self.burn

    def unsettled(self, rates: Floats) -> Floats:
        """The mean of exp(-rate t) over the years counted."""
        span = np.maximum(rates * (self.end - self.burn), 1e-12)
        return np.exp(-rates * self.burn) * -np.expm1(-span) / span


@dataclass(frozen=True)
class Hazard:
    """Per year. If `low` is 0, only `high` is known."""

    rate: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class EnsemblePlan:
    ensemble: Ensemble
    design: Stepping
    window: Window
    least_work: float


def shortest_burn(ensemble: Ensemble) -> float:
    """The path to extinction is the growth from one patch run backwards, so its length is a logarithm."""
    guide = ensemble.guide
    if ensemble.process.years:
        return guide.settling * (5 + 2 * math.log1p(guide.occupancy.sum()))
    return guide.settling * (3.5 + 1.6 * math.log1p(min(guide.barrier, 20)))


def plan_for(ensemble: Ensemble, budget: float) -> EnsemblePlan:
    """As deep as the budget allows, and then as long."""
    burn, barrier = shortest_burn(ensemble), ensemble.guide.barrier
    shortest = 2.2 * burn
    one_depth = _FEWEST_REPEATS[0] * shortest * ensemble.work_per_year(_PER_BIN, 1.0)
    depth = float(np.clip(2 * budget / one_depth, *_DEPTHS))
    beyond = barrier > 1.3 * depth and not ensemble.process.years
    if beyond:  # the floor is reached long before extinction would be
        burn, shortest = 0.6 * burn, 0.6 * shortest
    per_bin = _PER_BIN_FOR_BOUND if beyond else _PER_BIN if depth > _DEPTHS[0] else _PER_BIN_IN_HASTE
    per_year = ensemble.work_per_year(per_bin, min(depth, barrier + 2))
    end = max(
        shortest,
        min(min(budget, _LONGEST_FOR) / (_REPEATS_IN_BUDGET * per_year), _LONGEST * ensemble.guide.settling),
    )
    design = ensemble.design(per_bin, math.exp(-depth), trim=True)
    return EnsemblePlan(ensemble, design, Window(max(burn, end / 4), end), _FIRST_REPEATS * end * per_year)


def steady_hazard(plan: EnsemblePlan, effort: WorkLimit, streams: Streams) -> Hazard | None:
    """None if the hazard was still moving at the end of the longest window."""
    process = plan.ensemble.process
    if process.n_patches == 1:
        rate = float(process.network.extinction[0])
        return Hazard(rate, rate, rate)
    for doubling in range(_DOUBLINGS + 1):
        if doubling and plan.least_work * 2**doubling > max(4 * effort.budget, _ALWAYS_AFFORDABLE):
            break
        window = Window(plan.window.burn * 2**doubling, plan.window.end * 2**doubling)
        repeats = _repeat_until_precise(replace(plan, window=window), effort, streams.branch(doubling))
        if not np.isfinite(repeats.hazard).all():
            return None
        died, trimmed = _rates(repeats, window)
        if trimmed.mean() > _TRIMMED_SHARE * died.mean():
            high = (died + trimmed).mean() * math.exp(relative_half_width(died + trimmed))
            return Hazard(high, 0.0, high)
        if not died.any():
            if plan.design.per_bin == _PER_BIN_FOR_BOUND:  # a bound needs weight to reach the floor
                plan = replace(plan, design=plan.design._replace(floor=_HIGHER_FLOOR * plan.design.floor))
            continue
        if _is_flat(repeats):
            spread = relative_half_width(died)
            high = (died + trimmed).mean() * math.exp(spread)
            if spread > WIDEST:
                return Hazard(high, 0.0, high)
            return Hazard(died.mean(), died.mean() * math.exp(-spread), high)
    return None


def _rates(repeats: Repeats, window: Window) -> tuple[Floats, Floats]:
    died, trimmed = (part[:, -1] - part[:, 0] for part in (repeats.hazard, repeats.trimmed))
    return died / (window.end - window.burn), trimmed / (window.end - window.burn)


def _is_flat(repeats: Repeats) -> bool:
    earlier, later = np.diff(repeats.hazard, axis=1).T
    change, count = (later - earlier) / later.mean() if later.any() else -earlier, len(repeats)
    return bool(abs(change.mean()) <= max(0.05, stdtrit(count - 1, 0.995) * change.std(ddof=1) / count**0.5))


def _repeat_until_precise(plan: EnsemblePlan, effort: WorkLimit, streams: Streams) -> Repeats:
    ensemble, window = plan.ensemble, plan.window
    times = np.linspace(window.burn, window.end, 3)

    def more(first: int, count: int) -> Repeats:
        starts = _warmed_states(ensemble, window, streams.branch(first + 1), count)
        return ensemble.run(starts, times, plan.design, streams, first)

    repeats = more(0, _FIRST_REPEATS)
    while np.isfinite(repeats.hazard).all():
        died, trimmed = _rates(repeats, window)
        count, affordable = len(repeats), len(repeats) * effort.budget / repeats.work
        if trimmed.mean() > died.mean():
            break
        spread = relative_half_width(died) if died.any() and count >= _FEWEST_REPEATS[0] else 0.0
        wanted = min(max(_FEWEST_REPEATS[1], count * (spread / effort.precision) ** 2), affordable, 2 * count)
        wanted = math.ceil(max(wanted, _FEWEST_REPEATS[0]))
        if wanted <= count or (wanted < 1.1 * count and affordable < 1.1 * count):
            break
        repeats += more(count, wanted - count)
    return repeats


def _warmed_states(ensemble: Ensemble, window: Window, streams: Streams, count: int) -> Floats:
    """For each repeat, where a plain run ended; or, if it died out, where it was halfway through its life."""
    process, times = ensemble.process, np.linspace(0, window.warm_up, 11)
    states = states_at(process, np.ones(process.n_patches), streams, count, times)
    lived = states.any(axis=2).sum(axis=1)
    return states[np.arange(count), np.where(lived == times.size, lived - 1, lived // 2)].astype(np.float64)
