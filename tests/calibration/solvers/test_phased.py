"""Rates that change at set times: the exact chains against dense ones, and the coupled runs against both."""

import math
from dataclasses import replace

import numpy as np
import pytest

from calibration.models.discrete import Interactions
from calibration.models.levins import Levins
from calibration.solvers import birth_death
from calibration.solvers.chain.states import Chain
from calibration.solvers.coupled import Scenarios, Variant
from calibration.solvers.discrete import exact as yearly
from calibration.solvers.phased.exact import PhasedChains
from calibration.solvers.phased.simulated import lives, span_of
from calibration.solvers.simulation.chance import Streams
from optimise.response.timing import Variants
from tests import schedules
from triage.populations import population
from triage.populations.base import Effort
from triage.study import Effect

TIMED = [
    (),
    ((("extinction", 0.5, None), 5, math.inf),),
    ((("area", 2.0, 1), 1.5, 12), (("colonisation", 1.5, None), 0, 55)),
    ((("reintroduce", None, 2), 7, math.inf), (("extinction", 0.3, 0), 3, math.inf)),
]


def variants_and_truth(n_patches):
    case = schedules.random_case(3, n_patches=n_patches)
    study = schedules.ranking_of(case).study
    model = Variants(population(study.find("Frog"), study.settings), Effort())
    variants = [
        model.of(tuple(Effect("Frog", *what, begins=begins, ends=ends) for what, begins, ends in timed))
        for timed in TIMED
    ]
    truth = [
        schedules.future(case.beasts[0], tuple((("Frog", *what), *ends) for what, *ends in timed), 1.2, 0.9)
        for timed in TIMED
    ]
    return variants, np.array(truth).T


@pytest.mark.parametrize("n_patches", [4, 9])  # by dense matrices, and jump by jump
def test_exact_chains(n_patches):
    variants, (survival, log_tau) = variants_and_truth(n_patches)
    risk, found = PhasedChains(variants, schedules.HORIZON).solve(1.2, 0.9)
    assert 1 - risk == pytest.approx(survival, abs=1e-9)
    assert found == pytest.approx(log_tau, abs=1e-6)


def test_coupled_runs():
    variants, (survival, log_tau) = variants_and_truth(4)
    scenarios, end = Scenarios(variants, np.array([[1.2, 0.9]])), span_of(variants, schedules.HORIZON)
    found = lives(scenarios, schedules.HORIZON, end, 20_000, Streams((1,)))
    assert 1 - found.gone.mean(axis=0) == pytest.approx(survival, abs=0.01)
    assert found.log_tau == pytest.approx(log_tau, abs=0.2)  # the longest rests on 180 late deaths
    assert not (found.gone[:, 1] & ~found.gone[:, 0]).any()  # help is never worse on any run


def test_a_patch_that_goes_is_emptied_and_a_release_revives_nothing():
    whole = Variant.of_levins(Levins(2, 0.0, 1e-9), 0)
    pair = Variant(whole.links[[0, 0]][:, [0, 0]], np.full(2, 1e-9), np.array([0.0, 1.0]))
    shrunk = replace(pair, loss=np.array([1e-9, 0.0]), absent=(1,), start=np.zeros(2))
    stocked = replace(shrunk, start=np.array([1.0, 0.0]))
    variants = [
        replace(pair, later=((2.0, shrunk), (3.0, stocked))),
        replace(pair, later=((1.0, replace(pair, start=stocked.start)), (2.0, shrunk))),
    ]
    assert PhasedChains(variants, 10).solve()[0] == pytest.approx([1, 0], abs=1e-6)
    assert lives(Scenarios(variants), 10, 10, 50, Streams((1,))).gone.mean(axis=0).tolist() == [1, 0]


@pytest.mark.parametrize("size", [12, 300])
def test_a_switch_to_the_same_levins_rates_changes_nothing(size):
    levins = Levins(size, 0.21, 0.2)
    one = Variant.of_levins(levins, 3.5)
    risk, log_tau = PhasedChains(
        [replace(one, later=((4.5, replace(one, start=one.start * 0)),))], 30
    ).solve()
    assert risk == pytest.approx(birth_death.risk(levins, 3.5, np.array([30.0])), abs=1e-8)
    assert log_tau == pytest.approx([birth_death.log_mean_time(levins, 3.5)])


def test_yearly_steps():
    chances = np.array([[0.6, 0.2, 0.1], [0.1, 0.7, 0.2], [0.3, 0.1, 0.5]])
    before, start = Interactions.from_chances(chances), np.array([1.0, 0.0, 0.5])
    after = before.scaled(1.3, 0.7)
    first, second = (Chain.of(model, [[0], [1], [2]]) for model in (before, after))
    then = first.distribution(start) @ np.linalg.matrix_power(first.flows(), 3)
    truth = (then @ np.linalg.matrix_power(second.flows(), 9))[0]
    today = Variant.of_interactions(before, start)
    late = replace(today, later=((3.0, Variant.of_interactions(after, start * 0)),))
    risk, log_tau = PhasedChains([late, today], 12).solve()
    assert (risk[0], log_tau[1]) == pytest.approx((truth, yearly.solve(first, start, 12).log_tau))
    assert lives(Scenarios([late]), 12, 12, 20_000, Streams((1,))).gone.mean() == pytest.approx(
        truth, abs=0.01
    )
