import math
from dataclasses import replace
from itertools import combinations

import pytest

import templates
import triage
from optimise.response import allowance
from tests.planning import expert, levins, lifts, planner_for, planner_of, priced, row, survival
from tests.reference import STUDIES
from triage.populations import population
from triage.populations.base import Change, Effort
from triage.study import Action, Effect

BIRD = "Malleefowl"


def malleefowl(actions):
    return planner_for(triage.read(STUDIES / "malleefowl"), actions=tuple(actions))


def log_tau(planner, actions):
    study = planner.ranking.study
    change = Change(effects=tuple(effect for action in actions for effect in action.effects))
    return population(study.species[0], study.settings).extinction(Effort(), change).log_tau


def test_actions_on_one_species_are_valued_together():
    effects = [
        ("extinction", 0.5, 0),
        ("colonisation", 2.0, 1),
        ("corridor", 0.2, 0, 1),
        ("area", 300.0, 0),
        ("extinction", 0.9),
    ]
    actions = [Action(f"A{k}", 1, (Effect(BIRD, *effect),)) for k, effect in enumerate(effects)]
    planner = malleefowl(actions)
    plan = planner.plan(budget=5, objective="log-time")
    apart = sum(log_tau(planner, [action]) - plan.value_before for action in actions)
    assert plan.value_after == pytest.approx(log_tau(planner, actions), abs=1e-4)
    assert abs(plan.value_after - plan.value_before - apart) > 0.01


def test_a_shared_action_is_paid_once_and_may_beat_better_single_ones():
    actions = [lifts("Shared", 10, {"A": 0.7, "B": 0.7, "C": 0.7}), lifts("Single", 10, {"A": 0.99})]
    plan = planner_of(map(expert, "ABC"), actions=actions).plan(budget=10)
    assert (plan.actions, plan.spent, plan.value_after) == (("Shared",), 10, pytest.approx(2.1))
    assert plan.table.spend_actions.tolist() == pytest.approx([10 / 3] * 3)
    assert set(plan.table.method) == {"expert"}


def test_an_included_action_is_covered_and_applies_once():
    actions = [
        Action("Part", 4, (Effect("A", "extinction", 0.8),)),
        Action("Whole", 6, (Effect("A", "colonisation", 1.2),), includes=("Part",)),
    ]
    planner = planner_of([levins("A")], actions=actions)
    plan = planner.plan(budget=100, action_locks={"Part": "in"})
    assert (plan.actions, plan.spent, plan.action_rows[0].included_in) == (("Whole",), 6, "Whole")
    assert plan.value_after == pytest.approx(survival(10, 0.12, 0.08), abs=1e-5)
    assert planner.plan(budget=100, action_locks={"Part": "out"}).actions == ()


def test_the_best_action_that_succeeds_counts_for_an_expert_species():
    actions = [lifts("Bold", 1, {"A": 0.9}, success=0.5), lifts("Fair", 1, {"A": 0.7}, success=0.8)]
    plan = planner_of([expert("A", 0.2)], actions=actions).plan(budget=2)
    assert plan.value_after == pytest.approx(0.5 * 0.9 + 0.5 * (0.8 * 0.7 + 0.2 * 0.2))
    assert (plan.species[0].risk_after, plan.species[0].tau_after) == pytest.approx(
        (0.1, -100 / math.log(0.9))
    )


def test_harm_to_another_species_is_counted():
    action = Action("Burn", 1, (Effect("Gains", "extinction", 0.8), Effect("Loses", "extinction", 2.0)))
    planner = planner_of([levins("Gains"), levins("Loses", e=0.06)], actions=[action])
    assert planner.plan(budget=1).actions == ()
    plan = planner.plan(budget=1, weights={"Loses": 0.1})
    assert row(plan, "Loses").risk_after == pytest.approx(1 - survival(10, 0.1, 0.12))


@pytest.mark.parametrize("objective", ["survivors", "log-time", "worst-case"])
def test_a_reintroduction_opens_the_levers_of_a_species_that_is_gone(objective):
    gone = replace(levins("A"), parameters={**levins("A").parameters, "n_occupied": 0})
    planner = planner_of([gone], {"A": priced(None)}, [Action("Release", 30, (Effect("A", "reintroduce"),))])
    assert planner.plan(budget=29, objective=objective).spent == 0
    planned = planner.plan(budget=50, objective=objective).species[0]
    assert (planned.tau_before, planned.risk_after) == (
        0,
        pytest.approx(1 - survival(10, 0.1, 0.08), abs=1e-5),
    )


def test_with_too_many_combinations_the_plan_is_searched_for_and_has_no_bound(monkeypatch):
    monkeypatch.setattr(allowance, "_SMALL", replace(allowance._SMALL, most_points=10))
    actions = [Action(f"Fence {k}", 2 + k % 3, (Effect(BIRD, "extinction", 0.5, k),)) for k in range(7)]
    planner = malleefowl(actions)
    plan = planner.plan(budget=9, objective="log-time")
    affordable = [
        some for n in (2, 3, 4) for some in combinations(actions, n) if sum(a.cost for a in some) <= 9
    ]
    assert plan.value_after == pytest.approx(max(log_tau(planner, some) for some in affordable))
    assert (plan.status, plan.gap, plan.bound) == ("feasible", None, None)
    assert "no bound" in plan.status_text
    assert planner.plan(budget=3).status == "optimal"  # few enough are affordable to list them all


def test_locking_a_species_out_keeps_the_packages_that_help_others():
    actions = [lifts("For A", 1, {"A": 0.9}), lifts("Package", 2, {"B": 0.9}, includes=("For A",))]
    planner = planner_of(map(expert, "AB"), actions=actions)
    assert planner.plan(budget=1, species_locks={"A": "out"}).actions == ()
    assert planner.plan(budget=2, species_locks={"A": "out"}).actions == ("Package",)


def test_many_actions_that_may_fail_are_valued_on_a_sample_of_outcomes():
    actions = [
        Action(f"A{k}", 1, (Effect("A", "extinction", 0.95),), success=0.75, status="in") for k in range(12)
    ]
    plan = planner_of([levins("A")], actions=actions).plan(budget=12)
    exact = sum(
        math.comb(12, k) * 0.75**k * 0.25 ** (12 - k) * survival(10, 0.1, 0.1 * 0.95**k) for k in range(13)
    )
    assert plan.value_after == pytest.approx(exact, rel=0.02)
    assert plan.gap is None and any("sample of outcomes" in warning for warning in plan.warnings)


@pytest.mark.parametrize("objective", ["survivors", "log-time", "worst-case"])
def test_a_mainland_species_gets_no_money(objective):
    study = templates.example("six-patch")
    name = study.species[0].name
    planner = planner_for(study, species=(*study.species, levins("A")), costs={name: priced(), "A": priced()})
    plan = planner.plan(budget=500, objective=objective)
    assert (row(plan, name).spend, row(plan, name).tau_after, plan.spent) == (0, math.inf, 150)
    assert math.isfinite(plan.value_after) and planner.reasons(plan, only=name)[0].cause == "secure"
