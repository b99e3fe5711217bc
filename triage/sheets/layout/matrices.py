"""Habitat, distances and rates that are kept as a matrix, turned into rows."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np

from triage.phrasing import count_of, listed
from triage.schema import Column, Quantity
from triage.schema.units import find_unit
from triage.sheets.headers import BRACKETS
from triage.sheets.layout.cells import BadCell, name_of
from triage.sheets.layout.columns import SheetReader
from triage.sheets.layout.names import Names
from triage.sheets.layout.outline import Layout
from triage.sheets.layout.rows import Rows


def read_habitat(reader: SheetReader, species: Names) -> Rows:
    """Long, or with a column of yes and no for each species."""
    wide = {i: name for i, header in enumerate(reader.layout.headers) if (name := species.find(header))}
    if "species" in reader.options or not wide:
        return reader.read()
    keys, parts = reader.read(without=("species", "area", "area_before", "suitable")), []
    suitable = reader.table.column("suitable")
    style = reader.style([cell for index in wide for cell in reader.layout.column(index)], suitable, None)
    for index, name in wide.items():
        part = keys.taken(np.arange(len(keys)))
        part.values["suitable"] = np.nan_to_num(reader.cells(part, index, suitable, style=style)[0])
        part["species"][:] = name
        reader.reading.columns[name] = reader.layout.headers[index]
        parts.append(part)
    return Rows.joined(reader.table, reader.findings, parts)


def matrix_shape(layout: Layout) -> tuple[int, dict[int, str]] | None:
    """The column of row names and the patch of each other column, if the two lists are mostly the same."""
    for key in range(min(3, len(layout.headers) - 1)):
        try:
            down = {name_of(cell) for cell in layout.column(key)}
        except BadCell:
            continue
        across = {i: name_of(text) for i, text in enumerate(layout.headers) if i > key and text}
        # R puts an X before a name that starts with a digit.
        across = {
            i: name[1:] if name not in down and name[0] == "X" and name[1:] in down else name
            for i, name in across.items()
        }
        if across and 2 * len(down & set(across.values())) >= max(len(down), len(across)):
            return key, across
    return None


def read_pairs(reader: SheetReader) -> Rows:
    """Distances or rates, as rows or as a matrix from row to column."""
    value = reader.table.columns[-1]
    shape = None if {"from", "to"} <= set(reader.options) else matrix_shape(reader.layout)
    if shape is None:
        return reader.read()
    (key, across), layout = shape, reader.layout
    keys = reader.read(without=("from", "to", value.name))
    keys.values["from"] = reader.cells(keys, key, reader.table.column("from"))[0]
    if repeated := [name for name, n in Counter(across.values()).items() if n > 1]:
        reader.refuse(
            f"More than one column is headed {listed(repeated, quoted=True)}.", "Give each patch one column."
        )
    texts = [
        layout.headers[key],
        layout.grid.sheet,
        layout.grid.file.rpartition(".")[0],
        *(text for _, text in layout.asides),
    ]
    hints = [word for text in texts for word in (*BRACKETS.findall(text), re.split(r"[\s_]", text)[-1])]
    unit = next(filter(None, (find_unit(hint, value.quantity) for hint in hints)), None)
    if unit and unit.name not in layout.headers[key]:  # so that it is not lost with the title, in an editor
        layout.headers[key] = f"{layout.headers[key]} ({unit.name})".strip()
    reader.note_decimals(list(across))
    optional = Column(value.name, "", quantity=value.quantity, at_least=0, unbounded=value.unbounded)
    style = reader.style([row[index] for row in layout.rows for index in across], optional, unit)
    parts = []
    for index, patch in across.items():
        part = keys.taken(np.arange(len(keys)))
        part.values[value.name], sizes = reader.cells(part, index, optional, style=style)
        reader.convert(part, value, sizes)
        part["to"][:] = patch
        parts.append(part.taken(part.filled(value.name)))
    if unit or value.quantity is Quantity.DISTANCE:
        reader.reading.units[value.name] = unit.name if unit else reader.context.settings.distance_unit
    reader.reading.notes.append(f"Read as a matrix of {count_of(len(across), 'column')}, from row to column.")
    return Rows.joined(reader.table, reader.findings, parts)
