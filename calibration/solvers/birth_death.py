"""Extinction in the stochastic Levins model, a birth-death chain. Everything here is O(N)."""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import comb, logsumexp

from calibration.arrays import Floats
from calibration.compiled import kernel
from calibration.errors import NotConverged
from calibration.models.levins import Levins
from calibration.solvers.estimate import Extinction, Method, curve_times

# Abate and Whitt's Euler inversion of a Laplace transform. Its error is about exp(-damping).
_DAMPING = 24.0
_PLAIN_TERMS = 43
_AVERAGED_TERMS = 20
_LOG_LONGEST = 650.0  # ln years: the inversion underflows not far beyond


def log_mean_times(levins: Levins) -> Floats:
    """Rule R1 of Ross and Pollett in logarithms, for 1 to N patches occupied."""
    _, death = levins.rates()
    if levins.c == 0:
        return np.log(np.cumsum(1 / death))
    potential = _log_potential(levins)
    return np.logaddexp.accumulate(_log_tail_sums(potential) - potential - np.log(death))


def log_mean_time(levins: Levins, n_occupied: float) -> float:
    """R1 from this many patches. A fraction mixes the whole numbers on either side of it."""
    times = np.concatenate([[-np.inf], log_mean_times(levins)])
    counts, chances = _mixture(levins, n_occupied)
    return float(np.logaddexp.reduce(times[counts] + np.log(chances)))


def risk(levins: Levins, n_occupied: float, times: Floats) -> Floats:
    """The chance of being extinct by each time, to about 1e-9."""
    times = np.asarray(times, dtype=np.float64)
    starts = np.zeros(levins.n_patches + 1)
    counts, chances = _mixture(levins, n_occupied)
    starts[counts] = chances
    later = times[times > 0, None]
    terms = np.arange(_PLAIN_TERMS + _AVERAGED_TERMS + 1)
    points = (_DAMPING / 2 + 1j * np.pi * terms) / later
    real, imaginary = _transform(*levins.rates(), starts, points.real.copy(), points.imag.copy())
    series = (-1.0) ** terms * ((real + 1j * imaginary) / points).real
    series[:, 0] /= 2
    weights = comb(_AVERAGED_TERMS, np.arange(_AVERAGED_TERMS + 1)) / 2**_AVERAGED_TERMS
    total = np.cumsum(series, axis=1)[:, _PLAIN_TERMS:] @ weights
    result = np.full(times.shape, starts[0])
    result[times > 0] += math.exp(_DAMPING / 2) * total / later[:, 0]
    return np.clip(result, 0.0, 1.0)


def median_time(levins: Levins, n_occupied: float) -> float:
    """The years by which extinction is as likely as not. Infinite if a float cannot hold them."""

    def excess(log_years: float) -> float:
        return float(risk(levins, n_occupied, np.exp([log_years]))[0]) - 0.5

    if n_occupied <= 0.5:
        return 0.0
    latest = min(log_mean_time(levins, n_occupied) + 1, _LOG_LONGEST)  # no median is twice its mean
    if excess(latest) < 0:
        return math.inf
    earliest = math.log(1e-6 / levins.e)
    return math.exp(brentq(excess, earliest, latest, xtol=1e-8)) if excess(earliest) < 0 else 0.0


def quasi_stationary(levins: Levins) -> Floats:
    """The long-run chance of 1 to N patches being occupied, given that the species is still there."""
    return np.exp(_log_quasi_stationary(levins))


def log_quasi_stationary_time(levins: Levins) -> float:
    """The mean time to extinction from the quasi-stationary distribution."""
    return -math.log(levins.e) - float(_log_quasi_stationary(levins)[0])


def solve(levins: Levins, n_occupied: float, horizon: float) -> Extinction:
    times = curve_times(horizon)
    log_tau = log_mean_time(levins, n_occupied)
    return Extinction.certain(log_tau, Method.LEVINS, times, risk(levins, n_occupied, times))


def _mixture(levins: Levins, n_occupied: float) -> tuple[list[int], list[float]]:
    if not 0 <= n_occupied <= levins.n_patches * (1 + 1e-12):
        raise ValueError(f"n_occupied must be from 0 to {levins.n_patches}.")
    whole, part = divmod(min(n_occupied, levins.n_patches), 1)
    return ([int(whole), int(whole) + 1], [1 - part, part]) if part else ([int(whole)], [1.0])


def _log_potential(levins: Levins) -> Floats:
    birth, death = levins.rates()
    return np.concatenate([[0.0], np.cumsum(np.log(birth[:-1]) - np.log(death[1:]))])


def _log_tail_sums(log_values: Floats) -> Floats:
    return np.logaddexp.accumulate(log_values[::-1])[::-1]


def _log_quasi_stationary(levins: Levins) -> Floats:
    """Inverse iteration with the chain's Green function, which subtracts nothing."""
    state = np.full(levins.n_patches, -np.inf)
    state[0] = 0.0
    if levins.c == 0:
        return state
    potential = _log_potential(levins)
    resistance = -potential - np.log(levins.rates()[1])
    for _ in range(1000):
        following = potential + np.logaddexp.accumulate(resistance + _log_tail_sums(state))
        following -= logsumexp(following)
        if np.allclose(following, state, rtol=1e-11, atol=1e-11 + 1e-14 * np.abs(potential).max()):
            return following
        state = following
    raise NotConverged("The quasi-stationary distribution did not settle.")


@kernel(error_model="numpy")
def _transform(birth: Floats, death: Floats, starts: Floats, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """E exp(-(x + iy) T) over the living starts, by the continued fraction of the steps down.

    Real and imaginary parts are kept apart so that the inner loop vectorises.
    """
    total_x, total_y = np.zeros(x.shape), np.zeros(x.shape)
    for row in range(x.shape[0]):
        rest_x, rest_y = np.zeros(x.shape[1]), np.zeros(x.shape[1])  # 1 - the step's transform
        sum_x, sum_y, point_x, point_y = total_x[row], total_y[row], x[row], y[row]
        for level in range(birth.size - 1, -1, -1):
            up, down, start = birth[level], death[level], starts[level + 1]
            for term in range(x.shape[1]):
                a, b = point_x[term] + up * rest_x[term], point_y[term] + up * rest_y[term]
                scale = 1 / ((a + down) ** 2 + b * b)
                step_x, step_y = down * (a + down) * scale, -down * b * scale
                rest_x[term], rest_y[term] = (a * (a + down) + b * b) * scale, -step_y
                carried = sum_x[term] + start
                sum_x[term] = carried * step_x - sum_y[term] * step_y
                sum_y[term] = carried * step_y + sum_y[term] * step_x
            if start == 0 and abs(sum_x[0]) < 1e-290:  # subnormal floats are very slow
                sum_x[:] = 0.0
                sum_y[:] = 0.0
    return total_x, total_y
