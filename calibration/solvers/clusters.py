"""The nearly separate parts of a network."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from calibration.arrays import Flags, Ints
from calibration.models.network import Network

_STRONG_LINK = 0.02  # of the strongest link into the same patch


def strong_groups(network: Network) -> Ints:
    """Patches that reach each other by strong links share a label."""
    sources, targets, _ = _strong_links(network)
    return connected_components(_graph(network, sources, targets), connection="strong")[1]


def cluster_labels(network: Network) -> Ints:
    """As `strong_groups`, but a stray joins its main source."""
    sources, targets, is_main = _strong_links(network)
    labels = connected_components(_graph(network, sources, targets), connection="strong")[1]
    stray = np.bincount(labels)[labels] == 1
    edges = (stray[targets] & is_main) | (labels[sources] == labels[targets])
    return connected_components(_graph(network, sources[edges], targets[edges]), directed=False)[1]


def _strong_links(network: Network) -> tuple[Ints, Ints, Flags]:
    """Their sources and targets, and whether each is the strongest into its target."""
    links, strongest = network.links, np.zeros(network.n_patches)
    np.maximum.at(strongest, links.indices, links.data)
    kept = np.flatnonzero((links.data >= _STRONG_LINK * strongest[links.indices]) & (links.data > 0))
    sources, targets = np.searchsorted(links.indptr, kept, side="right") - 1, links.indices[kept]
    return sources, targets, links.data[kept] == strongest[targets]


def _graph(network: Network, sources: Ints, targets: Ints) -> sparse.csr_array:
    return sparse.csr_array((np.ones(sources.size), (sources, targets)), network.links.shape)
