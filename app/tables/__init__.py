"""Results as tables: the order and format of their declared columns, and those that put others in words."""

from app.tables.accounts import account, facts, in_plain_words, points, section
from app.tables.budgets import entries, frontier, scenario_projects, scenario_species, scenario_totals
from app.tables.decision import decision, left_at_risk
from app.tables.evidence import comparison, fit, patches, settings, turnover
from app.tables.findings import alternatives, firmness, fresh, funding, reasons, rules, survival_ranges, where
from app.tables.forecasts import backtest_scores, forecast, regions, trust
from app.tables.programme import delay, timeline, waits, work, years
from app.tables.ranks import ranking, uncertainty
from app.tables.readings import readings
from app.tables.spending import actions, groups, plan
from app.tables.table import ResultTable, TableColumn
from triage.columns import Measure

__all__ = [
    "Measure",
    "ResultTable",
    "TableColumn",
    "account",
    "actions",
    "alternatives",
    "backtest_scores",
    "comparison",
    "decision",
    "delay",
    "entries",
    "facts",
    "firmness",
    "fit",
    "forecast",
    "fresh",
    "frontier",
    "funding",
    "groups",
    "in_plain_words",
    "left_at_risk",
    "patches",
    "plan",
    "points",
    "ranking",
    "readings",
    "reasons",
    "regions",
    "rules",
    "scenario_projects",
    "scenario_species",
    "scenario_totals",
    "section",
    "settings",
    "survival_ranges",
    "timeline",
    "trust",
    "turnover",
    "uncertainty",
    "waits",
    "where",
    "work",
    "years",
]
