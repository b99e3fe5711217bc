"""A study with some of its tables or cells changed, checked afresh."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from triage.errors import StudyError
from triage.sheets.checking import check
from triage.sheets.findings import condense
from triage.sheets.layout.settings import settings_table
from triage.study import Spread, Study

if TYPE_CHECKING:
    import pandas as pd


def tables_of(study: Study) -> dict[str, pd.DataFrame]:
    """Its tables, with any settings that were overridden since it was read."""
    tables = {
        **study.tables,
        "settings": settings_table(study.settings, has_budgets=bool(study.budgets)).frame(),
    }
    spans = {one.name: one.persistence_years for one in study.species if one.persistence_years}
    if "species" in tables and set(spans.values()) - {study.settings.horizon}:  # a blank would now mislead
        tables["species"] = tables["species"].assign(
            persistence_years=tables["species"]["species"].map(spans)
        )
    return tables


def with_tables(study: Study, tables: Mapping[str, pd.DataFrame | None]) -> Study:
    """None takes a table out. The study keeps its sources and the warnings of its first reading."""
    result = check(
        {name: frame for name, frame in (tables_of(study) | dict(tables)).items() if frame is not None}
    )
    if result.study is None:
        raise StudyError(result.errors)
    cautions = condense([problem for problem in result.problems if not problem.is_error])
    fresh = [str(p) for p in cautions if not any(p.message in warning for warning in study.warnings)]
    return replace(
        result.study,
        warnings=(*study.warnings, *fresh),
        sources=study.sources,
        skipped=study.skipped,
        reading_warnings=(*study.reading_warnings, *fresh),
    )


def with_caps(study: Study, caps: Sequence[float]) -> Study:
    """With other amounts for the same years. Years that are past stay as they were."""
    frame = study.tables["budgets"].sort_values("year", ignore_index=True)
    frame.loc[len(frame) - len(caps) :, "budget"] = list(caps)
    settings = replace(study.settings, budget=math.fsum(caps))
    return replace(study, settings=settings, budgets=tuple(caps), tables={**study.tables, "budgets": frame})


def with_species_cells(
    study: Study,
    cells: Mapping[str, Mapping[str, float | str | None]],
    *,
    spreads: Mapping[str, Spread | None] | None = None,
) -> Study:
    """Set cells of the species table (None blanks one), and replace species' rows of the covariance table."""
    changes = {study.find(name).name: own for name, own in cells.items()}
    records = [
        row | dict(changes.get(row["species"], {})) for row in tables_of(study)["species"].to_dict("records")
    ]
    import pandas as pd

    tables = {"species": pd.DataFrame(records)}
    if spreads:
        wanted = {each.name: each.spread for each in study.species}
        wanted |= {study.find(name).name: spread for name, spread in spreads.items()}
        tables["covariance"] = pd.DataFrame(
            [
                (name, spread.names[i], spread.names[j], spread.covariance[i, j])
                for name, spread in wanted.items()
                if spread
                for i, j in zip(*np.triu_indices(len(spread.names)), strict=True)
            ],
            columns=["species", "parameter", "with_parameter", "covariance"],
        )
    return with_tables(study, tables)
