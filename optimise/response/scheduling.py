"""How each species' late starts are valued: every schedule solved, or blended from lasting sets."""

from __future__ import annotations

import math
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass

from calibration.errors import NotApplicable
from calibration.solvers.phased.exact import PhasedChains
from optimise.problem.actions import ActionCatalogue
from optimise.problem.costs import Terms
from optimise.response.allowance import Allowance
from optimise.response.dated import USUAL_NODES
from optimise.response.timing import Variants
from triage.errors import TriageError
from triage.populations.base import Effort, Population

# Estimated seconds of exact solving: for the whole study, and the least and most for one species.
_STUDY_SECONDS, _LEAST_SECONDS, _MOST_SECONDS = 120.0, 0.5, 20.0
# Schedules that the solver weighs all at once, likewise.
_STUDY_SCHEDULES, _FEWEST_SCHEDULES, _MOST_SCHEDULES = 6000, 12, 1500
_SECONDS_PER_SURFACE = 0.002
_SEARCHED, _SEARCH_ROUNDS = 300, 4  # the schedules that a search usually weighs, and its rounds
_STUDY_SEARCHED = 10  # times one simulated species' allowance of curves


@dataclass(frozen=True)
class Scheduling:
    """For a species with an action that starts late or wears off."""

    is_solved: bool  # each schedule that is weighed has a surface of its own
    most_sets: int  # beyond this they are not all weighed, and a search picks among them


def scheduling_of(
    catalogue: ActionCatalogue,
    row: int,
    model: Population,
    effort: Effort,
    terms: Terms,
    allowance: Allowance | None,
    n_species: int,
    draws: int,
) -> Scheduling:
    """`allowance` is that of a simulated species. `n_species` share the study's effort."""
    starts = Counter(catalogue.names[place] for place in catalogue.relevant[row])
    count = math.prod(1 + each for each in starts.values())
    most = min(max(_STUDY_SCHEDULES // n_species, _FEWEST_SCHEDULES), _MOST_SCHEDULES)
    if catalogue.rules[row] or model.has_mainland:
        return Scheduling(True, max(most, 1 + len(catalogue.relevant[row])))
    if allowance:
        limit = min(
            (allowance.most_curves // 2 if terms.is_open else allowance.most_points) // (1 + bool(draws)),
            most,
        )
        return Scheduling(
            count <= limit or n_species * _SEARCHED <= _STUDY_SEARCHED * allowance.most_curves, limit
        )
    seconds = min(max(_STUDY_SECONDS / n_species, _LEAST_SECONDS), _MOST_SECONDS) / (1 + draws)
    with suppress(TriageError, NotApplicable):  # said when the action is valued
        latest = {catalogue.names[place]: place for place in sorted(catalogue.relevant[row])}
        effects = tuple(effect for place in latest.values() for effect in catalogue.effects[row][place])
        chains = PhasedChains([Variants(model, effort).of(effects)], model.settings.horizon)

        def fits(sets: int, regimes: int) -> bool:
            each = chains.seconds(1 + terms.c.limit, 1.0, count=sets, regimes=regimes)
            return each * (USUAL_NODES if terms.is_open else 1) + sets * _SECONDS_PER_SURFACE <= seconds

        if count <= most and fits(count, 2 ** len(starts)):
            return Scheduling(True, most)
        if fits(_SEARCHED, min(2 ** len(starts), _SEARCHED) * _SEARCH_ROUNDS // 2):
            return Scheduling(True, min(most, count - 1))
    return Scheduling(False, most)
