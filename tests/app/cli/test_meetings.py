"""The command line on a saved meeting."""

import pytest

import optimise
import triage as library
from app.meeting import Choices, Meeting, Options, Scenario
from app.meeting.saving import without_results
from tests import meeting_study
from tests.command import triage

CHOSEN = {
    "budget": 80_000.0,
    "objective": "log-time",
    "weights": {"=1+1": 3.0},
    "species_locks": {"Frog": "in"},
    "action_locks": {"_Fence_": "out"},
}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    choices = Choices(**CHOSEN | {"species_locks": {"Frog": "in", "Dodo": "out"}})
    meeting = Meeting(Options(horizon=50.0), choices, {"Less": Scenario(Choices(budget=20_000.0))})
    path = tmp_path_factory.mktemp("meeting") / "meeting.xlsx"
    path.write_bytes(without_results(library.check(meeting_study.tables()), meeting, "Test"))
    return path


@pytest.mark.parametrize(
    ("flags", "horizon", "asked"),
    [
        ([], 50, CHOSEN),
        (["--budget", 60_000, "--horizon", 70], 70, CHOSEN | {"budget": 60_000}),
        (["--lock-out", "frog"], 50, CHOSEN | {"species_locks": {"Frog": "out"}}),
        (["--scenario", "Less"], 50, {"budget": 20_000}),
        (["--no-meeting"], 100, {}),
    ],
)
def test_its_choices_apply_unless_an_option_replaces_them(saved, flags, horizon, asked):
    expected = optimise.plan(library.rank(meeting_study.tables(), horizon=horizon), **asked)
    plan = triage("plan", saved, "--json", *flags).json
    assert plan["value_after"] == pytest.approx(expected.value_after)
    assert [row["spend"] for row in plan["species"]] == pytest.approx([row.spend for row in expected.species])
    assert any("--no-meeting" in warning for warning in plan["warnings"]) == bool(asked)


def test_it_says_what_it_applied_and_what_it_could_not(saved):
    said = triage("plan", saved).words
    for part in (
        "saved meeting apply",
        "Frog must be funded",
        "=1+1 weighs 3",
        "lacks them: Dodo",
        "horizon 50",
    ):
        assert part in said
    assert "Choose from: Less" in triage("plan", saved, "--scenario", "More").err
    assert triage("frontier", saved, "--steps", 1, "--json").json["objective"] == "log-time"
