"""Runs over the coming years in which every run has its own factors on each patch.

An attempt picks the patch to be colonised first, and its source second, so that one table of links serves
whatever the factors.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calibration.arrays import Flags, Floats, Ints
from calibration.models.network import Network
from calibration.solvers.simulation.chance import lean_kernel, uniform
from calibration.solvers.simulation.process import fill_aliases


@dataclass(frozen=True, eq=False)
class Outlook:
    network: Network
    regions: Ints  # of each patch, numbered from 0

    @cached_property
    def _inflows(self) -> tuple[Floats, Ints, Floats, Ints]:
        """Each patch's whole inflow, and an alias table of its sources."""
        into = self.network.links.T.tocsr()
        starts, keep = into.indptr.astype(np.int64), into.data.astype(np.float64)
        total, sources = into @ np.ones(into.shape[0]), np.repeat(into.indices.astype(np.uint32), 2)
        fill_aliases(starts, keep, sources, np.empty(np.diff(starts).max(), np.int64))
        return total, starts, keep, sources

    @property
    def attempts(self) -> float:
        """In an average year, with no factors."""
        return float(self._inflows[0].sum() + self.network.extinction.sum())

    def run(
        self, start: Flags, factors: Floats, yearly: Floats, times: Floats, generator: np.random.Generator
    ) -> tuple[Flags, Ints]:
        """`factors` are by patch and `yearly` by year, each on colonisation and then on loss.

        Returns the states at `times`, and for each region the first of them by which it has been empty.
        """
        size, ends = start.size, np.union1d(times, np.arange(1, math.ceil(times[-1])))
        keep = np.append(self._inflows[0] * factors[:, 0], self.network.extinction * factors[:, 1])
        rates = yearly[np.ceil(ends).astype(int) - 1] * [keep[:size].sum(), keep[size:].sum()]
        targets = np.repeat(np.tile(np.arange(size, dtype=np.uint32), 2), 2)
        fill_aliases(size * np.arange(3, dtype=np.int64), keep, targets, np.empty(size, np.int64))
        counts = np.bincount(self.regions, start).astype(np.int64)
        states, emptied = np.zeros((times.size, size), np.bool_), np.where(counts, times.size, 0)
        _run(
            *self._inflows[1:],
            keep,
            targets,
            generator.poisson(rates.sum(axis=1) * np.diff(ends, prepend=0.0)),
            rates[:, 1] / np.maximum(rates.sum(axis=1), 1e-300),
            np.searchsorted(times, ends),
            generator.integers(2**63, size=1, dtype=np.uint64),
            self.regions,
            counts,
            start.copy(),
            states,
            emptied,
        )
        return states, emptied


@lean_kernel
def _run(
    starts: Ints,
    source_keep: Floats,
    sources: Ints,
    keep: Floats,
    targets: Ints,
    attempts: Ints,
    losses: Floats,
    looks: Ints,
    stream: Ints,
    regions: Ints,
    counts: Ints,
    state: Flags,
    states: Flags,
    emptied: Ints,
) -> None:
    size, living = state.size, 0
    for count in counts:
        living += count
    for step in range(attempts.size):
        for _ in range(attempts[step] if living else 0):
            is_loss = uniform(stream) < losses[step]
            point = uniform(stream) * size
            slot = int(point) + size * is_loss
            patch = targets[2 * slot + (point - int(point) >= keep[slot])]
            if state[patch] != is_loss:
                continue
            if not is_loss:
                point = uniform(stream) * (starts[patch + 1] - starts[patch])
                slot = starts[patch] + int(point)
                if not state[sources[2 * slot + (point - int(point) >= source_keep[slot])]]:
                    continue
            state[patch], region = not is_loss, regions[patch]
            counts[region] += 1 - 2 * is_loss
            living += 1 - 2 * is_loss
            if counts[region] == 0:
                emptied[region] = min(emptied[region], looks[step])
        for patch in range(size):
            states[looks[step], patch] = state[patch]
