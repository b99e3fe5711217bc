import csv
import errno
import io
import os
import tempfile
import zipfile
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.chart import BarChart

import templates
from app.reports import private
from tests.sheet_files import PATCHES, SPECIES, assert_same, files, study
from triage.errors import StudyError, TriageError
from triage.sheets import read, study_bytes, with_species_cells, with_tables, write_study
from triage.sheets.files.workbooks import read_workbook
from triage.sheets.writing import add_study_sheets, csv_bytes, mark_result, workbook_bytes
from triage.study import Spread

ODD_NAMES = ["=1+1", "+1", "-1", "@SUM(A1)", "'=x", "<b>x</b>", "**x**", 'a "b", c; d', "007"]


@pytest.fixture(scope="module")
def regional():
    return templates.example("regional")


def report(source):
    book = openpyxl.Workbook()
    for title in ("Species", "Settings", "Anything"):
        sheet = book.create_sheet(title)
        sheet.append(["species", "model", "persistence"])
        sheet.append(["Stranger", "expert", 0.5])
        mark_result(sheet)
    titles = add_study_sheets(book, source)
    return titles, workbook_bytes(book)


@pytest.mark.parametrize("name", templates.EXAMPLES)
def test_a_study_reads_back_from_its_tables_a_workbook_and_a_folder(name, tmp_path):
    source = templates.example(name)
    for copy in (
        source.tables,
        write_study(source, tmp_path / "a.xlsx"),
        write_study(source, tmp_path / "a"),
    ):
        assert_same(read(copy), source)
        assert read(copy).warnings == ()


def test_the_inputs_of_a_report_read_back_and_its_results_do_not(regional):
    changed = replace(regional, settings=replace(regional.settings, horizon=30.0, seed=7))
    titles, data = report(changed)
    assert (titles["species"], titles["patches"]) == ("input species", "patches")
    assert_same(read(("report.xlsx", data)), changed)


def test_a_report_saved_beside_the_study_is_left_alone(regional, tmp_path):
    write_study(regional, tmp_path / "study.xlsx")
    (tmp_path / "report.xlsx").write_bytes(report(regional)[1])
    (tmp_path / "ranking.csv").write_text(
        "species,model,c,e,tau_levins\nFrog,levins,1,1,1\n", encoding="utf-8"
    )
    (tmp_path / "~$study.xlsx").write_bytes(b"lock")
    found = read(tmp_path)
    assert_same(found, regional)
    assert (tmp_path / "report.xlsx").resolve() not in found.sources


def test_locations_can_be_left_out():
    data = report(private.inputs_of(study(distances="from,to,distance\n1,2,3\n")))[1]
    book = openpyxl.load_workbook(io.BytesIO(data))
    assert [cell.value for cell in book["patches"][1]] == ["patch"]
    assert "distances" not in book.sheetnames


def test_skipped_rows_are_listed_and_no_warning_gives_a_position_away():
    patches = "patch\tarea\tx\ty\n1\t1\t431.875\t0\n2\t1\t432\t1\n3\t1\t433 or so\t1\n4\t\t434\t1\n"
    source = read(files(patches=patches), skip_incomplete=True)
    sheet = openpyxl.load_workbook(io.BytesIO(study_bytes(source)))["skipped rows"]
    assert list(sheet.values)[1:] == [
        ("patches.csv", 4, "x", "The position cannot be used."),
        ("patches.csv", 5, "area", "The area is blank."),
    ]
    assert "decimal point" in "".join(source.warnings)
    assert "43" not in "".join(source.warnings)


def test_every_digit_survives_a_workbook():
    source = with_species_cells(study(), {"Frog": {"c": 0.1 + 0.2}})
    assert read(("a.xlsx", study_bytes(source))).species[0].parameters["c"] == 0.30000000000000004


def test_text_stays_text(tmp_path):
    source = read({"species": pd.DataFrame({"species": ODD_NAMES, "persistence": 0.5})})
    for copy in (write_study(source, tmp_path / "a.xlsx"), write_study(source, tmp_path / "a")):
        assert [each.name for each in read(copy).species] == ODD_NAMES
    cells = openpyxl.load_workbook(tmp_path / "a.xlsx")["species"]["A"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in ODD_NAMES]


def test_csv_text_cannot_run_as_a_formula_and_numbers_are_untouched():
    frame = pd.DataFrame({"=name": ["=1+1", "\t=1", "-x", "plain"], "figure": [-1.5, 2, 3, 4]})
    rows = list(csv.reader(io.StringIO(csv_bytes(frame).decode("utf-8-sig"))))
    assert [row[0] for row in rows] == ["'=name", "'=1+1", "'\t=1", "'-x", "plain"]
    assert rows[1][1] == "-1.5"


def test_a_study_is_not_written_over_its_own_files(regional, tmp_path):
    for path in (write_study(regional, tmp_path / "a.xlsx"), write_study(regional, tmp_path / "a")):
        with pytest.raises(TriageError, match="study's own files"):
            write_study(read(path), path)


def test_cells_and_covariances_can_be_changed(regional):
    spread = Spread(("c", "e"), np.array([[0.04, 0.01], [0.01, 0.09]]))
    cells = {"reed frog": {"c": 0.07, "e_low": None, "e_high": None}}
    changed = with_species_cells(regional, cells, spreads={"Reed frog": spread})
    found = read(("a.xlsx", study_bytes(changed))).find("Reed frog")
    assert (found.parameters["c"], set(found.ranges)) == (0.07, {"c"})
    assert_same(found.spread, spread)
    assert_same(changed.find("Marsh rail"), regional.find("Marsh rail"))
    with pytest.raises(StudyError, match="out of range"):
        with_species_cells(regional, {"Reed frog": {"c": -1}})


def test_changed_tables_keep_the_first_warnings_once():
    source = study(
        costs="species,cost_e\nForg,1\nFrog,1\n", actions="action,cost,effect,amount\nA,1,extinction,2\n"
    )
    changed = with_tables(source, {"costs": None})
    assert (changed.costs, changed.warnings) == ({}, source.warnings)


GRID_NAMES = ["sq_x0450_y0920", "a_x0041_x0042_b", "_x005F_", "_x000D_", "plain_x12_"]


@pytest.mark.parametrize("name", GRID_NAMES)
def test_a_name_that_looks_like_an_escape_comes_back_as_typed(name):
    typed = study(species=SPECIES.replace("Frog", name), patches=PATCHES.replace("\n2,", f"\n{name},"))
    (back,) = read(("saved.xlsx", study_bytes(typed))).species
    assert (back.name, back.habitat.patches[1]) == (name, name)


@pytest.mark.parametrize("name", GRID_NAMES)
def test_a_sheet_of_such_a_name_keeps_it_and_its_mark(name):
    book = openpyxl.Workbook()
    book.active.title = name
    book.active["A1"] = name
    mark_result(book.active)
    saved = workbook_bytes(book)
    assert [(grid.sheet, grid.is_result) for grid in read_workbook("", saved)] == [(name, True)]
    assert read_workbook("", saved, only=name)[0].rows == [[name]]


def test_names_are_escaped_as_excel_expects_but_chart_titles_are_not():
    book = openpyxl.Workbook()
    book.active.title = book.active["A1"] = "sq_x0450_y"
    chart = BarChart()
    chart.title = "sq_x0450_y"
    book.active.add_chart(chart)
    with zipfile.ZipFile(io.BytesIO(workbook_bytes(book))) as saved:
        assert b'name="sq_x005F_x0450_y"' in saved.read("xl/workbook.xml")
        assert b">sq_x005F_x0450_y<" in saved.read("xl/worksheets/sheet1.xml")
        assert b">sq_x0450_y<" in saved.read("xl/charts/chart1.xml")


def test_a_workbook_needs_no_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    assert_same(read(write_study(study(), tmp_path / "frog.xlsx")), study())


@pytest.mark.parametrize("is_new", [True, False])
def test_a_disk_that_fills_leaves_no_part_of_a_study(tmp_path, monkeypatch, is_new):
    def contents():
        return {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    if not is_new:
        write_study(study(species=SPECIES.replace("Frog", "Toad")), tmp_path / "out")
    before = contents()
    monkeypatch.setattr(os, "fsync", Mock(side_effect=[None, OSError(errno.ENOSPC, "No space left")]))
    with pytest.raises(TriageError, match=r"\.csv cannot be written: No space left\. Free some space"):
        write_study(study(), tmp_path / "out")
    assert contents() == before
