"""The fit of every effect that the surveys support."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from calibration.arrays import Floats
from calibration.fitting.estimate import starting_point
from calibration.fitting.hidden.likelihood import N_FIRST, HiddenLikelihood
from calibration.fitting.hidden.parameters import VectorLayout, penalty_on_more
from calibration.fitting.hidden.records import Covariates, Records
from calibration.fitting.hidden.search import Search, State, Top
from calibration.fitting.hidden.years import Averaged, averaged
from calibration.fitting.landscape import ALPHA, NAMES, SD_C, SD_E, C, E, Landscape
from calibration.fitting.scales import Scales
from calibration.fitting.years import Penalty

YEARS = ("year_sd_c", "year_sd_e", "year_correlation", "year_autocorrelation")
PATCHES = ("patch_sd_c", "patch_sd_e", "patch_correlation")
# How the patches' factors go with the logarithm of area. Without it, a wrong area exponent passes for spread.
TRENDS = ("area trend in c", "area trend in e")
# The gain in log likelihood that earns an effect its place. Chance alone gives it to about one study in ten.
_WORTH = {("far_dispersal",): 1.0, (*PATCHES, *TRENDS): 3.0}
# Hidden states let very fast turnover mimic anything, so the rates get a firmer penalty than usual.
_RATE_WIDTH, _USUAL_LOSS = 1.5, 0.4
_TREND_WIDTH = 0.5
_USUAL_YEAR_SD, _YEAR_SD_WIDTH = 0.4, 0.8  # the spreads are averaged over, so a far tail would count
_PLAINLY_THERE = 0.2  # a standard error in its logarithm
_LEAST_LOG_ODDS = -0.4  # real years nearly always differ, so they get the benefit of the doubt
_MOST_PASSES = 6
_STILL = 0.004  # the mean change in a source's chance
_MANY_PATCHES = 1000


@dataclass(frozen=True, eq=False)
class Found:
    search: Search
    top: Top
    covariance: Floats  # of the free parameters, on the working scales


def fit_records(
    landscape: Landscape,
    records: Records,
    fixed: Mapping[str, float],
    free: Collection[str],
    optional: Collection[str] = (),
    *,
    e_at_median_area: bool = False,
) -> Found:
    """Fit the `free` parameters, and those of the `optional` that the surveys support."""
    scales = Scales(landscape, typical_c="c" in free, typical_e="e" in free or e_at_median_area)
    records, trends = _with_trends(landscape, records, {*free, *optional})
    optional = [*optional, *trends]
    layout, data = VectorLayout(scales, records.covariates, {*free, *optional}), records.transitions
    vector = layout.vector(fixed)
    head, penalty = starting_point(scales, data, vector[: len(NAMES)], layout.fitted)
    centres, widths = penalty_on_more(records.covariates)
    widths[widths.size - len(trends) :] = _TREND_WIDTH
    penalty.centre[[SD_C, SD_E]], penalty.precision[[SD_C, SD_E]] = (
        math.log(_USUAL_YEAR_SD),
        _YEAR_SD_WIDTH**-2,
    )
    if not records.is_snapshot:
        penalty.centre[E] += math.log(_USUAL_LOSS)
        penalty.precision[[C, E]] = _RATE_WIDTH**-2
    penalty = Penalty(np.append(penalty.centre, centres), np.append(penalty.precision, widths**-2))
    working = np.append(head, vector[len(NAMES) :])
    working = np.where([name in layout.fitted for name in layout.names], penalty.centre, working)
    links = landscape.links(0.0 if "alpha" in free else landscape.reach(working[ALPHA]))
    search = Search(
        HiddenLikelihood(links, records, data.sources, np.zeros(landscape.n_patches)), layout, penalty
    )
    state = State(working, np.zeros(N_FIRST), np.zeros(2 * data.durations.size))
    search, top = _settled(search, state)

    years, state = _years(search, top.state, rough=landscape.n_patches > _MANY_PATCHES)
    if set(YEARS[:2]) <= set(optional) and years.log_odds < _LEAST_LOG_ODDS:
        search, state = _without(search, state, [name for name in YEARS if name in optional])
    top = search.climb(state)
    errors = dict(zip(np.array(layout.names)[search.climbed], np.diag(years.covariance) ** 0.5, strict=False))
    for effect, worth in _WORTH.items():
        names = [name for name in effect if name in optional]
        spreads = [name for name in names if name in effect[:2]]
        if spreads and min(errors[name] for name in spreads) > _PLAINLY_THERE:
            simpler, state = _without(search, top.state, names)
            if (lower := simpler.climb(state)).height > top.height - worth:
                search, top = simpler, lower
    search, top = _settled(search, top.state)
    years, state = _years(search, top.state)
    order = np.argsort(np.concatenate([search.climbed, np.full(N_FIRST, 2**30), search.yearly]))[:-N_FIRST]
    top = replace(top, state=state, evaluation=search.evaluate(state)[0])
    return Found(search, top, years.covariance[np.ix_(order, order)])


def _with_trends(
    landscape: Landscape, records: Records, fitted: Collection[str]
) -> tuple[Records, list[str]]:
    """As further covariates, where patches may differ and the exponent is not fitted itself."""
    size, known = landscape.log_area - landscape.log_area.mean(), records.covariates
    is_open = size.std() > 1e-6 and np.isnan(records.typed_factors).all()
    pairs = zip(TRENDS, PATCHES[:2], ("zeta_im", "zeta_ex"), strict=True)
    names = [trend for trend, spread, zeta in pairs if is_open and spread in fitted and zeta not in fitted]
    covariates = Covariates(
        (*known.names, *names),
        np.column_stack([known.values, *[size] * len(names)]),
        np.append(known.on_loss, [name == TRENDS[1] for name in names]).astype(bool),
    )
    return replace(records, covariates=covariates), names


def _settled(search: Search, state: State) -> tuple[Search, Top]:
    """Climb, and take new sources from the top, until they stay."""
    top = search.climb(state)
    for _ in range(_MOST_PASSES):
        before, search = search.likelihood, search.passed(top)
        top = search.climb(top.state)
        if np.abs(search.likelihood.sources - before.sources).mean() < _STILL:
            break
    return search, top


def _years(search: Search, state: State, *, rough: bool = False) -> tuple[Averaged, State]:
    quadric = search.quadric(state, rough=rough)
    found = averaged(quadric, search.layout, state.working, search.yearly, search.penalty, search.years)
    state = (
        search.at(state, found.point) if search.yearly.size else replace(state, working=state.working.copy())
    )
    state.working[search.yearly] = found.yearly
    return found, state


def _without(search: Search, state: State, names: Collection[str]) -> tuple[Search, State]:
    layout = replace(search.layout, fitted=set(search.layout.fitted) - set(names))
    working = np.where([name in names for name in layout.names], layout.vector({}), state.working)
    return replace(search, layout=layout), replace(state, working=working)
