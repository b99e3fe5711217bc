"""The two ways to lose nothing: saving the meeting as a file, and keeping the work on this computer."""

from __future__ import annotations

import logging
import time
from base64 import b64encode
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

_ASKED, _SAVED = "saving", "saved"
_HAND_OVER_SECONDS = 10  # so that a redraw cannot take the file away before the browser has it
_DOWNLOAD = """export default function ({ data }) {
    if (sessionStorage.savedAt === `${data.at}`) return;
    sessionStorage.savedAt = data.at;
    const file = new Blob([Uint8Array.from(atob(data.content), (letter) => letter.charCodeAt(0))]);
    const link = { href: URL.createObjectURL(file), download: data.name };
    Object.assign(document.createElement("a"), link).click();
}"""
_STORED = (
    "What is stored: the files that you dropped in, every edit, and the meeting's locks, weights and "
    "scenarios. That includes the patches' positions. It is not encrypted, and is sent nowhere. It lies in "
    "your own user folder, and the app shows it only to this browser:"
)


def save_button(workspace: Workspace, **look: Any) -> None:
    """It waits for no result, and takes those that are ready.

    A download button would not do: leaving a cell to press it redraws the page, which withdraws its file.
    """
    with st.container(width="content"):  # so that what follows keeps its place on the page
        _save(workspace, look)


def _save(workspace: Workspace, look: dict[str, Any]) -> None:
    state = st.session_state
    st.button(
        "Save the meeting", icon=":material/download:", on_click=state.update, args=({_ASKED: True},), **look
    )
    if state.get(_ASKED):
        with st.spinner("Saving"):
            content = b64encode(meeting_bytes(workspace)).decode("ascii")
        state[_SAVED] = {"name": f"meeting-{date.today()}.xlsx", "content": content, "at": time.time()}
        state[_ASKED] = False
        st.toast("The meeting is saved to your downloads.")
    if _SAVED in state and time.time() - state[_SAVED]["at"] < _HAND_OVER_SECONDS:
        st.components.v2.component("download", js=_DOWNLOAD)(data=state[_SAVED], width="content")
    else:
        state.pop(_SAVED, None)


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
        with st.container(horizontal=True, vertical_alignment="center", border=True):
            is_open = kept.key == keeper.key
            when = "open now" if is_open else f"{kept.changed:%d %b %Y %H:%M}"
            show.text(f"{words.shorten(kept.title, 40)}, {when}")
            if not is_open:
                reopen = controls.act(partial(workspace.reopen, kept.key))
                st.button("Open", key=f"Open {kept.key}", on_click=reopen)
                controls.delete_button(
                    "Delete", "Yes, delete it", f"kept {kept.key}", partial(keeper.shelf.delete, kept.key)
                )
    if keeper.shelf.is_on:
        controls.delete_button(
            "Delete it all, and stop keeping", "Yes, delete it all", "kept all", delete_all
        )
    if count := sum(len(shelf.listing()) for shelf in keeper.shelf.others()):
        label = f"Delete the {words.count_of(count, 'study', 'studies')} kept by other browsers"
        controls.delete_button(label, "Yes, delete theirs", "kept others", delete_others)
