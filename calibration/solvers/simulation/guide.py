"""A rough mean-field picture of a process. It steers the effort, and never enters a reported number."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from calibration.arrays import Floats, Ints
from calibration.compiled import helper
from calibration.solvers.simulation.process import Process
from calibration.solvers.simulation.walker import SPARSE_DRAWS, SPARSE_WORK

_TRICKLE = 0.002  # of a usual extinction rate: immigration that keeps a lone long-lived patch in view
_ITERATIONS = 60
_TOLERANCE = 0.002
_CROWDING_WORK = 30_000  # occupied patches times all patches
_CROWDING_PATCHES = 1500

_rough = helper(_nrt=False, error_model="numpy", fastmath=True)


@dataclass(frozen=True, eq=False)
class Guide:
    occupancy: Floats
    founding: Floats  # the chance that a lone colony in each patch founds a lasting line
    value: Floats  # -ln(1 - founding)
    crowding: NDArray[
        np.float32
    ]  # from row to column: how much an occupied patch takes from another's value; or empty
    recovery: float  # years to come back from a disturbance
    turnover: float  # years that a patch that matters stays occupied
    work: float  # of simulating one recovery time

    @property
    def settling(self) -> float:
        """Years to forget a state, which is slower than recovery where patches are seldom lost."""
        return math.sqrt(self.recovery * max(self.recovery, self.turnover))

    def level(self, occupied: Floats) -> float:
        """About -ln of the chance of dying out before recovering. At equilibrium it is Levins' barrier."""
        crowded = occupied @ self.crowding if self.crowding.size else occupied.sum() / self.occupancy.sum()
        return float(np.sum(occupied * self.value * _left.py_func(np.minimum(crowded, 2.0))))

    @property
    def barrier(self) -> float:
        return self.level(self.occupancy)


def guide_to(process: Process) -> Guide:
    links, loss = process.network.links, process.network.extinction
    trickle = _TRICKLE * float(np.median(loss))
    inflow = _settled_flow(links.T, loss, process.mixing, trickle)
    outflow = _settled_flow(links, loss, process.mixing, trickle)
    occupancy, founding = inflow / (inflow + loss), outflow / (outflow + loss)
    weight = occupancy * founding / (occupancy @ founding)
    turnover = 1 / float(weight @ loss)
    recovery = min(1 / float(weight @ inflow), 10 * turnover)
    if process.years:
        recovery = max(recovery, process.years.memory)
    crowding = np.zeros((0, 0), np.float32)
    size = process.n_patches
    if not process.mixing and size <= _CROWDING_PATCHES and occupancy.sum() * size <= _CROWDING_WORK:
        relied_on = links.toarray() * founding
        crowding = np.ascontiguousarray(relied_on.T / (relied_on @ occupancy + trickle), np.float32)
    rates = loss + process.outflow
    work = recovery * float(min(rates.sum(), SPARSE_DRAWS * SPARSE_WORK * occupancy @ rates))
    return Guide(occupancy, founding, np.log1p(outflow / loss), crowding, recovery, turnover, work)


def _settled_flow(links: sparse.sparray, loss: Floats, mixing: float, trickle: float) -> Floats:
    """Colonisation into each row's patch at equilibrium, approached from full occupancy."""
    state = np.ones(loss.size)
    for _ in range(_ITERATIONS):
        flow = links @ state + mixing * state.mean() + trickle
        before, state = state.sum(), flow / (flow + loss)
        if before - state.sum() < _TOLERANCE * before:
            break
    return flow


@_rough
def _left(crowded: float) -> float:
    """The share of a patch's value that remains; `crowded` is 1 at equilibrium."""
    return 1 / (1 + crowded * (0.5 + 0.25 * crowded))


@_rough
def level_of(occupied: Ints, value: Floats, crowding: Floats, crowded: Floats) -> float:
    """`Guide.level` of one state. Without `crowding` it keeps the order of states only."""
    size, level = value.size, 0.0
    if crowding.size:
        for patch in range(size):
            crowded[patch] = 0
        for other in range(size):
            if occupied[other]:
                for patch in range(size):
                    crowded[patch] += crowding[other, patch]
    for patch in range(size):
        level += occupied[patch] * value[patch] * _left(crowded[patch])
    return level
