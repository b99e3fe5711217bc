"""The median time, and a mean that rests on a few lucky runs."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import block_diag

import triage
from app import sentences
from calibration.models.network import Network
from calibration.solvers import auto
from calibration.solvers.estimate import Extinction, Method, RiskCurve, curve_times
from tests import command, dense_chain
from tests.event_simulator import extinction_times
from triage.median import median_time
from triage.populations import population
from triage.sheets import write_study


def row_of(cells, **options):
    return triage.rank({"species": pd.DataFrame([{"species": "Moth", **cells}])}, **options).rows[0]


def study_of(links, loss, start, model="rates"):
    rates = links + np.diag(loss - np.diag(links))
    pairs = [(f"P{i}", f"P{j}", rates[i, j]) for i, j in zip(*np.nonzero(rates), strict=True)]
    return {
        "species": pd.DataFrame([{"species": "Moth", "model": model}]),
        "rates": pd.DataFrame(pairs, columns=["from", "to", "rate"]),
        "occupancy": pd.DataFrame({"patch": [f"P{at}" for at in range(len(start))], "occupied": start}),
    }


def clusters(first, second, link):
    links = block_diag(np.full((3, 3), first), np.full((4, 4), second))
    return np.where(links > 0, links, link)


NETWORKS = {
    "gone in weeks": (clusters(1.0, 1.0, 1.0), 30.0, [1, 1, 0, 0, 0, 0, 0]),
    "within the horizon": (clusters(0.02, 0.02, 0.02), 0.1, [1] * 7),
    "a slow decline": (clusters(1e-4, 1e-4, 1e-4), 0.002, [1] * 7),
    "lasting": (clusters(0.2, 0.2, 0.2), 0.1, [1] * 7),
    "ages": (clusters(9.0, 9.0, 9.0), 0.1, [1] * 7),
    "a risky start": (clusters(0.04, 3.0, 0.02), 0.1, [1, 0, 0, 0, 0, 0, 0]),
    "two strongholds": (clusters(4.0, 1.2, 1e-9), 0.1, [1] * 7),
    "a distant refuge": (clusters(0.01, 3.0, 0.001), 0.1, [1, 0, 0, 0, 0, 0, 0]),
}


def true_risk(name, years):
    links, loss, start = NETWORKS[name]
    return dense_chain.risk(Network.from_rates(links, np.full(7, loss)), np.array(start, float), years)


@pytest.mark.parametrize("name", NETWORKS)
@pytest.mark.parametrize(("method", "within"), [("exact", 0.002), ("simulate", 0.05)])
def test_half_are_gone_by_the_median_of_a_network(name, method, within):
    row = triage.rank(study_of(*NETWORKS[name]), method=method).rows[0]
    assert true_risk(name, row["median_time"]) == pytest.approx(0.5, abs=within)
    assert row["lucky_mean"] == (name in ("a distant refuge", "a risky start"))


@pytest.mark.parametrize("horizon", [0.5, 100, 50_000])
@pytest.mark.parametrize("e", [40, 0.1, 1e-7])
def test_patches_that_are_never_recolonised(e, horizon):
    row = row_of({"model": "levins", "n_patches": 5, "c": 0, "e": e}, horizon=horizon)
    assert row["median_time"] == pytest.approx(-math.log(1 - 0.5**0.2) / e)


def test_a_time_of_ages_is_that_of_a_steady_risk():
    for cells in ({"n_patches": 300, "c": 0.5, "e": 0.1}, {"persistence": 0.9}):
        row = row_of(cells)
        assert row["median_time"] == pytest.approx(row["tau"] * math.log(2))


@pytest.mark.parametrize("loss", [0.9, 0.1, 0.003, 1e-7])
def test_the_yearly_model_counts_whole_years(loss):
    row = triage.rank(study_of(np.zeros((3, 3)), loss, [1, 1, 1], "discrete")).rows[0]
    years = math.ceil(math.log(1 - 0.5 ** (1 / 3)) / math.log1p(-loss))
    assert row["median_time"] == pytest.approx(years, rel=1e-4)


def test_good_and_bad_years_against_a_separate_simulator():
    links, start = clusters(0.1, 0.1, 0.1), np.ones(7)
    np.fill_diagonal(links, 0)
    tables = study_of(links, 0.1, [1] * 7)
    tables["species"] = tables["species"].assign(year_sd_e=0.8)
    median = triage.rank(tables).rows[0]["median_time"]
    ends = extinction_times(links, np.full(7, 0.1), start, 1000, until=2 * median, years=(0.0, 0.8, 0.0))
    assert median > 100 and np.mean(ends <= median) == pytest.approx(0.5, abs=0.05)


def test_the_simulated_yearly_model():
    row = triage.rank(study_of(np.zeros((3, 3)), 0.003, [1, 1, 1], "discrete"), method="simulate").rows[0]
    assert row["median_time"] == pytest.approx(math.log(1 - 0.5 ** (1 / 3)) / math.log(0.997), rel=0.1)


@pytest.mark.parametrize("link", [0.05, 0.5])
def test_a_start_that_may_be_empty_counts_in_the_median_and_is_not_secure(link):
    network, start = Network.from_rates(np.full((7, 7), link), np.full(7, 0.1)), np.full(7, 0.2)
    found = auto.solve(network, start, method="simulate")
    assert dense_chain.risk(network, start, found.median) == pytest.approx(0.5, abs=0.05)
    large = Network.from_rates(np.full((60, 60), 0.005), np.full(60, 0.1))
    doubtful = auto.solve(large, np.full(60, 0.02), precision=0.3)
    assert doubtful.curve.at(100) > 0.98**60 and "secure" not in " ".join(doubtful.notes)


def test_a_doomed_species_with_a_long_mean_is_pointed_out_and_never_called_secure(tmp_path):
    ranking = triage.rank(study_of(*NETWORKS["a distant refuge"]), method="simulate")
    row = ranking.rows[0]
    assert true_risk("a distant refuge", 100) > 0.9 and row["tau"] > 10_000 and row["debt_share"] == 1
    said = " ".join([*sentences.ranking_summary(ranking), *ranking.warnings])
    assert "lucky runs" in said and "secure" not in said and "expected to last" not in said

    assert "lucky runs" in command.triage("rank", write_study(ranking.study, tmp_path / "study")).words


def test_a_median_from_few_runs_gives_way_to_a_sharper_risk():
    times = curve_times(100)
    risk = -np.expm1(-times / 200)  # 39% by the horizon, where a few plain runs had half gone by 80
    found = Extinction(
        5.0, 4.6, 5.4, Method.SIMULATE, RiskCurve(times, risk, 0.8 * risk, 1.2 * risk), median=80.0
    )
    study = triage.read(study_of(*NETWORKS["lasting"]))
    assert median_time(population(study.species[0], study.settings), found) == pytest.approx(
        200 * math.log(2)
    )
