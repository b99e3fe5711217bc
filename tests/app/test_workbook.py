import math
import re
import zipfile
from io import BytesIO

import pandas as pd
import pytest

import optimise
import triage
from app.reports import render
from app.reports.excel.sheets import HEADER_ROW, lines_of
from tests import reported
from tests.reported import FORMULA, MARKDOWN, MARKUP, PROJECT, opened, rendered, results


@pytest.fixture(scope="module")
def book():
    return opened(rendered(".xlsx"))


def cells(sheet, key):
    """Each row's cells by header, under the value in the column `key`."""
    headers = [cell.value for cell in sheet[HEADER_ROW]]
    rows = [dict(zip(headers, row, strict=True)) for row in sheet.iter_rows(min_row=HEADER_ROW + 1)]
    return {row[key].value: row for row in rows}


def all_xml(content):
    with zipfile.ZipFile(BytesIO(content)) as archive:
        return "".join(archive.read(name).decode("utf-8") for name in archive.namelist())


def test_the_main_sheets_come_first_and_an_appendix_links_to_the_rest(book):
    assert book.sheetnames[:6] == ["Summary", "Ranking", "Plan", "Projects", "Work list", "Appendix"]
    linked = {cell.value for row in book["Appendix"].iter_rows() for cell in row if cell.hyperlink}
    assert linked >= {"Inputs", "Settings", "Warnings", "Reasons", "Frontier", "Scenarios by project"}
    assert linked >= {"Rules compared", "Fresh check", "Scenarios", "Charts"}
    assert linked <= set(book.sheetnames)


def test_figures_are_unrounded_numbers_equal_to_the_results(book):
    ranked, planned = cells(book["Ranking"], "Species"), cells(book["Plan"], "Species")
    for row in results().ranking.rows:
        assert ranked[row["species"]]["Risk in 100 years"].value == row["risk"]
        if math.isfinite(row["tau"]):
            assert ranked[row["species"]]["Years left"].value == row["tau"]
    own = sum(row["Own money (€)"].value or 0 for row in planned.values())
    projects = sum(row["Spend (€)"].value for row in cells(book["Projects"], "Project").values())
    assert own + projects == pytest.approx(results().plan.spent)
    assert planned[MARKDOWN]["Survival, with plan"].value == pytest.approx(0.8)
    assert "%" in planned[MARKDOWN]["Survival, with plan"].number_format


def test_times_that_are_no_number_are_put_in_words(book):
    ranked = cells(book["Ranking"], "Species")
    assert ranked["Islander"]["Years left"].value == "never ends"
    assert ranked["Endless"]["Years left"].value == "over a million"
    assert ranked["Gone"]["Years left"].value == 0


def test_a_lower_bound_is_a_number_that_reads_as_at_least():
    row = cells(opened(render(".xlsx", reported.with_a_lower_bound()))["Ranking"], "Species")[FORMULA]
    assert row["Years left"].value == reported.row_of(FORMULA)["tau"]
    assert "at least" in row["Years left"].number_format
    assert row["Years left, high"].value is None


@pytest.mark.parametrize("title", ["Ranking", "Plan", "Reasons", "Frontier", "Warnings"])
def test_tables_are_frozen_filtered_and_fit_a_printed_page(book, title):
    sheet = book[title]
    assert sheet.freeze_panes.endswith(str(HEADER_ROW + 1))
    assert sheet.auto_filter.ref.endswith(str(sheet.max_row))
    assert sheet.sheet_properties.pageSetUpPr.fitToPage
    assert sheet.page_setup.fitToWidth == 1
    assert sheet.print_title_rows == f"${HEADER_ROW}:${HEADER_ROW}"


def test_long_texts_have_rows_tall_enough(book):
    sheet = book["Warnings"]
    long = [
        cell for cell in sheet["B"][HEADER_ROW:] if len(cell.value) > 1.2 * sheet.column_dimensions["B"].width
    ]
    assert long
    assert all(sheet.row_dimensions[cell.row].height >= 30 for cell in long)
    assert lines_of("one\ntwo", 50) == 2


def test_charts_are_native_and_draw_the_results():
    xml = all_xml(rendered(".xlsx"))
    assert (xml.count("<barChart>"), xml.count("<scatterChart>")) == (4, 2)
    assert f"<v>{reported.row_of(FORMULA)['risk']!r}</v></pt>" in xml


def test_no_cell_is_a_formula_and_names_are_as_typed(book):
    every = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not [cell for cell in every if cell.data_type == "f"]
    assert {FORMULA, MARKUP, MARKDOWN, PROJECT, "=less"} <= {cell.value for cell in every}


def test_its_inputs_give_the_same_ranking_and_plan():
    ranking = triage.rank(triage.read(("results.xlsx", rendered(".xlsx"))), jobs=1)
    assert ranking.to_dict() == results().ranking.to_dict()
    assert optimise.plan(ranking).species == results().plan.species


def test_options_that_overrode_the_study_read_back():
    ranking = triage.rank(results().ranking.study, horizon=40, seed=3, jobs=1)
    plan = optimise.plan(ranking, budget=12_345)
    settings = triage.read(("results.xlsx", render(".xlsx", ranking, plan=plan))).settings
    assert (settings.horizon, settings.seed, settings.budget) == (40, 3, 12_345)


def test_an_extra_sheet_is_kept_and_never_read_as_input():
    decoy = pd.DataFrame({"species": ["=decoy"], "persistence": [0.5]})
    content = render(".xlsx", results().ranking, sheets={"Meeting": decoy})
    assert list(opened(content)["Meeting"].values) == [("species", "persistence"), ("=decoy", 0.5)]
    assert len(triage.read(("meeting.xlsx", content)).species) == 7


@pytest.mark.parametrize("locations", [True, False])
def test_coordinates_are_there_only_if_wanted(locations):
    account = triage.inspect(results().ranking, MARKUP, brief=True)
    for content in (
        rendered(".xlsx", locations),
        render(".xlsx", results().ranking, inspection=account, locations=locations),
    ):
        figures = {round(float(text), 3) for text in re.findall(r"\d+\.\d+", all_xml(content))}
        assert {value in figures for value in (*reported.EAST, *reported.NORTH)} == {locations}
