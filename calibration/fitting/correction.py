"""Removing the survey likelihood's bias, by indirect inference.

That likelihood ignores what neighbours do between surveys. Its score is still a good summary of the
data, so the parameters are moved until simulated surveys give the observed score on average. The same
simulations give the score's true variance and slope, and hence intervals that allow for dependence.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from calibration.arrays import Flags, Floats
from calibration.fitting.landscape import N_RATE_PARAMETERS
from calibration.fitting.replay import Replay
from calibration.fitting.search import FitProblem, Summit
from calibration.fitting.years import Point

_MOST_ROUNDS = 10
_WORK_PER_POINT = 600_000
_FEWEST_RUNS, _MOST_RUNS = 16, 120
_CENTRE_RUNS = 4  # times as many as at a point that measures a slope
_MOST_WORK = 5e6  # in one run
_MOST_WORK_PER_PATCH = 1000  # in one interval
_SPAN = 2.0  # standard errors from the centre to a point that measures a slope
_FEWEST_CHANGES = 10  # in a mean interval; with fewer, correcting its factors adds more noise than it removes
_LEASH = 1.0  # on the logarithm of one interval's factor, beside the others
_SETTLED = 0.75  # the last step, in standard errors


@dataclass(frozen=True, eq=False)
class Correction:
    point: Point
    covariance: Floats
    changes: Flags  # simulated at, or next to, `point`
    converged: bool


def correct(problem: FitProblem, summit: Summit, generator: np.random.Generator) -> Correction | None:
    """None when turnover is too fast to simulate."""
    data, point, fitted = problem.data, summit.point, summit.evaluation
    quadratic = problem.quadratic(point, fitted.score, fitted.information)
    rates = quadratic.rates
    design = problem.scales.model(point.working)[1][:N_RATE_PARAMETERS, rates]
    covariance = np.linalg.inv(quadratic.rate_information)

    def replay(shift: Floats | float) -> Replay:
        working = point.working.copy()
        working[rates] += shift
        return Replay(problem.links, data, problem.scales.model(working)[0], point.offsets)

    def misfit(changes: Flags) -> Floats:
        """The observed score less that of each run, by run, interval and parameter."""
        apart = data.changed.astype(float) - changes
        return np.stack([apart[:, span] @ fitted.weights[span] for span in data.spans], axis=1)

    eventful = data.changed.sum() >= _FEWEST_CHANGES * data.durations.size
    converged = False
    for _ in range(_MOST_ROUNDS):
        centre = replay(0.0)
        if not centre.work < min(_MOST_WORK, _MOST_WORK_PER_PATCH * data.sources.size):
            return None
        runs = int(np.clip(_WORK_PER_POINT / centre.work, _FEWEST_RUNS, _MOST_RUNS))
        changes = centre.changes(_CENTRE_RUNS * runs, generator)
        residual = misfit(changes)

        values, axes = np.linalg.eigh(covariance)
        shifts = (axes * np.minimum(_SPAN * np.sqrt(values), 1.0)).T
        falls = np.zeros((*residual.shape[1:], rates.size))
        for shift in shifts:
            below, above = (misfit(replay(side * shift).changes(runs, generator)) for side in (-1, 1))
            falls += np.multiply.outer((below - above).mean(axis=0) / 2, shift / (shift @ shift))

        summary = residual.sum(axis=1) @ design
        slope = design.T @ falls.sum(axis=0)
        weighted = slope.T @ _precision(summary)
        information = weighted @ slope + np.diag(problem.penalty.precision[rates])
        covariance = np.linalg.inv(information)
        step = covariance @ (weighted @ summary.mean(axis=0) + problem.penalty.pull(point.working, rates))
        length = np.sqrt(step @ information @ step / max(rates.size, 1))
        step /= np.abs(step).max(initial=1.0)
        working = point.working.copy()
        working[rates] += step

        point = moved = Point(working, point.offsets)
        if eventful:  # the year effects follow what is left of each interval's misfit
            quadratic = problem.quadratic(moved, residual.mean(axis=0) - falls @ step, fitted.information)
            quadratic.rate_score[:] = 0
            point = _leashed(quadratic.best(), summit.point.offsets)
        if length < _SETTLED and np.abs(point.offsets - moved.offsets).mean() < 0.1:
            converged = True
            break

    whole = quadratic.covariance(point)
    whole[: rates.size, : rates.size] += covariance - np.linalg.inv(quadratic.rate_information)
    return Correction(point, whole, changes, converged)


def _leashed(point: Point, uncorrected: Floats) -> Point:
    """An interval with almost no events may be out of any factor's reach, and must not chase it for ever."""
    drift = point.offsets - uncorrected
    shared = np.median(drift, axis=0)
    return Point(point.working, uncorrected + shared + np.clip(drift - shared, -_LEASH, _LEASH))


def _precision(samples: Floats) -> Floats:
    """An unbiased inverse covariance, blind to directions in which the samples do not vary."""
    runs, size = samples.shape
    centred = samples - samples.mean(axis=0)
    scale = np.maximum(centred.std(axis=0), 1e-9)
    products = (centred / scale).T @ (centred / scale)
    return (runs - size - 2) * np.linalg.pinv(products, 1e-8, hermitian=True) / np.outer(scale, scale)
