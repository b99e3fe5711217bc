import json

import pytest

from tests.command import triage
from tests.sheet_files import assert_same, files, study
from triage.sheets import read


@pytest.fixture
def folder(tmp_path):
    odd = "Ponds\nsite;Ha;x;y;owner\n1;250;0;0;a\n2;150000;3;4;b\n3;75;6,5;1;c\n4;;1;1;d\n"
    for name, data in files(patches=odd):
        (tmp_path / name).write_bytes(data)
    return tmp_path


def test_a_bad_study_exits_2_and_writes_nothing(folder):
    outcome = triage("check", folder, "--out", folder / "clean.xlsx")
    assert outcome.status == 2
    assert 'patches.csv, row 6, "Ha": The area is blank. Type it' in outcome.err
    assert not (folder / "clean.xlsx").exists()
    [problem] = json.loads(triage("check", folder, "--json").out)["problems"]
    assert (problem["level"], problem["row"], problem["column"]) == ("error", 6, "Ha")


def test_it_says_how_it_read_and_writes_the_standard_format(folder):
    outcome = triage(
        "check", folder, "--map", "patches.area=Ha", "--skip-incomplete", "--out", folder / "clean.xlsx"
    )
    assert outcome.status == 0
    assert "Separated by semicolons. Encoding: utf-8. Decimal commas. Headers in row 2." in outcome.words
    assert "read as patches; 4 rows" in outcome.out
    assert 'area (ha) from "Ha"' in outcome.out
    assert "Not used: owner" in outcome.out
    assert "Skipped 1 row" in outcome.err
    assert_same(read(folder / "clean.xlsx"), study())


def test_a_template_never_replaces_work_unasked(tmp_path):
    path = tmp_path / "study.xlsx"
    assert triage("template", path, "--example", "malleefowl").status == 0
    assert triage("template", path).status == 2
    assert triage("check", path, "--json").json["ok"]
    assert triage("template", path, "--force").status == 0
    assert triage("check", path).status == 2
    assert triage("template", tmp_path / "study.csv").status == 2
