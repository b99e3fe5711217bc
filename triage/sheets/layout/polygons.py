"""Patches from their shapes: a WKT column, or the features of a GIS layer."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np

from triage.schema.units import AREA_UNITS
from triage.sheets.files import shapes
from triage.sheets.files.gis import SET_ASIDE
from triage.sheets.files.grid import Unreadable
from triage.sheets.headers import match_header
from triage.sheets.layout.coordinates import question_region
from triage.sheets.layout.numbers import figures_in

if TYPE_CHECKING:
    from calibration.arrays import Floats
    from triage.sheets.layout.columns import SheetReader
    from triage.sheets.layout.rows import Rows

_SAME_AREA = 1.05  # map projections and rounding differ by less
_OTHER_UNIT = 50  # habitat may be a small part of its patch, but ha and km2 are 100 apart
_STATE_IT = "Name their coordinate system, as in --map crs=EPSG:27700."


def read_shapes(reader: SheetReader, rows: Rows) -> None:
    """Fill in the position and area where no column gives them. Shapes are kept for edge distances."""
    import shapely

    is_placed = any(rows.filled(axis).any() for axis in ("x", "lat"))
    if is_placed and rows.filled("area").any() and reader.context.settings.distance_between != "edges":
        return
    outlines = _repaired(rows, _in_degrees(reader, rows))
    rows.values["shape"] = outlines
    found = ~shapely.is_missing(outlines)
    if not is_placed:
        lon, rows["lat"][found] = shapely.get_coordinates(shapely.centroid(outlines[found])).T
        rows["lon"][found] = np.where(np.abs(lon) > 180, (lon + 180) % 360 - 180, lon)
        reader.reading.columns |= dict.fromkeys(("lat", "lon"), reader.reading.columns["geometry"])
    if shapes.is_polygon(outlines).any():
        _take_areas(
            reader, rows, np.where(shapes.is_polygon(outlines), shapes.square_metres(outlines), np.nan)
        )


def _in_degrees(reader: SheetReader, rows: Rows) -> shapes.Shapes:
    import shapely

    texts = rows["geometry"]
    heads = [shapes.WKT.match(text) for text in texts]
    plain = [text[head.start(2) :] if head else None for text, head in zip(texts, heads, strict=True)]
    outlines = shapely.force_2d(shapely.from_wkt(np.array(plain, dtype=object), on_invalid="fix"))
    for index in np.flatnonzero(shapely.is_missing(outlines) & (texts != "")).tolist():
        remedy = "Export it again as a GeoPackage: a spreadsheet cuts long text short."
        rows.reject(index, "geometry", f'The shape of "{rows["patch"][index]}" is not whole WKT.', remedy)
    outlines[shapely.is_empty(outlines)] = None
    stated = np.where(rows.filled("crs"), rows["crs"], reader.context.settings.crs)
    systems = np.array(
        [(head and head[1]) or crs for head, crs in zip(heads, stated, strict=True)], dtype=object
    )
    for system in dict.fromkeys(systems[~shapely.is_missing(outlines)]):
        mine = systems == system
        try:
            outlines[mine] = shapes.in_degrees(outlines[mine], system) if system else outlines[mine]
            if not shapes.could_be_degrees(outlines[mine]):
                fault = f"do not lie on the Earth in {system}" if system else "are not longitude and latitude"
                raise Unreadable(f"The coordinates {fault}.", _STATE_IT)
        except Unreadable as error:
            reader.refuse(error.message, error.remedy, "geometry")
            outlines[mine], rows.keep[mine] = None, False
        else:
            if not system:
                message = "The shapes state no coordinate system, and were read as longitude and latitude."
                reader.caution(message, "If so, add --map crs=EPSG:4326. If not, give their own code.")
            else:
                lon, lat = shapely.get_coordinates(outlines[mine]).T
                question_region(rows, int(np.argmax(mine)), "geometry", system, lon, lat)
    return shapes.unbroken(outlines)


def _repaired(rows: Rows, outlines: shapes.Shapes) -> shapes.Shapes:
    import shapely

    is_plain = np.isin(shapely.get_type_id(outlines), (-1, 0, 3, 6))  # none, a point, or polygons
    for index in np.flatnonzero(~is_plain).tolist():
        parts = shapely.get_parts(shapely.get_parts(outlines[index]))
        kind, polygons = outlines[index].geom_type, parts[shapes.is_polygon(parts)]
        if len(polygons):  # KML often has a pin beside the outline
            outlines[index] = shapely.multipolygons(polygons)
        elif len(parts) == 1 and parts[0].geom_type == "Point":
            outlines[index] = parts[0]
        else:
            outlines[index] = None
            message = f'"{rows["patch"][index]}": a {kind} cannot be a patch.'
            rows.reject(index, "geometry", message, "Use one point, or polygons, for each patch.")
    for index in np.flatnonzero(~shapely.is_valid(outlines) & ~shapely.is_missing(outlines)).tolist():
        reason = re.sub(r"\[.*", "", shapely.is_valid_reason(outlines[index])).casefold()  # less its position
        fault = f'The outline of "{rows["patch"][index]}" is invalid ({reason})'
        outlines[index] = shapely.make_valid(outlines[index], method="structure", keep_collapsed=False)
        if outlines[index].is_empty:
            outlines[index] = None
            rows.reject(index, "geometry", f"{fault}, and encloses nothing.", "Draw it again.")
        else:
            remedy = "Check it in your GIS."
            rows.warn(index, "geometry", f"{fault}. It was repaired, to all that its rings enclose.", remedy)
    return outlines


def _take_areas(reader: SheetReader, rows: Rows, square_metres: Floats) -> None:
    reading, unit = reader.reading, reader.context.settings.area_unit
    measured = square_metres / AREA_UNITS[unit]
    if rows.filled("area").any():
        ratio = _typical_ratio(rows["area"], measured)
        if ratio > 2 or ratio < 1 / _OTHER_UNIT:
            message = f"These areas are about {ratio:,.3g} times those of the polygons."
            remedy = 'Check their unit. For the polygons\' own areas, add --map "patches.area=".'
            reader.caution(message, remedy, "area")
        return
    rows["area"][:] = measured
    reading.columns["area"], reading.units["area"] = reading.columns["geometry"], unit
    reading.notes.append("Areas were worked out from the polygons.")
    for index, header in reader.unclaimed().items():
        key = header.removeprefix(SET_ASIDE)
        match = match_header(key, reader.table)
        if key == header or not match or match.column.name != "area" or reader.is_declined("area"):
            continue
        ratio = _typical_ratio(figures_in(reader.layout.column(index)), square_metres)
        if not any(1 / _SAME_AREA < ratio * size < _SAME_AREA for size in AREA_UNITS.values()):
            reader.caution(
                f'Areas were worked out from the polygons, and the property "{key}" was left alone.',
                f'To use it, add --map "patches.area={header} (UNIT)".',
            )


def _typical_ratio(first: Floats, second: Floats) -> float:
    both = (first > 0) & (second > 0)
    return float(np.median(first[both] / second[both])) if both.any() else np.nan
