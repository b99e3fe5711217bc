"""Two plans side by side."""

from __future__ import annotations

import streamlit as st

from app import charts, sentences, tables
from app.ui import show
from optimise import Plan


def in_full(earlier: Plan, plan: Plan, names: tuple[str, str] = ("Last plan", "This plan")) -> None:
    """The species first, and then the money."""
    both = dict(zip(names, (earlier, plan), strict=True))
    told, drawn = st.columns(2)
    with told:
        falls, rises = sentences.falls_and_rises(earlier, plan)
        show.bullets([*falls, *rises])
        show.bullets(sentences.shifts(earlier, plan))
    with drawn:
        show.chart(charts.scenarios(both))
    show.table(tables.scenario_projects(both), titled=False)
