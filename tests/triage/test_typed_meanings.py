"""A typed figure keeps its meaning when something else is edited."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import optimise
import templates
import triage
from app.reports import render
from app.ui import edits
from calibration.models.network import Network
from tests import dense_chain
from triage.sheets import check, write_study

AREAS = np.array([9.0, 25, 5, 16, 21, 2])
X = np.array([0.0, 1.1, 2.3, 0.4, 3.0, 1.7])
MEDIAN, LOST = 12.5, 4


def ponds(without=None, **cells):
    patches = pd.DataFrame({"patch": list("ABCDEF"), "area (ha)": AREAS, "x (km)": X, "y (km)": 0.0})
    row = {"species": "Snail", "alpha": 1.5, "local_extinction": 0.04, "c": 0.002, "area_unit": "ha"}
    return {"species": pd.DataFrame([row | cells]), "patches": patches.drop(index=without or [])}


def true_time(reference, without=()):
    area, x = np.delete(AREAS, without), np.delete(X, without)
    links = 0.002 * area[:, None] * np.exp(-1.5 * np.abs(x[:, None] - x)) * (1 - np.eye(x.size))
    network = Network(sparse.csr_array(links), -math.log(0.96) * reference / area)
    return dense_chain.mean_time(network, np.ones(x.size))


def time_of(source):
    return triage.rank(source).rows[0]["tau"]


def test_a_blank_reference_area_is_the_median_and_says_so():
    row = triage.rank(ponds()).rows[0]
    assert row["tau"] == pytest.approx(true_time(MEDIAN))
    assert any("median patch, of 12.5 ha" in warning for warning in row["warnings"])
    assert time_of(ponds([LOST])) == pytest.approx(true_time(9, [LOST]))


@pytest.mark.parametrize("cells", [{"reference_area": 7}, {"reference_area (km2)": 0.07}])
def test_a_typed_reference_area_holds_whatever_the_patches(cells):
    ranking = triage.rank(ponds([LOST], **cells))
    assert ranking.rows[0]["tau"] == pytest.approx(true_time(7, [LOST]))
    assert not any("reference_area" in warning for warning in ranking.warnings)


def test_a_reference_area_far_from_every_patch_is_questioned():
    assert "Check its unit" in " ".join(triage.read(ponds(reference_area=0.125)).warnings)


def test_a_written_study_keeps_its_rates_when_a_patch_is_deleted(tmp_path):
    folder = write_study(triage.read(ponds()), tmp_path / "study")
    pd.read_csv(folder / "patches.csv").drop(index=LOST).to_csv(folder / "patches.csv", index=False)
    assert time_of(folder) == pytest.approx(true_time(MEDIAN, [LOST]))


@pytest.mark.parametrize("cells", [{}, {"reference_area": ""}, {"Reference area (km2)": ""}])
def test_the_apps_editor_keeps_the_rates_when_a_patch_is_deleted(cells):
    sheets = edits.with_reference_areas(check(ponds(**cells)), "patches")
    sheets["patches"] = edits.edited(sheets["patches"], {}, {sheets["patches"].index[LOST]})
    assert time_of(sheets) == pytest.approx(true_time(MEDIAN, [LOST]))


@pytest.mark.parametrize("first", [{}, {"reference_area": MEDIAN}])
@pytest.mark.parametrize("second", [{}, {"c_low": 0.001, "c_high": 0.003}, {"reference_area": MEDIAN}])
def test_a_second_study_keeps_the_reference_area_of_the_first(first, second):
    after = triage.compare(ponds(**first), ponds([LOST], **second)).after
    assert after.rows[0]["tau"] == pytest.approx(true_time(MEDIAN, [LOST]))


def test_a_second_study_with_another_reference_area_is_pointed_out():
    comparison = triage.compare(ponds(), ponds(reference_area=7))
    assert comparison.after.rows[0]["tau"] == pytest.approx(true_time(7))
    assert "12.5 ha in the first study and 7 in the second" in " ".join(comparison.warnings)


def test_fitting_the_area_exponent_keeps_local_extinction_at_the_reference_area():

    tables = dict(templates.example("surveys").tables)
    area = float(tables["patches"]["area"].max())

    def exponent(reference, likelihood):
        """The surveys were simulated with e 0.25 and zeta_ex 0.5."""
        chance = -math.expm1(-0.25 / math.sqrt(reference))
        cells = {"c": 0.1, "alpha": 1, "zeta_ex": "fit", "zeta_em": 0.5, "reference_area": reference}
        species = pd.DataFrame([{"species": "Pond newt", "local_extinction": chance, **cells}])
        return triage.fit(tables | {"species": species}, likelihood=likelihood).table.iloc[0]

    assert exponent(2 * area, "corrected").estimate == pytest.approx(0.5, abs=0.1)
    default = exponent(2 * area, "auto")
    assert default.low < 0.5 < default.high < 1


def panel(horizon=80, **cells):
    action = {"action": "Fence", "cost": 10, "species": "Moth", "effect": "persistence", "amount": 0.9}
    return {
        "species": pd.DataFrame([{"species": "Moth", "persistence": 0.4, **cells}]),
        "actions": pd.DataFrame([action]),
        "settings": pd.DataFrame({"setting": ["horizon", "budget"], "value": [horizon, 10]}),
    }


@pytest.mark.parametrize("horizon", [8, 80, 400])
def test_an_experts_chances_keep_their_span_under_another_horizon(horizon):
    ranking = triage.rank(panel(), horizon=horizon)
    saved = triage.rank(triage.read(("report.xlsx", render(".xlsx", ranking))))
    for row in (ranking.rows[0], saved.rows[0], triage.rank(panel(horizon, persistence_years=80)).rows[0]):
        assert row["tau"] == pytest.approx(-80 / math.log(0.4))
        assert row["risk"] == pytest.approx(1 - 0.4 ** (horizon / 80))
    plan = optimise.plan(ranking)
    assert (plan.value_before, plan.value_after) == pytest.approx(np.power([0.4, 0.9], horizon / 80))


def test_each_study_in_a_comparison_keeps_its_experts_span():
    comparison = triage.compare(panel(80), panel(20), horizon=10)
    times = [side.rows[0]["tau"] for side in (comparison.before, comparison.after)]
    assert times == pytest.approx([-80 / math.log(0.4), -20 / math.log(0.4)])
