"""Budgets and costs by year, as agencies lay them out. All the data is invented."""

import pytest

import optimise
import triage
from tests.pond_study import EXPERTS, checked
from tests.sheet_files import assert_same
from triage.sheets.writing import study_bytes

EFFECT, DOES = "species,effect,amount", "Sand orchid,persistence,0.6"
CAPS = "year,budget\n2030,900\n2031,800\n2032,700"
WEED = f"action,{EFFECT}\nWeed,{DOES}"


def read(**tables):
    return checked(**{"species": EXPERTS, "patches": None} | tables)


@pytest.mark.parametrize(
    "tables",
    [
        {"actions": WEED, "action_costs": "action,year,cost\nWeed,2031,700\nWeed,2032,200\nweed,2032,100"},
        {"actions": WEED, "costs": "Project,Financial year,Cost\nWeed,2031/32,700\nWeed,2032/33,300"},
        {"actions": WEED, "money": "action,2030,2031,2032\nWeed,,700,300"},
        {"actions": f"action,year,cost,{EFFECT}\nWeed,2031,700,{DOES}\nWeed,2032,300,{DOES}"},
        {"actions": f"action,Jahr,cost,{EFFECT}\nWeed,2031,700,{DOES}\nWeed,2032,300,,,"},
        {"actions": f"action,FY2030/31,FY2031/32,FY2032/33,{EFFECT}\nWeed,0,700,300,{DOES}"},
        {"actions": f"action,Cost 2031,Cost 2032,Total cost,{EFFECT}\nWeed,700,300,1000,{DOES}"},
        {"actions": f"action,earliest,Year 1 ($000),Year 2 ($000),{EFFECT}\nWeed,2,0.7,0.3,{DOES}"},
    ],
)
def test_layouts_of_cost_lines(tables):
    result = read(budgets=CAPS, **tables)
    assert result.warnings == () and result.study, result.errors
    [weed] = result.study.actions
    assert (weed.cost, weed.cost_lines, weed.earliest, len(weed.effects)) == (
        1000,
        ((1, 700), (2, 300)),
        2,
        1,
    )
    stored = triage.read(("study.xlsx", study_bytes(result.study)))
    assert_same(
        (stored.actions, stored.budgets, stored.settings),
        (result.study.actions, (900.0, 800.0, 700.0), result.study.settings),
    )


@pytest.mark.parametrize(
    "tables",
    [
        {"budgets": "Financial year,Cap\n2032/33,700\n2030/31,900\n2031/32,800"},
        {"budgets": "year,budget\n1,900\n2,800\n3,700\nTotal,2400"},
        {"budgets": "Item,2030,2031,2032,Total\nBudget ($000),0.9,0.8,0.7,2.4"},
        {"budget": ",2030,2031,2032\nBudget,900,800,700"},
        {"budgets": CAPS + "\n2029,5", "settings": "setting,value\nfirst_year,2030"},
    ],
)
def test_layouts_of_budgets(tables):
    study = read(**tables).study
    assert (study.budgets, study.settings.budget) == ((900, 800, 700), 2400)


def test_repeats_and_discounting_with_one_total():
    lines = "action,year,cost,repeats,every\nWeed,1,100,3,2\nWeed,2,50,,"
    study = read(actions=WEED, action_costs=lines, settings="setting,value\ndiscount_rate,0.1").study
    [weed] = optimise.plan(triage.rank(study), budget=1000).action_rows
    assert (weed.start, weed.spend) == (1, pytest.approx(100 + 50 / 1.1 + 100 / 1.1**2 + 100 / 1.1**4))


def test_upkeep_is_paid_for_its_duration():
    result = read(actions=f"action,Annual cost,Duration (years),{EFFECT}\nWeed,5000,3,{DOES}")
    assert result.warnings == ()
    assert optimise.plan(triage.rank(result.study), budget=20_000).spent == 15_000


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"budgets": "year,budget\n2030,9\n2032,9"}, "Year 2031 has no budget"),
        ({"budgets": "year,budget\n1,9\n1,9"}, "Year 1 is also in row 2"),
        ({"budgets": "year,budget\n1,9\n2031,9"}, "is not counted as that of row 2"),
        ({"budgets": CAPS, "settings": "setting,value\nfirst_year,2040"}, "Every year is before"),
        ({"actions": WEED, "action_costs": "action,year,cost\nWead,1,5"}, 'no action "Wead"'),
        (
            {"actions": WEED, "action_costs": "action,year,cost\nWeed,2030,5", "budgets": "year,budget\n1,9"},
            "first year",
        ),
        ({"actions": "action,cost,earliest,latest\nWeed,5,3,2", "budgets": CAPS}, "must start before it may"),
        ({"actions": "action,cost,started\nWeed,5,2029", "budgets": CAPS}, "no such status"),
        (
            {"actions": WEED, "action_costs": "action,year,cost\nWeed,1,5\nWeed,1,-6"},
            "earns more than it costs",
        ),
        ({"actions": "action,cost,requires\nWeed,5,Lease"}, 'no action "Lease"'),
        (
            {"actions": f"action,cost,{EFFECT},amount_low,amount_high\nWeed,5,{DOES},0.7,0.9"},
            "outside its range",
        ),
        ({"actions": f"action,cost,{EFFECT},amount_low,amount_high\nWeed,5,{DOES},0.5,90"}, "above 1"),
    ],
)
def test_what_is_refused(tables, words):
    assert any(words in error.message for error in read(**tables).errors)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"budgets": CAPS, "settings": "setting,value\nbudget,5"}, "total of 2,400 was used"),
        (
            {"actions": WEED, "action_costs": "action,year,cost,repeats\nWeed,1,5,4", "budgets": CAPS},
            "cannot be funded",
        ),
        (
            {
                "actions": f"action,2030,{EFFECT}\nWeed,5,{DOES}",
                "action_costs": "action,year,cost\nWeed,2030,5",
            },
            "added up",
        ),
        ({"actions": f"action,year,cost,{EFFECT}\nWeed,1,5,{DOES}\nWeed,1,5,,,\nWeed,2,1,,,"}, "added up"),
        ({"actions": WEED, "action_costs": "action,2030,2031,2030-32\nWeed,1,2,3"}, "was not read"),
        (
            {"actions": WEED, "action_costs": "action,item,year,cost\nWeed,Wire,1,5\nWeed,Subtotal,1,5"},
            "as a total",
        ),
        ({"actions": f"action,cost,earliest,{EFFECT}\nWeed,5,3,{DOES}"}, "starts now"),
        ({"actions": f"action,cost,duration,{EFFECT}\nWeed,5,3,{DOES}"}, "its cost is paid once"),
        ({"actions": f"action,cost,2030,2031,{EFFECT}\nWeed,50,3,4,{DOES}"}, "add up to 7"),
        ({"actions": f"action,Year 1,Year 3,{EFFECT}\nWeed,,4,{DOES}"}, "before it costs anything"),
    ],
)
def test_what_is_questioned(tables, words):
    assert [words in warning for warning in read(**tables).warnings] == [True]
