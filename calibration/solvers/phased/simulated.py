"""The risks of many variants of one species from the same runs, and how their mean times compare."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calibration.arrays import Flags, Floats
from calibration.solvers.coupled import Scenarios, Variant
from calibration.solvers.simulation.chance import Streams

_LOOKS = 100
_FEWEST_DEATHS = 30  # for the runs to show the rate at which survivors go on dying


@dataclass(frozen=True, eq=False)
class Lives:
    """By variant. The runs go on until well after the last switch."""

    gone: Flags  # by run too: extinct by the horizon
    lived: Floats  # the mean years to the end of the runs
    left: Floats  # the share that is still alive then
    more: Floats  # the mean years that those have to come, by the late deaths under the same last rates
    is_rough: Flags  # too few died late, so that `more` is only about the least that it can be

    @property
    def log_tau(self) -> Floats:
        """Good for comparing variants that end with the same rates, even where it is rough."""
        with np.errstate(divide="ignore"):
            return np.log(self.lived + self.left * self.more)


def span_of(variants: Sequence[Variant], horizon: float) -> float:
    """The years for which runs must go on to compare mean times."""
    return max(horizon, *(variant.phases[-1][0] + horizon / 2 for variant in variants))


def lives(scenarios: Scenarios, horizon: float, end: float, runs: int, streams: Streams) -> Lives:
    """For one pair of factors."""
    times = np.union1d(end * np.linspace(0, 1, _LOOKS + 1) ** 2, [horizon])
    ended = scenarios.endings(times, runs, streams)[:, :, 0]
    is_yearly = scenarios.variants[0].yearly  # an extinction is then seen at the year's end
    middles = (times + np.append(0, times[:-1])) / 2 + 0.5 * is_yearly * (times > 0)
    lasted, left = np.append(middles, end)[ended], (ended == times.size).mean(axis=0)
    late = end - horizon / 3
    died, exposed = (
        ((lasted > late) & (ended < times.size)).sum(axis=0),
        np.maximum(lasted - late, 0).sum(axis=0),
    )
    codes: dict[object, int] = {}
    kinds = [codes.setdefault(one.phases[-1][1].rates_key, len(codes)) for one in scenarios.variants]
    died, exposed = (np.bincount(kinds, each)[kinds] / np.bincount(kinds)[kinds] for each in (died, exposed))
    gone = ended <= np.searchsorted(times, horizon)
    return Lives(gone, lasted.mean(axis=0), left, exposed / np.maximum(died, 1.0), died < _FEWEST_DEATHS)
