"""A network's capacity, and the value of each patch to it."""

from dataclasses import dataclass

from calibration.arrays import Floats


@dataclass(frozen=True, eq=False)
class Capacity:
    """The leading eigenvalue of M[i, j] = links[j, i] / extinction[i], with `left @ right` = 1.

    The vectors are 0 outside the strongest group of patches that can all reach each other. Tied
    groups share the value. Where no patch can recolonise its own source, value follows lifetime.
    Mainlands are left out.
    """

    ratio: float
    right: Floats
    left: Floats
    group_ratio: Floats  # for each patch, the ratio of its own group alone

    @property
    def values(self) -> Floats:
        return self.right * self.left
