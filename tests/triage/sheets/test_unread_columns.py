"""A column that was left alone is named if it bears on the result, and only then. The data is invented."""

import pytest

from tests.pond_study import (
    EXPERTS,
    HISTORY,
    NAMES,
    PONDS,
    assert_reads_as,
    by_patch,
    by_record,
    checked,
    said,
)

SURVEYED = checked(occupancy=by_patch("site,2019,2020", *HISTORY.values()))
MATRIX = "Strategy,Cost,{},Sand orchid,Cliff snail\nWeed,40k,{},70,60\nTrap,25k,{},35,85\n"


def experts(**tables):
    return checked(**{"species": EXPERTS, "patches": None} | tables)


@pytest.mark.parametrize("codes", [("DUTO", "PIKE"), ("BUFCAL", "ESOLUC"), ("Kröte", "Hecht"), (1202, 4410)])
def test_codes_that_alone_tell_rows_apart_may_be_species(codes):
    ours = by_record("site,year,Kz,count", f"{{patch}},{{year}},{codes[0]},{{found}}")
    others = "".join(f"{patch},2020,{codes[1]},2\n" for patch in NAMES)
    assert '--map "occupancy.species=Kz"' in said(occupancy=ours + others)


@pytest.mark.parametrize("codes", [("D. toad", "pike"), ("BUFCAL", "ESOLUC")])
def test_codes_are_known_by_their_form_too(codes):
    rows = [
        f"{patch},{year},{codes[year % 2]},{at % 2}" for at, patch in enumerate(NAMES) for year in HISTORY
    ]
    assert '--map "occupancy.species=Kz"' in said(occupancy="\n".join(["site,year,Kz,count", *rows]))


@pytest.mark.parametrize(
    ("header", "values"),
    [("Owner", ("RSPB", "NTSC")), ("Dominant plant", ("Typha latifolia", "Carex acuta"))],
)
def test_facts_about_a_patch_are_no_species(header, values):
    lines = by_record(f"site,year,present,{header}", "{patch},{year},{found},").splitlines()
    table = "\n".join([lines[0], *(line + values[line.startswith("K")] for line in lines[1:])])
    assert_reads_as(checked(occupancy=table), SURVEYED)


def test_surveys_among_the_patches_under_unknown_words_are_named_until_all_are_mapped():
    marks = by_patch(",März 2019,März 2020", *HISTORY.values(), names=[""] * 5)
    patches = "\n".join(map(str.__add__, PONDS.splitlines(), marks.splitlines()))
    mapping = ["occupancy.2019=März 2019", "occupancy.2020=März 2020"]
    assert mapping[0] in said(patches=patches)
    assert mapping[1] in said(patches=patches, mapping=mapping[:1])
    assert_reads_as(checked(patches=patches, mapping=mapping), SURVEYED)


@pytest.mark.parametrize("header", ["Visits 2021", "2019-21"])
def test_effort_and_spans_of_years_are_no_surveys(header):
    table = by_patch(f"site,2019,2020,{header}", *HISTORY.values(), "11111")
    assert_reads_as(checked(occupancy=table), SURVEYED, "It was not read")


def test_two_digit_years_from_21_are_no_visits():
    study = checked(occupancy=by_patch("site,occ21,occ22", *HISTORY.values())).study
    assert study.species[0].surveys.years.tolist() == [2021, 2022]


def test_decimal_years_that_are_days_apart_are_questioned():
    history = {2019.301: "11010", 2019.328: "10011"}
    assert "days apart" in said(occupancy=by_record("site,year,present", "{patch},{year},{found}", history))


@pytest.mark.parametrize(("present", "absent"), [("○", "×"), ("X", "O")])
def test_a_ring_beside_a_cross_is_said_back(present, absent):
    columns = [[present if state == "1" else absent for state in states] for states in HISTORY.values()]
    assert_reads_as(
        checked(occupancy=by_patch("site,2019,2020", *columns)), SURVEYED, "Some mean the reverse"
    )


@pytest.mark.parametrize("header", ["Machbarkeit", "Likelihood (%)"])
def test_an_unread_feasibility_is_named_with_a_remedy_that_works(header):
    table = MATRIX.format(header, 80, 50)
    [problem] = experts(actions=table).problems
    entry = problem.remedy.split('"')[1]
    assert [action.success for action in experts(actions=table, mapping=[entry]).study.actions] == [0.8, 0.5]


@pytest.mark.parametrize(("chances", "n_warnings"), [((0.8, 0.5), 1), ((1, 1), 0)])
def test_independent_tries_are_mentioned_where_strategies_can_fail(chances, n_warnings):
    warnings = experts(actions=MATRIX.format("Feasibility", *chances)).warnings
    assert ["independent tries" in warning for warning in warnings] == [True] * n_warnings


@pytest.mark.parametrize("baseline", ["Baseline (no management)", "0. Baseline", "S0 Do nothing"])
def test_a_mean_over_species_is_no_species(baseline):
    table = f"Strategy,Cost,Sand orchid,Cliff snail,Mean\n{baseline},0,20,45,32.5\nWeed,40k,70,60,65\n"
    clean = experts(actions="Strategy,Cost,Sand orchid,Cliff snail\nWeed,40000,70,60\n")
    assert_reads_as(experts(species=None, strategies=table), clean)


@pytest.mark.parametrize(
    ("header", "value", "bears"),
    [
        ("Dauer", 3, True),
        ("Confidence", "70%", True),
        ("Einheit", "Tsd. €", True),
        ("Cost centre", 4410, False),
        ("Benefits to people", "shade", False),
        ("Use", "grazing", False),
    ],
)
def test_columns_beside_actions(header, value, bears):
    words = said(actions=f"action,cost,effect,amount,{header}\nFence,9,extinction,0.8,{value}")
    assert (header in words) == bears
