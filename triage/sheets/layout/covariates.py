"""Columns of a sheet of patches that are the user's own, and that the covariates table names."""

from __future__ import annotations

import numpy as np

from triage.phrasing import listed
from triage.schema import Column, Kind
from triage.schema.places import POSITIONS
from triage.sheets.files.grid import text_of
from triage.sheets.headers import fold
from triage.sheets.layout.columns import SheetReader
from triage.sheets.layout.marks import are_marks
from triage.sheets.layout.rows import OWN, Rows


def read_covariates(covariates: Rows, readers: list[SheetReader], parts: list[Rows]) -> None:
    """Adds each column to the `parts`, and spells its name in `covariates` as they have it."""
    for typed, indices in covariates.grouped("column").items():
        names = [_read(reader, part, typed) for reader, part in zip(readers, parts, strict=True)]
        name = next(filter(None, names), None)
        for index in indices.tolist() if name is None or name in POSITIONS else ():
            others = [header for reader in readers for header in reader.unclaimed().values()]
            remedy = f"Use one of {listed(others, quoted=True)}." if others else "Add it there."
            covariates.reject(
                index, "column", f'The patches table has no column "{typed}" of its own.', remedy
            )
        covariates["column"][indices] = name or typed


def _read(reader: SheetReader, part: Rows, typed: str) -> str | None:
    import pandas as pd

    layout = reader.layout
    for name, header in reader.reading.columns.items():
        if fold(typed) in (fold(name), fold(header)):
            return name if reader.table.column(name).is_numeric and name in part.values else None
    index = next((at for at, header in enumerate(layout.headers) if fold(header) == fold(typed)), None)
    if index is None or reader.is_broken:
        return None
    cells, header = layout.column(index), layout.headers[index]
    has_words = any(text_of(cell).casefold() in ("yes", "no", "y", "n", "true", "false") for cell in cells)
    kind = Kind.FLAG if has_words and are_marks(cells) else Kind.NUMBER
    every = Rows(reader.table, reader.findings, reader.reading, layout.numbers)
    values = pd.Series(reader.cells(every, index, Column(header, "", kind))[0], layout.numbers)
    if len(part) < len(every) and "patch" in reader.chosen:
        keys = [layout.column(reader.chosen[key]) for key in ("landscape", "patch") if key in reader.chosen]
        values = values.groupby([np.array(list(map(text_of, key))) for key in keys]).transform("mean")
        reader.reading.notes.append(f'"{header}" was averaged over the rows of each patch.')
    part.values[OWN + typed] = values[part.numbers].to_numpy(copy=True)
    reader.reading.notes.append(f'"{header}" is a covariate.')
    return typed
