import pandas as pd
import pytest

import triage
from tests.invented_surveys import Design, invent
from tests.reference import STUDIES


def tables_of(name="malleefowl"):
    return {path.stem: pd.read_csv(path) for path in (STUDIES / name).glob("*.csv")}


def tau(tables):
    return triage.rank(tables).rows[0]["tau"]


def levins(**cells):
    return {"species": pd.DataFrame([{"species": "Frog", "model": "levins", "c": 0.3, "e": 0.1, **cells}])}


def rates():
    links = pd.DataFrame(
        {"species": "Frog", "from": list("aabb"), "to": list("abab"), "rate": [0.1, 0.3, 0.2, 0.2]}
    )
    return {"species": pd.DataFrame([{"species": "Frog", "model": "rates"}]), "rates": links}


@pytest.mark.parametrize("tables", [tables_of(), tables_of("twelve-uniform"), levins(n_patches=10), rates()])
def test_doubling_every_rate_halves_the_time(tables):
    row = triage.compare(tables, colonisation=2, extinction=2).rows[0]
    assert (row["tau_ratio_low"], row["tau_ratio"], row["tau_ratio_high"]) == pytest.approx([0.5] * 3)
    assert row["capacity_ratio_after"] == pytest.approx(row["capacity_ratio_before"])
    assert row["risk_change"] > 0


def test_lost_habitat_and_removed_patches_equal_an_edited_study():
    tables, edited = tables_of(), tables_of()
    gone = str(edited["patches"].patch[2])
    edited["patches"] = edited["patches"].drop(2).assign(area=lambda patches: 0.8 * patches.area)
    comparison = triage.compare(tables, habitat_lost=0.2, remove_patches=[gone])
    assert comparison.scenario == f"20% of habitat lost; removal of {gone}"
    assert comparison.rows[0]["tau_after"] == pytest.approx(tau(edited))
    assert triage.compare(tables, edited).rows[0]["tau_ratio"] == pytest.approx(tau(edited) / tau(tables))


def test_a_levins_species_loses_patches_and_the_migrants_that_went_to_them():
    row = triage.compare(levins(n_patches=20, n_occupied=10), habitat_lost=0.2).rows[0]
    assert row["tau_after"] == pytest.approx(tau(levins(n_patches=16, n_occupied=8, c=0.24)))


@pytest.mark.parametrize("typed", [{}, {"local_extinction": 0.3, "c": 0.3, "alpha": 1}])
def test_neither_a_new_fit_nor_a_new_median_patch_hides_the_loss(typed):
    tables = invent(Design(n_patches=40, e=0.4), 0).tables(**typed)
    halved = tables | {"patches": tables["patches"].assign(area=lambda patches: patches.area / 2)}
    for change in ({"habitat_lost": 0.5}, {"other": halved}):
        row = triage.compare(tables, method="levins", **change).rows[0]
        assert row["capacity_ratio_after"] == pytest.approx(row["capacity_ratio_before"] / 4)


def test_draws_are_paired():
    tables = levins(n_patches=10, c_low=0.1, c_high=0.9)
    comparison = triage.compare(tables, colonisation=2, extinction=2, draws=100)
    row, ranges = comparison.rows[0], comparison.after.rows[0]
    assert (row["tau_ratio_range_low"], row["tau_ratio_range_high"]) == pytest.approx((0.5, 0.5))
    assert ranges["tau_range_high"] > 100 * ranges["tau_range_low"]


def test_species_that_cannot_be_compared_say_why():
    owl = {"species": "Owl", "model": "expert", "persistence": 0.5}
    both = {"species": pd.concat([levins(n_patches=5)["species"], pd.DataFrame([owl])])}
    rows = triage.compare(both, habitat_lost=0.4).table.set_index("species")
    assert (rows.tau_ratio["Owl"], rows.note["Owl"]) == (
        1,
        "Its model cannot take the loss of habitat, which is left out.",
    )
    assert (
        triage.compare(both, levins(n_patches=5)).table.set_index("species").note["Owl"]
        == "It is only in the first study."
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({}, "nothing to compare"),
        ({"habitat_lost": 20}, "fraction from 0 to below 1"),
        ({"extinction": 0}, "above 0"),
        ({"remove_patches": ["Atlantis"]}, 'a patch "Atlantis"'),
        ({"habitat_lost": 0.1, "landscape": "Mars"}, 'landscape "Mars"'),
        ({"habitat_lost": 0.1, "other": STUDIES / "malleefowl"}, "not both"),
    ],
)
def test_a_bad_change_is_refused(change, message):
    with pytest.raises(triage.TriageError, match=message):
        triage.compare(STUDIES / "malleefowl", **change)


@pytest.mark.parametrize(
    "cells",
    [
        {"model": "ovaskainen-hanski", "c": 0.3, "e": 0.1, "alpha": 1},
        {"model": "ovaskainen-hanski", "c": 0.3, "e": 0.1, "alpha": 1, "detection": 0.5},
        {"model": "discrete", "a": 1, "b": 1, "c": 1},
        {"model": "levins", "c": 0.3, "e": 0.1},
    ],
)
@pytest.mark.parametrize("mainland", ["yes", "no"])
def test_a_species_that_loses_its_last_patch_is_gone_and_not_a_failure(cells, mainland):
    tables = {
        "species": {"species": ["Snail"], **cells},
        "patches": {"patch": ["A", "B"], "area": 1, "x": [0, 1], "y": 0, "mainland": [mainland, "no"]},
        "occupancy": {"patch": ["A", "B"], "occupied": 1},
    }
    compared = triage.compare(tables, remove_patches=["A", "B"])
    (row,) = compared.rows
    assert (compared.failures, row["tau_after"], row["risk_after"]) == ({}, 0, 1)
    assert "no patch left" in row["note"]
