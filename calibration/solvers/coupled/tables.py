"""The shared stream of attempts, and the masks that say which scenarios heed each one.

Scenario (variant v, factors f) has bit v * len(factors) + f of a word. It heeds an attempt if one mark is
below its factor over the highest factor, and another below its variant's rate over the ceiling.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
from scipy import sparse

from calibration.arrays import Floats, Ints
from calibration.models.kernels import negligible_share
from calibration.solvers.coupled.variant import Variant, distinct_phases
from calibration.solvers.coupled.words import PARTS, WIDTH, blank_words, words_of
from calibration.solvers.simulation.process import fill_aliases

MOST_FACTORS = 256
PATCH_BITS = 20  # an attempt packs its source, its target and its group into 64 bits
MARKS = 2.0**32
_RATIO_STEPS = 2**24  # rates are compared this finely, so that rounding does not part equals
_MOST_MASKS = 500_000
_MOST_RATIOS = 16_000_000


class CoupledTables(NamedTuple):
    """Alias tables, with the links first and then the losses. A slot gives its first outcome below `keep`."""

    n_links: int
    n_losses: int
    keep: Ints
    attempts: Ints  # two for each slot
    factor_keep: Ints
    factor_levels: Ints  # two for each slot
    factor_masks: Ints
    # Attempts whose rates stand alike among the variants form a group. All variants heed group 0.
    n_groups: int  # in each phase. Those of a later phase follow those of the one before
    group_start: Ints
    group_marks: Ints  # falling within a group: the last that is above the mark gives the mask
    group_masks: Ints
    start_groups: Ints  # by patch
    present_groups: Ints  # by patch, if there are later phases
    loss_groups: Ints


@dataclass(frozen=True, eq=False)
class Ceiling:
    """The highest rate of each link and each loss. Runs under one ceiling and seed share their luck."""

    links: sparse.csr_array
    loss: Floats
    switches: tuple[float, ...] = ()  # the times at which any variant's rates change

    @classmethod
    def over(cls, variants: Sequence[Variant], below: Ceiling | None = None) -> Ceiling:
        phases = distinct_phases(variants)
        rates: list[Variant | Ceiling] = [*phases.values(), *([below] if below else [])]
        switches = {time for variant in variants for time, _ in variant.later}
        links = reduce(lambda one, other: one.maximum(other), (one.links for one in rates))
        links = sparse.csr_array(links, copy=True)
        links.eliminate_zeros()
        links.sort_indices()
        loss = np.max([one.loss for one in rates], axis=0)
        return cls(links, loss, tuple(sorted(switches.union(below.switches if below else ()))))

    def holds(self, variants: Sequence[Variant]) -> bool:
        phases = distinct_phases(variants)
        is_timed = {time for variant in variants for time, _ in variant.later} <= set(self.switches)
        return is_timed and all(self.ratios(one) is not None for one in phases.values())

    @cached_property
    def sources(self) -> Ints:
        return np.repeat(np.arange(self.loss.size), np.diff(self.links.indptr))

    @cached_property
    def _keys(self) -> Ints:
        return self.sources * self.loss.size + self.links.indices

    @cached_property
    def rates(self) -> Floats:
        return np.concatenate([self.links.data, self.loss])

    @cached_property
    def aliases(self) -> tuple[Ints, Ints]:
        return _aliases([self.links.data, self.loss])

    def ratios(self, variant: Variant) -> Floats | None:
        """The variant's links and losses over the ceiling's. None if it does not fit under the ceiling."""
        links, own = variant.links, self.links
        if np.array_equal(links.indptr, own.indptr) and np.array_equal(links.indices, own.indices):
            rates, outside = links.data, 0.0
        else:
            entries = links.tocoo()
            keys = entries.row.astype(np.int64) * self.loss.size + entries.col
            at = np.searchsorted(self._keys, keys)
            known = np.append(self._keys, -1)[at] == keys
            rates, outside = np.zeros(own.nnz), float(entries.data[~known].sum())
            rates[at[known]] = entries.data[known]
        ratios = np.divide(
            np.append(rates, variant.loss), self.rates, np.zeros(self.rates.size), where=self.rates > 0
        )
        faint = outside <= negligible_share(self.loss.size) * variant.loss.sum()
        fits = faint and ratios.max() <= 1 + 1e-9 and not variant.loss[self.loss == 0].any()
        return ratios if fits else None


def tables_for(
    ceiling: Ceiling, variants: Sequence[Variant], factors: Floats
) -> list[tuple[int, CoupledTables]]:
    """Tables for as many variants at a time as fit a word and a modest memory, each with their number."""
    distinct = len(distinct_phases(variants))
    ratios = ceiling.rates.size * distinct * (2 if ceiling.switches else 1)
    most = max(1, min(WIDTH // len(factors), _MOST_RATIOS * len(variants) // ratios))
    return [
        table
        for at in range(0, len(variants), most)
        for table in _word(ceiling, variants[at : at + most], factors)
    ]


def _word(ceiling: Ceiling, variants: Sequence[Variant], factors: Floats) -> list[tuple[int, CoupledTables]]:
    steps, rows = _steps(ceiling, variants)
    groups, patterns = _grouped(steps)
    n_groups, size = len(patterns), variants[0].start.size
    if n_groups * rows.size > _MOST_MASKS and (half := len(variants) // 2):
        return _word(ceiling, variants[:half], factors) + _word(ceiling, variants[half:], factors)
    n_links, n_losses = ceiling.links.nnz, ceiling.loss.size
    # A loss has the blank word after the last patch as its source, so that it brings nothing.
    sources = np.append(ceiling.sources, np.full(n_losses, 0 if variants[0].alike else n_losses))
    targets = np.append(ceiling.links.indices, np.arange(n_losses))
    attempts = sources | targets.astype(np.int64) << PATCH_BITS | groups[: sources.size] << 2 * PATCH_BITS
    keep, outcomes = ceiling.aliases
    tables = CoupledTables(
        n_links,
        n_losses,
        keep,
        attempts.astype(np.uint64)[outcomes],
        *_factor_tables(factors, len(variants)),
        n_groups,
        *_group_tables(np.vstack([patterns[:, phase] for phase in rows]), len(factors)),
        start_groups=groups[sources.size :][:size].astype(np.uint64),
        present_groups=groups[sources.size :][size:].astype(np.uint64),
        loss_groups=groups[n_links : sources.size].astype(np.uint64),
    )
    return [(len(variants), tables)]


def _steps(ceiling: Ceiling, variants: Sequence[Variant]) -> tuple[Ints, Ints]:
    """Distinct rows of ratios, start and patches present; and the row of each phase and variant."""
    known: dict[tuple[object, bytes], int] = {}
    steps: list[Ints] = []
    rows = np.zeros((1 + len(ceiling.switches), len(variants)), np.int64)
    for phase, time in enumerate((0.0, *ceiling.switches)):
        for index, variant in enumerate(variants):
            since, now = [one for one in variant.phases if one[0] <= time][-1]
            start = now.start * (since == time)
            rows[phase, index] = known.setdefault((now.rates_key, start.tobytes()), len(known))
            if len(known) > len(steps):
                present = ~np.isin(np.arange(start.size if ceiling.switches else 0), now.absent)
                ratios = np.concatenate([ceiling.ratios(now), start, present])  # type: ignore[arg-type]
                steps.append(np.rint(np.minimum(ratios, 1) * _RATIO_STEPS).astype(np.int32))
    return np.array(steps), rows


def _grouped(steps: Ints) -> tuple[Ints, Ints]:
    """The group of each column, and each group's ratios by variant."""
    uneven = np.flatnonzero((steps < _RATIO_STEPS).any(axis=0))
    salt = np.random.default_rng(0).integers(2**63, size=len(steps))
    digests = sum(row[uneven] * weight for row, weight in zip(steps, salt, strict=True))
    _, first, inverse = np.unique(digests, return_index=True, return_inverse=True)
    groups = np.zeros(steps.shape[1], np.int64)
    groups[uneven] = inverse + 1
    return groups, np.vstack([np.full(len(steps), _RATIO_STEPS), steps[:, uneven[first]].T])


def _group_tables(patterns: Ints, n_factors: int) -> tuple[Ints, Ints, Ints]:
    n_groups, n_variants = patterns.shape
    own_bits = words_of(np.repeat(np.eye(n_variants, dtype=bool), n_factors, axis=1))
    order = np.argsort(-patterns, axis=1, kind="stable")
    marks = np.full((n_groups, n_variants + 1), _RATIO_STEPS + 1)  # the first entry is for no variant at all
    marks[:, 1:] = np.take_along_axis(patterns, order, axis=1)
    masks = np.zeros((*marks.shape, PARTS), np.uint64)
    np.bitwise_or.accumulate(own_bits[order], axis=1, out=masks[:, 1:])
    kept = (np.diff(marks, append=0) < 0) & (marks > 0)
    kept[:, 0] = marks[:, 1] < _RATIO_STEPS
    words = blank_words(int(kept.sum()))
    words[:] = masks[kept]
    starts = np.append(0, np.cumsum(kept.sum(axis=1)))
    return starts.astype(np.uint64), marks[kept].astype(np.uint64) * np.uint64(MARKS / _RATIO_STEPS), words


def _factor_tables(factors: Floats, n_variants: int) -> tuple[Ints, Ints, Ints]:
    """For c and then for e: the chance that a mark falls just below each level, and who heeds it then."""
    chances, heeding = np.zeros((2, MOST_FACTORS)), np.zeros((2, MOST_FACTORS, len(factors)), bool)
    for kind, values in enumerate(factors.T):
        levels = np.unique(values)
        chances[kind, : levels.size] = np.diff(levels, prepend=0.0)
        heeding[kind, : levels.size] = values >= levels[:, None]
    return *_aliases(list(chances)), words_of(np.tile(heeding.reshape(-1, len(factors)), n_variants))


def _aliases(rows: list[Floats]) -> tuple[Ints, Ints]:
    keep = np.concatenate(rows, dtype=np.float64)
    outcomes = np.repeat(np.arange(keep.size, dtype=np.uint32), 2)
    fill_aliases(
        np.cumsum([0, *map(len, rows)], dtype=np.int64), keep, outcomes, np.empty(keep.size, np.int64)
    )
    return np.minimum(keep * MARKS, MARKS - 1).astype(np.uint32), outcomes  # type: ignore[return-value]
