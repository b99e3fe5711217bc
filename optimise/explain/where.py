"""The best patches and corridors for each funded species' money."""

from __future__ import annotations

from typing import Any

from optimise.results import Plan
from optimise.siting.places import Targeting, target
from optimise.solvers.budget_problem import BudgetProblem
from triage.assessment import biology
from triage.populations import population
from triage.populations.spatial import SpatialPopulation
from triage.runner import Failure
from triage.study import Settings, Species

_SMALLEST_SHARE = 0.02  # of a species' money, for one place, where the study sets no smallest_spend


def target_spending(species: Species, settings: Settings, even: dict[str, Any]) -> Targeting | None:
    model = population(species, settings)
    return target(model, **even) if isinstance(model, SpatialPopulation) else None


def where_to_spend(
    problem: BudgetProblem, plan: Plan, only: str | None
) -> tuple[dict[str, Targeting], list[str]]:
    """Results by species, and a warning for each that failed."""
    store = problem.store
    settings, tasks = store.ranking.study.settings, {}
    for row, planned in enumerate(plan.species[: problem.size]):
        if (
            only in (None, planned.species)
            and planned.spend_c + planned.spend_e
            and store.species[row].habitat
        ):
            money = planned.spend_c + planned.spend_e
            smallest = _SMALLEST_SHARE * money if settings.smallest_spend is None else settings.smallest_spend
            even = {
                "colonisation": 1 + planned.c_increase,
                "extinction": 1 - planned.e_reduction,
                "spend_c": planned.spend_c,
                "spend_e": planned.spend_e,
                "cost_exponent": store.costs[row].cost_exponent,
                "smallest": smallest,
            }
            if 0 < planned.spend_c < min(smallest, planned.spend_e):  # too little for any corridor
                even |= {"colonisation": 1.0, "spend_c": 0.0, "spend_e": money}
            elif 0 < planned.spend_e < min(smallest, planned.spend_c):
                even |= {"extinction": 1.0, "spend_c": money, "spend_e": 0.0}
            tasks[planned.species] = (*biology(store.species[row], settings), even)
    results = store.ranking.runner.map(target_spending, tasks.values(), "Finding where to spend")
    found = dict(zip(tasks, results, strict=True))
    failures = [
        f"{name}: where to spend is not known. {r.cause}"
        for name, r in found.items()
        if isinstance(r, Failure)
    ]
    return {name: r for name, r in found.items() if r is not None and not isinstance(r, Failure)}, failures
