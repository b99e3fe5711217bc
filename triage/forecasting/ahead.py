"""A species' forecast, as programs and reports see it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from calibration.arrays import Floats, Ints
from triage.forecasting.futures import futures, regions_of
from triage.populations import population
from triage.populations.networks import year_effects_of
from triage.study import Settings, Species

_CERTAIN = (
    "Its parameters are typed with no range, so the bands hold only chance, and are too narrow if the "
    "parameters are in doubt."
)
_STEADY = "It has no good and bad years, so the bands are too narrow if years really differ."


def usual_visits(species: Species) -> int:
    """The median number, in the years that a patch was surveyed at all."""
    visits = species.surveys.counts[0] if species.surveys else np.ones(1, int)
    return int(np.quantile(visits[visits > 0], 0.5, method="lower"))


def band(counts: Ints) -> Floats:
    """The 5th and 95th centiles over the runs."""
    return np.quantile(counts, [0.05, 0.95], axis=-1, method="inverted_cdf")


def forecast_of(species: Species, settings: Settings, years: int, visits: int | None) -> dict[str, Any]:
    """A pure function, for `Runner.map`."""
    model, surveys, (regions, _) = population(species, settings), species.surveys, regions_of(species.habitat)
    visits, times = visits or usual_visits(species), np.arange(1.0, years + 1)
    size = max(model.n_patches or 0, species.habitat.area.size if species.habitat else 0)
    ahead = futures(
        species, settings, times, np.full((years, size), visits), np.ones((years, len(regions)), bool)
    )
    last = float(surveys.years[-1]) if surveys else math.nan
    columns = {
        "year": [whole(year) for year in np.nan_to_num(last) + times],
        "risk": (ahead.occupied == 0).mean(axis=1),
    }
    for name, counts in (("occupied", ahead.occupied), ("seen", ahead.seen)):
        columns |= dict(
            zip((name, f"{name}_low", f"{name}_high"), (counts.mean(axis=1), *band(counts)), strict=True)
        )
    return {
        "species": species.name,
        "last_survey": None if math.isnan(last) else whole(last),
        "start": model.start,
        "n_patches": model.n_patches,
        "visits": visits,
        "detection": species.parameters.get("detection", 1.0),
        "runs": ahead.runs,
        "draws": ahead.draws,
        "surveys": past_surveys(species),
        "years": [
            dict(zip(columns, row, strict=True)) for row in zip(*map(_listed, columns.values()), strict=True)
        ],
        "patches": [
            {"patch": patch, "chance": chance, "chance_seen": seen}
            for patch, chance, seen in zip(
                species.habitat.patches if species.habitat else (),
                *(part.T.round(5).tolist() for part in (ahead.chance, ahead.chance_seen)),
                strict=True,
            )
        ],
        "regions": [
            {"region": region, "risk": risk, "risk_seen": seen}
            for region, risk, seen in zip(
                regions, ahead.emptied.T.tolist(), ahead.unseen.T.tolist(), strict=True
            )
        ],
        "warnings": [
            *model.warnings,
            *[_CERTAIN] * (ahead.draws == 1),
            *[_STEADY] * (not year_effects_of(species)),
        ],
    }


def past_surveys(species: Species) -> list[dict[str, Any]]:
    """A survey with no year is year 0."""
    if species.surveys is None:
        return []
    visits, finds = (np.count_nonzero(part, axis=1).tolist() for part in species.surveys.counts)
    return [
        {"year": whole(year), "surveyed": surveyed, "seen": seen}
        for year, surveyed, seen in zip(np.nan_to_num(species.surveys.years), visits, finds, strict=True)
    ]


def whole(year: float) -> float:
    return int(year) if float(year).is_integer() else float(year)


def _listed(values: Any) -> list[Any]:
    return values if isinstance(values, list) else values.tolist()
