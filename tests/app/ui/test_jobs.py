import threading

import pandas as pd
import pytest

from app.meeting import Choices, Meeting
from app.ui import browsers, edits
from app.ui.jobs import report_progress
from app.ui.sources import Opened, Sources
from app.ui.workspace import Workspace
from triage import TriageError

PATIENCE = 60


def finished(job):
    assert job.finished.wait(PATIENCE)
    return job


def test_work_is_done_once_for_the_same_inputs():
    workspace, calls = Workspace(Opened()), []
    for value in (1, 1, 2, 2):
        finished(workspace.job("slot", (value,), lambda value=value: calls.append(value)))
    assert calls == [1, 2]


@pytest.mark.parametrize("how", ["cancelled", "replaced"])
def test_unwanted_work_stops_at_its_next_step(how):
    workspace, steps, begun, go_on = Workspace(Opened()), [], threading.Event(), threading.Event()

    def work():
        for step in range(3):
            report_progress("Counting", step, 3)
            steps.append(step)
            begun.set()
            go_on.wait(PATIENCE)

    job = workspace.job("slot", (1,), work)
    assert begun.wait(PATIENCE)
    assert job.step == ("Counting", 0, 3)
    if how == "cancelled":
        job.cancel()
    else:
        workspace.job("slot", (2,), list)
    go_on.set()
    assert finished(job).cancelled
    assert (steps, job.error) == ([0], None)


def test_cancelling_too_late_keeps_the_result():
    job = finished(Workspace(Opened()).job("slot", (), lambda: 7))
    job.cancel()
    assert (job.cancelled, job.value) == (False, 7)


def test_a_fault_goes_to_the_log_and_not_to_the_page(caplog):
    job = finished(Workspace(Opened()).job("slot", (), lambda: {}["secret"]))
    assert isinstance(job.error, TriageError)
    assert "secret" not in str(job.error)
    assert "secret" in caplog.text


def test_each_token_has_its_own_workspace_until_it_is_long_idle(monkeypatch):
    registry = browsers.Registry()
    mine = registry.workspace("mine")
    mine.choose(budget=5.0)
    assert registry.workspace("yours").meeting.choices.budget is None
    assert registry.workspace("mine") is mine
    monkeypatch.setattr(browsers, "IDLE_SECONDS", 0)
    registry.workspace("yours")
    assert registry.workspace("mine") is not mine


def test_undoing_an_edit_keeps_later_choices_and_undoing_an_opening_restores_them():
    first = Sources("first", ("a",))
    workspace = Workspace(Opened(first))
    workspace.change_sources(skip_incomplete=True)
    workspace.choose(budget=5.0)
    workspace.open(Opened(Sources("second", ("b",))))
    assert workspace.meeting == Meeting()
    workspace.undo()
    assert workspace.sources.skip_incomplete
    workspace.undo()
    assert (workspace.sources, workspace.meeting.choices) == (first, Choices(budget=5.0))
    assert not workspace.can_undo


def test_edits_land_on_the_rows_shown_and_leave_other_cells_as_they_were():
    cells = [["007", 1.234, 1], ["b", "2,5", 2], ["c", 0.1 + 0.2, 3], ["d", 4, 4]]
    sheet = pd.DataFrame(cells, pd.Index([3, 4, 7, 8], name="row"), ["id", "area", "area"], dtype=object)
    after = edits.edited(sheet, {4: {1: "2,6", 2: ""}, 9: {0: "e"}, 10: {0: ""}, 11: {0: "f"}}, {8, 11})
    assert after.to_numpy().tolist() == [cells[0], ["b", "2,6", ""], cells[2], ["e", "", ""]]
    assert list(after.index) == [3, 4, 7, 9]
    assert sheet.to_numpy().tolist() == cells
