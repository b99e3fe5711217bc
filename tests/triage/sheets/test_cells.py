import datetime

import numpy as np
import pytest

from tests.sheet_files import errors, files, frog, study, warnings, workbook
from triage.sheets import read


def area(text, header="area", separator=",", other="7"):
    rows = [["patch", header, "x", "y"], ["1", f'"{text}"', "0", "0"], ["2", f'"{other}"', "3", "4"]]
    return "\n".join(separator.join(row) for row in rows)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1234.5", 1234.5),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1 234,5", 1234.5),
        ("1\u202f234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("1,234,567", 1234567),
        ("1.234.567", 1234567),
        ("12,34,567", 1234567),
        ("0,125", 0.125),
        (".5", 0.5),
        ("1.234", 1.234),
        ("1,5E-3", 0.0015),
        ("1.234e3", 1234),
        ("２５", 25),
        ("'25", 25),
        ("250 ha", 2.5),
        ("3e6 m²", 3),
    ],
)
def test_number_spellings(text, value):
    assert frog(patches=area(text)).habitat.area[0] == value


@pytest.mark.parametrize(
    "text", ["12,5 approx", "1-2", "<5", "1,23,4", "1.2.3", "5%", "$5", "3 km", "1_000", "1 2", "?"]
)
def test_what_is_not_a_number_is_refused_with_its_place(text):
    assert errors(patches=area(text)).startswith(f'patches.csv, row 2, "area": "{text}" is ')


@pytest.mark.parametrize(
    ("text", "separator", "other", "value", "is_said"),
    [
        ("1,234", ",", "0.5", 1234, False),
        ("1,234", ";", "0,5", 1.234, False),
        ("1.234", ";", "0,5", 1234, False),
        ("1.234", ";", "0.5", 1.234, False),
        ("1,234", ",", "7", 1234, True),
        ("1,234", ";", "7", 1.234, True),
        ("1.234", "\t", "7", 1.234, True),
        ("2.700", ",", "7", 2.7, True),
    ],
)
def test_a_number_with_two_readings_follows_its_column_or_says_how_it_was_read(
    text, separator, other, value, is_said
):
    found = study(patches=area(text, separator=separator, other=other))
    assert found.species[0].habitat.area[0] == value
    assert any(f'"{text}" was read as' in warning for warning in found.warnings) == is_said


@pytest.mark.parametrize(("text", "separator"), [("1.234", ";"), ("1,234", "\t")])
def test_a_number_that_nothing_settles_is_refused_until_the_mark_is_stated(text, separator):
    sources = files(patches=area(text, separator=separator))
    assert f'row 2, "area": "{text}" could be 1.234 or 1234' in errors(sources)
    values = {
        read(sources, mapping={"decimal": mark}).species[0].habitat.area[0] for mark in ("point", "comma")
    }
    assert values == {1.234, 1234}


@pytest.mark.parametrize(
    ("header", "text", "value"),
    [
        ("cost_e_10pct", "$25,000", 25_000),
        ("cost_e_10pct", "25,000", 25_000),
        ("cost_e_10pct", "25.000 €", 25_000),
        ("cost_e_10pct", "AUD 1,250.50", 1250.5),
        ("cost_e_10pct", "£1.5m", 1_500_000),
        ("cost_e_10pct", " $ -  ", 0),
        ("cost_e_10pct", "25k", 25_000),
        ("Cost e 10% ($000)", "25", 25_000),
        ("cost_e_10pct (£ million)", "1.255", 1_255_000),
        ("cost_e_10pct (2024 AUD)", "25", 25),
    ],
)
def test_money(header, text, value):
    assert study(costs=f'species,{header}\nFrog,"{text}"\n').costs["Frog"].cost_e_10pct == value


@pytest.mark.parametrize(("header", "text"), [("success", "7%"), ("success (%)", "7"), ("Success %", "7 %")])
def test_percentages(header, text):
    assert study(costs=f"species,Ke,{header}\nFrog,1,{text}\n").costs["Frog"].success == 0.07


def test_a_percentage_is_never_taken_for_what_is_not_one():
    assert "add % to it" in errors(costs="species,cost_e,success\nFrog,1,80\n")
    assert "is a percentage, which e_min is not" in errors(costs="species,cost_e,e_min\nFrog,1,50%\n")
    assert "If you meant 50%" in warnings(costs="species,cost_c,max_c_increase\nFrog,1,50\n")


@pytest.mark.parametrize(
    ("header", "km2"),
    [
        *[
            (each, 0.5)
            for each in ("area (ha)", "Area_ha", "AREA [HA]", "AreaHa", "Area in hectares", "Ha", "area..ha.")
        ],
        *[(each, 5e-5) for each in ("Patch size (m²)", "area_m2", "area (sq. m)", "area (m^2)")],
        ("area (acres)", 0.20234282112),
        ("Size", 50),
    ],
)
def test_units_in_headers(header, km2):
    assert frog(patches=area("50", header)).habitat.area[0] == km2


def test_an_unknown_unit_is_refused():
    assert '"rods" is not a unit that area' in errors(patches=area("50", "area (rods)"))
    assert '"rods" is not a unit' in errors(
        patches=area("50", "Extent (rods)"), mapping=["patches.area=Extent (rods)"]
    )
    assert '"per month" is not a unit' in errors(species="species,c (per month),e,alpha\nFrog,1,1,1\n")


def test_a_species_has_its_own_units():
    found = frog(
        species="species,c,e,dispersal_distance (km),area_unit,distance_unit,generation_time (months)\n"
        "Frog,1,1,2,hectares,m,18\n",
        actions="action,cost,effect,amount (m2)\nDig,1,area,5000\n",
    )
    assert found.habitat.area.tolist() == [250, 150_000, 75]
    assert found.habitat.geometry.matrix()[0, 1] == 5000
    assert (found.parameters["dispersal_distance"], found.generation_time) == (2000, 1.5)


def test_degrees_minutes_and_seconds():
    patches = "patch;area;Latitude;Longitude\n1;1;33°30'36\"S;151 15 E\n2;1;-33,505;151.3°\n"
    assert frog(patches=patches).habitat.geometry.points.ravel() == pytest.approx(
        [151.25, -33.51, 151.3, -33.505]
    )


def test_ids():
    patches = [["patch", "area", "x", "y"], [1.0, 1, 0, 0], ["007", 1, 1, 0], [7, 1, 2, 0], ["1.10", 1, 3, 0]]
    surveys = 'patch,occupied\n1.0,1\n"007",0\n7,1\n'
    found = read(files(patches=None, occupancy=surveys), workbook({"patches": patches})).species[0]
    assert found.habitat.patches == ("1", "007", "7", "1.10")
    assert found.surveys.states.tolist() == [[1, 0, 1, -1]]


def test_an_id_keeps_the_zeros_that_its_format_shows():
    def pad(book):
        book["patches"]["A2"].number_format = "000"

    patches = workbook({"patches": [["patch", "area", "x", "y"], [7, 1, 0, 0], [8, 1, 1, 0]]}, pad)
    found = read(files(patches=None, occupancy='patch,occupied\n="007",1\n8,0\n'), patches).species[0]
    assert (found.habitat.patches, found.surveys.states.tolist()) == (("007", "8"), [[1, 0]])


def test_what_a_spreadsheet_turned_into_a_date_is_refused():
    day = datetime.date(2024, 2, 1)
    found = errors(
        files(patches=None),
        workbook({"patches": [["patch", "area", "x", "y"], [day, 1, 0, 0], [2, day, 1, 1]]}),
    )
    assert 'row 2, "patch": "2024-02-01" is a date, not a name' in found
    assert 'row 3, "area": "2024-02-01" is a date or time, not a number' in found


@pytest.mark.parametrize(
    ("marks", "states"),
    [
        *[
            (each, [1, 0, -1])
            for each in ("1 0 NA", "P A ?", "yes No n/a", "TRUE FALSE _", "17 0 -", "present absent ns")
        ],
        ("x _ NA", [1, 0, -1]),
        ("+ - +", [1, 0, 1]),
    ],
)
def test_presence(marks, states):
    rows = "".join(f"{n},{mark.strip('_')}\n" for n, mark in enumerate(marks.split(), 1))
    assert frog(occupancy="patch,occupied\n" + rows).surveys.states.tolist() == [states]


def test_doubtful_presence():
    assert "could mean absent or not surveyed" in errors(occupancy="patch,occupied\n1,1\n2,-\n")
    assert '"-999" is not a presence' in errors(occupancy="patch,occupied\n1,-999\n")
    assert '"0.4" is not a presence' in errors(occupancy="patch,occupied\n1,0.4\n")
    assert "No cell records an absence" in warnings(occupancy="patch,occupied\n1,1\n2,\n")


@pytest.mark.parametrize(
    "text",
    [
        "2018",
        "2018.0",
        "2018-06-21",
        "21/06/2018",
        "2018/19",
        "2018-2019",
        "Spring 2018",
        "20180621",
        "43272",
    ],
)
def test_years(text):
    assert np.array_equal(frog(occupancy=f"patch,date,occupied\n1,{text},1\n").surveys.years, [2018])


def test_doubtful_years():
    for text in ("13/45", "2010-2018", "20188"):
        assert "does not give one year" in errors(occupancy=f"patch,year,occupied\n1,{text},1\n")
    assert "was taken to end with its year" in warnings(occupancy="patch,year,occupied\n1,01/02/18,0\n")
    assert "over New Year" in warnings(occupancy="patch,date,occupied\n1,2018-12-20,1\n2,2019-01-04,1\n")
