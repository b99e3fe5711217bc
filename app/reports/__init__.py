"""Results as files that can be sent as they are: a workbook, a single-file HTML report, or a CSV table."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from app.memory import explained
from app.reports.contents import Contents
from triage.errors import TriageError
from triage.files import check_output, write_bytes
from triage.sheets.writing import csv_bytes, workbook_bytes

if TYPE_CHECKING:
    import pandas as pd

    from optimise import Frontier, Plan, Planner
    from triage.forecasting import Backtest, Forecast
    from triage.inspection import Inspection
    from triage.ranking import Ranking
    from triage.scenarios import Comparison
    from triage.study import Study

__all__ = ["write_report"]

SUFFIXES = (".xlsx", ".html", ".csv")


def write_report(
    path: str | os.PathLike[str],
    ranking: Ranking,
    *,
    plan: Plan | None = None,
    frontier: Frontier | None = None,
    comparison: Comparison | None = None,
    inspection: Inspection | None = None,
    locations: bool = True,
) -> Path:
    """Write a workbook, a printable report or a table, whole or not at all, and give its path.

    Args:
        path: Its ending, .xlsx, .html or .csv, says which. It may not be one of the study's own files.
        ranking: From `triage.rank`.
        plan: A plan for that ranking. It is explained and checked first, unless it has been.
        frontier: From `optimise.frontier`, for what other budgets would buy.
        comparison: From `triage.compare`, whose `before` is then the ranking.
        inspection: From `triage.inspect`. The file is then that species' account.
        locations: False leaves out coordinates, distances, maps and notes.
    """
    from app import doubt
    from optimise import Planner

    sources = ranking.study.sources
    target = check_output(path, inputs=sources)
    planner = None
    if plan and target.suffix.lower() in (".xlsx", ".html"):
        planner = Planner(ranking, draws=plan.draws)
        if plan.sureness is None and doubt.is_quick(ranking):
            plan = doubt.with_sureness(plan, planner)
    results: dict[str, Any] = {"frontier": frontier, "comparison": comparison, "inspection": inspection}
    content = render(target.suffix, ranking, plan=plan, planner=planner, locations=locations, **results)
    return write_bytes(target, content, inputs=sources)


def render(
    suffix: str,
    ranking: Ranking,
    *,
    plan: Plan | None = None,
    planner: Planner | None = None,
    frontier: Frontier | None = None,
    scenarios: Mapping[str, Plan] | None = None,
    comparison: Comparison | None = None,
    inspection: Inspection | None = None,
    sheets: Mapping[str, pd.DataFrame] | None = None,
    locations: bool = True,
    remark: str = "",
    asked: Forecast | Backtest | None = None,
    name: str = "",
    as_edited: Study | None = None,
) -> bytes:
    """The file that ends in `suffix`.

    With a `planner`, the plan is explained and checked afresh. With an `inspection`, the file is that
    species' account. A workbook takes `sheets` as they are, never to be read as inputs. `locations=False`
    leaves out every coordinate, distance and map. A `remark` goes under the title, which is
    `name` if the study has none. A saved meeting holds the study `as_edited`, not as fitted and planned.
    """
    suffix = suffix.lower()
    if suffix not in SUFFIXES:
        raise TriageError(f'Cannot write a "{suffix}" file. End the name with {" or ".join(SUFFIXES)}.')
    if plan and planner and plan.reasons is None and suffix != ".csv":
        plan = explained(plan, planner)
    contents = Contents(
        ranking,
        plan,
        planner,
        frontier,
        scenarios or {},
        comparison,
        inspection,
        locations,
        remark,
        asked=asked,
        name=name,
        as_edited=as_edited,
    )
    if suffix == ".xlsx":
        from app.reports.excel import workbook_of

        return workbook_bytes(workbook_of(contents, sheets or {}))
    if suffix == ".html":
        from app.reports.page import page_of

        return page_of(contents).encode("utf-8", errors="replace")
    return csv_bytes(contents.main_table)


def render_forecast(
    suffix: str, result: Forecast | Backtest, locations: bool, running: Mapping[str, Any]
) -> bytes:
    """Its table as CSV, or else a report that has it beside the ranking. `running` are options of `rank`."""
    from triage.ranking import rank

    if suffix.lower() == ".csv":
        return csv_bytes(result.table)
    return render(suffix, rank(result.study, **running), locations=locations, asked=result)
