"""Published files, with their rows unedited, against their owners' figures. Skipped without the data."""

import numpy as np
import pandas as pd
import pytest

import optimise
import triage


def test_crossbill_visits_are_counted_by_year(field_data):
    path = field_data / "crossbill" / "crossbill.csv"
    study = triage.read(("species.csv", b"species,model\nCrossbill,levins"), path)
    surveys, sites = study.species[0].surveys, list(map(int, study.species[0].habitat.patches))
    visits = pd.read_csv(path, index_col="id").loc[sites].filter(like="det").to_numpy().reshape(267, 9, 3)
    assert surveys.years.tolist() == list(range(1999, 2008))
    assert (surveys.states == np.nan_to_num(visits, nan=-1).max(axis=2).T).all()
    assert (surveys.finds == np.nansum(visits, axis=2).T).all()
    assert ["repeat visits" in warning for warning in study.warnings] == [True]


def test_opprs_three_tables_give_its_best_plan(field_data):
    study = triage.read(field_data / "oppr", mapping=["ignore=locked_in;locked_out"])
    plan = optimise.plan(triage.rank(study), budget=400)
    assert study.warnings == ()
    assert sorted(plan.actions) == [f"F{n}_{part}" for n in (1, 2, 4, 5) for part in ("action", "project")]
    assert (plan.spent, plan.value_after) == pytest.approx((394.54, 1.600), abs=5e-3)
    locked = optimise.plan(triage.rank(triage.read(field_data / "oppr")), budget=400)
    assert {"F3_project", "F5_project", "F5_action"} & set(locked.actions) == {"F3_project"}


def ontario(field_data, estimates="Mean_persistence.csv"):
    names = ("Mean_baseline.csv", estimates, "CostFeas.csv", "Combinations.csv")
    rule = {"settings": pd.DataFrame({"setting": ["combine"], "value": ["best-expected"]})}
    mapping = ["actions.cost=total.Cost_3", "actions.success=avg.Feas"]
    return triage.read([field_data / "ontario" / name for name in names], rule, mapping=mapping)


@pytest.mark.parametrize("estimates", ["Mean_persistence.csv", "Mean_benefits.csv"])
def test_ontarios_published_optima(field_data, estimates):
    study = ontario(field_data, estimates)
    assert (len(study.species), len(study.actions)) == (16, 15)
    planner = optimise.Planner(triage.rank(study))
    for best in pd.read_csv(field_data / "ontario" / "Complementarity.csv").itertuples():
        plan = planner.plan(budget=best[6] + 1, objective="threshold", threshold=0.595)
        assert {row.species for row in plan.species if row.meets_threshold} == set(
            best.species_groups.split(" | ")
        )
        assert set(plan.actions) == set(best.strategies.split(" + ")) - {"Baseline"}
        assert plan.proven and plan.spent == pytest.approx(best.total_cost)


def test_ontarios_cost_lines_give_its_totals_and_plan_under_a_cap(field_data):
    sheets = pd.read_excel(
        field_data / "ontario" / "CostFeas_rawdata.xlsx", sheet_name=None, header=None, engine="openpyxl"
    )
    parts = [
        sheet[[8, 7, 9, 10]].apply(pd.to_numeric, errors="coerce").assign(action=title[:2])
        for title, sheet in sheets.items()
        if title[1].isdigit()
    ]
    lines = pd.concat(parts).set_axis(["year", "cost", "repeats", "every", "action"], axis=1)
    lines = lines[(lines.cost.abs() > 0) & (lines.year > 0)]
    lines = lines.assign(every=lines.every.fillna(1).clip(lower=1))
    lines["repeats"] = lines.repeats.fillna(1).clip(
        upper=(27 - lines.year) // lines.every + 1
    )  # its sheets end there
    tables = dict(ontario(field_data).tables)
    simple = tables["actions"][tables["actions"].action.isin(lines.action)].drop(columns=["cost", "includes"])
    years = pd.DataFrame({"year": range(1, 31), "budget": 22e6})
    study = triage.read(tables | {"actions": simple, "action_costs": lines, "budgets": years})
    published = pd.read_csv(field_data / "ontario" / "CostFeas.csv", index_col=0)["total.Cost_0"]
    assert {one.name: one.cost for one in study.actions} == pytest.approx(dict(published["S1":"S8"]))
    plan = optimise.plan(triage.rank(study))
    due = np.zeros(60)
    for row in plan.action_rows:
        for line in lines[(lines.action == row.action) & row.funded].fillna(1).itertuples():
            due[(row.start + line.year - 2 + line.every * np.arange(line.repeats)).astype(int)] += line.cost
    assert plan.proven and len(plan.actions) > 2
    assert due.max() <= 22e6 and [year.spent for year in plan.years] + [0] * 30 == pytest.approx(due)


def test_the_prairie_files_give_the_published_optimum(field_data):
    folder = field_data / "prairie"
    mapping = ["actions.cost=Best.Cost", "actions.success="]  # its estimates allow for feasibility
    ranking = triage.rank(triage.read(folder, mapping=mapping))
    for _, best in pd.read_csv(folder / "Complementarity_best.csv").iterrows():
        plan = optimise.plan(
            ranking, budget=best["budget.max"], objective="threshold", threshold=best.threshold / 100
        )
        assert (plan.spent, plan.value_after) == (best.total_cost, best.number_of_species)
