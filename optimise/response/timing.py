"""A species' futures under effects that begin late or wear off."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calibration.arrays import Flags, Floats
from calibration.errors import NotApplicable
from calibration.solvers.coupled import Scenarios, Variant
from calibration.solvers.estimate import Extinction, Method, RiskCurve
from calibration.solvers.phased.exact import PhasedChains
from calibration.solvers.phased.simulated import Lives, lives, span_of
from calibration.solvers.simulation.chance import Streams
from calibration.solvers.simulation.runs import Z95, wilson
from optimise.problem.calendar import untimed
from optimise.response.allowance import affordable, more_runs
from triage.populations.base import Change, Effort, Population
from triage.populations.expert import ExpertPopulation
from triage.study import Effect

Effects = tuple[Effect, ...]

TIMING_STREAM = 103  # apart from those of the curves, the check and the ranking's solvers
_MOST_EXACT_SECONDS = 6.0  # as estimated from the chain's size
_RUNS = 4000


@dataclass(frozen=True, eq=False)
class TimedFutures:
    """By set of effects."""

    risk: Floats
    log_tau: Floats  # from runs, only the differences between sets with the same lasting effects are sound
    gone: Flags | None = None  # by run too, if they were simulated


class Variants:
    """One species' model under any effects. Phases with the same effects in force share their rates."""

    def __init__(self, model: Population, effort: Effort) -> None:
        self.model, self.effort = model, effort
        self._known: dict[Effects, Variant] = {}

    def of(self, effects: Effects) -> Variant:
        today = self._untimed(())
        if today.yearly:  # a change within a year counts from the next
            effects = tuple(
                replace(one, begins=np.ceil(one.begins), ends=np.ceil(one.ends)) for one in effects
            )
        releases = [one for one in effects if one.kind == "reintroduce"]

        def rates_at(time: float) -> Variant:
            in_force = (one for one in effects if one.begins <= time < one.ends and one.kind != "reintroduce")
            return self._untimed(tuple(map(untimed, in_force)))

        later = []
        for time in sorted({time for one in effects for time in (one.begins, one.ends)} - {0.0, math.inf}):
            rates = rates_at(time)
            patches = {one.patch for one in releases if one.begins == time}
            later.append((float(time), replace(rates, start=_stocked(rates, patches))))
        first = rates_at(0.0)
        if any(one.begins == 0 for one in releases):
            first = replace(
                first, start=self._untimed(tuple(untimed(one) for one in effects if one.begins == 0)).start
            )
        return replace(first, later=tuple(later))

    def _untimed(self, effects: Effects) -> Variant:
        if effects not in self._known:
            self._known[effects] = self.model.variant_for(self.effort, effects)
        return self._known[effects]


def is_timed(effects: Effects) -> bool:
    return any(effect.is_timed for effect in effects)


def even_effects(name: str, colonisation: float, extinction: float) -> Effects:
    """Factors on every rate, as effects that can be given a time."""
    factors = [Effect(name, "colonisation", colonisation), Effect(name, "extinction", extinction)]
    return tuple(effect for effect in factors if effect.amount != 1)


def futures(
    model: Population, effort: Effort, effect_sets: Sequence[Effects], runs: int, key: int = 0
) -> TimedFutures:
    """Exact where that is quick. Otherwise all the sets share `runs` runs, whose stream `key` names."""
    horizon = model.settings.horizon
    if isinstance(model, ExpertPopulation):
        survival = [model.survival(effects, np.array([horizon]))[0] for effects in effect_sets]
        return TimedFutures(
            1 - np.array(survival), np.array([model.log_tau(effects) for effects in effect_sets])
        )
    variants = list(map(Variants(model, effort).of, effect_sets))
    if chains := _chains(model, effort, variants, effect_sets):
        return TimedFutures(*chains.solve())
    found = _lives(model, effort, variants, runs, key)
    return TimedFutures(found.gone.mean(axis=0), found.log_tau, found.gone)


def extinction_of(model: Population, effort: Effort, change: Change) -> Extinction:
    """As `Population.extinction`. With timed effects, the risk is given at the horizon alone."""
    if not is_timed(change.effects) or isinstance(model, ExpertPopulation):
        return model.extinction(effort, change)
    if model.has_mainland:
        return model.extinction(effort)
    even = even_effects(model.species.name, change.colonisation, change.extinction)
    lasting = tuple(
        untimed(one)
        for one in change.effects
        if one.ends == math.inf and not (one.kind == "reintroduce" and one.begins)
    )
    sets, times = [change.effects + even, lasting + even], np.array([float(model.settings.horizon)])
    variants = list(map(Variants(model, effort).of, sets))
    if chains := _chains(model, effort, variants[:1], sets):
        risk, log_tau = chains.solve()
        return Extinction.certain(
            float(log_tau[0]), Method.LEVINS if variants[0].alike else Method.EXACT, times, risk
        )
    found = _lives(model, effort, variants, round(_RUNS * more_runs(effort.precision)), 0)
    gone, runs = found.gone[:, :1].sum(axis=0), len(found.gone)
    curve = RiskCurve(times, gone / runs, wilson(gone, runs, -1), wilson(gone, runs, 1))
    return _after_runs(found, model.extinction(effort, replace(change, effects=lasting)), curve)


def _after_runs(found: Lives, lasting: Extinction, curve: RiskCurve) -> Extinction:
    """The time under the lasting effects alone is solved. The runs say how the timing changes it."""
    if not math.isfinite(lasting.log_tau):
        return replace(lasting, curve=curve)
    runs, (left, left_lasting) = len(found.gone), np.maximum(found.left, 0.5 / len(found.gone))
    more = found.more[0]
    if found.is_rough[0]:  # then the solved time tells more of the survivors than the runs do
        more = max(more, (math.exp(min(lasting.log_tau, 600)) - found.lived[1]) / left_lasting)
    tails = np.array([left, left_lasting]) * more
    shift = math.log((found.lived[0] + tails[0]) / (found.lived[1] + tails[1]))
    weight = tails[0] / (found.lived[0] + tails[0])
    error = Z95 * weight * math.sqrt(abs(1 / left - 1 / left_lasting) / runs)
    if lasting.method == Method.LOWER_BOUND:
        return replace(
            lasting, log_tau=lasting.log_tau + shift, log_tau_low=lasting.log_tau + shift, curve=curve
        )
    middle = lasting.log_tau + shift
    below, above = (
        math.hypot(end - lasting.log_tau, error) for end in (lasting.log_tau_low, lasting.log_tau_high)
    )
    method = Method.RARE_EVENT if lasting.method == Method.RARE_EVENT else Method.SIMULATE
    return Extinction(middle, middle - below, middle + above, method, curve)


def _chains(
    model: Population, effort: Effort, variants: Sequence[Variant], effect_sets: Sequence[Effects]
) -> PhasedChains | None:
    fullest: Effects = max(effect_sets, key=len)
    if model.is_simulated(effort, tuple(map(untimed, fullest))):
        return None
    chains = PhasedChains(variants, model.settings.horizon)
    return chains if chains.seconds() <= _MOST_EXACT_SECONDS else None


def _lives(model: Population, effort: Effort, variants: Sequence[Variant], runs: int, key: int) -> Lives:
    if len({one.start.size for variant in variants for _, one in variant.phases}) > 1:
        raise NotApplicable("The levins method cannot add a patch later to so large a landscape. Use auto.")
    settings, scenarios = model.settings, Scenarios(variants)
    end = span_of(variants, settings.horizon)
    streams = Streams((settings.seed, TIMING_STREAM, key), effort.threads)
    return lives(scenarios, settings.horizon, end, affordable(runs, scenarios, end), streams)


def _stocked(rates: Variant, patches: set[int | None]) -> Floats:
    """None stands for every patch. Where all are alike, only their number matters."""
    places = np.arange(rates.start.size)
    named = (
        places < len(patches)
        if rates.alike
        else np.isin(places, [patch for patch in patches if patch is not None])
    )
    return ((named | (None in patches)) & ~np.isin(places, rates.absent)).astype(np.float64)
