"""The frame around every page."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import streamlit as st

from app.ui import controls
from app.ui.browsers import this_workspace
from app.ui.pages import compare, data, plan, ranking, reports, species
from app.ui.results import guarded

_PAGES = {
    "data": data.page,
    "ranking": ranking.page,
    "species": species.page,
    "plan": plan.page,
    "compare": compare.page,
    "reports": reports.page,
}
_ICON = (  # given by name, an icon would be fetched from the web
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16" fill="#0072B2">'
    '<circle cx="5" cy="10" r="4.5"/><circle cx="12" cy="4" r="3"/><circle cx="13" cy="12" r="2"/></svg>'
)


def main() -> None:
    st.set_page_config("Species triage", _ICON, layout="wide", initial_sidebar_state="expanded")
    st.html(Path(__file__).with_name("style.css"))
    workspace = this_workspace()
    pages = st.session_state["pages"] = {
        name: st.Page(partial(page, workspace), title=name.title(), url_path=name, default=name == "data")
        for name, page in _PAGES.items()
    }
    chosen = st.navigation(list(pages.values()), position="top")
    workspace.keep_on_shelf()  # callbacks have made their changes, and the page may take minutes
    controls.show_message(workspace)
    with guarded():
        chosen.run()
    workspace.keep_on_shelf()
