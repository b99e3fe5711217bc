"""One definition of each chart, for the app and the report. Each is None when there is nothing to draw."""

from app.charts.curves import CHANGES, debt_path, series, survival, turnover
from app.charts.forecasts import backtest, chance_map, forecast
from app.charts.landscape import SHADES, patch_map, patch_picker
from app.charts.money import before_after, frontier, gains, scenarios, spend
from app.charts.programme import spend_by_year, timeline
from app.charts.rates import plane
from app.charts.style import svg, versions
from app.charts.times import comparison, time_against_debt, time_intervals

__all__ = [
    "CHANGES",
    "SHADES",
    "backtest",
    "before_after",
    "chance_map",
    "comparison",
    "debt_path",
    "forecast",
    "frontier",
    "gains",
    "patch_map",
    "patch_picker",
    "plane",
    "scenarios",
    "series",
    "spend",
    "spend_by_year",
    "survival",
    "svg",
    "time_against_debt",
    "time_intervals",
    "timeline",
    "turnover",
    "versions",
]
