"""The columns that were left alone, and warnings about those that seem to bear on the result."""

from __future__ import annotations

import re

from triage.schema import Column, Kind, Quantity
from triage.schema.units import find_unit
from triage.sheets.findings import count_of
from triage.sheets.headers import BRACKETS, fold, match_header, nearest
from triage.sheets.layout.columns import SheetReader

_OTHER_SPREADS = ("min", "max", "minimum", "maximum", "sd", "se", "lcl", "ucl")


def account_for_unread(reader: SheetReader, used_elsewhere: set[int]) -> None:
    n_nameless = 0
    for index, header in enumerate(reader.layout.headers):
        if index in reader.used or index in used_elsewhere or reader.layout.is_blank(index):
            continue
        if not header:
            n_nameless += 1
            continue
        reader.reading.unused.append(header)
        _about_header(reader, header)
    if n_nameless:
        reader.reading.notes.append(f"Left alone: {count_of(n_nameless, 'column')} with no header.")


def _about_header(reader: SheetReader, header: str) -> None:
    table, taken = reader.table, reader.reading.columns
    if match_header(header, table):
        return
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
    elif "area" in taken and reader.options["area"][0][1].rank >= 0 and _speaks_of_area(header):
        reader.caution(
            f'"{taken["area"]}" and "{header}" could both be the area. "{taken["area"]}" was taken.',
            f'Say which is right, as in --map "{table.name}.area={header}". '
            "A former area goes in area_before.",
            "area",
        )


def _nearest_column(stem: str, missing: list[Column]) -> str | None:
    names = [column.name for column in missing if column.kind is not Kind.TEXT and len(column.name) > 3]
    plain = [name for name in names if not name.endswith(("_low", "_high"))]
    starts = [name for name in plain if fold(stem).startswith(fold(name))]
    return max(starts, key=len) if starts else nearest(stem, plain, 0.8) or nearest(stem, names, 0.9)


def _speaks_of_area(header: str) -> bool:
    words = re.split(r"[\s_.()\[\]]+", header.casefold().strip(")]"))
    return words[0] == "area" or find_unit(words[-1], Quantity.AREA) is not None
