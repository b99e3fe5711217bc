import pytest

from tests.sheet_files import PATCHES, SPECIES, assert_same, errors, files, frog, study, warnings, workbook
from triage.sheets import check, read

BODY = PATCHES.split("\n", 1)[1]
TWO = SPECIES + "Great newt,ovaskainen-hanski,0.2,0.25,0.5\n"


@pytest.mark.parametrize(
    "text",
    [
        "Pond survey 2024\nSurveyor:,A. Ranger\n\n" + PATCHES,
        "# exported from a GIS\n" + PATCHES,
        " Site ID , PATCH AREA ,Easting,Northing\n" + BODY,
        "patch,area,x,y\n,km2,km,km\n" + BODY,
        "patch,area,x,y\n,-,-,-\n" + BODY,
        "Patch,Area,Position (m),\n,(ha),x,y\n1,250,0,0\n2,150000,3000,4000\n3,75,6500,1000\n",
        ",,Position (m),\npatch,area,x,y\n1,2.5,0,0\n2,1500,3000,4000\n3,0.75,6500,1000\n",
        ",,,,,\n,patch,,area,x,y\n,1,,2.5,0,0\n,,,,,\n,2,,1500,3,4\n\n,3,,0.75,6.5,1\n",
        PATCHES + "Total,1503.25,9.5,5\n",
        PATCHES + 'Total area,"1,503.25",9.5,5\n\nSource: a survey, of 2024\n* estimated\n',
        PATCHES + ",1503.25,,\n",
        PATCHES.replace("\n3,", "\nSubtotal,1502.5,,\npatch,area,x,y\n3,"),
        '"","patch","area","x","y"\n"7",1,2.5,0,0\n"8",2,1500,3,4\n"9",3,0.75,6.5,1\n',
        '"patch","area","x","y"\n"7",1,2.5,0,0\n"8",2,1500,3,4\n"9",3,0.75,6.5,1\n',
        ",area,x,y\n" + BODY,
        "y,x,remark,area,patch\n0,0,wet,2.5,1\n4,3,,1500,2\n1,6.5,dry,0.75,3\n",
    ],
)
def test_layouts_give_the_clean_study(text):
    found = study(patches=text)
    assert_same(found, study())
    assert found.warnings == ()
    assert_same(read(check(files(patches=text)).sheets), found)


def test_rows_keep_the_numbers_that_the_user_sees():
    result = check(files(patches="Ponds\n\n" + PATCHES.replace("\n3,0.75", "\n\n3,big")))
    [problem] = result.problems
    assert (problem.table, problem.sheet, problem.row, problem.column) == (
        "patches",
        "patches.csv",
        7,
        "area",
    )
    sheets = result.sheets
    assert check(sheets).problems == result.problems
    sheets["patches.csv"].loc[7, "area"] = "0.75"
    assert_same(read(sheets), study())


def test_what_may_change_the_meaning_of_a_table_is_pointed_out():
    assert "Row 1 speaks of ha, but the column was read in km2" in warnings(
        patches="All areas in ha\n" + PATCHES
    )
    assert 'row 6, "area": This is the sum of the rows above' in warnings(
        patches=PATCHES + "4,1,9,9\nAll,1504.25,5,5\n"
    )
    assert '"zeta_exx": This column was not read' in warnings(
        species="species,c,e,alpha,zeta_exx\nFrog,1,1,1,2\n"
    )
    assert 'Two columns are headed "c"' in errors(species="species,c,e,alpha,C\nFrog,1,1,1,2\n")


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"costs": "Costs ($000)\nspecies,cost_e\nFrog,5"}, "Row 1 speaks of thousands"),
        ({"costs": "species,cost_e,success (%)\nFrog,5,0.8"}, "no figure is above 1%"),
        ({"costs": "species,Price of a cut\nFrog,5"}, "No species has a price"),
        ({"species": "species,c,c min,e,alpha\nFrog,1,0.5,1,1"}, "A range goes in c_low and c_high"),
        (
            {"species": "species,c,e,alpha,Weight (kg)\nFrog,1,1,1,20"},
            '"Weight (kg)": This column was not read',
        ),
        ({"patches": "patch,area,Suitable (ha),x,y\n1,2,5,0,0"}, "could both be the area"),
        ({"patches": "patch,area,x,y\n1,2 ha,0,0\n2,3,1,1"}, "Some cells state a unit"),
        ({"patches": "patch,area,x,y,1990,2020\n1,2,0,0,8,5\n2,3,1,1,7,4"}, "were read as survey counts"),
    ],
)
def test_doubts(tables, words):
    assert words in warnings(**tables)


def test_a_column_may_give_the_unit_of_each_row():
    patches = "patch,area,Unit,x,y\n1,250,ha,0,0\n2,1500,km²,3,4\n3,750000,m2,6.5,1\n"
    assert_same(study(patches=patches), study())
    assert 'row 2, "Unit": "rods" does not settle' in errors(patches=patches.replace("ha", "rods"))
    assert 'row 3, "Unit": "km²" does not settle' in errors(patches=patches.replace("area", "area (ha)"))


def test_a_title_in_the_middle_is_not_an_upper_header():
    found = frog(occupancy=",Pond survey results,\npatch,2018,2019\n1,1,0\n")
    assert found.surveys.states[:, 0].tolist() == [1, 0]


def test_a_table_on_its_side_is_refused_by_name():
    assert "Transpose it" in errors(species="species,Frog\nc,1\ne,1\nalpha,1\n")


def test_ranges_under_merged_headers():
    rows = [
        ["Taxon", "c", None, None, "e", "alpha"],
        [None, "best", "low", "high"],
        ["Frog", 0.2, 0.1, 0.3, 1, 1],
    ]
    book = workbook({"species": rows}, lambda book: book["species"].merge_cells("B1:D1"))
    assert read(book, files(species=None)).species[0].ranges == {"c": (0.1, 0.3)}


def test_a_table_is_known_by_sheet_name_then_file_name_then_columns():
    rows = [line.split(",") for line in PATCHES.split()]
    species = ("export.csv", SPECIES.encode())
    for book in (
        workbook({"Sites": rows, "Notes": [["a", "b"]]}),
        workbook({"Sheet1": rows}),
        workbook({"Habitat": rows}),
    ):
        assert_same(read(species, book), study())


def test_an_old_copy_or_a_hidden_sheet_is_not_added_to_the_table():
    rows = [line.split(",") for line in PATCHES.split()]

    def hide(book):
        book["working"].sheet_state = "hidden"

    found = read(files(patches=None), workbook({"patches": rows, "last year": rows, "working": rows}, hide))
    assert_same(found, study())
    [warning] = found.warnings
    assert "last year: Not read. It looks like a patches table" in warning


def test_a_file_that_is_no_table_is_said_to_be_unread():
    assert "visits.csv: Not read" in warnings(visits="where,seen\n1,1\n")
    assert "was read as the habitat" in warnings(visits="species,site,seen\nFrog,1,1\n")


LONG = "species,patch,year,occupied\n" + "".join(
    f"{name},{patch},{year},{state}\n"
    for name, years in {"Frog": ("101", "011"), "Great newt": ("001", "110")}.items()
    for year, states in zip((2018, 2019), years, strict=True)
    for patch, state in enumerate(states, 1)
)


@pytest.mark.parametrize(
    "tables",
    [
        {
            "occupancy": "patch,year,FROG,Great.newt\n"
            "1,2018,1,0\n2,2018,0,0\n3,2018,1,1\n1,2019,0,1\n2,2019,1,1\n3,2019,1,0"
        },
        {
            "export": "taxon,site,X2019,X2018\nfrog,1,0,1\nfrog,2,1,0\nfrog,3,1,1\n"
            "great_newt,1,1,0\ngreat_newt,2,1,0\ngreat_newt,3,0,1"
        },
        {"export": "site,Frog,,Great newt,\n,2018,2019,2018,2019\n1,x,,,x\n2,,x,,x\n3,x,x,x,"},
        {
            "export": "site,Frog 2018/19,Frog 2019/20,Great newt (2018),Great newt (2019)\n"
            "1,P,A,A,P\n2,A,P,A,P\n3,P,P,P,A"
        },
        {
            "occupancy": "species,year,1,2,3\nFrog,2018,1,0,1\nFrog,2019,0,1,1\n"
            "Great newt,2018,0,0,1\nGreat newt,2019,1,1,0"
        },
        {
            "Frog surveys": "patch,occupied (2018),occupied (2019)\n1,1,0\n2,0,1\n3,1,1",
            "great newt": "patch,Presence,\n,2018,2019\n1,0,1\n2,0,1\n3,1,0",
        },
        {
            "survey 2018": "patch,Frog,Great newt\n1,1,0\n2,0,0\n3,4,12",
            "survey 2019": "patch,Frog,Great newt\n1,0,1\n2,1,1\n3,1,0",
        },
        {
            "patches": "patch,area,x,y,Frog 2018,Frog 2019,Great newt 2018,Great newt 2019\n"
            "1,2.5,0,0,1,0,0,1\n2,1500,3,4,0,1,0,1\n3,0.75,6.5,1,1,1,1,0"
        },
    ],
)
def test_wide_occupancy_is_the_long_table(tables):
    found, long = study(species=TWO, **tables), study(species=TWO, occupancy=LONG)
    assert long.find("Great newt").surveys.states.tolist() == [[0, 0, 1], [1, 1, 0]]
    assert_same(found, long)
    assert found.warnings == ()


def test_surveys_are_never_given_to_the_wrong_species():
    assert "does not say which species" in errors(species=TWO, occupancy="patch,occupied\n1,1\n")
    found = study(occupancy="patch,Frog,,Toad,\n,2018,2019,2018,2019\n1,0,0,1,1\n")
    assert found.species[0].surveys.states[:, 0].tolist() == [0, 0]
    assert '"Toad / 2018": This looks like a survey' in found.warnings[0]
    assert 'Did you mean "Great newt"' in warnings(species=TWO, occupancy="patch,Frog,Grate newt\n1,0,1\n")


@pytest.mark.parametrize(
    "text",
    [
        ",1,2,3\n1,0,5,7\n2,6,0,8\n3,7,8,0",
        '"","X3","X1","X2"\n"1",7,0,5\n"2",8,6,0\n"3",0,7,8',
        "Distances (m)\npatch,1,2,3\n1,-,5000,7000\n2,6000,-,8000\n3,,,-",
        "from,to,distance\n1,2,5\n2,1,6\n1,3,7\n3,2,8",
    ],
)
def test_distances_as_a_matrix_or_as_rows(text):
    sheets = check(files(distances=text)).sheets
    for found in (frog(distances=text), read(sheets).species[0]):
        assert found.habitat.geometry.matrix().tolist() == [[0, 5, 7], [6, 0, 8], [7, 8, 0]]


def test_a_triangle_of_zeros_is_not_a_set_of_touching_patches():
    found = frog(distances=",1,2,3\n1,0,0,0\n2,6,0,0\n3,7,8,0")
    assert found.habitat.geometry.matrix()[0].tolist() == [0, 6, 7]


@pytest.mark.parametrize(
    "text",
    [
        'setting,value\nBudget,"$2,000,000"\nTime horizon,50 years\narea unit,hectares',
        "Budget:,2000000\nHorizon:,50\nArea unit:,ha",
        "budget,horizon,area_unit\n2e6,50,ha",
        "setting,value,unit\nbudget,2,million\nhorizon,50,years\narea_unit,ha,",
    ],
)
def test_settings(text):
    settings = study(settings=text).settings
    assert (settings.budget, settings.horizon, settings.area_unit) == (2e6, 50, "ha")


def test_bad_settings():
    assert '"budget": "2, 000" is not a number' in errors(settings="setting,value\nbudget,2,000,000\n")
    assert 'Did you mean "horizon"' in warnings(settings="setting,value\nhorizn,50\n")
    assert "set twice" in errors(settings="setting,value\nseed,1\nseed,2\n")
    assert errors(
        settings="setting,value\nformat_version,2\n", patches="a table,of the future\n1,2"
    ).endswith("in format 2, and this species-triage reads up to 1. Upgrade species-triage.")


def test_costs_may_stand_in_the_species_sheet():
    found = study(species="species,c,e,alpha,Kc,Ke\nFrog,1,1,1,10,20\nToad,1,1,1,,\n")
    assert {name: (each.cost_c, each.cost_e) for name, each in found.costs.items()} == {"Frog": (10, 20)}


def test_habitat_may_have_a_column_for_each_species():
    found = study(species=TWO, habitat="patch,Frog,Great newt\n1,x,\n2,x,x\n3,,x\n")
    assert [each.habitat.patches for each in found.species] == [("1", "2"), ("2", "3")]


ODD = "Nr,Fläche,Ost,Nord,V18\n1,250,0,0,1\n2,150000,3000,4000,0\n3,75,6500,1000,1\n"
MAPPING = {
    "patches.patch": "Nr",
    "patches.area": "Fläche (ha)",
    "patches.x": "Ost (m)",
    "patches.y": "nord (m)",
    "occupancy.2018": "V18",
}


def test_a_mapping_is_given_or_stored():
    clean = study(occupancy="patch,2018\n1,1\n2,0\n3,1\n")
    result = check(
        files(patches=None, teiche=ODD), mapping=[f"{key}={value}" for key, value in MAPPING.items()]
    )
    assert_same(result.study, clean)
    reading = result.readings[1]
    assert (reading.table, reading.columns["area"], reading.units["area"]) == ("patches", "Fläche", "ha")
    assert (reading.separator, reading.n_rows) == ("comma", 3)
    stored = "target,source\n" + "".join(f"{key},{value}\n" for key, value in MAPPING.items())
    assert_same(read(files(patches=None, teiche=ODD, mapping=stored)), clean)


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ("patches.area=aera2", 'mapped to "aera2", which is no header'),
        ("patches.aera=area", 'no column "aera". Did you mean "area"?'),
        ("patchs.area=area", 'Did you mean "patches"?'),
        ("patches=Sheet9", "no sheet or file"),
        ("patches.area", 'has no "="'),
    ],
)
def test_a_mapping_that_does_nothing_is_an_error(entry, words):
    assert words in errors(mapping=[entry])
