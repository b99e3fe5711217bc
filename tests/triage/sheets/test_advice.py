"""Following a message's remedy makes the message go away, and leads to no refusal."""

import re

import pytest

from tests.pond_study import HISTORY, PONDS, SURVEYS, by_patch, by_record, checked

ACTION = "action,cost,effect,amount,{}\nFence,9,extinction,0.8,{}"
UTM = by_patch("patch,area (ha),x (m),y (m),zone", "63149", range(400_000, 405_000, 1000), [5e6] * 5, "11122")
FAULTS = [
    ({"patches": PONDS.replace("area (ha)", "Extent")}, "Extent"),
    ({"patches": by_patch("patch,area (ha),Size (ha),x,y", "63149", "52138", "01234", "00120")}, ""),
    ({"patches": UTM}, ""),
    ({"occupancy": by_patch("site,first,second", *HISTORY.values())}, "first"),
    ({"occupancy": by_patch("site,2019,again", *HISTORY.values())}, "2020"),
    ({"occupancy": by_patch("site,y.1,y.2", *HISTORY.values())}, ""),
    ({"occupancy": by_patch("site,Anzahl", "30120")}, ""),
    (
        {"occupancy": by_record("site,when,present", "{patch},{year},{found}", {1: "11010", 2: "10011"})},
        "when",
    ),
    (
        {
            "occupancy": "species,site,date,hour,minute\n"
            "Dune toad,K1,2020-04-01,21,5\nDune toad,K2,2020-04-01,22,0"
        },
        "hour",
    ),
    (
        {
            "occupancy": SURVEYS,
            "patches": by_patch("patch,area (ha),x,y,2021", "63149", "01234", "00120", "10010"),
        },
        "2021",
    ),
    ({"occupancy": "site,Jahr,count\nK1,2005,1\nK2,2020,0"}, ""),
    ({"occupancy": "site,count,larvae\nK1,1,0\nK2,0,4"}, "count"),
    ({"occupancy": by_patch("site,Dune toad,2020", *HISTORY.values())}, ""),
    ({"occupancy": by_patch("site,2019,Surveyed 2020", *HISTORY.values())}, ""),
    ({"actions": ACTION.format("Capital", 500)}, ""),
    ({"actions": ACTION.format("Avg feas", 0.5)}, ""),
    ({"actions": ACTION.format("Duration", 5)}, ""),
    ({"actions": "Strategy,Best cost,effect,amount\nFence,9,extinction,0.8"}, ""),
    ({"extra": "where,what\n1,2"}, "ignore"),
]


@pytest.mark.parametrize(("tables", "own_word"), FAULTS, ids=range(len(FAULTS)))
def test_each_mapping_that_is_advised_works(tables, own_word):
    """`own_word` is what the user would put in place of the capitals."""
    result = checked(**tables)
    assert result.problems
    for problem in result.problems:
        for entry in re.findall(r'--map "([^"]+)"', problem.remedy):
            entry = re.sub("SPECIES_OR_YEAR|TABLE", own_word, entry.replace("=HEADER", f"={own_word}"))
            after = checked(**tables, mapping=[entry])
            assert problem.message not in [each.message for each in after.problems], entry
            assert not [each for each in after.problems if each.is_error and each.table == "mapping"], entry
            assert after.study is not None or result.study is None, (entry, after.errors)


def test_skipping_is_not_advised_where_it_would_leave_nothing():
    errors = checked(patches=re.sub(r"(\d),\d+,", r"\1,big,", PONDS)).errors
    assert errors
    assert "--skip-incomplete" not in " ".join(map(str, errors))


def test_a_mapping_of_a_sheet_that_is_another_table_says_so():
    [error] = checked(mapping=["actions.cost=x"]).errors
    assert "that column of patches.csv was not read as part of actions" in error.message
