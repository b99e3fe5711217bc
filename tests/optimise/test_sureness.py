"""A fixed plan under doubt, and each project's own reason, against closed forms."""

import re

import pandas as pd
import pytest

import optimise
import triage
from app import doubt, sentences


def ranking(**columns):
    species = {"species": ["Rail", "Snail"], "persistence": [0.5, 0.3], **columns}
    actions = {
        "action": ["Flows", "Fence", "Moat"],
        "cost": [10, 10, 9],
        "species": ["Rail", "Snail", "Snail"],
        "effect": "persistence",
        "amount": [0.9, 0.69, 0.4],
    }
    return triage.rank({"species": pd.DataFrame(species), "actions": pd.DataFrame(actions)})


def test_the_range_and_the_firmness_follow_from_the_inputs():
    ranked = ranking(persistence_low=[0.4, None], persistence_high=[0.6, None])
    plan = optimise.plan(ranked, budget=10)
    sure = optimise.Planner(ranked, draws=200).sureness(plan)
    assert plan.actions == ("Flows",) and sure.without_ranges == ("Snail",)
    assert sure.survivors_before == pytest.approx((0.7, 0.9), abs=0.012)
    assert sure.survivors == pytest.approx((1.2, 1.2)) and sure.gain == pytest.approx((0.3, 0.5), abs=0.012)
    often = {one.name: one.paid_frequency for one in sure.funding}
    assert often["Flows"] == pytest.approx(0.565, abs=0.05)  # Flows wins while the rail is below 0.51
    assert (often["Flows"] + often["Fence"], often["Moat"], often["Rail"]) == (1, 0, 0)


def test_with_no_ranges_nothing_is_claimed():
    ranked = ranking()
    sure = optimise.Planner(ranked, draws=40).sureness(optimise.plan(ranked, budget=10))
    assert (sure.draws, sure.funding, sure.survivors) == (0, (), pytest.approx((1.2, 1.2)))


def test_each_rejected_project_has_its_own_reason():
    planner = optimise.Planner(ranking())
    said = {reason.name: reason.text for reason in planner.reasons(planner.plan(budget=10))}
    assert re.match(r"For another 10, .* Snail from 30% to 69%", said["Fence"])
    assert re.match(r"For another 9, .* Snail from 30% to 40%", said["Moat"])


def test_a_lock_on_a_hopeless_species_quotes_no_absurd_chance():
    species = pd.DataFrame([{"species": "Snail", "n_patches": 8, "c": 0.1, "e": 0.4}])
    costs = pd.DataFrame([{"species": "Snail", "cost_e_10pct": 1000, "max_e_reduction": 0.5}])
    with pytest.raises(
        optimise.Infeasible, match=r"half of the rise in survival within its reach, to under 0\.1%"
    ):
        optimise.plan(
            triage.rank({"species": species, "costs": costs}), budget=1, species_locks={"Snail": "in"}
        )


def test_a_locked_project_is_not_called_firm():
    ranked = ranking(persistence_low=[0.4, None], persistence_high=[0.6, None])
    plan = optimise.plan(ranked, budget=10, action_locks={"Moat": "in"})
    said = " ".join(
        sentences.sureness_summary(plan, optimise.Planner(ranked, draws=10).sureness(plan), ranked)
    )
    assert "Required, and so not tested: Moat" in said and "Firm" not in said


def test_a_remembered_range_is_never_that_of_other_inputs_or_another_plan():
    def gain(low, budget=10):
        planner = optimise.Planner(ranking(persistence_low=[low, None], persistence_high=[0.6, None]))
        plan = planner.plan(budget=budget)
        assert doubt.with_sureness(plan, planner).sureness == doubt.drawn_planner(planner).sureness(plan)
        return doubt.with_sureness(plan, planner).sureness.gain

    assert len({gain(0.4), gain(0.4), gain(0.2), gain(0.4, budget=20)}) == 3
