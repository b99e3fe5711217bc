import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.linalg import block_diag

from calibration import to_levins
from calibration.models.geometry import Geometry
from calibration.models.kernels import ovaskainen_hanski
from calibration.models.levins import Levins
from calibration.models.network import Network
from calibration.solvers import mean_field, transient
from calibration.solvers.capacity import capacity
from calibration.solvers.debt import levins_debt, network_debt
from tests.reference import NETWORKS, VALUES, reference_network


def even(size, ratio):
    """Links that give this capacity ratio when every extinction rate is 1."""
    return np.full((size, size), ratio / (size - 1))


@pytest.mark.parametrize("name", NETWORKS)
def test_reference_capacity_calibration_and_debt(name):
    expected, (network, start) = VALUES[name], reference_network(name)
    found = capacity(network)
    levins, debt = to_levins.eigenvector(network, found), network_debt(network, start, 0.05)
    assert found.ratio == pytest.approx(expected["capacity_ratio"], rel=1e-10)
    assert found.values == pytest.approx(expected["patch_values"], rel=1e-9)
    assert (levins.c, levins.e) == pytest.approx((expected["c_eigen"], expected["e_eigen"]), rel=1e-10)
    assert debt.debt == pytest.approx(expected["debt"], abs=1e-9)
    assert debt.transient_time == pytest.approx(expected["transient_time"], rel=1e-6)


@pytest.mark.parametrize("ratio", [0.9, 1.02, 3.0])
def test_large_stiff_networks_match_dense_methods(ratio):
    rng = np.random.default_rng(3)
    network = ovaskainen_hanski(Geometry(rng.uniform(0, 14, (200, 2))), rng.lognormal(0, 2, 200), 1, 1, 1)
    matrix = network.links.toarray().T / network.extinction[:, None]
    network = network.scaled(ratio / np.linalg.eigvals(matrix).real.max())
    found, inflow, loss = capacity(network), network.links.toarray().T, network.extinction
    assert found.ratio == pytest.approx(ratio, rel=1e-9)

    debt = network_debt(network, np.ones(200), 0.05)
    end, then = solve_ivp(
        lambda _, p: inflow @ p * (1 - p) - loss * p,
        (0, 1e6),
        np.ones(200),
        method="LSODA",
        jac=lambda _, p: (1 - p)[:, None] * inflow - np.diag(inflow @ p + loss),
        t_eval=[debt.transient_time, 1e6],
        rtol=1e-8,
        atol=1e-12,
    ).y.T[::-1]
    assert mean_field.equilibrium(network) == pytest.approx(end, abs=1e-7)
    assert found.values @ np.abs(then - end) == pytest.approx(0.05, rel=1e-4)


@given(st.floats(0.1, 4), st.floats(0.01, 1))
def test_an_even_network_is_the_levins_model(ratio, occupancy):
    network = Network.from_rates(even(5, ratio), np.ones(5))
    spatial = network_debt(network, np.full(5, occupancy), 0.05)
    plain = levins_debt(Levins(5, ratio, 1.0), 5 * occupancy, 0.05)
    for name in ("debt", "credit", "debt_share", "debt_patches", "transient_time", "transient_estimate"):
        assert getattr(spatial, name) == pytest.approx(getattr(plain, name), rel=1e-5, abs=1e-7)
    times = np.array([0, 1, 10.0])
    path = mean_field.path(network, np.full(5, occupancy), times)[:, 0]
    assert transient.levins_path(Levins(5, ratio, 1.0), occupancy, times) == pytest.approx(path, abs=1e-7)


@pytest.mark.parametrize("ratio", [0.5, 2.5])
def test_response_time_of_an_even_network(ratio):
    network = Network.from_rates(even(4, ratio), np.ones(4))
    assert mean_field.response_time(network, mean_field.equilibrium(network)) == pytest.approx(
        1 / abs(ratio - 1)
    )


def test_equation_13_adds_its_phases():
    far, near = levins_debt(Levins(30, 5 / 3, 1.0), 30, 0.05).phases
    assert far.years == pytest.approx((1 / 0.4 - 1 / 0.6) / (5 / 3))
    assert near.years == pytest.approx(math.log(0.4 / 0.05) / (2 / 3))
    growth, approach = levins_debt(Levins(100, 2.0, 1.0), 1, 0.05).phases
    assert (growth.years, approach.years) == pytest.approx((math.log(25), math.log(5)))


def test_equation_13_parts_the_species_from_the_landscape():
    area = np.full(4, 7.0)
    network = ovaskainen_hanski(Geometry(np.zeros((4, 2))), area, 0.001, 0.5, 1)
    phase = network_debt(network, np.ones(4), 0.05, species_rate=0.5).phases[-1]
    assert (phase.species_turnover, phase.landscape_turnover) == pytest.approx((2, 7))


def test_a_viable_cluster_out_of_reach_does_not_hide_a_committed_extinction():
    network = Network.from_rates(block_diag(even(3, 4), even(3, 0.5)), np.ones(6))
    debt = network_debt(network, np.array([0, 0, 0, 1, 1, 1.0]), 0.05)
    assert (debt.capacity_ratio, debt.debt_share, debt.debt_patches) == pytest.approx((0.5, 1, 3))


def test_each_cluster_has_its_own_debt():
    links = block_diag(even(3, 4), even(4, 0.5)) + 1e-14
    debt = network_debt(Network.from_rates(links, np.ones(7)), np.ones(7), 0.05)
    assert debt.debt_share == pytest.approx(0.25)
    shares = {cluster.patches: cluster.debt_share for cluster in debt.clusters}
    assert shares == pytest.approx({(0, 1, 2): 0.25, (3, 4, 5, 6): 1.0})


def test_equal_separate_clusters_share_the_value():
    network = Network.from_rates(block_diag(even(2, 3), even(2, 3)), np.ones(4))
    assert capacity(network).values == pytest.approx([0.25] * 4)


def test_one_patch_decays_at_its_own_rate():
    network = Network.from_rates(np.zeros((1, 1)), np.array([0.1]))
    debt = network_debt(network, np.ones(1), 0.05)
    assert (debt.capacity_ratio, debt.debt_share) == (0, 1)
    assert (debt.transient_time, debt.transient_estimate) == pytest.approx((10 * math.log(20),) * 2)
    assert to_levins.area_weighted(network, np.ones(1)) == Levins(1, 0.0, 0.1)


def test_a_mainland_holds_its_islands_up():
    network = Network.from_rates(np.array([[0, 0.3], [0, 0]]), np.array([0, 0.1]))
    assert mean_field.equilibrium(network, np.array([1.0, 0])) == pytest.approx([1, 0.75])


def test_a_gap_that_never_closes_has_no_time():
    network = Network.from_rates(even(3, 2.0), np.ones(3))
    assert mean_field.time_until(network, np.ones(3), lambda state: state.mean() - 0.4) is None
    assert mean_field.path(network, np.ones(3), np.zeros(2)).tolist() == [[1, 1, 1]] * 2
