"""One model's risk curve, to a set error. Runs stop at the horizon, so they are cheap."""

from __future__ import annotations

import numpy as np

from calibration.solvers.coupled import Scenarios, Variant
from calibration.solvers.estimate import RiskCurve
from calibration.solvers.simulation.chance import Streams
from calibration.solvers.simulation.runs import Z95, wilson

_MOST_WORK = 1.5e8  # about a second


def sharpened(
    curve: RiskCurve, variant: Variant, horizon: float, half_width: float, streams: Streams
) -> RiskCurve:
    """A new curve whose interval at the horizon is this narrow, or as near to that as is affordable."""
    low, high = curve.interval(horizon)
    scenarios, worst = Scenarios([variant]), min(max(0.5, low), high)
    spread = Z95 * (worst * (1 - worst)) ** 0.5
    runs = int(min((spread / half_width) ** 2, _MOST_WORK / scenarios.work(curve.times[-1])))
    if 2 * spread >= 0.9 * (high - low) * runs**0.5:
        return curve
    ended = scenarios.endings(curve.times, runs, streams).ravel()
    gone = np.cumsum(np.bincount(ended, minlength=curve.times.size + 1))[:-1]
    certain = (curve.times == 0) & (curve.low == curve.high)  # the start is known, not sampled
    parts = zip(
        (curve.risk, curve.low, curve.high),
        (gone / runs, wilson(gone, runs, -1), wilson(gone, runs, 1)),
        strict=True,
    )
    return RiskCurve(curve.times, *(np.maximum.accumulate(np.where(certain, old, new)) for old, new in parts))
