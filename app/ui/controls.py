"""Tying Streamlit's widgets to the workspace, which outlives both a page and a reload."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import streamlit as st

from app.ui import show
from app.ui.jobs import for_users
from app.ui.results import guarded
from app.ui.workspace import Workspace

_MESSAGE = "message"


def bound(key: str, value: Any, save: Callable[[Any], None]) -> dict[str, Any]:
    """The arguments of a widget that shows `value`, and calls `save` with a new one."""
    st.session_state[key] = value
    return {"key": key, "on_change": act(lambda: save(st.session_state[key]))}


def remembered(
    workspace: Workspace, key: str, default: Any, among: Sequence[Any] | None = None
) -> dict[str, Any]:
    """The arguments of a widget that only changes what is in view."""
    value = workspace.view.get(key, default)
    value = value if among is None or value in among else default
    return bound(key, value, lambda new: workspace.view.update({key: new}))


def act(change: Callable[[], str | None]) -> Callable[[], None]:
    """A callback whose refusal, or the words that it returns, are shown at the top of the page."""

    def callback() -> None:
        try:
            if said := change():
                st.session_state[_MESSAGE] = said, "done"
        except Exception as error:
            st.session_state[_MESSAGE] = str(for_users(error)), "error"

    return callback


def submit(label: str, change: Callable[[], str | None], **look: Any) -> None:
    """A button that acts on the widgets before it. A callback would miss what was only just typed."""
    if st.button(label, **look):
        act(change)()
        st.rerun()


def delete_button(label: str, answer: str, key: str, delete: Callable[[], str | None]) -> None:
    """It asks first, and deletes once `answer` is pressed."""
    with st.popover(label, key=f"delete {key}"):
        show.text("This cannot be undone.", style="small")
        st.button(answer, key=f"discard {key}", on_click=act(delete))


def show_message(workspace: Workspace) -> None:
    place, keeper = st.empty(), workspace.keeper
    message = st.session_state.pop(_MESSAGE, None)
    if keeper and not message and (keeper.trouble or keeper.news):
        message = (keeper.trouble, "warning") if keeper.trouble else (keeper.news, "note")
        keeper.news = ""
    if message:
        with place:
            show.notice(*message)


def tabs(
    workspace: Workspace, key: str, parts: Mapping[str, Callable[[], None]], warnings: Sequence[str] = ()
) -> None:
    """Tabs of which only the open one does any work. Warnings get one, so that their count is in sight."""
    if warnings:
        parts = {**parts, f":material/warning: Warnings ({len(warnings):,})": lambda: show.bullets(warnings)}
    labels = list(parts)
    for tab, part in zip(
        st.tabs(labels, **remembered(workspace, key, labels[0], labels)), parts.values(), strict=True
    ):
        if tab.open:
            with tab, guarded():
                part()


def folded(workspace: Workspace, parts: Mapping[str, Callable[[], None]]) -> None:
    """Sections that do no work until they are opened."""
    for label, part in parts.items():
        state = remembered(workspace, label, False)
        with st.expander(label, st.session_state[label], **state), guarded():
            if workspace.view.get(label):
                part()


def technical_toggle(workspace: Workspace) -> bool:
    about = "Show the published rules, formulas and symbols beside the results."
    return st.toggle("Technical view", help=about, **remembered(workspace, "technical", False))


def asked(workspace: Workspace, key: str, label: str, *inputs: Any, **look: Any) -> bool:
    """Whether a button for slow work has been pressed since these inputs last changed."""
    if workspace.view.get(key) == inputs:
        return True
    st.button(label, key=f"ask {key}", on_click=workspace.view.update, args=({key: inputs},), **look)
    return False
