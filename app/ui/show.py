"""Putting things on a page.

Streamlit reads Markdown in nearly every label and message, and no escaping stops all of it. So any text that
may hold a user's words goes through here, and is written as escaped HTML.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING, Any, Literal

import streamlit as st

from app import tables
from app.ui.wording import in_app_words

if TYPE_CHECKING:
    import pandas as pd

_SIGNS = {"note": "Note", "warning": "Take care", "error": "Problem", "done": "Done"}
_ROWS_TO_A_PAGE = 25
_SHORT_CELL = 22  # letters that are kept on one line
_ROW_PIXELS = 35
_MOST_LINES = 200
_MOST_STYLED_CELLS = 60_000


def title(text: str, beside: str = "") -> None:
    st.html(f'<div class="t-title"><h1>{escape(text)}</h1><span>{escape(beside)}</span></div>')


def heading(text: str) -> None:
    st.html(f'<h2 class="t-heading">{escape(text)}</h2>')


def text(*paragraphs: str, style: Literal["plain", "lead", "small"] = "plain") -> None:
    if body := "".join(f"<p>{_lines(paragraph)}</p>" for paragraph in paragraphs if paragraph):
        st.html(f'<div class="t-text t-{style}">{body}</div>')


def bullets(lines: Sequence[str]) -> None:
    if lines:
        rest = [f"And {len(lines) - _MOST_LINES:,} more."] if len(lines) > _MOST_LINES else []
        items = "".join(f"<li>{_lines(line)}</li>" for line in [*lines[:_MOST_LINES], *rest])
        st.html(f'<ul class="t-text">{items}</ul>')


def notice(message: str, kind: str = "note", *, sign: str = "") -> None:
    role = "alert" if kind == "error" else "status"
    start = f"<b>{escape(sign or _SIGNS[kind])}:</b>"
    st.html(f'<div class="t-notice t-{kind}" role="{role}">{start} {_lines(message)}</div>')


def warnings(lines: Sequence[str]) -> None:
    if lines:
        with st.expander(f"Warnings to read before quoting these figures ({len(lines):,})"):
            bullets(lines)


def figures(cards: Iterable[tuple[str, str, str]]) -> None:
    """Headline figures, each as its label, its value and a remark."""
    body = "".join(
        f"<div><span>{escape(label)}</span><strong>{escape(value)}</strong><span>{escape(remark)}</span></div>"
        for label, value, remark in cards
    )
    st.html(f'<div class="t-figures">{body}</div>')


def link(page: str, label: str) -> None:
    st.page_link(st.session_state["pages"][page], label=label, icon=":material/arrow_forward:")


def chart(drawn: Any, *, fixed: bool = False, **selecting: Any) -> None:
    if drawn is None:
        return
    spec = drawn.to_dict(validate=False)  # validation takes longer than planning does
    if isinstance(spec.get("padding"), int):  # Streamlit's page fails on a bare number
        spec["padding"] = dict.fromkeys(("left", "top", "right", "bottom"), spec["padding"])
    st.vega_lite_chart(spec=spec, theme=None, width="content" if fixed else "stretch", **selecting)


def listing(
    headers: Sequence[str], rows: Sequence[Sequence[object]], key: str, right: Sequence[str] = ()
) -> None:
    """A table whose cells wrap, a page at a time. The columns named in `right` hold figures."""
    place = st.container()
    pages = math.ceil(len(rows) / _ROWS_TO_A_PAGE)
    first = (st.pagination(pages, key=f"{key} of {pages}") - 1) * _ROWS_TO_A_PAGE if pages > 1 else 0

    def cell(tag: str, header: str, value: object) -> str:
        kinds = {"t-right": header in right, "t-short": len(str(value)) <= _SHORT_CELL and tag == "td"}
        classes = " ".join(kind for kind, applies in kinds.items() if applies)
        return f'<{tag} class="{classes}">{_lines(str(value))}</{tag}>'

    def line(tag: str, cells: Sequence[object]) -> str:
        return f"<tr>{''.join(cell(tag, *pair) for pair in zip(headers, cells, strict=True))}</tr>"

    body = "".join(line("td", row) for row in rows[first : first + _ROWS_TO_A_PAGE])
    head = line("th", headers)
    place.html(f'<div class="t-listing"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>')


def table(shown: tables.ResultTable, *, titled: bool = True, key: str = "") -> None:
    """A table of results to be read, with what it means. `key` tells apart two of the same title."""
    if not shown.rows:
        return
    if titled:
        heading(shown.title)
    text(shown.note, style="small")
    cells = shown.words
    right = [column.label for column in shown.columns if column.is_numeric]
    listing(list(cells.columns), cells.to_numpy().tolist(), shown.title + key, right)


def grid(shown: tables.ResultTable, *, most_rows: int = 11) -> None:
    """A table of results to be sorted and searched."""
    config = {
        column.label: st.column_config.Column(help=column.help, width=_width(column, shown))
        for column in shown.columns
    }
    cells: pd.DataFrame = shown.frame
    st.dataframe(
        shown.styled if cells.size <= _MOST_STYLED_CELLS else cells,
        column_config=config,
        hide_index=True,
        placeholder="",
        height=grid_height(len(cells), most_rows),
        alt=shown.title,
    )
    text(shown.note, style="small")
    with st.expander("What the columns mean"):
        bullets([f"{labels}: {meaning}" for labels, meaning in shown.key])


def _width(column: tables.TableColumn, shown: tables.ResultTable) -> int | None:
    """Left to itself, Streamlit fits a column to its first few rows, and clips the rest."""
    if column.is_numeric:
        return None
    letters = max(len(text) for text in (column.label, *(column.text(row) for row in shown.rows)))
    return min(20 + round(6.5 * letters), 900)


def grid_height(rows: int, most_rows: int) -> int:
    return (min(rows, most_rows) + 1) * _ROW_PIXELS + 3


def _lines(words: str) -> str:
    return escape(in_app_words(words)).replace("\n", "<br>")
