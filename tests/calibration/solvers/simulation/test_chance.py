import numpy as np
import pytest
from numba import njit
from scipy import stats

from calibration.solvers.simulation.chance import gamma, poisson

DRAWS = 200_000


@njit
def draws(shape, mean):
    stream, both = np.full(1, 7, np.uint64), np.zeros((2, DRAWS))
    for index in range(DRAWS):
        both[0, index], both[1, index] = gamma(stream, shape), poisson(stream, mean)
    return both


@pytest.mark.parametrize("mean", [0.02, 3.0, 9.99, 10.0, 47.3, 600.0])
def test_poisson_counts_have_their_law(mean):
    law = stats.poisson(mean)
    edges = np.unique(law.ppf([1e-4, 1e-3, *np.linspace(0.02, 0.98, 25), 0.999, 0.9995]))
    seen = np.bincount(np.searchsorted(edges, draws(1.0, mean)[1]), minlength=edges.size + 1)
    assert stats.chisquare(seen, DRAWS * np.diff([0, *law.cdf(edges), 1])).pvalue > 0.001


@pytest.mark.parametrize("shape", [1.0, 2.0, 17.0, 600.0])
def test_gamma_times_have_their_law(shape):
    assert stats.kstest(draws(shape, 0.0)[0], stats.gamma(shape).cdf).pvalue > 0.001
