"""What sets patches apart besides their areas and positions: their own factors, and covariates."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from triage.phrasing import count_of
from triage.sheets.layout.cells import FIT
from triage.sheets.layout.rows import Rows
from triage.study import Covariate, Habitat, PatchFactors, Species
from triage.traits import traits_of

if TYPE_CHECKING:
    from calibration.arrays import Ints

_NAMES = ("factor_c", "factor_e")
_LARGEST_EFFECT = 20.0  # in the logarithm of a rate
_LARGEST_LOG = 500.0
_WIDEST = 6.0  # the most that a fit would give to one standard deviation of a column


def factors_of(rows: Rows, indices: Ints, shared: PatchFactors | None = None) -> PatchFactors | None:
    """Those of these rows, and where they are blank, the `shared` ones of the same patches."""
    if not any(name.startswith("factor_") for name in rows.values):
        return shared
    values, low, high = (
        np.column_stack([rows[name + end][indices] for name in _NAMES]) for end in ("", "_low", "_high")
    )
    is_sound = (np.isnan(low) & np.isnan(high)) | ((low <= values) & (values <= high))
    for at, which in np.argwhere(~is_sound).tolist():
        remedy = "Give the low end, the factor and the high end in rising order, or clear the range."
        rows.error(indices[at], f"{_NAMES[which]}_low", f"This is no range of {_NAMES[which]}.", remedy)
    blank, correlation = np.isnan(values), rows["factor_correlation"][indices]
    if blank.all():
        return shared
    if shared:
        pairs = zip((values, low, high), (shared.values, shared.low, shared.high), strict=True)
        values, low, high = (np.where(blank, theirs, own) for own, theirs in pairs)
        correlation = np.where(blank.all(axis=1), shared.correlation, correlation)
    return PatchFactors(values, low, high, correlation)


def limits_species(rows: Rows, indices: Ints) -> bool:
    """Whether these rows of the habitat table are all the patches that their species has."""
    return "limits" not in rows.values or not (rows["limits"][indices] == 0).all()


def placed_factors(own: PatchFactors | None, positions: Ints, whole: Habitat) -> PatchFactors | None:
    """The habitat's, with those of some of its patches replaced."""
    if own is None:
        return whole.factors
    others = whole.factors or PatchFactors.exactly(np.full((whole.area.size, 2), np.nan))
    placed = others.of(np.arange(whole.area.size))
    for values, new in zip(vars(placed).values(), vars(own).values(), strict=True):
        values[positions] = new
    return placed


def with_own_factors(rows: Rows, indices: Ints, habitat: Habitat) -> Habitat:
    """For patches that no patches table lists."""
    places = {patch: at for at, patch in enumerate(habitat.patches)}
    positions = np.array([places.get(patch, -1) for patch in rows["patch"][indices]])
    rows.keep[indices[positions < 0]] = False
    own = factors_of(rows, indices[positions >= 0])
    return replace(habitat, factors=placed_factors(own, positions[positions >= 0], habitat))


def with_covariates(rows: Rows, indices: Ints, species: Species) -> Species:
    """Each coefficient joins the parameters, or those to be fitted."""
    for index in indices[rows.keep[indices]].tolist():
        one, coefficient = (
            Covariate(rows["column"][index], rows["acts_on"][index]),
            rows["coefficient"][index],
        )
        habitat, is_typed = species.habitat, not np.isnan(coefficient) and coefficient != FIT
        values = habitat.columns.get(one.column) if habitat else None
        if habitat is None or values is None or np.isnan(values).all():
            message = f'No patch of "{species.name}" has a value for "{one.column}".'
            rows.reject(index, "column", message, "Fill it in the patches table, or delete this row.")
        elif one in species.covariates:
            rows.error(index, "column", f'"{one.column}" already acts on {one.acts_on}.', "Delete one row.")
        elif not is_typed and np.nanmin(values) == np.nanmax(values):
            message = f'"{one.column}" is the same in every patch, so its effect cannot be fitted.'
            rows.reject(index, "column", message, "Delete this row, or type its coefficient.")
        elif is_typed and abs(coefficient) * (np.nanmax(values) - np.nanmin(values)) > _LARGEST_EFFECT:
            message = "This makes one patch's rate over 400 million times another's."
            rows.reject(
                index,
                "coefficient",
                message,
                f'Give the change in the logarithm for one unit of "{one.column}".',
            )
        elif (
            np.nanmax(np.abs(values)) * (abs(coefficient) if is_typed else _WIDEST / np.nanstd(values))
            > _LARGEST_LOG
        ):
            message = f'The values of "{one.column}" lie so far from 0 that the rate there cannot be stated.'
            rows.reject(index, "column", message, "Subtract a round figure near their mean from each.")
        else:
            if (blank := np.isnan(values)).any():
                message = f'"{one.column}" is blank for {count_of(blank.sum(), "patch", "patches")}.'
                rows.warn(index, "column", f"{message} The mean of the rest was used.")
                filled = {one.column: np.where(blank, np.nanmean(values), values)}
                habitat = replace(habitat, columns={**habitat.columns, **filled})
            species = replace(
                species,
                habitat=habitat,
                covariates=(*species.covariates, one),
                parameters={**species.parameters, **({one.name: float(coefficient)} if is_typed else {})},
                to_fit=(*species.to_fit, *[one.name] * (not is_typed)),
            )
    return species


def without_mainlands(rows: Rows, index: int, species: Species) -> Species:
    """For the levins model, which has none."""
    habitat = species.habitat
    if not traits_of(species).is_levins or habitat is None or not habitat.mainland.any():
        return species
    message = "The levins model has no mainland, so every patch can be lost."
    rows.warn(index, "model", message, "Choose a spatial model, if the mainland matters.")
    return replace(species, habitat=replace(habitat, mainland=np.zeros_like(habitat.mainland)))


def check_differences(rows: Rows, index: int, species: Species) -> None:
    """Say when the species' model has no use for what is typed."""
    habitat, values = species.habitat, species.parameters
    spreads = [name for name in ("patch_sd_c", "patch_sd_e") if values.get(name) or name in species.to_fit]
    differs = bool(habitat and (habitat.factors or species.covariates))
    if traits_of(species).is_yearly and differs:
        message = "The discrete model does not use the patches' factor_c and factor_e."
        rows.warn(index, "model", message, "Choose another model, if they matter.")
    is_listed = habitat is not None and values.get("n_patches") == (habitat.area > 0).sum()
    if traits_of(species).is_levins and (spreads or differs) and not is_listed:
        remedy = "List every patch in the patches or occupancy table, and clear n_patches."
        rows.reject(index, "n_patches", "Patches that differ from each other must all be listed.", remedy)
    if values.get("detection", 1) < 1 and species.surveys is None:
        rows.warn(index, "detection", "There is no survey, so detection has no effect.", "Clear the cell.")
    has_years = any(values.get(name) or name in species.to_fit for name in ("year_sd_c", "year_sd_e"))
    if values.get("year_autocorrelation") and not (has_years or species.to_fit):
        rows.warn(
            index, "year_autocorrelation", "It has no effect alone.", "Type year_sd_c or year_sd_e too."
        )
