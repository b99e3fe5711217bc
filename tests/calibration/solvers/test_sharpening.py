import numpy as np
import pytest

from calibration.models.years import YearEffects
from calibration.solvers import auto, exact
from calibration.solvers.coupled import Variant
from calibration.solvers.sharpening import sharpened
from calibration.solvers.simulation.chance import Streams
from tests.networks import random_network
from tests.year_averaged import network_generator, time_and_risk


@pytest.mark.parametrize("chance", [1.0, 0.3])
def test_pooled_runs_cover_the_exact_risk(chance):
    network, start = random_network(8, "uniform", 1, ratio=2 / chance**0.5), np.full(8, chance)
    truth = exact.solve(network, start, 100).curve
    curves = []
    for seed in range(200):
        first = auto.solve(network, start, method="simulate", precision=0.1, seed=seed).curve
        curves.append(sharpened(first, Variant.of_network(network, start), 100, 0.015, Streams((seed, 100))))
        assert 0 < first.runs < curves[-1].runs
    low, high = np.array([curve.interval(100) for curve in curves]).T
    assert 0.91 <= np.mean((low < truth.at(100)) & (truth.at(100) < high)) <= 0.99
    assert (high - low).max() < 0.031
    assert np.mean([curve.risk for curve in curves], axis=0) == pytest.approx(truth.risk, abs=0.003)


def test_more_runs_keep_the_good_and_bad_years():
    network, start, years = random_network(4, "uniform", 1, ratio=5), np.ones(4), YearEffects(0.8, 1.2, -0.6)
    risk = time_and_risk(network_generator(network), years, 0b1111, 100)[1]
    first = auto.solve(network, start, year_effects=years, precision=0.2).curve
    curve = sharpened(first, Variant.of_network(network, start, years), 100, 0.005, Streams((0, 100)))
    assert curve.at(100) == pytest.approx(risk, abs=0.008)
    assert abs(exact.solve(network, start, 100).curve.at(100) - risk) > 0.03
