"""GIS layers as grids: a row for each feature, with its shape as WKT in the last column."""

from __future__ import annotations

import io
import json
import warnings
import zipfile
from collections.abc import Mapping, Sequence
from typing import Any
from xml.etree import ElementTree

import numpy as np

from triage.schema import TABLES
from triage.schema.places import POSITIONS
from triage.sheets.files import limits, shapes
from triage.sheets.files.grid import Cell, Grid, Unreadable
from triage.sheets.files.text import decode
from triage.sheets.headers import match_header

SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
SET_ASIDE = "property "  # before the name of an attribute that the shape overrules
_EXPORT = "Export the layer again from your GIS, as a GeoPackage."
_KML_DISPLAY = {"altitudemode", "tessellate", "extrude", "visibility", "draworder", "icon", "id"}


def read_geojson(name: str, data: bytes) -> Grid:
    import shapely

    try:
        document = json.loads(decode(data)[0])
        features = [document] if document["type"] == "Feature" else document["features"]
        limits.check_extent(len(features), 1)
        records = [feature.get("properties") or {} for feature in features]
        keys = dict.fromkeys(key for record in records for key in record)
        columns = {key: [record.get(key) for record in records] for key in keys}
        outlines = np.array([_geojson_shape(feature.get("geometry")) for feature in features], dtype=object)
        # GIS programs still write the `crs` member that the standard has dropped.
        system = document["crs"]["properties"]["name"] if document.get("crs") else None
        ids = [feature.get("id") for feature in features]
    except Unreadable:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, shapely.errors.ShapelyError):
        raise Unreadable("This is not a GeoJSON collection of features.", _EXPORT) from None
    if system is None and shapes.could_be_degrees(outlines):
        system = shapes.DEGREES
    return _grid(name, "", columns, outlines, system, ids)


def _geojson_shape(geometry: Mapping[str, Any] | None) -> object:
    from shapely.geometry import shape

    return shape(geometry) if geometry and (geometry.get("coordinates") or "geometries" in geometry) else None


def read_shapefile(name: str, data: bytes, parts: Mapping[str, bytes]) -> list[Grid]:
    """`parts` are the files that go with it, by suffix."""
    if missing := [suffix for suffix in (".shx", ".dbf") if suffix not in parts]:
        raise Unreadable(
            f"A shapefile is several files, and its {' and '.join(missing)} did not come with it.",
            "Give its .shp, .shx, .dbf and .prj together, or a zip file of them.",
        )
    if not data.startswith(b"\0\0\x27\x0a"):
        raise Unreadable("The file is damaged, or is not a shapefile.", _EXPORT)
    together = io.BytesIO()
    with zipfile.ZipFile(together, "w") as archive:
        for suffix, content in {".shp": data, **parts}.items():
            archive.writestr(f"layer{suffix}", content)
    return _read_layers(name, together.getvalue())


def read_geopackage(name: str, data: bytes) -> list[Grid]:
    if not data.startswith(b"SQLite format 3\0"):
        raise Unreadable("The file is damaged, or is not a GeoPackage.", _EXPORT)
    return _read_layers(name, data)


def read_kml(name: str, data: bytes) -> list[Grid]:
    try:
        root = ElementTree.fromstring(data.lstrip())
    except (ElementTree.ParseError, ValueError, LookupError):
        root = ElementTree.Element("")
    if root.tag.rpartition("}")[2] != "kml":
        raise Unreadable("The file is damaged, or is not KML.", _EXPORT)
    has_links = root.find(".//{*}NetworkLink") is not None
    for element in list(root.iter()):
        element.tag = element.tag.rpartition("}")[2]
    for element in list(root.iter()):  # GDAL is given nothing that points outside the file
        element[:] = [child for child in element if child.tag not in ("NetworkLink", "styleUrl", "Link")]
        if not element.get("schemaUrl", "#").startswith("#"):
            element.set("schemaUrl", "#" + element.get("schemaUrl", "").rpartition("#")[2])
    if root.find(".//Placemark") is None:
        raise Unreadable("The file holds no places, and links are not followed.", _EXPORT)
    root.set("xmlns", "http://www.opengis.net/kml/2.2")
    grids = _read_layers(name, ElementTree.tostring(root, "utf-8", xml_declaration=True), is_kml=True)
    for grid in grids[: int(has_links)]:
        grid.warnings.append("Its links to other files were not followed.")
    return grids


def _read_layers(name: str, data: bytes, *, is_kml: bool = False) -> list[Grid]:
    """GDAL sees only a copy in memory, whose format has been checked, so it opens nothing else."""
    import pyogrio
    import shapely
    from pyogrio.errors import DataLayerError, DataSourceError

    grids = []
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # faults of a shape are reported later, with the patch's name
            layers = [layer for layer, _ in pyogrio.list_layers(data)]
            for position, layer in enumerate(layers):
                about, _, wkb, fields = pyogrio.raw.read(
                    data, layer=position, force_2d=True, datetime_as_string=True
                )
                columns = {key: values.tolist() for key, values in zip(about["fields"], fields, strict=True)}
                if is_kml:
                    shown = [key for key in columns if key.casefold() not in _KML_DISPLAY]
                    columns = {key: columns[key] for key in shown if any(columns[key])}
                outlines = None if wkb is None else shapely.from_wkb(wkb, on_invalid="fix")
                if outlines is None or len(outlines):
                    sheet = layer if len(layers) > 1 else ""
                    grids.append(_grid(name, sheet, columns, outlines, about["crs"]))
    except Unreadable:
        raise
    except (DataSourceError, DataLayerError, shapely.errors.ShapelyError, ValueError, LookupError) as error:
        raise Unreadable("The file is damaged, or its layers cannot be read.", _EXPORT) from error
    if not grids:
        raise Unreadable("The file holds no features.", _EXPORT)
    return grids


def _grid(
    file: str,
    layer: str,
    columns: Mapping[str, Sequence[object]],
    outlines: shapes.Shapes | None,
    system: str | None,
    ids: Sequence[object] = (),
) -> Grid:
    """With no `outlines` it is a plain table, as a GeoPackage may hold."""
    table = dict(columns)
    if outlines is not None:
        matches = {key: match_header(key, TABLES["patches"]) for key in columns}
        has_areas = shapes.is_polygon(outlines).any()
        table = {}
        for key, match in matches.items():
            # The shape says where a patch is, and how large. Such an attribute stays in reach of a mapping.
            is_overruled = match and (
                match.column.name in (*POSITIONS, "zone", "crs", "geometry")
                or (match.column.name == "area" and has_areas and not match.unit)
            )
            table[SET_ASIDE + key if is_overruled else key] = columns[key]
        is_named = any(match and match.column.name == "patch" for match in matches.values())
        if not is_named and any(each is not None for each in ids):
            table["id"] = [number if each is None else each for number, each in enumerate(ids, 1)]
        table["geometry"] = shapes.as_text(outlines, system)
    rows = ([_cell(value) for value in row] for row in zip(*table.values(), strict=True))
    grid = Grid.of(file, layer, enumerate([list(table), *rows]))
    grid.has_header, grid.is_layer = True, outlines is not None
    return grid


def _cell(value: object) -> Cell:
    if value is None or value != value:
        return ""
    return value if isinstance(value, str | int | float) else json.dumps(value, default=str)
