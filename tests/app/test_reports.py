import math
from io import BytesIO

import pandas as pd
import pytest

import optimise
import templates
import triage
from app.reports import render
from app.reports.page import species
from tests import reported
from tests.reported import FORMULA, MARKUP, opened, rendered, results


def read_csv(content):
    return pd.read_csv(BytesIO(content), encoding="utf-8-sig")


def texts_of(content):
    return [
        cell for sheet in opened(content) for row in sheet.values for cell in row if isinstance(cell, str)
    ]


def test_an_unknown_suffix_is_refused():
    with pytest.raises(triage.TriageError, match=r"\.xlsx or \.html or \.csv"):
        render(".pdf", results().ranking)


def test_csv_holds_the_main_result_and_no_formula():
    ranked, planned = read_csv(render(".CSV", results().ranking)), read_csv(rendered(".csv"))
    assert list(ranked["risk"]) == pytest.approx([row["risk"] for row in results().ranking.rows], abs=1e-15)
    assert planned["spend"].sum() + planned["spend_actions"].sum() == pytest.approx(results().plan.spent)
    assert f"'{FORMULA}" in set(ranked["species"])
    assert not planned["actions"].dropna().str.startswith("@").any()


@pytest.mark.parametrize("locations", [True, False])
def test_an_accounts_csv_has_coordinates_only_if_wanted(locations):
    account = triage.inspect(results().ranking, MARKUP, brief=True)
    table = read_csv(render(".csv", results().ranking, inspection=account, locations=locations))
    assert len(table) == 4
    assert ("x" in table, "y" in table) == (locations, locations)


def test_a_lone_species_has_its_warnings_on_the_summary():
    secure = pd.DataFrame([{"species": "Moth", "model": "levins", "n_patches": 200, "c": 0.5, "e": 0.1}])
    summary = opened(render(".xlsx", triage.rank({"species": secure})))["Summary"]
    assert any("no bad year" in cell for cell, *_ in summary.values if isinstance(cell, str))


def test_a_planner_explains_a_bare_plan():
    found = results()
    bare = found.planner.plan(budget=5000)
    assert "Reasons" not in opened(render(".xlsx", found.ranking, plan=bare)).sheetnames
    assert "Reasons" in opened(render(".xlsx", found.ranking, plan=bare, planner=found.planner)).sheetnames


@pytest.mark.parametrize("objective", optimise.OBJECTIVES)
@pytest.mark.parametrize("budget", [0, 50_000])
def test_every_objective_is_reported_with_no_raw_infinity(objective, budget):
    found = results()
    locks = dict.fromkeys(("Gone", FORMULA, MARKUP), "out") if objective == "min-cost" else {}
    options = {"objective": objective, "threshold": 0.3, "species_locks": locks, "budget": budget}
    plan = found.planner.explain(found.planner.plan(**options), search=False, fresh=False, where=False)
    frontier = found.planner.frontier(steps=1, locate=False, **options)
    words = " ".join(texts_of(render(".xlsx", found.ranking, plan=plan, frontier=frontier))).split()
    assert "Frontier" in words
    assert not {"inf", "-inf", "nan", "None."} & {word.strip(",") for word in words}


def test_ranges_fits_and_comparisons_get_their_sheets(monkeypatch):
    monkeypatch.setattr(species, "MOST_CHARTED", 0)
    ranged = triage.rank(results().ranking.study, draws=8, jobs=1)
    book = opened(render(".xlsx", ranged))
    assert "Uncertainty" in book.sheetnames
    assert any("Range from the inputs" in row for row in book["Summary"].values)

    fitted = triage.rank(triage.fit(templates.example("surveys"), likelihood="plain").study, method="levins")
    content = render(".xlsx", fitted)
    assert {"Fits", "Turnover"} <= set(opened(content).sheetnames)
    assert any("perfect detection" in str(cell) for cell, *_ in opened(content)["Summary"].values)
    assert triage.rank(triage.read(("fit.xlsx", content)), method="levins").rows == fitted.rows
    assert b"patches colonised between surveys" in render(".html", fitted)

    compared = triage.compare(results().ranking.study, extinction=1.5, jobs=1)
    after = next(row["tau_after"] for row in compared.rows if row["species"] == FORMULA)
    assert after < reported.row_of(FORMULA)["tau"] < math.inf
    sheet = opened(render(".xlsx", compared.before, comparison=compared))["Comparison"]
    assert after in {cell for row in sheet.values for cell in row}
    assert b"What the scenario changes" in render(".html", compared.before, comparison=compared)
