"""Patches as GeoJSON points or polygons: one row for each feature."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

import numpy as np

from triage.schema import TABLES
from triage.schema.places import POSITIONS
from triage.sheets.files import limits
from triage.sheets.files.grid import Cell, Grid, Unreadable
from triage.sheets.files.text import decode
from triage.sheets.headers import match_header

if TYPE_CHECKING:
    from pyproj import Transformer

    from calibration.arrays import Floats

POLYGON_AREA = "polygon area (m2)"
_EXPORT = "Export the layer as GeoJSON in WGS 84 (EPSG:4326)."


def read_geojson(name: str, data: bytes) -> Grid:
    try:
        document = json.loads(decode(data)[0])
        features = [document] if document["type"] == "Feature" else document["features"]
        limits.check_extent(len(features), 1)
        to_degrees = _transformer(document)
        records = [_record(feature, number, to_degrees) for number, feature in enumerate(features, 1)]
    except Unreadable:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise Unreadable("This is not a GeoJSON collection of features.", _EXPORT) from error
    found = list(dict.fromkeys(key for record in records for key in record))
    matches = {key: match for key in found if (match := match_header(key, TABLES["patches"]))}
    taken_for = {key: match.column.name for key, match in matches.items()}
    headers = {key: key for key in found}
    for key, column in taken_for.items():
        # The geometry says where a patch is. A property of that name stays within reach of a mapping.
        if column in POSITIONS and key not in ("lat", "lon"):
            headers[key] = f"property {key}"
    warnings = []
    for key in [key for key, column in taken_for.items() if column == "area" and key != POLYGON_AREA]:
        if POLYGON_AREA in found and not matches[key].unit:
            headers[key] = f"property {key}"
            warnings.append(
                f'Areas were worked out from the polygons, and the property "{key}" was left alone. '
                f'To use it, add --map "patches.area=property {key} (UNIT)".'
            )
    rows: list[list[Cell]] = [[record.get(key, "") for key in found] for record in records]
    titles: list[Cell] = [*headers.values()]
    if "patch" not in taken_for.values():
        titles.append("id")
        if not all("id" in feature for feature in features):
            warnings.append(
                "The features have no id, so they are numbered from 1 unless patches.patch is mapped."
            )
        for number, (row, feature) in enumerate(zip(rows, features, strict=True), 1):
            row.append(_cell(feature.get("id", number)))
    grid = Grid.of(name, "", enumerate([titles, *rows]))
    grid.has_header, grid.warnings = True, warnings
    return grid


def _cell(value: object) -> Cell:
    return "" if value is None else value if isinstance(value, str | int | float) else json.dumps(value)


def _transformer(document: dict[str, Any]) -> Transformer | None:
    """GIS programs still write the `crs` member that the standard has dropped."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    if not document.get("crs"):
        return None
    system = document["crs"]["properties"]["name"]
    try:
        return Transformer.from_crs(system, "OGC:CRS84", always_xy=True)
    except ProjError as error:
        raise Unreadable(f'The coordinate system "{system}" is not known.', _EXPORT) from error


def _record(feature: dict[str, Any], number: int, to_degrees: Transformer | None) -> dict[str, Cell]:
    def degrees(positions: list[list[float]]) -> Floats:
        points = np.array([position[:2] for position in positions], dtype=float)
        if to_degrees:
            points = np.column_stack(to_degrees.transform(*points.T.tolist()))
        if not (np.abs(points) <= (360, 90)).all():
            raise Unreadable("The coordinates are not longitude and latitude.", _EXPORT, number)
        return points

    record = {key: _cell(value) for key, value in (feature.get("properties") or {}).items()}
    record |= {"lon": "", "lat": ""}
    geometry = feature.get("geometry") or {}
    kind, parts = geometry.get("type"), geometry.get("coordinates") or []
    if kind in (None, "Point", "MultiPoint", "Polygon", "MultiPolygon") and not parts:
        return record
    if kind == "Point" or (kind == "MultiPoint" and len(parts) == 1):
        record["lon"], record["lat"] = degrees([parts] if kind == "Point" else parts)[0].tolist()
    elif kind in ("Polygon", "MultiPolygon"):
        polygons = [[degrees(ring) for ring in rings] for rings in ([parts] if kind == "Polygon" else parts)]
        record[POLYGON_AREA], record["lon"], record["lat"] = _area_and_centre(polygons)
    else:
        raise Unreadable(
            f"A {kind} cannot be a patch.", "Use one point, or polygons, for each patch.", number
        )
    return record


def _area_and_centre(polygons: list[list[Floats]]) -> tuple[float, float, float]:
    """Area on the ellipsoid, less holes, whichever way the rings wind."""
    from pyproj import Geod

    earth, origin = Geod(ellps="WGS84"), polygons[0][0][0]
    area, moment = 0.0, np.zeros(2)
    for rings in polygons:
        for index, ring in enumerate(rings):
            size = abs(earth.polygon_area_perimeter(*ring.T)[0]) * (-1 if index else 1)
            here = (ring - origin + 180) % 360 - 180  # unbroken across the date line
            after = np.roll(here, -1, axis=0)
            cross = here[:, 0] * after[:, 1] - after[:, 0] * here[:, 1]
            if cross.sum():
                area += size
                moment += size * (cross @ (here + after)) / (3 * cross.sum())
    lon, lat = origin + (moment / area if area > 0 else 0)
    return float(area), float((lon + 180) % 360 - 180), float(lat)
