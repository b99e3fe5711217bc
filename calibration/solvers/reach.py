"""The patches that a species can ever occupy, and those that it has a real chance to."""

from dataclasses import dataclass

import numpy as np

from calibration.arrays import Flags, Floats
from calibration.models.network import Network, reachable
from calibration.solvers.capacity import Capacity
from calibration.solvers.capacity import capacity as capacity_of

__all__ = ["Reach", "reach_of", "reachable"]

_FEW_COLONISTS = 0.2  # expected in all, ever: so the chance of any is lower still
_MOST_LIFETIMES = 100  # of its own, for which a patch of a lasting population counts as a source
_LITTLE_VALUE = 0.05


@dataclass(frozen=True, eq=False)
class Reach:
    """The habitat that a species holds or is likely to colonise. `capacity` has no value outside it."""

    patches: Flags
    capacity: Capacity

    def over_all(self, values: Floats) -> Floats:
        """Values for the patches within reach, with 0 for the others."""
        return _scattered(values, self.patches)


def reach_of(network: Network, start: Floats, capacity: Capacity) -> Reach:
    """The whole network, unless a part out of reach could last alone or holds some of the value."""
    everywhere = Reach(np.ones(network.n_patches, dtype=bool), capacity)
    if network.mainland.any() or start.min() >= _FEW_COLONISTS or start.sum() < _FEW_COLONISTS:
        return everywhere
    # Below the threshold nothing spreads, so ask what it would reach with just enough habitat.
    least = 1 / capacity.ratio if 0 < capacity.ratio < 1 else 1.0
    reached, lifetimes = np.zeros(start.size, dtype=bool), 1.0
    while True:
        reached = _spread(network, start, reached, least * lifetimes)
        is_slight = capacity.values[~reached].sum() < _LITTLE_VALUE
        if reached.all() or (is_slight and capacity_of(network.restricted_to(~reached)).ratio <= 1):
            return everywhere
        own = capacity_of(network.restricted_to(reached))
        # A population and its offspring last 1 / (1 - R) lifetimes between them.
        longer = 1 / max(1 - least * own.ratio, 1 / _MOST_LIFETIMES)
        if longer <= 1.01 * lifetimes:
            parts = (_scattered(part, reached) for part in (own.right, own.left, own.group_ratio))
            return Reach(reached, Capacity(own.ratio, *parts))
        lifetimes = longer


def _spread(network: Network, start: Floats, reached: Flags, lifetimes: float) -> Flags:
    """Add the likeliest patches until all the rest together can expect only a few colonists."""
    while True:
        colonists = start + (reached * lifetimes / network.extinction) @ network.links
        colonists[reached] = np.inf
        order = np.sort(colonists)
        further = colonists >= order[np.argmax(np.cumsum(order) >= _FEW_COLONISTS)]
        if further.all() or np.array_equal(further, reached):
            return further
        reached = further


def _scattered(values: Floats, patches: Flags) -> Floats:
    whole = np.zeros(patches.size)
    whole[patches] = values
    return whole
