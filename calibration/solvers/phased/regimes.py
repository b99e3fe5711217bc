"""One phase's Markov chain: how it moves a distribution, and the mean time that is left under it.

State 0 is extinction. Vectors have one more entry at the end, a clock, which adds up the years lived.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import expm
from scipy.special import gammaln

from calibration.arrays import Floats, Ints
from calibration.models.levins import Levins
from calibration.models.network import Network
from calibration.solvers import birth_death
from calibration.solvers.chain.elimination import Absorbing
from calibration.solvers.coupled.variant import Variant

MOST_DENSE_STATES = 256
_FLOOR = 1e-290  # an extra rate of extinction, which keeps every time finite


class States(ABC):
    """What the states of a chain are, whatever the rates."""

    size: int

    @abstractmethod
    def first(self, variant: Variant) -> Floats:
        """The chance of each state at the start."""

    @abstractmethod
    def after_switch(self, variant: Variant) -> Ints:
        """The state that each becomes when this variant takes over."""

    @abstractmethod
    def moves(self, variant: Variant, a: float, b: float) -> Floats | sparse.csr_array:
        """From row to column: yearly chances, or rates with no diagonal. a scales gains, and b losses."""

    @abstractmethod
    def fastest(self, variant: Variant, a: float, b: float) -> float:
        """No state is left at a greater rate."""


class Counts(States):
    """The number of patches occupied, where all are alike."""

    def __init__(self, most: int) -> None:
        self.size = most + 1

    def first(self, variant: Variant) -> Floats:
        return np.maximum(1 - np.abs(np.arange(self.size) - variant.start.sum()), 0.0)

    def after_switch(self, variant: Variant) -> Ints:
        counts = np.arange(self.size)
        return np.minimum(counts + round(variant.start.sum()), variant.start.size) * (counts > 0)

    def moves(self, variant: Variant, a: float, b: float) -> sparse.csr_array:
        spare = (0, self.size - 1 - variant.start.size)
        births, deaths = (np.pad(rates, spare) for rates in levins_of(variant, a, b).rates())
        return sparse.diags_array([np.append(0.0, births[:-1]), deaths], offsets=[1, -1], format="csr")

    def fastest(self, variant: Variant, a: float, b: float) -> float:
        return float(np.add(*levins_of(variant, a, b).rates()).max())


class Patterns(States):
    """Which of these patches are occupied. Bit i of a state stands for the i-th."""

    def __init__(self, patches: Ints) -> None:
        self.patches, self.size = patches, 2**patches.size

    @cached_property
    def _bits(self) -> Ints:
        return np.arange(self.size)[:, None] >> np.arange(self.patches.size) & 1

    def network(self, variant: Variant, a: float, b: float) -> Network:
        """A patch that is absent is never occupied, but must not look like a mainland."""
        loss = np.where(np.isin(self.patches, variant.absent), 1.0, variant.loss[self.patches])
        return Network(sparse.csr_array(a * variant.links[self.patches][:, self.patches]), b * loss)

    def first(self, variant: Variant) -> Floats:
        start = variant.start[self.patches]
        return np.where(self._bits, start, 1 - start).prod(axis=1)

    def after_switch(self, variant: Variant) -> Ints:
        values = 1 << np.arange(self.patches.size)
        left = np.arange(self.size) & values[~np.isin(self.patches, variant.absent)].sum()
        return (left | values[variant.start[self.patches] > 0].sum()) * (left > 0)

    def moves(self, variant: Variant, a: float, b: float) -> Floats | sparse.csr_array:
        network, bits = self.network(variant, a, b), self._bits
        pressure = bits @ network.links.toarray()
        if variant.yearly:
            log_empty = np.log(np.maximum(network.extinction, _FLOOR)) * bits - pressure
            chances = np.ones((self.size, 1))
            for column in log_empty.T:
                chances = np.hstack([chances * np.exp(column)[:, None], chances * -np.expm1(column)[:, None]])
            return chances
        targets = np.arange(self.size)[:, None] ^ 1 << np.arange(self.patches.size)
        rates = np.where(bits, network.extinction, pressure)
        starts = np.arange(self.size + 1) * self.patches.size
        return sparse.csr_array((rates.ravel(), targets.ravel(), starts), (self.size, self.size))

    def fastest(self, variant: Variant, a: float, b: float) -> float:
        network = self.network(variant, a, b)
        return float(np.maximum(network.links.sum(axis=0) / 2, network.extinction).sum())


class Regime:
    """A small chain moves by dense matrices, which do not mind fast rates. A large one moves jump by jump."""

    def __init__(self, states: States, variant: Variant, a: float, b: float) -> None:
        self._states, self._rates = states, (variant, a, b)
        self._is_dense = variant.yearly or states.size <= MOST_DENSE_STATES
        moves, alive = states.moves(variant, a, b), np.minimum(np.arange(states.size), 1.0)
        self._moves = moves.toarray() if self._is_dense and isinstance(moves, sparse.csr_array) else moves
        self._steps: dict[float, Floats] = {}
        leaving = np.zeros(states.size) if variant.yearly else self._moves.sum(axis=1)
        if self._is_dense:
            self._matrix = np.zeros((states.size + 1, states.size + 1))
            self._matrix[:-1, :-1], self._matrix[:-1, -1] = self._moves - np.diag(leaving), alive
            if variant.yearly:
                self._matrix[-1, -1], self._steps[1] = 1.0, self._matrix
        else:
            self._pace = float(leaving.max())
            rows = [
                [moves + sparse.diags_array(self._pace - leaving), alive[:, None]],
                [None, [[self._pace]]],
            ]
            self._jump = sparse.block_array(rows, format="csr") / self._pace
            self._jump_ahead = sparse.csr_array(self._jump.T)

    def moved(self, vector: Floats, years: float, *, backward: bool = False) -> Floats:
        """A distribution carried forward, or each state's value carried back."""
        if not self._is_dense:
            return _uniformised(self._jump if backward else self._jump_ahead, vector, self._pace * years)
        whole, part = divmod(round(years, 9), 1)
        spans = [2**bit for bit in range(int(whole).bit_length()) if int(whole) >> bit & 1]
        for span in spans + [part] * (part > 0 and not self._rates[0].yearly):
            vector = self._step(span) @ vector if backward else vector @ self._step(span)
        return vector

    def log_time_left(self, chances: Floats) -> float:
        """ln of the mean years to extinction, if these rates hold for ever."""
        if not self._is_dense and isinstance(self._states, Patterns):
            from calibration.solvers import exact

            return exact.log_mean_time_from(self._states.network(*self._rates), chances)
        longest, relative = self._times
        total = chances[1 : 1 + relative.size] @ relative
        return longest + math.log(total) if total > 0 else -math.inf

    @cached_property
    def _times(self) -> tuple[float, Floats]:
        """ln of the longest mean time from any living state, and each over that."""
        if isinstance(self._states, Counts):
            logs = birth_death.log_mean_times(levins_of(*self._rates))
        else:
            logs = np.log(Absorbing(self._moves[1:, 1:], self._moves[1:, 0] + _FLOOR).times())
        return float(logs.max()), np.exp(logs - logs.max())

    def _step(self, span: float) -> Floats:
        if span not in self._steps:
            self._steps[span] = (
                np.maximum(expm(self._matrix * span), 0.0)
                if span <= 1
                else np.linalg.matrix_power(self._step(span / 2), 2)
            )
        return self._steps[span]


def levins_of(variant: Variant, a: float, b: float) -> Levins:
    return Levins(variant.start.size, a * float(variant.links.sum()), b * float(variant.loss[0]))


def _uniformised(jump: sparse.csr_array, vector: Floats, mean: float) -> Floats:
    """The mean over a Poisson number of jumps. Every term is positive."""
    if mean <= 0:
        return vector
    counts = np.arange(int(mean + 7 * math.sqrt(mean)) + 12)
    weights = np.exp(counts * math.log(mean) - mean - gammaln(counts + 1))
    total = np.zeros(vector.size)
    for weight in (weights / weights.sum()).tolist():
        if weight > 1e-30:
            total += weight * vector
        vector = jump @ vector
    return total
