"""Reading a sheet of patches: their names, their positions, and rows that repeat them year by year."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from triage.phrasing import count_of
from triage.schema import TABLES
from triage.schema.places import POSITIONS
from triage.sheets.files import shapes
from triage.sheets.files.grid import Cell, text_of
from triage.sheets.headers import match_header
from triage.sheets.layout import coordinates
from triage.sheets.layout.cells import BadCell, year_of
from triage.sheets.layout.columns import SheetReader, candidates
from triage.sheets.layout.headerless import lacks_header
from triage.sheets.layout.polygons import read_shapes
from triage.sheets.layout.rows import Rows, numbered


def read_patches(reader: SheetReader, *, holds_surveys: bool) -> Rows:
    layout, options = reader.layout, reader.options
    if set(options) <= set(layout.by_contents) - {"geometry"} and lacks_header(layout.grid):
        reader.refuse(
            "The table seems to have no header row.", "Add one, such as: patch, area (ha), x (m), y (m)."
        )
        return Rows(reader.table, reader.findings)
    without: tuple[str, ...] = ()
    placed = {axis for axis in POSITIONS if axis in options and not layout.is_blank(options[axis][0][0])}
    if len(placed) == 4 and "landscape" not in options:  # with several landscapes, each has its choice
        without = ("lat", "lon") if options["lat"][0][1].rank != -1 else ("x", "y")
        reader.reading.notes.append(
            f"It has two kinds of position. {' and '.join(without)} were left alone: map them to use them."
        )
    if "geometry" in options and not layout.grid.is_layer:
        cells = layout.column(options["geometry"][0][0])
        if options["geometry"][0][1].rank != -1 and not any(shapes.WKT.match(text_of(c)) for c in cells):
            without += ("geometry",)
    if "x" in placed:
        coordinates.find_systems(reader)
        coordinates.find_zones(reader)
    else:
        without += ("zone",) if "geometry" in options else ("zone", "crs")
    angle_parts = {} if "lat" in without else coordinates.find_angle_parts(reader)
    rows = _named(reader, without)
    coordinates.add_angle_parts(reader, rows, angle_parts)
    if not reader.is_broken:
        coordinates.place_on_earth(reader, rows)
    if rows.filled("geometry").any() and not reader.is_broken:
        read_shapes(reader, rows)
    for name in ("geometry", "zone", "crs"):
        rows.values.pop(name, None)
    return _each_once(reader, rows) if holds_surveys else rows


def refuse_twin_lists(readers: list[SheetReader], parts: list[Rows]) -> None:
    """A layer beside a table of the same patches: sheets are joined end to end, not side by side."""
    for (first, one), (second, other) in combinations(zip(readers, parts, strict=True), 2):
        is_mixed = first.layout.grid.is_layer != second.layout.grid.is_layer
        is_one_landscape = not (one.filled("landscape").any() or other.filled("landscape").any())
        if is_mixed and is_one_landscape and set(one["patch"]) & set(other["patch"]) - {""}:
            table = second if first.layout.grid.is_layer else first
            second.refuse(
                f'"{first.reading.name}" lists these patches too.',
                f'Join the table to the layer in your GIS, or add --map "ignore={table.reading.name}".',
            )


def _named(reader: SheetReader, without: tuple[str, ...]) -> Rows:
    layout = reader.layout
    has_strangers = any(header and not match_header(header, reader.table) for header in layout.headers)
    if "patch" in reader.options or (has_strangers and not layout.grid.is_layer):
        return reader.read(without=without)
    rows = reader.read(without=(*without, "patch"))
    rows["patch"][:] = [str(number) for number in range(1, len(rows) + 1)]
    remedy = 'Add a patch column, or name yours: --map "patches.patch=HEADER".'
    reader.caution("The patches have no names, so they are numbered from 1.", remedy)
    return rows


def _each_once(reader: SheetReader, rows: Rows) -> Rows:
    """A sheet with a row for each survey repeats its patches. Each figure is the latest one given."""
    codes, _ = numbered(rows["landscape"] + "\n" + np.array(list(map(str.casefold, rows["patch"])), object))
    if codes.max() + 1 == len(rows):
        return rows
    order = np.lexsort((np.array(_years(reader)), codes))
    once = rows.taken(order[np.flatnonzero(np.diff(codes[order], append=-1))])
    once.keep[:] = np.bincount(codes, rows.keep) > 0
    import pandas as pd

    for name in [
        name for name in rows.values if name in reader.table and reader.table.column(name).is_numeric
    ]:
        figures = pd.Series(rows[name][order]).groupby(codes[order])
        once.values[name] = figures.last().to_numpy(copy=True)
        if (varying := np.flatnonzero(figures.nunique().to_numpy() > 1)).size:
            once.warn(
                varying[0],
                name,
                f'The {name} of "{once["patch"][varying[0]]}" differs between its rows '
                f"({count_of(varying.size, 'patch', 'patches')} in all). The latest was taken.",
                "To choose for yourself, give the patches a table of their own.",
            )
    reader.reading.notes.append(
        f"Its rows repeat {count_of(len(once), 'patch', 'patches')}, survey by survey."
    )
    return once


def _years(reader: SheetReader) -> list[float]:
    def year(cell: Cell) -> float:
        try:
            return float(np.nan_to_num(year_of(cell)))
        except BadCell:
            return 0.0

    options = candidates(reader.layout, TABLES["occupancy"], reader.context.mapping)
    cells = (
        reader.layout.column(options["year"][0][0]) if "year" in options else [""] * len(reader.layout.rows)
    )
    known = {cell: year(cell) for cell in set(cells)}
    return [known[cell] for cell in cells]
