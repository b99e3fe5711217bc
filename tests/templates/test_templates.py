import io
from pathlib import Path

import openpyxl
import pytest

import templates
import triage
from templates import reference
from tests.sheet_files import assert_same
from triage.errors import TriageError
from triage.schema import MODELS, SETTINGS, TABLES
from triage.sheets import check, read
from triage.sheets.files import limits
from triage.sheets.headers import match_header
from triage.sheets.writing import workbook_bytes

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture
def blank():
    return openpyxl.load_workbook(io.BytesIO(templates.template_bytes()))


@pytest.mark.parametrize("name", templates.EXAMPLES)
def test_an_example_in_the_template_is_that_example(name):
    found = read(("study.xlsx", templates.template_bytes(name)))
    assert_same(found, templates.example(name))
    assert found.warnings == ()


def test_the_blank_workbook_lacks_only_species(blank):
    [problem] = check(("study.xlsx", workbook_bytes(blank))).problems
    assert "no species table, or no rows in it" in problem.message
    row = {"species": "Snail", "n_patches": 5, "c": 0.3, "e": 0.1}
    blank["species"].append([row.get(cell.value) for cell in blank["species"][1]])
    found = read(("study.xlsx", workbook_bytes(blank)))
    assert (found.species[0].model, found.warnings) == ("levins", ())


def test_the_blank_workbook_follows_the_units_that_its_user_sets(blank):
    blank["species"]["A2"], blank["species"]["B2"] = "Frog", "ross-pollett"
    for cell in blank["species"][1]:
        if cell.value in ("g", "beta", "kappa"):
            cell.offset(row=1).value = 1
    blank["patches"].append([None, "A", 5, 0, 0])
    [setting] = [cell for cell in blank["settings"]["A"] if cell.value == "area_unit"]
    setting.offset(column=1).value = "ha"
    frog = read(("study.xlsx", workbook_bytes(blank))).species[0]
    assert (frog.area_unit, frog.habitat.area.tolist()) == ("ha", [5])


def test_the_blank_workbook_has_help_and_drop_downs(blank):
    sheet = blank["species"]
    assert all(TABLES["species"].column(cell.value).help in cell.comment.text for cell in sheet[1])
    [models] = [rule for rule in sheet.data_validations.dataValidation if "B2" in rule.sqref]
    assert models.formula1.strip('"').split(",") == list(MODELS)
    assert blank["costs"]["B1"].value == "cost_c_10pct"


@pytest.mark.parametrize("name", templates.EXAMPLES)
def test_what_is_not_cited_is_marked_as_invented(name):
    tables = templates.example(name).tables
    assert tables["species"]["note"].str.contains("Invented|Ross and Pollett|Ulfberg").all()
    assert all(
        tables[each]["note"].str.contains("Invented").all() for each in ("costs", "actions") if each in tables
    )


def test_the_regional_example_shows_what_it_says():
    rows = {row["species"]: row for row in triage.rank(templates.example("regional"), method="levins").rows}
    assert len(rows) == 12
    assert rows["Malleefowl"]["capacity_ratio"] == pytest.approx(0.978219, abs=1e-6)
    assert rows["Glanville fritillary"]["capacity_ratio"] == pytest.approx(1.41, abs=0.005)
    assert rows["Ghost orchid"]["risk"] < 0.01
    assert rows["Ghost orchid"]["debt_share"] == 1


def test_an_unknown_example_lists_the_others():
    with pytest.raises(TriageError, match="regional, programme, malleefowl"):
        templates.example("../regional")


def test_the_manual_is_current():
    assert (DOCS / "reference" / "study.md").read_text(encoding="utf-8") == reference.page(), (
        "Run: python -m templates.reference docs/reference/study.md"
    )
    reading = (DOCS / "reference" / "reading.md").read_text(encoding="utf-8")
    for name, limit in vars(limits).items():
        if name.isupper():
            assert (f"| {limit // 10**6:,} MB |" if "BYTES" in name else f"| {limit:,} |") in reading


@pytest.mark.parametrize("table", [*TABLES.values(), SETTINGS], ids=repr)
def test_each_name_and_alias_means_its_own_column(table):
    for column in table.columns:
        assert {match_header(name, table).column for name in (column.name, *column.aliases)} == {column}
