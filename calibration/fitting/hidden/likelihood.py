"""The likelihood of the records, given each patch's chances of being a source of colonists."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.special import expit, log_expit

from calibration.arrays import Floats
from calibration.fitting.hidden.chain import Chains, nodes_for, run_chains
from calibration.fitting.hidden.parameters import (
    COEFFICIENTS,
    DETECTION,
    FAR,
    PATCH_C,
    PATCH_CORRELATION,
    PATCH_E,
)
from calibration.fitting.hidden.records import Records
from calibration.fitting.landscape import ALPHA, ZETA_EM, ZETA_EX, ZETA_IM, C, E, Links

N_FIRST = 4  # terms of the first survey's log odds: a level, the patch's standing, and its two scores
FLOOR = 1e-9  # so that one colonisation from outside the landscape cannot make a fit impossible
_LARGEST_LOG = 40.0


@dataclass(frozen=True, eq=False)
class HiddenEvaluation:
    log_likelihood: float
    scores: Floats  # by patch: slopes in the vector, then the first survey's terms, then the offsets
    chains: Chains
    log_factors: Floats  # on colonisation and loss, by node
    standing: Floats  # ln of colonisation over loss at the first survey, without the patch's own factors


@dataclass(eq=False)
class HiddenLikelihood:
    """`sources[k]` holds the share of interval k for which each patch is taken to send colonists.

    The first survey has terms of its own, so that the species need not have begun in balance.
    """

    links: Links
    records: Records
    sources: Floats
    standing: Floats
    _known: dict[tuple[float, float], tuple[Floats, ...]] = field(default_factory=dict)

    def evaluate(self, vector: Floats, first: Floats, offsets: Floats) -> HiddenEvaluation:
        """`offsets[k]` holds the logarithms of interval k's factors on colonisation and extinction."""
        records, log_area = self.records, self.links.landscape.log_area
        visits, finds = records.by_patch
        total, by_alpha, by_source, share = self._connectivity(vector)
        lasting = records.covariates.effects(vector[COEFFICIENTS:]) + np.nan_to_num(records.typed_factors)
        receiving = _exp(vector[C] + vector[ZETA_IM] * log_area + lasting[:, 0])[:, None]
        near, far = receiving * total, _exp(vector[FAR] + lasting[:, :1]) * share * (vector[FAR] > -math.inf)
        gain, loss = near + far + FLOOR, _exp(vector[E] - vector[ZETA_EX] * log_area + lasting[:, 1])
        exposure = _exp(offsets) * records.transitions.durations[:, None]

        spreads, correlation = _exp(vector[[PATCH_C, PATCH_E]]), math.tanh(vector[PATCH_CORRELATION])
        used = np.isfinite(vector[[PATCH_C, PATCH_E]])
        scores, weights = nodes_for(int(used.sum()))
        rest = math.sqrt(1 - correlation**2)
        mixed = scores @ [correlation, rest] if used.all() else scores[:, 0]
        log_factors = np.column_stack([scores[:, 0], mixed]) * spreads * used
        varies, detection = np.isnan(records.typed_factors), float(expit(vector[DETECTION]))
        chains = run_chains(
            gain * exposure[:, 0],
            loss[:, None] * exposure[:, 1],
            np.where(finds > 0, -1.0, (1 - detection) ** visits),
            _exp(first[0] + first[1] * self.standing),
            np.vstack([_exp(log_factors.T), _exp(scores @ first[2:]), weights]),
            varies,
        )

        slopes = np.zeros((log_area.size, vector.size + N_FIRST + offsets.size))
        pull, of_loss = chains.by_gain / gain, chains.by_loss.sum(axis=1)
        slopes[:, C], slopes[:, FAR] = (pull * near).sum(axis=1), (pull * far).sum(axis=1)
        slopes[:, E], slopes[:, ZETA_EX] = of_loss, -of_loss * log_area
        slopes[:, ALPHA] = (pull * receiving * by_alpha).sum(axis=1)
        slopes[:, ZETA_EM] = (pull * receiving * by_source).sum(axis=1)
        slopes[:, ZETA_IM] = slopes[:, C] * log_area
        by_rate = chains.by_node[:, :2] * varies[:, :, None]
        slopes[:, [PATCH_C, PATCH_E]] = np.einsum("ijk,kj->ij", by_rate, log_factors)
        if used.all():
            slopes[:, PATCH_CORRELATION] = (
                by_rate[:, 1] @ scores @ [rest**2, -correlation * rest] * spreads[1]
            )
        of_rate = np.where(records.covariates.on_loss, of_loss[:, None], slopes[:, [C]] + slopes[:, [FAR]])
        slopes[:, COEFFICIENTS : vector.size] = of_rate * records.covariates.values
        of_first = chains.by_node[:, 2].sum(axis=1)
        slopes[:, vector.size : vector.size + N_FIRST] = np.column_stack(
            [of_first, of_first * self.standing, chains.by_node[:, 2] @ scores]
        )
        slopes[:, vector.size + N_FIRST :: 2] = chains.by_gain
        slopes[:, vector.size + N_FIRST + 1 :: 2] = chains.by_loss

        log_likelihood = float(chains.log_likelihood.sum())
        if math.isfinite(vector[DETECTION]):
            misses = visits - finds
            log_likelihood += finds.sum() * log_expit(vector[DETECTION])
            log_likelihood += misses[finds > 0].sum() * log_expit(-vector[DETECTION])
            slopes[:, DETECTION] = (finds * (1 - detection) - chains.chance * misses * detection).sum(axis=1)
        standing = np.log(gain[:, 0] / loss)
        return HiddenEvaluation(log_likelihood, slopes, chains, log_factors, standing)

    def after(self, found: HiddenEvaluation, links: Links) -> HiddenLikelihood:
        """With the sources that this pass suggests. They follow each patch through the interval, as far as
        its start foretells, which removes most of the bias of holding colonisation at its starting value.
        """
        sources = found.chains.chance[:, 1:] if self.records.is_snapshot else found.chains.spell
        standing = np.clip(found.standing - np.median(found.standing), -4, 4)
        return HiddenLikelihood(
            links, self.records, np.where(self.records.mainland, 1.0, sources.T), standing
        )

    def _connectivity(self, vector: Floats) -> tuple[Floats, ...]:
        """By patch and interval. It costs most, and only two parameters move it."""
        key = float(vector[ALPHA]), float(vector[ZETA_EM])
        if key not in self._known:
            others = self.sources.sum(axis=1, keepdims=True) - self.sources
            parts = (*self.links.connectivity(vector, self.sources), others / self.records.far_among)
            self._known = {key: tuple(part.T for part in parts)}
        return self._known[key]


def _exp(logs: Floats) -> Floats:
    return np.exp(np.clip(logs, -_LARGEST_LOG, _LARGEST_LOG))
