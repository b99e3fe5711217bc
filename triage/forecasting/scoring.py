"""A forecast from the earlier surveys, scored on the later beside two rules that need no model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from calibration.arrays import Flags, Floats, Ints
from triage.errors import TriageError
from triage.fitting import inputs
from triage.fitting.effects import without_fitted_factors
from triage.fitting.estimation import estimate
from triage.fitting.storing import with_estimates
from triage.forecasting.ahead import band, whole
from triage.forecasting.futures import futures, regions_of
from triage.populations.networks import habitat_of
from triage.schema.species import FIELD_EFFECTS
from triage.study import Settings, Species, Surveys

YEARS_SCORED = 9
RULES = ("model", "own_record", "constant")
CUT_OFFS = (0.5, 0.65, 0.8)  # shares of the surveys
_FADING = 0.8  # the weight of a record, for each year of its age
_FULL_SURVEY = 0.8  # of a region's median number of patches surveyed


def cut_offs(surveys: Surveys) -> list[float]:
    count = surveys.years.size
    kept = np.clip(np.rint(np.array(CUT_OFFS) * count), min(3, count - 1), count - 1).astype(int)
    return surveys.years[np.unique(kept) - 1].tolist()


def scored(species: Species, settings: Settings, cut_off: float) -> dict[str, Any]:
    """A pure function, for `Runner.map`. Of the later surveys, the forecast knows only the visits."""
    surveys, habitat = species.surveys, habitat_of(species)
    assert surveys is not None
    earlier = _as_known_then(species, surveys.until(cut_off))
    if earlier.to_fit and (why := inputs.shortfall(earlier, True)):
        raise TriageError(f"It cannot be fitted to the surveys up to {cut_off:g}: {why[0]}")
    was_fitted = bool(earlier.to_fit)
    if was_fitted:
        earlier = with_estimates(earlier, estimate(earlier, "auto", settings.seed))
    past = surveys.years <= cut_off
    last = surveys.years[past][-1]
    later = ~past & (surveys.years <= max(last + YEARS_SCORED, surveys.years[~past][0]))
    visits, finds = (part * (habitat.area > 0) for part in surveys.counts)
    names, regions = regions_of(habitat)
    surveyed, found = (_by_region(part > 0, regions, len(names)) for part in (visits, finds))
    is_full = (surveyed > 0) & (surveyed >= _FULL_SURVEY * np.median(surveyed, axis=0))
    ahead = futures(earlier, settings, surveys.years[later] - last, visits[later], is_full[later])

    is_scored, truth = (visits[later] > 0) & ~habitat.mainland, finds[later] > 0
    seen, held = (part[past][:, ~habitat.mainland] > 0 for part in (visits, finds))
    constant, weights = (held.sum() + 0.5) / (seen.sum() + 1), _FADING ** (last - surveys.years[past])
    chances = {
        "model": (ahead.chance_seen * ahead.runs + 0.5) / (ahead.runs + 1),
        "own_record": (weights @ (finds[past] > 0) + constant) / (weights @ (visits[past] > 0) + 1),
        "constant": np.array(constant),
    }
    low, high = band(ahead.seen)
    counts, is_lost = truth.sum(axis=1), ((found[later] == 0) & is_full[later]).any(axis=0)
    is_judged = (found[past][-1] > 0) & is_full[later].any(axis=0)
    return {
        "from": whole(last),
        "to": whole(surveys.years[later][-1]),
        "surveys_fitted": int(past.sum()) * was_fitted,
        "records": int(is_scored.sum()),
        **{f"log_loss_{rule}": _log_loss(chances[rule], truth, is_scored) for rule in RULES},
        "years_scored": int(later.sum()),
        "years_in_band": int(((low <= counts) & (counts <= high)).sum()),
        "years": [
            {
                "year": whole(year),
                "found": int(count),
                "seen": float(mean),
                "seen_low": int(below),
                "seen_high": int(above),
            }
            for year, count, mean, below, above in zip(
                surveys.years[later], counts, ahead.seen.mean(axis=1), low, high, strict=True
            )
        ],
        "regions": [
            {"region": names[at], "risk_seen": float(ahead.unseen[-1, at]), "lost": bool(is_lost[at])}
            for at in np.flatnonzero(is_judged)
        ],
    }


def _as_known_then(species: Species, surveys: Surveys) -> Species:
    """What a saved fit took from the later surveys is to be fitted again."""
    fitted = set(species.spread.names if species.spread else ()) - set(species.ranges)
    values = {name: value for name, value in species.parameters.items() if name not in fitted}
    if "n_occupied" in values:
        last = surveys.states[-1]
        is_listed = values["n_patches"] == (habitat_of(species).area > 0).sum()
        values["n_occupied"] = float((last == 1).sum()) * (
            1.0 if is_listed else values["n_patches"] / (last >= 0).sum()
        )
    to_fit = [*species.to_fit, *sorted(fitted)]
    needed = [name for name in to_fit if name not in FIELD_EFFECTS]  # the rest are fitted if they can be
    habitat = replace(habitat_of(species), factors=without_fitted_factors(species))
    return replace(
        species,
        parameters=values,
        to_fit=tuple(needed or to_fit),
        spread=None,
        fitted_surveys=None,
        surveys=surveys,
        habitat=habitat,
    )


def _by_region(flags: Flags, regions: Ints, count: int) -> Ints:
    return np.array([np.bincount(regions, row, count + 1)[:count] for row in flags]).astype(int)


def _log_loss(chance: Floats, truth: Flags, is_scored: Flags) -> float:
    return float(-np.log(np.where(truth, chance, 1 - chance)[is_scored]).mean())


def pooled(tests: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Over all the cut-offs."""
    totals = {key: sum(test[key] for test in tests) for key in ("records", "years_scored", "years_in_band")}
    losses = {
        key: sum(test[key] * test["records"] for test in tests) / totals["records"]
        for key in (f"log_loss_{rule}" for rule in RULES)
    }
    risks, lost = (
        np.array([(one["risk_seen"], one["lost"]) for test in tests for one in test["regions"]])
        .reshape(-1, 2)
        .T
    )
    regional = {
        "regions_scored": risks.size,
        "regions_lost": int(lost.sum()),
        "regions_expected_lost": float(risks.sum()),
        "brier_model": float(np.mean((risks - lost) ** 2)) if risks.size else None,
        "brier_constant": float(lost.var()) if risks.size else None,
    }
    return totals | losses | {"cover": totals["years_in_band"] / totals["years_scored"]} | regional
