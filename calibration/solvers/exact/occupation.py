"""The share of time spent in each state when every extinction is followed by a restart.

The mean time to extinction is the inverse of that chain's flow into extinction. No step subtracts one
probability from another, so even the rarest states keep their digits.

One step balances the flows across each slow cut, sweeps the states by Gauss-Seidel, solves the birth-death
chain of the occupied count, and extrapolates the logarithms by Anderson's method. It stops when no state
moves and every candidate cut is balanced.
"""

import numpy as np

from calibration.arrays import Floats
from calibration.errors import NotConverged
from calibration.solvers.exact import kernels
from calibration.solvers.exact.anderson import SWEEPS_PER_STEP, Anderson
from calibration.solvers.exact.chain import BitChain
from calibration.solvers.exact.cuts import Cut, candidate_cuts
from calibration.solvers.exact.vectors import aligned

MOST_STEPS = 3000
_TOLERANCE = 1e-8  # the largest relative change of any state in one step
_SLOW_CUT = 0.03  # crossings of a cut for each colonisation on its quieter side
_SMALLEST = 1e-280
_TOO_LONG = "The time to extinction is too long for the exact solver to hold. Use the auto method."
_WARM_UP = 2
_SPELL = 20


def occupation(chain: BitChain, source: Floats | None) -> Floats:
    """The stationary distribution with restarts from `source`; with None, the quasi-stationary one."""
    cuts = candidate_cuts(chain)
    time = aligned(np.full(chain.size, 1 / chain.size))
    time[0] = time[chain.padded] = 0
    restart = aligned(time) if source is None else source
    restart_counts = by_count(chain, restart)[0]
    for _ in range(_WARM_UP):
        _improve(chain, time, restart, restart_counts, [])
    slow = slow_cuts(chain, time, restart, cuts)
    log_time = np.zeros(chain.size)
    np.log(time[1:], out=log_time[1:])
    anderson, best = Anderson(chain.size), np.inf
    for step in range(MOST_STEPS):
        if source is None:
            np.divide(time, time.sum(), out=restart)
            restart_counts = by_count(chain, restart)[0]
        _improve(chain, time, restart, restart_counts, slow)
        np.log(time[1:], out=time[1:])
        change = anderson.advance(log_time, time)
        # Far from the answer extrapolation can run in circles, which spells of plain steps break. With
        # free restarts it can also be drawn to a group that is not the last to die.
        resting = step // _SPELL % 4 == 3 and change > 1e-4
        if resting or change > min(0.1 if source is None else 3.0, 100 * best):
            log_time[:] = time
            anderson.forget()
        best = min(2 * best, change)
        np.exp(np.clip(log_time, np.log(_SMALLEST), 10, out=log_time), out=time)
        time[0] = 0
        settled = change < _TOLERANCE and anderson.leap() < 5 * _TOLERANCE
        if settled or (step + 1) % _SPELL == 0:
            allowed = _TOLERANCE if settled else min(10 * change + _TOLERANCE, 0.1)
            unbalanced = [cut for cut in cuts if not _is_balanced(cut, time, restart, allowed)]
            if settled and not unbalanced:
                return _checked(chain, time)
            if found := [cut for cut in unbalanced if cut not in slow]:
                slow += found
                anderson.forget()
    raise NotConverged(
        "The exact solver did not converge, because this network's rates are too far apart. "
        "Use the simulate method."
    )


def _improve(chain: BitChain, time: Floats, restart: Floats, restart_counts: Floats, slow: list[Cut]) -> None:
    for cut in slow:
        cut.balance(time, restart)
    for _ in range(SWEEPS_PER_STEP):
        chain.relax(time, restart, chain.dying(time))
    _balance_counts(chain, time, restart_counts)
    time[chain.padded] = 0
    np.maximum(time[1:], _SMALLEST, out=time[1:])


def by_count(chain: BitChain, vector: Floats) -> list[Floats]:
    """For each number of occupied patches: the sum of `vector`, and its flows up and down."""
    sums = kernels.count_flows(vector.reshape(chain.shape), chain.gain, chain.row_loss, chain.row_counts)
    sums[2] += sums[0] * chain.column_loss
    return [np.bincount(chain.counts.ravel(), part.ravel()).astype(float) for part in sums]


def _balance_counts(chain: BitChain, time: Floats, restart_counts: Floats) -> None:
    """Solve the birth-death chain of the occupied count, and rescale each count's states to it."""
    mass, births, deaths = by_count(chain, time)
    if deaths[1] < _SMALLEST:
        raise NotConverged(_TOO_LONG)
    restarts_from = np.cumsum(restart_counts[::-1])[::-1] * deaths[1]
    factors = np.zeros(mass.size)
    for count in range(1, mass.size):
        rising = factors[count - 1] * births[count - 1] + restarts_from[count]
        factors[count] = rising / deaths[count] if deaths[count] > 0 else 1.0
    kernels.scale_by_count(
        time.reshape(chain.shape), (factors / (factors * mass).sum())[chain.counts], chain.row_counts
    )


def slow_cuts(chain: BitChain, time: Floats, restart: Floats, cuts: list[Cut]) -> list[Cut]:
    """The cuts that are crossed rarely beside all else that happens on either side."""
    colonisations = np.einsum("s,s->", chain.gain.ravel(), time)

    def is_slow(cut: Cut) -> bool:
        entering, leaving, within = cut.flows(time, restart)
        return leaving < _SLOW_CUT * within and entering < _SLOW_CUT * (colonisations - within)

    return [cut for cut in cuts if is_slow(cut)]


def _is_balanced(cut: Cut, time: Floats, restart: Floats, allowed: float) -> bool:
    """Small steps do not prove convergence where a cut is rarely crossed. Equal flows across it do."""
    entering, leaving, _ = cut.flows(time, restart)
    return abs(entering - leaving) <= allowed * max(entering, leaving) + 1e-12 * cut.chain.dying(time)


def _checked(chain: BitChain, time: Floats) -> Floats:
    if time[chain.singles].max() < 1e20 * _SMALLEST:
        raise NotConverged(_TOO_LONG)
    time /= time.sum()
    return time
