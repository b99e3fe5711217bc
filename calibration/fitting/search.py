"""Maximising the penalised survey likelihood by Fisher scoring."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats, Ints
from calibration.fitting.landscape import Links
from calibration.fitting.likelihood import Evaluation, evaluate
from calibration.fitting.scales import Scales
from calibration.fitting.transitions import Transitions
from calibration.fitting.years import Penalty, Point, Quadratic, offset_penalty

_MOST_STEPS = 100
_HALVINGS = 8
_TOLERANCE = 1e-3


@dataclass(frozen=True, eq=False)
class FitProblem:
    links: Links
    data: Transitions
    scales: Scales
    free: Ints  # rising
    penalty: Penalty

    def evaluate(self, point: Point) -> Evaluation:
        return evaluate(self.links, self.data, self.scales.model(point.working)[0], point.offsets)

    def quadratic(self, point: Point, score: Floats, information: Floats) -> Quadratic:
        slopes = self.scales.model(point.working)[1]
        return Quadratic(point, score, information, slopes, self.free, self.penalty, self.data.durations)

    def merit(self, point: Point, evaluation: Evaluation) -> float:
        penalty = self.penalty.of(point.working, self.free)
        penalty += offset_penalty(point.offsets, point.working, self.data.durations)
        return evaluation.log_likelihood - penalty


@dataclass(frozen=True, eq=False)
class Summit:
    point: Point
    evaluation: Evaluation
    converged: bool


def maximise(problem: FitProblem, point: Point, tolerance: float = _TOLERANCE) -> Summit:
    """`tolerance` is the longest last step, on the working scales."""
    free = problem.free
    evaluation = problem.evaluate(point)
    for _ in range(_MOST_STEPS):
        quadratic = problem.quadratic(point, evaluation.score, evaluation.information)
        target = quadratic.best()
        step = np.zeros(point.working.size)
        step[free] = target.working[free] - point.working[free]
        offset_step = target.offsets - point.offsets
        longest = max(np.abs(step).max(), np.abs(offset_step).max())
        if longest < tolerance:
            return Summit(point, evaluation, True)
        # Year parameters maximise the marginal likelihood, not the joint one that judges the step.
        point = Point(point.working.copy(), point.offsets)
        point.working[quadratic.years] += step[quadratic.years]
        step[quadratic.years] = 0
        merit = problem.merit(point, evaluation)
        for share in min(1, 1 / longest) / 2.0 ** np.arange(_HALVINGS):
            trial = Point(point.working + share * step, point.offsets + share * offset_step)
            tried = problem.evaluate(trial)
            gain = problem.merit(trial, tried) - merit
            if gain >= 0:
                point, evaluation = trial, tried
                break
        if gain < tolerance**2 and not quadratic.years.size:
            return Summit(point, evaluation, True)
    return Summit(point, evaluation, False)
