"""Ranges, ranks and the parameter that matters most, over the draws of every species."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy  # loads scipy.stats, which is slow, only on first use

from calibration.arrays import Floats
from calibration.solvers.estimate import years_from_log
from triage.assessed import Assessed
from triage.assessment import uncertain_biology
from triage.columns import Columns, Measure, ResultColumn, detail, row_of
from triage.results import grouped_warnings
from triage.runner import Failure
from triage.study import Species
from triage.uncertainty.draws import is_uncertain, normal_scores
from triage.uncertainty.outcomes import Alter, Figures, Outcomes, outcomes

URGENT_SHARE = 0.2
NO_RANGES = "no ranges given"

_ENOUGH_DRAWS = 100
_FEWEST_FOR_KEY = 10
_MANY_BOUNDS = 0.25
_ROUGH = math.log(2)


@dataclass(frozen=True, eq=False)
class _Drawn:
    """One species over the draws."""

    outcomes: Outcomes
    ranks: Floats
    top: int
    scores: Mapping[str, Floats] | None  # of its inputs. None if they were not drawn

    @cached_property
    def ranges(self) -> dict[str, tuple[Any, Any]]:
        """By figure. Only its rank has one if none of its own draws was solved."""
        own = {} if self.scores is None else _ranges(self.outcomes)
        return own | {"rank": centiles(self.ranks)}

    @property
    def risk_mean(self) -> float | None:
        return float(np.nanmean(self.outcomes.risk)) if "risk" in self.ranges else None

    @cached_property
    def key_parameter(self) -> tuple[str | None, float | None]:
        return (None, None) if self.scores is None else _key_parameter(self.outcomes, self.scores)


def _end(figure: str, end: int, label: str, kind: Measure, **more: Any) -> ResultColumn[_Drawn]:
    return ResultColumn(
        label,
        kind,
        "The 5th or the 95th centile of the draws.",
        lambda one: one.ranges[figure][end] if figure in one.ranges else None,
        **more,
    )


UNCERTAINTY: Columns[_Drawn] = {
    "tau_range_low": _end("tau", 0, "Years left, from", Measure.YEARS, method="method"),
    "tau_range_high": _end("tau", 1, "Years left, to", Measure.YEARS, may_be_open=True),
    "log10_tau_range_low": _end("log10_tau", 0, "Log10 of years left, from", Measure.SCORE, is_shown=False),
    "log10_tau_range_high": _end("log10_tau", 1, "Log10 of years left, to", Measure.SCORE, is_shown=False),
    "risk_range_low": _end("risk", 0, "Risk, from", Measure.CHANCE),
    "risk_range_high": _end("risk", 1, "Risk, to", Measure.CHANCE),
    "debt_range_low": _end("debt", 0, "Debt (share of all habitat), from", Measure.SHARE, main=False),
    "debt_range_high": _end("debt", 1, "Debt (share of all habitat), to", Measure.SHARE, main=False),
    "debt_share_range_low": _end("debt_share", 0, "Debt, from", Measure.SHARE, main=False),
    "debt_share_range_high": _end("debt_share", 1, "Debt, to", Measure.SHARE, main=False),
    "rank_range_low": _end("rank", 0, "Rank, from", Measure.COUNT),
    "rank_range_high": _end("rank", 1, "Rank, to", Measure.COUNT),
    "risk_mean": detail("Mean risk", Measure.CHANCE, "The mean over the draws.", lambda one: one.risk_mean),
    "urgent_chance": ResultColumn(
        "Among the most urgent",
        Measure.SHARE,
        "The share of draws with it in the top {top}.",
        lambda one: float(np.mean(one.ranks <= one.top)),
    ),
    "key_parameter": ResultColumn(
        "Matters most",
        Measure.TEXT,
        "The input whose doubt moves the time most.",
        lambda one: one.key_parameter[0],
    ),
    "key_parameter_share": detail(
        "Its share of the doubt",
        Measure.SHARE,
        "Of the variation in the time.",
        lambda one: one.key_parameter[1],
    ),
    "range_method": detail(
        "How the range was got", Measure.TEXT, "The method used for each draw.", lambda one: one.outcomes.how
    ),
}
FIELDS = tuple(UNCERTAINTY)


@dataclass(frozen=True, eq=False)
class Uncertainty:
    draws: int
    top: int  # how many species count as the most urgent
    fields: Mapping[str, Mapping[str, Any]]  # FIELDS, for each assessed species
    outcomes: Mapping[str, Outcomes]
    warnings: tuple[str, ...]


def spread_of(
    ranking: Assessed, draws: int, origins: Mapping[str, tuple[Species, Alter]] | None = None
) -> Uncertainty:
    """`origins` gives, for a scenario's species, the one that is drawn and the change made to each draw."""
    settings, origins = ranking.study.settings, origins or {}
    best = {one.species: Figures.of(one, settings.horizon) for one in ranking.assessments}
    source = {one.name: origins.get(one.name, (one, None)) for one in ranking.study.species}
    uncertain = [name for name in best if is_uncertain(source[name][0])]

    def task(name: str) -> tuple[Any, ...]:
        species, alter = source[name]
        return *uncertain_biology(species, settings), ranking.effort, draws, best[name], alter

    results = ranking.runner.map(outcomes, map(task, uncertain), "Drawing uncertain inputs")
    drawn = dict(zip(uncertain, results, strict=True))
    found = {name: one for name, one in drawn.items() if not isinstance(one, Failure)}
    every = {
        name: found.get(name) or Outcomes.constant(figures, draws, "failed" if name in drawn else NO_RANGES)
        for name, figures in best.items()
    }
    times = np.array(
        [np.where(np.isnan(one.log_tau), best[name].log_tau, one.log_tau) for name, one in every.items()]
    )
    # Species come in the ranking's order, which settles ties.
    ranks = scipy.stats.rankdata(times.round(9), method="ordinal", axis=0)
    top = math.ceil(URGENT_SHARE * len(every))
    fields = {}
    for (name, one), places in zip(every.items(), ranks, strict=True):
        scores = normal_scores(source[name][0], draws, settings.seed) if name in found else None
        fields[name] = row_of(UNCERTAINTY, _Drawn(one, places, top, scores))
    warnings = grouped_warnings((name, _caveats(drawn.get(name))) for name in best) if drawn else []
    return Uncertainty(draws, top, fields, every, (*_general_caveats(draws, bool(drawn)), *warnings))


def centiles(values: Floats) -> tuple[Any, Any]:
    """The 5th and 95th, each one of the draws, since times may be infinite. None where there are none."""
    known = np.sort(values[~np.isnan(values)])
    if not known.size:
        return None, None
    outside = int(0.05 * known.size)
    return known[outside].item(), known[-1 - outside].item()


def _ranges(one: Outcomes) -> dict[str, tuple[Any, Any]]:
    low, high = centiles(one.log_tau)[0], centiles(np.where(one.at_least, np.inf, one.log_tau))[1]
    if low is None:
        return {}
    return {
        "tau": (years_from_log(low), years_from_log(high)),
        "log10_tau": (low / math.log(10), high / math.log(10)),
        **{name: centiles(getattr(one, name)) for name in ("risk", "debt", "debt_share")},
    }


def _key_parameter(one: Outcomes, scores: Mapping[str, Floats]) -> tuple[str | None, float | None]:
    """The one whose cubic best explains the order of the times: a first-order sensitivity index on ranks."""
    times = one.guide if one.at_least.mean() > _MANY_BOUNDS else one.log_tau
    if times is None:
        return None, None
    known = ~np.isnan(times)
    order = scipy.stats.rankdata(times[known].round(9))
    if order.size < _FEWEST_FOR_KEY or order.var() == 0:
        return None, None

    def explained(values: Floats) -> float:
        powers = np.vander(scipy.stats.rankdata(values[known]) / order.size - 0.5, 4)
        residual = order - powers @ np.linalg.lstsq(powers, order)[0]
        return max(0.0, float(1 - residual.var(ddof=4) / order.var(ddof=1)))

    shares = {name: explained(values) for name, values in scores.items()}
    key = max(shares, key=shares.__getitem__)
    return key, shares[key]


def _general_caveats(draws: int, any_uncertain: bool) -> list[str]:
    if not any_uncertain:
        return ["No species has a range or a fit, so the draws change no time. Add NAME_low and NAME_high."]
    if draws < _ENOUGH_DRAWS:
        return [f"Ranges from only {draws:,} draws are rough. Use {_ENOUGH_DRAWS} or more."]
    return []


def _caveats(one: Outcomes | Failure | None) -> list[str]:
    if one is None:
        return ["No range is given for any parameter, so the draws treat its figures as certain."]
    if isinstance(one, Failure):
        return [f"The draws failed, so its figures count as certain in the ranges of ranks. {one.cause}"]
    warnings = []
    if unsolved := int(np.isnan(one.log_tau).sum()):
        warnings.append(f"{unsolved:,} draws could not be solved, and are left out of its ranges.")
    if one.at_least.mean() > 0.05:
        warnings.append("Its longest draws give only a lower bound, so its range of times has no upper end.")
    if one.error > _ROUGH and not one.at_least.all():
        warnings.append("Its draws' times are interpolated, and typically off by over a factor of 2.")
    return warnings
