import io
import json
import math
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from tests.sheet_files import PATCHES, SPECIES, assert_same, errors, files, frog, study, warnings, workbook
from triage.sheets import check, read
from triage.sheets.files import limits

SAVED = Path(__file__).parent / "files"  # one invented workbook, saved by LibreOffice in each format
SNAIL = [["species", "model", "n_patches", "c", "e", "weight"], ["Snail", "levins", 20, 0.3, 0.2, 2]]


def rewritten(upload, member, change):
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(upload[1])) as old, zipfile.ZipFile(buffer, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == member else old.read(name))
    return upload[0], buffer.getvalue()


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *[
            ("Åland grön", each)
            for each in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
        ],
        ("Żółw błotny", "cp1250"),
        ("Болотная черепаха", "cp1251"),
    ],
)
def test_encodings(name, encoding):
    assert frog(species=SPECIES.replace("Frog", name).encode(encoding)).name == name


def test_a_guessed_code_page_is_said_and_can_be_set():
    species = SPECIES.replace("Frog", "Čolek").encode("cp1250")
    assert 'read as cp1252, which gives "Èolek"' in warnings(species=species)
    assert read(files(species=species), mapping=["encoding=cp1250"]).species[0].name == "Čolek"


def test_mixed_encodings_are_refused_by_row():
    species = (SPECIES + "Crapaud accoucheur é,levins,1,1,\n").replace("Frog", "Rød frø").encode()
    assert "row 3: The file is UTF-8, but" in errors(species=species.replace("é".encode(), b"\xe9"))


@pytest.mark.parametrize(
    "text",
    [
        PATCHES.replace("\n", "\r"),
        PATCHES.replace("\n", "\r\n"),
        PATCHES.replace(",", "\t"),
        PATCHES.replace(",", ";"),
        PATCHES.replace(",", ", "),
        PATCHES.replace(",", ";").replace(".", ","),
        PATCHES.replace(",", "\t").replace(".", ","),
        PATCHES.replace("\n", ",\n"),
        "sep=;\n" + PATCHES.replace(",", ";"),
        "Ponds, marshes, and bogs\n" + PATCHES.replace(",", ";").replace(".", ","),
        'patch,area,x,y\n"1" ,"2,5",0,0\n2,"1.500,0",3,4\n3,"0,75","6,5",1',
    ],
)
def test_separators_and_line_ends(text):
    assert_same(study(patches=text), study())


def test_a_very_long_cell():
    outline = '"POLYGON ((' + "1 2, " * 50_000 + '))"'
    assert_same(study(patches=PATCHES.replace("y\n", "y,WKT\n").replace(",1\n", f",1,{outline}\n")), study())


def test_an_open_quote_is_refused_and_does_not_swallow_rows():
    assert "row 3: A quotation mark is not closed" in errors(patches=PATCHES.replace("\n2,", '\n"2,'))


@pytest.mark.parametrize(
    "text",
    [
        "patch,area,x,y\n1,2,5,0,0\n2,1,5,3,4\n",
        "patch,area,x,y,remark\n1,2,5,0,0,\n2,15,3,4,\n",
    ],
)
def test_a_bare_decimal_comma_cannot_shift_a_row(text):
    result = check(files(patches=text))
    assert "row 2: The row has more cells than the header" in str(result.errors[0])
    assert "more cells than the header" in errors(result.sheets)


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_saved_workbooks(suffix):
    path = SAVED / f"field.{suffix}"
    assert errors(path) == (
        'costs, row 2, "success": The cell holds the error #DIV/0!. Mend its formula, or type the value.'
    )
    found = read(path, skip_incomplete=True)
    assert found.find("åland snail").parameters["c"] == 0.3  # a formula
    assert found.find("Cricket").parameters == {"persistence": 0.45}  # shown as 45%, under "(%)"
    assert found.tables["patches"].to_dict("list") == {
        "landscape": ["Marsh", "Marsh"],
        "patch": ["007", "8"],
        "area": [1.5, 2.5],
        "x": [1, 3],
        "y": [2, 4],
    }
    assert found.actions == ()  # that sheet is marked as a result


def test_a_format_is_known_by_content():
    assert read(workbook({"species": SNAIL}, name="study.xlsm")).species[0].weight == 2
    assert (
        read(("species.xls", SPECIES.replace(",", "\t").encode()), files(species=None)).species[0].name
        == "Frog"
    )


@pytest.mark.parametrize("stand_in", [b"<v></v>", b"<v>0</v>"])
def test_a_formula_with_no_saved_value_is_never_taken_for_a_blank_or_zero(stand_in):
    book = workbook({"species": [SNAIL[0], [*SNAIL[1][:-1], "=1+1"]]})
    book = rewritten(book, "xl/worksheets/sheet1.xml", lambda xml: xml.replace(b"<v />", stand_in))
    assert 'species, row 2, "weight": This formula has no saved value' in errors(book)


def test_a_fault_in_a_column_that_is_not_read_does_no_harm():
    assert read(workbook({"species": [[*SNAIL[0], "remark"], [*SNAIL[1], "#REF!"]]})).warnings == ()


def test_formatting_down_to_the_last_row_is_not_data():
    tail = b"".join(b'<row r="%d"><c r="XFD%d" s="0"/></row>' % (n, n) for n in range(1_000_000, 1_048_577))
    book = rewritten(
        workbook({"species": SNAIL}),
        "xl/worksheets/sheet1.xml",
        lambda xml: xml.replace(b"</sheetData>", tail + b"</sheetData>"),
    )
    assert check(book).readings[0].n_rows == 1


def test_a_header_that_runs_on_to_the_last_column_is_refused():
    def formatted_as_a_table(book):
        for column in range(20, 16_385):
            book["species"].cell(1, column, f"Column{column}")
        for row in range(3, 400):
            book["species"].cell(row, 1, f"Snail {row}")

    assert "XFD1" in errors(workbook({"species": SNAIL}, formatted_as_a_table))


def test_a_stray_cell_in_the_far_corner_is_refused_before_memory_is_taken():
    book = workbook({"species": SNAIL}, lambda book: book["species"].cell(1_048_576, 16_384, "x"))
    assert "spans 1,048,576 rows and 16,384 columns" in errors(book)


@pytest.mark.parametrize(
    ("limit", "value", "words"),
    [
        ("FILE_BYTES", 10, "The file is"),
        ("UNPACKED_BYTES", 10, "The unpacked workbook is"),
        ("ROWS", 3, "the limit is 3 rows"),
        ("SPECIES", 1, "more than 1 species"),
        ("PATCHES", 2, "more than 2 patches"),
        ("PATCHES_WITH_DISTANCES", 2, "up to 2 patches"),
    ],
)
def test_limits(monkeypatch, limit, value, words):
    monkeypatch.setattr(limits, limit, value)
    assert words in errors(files(distances="from,to,distance\n1,2,3\n"), workbook({"species": SNAIL}))


@pytest.mark.parametrize(
    ("upload", "words"),
    [
        (("a.xlsx", b""), "damaged"),
        (("a.xlsx", workbook({"species": SNAIL})[1][:900]), "damaged"),
        (("a.xls", (SAVED / "field.xls").read_bytes()[:2000]), "damaged"),
        (("a.xlsx", b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le")), "password"),
        (("a.csv", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256))), "a.csv"),
        (("a.geojson", b"[1, 2]"), "not a GeoJSON"),
    ],
    ids=range(6),
)
def test_unreadable_files(upload, words):
    assert words in errors(upload)


def test_missing_paths(tmp_path):
    assert "no such file or folder" in errors(tmp_path / "none.xlsx")
    assert "holds no tables" in errors(tmp_path)


def test_dataframes_with_indexes_and_missing_values():
    species = pd.DataFrame({"species": ["Frog"], "c": [0.2], "e": [0.25], "alpha": [0.5], "weight": [pd.NA]})
    patches = pd.read_csv(io.StringIO(PATCHES)).set_index("patch")
    assert_same(read({"species": species, "patches": patches}), study())


def geojson(*features, **members):
    listed = [
        {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}
        for properties, kind, coordinates in features
    ]
    return "ponds.geojson", json.dumps({"type": "FeatureCollection", "features": listed, **members}).encode()


def square(west, south, side):
    return [
        [west, south],
        [west + side, south],
        [west + side, south + side],
        [west, south + side],
        [west, south],
    ]


def test_polygons_give_areas_and_centres_on_the_ellipsoid():
    source = geojson(
        ({"site": "A", "area": 7}, "Polygon", [square(10, 0, 0.01)]),
        ({"site": "B"}, "Polygon", [square(10.02, 0, 0.02)[::-1], square(10.02, 0, 0.01)]),
        ({"site": "C"}, "MultiPolygon", [[square(10.05, 0, 0.01)], [square(10.07, 0, 0.01)]]),
    )
    found = read(files(patches=None), source)
    habitat = found.species[0].habitat
    one = 1.113195 * 1.105743  # km along the equator and along a meridian there
    assert habitat.area == pytest.approx([one, 3 * one, 2 * one], rel=1e-5)
    assert habitat.geometry.points.ravel() == pytest.approx(
        [10.005, 0.005, 10.02 + 0.035 / 3, 0.035 / 3, 10.065, 0.005], abs=1e-7
    )
    assert habitat.geometry.matrix()[0, 2] == pytest.approx(6 * 1.113195, rel=1e-5)
    assert 'the property "area" was left alone' in found.warnings[0]


def test_points_take_their_area_from_a_property_and_may_be_projected():
    points = [({"id": n, "area_ha": 50}, "Point", [500_000, 1000 * n]) for n in (1, 2)]
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}}
    habitat = read(files(patches=None), geojson(*points, crs=crs)).species[0].habitat
    assert habitat.area.tolist() == [0.5, 0.5]
    assert math.isclose(habitat.geometry.matrix()[0, 1], 1 / 0.9996, rel_tol=1e-6)  # the scale of UTM
    assert "not longitude and latitude" in errors(files(patches=None), geojson(*points))
    assert "LineString cannot be a patch" in errors(geojson(({}, "LineString", [[0, 0], [1, 1]])))


@pytest.fixture
def no_calamine(monkeypatch):
    """It takes the memory for a sheet's whole span, and aborts the process if it cannot."""
    monkeypatch.setattr("triage.sheets.files.workbooks.CalamineWorkbook", None)


@pytest.mark.parametrize(
    ("name", "rows", "stray"), [("a.xlsx", 1, "AB900000"), ("a.xlsm", 1, "A1048576"), ("a.xlsx", 900, "XFD7")]
)
def test_a_stray_cell_within_the_limit_on_cells_is_named(no_calamine, name, rows, stray):
    sheets = {"species": SNAIL[:1] + SNAIL[1:] * rows}
    book = workbook(sheets, lambda book: book["species"].__setitem__(stray, "check"), name)
    assert f"Delete stray cells far from the table, such as {stray}." in errors(book)


@pytest.mark.parametrize("name", ["stray.xls", "stray.ods"])
def test_a_stray_cell_is_named_in_the_other_formats(no_calamine, name):
    said = errors(SAVED / name)
    assert 'Sheet "species" spans 65,000 rows' in said
    assert "such as IV65000" in said


def test_a_row_repeated_down_a_whole_ods_sheet_is_refused(no_calamine):
    row = (
        b'<table:table-row table:number-rows-repeated="900000"><table:table-cell office:value-type="float" '
        b'office:value="0" table:number-columns-repeated="40"/></table:table-row></table:table>'
    )
    saved = ("field.ods", (SAVED / "field.ods").read_bytes())
    book = rewritten(saved, "content.xml", lambda xml: xml.replace(b"</table:table>", row, 1))
    assert "Delete stray cells" in errors(book)


def test_a_binary_workbook_is_refused_unread(no_calamine):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("xl/workbook.bin", b"\x83\x01\x00")
    assert "save it as xlsx" in errors(("study.xlsb", buffer.getvalue()))


def test_a_large_table_with_few_cells_filled_is_no_stray(monkeypatch):
    monkeypatch.setattr(limits, "SPARSE_CELLS", 100)
    diagonal = [[None] * at + ["x"] for at in range(40)]
    assert read(workbook({"species": SNAIL, "ticks": diagonal})).species[0].name == "Snail"
