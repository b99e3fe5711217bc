"""Tables kept wide, turned long: a column for each species, year or patch."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from triage.schema import TABLES, Column, Quantity
from triage.schema.units import find_unit
from triage.sheets.findings import count_of, some_of
from triage.sheets.headers import BRACKETS, YEAR, fold
from triage.sheets.layout.cells import BadCell, name_of, year_of
from triage.sheets.layout.columns import SheetReader
from triage.sheets.layout.mapping import ColumnMap, locate
from triage.sheets.layout.names import Names
from triage.sheets.layout.outline import Layout
from triage.sheets.layout.rows import Rows

STRONG_RANK = 4  # "occupied", "presence" and the like, as against "count" or "status"
_DATE = re.compile(rf"(?:\d{{1,2}}[-/.]){{0,2}}{YEAR.pattern}(?:\s*[-/–._]\s*\d{{1,4}}){{0,2}}")
_SURVEY_WORDS = (
    "(?:x|y|fy|yr|years?|seasons?|in|occ|occupied|occupancy|presence|present|absence|pa"
    "|surveys?|surveyed|results?"
    "|data|counts?|status|species|spring|summer|autumn|fall|winter|wet|dry|10|yn"
    "|jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?"
    "|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)"
)


@dataclass(frozen=True)
class Heading:
    """What the header of one survey column stands for."""

    species: str = ""
    year: float = np.nan
    target: str = ""  # of the mapping that named it


def survey_columns(layout: Layout, species: Names, mapping: ColumnMap) -> dict[int, Heading]:
    """The columns that are named after a species, a year or both; or else those mapped so."""
    table, found = TABLES["occupancy"], {}
    for label, source in mapping.columns_of(table).items():
        if label not in table and (place := locate(source, layout.headers)):
            found[place[0]] = replace(_heading(label, species) or Heading(label), target=f"occupancy.{label}")
    return found or {
        i: heading for i, text in enumerate(layout.headers) if (heading := _heading(text, species))
    }


def _heading(header: str, species: Names) -> Heading | None:
    if exact := species.find(name_of(header)):
        return Heading(exact)
    date = _DATE.search(header)
    try:
        year = year_of(date[0]) if date else np.nan
    except BadCell:
        return None
    parts = _DATE.sub(" ", header).split(" / ")
    if date and all(re.fullmatch(f"{_SURVEY_WORDS}{{0,6}}", fold(part)) for part in parts):
        return Heading("", year)
    for part in reversed(parts):
        bare = BRACKETS.sub(" ", part).strip(" _.-:")
        trimmed = re.sub(rf"^{_SURVEY_WORDS}[\s_.:]+|[\s_.:]+{_SURVEY_WORDS}$", "", bare, flags=re.IGNORECASE)
        if name := species.find(part.strip(" _.-:")) or species.find(bare) or species.find(trimmed):
            return Heading(name, year)
    return None


def read_surveys(reader: SheetReader, species: Names, *, is_guest: bool = False) -> Rows:
    """A guest is an occupancy table inside a sheet of patches."""
    layout, occupied = reader.layout, reader.table.column("occupied")
    wide = survey_columns(layout, species, reader.context.mapping)
    named = reader.options.get("occupied")
    if named and (not wide or named[0][1].rank < 0):
        rows = reader.read()
        _check_marks(reader, [named[0][0]], rows)
        return rows
    if not wide and "patch" not in reader.options and {"species", "year"} & set(reader.options):
        return _patches_across(reader, occupied)
    keys = reader.read(without=("occupied", "year") if is_guest else ("occupied",))
    if not wide:
        reader.refuse(
            "No column says if a patch was occupied, and none is named after a listed species or a year.",
            'Name yours: --map "occupancy.occupied=HEADER", or for each year --map "occupancy.2018=HEADER".',
        )
        return keys
    cells = [cell for index in wide for cell in layout.column(index)]
    style = reader.style(cells, occupied, None)
    parts: list[Rows] = []
    seen: dict[str, int] = {}
    for index, heading in wide.items():
        header = layout.headers[index]
        reader.context.mapping.used.add(heading.target)
        if seen.setdefault(header, index) != index:
            reader.refuse(
                f'Two columns are headed "{header}".', "Put each one's species and year in its header."
            )
        part = keys.taken(np.arange(len(keys)))
        part.values["occupied"] = reader.cells(part, index, occupied, style=style)[0]
        if heading.species:
            part["species"][:] = heading.species
        if not np.isnan(heading.year):
            part["year"][:] = heading.year
        label = " ".join(
            filter(None, [heading.species, "" if np.isnan(heading.year) else f"{heading.year:g}"])
        )
        reader.reading.columns[label] = header
        parts.append(part)
    rows = Rows.joined(reader.table, reader.findings, parts)
    _check_marks(reader, list(wide), rows)
    if not is_guest:
        _note_unread_surveys(reader, species)
    elif not any(heading.target for heading in wide.values()) and len(set(cells) - {""}) > 3:
        reader.caution(
            f"The figures under {some_of(layout.headers[i] for i in wide)} were read as survey counts.",
            "If they are something else, rename those columns.",
        )
    return rows


def _check_marks(reader: SheetReader, indices: list[int], rows: Rows) -> None:
    """With no absence anywhere, a blank is as likely to be one as to be a gap."""
    states = rows["occupied"][rows.keep]
    n_blank = sum(reader.layout.column(index).count("") for index in indices)
    if n_blank and (states == 1).any() and not (states == 0).any():
        reader.caution(
            f"No cell records an absence, and {count_of(n_blank, 'blank cell')} counted as not surveyed.",
            "Type 0 where a patch was found empty.",
        )
    elif n_blank and np.isnan(states).sum() < n_blank:
        reader.reading.notes.append("Presence is marked with a tick, so a blank cell counted as absent.")


def _note_unread_surveys(reader: SheetReader, species: Names) -> None:
    marks = {"", "0", "1", "p", "a", "x", "y", "n", "yes", "no", "na", "0.0", "1.0", "true", "false"}
    for index, header in enumerate(reader.layout.headers):
        words = {str(cell).casefold() for cell in reader.layout.column(index)}
        if header and index not in reader.used and (YEAR.search(header) or words <= marks) and words != {""}:
            remedy = species.suggest(header, f'If it is one, add --map "occupancy.SPECIES_OR_YEAR={header}".')
            reader.caution(
                "This looks like a survey, but names no listed species or year. It was not read.",
                remedy,
                header,
            )


def _patches_across(reader: SheetReader, occupied: Column) -> Rows:
    """A row for each species or year, and a column for each patch."""
    keys = reader.read(without=("patch", "occupied"))
    across = [i for i, header in enumerate(reader.layout.headers) if header and i not in reader.used]
    cells = [cell for index in across for cell in reader.layout.column(index)]
    style = reader.style(cells, occupied, None)
    names = [tuple(row[index] for index in sorted(reader.used)) for row in reader.layout.rows]
    if len(across) < 2 or len(set(names)) < len(names):
        reader.require("patch")
        return keys
    parts = []
    for index in across:
        part = keys.taken(np.arange(len(keys)))
        part.values["occupied"] = reader.cells(part, index, occupied, style=style)[0]
        part["patch"][:] = name_of(reader.layout.headers[index])
        parts.append(part)
    reader.reading.notes.append(
        f"Read with a column for each of {count_of(len(across), 'patch', 'patches')}."
    )
    return Rows.joined(reader.table, reader.findings, parts)


def read_habitat(reader: SheetReader, species: Names) -> Rows:
    """Long, or with a column of yes and no for each species."""
    wide = {i: name for i, header in enumerate(reader.layout.headers) if (name := species.find(header))}
    if "species" in reader.options or not wide:
        return reader.read()
    keys, parts = reader.read(without=("species", "area", "area_before", "suitable")), []
    for index, name in wide.items():
        part = keys.taken(np.arange(len(keys)))
        part.values["suitable"] = np.nan_to_num(reader.cells(part, index, reader.table.column("suitable"))[0])
        part["species"][:] = name
        reader.reading.columns[name] = reader.layout.headers[index]
        parts.append(part)
    return Rows.joined(reader.table, reader.findings, parts)


def matrix_shape(layout: Layout) -> tuple[int, dict[int, str]] | None:
    """The column of row names and the patch of each other column, if the two lists are mostly the same."""
    for key in range(min(3, len(layout.headers) - 1)):
        try:
            down = {name_of(cell) for cell in layout.column(key)}
        except BadCell:
            continue
        across = {i: name_of(text) for i, text in enumerate(layout.headers) if i > key and text}
        # R puts an X before a name that starts with a digit.
        across = {
            i: name[1:] if name not in down and name[0] == "X" and name[1:] in down else name
            for i, name in across.items()
        }
        if across and 2 * len(down & set(across.values())) >= max(len(down), len(across)):
            return key, across
    return None


def read_pairs(reader: SheetReader) -> Rows:
    """Distances or rates, as rows or as a matrix from row to column."""
    value = reader.table.columns[-1]
    shape = None if {"from", "to"} <= set(reader.options) else matrix_shape(reader.layout)
    if shape is None:
        return reader.read()
    (key, across), layout = shape, reader.layout
    keys = reader.read(without=("from", "to", value.name))
    keys.values["from"] = reader.cells(keys, key, reader.table.column("from"))[0]
    if repeated := [name for name, n in Counter(across.values()).items() if n > 1]:
        reader.refuse(f"More than one column is headed {some_of(repeated)}.", "Give each patch one column.")
    texts = [
        layout.headers[key],
        layout.grid.sheet,
        layout.grid.file.rpartition(".")[0],
        *(text for _, text in layout.asides),
    ]
    hints = [word for text in texts for word in (*BRACKETS.findall(text), re.split(r"[\s_]", text)[-1])]
    unit = next(filter(None, (find_unit(hint, value.quantity) for hint in hints)), None)
    if unit and unit.name not in layout.headers[key]:  # so that it is not lost with the title, in an editor
        layout.headers[key] = f"{layout.headers[key]} ({unit.name})".strip()
    reader.note_decimals(list(across))
    optional = Column(value.name, "", quantity=value.quantity, at_least=0, unbounded=value.unbounded)
    style = reader.style([row[index] for row in layout.rows for index in across], optional, unit)
    parts = []
    for index, patch in across.items():
        part = keys.taken(np.arange(len(keys)))
        part.values[value.name], sizes = reader.cells(part, index, optional, style=style)
        reader.convert(part, value, sizes)
        part["to"][:] = patch
        parts.append(part.taken(part.filled(value.name)))
    if unit or value.quantity is Quantity.DISTANCE:
        reader.reading.units[value.name] = unit.name if unit else reader.context.settings.distance_unit
    reader.reading.notes.append(f"Read as a matrix of {count_of(len(across), 'column')}, from row to column.")
    return Rows.joined(reader.table, reader.findings, parts)
