"""Putting an editor's changes into the user's own sheet, leaving every other cell exactly as it was read."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from triage.sheets.files.grid import text_of


def column_key(position: int) -> str:
    """Headers may repeat or be blank, so the editor knows columns by position."""
    return f"column {position}"


def as_text(sheet: pd.DataFrame) -> pd.DataFrame:
    cells = [["" if pd.isna(cell) else text_of(cell) for cell in row] for row in sheet.to_numpy(object)]
    return pd.DataFrame(cells, columns=[column_key(at) for at in range(sheet.shape[1])], dtype="string")


def edited(sheet: pd.DataFrame, shown: Sequence[int], changes: Mapping[str, Any]) -> pd.DataFrame:
    """`changes` is the editor's state, and `shown` the place in the sheet of each of its rows."""
    positions = {column_key(at): at for at in range(sheet.shape[1])}
    cells = sheet.to_numpy(object).tolist()
    numbers = list(sheet.index)

    def fill(row: list[Any], typed: Mapping[str, Any]) -> None:
        for key in typed.keys() & positions.keys():
            row[positions[key]] = "" if typed[key] is None else typed[key]

    for at, typed in changes["edited_rows"].items():
        fill(cells[shown[int(at)]], typed)
    for typed in changes["added_rows"]:
        cells.append([""] * sheet.shape[1])
        numbers.append(max(numbers, default=1) + 1)
        fill(cells[-1], typed)
    for at in sorted((shown[at] for at in changes["deleted_rows"]), reverse=True):
        del cells[at], numbers[at]
    result = pd.DataFrame(cells, pd.Index(numbers, name="row"), sheet.columns, dtype=object)
    result.attrs = sheet.attrs
    return result
