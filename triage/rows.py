"""The fields of a ranking's rows, as programs and reports see them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from calibration.solvers.estimate import Method, years_from_log
from triage import iucn, ordering
from triage.assessment import Assessment
from triage.evidence import evidence_of
from triage.study import Species, Study

# "Looks safe, but is in debt": below the IUCN's lowest risk, and owing a good part of its occupancy.
LOOKS_SAFE_BELOW = 0.1
IN_DEBT_FROM = 0.25

_WIDE = 0.2  # of a range of risk
_LUCKY_BELOW = 0.2  # the median over the mean, which is 0.69 for a steady risk
_LUCKY = (
    "Its mean time rests on a few lucky runs that last very long, while most end far sooner. Its rank "
    "understates its urgency: go by the risk and the median time."
)
_UNSURE_RISK = (
    "Its simulated risk is under 0.1%, which is finer than the simulation can confirm. Plans use that "
    "estimate. Quote the upper limit that the ranking shows (risk_high)."
)
_DEBT_FIELDS = ("debt", "debt_share", "debt_patches", "credit", "transient_time", "transient_estimate")


def ranking_rows(study: Study, ranked: Sequence[Assessment]) -> list[dict[str, Any]]:
    species = {one.name: one for one in study.species}
    debt_ranks = ordering.debt_ranks(ranked)
    places = zip(ranked, ordering.tiers(ranked), ordering.unsettled(ranked), strict=True)
    return [
        {
            "species": one.species,
            "rank": rank,
            "debt_rank": debt_ranks.get(one.species),
            "tier": tier,
            "order_settled": not unsettled,
            **_figures(species[one.species], one, study.settings.horizon),
        }
        for rank, (one, tier, unsettled) in enumerate(places, 1)
    ]


def _figures(species: Species, one: Assessment, horizon: float) -> dict[str, Any]:
    extinction, levins, debt = one.extinction, one.levins, one.debt
    curve, log_tau = extinction.curve, extinction.log_tau
    risk, (risk_low, risk_high) = curve.at(horizon), curve.interval(horizon)
    log_levins = one.log_tau_levins
    comparable = log_levins is not None and math.isfinite(log_tau + log_levins + extinction.log_tau_high)
    whole = one.n_occupied is not None and float(one.n_occupied).is_integer()
    evidence, median = evidence_of(species), extinction.median
    unshown = evidence.cannot_show(extinction.tau, has_end=extinction.method is not Method.MAINLAND)
    is_lucky = median is not None and median < _LUCKY_BELOW * extinction.tau
    in_debt = debt is not None and debt.debt_share >= IN_DEBT_FROM and "debt" not in unshown
    return {
        "model": species.model,
        "group": species.group,
        "weight": species.weight,
        "n_patches": one.n_patches,
        "n_occupied": round(one.n_occupied or 0) if whole else one.n_occupied,
        "start": one.start,
        "tau": extinction.tau,
        "log10_tau": log_tau / math.log(10),
        "tau_low": years_from_log(extinction.log_tau_low),
        "tau_high": years_from_log(extinction.log_tau_high),
        "median_time": median,
        "lucky_mean": is_lucky,
        "evidence": evidence.kind,
        "n_surveys": evidence.n_surveys,
        "cannot_show": unshown,
        "method": str(extinction.method),
        "risk": risk,
        "risk_low": risk_low,
        "risk_high": risk_high,
        "iucn": iucn.category(curve.at, species.generation_time),
        "c": levins.c if levins else None,
        "e": levins.e if levins else None,
        "tau_levins": _years(log_levins),
        "tau_effective": _years(one.log_tau_effective),
        "levins_factor": _years(log_levins - log_tau) if comparable and log_levins is not None else None,
        "capacity_ratio": debt.capacity_ratio if debt else None,
        "habitat_margin": one.habitat_margin,
        **{name: getattr(debt, name) if debt else None for name in _DEBT_FIELDS},
        "hidden_debt": bool(in_debt and risk < LOOKS_SAFE_BELOW),
        "note": species.note,
        "warnings": [
            *one.warnings,
            *extinction.notes,
            *[_LUCKY] * is_lucky,
            *[_UNSURE_RISK] * (risk < 0.001 < risk_high),
        ],
    }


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
