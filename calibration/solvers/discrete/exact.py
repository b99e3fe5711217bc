"""Extinction in the yearly model, from its whole chain (Gyllenberg, Hanski and Metz, section 6)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats
from calibration.errors import NotApplicable, NotConverged
from calibration.solvers.chain.elimination import Absorbing
from calibration.solvers.chain.states import Chain
from calibration.solvers.estimate import Extinction, Method, RiskCurve, curve_times

# An extra yearly chance of extinction. It keeps every time finite, and can only shorten one.
_FLOOR = 1e-290
_LONGEST_EXACT = 1e275
_MOST_ITERATIONS = 5000


@dataclass(frozen=True, eq=False)
class YearlyQuasiStationary:
    """The state of a population that has lasted a long time."""

    yearly_risk: float  # q: its mean time to extinction is 1 / q
    incidence: Floats
    number_occupied: Floats  # the chance of 0, 1, ... patches


def solve(chain: Chain, start: Floats, horizon: float) -> Extinction:
    """The mean number of years until a census finds every patch empty, and the risk curve."""
    flows, distribution = _flows(chain), chain.distribution(start)
    times = curve_times(horizon)
    risk = _risk(flows, distribution, np.floor(times * (1 + 1e-12)).astype(np.int64))
    visits = _absorbing(flows).visits(distribution[1:])
    log_tau = math.log(visits.sum()) if visits.any() else -math.inf
    if visits.sum() * _FLOOR <= _FLOOR * _LONGEST_EXACT:
        return Extinction.certain(log_tau, Method.EXACT, times, risk)
    note = "The time to extinction is too long to compute, so a lower bound is given."
    return Extinction(log_tau, log_tau, math.inf, Method.LOWER_BOUND, RiskCurve.certain(times, risk), (note,))


def quasi_stationary(chain: Chain, start: Floats) -> YearlyQuasiStationary:
    """The leading left eigenvector among the states reached from `start`, by inverse iteration."""
    flows = _flows(chain)
    distribution = chain.distribution(start)[1:]
    if not distribution.any():
        raise NotApplicable("No patch is occupied, so there is no quasi-stationary state.")
    absorbing = _absorbing(flows)
    distribution, time = distribution / distribution.sum(), 0.0
    for _ in range(_MOST_ITERATIONS):
        visits = absorbing.visits(distribution)
        before, time = time, visits.sum()
        moved = np.abs(visits / time - distribution).sum()
        distribution = visits / time
        if time > _LONGEST_EXACT:
            raise NotApplicable("The quasi-stationary time is too long to compute.")
        if moved < 1e-11 and math.isclose(before, time, rel_tol=1e-11):
            whole = np.concatenate([[0.0], distribution])
            return YearlyQuasiStationary(
                float(1 / time), chain.incidence(whole), chain.number_occupied(whole)
            )
    raise NotConverged("The quasi-stationary state did not settle: separate groups last about equally long.")


def _flows(chain: Chain) -> Floats:
    if chain.islands.n_mainlands or not chain.islands.yearly:
        raise NotApplicable("This solver is for the yearly model with no mainland.")
    return chain.flows()


def _absorbing(flows: Floats) -> Absorbing:
    return Absorbing(flows[1:, 1:], flows[1:, 0] + _FLOOR)


def _risk(flows: Floats, distribution: Floats, years: np.ndarray) -> Floats:
    """The chance of being extinct by each of these whole years."""
    # Stepping a year at a time is cheapest, unless the horizon is long enough to repay squaring.
    powers = [flows]
    while years[-1] > len(flows) * 2 ** len(powers) / 16 and np.diff(years).max() >= 2 ** len(powers):
        powers.append(powers[-1] @ powers[-1])
    risk, now = np.empty(years.size), 0
    for index, year in enumerate(years):
        while now < year:
            power = min(int(year - now).bit_length(), len(powers)) - 1
            distribution, now = distribution @ powers[power], now + 2**power
        risk[index] = distribution[0]
    return risk
