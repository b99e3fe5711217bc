"""A species' median time to extinction, by whatever means its mean was got."""

from __future__ import annotations

import math
from dataclasses import replace

from calibration.errors import NotConverged
from calibration.solvers import birth_death
from calibration.solvers.estimate import Extinction, Method, RiskCurve
from calibration.solvers.median import bracket, read_off, time_to_risk
from triage.populations import population
from triage.populations.base import Effort, Population
from triage.traits import traits_of


def median_time(model: Population, found: Extinction) -> float | None:
    """The years by which extinction is as likely as not. None if they cannot be told."""
    if found.method in (Method.EXPERT, Method.MAINLAND) or found.tau == 0:
        return found.tau * math.log(2)
    if found.method is Method.LEVINS:
        assert model.levins is not None and model.n_occupied is not None
        return birth_death.median_time(model.levins, model.n_occupied)
    is_yearly = traits_of(model.species).is_yearly
    before, after = bracket(found.curve, 0.5)
    if is_yearly and after - before <= 1:
        return float(math.floor(after + 1e-9))
    years = _solved(model, found) if found.method is Method.EXACT else _simulated(found)
    return float(math.ceil(years - 1e-9)) if is_yearly and years is not None else years


def _solved(model: Population, found: Extinction) -> float | None:
    def solve(horizon: float) -> Extinction:
        return population(model.species, replace(model.settings, horizon=horizon)).extinction(Effort("exact"))

    try:
        return time_to_risk(0.5, found, solve)
    except NotConverged:
        return None


def _simulated(found: Extinction) -> float | None:
    """The curve may have had more runs than the mean, and the median must agree with the risk shown."""
    if (years := read_off(found.curve, 0.5)) is not None:
        return years
    before, after = bracket(found.curve, 0.5)
    if found.median is not None and found.median <= before and after == math.inf:
        return _beyond(found.curve, before)
    if found.median is not None:
        return min(max(found.median, before), after)
    if after == math.inf:
        return None
    low, high = found.curve.at(before), found.curve.at(after)
    return before + (after - before) * (0.5 - low) / (high - low)


def _beyond(curve: RiskCurve, end: float) -> float | None:
    """Supposing that the survivors go on dying as they did in the curve's second half."""
    midway, left = 1 - curve.at(end / 2), 1 - curve.at(end)
    return end + end / 2 * math.log(2 * left) / math.log(midway / left) if midway > left else None
