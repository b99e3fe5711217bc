"""Forecasts against a dense chain, and back-tests against scores worked out here. The data is invented."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

import triage
from tests.command import triage as command
from tests.invented_surveys import Design, invent
from tests.patchy import Patchy
from tests.reported import opened
from triage.sheets import write_study

MOTH = Patchy.invent("Moth", 5, 1.5, 1)
STATES = np.array(list(product((0, 1), repeat=5)))
SHAPE = {"zeta_ex": 0.7, "zeta_em": 0.6, "zeta_im": 0.2}
SURVEYS = invent(Design(n_patches=50, e=0.3, ratio=4, years=tuple(range(12)), patch_sd=0.8, gaps=0.1), 3)
CLOSE = 0.035  # nearly four standard errors


def moth_tables(**cells):
    tables = {name: pd.DataFrame(rows) for name, rows in MOTH.tables(**cells).items()}
    tables["patches"]["region"] = ["west", "west", "east", "east", None]
    return tables


def dense_generator(links, loss):
    rates = np.where(STATES, loss, STATES @ links)
    flips = np.abs(STATES[:, None] - STATES)
    generator = (flips * rates[:, None]).sum(axis=2) * (flips.sum(axis=2) == 1)
    return generator - np.diag(generator.sum(axis=1))


def test_a_forecast_is_that_of_the_dense_chain():
    (one,) = triage.forecast(moth_tables(), years=6).to_dict()["species"]
    links, loss, start = MOTH.rates()
    generator, now = dense_generator(links, loss), 1.0 * (start == STATES).all(axis=1)
    ahead = np.array([now @ expm(generator * year) for year in range(1, 7)])
    assert [year["year"] for year in one["years"]] == list(range(2021, 2027))
    assert [year["risk"] for year in one["years"]] == pytest.approx(ahead[:, 0], abs=CLOSE)
    assert (
        pytest.approx(ahead @ STATES, abs=CLOSE) == np.array([patch["chance"] for patch in one["patches"]]).T
    )
    counts = np.cumsum(np.bincount(STATES.sum(axis=1), ahead[2]))
    assert [one["years"][2][f"occupied_{end}"] for end in ("low", "high")] == np.searchsorted(
        counts, [0.05, 0.95]
    ).tolist()
    for region, patches in zip(one["regions"], ([0, 1], [2, 3]), strict=True):
        held = STATES[:, patches].any(axis=1)
        always = (now[held] @ expm(6 * generator[held][:, held])).sum()
        yearly = (now @ np.linalg.matrix_power(expm(generator) * held, 6)).sum()
        assert (region["risk"][-1], region["risk_seen"][-1]) == pytest.approx(
            (1 - always, 1 - yearly), abs=CLOSE
        )
    assert "bands hold only chance" in one["warnings"][0]


@pytest.mark.parametrize(("visits", "finding"), [(None, 0.5), (3, 0.875)])
def test_visits_find_a_share_of_what_is_there(visits, finding):
    (one,) = triage.forecast(moth_tables(detection=0.5), years=2, visits=visits).species
    assert all(
        np.allclose(patch["chance_seen"], finding * np.array(patch["chance"]), atol=1e-4)
        for patch in one["patches"]
    )
    assert one["years"][0]["seen"] == pytest.approx(finding * one["years"][0]["occupied"], rel=0.05)


def test_doubt_in_the_parameters_widens_the_band():
    row = {"species": "Vole", "n_patches": 400, "n_occupied": 200, "c": 0.6, "e": 0.3}
    sure, unsure = (
        triage.forecast({"species": pd.DataFrame([row | ends])}, years=15).species[0]["years"][-1]
        for ends in ({}, {"e_low": 0.2, "e_high": 0.45})
    )
    assert sure["occupied"] == pytest.approx(200, abs=4) and sure["occupied_high"] - sure["occupied_low"] < 55
    assert (unsure["occupied_low"], unsure["occupied_high"]) == pytest.approx((110, 267), abs=20)


def test_a_back_test_scores_as_stated_and_sees_nothing_of_the_later_surveys():
    tables = SURVEYS.tables(**SHAPE)
    (one,) = triage.backtest(tables, from_year=2006).species
    (test,), past, later = one["tests"], SURVEYS.states[:7], SURVEYS.states[7:]
    mean, weights = past[past >= 0].mean(), 0.8 ** np.arange(6, -1, -1)

    def log_loss(chance):
        return -np.log(np.where(later == 1, chance, 1 - chance))[later >= 0].mean()

    own = (weights @ (past == 1) + mean) / (weights @ (past >= 0) + 1)
    assert (test["log_loss_own_record"], test["log_loss_constant"]) == pytest.approx(
        (log_loss(own), log_loss(mean)), rel=0.005
    )
    assert [year["found"] for year in test["years"]] == (later == 1).sum(axis=1).tolist()
    assert one["trust"] == "earned" and test["log_loss_model"] < test["log_loss_own_record"]

    occupancy = tables["occupancy"]
    tables["occupancy"] = occupancy.assign(
        occupied=occupancy.occupied.where(occupancy.year <= 2006, 1 - occupancy.occupied)
    )
    (flipped,) = triage.backtest(triage.read(triage.fit(tables).study.tables), from_year=2006).species
    assert [year["seen"] for year in flipped["tests"][0]["years"]] == pytest.approx(
        [year["seen"] for year in test["years"]], abs=0.5
    )
    assert flipped["trust"] == "not-earned" and "has not earned trust" in flipped["verdict"]


def test_what_has_no_forecast_is_named():
    tables = moth_tables()
    tables["species"] = pd.concat(
        [tables["species"], pd.DataFrame([{"species": "Frog", "persistence": 0.5}])]
    )
    assert "Frog: The expert model gives no forecast" in triage.forecast(tables, years=1).warnings[0]
    with pytest.raises(triage.TriageError, match="Moth: A back-test needs surveys"):
        triage.backtest(tables)
    with pytest.raises(triage.TriageError, match="Choose a year from 2000 to 2010"):
        triage.backtest(SURVEYS.tables(), from_year=2011)
    with pytest.raises(triage.TriageError, match="years must be a whole number from 1"):
        triage.forecast(tables, years=0)


def test_the_commands_and_their_reports(tmp_path):
    study = write_study(triage.read(SURVEYS.tables(**SHAPE)), tmp_path / "study.xlsx")
    refused = command("forecast", study, "--years", 10**400)
    assert refused.status == 2 and "from 1 to 200" in refused.err and "may take" not in refused.err
    (one,) = command("forecast", study, "--years", 3, "--json").json["species"]
    assert [year["year"] for year in one["years"]] == [2012, 2013, 2014] and len(one["patches"]) == 50
    shown = command("forecast", study, "--years", 3, "--out", tmp_path / "ahead.html", "--no-locations")
    assert f"{one['years'][0]['seen_low']} to {one['years'][0]['seen_high']}" in shown.out
    page = (tmp_path / "ahead.html").read_text(encoding="utf-8")
    assert "Frog: the years ahead" in page and "occupied in 2014" not in page
    tested = command("backtest", study, "--json").json["species"][0]
    assert [test["from"] for test in tested["tests"]] == [2005, 2007, 2009]
    assert command("rank", study, "--out", tmp_path / "rank.xlsx").status == 0
    book = opened((tmp_path / "rank.xlsx").read_bytes())
    assert {"Forecast", "Back-test scores"} <= set(book.sheetnames)
    assert any(tested["verdict"] in str(cell) for cell, *_ in book["Summary"].values)
