"""Where a plan puts a species, and the tasks that solve that future afresh."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from calibration.arrays import Floats
from calibration.solvers.coupled import Scenarios
from calibration.solvers.estimate import Extinction
from calibration.solvers.simulation.chance import Streams
from optimise.problem.actions import Actions
from optimise.problem.costs import Terms
from optimise.response.allowance import affordable
from optimise.response.simulated import CHECK_STREAM
from optimise.response.timing import Effects, Variants, extinction_of
from triage.populations import population
from triage.populations.base import Change, Effort
from triage.study import Settings, Species

_MORE_WORK = 5.0  # than a curve may take, since these are the figures that are reported


@dataclass(frozen=True)
class Landing:
    row: int
    own: Actions
    split: tuple[float, float] | None  # the money for c and for e, if work on them is paid for

    def changes(self, terms: Terms, price_c: float = 1.0, price_e: float = 1.0) -> tuple[float, float]:
        """The fractions by which c rises and e falls, at these multiples of the stated prices."""
        if self.split is None:
            return 0.0, 0.0
        return terms.c.change(self.split[0] / price_c), terms.e.change(self.split[1] / price_e)

    def distance(self, other: Landing, terms: Terms) -> float:
        """In the logarithms of the rates."""
        (rise, fall), (other_rise, other_fall) = self.changes(terms), other.changes(terms)
        return abs(math.log((1 + rise) / (1 + other_rise))) + abs(math.log((1 - fall) / (1 - other_fall)))


class Tally(NamedTuple):
    """The shares of runs that die out."""

    runs: int
    today: float
    planned: float  # allowing for work that fails
    if_all_succeeds: float
    covariance: Floats  # of today's and the planned, for one run


def fresh_runs(
    species: Species,
    settings: Settings,
    effort: Effort,
    change: Change,
    outcomes: tuple[tuple[float, Effects], ...],
    success: float,
    runs: int,
    draw: int | None,
) -> Tally:
    """Today and the plan, in runs that no curve has used. `success` is that of the work on c and e."""
    model = population(species, settings)
    sets = list(dict.fromkeys([(), change.effects, *(effects for _, effects in outcomes)]))
    factors = np.array([[1.0, 1.0], [change.colonisation, change.extinction]])
    scenarios = Scenarios(list(map(Variants(model, effort).of, sets)), factors)
    runs = affordable(runs, scenarios, settings.horizon / _MORE_WORK)
    streams = Streams((settings.seed, CHECK_STREAM, 0 if draw is None else 1 + draw), effort.threads)
    gone = scenarios.endings(np.array([float(settings.horizon)]), runs, streams) == 0
    planned = sum(chance * gone[:, sets.index(effects)] for chance, effects in outcomes) @ np.array(
        [1 - success, success]
    )
    today, best = gone[:, 0, 0], gone[:, sets.index(change.effects), 1]
    return Tally(runs, today.mean(), planned.mean(), best.mean(), np.cov(today, planned))


def solve_changed(species: Species, settings: Settings, effort: Effort, change: Change) -> Extinction:
    return extinction_of(population(species, settings), effort, change)
