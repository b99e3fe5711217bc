"""Native charts. They draw on a sheet of their own figures, so sorting or filtering a table changes none."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from openpyxl.worksheet.pagebreak import Break
from openpyxl.worksheet.worksheet import Worksheet

from app import sentences, words
from app.reports.contents import Contents
from app.reports.excel import sheets
from app.reports.excel.drawing import CHART_HEIGHT, PERCENT, Canvas, Points

if TYPE_CHECKING:
    from optimise import Frontier, Plan
    from triage.inspection import Inspection

_MOST_BARS = 15
_ROWS_FOR_A_CHART = 26
_CHARTS_ON_A_PAGE = 2


def add_charts(sheet: Worksheet, canvas: Canvas, contents: Contents) -> bool:
    """Draw them on `sheet`, and say whether there were any."""
    charts = list(
        _of_account(canvas, contents.inspection) if contents.inspection else _of_study(canvas, contents)
    )
    if not charts:
        return False
    sheet["A1"] = "Charts"
    sheet["A1"].font = sheets.font(15, sheets.BLUE, bold=True)
    for at, chart in enumerate(charts):
        row = 2 + at * _ROWS_FOR_A_CHART
        sheet.add_chart(chart, f"A{row}")
        if at and at % _CHARTS_ON_A_PAGE == 0:
            sheet.row_breaks.append(Break(id=row - 2))
    sheet.print_area = f"A1:M{1 + len(charts) * _ROWS_FOR_A_CHART}"
    sheets.set_up_printing(sheet)
    return True


def _of_study(canvas: Canvas, contents: Contents) -> Iterator[Any]:
    rows = sorted(contents.ranking.rows, key=lambda row: row["rank"])
    risk = f"Chance of extinction within {contents.horizon:g} years"
    if contents.comparison:
        both = [row for row in contents.comparison.rows if row["risk_change"] is not None]
        moved = sorted(both, key=lambda row: -abs(row["risk_change"]))[:_MOST_BARS]
        cases = {"As it is": "risk_before", "In the scenario": "risk_after"}
        figures = {case: [row[key] for row in moved] for case, key in cases.items()}
        title = _top("What the scenario changes", moved, both)
        yield canvas.bars(title, risk, [row["species"] for row in moved], figures, PERCENT)
    first = rows[:_MOST_BARS]
    names = [f"{row['rank']}. {row['species']}" for row in first]
    title = _top("Risk with no new spending", first, rows)
    yield canvas.bars(title, risk, names, {"Risk": [row["risk"] for row in first]}, PERCENT)
    if owing := [row for row in rows if words.has_debt_figure(row)]:
        yield _time_against_debt(canvas, owing)
    if contents.plan:
        yield from _of_plan(canvas, contents.plan)
    if contents.plan and contents.plan.years:
        yield _of_years(canvas, contents.plan)
    if contents.frontier:
        yield from _of_frontier(canvas, contents.frontier)


def _time_against_debt(canvas: Canvas, rows: list[dict[str, Any]]) -> Any:
    def point(row: dict[str, Any]) -> tuple[float, float]:
        return min(max(row["tau"], 1.0), words.MILLION), row["debt_share"]

    groups = [
        Points(standing, [point(row) for row in rows if words.outlook(row) == standing])
        for standing in words.OUTLOOKS
    ]
    # Ranks too near to be read apart share one label.
    ranks: dict[tuple[float, float], list[str]] = {}
    for row in sorted(rows[:_MOST_BARS], key=lambda row: -row["debt_share"]):
        years, debt = point(row)
        near = (at for at in ranks if abs(math.log10(at[0] / years)) < 0.2 and at[1] - debt < 0.08)
        ranks.setdefault(next(near, (years, debt)), []).append(str(row["rank"]))
    tags = [Points(words.shorten(", ".join(named), 14), [at], is_tag=True) for at, named in ranks.items()]
    return canvas.scatter(
        "Time to extinction against debt (numbers are ranks)",
        ("Expected years left (drawn from 1 to a million)", "Debt: share of today's occupancy owed"),
        [*groups, *tags],
        formats=("#,##0", PERCENT),
        log_x=True,
    )


def gains(canvas: Canvas, plan: Plan, most: int) -> Any:
    """As tall as its bars need, for page one."""
    every = sentences.moved(plan)
    drawn = every[:most]
    figures = {
        "No spending": [row.chance_before for row in drawn],
        "With the plan": [row.chance_after for row in drawn],
    }
    title = _top(f"Who gains: the chance of surviving {plan.settings['horizon']:g} years", drawn, every)
    chart = canvas.bars(title, "", [row.species for row in drawn], figures, PERCENT)
    chart.height, chart.legend.position, chart.gapWidth = 1.9 + 0.72 * len(drawn), "r", 30
    chart.y_axis.delete = True  # each bar has its figure
    return chart


def _of_plan(canvas: Canvas, plan: Plan) -> Iterator[Any]:
    if sentences.moved(plan):
        chart = gains(canvas, plan, _MOST_BARS)
        chart.height = CHART_HEIGHT
        yield chart
    if items := sentences.spending(plan):
        names, amounts = zip(*items[:_MOST_BARS], strict=True)
        measure = words.with_unit("Spend", plan.settings.get("currency", ""))
        money = sheets.number_format(sheets.Measure.MONEY, amounts[0])
        yield canvas.bars(
            _top("Where the money goes", names, items), measure, names, {"Spend": amounts}, money
        )


def _of_years(canvas: Canvas, plan: Plan) -> Any:
    names = [sentences.year_name(plan, year.year) for year in plan.years]
    figures = {"Cap": [year.budget for year in plan.years], "Spend": [year.spent for year in plan.years]}
    money = sheets.number_format(sheets.Measure.MONEY, max(figures["Cap"]))
    measure = words.with_unit("Money", plan.settings.get("currency", ""))
    return canvas.bars("Spend against the cap", measure, names, figures, money)


def _of_frontier(canvas: Canvas, frontier: Frontier) -> Iterator[Any]:
    points = [(point.budget, point.value) for point in frontier.points if math.isfinite(point.value)]
    if points:
        present = Points("Present budget", [point for point in points if point[0] == frontier.budget])
        budget = words.with_unit("Budget", frontier.settings.get("currency", ""))
        yield canvas.scatter(
            "What more or less money would buy",
            (budget, " ".join(sentences.value_axis(frontier))),
            [Points("Plan at each budget", points, is_line=True, has_marks=True), present],
            formats=("#,##0" if points[-1][0] >= 100 else "General", "General"),
        )


def _of_account(canvas: Canvas, inspection: Inspection) -> Iterator[Any]:
    for chart in (chart for section in inspection.sections for chart in section.charts):
        finite = chart.data[chart.data["y"].map(math.isfinite) & ((chart.data["x"] > 0) | (not chart.log_x))]
        lines = [
            Points(
                str(name),
                list(zip(part["x"], part["y"], strict=True)),
                is_line=chart.kind == "line",
                has_marks=chart.kind != "line",
            )
            for name, part in finite.groupby("series", sort=False)
        ]
        if lines:
            yield canvas.scatter(chart.title, (chart.x_label, chart.y_label), lines, log_x=chart.log_x)


def _top(title: str, shown: Sequence[Any], every: Sequence[Any]) -> str:
    return f"{title} (top {len(shown)} of {len(every):,})" if len(shown) < len(every) else title
