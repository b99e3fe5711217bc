"""Actions as agencies keep them. All the data is invented."""

import pytest
from openpyxl.styles import Font

import optimise
import triage
from tests.pond_study import EXPERTS, TOAD, assert_reads_as, checked, said
from tests.sheet_files import workbook

LONG = """action,cost,success,species,effect,amount
Weed,4000,0.9,Sand orchid,persistence,0.7
Weed,4000,0.9,Cliff snail,persistence,0.5
Trap,2500,0.5,Sand orchid,persistence,0.25
Trap,2500,0.5,Cliff snail,persistence,0.85
"""
COSTS = "Strategy,Cost,Feasibility\nWeed,4000,0.9\nTrap,2500,0.5\n"
HEAD = "action,cost,species,patch,effect,amount\n"


def experts(*extra, **tables):
    return checked(*extra, **{"species": EXPERTS, "patches": None} | tables)


def told(*extra, **tables):
    return said(*extra, **{"species": EXPERTS, "patches": None} | tables)


CLEAN = experts(actions=LONG)


@pytest.mark.parametrize(
    "tables",
    [
        {
            "actions": "Strategy,Cost,Feasibility,Sand orchid,Cliff snail\n"
            "Weed,4000,0.9,0.7,0.5\nTrap,2500,0.5,0.25,0.85"
        },
        {
            "ptm": "Strategy,Cost,Feasibility,Sand.orchid,Cliff snail (%)\n"
            "Weed,4000,90%,70,50\nTrap,2500,50%,25%,85"
        },
        {
            "actions": ",,,Chance in 2100,\nStrategy,Cost,Feasibility,Sand orchid,Cliff snail\n"
            "Weed,4000,0.9,0.7,0.5\nTrap,2500,0.5,0.25,0.85"
        },
        {"actions": COSTS, "estimates": ",Sand orchid,Cliff snail\nWeed,70,50\nTrap,25,85"},
        {"actions": COSTS, "estimates": "Group,Weed,Trap\nSand orchid,0.7,0.25\nCliff snail,0.5,0.85"},
        {
            "actions": COSTS,
            "species": "species,persistence,Weed,Trap\nSand orchid,0.2,0.7,0.25\nCliff snail,0.45,0.5,0.85",
        },
        {
            "species": None,
            "costs": COSTS + "Baseline,0,1",
            "estimates": "Strategy,Sand orchid,Cliff snail\nBaseline,20,45\nWeed,70,50\nTrap,25,85",
        },
        {
            "species": "species\nSand orchid\nCliff snail",
            "strategies": COSTS,
            "estimates": "Taxon,Best_Baseline,Best_Weed,Low_Weed,Best_Trap\n"
            "Sand orchid,20,70,60,25\nCliff snail,45,50,40,85",
        },
    ],
)
def test_a_matrix_of_strategies_by_species(tables):
    assert_reads_as(experts(**tables), CLEAN, "independent tries")


def test_a_matrix_of_gains():
    gains = "Strategy,Sand orchid,Cliff snail\nWeed,50,5\nTrap,5,40"
    assert_reads_as(experts(actions=COSTS, benefits=gains), CLEAN, "read as gains", "independent tries")
    assert "could be gains" in told(actions=COSTS, benefits="Strategy,Sand orchid\nWeed,50\nTrap,30")


def test_a_combination_gets_no_second_chance_from_its_parts():
    tables = {
        "actions": LONG + "Both,6000,0.5,Sand orchid,persistence,0.8",
        "combinations": "Weed,Trap,Both\nWeed,Trap,Weed\n,,Trap",
    }
    plan = optimise.plan(triage.rank(experts(**tables).study), budget=6000, action_locks={"Both": "in"})
    snail = 0.5 * 0.85 + 0.5 * (0.9 * 0.5 + 0.1 * 0.45)  # of which "Both" says nothing, so its parts count
    assert plan.value_after == pytest.approx(0.5 * 0.8 + 0.5 * 0.2 + snail)
    tables["actions"] = LONG + "Both,6000"
    assert experts(**tables).study.actions[-1].includes == ("Trap", "Weed")


OPPR = {
    "species": None,
    "features": "name,weight\nOrchid,1\nSnail,2",
    "costs": "name,cost,locked_in,locked_out\nfence,50,FALSE,FALSE\nweed,20,FALSE,FALSE\n"
    "trap,30,FALSE,FALSE\nnone,0,FALSE,FALSE",
    "projects": "name,success,Orchid,Snail,fence,weed,trap,none\nA,0.9,0.8,NA,TRUE,TRUE,FALSE,FALSE\n"
    "B,0.5,NA,0.7,TRUE,FALSE,TRUE,FALSE\nbaseline_project,1,0.2,0.1,FALSE,FALSE,FALSE,TRUE",
}


@pytest.mark.parametrize(
    ("change", "budget", "spent", "value"),
    [
        (("", ""), 100, 100, 0.74 + 0.8),  # the shared fence is paid once
        (("", ""), 99, 80, 0.2 + 0.8),
        (("trap,30,FALSE,FALSE", "trap,30,FALSE,TRUE"), 100, 70, 0.74 + 0.2),
        (("weed,20,FALSE", "weed,20,TRUE"), 99, 70, 0.74 + 0.2),
    ],
)
def test_projects_made_of_actions(change, budget, spent, value):
    result = experts(**OPPR | {"costs": OPPR["costs"].replace(*change)})
    assert result.warnings == (), result.errors
    plan = optimise.plan(triage.rank(result.study), budget=budget)
    assert (plan.spent, plan.value_after) == pytest.approx((spent, value))


def test_species_columns_beside_an_effect():
    two = {"species": TOAD + "Fen newt,ovaskainen-hanski,0.02,0.9,0.7,ha\n"}
    clean = checked(actions=HEAD + "Dig,9,Fen newt,,extinction,0.8", **two)
    for table in (
        "effect,Dune toad,Fen newt\nDig,9,extinction,,0.8",
        "effect,amount,Dune toad,Fen newt\nDig,9,extinction,0.8,,x",
    ):
        assert_reads_as(checked(actions="action,cost," + table, **two), clean)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("L3,area,1.5", "adds 150 ha to patch L3, which has 3 ha. The amount was taken to be in km2"),
        ("L3,area,400 ha", "adds 400 ha to patch L3"),
        ("K2,area,2 m2", "adds 0.0002 ha to patch K2"),
        (",area,5", "adds 500 ha to every patch"),
        ("L3,area,20%", "a percentage is not an area"),
        (",extinction,30%", "cuts local extinction by 70%"),
        ("K1,colonisation,150%", "raises colonisation in patch K1 by 50%"),
        (",extinction,-30%", "for a cut of 20%, type 0.8"),
        (",extinction,1", "has no effect"),
        (",,", "has no effect"),
        (",extinction,0.8\nDig,9,Dune toad,,extinction,0.8", "more than once"),
    ],
)
def test_an_effect_that_may_not_be_meant_is_said_back(row, words):
    assert words in said(actions=f"{HEAD}Dig,9,Dune toad,{row}")


def test_every_effect_is_said_back_in_the_account():
    result = checked(actions=HEAD + "Dig,9,,L3,area,2 ha\nDig,9,,,extinction,0.75")
    assert result.warnings == ()
    assert result.readings[-1].notes == [
        '"Dig" adds 2 ha to patch L3, which has 3 ha (Dune toad); cuts local extinction by 25% (Dune toad).'
    ]


def test_columns_of_actions_that_are_known_by_their_contents():
    clean = checked(actions=HEAD + "Dig,9,Dune toad,L3,area,2 ha")
    assert_reads_as(
        checked(actions="action,cost,Art,Teich,effect,amount,Unit\nDig,9,Dune toad,L3,area,2,ha"), clean
    )


def test_a_gain_typed_as_a_persistence_is_questioned():
    assert "lowers persistence from 45% to 10%" in told(actions=HEAD + "Trap,9,Cliff snail,,persistence,0.1")


def test_a_species_named_once_for_its_group_is_questioned():
    table = "species,action,cost,effect,amount\nSand orchid,Weed,9,persistence,0.6\n,Fence,9,persistence,0.8"
    assert 'row 3, "species"' in told(actions=table)
    assert "since the species is blank" in told(actions=table)


@pytest.mark.parametrize(
    "header",
    [
        "No. of years",
        "Project length",
        "Year",
        "Start year",
        "Maintenance cost",
        "Avg.Feas",
        "Cliff snail",
        "Include?",
    ],
)
def test_an_unread_column_that_bears_on_the_plan_is_raised(header):
    table = f"action,annual cost,species,effect,amount,{header}\nWeed,900,Sand orchid,persistence,0.6,4"
    [warning] = experts(actions=table).warnings
    assert f'"{header}": ' in warning
    assert experts(actions=table, mapping=[f"ignore={header}"]).warnings == ()


@pytest.mark.parametrize(
    ("tables", "is_mixed"),
    [
        ({"actions": LONG.replace("4000", "£4000").replace("2500", "2500 EUR")}, True),
        ({"actions": LONG.replace("cost", "cost (USD)"), "settings": "setting,value\ncurrency,AUD"}, True),
        ({"actions": LONG.replace("4000", "$4000"), "settings": "setting,value\nbudget,€9000"}, True),
        (
            {
                "actions": LONG.replace("cost", "cost,Currency")
                .replace("4000", "4000,SEK")
                .replace("2500", "2500,NOK")
            },
            True,
        ),
        ({"actions": LONG.replace("4000", "$4000"), "settings": "setting,value\ncurrency,NZD"}, False),
        ({"actions": LONG.replace("4000", "€4000").replace("2500", "2500 euros")}, False),
    ],
)
def test_mixed_currencies(tables, is_mixed):
    assert ["Convert it all to one currency" in each for each in experts(**tables).warnings] == [
        True
    ] * is_mixed


def test_what_a_workbook_shows_by_its_formats():
    def change(book):
        sheet = book["actions"]
        sheet.row_dimensions[3].hidden = True
        sheet.column_dimensions["C"].hidden = True
        sheet["A4"].font = sheet["A5"].font = Font(strike=True)
        sheet["B2"].number_format, sheet["B4"].number_format = '"£"#,##0', "#,##0 [$€-407]"

    rows = [
        [float(cell) if cell[0].isdigit() else cell for cell in line.split(",")] for line in LONG.splitlines()
    ]
    warnings = " ".join(triage.rank(experts(workbook({"actions": rows}, change)).study).warnings)
    for words in (
        "Row 3 is hidden",
        "Rows 4-5 are struck out",
        '"success": This column is hidden',
        "one currency",
    ):
        assert words in warnings


@pytest.mark.parametrize(
    ("header", "value", "words"),
    [
        ("Laufzeit", "3", "paid for the action's duration"),
        ("How long", "18 months", "paid for the action's duration"),
        ("Vuosi", "2031", "when anything is paid"),
        ("When", "2030-2032", "when anything is paid"),
        ("Staff", "£500", "not read as a cost"),
        ("Basis", "per ha", "taken as it stands"),
        ("Odds", "0.4", "a chance of success"),
        ("Stage", "Cancelled", "every row counts"),
        ("Priority", "2", None),
        ("Lead", "County council", None),
        ("Entered", "2021-02-01", None),
    ],
)
def test_an_unread_column_is_judged_by_what_it_holds(header, value, words):
    table = f"action,annual cost,species,effect,amount,{header}\nWeed,900,Sand orchid,persistence,0.6,{value}"
    assert [words in warning for warning in experts(actions=table).warnings] == [True] * bool(words)


@pytest.mark.parametrize("row", ["Sand orchid,,persistence,0.6", ",,,"])
def test_a_second_line_of_costs_is_questioned(row):
    table = f"{HEAD}Weed,900,Sand orchid,,persistence,0.6\nWeed,900,{row}"
    assert "has a cost in row 2 too, but is paid for only once" in told(actions=table)


def test_a_matrix_that_leaves_its_meaning_open():
    head = "action,cost,Sand orchid,Cliff snail\n"
    assert "could be gains" in told(actions=head + "Weed,9,0.3,0\nTrap,9,0,0.5")
    assert told(actions=head + "Weed,9,0.3,0\nTrap,9,0,0.5\nBaseline,0,0.2,0.45") == ""
    signed = experts(actions=head + "Weed,9,+30,").study.actions[0]
    assert [effect.amount for effect in signed.effects] == pytest.approx([0.5])
    assert '"Weed" has no effect' in told(actions=head + "Weed,9,1,0")
    assert 'Did you mean "Cliff snail"' in told(actions=head.replace("ff", "f") + "Weed,9,90,80")


def test_a_strategy_may_be_called_like_a_statistic():
    table = "action,cost,Sand orchid\nMinimum,5,0.82\nMiddle,7,0.85\nMaximum,9,0.9"
    assert [action.name for action in experts(actions=table).study.actions] == [
        "Minimum",
        "Middle",
        "Maximum",
    ]


def test_a_missing_cost_column_is_one_fault():
    [error] = experts(actions=LONG.replace("cost", "Best cost 3%")).errors
    assert '--map "actions.cost=Best cost 3%"' in error.remedy


def test_a_bare_area_is_questioned_where_the_patches_have_another_unit():
    row = HEAD + "Dig,9,,L3,area,0.02"
    assert "adds 2 ha to patch L3" in said(actions=row)
    assert said(actions=row, settings="setting,value\narea_unit,ha") == ""


@pytest.mark.parametrize(
    "tables",
    [
        {"species": EXPERTS.replace("0.2", "lots"), "actions": f"{HEAD}Weed,9,Sand orchid,,persistence,0.6"},
        {"actions": f"{HEAD}Weed,9,,,,\nWeed,9,Sand orchid,,persistence,7"},
    ],
)
def test_an_effect_lost_to_an_error_is_not_called_missing(tables):
    found = experts(**tables)
    assert len(found.errors) == 1
    assert not [problem for problem in found.problems if "has no effect" in problem.message]
