"""One model's risk curve, to a set error. Runs stop at the horizon, so they are cheap."""

from __future__ import annotations

import math

import numpy as np

from calibration.models.network import Network
from calibration.solvers.coupled import Scenarios, Variant
from calibration.solvers.estimate import RiskCurve
from calibration.solvers.simulation.chance import Streams
from calibration.solvers.simulation.process import Process, log_chance_empty
from calibration.solvers.simulation.runs import Z95, follow, wilson, with_empty_starts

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
    if not (variant.yearly or variant.alike or variant.later):
        return _with_plain_runs(curve, variant, runs, streams)
    ended = scenarios.endings(curve.times, runs, streams).ravel()
    gone = np.cumsum(np.bincount(ended, minlength=curve.times.size + 1))[:-1]
    certain = (curve.times == 0) & (curve.low == curve.high)  # the start is known, not sampled
    parts = zip(
        (curve.risk, curve.low, curve.high),
        (gone / runs, wilson(gone, runs, -1), wilson(gone, runs, 1)),
        strict=True,
    )
    risk, lows, highs = (np.maximum.accumulate(np.where(certain, old, new)) for old, new in parts)
    return RiskCurve(curve.times, risk, lows, highs)


def _with_plain_runs(curve: RiskCurve, variant: Variant, runs: int, streams: Streams) -> RiskCurve:
    """For one scenario they cost less than coupled runs, and those that made the curve still count."""
    if runs <= curve.runs:
        return curve
    process, times = Process(Network(variant.links, variant.loss), variant.years), curve.times
    more = follow(process, variant.start, streams, runs - curve.runs, math.inf, until=times[-1])
    present = -math.expm1(log_chance_empty(variant.start)[0])
    gone = np.rint((curve.risk - curve.risk[0]) / present * curve.runs).astype(np.int64)
    gone += np.searchsorted(np.sort(more.years[more.extinct]), times, side="right")
    high = np.where(times > 0, wilson(gone, runs, 1), 0.0)
    return with_empty_starts(RiskCurve(times, gone / runs, wilson(gone, runs, -1), high, runs), variant.start)
