"""Which table a sheet is: by the mapping, its name, its file's name, or else its columns."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import PurePath

from triage.schema import TABLES, Table
from triage.sheets.files.grid import Grid
from triage.sheets.headers import fold
from triage.sheets.layout.columns import candidates
from triage.sheets.layout.contents import identify_shapes
from triage.sheets.layout.headings import survey_columns
from triage.sheets.layout.mapping import ColumnMap
from triage.sheets.layout.matrices import matrix_shape
from triage.sheets.layout.names import Names
from triage.sheets.layout.outline import Layout, find_layout

_OWN_NAMES = {fold(f"{prefix}{name}"): table for name, table in TABLES.items() for prefix in ("", "input")}
_ALIASES = {fold(alias): table for table in TABLES.values() for alias in table.aliases}
_RESULT_HEADERS = {"taulevins", "taubefore", "tauafter", "debtrank", "spendc", "log10tau", "valueafter"}
_PROSE = re.compile(
    "readme|about|instructions|notes|metadata|(data)?dictionary|legend|columns"
    "|skippedrows|summary|ranking|plan|warnings"
)
# Between signatures of one length, the earlier table wins.
_PRECEDENCE = ("actions", "species", "costs", "cost_curves", "covariance", "rates", "distances", "groups")
_SIGNATURES = sorted(
    (
        (signature, TABLES[name])
        for name in (
            *_PRECEDENCE,
            "action_costs",
            "budgets",
            "settings",
            "mapping",
            "patches",
            "occupancy",
            "habitat",
        )
        for signature in TABLES[name].signatures
    ),
    key=lambda entry: -len(entry[0]),
)


@dataclass(eq=False)
class Sheet:
    layout: Layout
    table: Table | None
    is_named: bool = False  # called by its table's own name, or mapped to it
    is_guess: bool = False  # known by its columns alone
    why_not: str = ""  # it was left alone on purpose


def recognise(grid: Grid, mapping: ColumnMap, *, is_only_sheet: bool) -> Sheet:
    sheet = _by_name_or_columns(grid, mapping, is_only_sheet)
    if sheet.table in (None, TABLES["patches"]) and not sheet.why_not:
        identify_shapes(sheet.layout, mapping)
        if sheet.layout.by_contents or (grid.is_layer and not sheet.table):
            sheet.table = TABLES["patches"]
    return sheet


def _by_name_or_columns(grid: Grid, mapping: ColumnMap, is_only_sheet: bool) -> Sheet:
    role = mapping.role_of(grid)
    if role in TABLES:
        return Sheet(find_layout(grid, [TABLES[role]], mapping), TABLES[role], is_named=True)
    titles = [grid.sheet, PurePath(grid.file).stem if is_only_sheet else ""]
    named = next((_OWN_NAMES[fold(title)] for title in titles if fold(title) in _OWN_NAMES), None)
    hinted = next(
        (table for title in titles if (table := _OWN_NAMES.get(fold(title)) or _ALIASES.get(fold(title)))),
        None,
    )
    if role is None and hinted:
        layout = find_layout(grid, [hinted], mapping)
        if _fits(layout, hinted, mapping) and not (grid.hidden and hinted is not named):
            return Sheet(layout, hinted, is_named=hinted is named)
    layout = find_layout(grid, list(TABLES.values()), mapping)
    if role or (grid.hidden and not named):
        return Sheet(layout, None, why_not="The mapping says to ignore it." if role else "It is hidden.")
    if not is_only_sheet and _PROSE.fullmatch(fold(grid.sheet)):
        return Sheet(layout, None, why_not="Its name is that of notes or results.")
    if _RESULT_HEADERS & {fold(header) for header in layout.headers}:
        return Sheet(layout, None, why_not="It holds results.")
    found = _by_columns(layout, mapping) or _by_shape(layout, titles)
    # A sheet called "habitat" may well hold patches; one called "costs" that lacks its columns is at fault.
    if named and not (
        found
        and (named.name, found.name)
        in (("habitat", "patches"), ("costs", "actions"), ("costs", "cost_curves"), ("costs", "action_costs"))
    ):
        return Sheet(find_layout(grid, [named], mapping), named, is_named=True)
    return Sheet(layout, found, is_guess=True)


def has_signature(layout: Layout, table: Table, mapping: ColumnMap) -> bool:
    found = set(candidates(layout, table, mapping))
    return any(found >= set(signature) for signature in table.signatures)


def _fits(layout: Layout, table: Table, mapping: ColumnMap) -> bool:
    if table.name == "habitat" and _by_columns(layout, mapping) is TABLES["patches"]:
        return False
    is_matrix = table.name in ("distances", "rates") and matrix_shape(layout) is not None
    is_result = bool(_RESULT_HEADERS & {fold(header) for header in layout.headers})
    return not is_result and (is_matrix or has_signature(layout, table, mapping))


def _by_columns(layout: Layout, mapping: ColumnMap) -> Table | None:
    found = {table: set(candidates(layout, table, mapping)) for table in TABLES.values()}
    if survey_columns(layout, Names(()), mapping):
        found[TABLES["occupancy"]].add("occupied")
    return next((table for signature, table in _SIGNATURES if found[table] >= set(signature)), None)


def _by_shape(layout: Layout, titles: list[str]) -> Table | None:
    words = set(re.split(r"[\W_]+", " ".join([*titles, *layout.headers[:1]]).casefold()))
    name = "distances" if words & {"distance", "distances", "dist"} else "rates" if "rates" in words else None
    return TABLES[name] if name and matrix_shape(layout) else None
