"""The exact solver of a network's Markov chain, which never builds the 2^N matrix."""

from calibration.solvers.exact.solver import (
    MOST_PATCHES,
    QuasiStationary,
    cost_seconds,
    log_mean_time,
    log_mean_time_from,
    log_time_slopes,
    quasi_stationary,
    solve,
)

__all__ = [
    "MOST_PATCHES",
    "QuasiStationary",
    "cost_seconds",
    "log_mean_time",
    "log_mean_time_from",
    "log_time_slopes",
    "quasi_stationary",
    "solve",
]
