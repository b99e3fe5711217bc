import math
from dataclasses import replace
from functools import cache
from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest

import optimise
from calibration.models.levins import Levins
from calibration.solvers.birth_death import log_mean_time
from tests.brute_force import THRESHOLD, brute_force, small_study, true_value
from tests.planning import expert, levins, lifts, planner_for, planner_of, priced, row, survival
from tests.portfolios import portfolio
from triage.study import Action, Costs, Effect, GroupLimit


@cache
def small(seed):
    study = small_study(seed, n_actions=min(seed, 3))
    return study, planner_for(study)


@pytest.mark.parametrize("objective", optimise.OBJECTIVES)
@pytest.mark.parametrize("seed", [0, 2, 3, 7])
def test_the_optimum_matches_brute_force_and_beats_the_other_solvers(seed, objective):
    study, planner = small(seed)
    budget = 1e4 if objective == "min-cost" else study.settings.budget
    options = {"budget": budget, "objective": objective, "threshold": THRESHOLD}
    best = brute_force(study, objective, budget, steps=14)
    if best == -math.inf:
        with pytest.raises(optimise.Infeasible):
            planner.plan(**options)
        return
    plan = planner.plan(**options)
    size = abs(best if objective in ("worst-case", "min-cost") else best - plan.value_before)
    assert true_value(study, plan) >= best - 1e-3 * size - 1e-12
    assert plan.value_after == pytest.approx(true_value(study, plan), rel=1e-4)
    assert (plan.status, plan.spent <= budget, plan.bound >= best) == ("optimal", True, True)
    for solver in ("lp", "r2"):
        other = planner.plan(solver=solver, **options)
        assert other.value_after == pytest.approx(true_value(study, other), rel=1e-4)
        assert (
            other.value_after
            <= plan.value_after + 1e-7 * abs(plan.value_after)
            <= other.bound + 1e-6 * size + 1e-6
        )
        assert other.spent <= budget
    assert plan.value_r2 == pytest.approx(other.value_after)


@pytest.mark.parametrize("objective", ["survivors", "log-time", "worst-case", "threshold"])
def test_value_never_falls_as_the_budget_grows(objective):
    values = [small(3)[1].plan(budget=b, objective=objective).value_after for b in np.linspace(0, 800, 9)]
    assert all(later >= earlier * (1 - 1e-9) for earlier, later in pairwise(values))
    assert values[-1] > values[0]


def test_an_s_shaped_response_saves_one_species_where_halves_save_neither():
    planner = planner_of(
        [levins(name, 0.3, 0.5, n=40) for name in "AB"], {name: priced(None) for name in "AB"}
    )
    plan = planner.plan(budget=50)
    assert [one.spend for one in plan.species] == pytest.approx([50, 0])
    assert plan.value_after == pytest.approx(survival(40, 0.3, 0.25), abs=1e-5)
    assert plan.value_after > 10 * 2 * survival(40, 0.3, 0.375)


def test_r2_follows_the_paper_and_can_lose_to_the_optimum():
    costs = Costs(cost_c=1.0, cost_e=1.25, e_min=0.01)
    planner = planner_of([levins("A", 0.1, 0.1, n=5)], {"A": costs})
    below, above = (
        planner.plan(budget=b, objective="log-time", solver="r2").species[0] for b in (0.02, 0.03)
    )
    assert (below.r2, below.c_new, below.e_new) == ("c", pytest.approx(0.12), 0.1)  # B < Ke e - Kc c = 0.025
    assert (above.r2, above.c_new, above.e_new) == ("e", 0.1, pytest.approx(0.076))
    best = planner.plan(budget=0.02, objective="log-time")
    assert best.species[0].e_new == pytest.approx(0.084)
    assert best.value_after == pytest.approx(log_mean_time(Levins(5, 0.1, 0.084), 5), abs=1e-4)
    assert best.value_r2 == pytest.approx(log_mean_time(Levins(5, 0.12, 0.1), 5), abs=1e-4)


def test_r2_turns_to_c_at_e_min_and_then_to_the_next_species():
    planner = planner_of(
        [levins("Worse", e=0.2), levins("Better")], {"Worse": priced(100), "Better": priced(100)}
    )
    worse, better = planner.plan(budget=1070, solver="r2").species
    assert (worse.spend_e, worse.spend_c, better.spend_e, better.spend_c) == pytest.approx((50, 1000, 20, 0))


@pytest.mark.parametrize("solver", ["optimal", "lp"])
def test_the_shadow_price_is_the_slope_of_the_best_value(solver):
    planner = planner_of(
        [levins("A", 0.15), levins("B", 0.2)], {name: priced(cost_exponent=2) for name in "AB"}
    )
    slope = (planner.plan(budget=101).value_after - planner.plan(budget=99).value_after) / 2
    assert planner.plan(budget=100, solver=solver).shadow_price == pytest.approx(slope, rel=0.05)


def test_a_tiny_budget_is_still_shared_well():
    planner = planner_of(
        [levins("A"), levins("B")],
        {"A": priced(None, 10, cost_exponent=2), "B": priced(None, 40, cost_exponent=2)},
    )
    plan = planner.plan(budget=1e-5)
    assert row(plan, "A").spend == pytest.approx(0.8e-5, rel=0.01)  # gains go as sqrt(spend / price)
    assert plan.status == "optimal"


def test_worst_case_goes_on_to_the_next_species_when_the_worst_is_stuck():
    species = [levins("Stuck", e=0.4), levins("Next", e=0.2), levins("Third", e=0.18), levins("Safe", e=0.02)]
    costs = {one.name: priced() for one in species} | {"Stuck": priced(fixed_cost=500)}
    for actions in ((), [Action("Too dear", 1e6, (Effect("Stuck", "extinction", 0.5),))]):
        plan = planner_of(species, costs, actions).plan(budget=40, objective="worst-case")
        assert (row(plan, "Stuck").spend, row(plan, "Safe").spend, plan.spent) == pytest.approx((0, 0, 40))
        assert row(plan, "Next").tau_after == pytest.approx(row(plan, "Third").tau_after, rel=1e-4)
        assert (plan.value_after, plan.status) == (pytest.approx(row(plan, "Stuck").tau_before), "optimal")


@pytest.mark.parametrize("seed", range(4))
def test_worst_case_is_best_at_every_place_in_the_order(seed):
    rng = np.random.default_rng(seed)
    before = dict(zip("ABCD", rng.uniform(0.1, 0.6, 4), strict=True))
    offers = [
        {name: rng.uniform(0.3, 0.9) for name in rng.permutation(list(before))[:2].tolist()} for _ in range(7)
    ]
    costs = rng.uniform(5, 15, 7)

    def chances(some):
        return sorted(max([p, *(offers[k].get(name, 0) for k in some)]) for name, p in before.items())

    affordable = [
        some for n in range(7) for some in combinations(range(7), n) if costs[list(some)].sum() <= 30
    ]
    actions = [lifts(str(k), costs[k], offers[k]) for k in range(7)]
    plan = planner_of([expert(*item) for item in before.items()], actions=actions).plan(
        budget=30, objective="worst-case"
    )
    assert chances([int(name) for name in plan.actions]) == max(map(chances, affordable))


def test_worst_case_lifts_as_many_tied_species_as_it_can():
    actions = [lifts("One", 10, {"A": 0.99}), lifts("Two", 10, {"B": 0.6, "C": 0.6})]
    assert planner_of(map(expert, "ABC"), actions=actions).plan(
        budget=10, objective="worst-case"
    ).actions == ("Two",)


@pytest.mark.parametrize("objective", ["survivors", "log-time", "worst-case", "threshold"])
@pytest.mark.parametrize("solver", optimise.SOLVERS)
def test_floors_and_caps_hold(objective, solver):
    species = [
        levins("Bird", group="birds"),
        levins("Safe fish", e=0.001, group="fish"),
        levins("Pet", e=0.01),
        levins("Rest"),
    ]
    costs = {one.name: priced() for one in species} | {
        "Pet": priced(min_spend=7),
        "Rest": priced(max_spend=12),
    }
    groups = {"birds": GroupLimit(max_spend=20), "fish": GroupLimit(min_spend=15)}
    plan = planner_of(species, costs, groups=groups).plan(budget=60, objective=objective, solver=solver)
    spend = {one.species: round(one.spend, 6) for one in plan.species}
    assert spend["Bird"] <= 20 and spend["Safe fish"] >= 15 and spend["Pet"] >= 7 and spend["Rest"] <= 12
    assert {group.group: round(group.spend, 6) for group in plan.groups} == {
        "birds": spend["Bird"],
        "fish": spend["Safe fish"],
    }


def test_a_large_plan_is_proven_and_no_worse_than_the_linear_programme():
    planner = planner_for(portfolio(70))
    plan, linear = planner.plan(), planner.plan(solver="lp")
    assert (plan.status, plan.spent <= plan.budget) == ("optimal", True)
    assert (
        linear.value_after - 1e-3 * (plan.value_after - plan.value_before) <= plan.value_after <= linear.bound
    )


def test_the_prairie_optimum_is_reproduced(field_data):
    folder = field_data / "prairie"
    chances = pd.read_csv(folder / "ExpPerform_best.csv", index_col=0) / 100
    costs = pd.read_csv(folder / "CostFeas.csv", index_col=0)["Best.Cost"]
    parts = pd.read_csv(folder / "Combinations.csv")
    actions = [
        replace(
            lifts(name, float(costs[name]), chances.loc[name].to_dict()),
            includes=tuple(set(parts[name].dropna()) - {name}),
        )
        for name in chances.index[1:]
    ]
    planner = planner_of([expert(name, p) for name, p in chances.loc["Baseline"].items()], actions=actions)
    published = pd.read_csv(folder / "Complementarity_best.csv", keep_default_na=False)
    for _, best in published.iterrows():
        plan = planner.plan(budget=best["budget.max"], objective="threshold", threshold=best.threshold / 100)
        assert (plan.spent, plan.value_after, plan.status) == (
            best.total_cost,
            best.number_of_species,
            "optimal",
        )
        assert (" + ".join(plan.actions) or "Baseline") == best.strategies
        saved = {one.species.replace(" ", ".") for one in plan.species if one.meets_threshold}
        assert saved == set(filter(None, best.species_groups.split(" | ")))
    assert len(published) == 9
