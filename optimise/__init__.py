"""The best use of a budget, from a ranking: `optimise.plan(ranking, budget=...)`."""

from typing import TYPE_CHECKING

from triage.lazy import on_first_use

if TYPE_CHECKING:
    from optimise.planner import Planner, frontier, plan
    from optimise.request import OBJECTIVES, SOLVERS, Infeasible
    from optimise.results import Frontier, Plan

__all__ = ["OBJECTIVES", "SOLVERS", "Frontier", "Infeasible", "Plan", "Planner", "frontier", "plan"]

__getattr__ = on_first_use(
    __name__,
    {
        "planner": ["Planner", "frontier", "plan"],
        "request": ["OBJECTIVES", "SOLVERS", "Infeasible"],
        "results": ["Frontier", "Plan"],
    },
)


def __dir__() -> list[str]:
    return __all__
