import json
import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import optimise
import triage
from optimise.explain.second_opinion import disagreements
from optimise.findings import FreshCheck
from tests.brute_force import small_study
from tests.planning import expert, levins, lifts, planner_for, planner_of, priced, row, survival
from triage.populations.levins import LevinsPopulation
from triage.runner import Runner


@pytest.fixture(scope="module")
def mixed():
    return planner_for(small_study(2, n_actions=2))


@pytest.fixture(scope="module")
def knapsack():
    """Gains of 0.3, 0.4, 0.28 and 0.1, for 10, 25, 11 and 40."""
    prices = {"A": (10, 0.8), "B": (25, 0.9), "C": (11, 0.78), "D": (40, 0.6)}
    return planner_of(
        map(expert, prices), actions=[lifts(f"Help {k}", c, {k: p}) for k, (c, p) in prices.items()]
    )


def test_replanning_solves_no_population_model(mixed, monkeypatch):
    monkeypatch.setattr(Runner, "map", None)
    for objective in optimise.OBJECTIVES:
        plan = mixed.plan(
            budget=400,
            objective=objective,
            threshold=0.55,
            weights={"Newt": 3},
            species_locks={"Wren": "in"},
            action_locks={"Pond": "in"},
        )
        assert "Pond" in plan.actions and row(plan, "Wren").funded
    assert mixed.explain(mixed.plan(budget=60), fresh=False, where=False, delay=False).reasons
    assert mixed.plane(plan, "Rail") and mixed.frontier(steps=2, locate=False).points


def test_a_new_budget_or_weight_finds_the_curves_in_the_cache(monkeypatch):
    study = planner_of([levins("Cached")], {"Cached": priced()}).ranking.study
    first = optimise.plan(triage.rank(study), budget=20)
    monkeypatch.setattr(LevinsPopulation, "extinction", None)
    study = replace(study, species=(levins("Cached", weight=2),), settings=replace(study.settings, budget=20))
    assert optimise.plan(triage.rank(study)).value_after == pytest.approx(2 * first.value_after)


def test_a_species_locked_in_gets_half_of_the_rise_within_its_reach():
    planner = planner_of([levins("Cheap"), levins("Dear")], {"Cheap": priced(), "Dear": priced(100, 100)})
    free, locked = (
        planner.plan(budget=400, weights={"Dear": 0.01}),
        planner.plan(budget=400, weights={"Dear": 0.01}, species_locks={"dear": "in"}),
    )
    assert row(locked, "Dear").chance_after == pytest.approx(
        (survival(10, 0.1, 0.1) + survival(10, 0.2, 0.05)) / 2, abs=0.03
    )
    assert row(planner.plan(budget=100, species_locks={"Dear": 60}), "Dear").spend == pytest.approx(60)
    assert row(planner.plan(budget=400, species_locks={"Dear": "out"}), "Dear").spend == 0
    assert locked.value_after <= free.value_after


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "There is no budget"),
        ({"budget": -1}, "0 or more"),
        ({"budget": math.nan}, "0 or more"),
        ({"budget": math.inf}, "0 or more"),
        ({"budget": 1, "objective": "best"}, "not a known objective"),
        ({"budget": 1, "solver": "magic"}, "not a known solver"),
        ({"budget": 1, "objective": "threshold", "threshold": 90}, "0.9 for 90%"),
        ({"budget": 1, "weights": {"A": -1}}, "weight"),
        ({"budget": 1, "species_locks": {"A": "yes"}}, "is locked"),
        ({"budget": 1, "action_locks": {"Help AA": "in"}}, 'Did you mean "Help A"'),
    ],
)
def test_bad_options_are_refused_with_a_remedy(knapsack, options, words):
    with pytest.raises(triage.TriageError, match=words):
        knapsack.plan(**options)


@pytest.mark.parametrize("objective", ["survivors", "log-time", "worst-case", "threshold"])
@pytest.mark.parametrize("solver", optimise.SOLVERS)
def test_a_study_with_nothing_to_buy_spends_nothing_and_says_so(objective, solver):
    planner = planner_of([levins("A"), expert("Sure", 1.0), expert("Gone", 0.0)])
    plan = planner.explain(planner.plan(budget=5, objective=objective, solver=solver))
    assert (plan.spent, plan.value_after, planner.has_options) == (0, plan.value_before, False)
    assert any("nothing to spend on" in warning for warning in plan.warnings)
    assert json.loads(json.dumps(plan.to_dict(), allow_nan=False))["species"][-1]["tau_before"] is None


def test_reasons_give_losses_and_entry_budgets(knapsack):
    reasons = {one.name: one for one in knapsack.reasons(knapsack.plan(budget=21), search=True)}
    assert (reasons["Help A"].loss, reasons["Help A"].net_loss) == pytest.approx((0.3, 0.3))
    assert [reasons[name].cause for name in ("A", "B", "Help B")] == ["helped", "too-dear", "too-dear"]
    assert (reasons["B"].entry_budget, reasons["Help D"].entry_budget) == (35, 86)
    (reason,) = knapsack.reasons(knapsack.plan(budget=11), search=True, only="Help A")
    assert (reason.loss, reason.net_loss) == pytest.approx((0.3, 0.02))


def test_the_simple_rules(knapsack):
    values = {one.rule: one.value - 2 for one in knapsack.rules(knapsack.plan(budget=35))}
    expected = {
        "optimal": 0.7,
        "r2": 0,
        "equal-shares": 0,
        "most-endangered": 0.7,
        "cost-effectiveness": 0.58,
    }
    assert values == pytest.approx(expected)
    planner = planner_of(
        [levins("Worse", e=0.12), levins("Better")], {"Worse": priced(None), "Better": priced(None)}
    )
    values = {one.rule: one.value for one in planner.rules(planner.plan(budget=40))}
    assert values["equal-shares"] == pytest.approx(
        survival(10, 0.1, 0.096) + survival(10, 0.1, 0.08), abs=1e-4
    )
    assert values["most-endangered"] == pytest.approx(
        survival(10, 0.1, 0.072) + survival(10, 0.1, 0.1), abs=1e-4
    )


@pytest.mark.parametrize("objective", optimise.OBJECTIVES)
def test_no_rule_beats_the_optimum_and_every_item_has_a_reason(mixed, objective):
    budget = None if objective == "min-cost" else 130
    plan = mixed.explain(
        mixed.plan(budget=budget, objective=objective, threshold=0.6), search=False, where=False
    )
    assert all(rule.shortfall >= -1e-6 and "breaks" not in rule.note for rule in plan.rules)
    assert [reason.name for reason in plan.reasons] == [*plan.table.species, *plan.action_table.action]
    assert all(reason.text for reason in plan.reasons) and all(check.agrees for check in plan.fresh)


def test_alternatives_are_near_best_and_different(knapsack):
    plan = knapsack.plan(budget=36)
    others = knapsack.alternatives(plan)
    assert (plan.actions, [other.actions for other in others]) == (
        ("Help A", "Help B"),
        [("Help B", "Help C"), ("Help A", "Help C")],
    )
    assert (others[0].dropped, others[0].added, others[0].share_of_gain) == (
        ("Help A",),
        ("Help C",),
        pytest.approx(0.68 / 0.7),
    )
    shifts = knapsack.plan(budget=21).changes_from(plan)
    assert [(shift.name, shift.change) for shift in shifts] == [("Help B", "dropped"), ("Help C", "added")]


def test_a_fresh_solution_that_disagrees_gives_a_warning(mixed):
    plan = mixed.plan(budget=130)
    wrong = tuple(replace(one, log10_tau_after=one.log10_tau_after + 0.02) for one in plan.species)
    checked = mixed.explain(replace(plan, species=wrong), search=False, alternatives=False, where=False)
    assert sum("Trust neither closely" in warning for warning in checked.warnings) == len(checked.fresh) > 0
    assert (
        "no second opinion" in disagreements([FreshCheck("A", 1, None, 0.5, None, "not-assessed", None)])[0]
    )


def test_where_to_spend_shares_out_each_spatial_species_money(mixed):
    plan = mixed.plan(budget=400)
    places = mixed.where(plan)
    assert set(places) == {"Rail", "Wren"}
    assert sum(patch["spend"] for patch in places["Rail"].patches) == pytest.approx(row(plan, "Rail").spend_e)


def test_the_plane_holds_the_budget_line_and_both_choices():
    planner = planner_of([levins("A"), expert("B")], {"A": priced(8, 10, cost_exponent=2)})
    plan = planner.plan(budget=40, objective="log-time")
    plane, planned = planner.plane(plan, "A"), row(plan, "A")
    assert (plane.optimum.c, plane.optimum.e, plane.optimum.tau) == pytest.approx(
        (planned.c_new, planned.e_new, planned.tau_after)
    )
    assert plane.optimum.tau >= max(point.tau for point in plane.budget_line) > plane.r2.tau > plane.now.tau
    assert [
        8 * (100 * p.c - 10) ** 2 + 10 * (10 - 100 * p.e) ** 2 for p in plane.budget_line
    ] == pytest.approx([40] * 25)
    assert plane.risk[3][5] == pytest.approx(1 - survival(10, plane.c[5], plane.e[3]), abs=1e-4)
    assert planner.plane(plan, "B") is None


def test_the_frontier_and_who_enters_when(knapsack):
    frontier = knapsack.frontier(steps=9, up_to=90, target=2.69)
    assert frontier.table.value.to_numpy() - 2 == pytest.approx(
        [0, 0.3, 0.3, 0.58, 0.7, 0.98, 0.98, 0.98, 0.98, 1.08]
    )
    entries = {
        entry.name: (entry.budget, entry.stays) for entry in frontier.entries if entry.kind == "species"
    }
    assert entries == {"A": (10, True), "C": (21, False), "B": (35, True), "D": (86, True)}
    assert (frontier.target_budget, frontier.points[4].leaving) == (35, ("C", "Help C"))
    beyond = knapsack.frontier(steps=1, target=4)
    assert beyond.target_budget is None and "the most is 3.08" in beyond.warnings[-1]


def test_the_budget_for_a_target_on_a_curve():
    planner = planner_of([levins("A")], {"A": priced(None)})
    assert planner.frontier(steps=2, target=survival(10, 0.1, 0.07)).target_budget == pytest.approx(
        30, rel=1e-3
    )


@pytest.mark.parametrize("objective", ["survivors", "worst-case", "threshold"])
def test_nested_plans_only_add(mixed, objective):
    options = {"budgets": np.linspace(0, 240, 7), "objective": objective, "threshold": 0.6, "locate": False}
    nested, free = mixed.frontier(nested=True, **options), mixed.frontier(**options)
    for earlier, later in pairwise(nested.points):
        assert set(earlier.actions) <= set(later.actions) and later.value >= earlier.value
        assert all(later.spending[name] >= spend * (1 - 1e-9) for name, spend in earlier.spending.items())
    assert (nested.table.value <= free.table.value * (1 + 1e-6)).all() and nested.points[
        -1
    ].value > nested.points[0].value


def test_a_frontier_starts_where_the_locks_can_be_paid_for(knapsack):
    frontier = knapsack.frontier(budgets=[0, 30, 60], action_locks={"Help D": "in"})
    assert [point.budget for point in frontier.points] == [60]
    assert "A budget of 40 would do" in frontier.warnings[-1]
    stepped = knapsack.frontier(steps=3, up_to=90, action_locks={"Help D": "in"}, locate=False)
    assert [point.budget for point in stepped.points] == [40, 60, 90]


def test_with_draws_the_plan_maximises_the_mean_value():
    from triage.uncertainty import draw_species

    # At its central estimate Unsure gains most, but in most draws it is either safe or lost.
    unsure = replace(levins("Unsure", 0.3, 0.28, n=40), ranges={"e": (0.08, 1.0)})
    species, costs = (
        [unsure, levins("Known", 0.1, 0.1)],
        {name: priced(None, 1, fixed_cost=20, max_e_reduction=0.3) for name in ("Unsure", "Known")},
    )
    assert row(planner_of(species, costs).plan(budget=23), "Unsure").funded
    planner = planner_of(species, costs, draws=20)
    plan = planner.plan(budget=23)
    drawn = [one.parameters["e"] for one in draw_species(unsure, 20, 0)]
    mean = np.mean([survival(40, 0.3, e) for e in drawn])
    assert (row(plan, "Known").funded, plan.draws) == (True, 20)
    assert plan.value_after == pytest.approx(mean + survival(10, 0.1, 0.07), abs=1e-4)
    assert row(plan, "Unsure").risk_before == planner.ranking.assessment("Unsure").extinction.curve.at(100)
    gain = survival(10, 0.1, 0.07) - survival(10, 0.1, 0.1)
    often = np.mean([survival(40, 0.3, 0.7 * e) - survival(40, 0.3, e) > gain for e in drawn])
    assert {one.name: one.frequency for one in planner.funding(plan)} == pytest.approx(
        {"Unsure": often, "Known": 1 - often}
    )
    assert 0 < often < 1


def test_drawn_costs_change_what_is_bought_and_how_often():
    from triage.uncertainty import draw_actions, draw_costs

    costs = priced(None, ranges={"cost_e_10pct": (5, 20)})
    plan = planner_of([levins("A")], {"A": costs}, draws=12).plan(budget=15)
    falls = [min(1.5 / one.cost_e_10pct, 0.5) for one in draw_costs("A", costs, 12, 0)]
    assert plan.value_after == pytest.approx(
        np.mean([survival(10, 0.1, 0.1 * (1 - f)) for f in falls]), abs=1e-4
    )
    action = lifts("Fence", 10, {"B": 0.9}, ranges={"cost": (5, 20)})
    planner = planner_of([expert("B")], actions=[action], draws=12)
    often = np.mean([drawn.cost <= 12 for (drawn,) in draw_actions([action], 12, 0)])
    assert planner.funding(planner.plan(budget=12))[-1].frequency == often


def test_a_tiny_spend_is_explained():
    costs = {"Cheap": priced(None, cost_exponent=2), "Dear": priced(None, 1e4, cost_exponent=2)}
    planner = planner_of([levins(name, e=0.06) for name in costs], costs)
    texts = {reason.name: reason.text for reason in planner.reasons(planner.plan(budget=20))}
    assert ("tiny" in texts["Dear"], "tiny" in texts["Cheap"]) == (True, False)
