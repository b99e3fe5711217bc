"""The two published calibrations of a network to the stochastic Levins model."""

from __future__ import annotations

import numpy as np

from calibration.arrays import Floats
from calibration.errors import NotApplicable
from calibration.models.levins import Levins
from calibration.models.network import Network
from calibration.models.patch_values import Capacity


def area_weighted(network: Network, area: Floats) -> Levins:
    """Ross and Pollett, eq. 1: the rates out of one occupied patch, averaged by area."""
    _refuse_mainland(network)
    size, share = network.n_patches, area / area.sum()
    c = size / (size - 1) * float(share @ network.links.sum(axis=1)) if size > 1 else 0.0
    return Levins(size, c, float(share @ network.extinction))


def eigenvector(network: Network, capacity: Capacity) -> Levins:
    """Ovaskainen and Hanski, eq. 9: 1 / e is a patch's lifetime averaged by value, and c = R e."""
    _refuse_mainland(network)
    e = 1 / float(np.sum(capacity.values / network.extinction))
    return Levins(network.n_patches, capacity.ratio * e, e)


def _refuse_mainland(network: Network) -> None:
    if network.mainland.any():
        raise NotApplicable("A system with a mainland never dies out, so no Levins model stands for it.")
