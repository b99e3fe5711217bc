"""A species in the terms that fitting uses, and what is missing when its surveys are too little."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from calibration.arrays import Flags, Ints
from calibration.fitting.hidden.parameters import MORE
from calibration.fitting.landscape import NAMES, Landscape
from calibration.fitting.transitions import Transitions, between_surveys, snapshot
from triage.evidence import survey_count, surveys_fitted
from triage.phrasing import listed
from triage.populations.networks import habitat_of, model_parameters
from triage.schema.species import FIELD_TERMS, MODELS, PATCH_SPREAD, YEAR_EFFECTS
from triage.study import NOT_SURVEYED, Species
from triage.traits import traits_of

FEWEST_SURVEYS_FOR_YEARS = 4

MOST_UNSEEN_PATCHES = 2000  # of a levins species: beyond this, more make no difference
_TO_TYPE = {
    "alpha": "dispersal_distance (or alpha)",
    "e": "local_extinction (or e)",
}


def general_name(species: Species, name: str) -> str:
    """The parameter's name in the family of rates that is fitted."""
    renamed = traits_of(species).general_names or {term: own for own, term in FIELD_TERMS.items()}
    return renamed.get(name, name)


def own_name(species: Species, general: str) -> str:
    return {value: name for name, value in traits_of(species).general_names.items()}.get(general, general)


def general_values(species: Species) -> dict[str, float]:
    values = {general_name(species, name): value for name, value in model_parameters(species).items()}
    values.update(traits_of(species).fixed_exponents)
    return {name: value for name, value in values.items() if name in fittable_names(species)}


def fittable_names(species: Species) -> tuple[str, ...]:
    """Their general names."""
    return (*NAMES, *MORE, *(one.name for one in species.covariates))


def landscape_of(species: Species) -> tuple[Landscape, Flags]:
    """The patches that the surveys speak of, and which of the habitat's they are.

    One survey is taken to be an equilibrium, so it speaks of the landscape before habitat was lost.
    """
    if traits_of(species).is_levins:
        kept = np.ones(1, bool) if species.habitat is None else species.habitat.area > 0
        return Landscape(np.ones(kept.sum())), kept
    habitat = habitat_of(species)
    before = habitat.area_before
    area = before if before is not None and surveys_fitted(species) == 1 else habitat.area
    kept = area > 0
    geometry = habitat.geometry and habitat.geometry.restricted_to(np.flatnonzero(kept))
    return Landscape(area[kept], geometry, root_distance=traits_of(species).has_root_distance), kept


def question(species: Species, corrected: bool) -> tuple[Landscape, Transitions]:
    habitat, surveys = habitat_of(species), species.surveys
    assert surveys is not None
    landscape, kept = landscape_of(species)
    # A patch that is gone is empty for that reason, which says nothing of the rates.
    states: Ints = np.where((habitat.area == 0) & (surveys.states == 0), NOT_SURVEYED, surveys.states)
    states, mainland = states[:, kept], habitat.mainland[kept]
    if traits_of(species).is_levins and corrected:
        listed = landscape.n_patches
        unseen = int(np.clip(species.parameters.get("n_patches", 0) - listed, 0, MOST_UNSEEN_PATCHES))
        landscape, mainland = Landscape(np.ones(listed + unseen)), np.pad(mainland, (0, unseen))
        states = np.pad(states, ((0, 0), (0, unseen)), constant_values=NOT_SURVEYED)
    if survey_count(species) == 1:
        return landscape, snapshot(states.max(axis=0), mainland)
    held = (states[:, ~mainland] != NOT_SURVEYED).any(axis=1)
    return landscape, between_surveys(surveys.years[held], states[held], mainland, bridge_gaps=corrected)


def with_year_effects(species: Species) -> Species:
    """The species with every year effect that is not typed marked for fitting, where its surveys allow."""
    if not MODELS[species.model].fittable or survey_count(species) < FEWEST_SURVEYS_FOR_YEARS:
        return species
    blank = [name for name in YEAR_EFFECTS if name not in (*species.parameters, *species.to_fit)]
    if any(species.parameters.get(name) == 0 for name in YEAR_EFFECTS[:2]):
        blank = [name for name in blank if name != "year_correlation"]
    return replace(species, to_fit=(*species.to_fit, *blank))


def shortfall(species: Species, corrected: bool) -> tuple[str, str] | None:
    """Why the species cannot be fitted, and the remedy."""
    wanted, count = listed(species.to_fit), survey_count(species)
    free = [general_name(species, name) for name in species.to_fit]
    if not MODELS[species.model].fittable:
        return f"the {species.model} model cannot be fitted.", f"Type {wanted}."
    if count == 0:
        return (
            f"there is no survey from which to estimate {wanted}.",
            f"Type {wanted}, or add two or more surveys of the same patches to the occupancy table.",
        )
    if not traits_of(species).is_levins and habitat_of(species).geometry is None:
        return "its patches have no positions.", "Add x and y, lat and lon, or distances."
    landscape, data = question(species, corrected)
    if landscape.n_patches < 2:
        return "one patch shows nothing of colonisation.", f"Type {wanted}."
    if "detection" in free and (species.surveys is None or species.surveys.visits is None):
        return (
            "detection can be fitted only from repeat visits.",
            "Type it, or add visits to the occupancy table.",
        )
    if count == 1:
        return _snapshot_shortfall(species, free, data)
    years = [name for name in free if name.startswith("year_")]
    if years and count < FEWEST_SURVEYS_FOR_YEARS:
        return (
            f"fitting {listed(years)} needs {FEWEST_SURVEYS_FOR_YEARS} surveys or more, not {count}.",
            f"Type {listed(years)}, or leave good and bad years out.",
        )
    flat = [name for name in YEAR_EFFECTS[:2] if name not in free and not species.parameters.get(name)]
    if "year_correlation" in free and flat:
        return (
            f"year_correlation means nothing without {listed(flat)}.",
            f'Write "fit" in {listed(flat)} too.',
        )
    for name, spreads, needs in (
        ("patch_correlation", PATCH_SPREAD[:2], all),
        ("year_autocorrelation", YEAR_EFFECTS[:2], any),
    ):
        if name in free and not needs(one in free or species.parameters.get(one) for one in spreads):
            return f"{name} means nothing without {listed(spreads)}.", 'Write "fit" in them too.'
    if data.patch.size == 0:
        return (
            "no patch was seen in two surveys running.",
            "Use the corrected likelihood, which bridges gaps.",
        )
    if not data.sources.any():
        return "no patch was occupied before the last survey.", f"Type {wanted}, or add a later survey."
    if not data.changed.any() and {"c", "e"} <= set(free):
        return (
            f"no patch changed between its {count} surveys, so they show no rate.",
            f"Type {_to_type(species, 'e')}, or add a later survey.",
        )
    return None


def _snapshot_shortfall(species: Species, free: list[str], data: Transitions) -> tuple[str, str] | None:
    free = [name for name in free if name != "detection"]
    needed = [name for name in free if name != "c"] if "c" in free else [name for name in free if name != "e"]
    if needed:
        ratio = f"{own_name(species, 'e')} / {own_name(species, 'c')}"
        return (
            f"one survey gives only {ratio}, and not {listed(own_name(species, name) for name in needed)}.",
            f"Type {listed(_to_type(species, name) for name in needed)}, "
            "or add a second survey of the same patches, with its year.",
        )
    if data.changed.all() or not data.changed.any():
        return (
            f"its one survey found {'every' if data.changed.any() else 'no'} patch occupied, "
            f"which sets no value for {species.to_fit[0]}.",
            f"List both occupied and empty patches in the occupancy table, or type {species.to_fit[0]}.",
        )
    return None


def _to_type(species: Species, general: str) -> str:
    own = own_name(species, general)
    return _TO_TYPE.get(general, own) if traits_of(species).has_exponents else own
