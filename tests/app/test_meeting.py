from io import BytesIO
from pathlib import Path

import openpyxl
import pytest

import optimise
import triage
from app import reports
from app.meeting import SHEET, Choices, Meeting, Options, Scenario, meeting_in, meeting_table
from app.ui.sources import from_paths, from_uploads
from tests import meeting_study

FORMAT_1 = Path(__file__).parents[1] / "formats" / "meeting-1.xlsx"
HEADER = ("scenario", "item", "name", "value")
VERSION = (None, "meeting_format", None, 1)

# Every item that format 1 has. This and the file beside it must never change.
MEETING = Meeting(
    Options(method="levins", precision=0.1, draws=20, horizon=50.0, seed=7),
    Choices(
        budget=90_000.0,
        objective="log-time",
        solver="optimal",
        threshold=0.8,
        weights={"=1+1": 2.5, "**x**": 0.0},
        species_locks={"Frog": 12_345.5, "<b>x</b>": "out", "Moth": "in"},
        action_locks={"_Fence_": "in"},
    ),
    {
        "=2+2": Scenario(Choices(budget=0.0, solver="r2"), 4.25, 0.0),
        "2030": Scenario(Choices(objective="min-cost", threshold=0.5, action_locks={"_Fence_": "free"})),
        "Åland's share": Scenario(Choices(budget=1e5 / 3, weights={"Frog": 3.0}), -1.5, 1e5 / 3),
    },
)

# Format 2 adds each year's cap. The same holds for this and its file.
MEETING_2 = Meeting(
    Options(precision=0.1, seed=7),
    Choices(weights={"=Cricket": 2.0}, action_locks={"Fence": "in"}, caps=(9_000.0, 12_000.5, 0.0)),
    {
        "Lean years": Scenario(
            Choices(species_locks={"Newt": "out"}, caps=(3_500.0, 600.0, 0.0)), 1.25, 4_000.0
        )
    },
)


def workbook(*rows):
    book, content = openpyxl.Workbook(), BytesIO()
    book.active.title = SHEET
    for row in rows:
        book.active.append(row)
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize("meeting", [Meeting(), MEETING])
def test_a_saved_meeting_reopens_the_same(meeting):
    ranking = triage.rank(meeting_study.tables(), method="levins")
    content = reports.render(".xlsx", ranking, sheets={SHEET: meeting_table(meeting)})
    opened = from_uploads([("meeting.xlsx", content)])
    assert opened.meeting == meeting
    assert list(opened.meeting.scenarios) == list(meeting.scenarios)
    assert triage.rank(opened.sources.check().study, method="levins").rows == ranking.rows


def test_a_meeting_of_format_1_opens_whole():
    opened = from_paths([FORMAT_1], [], skip_incomplete=False)
    assert opened.meeting == MEETING
    study = opened.sources.check().study
    assert [species.name for species in study.species] == ["Frog", *meeting_study.ODD_NAMES, "Moth"]
    assert study.find("Frog").parameters["e"] == 0.125
    assert study.find("Frog").ranges == {"e": (0.1, 0.15)}
    assert study.find("Moth").habitat.area.tolist() == [1, 2, 0.5, 1.5, 1]
    assert (study.costs["Moth"].cost_e_10pct, study.actions[0].cost) == (14_000, 30_000)
    assert (study.settings.budget, study.settings.currency) == (90_000, "$")

    planner = optimise.Planner(triage.rank(study, **vars(opened.meeting.options)))
    plan = planner.plan(**opened.meeting.choices.arguments())
    spend = {row.species: row.spend for row in plan.species}
    assert (plan.budget, plan.actions, spend["<b>x</b>"]) == (90_000, ("_Fence_",), 0)
    assert spend["Frog"] >= 12_345.49
    for scenario in opened.meeting.scenarios.values():
        assert planner.plan(**scenario.choices.arguments()).objective == scenario.choices.objective


def test_a_meeting_of_format_2_opens_whole():
    opened = from_paths([FORMAT_1.with_name("meeting-2.xlsx")], [], skip_incomplete=False)
    assert opened.meeting == MEETING_2
    study, stored = opened.sources.check().study, triage.read(FORMAT_1.with_name("study-2.xlsx"))
    assert list(study.tables) == list(stored.tables)
    assert all(study.tables[name].equals(frame) for name, frame in stored.tables.items())

    planner = optimise.Planner(triage.rank(study, **vars(opened.meeting.options)))
    plan = planner.plan(**opened.meeting.choices.arguments())
    assert (plan.budget, "Fence" in plan.actions) == (21_000.5, True)
    lean = planner.plan(**opened.meeting.scenarios["Lean years"].choices.arguments())
    assert (lean.actions, lean.spent) == (("Gate", "Sign"), 4_000)  # the sign is paid for already


def test_a_newer_format_is_refused_whatever_else_it_holds():
    with pytest.raises(triage.TriageError, match=r"format 3 by a newer.*Upgrade"):
        meeting_in(workbook(("other", "headers"), (None, "meeting_format", None, 3), (None, "new item")))


def test_a_meeting_with_no_format_is_refused():
    with pytest.raises(triage.TriageError, match="does not say which format"):
        meeting_in(workbook(HEADER, (None, "budget", None, 5)))


@pytest.mark.parametrize("content", [workbook(("Minutes",), ("We met.",)), b"", b"a,b\n1,2\n"], ids=range(3))
def test_other_files_hold_no_meeting(content):
    assert meeting_in(content) is None


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ((None, "budget", None, -1), 'budget cannot be "-1"'),
        ((None, "budget", None, "lots"), "Type a number that is 0 or more"),
        ((None, "budget", None, None), 'budget cannot be ""'),
        ((None, "draws", None, 1.5), "Type a whole number"),
        ((None, "objective", None, "best"), "Type survivors or"),
        ((None, "weight", None, 2), "needs a name"),
        ((None, "budget", "Frog", 2), "takes no name"),
        (("Less", "seed", None, 2), '"seed" is not a known item here'),
        ((None, "solver", None, "lp"), "given twice"),
    ],
)
def test_a_spoilt_row_is_named(row, said):
    with pytest.raises(triage.StudyError, match=f"Meeting, row 4.*{said}"):
        meeting_in(workbook(HEADER, VERSION, (None, "solver", None, "r2"), row))


def test_names_retyped_as_numbers_still_match():
    meeting = meeting_in(workbook(HEADER, VERSION, (), (2030, "species_lock", 7, " In ")))
    assert meeting.scenarios == {"2030": Scenario(Choices(species_locks={"7": "in"}))}


def test_two_meetings_are_not_opened_at_once():
    with pytest.raises(triage.TriageError, match="both saved meetings"):
        from_uploads([(name, workbook(HEADER, VERSION)) for name in ("a.xlsx", "b.xlsx")])
