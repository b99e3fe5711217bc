"""A plan's range and firmness, as the commands, the app and the reports ask for them."""

from __future__ import annotations

from dataclasses import replace

from app.memory import Memory
from app.sentences import range_warnings
from optimise import Plan, Planner
from triage import Ranking

DRAWS = 40  # enough for a 90% range, and each one is a new set of curves
_MOST_SPECIES, _MOST_PATCHES, _MOST_STARTS = 30, 500, 15


def drawn_planner(planner: Planner) -> Planner:
    return planner if planner.draws else Planner(planner.ranking, draws=DRAWS)


def with_sureness(plan: Plan, planner: Planner) -> Plan:
    memory = Memory(planner.ranking, plan)
    sure = memory.kept(with_sureness, lambda: drawn_planner(planner).sureness(plan), planner.draws or DRAWS)
    return replace(plan, sureness=sure, warnings=(*plan.warnings, *range_warnings(sure)))


def is_quick(ranking: Ranking) -> bool:
    """Whether it takes no more than about a minute, and so need not be asked for."""
    study = ranking.study
    return (
        len(study.species) <= _MOST_SPECIES
        and sum(one.habitat.area.size for one in study.species if one.habitat) <= _MOST_PATCHES
        and len(study.budgets) * len(study.actions) <= _MOST_STARTS
    )
