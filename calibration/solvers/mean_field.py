"""The deterministic occupancy of each patch (Ovaskainen and Hanski, eq. 5 to 8)."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.integrate import LSODA
from scipy.optimize import brentq
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import LinearOperator, gmres

from calibration.arrays import Flags, Floats
from calibration.errors import NotConverged
from calibration.models.network import Network, for_products
from calibration.solvers.capacity import Capacity, leading_pair
from calibration.solvers.capacity import capacity as capacity_of

_DENSE_UP_TO = 150
_LONGEST_YEARS = 1e12


def equilibrium(network: Network, start: Floats | None = None, capacity: Capacity | None = None) -> Floats:
    """The equilibrium (eq. 8) that eq. 5 reaches from `start`, or from full occupancy."""
    lasting = ((capacity or capacity_of(network)).group_ratio > 1 + 1e-12) | network.mainland
    if start is not None and lasting.any():
        lasting &= _reached_from(network, (start > 0) | network.mainland)
    support = _reached_from(network, lasting)
    state = np.zeros(network.n_patches)
    if support.any():
        state[support] = _positive_equilibrium(network.restricted_to(support))
    return state


def path(network: Network, start: Floats, times: Floats) -> Floats:
    """Eq. 5 integrated from `start`: one row of patch occupancies for each of the rising times."""
    solver, rows = _solver(network, start, times[-1]), []
    for time in times:
        while solver.t < time:
            _step(solver)
        rows.append(solver.y.copy() if time == solver.t else solver.dense_output()(time))
    return np.clip(rows, 0.0, 1.0)


def time_until(network: Network, start: Floats, gap: Callable[[Floats], float]) -> float | None:
    """When `gap` of the state first falls to 0 under eq. 5; None if it never does."""
    if gap(start) <= 0:
        return 0.0
    solver = _solver(network, start, _LONGEST_YEARS)
    while solver.status == "running":
        _step(solver)
        if gap(solver.y) <= 0:
            break
    else:
        return None
    state_at = solver.dense_output()
    if gap(state_at(solver.t_old)) <= 0:  # the interpolant is not exact at the step's start
        return float(solver.t_old)
    return float(brentq(lambda time: gap(state_at(time)), solver.t_old, solver.t, xtol=1e-12 * solver.t))


def response_time(network: Network, state: Floats) -> float:
    """Definition 4.1: the slowest time scale of eq. 5 at the equilibrium `state`."""
    islands = np.flatnonzero(~network.mainland)
    if islands.size == 0:
        return 0.0
    rate = abs(leading_pair(_jacobian(network, state)[islands][:, islands])[0])
    return 1 / rate if rate > 1e-14 * network.extinction.max() else np.inf


def _reached_from(network: Network, origins: Flags) -> Flags:
    if origins.all() or not origins.any():
        return origins
    return np.isfinite(dijkstra(network.links, indices=np.flatnonzero(origins), min_only=True))


def _positive_equilibrium(network: Network) -> Floats:
    """Newton's method from above, where eq. 8 is concave and the steps fall steadily to the answer."""
    size, loss = network.n_patches, network.extinction
    inflow = network.links.T.toarray() if size <= _DENSE_UP_TO else for_products(network.links.T)
    state = np.ones(size)
    for iteration in range(200):
        total = np.where(network.mainland, 1.0, inflow @ state + loss)
        mapped = np.where(network.mainland, 1.0, (inflow @ state) / total)
        if iteration < 8:  # plain steps are cheaper while far away
            state = mapped
            continue
        step = _newton_step(inflow, loss / total**2, state - mapped)
        state = np.clip(state - step, state * 1e-3, 1.0)
        if np.abs(step).max() < 1e-11:
            return state
    raise NotConverged("The equilibrium occupancy did not settle.")


def _newton_step(inflow: Floats | sparse.sparray, slope: Floats, residual: Floats) -> Floats:
    if np.abs(residual).max() < 1e-15:
        return residual
    if slope.size <= _DENSE_UP_TO:
        return np.asarray(np.linalg.solve(np.eye(slope.size) - slope[:, None] * inflow, residual))
    operator = LinearOperator(inflow.shape, lambda step: step - slope * (inflow @ step), dtype=np.float64)
    return gmres(operator, residual, rtol=1e-4, restart=60, maxiter=5)[0]


def _jacobian(network: Network, state: Floats) -> sparse.csr_array:
    inflow = network.links.T
    turnover = inflow @ state + network.extinction
    return sparse.csr_array(sparse.diags_array(1 - state) @ inflow - sparse.diags_array(turnover))


def _solver(network: Network, start: Floats, years: float) -> LSODA:
    """Stepped directly, since solve_ivp's bookkeeping costs more than a small network's step."""
    loss, options = network.extinction, dict[str, Any]()
    if network.n_patches <= _DENSE_UP_TO:
        inflow = network.links.T.toarray()
        options["jac"] = lambda _, state: (1 - state)[:, None] * inflow - np.diag(inflow @ state + loss)
        options.update(rtol=1e-8, atol=1e-12)
    else:
        # Stiffness comes from tiny patches, so the Jacobian's diagonal is enough and nothing is factorised.
        inflow = for_products(network.links.T)
        options["jac"] = lambda _, state: -(inflow @ state + loss)[None, :]
        options.update(lband=0, uband=0, rtol=1e-5, atol=1e-8)
    first = np.where(network.mainland, 1.0, start)
    return LSODA(lambda _, state: (inflow @ state) * (1 - state) - loss * state, 0.0, first, years, **options)


def _step(solver: LSODA) -> None:
    if problem := solver.step():
        raise NotConverged(f"The deterministic path could not be followed: {problem}")
