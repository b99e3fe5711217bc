"""The assessment of one species: a pure function of its inputs, seed, method and precision."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from calibration.errors import NotConverged
from calibration.models.levins import Levins
from calibration.solvers.debt import Debt
from calibration.solvers.estimate import Extinction, Method
from triage.median import median_time
from triage.populations import population
from triage.populations.base import Effort, Population
from triage.populations.networks import year_effects_of
from triage.study import Settings, Species
from triage.traits import traits_of
from triage.viability import habitat_margin
from triage.warning_kinds import Flattery

_RISK_HALF_WIDTH = 0.015  # of its 95% interval
_RISK_STREAM = 100  # apart from those of the solvers
_VERY_LONG_YEARS = 10_000
_WORTH_A_WARNING = 0.25  # of the occupied patches


@dataclass(frozen=True, eq=False)
class Assessment:
    species: str
    extinction: Extinction
    levins: Levins | None
    n_patches: int | None
    n_occupied: float | None
    start: str
    log_tau_levins: float | None
    log_tau_effective: float | None
    debt: Debt | None
    habitat_margin: float | None
    warnings: tuple[str, ...]


def biology(species: Species, settings: Settings) -> tuple[Species, Settings]:
    """The inputs less all that cannot change a population, so that a new budget still finds the cache."""
    bare = replace(species, weight=1.0, group="", note="", generation_time=None, ranges={}, spread=None)
    return bare, replace(settings, budget=None, currency="", discount_rate=0.0, study_name="")


def uncertain_biology(species: Species, settings: Settings) -> tuple[Species, Settings]:
    """As `biology`, but with the ranges and the fit's spread, for work that draws from them."""
    bare, settings = biology(species, settings)
    return replace(bare, ranges=species.ranges, spread=species.spread), settings


def assess(species: Species, settings: Settings, effort: Effort) -> Assessment:
    model = population(species, settings)
    extinction = _solved(model, effort)
    try:
        debt = model.debt()
        debt_warnings = _debt_warnings(debt) if debt else []
    except NotConverged as error:
        debt, debt_warnings = None, [f"No debt is given. {error}"]
    return Assessment(
        species=species.name,
        extinction=extinction,
        levins=model.levins,
        n_patches=model.n_patches,
        n_occupied=model.n_occupied,
        start=model.start,
        log_tau_levins=model.log_tau_levins(),
        log_tau_effective=model.log_tau_effective(),
        debt=debt,
        habitat_margin=habitat_margin(model),
        warnings=(
            *model.warnings,
            *_area_warnings(species),
            *_time_warnings(species, effort, extinction),
            *debt_warnings,
        ),
    )


def extinction_of(species: Species, settings: Settings, effort: Effort) -> Extinction:
    return _solved(population(species, settings), effort)


def _solved(model: Population, effort: Effort) -> Extinction:
    extinction = _with_sharp_risk(model, effort)
    return replace(extinction, median=median_time(model, extinction))


def _with_sharp_risk(model: Population, effort: Effort) -> Extinction:
    """Plans start from the ranking's risk, so a simulated one gets more runs than the mean time needs."""
    extinction, settings = model.extinction(effort), model.settings
    low, high = extinction.curve.interval(settings.horizon)
    half_width = max(_RISK_HALF_WIDTH, 0.3 * effort.precision)
    if high - low <= 2 * half_width:
        return extinction
    from calibration.solvers.sharpening import sharpened
    from calibration.solvers.simulation.chance import Streams

    streams = Streams((settings.seed, _RISK_STREAM), effort.threads)
    return replace(
        extinction, curve=sharpened(extinction.curve, model.variant(), settings.horizon, half_width, streams)
    )


def _area_warnings(species: Species) -> list[str]:
    area = species.local_extinction_area
    if area is None or species.reference_area is not None:
        return []
    return [
        f"Its local_extinction was taken to refer to the median patch, of {area:.6g} {species.area_unit}. "
        "Type that as reference_area before you edit the patches, or every patch's rate will move."
    ]


def _time_warnings(species: Species, effort: Effort, extinction: Extinction) -> list[str]:
    if extinction.method in (Method.EXPERT, Method.MAINLAND):
        return []
    warnings = []
    has_years = bool(year_effects_of(species))
    if extinction.log_tau == -math.inf:
        warnings.append("No patch is occupied, so it counts as extinct here. Only a reintroduction can help.")
    if effort.method == "levins" and not traits_of(species).counts_patches:
        warnings.append(
            "The time is the Levins calibration's, which often overstates survival several times over. "
            "The method auto solves the spatial model itself."
        )
    if effort.method == "levins" and has_years:
        warnings.append("The method levins leaves out its good and bad years.")
    if extinction.log_tau > math.log(_VERY_LONG_YEARS) and not has_years:
        columns = "" if traits_of(species).is_yearly else " (year_sd_c, year_sd_e)"
        warnings.append(
            f"{Flattery.NO_BAD_YEARS} Region-wide bad years{columns} can shorten it many times over."
        )
    return warnings


def _debt_warnings(debt: Debt) -> list[str]:
    if not debt.n_occupied:
        return []
    owed = sum(cluster.debt_share * cluster.n_occupied for cluster in debt.clusters) / debt.n_occupied
    warnings = []
    if debt.n_out_of_reach:
        warnings.append(
            f"It is unlikely to reach {debt.n_out_of_reach:,} of its patches unaided, so its debt and its "
            "habitat to spare leave them out."
        )
    if owed >= debt.debt_share + _WORTH_A_WARNING:
        warnings.append(
            "The landscape falls into nearly separate clusters, and the debt figure describes the strongest. "
            "Others owe much more: inspect the species for the debt of each."
        )
    return warnings
