"""95% intervals on the parameters' own scales, and which of them the surveys cannot settle."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.special import ndtri

from calibration.arrays import Floats
from calibration.fitting.landscape import ALPHA, CORRELATION, SD_C, SD_E, C, E
from calibration.fitting.scales import LOGGED, Scales, natural
from calibration.fitting.search import FitProblem, Summit, maximise
from calibration.fitting.years import Point

Side = Literal["below", "above"]

WIDEST_FACTOR = 10.0  # from low to high, for a settled rate, alpha or sd
WIDEST_EXPONENT = 1.5
WIDEST_CORRELATION = 1.2
WIDEST_SD = 1.0
_WIDEST_CHANCE = 0.3
_Z = float(ndtri(0.975))
_PROBE_FROM = 0.2  # a smaller standard error leaves no room for a flat likelihood


@dataclass(frozen=True)
class Interval:
    estimate: float
    low: float
    high: float
    uncorrected: float
    open_sides: tuple[Side, ...]  # where a tenfold change fits the surveys about as well
    settled: bool
    trades_off: bool  # wide only through other parameters: the typical patch's rate is settled


def intervals(problem: FitProblem, summit: Summit, point: Point, covariance: Floats) -> list[Interval]:
    """For each free parameter, about `point`. `summit` is the top of the survey likelihood."""
    estimates, uncorrected = (natural(problem.scales.model(at.working)[0]) for at in (point, summit.point))
    information = problem.quadratic(summit.point, summit.evaluation.score, summit.evaluation.information)
    errors = dict(
        zip(information.rates, np.sqrt(np.diag(np.linalg.inv(information.rate_information))), strict=True)
    )
    whole = np.zeros((estimates.size, estimates.size))
    whole[np.ix_(problem.free, problem.free)] = covariance
    found = []
    for index in problem.free:
        estimate = float(estimates[index])
        low, high = (_limit(problem.scales, point.working, whole, index, z) for z in (-_Z, _Z))
        probed = index in (C, E, ALPHA) and errors[index] > _PROBE_FROM
        sides = _open_sides(problem, summit, index) if probed else ()
        low = min(low, estimate / WIDEST_FACTOR if "below" in sides else estimate)
        high = max(high, estimate * WIDEST_FACTOR if "above" in sides else estimate)
        ends = [math.log(max(end, 1e-300)) if index in LOGGED else end for end in (low, high)]
        unsure = bool(sides) or too_wide(index, math.sqrt(whole[index, index]))
        unsure = unsure or (index in (SD_C, SD_E) and high - low > WIDEST_SD)
        wide = unsure or too_wide(index, (ends[1] - ends[0]) / (2 * _Z))
        found.append(
            Interval(estimate, low, high, float(uncorrected[index]), sides, not wide, wide and not unsure)
        )
    return found


def is_settled(name: str, low: float, high: float) -> bool:
    """By the width of its 95% interval alone. A coefficient is settled if its sign is."""
    if name.endswith("correlation"):
        return high - low <= WIDEST_CORRELATION
    if "_sd_" in name:
        return high - low <= max(WIDEST_SD, low)
    if name.startswith("zeta_"):
        return high - low <= WIDEST_EXPONENT
    if name == "detection":
        return high - low <= _WIDEST_CHANCE
    return high <= WIDEST_FACTOR * low if name in ("c", "e", "alpha", "far_dispersal") else low * high > 0


def too_wide(index: int, error: float) -> bool:
    """Whether a standard error on the working scale is, by itself, enough to leave a parameter unsettled."""
    if index == CORRELATION:
        return 2 * math.tanh(_Z * error) > WIDEST_CORRELATION
    return 2 * _Z * error > (math.log(WIDEST_FACTOR) if index in LOGGED else WIDEST_EXPONENT)


def _limit(scales: Scales, working: Floats, covariance: Floats, index: int, z: float) -> float:
    """The parameter's extreme on the ellipsoid z standard errors out, since c bends with alpha."""
    at = working
    for _ in range(3):
        slope = scales.model(at)[1][index]
        at = working + z * covariance @ slope / math.sqrt(slope @ covariance @ slope)
    return float(natural(scales.model(at)[0])[index])


def _open_sides(problem: FitProblem, summit: Summit, index: int) -> tuple[Side, ...]:
    """The profile likelihood at a tenth and at ten times the estimate, without this one's penalty."""
    others = replace(problem, free=problem.free[(problem.free != index) & (problem.free < SD_C)])
    least = others.merit(summit.point, summit.evaluation) - _Z**2 / 2
    sides: dict[Side, float] = {"below": -math.log(WIDEST_FACTOR), "above": math.log(WIDEST_FACTOR)}

    def fits(shift: float) -> bool:
        working = summit.point.working.copy()
        working[index] += shift
        top = maximise(others, Point(working, summit.point.offsets), tolerance=0.03)
        return others.merit(top.point, top.evaluation) > least

    return tuple(side for side, shift in sides.items() if fits(shift))
