"""Mean times for a simulated species, which mostly lie beyond what runs to the horizon can see.

Each node first gets a rough ln tau that puts the nodes in order without noise: the one that the coupled
runs suggest, or where those saw too few extinctions, the effective-size calibration. A few nodes are
then solved in full, and the rough figures are mapped onto those.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PchipInterpolator

from calibration.arrays import Flags, Floats
from calibration.solvers.estimate import Extinction, Method
from optimise.response.simulated import Experiment, Sample
from optimise.response.surface import counted, is_beyond_measure
from optimise.response.timing import Effects
from triage.populations.base import Change, Effort

_GUIDE_NODES = 5
_RUNGS, _DRAW_RUNGS = (0.12, 0.25, 0.5, 1.0), (0.35, 1.0)  # of the way to the limits
_APART = 1.0  # in ln tau: a borrowed point nearer than this to a draw's own would only add noise
_ENDLESS = 1e6  # a guide to a time that never ends


@dataclass(frozen=True, eq=False)
class TimeScale:
    """Solved ln tau against the rough figure, both rising."""

    rough: Floats
    solved: Floats
    sure_to: float  # above this rough figure, the times are lower bounds
    offset: Floats  # by y: what takes the calibration to the rough figure

    def __call__(self, rough: Floats) -> tuple[Floats, Flags]:
        below = np.minimum(rough - self.rough[0], 0.0)
        return np.interp(rough, self.rough, self.solved) + below, rough > self.sure_to + 1e-9


def seen_times(sample: Sample, today: Sample, known: Extinction | None) -> tuple[Floats, Flags]:
    """ln tau from the runs alone, and where it is a lower bound. Enough for a plan that does not weigh it."""
    if known is None or today.is_gone:
        return sample.log_life, sample.unseen
    moved = sample.log_life + known.log_tau - today.log_life[0, 0]
    # Runs that see few extinctions today say nothing of how far a harmed species has fallen.
    has_fallen = today.unseen[0, 0] & ~sample.unseen
    return np.where(has_fallen, np.minimum(sample.log_life, known.log_tau), moved), sample.unseen


def solved_times(
    experiment: Experiment, effects: Effects, sample: Sample, scale: TimeScale
) -> tuple[Floats, Flags]:
    return scale(_rough(experiment, effects, sample, scale.offset))


def time_scale(
    experiment: Experiment, effort: Effort, known: Extinction | None, central: TimeScale | None
) -> TimeScale:
    """Solve today, a few steps towards the limits, and the best and worst that actions can do.

    A draw solves only today, and takes the rest from the `central` estimate's scale where that has any.
    """
    design, model, horizon = experiment.design, experiment.model, experiment.horizon
    sets = list(dict.fromkeys([(), design.best, design.worst]))
    samples = {
        effects: one for effects, one in zip(sets, experiment.samples(sets), strict=True) if not one.is_gone
    }
    if not samples:
        return TimeScale(np.zeros(1), np.zeros(1), math.inf, np.zeros(1))
    base = next(iter(samples))
    first = known if known and not base else model.extinction(effort, Change(effects=base))
    level = counted(first.log_tau, horizon)
    if central and first.method != Method.LOWER_BOUND:
        start = _rough(experiment, base, samples[base], central.offset)[0, 0]
        if start + _APART < central.sure_to:
            apart = np.abs(central.rough - start) > _APART
            times = dict(zip(central.rough[apart], central.solved[apart], strict=True))
            return _through(times | {start: level}, start, central.sure_to, central.offset)
    offset = _offset(experiment, base, samples[base], first)
    rough = {effects: _rough(experiment, effects, one, offset)[:, 0] for effects, one in samples.items()}
    wanted = [(effects, 0) for effects in samples if effects != base]
    if experiment.end:
        rungs = np.array(_RUNGS if design.draw is None else _DRAW_RUNGS) * experiment.end
        nodes = np.abs(experiment.x - rungs[:, None]).argmin(axis=1).tolist()
        wanted += [(base, node) for node in nodes] + [(design.best, nodes[-1])] * (design.best in samples)
    start = rough[base][0]
    points = {start: first}
    for effects, node in sorted(wanted, key=lambda one: rough[one[0]][one[1]]):
        at = rough[effects][node]
        if at not in points and not any(
            is_beyond_measure(one, horizon) for x, one in points.items() if x < at
        ):
            points[at] = model.extinction(effort, Change(math.exp(experiment.x[node]), 1.0, effects))
    sure_to = max((at for at, one in points.items() if one.method != Method.LOWER_BOUND), default=-math.inf)
    times = {at: counted(one.log_tau, horizon) for at, one in points.items()}
    if is_beyond_measure(first, horizon):
        # A fall to another bound is no sure loss. Known times rise to the bound at the calibration's pace.
        times = {at: level if at > sure_to else time for at, time in times.items()}
        if sure_to > -math.inf and sure_to < (knee := sure_to + level - times[sure_to]) < start:
            times[knee] = level
    return _through(times, start, sure_to, offset)


def _through(times: dict[float, float], start: float, sure_to: float, offset: Floats) -> TimeScale:
    """Made to rise, with today's time at `start` left as it is."""
    order = np.array(sorted(times))
    solved, here = np.array([times[at] for at in order]), int(np.searchsorted(order, start))
    solved[here:] = np.maximum.accumulate(solved[here:])
    solved[here::-1] = np.minimum.accumulate(solved[here::-1])
    return TimeScale(order, solved, sure_to, offset)


def _rough(experiment: Experiment, effects: Effects, sample: Sample, offset: Floats) -> Floats:
    rough = sample.log_life
    if sample.unseen.any():
        rough = np.where(
            sample.unseen, np.maximum(_guide(experiment, effects)[:, None] + offset, rough), rough
        )
    return np.maximum.accumulate(rough, axis=0)


def _offset(experiment: Experiment, effects: Effects, sample: Sample, first: Extinction) -> Floats:
    """The calibration is joined to the runs where they end, or else to the solved time."""
    guide, seen = _guide(experiment, effects), np.logical_and.accumulate(~sample.unseen.any(axis=1)).sum()
    if seen:
        return sample.log_life[seen - 1] - guide[seen - 1]
    offset = max(counted(first.log_tau, experiment.horizon), sample.log_life[0, 0] + 1) - guide[0]
    if is_beyond_measure(first, experiment.horizon):
        offset = max(offset, 0.0)
    return offset + experiment.y[: sample.log_life.shape[1]]


def _guide(experiment: Experiment, effects: Effects) -> Floats:
    """The calibration's ln tau at each x."""
    nodes = np.unique(experiment.end * np.linspace(0, 1, _GUIDE_NODES) ** 1.5)
    found = [experiment.model.log_tau_guide(Change(math.exp(x), 1.0, effects)) for x in nodes]
    values = np.clip([_ENDLESS if one is None else one for one in found], -_ENDLESS, _ENDLESS)
    return PchipInterpolator(nodes, values)(experiment.x) if nodes.size > 1 else values
