"""A word beforehand on work that will take minutes. It goes by sizes alone, and solves nothing.

The figures are seconds of one core, fitted to `python -m benchmarks.speed_workload`.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from calibration.models.kernels import MOST_PAIRS
from triage import limits
from triage.evidence import survey_count
from triage.fitting.inputs import FEWEST_SURVEYS_FOR_YEARS
from triage.populations import is_uneven_levins
from triage.runner import Runner
from triage.schema.species import YEAR_EFFECTS
from triage.study import Species, Study
from triage.traits import traits_of

_WORTH_SAYING = 90.0
_PLAN_DRAWS = 50  # the most that a planner takes from its ranking
_FOLDS = 15  # links end about where dispersal has fallen to exp(-15)
_USUAL_NEIGHBOURS = 1000
_SAMPLE = 1500  # patches
_REMEDIES = {"draws": "Fewer draws", "steps": "Fewer steps", "exact": "The method auto"}


def forewarning(study: Study, **options: Any) -> str | None:
    """A sentence, if the work will take minutes. The options are those of `seconds`."""
    return sentence(*seconds(study, **options))


def sentence(total: float, cause: str) -> str | None:
    if total < _WORTH_SAYING:
        return None
    said = f"This may take roughly {_span(total)}, or less if it has been run before."
    if cause in _REMEDIES:
        return f"{said} {_REMEDIES[cause]} would be quicker."
    return f"{said} Most of that is for {cause}." if cause else said


def seconds(
    study: Study,
    *,
    method: str = "auto",
    precision: float = 0.05,
    draws: int = 0,
    jobs: int | None = None,
    plan: bool = False,
    explain: bool = False,
    plan_draws: int = 0,
    steps: int | None = None,
) -> tuple[float, str]:
    """The wait with nothing cached, and what takes most of it: one of `_REMEDIES`, a phrase or "".

    It is for a ranking; with `plan`, for a plan too, and with `explain` its checks and places; with
    `steps`, for a frontier. `plan_draws` are for the plan's range, where the ranking has no draws.
    """
    limits.check_draws(draws)
    if steps is not None:
        limits.check_steps(steps)
    is_planned = plan or steps is not None
    runs = min(max((0.05 / max(precision, 1e-3)) ** 2, 0.25), 150)  # over those at the usual precision
    helped = {*study.costs, *(effect.species for action in study.actions for effect in action.effects)}
    plan_draws = min(draws, _PLAN_DRAWS) or plan_draws
    parts: Counter[str] = Counter()
    longest = 0.0
    for one in study.species:
        is_helped = is_planned and one.name in helped
        own = _species_seconds(one, method, runs, draws, plan_draws, is_helped, explain)
        longest = max(longest, sum(own.values()))
        parts.update({cause or f'"{one.name}"': spent for cause, spent in own.items()})
    work = sum(parts.values())
    total = max(longest, work / Runner(jobs).cores ** 0.85)
    waits = {cause: spent * total / work for cause, spent in parts.items() if spent}
    if is_planned:
        count, years = len(study.species), bool(study.budgets)
        each = 0.04 + 2.5e-4 * count + min(1e-4 * len(study.actions) ** 2 * (1 + years), 60)
        waits["steps"] = (steps or 0) * each
        total += each + waits["steps"] + 0.17 * count * years + (min(1.5 * count, 18) if steps else 0)
    causes = [cause for cause, wait in waits.items() if wait > total / 2]
    cause = causes[0] if causes else ""
    return total, "the plan's range" if cause == "draws" and not draws else cause


def survey_seconds(
    study: Study,
    *,
    only: Sequence[str] | None = None,
    years: int = 0,
    tests: int = 1,
    jobs: int | None = None,
) -> tuple[float, str]:
    """As `seconds`, for fits and forecasts of so many `years`. A back-test makes both `tests` times."""
    waits = []
    for one in map(study.find, only) if only else study.species:
        size = one.habitat.area.size if one.habitat and traits_of(one).can_forecast and years > 0 else 0
        ahead = 0.7 + 0.01 * size * math.sqrt(max(years / 10, 1)) if size else 0.0
        waits.append(_fit_seconds(one) + ahead)
    return max([*waits, tests * sum(waits) / Runner(jobs).cores ** 0.85]), ""


def _fit_seconds(one: Species) -> float:
    return 0.5 + 3e-4 * one.surveys.states.size if one.to_fit and one.surveys else 0.0


def _species_seconds(
    one: Species, method: str, runs: float, draws: int, plan_draws: int, is_planned: bool, is_explained: bool
) -> dict[str, float]:
    """By cause, with "" for the species' own size."""
    living = 0 if one.habitat is None else int((one.habitat.area > 0).sum())
    is_alike = (traits_of(one).counts_patches or traits_of(one).is_judged) and not is_uneven_levins(one)
    size = one.parameters.get("n_patches", living) if is_alike else living
    pairs = 0.0 if is_alike else _pairs(one, living)
    if size > limits.MOST_PATCHES or pairs > MOST_PAIRS:  # refused at once
        return {}
    fit = _fit_seconds(one)
    is_uncertain = bool(one.ranges or one.spread or one.to_fit)
    has_years = method != "levins" and any(one.parameters.get(name) for name in YEAR_EFFECTS[:2])
    draws, plan_draws, exact = draws * is_uncertain, plan_draws * is_uncertain, 0.0
    # Good and bad years, which a fit may add, give every draw curves of its own.
    yearly = 6e-6 * pairs * bool(has_years or (fit and survey_count(one) >= FEWEST_SURVEYS_FOR_YEARS))
    if is_alike and not has_years:
        solve, ranges = 0.003 + 1.1e-5 * size, 0.055 + 1.3e-4 * size
        drawn, curves, curves_per_draw = draws * (6e-4 + 6.5e-6 * size), 0.04 + 4.8e-4 * size, 0.7
    else:
        is_sampled = method != "levins" and (size > 15 or has_years or method == "simulate")
        sampling = (4.0 if traits_of(one).is_yearly else 0.25 + 1e-4 * size) * runs * is_sampled
        solve = 0.03 + 1e-6 * pairs + sampling
        ranges = 0.03 + 4e-3 * size * (3 if fit else 1) if size <= 400 else 5 + 4e-6 * pairs
        drawn = min(draws, 12) * 0.15 * solve + draws * (0.005 + 1e-7 * pairs) * (size <= 1000)
        curves, curves_per_draw = 0.15 + 1.5e-3 * size, 0.15
        if method == "exact" and 15 < size <= 24:
            exact = 1.6e-6 * 2**size * (size / 16) ** 3 * (1 + min(draws, 12))
    return {
        "": fit
        + solve
        + ranges * (is_uncertain and not draws)
        + (curves + yearly + 2 * solve * is_explained) * is_planned,
        "draws": drawn + (curves * curves_per_draw + yearly) * is_planned * plan_draws,
        "exact": exact,
    }


def _pairs(one: Species, size: int) -> float:
    """About how many pairs of patches dispersal joins."""
    if one.rates is not None:
        return float(one.rates.nnz)
    values, geometry = one.parameters, one.habitat.geometry if one.habitat else None
    if size <= _SAMPLE or geometry is None or traits_of(one).is_levins:
        return float(size) ** 2
    if "beta" in values:
        reach = (_FOLDS / max(values["beta"], 1e-9)) ** 2
    elif "alpha" in values or "dispersal_distance" in values:
        reach = _FOLDS * values.get("dispersal_distance", 1 / max(values.get("alpha", 0), 1e-9))
    else:
        return float(size) * _USUAL_NEIGHBOURS
    sample = np.random.default_rng(0).choice(geometry.n_patches, _SAMPLE, replace=False)
    near = geometry.restricted_to(sample).counts_within(reach).mean() - 1
    return float(near / _SAMPLE * size**2)


def _span(total: float) -> str:
    """To one figure, since it can be out by a factor of three."""
    count, unit = (total / 60, "minutes") if total < 5400 else (total / 3600, "hours")
    return f"{round(count, -math.floor(math.log10(count))):,.0f} {unit}"
