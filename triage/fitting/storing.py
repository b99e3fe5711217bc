"""A fit's estimates, put in the species and in the study's tables, so that a saved study ranks the same."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.linalg import block_diag

from calibration.fitting.estimate import Estimates
from triage.fitting.effects import without_fitted_factors
from triage.fitting.inputs import landscape_of, own_name, survey_count
from triage.fitting.joint import spread_in_use
from triage.populations.factors import Z90, factors_in, within_limits
from triage.populations.networks import habitat_of
from triage.schema.species import FIELD_TERMS
from triage.study import PatchFactors, Species, Spread, Study

if TYPE_CHECKING:
    import pandas as pd


def with_estimates(species: Species, estimates: Estimates) -> Species:
    values = {own_name(species, name): found.estimate for name, found in estimates.parameters.items()}
    earlier = spread_in_use(species) or Spread((), np.zeros((0, 0)))
    species = replace(
        species,
        parameters={**species.parameters, **values},
        ranges={name: ends for name, ends in species.ranges.items() if name not in species.to_fit},
        to_fit=(),
        fitted_surveys=survey_count(species),
        spread=Spread((*earlier.names, *values), block_diag(earlier.covariance, estimates.covariance)),
    )
    return replace(species, habitat=replace(habitat_of(species), factors=_factors(species, estimates)))


def _factors(species: Species, estimates: Estimates) -> PatchFactors | None:
    """The typed ones, and the fitted in the other cells."""
    typed, found = without_fitted_factors(species), estimates.patches
    if found is None:
        return typed
    kept, size = landscape_of(species)[1], habitat_of(species).area.size
    factors = (typed or PatchFactors.exactly(np.full((size, 2), np.nan))).of(np.arange(size))
    mean, error, correlation = np.zeros((size, 2)), np.zeros((size, 2)), np.zeros(size)
    mean[kept], error[kept], correlation[kept] = found.mean, found.error, found.correlation
    # A row with a typed range is left alone, since a later fit could not tell that range from its own.
    is_open = np.isnan(factors.values) & (kept & np.isnan(factors.low).all(axis=1))[:, None]
    mean = np.where(is_open.all(axis=1, keepdims=True), within_limits(species, mean), mean)
    for part, score in ((factors.values, 0.0), (factors.low, -Z90), (factors.high, Z90)):
        part[is_open] = np.exp(mean + score * error)[is_open]
    factors.correlation[is_open.any(axis=1)] = (correlation.round(3) * is_open.all(axis=1))[
        is_open.any(axis=1)
    ]
    return factors


def tables_with(study: Study, fitted: Sequence[Species]) -> Mapping[str, Any]:
    from triage.sheets import with_species_cells

    changed = [
        pair for pair in zip(study.species, fitted, strict=True) if pair[0].to_fit and not pair[1].to_fit
    ]
    cells: dict[str, dict[str, float | None]] = {}
    tables = dict(study.tables)
    for before, after in changed:
        own = {one.name for one in before.covariates}
        names = [*before.to_fit, *(FIELD_TERMS[name] for name in before.to_fit if name in FIELD_TERMS)]
        blanked = [name + end for name in names if name not in own for end in ("", "_low", "_high")]
        new = {
            name: value for name, value in after.parameters.items() if name not in (*before.parameters, *own)
        }
        cells[after.name] = {**dict.fromkeys(blanked), **new, "fitted_surveys": after.fitted_surveys}
    if rows := [(one.name, each, one.parameters.get(each.name)) for one in fitted for each in one.covariates]:
        tables["covariates"] = _frame(
            {"species": name, "column": each.column, "acts_on": each.acts_on, "coefficient": value}
            for name, each, value in rows
        )
    if uneven := [
        after for before, after in changed if habitat_of(before).factors or habitat_of(after).factors
    ]:
        tables["habitat"] = _habitat_table(tables.get("habitat"), uneven)
    spreads = {after.name: after.spread for _, after in changed}
    return with_species_cells(replace(study, tables=tables), cells, spreads=spreads).tables


def _habitat_table(old: pd.DataFrame | None, species: Sequence[Species]) -> pd.DataFrame:
    """With a row for every patch of these species. One that had no rows must not be limited by them."""
    rows = {} if old is None else {(row["species"], row["patch"]): row for row in old.to_dict("records")}
    limited = {name for (name, _), row in rows.items() if row.get("limits") != 0}
    for one in species:
        factors = factors_in(one)
        columns = {
            f"factor_{rate}{end}": part[:, which]
            for which, rate in enumerate("ce")
            for end, part in (("", factors.values), ("_low", factors.low), ("_high", factors.high))
        } | {"factor_correlation": factors.correlation}
        for at, patch in enumerate(habitat_of(one).patches):
            is_typed = (
                ~np.isnan(factors.values[at]) & ~factors.is_fitted[at]
            )  # and so stays where it was typed
            typed = [name for name, flag in zip(("factor_c", "factor_e"), is_typed, strict=True) if flag]
            row = rows.setdefault((one.name, patch), {"species": one.name, "patch": patch})
            row.update(
                {
                    name: values[at]
                    for name, values in columns.items()
                    if name.removesuffix("_low").removesuffix("_high") not in typed
                }
            )
            row["limits"] = np.nan if one.name in limited else 0
    return _frame(rows.values())


def _frame(rows: Any) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(list(rows))
