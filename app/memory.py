"""Slow steps between a ranking and its report, kept in the results cache under all that they depend on."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

from triage.fingerprint import code_digest, content_digest

if TYPE_CHECKING:
    from optimise import Plan, Planner
    from triage import Ranking

Result = TypeVar("Result")
_EXPLAINING = ("delay", "waits", "work", "reasons", "rules", "funding", "alternatives", "fresh", "where")


@dataclass(frozen=True, eq=False)
class Memory:
    """For work that depends only on a ranking, a plan for it if there is one, and what the caller names."""

    ranking: Ranking
    plan: Plan | None = None

    def kept(self, owner: Callable[..., Any], work: Callable[[], Result], *inputs: Any) -> Result:
        runner = self.ranking.runner
        return runner.remembered(owner, (self._digest, inputs), work) if runner.cache else work()

    @cached_property
    def _digest(self) -> str:
        ranking, study, plan = self.ranking, self.ranking.study, self.plan
        return content_digest(
            code_digest("app"),
            (study.species, study.settings, study.costs, study.actions, study.groups, study.budgets),
            (ranking.effort, ranking.draws, [one.species for one in ranking.assessments]),
            plan and (plan.request, plan.species, plan.action_rows, plan.draws, plan.check, plan.warnings),
        )


def explained(plan: Plan, planner: Planner, **parts: bool) -> Plan:
    """`Planner.explain` of a plan that has no explanation yet."""

    def work() -> tuple[dict[str, Any], list[str]]:
        full = planner.explain(plan, **parts)
        added = [text for text in full.warnings if text not in plan.warnings]
        return {name: getattr(full, name) for name in _EXPLAINING}, added

    present = [name for name in _EXPLAINING if getattr(plan, name) is not None]
    found, warnings = Memory(planner.ranking, plan).kept(explained, work, parts, present, planner.draws)
    return replace(plan, **found, warnings=tuple(dict.fromkeys([*plan.warnings, *warnings])))
