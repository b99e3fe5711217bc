"""`triage demo`."""

from __future__ import annotations

import os
import re
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Annotated

import typer

from app.cli import options, output
from triage.errors import TriageError

_REMARK = "This is an example: ten of its twelve species and all its costs are invented."
_KEY = (
    "Years left is the expected time to extinction. Debt is the part of today's occupancy that will go with "
    "no further harm. The report says how each figure was got, and how far to trust it."
)
_FILES = {
    "study.xlsx": "the inputs, with help on each column",
    "results.xlsx": "the results, as a workbook",
    "report.html": "the results, to read in a browser or print",
}
_OTHER_BUDGETS = (0.25, 0.5, 0.75, 1, 1.5, 2, 3)  # times the study's


def demo(
    folder: Annotated[Path, typer.Argument(help="Where to write the files.")] = Path("triage-demo"),
    jobs: options.Jobs = None,
    no_cache: options.NoCache = False,
) -> None:
    """Rank and plan an example study, and write its workbook and report. Start here."""
    folder = folder.expanduser()
    paths = _free_paths(folder)
    output.say(f"{_REMARK}\n")

    import optimise
    import templates
    import triage
    from app import doubt, sentences, tables
    from app.memory import Memory, explained
    from app.reports import render
    from optimise.warming import warm
    from triage.files import write_bytes

    with output.progress() as progress:
        warm(progress, jobs)
        ranking = triage.rank(templates.example("regional"), jobs=jobs, cache=not no_cache, progress=progress)
    ranked = tables.ranking(ranking)
    output.show(ranked.only("rank", "species", "tau", "rests_on", "risk", "risk_range", "debt_share"))
    output.say(f"{_KEY}\n")
    with output.progress() as progress:
        ranking = replace(ranking, runner=replace(ranking.runner, progress=progress))
        planner = optimise.Planner(ranking)
        plan = Memory(ranking).kept(optimise.plan, lambda: optimise.plan(ranking))
        plan = explained(plan, planner, search=False, alternatives=False)  # those are the slow parts
        plan = doubt.with_sureness(plan, planner)
        budgets = [times * (plan.budget or 0) for times in _OTHER_BUDGETS]
        frontier = Memory(ranking, plan).kept(
            optimise.frontier, lambda: planner.frontier(budgets=budgets, locate=False), budgets
        )
        study, *reports = paths
        write_bytes(study, templates.template_bytes("regional"))
        for path in reports:
            content = render(
                path.suffix, ranking, plan=plan, planner=planner, frontier=frontier, remark=_REMARK
            )
            write_bytes(path, content)
    output.show(tables.decision(plan))
    for paragraph in (
        *sentences.plan_summary(plan),
        sentences.sureness_summary(plan, plan.sureness, ranking)[0],
    ):
        output.say(f"{paragraph}\n")
    _show_next_steps(paths)
    output.finish((), ranking.failures)


def _free_paths(folder: Path) -> list[Path]:
    """Names that are not taken, since an earlier demo's files may hold the user's edits."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise TriageError(f"The folder {folder} cannot be made: {error.strerror}. Choose another.") from error
    tags = (f"-{number}" if number > 1 else "" for number in count(1))
    sets = ([folder / name.replace(".", f"{tag}.") for name in _FILES] for tag in tags)
    return next(paths for paths in sets if not any(map(os.path.lexists, paths)))


def _show_next_steps(paths: list[Path]) -> None:
    output.say("Wrote:")
    width = max(len(str(path)) for path in paths)
    for path, purpose in zip(paths, _FILES.values(), strict=True):
        print(f"  {path!s:{width}}  {purpose}")
    if paths[0].name not in _FILES:
        output.say("The files of an earlier demo are left as they were.")
    study = f'"{paths[0]}"' if re.search(r"[^\w./\\:-]", str(paths[0])) else paths[0]
    steps = {
        f"triage app {study}": "explore it in your browser",
        f"triage plan {study} --budget 500000": "try another budget",
        "triage app": "start a study of your own, under New study",
    }
    output.say("\nNext:")
    for command, purpose in steps.items():
        print(f"  {command}\n      {purpose}")  # a command must stay on one line, to be copied
