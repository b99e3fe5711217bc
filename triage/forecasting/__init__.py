"""Forecasts of the coming surveys, and tests of such forecasts on the surveys already made."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

from triage.assessment import uncertain_biology
from triage.errors import TriageError
from triage.fitting import fit_missing, unfitted
from triage.fitting.inputs import survey_count
from triage.forecasting.ahead import forecast_of, past_surveys
from triage.forecasting.futures import MODELS
from triage.forecasting.result import Backtest, Forecast
from triage.forecasting.scoring import cut_offs, pooled, scored
from triage.forecasting.verdict import verdict
from triage.loading import with_settings
from triage.results import grouped_warnings
from triage.runner import Failure, Progress, Runner
from triage.study import Species, Study

__all__ = ["Backtest", "Forecast", "backtest", "can_be_tested", "forecast"]

MOST_YEARS = 200
_MOST_VISITS = 1000
_FEWEST_SURVEYS = 4
_TYPED = "Its parameters are typed. If they were taken from these surveys, the test flatters them."


def forecast(
    study: Study | Any,
    *,
    years: int = 10,
    visits: int | None = None,
    species: str | Sequence[str] | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    progress: Progress | None = None,
) -> Forecast:
    """Simulate the years after each species' last survey, over the doubt in its fit and ranges.

    Args:
        study: A `Study`, or anything that `read` takes.
        years: How many.
        visits: How many a survey makes to each patch in a year. None is the usual number so far.
        species: Only this one, or these.
        seed, jobs, scheduler, cache, progress: As in `rank`.
    """
    check_counts(years, visits)
    runner = Runner(jobs, scheduler, cache, progress)
    study, left_out = _chosen(study, species, seed)
    study = fit_missing(study, runner)
    failures = unfitted(study)
    ready = [one for one in study.species if one.name not in (*failures, *left_out)]
    tasks = [(*uncertain_biology(one, study.settings), years, visits) for one in ready]
    found = []
    for one, result in zip(ready, runner.map(forecast_of, tasks, "Forecasting"), strict=True):
        if isinstance(result, Failure):
            failures[one.name] = f"It cannot be forecast. {result.cause}"
        else:
            found.append(result)
    _require(found, failures | left_out)
    return Forecast(study, tuple(found), failures, left_out)


def backtest(
    study: Study | Any,
    *,
    from_year: float | None = None,
    species: str | Sequence[str] | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    progress: Progress | None = None,
) -> Backtest:
    """Fit the earlier surveys, and score a forecast of the next nine years beside two simple rules.

    Args:
        study: A `Study`, or anything that `read` takes.
        from_year: The last year that the fit may see. None tries up to three.
        species: Only this one, or these.
        seed, jobs, scheduler, cache, progress: As in `rank`.
    """
    runner = Runner(jobs, scheduler, cache, progress)
    study, left_out = _chosen(study, species, seed)
    wanted: list[tuple[Species, float]] = []
    for one in (one for one in study.species if one.name not in left_out):
        if one.surveys is None or survey_count(one) < 2:
            left_out[one.name] = "A back-test needs surveys of the same patches in two years or more."
        elif from_year is None:
            wanted += [(one, year) for year in cut_offs(one.surveys)]
        elif one.surveys.years[0] <= from_year < one.surveys.years[-1]:
            wanted.append((one, from_year))
        else:
            first, last = one.surveys.years[[0, -2]]
            left_out[one.name] = (
                f"It cannot be tested from {from_year:g}. Choose a year from {first:g} to {last:g}."
            )
    tasks = [(*uncertain_biology(one, study.settings), year) for one, year in wanted]
    results: dict[Species, list[Any]] = {}
    for (one, _), result in zip(wanted, runner.map(scored, tasks, "Testing forecasts"), strict=True):
        results.setdefault(one, []).append(result)
    found, failures = [], {}
    for one, own in results.items():
        tests = [result for result in own if not isinstance(result, Failure)]
        warnings = [result.cause for result in own if isinstance(result, Failure)]
        if not tests:
            failures[one.name] = warnings[-1]
            continue
        scores = pooled(tests)
        warnings += [_TYPED] * (not tests[0]["surveys_fitted"])
        parts = {"surveys": past_surveys(one), "tests": tests, "warnings": warnings}
        found.append({"species": one.name} | verdict(scores, tests) | scores | parts)
    _require(found, failures | left_out)
    return Backtest(study, tuple(found), failures, left_out)


def check_counts(years: int, visits: int | None) -> None:
    for name, count, most in (
        ("years", years, MOST_YEARS),
        ("visits", 1 if visits is None else visits, _MOST_VISITS),
    ):
        if not (isinstance(count, Integral) and 1 <= count <= most):
            raise TriageError(f"{name} must be a whole number from 1 to {most:,}.")


def can_be_tested(species: Species) -> bool:
    """Whether it has the surveys for a back-test that is worth making unasked."""
    return species.model in MODELS and survey_count(species) >= _FEWEST_SURVEYS


def _chosen(
    study: Study | Any, names: str | Sequence[str] | None, seed: int | None
) -> tuple[Study, dict[str, str]]:
    """The study with only these species, and why any of them has no forecast."""
    study = with_settings(study, seed=seed)
    if names:
        chosen = dict.fromkeys(map(study.find, [names] if isinstance(names, str) else names))
        study = replace(study, species=tuple(chosen), tables={})
    return study, {
        one.name: f"The {one.model} model gives no forecast of surveys."
        for one in study.species
        if one.model not in MODELS
    }


def _require(found: list[Any], causes: dict[str, str]) -> None:
    if not found:
        raise TriageError("\n".join(grouped_warnings((name, [why]) for name, why in causes.items())))
