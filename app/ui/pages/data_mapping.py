"""Saying which of the user's sheets and headers are which, as --map does."""

from __future__ import annotations

import streamlit as st

from app.ui import controls, show
from app.ui.workspace import Workspace
from triage.schema import SETTINGS, TABLES, Quantity, Table
from triage.schema.units import AREA_UNITS, DISTANCE_UNITS
from triage.sheets import Check
from triage.sheets.layout.mapping import takes_several

_UNITS = {Quantity.AREA: tuple(AREA_UNITS), Quantity.DISTANCE: tuple(DISTANCE_UNITS)}
_NO_COLUMN, _NO_UNIT, _GUESS, _IGNORE = (
    "(none of them)",
    "as stated",
    "work it out",
    "ignore",
)
_ENCODINGS = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "mac-roman")


def matching(workspace: Workspace, check: Check) -> None:
    show.text(
        "Most headers are recognised by themselves. Where one was missed or mistaken, say here what it is."
    )
    left, right = st.columns([3, 2], gap="large")
    with left:
        if check.sheets:
            _sheet(workspace, check)
        with st.container(horizontal=True):
            _option(workspace, "decimal", "Decimal mark", ("point", "comma"))
            _option(workspace, "encoding", "Encoding of text files", _ENCODINGS)
        with st.container(horizontal=True):
            st.text_input(
                "Coordinate system",
                placeholder="such as EPSG:27700",
                help=SETTINGS.column("crs").help,
                **controls.bound(
                    "crs",
                    workspace.sources.mapping.get("crs", ""),
                    lambda text: _set(workspace, "crs", text.strip() or None),
                ),
            )
            _option(workspace, "distance_between", "Distances between", ("centres", "edges"))
    with right:
        _in_force(workspace, check)


def _sheet(workspace: Workspace, check: Check) -> None:
    names = list(check.sheets)
    with st.container(horizontal=True):
        name = st.selectbox("Your sheet", names, **controls.remembered(workspace, "sheet", names[0], names))
        read_as = [reading.table for reading in check.readings if reading.name == name and reading.table]
        st.selectbox(
            "holds the table",
            [_IGNORE, *TABLES],
            format_func=lambda role: "(leave it alone)" if role == _IGNORE else role,
            **controls.bound(
                "role", (read_as or [_IGNORE])[0], lambda role: _set_role(workspace, name, role)
            ),
        )
    if read_as:
        headers = list(dict.fromkeys(str(header) for header in check.sheets[name].columns))
        tables = list(dict.fromkeys([*read_as, *["occupancy"] * ("patches" in read_as)]))
        table = st.selectbox("Match a column of", tables) if len(tables) > 1 else tables[0]
        used = next((each.columns for each in check.readings if (each.name, each.table) == (name, table)), {})
        _column(workspace, TABLES[table], headers, {theirs: ours for ours, theirs in used.items()})


def _column(workspace: Workspace, table: Table, headers: list[str], read_as: dict[str, str]) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        header = st.selectbox("Your header", [*headers, _NO_COLUMN])
        wide = table.name == "occupancy"
        columns = [column.name for column in table.columns]
        ours = st.selectbox(
            "is the column",
            columns,
            columns.index(read_as[header]) if read_as.get(header) in columns else None,
            placeholder="not used so far",
            key=f"{table.name} column for {header}",
            accept_new_options=wide,
            help="For a column of one year's survey, or of one species, type that year or name."
            if wide
            else None,
        )
        units = _UNITS.get(table.column(ours).quantity, ()) if ours and ours in table else ()
        unit = st.selectbox("in the unit", [_NO_UNIT, *units], disabled=not units)
        source = "" if header == _NO_COLUMN else header if unit == _NO_UNIT else f"{header} ({unit})"
        st.button(
            "Match",
            type="primary",
            disabled=not ours,
            on_click=_add,
            args=(workspace, f"{table.name}.{ours}", source),
        )
        st.button(
            "Leave it alone", disabled=header == _NO_COLUMN, on_click=_add, args=(workspace, _IGNORE, header)
        )
    if ours and ours in table:
        show.text(f"{ours}: {table.column(ours).help}", style="small")


def _option(workspace: Workspace, target: str, label: str, choices: tuple[str, ...]) -> None:
    def save(choice: str) -> None:
        _set(workspace, target, None if choice == _GUESS else choice)

    present = workspace.sources.mapping.get(target, _GUESS)
    st.selectbox(
        label, list(dict.fromkeys([_GUESS, *choices, present])), **controls.bound(target, present, save)
    )


def _in_force(workspace: Workspace, check: Check) -> None:
    show.heading("Matches that you have made")
    given = workspace.sources.mapping
    stored = [f"{target} = {source}" for target, source in check.mapping.items() if target not in given]
    if not given and not stored:
        show.text("None yet.")
    for target, source in given.items():
        with st.container(horizontal=True, vertical_alignment="center"):
            show.text(f"{target} = {source or _NO_COLUMN}")
            st.button("Remove", key=f"remove {target}", on_click=_set, args=(workspace, target, None))
    if stored:
        show.text("From the study's own mapping sheet:", style="small")
        show.bullets(stored)


def _set(workspace: Workspace, target: str, source: str | None) -> None:
    rest = {other: value for other, value in workspace.sources.mapping.items() if other != target}
    workspace.change_sources(mapping=rest if source is None else rest | {target: source})


def _add(workspace: Workspace, target: str, source: str) -> None:
    """A second column for one year is another visit, and takes nothing's place."""
    earlier = workspace.sources.mapping.get(target, "").split(";") if source and takes_several(target) else []
    _set(workspace, target, ";".join(dict.fromkeys(filter(None, [*earlier, source]))))


def _set_role(workspace: Workspace, sheet: str, role: str) -> None:
    mapping = dict(workspace.sources.mapping)
    for each in (_IGNORE, *TABLES):
        sheets = [name for name in mapping.pop(each, "").split(";") if name and name != sheet]
        if sheets := [*sheets, sheet] if each == role else sheets:
            mapping[each] = ";".join(sheets)
    workspace.change_sources(mapping=mapping)
