"""From nothing to a study: routes, the project form, drop-downs and the app's own words."""

import ast
import re
from pathlib import Path

import pytest

import templates
import triage
from app import tables
from app.ui import edits
from app.ui.wording import in_app_words
from templates.routes import ROUTES
from tests import meeting_study
from tests.visitor import Visitor


def start(route, **numbers):
    visitor = Visitor().open("data").set("radio", "What do you have?", route)
    for label, value in numbers.items():
        visitor.set("number_input", label, value)
    return visitor.press("Start typing it here")


def add_project(visitor, name, species, kind, amounts):
    visitor.open("data", data_tab="Add a project").set("text_input", "Project's name", name)
    visitor.set("multiselect", "Species that it helps", species).set("selectbox", "What it does", kind)
    for label, value in amounts.items():
        visitor.set("number_input", label, value)
    return visitor


@pytest.mark.parametrize("route", ROUTES)
def test_a_new_study_shows_its_few_columns_and_what_to_do_next(route):
    visitor = start(route)
    assert "Next: Fill in the sheet “species”" in visitor.text and "Not ready" not in visitor.text
    assert ROUTES[route].sheets["species"].hint in visitor.text
    assert 1 <= len(visitor.app.session_state["draft"].shown["columns"]) <= 7


def test_survey_years_that_run_backwards_are_refused():
    assert "must span 2 to 60 years" in start("surveys", **{"First survey year": 2100}).text


def test_surveys_can_start_with_every_species_and_patch():
    visitor = start("surveys")
    sheets = visitor.workspace.sources.check().sheets
    sheets["species"] = edits.edited(sheets["species"], {2: {0: "Frog"}, 3: {0: "Newt"}}, ())
    sheets["patches"] = edits.edited(sheets["patches"], {2: {0: "A"}, 3: {0: "B"}}, ())
    visitor.workspace.change_sources(parts=(sheets,))
    visitor.open("data", sheet="occupancy").press("Start with a row for each species and patch")
    shown = visitor.app.session_state["draft"].shown
    assert [row[1:3] for row in shown["rows"]] == [["Frog", "A"], ["Frog", "B"], ["Newt", "A"], ["Newt", "B"]]
    assert [column["choices"] for column in shown["columns"][:3]] == [["Frog", "Newt"], ["A", "B"], None]


def test_models_and_effects_are_drop_downs_that_keep_what_is_typed():
    study = meeting_study.tables()
    study["actions"].loc[0, "effect"] = "magic"
    check = triage.check(study)
    assert {"levins", "expert"} <= set(edits.choices(check, "species")["model"])
    assert "species" not in edits.choices(check, "species")
    assert {"extinction", "corridor", "magic"} <= set(edits.choices(check, "actions")["effect"])


@pytest.mark.parametrize("in_thousands", [False, True])
def test_a_project_from_the_form_means_what_was_typed(in_thousands):
    study = meeting_study.tables()
    if in_thousands:
        study["actions"] = study["actions"].assign(cost=30).rename(columns={"cost": "cost ($k)"})
    amounts = {"Cost ($)": 1500.0, "Losses from a patch fall by (%)": 20.0, "Chance that it works (%)": 90.0}
    visitor = add_project(Visitor(study), "Weed", ["Moth"], "Makes occupied patches safer", amounts)
    visitor.set("selectbox", "Patch", "B").press("Add this project")
    fence, weed = visitor.workspace.sources.check().study.actions
    assert (fence.cost, weed.name, weed.cost, weed.success) == (30_000, "Weed", 1500, 0.9)
    assert [(one.species, one.kind, one.amount, one.patch) for one in weed.effects] == [
        ("Moth", "extinction", 0.8, 1)
    ]


def test_an_incomplete_project_changes_nothing():
    visitor = add_project(Visitor(meeting_study.tables()), "Link", ["Moth"], "Links two patches", {})
    sources = visitor.workspace.sources
    assert "needs its cost, the size of its effect and its patch" in visitor.press("Add this project").text
    assert visitor.workspace.sources is sources


def test_no_remedy_of_the_reader_names_a_flag_in_the_app():
    def texts(node):
        if isinstance(node, ast.JoinedStr):
            yield "".join(part.value if isinstance(part, ast.Constant) else "X" for part in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value
        elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
            for child in ast.iter_child_nodes(node):
                yield from texts(child)

    sources = (Path(triage.__file__).parent / "sheets").rglob("*.py")
    found = [text for path in sources for text in texts(ast.parse(path.read_text(encoding="utf-8")))]
    flagged = [text.replace('"X"', '"a.b=c"') for text in found if re.search(r"--[a-z]|triage [a-z]+ ", text)]
    assert len(flagged) > 40
    assert [
        text for text in map(in_app_words, flagged) if re.search(r"--[a-z]|triage (fit|templ)", text)
    ] == []


def test_a_remedy_names_the_control():
    study = meeting_study.tables()
    study["patches"] = study["patches"].rename(columns={"area": "Qq"})
    assert "match your header to “area” under “Match columns”" in Visitor(study).open("data").text


def test_our_own_template_is_read_back_in_few_words():
    read = tables.readings(triage.check(("study.xlsx", templates.template_bytes("malleefowl"))))
    said = {row["name"]: row["said"] for row in read.rows}
    assert re.fullmatch(r"(landscape, )?patch, area \(km²\), x \(km\), y \(km\)", said["patches"])
    assert sum(row["table"] == "left alone" for row in read.rows) == 2


def test_the_order_of_typing_does_not_fix_the_middling_patch():
    visitor = start("one-survey")
    sheets = visitor.workspace.sources.check().sheets
    typed = {
        "species": [["Frog", "1", "0.2"]],
        "patches": [["A", "2", "0", "0"], ["B", "1", "1", "0"]],
        "occupancy": [["Frog", "A", "1"], ["Frog", "B", "0"]],
    }
    for name, rows in typed.items():
        sheets[name] = edits.edited(
            sheets[name], {at: dict(enumerate(row)) for at, row in enumerate(rows, 2)}, ()
        )
    visitor.workspace.change_sources(parts=(sheets,))
    assert "can be used" in visitor.open("data", sheet="patches").text
    assert "reference_area" not in visitor.app.session_state["draft"].sheets["species"]
