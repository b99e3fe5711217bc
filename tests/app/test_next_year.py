"""Moving a programme on by a year. The data is invented."""

import pytest

import optimise
import triage
from app.meeting.next_year import a_year_on, statuses_after
from tests.pond_study import checked

TABLES = {
    "species": "species,persistence,n_patches,n_occupied,c,e\n"
    "Snail,0.2,,,,\nSlug,0.5,,,,\nMoth,,12,6,0.25,0.2",
    "patches": None,
    "costs": "species,cost_e_10pct,max_e_reduction\nMoth,3,0.3",
    "actions": "action,cost,species,effect,amount,lead_time,earliest\n"
    "Trap,,Snail,persistence,0.8,3,\nNet,10,Slug,persistence,0.9,,3",
    "action_costs": "action,year,cost\nTrap,1,10\nTrap,2,6",
    "budgets": "year,budget\n2030,15\n2031,15\n2032,15",
}


def test_the_rest_of_a_plan_stands_a_year_later():
    study = checked(**TABLES).study
    plan = optimise.plan(triage.rank(study))
    assert statuses_after(plan) == {"Trap": "started"}
    moved = triage.read(a_year_on(study, plan, statuses_after(plan)))
    again = optimise.plan(triage.rank(moved))
    assert [(year.calendar_year, year.spent) for year in again.years] == [
        (2031, pytest.approx(9)),
        (2032, pytest.approx(13)),
    ]
    assert {row.action: row.start for row in again.action_rows} == {
        "Trap": 0,
        "Net": 2,
        "Work for Moth from 2030": 0,
    }
    chances, earlier = ({row.species: row.chance_after for row in one.species} for one in (again, plan))
    assert (chances["Snail"], chances["Moth"]) == pytest.approx(
        (0.2**0.02 * 0.8**0.98, earlier["Moth"]), abs=1e-4
    )
    last = triage.read(a_year_on(moved, again, statuses_after(again)))
    assert optimise.plan(triage.rank(last)).spent == pytest.approx(13)


def test_a_project_that_did_not_begin_is_open_again():
    study = checked(**TABLES).study
    again = optimise.plan(triage.rank(a_year_on(study, optimise.plan(triage.rank(study)), {})))
    assert again.action_rows[0].start in (1, None) and again.action_rows[0].status is None


def test_a_least_cost_plan_can_be_topped_up():
    study = checked(**TABLES | {"budgets": "year,budget\n2030,30\n2031,30\n2032,30"}).study
    asked = {"objective": "min-cost", "threshold": 0.05}
    plan = optimise.plan(triage.rank(study), **asked)
    [moth] = [row for row in plan.species if row.spend]
    higher = optimise.plan(triage.rank(study), **asked | {"threshold": 0.1})
    again = optimise.plan(triage.rank(a_year_on(study, plan, {})), **asked | {"threshold": 0.1})
    assert again.spent + moth.spend / 3 == pytest.approx(higher.spent, rel=1e-3)
