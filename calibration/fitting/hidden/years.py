"""Good and bad years, integrated out under a normal approximation to the likelihood.

Few years settle their spread poorly, so its four parameters are averaged over, and not maximised.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import scipy  # loads scipy.stats, which is slow, only on first use
from scipy import linalg
from scipy.special import logsumexp, ndtri

from calibration.arrays import Floats, Ints
from calibration.fitting.hidden.parameters import RUNS, VectorLayout
from calibration.fitting.landscape import CORRELATION, SD_C, SD_E
from calibration.fitting.years import LARGEST_LOG_SD, Penalty, offset_law
from calibration.models.years import MOST_AUTOCORRELATION

YEARLY = (SD_C, SD_E, CORRELATION, RUNS)
_SAMPLES = 256
_ROUNDS = 3
_WIDER = 1.3  # than the last round's spread


def law_of(layout: VectorLayout, working: Floats, years: Floats) -> tuple[Floats, Floats]:
    """The offsets are `mean + root @ deviates`, two for each interval, with independent standard deviates."""
    mean, roots = offset_law(working, np.diff(years))
    memory = MOST_AUTOCORRELATION * math.tanh(working[RUNS])
    middles = (years[1:] + years[:-1]) / 2
    steps = np.append(0, np.cumsum(np.maximum(np.rint(np.diff(middles)), 1)))
    runs = np.linalg.cholesky(memory ** np.abs(steps[:, None] - steps))
    root = np.einsum("st,sij->sitj", runs, roots).reshape(mean.size, mean.size)
    return (mean + layout.to_mean_year(working)).ravel(), root


@dataclass(frozen=True, eq=False)
class Quadric:
    """The log likelihood and penalty about a point, in some other parameters and then the offsets."""

    others: Floats
    offsets: Floats
    slope: Floats
    curvature: Floats  # minus the second derivatives

    def given(self, mean: Floats, root: Floats) -> tuple[float, Floats, Floats]:
        """Under this law of the offsets: the log evidence, the best point and the others' covariance."""
        size = self.others.size
        design = linalg.block_diag(np.eye(size), root)
        moved = np.append(np.zeros(size), mean - self.offsets)
        slope = self.slope - self.curvature @ moved
        information = design.T @ self.curvature @ design + np.diag(np.arange(moved.size) >= size)
        factor = linalg.cho_factor(information, check_finite=False)
        step = linalg.cho_solve(factor, design.T @ slope, check_finite=False)
        evidence = ((self.slope + slope) @ moved + slope @ design @ step) / 2 - np.log(
            np.diag(factor[0])
        ).sum()
        covariance = linalg.cho_solve(factor, np.eye(moved.size, size), check_finite=False)[:size]
        return float(evidence), np.append(self.others, mean) + design @ step, covariance


@dataclass(frozen=True, eq=False)
class Averaged:
    yearly: Floats  # the free ones of YEARLY
    point: Floats  # the others, then the offsets
    covariance: Floats  # of the others, then `yearly`
    log_odds: float  # the evidence for them, against years that are all alike


def averaged(
    quadric: Quadric, layout: VectorLayout, working: Floats, free: Ints, penalty: Penalty, years: Floats
) -> Averaged:
    """By importance sampling on a fixed set of points, whose spread is fitted in rounds."""
    size, count = quadric.others.size, _SAMPLES if free.size else 1
    scores = ndtri(scipy.stats.qmc.Sobol(len(YEARLY), seed=0).random(_SAMPLES))[:count, : free.size]
    centre, root = penalty.centre[free], np.diag(penalty.precision[free] ** -0.5)
    for _ in range(_ROUNDS if free.size else 1):
        points = np.tile(working, (count, 1))
        points[:, free] = centre + scores @ root.T
        logs = np.array([-penalty.of(point, free) for point in points]) + (scores**2).sum(axis=1) / 2
        logs += np.log(np.diag(root) * penalty.precision[free] ** 0.5).sum() - math.log(count)
        spreads = free[np.isin(free, (SD_C, SD_E))]
        points[:, spreads] = np.minimum(points[:, spreads], LARGEST_LOG_SD)
        results = [quadric.given(*law_of(layout, point, years)) for point in points]
        evidence, best, covariances = (np.array(part) for part in zip(*results, strict=True))
        total = float(logsumexp(logs + evidence))
        weights = np.exp(logs + evidence - total)
        both = np.column_stack([best[:, :size], points[:, free]])
        centre, apart = weights @ points[:, free], both - weights @ both
        covariance = apart.T @ (weights[:, None] * apart)
        root = np.linalg.cholesky(_WIDER**2 * covariance[size:, size:] + 0.05 * root @ root.T)
    covariance[:size, :size] += np.einsum("s,sij->ij", weights, covariances)
    steady = quadric.given(np.zeros(quadric.offsets.size), np.zeros((quadric.offsets.size,) * 2))[0]
    return Averaged(centre, weights @ best, covariance, total - steady)
