import math

import numpy as np
import pytest

from calibration.errors import NotApplicable, NotConverged
from calibration.models.levins import Levins
from calibration.models.network import Network
from calibration.models.years import YearEffects
from calibration.solvers import auto, birth_death
from calibration.solvers.estimate import Method, curve_times
from tests.networks import random_network
from tests.reference import VALUES, reference_network
from tests.year_averaged import levins_generator, time_and_risk


def test_small_networks_are_solved_exactly():
    result = auto.solve(*reference_network("malleefowl"))
    assert result.method is Method.EXACT
    assert result.tau == pytest.approx(VALUES["malleefowl"]["tau"], rel=1e-6)


def test_simulation_takes_over_when_the_exact_solver_fails(monkeypatch):
    def fail(*_):
        raise NotConverged("stiff")

    monkeypatch.setattr(auto.exact, "solve", fail)
    result = auto.solve(*reference_network("malleefowl"))
    assert result.method is Method.SIMULATE
    assert result.tau == pytest.approx(VALUES["malleefowl"]["tau"], rel=0.08)


@pytest.mark.parametrize("method", auto.METHODS)
def test_empty_starts_and_mainlands(method):
    network = random_network(40, "uniform", 0)
    gone = auto.solve(network, np.zeros(40), method=method, horizon=30)
    assert (gone.tau, gone.curve.at(0)) == (0, 1)
    assert np.array_equal(gone.curve.times, curve_times(30))
    fed = Network(network.links, network.extinction * (np.arange(40) > 0))
    safe = auto.solve(fed, np.ones(40), method=method, year_effects=YearEffects(1, 1))
    assert (safe.method, safe.tau, safe.curve.interval(100)) == (Method.MAINLAND, math.inf, (0, 0))


@pytest.mark.parametrize("method", auto.METHODS)
def test_one_reachable_patch_that_may_start_empty(method):
    links = np.ones((40, 40))
    links[0] = 0
    result = auto.solve(
        Network.from_rates(links, np.full(40, 0.02)), 0.3 * (np.arange(40) == 0), method=method
    )
    assert result.tau == pytest.approx(0.3 / 0.02, rel=0.08)
    assert result.curve.at(0) == pytest.approx(0.7)
    assert result.curve.at(50) == pytest.approx(1 - 0.3 / math.e, abs=0.015)


def test_the_exact_method_refuses_with_the_remedy():
    with pytest.raises(NotApplicable, match="auto or simulate"):
        auto.solve(random_network(30, "uniform", 0), np.ones(30), method="exact")
    with pytest.raises(NotApplicable, match=r"good and bad years.*auto or simulate"):
        auto.solve(*reference_network("malleefowl"), method="exact", year_effects=YearEffects(0.1))


@pytest.mark.parametrize("options", [{"method": "levins"}, {"precision": 0}, {"horizon": math.nan}])
def test_bad_options_are_refused(options):
    with pytest.raises(ValueError, match="must"):
        auto.solve(*reference_network("malleefowl"), **options)


def test_a_secure_species_is_spared_and_says_so():
    levins = Levins(40, 0.5, 0.2)
    result = auto.solve(Network.from_rates(np.full((40, 40), 0.5 / 40), np.full(40, 0.2)), np.ones(40))
    assert result.log_tau == pytest.approx(birth_death.log_mean_time(levins, 40), abs=0.7)
    assert "not the 5% asked: at these rates its risk is low" in result.notes[-1]


def test_a_finer_precision_is_met():
    result = auto.solve(random_network(30, "uniform", 0, ratio=1.2), np.ones(30), precision=0.01)
    assert 0.005 < result.log_tau_high - result.log_tau < 0.0105


def test_levins_without_year_effects_is_the_birth_death_chain():
    levins = Levins(50, 0.3, 0.2)
    assert auto.solve_levins(levins, 7.5).log_tau == birth_death.log_mean_time(levins, 7.5)
    assert auto.solve_levins(levins, 0, year_effects=YearEffects(1)).tau == 0


@pytest.mark.parametrize(("size", "c"), [(1, 0.3), (2, 1.0), (30, 0.25), (200, 0.19)])
def test_levins_with_year_effects(size, c):
    levins, years, occupied = Levins(size, c, 0.2), YearEffects(0.7 * (size < 100), 0.6, -0.5), 1 + size // 3
    tau, risk = time_and_risk(levins_generator(levins), years, occupied, 20)
    result = auto.solve_levins(levins, occupied, horizon=20, year_effects=years)
    assert result.tau == pytest.approx(tau, rel=0.08)
    assert result.curve.at(20) == pytest.approx(risk, abs=0.05)
