"""Draws that share one surface, against each one solved where it is read."""

import math
from dataclasses import replace

import pandas as pd
import pytest

import optimise
import triage
from optimise.response import roster
from optimise.response.sampling import CurveExtent
from optimise.response.scaled_draws import shared_surfaces
from optimise.response.surface import read
from tests.national_studies import landscape_tables
from triage.populations import population
from triage.populations.base import Change, Effort
from triage.uncertainty import draw_species

REACH = CurveExtent(math.log(3), math.log(0.4), 33)


def copies(study, **factors):
    one = study.species[0]
    rows = [dict(zip(factors, row, strict=True)) for row in zip(*factors.values(), strict=True)]
    return tuple(
        replace(
            one, parameters={**one.parameters, **{name: one.parameters[name] * f for name, f in row.items()}}
        )
        for row in rows
    )


@pytest.mark.parametrize("method", ["auto", "levins"])
def test_each_draw_reads_its_own_time_and_risk(method):
    study, effort = triage.read(landscape_tables(6, ratio=4)), Effort(method)
    draws = copies(study, c=[1, 0.6, 1.7, 0.8], e=[1, 0.7, 1.4, 1.5])
    surfaces = shared_surfaces(draws, study.settings, effort, REACH, ())
    for draw, surface in zip(draws, surfaces, strict=True):
        model = population(draw, study.settings)
        assert surface.risk == pytest.approx(model.extinction(effort).curve.at(100), abs=2e-4)
        for a, b in ((1, 1), (1.3, 1), (1, 0.4), (3, 0.4)):
            truth, at = model.extinction(effort, Change(a, b)), (math.log(a), math.log(b))
            assert read(surface.packed, 0, *at, True) == pytest.approx(truth.log_tau, abs=1e-3)
            assert -read(surface.packed, 0, *at, False) == pytest.approx(truth.curve.at(100), abs=2e-4)
            assert surface.method(*at) == truth.method


@pytest.mark.parametrize("factors", [{"alpha": [1, 1.01]}, {"e": [1, 11]}])
def test_other_draws_are_left_to_be_solved_apart(factors):
    study = triage.read(landscape_tables(6))
    assert shared_surfaces(copies(study, **factors), study.settings, Effort(), REACH, ()) is None


def test_a_plan_over_draws_is_the_same_either_way(monkeypatch):
    tables = landscape_tables(6, ratio=3)
    tables["species"] = tables["species"].assign(e_low=0.15, e_high=0.27)
    tables["costs"] = pd.DataFrame([{"species": "Invented", "cost_e_10pct": 10, "cost_c_10pct": 8}])
    action = {"action": "Fence", "cost": 5, "species": "Invented", "patch": 2, "effect": "extinction"}
    tables["actions"] = pd.DataFrame([action | {"amount": 0.3, "success": 0.8}])
    ranking = triage.rank(tables)
    together = optimise.plan(ranking, draws=6, budget=40)
    monkeypatch.setattr(roster, "FEWEST_DRAWS", 7)
    apart = optimise.plan(ranking, draws=6, budget=40)
    assert together.actions == apart.actions == ("Fence",)
    assert 0 < abs(together.value_after - apart.value_after) < 2e-4
    assert together.value_before == pytest.approx(apart.value_before, abs=2e-4)


def test_a_draw_with_good_and_bad_years_is_not_taken_for_a_steady_one():
    study = triage.read(landscape_tables(6))
    steady = study.species[0]
    draws = steady, replace(steady, parameters={**steady.parameters, "year_sd_e": 0.8})
    assert shared_surfaces(draws, study.settings, Effort(), REACH, ()) is None


def test_a_yearly_model_under_its_calibration_gets_each_draws_own_risk():
    tables = landscape_tables(6)
    cells = {"species": "Invented", "landscape": "Invented", "model": "discrete", "a": 1, "c": 1.2}
    tables["species"] = pd.DataFrame([cells | {"b": 0.6, "b_low": 0.4, "b_high": 0.9}])
    tables["costs"] = pd.DataFrame([{"species": "Invented", "cost_e_10pct": 10}])
    ranking = triage.rank(tables, method="levins")
    species, settings = ranking.study.species[0], ranking.study.settings
    risks = [
        population(draw, settings).extinction(Effort("levins")).curve.at(100)
        for draw in draw_species(species, 8, settings.seed)
    ]
    assert 0.02 < sum(risks) / 8 < 0.98
    assert optimise.plan(ranking, draws=8, budget=10).value_before == pytest.approx(
        1 - sum(risks) / 8, abs=2e-4
    )
