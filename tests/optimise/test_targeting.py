import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import minimize

from calibration.models.network import Network
from optimise.siting import search
from optimise.siting.places import target
from tests import dense_chain
from tests.networks import random_network
from triage.populations.spatial import SpatialPopulation
from triage.study import Habitat, Settings, Species

MONEY = {"colonisation": 1.3, "extinction": 0.8, "spend_c": 300.0, "spend_e": 700.0}


def population_on(network, **habitat):
    size = network.n_patches
    place = Habitat(tuple(f"P{i}" for i in range(size)), np.ones(size), np.zeros(size, dtype=bool))
    rates = sparse.csr_array(network.links + sparse.diags_array(network.extinction))
    return SpatialPopulation(
        Species("Invented", "rates", {}, habitat=replace(place, **habitat), rates=rates), Settings()
    )


def test_the_listed_work_costs_the_money_and_gives_the_gain():
    network = random_network(6, "clustered", 2)
    found = target(population_on(network), **MONEY)
    links, extinction = network.links.toarray(), network.extinction.copy()
    for row in found.patches:
        extinction[int(row["patch"][1:])] *= row["extinction_factor"]
        assert row["spend"] == pytest.approx(700 / 6 * (1 - row["extinction_factor"]) / 0.2)
    for row in found.corridors:
        ends = [int(row["from"][1:]), int(row["to"][1:])]
        links[ends, ends[::-1]] *= row["colonisation_factor"]
    assert links.sum() == pytest.approx(1.3 * network.links.sum())
    assert sum(row["spend"] for row in found.patches + found.corridors) == pytest.approx(1000)
    targeted = dense_chain.mean_time(Network.from_rates(links, extinction), np.ones(6))
    assert found.gain == pytest.approx(targeted / dense_chain.mean_time(network.scaled(1.3, 0.8), np.ones(6)))
    assert (found.method, found.unspent, found.spend_elsewhere) == ("exact", 0, 0)
    assert found.gain > 1.2


@pytest.mark.parametrize("exponent", [0.7, 1, 2])
def test_the_search_comes_near_a_general_optimiser(exponent):
    network, start = random_network(4, "uniform", 1, ratio=3.0), np.ones(4)
    corridors = search.Corridors.of(network)
    patches = search.Places(1 / network.extinction, 0.2, 0.5, exponent)
    links = search.Places(corridors.total(network.links.data), 0.3, 1.0, exponent)

    def loss(x):
        return -np.log(dense_chain.mean_time(search.changed(network, corridors, x[:4], x[4:]), start))

    even = np.repeat([0.2, 0.3], [4, 6])
    left = {"type": "ineq", "fun": lambda x: [1 - patches.shares(x[:4]).sum(), 1 - links.shares(x[4:]).sum()]}
    best = minimize(loss, even, bounds=[(0, 0.5)] * 4 + [(0, 1)] * 6, constraints=left, method="SLSQP")
    found, _ = search.spread(network, start, corridors, patches, links)
    assert found.log_gain > loss(even) - best.fun - 0.03
    assert [patches.shares(found.cuts).sum(), links.shares(found.rises).sum()] == pytest.approx([1, 1])


def test_relative_cost_moves_the_money():
    network = random_network(6, "uniform", 1)
    favourite = target(population_on(network), **MONEY).patches[0]["patch"]
    cost = np.where(np.arange(6) == int(favourite[1:]), 1000.0, np.nan)
    found = target(population_on(network, relative_cost=cost), **MONEY | {"extinction": 0.998})
    assert favourite not in [row["patch"] for row in found.patches]
    assert "relative_cost" in found.assumption


def test_equal_patches_get_equal_money():
    found = target(
        population_on(Network.from_rates(np.full((4, 4), 0.1), np.full(4, 0.1))), **MONEY, cost_exponent=2
    )
    assert [(row["patch"], row["spend"]) for row in found.patches] == [
        (f"P{i}", pytest.approx(175)) for i in range(4)
    ]
    assert found.gain == pytest.approx(1)


def test_a_lost_patch_does_not_shift_the_names():
    network = Network.from_rates(np.zeros((3, 3)), np.array([0.1, 1.0, 0.01]))
    found = target(population_on(network, area=np.array([0.0, 1, 1])), **MONEY)
    assert [row["patch"] for row in found.patches] == ["P2"]
    assert found.corridors == []
    assert found.unspent == pytest.approx(300)


def test_a_large_network_is_approximate_and_accounts_for_all_the_money():
    found = target(population_on(random_network(80, "clustered", 0, ratio=2.0)), **MONEY, limit=5)
    assert (found.method, len(found.patches), len(found.corridors)) == ("approximate", 5, 5)
    assert "approximate" in found.assumption
    listed = sum(row["spend"] for row in found.patches + found.corridors)
    assert listed + found.spend_elsewhere + found.unspent == pytest.approx(1000)
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["gain"] > 1


def test_nothing_to_spread():
    network = random_network(4, "uniform", 0)
    assert target(population_on(network), colonisation=1, extinction=1, spend_c=0, spend_e=0) is None
    assert target(population_on(network, mainland=np.arange(4) == 0), **MONEY) is None
    with pytest.raises(ValueError, match="at least 1"):
        target(population_on(network), **MONEY | {"colonisation": 0.5})
