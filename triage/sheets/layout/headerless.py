"""Sheets with no header or no labels, which can only be matched to the patches by their order."""

from __future__ import annotations

import re
from collections.abc import Sequence

from triage.sheets.files.grid import Cell, Grid, text_of
from triage.sheets.headers import YEAR
from triage.sheets.layout.contents import names_in
from triage.sheets.layout.extra_rows import is_figure
from triage.sheets.layout.marks import DASHES, MISSING, are_marks
from triage.sheets.layout.names import Names
from triage.sheets.layout.outline import Layout


def _with_header(
    grid: Grid, headers: Sequence[str], rows: list[list[Cell]], message: str, remedy: str
) -> Layout:
    layout = Layout(grid, list(headers), 0, rows, grid.numbers[-len(rows) :])
    layout.guess = (message, remedy)
    return layout


def _are_values(cells: Sequence[Cell]) -> bool:
    return all(is_figure(cell) or text_of(cell).casefold() in (*MISSING, *DASHES, "inf") for cell in cells)


def _are_listed(cells: Sequence[Cell], patches: Names) -> bool:
    names = names_in(cells)
    return bool(names) and all(patches.find(name) or patches.is_lost(name) for name in names)


def lacks_header(grid: Grid) -> bool:
    """The first row is like the rest: mostly figures, which are not years."""
    first = [cell for cell in grid.rows[0] if cell != ""]
    is_dated = any(YEAR.fullmatch(text_of(cell)) for cell in first) and not _are_values(first[:1])
    return not grid.has_header and len(first) > 1 and _are_values(first[1:]) and not is_dated


def as_nodes(grid: Grid) -> Layout | None:
    """Conefor's file of nodes."""
    if len(grid.rows[0]) != 2 or not lacks_header(grid):
        return None
    message = "The file has no header row, so its two columns were read as patch and area."
    return _with_header(
        grid, ["patch", "area"], grid.rows, message, "Add one, with the unit: patch, area (ha)."
    )


def as_pairs(grid: Grid, value: str, patches: Names) -> Layout | None:
    """Distances or rates as Conefor's three columns, or as a matrix that lacks labels on one side or both."""
    rows, size = grid.rows, len(patches.listed)
    if len(rows[0]) == 3 and not grid.has_header and _are_values(rows[0][2:]):
        is_pair = [_are_listed(row[:1], patches) and _are_listed(row[1:2], patches) for row in rows]
        if is_pair[0] and 2 * sum(is_pair) > len(rows) and rows[0][2] != "":
            message = f"The file has no header row, so its three columns were read as from, to and {value}."
            remedy = "Add one, with any unit in brackets."
            return _with_header(grid, ["from", "to", value], rows, message, remedy)
    across = down = None
    if len(rows) == size + 1:
        across, rows = [cell for cell in rows[0] if cell != ""][-size:], rows[1:]
    if len(rows[0]) == size + 1:
        down, rows = [row[0] for row in rows], [row[1:] for row in rows]
    if size < 2 or len(rows) != size or len(rows[0]) != size or not all(map(_are_values, rows)):
        return None
    labels = [each for each in (down, across) if each and len(each) == size and _are_listed(each, patches)]
    # R numbers the rows of a matrix that has no names, and calls its columns V1, V2 and so on.
    strangers = [each for each in (down, across) if each and each not in labels and not _only_count(each)]
    if len(labels) == 2 or strangers:
        return None
    names = list(map(text_of, labels[0])) if labels else list(patches.listed)
    order = "its one set of labels" if labels else "the patches table"
    message = f"The matrix lacks labels, so its rows and columns were taken to be in the order of {order}."
    body: list[list[Cell]] = [[name, *row] for name, row in zip(names, rows, strict=True)]
    return _with_header(
        grid, ["", *names], body, message, "Name the patches along its top and down its side."
    )


def is_bare(grid: Grid, patches: Names) -> bool:
    """Its first row is of figures, few of which could be the names of patches."""
    first = grid.rows[0]
    n_listed = sum(_are_listed([cell], patches) for cell in first)
    return not grid.has_header and first[0] != "" and _are_values(first) and 2 * n_listed < len(first)


def _only_count(labels: Sequence[Cell]) -> bool:
    found = [re.fullmatch(r"[VX\[,]*(\d+)[,\]]*", text_of(label)) for label in labels]
    numbers = [int(each[1]) for each in found if each]
    return numbers in (list(range(len(labels))), list(range(1, len(labels) + 1)))


def as_surveys(grid: Grid, patches: Names) -> Layout | None:
    """Marks or counts with no header: a row for each patch, and a column for each year."""
    rows = grid.rows
    if grid.has_header or not are_marks([1, *rows[0][1:]], or_counts=True):
        return None
    firsts = [row[0] for row in rows]
    is_labelled = len(set(firsts)) == len(rows) and (
        _are_listed(firsts, patches) if patches.listed else len(rows) > 2 and not are_marks(firsts)
    )
    results = [row[1:] if is_labelled else row for row in rows]
    top = [text_of(cell) for cell in results[0]]
    is_header = any(map(YEAR.fullmatch, top)) or (
        not are_marks(top) and are_marks(c for r in results[1:] for c in r)
    )
    if is_header or firsts[0] == "" or not are_marks((c for r in results for c in r), or_counts=True):
        return None
    if is_labelled and not patches.listed and not are_marks(top):
        return None
    headers = ["patch"] * is_labelled + [f"year {n}" for n in range(1, len(top) + 1)]
    message = "The file has no header row, so its columns were read as the surveys of successive years."
    return _with_header(grid, headers, rows, message, "Add one, with the year of each column.")
