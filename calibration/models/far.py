"""Colonists that reach every patch alike."""

from __future__ import annotations

import numpy as np
from scipy import sparse

_ALL_PAIRS_UP_TO = 1000
_SOURCES = 256


def even_links(size: int, rate: float) -> sparse.csr_array:
    """Every patch colonises every other at `rate`.

    In a vast landscape, a fixed and scattered sample of the others stands for them all, at a higher rate.
    Each patch still sends and gets the same in all.
    """
    if size <= _ALL_PAIRS_UP_TO:
        return sparse.csr_array(rate * (1 - np.eye(size)))
    generator = np.random.default_rng(0)
    order, steps = generator.permutation(size), 1 + generator.choice(size - 1, _SOURCES, replace=False)
    sources, targets = np.repeat(order, _SOURCES), order[(np.arange(size)[:, None] + steps) % size].ravel()
    rates = np.full(sources.size, rate * (size - 1) / _SOURCES)
    return sparse.csr_array((rates, (sources.astype(np.int32), targets.astype(np.int32))), (size, size))
