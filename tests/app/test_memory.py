import pandas as pd
import pytest

import optimise
import triage
from app import doubt, sentences, tables
from app.memory import explained
from triage.populations.levins import LevinsPopulation


def planner_for(cost=10, **options):
    species = pd.DataFrame({"species": ["Rail", "Snail"], "persistence": [0.5, 0.3]})
    actions = {"action": ["Flows", "Fence"], "cost": [10, cost], "species": ["Rail", "Snail"]}
    actions = pd.DataFrame(actions | {"effect": "persistence", "amount": [0.9, 0.6]})
    return optimise.Planner(triage.rank({"species": species, "actions": actions}, **options))


def refuse(*_, **__):
    raise AssertionError("explained again")


def test_a_plan_is_explained_once(monkeypatch):
    planner = planner_for()
    plan = planner.plan(budget=10)
    truth = planner.explain(plan).to_dict()
    assert explained(plan, planner).to_dict() == truth
    monkeypatch.setattr(optimise.Planner, "explain", refuse)
    assert explained(plan, planner_for()).to_dict() == truth
    with pytest.raises(AssertionError, match="explained again"):
        explained(plan, planner_for(cache=False))


@pytest.mark.parametrize(
    ("cost", "budget", "parts"), [(12, 10, {}), (10, 20, {}), (10, 10, {"search": False})]
)
def test_any_change_is_explained_afresh(cost, budget, parts):
    first, planner = planner_for(), planner_for(cost)
    earlier, plan = explained(first.plan(budget=10), first), planner.plan(budget=budget)
    assert explained(plan, planner, **parts).to_dict() == planner.explain(plan, **parts).to_dict()
    assert explained(plan, planner, **parts).reasons != earlier.reasons


def test_a_range_with_a_failed_draw_says_so_and_is_not_kept(monkeypatch):
    cells = {"species": "Unlucky", "n_patches": 9, "c": 0.3, "c_low": 0.2, "c_high": 0.45, "e": 0.15}
    costs = pd.DataFrame([{"species": "Unlucky", "cost_e_10pct": 10}])
    ranking = triage.rank({"species": pd.DataFrame([cells]), "costs": costs}, jobs=1)
    planner = optimise.Planner(ranking)
    plan = planner.plan(budget=10)

    def short_of_memory(*_):
        raise MemoryError

    with monkeypatch.context() as patch:
        patch.setattr(LevinsPopulation, "extinction", short_of_memory)
        failed = doubt.with_sureness(plan, planner)
    for said in (
        sentences.sureness_summary(plan, failed.sureness, ranking)[0],
        tables.survival_ranges(failed).note,
        failed.to_dict()["warnings"][-1],
    ):
        assert "Do not quote the plan's range: some draws of Unlucky" in said
    sure = doubt.with_sureness(plan, planner).sureness
    assert not sure.unsolved and sure.survivors[1] - sure.survivors[0] > 0.3
