"""The slope of the mean time to extinction in every rate, from one more solve.

Changing the rate of a move changes tau by the time spent before that move, times the years that the move
adds or takes away. The years left in each state are held less their long-run mean, so that the small
differences between common states are not lost beside a huge tau.
"""

import numpy as np

from calibration.arrays import Floats
from calibration.errors import NotConverged
from calibration.solvers.exact import kernels
from calibration.solvers.exact.anderson import SWEEPS_PER_STEP, Anderson
from calibration.solvers.exact.chain import BitChain, marginals
from calibration.solvers.exact.cuts import Cut, candidate_cuts
from calibration.solvers.exact.occupation import slow_cuts
from calibration.solvers.exact.vectors import aligned, aligned_zeros

_TOLERANCE = 1e-8
_MOST_STEPS = 500


def elasticities(chain: BitChain, source: Floats, time: Floats) -> tuple[Floats, Floats]:
    """d ln tau / d ln rate for each extinction rate and each link, given the chain's occupation."""
    years = _years_left(chain, source, time)
    patches, links = np.zeros(chain.n_patches), np.zeros(chain.links.shape)
    for patch, bit in enumerate(chain.singles):
        (empty, occupied), (without, with_it) = (
            vector.reshape(-1, 2, bit).swapaxes(0, 1) for vector in (time, years)
        )
        added = with_it - without
        patches[patch] = -chain.extinction[patch] * np.einsum("ab,ab->", occupied, added)
        added *= empty
        links[:, patch] = chain.links[:, patch] * np.insert(marginals(added.ravel()), patch, 0)
    # Doubling every rate halves tau, so the slopes must add up to -1.
    if not abs(patches.sum() + links.sum() + 1) <= 1e-4 * -patches.sum():
        raise NotConverged("The exact sensitivities lost their digits, since the time is so long.")
    return np.minimum(patches, 0), np.maximum(links, 0)


def _years_left(chain: BitChain, source: Floats, time: Floats) -> Floats:
    """The mean years to extinction from each state, the empty one included, less a constant."""
    tau, rate = 1 / chain.dying(time), chain.fastest_rate()
    slow = slow_cuts(chain, time, source, candidate_cuts(chain))
    years, weighted, waits = aligned_zeros(chain.size), np.zeros(chain.size), aligned(np.ones(chain.size))
    anderson = Anderson(chain.size, share=0.7)

    def gone() -> float:
        return float(np.einsum("s,s->", source, years)) - tau

    for _ in range(_MOST_STEPS):
        for cut in slow:
            _level(cut, source, time, years, gone())
        for _ in range(SWEEPS_PER_STEP):
            waits[chain.singles] = 1 + chain.extinction * gone()
            chain.relax(years, waits, 1.0, adjoint=True)
        years -= np.einsum("s,s->", time, years)
        years *= time
        change = anderson.advance(weighted, years)
        np.divide(weighted[1:], time[1:], out=years[1:])
        if change <= _TOLERANCE / rate + 1e-14 * max(weighted.max(), -weighted.min()):
            years[0] = gone()
            return years
    raise NotConverged("The exact sensitivities did not converge.")


def _level(cut: Cut, source: Floats, time: Floats, years: Floats, gone: float) -> None:
    """Shift the years left in a cut's states to where the flows across it say they must be."""
    chain = cut.chain
    entering = cut.flows(time, source)[0]
    last = time[chain.singles] * chain.extinction
    excess = last[chain.singles & cut.others > 0].sum() * gone + kernels.cut_excess(
        time,
        source,
        years,
        last.sum(),
        cut.members,
        cut.others,
        chain.extinction,
        chain.column_pressure,
        chain.row_pressure,
    )
    if entering > 0:
        kernels.adjust_subsets(years, cut.others, 1.0, excess / entering)
