"""Climbing the penalised likelihood, and its curvature at the top."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg, optimize

from calibration.arrays import Floats, Ints
from calibration.fitting.hidden.likelihood import N_FIRST, HiddenEvaluation, HiddenLikelihood
from calibration.fitting.hidden.parameters import VectorLayout
from calibration.fitting.hidden.years import YEARLY, Quadric, law_of
from calibration.fitting.landscape import ALPHA
from calibration.fitting.years import Penalty

_FIRST_WIDTHS = np.array([3.0, 1.0, 2.0, 2.0])
_MOST_STEPS = 150
_FLAT = 0.03  # a slope, in standard errors
_FARTHEST = 6.0  # widths of the penalty; a trial step is not allowed beyond, where rates would overflow
_NUDGE = 1e-4


@dataclass(frozen=True, eq=False)
class State:
    working: Floats
    first: Floats
    offsets: Floats  # two for each interval


@dataclass(frozen=True, eq=False)
class Top:
    state: State
    evaluation: HiddenEvaluation
    height: float  # the log likelihood, less the penalty on the offsets alone
    converged: bool


@dataclass(frozen=True, eq=False)
class Search:
    """Its variables are the free parameters bar the years', the first survey's terms and the offsets."""

    likelihood: HiddenLikelihood
    layout: VectorLayout
    penalty: Penalty

    @cached_property
    def free(self) -> Ints:
        return np.flatnonzero([name in self.layout.fitted for name in self.layout.names])

    @cached_property
    def climbed(self) -> Ints:
        return self.free[~np.isin(self.free, YEARLY)]

    @cached_property
    def yearly(self) -> Ints:
        return self.free[np.isin(self.free, YEARLY)]

    @property
    def years(self) -> Floats:
        return self.likelihood.records.transitions.years

    def evaluate(self, state: State) -> tuple[HiddenEvaluation, Floats]:
        """With each patch's slopes in the variables."""
        vector, slopes = self.layout.model(state.working)
        found = self.likelihood.evaluate(vector, state.first, state.offsets.reshape(-1, 2))
        own, rest = np.hsplit(found.scores, [vector.size])
        return found, np.hstack([own @ slopes[:, self.climbed], rest])

    def at(self, state: State, variables: Floats) -> State:
        working = state.working.copy()
        working[self.climbed], first, offsets = np.split(
            variables, self.climbed.size + np.array([0, N_FIRST])
        )
        return State(working, first, offsets)

    def climb(self, state: State) -> Top:
        """In steps scaled by the spread of the patches' slopes, which is close to the curvature."""
        mean, root = law_of(self.layout, state.working, self.years)
        deviates = np.linalg.lstsq(root, state.offsets - mean)[0]
        design = linalg.block_diag(np.diag(self._widths), root)
        origin = np.append(self._centres, mean)
        start = np.append((self._others(state) - self._centres) / self._widths, deviates)
        scores = self.evaluate(self.at(state, origin + design @ start))[1] @ design
        whiten = linalg.inv(linalg.cholesky(scores.T @ scores + 2 * np.eye(start.size)))

        def misfit(steps: Floats) -> tuple[float, Floats]:
            scaled = start + whiten @ steps
            inside = np.clip(scaled, -_FARTHEST, _FARTHEST)
            found, slopes = self.evaluate(self.at(state, origin + design @ inside))
            slope = slopes.sum(axis=0) @ design * (inside == scaled)
            return scaled @ scaled / 2 - found.log_likelihood, (scaled - slope) @ whiten

        options = {"gtol": _FLAT, "ftol": 0.0, "maxiter": _MOST_STEPS, "maxcor": 30}
        best = optimize.minimize(misfit, np.zeros(start.size), jac=True, method="L-BFGS-B", options=options)
        scaled = np.clip(start + whiten @ best.x, -_FARTHEST, _FARTHEST)
        state, deviates = self.at(state, origin + design @ scaled), scaled[self._widths.size :]
        found = self.evaluate(state)[0]
        converged = bool(np.abs(best.jac).max() < 10 * _FLAT)
        return Top(state, found, found.log_likelihood - deviates @ deviates / 2, converged)

    def passed(self, top: Top) -> Search:
        """With new sources, and with more distant pairs if the fitted dispersal reaches them."""
        links = self.likelihood.links
        needed = links.landscape.reach(top.state.working[ALPHA]) * 0.75
        if needed > links.reach:
            links = links.landscape.links(min(needed, 4 * links.reach))
        return replace(self, likelihood=self.likelihood.after(top.evaluation, links))

    def quadric(self, state: State, *, rough: bool = False) -> Quadric:
        """If `rough`, the curvature is taken from the spread of the slopes, which needs many patches."""
        others, scores = self._others(state), self.evaluate(state)[1]
        variables, slope = np.append(others, state.offsets), scores.sum(axis=0)
        scale = np.append(self._widths, np.ones(state.offsets.size))
        curvature = scores.T @ scores
        if not rough:
            count = variables.size if law_of(self.layout, state.working, self.years)[1].any() else others.size
            for index in range(count):
                nudged = variables + _NUDGE * scale * (np.arange(variables.size) == index)
                moved = self.evaluate(self.at(state, nudged))[1].sum(axis=0)
                curvature[index] = (slope - moved) / (_NUDGE * scale[index])
            curvature[count:, :count] = curvature[:count, count:].T
        values, axes = np.linalg.eigh((curvature + curvature.T) / 2 * np.outer(scale, scale))
        curvature = (axes * np.maximum(values, 0)) @ axes.T / np.outer(scale, scale)
        curvature[: others.size, : others.size] += np.diag(self._widths**-2)
        slope[: others.size] -= (others - self._centres) / self._widths**2
        return Quadric(others, state.offsets, slope, curvature)

    def _others(self, state: State) -> Floats:
        return np.append(state.working[self.climbed], state.first)

    @cached_property
    def _centres(self) -> Floats:
        return np.append(self.penalty.centre[self.climbed], np.zeros(N_FIRST))

    @cached_property
    def _widths(self) -> Floats:
        return np.append(self.penalty.precision[self.climbed] ** -0.5, _FIRST_WIDTHS)
