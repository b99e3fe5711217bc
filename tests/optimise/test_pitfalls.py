"""Faults that users of planning tools report."""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import optimise
from tests.brute_force import small_study
from tests.planning import expert, levins, lifts, planner_for, planner_of, priced, row
from tests.portfolios import portfolio
from triage.study import Action, Costs, Effect, GroupLimit


def in_currency(study, rate):
    costs = {
        name: replace(
            one,
            cost_c_10pct=one.cost_c_10pct * rate,
            cost_e_10pct=one.cost_e_10pct * rate,
            fixed_cost=one.fixed_cost * rate,
        )
        for name, one in study.costs.items()
    }
    actions = tuple(replace(action, cost=action.cost * rate) for action in study.actions)
    return planner_for(study, costs=costs, actions=actions)


def test_the_currency_does_not_change_the_plan():
    study = small_study(2, n_actions=2)
    planners = {rate: in_currency(study, rate) for rate in (1, 1e-6, 3.7e8)}
    for objective in optimise.OBJECTIVES:
        plans = {
            rate: planner.plan(
                budget=rate * (1e3 if objective == "min-cost" else 120), objective=objective, threshold=0.6
            )
            for rate, planner in planners.items()
        }
        for rate, plan in plans.items():
            assert (plan.actions, plan.status) == (plans[1].actions, "optimal")
            assert plan.table.spend.to_numpy() / rate == pytest.approx(
                plans[1].table.spend.to_numpy(), rel=1e-4
            )


@pytest.mark.parametrize("tiny", ["chances", "weights"])
def test_costs_near_1e9_beside_gains_near_1e_minus_9(tiny):
    rng = np.random.default_rng(0)
    costs, gains = rng.uniform(1e9, 3e9, 10), rng.uniform(0.1, 0.4, 10)
    size, weight = (1e-8, 1.0) if tiny == "chances" else (1.0, 1e-8)
    species = [expert(f"S{k}", weight=weight) for k in range(10)]
    actions = [lifts(f"A{k}", costs[k], {f"S{k}": 0.5 + size * gains[k]}) for k in range(10)]
    sets = (list(some) for count in range(11) for some in combinations(range(10), count))
    best = max((some for some in sets if costs[some].sum() <= 8e9), key=lambda some: gains[some].sum())
    plan = planner_of(species, actions=actions).plan(budget=8e9)
    assert (plan.actions, plan.status) == (tuple(f"A{k}" for k in best), "optimal")


@pytest.mark.parametrize("objective", optimise.OBJECTIVES)
@pytest.mark.parametrize("solver", ["optimal", "lp"])
def test_free_actions_with_no_benefit_are_not_picked(objective, solver):
    actions = [
        lifts("Idle", 0, {"A": 0.5}),
        Action("Empty", 0),
        lifts("Useful", 5, {"A": 0.95}),
        lifts("Outdone", 0, {"A": 0.6}),
    ]
    assert planner_of([expert("A")], actions=actions).plan(
        budget=9, objective=objective, solver=solver
    ).actions == ("Useful",)


def test_money_is_not_spent_where_it_buys_nothing():
    species = [
        levins("Needy"),
        levins("Secure", c=1, e=0.01, n=30),
        levins("Doomed", c=0.1, e=5),
        levins("Unvalued", weight=0),
    ]
    actions = [Action("Gild", 3, (Effect("Secure", "extinction", 0.5),))]
    planner = planner_of(species, {one.name: priced() for one in species}, actions)
    plan = planner.plan(budget=1000)
    assert plan.spending() == {("species", "Needy"): pytest.approx(150)}
    assert plan.leftover_text.startswith("850 is left over: nothing else on offer would help")
    causes = {reason.name: reason.cause for reason in planner.reasons(plan)}
    assert causes == {
        "Needy": "funded",
        "Secure": "secure",
        "Doomed": "beyond-help",
        "Unvalued": "no-benefit",
        "Gild": "no-benefit",
    }


@pytest.mark.parametrize("objective", optimise.OBJECTIVES)
def test_the_cheapest_of_the_best_plans_is_taken(objective):
    actions = [
        lifts(name, cost, {"A": 0.95}) for name, cost in (("Dear", 9), ("Thrifty", 4), ("Middling", 6))
    ]
    plan = planner_of([expert("A")], actions=actions).plan(budget=30, objective=objective)
    assert (plan.actions, plan.spent) == (("Thrifty",), 4)


def test_ties_do_not_depend_on_the_run_or_on_the_order_of_rows():
    species = [expert(name) for name in "ABCDEF"]
    actions = [lifts(f"Help {one.name}", 10, {one.name: 0.9}) for one in species]
    plans = {
        planner_of(species[::step], actions=actions[::step]).plan(budget=35).actions[::step]
        for step in (1, 1, -1)
    }
    assert [len(chosen) for chosen in plans] == [3]


def test_locks_beyond_the_budget_are_named_with_the_budget_that_would_do():
    actions = [lifts("Fence", 70, {"A": 0.9}, status="in"), lifts("Other", 5, {"A": 0.6})]
    planner = planner_of([expert("A"), levins("B")], {"B": priced(min_spend=45.5)}, actions, currency="$")
    with pytest.raises(
        optimise.Infeasible, match=r'"Fence" is locked in; "B" must get at least \$45.5.*\$115.5 would'
    ) as error:
        planner.plan(budget=100)
    assert planner.plan(budget=error.value.budget_needed).actions == ("Fence",)
    assert planner.plan(budget=100, action_locks={"fence": "free"}).spent <= 100


def test_only_the_locks_that_clash_are_named():
    actions = [
        lifts("Burn", 1, {"A": 0.6}, excludes=("Graze",)),
        lifts("Graze", 1, {"A": 0.7}),
        lifts("Package", 1, {"A": 0.8}, includes=("Graze",)),
        lifts("Bystander", 1, {"A": 0.9}),
    ]
    planner = planner_of([expert("A")], actions=actions)
    with pytest.raises(
        optimise.Infeasible, match='"Burn" excludes "Graze"; "Package" includes "Graze"'
    ) as error:
        planner.plan(budget=9, action_locks=dict.fromkeys(["Burn", "Package", "Bystander"], "in"))
    assert error.value.clashes == ('"Burn" is locked in', '"Package" is locked in')
    assert error.value.budget_needed is None


def test_a_floor_above_what_a_group_may_take_is_named():
    planner = planner_of(
        [levins("A", group="g")], {"A": priced(max_spend=10)}, groups={"g": GroupLimit(min_spend=20)}
    )
    with pytest.raises(
        optimise.Infeasible, match='"A" may get at most 10; the group "g" must get at least 20'
    ):
        planner.plan(budget=100)


def test_the_budget_that_would_do_is_not_pushed_up_by_rounding():
    species = [levins(name, group="g") for name in "AB"]
    costs = {name: priced(31_000, 27_000) for name in "AB"}
    planner = planner_of(species, costs, groups={"g": GroupLimit(min_spend=100_000)})
    with pytest.raises(optimise.Infeasible, match="A budget of 100,000 would do"):
        planner.plan(budget=0)
    for objective in ("survivors", "worst-case", "threshold"):
        assert planner.plan(budget=100_000, objective=objective).spent == pytest.approx(100_000)


def test_targets_out_of_reach_or_over_budget_are_named():
    planner = planner_of(
        [expert("Lost", 0.2), levins("B")], {"B": priced()}, [lifts("Try", 5, {"Lost": 0.4})], budget=1
    )
    with pytest.raises(optimise.Infeasible, match=r'"Lost" must reach a 90% chance.*is 40%'):
        planner.plan(objective="min-cost")
    plan = planner.plan(objective="min-cost", species_locks={"Lost": "out"})
    assert row(plan, "B").chance_after == pytest.approx(0.9)
    assert any("over the study's budget" in warning for warning in plan.warnings)
    with pytest.raises(optimise.Infeasible, match="would do") as error:
        planner.plan(budget=10, objective="min-cost", species_locks={"Lost": "out"})
    assert error.value.budget_needed == pytest.approx(plan.spent)


def test_a_time_limit_is_never_silent():
    planner = planner_for(portfolio(12, 20))
    plan, best = planner.plan(time_limit=1e-9), planner.plan()
    assert (plan.status, best.status) == ("time-limit", "optimal")
    assert any("time limit" in warning for warning in plan.warnings)
    assert plan.spent <= plan.budget and plan.bound >= best.value_after > plan.value_after > plan.value_before
    assert plan.gap > 0.001


@pytest.mark.parametrize("solver", ["optimal", "lp"])
@pytest.mark.parametrize("size", [1e6, 1e10, 1e13])
def test_one_unit_over_budget_is_over_budget(size, solver):
    actions = [
        lifts("Big", 0.6 * size + 1, {"A": 0.9}),
        lifts("Fits", 0.6 * size, {"A": 0.89}),
        lifts("Rest", 0.4 * size, {"B": 0.9}),
    ]
    plan = planner_of(map(expert, "AB"), actions=actions).plan(budget=size, solver=solver)
    assert plan.spent <= size
    assert solver == "lp" or plan.actions == ("Fits", "Rest")


def test_floating_point_neither_refuses_an_exact_fit_nor_overspends():
    plan = planner_of(
        map(expert, "AB"), actions=[lifts("One", 0.1, {"A": 1.0}), lifts("Two", 0.2, {"B": 1.0})]
    ).plan(budget=0.3)
    assert (plan.actions, plan.spent, plan.value_after) == (("One", "Two"), 0.3, 2.0)
    planner = planner_for(portfolio(6))
    for budget in np.random.default_rng(1).uniform(1e4, 3e6, 6):
        for solver in optimise.SOLVERS:
            plan = planner.plan(budget=budget, solver=solver)
            assert plan.spent <= budget and math.fsum(plan.table.spend) <= budget * (1 + 1e-14)
            assert plan.table[["risk_after", "chance_after"]].stack().between(0, 1).all()


def test_spending_stops_near_the_point_where_a_species_is_safe():
    planner = planner_of([levins("Frog", n=50)], {"Frog": Costs(cost_c=1000, cost_e=1000, e_min=0.05)})
    plan = planner.plan(budget=500)
    assert 1e-11 < row(plan, "Frog").risk_after < 1e-9
    assert plan.spent < 125
