"""The task that values a species' help at several delays, all on the same chain or in the same runs."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from calibration.arrays import Floats
from calibration.solvers.simulation.runs import Z95
from optimise.response.surface import counted
from optimise.response.timing import Effects, futures
from triage.populations import population
from triage.populations.base import Effort
from triage.study import Settings, Species

Mix = tuple[tuple[float, Effects], ...]  # the chance of each set of effects being the one that succeeds


class Scores(NamedTuple):
    """By mix."""

    chance: Floats
    log_tau: Floats
    error: Floats  # half the 95% interval of the chance's difference from the first mix's
    is_simulated: bool


def mix_of(outcomes: Iterable[tuple[float, Effects]], even: Effects, success: float) -> Mix:
    """The actions' outcomes, each with and without the `even` work on c and e."""
    both = (
        one
        for chance, effects in outcomes
        for one in ((chance * success, effects + even), (chance * (1 - success), effects))
    )
    return tuple(one for one in both if one[0] > 0)


def scores_of(
    species: Species, settings: Settings, effort: Effort, mixes: tuple[Mix, ...], runs: int, key: int
) -> Scores:
    sets: dict[Effects, int] = {}
    entries = [
        (sets.setdefault(effects, len(sets)), at, chance)
        for at, mix in enumerate(mixes)
        for chance, effects in mix
    ]
    weights = np.zeros((len(sets), len(mixes)))
    for index, at, chance in entries:
        weights[index, at] += chance
    found = futures(population(species, settings), effort, list(sets), runs, key)
    log_tau = np.array([counted(one, settings.horizon) for one in found.log_tau.tolist()])
    error = np.zeros(len(mixes))
    if found.gone is not None:
        gone = found.gone @ weights
        error = Z95 * np.sqrt(((gone - gone[:, :1]).var(axis=0) + 1 / len(gone)) / len(gone))
    return Scores(1 - found.risk @ weights, log_tau @ weights, error, found.gone is not None)
