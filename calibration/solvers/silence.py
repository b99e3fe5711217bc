"""What surveys that find nothing anywhere say of a species that visits can miss.

Patch by patch, each chance merely falls. But the patches' fates are tied: most likely all went together.
A sparse species spreads as a branching process, whose generating function gives that joint chance.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import exprel

from calibration.arrays import Floats
from calibration.models.network import Network

_STEPS_A_YEAR = 8
_FOUNDING_YEARS = 20.0
_NEGLIGIBLE = 0.01


def after_silence(
    network: Network, first: Floats, durations: Floats, unseen: Floats, last: Floats
) -> tuple[float, float]:
    """The chance that it is gone, and a factor on the `last` chances that gives it the right prospects.

    `first` are the chances at the last survey that found it. Each later one has a row of `unseen`.
    With that factor, independent patches are as likely to have descendants in 20 years as the real ones.
    """

    def log_none(counted: Floats) -> float:
        """That no survey finds it, and that no patch occupied at the end counts, each with this chance."""
        for duration, missing in zip(durations[::-1], unseen[::-1], strict=True):
            counted = _backward(network, 1 - (1 - counted) * missing, duration)
        return float(np.log(np.maximum(1 - first * counted, 1e-300)).sum())

    founding, every = _backward(network, np.ones(first.size), _FOUNDING_YEARS), np.ones(first.size)
    silent = log_none(0 * every)
    gone, fails = math.exp(log_none(every) - silent), log_none(founding) - silent

    def excess(factor: float) -> float:
        return float(np.log1p(-factor * last * founding).sum()) - fails

    return gone, brentq(excess, 0, 1) if fails > math.log(_NEGLIGIBLE) and excess(1) < 0 < excess(0) else 1.0


def _backward(network: Network, counted: Floats, years: float) -> Floats:
    """The chance that a lone population has a descendant that counts, so many years on."""
    steps = min(math.ceil(_STEPS_A_YEAR * years), 400)
    loss = network.extinction * years / steps
    for _ in range(steps):
        gain = network.links @ counted * years / steps
        counted = counted + (gain * (1 - counted) - loss * counted) * exprel(-gain - loss)
    return counted
