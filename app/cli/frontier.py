"""`triage frontier`."""

from __future__ import annotations

from typing import Annotated, Any

from typer import Option

from app.cli import options, output
from app.cli.question import PlanOptions
from app.cli.run import RankingRun

_PANEL = "Budgets"


def frontier(
    run: RankingRun,
    question: PlanOptions,
    steps: Annotated[
        int, Option(min=1, help="Even steps from no budget to the largest.", rich_help_panel=_PANEL)
    ] = 20,
    up_to: Annotated[
        float | None,
        Option(
            metavar="AMOUNT",
            help="The largest budget. Default: where gains run out.",
            parser=options.money,
            rich_help_panel=_PANEL,
        ),
    ] = None,
    budgets: Annotated[
        str | None, Option(metavar="A,B,C", help="These budgets, in place of steps.", rich_help_panel=_PANEL)
    ] = None,
    target: Annotated[
        float | None,
        Option(metavar="VALUE", help="Find the smallest budget with this value.", rich_help_panel=_PANEL),
    ] = None,
    nested: Annotated[
        bool, Option("--nested", help="More money only adds to the plan before.", rich_help_panel=_PANEL)
    ] = False,
) -> None:
    """Show the best plan at each budget, and who gets in when."""
    import optimise
    from optimise.request import request_for

    asked = question.arguments(run)
    listed = None if budgets is None else options.amounts(budgets)
    for amount in (asked["budget"], up_to, *(listed or ())):  # refuse a bad call before any slow work
        trial: dict[str, Any] = asked | {"budget": amount or 0.0}
        request_for(run.study, **trial)
    with run.ranked(steps=steps if listed is None else max(len(listed) - 1, 1)) as ranking:
        planner = optimise.Planner(ranking, draws=ranking.draws)
        result = planner.frontier(
            budgets=listed, steps=steps, up_to=up_to, nested=nested, target=target, **asked
        )
        run.report(ranking, planner=planner, frontier=result)

    def show() -> None:
        from app import sentences, tables

        run.show(tables.frontier(result))
        run.show(tables.entries(result))
        output.say("\n".join(sentences.frontier_summary(result)))

    run.finish(result, show, ranking.failures)
