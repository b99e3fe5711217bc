"""Debt belongs to the habitat that a species holds or can reach."""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import block_diag

import triage
from calibration.models.network import Network
from calibration.solvers.capacity import capacity
from calibration.solvers.debt import network_balance, network_debt

MODELS = {
    "continuous": {"model": "ovaskainen-hanski", "c": 0.004, "e": 0.01, "alpha": 1.0, "zeta_em": 0.5},
    "yearly": {"model": "discrete", "a": 1.0, "b": 0.01, "c": 6.0},
}
FIGURES = (
    "debt",
    "debt_share",
    "debt_patches",
    "credit",
    "transient_time",
    "capacity_ratio",
    "habitat_margin",
)


def study(model, held, empty):
    """Small occupied patches, and large empty ones 25 km off."""
    x = np.append(0.2 * np.arange(held), 25 + 0.2 * np.arange(empty))
    names, is_held = [f"P{at}" for at in range(x.size)], x < 20
    return {
        "species": pd.DataFrame([{"species": "Skink", **MODELS[model]}]),
        "patches": pd.DataFrame({"patch": names, "area": np.where(is_held, 0.4, 3.0), "x": x, "y": 0.0}),
        "occupancy": pd.DataFrame({"patch": names, "occupied": is_held.astype(int)}),
    }


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("held", [1, 4])
def test_good_habitat_out_of_reach_changes_no_figure_of_debt(model, held):
    alone, stranded = (triage.inspect(study(model, held, empty), "Skink") for empty in (0, 4))
    assert stranded.row["debt_share"] == 1
    assert [stranded.row[name] for name in FIGURES] == pytest.approx([alone.row[name] for name in FIGURES])
    assert "unlikely to reach 4 of its patches" in " ".join(stranded.warnings)
    pd.testing.assert_frame_equal(stranded.debt_path, alone.debt_path, rtol=1e-5)
    assert not stranded.patches.equilibrium.any()
    for key in ("debt", "habitat"):
        own, found = (
            {fact.key: fact.value for part in account.sections if part.key == key for fact in part.facts}
            for account in (alone, stranded)
        )
        assert {name: found[name] for name in own} == pytest.approx(own)


def two_clusters(held_ratio, empty_ratio, link):
    """Each is even, so its equilibrium is 1 - 1 / R."""
    links = block_diag(np.full((3, 3), held_ratio / 2), np.full((3, 3), empty_ratio / 2))
    return Network.from_rates(np.where(links > 0, links, link), np.ones(6)), np.repeat([1.0, 0.0], 3)


@pytest.mark.parametrize(("held", "empty"), [(2, 5), (5, 2)])
def test_a_lasting_species_owes_what_its_own_cluster_owes(held, empty):
    debt = network_debt(*two_clusters(held, empty, 1e-9), 0.05)
    assert (debt.capacity_ratio, debt.debt_share, debt.debt_patches) == pytest.approx(
        (held, 1 / held, 3 / held)
    )


@pytest.mark.parametrize(("held", "link"), [(0.5, 0.03), (2, 1e-3)])
def test_habitat_that_it_is_likely_to_colonise_still_counts(held, link):
    debt = network_debt(*two_clusters(held, 5, link), 0.05)
    assert (debt.n_out_of_reach, debt.debt_share) == (0, 0)
    assert debt.credit == pytest.approx(0.8, abs=0.01)


def test_one_fair_link_to_an_outlier_does_not_bring_a_core_within_reach():
    network, start = two_clusters(0.3, 5, 1e-6)
    links = network.links.toarray()
    links[3:, 5], links[0, 5], links[5, 0] = 0.5, 0.02, 0.02
    assert network_debt(Network.from_rates(links, np.ones(6)), start, 0.05).debt_share == 1


@pytest.mark.parametrize("ratio", [0.05, 0.9, 3])
def test_one_population_reaches_all_of_an_even_landscape(ratio):
    network = Network.from_rates(np.full((40, 40), ratio / 39), np.ones(40))
    debt = network_debt(network, np.eye(40)[0], 0.05)
    assert (debt.n_out_of_reach, debt.capacity_ratio) == (0, pytest.approx(ratio))


def test_a_faint_chance_of_being_there_is_not_holding_it():

    network, start = two_clusters(0.5, 5, 1e-9)
    assert network_balance(network, np.maximum(start, 0.01), capacity(network)).debt_share == 1


def test_a_structured_species_below_its_tipping_point_owes_everything():
    cells = {"growth_rate": 1, "emigration_rate": 1.2, "catastrophe_rate": 1, "establishment": 0.7}
    cells |= {"model": "structured", "catastrophe_decline": 30, "n_patches": 1000}
    species = pd.DataFrame([{"species": str(held), "n_occupied": held, **cells} for held in (1, 500)])
    few, many = sorted(triage.rank({"species": species}).rows, key=lambda row: row["n_occupied"])
    assert few["debt_share"] == 1 and few["habitat_margin"] < 0
    assert many["debt_share"] < 1 and many["habitat_margin"] > 0
