"""The HTML report: one file, with no script, that asks for nothing outside itself."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from app import charts, sentences, tables
from app.reports import front
from app.reports.contents import Contents
from app.reports.page import methods, species
from app.reports.page.pictures import obstacle, pictures
from triage.fitting import fit_of

_HALF_PAGE = 430
_MOST_ROWS = 60
_IN_FULL = ("Ranking", "Plan", "Comparison", "Work list")
_MOST_PLACES = 6
_MOST_FIT_CHARTS = 3
_MOST_FORECASTS = 12


def page_of(contents: Contents) -> str:
    contents = replace(contents, most_places=_MOST_PLACES)
    environment = Environment(
        loader=PackageLoader(__name__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    blocks = front.page_one(contents)
    topics = {} if contents.inspection else contents.parts
    return environment.get_template("report.html").render(
        contents=contents,
        front=blocks,
        obstacle=obstacle(),
        shrinking=round(front.shrinking(blocks), 2),
        gains=pictures(
            contents, [charts.gains(contents.plan, front.MOST_GAINERS)] if contents.plan else [], _HALF_PAGE
        ),
        topics=[
            (topic, pictures(contents, _charts(topic, contents)), part) for topic, part in topics.items()
        ],
        rows_shown=lambda table: len(table.rows) if table.title in _IN_FULL else _MOST_ROWS,
        account=species.account(contents) if contents.inspection else None,
        pages=[] if contents.inspection else species.pages(contents),
        species_columns=species.fact_columns(contents),
        methods=methods.used(contents),
        caveats=sentences.CAVEATS,
        settings=tables.settings(contents.ranking, contents.plan),
    )


def _charts(topic: str, contents: Contents) -> list[Any]:
    rows, horizon = contents.ranking.rows, contents.horizon
    if topic == "Ranking":
        return [charts.time_against_debt(rows, horizon), charts.time_intervals(rows, horizon, most=13)]
    if topic == "Plan" and contents.plan:
        return [charts.spend(contents.plan, most=14)]
    if topic == "What to do, and when" and contents.plan:
        return [charts.timeline(contents.plan, most=14), charts.spend_by_year(contents.plan)]
    if topic == "Other budgets" and contents.frontier:
        return [charts.frontier(contents.frontier)]
    if topic == "Saved scenarios":
        return [charts.scenarios(contents.scenarios)]
    if topic == "Scenario" and contents.comparison:
        return [charts.comparison(contents.comparison)]
    if topic == "Fits to the surveys" and (fit := fit_of(contents.ranking.study)):
        names = list(fit.estimates)[:_MOST_FIT_CHARTS]
        return [charts.turnover(fit, name, change) for name in names for change in charts.CHANGES]
    if topic == "Forecast" and contents.forecast:
        find, drawings = contents.ranking.study.find, []
        for one in contents.forecast.species[:_MOST_FORECASTS]:
            drawings += [
                charts.forecast(one),
                charts.chance_map(one, find(one["species"])) if contents.locations else None,
            ]
        return drawings
    if topic == "Back-test" and contents.backtest:
        return [charts.backtest(one, one["tests"][0]) for one in contents.backtest.species[:_MOST_FORECASTS]]
    return []
