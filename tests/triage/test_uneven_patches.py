"""Typed factors, covariates, far dispersal, detection and runs of years, against rates worked out here."""

import math
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

import optimise
import triage
from calibration.models.far import even_links
from tests.event_simulator import extinction_times
from tests.patchy import Patchy
from tests.sheet_files import assert_same, errors, frog, warnings
from triage.populations import population
from triage.populations.networks import network_of
from triage.sheets import write_study
from triage.uncertainty import draw_species

MOTH = Patchy.invent("Moth", 7, 2.5, 1)
ON_C, ON_E, WET = np.random.default_rng(0).lognormal(0, 0.5, (3, 7))


def frames(moth=MOTH, **cells):
    return {name: pd.DataFrame(rows) for name, rows in moth.tables(**cells).items()}


def uneven():
    tables = frames(far_dispersal=0.2)
    tables["patches"] = tables["patches"].assign(factor_c=ON_C, Wetness=WET, region=list("aabbbcc"))
    tables["habitat"] = tables["patches"][["patch"]].assign(species="Moth", factor_e=ON_E)
    tables["covariates"] = pd.DataFrame(
        {"column": "wetness", "acts_on": ["c", "e"], "coefficient": [0.3, -0.2]}
    )
    return tables


def true_rates():
    links, loss, start = MOTH.rates()
    return (
        (links + 0.2 / 6 * (1 - np.eye(7))) * ON_C * np.exp(0.3 * WET),
        loss * ON_E * np.exp(-0.2 * WET),
        start,
    )


def as_rates(links, loss):
    tables = frames()
    tables["species"] = pd.DataFrame([{"species": "Moth", "model": "rates", "landscape": "Moth"}])
    pairs = np.ndenumerate(links + np.diag(loss))
    tables["rates"] = pd.DataFrame({"from": f"p{j}", "to": f"p{i}", "rate": rate} for (j, i), rate in pairs)
    return tables


def test_factors_covariates_and_far_dispersal_make_the_stated_rates(tmp_path):
    study, (links, loss, _) = triage.read(uneven()), true_rates()
    network = network_of(study.species[0])
    assert network.links.toarray() == pytest.approx(links) and network.extinction == pytest.approx(loss)
    assert study.warnings == ()
    for name in ("study.xlsx", "folder"):
        assert_same(triage.read(write_study(study, tmp_path / name)), study, 1e-12)


def test_they_reach_ranks_debt_plans_inspect_and_compare():
    costs = {"costs": pd.DataFrame([{"species": "Moth", "cost_c_10pct": 10, "cost_e_10pct": 20}])}
    figures = []
    for tables in (uneven(), as_rates(*true_rates()[:2])):
        ranking = triage.rank(tables | costs)
        planned = optimise.plan(ranking, budget=30).species[0]
        without = triage.compare(tables, remove_patches=["p2"]).rows[0]
        values = triage.inspect(ranking, "Moth", brief=True).patches["value"]
        row = [ranking.rows[0][name] for name in ("tau", "debt_share", "capacity_ratio", "c", "tau_levins")]
        figures.append([*row, planned.tau_after, without["tau_after"], *values])
    assert figures[0] == pytest.approx(figures[1], rel=1e-4)


def test_a_levins_species_with_factors_is_a_network():
    tables = frames()
    tables["species"] = pd.DataFrame([{"species": "Moth", "model": "levins", "c": 0.9, "e": 0.3}])
    del tables["patches"]
    tables["habitat"] = pd.DataFrame(
        {"species": "Moth", "patch": [f"p{at}" for at in range(7)], "factor_e": ON_E}
    )
    expected = triage.rank(as_rates(0.9 / 7 * (1 - np.eye(7)), 0.3 * ON_E)).rows[0]["tau"]
    assert triage.rank(tables).rows[0]["tau"] == pytest.approx(expected)
    assert triage.compare(tables, habitat_lost=0.3).rows[0]["tau_after"] < 0.8 * expected


def test_far_colonists_in_a_vast_landscape_keep_every_total():
    links = even_links(1500, 0.001)
    assert not links.diagonal().any()
    assert np.append(links.sum(axis=0), links.sum(axis=1)) == pytest.approx(np.full(3000, 1.499))


def test_patches_with_no_area_are_equal_and_that_is_said():
    patches = "patch,x,y\n1,0,0\n2,1,1"
    assert frog(patches=patches).habitat.area.tolist() == [1, 1]
    assert "have no area, so each counts as 1 km2" in warnings(patches=patches)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"covariates": "column,acts_on\nshade,c"}, 'no column "shade"'),
        ({"covariates": "column,acts_on,coefficient\nx,c,1"}, 'no column "x" of its own'),
        ({"covariates": "column,acts_on,coefficient\narea,e,1"}, "400 million times"),
        ({"covariates": "column,acts_on\narea,e"}, "no surveys to fit it from"),
        (
            {"habitat": "species,patch,factor_c,factor_c_low,factor_c_high\nFrog,1,1,2,3"},
            "no range of factor_c",
        ),
        (
            {"species": "species,n_patches,c,e,patch_sd_e\nFrog,9,1,1,0.5", "patches": None},
            "must all be listed",
        ),
    ],
)
def test_bad_input_is_refused_by_name(tables, message):
    assert message in errors(**tables)


def test_a_patch_without_factors_draws_from_the_spread_and_one_with_them_from_its_range():
    tables = frames(patch_sd_c=0.5, patch_sd_e=0.8, patch_correlation=-0.6)
    tables["patches"].loc[0, ["factor_c", "factor_c_low", "factor_c_high", "factor_e"]] = 2, 1, 3, 0.5
    species = triage.read(tables).species[0]
    drawn = np.array([one.habitat.factors.values for one in draw_species(species, 2000, 0)])
    assert np.quantile(drawn[:, 0, 0], [0.05, 0.5, 0.95]) == pytest.approx([1, 2, 3], rel=0.07)
    assert (drawn[:, 0, 1] == 0.5).all()
    logs = np.log(drawn[:, 1:]).reshape(-1, 2)
    assert np.cov(logs.T) == pytest.approx(np.array([[0.25, -0.24], [-0.24, 0.64]]), abs=0.03)


def test_a_missed_patch_starts_with_its_chance_by_bayes():
    """With no colonisation, a patch seen last year and missed twice is still there or was lost."""
    tables = frames(replace(MOTH, c=0.0, start=np.ones(7)), detection=0.6)
    again = [tables["occupancy"].assign(year=2021, visit=visit, occupied=0) for visit in (1, 2)]
    tables["occupancy"] = pd.concat([tables["occupancy"], *again])
    study = triage.read(tables)
    stays = np.exp(-MOTH.rates()[1])
    expected = stays * 0.4**2 / (stays * 0.4**2 + 1 - stays)
    assert population(study.species[0], study.settings).state == pytest.approx(expected, abs=1e-6)
    changed = triage.compare(study, habitat_lost=0.5)
    assert changed.after.rows[0]["n_occupied"] == pytest.approx(expected.sum(), abs=1e-5)


@pytest.mark.parametrize(("ratio", "method"), [(2.0, "simulate"), (5.5, "rare-event")])
def test_runs_of_bad_years_shorten_the_time_as_plain_simulation_has_it(ratio, method):
    moth = Patchy.invent("Moth", 20, ratio, 2, years=(0.4, 0.6, -0.3))
    ranking = triage.rank(frames(moth, year_autocorrelation=0.7))
    row = ranking.rows[0]
    times = extinction_times(*moth.rates(), 1000, until=math.inf, years=moth.years, autocorrelation=0.7)
    assert row["method"] == method and row["tau"] == pytest.approx(times.mean(), rel=0.15)
    assert row["risk"] == pytest.approx((times <= 100).mean(), abs=0.045)
    assert row["tau"] < 0.8 * triage.rank(frames(moth)).rows[0]["tau"]


def test_a_typed_range_gives_a_range_of_risk_unasked_and_moves_no_figure():
    moth = Patchy.invent("Moth", 25, 1.8, 3)
    sure, unsure = (
        triage.rank(frames(moth, **ends)).rows[0] for ends in ({}, {"e_low": 0.25, "e_high": 0.36})
    )
    truth = [1 - moth.chance(4000, on_e=e / 0.3) for e in (0.25, 0.36)]
    assert [unsure["risk_range_low"], unsure["risk_range_high"]] == pytest.approx(truth, abs=0.05)
    assert (unsure["risk"], unsure["tau"]) == (sure["risk"], sure["tau"]) and sure["risk_range_low"] is None
    account = triage.inspect(frames(moth, e_low=0.25, e_high=0.36), "Moth", brief=True)
    assert any("Its inputs allow any risk from" in warning for warning in account.warnings)


def levins_tables(lost=0, **cells):
    patches = pd.DataFrame({"patch": range(20 + lost), "area": [1] * 20 + [0] * lost, "area_before": 1})
    return {
        "species": pd.DataFrame([{"species": "Vole", "model": "levins", "c": 0.5, "e": 0.3} | cells]),
        "patches": patches,
        "occupancy": pd.DataFrame({"patch": range(20), "year": 2020, "occupied": [1, 0] * 10}),
    }


@pytest.mark.parametrize("cells", [{}, {"n_occupied": 3}])
def test_factors_of_one_and_lost_patches_leave_a_levins_species_as_it_was(cells):
    tables = levins_tables(10, **cells)
    plain = triage.rank(tables).rows[0]
    ahead = triage.forecast(tables, years=30).species[0]["years"][-1]
    assert ahead["risk"] == pytest.approx(triage.rank(tables, horizon=30).rows[0]["risk"], abs=0.035)
    tables["patches"]["factor_e"] = 1
    network = triage.rank(tables).rows[0]
    assert network["n_occupied"] == pytest.approx(plain["n_occupied"])
    assert network["tau"] == pytest.approx(plain["tau"], rel=0.15)


def test_a_levins_species_is_told_that_it_has_no_mainland():
    tables = levins_tables()
    tables["patches"] = tables["patches"].assign(factor_e=1, mainland=[1] + [0] * 19)
    ranking = triage.rank(tables)
    assert math.isfinite(ranking.rows[0]["tau"]) and "has no mainland" in ranking.warnings[0]


def test_a_covariate_too_far_from_zero_is_refused_with_the_remedy():
    patches = "patch,area,x,y,parallel\n1,1,0,0,60.21\n2,1,1,1,60.25"
    assert "Subtract a round figure" in errors(patches=patches, covariates="column,acts_on\nparallel,c")


@pytest.mark.parametrize("model", ["levins", "ovaskainen-hanski"])
def test_a_patch_deleted_from_a_second_study_is_a_patch_removed(model):
    tables = uneven()
    if model == "levins":
        tables["species"] = pd.DataFrame([{"species": "Moth", "model": model, "c": 0.9, "e": 0.3}])
    second = {name: rows.query("patch != 'p2'") if "patch" in rows else rows for name, rows in tables.items()}
    deleted, removed = (
        triage.compare(tables, second).rows[0],
        triage.compare(tables, remove_patches=["p2"]).rows[0],
    )
    assert deleted["tau_before"] > deleted["tau_after"] == pytest.approx(removed["tau_after"])


@pytest.mark.parametrize(
    ("detection", "blanks", "c"), [(0.5, 3, 0.5), (0.2, 5, 0.5), (0.5, 2, 0.33), (0.7, 1, 0.7)]
)
def test_surveys_that_find_nothing_give_the_risk_of_the_exact_count_chain(detection, blanks, c):
    counts = np.arange(41)
    generator = np.diag((c * counts * (1 - counts / 40))[:-1], 1) + np.diag(0.3 * counts[1:], -1)
    year = expm(generator - np.diag(generator.sum(axis=1)))
    records = [
        {"patch": at, "year": 2000, "occupied": int(at < 3), "visit": visit}
        for at in range(40)
        for visit in range(40)
    ]
    records += [
        {"patch": at, "year": 2001 + later, "occupied": 0} for at in range(40) for later in range(blanks)
    ]
    chances = 1.0 * (counts == 3)
    for _ in range(blanks):
        chances = chances @ year * (1 - detection) ** counts
    chances /= chances.sum()
    species = [{"species": "Vole", "model": "levins", "c": c, "e": 0.3, "detection": detection}]
    row = triage.rank({"species": pd.DataFrame(species), "occupancy": pd.DataFrame(records)}).rows[0]
    assert row["risk"] == pytest.approx((chances @ np.linalg.matrix_power(year, 100))[0], abs=0.04)
    said = next(text for text in row["warnings"] if "found it nowhere" in text)
    assert int(re.search(r"(\d+)%", said)[1]) / 100 == pytest.approx(chances[0], abs=0.06)
