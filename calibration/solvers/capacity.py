"""Metapopulation capacity and patch values (Ovaskainen and Hanski, section 3)."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import ArpackError, eigs

from calibration.arrays import Floats, Ints
from calibration.errors import NotConverged
from calibration.models.network import Network, for_products
from calibration.models.patch_values import Capacity

_DENSE_UP_TO = 60
_NEGLIGIBLE = 1e-13  # of the strongest link: weaker ones would leave the eigenvectors to rounding
_TIED = 1e-9


def capacity(network: Network) -> Capacity:
    size = network.n_patches
    lifetime = np.divide(1.0, network.extinction, out=np.zeros(size), where=~network.mainland)
    links = network.links
    transposed = sparse.csr_array(
        (links.data * lifetime[links.indices], links.indices.copy(), links.indptr.copy()), links.shape
    )
    transposed.data[transposed.data < _NEGLIGIBLE * transposed.data.max(initial=0.0)] = 0
    transposed.eliminate_zeros()
    right, left, group_ratio = np.zeros(size), np.zeros(size), np.zeros(size)
    groups = []
    for patches in members(connected_components(transposed, connection="strong")[1]):
        if patches.size > 1:
            block = transposed if patches.size == size else transposed[patches][:, patches]
            group_ratio[patches], vector = leading_pair(block.T)
            groups.append((patches, block, vector))
    ratio = float(group_ratio.max(initial=0.0))
    if ratio == 0:
        return Capacity(0.0, np.ones(size), lifetime / (lifetime.sum() or 1.0), group_ratio)
    strongest = [group for group in groups if group_ratio[group[0][0]] >= ratio * (1 - _TIED)]
    for patches, block, vector in strongest:
        dual = leading_pair(block)[1]
        right[patches], left[patches] = vector, dual / (dual @ vector) / len(strongest)
    return Capacity(ratio, right, left, group_ratio)


def members(labels: Ints) -> Iterator[Ints]:
    """The indices that share each label."""
    order = np.argsort(labels, kind="stable")
    yield from np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def leading_pair(matrix: sparse.sparray) -> tuple[float, Floats]:
    """The rightmost eigenvalue, and its vector, of a matrix with nothing negative off its diagonal."""
    size = matrix.shape[0]
    if size <= _DENSE_UP_TO:
        values, vectors = np.linalg.eig(matrix.toarray())
    else:
        try:
            values, vectors = eigs(
                for_products(matrix), k=1, which="LR", v0=np.ones(size), tol=1e-12, maxiter=300
            )
        except ArpackError as error:
            if size > 2500:
                raise NotConverged("The network's leading eigenvalue did not settle.") from error
            values, vectors = np.linalg.eig(matrix.toarray())
    best = int(np.argmax(values.real))
    vector = np.abs(vectors[:, best])
    return float(values[best].real), vector / vector.max()
