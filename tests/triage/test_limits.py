import math
from dataclasses import replace

import numpy as np
import pytest

import templates
import triage
from optimise import Planner
from tests.sheet_files import errors, files, study
from triage import limits
from triage.errors import TriageError
from triage.schema.settings import check_settings
from triage.sheets.files.limits import PATCHES
from triage.study import Settings

SWARM = "species,model,n_patches,c,e\nMidge,levins,9000000,0.3,0.2\nSnail,levins,12,0.3,0.2\n"


def test_the_table_holds_the_horizon_to_its_limit():
    said = errors(settings="setting,value\nhorizon,250000\n")
    assert 'row 2, "horizon"' in said
    assert "at most 100,000" in said
    assert study(settings="setting,value\nhorizon,100000\n").settings.horizon == limits.LONGEST_HORIZON


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("horizon", value) for value in (0, 250_000, math.inf, math.nan, "long", None)],
        *[("seed", value) for value in (-1, 1.5, 10**16, math.nan)],
        ("budget", math.inf),
        ("tolerance", 1),
        ("combine", "sum"),
    ],
)
def test_settings_from_elsewhere_meet_the_rules_of_the_table(name, value):
    with pytest.raises(TriageError, match=f"^{name} must be"):
        check_settings(replace(Settings(), **{name: value}))


def test_all_that_the_table_gives_meets_those_rules():
    allowed = [Settings(seed=np.int64(3)), *(templates.example(name).settings for name in templates.EXAMPLES)]
    assert {check_settings(settings) for settings in allowed} == {None}


@pytest.mark.parametrize(
    ("check", "least", "most"),
    [(limits.check_draws, 0, limits.MOST_DRAWS), (limits.check_steps, 1, limits.MOST_STEPS)],
)
def test_counts_are_whole_and_within_their_limits(check, least, most):
    check(least)
    check(np.int64(most))
    for count in (least - 1, most + 1, 2.5, math.inf, math.nan, "9"):
        with pytest.raises(TriageError, match=f"a whole number from {least} to {most:,}"):
            check(count)


def test_a_study_with_too_many_patches_to_solve_still_opens():
    assert study(species=SWARM, patches=None).find("Midge").parameters["n_patches"] == 9_000_000
    assert limits.checked_patches(PATCHES) == PATCHES
    with pytest.raises(TriageError, match="n_patches is 9,000,000"):
        limits.checked_patches(9_000_000)


def test_a_list_of_budgets_is_held_to_the_limit_on_steps():
    source = files(species="species,model,persistence\nOwl,expert,0.5\n", patches=None)
    with pytest.raises(TriageError, match="up to 1,000 steps, not 4,999"):
        Planner(triage.rank(source)).frontier(budgets=range(5000))


@pytest.mark.parametrize("options", [{"horizon": 250_000}, {"seed": 10**16}, {"draws": 20_000}])
def test_a_ranking_refuses_what_is_over_a_limit(options):
    with pytest.raises(TriageError, match=f"^{next(iter(options))} must be"):
        triage.rank(study(), **options)


def test_a_study_changed_in_python_is_held_to_the_limits():
    with pytest.raises(TriageError, match="at most 100,000"):
        triage.rank(replace(study(), settings=Settings(horizon=250_000)))


def test_too_many_patches_fail_that_species_alone_and_the_planner_has_limits():
    ranking = triage.rank(study(species=SWARM, patches=None))
    assert [row["species"] for row in ranking.rows] == ["Snail"]
    assert "at most 500,000" in ranking.failures["Midge"]
    with pytest.raises(TriageError, match="draws must be"):
        Planner(ranking, draws=20_000)
    with pytest.raises(TriageError, match="steps must be"):
        Planner(ranking).frontier(steps=10**9)


def test_a_study_stored_before_the_limit_opens_and_is_ranked_only_within_it():
    stored = study(settings="setting,value\nhorizon,250000\nformat_version,1\n")
    with pytest.raises(TriageError, match="at most 100,000"):
        triage.rank(stored)
    assert triage.rank(stored, horizon=50).settings["horizon"] == 50
