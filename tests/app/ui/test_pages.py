"""Each page, run as Streamlit runs it, with no browser."""

import re
import threading
from io import BytesIO

import openpyxl
import pandas as pd
import pytest

import optimise
import triage
from app import reports
from app.meeting import SHEET, Choices, Meeting, Scenario, meeting_in, meeting_table
from app.ui import results, saving
from app.ui.jobs import Job
from app.ui.pages.plan_controls import save_weights
from optimise import planner as planner_module
from tests import meeting_study
from tests.invented_surveys import Design, invent
from tests.meeting_study import BUDGET, ODD_NAMES
from tests.patchy import Patchy, write_study
from tests.pond_layer import UTM, write_layer
from tests.pond_study import TOAD
from tests.visitor import Visitor
from triage.runner import Runner

PAGES = ("data", "ranking", "species", "plan", "compare", "reports")
FAULT = "a fault in species-triage"


@pytest.fixture
def visitor():
    return Visitor(meeting_study.tables())


@pytest.fixture(scope="module")
def planner():
    return optimise.Planner(triage.rank(meeting_study.tables()))


@pytest.mark.parametrize("page", PAGES[1:])
def test_with_no_study_each_page_says_what_to_do(page):
    assert "No study is open yet" in Visitor().open(page).text


def test_an_example_opens_with_one_press():
    visitor = Visitor().example("malleefowl")
    assert "The study can be used" in visitor.text
    assert "Malleefowl" in visitor.open("species").text + str(visitor.widget("selectbox", "Species").options)


@pytest.mark.parametrize("page", PAGES)
def test_every_tab_works_and_no_name_is_read_as_markup(page):
    kept = {name: Scenario(Choices(budget=50_000.0, species_locks={name: "in"})) for name in ODD_NAMES[1:3]}
    visitor = Visitor(meeting_study.tables(), Meeting(scenarios=kept))
    visitor.workspace.view |= {"species": "Moth", "technical": True, "lost in ": ["<i>C</i>"]}
    for _ in visitor.tabs(page):
        for button in [each for each in visitor.app.button if (each.key or "").startswith("ask ")]:
            visitor.press(button.label)
        assert "Problem:" not in visitor.text
        assert "<b>x</b>" not in visitor.markup
        assert "<i>C</i>" not in visitor.markup
        labels = [getattr(each, "label", "") for each in visitor.app] + visitor.app.markdown.values
        assert not [label for label in labels for name in ODD_NAMES if name in str(label)]


def test_the_ranking_is_the_librarys_and_can_be_filtered_and_ordered(visitor, planner):
    rows = planner.ranking.rows
    table = visitor.open("ranking").app.dataframe[0].value
    assert table["Species"].tolist() == [row["species"] for row in rows]
    assert table["Years left"].tolist() == pytest.approx([row["tau"] for row in rows])
    by_debt = [row["species"] for row in sorted(rows, key=lambda row: row["debt_rank"])]
    assert visitor.set("selectbox", "Order", "debt").app.dataframe[0].value["Species"].tolist() == by_debt
    assert visitor.set("text_input", "Find", "**").app.dataframe[0].value["Species"].tolist() == ["**x**"]
    assert "No species fits" in visitor.set("text_input", "Find", "dodo").text


def test_a_bad_option_is_explained_and_can_be_taken_back(visitor):
    visitor.open("ranking").set("number_input", "Years to look ahead", 0.0)
    assert "horizon must be above 0" in visitor.text
    assert "within 50 years" in visitor.set("number_input", "Years to look ahead", 50.0).text


def test_plan_controls_give_the_librarys_plan_and_run_no_model(visitor, planner, monkeypatch):
    visitor.open("plan")
    monkeypatch.setattr(Runner, "map", lambda *_, **__: pytest.fail("a population model was run"))
    visitor.press("−20%").set("multiselect", "Must fund", ["Frog"])
    assert re.search(
        r"Since the last plan: .+ falls from \d+% to .+Frog rises .+ 0\.\d\d fewer species", visitor.text
    )
    visitor.set("multiselect", "Leave out", ["=1+1", "Project: _Fence_"]).set("selectbox", "Aim", "log-time")
    visitor.set("toggle", "Technical view", True)
    expected = planner.plan(
        budget=0.8 * BUDGET,
        objective="log-time",
        species_locks={"Frog": "in", "=1+1": "out"},
        action_locks={"_Fence_": "out"},
    )
    assert visitor.workspace.plan.spending() == pytest.approx(expected.spending())
    assert f"{expected.value_after:.2f}" in visitor.text

    visitor.reload().open("plan")
    assert visitor.widget("number_input", "Budget").value == 0.8 * BUDGET
    assert visitor.widget("multiselect", "Must fund").value == ["Frog"]
    visitor.set("multiselect", "Leave out", ["Frog"])
    assert visitor.widget("multiselect", "Must fund").value == []


def test_typed_weights_and_least_spends_reach_the_plan(visitor, planner):
    typed = {0: {"weight": 4, "least": None}, 1: {"weight": 1}, 6: {"least": 20_000}}
    save_weights(visitor.workspace, planner.ranking.study, typed)
    asked = {"weights": {"Frog": 4}, "species_locks": {"Moth": 20_000}}
    assert visitor.workspace.meeting.choices == Choices(**asked)
    shown = visitor.open("plan", weights=True).app.get("data_editor")[0].value
    assert (shown["weight"][0], shown["least"][6]) == (4, 20_000)
    assert visitor.workspace.plan.spending() == pytest.approx(planner.plan(**asked).spending())


def test_a_table_and_a_column_can_be_added_in_the_editor():
    tables = meeting_study.tables()
    visitor = Visitor({name: tables[name] for name in ("species", "patches")})
    visitor.open("data", data_tab="Edit the tables").set("selectbox", "Column", "weight").press(
        "Add this column"
    )
    visitor.set("selectbox", "Table", "costs").press("Add this table")
    assert visitor.widget("selectbox", "Sheet").value == "costs"
    assert "The study can be used" in visitor.text
    sheets = visitor.workspace.sources.check().sheets
    assert "weight" in sheets["species"]
    assert "cost_e_10pct" in sheets["costs"]


def test_the_patch_editor_starts_from_a_fixed_reference_area():
    species = pd.DataFrame([{"species": "Snail", "alpha": 1.5, "local_extinction": 0.04, "c": 0.002}])
    patches = pd.DataFrame({"patch": list("ABC"), "area": [1, 2, 4], "x": [0, 3, 6], "y": 0})
    visitor = Visitor({"species": species, "patches": patches})
    visitor.open("data", data_tab="Edit the tables", sheet="patches")
    assert visitor.app.session_state["draft"].sheets["species"]["reference_area"].tolist() == [2]


def test_editing_waits_for_a_file_that_could_not_be_read(visitor):
    visitor.open("data", data_tab="Add a file").upload(("more.xlsx", b"not a workbook"))
    assert "more.xlsx could not be read" in visitor.open("data", data_tab="Edit the tables").text
    assert "draft" not in visitor.app.session_state


def test_every_section_of_every_models_account_is_shown():
    visitor = Visitor().example("models").open("species", technical=True)
    ranking = visitor.workspace.jobs["ranking"].value
    for row in ranking.rows:
        visitor.workspace.view["species"] = row["species"]
        text = " ".join(each.text for each in visitor.tabs("species"))
        sections = visitor.workspace.jobs["account"].value.sections
        text += " ".join(visitor.open("species", species_tab="More", topic=one.key).text for one in sections)
        assert "Problem:" not in text
        assert not [one.key for one in sections if " ".join(one.text.split()) not in text]


@pytest.mark.parametrize("objective", optimise.OBJECTIVES)
def test_every_aim_can_be_shown(objective):
    visitor = Visitor(meeting_study.tables(), Meeting(choices=Choices(objective=objective, threshold=0.2)))
    for _ in visitor.tabs("plan"):
        assert "Species helped" in visitor.text
        assert "Problem:" not in visitor.text


def test_a_lock_in_the_sheet_is_shown_and_can_be_lifted():
    tables = meeting_study.tables()
    tables["actions"]["status"] = "in"
    visitor = Visitor(tables).open("plan")
    assert visitor.widget("multiselect", "Must fund").value == ["Project: _Fence_"]
    assert visitor.set("multiselect", "Must fund", []).workspace.meeting.choices.action_locks == {
        "_Fence_": "free"
    }


def test_demands_beyond_the_budget_offer_the_budget_needed_and_can_still_be_saved(visitor):
    visitor.open("plan").set("number_input", "Budget", 10.0).set(
        "multiselect", "Must fund", ["Project: _Fence_"]
    )
    assert "No plan meets all" in visitor.text
    assert visitor.open("reports").press("Save the meeting").app.session_state["saved"]
    assert meeting_in(saving.meeting_bytes(visitor.workspace)) == visitor.workspace.meeting
    assert "of $30,000" in visitor.open("plan").press("Use the budget that they need").text


def test_a_study_with_no_budget_or_no_costs_says_so():
    tables = meeting_study.tables()
    del tables["settings"]
    visitor = Visitor(tables).open("plan")
    assert "Type a budget" in visitor.text
    assert "of 5,000" in visitor.set("number_input", "Budget", 5000.0).text
    visitor = Visitor({"species": tables["species"], "patches": tables["patches"]})
    assert "nothing to spend on" in visitor.open("plan").text
    assert "but no plan" in visitor.open("reports").text


def test_a_lock_on_a_species_that_is_gone_is_kept_but_not_used():
    visitor = Visitor(meeting_study.tables(), Meeting(choices=Choices(species_locks={"Dodo": "in"}))).open(
        "plan"
    )
    assert "no longer in the study: Dodo" in visitor.text
    assert "Species helped" in visitor.text


def test_scenarios_are_kept_reopened_deleted_and_flagged_when_the_data_changes(visitor):
    def keep(name):
        visitor.widget("text_input", "Keep as a scenario").set_value(name)
        return visitor.press("Keep")

    visitor.open("plan")
    keep("Full").press("−20%")
    assert 'already a scenario "Full"' in keep("Full").text
    keep("")
    kept = visitor.workspace.meeting.scenarios
    assert {name: one.choices.budget for name, one in kept.items()} == {"Full": 1e5, "Scenario 1": 8e4}
    assert "When it was kept" not in visitor.open("compare").text

    dearer = meeting_study.tables()
    dearer["costs"]["cost_e_10pct"] *= 2
    visitor.workspace.change_sources(parts=(dearer,))
    assert '"Full" is shown on the data and options as they are now' in visitor.run().text
    assert "of $100,000" in visitor.press("Open in Plan").text
    visitor.open("compare").press("Yes, delete it")
    assert list(visitor.workspace.meeting.scenarios) == ["Scenario 1"]


def test_problems_stand_beside_their_rows_and_a_column_can_be_matched():
    species = b"species,g,beta,kappa\nFrog,1,1,1\n"
    patches = b"patch;Qq;x;y\nA;2,5;0;0\nB;lots;1;1\nC;4;2;2\n"
    visitor = Visitor().drop(("species.csv", species), ("patches.csv", patches))
    assert "have no area" in visitor.text

    visitor.open("data", data_tab="Match columns", sheet="patches.csv")
    visitor.set("selectbox", "Your header", "Qq").set("selectbox", "is the column", "area")
    assert "Not ready" in visitor.set("selectbox", "in the unit", "ha").press("Match").text
    assert "must be put right first" in visitor.open("ranking").text
    visitor.open("data", data_tab="Problems and warnings").press("Show these rows in the editor")
    assert visitor.app.session_state["draft"].shown["rows"] == [[3, "B", "lots", "1", "1"]]
    assert '"lots" is not a number' in visitor.text

    visitor.open("data", data_tab="Problems and warnings").app.checkbox[0].check()
    assert "The study can be used" in visitor.run().text
    assert visitor.workspace.sources.check().study.species[0].habitat.area == pytest.approx([0.025, 0.04])
    assert "Not ready" in visitor.press("Undo").text


def test_a_table_can_be_added_to_the_open_study_as_a_file():
    tables = meeting_study.tables()
    costs = tables.pop("costs").to_csv(index=False).encode()
    visitor = Visitor(tables).open("data", data_tab="Add a file").upload(("costs.csv", costs))
    assert "species with costs: 7" in visitor.text


def test_a_newer_meeting_is_refused_and_the_open_one_stays(visitor):
    book, content = openpyxl.Workbook(), BytesIO()
    book.active.title = "Meeting"
    book.active.append([None, "meeting_format", None, 3])
    book.save(content)
    visitor.open("data", data_tab="Another study").upload(("newer.xlsx", content.getvalue()))
    assert "by a newer species-triage" in visitor.text
    assert "species: 7" in visitor.text


def test_a_file_that_is_no_study_is_explained():
    visitor = Visitor().drop(("**x**.xlsx", b"not a workbook"))
    assert "**x**.xlsx" in visitor.text
    for _ in visitor.tabs("data"):
        assert "Not ready" in visitor.text
        assert FAULT not in visitor.text


def test_a_fault_shows_no_traceback(visitor, monkeypatch):
    monkeypatch.setattr(triage, "rank", lambda *_, **__: 1 / 0)
    text = visitor.open("ranking").text
    assert FAULT in text
    assert "ZeroDivisionError" not in text


def test_cancelled_work_stays_stopped_until_started_again(visitor, planner, monkeypatch):
    go_on = threading.Event()
    monkeypatch.setattr(triage, "rank", lambda *_, **__: go_on.wait(60) and planner.ranking)
    visitor.open("data")
    with monkeypatch.context() as patch:
        patch.setattr(results, "_follow", lambda job, *_: Job.cancel(job))
        assert "was cancelled" in visitor.open("ranking").text
    go_on.set()
    assert "was cancelled" in visitor.reload().open("ranking").text
    assert "Of 7 species" in visitor.press("Start again").text


def test_a_file_is_withdrawn_when_the_plan_or_the_secrecy_changes(visitor):
    def prepared():
        return [button.label for button in visitor.app.download_button]

    visitor.open("reports").press("Prepare the workbook")
    assert prepared() == ["Download the workbook"]
    located = visitor.workspace.jobs["workbook"].value
    visitor.app.checkbox[0].check()
    visitor.run()
    assert prepared() == []
    secret = visitor.press("Prepare the workbook").workspace.jobs["workbook"].value
    headers = [triage.check(("a.xlsx", book)).sheets["patches"].columns for book in (located, secret)]
    assert ["x (km)" in each for each in headers] == [True, False]
    visitor.workspace.choose(budget=1.0)
    visitor.run()
    assert prepared() == []


def test_a_plan_appears_as_a_draft_and_settles_in_the_background(tmp_path, monkeypatch):
    costs = {
        "costs": [{"species": "Moth", "cost_c_10pct": 1000}],
        "settings": [{"setting": "budget", "value": 2000}],
    }
    folder = write_study(tmp_path, Patchy.invent("Moth", 40, 1.45, 1).tables(), costs)
    held, solve = threading.Event(), planner_module.settled
    monkeypatch.setattr(planner_module, "settled", lambda *asked: held.wait(200) and solve(*asked))
    visitor = Visitor({path.stem: pd.read_csv(path) for path in folder.iterdir()}).open("plan")
    assert "Being checked" in visitor.text and visitor.workspace.plan.check == "unchecked"
    held.set()
    visitor.press("Keep").run()
    checked = optimise.plan(triage.rank(triage.read(folder)))
    assert "Being checked" not in visitor.text and "Since the last plan" not in visitor.text
    assert visitor.workspace.plan.value_after == pytest.approx(checked.value_after)
    assert visitor.workspace.meeting.scenarios["Scenario 1"].kept_value == pytest.approx(checked.value_after)


def test_a_shapefile_is_uploaded_in_its_parts_and_given_its_coordinate_system(tmp_path):
    write_layer(tmp_path / "ponds.shp")
    parts = [(path.name, path.read_bytes()) for path in tmp_path.iterdir() if path.suffix != ".prj"]
    actions = b"action,cost,effect,amount\nFence,9,extinction,30%"
    visitor = Visitor().drop(("species.csv", TOAD.encode()), ("actions.csv", actions), *parts)
    assert "are not longitude and latitude" in visitor.text
    visitor.open("data", data_tab="Match columns").set("text_input", "Coordinate system", UTM)
    assert "patches: 3" in visitor.text
    assert "cuts local extinction by 70%" in visitor.open("data", data_tab="Problems and warnings").text


def test_a_surveyed_species_has_a_forecast_and_a_back_test():
    tables = invent(Design(n_patches=25, years=(0, 1, 2, 3)), 0).tables(c=0.1, e=0.2, alpha=1)
    visitor = Visitor(tables).open("species", species_tab="Forecast")
    last = triage.forecast(tables).species[0]["years"][-1]
    assert f"{last['seen_low']} to {last['seen_high']}" in visitor.text and "2013" in visitor.text
    assert "too few to judge" in visitor.open("species", species_tab="Back-test").text


def test_a_years_cap_is_edited_saved_and_moved_on():
    tables = {
        "species": pd.DataFrame({"species": ["Snail", "Slug"], "persistence": [0.2, 0.5]}),
        "actions": pd.DataFrame(
            {
                "action": ["Trap", "Net"],
                "cost": 10,
                "species": ["Snail", "Slug"],
                "effect": "persistence",
                "amount": 0.9,
            }
        ),
        "budgets": pd.DataFrame({"year": [2030, 2031], "budget": [10, 10]}),
    }
    visitor = Visitor(tables).open("plan", plan_tab="The work", **{"Next year's meeting": True})

    def starts():
        return [row.start for row in visitor.workspace.plan.action_rows]

    assert starts() == [1, 2]
    visitor.app.number_input(key="cap 0").set_value(20).run()
    assert starts() == [1, 1] and visitor.workspace.plan.budget == 30
    plan, ranking = visitor.workspace.plan, triage.rank(tables)
    sheets = {SHEET: meeting_table(visitor.workspace.meeting)}
    saved = reports.render(".xlsx", ranking, plan=plan, planner=optimise.Planner(ranking), sheets=sheets)
    assert meeting_in(saved).choices.caps == triage.read(("saved.xlsx", saved)).budgets == (20, 10)
    assert {"Work list", "Years", "Timeline", "Cost of delay"} <= set(
        openpyxl.load_workbook(BytesIO(saved)).sheetnames
    )
    visitor.press("Move on to 2031")
    moved = visitor.workspace.plan
    assert [(year.calendar_year, year.spent) for year in moved.years] == [(2031, 0)]
    assert [row.status for row in moved.action_rows] == ["done", "done"]
