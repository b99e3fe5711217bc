"""The two ways to lose nothing: saving the meeting as a file, and keeping the work on this computer."""

from __future__ import annotations

import logging
from datetime import date
from functools import partial
from typing import Any

import streamlit as st

from app import reports, words
from app.meeting import SHEET, meeting_table
from app.meeting.saving import without_results
from app.ui import controls, results, show
from app.ui.keeper import Keeper
from app.ui.workspace import Workspace

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_STORED = (
    "What is stored: the files that you dropped in, every edit, and the meeting's locks, weights and "
    "scenarios. That includes the patches' positions. It is not encrypted, and is sent nowhere. It lies in "
    "your own user folder, and the app shows it only to this browser:"
)


def save_button(workspace: Workspace, **look: Any) -> None:
    """It waits for no result: it takes those that are ready when it is pressed."""
    st.download_button(
        "Save the meeting",
        partial(meeting_bytes, workspace),
        f"meeting-{date.today()}.xlsx",
        XLSX,
        on_click="ignore",
        icon=":material/download:",
        **look,
    )


def meeting_bytes(workspace: Workspace) -> bytes:
    sources, meeting = workspace.sources, workspace.meeting
    check = workspace.finished("check", sources) or sources.check()
    if ready := results.ready(workspace):
        try:
            sheets = {SHEET: meeting_table(meeting)}
            return reports.render(".xlsx", **ready, sheets=sheets, name=sources.name, as_edited=check.study)
        except Exception:  # the results can be made again, and the user's work cannot
            logging.getLogger(__name__).exception("The meeting is saved without its results")
    return without_results(check, meeting, sources.name)


def keeping(workspace: Workspace) -> None:
    """The offer, and beside it what is stored."""
    keeper = workspace.keeper
    if keeper is None:
        show.text("Allow cookies for this address to have your work kept as you go.", style="small")
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        if keeper.shelf.is_on:
            show.text("Your work is kept on this computer as you go.", style="small")
        else:
            st.button("Keep my work on this computer", on_click=controls.act(keeper.shelf.switch_on))
            show.text("Until then, stopping the app loses whatever is not saved.", style="small")
        with st.popover("What is stored"):
            show.text(_STORED, str(keeper.shelf.folder), style="small")
            _stored(workspace, keeper)


def _stored(workspace: Workspace, keeper: Keeper) -> None:
    def delete_all() -> str:
        keeper.shelf.delete()
        keeper.trouble = ""
        return "Everything that was kept is deleted, and nothing more will be. The open study stays open."

    def delete_others() -> None:
        for shelf in keeper.shelf.others():
            shelf.delete()

    for kept in keeper.shelf.listing():
        with st.container(horizontal=True, vertical_alignment="center"):
            is_open = kept.key == keeper.key
            show.text(f"{kept.title}, {'open now' if is_open else f'{kept.changed:%d %b %Y %H:%M}'}")
            if not is_open:
                for label, step in (("Open", workspace.reopen), ("Delete", keeper.shelf.delete)):
                    st.button(
                        label, key=f"{label} {kept.key}", on_click=controls.act(partial(step, kept.key))
                    )
    if keeper.shelf.is_on:
        st.button("Delete it all, and stop keeping", on_click=controls.act(delete_all))
    if count := sum(len(shelf.listing()) for shelf in keeper.shelf.others()):
        label = f"Delete the {words.count(count, 'study', 'studies')} kept by other browsers"
        st.button(label, on_click=controls.act(delete_others))
