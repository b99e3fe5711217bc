"""Spreads a fixed effort over a network's patches and corridors so that the species lasts longest.

An even change to every rate sets the effort. Each round shares all of it out afresh by the average of the
sensitivities met so far, and solves the changed network again. The best round is kept. Unless small sums
are ruled out, the answer is never worse than the even change under the same solver.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import brentq

from calibration.arrays import Floats, Ints
from calibration.effective import effective
from calibration.errors import NotConverged
from calibration.models.network import Network
from calibration.solvers.reach import reachable
from calibration.solvers.sensitivity import (
    MOST_EXACT_PATCHES,
    approximate_shares,
    exact_sensitivity,
    sources_of,
)

_ROUNDS = 8
_ROUNDS_ON_MANY_LINKS = 3
_MANY_LINKS = 300_000
_SHARPEST = 25.0  # with flat prices the best places take all; this keeps equal places equal
_DUST = 0.1  # of the even change: taken off every share, so that poor places get nothing at all

Slopes = Callable[[Network, Floats], tuple[float, Floats, Floats]]


@dataclass(frozen=True, eq=False)
class Places:
    """Places that can each be changed by a fraction x up to `limit`, at a cost of price * x ** exponent."""

    prices: Floats
    even: float  # the change everywhere that the effort would buy
    limit: float
    exponent: float
    least: float = 0.0  # the smallest worthwhile share of the effort
    is_strict: bool = False  # whether to pass over a place that costs less than that even at its limit
    effort: float = 1.0  # to be spread, as a share of the even change's

    @property
    def room(self) -> Floats:
        """The share of the effort that each place can take."""
        most = self.shares(np.full(self.prices.size, self.limit))
        return most * (most >= self.least * self.is_strict)

    def shares(self, changes: Floats) -> Floats:
        """Each place's share of the effort."""
        if not self.even:
            return np.zeros(changes.size)
        return self.prices / self.prices.sum() * (changes / self.even) ** self.exponent

    def spread(self, gains: Floats) -> Floats:
        """The changes that use the whole effort best, given each place's gain for a unit of change."""
        if not (self.least and self.even and np.any(gains * self.prices > 0)):
            return self._spread(gains)
        if not (most := self.room * (gains > 0)).any():
            return np.zeros(gains.size)
        least = np.minimum(self.least, most)
        shares = self.shares(self._spread(gains * (most > 0)))
        order = np.lexsort((-gains / np.maximum(self.prices, 1e-300), shares < 0.9 * least, most == 0))
        enough = int(np.searchsorted(np.cumsum(most[order]), self.effort)) + 1
        kept = np.isin(np.arange(gains.size), order[:enough]) | (shares >= 0.9 * least)
        shares = self.shares(self._spread(gains * (kept & (most > 0))))
        short, slack = np.maximum(least - shares, 0) * (shares > 0), np.maximum(shares - least, 0)
        if slack.sum() >= short.sum() > 0:
            shares += short - slack * short.sum() / slack.sum()
        elif short.any():  # nothing can be spared to top them up, so that money is left
            shares *= (shares >= least * (1 - 1e-6)) | (shares == shares.max())
        price = np.maximum(self.prices / self.prices.sum(), 1e-300)
        return np.minimum(self.even * (shares / price) ** (1 / self.exponent), self.limit)

    def _spread(self, gains: Floats) -> Floats:
        useful = (gains > 0) & (self.prices > 0)
        if not self.even or not useful.any():
            return np.full(gains.size, self.even)
        whole = self.effort * self.prices.sum() * (self.even / self.limit) ** self.exponent
        changes, prices = np.zeros(gains.size), self.prices[useful]
        if prices.sum() <= whole * (1 + 1e-9):  # more effort than the useful places can take
            changes[useful] = self.limit
            return changes
        merit = (np.log(gains[useful]) - np.log(prices)) / max(self.exponent - 1, 1 / _SHARPEST)

        dust = _DUST * self.even / self.limit if self.exponent <= 1 else 0.0

        def fractions(level: float) -> Floats:
            return np.clip(np.exp(np.minimum(0, merit - level)) * (1 + dust) - dust, 0, 1)

        def over(level: float) -> float:
            return float((prices * fractions(level) ** self.exponent).sum() / whole - 1)

        highest = merit.max() + np.log(prices.sum() / whole) / self.exponent + 1
        level = brentq(over, merit.min(), highest, xtol=1e-10)
        changes[useful] = self.limit * fractions(level) / max(1, 1 + over(level)) ** (1 / self.exponent)
        return changes


@dataclass(frozen=True, eq=False)
class Corridors:
    """The linked pairs of patches. A corridor acts both ways."""

    first: Ints
    second: Ints
    of_link: Ints  # the corridor of each stored link

    @classmethod
    def of(cls, network: Network) -> Corridors:
        sources, targets = sources_of(network), network.links.indices
        keys = np.minimum(sources, targets) * network.n_patches + np.maximum(sources, targets)
        pairs, of_link = np.unique(keys, return_inverse=True)
        return cls(*np.divmod(pairs, network.n_patches), of_link)

    def total(self, by_link: Floats) -> Floats:
        return np.bincount(self.of_link, by_link, self.first.size).astype(np.float64, copy=False)


@dataclass(frozen=True, eq=False)
class Siting:
    cuts: Floats  # the fraction taken off each patch's extinction rate
    rises: Floats  # the fraction added to each corridor's rates
    log_gain: float  # ln tau, less that of the even change
    patch_merit: Floats  # about what each patch's change adds, against the others
    corridor_merit: Floats


def spread(
    network: Network, start: Floats, corridors: Corridors, patches: Places, links: Places
) -> tuple[Siting, bool]:
    """The best spread found, and whether the exact solver found it."""
    if reachable(network, start).sum() <= MOST_EXACT_PATCHES:
        with suppress(NotConverged):
            return best_round(network, start, corridors, patches, links, exact_slopes), True
    return best_round(network, start, corridors, patches, links, approximate_slopes), False


def changed(network: Network, corridors: Corridors, cuts: Floats, rises: Floats) -> Network:
    links = network.links
    rates = links.data * (1 + rises)[corridors.of_link]
    return Network(
        sparse.csr_array((rates, links.indices, links.indptr), links.shape), network.extinction * (1 - cuts)
    )


def best_round(
    network: Network, start: Floats, corridors: Corridors, patches: Places, links: Places, slopes: Slopes
) -> Siting:
    cuts, rises = np.full(patches.prices.size, patches.even), np.full(links.prices.size, links.even)
    even, by_patch, by_link = slopes(changed(network, corridors, cuts, rises), start)
    has_tokens = any(one.even and one.prices.min() < one.least * one.prices.sum() for one in (patches, links))
    best = Siting(cuts, rises, -np.inf if has_tokens else 0.0, by_patch, corridors.total(by_link))
    patch_gains, corridor_gains = np.zeros(cuts.size), np.zeros(rises.size)
    for _ in range(_ROUNDS if network.links.nnz < _MANY_LINKS else _ROUNDS_ON_MANY_LINKS):
        patch_gains += by_patch / (1 - cuts)
        corridor_gains += corridors.total(by_link) / (1 + rises)
        cuts, rises = patches.spread(patch_gains), links.spread(corridor_gains)
        log_tau, by_patch, by_link = slopes(changed(network, corridors, cuts, rises), start)
        if log_tau - even > best.log_gain + 1e-9:
            best = Siting(cuts, rises, log_tau - even, patch_gains * cuts, corridor_gains * rises)
    return best


def exact_slopes(network: Network, start: Floats) -> tuple[float, Floats, Floats]:
    """ln tau, and the gain from each patch and each stored link."""
    found = exact_sensitivity(network, start)
    return found.log_tau, -found.patches, found.links.data


def approximate_slopes(network: Network, start: Floats) -> tuple[float, Floats, Floats]:
    estimate = effective(network, start)
    return estimate.log_tau, *approximate_shares(network, estimate)
