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
    assert sorted(plan.actions) == [f"F{n}_project" for n in (1, 2, 4, 5)]
    assert (plan.spent, plan.value_after) == pytest.approx((394.54, 1.600), abs=5e-3)
    locked = optimise.plan(triage.rank(triage.read(field_data / "oppr")), budget=400)
    assert {"F3_project", "F5_project"} & set(locked.actions) == {"F3_project"}


@pytest.mark.parametrize("estimates", ["Mean_persistence.csv", "Mean_benefits.csv"])
def test_ontarios_strategies_secure_the_published_groups(field_data, estimates):
    folder = field_data / "ontario"
    names = ("Mean_baseline.csv", estimates, "CostFeas.csv", "Combinations.csv")
    mapping = ["actions.cost=total.Cost_3", "actions.success=avg.Feas"]
    study = triage.read([folder / name for name in names], mapping=mapping)
    baseline = {species.name: species.parameters["persistence"] for species in study.species}
    assert (len(study.species), len(study.actions)) == (16, 15)
    for best in pd.read_csv(folder / "Complementarity.csv").itertuples():
        funded = [action for action in study.actions if action.name in best.strategies.split(" + ")]
        secure = {name for name, chance in baseline.items() if chance >= 0.595} | {
            effect.species
            for action in funded
            for effect in action.effects
            if np.interp(action.success, [0, 1], [baseline[effect.species], effect.amount]) >= 0.595
        }
        assert secure == set(best.species_groups.split(" | "))
        assert sum(action.cost for action in funded) == pytest.approx(best.total_cost)


def test_the_prairie_files_give_the_published_optimum(field_data):
    folder = field_data / "prairie"
    mapping = ["actions.cost=Best.Cost", "actions.success="]  # its estimates allow for feasibility
    ranking = triage.rank(triage.read(folder, mapping=mapping))
    for _, best in pd.read_csv(folder / "Complementarity_best.csv").iterrows():
        plan = optimise.plan(
            ranking, budget=best["budget.max"], objective="threshold", threshold=best.threshold / 100
        )
        assert (plan.spent, plan.value_after) == (best.total_cost, best.number_of_species)
