"""Which effects a species' surveys could support, and its fit with hidden states."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from calibration.arrays import Flags, Floats
from calibration.fitting.hidden.parameters import MORE
from calibration.fitting.hidden.records import Covariates, Records
from calibration.fitting.hidden.selection import PATCHES, YEARS
from calibration.fitting.landscape import Landscape
from triage.fitting.inputs import FEWEST_SURVEYS_FOR_YEARS, MOST_UNSEEN_PATCHES, landscape_of, survey_count
from triage.populations.factors import factors_in
from triage.populations.networks import habitat_of
from triage.study import PatchFactors, Species
from triage.traits import traits_of

FEWEST_SURVEYS_FOR_PATCHES = 3
_FEWEST_SURVEYS_FOR_RUNS = 8
_FEWEST_PATCHES = 10
FEWEST_REPEATS = 5  # years in which a patch had several visits, and it was found


def is_hidden(species: Species) -> bool:
    """Whether it has, or asks for, anything that the survey-to-survey likelihood lacks."""
    values = species.parameters
    effects = ("year_autocorrelation", "patch_sd_c", "patch_sd_e", "far_dispersal")
    return bool(
        any(values.get(name) for name in effects)
        or values.get("detection", 1.0) < 1
        or set(species.to_fit) & set(MORE)
        or species.covariates
        or (species.habitat and not np.isnan(typed_factors(species)).all())
    )


def typed_factors(species: Species) -> Floats:
    """Their logarithms. Those of an earlier fit do not count, since they came from the same surveys."""
    factors = factors_in(species)
    return np.where(factors.is_fitted, np.nan, np.log(factors.values))


def without_fitted_factors(species: Species) -> PatchFactors | None:
    is_typed, own = ~np.isnan(typed_factors(species)), factors_in(species)
    values, low, high = (np.where(is_typed, part, np.nan) for part in (own.values, own.low, own.high))
    return PatchFactors(values, low, high, np.full(len(values), np.nan)) if is_typed.any() else None


def repeats(species: Species) -> tuple[int, int]:
    """The years in which a patch had several visits and it was found, and the visits that then missed it."""
    if species.surveys is None:
        return 0, 0
    visits, finds = species.surveys.counts
    telling = (visits > 1) & (finds > 0)
    return int(telling.sum()), int((visits - finds)[telling].sum())


def candidates(species: Species) -> list[str]:
    """The blank parameters that its surveys are enough to try."""
    count, values, habitat = survey_count(species), species.parameters, habitat_of(species)
    size, (repeated, missed) = int((habitat.area > 0).sum()), repeats(species)
    is_listed = values.get("n_patches", size) == size
    is_rich = count >= FEWEST_SURVEYS_FOR_PATCHES and size >= _FEWEST_PATCHES
    names = [
        *["detection"] * (repeated >= FEWEST_REPEATS and missed > 0),
        *["far_dispersal"] * (is_rich and not traits_of(species).is_levins),
        *PATCHES * (is_rich and is_listed and bool(np.isnan(typed_factors(species)).any())),
        *YEARS[:3] * (count >= FEWEST_SURVEYS_FOR_YEARS),
        *YEARS[3:] * (count >= _FEWEST_SURVEYS_FOR_RUNS),
    ]
    idle = set()
    for sd_c, sd_e, correlation, *runs in (PATCHES, YEARS):
        zeros = [values.get(name) == 0 for name in (sd_c, sd_e)]
        idle |= {correlation, *runs} if all(zeros) else {correlation} if any(zeros) else set()
    return [name for name in names if name not in (*values, *species.to_fit, *idle)]


def covariates_of(species: Species, kept: Flags) -> Covariates:
    columns = [habitat_of(species).columns[one.column][kept] for one in species.covariates]
    return Covariates(
        tuple(one.name for one in species.covariates),
        np.array(columns).reshape(-1, kept.sum()).T,
        np.array([one.acts_on == "e" for one in species.covariates], bool),
    )


def records_of(species: Species) -> tuple[Landscape, Records]:
    habitat, surveys = habitat_of(species), species.surveys
    assert surveys is not None
    landscape, kept = landscape_of(species)
    visits, finds = surveys.counts
    # A patch that is gone is empty for that reason, which says nothing of the rates.
    visits, finds = np.where((habitat.area == 0) & (finds == 0), 0, visits)[:, kept], finds[:, kept]
    mainland, years = habitat.mainland[kept], surveys.years
    held = (visits[:, ~mainland] > 0).any(axis=1)
    if survey_count(species) == 1:
        visits, finds, years = visits.sum(axis=0)[None], finds.sum(axis=0)[None], years[-1:]
    else:
        visits, finds, years = visits[held], finds[held], years[held]
    covariates, typed = covariates_of(species, kept), typed_factors(species)[kept]
    records = Records(years, visits, finds, mainland, covariates, typed, max(habitat.area.size - 1, 1))
    unlisted = int(np.clip(species.parameters.get("n_patches", 0) - kept.sum(), 0, MOST_UNSEEN_PATCHES))
    if not unlisted:
        return landscape, records
    return Landscape(np.ones(kept.sum() + unlisted)), replace(
        records,
        visits=np.pad(visits, ((0, 0), (0, unlisted))),
        finds=np.pad(finds, ((0, 0), (0, unlisted))),
        mainland=np.pad(mainland, (0, unlisted)),
        covariates=replace(covariates, values=np.pad(covariates.values, ((0, unlisted), (0, 0)))),
        typed_factors=np.pad(typed, ((0, unlisted), (0, 0))),
    )
