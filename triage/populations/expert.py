"""A species known only by a panel's estimate of its chance of surviving a span of years."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from calibration.arrays import Floats
from calibration.solvers.estimate import Extinction, Method, curve_times
from triage.populations.base import NO_CHANGE, Change, Effort, Population
from triage.study import Effect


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
        times = curve_times(self.settings.horizon)
        return Extinction.certain(
            self.log_tau(change.effects), Method.EXPERT, times, 1 - self.survival(change.effects, times)
        )

    def survival(self, effects: Sequence[Effect], times: Floats) -> Floats:
        """At each moment the hazard is that of the highest persistence in force."""
        starts, ends, chances = np.array(self._phases(effects)).T
        return np.power(chances, np.clip(times[:, None] - starts, 0, ends - starts) / self.span).prod(axis=1)

    def log_tau(self, effects: Sequence[Effect]) -> float:
        life, alive = 0.0, 1.0
        for start, end, chance in self._phases(effects):
            if not chance * alive:
                break
            hazard = -math.log(chance) / self.span
            life += alive * (-math.expm1(-hazard * (end - start)) / hazard if hazard else end - start)
            alive *= chance ** ((end - start) / self.span)
        return math.log(life) if life else -math.inf

    def _phases(self, effects: Sequence[Effect]) -> list[tuple[float, float, float]]:
        """Each one's start, end and persistence."""
        funded = [effect for effect in effects if effect.kind == "persistence"]
        times = sorted({0.0, math.inf}.union(*((one.begins, one.ends) for one in funded)))
        today = self.species.parameters["persistence"]
        return [
            (
                start,
                end,
                max([today, *(one.amount or 0.0 for one in funded if one.begins <= start < one.ends)]),
            )
            for start, end in pairwise(times)
        ]
