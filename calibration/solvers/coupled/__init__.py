"""Many futures in one run: scenarios that share their luck, so that their differences are not noise.

Each scenario is an exact simulation. One whose every rate is at least as good as another's is never worse
on any run. The scenarios of one run are correlated, so errors must be taken across runs.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from calibration.arrays import Floats, Ints
from calibration.errors import NotApplicable
from calibration.solvers.coupled import kernels
from calibration.solvers.coupled.tables import (
    MARKS,
    MOST_FACTORS,
    PATCH_BITS,
    Ceiling,
    CoupledTables,
    tables_for,
)
from calibration.solvers.coupled.variant import Variant
from calibration.solvers.coupled.words import blank_words
from calibration.solvers.simulation.chance import Streams

__all__ = ["Ceiling", "Scenarios", "Variant"]

UNCHANGED = np.ones((1, 2))
_RUNS_PER_BATCH = 128  # each batch has its own stream, so no number depends on the threads
_MOST_TIMES = 255
_WORK_PER_YEAR = 40  # drawing a year's factors, as attempts


class Scenarios:
    """Each variant under each row of `factors`: one on every colonisation rate, and one on every loss.

    The variants must have the same patches and year effects. Calls with the same `ceiling`, factors, times
    and streams share their luck, so that more variants can be added later. A ceiling that a variant does
    not fit under is raised, which loses that and nothing else.
    """

    def __init__(
        self, variants: Sequence[Variant], factors: Floats = UNCHANGED, ceiling: Ceiling | None = None
    ):
        self.variants, self.factors, first = variants, np.asarray(factors, np.float64), variants[0]
        phases = [one for variant in variants for _, one in variant.phases]
        if len({(one.start.size, one.years, one.yearly, one.alike) for one in phases}) > 1:
            raise ValueError("Variants must have the same patches, year effects and kind of model.")
        if not (
            len(self.factors) <= MOST_FACTORS and np.all((self.factors >= 0) & np.isfinite(self.factors))
        ):
            raise ValueError(f"Give up to {MOST_FACTORS} pairs of factors, each finite and not negative.")
        if first.yearly and self.factors[:, 1].max() > 1:
            raise ValueError("A factor above 1 on a yearly chance of loss belongs in the variant.")
        if first.start.size >= 2**PATCH_BITS:
            raise NotApplicable(f"A simulation takes fewer than {2**PATCH_BITS:,} patches.")
        if ceiling is None or not ceiling.holds(variants):
            ceiling = Ceiling.over(variants, ceiling)
        self.ceiling = ceiling
        copies = first.start.size if first.alike else 1
        self._gains, self._losses = (
            copies * self.factors.max(axis=0) * (ceiling.links.sum(), ceiling.loss.sum())
        )

    def work(self, years: float) -> float:
        """About how many attempts one run of one word takes. Each is about 7 nanoseconds."""
        first = self.variants[0]
        losses = 2 * first.start.size if first.yearly else self._losses
        return (
            years * (self._gains + losses + _WORK_PER_YEAR * bool(first.years)) + 10 * first.start.size + 200
        )

    def endings(self, times: Floats, runs: int, streams: Streams) -> Ints:
        """By run, variant and factors: the first of `times` by which it is extinct, or len(times)."""
        if not 0 < len(times) <= _MOST_TIMES:
            raise ValueError(f"Give 1 to {_MOST_TIMES} times.")
        words = tables_for(self.ceiling, self.variants, self.factors)
        batch = partial(self._batch, words, *self._steps(np.asarray(times, np.float64)), len(times))
        parts = [
            (streams.branch(at), min(_RUNS_PER_BATCH, runs - at)) for at in range(0, runs, _RUNS_PER_BATCH)
        ]
        return np.concatenate(streams.map(batch, parts)).reshape(runs, len(self.variants), len(self.factors))

    def _steps(self, times: Floats) -> tuple[Floats, Ints]:
        """The end of each step, from 0, and the first of the times that is looked at then, or -1."""
        first = self.variants[0]
        times = np.floor(times * (1 + 1e-12)) if first.yearly else times
        ends = np.union1d(times, np.arange(math.ceil(times[-1])) if first.yearly or first.years else [0.0])
        ends = np.union1d(ends, [time for time in self.ceiling.switches if time < times[-1]])
        return ends, np.where(np.isin(ends, times), np.searchsorted(times, ends), -1)

    def _batch(
        self,
        words: list[tuple[int, CoupledTables]],
        ends: Floats,
        looks: Ints,
        never: int,
        part: tuple[Streams, int],
    ) -> Ints:
        (streams, runs), first = part, self.variants[0]
        seeds, generator = streams.seeds(0, runs), streams.branch(0).generator()
        gains, losses = self._rates(ends, runs, generator)
        counts = generator.poisson((gains + losses) * np.diff(ends, prepend=0.0))
        marks = (losses / np.maximum(gains + losses, 1e-300) * MARKS).astype(np.uint64)
        chances = self.ceiling.loss * self.factors[:, 1].max() if first.yearly else np.zeros(0)
        state, block = (
            blank_words(first.start.size + kernels.SPARE_WORDS),
            np.zeros(2 * kernels.BLOCK, np.uint64),
        )
        sources, results = blank_words(len(state)) if first.yearly else state, []
        shared = (
            first.alike,
            (chances * MARKS).astype(np.uint64),
            seeds,
            counts,
            marks,
            looks,
            np.searchsorted(self.ceiling.switches, np.append(0.0, ends[:-1]), side="right").astype(np.uint64),
            block,
            sources,
            state,
        )
        for n_variants, tables in words:
            results.append(np.full((runs, n_variants * len(self.factors)), never, np.uint8))
            kernels.run(tables, *shared, results[-1])
        return np.concatenate(results, axis=1)

    def _rates(self, ends: Floats, runs: int, generator: np.random.Generator) -> tuple[Floats, Floats]:
        """Of attempts to colonise and of losses, by run and step."""
        first, shape = self.variants[0], (runs, ends.size)
        if not first.years:
            return np.full(shape, self._gains), np.full(shape, 0.0 if first.yearly else self._losses)
        year = np.maximum(np.ceil(ends).astype(np.int64) - 1, 0)
        fresh = np.moveaxis(generator.standard_normal((2, runs, year[-1] + 1)), 0, -1)
        gain, loss = np.moveaxis(first.years.factors(first.years.in_runs(fresh)), -1, 0)
        return self._gains * gain.take(year, axis=1), self._losses * loss.take(year, axis=1)
