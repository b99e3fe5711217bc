import json
import math

import numpy as np
import pandas as pd
import pytest

import triage
from calibration.solvers import exact
from calibration.solvers.mainland import simulation
from tests.reference import STUDIES, VALUES, reference_network
from tests.yearly import brute_incidence, random_matrix
from triage.inspection import Fact

MALLEEFOWL, SIX = VALUES["malleefowl"], VALUES["six-patch"]
LEVINS = {"model": "levins", "n_patches": 200, "n_occupied": 40, "c": 0.2, "e": 0.1}
TIPPING = {
    "model": "structured",
    "growth_rate": 1,
    "emigration_rate": 1.5,
    "catastrophe_rate": 0.4,
    "catastrophe_decline": 20,
    "establishment": 0.55,
}
NETWORK = {"model": "ovaskainen-hanski", "c": 0.3, "e": 0.1, "alpha": 1}
YEARLY = {"model": "discrete", "a": 1, "b": 0.6, "c": 1}
LINE = pd.DataFrame({"patch": list("ABCDE"), "area": [2, 1, 1, 0.5, 1], "x": [0, 1, 2, 30, 31], "y": 0})


def account_of(row, options=None, **tables):
    return triage.inspect(
        {"species": pd.DataFrame([{"species": "It", **row}]), **tables}, "it", **options or {}
    )


def rates_of(matrix):
    pairs = [("It", f"P{i}", f"P{j}", rate) for (i, j), rate in np.ndenumerate(matrix)]
    return pd.DataFrame(pairs, columns=["species", "from", "to", "rate"])


def survey(occupied):
    return pd.DataFrame({"species": "It", "patch": LINE.patch, "occupied": occupied})


@pytest.fixture(scope="module")
def malleefowl():
    study = triage.read(STUDIES / "malleefowl")
    return triage.inspect(study, study.species[0].name)


def test_malleefowl_times(malleefowl):
    calibration = malleefowl.section("calibration")
    assert [calibration[key] for key in ("r1", "a1", "a2")] == pytest.approx(
        [324.41, 523.42, 783.90], abs=0.01
    )
    assert malleefowl.section("extinction")["tau"] == pytest.approx(MALLEEFOWL["tau"])
    assert malleefowl.section("quasi_stationary")["tau"] == pytest.approx(MALLEEFOWL["tau_quasi_stationary"])
    assert malleefowl.survival.iloc[-1].survival == pytest.approx(1 - MALLEEFOWL["risk_100"])


def test_malleefowl_debt_and_patches(malleefowl):
    debt, path = malleefowl.section("debt"), malleefowl.debt_path
    assert list(malleefowl.patches.value) == pytest.approx(MALLEEFOWL["patch_values"])
    assert np.interp(MALLEEFOWL["transient_time"], path.year, path.occupancy) == pytest.approx(0.05, rel=1e-3)
    assert debt.table.iloc[:, 1:5].prod(axis=1).sum() == pytest.approx(debt["transient_estimate"])
    assert "must grow by 2.23%" in malleefowl.section("habitat").text


def test_the_best_corridor_gains_what_it_says(malleefowl):
    network, start = reference_network("malleefowl")
    best, names = malleefowl.corridors.iloc[0], list(malleefowl.patches.patch)
    before = exact.log_mean_time(network, start)
    ends = [names.index(best["from"]), names.index(best["to"])]
    network.links[ends, ends[::-1]] *= 1.001
    assert (exact.log_mean_time(network, start) - before) / 0.001 == pytest.approx(best.gain, rel=0.01)


def test_shrinking_every_patch_by_the_area_margin_reaches_the_threshold():
    margin = account_of(NETWORK, patches=LINE).section("habitat")["area_margin"]
    shrunk = account_of(NETWORK, patches=LINE.assign(area=LINE.area * (1 - margin)))
    assert shrunk.section("habitat")["r0"] == pytest.approx(1)


def test_six_patch_study():
    account = triage.inspect(STUDIES / "six-patch", "Hypothetical")
    patches = pd.DataFrame(account.to_dict()["patches"])
    for column in ("incidence", "incidence_low", "incidence_high"):
        assert list(patches[column]) == pytest.approx(SIX["incidence"])
    assert list(account.section("incidence").charts[0].data.y[1:]) == pytest.approx(
        SIX["count_distribution_1_to_6"], abs=1e-8
    )
    assert "(3, 5 and 6)" in account.section("spectrum").text
    assert account.section("spectrum")["slow_power"] == pytest.approx(
        SIX["power_below_frequency_0.001"], abs=5e-5
    )


def test_cinxia_study(monkeypatch):
    monkeypatch.setitem(simulation.solve.__kwdefaults__, "work", 1e8)
    patches = triage.inspect(STUDIES / "cinxia", "Melitaea cinxia", cache=False).patches
    assert list(patches.greedy_high) == pytest.approx(VALUES["cinxia"]["printed_upper"], abs=1e-3)
    assert (patches.incidence_high - patches.incidence_low).mean() < 0.005
    nested = patches[["greedy_low", "incidence_low", "incidence", "incidence_high", "greedy_high"]]
    assert (np.diff(nested) >= 0).all()


def test_a_continuous_mainland_from_a_rates_table():
    matrix = random_matrix(1, 5, mainlands=1)
    account = account_of({"model": "rates"}, rates=rates_of(matrix))
    assert list(account.patches.incidence) == pytest.approx(brute_incidence(matrix, yearly=False))
    assert "ranks last" in account.section("extinction").text


def test_lumps_are_found_checked_and_refused_by_name():
    matrix = np.full((5, 5), 0.1)
    np.fill_diagonal(matrix, [0, 0.3, 0.3, 0.3, 0.4])
    row, rates = {"model": "discrete"}, rates_of(matrix)
    assert account_of(row, rates=rates).section("lumping")["n_states"] == 8
    assert account_of(row, {"lumps": [["P1", "p2"]]}, rates=rates).section("lumping")["n_states"] == 12
    with pytest.raises(
        triage.TriageError, match=r'"P1" and "P4" cannot be lumped: they differ in local extinction'
    ):
        account_of(row, {"lumps": [["P1", "P4"]]}, rates=rates)


def test_a_levins_species():
    account = account_of(LEVINS, {"release": 4})
    calibration, release = account.section("calibration"), account.section("release")
    assert calibration["large_system"] == pytest.approx(calibration["r1"], rel=0.05)
    assert release["failure_by_rule"] == 0.5**4 < release["risk"] < 0.07
    assert account.section("habitat")["r_i"] == pytest.approx(2 * 0.8)
    assert account.section("debt")["response_time"] == pytest.approx(10)


def test_a_formula_that_does_not_hold_says_why():
    calibration = account_of(LEVINS | {"c": 0.05}).section("calibration")
    assert calibration["a1"] is None
    assert any("only when c is above e" in fact.note for fact in calibration.facts)
    assert calibration["large_system"] == pytest.approx(calibration["r1"], rel=0.05)


@pytest.mark.parametrize("patches", [{}, {"n_patches": 50}])
def test_a_structured_species_that_is_viable_but_not_persistent(patches):
    account = account_of(TIPPING | patches)
    section = account.section("structured")
    assert (section["persistent"], section["viable"]) == ("no", "yes")
    assert list(section.table.Equilibrium) == ["unstable", "stable"]
    assert set(section.charts[-1].data.series) == {"Stable", "Unstable"}
    assert any("tipping point" in warning for warning in account.warnings)
    assert ("tau" in account.row) == bool(patches)


SURVEYS = {"full": {}, "gone": {"occupancy": survey(0)}, "remnant": {"occupancy": survey([0, 0, 0, 1, 0])}}
LANDSCAPES = {
    "clusters": LINE,
    "one patch": LINE[:1],
    "a lost patch": LINE.assign(area_before=LINE.area, area=[0, 1, 1, 0.5, 1]),
    "a mainland": LINE.assign(mainland=[1, 0, 0, 0, 0]),
    "only mainlands": LINE.assign(mainland=1),
    "no links": LINE.assign(x=1e5 * LINE.x),
    "mainland out of reach": LINE.assign(x=1e5 * LINE.x, mainland=[1, 0, 0, 0, 0]),
    "huge": LINE.assign(area=1e3 * LINE.area),
    "degrees": LINE.rename(columns={"x": "lon", "y": "lat"}).assign(lon=LINE.x / 100 + 20, lat=60),
}
CASES = {
    **{
        f"{row['model']}, {name}": (row, {"patches": patches})
        for row in (NETWORK, YEARLY)
        for name, patches in LANDSCAPES.items()
    },
    **{
        f"{row['model']}, {name}": (row, {"patches": LINE, **tables})
        for row in (NETWORK, YEARLY)
        for name, tables in SURVEYS.items()
    },
    "expert": ({"model": "expert", "persistence": 0.6}, {}),
    "at the threshold": (LEVINS | {"c": 0.1}, {}),
    "no colonisation": (LEVINS | {"c": 0}, {}),
    "levins, gone": (LEVINS | {"n_occupied": 0}, {}),
    "beyond a float": (LEVINS | {"n_patches": 9000}, {}),
    "no emigration": (TIPPING | {"n_patches": 5, "emigration_rate": 0}, {}),
    "infinite R0": (TIPPING | {"n_patches": 5, "emigration_rate": 0.2, "establishment": 1}, {}),
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("case", CASES)
def test_every_kind_of_species_has_an_account_that_can_be_shown(case):
    row, tables = CASES[case]
    account = account_of(row, **tables)
    json.dumps(account.to_dict(), allow_nan=False)
    assert not account.table.empty
    assert len(account.patches) == len(tables.get("patches", ()))
    for section in account.sections:
        words = " ".join([section.text, *(f"{fact.text} {fact.note}" for fact in section.facts)])
        assert not {"nan", "inf", "nan%", "inf%"} & set(words.replace(".", " ").split()), words
        assert section.table is None or not section.table.empty
        assert all(np.isfinite(chart.data[["x", "y"]]).all(axis=None) for chart in section.charts)


def test_a_brief_account_has_the_same_tables(malleefowl):
    brief = triage.inspect(STUDIES / "malleefowl", malleefowl.species, brief=True)
    assert len(brief.sections) < len(malleefowl.sections)
    assert brief.debt_path.equals(malleefowl.debt_path)
    assert brief.corridors.equals(malleefowl.corridors)


@pytest.mark.parametrize(
    ("mainland", "options", "words"),
    [
        (0, {"release": 0}, "whole number"),
        (0, {"release": 6}, "too few"),
        (0, {"cluster": ["B"]}, "needs a mainland"),
        (0, {"lumps": [["B", "C"]]}, "lumped only"),
        (1, {"cluster": ["Z"]}, 'no patch "Z"'),
        (1, {"cluster": ["A"]}, "no mainland"),
        (1, {"lumps": ["B", "C"]}, "lists of patch names"),
        (1, {"input_error": 10}, "fraction below 1"),
        (1, {"bound_patches": 30}, "from 0 to 7"),
    ],
)
def test_bad_options_are_refused_with_a_remedy(mainland, options, words):
    with pytest.raises(triage.TriageError, match=words):
        account_of(NETWORK, options, patches=LINE.assign(mainland=[mainland, 0, 0, 0, 0]))


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (4292, "", "4,292"),
        (12345.6, "years", "12,300 years"),
        (5.448e10, "years", "5.45e10 years"),
        (math.inf, "years", "over 1e308 years"),
        (0.99999, "share", "over 99.9%"),
        (1e-30, "share", "under 0.001%"),
        (None, "years", "n/a"),
    ],
)
def test_facts_are_rounded_but_never_to_a_certainty(value, unit, text):
    assert Fact("key", "Label", value, unit).text == text


def test_a_release_says_beside_its_figures_that_they_leave_out_bad_years():
    few = LEVINS | {"n_patches": 8, "n_occupied": 4}
    assert "average years" in account_of(few | {"year_sd_e": 0.8}).section("release").text
    assert "average years" not in account_of(few).section("release").text
