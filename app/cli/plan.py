"""`triage plan`."""

from __future__ import annotations

from dataclasses import replace
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from app.cli import options, output
from app.cli.plan_display import show_plan
from triage.errors import TriageError

if TYPE_CHECKING:
    from triage.study import Study

_PLANNING, _EXPLAINING = "Planning", "Explaining"


class ObjectiveChoice(StrEnum):
    SURVIVORS = "survivors"
    LOG_TIME = "log-time"
    WORST_CASE = "worst-case"
    THRESHOLD = "threshold"
    MIN_COST = "min-cost"


class SolverChoice(StrEnum):
    OPTIMAL = "optimal"
    LP = "lp"
    R2 = "r2"


class CombineChoice(StrEnum):
    INDEPENDENT = "independent"
    BEST_EXPECTED = "best-expected"


def _option(text: str, metavar: str | None = None, panel: str = _PLANNING) -> Any:
    return Option(help=text, metavar=metavar, rich_help_panel=panel)


Budget = Annotated[
    float | None,
    Option(
        help="The money to spend, such as 60k. It scales any yearly caps. Default: the study's.",
        metavar="AMOUNT",
        parser=options.money,
        rich_help_panel=_PLANNING,
    ),
]
Objective = Annotated[ObjectiveChoice, _option("What a plan is for.")]
Threshold = Annotated[
    float | None, _option("The chance of surviving that threshold and min-cost ask for. Default: 0.9.", "P")
]
LockIn = Annotated[
    list[str] | None, _option("A species or action that must be funded. May be repeated.", "NAME")
]
LockOut = Annotated[list[str] | None, _option("One that must not be. May be repeated.", "NAME")]
Weight = Annotated[
    list[str] | None, _option("A species' weight, over the study's. May be repeated.", "NAME=W")
]
Combine = Annotated[
    CombineChoice | None, _option("How an expert species' actions combine. Default: the study's.")
]
Gap = Annotated[float, _option("Stop once within this fraction of the best gain.")]
TimeLimit = Annotated[float, _option("Stop the solver after this long, and give the gap.", "SECONDS")]


def plan(
    files: options.StudyFiles,
    budget: Budget = None,
    objective: Objective = ObjectiveChoice.SURVIVORS,
    threshold: Threshold = None,
    solver: Annotated[
        SolverChoice, _option("The global optimum, the linear programme, or rule R2.")
    ] = SolverChoice.OPTIMAL,
    lock_in: LockIn = None,
    lock_out: LockOut = None,
    weight: Weight = None,
    combine: Combine = None,
    gap: Gap = 0.001,
    time_limit: TimeLimit = 60,
    explain: Annotated[
        bool,
        Option(
            "--explain",
            help="Add entry budgets, near-best plans, and all of the below.",
            rich_help_panel=_EXPLAINING,
        ),
    ] = False,
    fresh: Annotated[
        bool,
        Option(
            "--fresh", help="Solve the plan once more, for a second opinion.", rich_help_panel=_EXPLAINING
        ),
    ] = False,
    where: Annotated[
        bool,
        Option(
            "--where",
            help="Add the work list, with the best patches and corridors.",
            rich_help_panel=_EXPLAINING,
        ),
    ] = False,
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
    """Find the best use of a budget, and say why each species is in or out."""
    import optimise
    import triage
    from optimise.request import request_for

    study = combined(output.read_study(files, maps, skip_incomplete, out), combine)
    asked = question(study, budget, objective, threshold, lock_in, lock_out, weight, gap, time_limit)
    request_for(study, solver=solver.value, **asked)  # refuse a bad call before any slow work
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
        full = explain or bool(out and out.suffix.lower() != ".csv")
        result = planner.explain(
            planner.plan(solver=solver.value, **asked),
            search=full,
            alternatives=full,
            fresh=fresh or explain or bool(out),
            where=where or full or bool(study.budgets),
        )
        if out:
            from app.reports import render

            content = render(out.suffix, ranking, plan=result, planner=planner, locations=not no_locations)
            output.save(out, content, study)
    if as_json:
        output.print_json(result.to_dict())
    else:
        show_plan(result)
    output.finish(result.warnings, ranking.failures)


def combined(study: Study, combine: CombineChoice | None) -> Study:
    from triage.ranking import with_settings

    if combine is None:
        return study
    settled = tuple(text for text in study.warnings if "set combine to best-expected" not in text)
    return replace(with_settings(study, combine=combine.value), warnings=settled)


def question(
    study: Study,
    budget: float | None,
    objective: ObjectiveChoice,
    threshold: float | None,
    lock_in: list[str] | None,
    lock_out: list[str] | None,
    weight: list[str] | None,
    gap: float,
    time_limit: float,
) -> dict[str, Any]:
    """The planner's options from the command line's."""
    from optimise.request import spelt

    if threshold is not None and objective not in (ObjectiveChoice.THRESHOLD, ObjectiveChoice.MIN_COST):
        raise TriageError(
            "--threshold has no effect on this objective. Add --objective threshold or min-cost."
        )
    species, actions = [one.name for one in study.species], [one.name for one in study.actions]
    locks: dict[str, str] = {}
    for lock, names in (("in", lock_in), ("out", lock_out)):
        for name in (spelt(name, species + actions, "species or action") for name in names or ()):
            if locks.setdefault(name, lock) != lock:
                raise TriageError(f'"{name}" is locked both in and out. Choose one.')
    weights = {}
    for text in weight or ():
        name, _, figure = text.rpartition("=")
        try:
            weights[name] = float(figure)
        except ValueError:
            raise TriageError(f'Cannot read --weight "{text}". Write it like "Tree frog=2".') from None
    return {
        "budget": budget,
        "objective": objective.value,
        "threshold": threshold,
        "weights": weights,
        "species_locks": {name: lock for name, lock in locks.items() if name in species},
        "action_locks": {name: lock for name, lock in locks.items() if name in actions},
        "gap": gap,
        "time_limit": time_limit,
    }
