"""One declaration makes a field of JSON and CSV, and a column of the tables."""

import subprocess
import sys
from dataclasses import dataclass, replace
from typing import Annotated

import pytest

import triage
from app import tables
from app.reports import render
from app.tables.declared import in_order, shown, shown_for
from optimise import findings
from optimise import results as plans
from tests.reported import opened, results
from triage.columns import Measure, ResultColumn, columns_of, unshown
from triage.rows import RANKING
from triage.scenarios.result import COMPARISON
from triage.uncertainty.summary import UNCERTAINTY


def test_every_field_of_a_result_row_has_its_one_declaration():
    found = results()
    drawn = triage.rank(found.ranking.study, draws=4, jobs=1)
    compared = triage.compare(found.ranking.study, extinction=1.1, draws=4, jobs=1)
    plan = found.plan.to_dict()
    for rows, declared in (
        (drawn.to_dict()["species"], [*RANKING.items(), *UNCERTAINTY.items()]),
        (plan["species"], columns_of(plans.SpeciesPlan).items()),
        (plan["action_rows"], columns_of(plans.ActionPlan).items()),
        (plan["reasons"], columns_of(findings.Reason).items()),
        (found.frontier.to_dict()["points"], columns_of(plans.FrontierPoint).items()),
        (compared.to_dict()["species"], COMPARISON.items()),
    ):
        assert sorted({key for row in rows for key in row}) == sorted(
            key for key, one in declared if one.help
        )


def test_one_new_declaration_reaches_json_csv_the_table_and_the_glossary(monkeypatch):
    column = ResultColumn(
        "Letters by {horizon:g}", Measure.COUNT, "In its name.", lambda one: len(one.species.name)
    )
    monkeypatch.setitem(RANKING, "letters", column)
    ranking = replace(results().ranking)  # with no rows made yet
    letters = [len(row["species"]) for row in ranking.rows]
    label = f"Letters by {ranking.study.settings.horizon:g}"
    assert [row["letters"] for row in ranking.to_dict()["species"]] == letters
    assert list(ranking.table["letters"]) == letters
    assert list(tables.ranking(ranking).brief().frame[label]) == letters
    assert ("Ranking", label, "In its name.") in opened(render(".xlsx", ranking))["Glossary"].values


@dataclass
class Fence:
    cost: Annotated[float, ResultColumn("Cost", Measure.MONEY, "Over {horizon:g} years.")]
    posts: Annotated[int, unshown("For programs.")]
    gain: Annotated[float, ResultColumn("Gain", Measure.OBJECTIVE, "{measured_in}")] = 0.0


def test_a_field_of_a_dataclass_is_shown_in_the_units_of_its_plan():
    plan = results().planner.plan(objective="worst-case")
    gain, cost = in_order(shown_for(plan, Fence), "gain")
    assert (cost.key, cost.label) == ("cost", "Cost (€)")
    assert cost.help == f"Over {plan.settings['horizon']:g} years."
    assert (gain.kind, gain.help) == (Measure.YEARS, "Measure: shortest time to extinction (years).")


def test_a_table_cannot_place_a_column_that_is_not_declared():
    with pytest.raises(KeyError, match="tua"):
        in_order(shown(RANKING, horizon=1), "tua")


def test_a_field_with_no_column_is_refused():
    @dataclass
    class Gate(Fence):
        hinges: int = 2

    with pytest.raises(TypeError, match="Gate declares no column for: hinges"):
        columns_of(Gate)


def test_declaring_columns_imports_no_large_library():
    code = "import sys, triage.columns; sys.exit(len({'numpy', 'pandas'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
