"""`triage frontier`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from app import words
from app.cli import options, output
from app.cli import plan as planning
from app.cli.plan_display import show_value

if TYPE_CHECKING:
    from optimise import Frontier

_PANEL = "Budgets"


def frontier(
    files: options.StudyFiles,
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
    budget: planning.Budget = None,
    objective: planning.Objective = planning.ObjectiveChoice.SURVIVORS,
    threshold: planning.Threshold = None,
    lock_in: planning.LockIn = None,
    lock_out: planning.LockOut = None,
    weight: planning.Weight = None,
    combine: planning.Combine = None,
    gap: planning.Gap = 0.001,
    time_limit: planning.TimeLimit = 60,
    as_json: options.Json = False,
    out: options.Out = None,
    no_locations: options.NoLocations = False,
    maps: options.Maps = None,
    skip_incomplete: options.SkipIncomplete = False,
    method: options.Method = options.MethodChoice.AUTO,
    precision: options.Precision = 0.05,
    horizon: options.Horizon = None,
    seed: options.Seed = None,
    draws: options.Draws = 0,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    no_cache: options.NoCache = False,
) -> None:
    """Show the best plan at each budget, and who gets in when."""
    import optimise
    import triage
    from optimise.request import request_for

    study = planning.combined(output.read_study(files, maps, skip_incomplete, out), combine)
    asked = planning.question(study, budget, objective, threshold, lock_in, lock_out, weight, gap, time_limit)
    listed = None if budgets is None else options.amounts(budgets)
    for amount in (budget or 0.0, up_to or 0.0, *(listed or ())):  # refuse a bad call before any slow work
        trial: dict[str, Any] = asked | {"budget": amount}
        request_for(study, **trial)
    with output.progress() as progress:
        ranking = triage.rank(
            study,
            method=method.value,
            precision=precision,
            horizon=horizon,
            seed=seed,
            draws=draws,
            jobs=jobs,
            scheduler=scheduler,
            cache=not no_cache,
            progress=progress,
        )
        planner = optimise.Planner(ranking, draws=draws)
        result = planner.frontier(
            budgets=listed, steps=steps, up_to=up_to, nested=nested, target=target, **asked
        )
        if out:
            from app.reports import render

            content = render(
                out.suffix, ranking, planner=planner, frontier=result, locations=not no_locations
            )
            output.save(out, content, study)
    if as_json:
        output.print_json(result.to_dict())
    else:
        show_frontier(result)
    output.finish(result.warnings, ranking.failures)


def show_frontier(result: Frontier) -> None:
    from optimise.phrases import rounded_up

    def money(amount: float | None) -> str:
        return words.money(amount, result.settings.get("currency", ""))

    rows = [
        [
            money(point.budget) + " *" * (point.budget == result.budget),
            money(point.spent),
            show_value(result.objective, point.value),
            "best on curves" if point.status == "optimal" and not point.proven else point.status,
            ", ".join(point.entering),
            ", ".join(point.leaving),
        ]
        for point in result.points
    ]
    headers = ["Budget", "Spent", "Value", "Status", "Comes in", "Drops out"]
    output.print_table(headers, rows, left=headers[3:])
    output.say(
        f"\nValue: {result.value_unit}." + " *: the present budget." * (result.budget is not None) + "\n"
    )
    rows = [
        [
            entry.name,
            entry.kind,
            "in no plan" if entry.budget is None else money(rounded_up(entry.budget, 3)),
            "yes" if entry.stays else "no",
        ]
        for entry in result.entries
    ]
    output.print_table(["Item", "Kind", "Gets in by", "Stays in"], rows, left=("Item", "Kind"))
    if result.target_budget is not None:
        enough = money(rounded_up(result.target_budget))
        output.say(f"\nThe smallest budget for a value of {result.target:g} is {enough}.")
