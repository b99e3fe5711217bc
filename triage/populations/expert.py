"""A species known only by a panel's estimate of its chance of surviving a span of years."""

from __future__ import annotations

import math

import numpy as np

from calibration.solvers.estimate import Extinction, Method, curve_times
from triage.populations.base import NO_CHANGE, Change, Effort, Population


class ExpertPopulation(Population):
    """Its time to extinction assumes the same hazard in every year."""

    @property
    def span(self) -> float:
        return self.species.persistence_years or self.settings.horizon

    @property
    def warnings(self) -> tuple[str, ...]:
        over = "" if self.span == self.settings.horizon else f" over {self.span:g} years"
        return (f"The figures are a panel's estimate{over}, with the same hazard assumed in every year.",)

    def extinction(self, effort: Effort, change: Change = NO_CHANGE) -> Extinction:
        funded = [effect.amount or 0.0 for effect in change.effects if effect.kind == "persistence"]
        persistence = max([self.species.parameters["persistence"], *funded])
        span, times = self.span, curve_times(self.settings.horizon)
        if persistence == 0:
            log_tau = -math.inf
        else:
            log_tau = math.log(-span / math.log(persistence)) if persistence < 1 else math.inf
        return Extinction.certain(log_tau, Method.EXPERT, times, 1 - np.power(persistence, times / span))
