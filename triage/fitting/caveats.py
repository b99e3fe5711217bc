"""What a user must know of a fit, in words that leave out the species' name."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from calibration.fitting.estimate import Estimates
from calibration.fitting.intervals import WIDEST_FACTOR, Interval, too_wide
from calibration.fitting.landscape import NAMES
from triage.fitting.effects import FEWEST_REPEATS, repeats
from triage.fitting.inputs import (
    FEWEST_SURVEYS_FOR_YEARS,
    general_name,
    general_values,
    own_name,
    survey_count,
    surveys_fitted,
)
from triage.fitting.joint import spread_in_use
from triage.phrasing import listed
from triage.populations.networks import year_effects_of
from triage.study import Species
from triage.traits import traits_of
from triage.warning_kinds import Flattery, fit_account

_PERFECT_DETECTION = (
    "The fit assumes perfect detection. An occupied patch that a survey missed {effect} and usually the "
    "risk. Type detection, or add repeat visits."
)
_MISSED_ONCE = "counts as empty, which overstates rarity"
_MISSED_IN_A_SERIES = "counts as a loss and then a colonisation, which overstates turnover"
_SCALED_AS = {
    "far_dispersal": "c",
    "patch_sd_c": "zeta_ex",
    "patch_sd_e": "zeta_ex",
    "detection": "zeta_ex",
    "patch_correlation": "year_correlation",
    "year_autocorrelation": "year_correlation",
}
_CLEAR_TREND = 0.25
_MOSTLY = 2 / 3
_FAR_OR_NEAR = (
    "The surveys cannot tell far dispersal from the tail of near dispersal. Their sum is better known than "
    "either, so do not quote its dispersal distance, and be wary of advice on corridors."
)
_EFFECTS = {
    "detection": "missed detections",
    "patch_sd_c": "lasting differences between patches",
    "patch_sd_e": "lasting differences between patches",
    "far_dispersal": "far dispersal",
    "year_sd_c": "good and bad years",
    "year_sd_e": "good and bad years",
    "year_autocorrelation": "runs of such years",
}
_HIDDEN_DEBT = (
    "One survey can only be fitted by assuming that the species is at equilibrium with today's habitat. "
    f"{Flattery.HIDDEN_DEBT} Add {{remedy}}."
)
_EQUILIBRIUM_BEFORE = (
    "One survey can only be fitted by assuming equilibrium, here with the habitat before it was lost "
    f"(area_before). {Flattery.DECLINED_SINCE}"
)


def method_of(species: Species, estimates: Estimates) -> str:
    if survey_count(species) == 1:
        return "one survey, taken as an equilibrium"
    if estimates.hidden:
        return f"a hidden chain for each patch, on {survey_count(species)} surveys"
    how = "corrected by simulation" if estimates.corrected else "uncorrected"
    return f"maximum likelihood on {survey_count(species)} surveys, {how}"


def effects_in_words(names: Iterable[str]) -> str:
    words = list(dict.fromkeys(_EFFECTS[name] for name in names if name in _EFFECTS))
    return listed(words) if words else ""


def note_on(species: Species, general: str, interval: Interval) -> str:
    notes = []
    if len(interval.open_sides) == 2:
        notes.append("The surveys do not settle it: ten times more or less fits about as well.")
    elif interval.open_sides:
        change = "a tenth of this" if interval.open_sides == ("below",) else "ten times this"
        notes.append(
            f"The surveys do not limit it from {interval.open_sides[0]}: {change} fits about as well."
        )
    elif interval.trades_off:
        notes.append("It trades off against other parameters. A typical patch's rate is better known.")
    elif not interval.settled:
        notes.append("The surveys do not settle it.")
    if general == "alpha" and traits_of(species).has_exponents:
        middle, low, high = (1 / value for value in (interval.estimate, interval.high, interval.low))
        notes.append(
            f"Mean dispersal distance {middle:.3g} {species.distance_unit} ({low:.3g} to {high:.3g})."
        )
    return " ".join(notes)


def of_new_fit(species: Species, estimates: Estimates, asked_corrected: bool) -> list[str]:
    """`species` is as it was before the fit."""
    count = survey_count(species)
    unsettled = [own_name(species, name) for name, found in estimates.parameters.items() if not found.settled]
    names = listed(own_name(species, name) for name in estimates.parameters)
    account = fit_account(names, method_of(species, estimates))
    if used := effects_in_words(estimates.parameters):
        account += f" It allows for {used}."
    if unused := effects_in_words(name for name in estimates.unsupported if name != "year_autocorrelation"):
        account += f" The surveys gave no ground for {unused}."
    values = {name: found.estimate for name, found in estimates.parameters.items()}
    warnings = [
        account,
        *_standing(replace(species, parameters=values | dict(species.parameters)), unsettled),
    ]
    if "far_dispersal" in estimates.parameters and {"far_dispersal", own_name(species, "alpha")} & set(
        unsettled
    ):
        warnings.append(_FAR_OR_NEAR)
    if estimates.far_share > _MOSTLY:
        warnings.append(
            "Most of its colonisation was put down to far dispersal, so the patches' positions explain "
            "little. Check them, any typed dispersal, and their units."
        )
    warnings += _about_area(species, estimates)
    if any(found.open_sides for found in estimates.parameters.values()):
        warnings.append(
            f"The surveys fit about as well with a parameter changed {WIDEST_FACTOR:g}-fold. Its interval, "
            "and ranges drawn from the fit, then end where plausible values do, not where the data "
            "rule them out."
        )
    if count > 1 and not (estimates.corrected or estimates.hidden):
        why = "Turnover is too fast to simulate, so the fit is uncorrected. " if asked_corrected else ""
        warnings.append(
            f"{why}The plain likelihood is biased when turnover between surveys is fast or surveys have "
            "gaps, and its intervals may then miss the truth."
        )
    if not estimates.converged:
        warnings.append("The fit did not settle on one answer. Treat it as rough, and type what you know.")
    if estimates.fits_badly:
        exponents = ', and write "fit" in zeta_ex, zeta_em and zeta_im' * (traits_of(species).has_exponents)
        warnings.append(
            "The model fits its surveys worse than giving every patch the same chances would. "
            f"Check the typed parameters and their units{exponents if count > 1 else ''}."
        )
    if estimates.n_impossible:
        warnings.append(
            f"{estimates.n_impossible:,} of the records cannot be explained by the model, such as a "
            "colonisation with no occupied patch in reach. Patches may be missing from the map, or surveys "
            "missed the species."
        )
    has_years = year_effects_of(species) or any(name.startswith("year_") for name in estimates.parameters)
    if estimates.turnover.years_differ and has_years:
        warnings.append(
            "Its years differ by more than its year effects allow, so the intervals are too narrow."
        )
    elif estimates.turnover.years_differ:
        remedy = 'Write "fit" in' if count >= FEWEST_SURVEYS_FOR_YEARS else "Type"
        warnings.append(f"{Flattery.BAD_YEARS_LEFT_OUT} {remedy} year_sd_c, year_sd_e and year_correlation.")
    if estimates.cut_at is not None:
        warnings.append(
            f"Links longer than {estimates.cut_at:.3g} {species.distance_unit} were too many to fit with, "
            "so colonisation is overstated."
        )
    return warnings


def _about_area(species: Species, estimates: Estimates) -> list[str]:
    trends, values = estimates.patches.trends if estimates.patches else (None, None), general_values(species)
    kinds = zip(
        trends,
        ("colonisation", "local extinction"),
        (values.get("zeta_im", 0), -values.get("zeta_ex", 0)),
        strict=True,
    )
    powers = [
        f"{rate} goes as area to the power {power + trend.estimate:.2f}, not {power + 0:g}"
        for trend, rate, power in kinds
        if trend and trend.settled and abs(trend.estimate) > _CLEAR_TREND
    ]
    remedy = ' Write "fit" in zeta_ex and zeta_im before valuing one.' * (traits_of(species).has_exponents)
    limit = "The patches' factors make up for that today, but not for a change of area."
    return [f"In its surveys, {listed(powers)}. {limit}{remedy}"] if powers else []


def of_earlier_fit(species: Species) -> list[str]:
    """For a study that was saved with its estimates."""
    spread = spread_in_use(species)
    if spread is None:
        return []
    errors = np.sqrt(np.abs(np.diag(spread.covariance)))
    unsettled = [
        name for name, error in zip(spread.names, errors, strict=True) if _is_unsettled(species, name, error)
    ]
    seen, now = surveys_fitted(species), survey_count(species)
    stale = (
        f"Its estimates rest on {seen:,} survey{'s' * (seen > 1)}, and the study now has {now:,}. "
        f'To use them all, write "fit" in {listed(spread.names)}.'
    )
    return [*[stale] * (now != seen), *_standing(species, unsettled)]


def _is_unsettled(species: Species, name: str, error: float) -> bool:
    """From a stored standard error alone."""
    general = general_name(species, name)
    if general in _SCALED_AS:
        return too_wide(NAMES.index(_SCALED_AS[general]), error)
    if general in NAMES:
        return too_wide(NAMES.index(general), error)
    return abs(species.parameters[name]) < 2 * error  # a coefficient of unknown sign


def _standing(species: Species, unsettled: list[str]) -> list[str]:
    count, habitat = surveys_fitted(species), species.habitat
    lost = (
        habitat is not None
        and habitat.area_before is not None
        and (habitat.area_before != habitat.area).any()
    )
    warnings = []
    if "detection" not in species.parameters and repeats(species)[0] < FEWEST_REPEATS:
        warnings.append(_PERFECT_DETECTION.format(effect=_MISSED_IN_A_SERIES if count > 1 else _MISSED_ONCE))
    if unsettled:
        surveys = {1: "One survey", 2: "Two surveys"}.get(count, "The surveys")
        warnings.append(
            f"{surveys} cannot settle {listed(unsettled)}. Figures for the best estimates alone look surer "
            "than they are: quote the range from draws, and type any value known from elsewhere."
        )
    if count == 1 and traits_of(species).is_levins:  # it has no areas, so area_before would not help
        warnings.append(_HIDDEN_DEBT.format(remedy="surveys of each patch in two years or more"))
    elif count == 1:
        remedy = "area_before, or a second survey"
        warnings.append(_EQUILIBRIUM_BEFORE if lost else _HIDDEN_DEBT.format(remedy=remedy))
    elif count > 1 and lost:
        warnings.append("The fit takes every survey to be of today's habitat, not of area_before.")
    if 1 < count < FEWEST_SURVEYS_FOR_YEARS and not year_effects_of(species):
        warnings.append(
            "So few surveys cannot show good and bad years, nor whether the years between them were typical."
        )
    if count > 1 and _longest_gap(species) > 5:
        warnings.append(
            f"Surveys {_longest_gap(species):g} years apart cannot see patches that emptied and filled again "
            "in between. The rates allow for that only as far as the model holds."
        )
    return warnings


def _longest_gap(species: Species) -> float:
    return float(np.diff(species.surveys.years).max()) if species.surveys else math.nan
