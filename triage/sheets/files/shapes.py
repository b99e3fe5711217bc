"""Points and polygons on the Earth. Shapely and pyproj are imported late: most studies need neither."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from triage.sheets.files.grid import Unreadable

if TYPE_CHECKING:
    from pyproj import Transformer

    from calibration.arrays import Flags, Floats

Shapes: TypeAlias = NDArray[np.object_]  # Shapely's geometries, or None
DEGREES = "EPSG:4326"
WKT = re.compile(
    r"(?:SRID=(\d+);\s*)?((?:MULTI)?(?:POINT|POLYGON|LINESTRING)|GEOMETRYCOLLECTION)\s*(?:Z|M|ZM)?\s*(?:\(|EMPTY)",
    re.IGNORECASE,
)
_MARGIN = 5  # degrees: countries stretch one UTM zone over its neighbours
_NAMED_SYSTEMS = {"bng": 27700, "osgb": 27700, "osgb36": 27700, "britishnationalgrid": 27700, "wgs84": 4326}


def _code_of(system: str) -> str | int:
    word = re.sub(r"[\W_]", "", system.casefold())
    if utm := re.fullmatch(r"(?:wgs84)?utm(?:zone)?(\d\d?)(n|s)(?:orth|outh)?", word):
        return (32600 if utm[2] == "n" else 32700) + int(utm[1])
    return _NAMED_SYSTEMS.get(word, int(word) if word.isdecimal() else system)


@lru_cache(maxsize=256)
def to_degrees(system: str) -> Transformer:
    """From a coordinate system, given by its EPSG code, name or definition, to longitude and latitude."""
    from pyproj import CRS, Transformer
    from pyproj.exceptions import ProjError

    code = _code_of(system)
    try:
        # PROJ would match any other words to the nearest name that it knows.
        if isinstance(code, str) and not re.search(r"[:\[=/]", code):
            raise ProjError(code)
        return Transformer.from_crs(CRS.from_user_input(code), "OGC:CRS84", always_xy=True)
    except ProjError:
        raise Unreadable(
            f'The coordinate system "{system[:60]}" is not known.', "Give its EPSG code, such as EPSG:27700."
        ) from None


def is_off_its_map(system: str, lon: float, lat: float) -> bool:
    """Whether the place lies far outside the region that a projected system is meant for."""
    from pyproj import CRS

    crs = to_degrees(system).source_crs
    region = crs and crs.is_projected and CRS.from_user_input(_code_of(system)).area_of_use
    if not region:
        return False
    west, south, east, north = region.bounds
    width = (east - west) % 360 or 360
    is_beside = (lon - west + _MARGIN) % 360 > width + 2 * _MARGIN
    return is_beside or not south - _MARGIN <= lat <= north + _MARGIN


def in_degrees(outlines: Shapes, system: str) -> Shapes:
    import shapely

    return shapely.transform(outlines, to_degrees(system).transform, interleaved=False)


def could_be_degrees(outlines: Shapes) -> bool:
    import shapely

    return bool((np.abs(shapely.get_coordinates(outlines)) <= (360, 90)).all())


def is_polygon(outlines: Shapes) -> Flags:
    import shapely

    return shapely.get_dimensions(outlines) == 2


def as_text(outlines: Shapes, system: str | None) -> list[str]:
    """WKT in degrees that says so. With no known system, the figures as they stand."""
    import shapely

    try:
        outlines, prefix = (in_degrees(outlines, system), "SRID=4326;") if system else (outlines, "")
    except Unreadable:
        prefix = ""
    return [prefix + text if text else "" for text in shapely.to_wkt(outlines, rounding_precision=-1)]


def unbroken(outlines: Shapes) -> Shapes:
    """Each shape with its longitudes running on across the date line."""
    import shapely

    points, owner = shapely.get_coordinates(outlines, return_index=True)
    first = points[np.searchsorted(owner, owner), 0]
    points[:, 0] -= 360 * np.round((points[:, 0] - first) / 360)
    return shapely.set_coordinates(outlines.copy(), points)


def square_metres(outlines: Shapes) -> Floats:
    """Areas on the ellipsoid, less holes, whichever way the rings wind. A point has 0."""
    import shapely
    from pyproj import Geod

    earth = Geod(ellps="WGS84")
    parts, owner = shapely.get_parts(outlines, return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    if not len(rings):
        return np.zeros(len(outlines))
    corners = np.split(shapely.get_coordinates(rings), np.cumsum(shapely.get_num_coordinates(rings))[:-1])
    sizes = np.abs([earth.polygon_area_perimeter(*ring.T)[0] for ring in corners])
    is_outer = np.diff(part, prepend=-1) > 0
    return np.bincount(owner[part], np.where(is_outer, sizes, -sizes), minlength=len(outlines)).astype(float)


def metres_between_edges(outlines: Shapes) -> Floats:
    """The shortest gap between each pair: found on a map centred on them, and measured on the ellipsoid."""
    import shapely
    from pyproj import Geod, Proj

    lon, lat = shapely.get_coordinates(shapely.centroid(outlines))[0]
    local_map = Proj(proj="aeqd", lon_0=lon, lat_0=lat, ellps="WGS84")
    flat = shapely.transform(outlines, local_map, interleaved=False)
    shapely.prepare(flat)
    gaps, earth = np.zeros((len(flat), len(flat))), Geod(ellps="WGS84")
    for at in range(len(flat) - 1):
        ends = shapely.get_coordinates(shapely.shortest_line(flat[at], flat[at + 1 :]))
        lons, lats = local_map(ends[:, 0], ends[:, 1], inverse=True)
        found = earth.inv(*(each.tolist() for each in (lons[::2], lats[::2], lons[1::2], lats[1::2])))[2]
        gaps[at, at + 1 :] = np.where(shapely.intersects(flat[at], flat[at + 1 :]), 0, found)
    return gaps + gaps.T
