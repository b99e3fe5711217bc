"""A grid to type in. Streamlit's own drops keystrokes that come while the page redraws, as it does after
every cell, and it cannot show a row's problem without starting afresh."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import streamlit as st

from triage.sheets.files.grid import text_of

_HERE = Path(__file__).parent
_SCRIPT, _STYLE = ((_HERE / name).read_text(encoding="utf-8") for name in ("grid.js", "grid.css"))
_NARROWEST, _WIDEST, _WIDEST_EMPTY = 9, 34, 22  # letters


def contents(
    rows: pd.DataFrame, helps: Mapping[str, str], choices: Mapping[str, Sequence[str]], first_new: int | None
) -> dict[str, Any]:
    """`rows` are indexed by their numbers. New ones are numbered from `first_new`, if they may be added."""
    texts = [["" if pd.isna(cell) else text_of(cell) for cell in row] for row in rows.to_numpy(object)]
    columns = []
    for at, header in enumerate(rows.columns):
        longest = max(map(len, [*(row[at] for row in texts), *choices.get(header, ())]), default=0)
        least = _WIDEST_EMPTY if at == 0 and not longest else _NARROWEST
        about = {"header": str(header), "help": helps.get(header, ""), "choices": choices.get(header)}
        columns.append(about | {"width": min(max(longest + 8, least), _WIDEST)})
    numbered = [[int(number), *row] for number, row in zip(rows.index, texts, strict=True)]
    return {"columns": columns, "rows": numbered, "next": first_new, "can_add": first_new is not None}


def draw(
    draft: str, shown: Mapping[str, Any], problems: Mapping[int, str], on_change: Callable[[], None]
) -> None:
    grid = st.components.v2.component(
        "typing_grid", html='<div class="t-grid"></div>', css=_STYLE, js=_SCRIPT, isolate_styles=False
    )
    data = {**shown, "draft": draft, "problems": {str(row): text for row, text in problems.items()}}
    grid(key=draft, data=data, on_changes_change=on_change)


def changes_in(draft: str) -> tuple[dict[int, dict[int, str]], set[int]]:
    """The cells typed so far, by row number and column position, and the numbers of the deleted rows."""
    changes = st.session_state[draft].get("changes") or {"cells": {}, "deleted": []}
    cells = {
        int(row): {int(at): text for at, text in typed.items()} for row, typed in changes["cells"].items()
    }
    return cells, set(changes["deleted"])
