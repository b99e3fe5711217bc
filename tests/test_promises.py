"""Studies and programs made for a release keep working. Saved meetings are in app/test_meeting.py."""

import json
import math
from dataclasses import asdict
from pathlib import Path

import pytest

import optimise
import triage
from tests.interface import public_interface
from tests.reference import VALUES

FORMATS = Path(__file__).parent / "formats"


@pytest.mark.parametrize("number", [1, 2])
def test_a_stored_study_keeps_every_cell(number):
    study = triage.read(FORMATS / f"study-{number}.xlsx")
    typed = json.loads((FORMATS / f"study-{number}.json").read_text(encoding="utf-8"))
    for row in typed.pop("settings"):
        assert asdict(study.settings)[row["setting"]] == row["value"]
    for table, rows in typed.items():
        found = study.tables[table].to_dict("records")
        for row in rows:
            assert any(row.items() <= other.items() for other in found), (table, row)


def test_a_study_of_format_1_keeps_its_meaning():
    ranking = triage.rank(FORMATS / "study-1.xlsx")
    rows = {row["species"]: row for row in ranking.rows}
    assert (len(rows), ranking.failures) == (8, {})
    assert rows["Levins frog"]["tau"] == pytest.approx(VALUES["levins"][2]["tau"])
    assert rows["Stream fish"]["tau"] == pytest.approx(20)  # 1 / 2e + 1 / e + c / 2e^2
    assert rows["=Cricket"]["tau"] == pytest.approx(50 / math.log(2))
    assert rows["Island vole"]["method"] == "mainland"
    assert (rows["Bird"]["n_patches"], rows["Bird"]["n_occupied"], rows["Kāhu moth"]["n_patches"]) == (
        3,
        1,
        2,
    )
    plan = optimise.plan(ranking)
    assert "Gate" in plan.actions and "Fish pass" not in plan.actions
    assert 0 < plan.spent <= plan.budget == 60000


def test_a_study_of_format_2_keeps_its_meaning():
    ranking = triage.rank(FORMATS / "study-2.xlsx")
    rows = {row["species"]: row for row in ranking.rows}
    assert (len(rows), ranking.failures) == (3, {})
    assert rows["Newt"]["tau"] == pytest.approx(1 / (0.2 * 0.5))  # one patch, with its own factor
    assert rows["=Cricket"]["tau"] == pytest.approx(25 / math.log(2))
    assert 2 < rows["Kāhu moth"]["n_occupied"] < 3  # the last visit to C may have missed it
    plan = optimise.plan(ranking, action_locks={"Fence": "in"})
    starts = {row.action: row.start for row in plan.action_rows if row.funded}
    assert starts["Survey"] <= starts["Fence"] in (2, 3) and "Gate" in starts
    assert plan.budget == 30_000


def test_nothing_that_was_public_has_gone():
    released = {
        line for path in FORMATS.glob("interface-*.txt") for line in path.read_text("utf-8").splitlines()
    }
    assert released
    corrected = ["default triage.fit(likelihood='corrected')"]  # it missed effects that the surveys show
    assert sorted(released - public_interface()) == corrected
