"""What a meeting asks of a plan: a lost patch, how sure it is, and the papers' symbols."""

import re
import threading

import pandas as pd
import pytest

import optimise
import triage
from app import doubt, words
from app.meeting import Choices, Meeting, Scenario
from app.ui import saving
from tests import meeting_study
from tests.reported import opened
from tests.visitor import Visitor

LOSS = "What if a patch is lost?"


def test_a_lost_patch_gives_the_ranking_and_plan_of_a_study_without_it():
    study = meeting_study.tables()
    replant = {
        "action": "Replant",
        "cost": 10,
        "species": "Moth",
        "effect": "area",
        "amount": 5,
        "patch": "B",
    }
    visitor = Visitor(study | {"actions": pd.concat([study["actions"], pd.DataFrame([replant])])})
    visitor.open("compare", compare_tab=LOSS).set("multiselect", "Patches lost", ["B"])
    by_hand = triage.rank(study | {"patches": study["patches"].query("patch != 'B'")})
    expected, plan = optimise.plan(by_hand), visitor.workspace.jobs["loss plan"].value
    assert "Replant" in visitor.workspace.plan.actions and "That affects: Replant" in visitor.text
    assert plan.spending() == pytest.approx(expected.spending(), rel=1e-3)
    assert plan.value_after == pytest.approx(expected.value_after, rel=1e-4)
    risk = next(row["risk"] for row in by_hand.rows if row["species"] == "Moth")
    assert re.search(rf"Moth falls from \S+ to {words.chance(1 - risk)}", visitor.text)


def test_asking_how_sure_blanks_no_page_and_changes_no_plan(monkeypatch):
    study = meeting_study.tables()
    study["species"] = study["species"].iloc[:2].assign(e_low=0.1, e_high=0.17)
    study = {"species": study["species"], "costs": study["costs"].iloc[:2], "settings": study["settings"]}
    go_on, drawn = threading.Event(), doubt.drawn_planner
    monkeypatch.setattr(doubt, "drawn_planner", lambda planner: go_on.wait(200) and drawn(planner))
    meeting = Meeting(scenarios={"Less": Scenario(Choices(budget=50_000.0))})
    visitor = Visitor(study, meeting).open("plan", plan_tab="How sure are we?")
    plan = visitor.workspace.plan
    assert "Species helped" in visitor.press("Work out the range, and how firm each choice is").text
    assert visitor.open("reports").widget("button", "Prepare the workbook")
    assert {"Plan", "Scenarios", "Meeting"} <= set(opened(saving.meeting_bytes(visitor.workspace)).sheetnames)
    go_on.set()
    assert re.search(r"doubt in the inputs \d\.\d to \d\.\d species", visitor.open("plan").finish().text)
    assert "Firmness" in visitor.text
    visitor.open("ranking", ranking_tab="How sure are we?").press("Work out the ranges").finish()
    assert "90% ranges over 200 draws" in visitor.text
    assert visitor.open("plan").workspace.plan is plan and visitor.workspace.meeting == meeting
    book = visitor.open("reports").press("Prepare the workbook").workspace.jobs["workbook"].value
    assert {"Firmness", "Uncertainty"} <= set(opened(book).sheetnames)


@pytest.mark.parametrize("technical", [False, True])
def test_symbols_are_only_in_the_technical_view(technical):
    visitor = Visitor(meeting_study.tables())
    visitor.workspace.view |= {"species": "Moth", "technical": technical}
    text = " ".join(each.text for page in ("species", "plan") for each in visitor.tabs(page))
    found = set(re.findall(r"\b(?:A[12]|R[012]|R_I|eq\. 13)\b", text))
    assert found == ({"A1", "A2", "R0", "R1", "R2", "R_I", "eq. 13"} if technical else set())
