"""Starting a study from nothing, by saying what one has."""

from __future__ import annotations

from functools import partial

import streamlit as st

from app import words
from app.ui import controls, show
from app.ui.sources import Opened, Sources
from app.ui.workspace import Workspace
from templates.routes import ROUTES, usual_years
from triage.errors import TriageError
from triage.schema.units import AREA_UNITS, DISTANCE_UNITS
from triage.sheets.writing import workbook_bytes
from triage.study import Settings

_MOST_YEARS = 60
_POSITIONS = {False: "x and y", True: "Latitude, longitude"}


def form(workspace: Workspace) -> None:
    asking, details = st.columns(2, gap="large")
    with asking:
        key = st.radio("What do you have?", list(ROUTES), format_func=lambda key: ROUTES[key].has)
        route = ROUTES[key]
        show.text(route.gives, style="small")
    with details:
        name = " ".join(st.text_input("The study's name", placeholder="For the title of its reports").split())
        with st.container(horizontal=True):
            budget = st.number_input("Budget, if you know it", 0.0, value=None, step=1000.0, format="%.12g")
            currency = st.text_input("Currency", placeholder="such as $ or EUR")
            horizon = st.number_input("Years to look ahead", 1, 1000, 100, step=10)
        area, distance, in_degrees = "km2", "km", False
        if route.has_map:
            with st.container(horizontal=True):
                areas, distances = list(AREA_UNITS), list(DISTANCE_UNITS)
                area = st.selectbox("Areas are in", areas, areas.index("ha"), format_func=words.unit)
                distance = st.selectbox("Distances are in", distances, distances.index("km"))
                in_degrees = st.selectbox(
                    "Positions are", list(_POSITIONS), format_func=_POSITIONS.__getitem__
                )
        first, last = usual_years()[0], usual_years()[-1]
        if route.has_years:
            with st.container(horizontal=True):
                first = st.number_input("First survey year", 1900, 2199, first)
                last = st.number_input("Last survey year", 1900, 2199, last)
    settings = Settings(
        budget, horizon, area_unit=area, distance_unit=distance, currency=currency.strip(), study_name=name
    )
    years = range(first, last + 1)
    tables = partial(route.tables, settings, years, in_degrees=in_degrees)
    is_sound = 2 <= len(years) <= _MOST_YEARS

    def begin() -> None:
        if not is_sound:
            raise TriageError(
                f"The surveys must span 2 to {_MOST_YEARS} years. Check the first and last year."
            )
        workspace.open(Opened(Sources(name or "New study", (tables(),), route=key)))
        workspace.view["data tab"] = "Edit the tables"

    def workbook() -> bytes:
        from templates.workbook import route_workbook

        return workbook_bytes(route_workbook(route, tables()))

    with asking, st.container(horizontal=True):
        controls.submit("Start typing it here", begin, type="primary")
        st.download_button(
            "Or fill it in Excel",
            workbook,
            "study.xlsx",
            on_click="ignore",
            icon=":material/download:",
            disabled=not is_sound,
        )
