"""Reading a sheet of surveys, long or wide, as one row for each visit to a patch."""

from __future__ import annotations

from collections import Counter
from itertools import pairwise

import numpy as np

from triage.phrasing import count_of, listed
from triage.sheets.files.grid import text_of
from triage.sheets.headers import YEAR, fold
from triage.sheets.layout import years
from triage.sheets.layout.cells import name_of
from triage.sheets.layout.columns import SheetReader
from triage.sheets.layout.headings import Heading, survey_columns
from triage.sheets.layout.mapping import locate_all
from triage.sheets.layout.marks import are_marks
from triage.sheets.layout.names import Names
from triage.sheets.layout.rows import Rows

_RECORD_TERMS = {"occurrenceid", "basisofrecord", "gbifid"}  # Darwin Core: each row is a sighting
_MONTH = 0.075  # years, less what rounding may take off
_NAME_THE_YEARS = 'If not, name each one\'s year, as in --map "occupancy.2021={}". Several may share a year.'


def read_surveys(reader: SheetReader, species: Names, patches: Names, *, is_guest: bool = False) -> Rows:
    """A guest is an occupancy table inside a sheet of patches."""
    layout, mapping = reader.layout, reader.context.mapping
    named = reader.options.get("occupied")
    is_across = "patch" not in reader.options and bool({"species", "year"} & set(reader.options))
    wide = survey_columns(layout, species, mapping, is_sure=not (is_guest or named or is_across))
    visits = locate_all(mapping.entries.get("occupancy.occupied", ""), layout.headers)
    if len(visits) > 1:
        rows = _read_wide(
            reader, dict.fromkeys(visits, Heading(target="occupancy.occupied")), patches, is_guest
        )
    elif named and (named[0][1].rank < 0 or not any(each.label for each in wide.values())):
        rows = _keys(reader, patches, ())
        if _is_list_of_records(reader) and "status" not in fold(reader.reading.columns["occupied"]):
            rows["occupied"][[cell == "" for cell in layout.column(named[0][0])]] = 1
        _check_blanks(reader, [named[0][0]], rows)
    elif wide:
        rows = _read_wide(reader, wide, patches, is_guest)
    elif is_across:
        rows = _patches_across(reader)
    else:
        rows = _without_named_results(reader, patches)
    _settle_years(reader, rows)
    for index, header in reader.unclaimed(or_blank_header=True).items() if wide else ():
        if not header and index > min(wide) and are_marks(layout.column(index), or_counts=True):
            message = f"Column {index + 1} looks like a survey, but has no header. It was not read."
            reader.caution(message, "Head it with its year or species, or delete it.")
        elif header and not is_guest and are_marks(layout.column(index), or_counts=bool(YEAR.search(header))):
            warn_of_unread_survey(reader, header, species)
    return rows


def _is_list_of_records(reader: SheetReader) -> bool:
    return bool(_RECORD_TERMS & set(map(fold, reader.layout.headers)))


def _keys(reader: SheetReader, patches: Names, without: tuple[str, ...]) -> Rows:
    """The columns that say which patch, species, year and visit each row is about."""
    layout = reader.layout
    size = len(layout.rows)
    is_wide = "occupied" in without and not {"species", "year"} & set(reader.options)
    if "patch" not in reader.options and is_wide and len(patches.listed) in (0, size):
        rows = reader.read(without=(*without, "patch"))
        rows["patch"][:] = patches.listed or [str(number) for number in range(1, size + 1)]
        order = "matched to the patches table by their order" if patches.listed else "numbered from 1"
        remedy = 'Add a patch column, or name yours: --map "occupancy.patch=HEADER".'
        reader.caution(f"The rows name no patches, so they were {order}.", remedy)
        return rows
    rows = reader.read(without=without)
    dated = [i for i, _ in reader.options.get("year", ()) if "year" not in without]
    for index in dated if "visit" not in reader.options else ():
        texts = {cell: text_of(cell) for cell in set(layout.column(index))}
        if any(len(text) > 4 for text in texts.values()):
            rows["visit"][:] = [texts[cell] for cell in layout.column(index)]
    return rows


def _read_wide(reader: SheetReader, wide: dict[int, Heading], patches: Names, is_guest: bool) -> Rows:
    layout, occupied = reader.layout, reader.table.column("occupied")
    reader.used.update(wide)
    # In a list of patches, each named once, a year is a fact about the patch.
    has_own_years = "year" in reader.options and (
        not is_guest or reader.options["year"][0][1].rank < 0 or reader.repeats("patch")
    )
    keys = _keys(reader, patches, ("occupied",) if has_own_years or not is_guest else ("occupied", "year"))
    _refuse_mixed_dating(reader, wide, keys, has_own_years)
    cells = [cell for index in wide for cell in layout.column(index)]
    style = reader.style(cells, occupied, None)
    parts = []
    sources: dict[str, list[str]] = {}
    for index, heading in wide.items():
        reader.context.mapping.used.add(heading.target)
        part = keys.taken(np.arange(len(keys)))
        part.values["occupied"] = reader.cells(part, index, occupied, style=style)[0]
        part["visit"][:] += f" column {index + 1}"
        if heading.species:
            part["species"][:] = heading.species
        if not np.isnan(heading.year) and not (heading.doubt and has_own_years):
            part["year"][:] = heading.year
        sources.setdefault(heading.label or "occupied", []).append(layout.headers[index])
        parts.append(part)
    reader.reading.columns |= {label: "; ".join(headers) for label, headers in sources.items()}
    rows = Rows.joined(reader.table, reader.findings, parts)
    _check_blanks(reader, list(wide), rows)
    _question_headings(reader, wide, has_own_years)
    loose = [layout.headers[index] for index, heading in wide.items() if heading.is_loose]
    # In a sheet of surveys, loose words are in doubt only beside plain ones.
    if (is_guest or len(loose) < len(wide)) and not any(heading.target for heading in wide.values()):
        has_counts = is_guest and len(set(cells) - {"", "NA"}) > 3 and not has_own_years
        _question_columns(reader, wide, loose, has_counts=has_counts)
    return rows


def _refuse_mixed_dating(reader: SheetReader, wide: dict[int, Heading], keys: Rows, has_years: bool) -> None:
    """Of a column with a year and one without, nothing says which is the later."""
    undated = {each.species: index for index, each in wide.items() if np.isnan(each.year)}
    for index, each in wide.items() if undated and not has_years else ():
        other = undated.get(each.species, None if each.species else min(undated.values()))
        if other is not None and not np.isnan(each.year):
            first, second = reader.layout.headers[other], reader.layout.headers[index]
            remedy = f'Put the year in its header. If the other is no survey, add --map "ignore={second}".'
            reader.refuse(f'The survey "{first}" has no year, though "{second}" has.', remedy)
            keys.keep[:] = False
            return


def _question_headings(reader: SheetReader, wide: dict[int, Heading], has_own_years: bool) -> None:
    headers = reader.layout.headers
    doubts = {each.doubt: index for index, each in reversed(wide.items()) if each.doubt and not has_own_years}
    for doubt, index in doubts.items():
        reader.caution(doubt, _NAME_THE_YEARS.format(headers[index]))
    repeated = [text for text, n in Counter(headers[index] for index in wide).items() if n > 1]
    if repeated:
        named = listed(repeated, quoted=True)
        message = f"More than one column is headed {named}. They were read as repeat visits."
        reader.caution(message, "If they are other species or years, say so in their headers.")


def _question_columns(
    reader: SheetReader, wide: dict[int, Heading], loose: list[str], *, has_counts: bool
) -> None:
    doubted = [reader.layout.headers[index] for index in wide] if has_counts else loose
    if doubted:
        kind = "counts" if has_counts else "results"
        reader.caution(
            f"The figures under {listed(doubted, quoted=True)} were read as survey {kind}.",
            f'If they are something else, add --map "ignore={";".join(doubted)}".',
        )


def _without_named_results(reader: SheetReader, patches: Names) -> Rows:
    """No header says which column holds the results. There may be just one that could, or none at all."""
    layout, occupied = reader.layout, reader.table.column("occupied")
    rows = _keys(reader, patches, ("occupied",) if "patch" in reader.options else ())
    could_be = [i for i in reader.unclaimed() if are_marks(layout.column(i), or_counts=True)]
    is_dated = {"species", "year"} <= set(reader.options)
    has_figures = any(
        text_of(cell)[:1].isdigit() for i in reader.unclaimed() for cell in set(layout.column(i))
    )
    if reader.is_declined("occupied") or _is_list_of_records(reader) or (is_dated and not reader.unclaimed()):
        rows["occupied"][:] = 1
        reader.reading.notes.append("Each row was read as a sighting.")
    elif len(could_be) == 1 and (has_figures or are_marks(layout.column(could_be[0]))):
        header = reader.reading.columns["occupied"] = layout.headers[could_be[0]]
        rows.values["occupied"] = reader.cells(rows, could_be[0], occupied)[0]
        remedy = f'If it does, add --map "occupancy.occupied={header}". If not, name the column that does.'
        reader.caution("This column was taken to say whether the species was found.", remedy, header)
    else:
        reader.refuse(
            "No column says if a patch was occupied, and none is named after a listed species or a year.",
            'Name yours: --map "occupancy.occupied=HEADER", or for each year --map "occupancy.2018=HEADER". '
            'If every row is a sighting, add --map "occupancy.occupied=".',
        )
    return rows


def _patches_across(reader: SheetReader) -> Rows:
    """A row for each species, year or visit, and a column for each patch."""
    occupied = reader.table.column("occupied")
    keys = reader.read(without=("patch", "occupied"))
    across = list(reader.unclaimed())
    cells = [cell for index in across for cell in reader.layout.column(index)]
    names = [tuple(row[index] for index in sorted(reader.used)) for row in reader.layout.rows]
    if len(across) < 2 or len(set(names)) < len(names):
        reader.require("patch")
        return keys
    style, parts = reader.style(cells, occupied, None), []
    for index in across:
        part = keys.taken(np.arange(len(keys)))
        part.values["occupied"] = reader.cells(part, index, occupied, style=style)[0]
        part["patch"][:] = name_of(reader.layout.headers[index])
        part["visit"][:] = [f"row {number}" for number in part.numbers]
        parts.append(part)
    reader.reading.notes.append(
        f"Read with a column for each of {count_of(len(across), 'patch', 'patches')}."
    )
    return Rows.joined(reader.table, reader.findings, parts)


def _settle_years(reader: SheetReader, rows: Rows) -> None:
    values = rows["year"]
    found = np.unique(values[~np.isnan(values)]).tolist()

    def warn(year: float, message: str, remedy: str) -> None:
        rows.warn(int(np.argmax(values == year)), "year", message, remedy)

    if "year" in reader.chosen:
        cells = set(reader.layout.column(reader.chosen["year"]))
        is_padded = any(text_of(cell).startswith("0") and len(text_of(cell)) == 2 for cell in cells)
        if years.are_visits(found):
            example = next(year for year in found if year % 1)
            message = f"{example:g} and the like were read as a year and a visit within it."
            warn(example, message, "To say so, give the visit a column of its own.")
            values //= 1
        elif years.have_two_digits(found, is_padded=is_padded):
            full = [years.in_full(year) if year < 100 else year for year in found]
            message = f"Years of two digits were read as falling from {min(full):g} to {max(full):g}."
            if full != sorted(full) and not is_padded:
                warn(found[0], message, "Write them with four digits.")
            else:
                reader.reading.notes.append(message)
            values[values < 100] = list(map(years.in_full, values[values < 100]))
        found = np.unique(values[~np.isnan(values)]).tolist()
    if close := [(a, b) for a, b in pairwise(found) if b - a < _MONTH]:
        first, second = close[0]
        message = f"{first:g} and {second:g} are days apart, but were read as separate surveys."
        warn(second, message, "If they are repeat visits, give their dates, or the whole year.")
    calendar = [year for year in found if years.EARLIEST <= year <= years.latest()]
    for year in [year for year in found if year not in calendar and (calendar or year > years.latest())][:3]:
        role = "the latest survey" if year == found[-1] else "a year"
        warn(
            year, f"{year:g} is not a plausible year, but was read as {role}.", "Correct it, or take it out."
        )


def _check_blanks(reader: SheetReader, indices: list[int], rows: Rows) -> None:
    states = rows["occupied"][rows.keep]
    n_blank = sum(reader.layout.column(index).count("") for index in indices)
    if n_blank and (states == 1).any() and not (states == 0).any():
        reader.reading.notes.append(f"{count_of(n_blank, 'blank cell')} counted as not surveyed.")
    elif n_blank and np.isnan(states).sum() < n_blank and (states == 0).any():
        reader.reading.notes.append("Presence is marked with a tick, so a blank cell counted as absent.")


def warn_of_unread_survey(reader: SheetReader, header: str, species: Names) -> None:
    remedy = f'If it is one, add --map "occupancy.SPECIES_OR_YEAR={header}". If not, --map "ignore={header}".'
    reader.caution(
        "This looks like a survey, but names no listed species or year. It was not read.",
        f"{species.suggest(header, '')} {remedy}".strip(),
        header,
    )
