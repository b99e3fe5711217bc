"""Each row says what it rests on, and a species with too little to rest on does not stop the rest."""

import json
from io import BytesIO

import numpy as np
import openpyxl
import pandas as pd
import pytest

import templates
import triage
from app import sentences, tables
from app.cli import output
from app.reports import render
from tests import command
from triage.sheets import write_study

PATCHES = pd.DataFrame(
    {"patch": list("ABCDEF"), "area": [9.0, 25, 5, 16, 21, 2], "x": [0, 1.1, 2.3, 0.4, 3, 1.7], "y": 0.0}
)
KNOWN = {"model": "ovaskainen-hanski", "alpha": 1.5, "e": 0.3}


def study(*others, patches=PATCHES):
    return {
        "species": pd.DataFrame([{"species": "Snail", **KNOWN}, *others]),
        "patches": patches,
        "occupancy": pd.DataFrame(
            {"species": "Snail", "patch": PATCHES.patch, "occupied": [1, 1, 1, 1, 1, 0]}
        ),
    }


@pytest.fixture(scope="module")
def ranking():
    return triage.rank(
        study({"species": "Frog", "c": 0.01, **KNOWN}, {"species": "Moth", "persistence": 0.5})
    )


def test_each_row_names_its_evidence_ahead_of_its_method(ranking):
    rows = {row["species"]: row for row in ranking.to_dict()["species"]}
    assert {name: row["evidence"] for name, row in rows.items()} == {
        "Snail": "one-survey",
        "Frog": "typed",
        "Moth": "expert",
    }
    labels = [column.label for column in tables.ranking(ranking).brief().columns]
    assert labels.index("Years left") + 1 == labels.index("Rests on") < labels.index("Method")


def test_nothing_claims_that_one_survey_shows_no_debt(ranking, tmp_path):
    row = next(row for row in tables.ranking(ranking).rows if row["species"] == "Snail")
    assert (row["debt_share"], row["standing"]) == (None, "Low risk, if in balance")
    assert "cannot show debt" in row["why"] and "sustains" not in row["why"] and "owed" not in row["why"]
    account = triage.inspect(ranking, "Snail")
    assert next(part for part in account.sections if part.key == "debt").text.startswith(
        "Its debt is not known"
    )
    book = openpyxl.load_workbook(BytesIO(render(".xlsx", ranking)))
    shown = [" ".join(map(str, book[name].values)) for name in ("Summary", "Ranking")]
    shown += [render(".html", ranking).decode()]
    shown += [command.triage("rank", write_study(triage.read(study()), tmp_path / "study")).out]
    assert all("One survey, assumes" in text and "balance" in text and "not known" in text for text in shown)


def test_a_saved_fit_and_a_scenario_keep_their_evidence():
    saved = triage.read(triage.fit(study()).study.tables)
    for row in (triage.rank(saved).rows[0], triage.compare(study(), extinction=1.1).after.rows[0]):
        assert row["evidence"] == "one-survey" and "debt" in row["cannot_show"]


@pytest.mark.parametrize("lost", [0.001, 0.7])
def test_a_comparison_shows_only_the_debt_that_the_change_adds(lost):
    (row,) = tables.comparison(triage.compare(study(), habitat_lost=lost)).rows
    assert (row["rests_on"], row["debt_share_before"]) == ("One survey, assumes balance", None)
    assert (row["debt_share_after"] is not None) == (lost == 0.7)


def test_one_survey_does_show_the_debt_of_a_known_loss():
    row = triage.rank(study(patches=PATCHES.assign(area_before=4 * PATCHES.area))).rows[0]
    assert row["evidence"] == "one-survey" and "debt" not in row["cannot_show"] and row["debt_share"] > 0.25


def test_ten_surveys_do_not_show_thousands_of_years():
    comparison = triage.compare(templates.example("surveys"), extinction=0.6)
    short, long = comparison.before.rows[0], comparison.after.rows[0]
    assert (long["evidence"], long["n_surveys"], long["cannot_show"]) == ("fitted", 10, ["time"])
    said = sentences.why_ranked(long, 100)
    assert "10 surveys cannot show so long a time" in said and "expected to last" not in said
    assert (short["evidence"], short["cannot_show"]) == ("fitted", [])


@pytest.mark.parametrize(
    ("surveys", "cause"),
    [
        ([], "there is no survey"),
        ([[1] * 6], "every patch occupied"),
        ([[0] * 6, [0] * 6], "no patch was occupied"),
    ],
)
def test_a_species_that_cannot_be_fitted_is_named_while_the_rest_are_ranked(tmp_path, surveys, cause):
    frames = study({"species": "Newt", **KNOWN})
    years = [
        pd.DataFrame({"species": "Newt", "patch": PATCHES.patch, "year": 2020 + at, "occupied": state})
        for at, state in enumerate(np.array(surveys))
    ]
    frames["occupancy"] = pd.concat([frames["occupancy"].assign(year=2020), *years], ignore_index=True)
    frames["costs"] = pd.DataFrame({"species": ["Snail", "Newt"], "cost_e_10pct": 100})
    folder = tmp_path / "study"
    folder.mkdir()
    for name, frame in frames.items():
        frame.to_csv(folder / f"{name}.csv", index=False)
    checked, ranked = command.triage("check", folder), command.triage("rank", folder, "--json")
    assert (checked.status, ranked.status) == (0, 1)
    assert "Newt: It cannot be fitted" in checked.err and cause in checked.err
    result = json.loads(ranked.out)
    assert [row["species"] for row in result["species"]] == ["Snail"]
    assert result["failed"][0]["species"] == "Newt" and cause in result["failed"][0]["cause"]
    for arguments in (
        ("fit",),
        ("plan", "--budget", 100),
        ("compare", "--habitat-lost", 0.1),
        ("rank", "--draws", 20, "--out", tmp_path / "report.xlsx"),
    ):
        outcome = command.triage(arguments[0], folder, *arguments[1:])
        assert outcome.status == 1 and cause in outcome.err and "Snail" in outcome.out, outcome.err


def test_a_narrow_window_keeps_the_evidence_and_breaks_no_word(ranking, monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    output.show(tables.ranking(ranking).brief())
    shown = capsys.readouterr().out
    assert max(map(len, shown.splitlines())) < 80 and "assumes" in shown and "opinion" in shown
