"""The likelihood with hidden states, against a sum over every path, and against its own differences."""

from itertools import product

import numpy as np
import pytest
from scipy.linalg import expm

from calibration.fitting.hidden.chain import nodes_for, run_chains
from calibration.fitting.hidden.likelihood import HiddenLikelihood
from calibration.fitting.hidden.parameters import VectorLayout
from calibration.fitting.hidden.records import Covariates, Records
from calibration.fitting.landscape import Landscape
from calibration.fitting.scales import Scales
from calibration.models.geometry import Geometry
from calibration.models.network import FACTOR_REACH

VALUES = {
    **{"c": 0.4, "e": 0.3, "alpha": 0.8, "zeta_ex": 0.6, "zeta_em": 0.4, "zeta_im": 0.2},
    **{"year_sd_c": 0.4, "year_sd_e": 0.6, "year_correlation": -0.3, "year_autocorrelation": 0.5},
    **{"patch_sd_c": 0.7, "patch_sd_e": 1.1, "patch_correlation": 0.3, "far_dispersal": 0.2},
    **{"detection": 0.6, "wet on c": 0.5, "wet on e": -0.4},
}


def invented():
    rng = np.random.default_rng(0)
    landscape = Landscape(rng.lognormal(0, 0.5, 12), Geometry(rng.uniform(0, 3, (12, 2))))
    visits = rng.integers(0, 4, (4, 12))
    covariates = Covariates(("wet on c", "wet on e"), rng.normal(2, 1, (12, 2)), np.array([False, True]))
    typed = np.where(np.arange(24).reshape(12, 2) % 7 == 0, 0.3, np.nan)
    finds, mainland = rng.binomial(visits, 0.3), np.arange(12) == 5
    records = Records(np.array([0, 1, 3, 4.0]), visits, finds, mainland, covariates, typed, 11)
    likelihood = HiddenLikelihood(landscape.links(), records, rng.random((3, 12)), rng.normal(size=12))
    return likelihood, VectorLayout(Scales(landscape, True, True), covariates, set(VALUES))


def test_the_passes_give_the_sum_over_every_path():
    gain, loss, unseen = np.array([0.3, 55.0, 1e-4]), np.array([0.8, 0.2, 2.0]), np.array([0.2, -1, 1, 0.04])
    nodes = np.array([[0.5, 3.0], [2.0, 0.4], [1.5, 0.7], [0.3, 0.7]])
    weights, paths = np.zeros((2, 16)), np.array(list(product((0, 1), repeat=4)))
    for (node, (on_c, on_e, on_odds, prior)), (at, path) in product(enumerate(nodes.T), enumerate(paths)):
        weight = prior * (0.6 * on_odds) ** path[0] / (1 + 0.6 * on_odds)
        for up, down, before, after in zip(gain * on_c, loss * on_e, path, path[1:], strict=False):
            weight *= expm([[-up, up], [down, -down]])[before, after]
        weights[node, at] = weight * np.where(unseen < 0, path, np.where(path, unseen, 1)).prod()
    found = run_chains(gain[None], loss[None], unseen[None], np.array([0.6]), nodes, np.ones((1, 2)))
    assert found.log_likelihood[0] == pytest.approx(np.log(weights.sum()))
    assert found.posterior[0] == pytest.approx(weights.sum(axis=1) / weights.sum())
    assert found.chance[0] == pytest.approx(weights.sum(axis=0) @ paths / weights.sum())


def test_the_grid_is_a_bounded_standard_normal():
    scores, weights = nodes_for(2)
    assert np.hypot(*scores.T).max() <= 1.1 * FACTOR_REACH
    assert scores.T @ (weights[:, None] * scores) == pytest.approx(np.eye(2))


def test_every_slope_is_that_of_the_likelihood():
    likelihood, layout = invented()
    size = len(layout.names)
    point = np.concatenate([layout.working(layout.vector(VALUES)), np.linspace(-0.4, 0.5, 10)])

    def evaluate(point):
        vector = layout.model(point[:size])[0]
        return likelihood.evaluate(vector, point[size : size + 4], point[size + 4 :].reshape(3, 2))

    slopes = evaluate(point).scores.sum(axis=0)
    slopes[:size] = slopes[:size] @ layout.model(point[:size])[1]
    steps = 1e-5 * np.eye(point.size)
    rises = [evaluate(point + step).log_likelihood - evaluate(point - step).log_likelihood for step in steps]
    assert slopes == pytest.approx(np.array(rises) / 2e-5, abs=1e-5)


def test_the_working_scales_lead_back_to_the_values():
    layout = invented()[1]
    values = layout.values(layout.working(layout.vector(VALUES)))
    assert dict(zip(layout.names, values, strict=True)) == pytest.approx(VALUES)
