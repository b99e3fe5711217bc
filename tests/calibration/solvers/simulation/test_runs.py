import math

import numpy as np
import pytest
from scipy.linalg import expm

from calibration.models.network import Network
from calibration.models.years import YearEffects
from calibration.solvers import auto
from calibration.solvers.estimate import Method, curve_times
from calibration.solvers.simulation import simulate_states
from calibration.solvers.simulation.chance import Streams
from calibration.solvers.simulation.process import Process
from calibration.solvers.simulation.runs import follow, summarise
from tests.networks import random_network
from tests.reference import VALUES, reference_network
from tests.year_averaged import network_generator, time_and_risk

LOPSIDED = Network.from_rates(
    np.array([[0, 0.9, 0.02, 0], [0.1, 0, 0, 0.3], [0, 0.01, 0, 0], [30, 0, 0.2, 0]]),
    np.array([0.3, 0.1, 0.01, 2.0]),
)


@pytest.mark.parametrize("name", ["malleefowl", "twelve-uniform", "twelve-clustered"])
def test_reference_times_and_risks(name):
    result = auto.solve(*reference_network(name), method="simulate")
    low, high = result.curve.interval(100)
    assert result.tau == pytest.approx(VALUES[name]["tau"], rel=0.08)
    assert abs(result.curve.at(100) - VALUES[name]["risk_100"]) < high - low < 0.06
    assert result.log_tau_high - result.log_tau_low < 0.106
    assert result.notes == ()


def test_states_follow_the_dense_generator():
    start, times, runs = np.array([0.2, 0.0, 0.5, 0.7]), [0.0, 0.4, 3.0, 25.0], 40_000
    codes = simulate_states(LOPSIDED, start, times, runs=runs, seed=3) @ 2 ** np.arange(4)
    occupied = (np.arange(16)[:, None] >> np.arange(4)) & 1
    first = np.where(occupied, start, 1 - start).prod(axis=1)
    for index, time in enumerate(times):
        chances = first @ expm(time * network_generator(LOPSIDED)(1, 1))
        seen = np.bincount(codes[:, index], minlength=16)
        assert np.all(np.abs(seen - runs * chances) <= 4 * np.sqrt(runs * chances) + 1)


def test_a_few_occupied_patches_among_many_grow_as_a_branching_process():
    size, runs = 400, 4000
    network = Network.from_rates(np.full((size, size), 0.3 / size), np.full(size, 0.5))
    counts = simulate_states(network, 1.0 * (np.arange(size) < 2), [3.0], runs=runs).sum(axis=2)
    assert counts.mean() == pytest.approx(2 * math.exp(-0.2 * 3), abs=4 * counts.std() / runs**0.5 + 0.01)


@pytest.mark.parametrize("idle_rate", [1e-9, 50])  # busy empty patches make attempts come from the occupied
def test_faint_links_carry_their_share(idle_rate):
    links, runs = np.zeros((201, 201)), 10_000
    links[0, 1:200] = np.exp(-np.arange(199) / 40)
    network = Network.from_rates(links, np.append(np.full(200, 1e-9), 100 * idle_rate))
    seen = simulate_states(network, 1.0 * (np.arange(201) == 0), [1.0], runs=runs)[:, 0, 1:200].mean(axis=0)
    chances = -np.expm1(-links[0, 1:200])
    scores = (seen - chances) / np.sqrt(chances * (1 - chances) / runs)
    assert abs(scores.mean()) < 0.25
    assert scores.std() < 1.2


def test_year_effects_match_the_year_averaged_chain():
    years = YearEffects(0.8, 1.2, -0.6)
    tau, risk = time_and_risk(network_generator(LOPSIDED), years, 0b0011, 20)
    start = np.array([1.0, 1, 0, 0])
    result = auto.solve(LOPSIDED, start, year_effects=years, precision=0.02, horizon=20)
    assert result.tau == pytest.approx(tau, rel=0.04)
    assert result.curve.at(20) == pytest.approx(risk, abs=0.015)
    assert abs(auto.solve(LOPSIDED, start).tau / tau - 1) > 0.1


def test_one_year_strikes_every_patch_alike():
    apart = Network.from_rates(np.zeros((2000, 2000)), np.full(2000, 0.2))
    states = simulate_states(apart, np.ones(2000), [1, 2], runs=400, year_effects=YearEffects(0, 0.5))
    left = states.mean(axis=2)
    factors = np.log(np.log([1 / left[:, 0], left[:, 0] / left[:, 1]]) / 0.2)
    assert factors.std(axis=1) == pytest.approx([0.5, 0.5], abs=0.06)
    assert factors.mean() == pytest.approx(-0.125, abs=0.06)
    assert abs(np.corrcoef(factors)[0, 1]) < 0.15


def test_a_mainland_stays_and_feeds_its_island():
    network = Network.from_rates(np.array([[0, 0.3], [0, 0]]), np.array([0, 0.1]))
    states = simulate_states(network, np.array([1, 0]), [50], runs=4000)
    assert states.mean(axis=(0, 1)) == pytest.approx([1, 0.75], abs=0.025)
    lone = Network.from_rates(np.zeros((1, 1)), np.zeros(1))
    assert simulate_states(lone, np.ones(1), [0, 9]).all()


@pytest.mark.parametrize("ratio", [1.5, 12])
@pytest.mark.parametrize("years", [YearEffects(), YearEffects(0.3, 0.3)])
def test_threads_change_no_number_and_seeds_do(ratio, years):
    network = random_network(20, "uniform", 1, ratio=ratio)
    one, three, other = (
        auto.solve(network, np.full(20, 0.5), year_effects=years, precision=0.2, seed=seed, threads=threads)
        for seed, threads in ((5, 1), (5, 3), (6, 1))
    )
    assert (one.log_tau, one.log_tau_low, one.notes) == (three.log_tau, three.log_tau_low, three.notes)
    assert np.array_equal(one.curve.high, three.curve.high)
    assert one.log_tau != other.log_tau


def test_intervals_cover():
    network, start = reference_network("malleefowl")
    process, truth, times = Process(network), math.log(VALUES["malleefowl"]["tau"]), curve_times(100)
    results = [summarise(follow(process, start, Streams((seed,)), 200, 1e9), times, 0) for seed in range(300)]
    assert 0.91 < np.mean([one.log_tau_low < truth < one.log_tau_high for one in results]) < 0.98


def test_runs_given_up_make_a_lower_bound():
    network, start = reference_network("twelve-long-lived")
    result = summarise(follow(Process(network), start, Streams((0,)), 20, 1000), curve_times(100), 0)
    assert (result.method, result.log_tau, result.log_tau_high) == (
        Method.LOWER_BOUND,
        result.log_tau_low,
        math.inf,
    )
    assert result.curve.interval(100) == (0, 1)


@pytest.mark.parametrize(
    ("start", "times"), [([1] * 3, [1]), ([2] * 4, [1]), ([1] * 4, [2, 1]), ([1] * 4, [-1])]
)
def test_bad_starts_and_times_are_refused(start, times):
    with pytest.raises(ValueError, match="must"):
        simulate_states(LOPSIDED, start, times)
