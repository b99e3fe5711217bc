"""Good and bad years that strike a whole region at once."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats

MOST_AUTOCORRELATION = 0.9


@dataclass(frozen=True)
class YearEffects:
    """Each year multiplies all colonisation by exp(sd_c z_c - sd_c^2 / 2), and all extinction likewise.

    The factors average 1. `correlation` is between z_c and z_e of one year, and `autocorrelation` between
    either and its value in the year before.
    """

    sd_c: float = 0.0
    sd_e: float = 0.0
    correlation: float = 0.0
    autocorrelation: float = 0.0

    def __bool__(self) -> bool:
        return bool(self.sd_c > 0 or self.sd_e > 0)

    @property
    def memory(self) -> float:
        """About how many years a run of good or bad ones lasts."""
        return 1 / (1 - max(self.autocorrelation, 0.0))

    def in_runs(self, fresh: Floats, before: Floats | None = None) -> Floats:
        """Scores by year (the last axis but one), from independent ones and those of the year before."""
        scores, keep = fresh.copy(), self.autocorrelation
        for year in range(fresh.shape[-2] if keep else 0):
            if before is not None:
                scores[..., year, :] = keep * before + math.sqrt(1 - keep**2) * fresh[..., year, :]
            before = scores[..., year, :]
        return scores

    def factors(self, scores: Floats) -> Floats:
        """On colonisation and extinction (the last axis), from two independent scores, z_e first."""
        severity, own = scores[..., 0], scores[..., 1]
        score = self.correlation * severity + math.sqrt(1 - self.correlation**2) * own
        logs = self.sd_c * (score - self.sd_c / 2), self.sd_e * (severity - self.sd_e / 2)
        return np.exp(np.stack(logs, axis=-1))


STEADY_YEARS = YearEffects()
