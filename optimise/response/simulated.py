"""Surfaces for a species that must be simulated: every node and set of actions in the same runs.

The grid is in x = ln(a/b) and y = -ln b. Risk falls steeply with x and gently with y, so few nodes are needed
in y. Where time scales, y needs no scenarios of its own: it is the same runs, looked at sooner.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calibration.arrays import Flags, Floats, Ints
from calibration.errors import NotApplicable
from calibration.solvers.coupled import Ceiling, Scenarios, Variant
from calibration.solvers.simulation.chance import Streams
from optimise.response.allowance import affordable
from optimise.response.timing import Effects, Variants, is_timed
from triage.errors import TriageError
from triage.populations.base import Effort, Population

CURVE_STREAM, CHECK_STREAM = 101, 102  # apart from those of the ranking's solvers
_FEWEST_DEATHS = 30  # for runs to say something of the mean time
_LATE = 0.3  # of the horizon: from then on, the start is taken to be forgotten
_PILOT_RUNS, _PILOT_NODES, _PILOT_SPAN = 96, 17, 0.8
_FAR_NODES = 5
_LOOKS = np.geomspace(1 / 300, 1, 22)  # of the horizon, for the years that runs lasted


@dataclass(frozen=True)
class Design:
    """All that fixes a species' runs, so that sets of actions valued at different times share their luck."""

    log_a: float
    log_b: float  # at most 0
    best: Effects  # of the actions that cannot harm
    worst: Effects  # of the rest
    singles: tuple[Effects, ...]
    runs: int
    draw: int | None
    least_risk: float  # no extinction in all the runs counts as this


@dataclass(frozen=True, eq=False)
class Sample:
    """One set of actions, by x and y."""

    risk: Floats
    log_life: Floats  # ln tau, supposing that the survivors go on dying as they did in the later years
    unseen: Flags  # where too few died then, so that `log_life` is only the least that the runs allow
    is_gone: bool


class Experiment:
    """The grid and the stream of one species, or of one draw of it."""

    def __init__(self, model: Population, effort: Effort, design: Design) -> None:
        self.model, self.design, self.horizon = model, design, model.settings.horizon
        self.scales = model.scales_with_time(effort) and not any(map(is_timed, design.singles))
        key = (model.settings.seed, CURVE_STREAM, 0 if design.draw is None else 1 + design.draw)
        self._streams = Streams(key, effort.threads)
        self._variant = Variants(model, effort).of
        self._today = self._variant(())
        self._extremes = [self._today, *self._variants(design.best, design.worst)]
        self._ceiling = Ceiling.over([*self._extremes, *self._variants(*design.singles)])
        self.end, down = design.log_a - design.log_b, -design.log_b
        n_y = 1 if not down else 12 if self.scales else int(np.clip(1 + math.ceil(down / 0.25), 3, 8))
        self.y = np.linspace(0, down, n_y)
        self._near = (
            np.linspace(0, self._top(), 16 if len(design.singles) > 2 else 32) if self.end else np.zeros(1)
        )
        far = self._near[-1] + (self.end - self._near[-1]) * np.linspace(0, 1, _FAR_NODES + 1)[1:] ** 2
        self.x = np.append(self._near, far if self.end > self._near[-1] else [])

    @cached_property
    def runs(self) -> int:
        return affordable(
            self.design.runs, Scenarios([self._today], self._factors, self._ceiling), self.horizon
        )

    def samples(self, effect_sets: list[Effects]) -> list[Sample]:
        variants = list(map(self._variant, effect_sets))
        ahead = self.horizon * np.exp(-self.y if self.scales else np.zeros(1))
        times = np.union1d(self.horizon * _LOOKS, ahead)
        ended = Scenarios(variants, self._factors, self._ceiling).endings(
            times, self.runs, self._streams.branch(0)
        )
        cells, bins, samples = np.arange(ended.shape[2]), times.size + 1, []
        grid, far = (self._near.size, -1), ((0, self.x.size - self._near.size), (0, 0))
        for variant, endings in zip(variants, np.moveaxis(ended, 1, 0), strict=True):
            counts = np.bincount((endings + cells * bins).ravel(), minlength=cells.size * bins).reshape(
                -1, bins
            )
            risk = np.cumsum(counts, axis=1)[:, np.searchsorted(times, ahead)] / self.runs
            life, unseen = _lives(counts, times)
            samples.append(
                Sample(
                    self._extended(risk.reshape(grid)),
                    np.pad(life.reshape(grid), far, "edge"),
                    np.pad(unseen.reshape(grid), far, constant_values=True),
                    not variant.start.any(),
                )
            )
        return samples

    @cached_property
    def _factors(self) -> Floats:
        x, y = np.meshgrid(self._near, self.y[: 1 if self.scales else None], indexing="ij")
        return np.exp(np.column_stack([(x - y).ravel(), -y.ravel()]))

    def _variants(self, *effect_sets: Effects) -> list[Variant]:
        variants = []
        for effects in filter(None, effect_sets):
            with suppress(TriageError, NotApplicable):  # said when that set is itself asked for
                variants.append(self._variant(effects))
        return variants

    def _top(self) -> float:
        """A little past the x at which a few runs see no extinction. Faster rates only cost attempts."""
        living = [variant for variant in self._extremes if variant.start.any()]
        low, doomed = 0.0, 0.0
        while living and self.end - low > _PILOT_SPAN / 2:
            x = np.linspace(low, min(low + _PILOT_SPAN, self.end), _PILOT_NODES)
            pilot = Scenarios(living, np.column_stack([np.exp(x), np.ones(x.size)]), self._ceiling)
            runs = min(_PILOT_RUNS, affordable(_PILOT_RUNS * 4, pilot, self.horizon) // 4)
            risk = (
                (pilot.endings(np.array([0.0, self.horizon]), runs, self._streams.branch(1)) == 1)
                .mean(axis=0)
                .max(axis=0)
            )
            doomed, low = x[risk > 0.5].max(initial=doomed), x[-1]
            if not risk[-1]:
                safe = x[np.argmin(risk)]
                return float(min(safe + 0.3 * (safe - doomed) + 0.1, self.end))
        return self.end

    def _extended(self, risk: Floats) -> Floats:
        """Beyond the simulated nodes, what is left of the risk goes on falling as it did."""
        last, back = self._near.size - 1, 3 * self._near.size // 4 - 1
        if self.x.size == self._near.size:
            return risk
        fall = np.divide(risk[last], risk[back], out=np.zeros(risk.shape[1]), where=risk[back] > 0)
        steps = (self.x[last + 1 :] - self.x[last]) / (self.x[last] - self.x[back])
        return np.vstack([risk, risk[last] * fall ** steps[:, None]])


def _lives(counts: Ints, times: Floats) -> tuple[Floats, Flags]:
    """From the count of runs that ended by each time. Early deaths say nothing of how long the rest last."""
    lasted = np.append((times + np.append(0, times[:-1])) / 2, times[-1])
    first = int(np.searchsorted(times, _LATE * times[-1])) + 1
    runs, left = counts[0].sum(), counts[:, -1]
    died, exposed = counts[:, first:-1].sum(axis=1), counts[:, first:] @ (lasted[first:] - times[first - 1])
    enough = np.minimum(_FEWEST_DEATHS, left / 4)
    beyond = left * exposed / np.maximum(np.maximum(died, enough), 1.0)
    return np.log((counts @ lasted + beyond) / runs), died < enough


def anchored(risk: Floats, sampled: float, known: float) -> Floats:
    """Risks from runs that put today's at `sampled`, moved so that today's is the figure already `known`.

    Of the runs that die out today, an improvement saves a share. That share is kept, so a small gain keeps
    its precision, and a large one depends little on today's figure. Harm is treated likewise.
    """
    better = risk * (known / sampled if sampled else 0.0)
    worse = 1 - (1 - risk) * ((1 - known) / (1 - sampled) if sampled < 1 else 0.0)
    return np.where(risk < sampled, better, np.where(risk > sampled, worse, known))
