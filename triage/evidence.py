"""What a species' figures rest on."""

from __future__ import annotations

from triage.study import NOT_SURVEYED, Evidence, Species
from triage.traits import traits_of


def survey_count(species: Species) -> int:
    """Visits in which no patch was seen twice count as one survey."""
    if species.surveys is None or species.habitat is None:
        return 0
    habitat = species.habitat
    seen = (species.surveys.states != NOT_SURVEYED) & ~habitat.mainland
    if (seen.sum(axis=0)[habitat.area > 0] > 1).any():
        return int(seen[:, habitat.area > 0].any(axis=1).sum())
    return int(seen.any())


def surveys_fitted(species: Species) -> int:
    """Those behind its estimates. More may have been added since a fit was stored."""
    return (not species.to_fit and species.fitted_surveys) or survey_count(species)


def evidence_of(species: Species) -> Evidence:
    """A fit leaves its `spread` with the species, so a saved study says the same as a fresh fit."""
    if species.evidence:
        return species.evidence
    if traits_of(species).is_judged:
        return Evidence("expert")
    if species.spread is None or not species.spread.names:
        return Evidence("typed")
    count, habitat = surveys_fitted(species), species.habitat
    if count != 1 or habitat is None:
        return Evidence("fitted", count or None)
    # With area_before, the balance is assumed of the earlier habitat, so the debt of the loss does show.
    has_lost = habitat.area_before is not None and bool((habitat.area_before != habitat.area).any())
    return Evidence("one-survey", 1, assumes_no_debt=not has_lost or traits_of(species).is_levins)
