"""One species' time, risk and debt in each draw: a pure function, for `Runner.map`."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from calibration.arrays import Flags, Floats, Ints
from calibration.errors import NotApplicable, NotConverged
from calibration.solvers.debt import Balance, network_balance
from calibration.solvers.estimate import Method
from triage.assessment import Assessment
from triage.errors import TriageError
from triage.populations import is_uneven_levins, population
from triage.populations.base import Effort, Population
from triage.populations.spatial import SpatialPopulation
from triage.schema.species import YEAR_EFFECTS
from triage.study import Settings, Species
from triage.traits import traits_of
from triage.uncertainty import emulation
from triage.uncertainty.draws import draw_species, normal_scores

Alter = Callable[[Species], Species]

_SOLVE_ALL_UP_TO = 8  # patches, for the exact method
_GUIDE_UP_TO = 1000  # patches; beyond this even building each draw's network is slow
_PRECISION = 0.1  # the finest worth having in a draw, whose inputs move it far more
_MINOR = 0.3  # weight of a parameter whose effect the guide already holds
_UNSOLVABLE = (TriageError, NotApplicable, NotConverged)


@dataclass(frozen=True)
class Figures:
    """Of one set of parameters. Debt is NaN where there is none."""

    log_tau: float
    risk: float
    debt: float
    debt_share: float
    method: Method

    @classmethod
    def of(cls, assessment: Assessment, horizon: float) -> Figures:
        extinction = assessment.extinction
        return cls(
            extinction.log_tau, extinction.curve.at(horizon), *_owed(assessment.debt), extinction.method
        )


@dataclass(frozen=True, eq=False)
class Outcomes:
    """One value for each draw. NaN where a draw could not be solved, or has no debt."""

    log_tau: Floats
    risk: Floats
    debt: Floats
    debt_share: Floats
    at_least: Flags  # where the time is only a lower bound
    how: str
    error: float = 0.0  # the typical error of an interpolated ln tau
    guide: Floats | None = None  # a quick ln tau, which orders even the draws that have only a bound

    @classmethod
    def of(cls, solved: list[Figures | None], how: str) -> Outcomes:
        missing = [math.nan] * 4
        rows = [[one.log_tau, one.risk, one.debt, one.debt_share] if one else missing for one in solved]
        log_tau, risk, debt, debt_share = np.array(rows).T
        at_least = np.array([one is not None and one.method == Method.LOWER_BOUND for one in solved])
        return cls(log_tau, risk, debt, debt_share, at_least, how)

    @classmethod
    def constant(cls, best: Figures, draws: int, how: str) -> Outcomes:
        log_tau, risk, debt, share = (
            np.full(draws, x) for x in (best.log_tau, best.risk, best.debt, best.debt_share)
        )
        return cls(log_tau, risk, debt, share, np.full(draws, best.method == Method.LOWER_BOUND), how)


def outcomes(
    species: Species,
    settings: Settings,
    effort: Effort,
    draws: int,
    best: Figures,
    alter: Alter | None = None,
) -> Outcomes:
    """`alter` changes each draw, as a scenario does. `best` is for the best estimates, so changed."""
    if best.method == Method.MAINLAND:
        return Outcomes.constant(best, draws, "a mainland never dies out")
    copies = [replace(species, ranges={}, spread=None), *draw_species(species, draws, settings.seed)]
    copies = [alter(copy) for copy in copies] if alter else copies
    scores = normal_scores(species, draws, settings.seed)
    effort = replace(effort, precision=max(effort.precision, _PRECISION))
    size = (
        0
        if species.habitat is None or (traits_of(species).is_levins and not is_uneven_levins(copies[-1]))
        else int((species.habitat.area > 0).sum())
    )
    quick = (best.method in (Method.LEVINS, Method.EXPERT) and (not size or effort.method == "levins")) or (
        best.method == Method.EXACT and size <= _SOLVE_ALL_UP_TO
    )
    if (quick and not set(scores) & set(YEAR_EFFECTS)) or draws <= _n_solved(scores):
        return Outcomes.of(
            [_solve(population(copy, settings), effort) for copy in copies[1:]], "every draw solved"
        )
    sketch = (
        np.array([_sketch(population(copy, settings)) for copy in copies]).T if size <= _GUIDE_UP_TO else None
    )
    return _emulate(scores, sketch, best, lambda row: _solve(population(copies[row], settings), effort))


def _n_solved(scores: Mapping[str, Floats]) -> int:
    return 8 + 2 * len(scores)


def _emulate(
    scores: Mapping[str, Floats], sketch: Floats | None, best: Figures, solve: Callable[[int], Figures | None]
) -> Outcomes:
    """Row 0 is the best estimate, and each later row a draw."""
    places = np.vstack([np.zeros(len(scores)), np.column_stack(list(scores.values()))])
    features, basis, guide = places, "the parameters", None
    if sketch is not None and np.isfinite(sketch[0]).mean() > 0.9:
        guide = np.clip(np.nan_to_num(sketch[0], nan=np.nanmedian(sketch[0])), -20, 1e9)
        places = places * [1.0 if name in YEAR_EFFECTS else _MINOR for name in scores]
        squeezed = emulation.compressed(guide)
        features = np.column_stack([squeezed / max(squeezed.std(), 1e-9), places])
        places = np.column_stack([emulation.scores_of(guide), places])
        basis = "a Levins calibration and the parameters"

    tried = emulation.spread_out(places, _n_solved(scores) + 1)
    solved = {0: best} | {int(row): figures for row in tried[1:] if (figures := solve(row))}
    rows, known = np.array(list(solved)), Outcomes.of(list(solved.values()), "")
    log_tau, error = emulation.interpolate_times(features, rows, known.log_tau)
    risk = emulation.interpolate_risks(log_tau, rows, known.risk)
    at_least = known.at_least[emulation.nearest(features, rows)]
    if sketch is None:
        debt, share = (
            _interpolate_share(features, rows, values) for values in (known.debt, known.debt_share)
        )
    else:
        debt, share = sketch[1:]
    what = "time, risk and debt" if sketch is None else "time and risk"
    how = f"{rows.size - 1} draws solved; {what} of the rest interpolated on {basis}"
    if math.isfinite(error) and not at_least.any():
        how += f" (typical error a factor of {math.exp(min(error, 700)):.3g})"
    guide = None if guide is None else guide[1:]
    return Outcomes(log_tau[1:], risk[1:], debt[1:], share[1:], at_least[1:], how, error, guide)


def _solve(model: Population, effort: Effort) -> Figures | None:
    try:
        extinction = model.extinction(effort)
    except _UNSOLVABLE:
        return None
    risk = extinction.curve.at(model.settings.horizon)
    return Figures(extinction.log_tau, risk, *_debt(model), extinction.method)


def _sketch(model: Population) -> tuple[float, float, float]:
    """What is quick to get: a guide to ln tau, the debt and its share."""
    try:
        guide = model.log_tau_effective()
        guide = model.log_tau_levins() if guide is None else guide
    except _UNSOLVABLE:
        guide = None
    return math.nan if guide is None else guide, *_debt(model)


def _debt(model: Population) -> tuple[float, float]:
    try:
        if type(model) is SpatialPopulation and not model.network.mainland.any():
            return _owed(network_balance(model.network, model.state, model.capacity))
        return _owed(model.debt())
    except _UNSOLVABLE:
        return _owed(None)


def _owed(balance: Balance | None) -> tuple[float, float]:
    return (balance.debt, balance.debt_share) if balance else (math.nan, math.nan)


def _interpolate_share(features: Floats, rows: Ints, values: Floats) -> Floats:
    known = ~np.isnan(values)
    if not known.any():
        return np.full(len(features), np.nan)
    return np.clip(emulation.interpolate(features, rows[known], values[known]), 0, 1)
