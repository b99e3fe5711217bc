"""What sets patches apart besides their areas and positions: their own factors, and covariates."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from triage.sheets.findings import count_of
from triage.sheets.layout.cells import FIT
from triage.sheets.layout.rows import Rows
from triage.study import Covariate, Habitat, PatchFactors, Species

if TYPE_CHECKING:
    from calibration.arrays import Ints

_NAMES = ("factor_c", "factor_e")
_LARGEST_EFFECT = 20.0  # in the logarithm of a rate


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


def with_own_factors(rows: Rows, indices: Ints, habitat: Habitat) -> Habitat:
    """For patches that no patches table lists. The rows name the same ones."""
    row_of = dict(zip(rows["patch"][indices], indices.tolist(), strict=True))
    return replace(habitat, factors=factors_of(rows, np.array([row_of[patch] for patch in habitat.patches])))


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


def check_differences(rows: Rows, index: int, species: Species) -> None:
    """Say when the species' model has no use for what is typed."""
    habitat, values = species.habitat, species.parameters
    spreads = [name for name in ("patch_sd_c", "patch_sd_e") if values.get(name) or name in species.to_fit]
    differs = bool(habitat and (habitat.factors or species.covariates))
    if species.model == "discrete" and differs:
        message = "The discrete model does not use the patches' factor_c and factor_e."
        rows.warn(index, "model", message, "Choose another model, if they matter.")
    is_listed = habitat is not None and values.get("n_patches") == (habitat.area > 0).sum()
    if species.model == "levins" and (spreads or differs) and not is_listed:
        remedy = "List every patch in the patches or occupancy table, and clear n_patches."
        rows.reject(index, "n_patches", "Patches that differ from each other must all be listed.", remedy)
    if values.get("detection", 1) < 1 and species.surveys is None:
        rows.warn(index, "detection", "There is no survey, so detection has no effect.", "Clear the cell.")
    has_years = any(values.get(name) or name in species.to_fit for name in ("year_sd_c", "year_sd_e"))
    if values.get("year_autocorrelation") and not (has_years or species.to_fit):
        rows.warn(
            index, "year_autocorrelation", "It has no effect alone.", "Type year_sd_c or year_sd_e too."
        )
