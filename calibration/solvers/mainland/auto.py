"""The best affordable long-run state of a mainland system."""

from dataclasses import replace

import numpy as np

from calibration.models.islands import Model
from calibration.solvers.chain.states import Chain
from calibration.solvers.mainland import bounds, simulation, stationary
from calibration.solvers.mainland.stationary import Bracketed, Stationary


def solve(
    model: Model,
    *,
    method: str = "auto",
    error: float = 0.005,
    seed: int = 0,
    sure: bounds.Bounds | None = None,
) -> Stationary:
    """Exact where the chain is small enough; else simulated, and kept within the `sure` bounds."""
    chain = Chain.of(model)
    if method == "exact" or (method == "auto" and chain.is_small):
        return stationary.solve(chain)
    simulated, sure = simulation.solve(model, error=error, seed=seed), sure or bounds.tightened(model)
    found = simulated.incidence
    estimate, low, high = (np.clip(value, sure.low, sure.high) for value in vars(found).values())
    # A simulated interval that misses the bounds altogether has been unlucky. The bounds then stand alone.
    missed = (found.low > sure.high) | (found.high < sure.low)
    low, high = np.where(missed, sure.low, low), np.where(missed, sure.high, high)
    return replace(simulated, incidence=Bracketed(estimate, low, high))
