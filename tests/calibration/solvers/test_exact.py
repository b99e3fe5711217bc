import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calibration.errors import NotApplicable, NotConverged
from calibration.models.levins import Levins
from calibration.models.network import Network
from calibration.solvers import birth_death, exact
from calibration.solvers.estimate import Method
from calibration.solvers.exact import occupation
from calibration.solvers.exact.anderson import Anderson
from tests import dense_chain
from tests.networks import KINDS, TROUBLES, awkward_network, random_network
from tests.reference import NETWORKS, VALUES, reference_network

networks = st.builds(random_network, st.integers(2, 10), st.sampled_from(KINDS), st.integers(0, 999))


def complete(levins):
    size = levins.n_patches
    return Network.from_rates(np.full((size, size), levins.c / size), np.full(size, levins.e))


def first(count, size):
    return 1.0 * (np.arange(size) < count)


@pytest.mark.parametrize("name", NETWORKS)
def test_reference_time_and_risk(name):
    result = exact.solve(*reference_network(name), 100)
    assert result.method == Method.EXACT
    assert result.tau == pytest.approx(VALUES[name]["tau"], rel=1e-8)
    assert result.curve.at(100) == pytest.approx(VALUES[name]["risk_100"], rel=1e-7, abs=0)


@given(st.integers(1, 13), st.floats(0.05, 50), st.floats(0, 1))
def test_equal_patches_give_rule_one(size, ratio, share):
    levins, count = Levins(size, 0.1 * ratio, 0.1), max(1, round(share * size))
    found = exact.log_mean_time(complete(levins), first(count, size))
    assert found == pytest.approx(birth_death.log_mean_time(levins, count), abs=1e-7)


@given(networks)
def test_doubling_every_rate_halves_the_time(network):
    start = np.ones(network.n_patches)
    doubled = exact.log_mean_time(network.scaled(2, 2), start)
    assert exact.log_mean_time(network, start) - doubled == pytest.approx(math.log(2), abs=1e-7)


@given(networks, st.integers(0, 99), st.floats(1, 5))
def test_more_colonisation_or_another_patch_never_shortens_it(network, pick, factor):
    size = network.n_patches
    count = 1 + pick % (size - 1)
    before = exact.log_mean_time(network, first(count, size))
    links = network.links.toarray()
    links[pick % size] *= factor
    assert (
        exact.log_mean_time(Network.from_rates(links, network.extinction), first(count, size)) > before - 1e-8
    )
    assert exact.log_mean_time(network, first(count + 1, size)) > before - 1e-8


@pytest.mark.parametrize("trouble", TROUBLES)
@pytest.mark.parametrize(("size", "seed", "horizon"), [(7, 0, 100), (7, 1, 10_000), (7, 2, 7.3), (3, 5, 100)])
def test_awkward_networks_agree_with_dense_solvers(trouble, size, seed, horizon):
    network, start = awkward_network(size, trouble, seed)
    result = exact.solve(network, start, horizon)
    assert result.tau == pytest.approx(dense_chain.mean_time(network, start), rel=1e-6)
    for years in (horizon, 100):
        assert result.curve.at(years) == pytest.approx(
            dense_chain.risk(network, start, years), rel=1e-6, abs=0
        )


@pytest.mark.parametrize(("speed", "horizon"), [(1, 100), (1, 1e6), (1e4, 100)])
def test_whole_curve_of_a_chain_too_large_to_keep_every_vector(speed, horizon):
    levins = Levins(14, 0.8 * speed, 0.1 * speed)
    curve = exact.solve(complete(levins), first(3, 14), horizon).curve
    assert curve.risk == pytest.approx(birth_death.risk(levins, 3, curve.times), rel=1e-5, abs=1e-9)


def test_remote_long_lived_clusters_are_not_taken_for_converged():
    links = np.kron(np.eye(2), np.ones((4, 4))) * np.repeat([300, 400], 4) + 1e-9
    network, start = Network.from_rates(links, np.ones(8)), first(4, 8)
    expected = dense_chain.mean_time(network, start)
    assert expected > 1e7
    assert math.exp(exact.log_mean_time(network, start)) == pytest.approx(expected, rel=1e-7)


def test_a_near_mainland_that_starts_empty():
    network = Network.from_rates(np.full((8, 8), 0.0025), np.array([1e-7] + [0.3] * 7))
    start = np.eye(8)[1]
    assert exact.solve(network, start, 100).tau == pytest.approx(
        dense_chain.mean_time(network, start), rel=1e-7
    )


def test_rates_spread_over_fifteen_powers_of_ten():
    rng = np.random.default_rng(0)
    for size in (2, 3, 4, 5, 6, 7) * 3:
        network = Network.from_rates(
            10 ** rng.uniform(-16, -1, (size, size)), 10 ** rng.uniform(-16, -1, size)
        )
        expected = dense_chain.mean_time(network, first(1, size))
        assert math.exp(exact.log_mean_time(network, first(1, size))) == pytest.approx(expected, rel=1e-6)


def test_unlinked_patches_have_closed_forms():
    network = Network.from_rates(np.zeros((2, 2)), np.array([0.1, 0.4]))
    result = exact.solve(network, np.ones(2), 20)
    assert result.tau == pytest.approx(10 + 2.5 - 2)
    assert result.curve.at(20) == pytest.approx(math.expm1(-2) * math.expm1(-8))


def test_a_species_that_is_gone():
    result = exact.solve(random_network(4, "uniform", 0), np.zeros(4), 100)
    assert (result.tau, result.curve.at(0)) == (0, 1)


def test_a_mainland_counts_only_if_it_can_be_reached():
    links, extinction = np.array([[0, 0.3], [0, 0]]), np.array([0.1, 0])
    start = np.array([1.0, 0])
    result = exact.solve(Network.from_rates(links, extinction), start, 100)
    assert (result.tau, result.method) == (math.inf, Method.MAINLAND)
    assert result.curve.at(5) == pytest.approx(0.25 * -math.expm1(-2))
    assert exact.solve(Network.from_rates(links, extinction), np.ones(2), 100).curve.at(100) == 0
    assert exact.solve(Network.from_rates(links.T, extinction), start, 100).tau == pytest.approx(10)


def test_too_many_patches_are_refused_with_a_remedy():
    network = complete(Levins(exact.MOST_PATCHES + 1, 0.2, 0.1))
    assert exact.cost_seconds(network) == math.inf
    with pytest.raises(NotApplicable, match=r"at most 24 patches.*25.*simulate"):
        exact.solve(network, np.ones(25), 100)


def test_patches_out_of_reach_do_not_count_towards_the_limit():
    network = Network.from_rates(np.zeros((40, 40)), np.full(40, 0.1))
    assert exact.log_mean_time(network, first(1, 40)) == pytest.approx(math.log(10))


@pytest.mark.parametrize("start", [[1, 1], [1, 2, 1], [1, math.nan, 1], [-0.1, 1, 1]])
def test_a_bad_start_is_refused(start):
    with pytest.raises(ValueError, match="chance from 0 to 1"):
        exact.log_mean_time(random_network(3, "uniform", 0), np.array(start))


def test_running_out_of_steps_is_said(monkeypatch):
    monkeypatch.setattr(occupation, "MOST_STEPS", 2)
    with pytest.raises(NotConverged, match="simulate"):
        exact.log_mean_time(*reference_network("twelve-clustered"))


def test_a_diverging_iteration_is_stopped():
    anderson, point = Anderson(4), np.zeros(4)
    anderson.advance(point, np.ones(4))
    with pytest.raises(NotConverged):
        anderson.advance(point, np.full(4, 1e60))


def test_a_time_beyond_a_float_is_said():
    with pytest.raises(NotConverged, match="too long"):
        exact.log_mean_time(complete(Levins(10, 1e40, 1.0)), np.ones(10))


def test_malleefowl_quasi_stationary_time():
    found = exact.quasi_stationary(reference_network("malleefowl")[0])
    assert math.exp(found.log_tau) == pytest.approx(VALUES["malleefowl"]["tau_quasi_stationary"], rel=1e-7)


@pytest.mark.parametrize(
    ("trouble", "seed"),
    [("stiff", 0), ("remote clusters", 11), ("one-way clusters", 1), ("disconnected", 2), ("one-way", 3)],
)
def test_quasi_stationary_state_is_the_slowest_eigenvector(trouble, seed):
    network, _ = awkward_network(7, trouble, seed)
    rates = dense_chain.jump_rates(network)
    values, vectors = np.linalg.eig((rates - np.diag(rates.sum(axis=1)))[1:, 1:].T)
    slowest = np.argmax(values.real)
    chances = vectors[:, slowest].real / vectors[:, slowest].real.sum()
    occupied = np.arange(1, 128)[:, None] >> np.arange(7) & 1
    found = exact.quasi_stationary(network)
    assert found.log_tau == pytest.approx(-math.log(-values[slowest].real), abs=1e-6)
    assert found.occupancy == pytest.approx(chances @ occupied, abs=1e-6)
    assert found.counts == pytest.approx(np.bincount(occupied.sum(axis=1), chances), abs=1e-6)
