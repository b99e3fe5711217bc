"""The time by which the risk reaches a level, such as a half, within the horizon or beyond it."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import brentq

from calibration.solvers.estimate import Extinction, RiskCurve

_FINE_STEP = 0.2  # of the time: between points further apart, a curve cannot be read
_STEADY_WITHIN = 1e-3
_MOST_STRETCH = 1e4  # of the horizon, from one solve to the next
_LONGEST_YEARS = 1e14  # rounding swamps a chain's risk beyond this
_MOST_SOLVES = 8


def bracket(curve: RiskCurve, level: float) -> tuple[float, float]:
    """The curve's times on either side of the level. The later is infinite if it is never reached."""
    after = int(np.searchsorted(np.maximum.accumulate(curve.risk), level))
    later = float(curve.times[after]) if after < curve.times.size else math.inf
    return float(curve.times[max(after - 1, 0)]), later


def read_off(curve: RiskCurve, level: float) -> float | None:
    """None if the curve ends too soon, or is too coarse there."""
    before, after = bracket(curve, level)
    if after == 0:
        return 0.0
    if after - before > _FINE_STEP * before:
        return None
    with np.errstate(over="ignore"):  # slopes between risks near 1e-300
        excess = PchipInterpolator(curve.times / after, curve.risk - level)
    return after * float(brentq(excess, before / after, 1.0)) if excess(1.0) > 0 else after


def time_to_risk(level: float, found: Extinction, solve: Callable[[float], Extinction]) -> float | None:
    """For a result with no sampling error, which `solve` gives again for any horizon. None if too far off."""
    for _ in range(_MOST_SOLVES):
        if (years := read_off(found.curve, level)) is not None:
            return years
        before, horizon = bracket(found.curve, level)
        if horizon == math.inf:
            if (years := _along_steady_tail(found, level)) is not None:
                return years
            if before >= _LONGEST_YEARS:
                return None
            # Markov's inequality: the level is reached by tau / (1 - level).
            horizon = min(1.01 * found.tau / (1 - level), _MOST_STRETCH * before, _LONGEST_YEARS)
        found = solve(horizon)
    return None


def _along_steady_tail(found: Extinction, level: float) -> float | None:
    """If the hazard at the curve's end is already that of the survivors' mean time, it will stay so."""
    times, risk = found.curve.times, found.curve.risk
    remaining = (found.tau - float(np.trapezoid(1 - risk, times))) / (1 - risk[-1])
    earlier = int(np.searchsorted(times, 0.8 * times[-1]))
    hazard = (math.log1p(-risk[earlier]) - math.log1p(-risk[-1])) / (times[-1] - times[earlier])
    if not abs(hazard * remaining - 1) < _STEADY_WITHIN:
        return None
    return float(times[-1] + remaining * math.log((1 - risk[-1]) / (1 - level)))
