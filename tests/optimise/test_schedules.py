"""Programmes by year, against a search over all start years and closed forms. All data is invented."""

import math
from itertools import permutations

import numpy as np
import pandas as pd
import pytest

import optimise
import triage
from optimise.response import scheduling
from tests import schedules
from tests.pond_study import checked

SNAILS = "species,persistence\nSnail,0.2\nSlug,0.5"
HEAD = "action,cost,species,effect,amount"


def planner_of(draws=0, **tables):
    result = checked(**{"species": SNAILS, "patches": None} | tables)
    assert result.study, result.errors
    return optimise.Planner(triage.rank(result.study), draws=draws)


def caps(*amounts):
    return "year,budget\n" + "\n".join(f"{year},{cap}" for year, cap in enumerate(amounts, 1))


def starts(plan):
    return {row.action: row.start for row in plan.action_rows if row.funded}


def late(before, after, years):
    return before ** (years / 100) * after ** (1 - years / 100)


@pytest.mark.parametrize(
    ("seed", "objective", "threshold"),
    [
        (1, "survivors", None),
        (2, "log-time", None),
        (3, "worst-case", None),
        (4, "survivors", None),
        (6, "threshold", 0.6),
    ],
)
def test_against_every_schedule_on_dense_chains(seed, objective, threshold):
    case = schedules.random_case(seed, levers=seed != 4, n_patches=4)
    plan = optimise.plan(schedules.ranking_of(case), objective=objective, threshold=threshold)
    true, left = schedules.value_of(case, plan)
    best = schedules.best_value(case, objective, threshold)
    assert plan.proven and left > -1e-9
    assert plan.value_after == pytest.approx(true, rel=1e-4)
    assert best - true <= 1e-3 * (best - plan.value_before)


@pytest.mark.parametrize("objective", ["survivors", "log-time"])
def test_too_many_schedules_to_list_still_give_a_bound_and_true_figures(monkeypatch, objective):
    for name, value in (("_MOST_SCHEDULES", 2), ("_MOST_SECONDS", 0)):
        monkeypatch.setattr(scheduling, name, value)
    case = schedules.random_case(5, n_patches=4)
    for deed in case.deeds:
        deed.effects = [one for one in deed.effects if one[1] != "reintroduce"] or [
            ("Moth", "extinction", 0.8, None)
        ]
    plan = optimise.plan(schedules.ranking_of(case), objective=objective)
    true, left = schedules.value_of(case, plan)
    best = schedules.best_value(case, objective)
    assert plan.check == "checked" and not plan.proven and left > -1e-9
    assert plan.value_after == pytest.approx(true, rel=1e-4)
    assert best - true <= 0.01 * (best - plan.value_before)
    assert best <= plan.bound < best + 0.3 * (best - plan.value_before)


def test_a_simulated_schedule_and_its_delays_agree_with_the_chain():
    case = schedules.random_case(7, n_patches=5)
    planner = optimise.Planner(schedules.ranking_of(case, method="simulate"))
    plan = planner.plan(action_locks={"Deed 0": "in"})
    assert plan.check == "checked"
    assert plan.value_after == pytest.approx(schedules.value_of(case, plan)[0], abs=0.025)
    assert_delays(case, planner, plan, 0.02)


def test_the_cost_of_delay_on_dense_chains():
    case = schedules.random_case(1, n_patches=4)
    planner = optimise.Planner(schedules.ranking_of(case))
    assert_delays(case, planner, planner.plan(budget=600), 1e-7)


def assert_delays(case, planner, plan, tolerance):
    rows, (delays, _) = {row.species: row for row in plan.species}, planner.delay(plan)
    assert len(delays) == 3 * len(plan.spending())

    def value(action="", species="", years=0):
        moved = {name: start + years * (name == action) for name, start in starts(plan).items()}
        return sum(
            one.weight
            * schedules.expected(
                case,
                one,
                moved,
                rows[one.name].spend_c,
                rows[one.name].spend_e,
                years * (one.name == species),
            )[0]
            for one in case.beasts
        )

    for one in delays:
        assert one.loss == pytest.approx(
            value() - value(**{one.kind: one.name}, years=one.years), abs=tolerance
        )


def test_an_expert_species_faces_todays_hazard_outside_its_effect():
    planner = planner_of(
        actions=f"{HEAD},lead_time,lasts\nTrap,5,Snail,persistence,0.8,2.5,30", budgets=caps(0, 5)
    )
    plan = planner.explain(planner.plan())
    assert plan.value_after == pytest.approx(0.5 + late(0.2, 0.8, 70))
    assert "until an action's effect begins" in plan.combine_text
    assert plan.to_dict()["years"][1] | {"carried_in": 0} == {
        "year": 2,
        "budget": 5,
        "spent": 5,
        "carried_in": 0,
        "calendar_year": None,
    }


def test_how_long_help_can_wait():
    planner = planner_of(actions=f"{HEAD}\nTrap,5,Snail,persistence,0.8\nNet,50,Slug,persistence,0.6")
    delays, waits = planner.delay(planner.plan(budget=5))
    assert [one.loss for one in delays] == pytest.approx(
        [0.8 - late(0.2, 0.8, years) for years in (1, 5, 10)]
    )
    assert [one.help for one in waits] == ["plan", "best-action"]
    truth = [
        100 * math.log(0.74 / 0.8) / math.log(0.2 / 0.8),
        100 * math.log(0.59 / 0.6) / math.log(0.5 / 0.6),
    ]
    assert [one.years for one in waits] == pytest.approx(truth, rel=0.01)


def test_carry_over_and_scaled_caps():
    tables = {"actions": f"{HEAD}\nTrap,25,Snail,persistence,0.8", "budgets": caps(10, 10, 20)}
    lapsing = planner_of(**tables)
    assert starts(lapsing.plan()) == {} and starts(lapsing.plan(budget=50)) == {"Trap": 3}
    assert starts(lapsing.plan(caps=[0, 25, 0])) == {"Trap": 2}
    assert lapsing.frontier(budgets=[0, 200], target=1.2).target_budget == pytest.approx(50, rel=1e-3)
    with pytest.raises(optimise.Infeasible) as raised:
        lapsing.plan(action_locks={"Trap": "in"})
    assert raised.value.budget_needed == pytest.approx(50, rel=2e-3)
    assert starts(planner_of(**tables, settings="setting,value\ncarry_over,yes").plan()) == {"Trap": 3}


def test_min_cost_is_the_least_total_within_the_caps():
    actions = f"{HEAD}\nCheap,12,Snail,persistence,0.8\nSpread,,Snail,persistence,0.8"
    planner = planner_of(
        actions=actions, action_costs="action,year,cost,repeats\nSpread,1,8,2", budgets=caps(10, 10, 10)
    )
    plan = planner.plan(objective="min-cost", threshold=0.5)
    assert (starts(plan), plan.spent) == ({"Spread": 1}, 16)


@pytest.mark.parametrize("solver", ["optimal", "lp"])
def test_a_requirement_is_paid_once_and_comes_first(solver):
    actions = (
        f"{HEAD},requires\nRoad,10,,,,\nTrap,5,Snail,persistence,0.8,Road\nNet,5,Slug,persistence,0.9,Road"
    )
    planner = planner_of(actions=actions, budgets=caps(5, 15, 5) if solver == "optimal" else caps(20))
    plan = planner.plan(solver=solver)
    assert plan.spent == 20 and starts(plan)["Road"] <= min(starts(plan).values())
    assert starts(planner.plan(action_locks={"Road": "out"})) == {}
    with pytest.raises(optimise.Infeasible, match='"Trap" requires "Road"'):
        planner.plan(action_locks={"Road": "out", "Trap": "in"})


def test_upkeep_beyond_the_programme_is_a_commitment():
    plan = planner_of(
        actions=f"{HEAD},annual_cost,duration\nTrap,5,Snail,persistence,0.8,2,10", budgets=caps(0, 7, 2)
    ).plan()
    assert ([year.spent for year in plan.years], plan.commitment) == ([0, 7, 2], 16)


@pytest.mark.parametrize(
    ("rule", "chance"), [("independent", 0.45 + 0.5 * (0.56 + 0.04)), ("best-expected", 0.6)]
)
def test_how_actions_combine(rule, chance):
    actions = f"{HEAD},success\nTrap,5,Snail,persistence,0.9,0.5\nNet,5,Snail,persistence,0.7,0.8"
    plan = planner_of(actions=actions, settings=f"setting,value\ncombine,{rule}").plan(budget=10)
    assert plan.value_after == pytest.approx(0.5 + chance)
    assert plan.combine == rule and rule in plan.combine_text


@pytest.mark.parametrize("rule", ["independent", "best-expected"])
def test_a_part_that_is_better_than_its_parent_cannot_be_counted_beside_it(rule):
    actions = f"{HEAD},success,includes\nPart,5,Snail,persistence,0.9,1,\n"
    actions += "All,6,Snail,persistence,0.6,0.5,Part\nAll,6,Slug,persistence,0.6,0.5,"
    planner = planner_of(actions=actions, settings=f"setting,value\ncombine,{rule}")
    assert planner.plan(budget=6, action_locks={"All": "in"}).value_after == pytest.approx(0.4 + 0.55)
    assert planner.plan(budget=6).actions == ("Part",)


def test_an_included_release_is_no_second_try():
    species = "species,n_patches,n_occupied,c,e\nMoth,10,1,0.4,0.2"
    alone = f"{HEAD},success,includes\nAll,6,Moth,reintroduce,,0.5,"
    values = [
        planner_of(species=species, actions=actions).plan(budget=6).value_after
        for actions in (alone, f"{alone}Part\nPart,50,Moth,reintroduce,,0.5,")
    ]
    assert values[0] == pytest.approx(values[1])


def test_an_amounts_range_is_drawn():
    actions = f"{HEAD},amount_low,amount_high\nTrap,5,Snail,persistence,0.8,0.25,0.82"
    plan = planner_of(200, actions=actions, budgets=caps(0, 5)).plan()
    assert (
        plan.draws == 200 and 0.62 < plan.species[0].chance_after < 0.72
    )  # the low half pulls the mean down


def test_no_species_gets_a_token_sum():
    tables = {
        "species": "species,n_patches,n_occupied,c,e\nMoth,12,6,0.3,0.2\nFrog,30,20,0.5,0.2",
        "costs": "species,cost_e_10pct,max_e_reduction,cost_exponent\nMoth,100,0.5,2\nFrog,100,0.5,2",
    }
    assert 0 < planner_of(**tables).plan(budget=500).species[1].spend < 20
    plan = planner_of(**tables, settings="setting,value\nsmallest_spend,20").plan(budget=500)
    assert [row.spend for row in plan.species] == pytest.approx([500, 0])


def test_the_work_list_adds_up_and_has_no_token_place():
    case = schedules.random_case(2, n_patches=7)
    case.beasts[0].prices = (40, 25)
    tables = schedules.tables_of(case)
    tables["settings"] = pd.concat(
        [tables["settings"], pd.DataFrame({"setting": ["smallest_spend"], "value": [12]})]
    )
    planner = optimise.Planner(ranking := triage.rank(tables))
    plan = planner.explain(
        planner.plan(budget=700), search=False, alternatives=False, fresh=False, delay=False
    )
    by_year = [sum(line.by_year[at] for line in plan.work) for at in range(3)]
    assert by_year == pytest.approx([year.spent for year in plan.years])
    places = plan.where["Frog"]
    assert min(place["spend"] for place in places.patches + places.corridors) >= 12 - 1e-9
    protect = next(
        one for one in triage.inspect(ranking, "Frog").sections if one.title == "Best patches to protect"
    )
    best = protect.table["Patch"][0]
    assert places.patches[0]["patch"] == best or f"Patch {best} is the best to protect" in places.note


@pytest.mark.parametrize(
    ("species", "effect"),
    [
        ("species,n_patches,n_occupied,c,e\nMoth,12,6,0.22,0.2", "extinction,0.7"),
        ("species,persistence\nMoth,0.2", "persistence,0.9"),
    ],
)
def test_a_part_bought_a_year_before_its_parent_counts_once(species, effect):
    actions = f"{HEAD},success,includes\nPart,10,Moth,{effect},0.5,\nAll,20,Moth,{effect},0.5,Part"
    once = planner_of(species=species, actions=actions).plan(budget=200)
    plan = planner_of(species=species, actions=actions, budgets=caps(100, 100)).plan()
    assert (plan.value_after, plan.spent) == pytest.approx((once.value_after, 10), rel=1e-6)


def test_a_part_holds_until_its_parent_takes_over():
    actions = f"{HEAD},includes\nGate,5,Snail,persistence,0.7,\nBuy,20,Snail,persistence,0.9,Gate"
    plan = planner_of(actions=actions, budgets=caps(5, 0, 20)).plan()
    assert starts(plan) == {"Gate": 1, "Buy": 3}
    assert plan.value_after == pytest.approx(0.5 + late(0.7, 0.9, 2))


BEGUN = {"budgets": "year,budget\n2030,40\n2031,40", "action_costs": "action,year,cost\nGate,1,7\nGate,2,40"}


def test_what_a_started_action_owes_is_due_whatever_includes_it():
    actions = (
        f"{HEAD},includes,status\nGate,,Snail,persistence,0.7,,started\nBuy,20,Snail,persistence,0.9,Gate,"
    )
    plan = planner_of(actions=actions + "\nNet,40,Slug,persistence,0.51,,", **BEGUN).plan()
    assert starts(plan) == {"Gate": 0, "Buy": 2}
    assert plan.value_after == pytest.approx(0.5 + late(0.7, 0.9, 1))


def test_two_begun_parents_can_share_a_part():
    actions = f"{HEAD},includes,status,started\nPart,5,Snail,persistence,0.7,,,\n"
    actions += "Gate,,,,,Part,done,2027\nBuy,1,,,,Part,done,2029"
    assert planner_of(actions=actions, **BEGUN).plan().value_after == pytest.approx(1.2)


@pytest.mark.parametrize("started", ["2027", ""])
def test_a_started_actions_dated_costs_stay_in_their_years(started):
    lines = {"action_costs": "action,year,cost\nGate,2030,10\nGate,2031,20"}
    plan = planner_of(
        actions=f"{HEAD},status,started\nGate,,Snail,persistence,0.7,started,{started}", **BEGUN | lines
    ).plan()
    assert [year.spent for year in plan.years] == [10, 20]


def test_staggered_releases_each_add_something():
    moth = schedules.Beast("Moth", "levins", c=0.17, e=0.3, start=np.arange(12) < 6)
    deeds = [
        schedules.Deed(f"Release {at}", [50], [("Moth", "reintroduce", None, None)], lead_time=5.0 * at)
        for at in range(1, 6)
    ]
    case = schedules.Case([moth], deeds, [50, 50, 50, 100])
    plan = optimise.plan(schedules.ranking_of(case))
    assert len(plan.actions) == 5 and plan.gap is None
    assert plan.value_after == pytest.approx(schedules.value_of(case, plan)[0])
    tried = (
        {deed.name: year for deed, year in zip(deeds, years, strict=True)}
        for years in set(permutations([1, 2, 3, 4, 4]))
    )
    assert plan.value_after == pytest.approx(
        max(schedules.expected(case, moth, one)[0] for one in tried), rel=1e-3
    )
