import pandas as pd
import pytest

import optimise
import triage
from app.memory import explained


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
