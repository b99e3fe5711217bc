"""The best affordable time to extinction for the yearly model."""

import math
from dataclasses import replace

import numpy as np

from calibration.arrays import Floats, Ints
from calibration.models.discrete import CERTAIN, Interactions
from calibration.solvers.chain.states import Chain
from calibration.solvers.discrete import exact, simulation
from calibration.solvers.estimate import Extinction, Method, RiskCurve, curve_times
from calibration.solvers.reach import reachable

_CORE_PATCHES = 10


def solve(
    model: Interactions,
    start: Floats,
    *,
    horizon: float,
    method: str = "auto",
    precision: float = 0.05,
    seed: int = 0,
) -> Extinction:
    """`method` is auto, exact or simulate. Auto is exact wherever the chain is small enough."""
    times = curve_times(horizon)
    if np.any(start[model.mainland] == 1):
        return Extinction.certain(math.inf, Method.MAINLAND, times, np.zeros(times.size))
    if not start.any():
        return Extinction.certain(-math.inf, Method.EXACT, times, np.ones(times.size))
    # A patch that cannot be lost is no mainland until it is occupied.
    model = Interactions(model.pressure, np.where(model.mainland, CERTAIN, model.staying))
    reached = reachable(model.as_network(), start)
    model, start = model.restricted_to(reached), start[reached]
    chain = Chain.of(model)
    if method == "exact" or (method == "auto" and chain.is_small):
        return exact.solve(chain, start, horizon)
    simulated = simulation.solve(model, start, precision=precision, horizon=horizon, seed=seed)
    if simulated.method is not Method.LOWER_BOUND:
        return simulated
    core = _core(model, start)
    return _no_shorter_than(exact.solve(Chain.of(model.restricted_to(core)), start[core], horizon), simulated)


def simulates(model: Interactions, start: Floats, *, method: str) -> bool:
    """Whether `solve` would simulate."""
    if method != "auto" or not start.any():
        return method == "simulate"
    model = Interactions(model.pressure, np.where(model.mainland, CERTAIN, model.staying))
    return not Chain.of(model.restricted_to(reachable(model.as_network(), start))).is_small


def _core(model: Interactions, start: Floats) -> Ints:
    """A few patches that last long by themselves: the safest, and those that support them most."""
    support = np.where(start > 0, model.staying * start, -1.0)
    core = [int(support.argmax())]
    while len(core) < min(_CORE_PATCHES, model.n_patches):
        inside = np.isin(np.arange(model.n_patches), core).astype(np.float64)
        received = inside @ model.pressure
        support = np.maximum(start, -np.expm1(-received)) * (model.staying + model.pressure @ inside)
        support[core] = -1
        core.append(int(support.argmax()))
    return np.sort(core)


def _no_shorter_than(part: Extinction, whole: Extinction) -> Extinction:
    """Taking patches away can only hasten extinction, so a part's exact answer bounds the whole's."""
    limit, curve = part.curve.risk, whole.curve
    risk, low, high = (np.minimum(part, limit) for part in (curve.risk, curve.low, curve.high))
    curve = RiskCurve(curve.times, risk, low, high)
    if part.log_tau <= whole.log_tau:
        return replace(whole, curve=curve)
    note = "The time is too long to simulate. The lower bound is the exact time of its safest patches alone."
    return replace(whole, log_tau=part.log_tau, log_tau_low=part.log_tau, curve=curve, notes=(note,))
