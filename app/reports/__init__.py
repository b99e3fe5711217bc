"""Results as files that can be sent as they are: a workbook, a single-file HTML report, or a CSV table."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from app.reports.contents import Contents
from triage.errors import TriageError
from triage.sheets.writing import csv_bytes, workbook_bytes

if TYPE_CHECKING:
    import pandas as pd

    from optimise import Frontier, Plan, Planner
    from triage.forecasting import Backtest, Forecast
    from triage.inspection import Inspection
    from triage.ranking import Ranking
    from triage.scenarios import Comparison

SUFFIXES = (".xlsx", ".html", ".csv")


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
) -> bytes:
    """The file that ends in `suffix`.

    With a `planner`, the plan is explained and checked afresh. With an `inspection`, the file is that
    species' account. A workbook takes `sheets` as they are, never to be read as inputs. `locations=False`
    leaves out every coordinate, distance and map. A `remark` goes under the title.
    """
    suffix = suffix.lower()
    if suffix not in SUFFIXES:
        raise TriageError(f'Cannot write a "{suffix}" file. End the name with {" or ".join(SUFFIXES)}.')
    if plan and planner and plan.reasons is None and suffix != ".csv":
        plan = planner.explain(plan)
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
