"""Surveys as ecologists keep them. All the data is invented."""

import pytest

from tests.pond_study import (
    HISTORY,
    NAMES,
    PONDS,
    SURVEYS,
    TOAD,
    assert_reads_as,
    by_patch,
    by_record,
    checked,
    said,
)
from tests.sheet_files import assert_same, workbook
from triage.sheets import read

CLEAN = checked(occupancy=SURVEYS)
VISITS = ("10010", "01010", "10001", "00011")  # two in each year, which pool to HISTORY
VISITED = checked(
    occupancy=by_record(
        "site,year,visit,present",
        "{patch},{year},{found}",
        dict(zip(("2019,1", "2019,2", "2020,1", "2020,2"), VISITS, strict=True)),
    )
)
POOLED = "occupied in a year if any visit found"
LEVINS = "species,model,c,e\nDune toad,levins,0.5,0.2\n"


def surveys(**tables):
    found = checked(**tables).study.species[0].surveys
    return found.years.tolist(), ["".join(map(str, row)) for row in found.states.tolist()]


def test_the_clean_table():
    assert surveys(occupancy=SURVEYS) == ([2019, 2020], list(HISTORY.values()))
    found = VISITED.study.species[0].surveys
    assert (found.states == CLEAN.study.species[0].surveys.states).all() and (found.visits == 2).all()
    assert found.finds.tolist() == [[1, 1, 0, 2, 0], [1, 0, 0, 1, 2]]
    assert_same(read(VISITED.study.tables), VISITED.study)


@pytest.mark.parametrize(
    "header",
    [
        "site,2019.1,2019.2,2020.1,2020.2",
        "site,X2019.1,X2019.2,X2020.1,X2020.2",
        "site,2019,2019.1,2020,2020.1",
        "site,2019.05,2019.06,2020.05,2020.06",
        "site,2019_1,2019-2,2020 1,2020/2",
        "site,2019a,2019b,2020a,2020b",
        "site,2019 visit 1,2019 visit 2,V1_2020,V2_2020",
        "site,det191,det192,det201,det202",
        "site,y19.1,y19.2,y20.1,y20.2",
        "site,y20191,y20192,y20201,y20202",
        "site,2019-04-02,2019-05-20,2020-04-11,2020-06-01",
        "site,Dune toad 2019.1,Dune toad 2019.2,Dune toad 2020 v1,Dune toad 2020 v2",
        "site,Wet 2019,Dry 2019,Wet 2020,Dry 2020",
        "site,2019,,2020,\n,1,2,1,2",
        ",2019,,2020,\nsite,V1,V2,V1,V2",
    ],
)
def test_visits_in_headers_are_counted_by_year(header):
    assert_reads_as(checked(occupancy=by_patch(header, *VISITS)), VISITED, POOLED)


def test_repeated_headers_are_visits_and_that_is_said():
    assert_reads_as(
        checked(occupancy=by_patch("site,2019,2019,2020,2020", *VISITS)),
        VISITED,
        "read as repeat visits",
        POOLED,
    )


@pytest.mark.parametrize(
    "header", ["site,y11,y12,y21,y22", "site,y.1.1,y.1.2,y.2.1,y.2.2", "site,S1V1,S1V2,S2V1,S2V2"]
)
def test_seasons_may_be_counted(header):
    assert surveys(occupancy=by_patch(header, *VISITS)) == ([1, 2], list(HISTORY.values()))


def test_numbered_visits_take_their_year_from_a_column_or_are_questioned():
    table = by_patch("site,y.1,y.2,year", *VISITS[:2], [2019] * 5) + by_patch("", *VISITS[2:], [2020] * 5)
    assert_reads_as(checked(occupancy=table), VISITED, POOLED)
    alone = by_patch("site,y.1,y.2", *VISITS[:2])
    assert surveys(occupancy=alone)[1] == [HISTORY[2019]]
    assert "read as repeat visits within one year" in said(occupancy=alone)


@pytest.mark.parametrize(
    "tables",
    [
        {"mapping": ["occupancy.2019=a", "occupancy.2019=b", "occupancy.2020=c", "occupancy.2020=d"]},
        {"mapping": {"occupancy.2019": "a;b", "occupancy.2020": "c; d"}},
        {"column mapping": "target,source\noccupancy.2019,a\noccupancy.2019,b\noccupancy.2020,c;d"},
    ],
)
def test_several_columns_may_be_mapped_to_one_year(tables):
    assert_reads_as(checked(occupancy=by_patch("site,a,b,c,d", *VISITS), **tables), VISITED, POOLED)


def test_a_mapping_adds_to_the_columns_that_were_known():
    table = by_patch("site,2019,last", *HISTORY.values())
    assert_reads_as(checked(occupancy=table, mapping=["occupancy.2020=last"]), CLEAN)
    assert '"nil", which is no header' in said(occupancy=table, mapping=["occupancy.2020=last;nil"])
    assert "mapped twice" in said(mapping=["patches.area=x", "patches.area=area (ha)"])


@pytest.mark.parametrize(
    ("header", "keys", "warnings"),
    [
        ("site,year,visit,present", ("2019,1", "2019,2", "2020,1", "2020,2"), []),
        ("site,date,present", ("2019-04-02", "2019-05-02", "2020-04-02", "2020-05-02"), [POOLED]),
        ("site,year,date,present", ("2019,2 Apr", "2019,2 May", "2020,2 Apr", "2020,2 May"), [POOLED]),
        ("site,date,present", ("2-Apr-19", "2-May-19", "2-Apr-20", "2-May-20"), [POOLED]),
        ("site,Jahr,present", ("2019", " 2019", "2020", " 2020"), ["both found and missed"]),
        ("site,year,present", ("2019.1", "2019.2", "2020.1", "2020.2"), [POOLED, "a year and a visit"]),
    ],
)
def test_visits_in_rows(header, keys, warnings):
    table = by_record(header, "{patch},{year},{found}", dict(zip(keys, VISITS, strict=True)))
    assert_reads_as(checked(occupancy=table), VISITED, *warnings)


@pytest.mark.parametrize(
    ("typed", "years"),
    [
        (("19", "20"), [2019, 2020]),
        (("99", "00"), [1999, 2000]),
        (("'19", "'20"), [2019, 2020]),
        (("98/99", "99/00"), [1998, 1999]),
        (("1", "2"), [1, 2]),
        (("2019", "2019.5"), [2019, 2019.5]),
    ],
)
def test_short_years(typed, years):
    table = by_record(
        "site,year,present", "{patch},{year},{found}", dict(zip(typed, HISTORY.values(), strict=True))
    )
    assert surveys(occupancy=table) == (years, list(HISTORY.values()))
    assert said(occupancy=table) == ""


@pytest.mark.parametrize("header", ["site,occ99,occ07", "site,99,07", "site,Dt.99,Dt.07"])
def test_short_years_in_headers(header):
    assert surveys(occupancy=by_patch(header, *HISTORY.values())) == ([1999, 2007], list(HISTORY.values()))


def test_a_short_year_among_full_ones_is_said():
    table = by_record("site,year,present", "{patch},{year},{found}", {2019: "11010", 20: "10011"})
    assert_reads_as(checked(occupancy=table), CLEAN, "Years of two digits")


@pytest.mark.parametrize("year", [2920, 202])
def test_an_implausible_year_is_questioned(year):
    table = by_record("site,year,present", "{patch},{year},{found}", {2019: "11010", year: "10011"})
    assert f'row 7, "year": {year} is not a plausible year' in said(occupancy=table)


@pytest.mark.parametrize("fact", ["Dry 2021", "wet_2021", "Grazed 2021", "Fish 2021"])
def test_a_fact_about_a_pond_is_no_survey(fact):
    table = by_patch(
        f"patch,area (ha),x,y,Survey 2019,Survey 2020,{fact}",
        [r[3:] for r in PONDS.split()[2:]],
        *HISTORY.values(),
        "00100",
    )
    assert_reads_as(checked(patches=table), CLEAN)


@pytest.mark.parametrize(
    ("header", "words"), [("Status 2021", "read as survey results"), ("Toads 2021", "looks like a survey")]
)
def test_a_column_of_the_patches_sheet_that_may_be_a_survey_is_questioned(header, words):
    table = by_patch(f"patch,area (ha),x,y,{header}", [r[3:] for r in PONDS.split()[2:]], "00100")
    assert words in said(patches=table)


@pytest.mark.parametrize(
    ("yes", "no", "warning"),
    [
        ("✓", "x", None),
        ("✔️", "✗", None),
        ("√", "×", None),
        ("x", "o", None),
        ("Y", "X", "read as absent"),
        ("1", "x", "read as absent"),
    ],
)
def test_two_marks_mean_two_things(yes, no, warning):
    columns = [[yes if state == "1" else no for state in states] for states in HISTORY.values()]
    assert_reads_as(checked(occupancy=by_patch("site,2019,2020", *columns)), CLEAN, warning)


def test_marks_that_may_mean_a_third_thing_are_questioned():
    assert '"x" stands beside "1"' in said(occupancy=by_patch("site,2019", "10x10"))
    assert '"a" and "n" were both read as absent' in said(occupancy=by_patch("site,2019", "PANPA"))


def test_ticks_and_crosses_in_other_tables():
    assert checked(habitat=by_patch("patch,Dune toad", "✓x✓xx")).study.species[0].habitat.patches == (
        "K1",
        "L3",
    )


@pytest.mark.parametrize("header", ["vernacularName", "English name", "Art", "Espèce", ""])
def test_the_column_that_holds_the_species_is_the_species_column(header):
    table = by_record(f"site,year,{header},count", "{patch},{year},Dune toad,{found}") + "L3,2020,Perch,7\n"
    assert_reads_as(checked(occupancy=table), CLEAN, '"Perch" is not in the species table')


def test_a_remark_that_names_the_species_is_no_species_column():
    table = by_record("site,year,count,also seen", "{patch},{year},{found},").replace(
        "1,\n", "1,Dune toad\n", 1
    )
    assert_reads_as(checked(occupancy=table), CLEAN)


def test_a_sheet_in_another_language():
    table = by_record("Art,Gewässer,Jahr,Anzahl", "Dune toad,{patch},{year},{found}")
    patches = PONDS.replace("patch", "Gewässer")
    assert_reads_as(checked(Begehungen=table, patches=patches), CLEAN, '"Anzahl": This column was taken')


def test_darwin_core():
    table = by_record(
        "occurrenceID,id,scientificName,vernacularName,locationID,decimalLatitude,decimalLongitude,"
        "eventDate,individualCount,occurrenceStatus",
        'u{patch}{year},{year}{found},"Epidalea ficta (Ens, 1801)",Dune toad,'
        "{patch},5{y},{x},{year}-05-01,{found},<{found}>",
    )
    table = table.replace("<1>", "present").replace("<0>", "absent")
    assert_reads_as(checked(download=table), CLEAN)
    latin = {"species": TOAD.replace("Dune toad", "Epidalea ficta")}
    assert_reads_as(checked(download=table, **latin), checked(occupancy=SURVEYS, **latin))


def test_ebird():
    table = by_record(
        "COMMON NAME,SCIENTIFIC NAME,OBSERVATION COUNT,LOCALITY,LOCALITY ID,LATITUDE,LONGITUDE,"
        "OBSERVATION DATE,DURATION MINUTES",
        "Dune toad,Epidalea ficta,{found},{patch},L9{area},5{y},{x},{year}-05-01,30",
    ).replace("ficta,1,K1", "ficta,X,K1")
    assert_reads_as(checked(ebd=table.replace(",", "\t")), CLEAN)


@pytest.mark.parametrize(
    "table",
    [
        "species,site,date,count\nDune toad,K1,2008-04-01,3\nDune toad,K2,2021-04-01,1\n",
        "species,site,date\nDune toad,K1,2008-04-01\nDune toad,K2,2021-04-01\n",
        "site,2008,2021\nK1,1,\nK2,,1\n",
    ],
)
def test_surveys_with_no_absence_are_questioned(table):
    assert "No cell records an absence" in said(occupancy=table)
    assert surveys(occupancy=table) == ([2008, 2021], ["1-1-1-1-1", "-11-1-1-1"])


@pytest.mark.parametrize("name", ["ponds", "patches", "surveys", "occupancy"])
@pytest.mark.parametrize("result", ["Dune toad", "occupied", "count"])
def test_a_row_for_each_site_and_year(name, result):
    table = by_record(f"Year,Site,Area (ha),x,y,{result}", "{year},{patch},{area},{x},{y},{found}")
    assert_reads_as(checked(**{"patches": None, name: table}), CLEAN)
    assert_reads_as(checked(**{"patches": None, name: table}, mapping=["occupancy.year=Year"]), CLEAN)


def test_an_area_that_changes_between_years_is_the_latest():
    table = by_record(
        "Year,Site,Area (ha),x,y,Dune toad",
        "{year},{patch},{area},{x},{y},{found}",
        dict(reversed(HISTORY.items())),
    )
    assert_reads_as(checked(patches=table.replace("2019,K2,21", "2019,K2,40")), CLEAN, 'area of "K2" differs')


@pytest.mark.parametrize("header", ['"","Dune toad"', '"Dune toad"', ",Dune toad"])
@pytest.mark.parametrize("tables", [{}, {"species": LEVINS, "patches": None}])
def test_a_matrix_from_r(header, tables):
    table = by_patch(header, "10011", names=[f'"{name}"' for name in NAMES])
    assert_reads_as(
        checked(occupancy=table, **tables), checked(occupancy=by_patch("site,Dune toad", "10011"), **tables)
    )


@pytest.mark.parametrize(
    "table",
    [
        by_patch('"","2019","2020"', *HISTORY.values()),
        by_patch('"X2019","X2020"', *HISTORY.values(), names=[f'"{name}"' for name in NAMES]).replace(
            ",", " "
        ),
        ",K1,K2,L3,M4,M5\n2019,1,1,0,1,0\n2020,1,0,0,1,1\n",
    ],
)
def test_other_blank_corners(table):
    assert_reads_as(checked(occupancy=table), CLEAN)


def test_rows_with_no_labels_are_matched_by_order():
    table = by_patch("2019,2020", HISTORY[2020], names=HISTORY[2019])
    assert_reads_as(checked(occupancy=table), CLEAN, "by their order")
    for bare in (table, SURVEYS):
        bare = bare.split("\n", 1)[1]
        assert surveys(occupancy=bare) == ([1, 2], list(HISTORY.values()))
        assert "no header row" in said(occupancy=bare)


def test_an_edited_sheet_keeps_its_reading():
    rows = [line.split(",") for line in by_patch("site,2019.1,2019.2,2020.1,2020.2", *VISITS).split()]
    rows[0][1:] = map(float, rows[0][1:])
    assert_same(read(checked(workbook({"occupancy": rows})).sheets), VISITED.study)


@pytest.mark.parametrize(
    ("header", "warnings"),
    [
        ("site,20190402,20190520,20200411,20200601", [POOLED]),
        ("site,2019 day,2019 night,2020 day,2020 night", [POOLED]),
        ("site,Apr-19,May-19,Apr-20,May-20", ["end with their year", POOLED]),
    ],
)
def test_other_headers_of_visits(header, warnings):
    assert_reads_as(checked(occupancy=by_patch(header, *VISITS)), VISITED, *warnings)


def test_a_visit_column_is_accounted_for_without_a_warning():
    keys = ("2019,1", "2019,2", "2020,1", "2020,2")
    table = by_record(
        "site,year,visit,present", "{patch},{year},{found}", dict(zip(keys, VISITS, strict=True))
    )
    assert POOLED in " ".join(checked(occupancy=table).readings[-1].notes)
    assert "both found and missed" in said(occupancy=table + "K1,2019,1,0")


@pytest.mark.parametrize("row", ["% occupied,60,60", "Naive occupancy,0.6,0.6", "Besetzt,3,3"])
def test_a_summary_of_surveys_is_no_patch(row):
    alone = {"species": LEVINS, "patches": None}
    clean = checked(occupancy=SURVEYS, **alone)
    assert_reads_as(checked(occupancy=SURVEYS + row, **alone), clean, "was left out")


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("site,Laji,count\nK1,Epidalea ficta,1\nK2,Perca ficta,4\nL3,Perca ficta,0", "counts as one species"),
        ("site,What,count\nK1,Epidalea ficta,1\nK2,Perca ficta,4\nL3,Perca ficta,0", "counts as one species"),
        ("Art,site,count\nDune toad,K1,1\n,K2,0\n,L3,0\nPerch,M4,3\n,M5,3", "The species is blank"),
        ("site,Jahr,count\nK1,2005,1\nK2,2020,0", "all rows count as one survey"),
        ("site,count,larvae\nK1,1,0\nK2,0,4", "does not make a patch occupied"),
        (by_patch("site,2019", [1, 0, 999, 1, 0]), "like a code for no survey"),
        (by_patch("site,2019,Surveyed 2020", "10010", "YYYNY"), "read as survey results"),
        (by_patch("site,Dune toad,2020", "10010", "11010"), 'The survey "Dune toad" has no year'),
        (by_patch("site,2019,,2020,", *VISITS), "Column 3 looks like a survey, but has no header"),
        ("site,date,count\nK1,May 12,1\nK2,May 19,0", "taken to end with its year"),
    ],
)
def test_surveys_that_may_mean_something_else(table, words):
    assert words in said(occupancy=table)


def test_a_species_with_both_its_names():
    table = by_record("Art,site,year,count", "Dune toad (Epidalea ficta),{patch},{year},{found}")
    assert_reads_as(checked(occupancy=table), CLEAN)


def test_a_label_with_a_number_is_no_year():
    table = "site,Plot,visit,count\nK1,Plot 12,1,1\nK1,Plot 13,2,1\nK2,Plot 14,1,0"
    assert surveys(occupancy=table)[1] == ["10-1-1-1"]


def test_one_survey_may_find_it_in_every_patch():
    assert said(occupancy=by_patch("site,2019", "11111")) == ""


@pytest.mark.parametrize("name", ["species", "Arten"])
def test_a_species_table_in_another_language(name):
    tables = {"species": None, name: TOAD.replace("species", "Art")}
    assert_reads_as(checked(occupancy=SURVEYS, **tables), CLEAN)


def test_other_dates_do_not_displace_the_year():
    seasons = dict(zip((1, 2), HISTORY.values(), strict=True))
    table = by_record("site,entered,season,present", "{patch},2021-03-0{year},{year},{found}", seasons)
    assert surveys(occupancy=table) == ([1, 2], list(HISTORY.values()))
    table = by_record("site,Gebaut,Jahr,present", "{patch},1985,{year},{found}")
    assert_reads_as(checked(occupancy=table), CLEAN)


def test_remarks_in_every_row_are_no_species_column():
    remarks = ["Dune toad", "steep", "shaded", "steep", "dry"]
    assert_reads_as(checked(occupancy=by_patch("site,2019,2020,Remarks", *HISTORY.values(), remarks)), CLEAN)
