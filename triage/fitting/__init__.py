"""Estimating a study's missing parameters from its surveys."""

from __future__ import annotations

from dataclasses import fields, replace
from typing import Any

from calibration.fitting.estimate import Estimates
from triage.assessment import biology
from triage.errors import Problem, StudyError, TriageError
from triage.fitting import caveats, inputs
from triage.fitting.estimation import estimate
from triage.fitting.joint import spread_in_use
from triage.fitting.result import Fit, FittedStudy
from triage.fitting.storing import tables_with, with_estimates
from triage.loading import with_settings
from triage.results import grouped_warnings
from triage.runner import Failure, Progress, Runner
from triage.schema.species import FIELD_TERMS
from triage.study import FORMAT_VERSION, Species, Spread, Study

__all__ = [
    "FIELD_TERMS",
    "LIKELIHOODS",
    "Estimates",
    "Fit",
    "Spread",
    "fit",
    "fit_missing",
    "fit_of",
    "foreseen_failures",
    "spread_in_use",
    "unfitted",
]

LIKELIHOODS = ("auto", "corrected", "plain")


def fit(
    study: Study | Any,
    *,
    likelihood: str = "auto",
    year_effects: bool = False,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    progress: Progress | None = None,
) -> Fit:
    """Estimate each parameter that is blank with no default, or says "fit". The result holds the `study`.

    A species that cannot be fitted is named in `failures`. It is an error only if none can be.

    Args:
        study: A `Study`, or anything that `read` takes.
        likelihood: "auto" also fits each blank effect that the surveys support. "corrected" adds none
            unasked. Nor does "plain", which is quicker, but biased by fast turnover and by gaps.
        year_effects: Insist on good and bad years, for every species with four surveys or more.
        seed, jobs, scheduler, cache, progress: As in `rank`.
    """
    if likelihood not in LIKELIHOODS:
        raise TriageError(f'likelihood cannot be "{likelihood}". Choose from {", ".join(LIKELIHOODS)}.')
    study = with_settings(study, seed=seed)
    if year_effects:
        study = _with_year_effects(study)
    if not any(species.to_fit for species in study.species):
        raise TriageError('There is nothing to fit. Write "fit" in the cell of each parameter to estimate.')
    runner = Runner(jobs, scheduler, cache, progress)
    return Fit(_fitted(study, likelihood, runner, out_of=sum(bool(one.to_fit) for one in study.species)))


def fit_missing(study: Study, runner: Runner) -> Study:
    """The study with all fitted that can be, and with the caveats of every fit among its warnings."""
    if any(species.to_fit for species in study.species):
        return _fitted(study, "auto", runner, out_of=len(study.species))
    earlier = grouped_warnings((species.name, caveats.of_earlier_fit(species)) for species in study.species)
    if not earlier or isinstance(study, FittedStudy) or any(warning in study.warnings for warning in earlier):
        return study
    return replace(study, warnings=(*study.warnings, *earlier))


def fit_of(study: Study) -> Fit | None:
    """The fit that `fit` or `fit_missing` made for this study, if any."""
    return Fit(study) if isinstance(study, FittedStudy) and study.estimates else None


def unfitted(study: Study) -> dict[str, str]:
    """The species that `fit_missing` could not fit, and why."""
    failures = study.failures if isinstance(study, FittedStudy) else {}
    return {one.name: failures[one.name] for one in study.species if one.to_fit and one.name in failures}


def foreseen_failures(study: Study) -> list[str]:
    """Warnings, with no fitting done, of the species whose surveys are too little to fit."""
    reasons = {one.name: inputs.shortfall(one, True) for one in study.species if one.to_fit}
    return grouped_warnings(
        (name, [f"It cannot be fitted or ranked: {' '.join(why)}"]) for name, why in reasons.items() if why
    )


def _fitted(study: Study, likelihood: str, runner: Runner, *, out_of: int) -> FittedStudy:
    """It is an error only if as many as `out_of` species fail."""
    corrected = likelihood != "plain"
    wanted = [species for species in study.species if species.to_fit]
    reasons = {one.name: why for one in wanted if (why := inputs.shortfall(one, corrected))}
    wanted = [species for species in wanted if species.name not in reasons]
    tasks = [(biology(species, study.settings)[0], likelihood, study.settings.seed) for species in wanted]
    found = {}
    for species, result in zip(wanted, runner.map(estimate, tasks, "Fitting surveys"), strict=True):
        if isinstance(result, Failure):
            reasons[species.name] = (f"the fit failed. {result.cause}", "Type more of its parameters.")
        else:
            found[species.name] = result
    if len(reasons) == out_of:
        raise StudyError(
            Problem(f"{name}: {why}", remedy, table="species") for name, (why, remedy) in reasons.items()
        )

    def warnings_of(species: Species) -> list[str]:
        if species.name in found:
            return caveats.of_new_fit(species, found[species.name], corrected)
        return [] if species.name in reasons else caveats.of_earlier_fit(species)

    new = grouped_warnings((species.name, warnings_of(species)) for species in study.species)
    fitted = tuple(
        with_estimates(one, found[one.name]) if one.name in found else one for one in study.species
    )
    earlier = study if isinstance(study, FittedStudy) and not found else None
    if any(one.hidden for one in found.values()):  # an earlier release would misread what is stored
        study = with_settings(study, format_version=FORMAT_VERSION)
    tables = tables_with(study, fitted) if study.tables and found else study.tables
    study = replace(
        study, species=fitted, tables=tables, warnings=tuple(dict.fromkeys([*study.warnings, *new]))
    )
    parts = {part.name: getattr(study, part.name) for part in fields(Study)}
    failures = {name: f"It cannot be fitted: {' '.join(why)}" for name, why in reasons.items()}
    if earlier:
        return FittedStudy(
            **parts, estimates=earlier.estimates, likelihood=earlier.likelihood, failures=failures
        )
    return FittedStudy(**parts, estimates=found, likelihood=likelihood, failures=failures)


def _with_year_effects(study: Study) -> Study:
    fewest = inputs.FEWEST_SURVEYS_FOR_YEARS
    counts = {species.name: inputs.survey_count(species) for species in study.species}
    if max(counts.values()) < fewest:
        raise TriageError(
            f"Year effects need {fewest} surveys or more, and no species has over {max(counts.values())}. "
            "Type year_sd_c and year_sd_e, or leave them out."
        )
    too_few = [f"Year effects need {fewest} surveys or more, so none were fitted."]
    warnings = grouped_warnings((name, too_few) for name, count in counts.items() if 0 < count < fewest)
    species = tuple(inputs.with_year_effects(one) for one in study.species)
    return replace(study, species=species, warnings=(*study.warnings, *warnings))
