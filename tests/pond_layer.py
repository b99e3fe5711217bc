"""Three invented square ponds on the UTM grid, near its central meridian, as a GIS layer."""

import numpy as np
import pyogrio
import shapely
from pyproj import Transformer

UTM, SCALE = "EPSG:32633", 0.9996
SQUARES = shapely.box(
    *(np.array([[0, 0, 200, 200], [1000, 0, 1300, 300], [0, 900, 100, 1000]]) + [500_000, 5_200_000] * 2).T
)
DRIVERS = {".shp": "ESRI Shapefile", ".gpkg": "GPKG", ".kml": "KML", ".geojson": "GeoJSON"}


def write_layer(path, shapes=SQUARES, crs=UTM, fields=None, **options):
    fields = fields or {"Name": ["Mill", "Fen", "Åsa"]}
    if crs not in (UTM, None):
        shapes = shapely.transform(
            shapes, Transformer.from_crs(UTM, crs, always_xy=True).transform, interleaved=False
        )
    columns = [
        np.array(values, dtype=object if isinstance(values[0], str) else float) for values in fields.values()
    ]
    pyogrio.raw.write(
        path,
        shapely.to_wkb(shapes),
        columns,
        list(fields),
        driver=DRIVERS[path.suffix],
        geometry_type=shapes[0].geom_type,
        crs=crs,
        **options,
    )
    return path
