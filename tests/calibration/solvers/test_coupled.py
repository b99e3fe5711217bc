"""The coupled simulator, against exact chains."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from calibration.models.discrete import Interactions
from calibration.models.levins import Levins
from calibration.models.network import Network
from calibration.models.years import YearEffects
from calibration.solvers import birth_death, exact
from calibration.solvers.coupled import Ceiling, Scenarios, Variant
from calibration.solvers.discrete import auto as yearly
from calibration.solvers.simulation.chance import Streams
from tests.networks import random_network
from tests.year_averaged import levins_generator, network_generator, time_and_risk

RUNS = 20_000
CLOSE = 4 * 0.5 / RUNS**0.5  # four standard errors at worst
TIMES = np.array([0.0, 7.5, 30.0])
FACTORS = np.array([[1, 1], [1.7, 1], [1, 0.6], [0.5, 0.8], [0, 1]])
START = np.array([1, 0, 0.3, 0, 0, 0.6, 0])


def risks(variants, factors=FACTORS, times=TIMES):
    """By variant, factors and time."""
    ended = Scenarios(variants, factors).endings(times, RUNS, Streams((1,)))
    return (ended[..., None] <= np.arange(times.size)).mean(axis=0)


def altered(network, seed):
    """Every rate moved its own way, and some links gone."""
    rng, links = np.random.default_rng(seed), network.links.toarray()
    links *= rng.lognormal(0, 0.6, links.shape) * (rng.random(links.shape) < 0.8)
    return Network.from_rates(links, network.extinction * rng.lognormal(0, 0.5, network.n_patches))


def test_every_scenario_has_the_risk_of_its_exact_chain():
    base = random_network(7, "uniform", 1, ratio=1.5)
    cases = [(base, START), (altered(base, 1), START), (altered(base, 2), START[::-1] / 2)]
    found = risks([Variant.of_network(*case) for case in cases])
    for (network, start), by_factors in zip(cases, found, strict=True):
        for factors, risk in zip(FACTORS, by_factors, strict=True):
            curve = exact.solve(network.scaled(*factors), start, 30).curve
            assert risk == pytest.approx([curve.at(time) for time in TIMES], abs=CLOSE)


def test_a_variant_may_lack_patches_that_another_has():
    whole, kept = random_network(7, "uniform", 2, ratio=2), np.array([0, 2, 3, 6])
    part = whole.restricted_to(kept)
    found = risks([Variant.of_network(part, START[kept]).placed(kept, 7), Variant.of_network(whole, START)])
    wanted = [exact.solve(part, START[kept], 30).curve.at(30), exact.solve(whole, START, 30).curve.at(30)]
    assert found[:, 0, -1] == pytest.approx(wanted, abs=CLOSE)


def test_year_effects_on_a_network():
    network, years = random_network(4, "uniform", 3, ratio=3), YearEffects(0.8, 1.0, -0.5)
    found = risks([Variant.of_network(network, np.ones(4), years)], FACTORS[:3])[0, :, -1]
    wanted = [time_and_risk(network_generator(network.scaled(*f)), years, 15, 30)[1] for f in FACTORS[:3]]
    assert found == pytest.approx(wanted, abs=CLOSE)


def test_the_levins_model_with_and_without_year_effects():
    models, years = [Levins(12, 0.35, 0.3), Levins(12, 0.6, 0.35)], YearEffects(0.5, 0.7, 0.3)
    steady = risks([Variant.of_levins(one, 3.4) for one in models])[..., -1]
    stormy = risks([Variant.of_levins(one, 5, years) for one in models], FACTORS[:2])[..., -1]
    for one, calm, rough in zip(models, steady, stormy, strict=True):
        assert calm == pytest.approx(
            [birth_death.solve(one.scaled(*f), 3.4, 30).curve.at(30) for f in FACTORS], abs=CLOSE
        )
        wanted = [time_and_risk(levins_generator(one.scaled(*f)), years, 5, 30)[1] for f in FACTORS[:2]]
        assert rough == pytest.approx(wanted, abs=CLOSE)


def test_the_yearly_model():
    rng = np.random.default_rng(4)
    models = [
        Interactions.from_chances(rng.uniform(0, 0.1, (7, 7)) + np.diag(rng.uniform(0.1, 0.5, 7)))
        for _ in range(2)
    ]
    found = risks([Variant.of_interactions(model, START) for model in models])
    for model, by_factors in zip(models, found, strict=True):
        for factors, risk in zip(FACTORS, by_factors, strict=True):
            curve = yearly.solve(model.scaled(*factors), START, horizon=30, method="exact").curve
            assert risk == pytest.approx([curve.at(year) for year in (0, 7, 30)], abs=CLOSE)


def fenced(network, count):
    """Variant k has the loss cut in the patches that are the bits of k."""
    cuts = 1 - 0.3 * (np.arange(count)[:, None] >> np.arange(network.n_patches) & 1)
    start, years = np.ones(network.n_patches), YearEffects(0.3, 0.3)
    return [Variant(network.links, network.extinction * cut, start, years) for cut in cuts]


def test_better_rates_are_never_worse_on_any_run_even_across_words():
    variants = fenced(random_network(20, "clustered", 1, ratio=1.2), 256)
    ended = Scenarios(variants, FACTORS[:3]).endings(np.linspace(0, 100, 26), 200, Streams((2,))).astype(int)
    assert (ended[..., 1:] >= ended[..., :1]).all() and (ended[..., 1:] > ended[..., :1]).any()
    for bit in 1 << np.arange(8):
        assert (ended[:, np.arange(256) | bit] >= ended).all()
    assert ended[:, 255].mean() > ended[:, 0].mean()


def test_runs_depend_neither_on_threads_nor_on_the_other_variants():
    variants = fenced(random_network(20, "uniform", 1, ratio=1.2), 8)
    ceiling = Ceiling.over(variants)
    together = Scenarios(variants, FACTORS, ceiling).endings(TIMES, 300, Streams((3,)))
    alone = Scenarios(variants[5:6], FACTORS, ceiling).endings(TIMES, 300, Streams((3,), threads=3))
    assert np.array_equal(alone[:, 0], together[:, 5]) and len(np.unique(alone)) > 1


def test_a_ceiling_that_is_too_low_is_raised():
    network = random_network(7, "uniform", 1, ratio=1.5)
    low = Ceiling.over([Variant(sparse.csr_array((7, 7)), network.extinction / 2, START)])
    ended = Scenarios([Variant.of_network(network, START)], ceiling=low).endings(TIMES, RUNS, Streams((1,)))
    assert (ended < 3).mean() == pytest.approx(exact.solve(network, START, 30).curve.at(30), abs=CLOSE)


def test_variants_of_different_kinds_are_refused():
    variant = Variant.of_levins(Levins(5, 0.2, 0.1), 5)
    with pytest.raises(ValueError, match="same patches"):
        Scenarios([variant, replace(variant, years=YearEffects(0.1))])
