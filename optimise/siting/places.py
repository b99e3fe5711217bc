"""Where to spend: a funded species' money, spread over its patches and corridors."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from calibration.arrays import Floats, Ints
from calibration.models.network import Network
from calibration.solvers import auto
from calibration.solvers.estimate import Method, years_from_log
from calibration.solvers.sensitivity import sensitivity
from optimise.siting.search import Corridors, Places, changed, spread
from triage.populations.networks import habitat_of, year_effects_of
from triage.populations.spatial import SpatialPopulation
from triage.results import plain
from triage.traits import traits_of

_GAIN_PRECISION = 0.1
_MOSTLY = 0.95  # of the money: places that can take less than this are too few


@dataclass(frozen=True)
class Targeting:
    """The places that get a species' money, those that add most to its time first."""

    patches: list[dict[str, Any]]  # patch, spend, extinction_factor
    corridors: list[dict[str, Any]]  # from, to, spend, colonisation_factor
    n_patches: int  # all that get money, listed or not
    n_corridors: int
    spend_elsewhere: float  # on the places not listed
    unspent: float  # left when every useful place is at its limit
    # tau with this spending, over tau with even spending: infinite if too large for a float, NaN if not known
    gain: float
    log10_gain: float
    method: str  # exact or approximate
    assumption: str
    other_patches: list[dict[str, Any]] = field(default_factory=list)  # those behind `spend_elsewhere`
    other_corridors: list[dict[str, Any]] = field(default_factory=list)
    smallest: float = 0.0  # the smallest worthwhile sum
    note: str = ""  # why the first patch is not the best to protect that `inspect` names, if it is not

    def to_dict(self) -> dict[str, Any]:
        return plain(asdict(self))


def target(
    population: SpatialPopulation,
    *,
    colonisation: float,
    extinction: float,
    spend_c: float,
    spend_e: float,
    cost_exponent: float = 1.0,
    limit: int = 20,
    smallest: float = 0.0,
) -> Targeting | None:
    """Spread the money that would multiply every link by `colonisation` and every risk by `extinction`.

    No place gets less than `smallest`. Places that cannot take that much are used only if the rest are too
    few or do worse than the even change, and are then taken to their limits.

    None where there is nothing to spread: no change, no time to extinction, or a model in yearly steps.
    """
    if colonisation < 1 or not 0 <= extinction <= 1:
        raise ValueError("colonisation must be at least 1, and extinction from 0 to 1.")
    if traits_of(population.species).is_yearly or colonisation == extinction == 1 or extinction == 0:
        return None
    network, start = population.network, population.state
    if network.mainland.any() or not start.any():
        return None
    corridors = Corridors.of(network)
    patch_prices, corridor_prices = _prices(population, corridors)
    cut, rise = 1 - extinction, (colonisation - 1 if corridor_prices.size else 0.0)
    least_c, least_e = (min(smallest / spend, 1.0) if spend else 0.0 for spend in (spend_c, spend_e))
    patches = Places(patch_prices, cut, max(0.5, 1 - extinction**2), cost_exponent, least_e)
    links = Places(corridor_prices, rise, max(1.0, colonisation**2 - 1), cost_exponent, least_c)
    for trial in _trials(patches, links, spend_e, spend_c):
        found, exact = spread(network, start, corridors, *trial)
        if found.log_gain >= 0:
            break
    log_gain = found.log_gain
    if year_effects_of(population.species):
        even, sited = (
            network.scaled(colonisation, extinction),
            changed(network, corridors, found.cuts, found.rises),
        )
        log_gain, exact = _simulated_gain(population, even, sited), False

    names = np.array(habitat_of(population.species).patches, dtype=object)[population.kept]
    by_patch, by_corridor = spend_e * patches.shares(found.cuts), spend_c * links.shares(found.rises)
    best_patches = _best(by_patch, found.patch_merit)
    in_patches = [
        {"patch": names[i], "spend": float(by_patch[i]), "extinction_factor": float(1 - found.cuts[i])}
        for i in best_patches
    ]
    in_corridors = [
        {
            "from": names[corridors.first[i]],
            "to": names[corridors.second[i]],
            "spend": float(by_corridor[i]),
            "colonisation_factor": float(1 + found.rises[i]),
        }
        for i in _best(by_corridor, found.corridor_merit)
    ]
    unspent = spend_c + spend_e - by_patch.sum() - by_corridor.sum()
    return Targeting(
        patches=in_patches[:limit],
        corridors=in_corridors[:limit],
        other_patches=in_patches[limit:],
        other_corridors=in_corridors[limit:],
        smallest=smallest,
        note=_why_not_the_best(population, names, patch_prices, best_patches) if best_patches.size else "",
        n_patches=len(in_patches),
        n_corridors=len(in_corridors),
        spend_elsewhere=math.fsum(place["spend"] for place in in_patches[limit:] + in_corridors[limit:]),
        unspent=float(unspent) if unspent > 1e-9 * (spend_c + spend_e) else 0.0,
        gain=years_from_log(log_gain),
        log10_gain=log_gain / math.log(10),
        method="exact" if exact else "approximate",
        assumption=_assumption(population, exact=exact, is_wider=trial[0].limit > patches.limit),
    )


def _trials(
    patches: Places, links: Places, spend_e: float, spend_c: float
) -> Iterator[tuple[Places, Places]]:
    """First only places that can take a worthwhile sum, then the same with wider limits, and last any place.

    What one rate's places cannot take goes to the other's.
    """
    wider = (
        replace(patches, limit=1 - (1 - patches.limit) ** 2),
        replace(links, limit=(1 + links.limit) ** 2 - 1),
    )
    has_small = any(one.even and (one.room < one.least).any() for one in (patches, links))
    spends = np.array([spend_e, spend_c])
    for loose in ((patches, links), wider) if has_small else ():
        strict = [replace(one, is_strict=True) for one in loose]
        rooms = spends * [one.room.sum() for one in strict]
        if rooms.sum() >= _MOSTLY * spends.sum():
            efforts = 1 + np.maximum(spends - rooms, 0.0)[::-1] / np.where(spends > 0, spends, math.inf)
            yield replace(strict[0], effort=efforts[0]), replace(strict[1], effort=efforts[1])
    yield patches, links


def _why_not_the_best(population: SpatialPopulation, names: Any, prices: Floats, funded: Ints) -> str:
    gains = np.abs(sensitivity(population.network, population.state).patches)
    best, first = int(np.argsort(-gains, kind="stable")[0]), funded[0]
    if best == first:
        return ""
    said = f"Patch {names[best]} is the best to protect, price aside, but patch {names[first]} leads here"
    dearer = prices[best] / prices[first]
    if gains[first] >= 0.999 * gains[best] and prices[first] >= prices[best]:
        return f"{said}: the two are level."
    if gains[best] * prices[first] < gains[first] * prices[best]:
        return f"{said}: the same cut in patch {names[best]} costs {dearer:.2g} times as much."
    if best not in funded:
        return f"{said}: beside the rest of this work, other places make more of the money."
    return f"{said}: it adds more once the rest of this work is done."


def _simulated_gain(population: SpatialPopulation, even: Network, sited: Network) -> float:
    """Bad years end a species that steady years would keep for ages, so the search overstates the gain."""
    logs = []
    for network in (even, sited):
        solved = auto.solve(
            network,
            population.state,
            precision=_GAIN_PRECISION,
            horizon=population.settings.horizon,
            seed=population.settings.seed,
            year_effects=year_effects_of(population.species),
        )
        if solved.method == Method.LOWER_BOUND:
            return math.nan
        logs.append(solved.log_tau)
    return logs[1] - logs[0]


def _prices(population: SpatialPopulation, corridors: Corridors) -> tuple[Floats, Floats]:
    """The price of the same fractional change in each patch and each corridor, against one another."""
    habitat = habitat_of(population.species)
    area = habitat.area[population.kept]
    given = (
        np.full(area.size, np.nan)
        if habitat.relative_cost is None
        else habitat.relative_cost[population.kept]
    )
    dearness = np.nan_to_num(given, nan=1.0)
    ends = (dearness[corridors.first] + dearness[corridors.second]) / 2
    return np.where(np.isnan(given), area / area.mean(), given), ends * corridors.total(
        population.network.links.data
    )


def _best(spends: Floats, merit: Floats) -> Ints:
    funded = np.flatnonzero(spends)
    # Rounded, so that places which tie keep the order of the sheet.
    return funded[np.argsort(-np.round(merit[funded] / (merit.sum() or 1.0), 9), kind="stable")]


def _assumption(population: SpatialPopulation, *, exact: bool, is_wider: bool) -> str:
    sentences = [
        "Work in a patch is priced by its area, and a corridor by the colonisation that it adds."
        if habitat_of(population.species).relative_cost is None
        else "Work in a patch is priced by its relative_cost (where blank, by its area over the mean area), "
        "and a corridor by the colonisation that it adds times its two patches' mean relative_cost.",
        "A patch's risk can be halved and a corridor's rate doubled, or given the plan's even change twice "
        "over if that is more, so one place may pass the limits set for the whole landscape. "
        "Funded actions are not counted.",
    ]
    if is_wider:
        sentences.append("To avoid small sums, some places are changed twice over again.")
    if year_effects_of(population.species):
        sentences.append(
            "The places are chosen for average years, and the gain is simulated with good and bad ones."
        )
    if not exact:
        sentences.append("The gain is approximate: trust the places more than the figure.")
    return " ".join(sentences)
