"""The columns that were left alone, and warnings about those that seem to bear on the result."""

from __future__ import annotations

import re
from collections import defaultdict

from triage.phrasing import count_of, listed
from triage.schema import Column, Kind, Quantity
from triage.schema.units import find_unit
from triage.sheets.findings import row_list
from triage.sheets.headers import BRACKETS, YEAR, fold, match_header, nearest
from triage.sheets.layout.bearing import Unread, bearing_of
from triage.sheets.layout.columns import SheetReader
from triage.sheets.layout.marks import are_marks
from triage.sheets.layout.names import Names, loosely
from triage.sheets.layout.surveys import warn_of_unread_survey

_OTHER_SPREADS = ("min", "max", "minimum", "maximum", "sd", "se", "lcl", "ucl")


def account_for_unread(reader: SheetReader, used: set[int], species: Names) -> None:
    layout, n_nameless = reader.layout, 0
    for index, header in enumerate(layout.headers):
        if index in used or layout.is_blank(index):
            continue
        if not header:
            n_nameless += 1
            continue
        reader.reading.unused.append(header)
        if index not in layout.ignored and not match_header(header, reader.table):
            _about_column(reader, index, species)
    if n_nameless:
        reader.reading.notes.append(f"Left alone: {count_of(n_nameless, 'column')} with no header.")


def _about_column(reader: SheetReader, index: int, species: Names) -> None:
    header, table = reader.layout.headers[index], reader.table.name
    silence = f' To silence this, add --map "ignore={header}".'
    if species.find(BRACKETS.sub("", header)) and table != "occupancy":
        if table != "patches":
            remedy = "Give each species rows of its own, under a species column."
            reader.caution("This column is headed by a species, but was not read.", remedy + silence, header)
        return
    is_survey = table == "patches" and _speaks_of_surveys(header, species)
    if is_survey and are_marks(reader.layout.column(index), or_counts=_names_species(header, species)):
        warn_of_unread_survey(reader, header, species)
    elif bearing := bearing_of(Unread(reader, index, species)):
        reader.caution(bearing.message, bearing.remedy.format(header=header, table=table) + silence, header)
    else:
        _about_header(reader, header)


def account_for_yearly_marks(reader: SheetReader, used: set[int]) -> None:
    """Marks under one heading, year after year, may be the surveys that were not otherwise found."""
    layout, series = reader.layout, defaultdict(list)
    for index, header in enumerate(layout.headers):
        if YEAR.search(header) and are_marks(layout.column(index)):
            series[fold(YEAR.sub("", header))].append(index)
    unread = {index for each in series.values() if len(each) > 1 for index in each} - used - layout.ignored
    if headers := [layout.headers[index] for index in sorted(unread)]:
        entry = f"occupancy.{YEAR.findall(headers[0])[0]}={headers[0]}"
        reader.caution(
            f"The marks under {listed(headers, 3, quoted=True)} look like surveys, but were not read.",
            f'If they are, give each its year, as in --map "{entry}". '
            f'If not, add --map "ignore={";".join(headers)}".',
        )


def _speaks_of_surveys(header: str, species: Names) -> bool:
    """A patch has many yes-or-no facts, so a survey among them must name a species, or say what it is."""
    return _names_species(header, species) or bool(
        re.search(r"\b(survey|visit|presence)s?\b", loosely(header))
    )


def _names_species(header: str, species: Names) -> bool:
    """By the last word of its name, as "Newts 2021" does."""
    telling = {loosely(name).rpartition(" ")[2] for name in species.listed}
    return any(word.rstrip("s") in telling or word in telling for word in loosely(header).split())


def account_for_hidden(reader: SheetReader, used: set[int]) -> None:
    """Hiding or striking out a row often means that it should not count. It may also mean nothing."""
    layout, grid = reader.layout, reader.layout.grid
    struck = {row for row, column in grid.struck if column in used}
    for rows, state in ((grid.hidden_rows, "hidden"), (struck, "struck out")):
        if found := rows and rows & set(layout.numbers):
            said = (
                f"Row {min(found)} is {state}, but was"
                if len(found) == 1
                else f"Rows {row_list(found)} are {state}, but were"
            )
            reader.caution(f"{said} read.", "Delete what should not count, and show the rest plainly.")
    for index in sorted(grid.hidden_columns & used):
        if not layout.is_blank(index):
            header = layout.headers[index]
            reader.caution(
                "This column is hidden, but was read.", f'Show it, or add --map "ignore={header}".', header
            )


def _about_header(reader: SheetReader, header: str) -> None:
    table, taken = reader.table, reader.reading.columns
    stem = BRACKETS.sub("", header)
    missing = [column for column in table.columns if column.name not in taken]
    ranged = [column.name for column in table.columns if column.ranged and column.name in taken]
    if name := _nearest_column(stem, missing):
        remedy = f'If it is the {name}, rename it or add --map "{table.name}.{name}={header}".'
        reader.caution("This column was not read.", remedy, header)
    elif name := next(
        (n for n in ranged for end in _OTHER_SPREADS if fold(header) in (fold(n) + end, end + fold(n))), None
    ):
        reader.caution("This column was not read.", f"A range goes in {name}_low and {name}_high.", header)
    elif "area" in reader.chosen and reader.options["area"][0][1].rank >= 0 and _speaks_of_area(header):
        reader.caution(
            f'"{taken["area"]}" and "{header}" could both be the area. "{taken["area"]}" was taken.',
            f'Say which is right, as in --map "{table.name}.area={header}". '
            "A former area goes in area_before.",
            "area",
        )


def _nearest_column(stem: str, missing: list[Column]) -> str | None:
    names = [column.name for column in missing if column.kind is not Kind.TEXT and len(column.name) > 3]
    names = [name for name in names if name not in ("zone", "visit")]  # many harmless headers start so
    plain = [name for name in names if not name.endswith(("_low", "_high"))]
    starts = [name for name in plain if fold(stem).startswith(fold(name))]
    return max(starts, key=len) if starts else nearest(stem, plain, 0.8) or nearest(stem, names, 0.9)


def _speaks_of_area(header: str) -> bool:
    words = re.split(r"[\s_.()\[\]]+", header.casefold().strip(")]"))
    return words[0] == "area" or find_unit(words[-1], Quantity.AREA) is not None
