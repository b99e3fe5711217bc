"""The exact risk and mean time of many variants of one small species.

Each is run forward to its last switch. The horizon is reached from there by a vector that is run backward
under the last rates. Variants share whatever part of either pass they have in common.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from calibration.arrays import Floats, Ints
from calibration.models.network import Network
from calibration.solvers.coupled import Ceiling, Variant
from calibration.solvers.coupled.variant import distinct_phases
from calibration.solvers.phased.regimes import MOST_DENSE_STATES, Counts, Patterns, Regime, States
from calibration.solvers.reach import reachable

_MOST_PATCHES, _MOST_YEARLY_PATCHES = 16, 10


class PhasedChains:
    """The variants must be of one kind, with no mainland and no year effects."""

    def __init__(self, variants: Sequence[Variant], horizon: float) -> None:
        self.variants, self.horizon = variants, horizon
        phases = [one for variant in variants for _, one in variant.phases]
        self._distinct = distinct_phases(variants)
        self._switched: dict[tuple[Any, ...], Ints] = {}
        self._first: dict[bytes, Floats] = {}
        self.states: States
        if variants[0].alike:
            self.states = Counts(max(one.start.size for one in phases))
        else:
            links, stocked = Ceiling.over(variants).links, np.max([one.start for one in phases], axis=0)
            kept = reachable(Network(links, np.ones(stocked.size)), stocked)
            self.states = Patterns(np.flatnonzero(kept) if kept.any() else np.zeros(1, np.int64))

    def seconds(self, a: float = 1.0, b: float = 1.0, *, count: int = 0, regimes: int = 0) -> float:
        """About how long `solve` takes, or would for `count` such variants with this many sets of rates.

        It is infinite if the chain is too large, and never depends on a clock.
        """
        count, regimes = count or len(self.variants), regimes or len(self._distinct)
        states, first = self.states, self.variants[0]
        is_network = isinstance(states, Patterns)
        if is_network and states.size > 2 ** (_MOST_YEARLY_PATCHES if first.yearly else _MOST_PATCHES):
            return math.inf
        if first.yearly or states.size <= MOST_DENSE_STATES:
            return regimes * (6e-4 + 1e-5 * states.size + 1.2e-9 * states.size**3) + count * (
                3e-5 + 4e-9 * states.size**2
            )
        pace = max(states.fastest(one, a, b) for one in self._distinct.values())
        last = max(variant.phases[-1][0] for variant in self.variants)
        jumps = pace * (regimes * self.horizon + count * last) + 40 * count
        each = 6e-6 + 1.2e-9 * states.size * (math.log2(states.size) if is_network else 3)
        return jumps * each + is_network * count * (0.004 + 5e-7 * states.size)

    def solve(self, a: float = 1.0, b: float = 1.0) -> tuple[Floats, Floats]:
        """Each variant's risk by the horizon and its ln tau, with factors a on gains and b on losses."""
        regimes = {key: Regime(self.states, one, a, b) for key, one in self._distinct.items()}
        known: dict[tuple[Any, ...], Floats] = {}
        log_tau, risk = np.zeros((2, len(self.variants)))
        waiting: dict[Any, dict[float, list[tuple[int, Floats]]]] = defaultdict(lambda: defaultdict(list))
        for index, variant in enumerate(self.variants):
            path = self._forward(variant, regimes, known)
            end, left = path[-1], regimes[variant.phases[-1][1].rates_key].log_time_left(path[-1][:-1])
            log_tau[index] = np.logaddexp(left, math.log(end[-1])) if end[-1] > 0 else left
            last = sum(time < self.horizon for time, _ in variant.later)
            since, rates = variant.phases[last]
            waiting[rates.rates_key][self.horizon - since].append((index, path[last]))
        for key, by_span in waiting.items():
            gone, back = np.eye(1, self.states.size + 1)[0], 0.0
            for span in sorted(by_span):
                gone, back = regimes[key].moved(gone, span - back, backward=True), span
                for index, chances in by_span[span]:
                    risk[index] = chances @ gone
        return np.clip(risk, 0.0, 1.0), log_tau

    def _forward(
        self, variant: Variant, regimes: dict[Any, Regime], known: dict[tuple[Any, ...], Floats]
    ) -> list[Floats]:
        """The distribution and the clock as each phase begins."""
        start = variant.start.tobytes()
        if start not in self._first:
            self._first[start] = np.append(self.states.first(variant), 0.0)
        path, history = [self._first[start]], (start,)
        for (since, before), (time, after) in zip(variant.phases, variant.later, strict=False):
            history += (before.rates_key, time)  # type: ignore[assignment]
            if history not in known:
                known[history] = regimes[before.rates_key].moved(path[-1], time - since)
            switch = after.rates_key, after.start.tobytes()
            if switch not in self._switched:
                self._switched[switch] = np.append(self.states.after_switch(after), self.states.size)
            path.append(np.bincount(self._switched[switch], known[history]).astype(np.float64))
            history += switch  # type: ignore[assignment]
        return path
