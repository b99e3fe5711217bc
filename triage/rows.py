"""The columns of a ranking, as programs and reports see them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from calibration.solvers.estimate import Extinction, Method, years_from_log
from triage import iucn, ordering
from triage.assessment import Assessment
from triage.columns import METHOD_NAMES, MODEL_NAMES, Columns, Measure, ResultColumn, detail, row_of, unshown
from triage.evidence import Evidence, evidence_of
from triage.study import Species, Study
from triage.warning_kinds import Flattery

# "Looks safe, but is in debt": below the IUCN's lowest risk, and owing a good part of its occupancy.
LOOKS_SAFE_BELOW = 0.1
IN_DEBT_FROM = 0.25

_WIDE = 0.2  # of a range of risk
_LUCKY_BELOW = 0.2  # the median over the mean, which is 0.69 for a steady risk
_LUCKY = (
    "Its mean time rests on a few lucky runs that last very long, while most end far sooner. "
    f"{Flattery.LUCKY_MEAN}"
)
_UNSURE_RISK = (
    "Its simulated risk is under 0.1%, which is finer than the simulation can confirm. Plans use that "
    "estimate. Quote the upper limit that the ranking shows (risk_high)."
)
_IUCN_NAMES = {"CR": "Critically Endangered", "EN": "Endangered", "VU": "Vulnerable", "none": "None met"}
_NUMERICAL = "end of the 95% interval from the calculation alone. It leaves out doubt about the inputs."


@dataclass(frozen=True)
class _Ranked:
    """One species, and its place among the others."""

    species: Species
    found: Assessment
    horizon: float
    rank: int
    debt_rank: int | None
    tier: int
    is_settled: bool

    @property
    def extinction(self) -> Extinction:
        return self.found.extinction

    @cached_property
    def evidence(self) -> Evidence:
        return evidence_of(self.species)

    @cached_property
    def cannot_show(self) -> list[str]:
        return self.evidence.cannot_show(
            self.extinction.tau, has_end=self.extinction.method is not Method.MAINLAND
        )

    @cached_property
    def risk(self) -> float:
        return self.extinction.curve.at(self.horizon)

    @cached_property
    def risk_interval(self) -> tuple[float, float]:
        return self.extinction.curve.interval(self.horizon)

    @cached_property
    def median(self) -> float | None:
        return self.extinction.median

    @property
    def is_lucky(self) -> bool:
        return self.median is not None and self.median < _LUCKY_BELOW * self.extinction.tau

    @property
    def n_occupied(self) -> float | None:
        count = self.found.n_occupied
        return round(count) if count is not None and float(count).is_integer() else count

    @property
    def levins_factor(self) -> float | None:
        log_levins, log_tau = self.found.log_tau_levins, self.extinction.log_tau
        if log_levins is None or not math.isfinite(log_tau + log_levins + self.extinction.log_tau_high):
            return None
        return years_from_log(log_levins - log_tau)

    @property
    def has_hidden_debt(self) -> bool:
        debt = self.found.debt
        in_debt = debt is not None and debt.debt_share >= IN_DEBT_FROM and "debt" not in self.cannot_show
        return bool(in_debt and self.risk < LOOKS_SAFE_BELOW)

    @property
    def warnings(self) -> list[str]:
        return [
            *self.found.warnings,
            *self.extinction.notes,
            *[_LUCKY] * self.is_lucky,
            *[_UNSURE_RISK] * (self.risk < 0.001 < self.risk_interval[1]),
        ]


RANKING: Columns[_Ranked] = {
    "species": ResultColumn(
        "Species", Measure.TEXT, "The name in the species table.", lambda one: one.found.species
    ),
    "rank": ResultColumn(
        "Rank", Measure.COUNT, "1 is the shortest expected time to extinction.", lambda one: one.rank
    ),
    "debt_rank": detail(
        "Debt rank",
        Measure.COUNT,
        "1 owes the largest share; the sooner comes first in a tie.",
        lambda one: one.debt_rank,
    ),
    "tier": detail(
        "Tier",
        Measure.COUNT,
        "In tier 1, no other species is more urgent on both time and debt.",
        lambda one: one.tier,
    ),
    "order_settled": detail(
        "Order settled",
        Measure.FLAG,
        "No: its interval meets that of a neighbour.",
        lambda one: one.is_settled,
    ),
    "model": detail(
        "Model", Measure.TEXT, "The population model.", lambda one: one.species.model, names=MODEL_NAMES
    ),
    "group": detail("Group", Measure.TEXT, "The group in the species table.", lambda one: one.species.group),
    "weight": unshown("How much it counts in a plan.", lambda one: one.species.weight),
    "n_patches": detail(
        "Patches", Measure.COUNT, "The number of habitat patches.", lambda one: one.found.n_patches
    ),
    "n_occupied": detail(
        "Occupied", Measure.NUMBER, "The number of patches occupied at the start.", lambda one: one.n_occupied
    ),
    "start": detail(
        "Starting state",
        Measure.TEXT,
        "Where the occupancy at the start comes from.",
        lambda one: one.found.start,
    ),
    "tau": ResultColumn(
        "Years left",
        Measure.YEARS,
        "The expected time to extinction (tau), on average.",
        lambda one: one.extinction.tau,
        method="method",
    ),
    "log10_tau": detail(
        "Log10 of years left",
        Measure.SCORE,
        "It orders times that are too long to write out.",
        lambda one: one.extinction.log_tau / math.log(10),
    ),
    "tau_low": detail(
        "Years left, low",
        Measure.YEARS,
        f"The low {_NUMERICAL}",
        lambda one: years_from_log(one.extinction.log_tau_low),
    ),
    "tau_high": detail(
        "Years left, high",
        Measure.YEARS,
        f"The high {_NUMERICAL}",
        lambda one: years_from_log(one.extinction.log_tau_high),
    ),
    "median_time": ResultColumn(
        "Median years",
        Measure.YEARS,
        "It is as likely as not to be gone by then. If this is far below Years left, that mean rests on a "
        "few lucky runs.",
        lambda one: one.median,
    ),
    "lucky_mean": unshown("Whether tau rests on a few lucky runs.", lambda one: one.is_lucky),
    "evidence": unshown("expert, typed, one-survey or fitted.", lambda one: one.evidence.kind),
    "n_surveys": unshown("How many surveys its fit rests on.", lambda one: one.evidence.n_surveys),
    "cannot_show": unshown(
        "Those of debt and time that its evidence cannot show.", lambda one: one.cannot_show
    ),
    "method": ResultColumn(
        "Method",
        Measure.TEXT,
        "How the time was got.",
        lambda one: str(one.extinction.method),
        names=METHOD_NAMES,
    ),
    "risk": ResultColumn(
        "Risk in {horizon:g} years", Measure.CHANCE, "The chance of extinction by then.", lambda one: one.risk
    ),
    "risk_low": detail(
        "Risk, low", Measure.CHANCE, f"The low {_NUMERICAL}", lambda one: one.risk_interval[0]
    ),
    "risk_high": detail(
        "Risk, high", Measure.CHANCE, f"The high {_NUMERICAL}", lambda one: one.risk_interval[1]
    ),
    "iucn": detail(
        "IUCN (indicative)",
        Measure.TEXT,
        "The Red List category that the risk meets under criterion E alone.",
        lambda one: iucn.category(one.extinction.curve.at, one.species.generation_time),
        names=_IUCN_NAMES,
    ),
    "c": detail(
        "Colonisation, c (per year)",
        Measure.NUMBER,
        "The rate in the published Levins calibration.",
        lambda one: one.found.levins and one.found.levins.c,
    ),
    "e": detail(
        "Local extinction, e (per year)",
        Measure.NUMBER,
        "The rate in the published Levins calibration.",
        lambda one: one.found.levins and one.found.levins.e,
    ),
    "tau_levins": detail(
        "Levins shortcut (years)",
        Measure.YEARS,
        "The time by the published calibration.",
        lambda one: _years(one.found.log_tau_levins),
    ),
    "tau_effective": detail(
        "Effective-size shortcut (years)",
        Measure.YEARS,
        "The time by a closer calibration.",
        lambda one: _years(one.found.log_tau_effective),
    ),
    "levins_factor": unshown("tau_levins over tau.", lambda one: one.levins_factor),
    "capacity_ratio": detail(
        "Capacity ratio",
        Measure.NUMBER,
        "Below 1, the habitat cannot sustain the species.",
        lambda one: one.found.debt and one.found.debt.capacity_ratio,
    ),
    "habitat_margin": detail(
        "Habitat to spare",
        Measure.MARGIN,
        "The share of today's habitat that could go before the capacity ratio falls to 1, or that must be "
        "added to reach 1.",
        lambda one: one.found.habitat_margin,
    ),
    "debt": detail(
        "Debt (share of all habitat)",
        Measure.SHARE,
        "The fall to come in weighted occupancy.",
        lambda one: one.found.debt and one.found.debt.debt,
    ),
    "debt_share": ResultColumn(
        "Debt",
        Measure.SHARE,
        "The part of today's occupancy that will go with no further harm. 100% means that the habitat "
        "cannot sustain the species.",
        lambda one: one.found.debt and one.found.debt.debt_share,
    ),
    "debt_patches": detail(
        "Debt (patches)",
        Measure.NUMBER,
        "The fall to come in the number of occupied patches.",
        lambda one: one.found.debt and one.found.debt.debt_patches,
    ),
    "credit": unshown(
        "The rise to come in weighted occupancy.", lambda one: one.found.debt and one.found.debt.credit
    ),
    "transient_time": detail(
        "Years to settle",
        Measure.YEARS,
        "Until occupancy nears equilibrium, luck aside.",
        lambda one: one.found.debt and one.found.debt.transient_time,
    ),
    "transient_estimate": unshown(
        "A rough formula's figure for transient_time.",
        lambda one: one.found.debt and one.found.debt.transient_estimate,
    ),
    "hidden_debt": unshown("Whether it looks safe, but is in debt.", lambda one: one.has_hidden_debt),
    "note": detail("Note", Measure.TEXT, "The note in the species table.", lambda one: one.species.note),
    "warnings": unshown("Those about this species.", lambda one: one.warnings),
}


def ranking_rows(study: Study, ranked: Sequence[Assessment]) -> list[dict[str, Any]]:
    species, horizon = {one.name: one for one in study.species}, study.settings.horizon
    debt_ranks = ordering.debt_ranks(ranked)
    places = zip(ranked, ordering.tiers(ranked), ordering.unsettled(ranked), strict=True)
    return [
        row_of(
            RANKING,
            _Ranked(
                species[one.species], one, horizon, rank, debt_ranks.get(one.species), tier, not unsettled
            ),
        )
        for rank, (one, tier, unsettled) in enumerate(places, 1)
    ]


def wide_range(row: Mapping[str, Any]) -> list[str]:
    """A warning that goes wherever the species does, since plans and comparisons show no range unasked."""
    low, high = row["risk_range_low"], row["risk_range_high"]
    if low is None or high - low < _WIDE:
        return []
    return [
        f"Its inputs allow any risk from {math.floor(100 * low)}% to {math.ceil(100 * high)}%. "
        "Other figures, their intervals and plans are for the best estimates, unless you ask for draws."
    ]


def _years(log_years: float | None) -> float | None:
    return None if log_years is None else years_from_log(log_years)
