"""The forecasts and back-tests that a report makes by itself, for its most urgent surveyed species."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

from triage.errors import TriageError
from triage.forecasting import can_be_tested

if TYPE_CHECKING:
    from triage.ranking import Ranking

Result = TypeVar("Result")
_MOST_SPECIES = 3
_MOST_PATCHES = 1500  # beyond this, a back-test takes minutes


def chosen(ranking: Ranking) -> tuple[list[str], list[str]]:
    """Those that the report covers, and the others that could be tested."""
    species = {one.name: one for one in ranking.study.species}
    able = [one for one in ranking.assessments if can_be_tested(species[one.species])]
    names = [one.species for one in able if (one.n_patches or 0) <= _MOST_PATCHES][:_MOST_SPECIES]
    return names, [one.species for one in able if one.species not in names]


def made(work: Callable[..., Result], ranking: Ranking) -> Result | str | None:
    """The result, or why there is none. None if no species has the surveys for it."""
    names = chosen(ranking)[0]
    try:
        return work(ranking.study, species=names, **vars(ranking.runner)) if names else None
    except TriageError as error:
        return str(error)
