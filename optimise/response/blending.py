"""A schedule's figures from those of the sets of actions that it passes through, each taken as lasting.

This stands in where the schedules are too many to solve. Each phase adds its own set's hazard for as long as
it lasts, on a clock that the population model sets: early years count for less in a species that starts well.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from calibration.arrays import Floats
from calibration.compiled import kernel
from optimise.problem.calendar import delayed
from optimise.response.timing import Effects, futures
from triage.populations import population
from triage.populations.base import Effort
from triage.study import Settings, Species

_RUNS = 4000
_FEWEST_SAVED = 100  # runs, for a simulated clock to be more than noise
_MOST_REFERENCES, _MOST_TIMES = 4, 24


@dataclass(frozen=True, eq=False)
class Clock:
    """The share of a change's effect on ln survival that is lost if it begins at each of `times`."""

    horizon: float
    times: Floats
    lost: Floats

    @classmethod
    def even(cls, horizon: float) -> Clock:
        return cls(horizon, np.array([0.0, horizon]), np.array([0.0, 1.0]))

    def phases(self, windows: Mapping[int, tuple[float, float]]) -> list[tuple[frozenset[int], float, float]]:
        """Each one's actions, its years on this clock, and its share of the horizon. The last has no end."""
        times = sorted({0.0, math.inf}.union(*windows.values()))
        shares = np.interp(times, self.times, self.lost).tolist()
        return [
            (
                frozenset(place for place, (begins, ends) in windows.items() if begins <= start < ends),
                (after - before) * self.horizon + max(end - max(start, self.horizon), 0.0),
                after - before,
            )
            for (start, end), (before, after) in zip(pairwise(times), pairwise(shares), strict=True)
        ]


def clock_of(
    species: Species,
    settings: Settings,
    effort: Effort,
    singles: tuple[Effects, ...],
    switches: tuple[float, ...],
) -> Clock:
    """From delaying each of a few actions alone. `singles` are untimed."""
    horizon, singles = settings.horizon, singles[:_MOST_REFERENCES]
    times = [time for time in switches if 0 < time < horizon]
    times = times[:: max(1, math.ceil(len(times) / _MOST_TIMES))]
    sets = [tuple(delayed(effect, time) for effect in one) for one in singles for time in (0.0, *times)]
    found = futures(population(species, settings), effort, [(), *sets], _RUNS)
    logs = np.log(np.maximum(1 - found.risk, 1e-300))
    gains = logs[1:].reshape(len(singles), -1) - logs[0]
    pooled = np.sign(gains[:, 0]) @ gains
    is_noise = found.gone is not None and (
        min(pooled[0], 1.0) * (1 - found.risk[0]) * len(found.gone) < _FEWEST_SAVED
    )
    if is_noise or not pooled[0] > 1e-9 or found.risk[0] > 1 - 1e-9:
        return Clock.even(horizon)
    lost = np.maximum.accumulate(np.clip(1 - pooled / pooled[0], 0.0, 1.0))
    return Clock(horizon, np.array([0.0, *times, horizon]), np.append(lost, 1.0))


@kernel(error_model="numpy")
def after_phase(
    log_alive: float, log_life: float, score: float, years: float, share: float, on_time: bool
) -> tuple[float, float]:
    """Carry (0, -inf) through each phase, whose set alone has this score: ln tau, or minus the risk."""
    if not on_time:
        return log_alive + (share * math.log1p(max(score, -1 + 1e-16)) if share else 0.0), log_life
    if years == math.inf:
        return log_alive, np.logaddexp(log_life, log_alive + score)
    hazard = years * math.exp(-score)
    lived = years * (-math.expm1(-hazard) / hazard if hazard > 1e-12 else 1.0)
    return log_alive - hazard, np.logaddexp(log_life, log_alive + math.log(lived)) if lived else log_life


@kernel
def blended_score(log_alive: float, log_life: float, on_time: bool) -> float:
    return log_life if on_time else math.expm1(log_alive)
