"""A statistic is no patch, and a patch is no statistic. All the data is invented."""

import random

import pytest

from tests.pond_study import PONDS, assert_reads_as, by_patch, checked

WORDS = ["Ash", "Bog", "Carr", "Dell", "Elm", "Fen", "Glen", "Holt", "Ings"]
HEADER, *ROWS = PONDS.splitlines()
MEANS = "10.6,1.44,1.1"


def patches_of(result):
    return result.study.species[0].habitat.patches


@pytest.mark.parametrize(
    "lines",
    [
        [f"Среднее,{MEANS}", *ROWS],
        ["Yhteensä,53,7.2,5.5", *ROWS],
        [*ROWS, f"Mittel 2023,{MEANS}"],
        [*ROWS, f"MW,{MEANS}"],
        [*ROWS, "All 5 ponds,53,7.2,5.5"],
        [*ROWS, "Ø,10.6,,"],
        [*ROWS[:3], "Mean north,10,1.23,0.73", *ROWS[3:]],
    ],
)
def test_a_statistic_is_known_wherever_it_stands(lines):
    assert_reads_as(checked(patches="\n".join([HEADER, *lines])), checked(), "was left out")


@pytest.mark.parametrize(
    "places",
    [
        [(x, y) for x in range(3) for y in range(3)],
        [(2, 2), (2, 4), (4, 2), (4, 4), (3, 3)],
        [(3, 3), (2, 2), (2, 4), (4, 2), (4, 4)],
    ],
)
def test_equal_patches_on_a_grid_are_all_kept(places):
    names = WORDS[: len(places)]
    table = by_patch("patch,area (ha),x,y", [5] * len(names), *zip(*places, strict=True), names=names)
    result = checked(patches=table)
    assert (patches_of(result), result.warnings) == (tuple(names), ())


def test_rows_of_round_figures_are_no_statistics():
    for rng in map(random.Random, range(60)):
        chances, weights = ([rng.randint(1, top) for _ in WORDS] for top in (9, 3))
        table = by_patch("species,persistence,weight", [n / 10 for n in chances], weights, names=WORDS)
        result = checked(species=table, patches=None)
        assert (len(result.study.species), result.warnings) == (len(WORDS), ())


@pytest.mark.parametrize("name", ["Medel", "Mode"])
def test_a_place_may_be_called_like_a_statistic(name):
    result = checked(patches=f"{PONDS}{name},7,2.6,2.2")
    assert (patches_of(result)[-1], result.warnings) == (name, ())


def test_a_total_that_adds_nothing_up_is_not_dropped_in_silence():
    [warning] = checked(patches=f"{PONDS}Total Pond,7,2.6,2.2").warnings
    assert '"Total Pond" was left out' in warning


@pytest.mark.parametrize("sheet", ["occupancy", "surveys", "fieldwork"])
@pytest.mark.parametrize("last", ["0", "3"])
def test_the_last_surveys_are_no_least_or_greatest(sheet, last):
    names = WORDS[:5]
    result = checked(
        patches=by_patch("patch,area (ha),x,y", "63149", "01234", "00120", names=names),
        **{sheet: by_patch("site,2018,2019,2020", "3010" + last, "0301" + last, "1033" + last, names=names)},
    )
    assert result.warnings == ()
    assert result.study.species[0].surveys.states[:, -1].tolist() == [int(last != "0")] * 3
