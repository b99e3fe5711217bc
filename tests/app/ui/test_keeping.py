"""Work that is kept as it goes, and a meeting that can be saved in any state."""

import os
import stat
from datetime import datetime

import pandas as pd
import pytest

import triage
from app.meeting import Choices, Scenario, meeting_in
from app.ui import saving
from app.ui.shelf import Shelf
from app.ui.sources import Opened, Sources, from_paths, from_uploads
from app.ui.workspace import Workspace
from tests import meeting_study
from tests.reported import opened
from tests.visitor import Visitor
from triage.sheets import write_study

FILES = [
    ("species.csv", b"species;g;beta;kappa\nFrog;1;1;1\n"),
    ("ponds.csv", "patch;Qq;x;y\nÅ;2,500;0;0\nB;1,5;1,25;1\n".encode("cp1252")),
]


@pytest.fixture
def shelf(tmp_path):
    return Shelf(tmp_path / "kept" / "browser")


def working(shelf, opened):
    shelf.switch_on()
    workspace = Workspace(Opened(), shelf)
    workspace.open(opened)
    workspace.keep_on_shelf()
    return workspace


def test_nothing_is_written_until_asked_and_all_can_be_deleted(shelf):
    visitor = Visitor(meeting_study.tables(), shelf=shelf).open("data")
    assert not shelf.folder.parent.exists()
    visitor.press("Keep my work on this computer")
    assert [kept.title for kept in shelf.listing()] == ["Test"] and "positions" in visitor.text
    if os.name != "nt":
        assert stat.S_IMODE(shelf.folder.stat().st_mode) == 0o700
    visitor.press("Yes, delete it all").open("ranking")
    assert list(shelf.folder.parent.iterdir()) == []


def test_files_matches_cells_and_choices_come_back(shelf):
    workspace = working(shelf, from_uploads(FILES))
    surveys = pd.DataFrame({"patch": ["Å", "B"], "year": datetime(2020, 5, 1), "occupied": [True, None]})
    workspace.change_sources(mapping={"patches.area": "Qq (ha)"}, parts=(*FILES, {"occupancy": surveys}))
    workspace.choose(budget=0.1 + 0.2, weights={"Frog": 2.0}, objective="log-time")
    workspace.keep("=Less", Scenario(Choices(budget=5.0, caps=(2.0, 3.0)), 1.5, 5.0))
    workspace.keep_on_shelf()
    again = Workspace(Opened(), shelf)
    assert again.meeting == workspace.meeting
    (frog,) = again.sources.check().study.species
    assert frog.habitat.patches == ("Å", "B") and frog.habitat.area == pytest.approx([0.025, 0.015])
    assert (frog.surveys.years.tolist(), frog.surveys.states.tolist()) == ([2020], [[1, -1]])


def test_another_study_overwrites_no_work_and_one_only_looked_at_is_dropped(shelf):
    workspace = working(shelf, Opened(Sources("First", (meeting_study.tables(),))))
    workspace.choose(budget=7.0)
    for title in ("Second", "Third"):
        workspace.keep_on_shelf()
        workspace.open(Opened(Sources(title, (meeting_study.tables(),))))
    workspace.keep_on_shelf()
    keys = {kept.title: kept.key for kept in shelf.listing()}
    assert keys.keys() == {"First", "Third"}
    workspace.reopen(keys["First"])
    assert workspace.meeting.choices.budget == 7


def test_the_files_named_at_the_start_come_back_with_their_own_work_alone(shelf, tmp_path):
    study = triage.read(meeting_study.tables())
    one, other = (from_paths([write_study(study, tmp_path / name)], [], False) for name in "ab")
    shelf.switch_on()
    workspace = Workspace(one, shelf)
    workspace.choose(budget=7.0)
    workspace.keep_on_shelf()
    assert [Workspace(start, shelf).meeting.choices.budget for start in (one, other)] == [7, None]
    (tmp_path / "a" / "species.csv").write_text("species,persistence\nKite,0.5\n", encoding="utf-8")
    newer = Workspace(one, shelf)
    assert newer.sources is one.sources and "files have changed" in newer.keeper.news
    assert len(shelf.listing()) == 1


def test_damaged_or_unwritable_work_is_said_and_the_app_goes_on(shelf):
    workspace = working(shelf, from_uploads(FILES))
    (path,) = shelf.folder.glob("*/study.zip")
    path.write_bytes(b"")
    assert "is damaged" in Visitor(shelf=shelf).open("data").text
    path.unlink()
    path.mkdir()
    workspace.change_sources(skip_incomplete=True)
    workspace.keep_on_shelf()
    assert "latest changes are not kept" in workspace.keeper.trouble


def test_a_meeting_is_saved_before_any_result_and_even_with_errors():
    workspace = Workspace(from_uploads([*FILES, ("costs.csv", b"species;cost_e_10pct\nFrog;lots\n")]))
    workspace.change_sources(mapping={"patches.area": "Qq (ha)", "patches": "ponds.csv"})
    workspace.choose(weights={"Frog": 3.0})
    saved = saving.meeting_bytes(workspace)
    assert meeting_in(saved) == workspace.meeting
    again = triage.check(("meeting.xlsx", saved))
    assert [problem.message for problem in again.errors] == ['"lots" is not a number.']
    mended = triage.read(again.sheets | {"costs": None})
    assert mended.species[0].habitat.area == pytest.approx([0.025, 0.015])


def test_a_meeting_with_results_keeps_the_studys_own_budget_and_blanks():
    study = meeting_study.tables()
    study["species"].loc[0, ["c", "n_occupied"]] = None, 4
    visitor = Visitor(study).open("plan").set("number_input", "Budget", 28_000.0)
    saved = saving.meeting_bytes(visitor.workspace)
    again = triage.read(("meeting.xlsx", saved))
    assert "Plan" in opened(saved).sheetnames and meeting_in(saved).choices.budget == 28_000
    assert (again.settings.budget, again.species[0].to_fit) == (meeting_study.BUDGET, ("c",))
