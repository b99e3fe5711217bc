"""Habitat from GIS files. All the data is invented."""

import io
import json
import re
import zipfile

import numpy as np
import pytest
import shapely

from tests.pond_layer import DRIVERS, SCALE, SQUARES, UTM, write_layer
from tests.pond_study import TOAD, checked, said
from tests.sheet_files import assert_same
from triage.sheets import check, read, study_bytes


def zipped(name, paths, folder=""):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for path in paths:
            archive.write(path, folder + path.name)
    return name, buffer.getvalue()


def assert_squares(result, n_warnings=0):
    assert result.study is not None, result.errors
    assert len(result.warnings) == n_warnings, result.warnings
    habitat = result.study.species[0].habitat
    assert habitat.patches == ("Mill", "Fen", "Åsa")
    assert habitat.area * SCALE**2 == pytest.approx([4, 9, 1], rel=1e-5)
    assert habitat.geometry.matrix()[0, 1] * SCALE == pytest.approx(np.hypot(1.05, 0.05), rel=1e-5)


@pytest.mark.parametrize("suffix", DRIVERS)
@pytest.mark.parametrize("crs", [UTM, "EPSG:4326", "EPSG:3857", "EPSG:3035"])
def test_each_format_in_any_coordinate_system(tmp_path, suffix, crs):
    result = checked(write_layer(tmp_path / f"ponds{suffix}", crs=crs), patches=None)
    assert_squares(result)
    assert_squares(check(result.sheets))


def test_shapefiles_and_kml_zipped_or_uploaded(tmp_path):
    write_layer(tmp_path / "ponds.shp")
    parts = sorted(tmp_path.iterdir())
    uploads = [(path.name, path.read_bytes()) for path in parts]
    kmz = zipped("ponds.kmz", [write_layer(tmp_path / "doc.kml")])
    for source in (parts, [*uploads, ("ponds.shp.xml", b"<a/>")], zipped("export.zip", parts, "gis/"), kmz):
        assert_squares(checked(source, patches=None))
    assert ".shx and .dbf did not come with it" in said(
        [u for u in uploads if u[0].endswith(".shp")], patches=None
    )


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_a_shapefile_with_no_coordinate_system(tmp_path):
    path = write_layer(tmp_path / "ponds.shp", crs=None)
    assert "--map crs=" in said(path, patches=None)
    assert_squares(checked(path, patches=None, mapping=[f"crs={UTM}"]))


def test_a_folder_may_hold_more_layers_than_the_study_needs(tmp_path):
    (tmp_path / "species.csv").write_text(TOAD)
    for suffix in (".shp", ".gpkg"):
        write_layer(tmp_path / f"ponds{suffix}")
    assert_squares(check(tmp_path), n_warnings=1)
    write_layer(tmp_path / "reserve.kml", shapely.buffer(SQUARES[:1], 3000), fields={"Name": ["Reserve"]})
    assert any("were all read as patches" in warning for warning in check(tmp_path).warnings)
    assert_squares(check(tmp_path, mapping=["ignore=reserve;ponds.shp"]))
    (tmp_path / "sites.csv").write_text("patch,area (ha),x,y\nOwn,1,0,0\n")
    (tmp_path / "backup.zip").write_bytes(zipped("", [tmp_path / "sites.csv"])[1])
    assert check(tmp_path).study.species[0].habitat.patches == ("Own",)


def test_the_advice_for_reading_another_copy_of_a_layer_works(tmp_path):
    (tmp_path / "species.csv").write_text(TOAD)
    for suffix in (".shp", ".gpkg", ".kml"):
        write_layer(tmp_path / f"ponds{suffix}")
    problems = check(tmp_path).problems
    assert len(problems) == 2
    for problem in problems:
        after = check(tmp_path, mapping=re.findall(r'--map "([^"]+)"', problem.remedy)[:1])
        assert_squares(after)
        assert [each.name for each in after.readings if each.table == "patches"] == [problem.sheet]


def test_the_names_that_the_surveys_use_come_before_the_numbers_of_features(tmp_path):
    path = write_layer(tmp_path / "ponds.gpkg", fields={"id": [1, 2, 3], "Navn": ["Mill", "Fen", "Åsa"]})
    assert_squares(checked(path, patches=None, occupancy="site,2020\nMill,1\nFen,0"))


@pytest.mark.parametrize("suffix", DRIVERS)
def test_surveys_among_the_attributes(tmp_path, suffix):
    fields = {"Name": ["Mill", "Fen", "Åsa"], "occ2020": [1, 0, 1]}
    result = checked(write_layer(tmp_path / f"ponds{suffix}", fields=fields), patches=None)
    assert_squares(result)
    assert result.study.species[0].surveys.states.tolist() == [[1, 0, 1]]


def test_a_layer_of_lines_is_left_alone(tmp_path):
    path = write_layer(tmp_path / "map.gpkg", layer="ponds")
    write_layer(path, shapely.boundary(SQUARES), layer="fences")
    assert_squares(checked(path, patches=None))


def test_a_layer_beside_a_table_of_the_same_patches(tmp_path):
    path, table = write_layer(tmp_path / "ponds.gpkg"), "patch,area (ha)\nMill,3\nFen,4"
    [error] = checked(path, patches=table).errors
    assert_squares(checked(path, patches=table, mapping=re.findall(r'--map "([^"]+)"', error.remedy)))


def test_attributes(tmp_path):
    def layer(**fields):
        path = write_layer(
            tmp_path / f"{''.join(fields)}.gpkg", fields={"Teich": ["Mill", "Fen", "Åsa"]} | fields
        )
        return checked(path, patches=None)

    assert_squares(layer(Shape_Area=[40_000, 90_000, 10_000], x=[1, 2, 3]))
    assert_squares(layer(area=[7, 7, 7]), n_warnings=1)
    assert layer(area_ha=[3, 8, 1]).study.species[0].habitat.area == pytest.approx([3, 8, 1])
    assert "times those of the polygons" in layer(area_km2=[4, 9, 1]).warnings[0]


@pytest.mark.parametrize(
    ("header", "prefix", "mapping"), [("WKT", "", [f"crs={UTM}"]), ("Umriss", "SRID=32633;", None)]
)
def test_a_wkt_column(header, prefix, mapping):
    rows = [
        f'{name},"{prefix}{shape.wkt}"' for name, shape in zip(["Mill", "Fen", "Åsa"], SQUARES, strict=True)
    ]
    table = "\n".join([f"site,{header}", *rows])
    assert_squares(checked(patches=None, export=table, mapping=mapping))
    assert 'shape of "Åsa" is not whole WKT' in said(patches=table[:-30] + '"', mapping=mapping)


def geojson(**rings):
    features = [
        {"type": "Feature", "id": name, "properties": {}, "geometry": {"type": "Polygon", "coordinates": own}}
        for name, own in rings.items()
    ]
    return "ponds.geojson", json.dumps({"type": "FeatureCollection", "features": features}).encode()


def ring(west, south=0.0):
    return [
        [west, south],
        [west + 0.01, south],
        [west + 0.01, south + 0.01],
        [west, south + 0.01],
        [west, south],
    ]


def test_an_invalid_polygon_is_repaired_or_refused_by_name():
    crossed = [[30, 0], [30.01, 0.01], [30.01, 0], [30, 0.01], [30, 0]]
    result = checked(
        geojson(plain=[ring(30.02)], crossed=[crossed], apart=[ring(30.04), ring(30.04, 0.02)]), patches=None
    )
    habitat = result.study.species[0].habitat
    assert habitat.area / habitat.area[0] == pytest.approx([1, 0.5, 2], rel=1e-4)
    assert habitat.geometry.points[1:].ravel() == pytest.approx([30.005, 0.005, 30.045, 0.015])
    assert ['"crossed" is invalid' in result.warnings[0], '"apart" is invalid' in result.warnings[1]] == [
        True,
        True,
    ]
    assert "30" not in "".join(result.warnings)
    flat = geojson(flat=[[[30, 0], [30.01, 0], [30.02, 0], [30, 0]]])
    assert '"flat" is invalid' in str(checked(flat, patches=None).errors[0])


def test_a_polygon_may_cross_the_date_line():
    across = [[179.995, 0], [-179.995, 0], [-179.995, 0.01], [179.995, 0.01], [179.995, 0]]
    habitat = checked(geojson(a=[across], b=[ring(179.97)]), patches=None).study.species[0].habitat
    assert habitat.area[0] == pytest.approx(habitat.area[1])
    assert habitat.geometry.matrix()[0, 1] == pytest.approx(2.5 * 1.113195, rel=1e-5)


def test_distances_between_edges(tmp_path):
    path = write_layer(tmp_path / "ponds.gpkg")
    result = checked(
        path, patches=None, mapping=["distance_between=edges"], distances="from,to,distance\nMill,Åsa,5"
    )
    far = np.hypot(0.9, 0.6) / SCALE
    expected = [[0, 0.8 / SCALE, 5], [0.8 / SCALE, 0, far], [5, far, 0]]
    assert result.study.species[0].habitat.geometry.matrix() == pytest.approx(np.array(expected), rel=1e-5)
    stored = read(("study.xlsx", study_bytes(result.study)))
    assert_same(stored, result.study)
    assert (result.warnings, stored.warnings) == ((), ())
    assert "Centres were used" in said(mapping=["distance_between=edges"])


@pytest.mark.parametrize("name", ["a.gpkg", "a.kml", "a.zip", "a.kmz", "a.dbf"])
def test_a_file_that_is_not_what_its_name_says(name):
    [error] = checked((name, b"<OGRVRTDataSource><!-- <kml> --></OGRVRTDataSource>")).errors
    assert (error.sheet, bool(error.remedy)) == (name, True)


def test_links_in_kml_are_not_followed(tmp_path):
    other = write_layer(tmp_path / "other.kml", fields={"Name": ["p", "q", "r"]})
    text = write_layer(tmp_path / "ponds.kml").read_text(encoding="utf-8")
    link = f"<NetworkLink><Link><href>{other}</href></Link></NetworkLink></Document>"
    result = checked(("ponds.kml", text.replace("</Document>", link).encode()), patches=None)
    assert_squares(result, n_warnings=1)
