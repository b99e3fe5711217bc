"""Which column a header names, and in what unit."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache, lru_cache

from triage.schema import Column, Kind, Quantity, Table
from triage.schema.units import Unit, find_unit

BARE_UNIT = 1000  # the rank of a header such as "Ha", which any named area beats
BY_CONTENTS = 100  # the rank of a column that is known by what it holds
BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
YEAR = re.compile(r"(?<!\d)(?:1[6-9]|2[01])\d\d(?!\d)")


@dataclass(frozen=True)
class Match:
    column: Column
    rank: int  # 0 for the column's own name, and higher for each less likely alias
    unit: Unit | None = None
    stray: str = ""  # words in brackets that are not a unit of this column


def fold(text: str) -> str:
    """The text without case, spacing or punctuation."""
    plain = unicodedata.normalize("NFKC", text).casefold().replace("%", "pct").replace("coloniz", "colonis")
    return re.sub(r"[\W_]", "", plain)


def nearest(name: str, known: Iterable[str], cutoff: float = 0.75) -> str | None:
    by_fold = {fold(each): each for each in known}
    near = get_close_matches(fold(name), by_fold, n=1, cutoff=cutoff)
    return by_fold[near[0]] if near else None


def did_you_mean(name: str, known: Iterable[str], otherwise: str) -> str:
    near = nearest(name, known)
    return f'Did you mean "{near}"?' if near else otherwise


@cache
def _names(table: Table) -> dict[str, tuple[Column, int]]:
    ranked = [(rank, name, c) for c in table.columns for rank, name in enumerate((c.name, *c.aliases))]
    return {fold(name): (column, rank) for rank, name, column in sorted(ranked, key=lambda entry: -entry[0])}


@lru_cache(maxsize=50_000)
def match_header(header: str, table: Table) -> Match | None:
    names = _names(table)
    if len(header) > 200:
        return None
    if found := names.get(fold(header)):
        return Match(*found)
    notes = BRACKETS.findall(header)
    if notes and (match := match_header(BRACKETS.sub(" ", header), table)):
        if match.column.kind is Kind.PRESENCE and YEAR.search(header):
            return None  # one year of a wide table
        if match.column.name == "weight" and fold(notes[0]) in ("g", "kg", "mg", "grams", "lb"):
            return None  # of the animal
        return _with_notes(match, notes)
    for cut in reversed(list(re.finditer(r"[\s_.,:/-]+|(?<=[a-z])(?=[A-Z%$£€])", header))):
        found = names.get(fold(header[: cut.start()]))
        if (
            found
            and found[0].is_numeric
            and (
                unit := find_unit(header[cut.start() :].lstrip(" _.,:-"), found[0].quantity)
                or find_unit(header[cut.end() :], found[0].quantity)
            )
        ):
            return Match(*found, unit)
    if "area" in table and (unit := find_unit(fold(header).removeprefix("area"), Quantity.AREA)):
        return Match(table.column("area"), 0 if fold(header).startswith("area") else BARE_UNIT, unit)
    return None


def _with_notes(match: Match, notes: list[str]) -> Match:
    column, unit, stray = match.column, match.unit, match.stray
    if column.kind in (Kind.NUMBER, Kind.WHOLE):
        for note in notes:
            if found := find_unit(note, column.quantity):
                unit = found
            elif note.strip() and fold(note) not in _names_of(column):
                stray = note
    return Match(column, match.rank, unit, stray)


def _names_of(column: Column) -> set[str]:
    return {"optional", "required", "best", "estimate", "mean", *map(fold, (column.name, *column.aliases))}


def match_mapped(header: str, column: Column, unit_text: str) -> Match:
    """A header that the user has mapped. Its unit is the mapping's, or else any that ends the header."""
    if unit_text:
        return _with_notes(Match(column, -1), [unit_text])
    endings = [header[cut.end() :] for cut in re.finditer(r"^|[\s_.,(\[]+|(?<=[a-z])(?=[A-Z])", header)]
    units = (find_unit(text, column.quantity) for text in (*BRACKETS.findall(header), *endings))
    unit = next(filter(None, units), None) if column.is_numeric else None
    is_sized = column.quantity in (Quantity.AREA, Quantity.DISTANCE)
    return _with_notes(Match(column, -1, unit), BRACKETS.findall(header) if is_sized and not unit else [])
