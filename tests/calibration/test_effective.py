import math

import numpy as np
import pytest
from scipy.linalg import block_diag

from calibration.effective import log_tau_effective
from calibration.matched import matched
from calibration.models.levins import Levins
from calibration.models.network import Network
from calibration.solvers import birth_death, exact
from tests.networks import KINDS, random_network
from tests.reference import VALUES, reference_network


def complete(levins):
    size = levins.n_patches
    return Network.from_rates(np.full((size, size), levins.c / size), np.full(size, levins.e))


def two_clusters(first, second, bridge):
    """Five patches each, with these rates within them."""
    links = block_diag(np.full((5, 5), first), np.full((5, 5), second)) + bridge
    return Network.from_rates(links, np.ones(10))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("occupied", [1.0, 0.3])
def test_error_on_networks_it_was_not_tuned_on(kind, occupied):
    errors = []
    for seed in range(5000, 5030):
        size = 8 + seed % 5
        network, start = random_network(size, kind, seed), 1.0 * (np.arange(size) < occupied * size)
        errors.append(abs(log_tau_effective(network, start) - exact.log_mean_time(network, start)))
    median, ninetieth = np.exp(np.quantile(errors, [0.5, 0.9]))
    assert median <= 1.3
    assert ninetieth <= 3


@pytest.mark.parametrize(
    ("size", "ratio", "count"), [(8, 1.5, 8), (30, 1.5, 6), (400, 4, 2), (50, 1, 50), (12, 100, 1)]
)
def test_equal_patches_give_rule_one(size, ratio, count):
    levins = Levins(size, 0.1 * ratio, 0.1)
    found = log_tau_effective(complete(levins), 1.0 * (np.arange(size) < count))
    assert found == pytest.approx(birth_death.log_mean_time(levins, count), abs=0.02)


@pytest.mark.parametrize("chance", [1.0, 0.25])
def test_one_patch(chance):
    network = Network.from_rates(np.zeros((1, 1)), np.array([0.02]))
    assert math.exp(log_tau_effective(network, np.array([chance]))) == pytest.approx(50 * chance)


@pytest.mark.parametrize("link", [0, 1e-9])
def test_with_no_colonisation_the_last_patch_decides(link):
    network = Network.from_rates(np.full((40, 40), link), np.full(40, 0.1))
    assert math.exp(log_tau_effective(network, np.ones(40))) == pytest.approx(
        sum(10 / np.arange(1, 41)), rel=0.01
    )


@pytest.mark.parametrize("bridge", [0, 1e-12, 1e-6, 1e-3, 0.1])
@pytest.mark.parametrize(("rates", "count"), [((5, 5), 10), ((1, 8), 10), ((1, 8), 5)])
def test_remote_clusters_do_not_count_as_one(bridge, rates, count):
    network, start = two_clusters(*rates, bridge), 1.0 * (np.arange(10) < count)
    assert log_tau_effective(network, start) == pytest.approx(
        exact.log_mean_time(network, start), abs=math.log(3)
    )


def test_no_jump_as_a_bridge_weakens_or_clusters_change_places():
    by_bridge = [two_clusters(3, 4, bridge) for bridge in np.geomspace(1e-7, 0.1, 200)]
    by_rate = [two_clusters(3, rate, 0.003) for rate in np.geomspace(2, 4.5, 100)]
    for path in (by_bridge, by_rate):
        steps = np.diff([log_tau_effective(network, np.ones(10)) for network in path])
        assert steps.min() > -0.01
        assert steps.max() < 0.15


def test_units_of_time_and_order_of_patches_do_not_matter():
    network, start = reference_network("twelve-clustered")
    order = np.random.default_rng(0).permutation(12)
    shuffled = Network.from_rates(network.links.toarray()[np.ix_(order, order)], network.extinction[order])
    faster = log_tau_effective(shuffled.scaled(1e3, 1e3), start[order])
    assert faster + math.log(1e3) == pytest.approx(log_tau_effective(network, start), abs=1e-8)


def test_gone_and_mainland():
    network = Network.from_rates(np.ones((2, 2)), np.array([0.0, 1.0]))
    assert log_tau_effective(network, np.zeros(2)) == -math.inf
    assert log_tau_effective(network, np.ones(2)) == math.inf
    assert matched(network, np.ones(2), math.inf) is None


def test_matching_a_large_levins_network_gives_it_back():
    levins = Levins(100, 0.15, 0.1)
    found = matched(complete(levins), np.ones(100), birth_death.log_mean_time(levins, 100))
    assert found.levins.n_patches == pytest.approx(100, abs=5)
    assert (found.levins.c, found.levins.e) == pytest.approx((0.15, 0.1), rel=0.03)
    assert found.note == ""


@pytest.mark.parametrize("name", ["twelve-uniform", "twelve-clustered", "twelve-long-lived", "malleefowl"])
def test_matched_model_has_the_time_and_says_what_it_misses(name):
    found = matched(*reference_network(name), math.log(VALUES[name]["tau"]))
    assert math.exp(birth_death.log_mean_time(found.levins, found.n_occupied)) == pytest.approx(
        VALUES[name]["tau"]
    )
    assert found.occupancy == pytest.approx(found.target_occupancy, abs=0.05)
    near = found.response_time == pytest.approx(found.target_response_time, rel=0.05)
    assert ("its response time" in found.note) != near


@pytest.mark.parametrize("links", [np.zeros((1, 1)), np.zeros((3, 3)), np.array([[0, 0.1], [0.1, 0]])])
def test_matching_with_no_links_or_on_the_threshold(links):
    network, start = Network.from_rates(links, np.full(len(links), 0.1)), np.ones(len(links))
    log_tau = exact.log_mean_time(network, start)
    assert matched(network, start, log_tau).log_tau == pytest.approx(log_tau)
