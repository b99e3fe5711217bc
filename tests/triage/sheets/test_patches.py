"""Patches and distances as ecologists keep them. All the data is invented."""

import numpy as np
import pytest
from pyproj import Geod, Transformer

from tests.pond_study import NAMES, PONDS, SURVEYS, TOAD, assert_reads_as, by_patch, by_record, checked, said
from triage.sheets import check

CLEAN = checked()
AREAS = [6, 21, 3, 14, 9]


@pytest.mark.parametrize(
    "rows",
    [
        "Mean,10.6,1.44,1.1\nSD,7.09,1.27,1.07",
        "Average,10.6,1.44,1.1\nMax,21,3.1,2.5\nMin,3,0,0",
        "Total,53,,\nN,5,5,5\nStd. dev.,7.1,1.3,1.1\nSE,3.17,0.57,0.48",
        "Median,9,1.5,0.8\n\nSource: a survey",
        "Max,21,3.1,2.5",
    ],
)
def test_a_statistic_is_not_a_patch(rows):
    assert_reads_as(checked(patches=PONDS + rows), CLEAN)


@pytest.mark.parametrize("row", ["Ortalama,10.6,1.44,1.1", "Ø,10.6,1.4,1.1", "Écart type,7.09,1.27,1.07"])
def test_a_statistic_is_known_by_its_figures_in_any_language(row):
    assert_reads_as(checked(patches=PONDS + row), CLEAN, "was left out, as the")


@pytest.mark.parametrize("row", ["Max,5,1,1", "SE,2,3,0.2", "Mean Brook,7,2,2", "N6,10.6,1.44,1.1"])
def test_a_patch_may_look_like_a_statistic(row):
    result = checked(patches=PONDS + row)
    assert (result.study.species[0].habitat.patches[-1], result.warnings) == (row.split(",")[0], ())


def test_patches_at_one_position_are_questioned():
    assert '"K1" and "M5" share one position' in said(patches=PONDS.replace("3.1,0.8", "0,0"))


def degrees(lats, lons):
    return checked(patches=by_patch("patch,area (ha),lat,lon", AREAS, lats, lons))


@pytest.mark.parametrize(
    ("header", "warning"),
    [
        ("Lat,Lat min,Lat sec,Long,Long min,Long sec", None),
        ("lat_deg,lat_m,lat_s,lon_deg,lon_m,lon_s", None),
        (
            "Latitude (deg),Latitude (min),Latitude (sec),Longitude (deg),Longitude (min),Longitude (sec)",
            None,
        ),
        ("Lat,min,sec,Lon,min,sec", None),
        ("Lat,Minuten,Sekunden,Lon,Minuten,perc", "read as the seconds of lon"),
    ],
)
def test_minutes_and_seconds_in_columns_of_their_own(header, warning):
    table = by_patch(
        f"patch,area (ha),{header}", AREAS, [48] * 5, range(5), [36] * 5, ["-0"] * 5, [3] * 5, range(0, 45, 9)
    )
    clean = degrees(48.01 + np.arange(5) / 60, -0.05 - np.arange(5) / 400)
    assert_reads_as(checked(patches=table), clean, warning)


def test_a_column_of_hemispheres():
    lats, lons = 33 + np.arange(5) / 100, 70.5 + np.arange(5) / 100
    table = by_patch("patch,area (ha),lat,N/S,lon,E/W", AREAS, lats, "SSSSS", lons, "WWWWW")
    assert_reads_as(checked(patches=table), degrees(-lats, -lons))


LONS, LATS = np.array([11.97, 11.98, 11.99, 12.01, 12.02]), np.array([47.5, 47.51, 47.49, 47.5, 47.52])


def projected(codes, lats=LATS):
    points = [
        Transformer.from_crs(4326, code, always_xy=True).transform(*at)
        for code, *at in zip(codes, LONS, lats, strict=True)
    ]
    return zip(*points, strict=True)


@pytest.mark.parametrize(
    ("header", "zones", "sign"),
    [
        ("UTM zone", ("32N", "33N"), 1),
        ("Zone", ("32T", "33T"), 1),
        ("zone", ("32", "33"), 1),
        ("Fuseau", ("32", "33"), 1),
        ("zone", ("32S", "33S"), -1),
        ("zone", ("32G", "33G"), -1),
        ("EPSG", ("32632", "32633"), 1),
        ("KBS", ("EPSG:32632", "EPSG:32633"), 1),
        ("zone", ("EPSG:32632", "EPSG:32633"), 1),
    ],
)
def test_patches_in_two_utm_zones(header, zones, sign):
    lats = sign * np.abs(LATS - (0 if sign > 0 else 80))
    codes = [(32632 if sign > 0 else 32732) + (lon > 12) for lon in LONS]
    table = by_patch(
        f"patch,area (ha),Easting,Northing,{header}",
        AREAS,
        *projected(codes, lats),
        [zones[int(lon > 12)] for lon in LONS],
    )
    assert_reads_as(checked(patches=table), degrees(lats, LONS), tolerance=1e-9)


def test_one_utm_zone_is_a_flat_map_in_metres():
    x, y = 400_000 + np.array([0, 1500, 2200, 400, 3100]), 5_000_000 + np.array([0, 300, 1900, 2500, 800])
    clean = checked(patches=by_patch("patch,area (ha),x (m),y (m)", AREAS, x, y))
    assert_reads_as(checked(patches=by_patch("patch,area (ha),x,y,zone", AREAS, x, y, ["33N"] * 5)), clean)
    managed = by_patch("patch,area (ha),x (m),y (m),zone", AREAS, x, y, "11223")
    assert_reads_as(checked(patches=managed), clean, "not taken for UTM zones")
    assert_reads_as(
        checked(patches=by_patch("patch,area (ha),x (m),y (m),zone", AREAS, x, y, "AABBC")), clean
    )


@pytest.mark.parametrize("code", [3857, 25832, 4326, 2263])  # the last is New York's, in feet
def test_a_stated_coordinate_system(code):
    table = by_patch("patch,area (ha),x,y", AREAS, *projected([code] * 5))
    truth = Geod(ellps="WGS84").inv(LONS[0], LATS[0], LONS[4], LATS[4])[2] / 1000
    for options in ({"mapping": [f"crs=EPSG:{code}"]}, {"settings": f"setting,value\ncrs,{code}"}):
        result = checked(patches=table, **options)
        assert ["far outside the region" in each for each in result.warnings] == [True] * (code == 2263)
        for study in (result.study, check(result.study.tables).study):
            assert study.species[0].habitat.geometry.matrix()[0, 4] == pytest.approx(truth, rel=1e-5)


def test_swapped_axes_lie_outside_their_system():
    x, y = projected([31468] * 5)
    table = by_patch("patch,area (ha),x,y", AREAS, y, x)
    assert "far outside the region" in said(patches=table, mapping=["crs=EPSG:31468"])


def test_two_utm_zones_with_no_column_for_them_are_questioned():
    table = by_patch("patch,area (ha),x (m),y (m)", AREAS, *projected(32632 + (LONS > 12)))
    assert "between two UTM zones" in said(patches=table)
    assert "UTM" not in said(patches=table, mapping=["patches.zone="])


def test_one_unknown_system_in_a_column_is_a_flat_map():
    table = PONDS.replace("\n", ",local grid\n").replace("local grid", "Coordinate system", 1)
    assert_reads_as(checked(patches=table), CLEAN, "on a flat map")


def test_minutes_do_not_follow_one_axis_alone():
    table = by_patch("patch,lat,depth,lon,area (ha)", range(48, 53), "32514", range(8, 13), AREAS)
    assert checked(patches=table).study.tables["patches"]["lat"].tolist() == list(range(48, 53))


@pytest.mark.parametrize(("header", "numbers"), [("TEICH_NR", range(5, 0, -1)), ("site", range(101, 106))])
def test_patches_go_by_the_numbers_that_the_surveys_use(header, numbers):
    places = (AREAS, "01234", "00120")
    surveys = by_patch(f"{header},2019", "11000", names=numbers)
    result = checked(
        patches=by_patch("id,TEICH_NR,area (ha),x,y", numbers, *places, names="12345"), occupancy=surveys
    )
    clean = checked(
        patches=by_patch("patch,area (ha),x,y", *places, names=numbers),
        occupancy=surveys.replace(header, "patch"),
    )
    assert_reads_as(result, clean)


def test_a_row_for_each_site_and_year_in_another_language():
    table = by_record("Teich,Jahr,area (ha),x,y,present", "{patch},{year},{area},{x},{y},{found}")
    assert_reads_as(checked(patches=None, data=table), checked(occupancy=SURVEYS))


@pytest.mark.parametrize("header", ["von,nach,Entfernung (m)", "InputID,TargetID,Distance (m)"])
def test_two_columns_of_patches_are_from_and_to(header):
    pairs = "\nK1,K2,2500\nK2,L3,1900\nM4,M5,4000"
    assert_reads_as(checked(distances=header + pairs), checked(distances="from,to,distance (m)" + pairs))


def test_a_coordinate_system_that_cannot_be_right():
    assert '"local" is not known' in said(mapping=["crs=local"])
    assert "very small for EPSG:27700" in said(mapping=["crs=EPSG:27700"])


NUMBERED = "patch,area (ha)\n1,6\n2,21\n3,3\n"
PAIRS = checked(patches=NUMBERED, distances="from,to,distance\n1,2,0.9\n1,3,2\n2,3,1.6")


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("1\t2\t0.9\n1\t3\t2\n2\t3\t1.6", "no header row"),
        ("1 2 0.9\n1  3 2 \n2 3 1.6", "no header row"),
        ("2,1,0.9\n3,1,2\n3,2,1.6\n1,2,0.9", "no header row"),
        ("0,0.9,2\n0.9,0,1.6\n2,1.6,0", "order of the patches table"),
        ("0\n0.9 0\n2 1.6 0", "order of the patches table"),
        ("V1,V2,V3\n0,0.9,2\n0.9,0,1.6\n2,1.6,0", "order of"),
        ('"","V1","V2","V3"\n"1",0,0.9,2\n"2",0.9,0,1.6\n"3",2,1.6,0', "order of"),
        ("3,1,2\n0,2,1.6\n2,0,0.9\n1.6,0.9,0", "its one set of labels"),
        ('"1" "2" "3"\n"1" 0 0.9 2\n"2" 0.9 0 1.6\n"3" 2 1.6 0', None),
    ],
)
def test_distances_with_no_header_or_labels(text, warning):
    assert_reads_as(checked(("distances.txt", text.encode()), patches=NUMBERED), PAIRS, warning)


def test_conefors_two_files():
    result = check(
        ("species.csv", TOAD.encode()),
        ("nodes_ponds.txt", b"1\t0.06\n2\t0.21\n3\t0.03\n"),
        ("distances_ponds.txt", b"1\t2\t0.9\n1\t3\t2\n2\t3\t1.6\n"),
    )
    assert len(result.warnings) == 2
    assert_reads_as(check(result.sheets), PAIRS)


def test_a_missing_header_is_named_where_order_cannot_settle_it():
    assert "no header row" in said(patches=PONDS.split("\n", 1)[1])
    assert "no header row" in said(distances="0,1\n1,0\n")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("README.txt", 'Field notes\n\n"Wet" means that water stood in June, or later.\n'),
        ("notes 2020.txt", "The columns are\nsite, area, x, y\nAsk the warden, who has the key\n"),
        ("methods.txt", '"Present" is any egg, larva or adult that we saw.\nWe went out twice.\n'),
        ("notes.csv", 'Field notes\n"Wet" means water, or mud\n'),
        ("LIESMICH.txt", '"Nass" heißt Wasser\n'),
        ("Läs mig.txt", "Vi räknade paddor i maj, på natten.\nDammarna var torra i juli, som vanligt.\n"),
    ],
)
def test_notes_in_the_folder_are_left_alone(tmp_path, name, text):
    for file, content in {"species.csv": TOAD, "patches.csv": PONDS, "occupancy.txt": SURVEYS}.items():
        (tmp_path / file).write_text(content)
    (tmp_path / name).write_text(text, encoding="cp1252")
    assert_reads_as(check(tmp_path), checked(occupancy=SURVEYS))


def test_a_damaged_table_is_not_taken_for_notes(tmp_path):
    for file, content in {
        "species.csv": TOAD,
        "patches.csv": PONDS,
        "round two.txt": SURVEYS + f'"{NAMES[0]},1',
    }.items():
        (tmp_path / file).write_text(content)
    assert "quotation mark is not closed" in str(check(tmp_path).errors[0])
    assert_reads_as(check(tmp_path, mapping=["ignore=round two.txt"]), CLEAN)


@pytest.mark.parametrize("row", ["Geometric mean,8.6,1,1", "95% CI,6.2,1.1,0.9", "Upper quartile,14,2,2"])
def test_other_summaries_are_left_out_and_named(row):
    assert_reads_as(checked(patches=PONDS + row), CLEAN, "was left out")


def test_a_summary_with_words_or_between_the_patches():
    table = by_patch("patch,area (ha),x,y,owner", [row[3:] for row in PONDS.split()[2:]], "abcde")
    assert_reads_as(checked(patches=table.replace("M4", "Mittelwert,10,1.2,0.7,alle\nM4")), CLEAN)


@pytest.mark.parametrize(
    ("header", "order"),
    [
        ("LatD,LatM,LonD,LonM", (0, 1, 2, 3)),
        ("Lat °,Lat ',Lon °,Lon '", (0, 1, 2, 3)),
        ("Lat,Lon,Lat min,Lon min", (0, 2, 1, 3)),
    ],
)
def test_other_headers_of_minutes(header, order):
    columns = [[48] * 5, range(5), [3] * 5, [7] * 5]
    table = by_patch(f"patch,area (ha),{header}", AREAS, *(columns[at] for at in order))
    assert_reads_as(checked(patches=table), degrees(48 + np.arange(5) / 60, [3 + 7 / 60] * 5))


@pytest.mark.parametrize(
    "header",
    [
        "Site,Values,,,,\npatch,area (ha),Lat,Lat min,Lon,Lon min",
        ",,Latitude,,Longitude,\npatch,area (ha),deg,min,deg,min",
    ],
)
def test_minutes_under_a_header_of_two_rows(header):
    table = by_patch(header, AREAS, [48] * 5, range(5), [3] * 5, [7] * 5)
    assert_reads_as(checked(patches=table), degrees(48 + np.arange(5) / 60, [3 + 7 / 60] * 5))


def test_a_column_of_units_under_any_header():
    table = by_patch("patch,area,x,y,Einheit", [row[3:] for row in PONDS.split()[2:]], ["ha"] * 5)
    assert_reads_as(checked(patches=table), CLEAN)
