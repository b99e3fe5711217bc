import numpy as np
import pytest
from scipy.stats import spearmanr

from calibration.errors import NotApplicable
from calibration.models.network import Network
from calibration.solvers.sensitivity import approximate_sensitivity, sensitivity
from tests import dense_chain
from tests.networks import KINDS, TROUBLES, awkward_network, random_network
from tests.reference import reference_network


@pytest.mark.parametrize("trouble", TROUBLES)
@pytest.mark.parametrize(("size", "seed"), [(6, 0), (6, 1), (3, 2)])
def test_exact_slopes_match_finite_differences(trouble, size, seed):
    network, start = awkward_network(size, trouble, seed)
    rng = np.random.default_rng(seed)
    on_patches, on_links = rng.normal(size=size), rng.normal(size=(size, size))

    def log_tau(step):
        links = network.links.toarray() * np.exp(step * on_links)
        moved = Network.from_rates(links, network.extinction * np.exp(step * on_patches))
        return np.log(dense_chain.mean_time(moved, start))

    found = sensitivity(network, start)
    assert found.exact
    slope = found.patches @ on_patches + np.sum(found.links.toarray() * on_links)
    assert slope == pytest.approx((log_tau(1e-5) - log_tau(-1e-5)) / 2e-5, abs=1e-5)


def test_slopes_keep_their_digits_at_5e10_years():
    found = sensitivity(*reference_network("twelve-long-lived"))
    assert found.exact
    assert found.patches.sum() + found.links.sum() == pytest.approx(-1, abs=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_approximate_slopes_follow_the_exact_ones(kind):
    network, start = random_network(12, kind, 2000, ratio=3.0), np.ones(12)
    truth, rough = sensitivity(network, start), approximate_sensitivity(network, start)
    assert spearmanr(truth.patches, rough.patches).statistic > 0.85
    assert spearmanr(truth.links.data, rough.links.data).statistic > 0.85
    assert rough.patches.sum() == pytest.approx(truth.patches.sum(), rel=0.25)


def test_a_large_network_is_labelled_approximate():
    found = sensitivity(random_network(60, "uniform", 0, ratio=2.0), np.ones(60))
    assert not found.exact
    assert found.patches.max() <= 0 <= found.links.min()
    assert found.patches.sum() + found.links.sum() == pytest.approx(-1)


@pytest.mark.parametrize("size", [3, 30])
def test_no_slopes_without_a_finite_time(size):
    network = Network.from_rates(np.ones((size, size)), np.arange(size))
    for start in (np.ones(size), np.zeros(size)):
        with pytest.raises(NotApplicable):
            sensitivity(network, start)
