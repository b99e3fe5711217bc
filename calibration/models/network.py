"""The one network behind every continuous-time spatial model."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from calibration.arrays import Flags, Floats, Ints

# No patch's own factor lies more standard deviations out, so none rests on a tail that surveys cannot see.
FACTOR_REACH = 2.8


def for_products(matrix: sparse.sparray) -> Floats | sparse.sparray:
    """The form that multiplies a vector sooner: dense, if a third or more of it is filled."""
    return matrix.toarray() if 3 * matrix.nnz >= matrix.shape[0] * matrix.shape[1] else matrix


@dataclass(frozen=True, eq=False)
class Network:
    """Occupied patch j colonises empty patch i at `links[j, i]`; patch i is lost at `extinction[i]`.

    Rates are per year. A mainland is a patch whose extinction rate is 0.
    """

    links: sparse.csr_array
    extinction: Floats
    dropped: float = 0.0  # bound on the colonisation left out of any patch, over its extinction rate

    @classmethod
    def from_rates(cls, links: Floats | sparse.sparray, extinction: Floats) -> Network:
        """Build from a dense or sparse matrix, whose diagonal is ignored."""
        matrix = sparse.csr_array(links, dtype=np.float64)
        matrix = sparse.csr_array(matrix - sparse.diags_array(matrix.diagonal()))
        matrix.eliminate_zeros()
        rates = np.ascontiguousarray(extinction, dtype=np.float64)
        if matrix.shape != (rates.size, rates.size):
            raise ValueError("links must be square, with one row for each extinction rate.")
        if not all(np.all(np.isfinite(values) & (values >= 0)) for values in (matrix.data, rates)):
            raise ValueError("Rates must be finite and not negative.")
        return cls(matrix, rates)

    @property
    def n_patches(self) -> int:
        return self.extinction.size

    @property
    def mainland(self) -> Flags:
        return self.extinction == 0

    def scaled(self, colonisation: float = 1.0, extinction: float = 1.0) -> Network:
        """Every link and every extinction rate multiplied by a factor."""
        links = self.links
        if colonisation != 1:
            links = sparse.csr_array((links.data * colonisation, links.indices, links.indptr), links.shape)
        dropped = self.dropped * colonisation / extinction
        return Network(links, self.extinction * extinction, dropped)

    def restricted_to(self, patches: Ints | Flags) -> Network:
        """The network of these patches alone."""
        index = np.arange(self.n_patches)[patches]
        if np.array_equal(index, np.arange(self.n_patches)):
            return self
        return replace(self, links=self.links[index][:, index], extinction=self.extinction[index])


def reachable(network: Network, start: Floats) -> Flags:
    """The patches that may be occupied at the start, and all that a chain of links leads to from them."""
    start = np.asarray(start, dtype=np.float64)
    if start.shape != (network.n_patches,) or not np.all((start >= 0) & (start <= 1)):
        raise ValueError("start must hold a chance from 0 to 1 for each patch.")
    reached = start > 0
    newest = np.flatnonzero(reached)
    while newest.size and not reached.all():
        links = network.links[newest]
        targets = np.unique(links.indices[links.data > 0])
        newest = targets[~reached[targets]]
        reached[newest] = True
    return reached
