"""Groups of patches that die out and are recolonised rarely, which sweeps alone would take ages to settle."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calibration.arrays import Floats, Ints
from calibration.solvers.exact import kernels
from calibration.solvers.exact.chain import BitChain


@dataclass(frozen=True, eq=False)
class Cut:
    """The living states in which every one of `members` is empty."""

    chain: BitChain
    members: Ints

    @cached_property
    def others(self) -> int:
        return self.chain.size - 1 - int(self.chain.singles[self.members].sum())

    def flows(self, time: Floats, source: Floats) -> tuple[float, float, float]:
        """The flows in and out when extinction leads to `source`, and the colonisations within."""
        chain = self.chain
        lost, recolonised, restarts, colonisations = kernels.cut_flows(
            time,
            source,
            self.members,
            self.others,
            chain.extinction,
            chain.column_pressure,
            chain.row_pressure,
            chain.gain.ravel(),
        )
        last = time[chain.singles] * chain.extinction
        entering = lost + last[self.members].sum() * restarts
        leaving = recolonised + last[chain.singles & self.others > 0].sum() * max(0.0, 1 - restarts)
        return entering, leaving, colonisations

    def balance(self, time: Floats, source: Floats) -> None:
        """Rescale the time spent in these states so that as much flows out as in."""
        entering, leaving, _ = self.flows(time, source)
        if entering > 0 and leaving > 0:
            kernels.adjust_subsets(time, self.others, entering / leaving, 0.0)


def candidate_cuts(chain: BitChain) -> list[Cut]:
    """Each patch, and each group that stays strongly connected as the weakest links are taken away."""
    root = np.sqrt(chain.extinction)
    widest = chain.links / np.outer(root, root)
    np.fill_diagonal(widest, np.inf)
    for via in range(chain.n_patches):
        widest = np.maximum(widest, np.minimum(widest[:, [via]], widest[via]))
    mutual = np.minimum(widest, widest.T)
    masks = np.unique((mutual[:, None, :] >= mutual[:, :, None]) @ chain.singles)
    groups = [np.flatnonzero(mask & chain.singles) for mask in masks if mask < chain.padded.start - 1]
    return [Cut(chain, members) for members in sorted(groups, key=len)]
