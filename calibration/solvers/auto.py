"""The cheapest sound method for one species' time to extinction."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from calibration.arrays import Floats
from calibration.errors import NotApplicable, NotConverged
from calibration.models.levins import Levins
from calibration.models.network import Network
from calibration.models.years import STEADY_YEARS, YearEffects
from calibration.solvers import birth_death, exact
from calibration.solvers.estimate import Extinction, Method, curve_times
from calibration.solvers.reach import reachable
from calibration.solvers.simulation.chance import Streams
from calibration.solvers.simulation.effort import WorkLimit
from calibration.solvers.simulation.process import Process
from calibration.solvers.simulation.solver import solve_process

METHODS = ("auto", "exact", "simulate")

# Estimates of the exact solver's time, from the size alone: the choice never looks at a clock.
_EXACT_AT_ONCE = 0.06
_EXACT_IN_NEED = 5.0


def solve(
    network: Network,
    start: Floats,
    *,
    method: str = "auto",
    precision: float = 0.05,
    horizon: float = 100.0,
    seed: int = 0,
    year_effects: YearEffects = STEADY_YEARS,
    threads: int = 1,
) -> Extinction:
    """The mean time to extinction and the risk curve. `threads` never changes a number."""
    if method not in METHODS:
        raise ValueError(f"method must be one of {', '.join(METHODS)}.")
    _check(precision, horizon)
    if network.mainland.any():
        return _settled(math.inf, Method.MAINLAND, horizon)
    kept = reachable(network, start)
    if not kept.any():
        return _settled(-math.inf, Method.EXACT, horizon)
    network, start = network.restricted_to(kept), np.asarray(start, dtype=np.float64)[kept]
    if method == "exact":
        if year_effects:
            raise NotApplicable(
                "The exact method cannot take good and bad years (year_sd_c, year_sd_e). "
                "Use the auto or simulate method."
            )
        return exact.solve(network, start, horizon)

    def simulated() -> Extinction:
        return solve_process(Process(network, year_effects), start, effort, streams)

    def solved() -> Extinction | None:
        try:
            return exact.solve(network, start, horizon)
        except NotConverged:
            return None

    effort, streams = WorkLimit.usual(precision, horizon), Streams((seed,), threads)
    if method == "simulate":
        effort = WorkLimit.thorough(precision, horizon)
    if method == "simulate" or year_effects:
        return simulated()
    seconds = exact.cost_seconds(network) / effort.growth
    if seconds <= _EXACT_AT_ONCE:
        return solved() or simulated()
    result = simulated()
    if seconds <= _EXACT_IN_NEED and not (effort.is_met(result) or effort.is_secure(result)):
        return solved() or result
    return result


def simulates(
    network: Network, start: Floats, *, method: str, precision: float, year_effects: YearEffects
) -> bool:
    """Whether `solve` would begin by simulating."""
    if method != "auto" or year_effects:
        return method != "exact"
    seconds = exact.cost_seconds(network.restricted_to(reachable(network, start)))
    return seconds / WorkLimit.usual(precision, 1.0).growth > _EXACT_AT_ONCE


def solve_levins(
    levins: Levins,
    n_occupied: float,
    *,
    precision: float = 0.05,
    horizon: float = 100.0,
    seed: int = 0,
    year_effects: YearEffects = STEADY_YEARS,
) -> Extinction:
    """The stochastic Levins model, with or without good and bad years."""
    _check(precision, horizon)
    size = levins.n_patches
    if not year_effects or not 0 < n_occupied <= size * (1 + 1e-12):
        return birth_death.solve(levins, n_occupied, horizon)
    unlinked = Network(sparse.csr_array((size, size)), np.full(size, float(levins.e)))
    process = Process(unlinked, year_effects, mixing=levins.c * (size - 1) / size)
    start = np.clip(n_occupied - np.arange(size, dtype=np.float64), 0.0, 1.0)
    return solve_process(process, start, WorkLimit.usual(precision, horizon), Streams((seed,)))


def _check(precision: float, horizon: float) -> None:
    if not (0 < precision < math.inf and 0 < horizon < math.inf):
        raise ValueError("precision and horizon must be above 0.")


def _settled(log_tau: float, method: Method, horizon: float) -> Extinction:
    """A species that is gone already, or never will be."""
    times = curve_times(horizon)
    return Extinction.certain(log_tau, method, times, np.full(times.size, float(log_tau < 0)))
