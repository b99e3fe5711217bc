"""`triage plan`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from app.cli import output
from app.cli.question import PlanOptions, Solver
from app.cli.run import RankingRun

if TYPE_CHECKING:
    from optimise import Plan
    from triage import Ranking

_MOST_PLACES = 5


def _flag(name: str, text: str) -> Any:
    return Option(name, help=text, rich_help_panel="Explaining")


def plan(
    run: RankingRun,
    question: PlanOptions,
    solver: Solver = None,
    explain: Annotated[
        bool, _flag("--explain", "Add entry budgets, near-best plans, --fresh and --where.")
    ] = False,
    fresh: Annotated[bool, _flag("--fresh", "Solve the plan once more, for a second opinion.")] = False,
    where: Annotated[
        bool, _flag("--where", "Add the work list, with the best patches and corridors.")
    ] = False,
    sure: Annotated[
        bool, _flag("--sure", "Add the result's range, and each choice's firmness. The plan stays the same.")
    ] = False,
) -> None:
    """Find the best use of a budget, and say why each species is in or out."""
    import optimise
    from app import doubt
    from app.memory import explained
    from optimise.request import request_for

    asked = question.arguments(run, solver)
    request_for(run.study, **asked)  # refuse a bad call before any slow work
    is_reported = bool(run.out and run.out.suffix.lower() != ".csv")
    full = explain or is_reported
    with run.ranked(plan=True, explain=full, plan_draws=doubt.DRAWS * sure) as ranking:
        planner = optimise.Planner(ranking, draws=ranking.draws)
        result = explained(
            planner.plan(**asked),
            planner,
            search=full,
            alternatives=full,
            fresh=fresh or explain or bool(run.out),
            where=where or full or bool(run.study.budgets),
        )
        if sure or planner.draws or (is_reported and doubt.is_quick(ranking)):
            result = doubt.with_sureness(result, planner)
        run.report(ranking, plan=result, planner=planner)
    run.finish(result, lambda: _show(run, result, ranking), ranking.failures)


def _show(run: RankingRun, plan: Plan, ranking: Ranking) -> None:
    from app import sentences, tables

    output.say("\n".join([f"Asked: {sentences.asked_of(plan)}", *sentences.plan_summary(plan), ""]))
    run.show(tables.decision(plan))
    run.show(tables.plan(plan))
    for paragraph in (
        sentences.plan_measures(plan),
        *sentences.sureness_summary(plan, plan.sureness, ranking),
    ):
        output.say(f"{paragraph}\n")
    run.show(tables.firmness(plan))
    output.say("Why each is in or out:")
    for reason in sorted(plan.reasons or (), key=lambda reason: not reason.funded):
        side = "Harmed" if reason.cause == "harmed" else "In" if reason.funded else "Out"
        output.say(f"  {side}: {reason.name}. {reason.text}")
    output.say()
    for table in (tables.rules, tables.alternatives, tables.fresh, tables.delay, tables.waits, tables.years):
        run.show(table(plan))
    run.show(tables.where(plan, most=None if run.details else _MOST_PLACES))
    run.show(tables.work(plan))
