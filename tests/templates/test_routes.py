"""Each slim workbook, filled in as its guide says, gets the right model and the right answer."""

import math
from io import BytesIO

import numpy as np
import openpyxl
import pandas as pd
import pytest

import triage
from templates.routes import ROUTES
from tests import command

PATCHES = [["A", 12, 0, 0], ["B", 30, 1.2, 0.4], ["C", 4, 2, 1.5], ["D", 18, 0.5, 1.8]]
FILLED = {
    "surveys": {
        "species": [["Frog"]],
        "patches": PATCHES,
        "occupancy": [["Frog", "A", 1, 1, 0, 1, 1], ["Frog", "B", 1, 0, 1, None, 1], ["Frog", "C", 0, 0, 1]],
    },
    "one-survey": {
        "species": [["Frog", 1.5, "10%", "5%", "20%"]],
        "patches": PATCHES,
        "occupancy": [["Frog", patch, found] for patch, found in zip("ABCD", (1, 1, 0, 1), strict=True)],
    },
    "counts": {"species": [["Frog", 20, 8, 0.1, 0.05, 0.2]]},
    "expert": {
        "species": [["Frog", "40%", 0.3, 0.5]],
        "actions": [["Fence", 5, "Frog", "persistence", 0.8, 0.5]],
    },
}


def filled(route, tmp_path):
    assert command.triage("template", tmp_path / "study.xlsx", "--route", route).status == 0
    book, content = openpyxl.load_workbook(tmp_path / "study.xlsx"), BytesIO()
    assert len(book.sheetnames) <= 6 and book["species"].max_column <= 7
    for name, rows in FILLED[route].items():
        for number, row in enumerate(rows, 2):
            for at, cell in enumerate(row, 1):
                book[name].cell(number, at, cell)
    book.save(content)
    return triage.read(("study.xlsx", content.getvalue()))


@pytest.mark.parametrize("route", ROUTES)
def test_the_model_needs_no_typing(route, tmp_path):
    study = filled(route, tmp_path)
    (frog,) = study.species
    assert frog.model == {"counts": "levins", "expert": "expert"}.get(route, "ovaskainen-hanski")
    assert [warning for warning in study.warnings if "year" not in warning] == []
    assert bool(frog.ranges) == (route != "surveys")


def test_an_experts_chance_stands(tmp_path):
    study = filled("expert", tmp_path)
    assert triage.rank(study).rows[0]["tau"] == pytest.approx(-100 / math.log(0.4))
    assert study.actions[0].success == 0.5


def test_a_count_is_one_survey_in_balance(tmp_path):
    (row,) = triage.rank(filled("counts", tmp_path)).rows
    assert (row["evidence"], row["cannot_show"]) == ("one-survey", ["debt"])
    assert row["c"] == pytest.approx(0.1 / (1 - 8 / 20), rel=0.08)
    held = np.arange(1, 21)
    up, down = row["c"] * held * (20 - held) / 20, 0.1 * held
    chain = np.diag(up + down) - np.diag(up[:-1], 1) - np.diag(down[1:], -1)
    assert row["tau"] == pytest.approx(np.linalg.solve(chain, np.ones(20))[7])


def test_surveys_with_no_map_get_the_model_that_needs_none():
    surveys = pd.DataFrame(
        {"patch": list("ABAB"), "year": [2001, 2001, 2002, 2002], "occupied": [1, 0, 1, 1]}
    )
    names = pd.DataFrame({"species": ["Frog"]})
    assert triage.read({"species": names, "occupancy": surveys}).species[0].model == "levins"
    assert "Add its surveys" in str(triage.check({"species": names}).errors[0])


def test_a_fitted_count_keeps_its_evidence_when_stored(tmp_path):
    first = triage.rank(filled("counts", tmp_path))
    (again,) = triage.rank(triage.read(first.study.tables)).rows
    assert [again[key] for key in ("evidence", "cannot_show", "tau")] == [
        "one-survey",
        ["debt"],
        first.rows[0]["tau"],
    ]


@pytest.mark.parametrize("held", [0, 1, 10])
def test_a_count_that_cannot_show_colonisation_asks_for_it(held):
    species = pd.DataFrame([{"species": "Frog", "n_patches": 10, "n_occupied": held, "e": 0.1}])
    (error,) = triage.check({"species": species}).errors
    assert "Type its colonisation rate" in error.remedy
