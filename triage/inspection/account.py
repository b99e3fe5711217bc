"""Putting a species' account together."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from numbers import Integral
from typing import Any

from calibration.errors import NotApplicable, NotConverged
from calibration.solvers.mainland.bounds import MOST_FREED
from triage.assessment import Assessment, biology
from triage.errors import TriageError
from triage.inspection import debt, extinction, habitat, mainland, patches
from triage.inspection.result import Inspection, Section
from triage.inspection.structured import structured
from triage.inspection.subject import AccountOptions, Subject
from triage.loading import with_settings
from triage.populations import population
from triage.populations.base import Effort
from triage.populations.networks import year_effects_of
from triage.populations.structured import StructuredPopulation
from triage.ranking import Ranking, rank
from triage.results import VERSION
from triage.runner import Failure
from triage.study import Settings, Species, Study
from triage.traits import traits_of
from triage.viability import habitat_margin


def inspect(
    source: Ranking | Study | Any,
    species: str,
    *,
    release: int | None = None,
    cluster: Sequence[str] | None = None,
    lumps: Sequence[Sequence[str]] | None = None,
    input_error: float = 0.1,
    bound_patches: int = 4,
    brief: bool = False,
    **rank_options: Any,
) -> Inspection:
    """Give one species' full account.

    Args:
        source: A `Ranking`, or anything that `rank` takes.
        species: Its name.
        release: How many patches a reintroduction stocks. None is 3.
        cluster: In a mainland system, the patches whose switching is analysed.
        lumps: Groups of patches to check as interchangeable.
        input_error: How far off a mainland system's rates may be, as a fraction.
        bound_patches: How many patches are freed in the greedy bounds.
        brief: Keep to the four tables, and the sections behind them.
        rank_options: Those of `rank`, unless the source is ranked already.
    """
    options = replace(_checked(release, cluster, lumps, input_error, bound_patches), brief=brief)
    if isinstance(source, Ranking):
        if rank_options:
            raise TriageError(f"A ranking already has its {', '.join(rank_options)}. Pass the study instead.")
        study = source.study
    else:
        study = with_settings(source, horizon=rank_options.get("horizon"), seed=rank_options.get("seed"))
    found = study.find(species)
    if traits_of(found).has_densities:
        alone = StructuredPopulation(found, study.settings)
        if not alone.has_patches:
            return _without_patches(alone)
    ranking = source if isinstance(source, Ranking) else rank(study, **rank_options)
    found, assessment = ranking.study.find(species), ranking.assessment(species)
    row = next(row for row in ranking.rows if row["species"] == found.name)
    effort, shows_debt = replace(ranking.effort, threads=1), "debt" not in row["cannot_show"]
    task = (*biology(found, ranking.study.settings), effort, assessment, options, shows_debt)
    (result,) = ranking.runner.map(account, [task], f"Inspecting {found.name}")
    if isinstance(result, Failure):
        raise TriageError(f"{found.name}: {result.cause}")
    warnings = (*ranking.study.warnings, *row["warnings"], *result.warnings)
    return replace(
        result,
        row=row,
        settings=ranking.settings | asdict(options),
        warnings=warnings,
        area_unit=found.area_unit,
        distance_unit=found.distance_unit,
    )


def account(
    species: Species,
    settings: Settings,
    effort: Effort,
    assessment: Assessment,
    options: AccountOptions,
    shows_debt: bool,
) -> Inspection:
    """All but the species' place among the others. It is pure, so that it can be stored."""
    subject = Subject(population(species, settings), assessment, effort, options, shows_debt)
    if options.cluster and not subject.has_mainland:
        raise TriageError("A cluster's spectrum needs a mainland. Mark one in the patches table.")
    if options.lumps and not (subject.has_mainland or subject.is_yearly):
        raise TriageError("Patches are lumped only in a mainland system or the discrete model.")
    sections: list[Section] = []
    warnings = subject.warnings
    for topic, build, in_brief in _TOPICS:
        if options.brief and not in_brief:
            continue
        try:
            built = build(subject) or ()
        except (NotApplicable, NotConverged) as refusal:
            warnings.append(f"The account leaves out {topic}. {refusal}")
        else:
            sections += [built] if isinstance(built, Section) else built
    if year_effects_of(species):
        warnings.append("Its good and bad years enter only the time to extinction and the survival curve.")
    tables = subject.tables | ({"patches": patches.table(subject)} if subject.is_spatial else {})
    return Inspection(species.name, {}, {}, tuple(sections), warnings=tuple(warnings), **tables)


def _structured(subject: Subject) -> Section | None:
    model = subject.population
    return structured(model.structured) if isinstance(model, StructuredPopulation) else None


# In reading order: what each is about, how it is built, and whether a brief account has it.
_TOPICS: tuple[tuple[str, Callable[[Subject], Section | tuple[Section, ...] | None], bool], ...] = (
    ("the time to extinction", extinction.extinction, True),
    ("persistence and viability", _structured, False),
    ("the incidence", mainland.incidence, True),
    ("the spectrum", mainland.spectrum, False),
    ("the debt", debt.debt, True),
    ("the clusters", debt.clusters, False),
    ("the habitat threshold", habitat.habitat, False),
    ("the patch values", patches.values, False),
    ("the best patches and corridors", patches.priorities, True),
    ("reintroduction", habitat.release, False),
    ("the quasi-stationary state", extinction.quasi_stationary, False),
    ("the calibration", extinction.calibration, False),
    ("lumping", mainland.lumping, False),
)


def _without_patches(alone: StructuredPopulation) -> Inspection:
    """A structured species with no number of patches has no time or rank, but the rest still holds."""
    name, model = alone.species.name, alone.structured
    return Inspection(
        name,
        {"species": name, "model": "structured", "habitat_margin": habitat_margin(alone)},
        asdict(alone.settings) | {"version": VERSION},
        (structured(model), habitat.threshold(alone, model.r0)),
        warnings=("n_patches is blank, so it has no time to extinction and no rank.", *alone.warnings),
    )


def _checked(
    release: int | None,
    cluster: Sequence[str] | None,
    lumps: Sequence[Sequence[str]] | None,
    input_error: float,
    bound_patches: int,
) -> AccountOptions:
    if release is not None and not (isinstance(release, Integral) and release >= 1):
        raise TriageError("release must be a whole number of patches, 1 or more.")
    if not (isinstance(bound_patches, Integral) and 0 <= bound_patches <= MOST_FREED):
        raise TriageError(f"bound_patches must be a whole number from 0 to {MOST_FREED}.")
    if not (math.isfinite(input_error) and 0 <= input_error < 1):
        raise TriageError("input_error must be a fraction below 1, such as 0.1.")
    if isinstance(lumps, str) or any(isinstance(lump, str) for lump in lumps or ()):
        raise TriageError('lumps must be lists of patch names, such as [["A", "B"], ["C", "D"]].')
    names = [cluster] if isinstance(cluster, str) else cluster
    return AccountOptions(
        release and int(release),
        tuple(map(str, names)) if names else None,
        tuple(tuple(map(str, lump)) for lump in lumps) if lumps else None,
        float(input_error),
        int(bound_patches),
    )
