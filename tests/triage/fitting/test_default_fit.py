"""The default fit, on invented surveys whose truth is known, and on published ones."""

import math

import numpy as np
import pandas as pd
import pytest

import triage
from tests import field_data as published
from tests.event_simulator import extinction_times
from tests.invented_surveys import Design, invent
from triage.populations.networks import network_of
from triage.sheets import write_study
from triage.uncertainty import draw_species

SHAPE = {"zeta_ex": 0.7, "zeta_em": 0.6, "zeta_im": 0.2}
STEADY = {"year_sd_c": 0, "year_sd_e": 0}
UNEVEN = invent(
    Design(n_patches=120, e=0.3, ratio=3.5, years=tuple(range(10)), patch_sd=1.0, detection=0.7, visits=2), 1
)


def estimates(result):
    return result.table.set_index("parameter")


def covers(result, truth):
    table = estimates(result)
    return {name: table.low[name] <= truth[name] <= table.high[name] for name in table.index if name in truth}


@pytest.fixture(scope="module")
def fitted():
    return triage.fit(UNEVEN.tables(**SHAPE, **STEADY))


def test_it_finds_detection_and_lasting_differences_and_says_so(fitted):
    held = covers(fitted, UNEVEN.truth)
    assert {"c", "e", "alpha", "detection", "patch_sd_c", "patch_sd_e"} <= set(held) and all(held.values())
    said = " ".join(fitted.warnings)
    assert "allows for lasting differences between patches and missed detections" in said
    assert "perfect detection" not in said and "year_sd_c" not in estimates(fitted).index
    network, (links, loss, _) = network_of(fitted.study.species[0]), UNEVEN.rates
    standing = np.log([links.sum(axis=0) / loss, network.links.sum(axis=0) / network.extinction])
    assert np.corrcoef(standing)[0, 1] > 0.7


def test_no_patch_is_taken_to_be_immortal(fitted):
    for drawn in draw_species(fitted.study.species[0], 30, 0):
        assert network_of(drawn).extinction.min() >= 0.01 * (1 - 1e-9)


def test_plain_surveys_get_the_plain_model():
    tables = invent(Design(e=0.3), 0).tables(**SHAPE, **STEADY)
    default, corrected = (triage.fit(tables, likelihood=way) for way in ("auto", "corrected"))
    assert default.table.equals(corrected.table)
    assert "no ground for far dispersal and lasting differences" in default.warnings[0]


def test_corrected_adds_nothing_unasked():
    assert list(estimates(triage.fit(UNEVEN.tables(**SHAPE), likelihood="corrected")).index) == [
        "c",
        "e",
        "alpha",
    ]


def test_far_dispersal_and_years_are_found_unasked():
    years = {"year_sd_c": 0.6, "year_sd_e": 0.6}
    study = invent(
        Design(n_patches=400, ratio=1.8, e=0.3, years=tuple(range(9)), far_share=0.4, year_effects=years), 2
    )
    held = covers(triage.fit(study.tables(**SHAPE)), study.truth)
    assert {"far_dispersal", "year_sd_c", "year_sd_e"} <= set(held)
    assert held["far_dispersal"] and held["alpha"] and held["year_sd_c"]


def test_a_covariate_s_coefficient_is_fitted_and_stored():
    """The truth has extinction fall as area to the power 0.7, which a covariate must supply."""
    tables = invent(Design(n_patches=200, e=0.3), 3).tables(**SHAPE | STEADY | {"zeta_ex": 0})
    tables["patches"]["size class"] = np.log(tables["patches"]["area"]) + 5
    result = triage.fit(tables | {"covariates": pd.DataFrame([{"column": "size class", "acts_on": "e"}])})
    assert covers(result, {"size class on e": -0.7}) == {"size class on e": True}
    again = triage.read(result.study.tables).species[0]
    assert not again.to_fit and again.parameters == pytest.approx(result.study.species[0].parameters)


def test_a_wrong_area_exponent_is_carried_by_the_factors_and_named():
    result = triage.fit(invent(Design(n_patches=300, e=0.3), 4).tables(**SHAPE | STEADY | {"zeta_ex": -0.5}))
    species = result.study.species[0]
    slope = np.polyfit(np.log(species.habitat.area), np.log(network_of(species).extinction), 1)[0]
    assert slope == pytest.approx(-0.7, abs=0.25) and species.parameters["zeta_ex"] == -0.5
    assert any("local extinction goes as area to the power -0." in warning for warning in result.warnings)


@pytest.mark.parametrize("model", ["ovaskainen-hanski", "levins"])
def test_a_saved_fit_ranks_the_same(tmp_path, model):
    tables = invent(
        Design(model, 50, 0.3, 9, tuple(range(9)), patch_sd=1.5, detection=0.7, visits=2), 5
    ).tables(model=model)
    if model == "levins":
        del tables["patches"]
    result = triage.fit(tables)
    assert result.study.species[0].habitat.factors is not None
    saved = triage.read(write_study(result.study, tmp_path / "fitted.xlsx"))
    first, second = (triage.rank(study, precision=0.2).rows[0] for study in (tables, saved))
    for name in ("tau", "risk", "risk_range_low", "risk_range_high", "n_occupied", "debt_share"):
        assert second[name] == pytest.approx(first[name]), name
    assert second["evidence"] == "fitted" and saved.settings.format_version == 2


def test_a_typed_detection_brings_the_true_risk_into_range():
    study = invent(Design(n_patches=60, ratio=1.5, years=tuple(range(8)), detection=0.7), 6)
    truth = np.isfinite(extinction_times(*study.rates, 1000)).mean()
    naive, told = (
        triage.rank(study.tables(**SHAPE, **STEADY, **more)).rows[0] for more in ({}, {"detection": 0.7})
    )
    assert told["risk_range_low"] <= truth <= told["risk_range_high"]
    assert told["e"] < naive["e"] and told["n_occupied"] > (study.states[-1] == 1).sum()


def test_one_survey_with_repeat_visits_gives_detection_and_c():
    study = invent(Design(n_patches=200, years=(0,), detection=0.5, visits=3), 7)
    result = triage.fit(study.tables(**SHAPE, alpha=1.0, e=0.2))
    assert covers(result, study.truth) == {"c": True, "detection": True}
    assert triage.rank(result.study).rows[0]["evidence"] == "one-survey"


def test_detection_needs_repeat_visits():
    with pytest.raises(triage.StudyError, match="only from repeat visits"):
        triage.fit(invent(Design(n_patches=20), 0).tables(detection="fit"))


def test_the_crossbill_gives_unmarked_s_detection_and_loss(field_data):
    study = published.crossbill(field_data, patch_sd_c=0, patch_sd_e=0, **STEADY)
    found = estimates(triage.fit(study)).estimate
    both = found.c * 0.4 + found.e  # about 40% of the sites are occupied
    assert found.detection == pytest.approx(0.516, abs=0.03)
    assert found.e / both * -math.expm1(-both) == pytest.approx(0.172, abs=0.04)


def test_a_stored_fit_says_how_many_surveys_it_saw():
    tables = invent(Design(n_patches=30), 0).tables(**SHAPE, alpha=1.0, e=0.2)
    first = tables | {"occupancy": tables["occupancy"].query("year == 2000")}
    ranking = triage.rank(
        dict(triage.fit(first).study.tables) | {"occupancy": tables["occupancy"]}, precision=0.3
    )
    assert (ranking.rows[0]["evidence"], ranking.rows[0]["n_surveys"]) == ("one-survey", 1)
    assert any("rest on 1 survey, and the study now has 6" in warning for warning in ranking.warnings)


def test_a_stored_fit_takes_in_patches_that_are_added_or_deleted(fitted):
    tables, known = dict(fitted.study.tables), fitted.study.species[0].habitat.factors.values
    new = pd.DataFrame([{"patch": "new", "area": 1.0, "x": 3.0, "y": 3.0}])
    habitat = triage.read(tables | {"patches": pd.concat([tables["patches"][1:], new])}).species[0].habitat
    assert habitat.factors.values[:-1] == pytest.approx(known[1:])
    assert habitat.patches[-1] == "new" and np.isnan(habitat.factors.values[-1]).all()


def test_a_typed_factor_stays_and_the_other_is_still_fitted():
    tables = UNEVEN.tables(**SHAPE, **STEADY, patch_sd_c="fit")
    tables["patches"]["factor_e"] = np.linspace(0.9, 1.1, 120)
    result = triage.fit(tables)
    own, stored = (
        study.species[0].habitat.factors for study in (result.study, triage.read(result.study.tables))
    )
    assert own.values[:, 1].tolist() == tables["patches"]["factor_e"].tolist()
    assert np.log(own.values[:, 0]).std() > 0.3 and stored.values == pytest.approx(own.values)
    assert stored.is_fitted.tolist() == [[True, False]] * 120
