import math

import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import block_diag

from calibration.models.levins import Levins
from calibration.models.network import Network
from calibration.models.years import STEADY_YEARS, YearEffects
from calibration.solvers import auto, birth_death, exact
from calibration.solvers.estimate import Method
from calibration.solvers.simulation.chance import Streams
from calibration.solvers.simulation.effort import WorkLimit
from calibration.solvers.simulation.ensemble import Ensemble
from calibration.solvers.simulation.guide import guide_to
from calibration.solvers.simulation.process import Process
from calibration.solvers.simulation.solver import solve_process
from tests.networks import random_network
from tests.reference import VALUES, reference_network
from tests.year_averaged import levins_generator, network_generator, time_and_risk


def even(size, c):
    return np.full((size, size), c / size)


def simulate(network, start=None, budget=2e7, seed=0):
    start = np.ones(network.n_patches) if start is None else np.array(start, float)
    result = solve_process(Process(network), start, WorkLimit(0.1, 100, budget), Streams((seed,)))
    curve = result.curve
    assert np.all(
        (curve.low >= 0) & (curve.low <= curve.risk) & (curve.risk <= curve.high) & (curve.high <= 1)
    )
    assert np.all(np.diff(curve.risk) >= -1e-15)
    return result


def assert_close(result, tau, factor=1.3):
    """Near the truth, and within half as much again as its own 95% interval."""
    error = math.log(tau) - result.log_tau
    assert result.method is Method.RARE_EVENT
    assert abs(error) < math.log(factor)
    assert 1.5 * (result.log_tau_low - result.log_tau) < error < 1.5 * (result.log_tau_high - result.log_tau)


def test_fifty_billion_years():
    result = simulate(*reference_network("twelve-long-lived"), budget=6e7)
    assert_close(result, VALUES["twelve-long-lived"]["tau"])
    assert result.curve.at(100) == pytest.approx(VALUES["twelve-long-lived"]["risk_100"], rel=0.4)


@pytest.mark.parametrize("link", [0, 1e-6, 1e-4, 1e-2])
def test_two_clusters_at_any_distance(link):
    network = Network.from_rates(block_diag(even(6, 2), even(6, 1.5)) + link, np.full(12, 0.1))
    assert_close(simulate(network), exact.solve(network, np.ones(12), 100).tau)


def test_the_start_holds_only_the_weaker_cluster():
    network = Network.from_rates(block_diag(even(7, 3), even(5, 0.8)) + 1e-6, np.full(12, 0.1))
    start = np.repeat([0.0, 1.0], [7, 5])
    truth, results = (
        exact.solve(network, start, 100),
        [simulate(network, start, seed=seed) for seed in range(5)],
    )
    # About one seed in nine sees the strong cluster founded just once, and then only a bound is known.
    bounds = [result for result in results if result.method is Method.LOWER_BOUND]
    assert len(bounds) <= 1
    assert all(bound.log_tau < truth.log_tau for bound in bounds)
    for result in (result for result in results if result not in bounds):
        assert_close(result, truth.tau, 1.5)
        assert result.curve.at(100) == pytest.approx(truth.curve.at(100), rel=0.2)
        assert "2 nearly separate clusters" in result.notes[0]


def test_clusters_that_are_won_or_lost_together_share_their_early_risk():
    network = Network.from_rates(block_diag(even(7, 1.6), even(3, 0.6)) + 1e-3, np.full(10, 0.1))
    start = 1.0 * (np.arange(10) == 0)
    result, truth = simulate(network, start, 3e6), exact.solve(network, start, 100)
    assert_close(result, truth.tau, 1.6)
    assert result.curve.at(100) == pytest.approx(truth.curve.at(100), abs=0.02)


def test_too_many_clusters_give_a_bound():
    network = Network.from_rates(block_diag(*[even(5, 2)] * 12), np.full(60, 0.1))
    one = math.exp(birth_death.log_mean_time(Levins(5, 2, 0.1), 5))
    result = simulate(network)
    assert result.method is Method.LOWER_BOUND
    assert 2 * one < result.tau < one * sum(1 / k for k in range(1, 13))


def test_a_patch_that_is_almost_a_mainland():
    network = Network.from_rates(even(6, 0.2), np.array([1e-6] + [0.3] * 5))
    assert_close(simulate(network), time_and_risk(network_generator(network), STEADY_YEARS, 63, 1)[0])


def test_a_mean_that_rests_on_an_unseen_escape_is_only_a_bound():
    network = Network.from_rates(block_diag(even(7, 4), even(3, 0.02)) + 1e-8, np.full(10, 0.1))
    start = np.repeat([0.0, 1.0], [7, 3])
    result, truth = simulate(network, start, 3e6), exact.solve(network, start, 100)
    assert truth.tau > 100
    assert result.method is Method.LOWER_BOUND
    assert 10 < result.tau < truth.tau
    assert result.curve.at(100) > 0.95


def test_the_early_risk_of_a_weak_start_is_seen():
    network = random_network(10, "uniform", 3, ratio=25)
    start = 1.0 * (np.arange(10) < 2)
    result, truth = simulate(network, start), exact.solve(network, start, 100)
    assert truth.curve.at(100) > 100 * (100 / truth.tau)
    assert result.curve.at(100) == pytest.approx(truth.curve.at(100), rel=0.3)


def test_one_dreadful_year_is_not_missed():
    levins, years = Levins(80, 1.0, 0.2), YearEffects(0, 0.8)
    tau, _ = time_and_risk(levins_generator(levins), years, 80, 100)
    assert math.log(tau) < birth_death.log_mean_time(levins, 80) - 30
    assert_close(auto.solve_levins(levins, 80, year_effects=years), tau, 2)


def test_years_that_speed_both_rates_are_right_and_cost_little_more():
    levins, years = Levins(14, 1.2, 0.2), YearEffects(1.2, 0.7, 0.9)
    network = Network.from_rates(even(14, 1.2), np.full(14, 0.2))

    def work(years):
        process = Process(network, years)
        ensemble = Ensemble(process, guide_to(process))
        return ensemble.run(
            np.ones((6, 14)), np.array([100.0]), ensemble.design(6, 1e-9), Streams((1,)), 0
        ).work

    assert work(years) < 5 * work(
        YearEffects(1.2, 0.7, 0)
    )  # run in full, such years have no finite mean cost
    result = auto.solve(network, np.ones(14), method="simulate", precision=0.2, year_effects=years)
    assert result.method is Method.RARE_EVENT
    assert_close(result, time_and_risk(levins_generator(levins), years, 14, 100)[0])


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_an_ensemble_that_never_reaches_its_floor_still_gives_a_bound(seed):
    result = auto.solve(Network.from_rates(even(600, 0.8), np.full(600, 0.2)), np.ones(600), seed=seed)
    assert math.log(1e4) < result.log_tau < birth_death.log_mean_time(Levins(600, 0.8, 0.2), 600)
    assert "too rare to measure" in result.notes[0]


@pytest.mark.parametrize("size", [100, 600])
def test_a_time_beyond_reach_is_a_labelled_bound(size):
    result = auto.solve(Network.from_rates(even(size, 0.8), np.full(size, 0.2)), np.ones(size))
    assert (result.method, result.log_tau_high) == (Method.LOWER_BOUND, math.inf)
    assert (
        math.log(1e6)
        < result.log_tau
        == result.log_tau_low
        < birth_death.log_mean_time(Levins(size, 0.8, 0.2), size)
    )
    assert result.curve.interval(100)[1] < 1e-3
    assert "lower bound" in result.notes[0]


@pytest.mark.parametrize(("link", "method"), [(0.002, Method.SIMULATE), (0.2, Method.LOWER_BOUND)])
def test_a_great_sparse_landscape(link, method):
    size, offsets = 20_000, [-141, -140, -2, -1, 1, 2, 140, 141]
    links = sparse.diags_array([np.full(size - abs(offset), link) for offset in offsets], offsets=offsets)
    result = auto.solve(Network.from_rates(links, np.full(size, 0.2)), np.ones(size), precision=0.1)
    assert result.method is method
    alone = (math.log(size) + 0.577) / 0.2  # the last of as many lone patches
    assert alone < result.tau < 1.2 * alone if method is Method.SIMULATE else result.tau > 1e6
