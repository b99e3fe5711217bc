"""Each word in a plan means one thing: helped, harmed, useful, survivors and a factor on a rate."""

import pytest

import optimise
import templates
import triage
from app import sentences, tables
from tests.planning import expert, levins, lifts, planner_of, row, survival
from triage.study import Action, Effect, GroupLimit

FROG, NEWT = levins("Frog", 0.12, n=20, group="frogs"), levins("Newt", 0.14, n=20, group="newts")
DRAIN = Action("Drain", 100, (Effect("Frog", "extinction", 0.5), Effect("Newt", "extinction", 1.2)))


def test_a_harmed_species_is_named_and_bears_no_cost():
    planner = planner_of([FROG, NEWT], actions=[DRAIN])
    plan = planner.plan(budget=100)
    frog, newt = row(plan, "Frog"), row(plan, "Newt")
    assert (frog.funded, frog.harmed, frog.spend_actions) == (True, False, 100)
    assert (newt.funded, newt.harmed, newt.spend_actions) == (False, True, 0)
    assert newt.chance_after == pytest.approx(survival(20, 0.14, 0.12))
    assert planner.reasons(plan, only="Newt")[0].cause == "harmed"
    summary = sentences.plan_summary(plan)[0]
    assert "helps 1 of 2 species" in summary and "It harms Newt" in summary
    assert {one["species"]: one["harmed"] for one in tables.plan(plan).rows} == {"Frog": None, "Newt": True}
    assert planner.frontier(budgets=[100]).points[0].species == ("Frog",)


@pytest.mark.parametrize(("gain", "harmed"), [(1.05, True), (1.6, False)])
def test_where_an_action_both_helps_and_harms_the_model_decides(gain, harmed):
    both = Action("Flood", 10, (Effect("Newt", "extinction", 1.2), Effect("Newt", "colonisation", gain)))
    newt = planner_of([NEWT], actions=[both]).plan(budget=10, action_locks={"Flood": "in"}).species[0]
    assert (newt.harmed, newt.funded, newt.chance_after < newt.chance_before) == (harmed, not harmed, harmed)


def test_harm_meets_no_floor():
    ponds = Action("Newt ponds", 50, (Effect("Newt", "extinction", 0.9),))
    planner = planner_of([FROG, NEWT], actions=[DRAIN, ponds], groups={"newts": GroupLimit(min_spend=50)})
    plan = planner.plan(budget=100)
    assert plan.actions == ("Newt ponds",) and plan.groups[0].spend == 50


@pytest.mark.parametrize(
    ("signs", "why"),
    [(0.3, "nothing else on offer would help"), (0.95, "too little for another useful action")],
)
def test_money_is_too_little_only_for_an_action_that_would_help(signs, why):
    actions = [lifts("Ponds", 10, {"Frog": 0.9}), lifts("Signs", 50, {"Frog": signs})]
    assert why in planner_of([expert("Frog", 0.2)], actions=actions).plan(budget=20).leftover_text


@pytest.mark.parametrize("nested", [False, True])
@pytest.mark.parametrize(("target", "budget"), [(1.0, 10), (0.7, 0)])
def test_a_target_is_sought_below_the_first_budget(target, budget, nested):
    actions = [lifts("Ponds", 10, {"Frog": 0.4}), lifts("Hedges", 10, {"Moth": 0.85})]
    planner = planner_of([expert("Frog", 0.2), expert("Moth", 0.5)], actions=actions)
    assert planner.frontier(budgets=[20, 30], target=target, nested=nested).target_budget == budget


@pytest.mark.parametrize("objective", ["survivors", "threshold"])
def test_a_weighted_score_is_not_called_a_number_of_species(objective):
    planner = planner_of([expert("Frog", 0.2, weight=5)], actions=[lifts("Ponds", 10, {"Frog": 0.95})])
    plan = planner.explain(planner.plan(budget=10, objective=objective))
    said = " ".join([plan.value_unit, planner.frontier(objective=objective).value_unit])
    said += " ".join(one.text for one in plan.reasons)
    assert "weighted score" in said and "survivors" not in said and "species" not in said
    assert sentences.value_label(plan).startswith("Score")


@pytest.mark.parametrize(("kind", "factor"), [("extinction", 0.8), ("colonisation", 1.3)])
def test_a_factor_means_the_same_in_a_comparison_and_in_a_plan(kind, factor):
    study = templates.example("models")
    names = [one.name for one in study.species if one.model != "expert"]
    action = Action("All", 0, tuple(Effect(name, kind, factor) for name in names), status="in")
    options = {"cache": False, "jobs": 1}
    ranking = triage.rank(triage.Study(study.species, study.settings, {}, (action,), {}), **options)
    plan = optimise.plan(ranking, budget=0)
    compared = triage.compare(study, **{kind: factor}, **options).table.set_index("species")
    for name in names:
        planned = row(plan, name)
        close = 0.25 if planned.chance_error else 0.01
        assert planned.tau_after == pytest.approx(compared.tau_after[name], rel=close), name


def test_worst_case_accepts_harm_to_a_species_that_stays_better_off():
    species = [levins("Poor", 0.11, n=20), levins("Safe", 0.3, n=20)]
    burn = Action("Burn", 20, (Effect("Poor", "extinction", 0.8), Effect("Safe", "extinction", 1.05)))
    plan = planner_of(species, actions=[burn]).plan(budget=20, objective="worst-case")
    assert plan.actions == ("Burn",) and row(plan, "Safe").harmed
    assert plan.value_before < plan.value_after == pytest.approx(row(plan, "Poor").tau_after)
