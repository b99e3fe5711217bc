"""The factors of patches that are not known exactly: their limits, and draws of them."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import ndtri

from calibration.arrays import Flags, Floats
from calibration.models.network import FACTOR_REACH
from triage.populations.networks import habitat_of, plain_extinction
from triage.study import PatchFactors, Species
from triage.traits import traits_of

Z90 = float(ndtri(0.95))
# Ten years without a loss do not show that a patch lasts a thousand.
_SLOWEST_LOSS = 0.01
# Yearly surveys cannot tell faster turnover from this, and simulating it would only cost time.
_FASTEST_LOSS = 12.0


def factors_in(species: Species) -> PatchFactors:
    habitat = habitat_of(species)
    return habitat.factors or PatchFactors.exactly(np.full((habitat.area.size, 2), np.nan))


def spreads_of(species: Species) -> Floats:
    return np.array([species.parameters.get(name, 0.0) for name in ("patch_sd_c", "patch_sd_e")])


def uncertain_factors(species: Species) -> Flags:
    """By patch and rate: those with a range, and those that are blank where patches are known to differ."""
    if species.habitat is None or traits_of(species).is_yearly:
        return np.zeros((0, 2), bool)
    factors = factors_in(species)
    return np.where(np.isnan(factors.values), spreads_of(species) > 0, factors.low < factors.high)


def drawn_factors(species: Species, scores: Floats) -> Floats:
    """From two independent normal scores for each patch (the last two axes). A blank with no spread is 1."""
    factors, spreads = factors_in(species), spreads_of(species)
    blank = np.isnan(factors.values)
    prior = species.parameters.get("patch_correlation", 0.0)
    correlation = np.where(blank.all(axis=1), prior, np.nan_to_num(factors.correlation))
    second = correlation * scores[..., 0] + np.sqrt(1 - correlation**2) * scores[..., 1]
    scores = np.clip(np.stack([scores[..., 0], second], axis=-1), -FACTOR_REACH, FACTOR_REACH)
    middle = np.nan_to_num(np.log(factors.values))
    below, above = (
        np.where(blank, spreads, np.nan_to_num(np.abs(np.log(end) - middle)) / Z90)
        for end in (factors.low, factors.high)
    )
    logs = middle + scores * np.where(scores < 0, below, above)
    is_inferred = (blank.all(axis=1) & spreads.all()) | factors.is_fitted.all(axis=1)
    return np.exp(np.where(is_inferred.reshape(-1, 1), within_limits(species, logs), logs))


def within_limits(species: Species, logs: Floats) -> Floats:
    """Logarithms of factors. Fast turnover is slowed in both rates, which keeps the patch's occupancy."""
    plain = np.log(np.maximum(plain_extinction(species), 1e-300))
    on_loss = np.maximum(logs[..., 1], np.minimum(math.log(_SLOWEST_LOSS) - plain, 0.0))
    excess = np.maximum(plain + on_loss - math.log(_FASTEST_LOSS), 0.0)
    return np.stack([logs[..., 0] - excess, on_loss - excess], axis=-1)
