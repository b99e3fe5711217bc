"""The tasks that turn a simulated species' runs into surfaces."""

from __future__ import annotations

import math

import numpy as np

from calibration.solvers.estimate import Extinction, Method
from optimise.response.lifetimes import TimeScale, seen_times, solved_times, time_scale
from optimise.response.simulated import Design, Experiment, Sample, anchored
from optimise.response.surface import Surface, gone_surface, log_hazard, pack
from optimise.response.timing import Effects
from triage.populations import population
from triage.populations.base import Effort
from triage.study import Settings, Species


def time_scale_of(
    species: Species,
    settings: Settings,
    effort: Effort,
    design: Design,
    known: Extinction | None,
    central: TimeScale | None,
) -> TimeScale:
    return time_scale(Experiment(population(species, settings), effort, design), effort, known, central)


def coupled_surfaces(
    species: Species,
    settings: Settings,
    effort: Effort,
    design: Design,
    known: Extinction | None,
    scale: TimeScale | None,
    effect_sets: tuple[Effects, ...],
) -> list[Surface]:
    """One for each set of effects. `known` is the ranking's answer, so that plans start from it.

    Without a `scale`, times that the runs cannot see are lower bounds.
    """
    experiment = Experiment(population(species, settings), effort, design)
    sets = list(dict.fromkeys([(), *effect_sets]))
    samples = dict(zip(sets, experiment.samples(sets), strict=True))
    return [
        _surface(experiment, effects, samples[effects], samples[()], known, scale) for effects in effect_sets
    ]


def _surface(
    experiment: Experiment,
    effects: Effects,
    sample: Sample,
    today: Sample,
    known: Extinction | None,
    scale: TimeScale | None,
) -> Surface:
    if sample.is_gone:
        return gone_surface()
    x, y, horizon = experiment.x, experiment.y, experiment.horizon
    if scale:
        log_tau, bounded = solved_times(experiment, effects, sample, scale)
    else:
        log_tau, bounded = seen_times(sample, today, known)
    log_tau = np.maximum.accumulate(log_tau, axis=0) + y * experiment.scales
    risk_today = known.curve.at(horizon) if known else float(today.risk[0, 0])
    risk = anchored(sample.risk, float(today.risk[0, 0]), risk_today)
    least = min(experiment.design.least_risk, risk_today) if known else experiment.design.least_risk
    hazard = log_hazard(np.maximum(risk, least))
    if scale:  # a risk too small to see falls as the time grows
        fallen = hazard - np.maximum(
            log_tau - np.maximum(math.log(horizon) - hazard, scale.solved.min()), 0.0
        )
        hazard = np.where((sample.risk == 0) & ((x > 0)[:, None] | bool(effects)), fallen, hazard)
    unseen = sample.unseen.any(axis=1)
    methods = np.where(
        bounded.any(axis=1), Method.LOWER_BOUND, np.where(unseen, Method.RARE_EVENT, Method.SIMULATE)
    ).tolist()
    first_risk = risk_today if known and not effects else -math.expm1(-math.exp(hazard[0, 0]))
    if known and not effects:
        methods[0], log_tau[0, 0] = known.method.value, known.log_tau
    packed = pack(x, y, log_tau, np.minimum.accumulate(hazard, axis=0), scales=True, smooth=False)
    by_x = tuple((method,) for method in methods)
    return Surface(packed, x, y, True, by_x, float(log_tau[0, 0]), first_risk, 0.0, False, experiment.runs)
