"""From surveys to estimates, intervals and their joint uncertainty."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import xlogy

from calibration.arrays import Floats
from calibration.fitting.correction import correct
from calibration.fitting.intervals import Interval, intervals
from calibration.fitting.landscape import ALPHA, NAMES, SD_C, SD_E, C, E, Landscape
from calibration.fitting.likelihood import evaluate
from calibration.fitting.scales import Scales, unbounded
from calibration.fitting.search import FitProblem, Summit, maximise
from calibration.fitting.transitions import Transitions
from calibration.fitting.turnover import Turnover, turnover
from calibration.fitting.years import LARGEST_LOG_SD, Penalty, Point, offset_law

# The penalty on the working scales. The centres for c, e and alpha come from the surveys and the map.
_CENTRES = (0.0, 0.0, 0.0, 0.5, 0.5, 0.25, math.log(0.5), math.log(0.5), 0.0)
_WIDTHS = (3.0, 3.0, 1.5, 1.0, 1.0, 1.0, 1.25, 1.25, 1.0)
_NEUTRAL = dict.fromkeys(NAMES, 0.0) | {"c": 1.0, "e": 1.0, "alpha": 1.0}
_BAND_RUNS = 200
_CLEARLY = 6.0  # in log likelihood


@dataclass(frozen=True, eq=False)
class FittedFactors:
    """ln of each patch's own factors on colonisation and loss, as far as the surveys show them."""

    mean: Floats
    error: Floats
    correlation: Floats
    trends: tuple[Interval | None, ...]  # the power of area with which each factor goes


@dataclass(frozen=True, eq=False)
class Estimates:
    parameters: Mapping[str, Interval]  # the free ones, in the order of NAMES
    covariance: Floats  # on the working scales
    factors: Floats  # each interval's fitted factors on colonisation and extinction
    turnover: Turnover
    log_loss: float  # for each observation, at the top of the survey likelihood
    n_impossible: int  # observed changes that the model all but rules out
    fits_badly: bool  # clearly worse than one chance of colonisation and one of loss for all patches
    corrected: bool
    converged: bool
    cut_at: float | None  # the distance beyond which links that matter had to be left out
    hidden: bool = False  # whether each patch was taken as a hidden chain
    far_share: float = 0.0  # of a typical patch's colonisation
    patches: FittedFactors | None = None
    unsupported: tuple[str, ...] = ()  # parameters that were tried, and for which the surveys gave no ground


def vector_of(values: Mapping[str, float]) -> Floats:
    """A parameter that is not named has no effect."""
    return unbounded(np.array([values.get(name, _NEUTRAL[name]) for name in NAMES]))


def fit_surveys(
    landscape: Landscape,
    data: Transitions,
    fixed: Mapping[str, float],
    free: Collection[str],
    *,
    corrected: bool = True,
    e_at_median_area: bool = False,
    seed: int | np.random.SeedSequence = 0,
) -> Estimates:
    """Fit the `free` parameters of NAMES. With `e_at_median_area`, a fixed e is that patch's own rate."""
    indices = np.array([index for index, name in enumerate(NAMES) if name in free])
    scales = Scales(landscape, typical_c="c" in free, typical_e="e" in free or e_at_median_area)
    working, penalty = starting_point(scales, data, vector_of(fixed), free)
    links = landscape.links(0.0 if "alpha" in free else landscape.reach(working[ALPHA]))
    problem = FitProblem(links, data, scales, indices, penalty)
    problem, summit = _climb(problem, Point(working, offset_law(working, data.durations)[0]))

    generator = np.random.default_rng(seed)
    fitted = summit.evaluation
    correction = correct(problem, summit, generator) if corrected and not data.is_snapshot else None
    if correction:
        point, covariance, simulated = correction.point, correction.covariance, correction.changes
    else:
        point = summit.point
        covariance = problem.quadratic(point, fitted.score, fitted.information).covariance(point)
        simulated = np.array([generator.random(data.patch.size) < fitted.chance for _ in range(_BAND_RUNS)])
    covariance = (covariance + covariance.T) / 2
    found, converged = intervals(problem, summit, point, covariance), (correction or summit).converged
    converged = converged and all(
        point.working[index] < LARGEST_LOG_SD for index in (SD_C, SD_E) if index in indices
    )
    found = found if converged else [replace(interval, settled=False) for interval in found]
    reach = problem.links.reach
    return Estimates(
        parameters={NAMES[index]: interval for index, interval in zip(indices, found, strict=True)},
        covariance=covariance,
        factors=np.exp(point.offsets),
        turnover=turnover(data, simulated),
        log_loss=-fitted.log_likelihood / data.patch.size,
        n_impossible=int(fitted.impossible.sum()),
        fits_badly=is_worse_than_constant(data, fitted.log_likelihood),
        corrected=correction is not None,
        converged=converged,
        cut_at=reach if reach < landscape.reach(point.working[ALPHA]) / 2 else None,
    )


def log_loss(landscape: Landscape, data: Transitions, values: Mapping[str, float]) -> float:
    """Mean minus log likelihood of these surveys in average years, for judging a fit on held-out data."""
    vector = vector_of(values)
    links = landscape.links(landscape.reach(vector[ALPHA]))
    return -evaluate(links, data, vector, np.zeros((data.durations.size, 2))).log_likelihood / data.patch.size


def is_worse_than_constant(data: Transitions, log_likelihood: float) -> bool:
    counts = np.bincount(2 * data.was_occupied + data.changed, minlength=4).reshape(2, 2)
    constant = xlogy(counts, counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)).sum()
    return bool(log_likelihood < constant - _CLEARLY)


def starting_point(
    scales: Scales, data: Transitions, vector: Floats, free: Collection[str]
) -> tuple[Floats, Penalty]:
    centre = np.array(_CENTRES)
    if "alpha" in free:
        centre[ALPHA] = scales.landscape.typical_log_alpha()
    if data.is_snapshot:
        typical = Scales(scales.landscape, "c" not in free, "e" not in free and not scales.typical_e)
        centre[[C, E]] = typical.working(vector)[[E, C]]  # near the threshold, given the rate that is typed
    else:
        centre[[C, E]] = -math.log(data.elapsed.mean())
    working = np.where([name in free for name in NAMES], centre, vector)
    return working, Penalty(centre, np.array(_WIDTHS) ** -2)


def _climb(problem: FitProblem, start: Point) -> tuple[FitProblem, Summit]:
    """Maximise, taking in more distant pairs whenever the fitted dispersal reaches them."""
    landscape = problem.links.landscape
    while True:
        summit = maximise(problem, start)
        needed = landscape.reach(summit.point.working[ALPHA])
        if needed <= 1.2 * problem.links.reach:
            return problem, summit
        wider = landscape.links(min(needed, 4 * problem.links.reach))
        if wider.reach <= problem.links.reach:
            return problem, summit
        problem, start = replace(problem, links=wider), summit.point
