"""How hard to try."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from calibration.solvers.estimate import IUCN_LONGEST_YEARS, LOW_RISK, Extinction, Method

# Work allowed at the usual precision. A hundred million takes about a second.
_USUAL_PRECISION = 0.05
_BRIEF_WORK = 3e6
_USUAL_WORK = 6e7
_THOROUGH_WORK = 4e8
_MOST_WORK = 1e10
_SECURE_HORIZONS = 20  # a mean time of this many horizons is a steady risk of 5%


@dataclass(frozen=True)
class WorkLimit:
    """Aim for `precision`, and stop after about `budget` work.

    With `sparing`, a species that a brief effort shows to be secure gets no more.
    """

    precision: float
    horizon: float
    budget: float
    sparing: bool = False

    @classmethod
    def usual(cls, precision: float, horizon: float) -> WorkLimit:
        return cls(precision, horizon, _USUAL_WORK, sparing=True)._grown()

    @classmethod
    def thorough(cls, precision: float, horizon: float) -> WorkLimit:
        return cls(precision, horizon, _THOROUGH_WORK)._grown()

    @property
    def brief(self) -> WorkLimit:
        return replace(self, budget=_BRIEF_WORK)

    @property
    def growth(self) -> float:
        """The work of sampling to this precision, over that of the usual one."""
        return max((_USUAL_PRECISION / self.precision) ** 2, 0.25)

    @property
    def secure_years(self) -> float:
        return _SECURE_HORIZONS * max(self.horizon, IUCN_LONGEST_YEARS)

    def _grown(self) -> WorkLimit:
        return replace(self, budget=min(self.budget * self.growth, _MOST_WORK))

    def is_met(self, result: Extinction) -> bool:
        return half_width(result) <= 1.05 * self.precision

    def is_secure(self, result: Extinction) -> bool:
        """Whether more effort could not make the species urgent, or move its risk by much."""
        low, high = result.curve.interval(self.horizon)
        is_long = result.log_tau_low >= math.log(self.secure_years)
        return is_long and result.curve.risk[-1] < LOW_RISK and high - low <= 1.5 * self.precision


def half_width(result: Extinction) -> float:
    """Half the width of the time's interval, over the time."""
    if result.method is Method.LOWER_BOUND:
        return math.inf
    above = min(result.log_tau_high - result.log_tau, 700.0)
    return (math.exp(above) - math.exp(result.log_tau_low - result.log_tau)) / 2
