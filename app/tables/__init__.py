"""Results as tables. Each column's label, format and help is declared here once, for the app and reports."""

from app.tables.accounts import account, section
from app.tables.budgets import entries, frontier, scenario_species, scenario_totals
from app.tables.evidence import comparison, fit, patches, settings, turnover
from app.tables.findings import alternatives, fresh, funding, reasons, rules, where
from app.tables.forecasts import backtest_scores, forecast, regions, trust
from app.tables.programme import delay, timeline, waits, work, years
from app.tables.ranks import ranking, uncertainty
from app.tables.spending import actions, groups, plan
from app.tables.table import Column, Kind, Table

__all__ = [
    "Column",
    "Kind",
    "Table",
    "account",
    "actions",
    "alternatives",
    "backtest_scores",
    "comparison",
    "delay",
    "entries",
    "fit",
    "forecast",
    "fresh",
    "frontier",
    "funding",
    "groups",
    "patches",
    "plan",
    "ranking",
    "reasons",
    "regions",
    "rules",
    "scenario_species",
    "scenario_totals",
    "section",
    "settings",
    "timeline",
    "trust",
    "turnover",
    "uncertainty",
    "waits",
    "where",
    "work",
    "years",
]
