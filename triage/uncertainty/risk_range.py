"""The range of a species' risk over its uncertain inputs, which every ranking gives without being asked.

Only the risk by the horizon is wanted, so runs stop there, and no mean time is solved.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np

from calibration.solvers.coupled import Scenarios
from calibration.solvers.simulation.chance import Streams
from triage.assessed import Assessed
from triage.assessment import uncertain_biology
from triage.populations import population
from triage.populations.base import Effort
from triage.populations.factors import uncertain_factors
from triage.populations.spatial import SpatialPopulation
from triage.runner import Failure
from triage.study import Settings, Species
from triage.traits import traits_of
from triage.uncertainty.draws import draw_species, is_uncertain

# One more than each is a multiple of 20, so that a further draw falls within the range 90% of the time.
_DRAWS, _DRAWS_IF_VAST = 99, 19
_VAST = 400  # patches
_RUNS, _FEWEST_RUNS, _ROUGH_RUNS = 200, 8, 50
_MOST_WORK = 4e8  # attempts, for all the draws
_STREAM = 103  # apart from those of the solvers and the planner


def risk_ranges(ranking: Assessed) -> dict[str, Mapping[str, Any]]:
    """The fields to add to the row of each species that has a fit or a range."""
    species, settings = {one.name: one for one in ranking.study.species}, ranking.study.settings
    uncertain = [one for one in ranking.assessments if is_uncertain(species[one.species])]

    tasks = [(*uncertain_biology(species[one.species], settings), ranking.effort) for one in uncertain]
    results = ranking.runner.map(risk_range, tasks, "Finding ranges of risk")
    fields: dict[str, Mapping[str, Any]] = {}
    for one, result in zip(uncertain, results, strict=True):
        if isinstance(result, Failure):
            fields[one.species] = {"range_method": f"failed: {result.cause}"}
        else:
            risk, (low, high, how) = one.extinction.curve.at(settings.horizon), result
            ends = {"risk_range_low": min(low, risk), "risk_range_high": max(high, risk)}
            fields[one.species] = ends | {"range_method": how}
    return fields


def risk_range(species: Species, settings: Settings, effort: Effort) -> tuple[float, float, str]:
    """Its ends, and how it was got. A pure function, for `Runner.map`."""
    size = population(species, settings).n_patches or 0
    count = _DRAWS_IF_VAST if size > _VAST and not traits_of(species).has_densities else _DRAWS
    copies = draw_species(species, count, settings.seed)
    first, outside = population(copies[0], settings), (count + 1) // 20 - 1
    is_network = isinstance(first, SpatialPopulation)
    if isinstance(first, SpatialPopulation) and first.network.mainland.any():
        return 0.0, 0.0, "a mainland never dies out"
    if effort.method == "levins" or not (is_network or first.is_simulated(effort)):
        risks = sorted(
            population(copy, settings).extinction(effort).curve.at(settings.horizon) for copy in copies
        )
        return risks[outside], risks[-1 - outside], f"{count} draws, each solved"
    risks, runs = _simulated(
        copies, settings, may_share=size <= _VAST and not uncertain_factors(species).any()
    )
    # Runs that all end alike show only that the other fate is rarer than about one in their number.
    low, high = min(risks[outside], 1 - 1 / runs), max(risks[-1 - outside], 1 / runs)
    return (
        low,
        high,
        f"{count} draws, each simulated {runs} times" + ", which is rough" * (runs < _ROUGH_RUNS),
    )


def _simulated(copies: Sequence[Species], settings: Settings, *, may_share: bool) -> tuple[list[float], int]:
    """The draws' risks in rising order, and the fewest runs that any had. Like draws share one run."""
    horizon, streams = np.array([settings.horizon]), Streams((settings.seed, _STREAM))
    variants = (population(copy, settings).variant() for copy in copies)
    groups = ([one] for one in variants)
    if may_share:
        every = list(variants)
        is_alike = len({(one.start.size, one.years) for one in every}) == 1
        groups = (group for group in ([every] if is_alike else [[one] for one in every]))
    risks, fewest = [], _RUNS
    for at, group in enumerate(groups):
        scenarios, share = Scenarios(group), len(group) / len(copies)
        most = _RUNS * (5 if len(group) > 1 else 1)
        runs = int(np.clip(share * _MOST_WORK / scenarios.work(settings.horizon), _FEWEST_RUNS, most))
        risks.append(
            (scenarios.endings(horizon, runs, streams.branch(at)) == 0).mean(axis=0).ravel().tolist()
        )
        fewest = min(fewest, runs) if at else runs
    return sorted(chain(*risks)), fewest
