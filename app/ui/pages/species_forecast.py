"""The tabs of the Species page that look ahead, and that test such forecasts."""

from __future__ import annotations

from functools import partial

import streamlit as st

import triage
from app import charts, tables
from app.ui import controls, results, show
from app.ui.jobs import report_progress
from app.ui.workspace import Workspace
from triage.forecasting import MOST_YEARS
from triage.forecasting.scoring import CUT_OFFS, YEARS_SCORED
from triage.workload import sentence, survey_seconds

_USUAL_YEARS = 10


def forecast(workspace: Workspace, ranking: triage.Ranking, name: str) -> None:
    state = controls.remembered(workspace, "forecast years", _USUAL_YEARS)
    years = st.number_input("Years ahead", 1, MOST_YEARS, width=160, **state)
    work = partial(triage.forecast, ranking.study, species=name, years=years, progress=report_progress)
    ahead = results.worked_out(workspace, "forecast", "Forecasting", work, ranking, name, years)
    (one,) = ahead.species
    left, right = st.columns(2, gap="large")
    with left:
        show.chart(charts.forecast(one))
    with right:
        show.chart(charts.chance_map(one, ranking.study.find(name)), fixed=True)
    for warning in one["warnings"]:
        show.notice(warning, "warning")
    show.table(tables.forecast(ahead))
    show.table(tables.regions(ahead))


def backtest(workspace: Workspace, ranking: triage.Ranking, name: str) -> None:
    work = partial(triage.backtest, ranking.study, species=name, progress=report_progress)
    with (place := st.empty()):
        if not workspace.finished("backtest", ranking, name):
            wait = survey_seconds(ranking.study, only=[name], years=YEARS_SCORED, tests=len(CUT_OFFS))
            show.text(sentence(*wait) or "")
    tested = results.worked_out(workspace, "backtest", "Testing forecasts", work, ranking, name)
    place.empty()
    (one,) = tested.species
    show.text(one["verdict"], style="lead")
    for warning in one["warnings"]:
        show.notice(warning, "warning")
    show.table(tables.backtest_scores(tested).brief())
    for test in one["tests"]:
        show.chart(charts.backtest(one, test, height=180))
