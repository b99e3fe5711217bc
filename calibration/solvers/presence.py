"""Each patch's chance of being occupied at the last survey, when visits can miss the species."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import expit, exprel

from calibration.arrays import Flags, Floats, Ints
from calibration.models.network import Network
from calibration.models.years import YearEffects
from calibration.solvers.silence import after_silence

_FLOOR = 1e-9  # so that no record is impossible
_LOOK_BACK = 8  # surveys; a change in a patch's factors hardly alters what earlier ones say of the last
_SCORING_STEPS = 4
_NUDGE = 1e-4


@dataclass(frozen=True, eq=False)
class History:
    """Rows are surveys, or the intervals between them. Each chance heeds the surveys up to its own."""

    chance: Floats
    gain: Floats  # rate times duration, with that year's factor
    loss: Floats
    found: Flags
    unseen: Floats  # the chance that the visits find nothing in an occupied patch
    scores: Floats  # the last year's two independent normal scores, as far as the surveys show them
    score_root: Floats  # of their covariance
    gone: float | None = None  # the chance that it has died out, if the last survey found it nowhere
    thinning: float = 1.0  # which the last chances then have had, to allow for that

    def chances_under(self, factors: Floats) -> Floats:
        """At the last survey, had each patch these further factors on colonisation and loss (last axis)."""
        first = max(len(self.gain) - _LOOK_BACK, 0)
        chance = np.broadcast_to(self.chance[-1], factors.shape[:-1]).copy()
        doubtful = ~self.found[-1] & (self.unseen[-1] > 0)
        on_gain, on_loss, part = (
            factors[:, doubtful, 0],
            factors[:, doubtful, 1],
            self.chance[first, doubtful],
        )
        for step in range(first, len(self.gain)):
            ahead = _ahead(part, self.gain[step, doubtful] * on_gain, self.loss[step, doubtful] * on_loss)
            part = _heeding(ahead, self.found[step + 1, doubtful], self.unseen[step + 1, doubtful])
        chance[:, doubtful] = part * self.thinning
        return chance


def history(
    network: Network, years: YearEffects, times: Floats, visits: Ints, finds: Ints, detection: float
) -> History:
    """One pass forward. Neighbours enter by their chances, and each year's factors at their likeliest."""
    into, found = network.links.T.tocsr(), (finds > 0) | network.mainland
    unseen = (1 - detection) ** visits.astype(float)
    chances = [_first_chance(network, found[0], unseen[0])]
    gains, losses, scores, root = [], [], np.zeros(2), np.eye(2)
    for step, duration in enumerate(np.diff(times), 1):
        chance, loss = chances[-1], network.extinction * duration + _FLOOR
        gain = into @ chance * duration + _FLOOR
        gain = into @ (gain / (gain + loss) + (chance - gain / (gain + loss)) * exprel(-gain - loss))
        rates = np.column_stack([gain * duration + _FLOOR, loss])
        if years:
            expected = scores * years.autocorrelation ** max(round(duration), 1) * (step > 1)
            width = 1.0 if step == 1 else (1 - years.autocorrelation**2) ** 0.5
            scores, root = _likeliest(chance, rates, found[step], unseen[step], years, expected, width)
            rates = rates * years.factors(scores)
        gains.append(rates[:, 0])
        losses.append(rates[:, 1])
        chances.append(_heeding(_ahead(chance, *rates.T), found[step], unseen[step]))
    gain, loss = (np.array(part).reshape(-1, network.n_patches) for part in (gains, losses))
    gone, thinning, seen = None, 1.0, np.flatnonzero(found.any(axis=1))
    if seen.size and (last := seen[-1]) < len(times) - 1:
        gone, thinning = after_silence(
            network, chances[last], np.diff(times[last:]), unseen[last + 1 :], chances[-1]
        )
        chances[-1] = chances[-1] * thinning
    return History(np.array(chances), gain, loss, found, unseen, scores, root, gone, thinning)


def _ahead(chance: Floats, gain: Floats, loss: Floats) -> Floats:
    change = (gain * (1 - chance) - loss * chance) * exprel(-gain - loss)
    return np.clip(chance + change, _FLOOR, 1 - _FLOOR)


def _heeding(chance: Floats, found: Flags, unseen: Floats) -> Floats:
    return np.where(found, 1.0, chance * unseen / (1 - chance * (1 - unseen)))


def _first_chance(network: Network, found: Flags, unseen: Floats) -> Floats:
    """Odds go as a patch's colonisation over its loss, at the level that suits the survey."""
    chance, surveyed = np.where(found, 1.0, unseen * found.mean()), (unseen < 1) & ~network.mainland
    for _ in range(3):
        standing = np.log((chance @ network.links + _FLOOR) / (network.extinction + _FLOOR))
        standing = np.clip(standing - np.median(standing), -3, 3)

        def misfit(level: float, standing: Floats = standing) -> float:
            finding = (expit(level + standing) * (1 - unseen))[surveyed]
            return level**2 / 18 - float(np.log(np.where(found[surveyed], finding, 1 - finding)).sum())

        chance = _heeding(expit(minimize_scalar(misfit, bounds=(-12, 12)).x + standing), found, unseen)
    return chance


def _likeliest(
    chance: Floats,
    rates: Floats,
    found: Flags,
    unseen: Floats,
    years: YearEffects,
    expected: Floats,
    width: float,
) -> tuple[Floats, Floats]:
    """One year's scores, by Fisher scoring, and the root of their covariance."""
    surveyed, scores = (unseen < 1) & (rates[:, 1] > _FLOOR), expected

    def finding(scores: Floats) -> Floats:
        gain, loss = (rates[surveyed] * years.factors(scores)).T
        return _ahead(chance[surveyed], gain, loss) * (1 - unseen[surveyed])

    for _ in range(_SCORING_STEPS):
        middle = finding(scores)
        slopes = np.array([finding(scores + _NUDGE * axis) - middle for axis in np.eye(2)]) / _NUDGE
        weighted = slopes / (middle * (1 - middle))
        information = weighted @ slopes.T + np.eye(2) / width**2
        step = np.linalg.solve(
            information, weighted @ (found[surveyed] - middle) + (expected - scores) / width**2
        )
        scores = scores + step / max(np.abs(step).max(), 1.0)
    return scores, np.linalg.cholesky(np.linalg.inv(information))
