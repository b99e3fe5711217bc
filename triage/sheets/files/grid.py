"""A sheet as it was found: cells, with no meaning yet."""

from __future__ import annotations

import datetime
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TypeAlias

from triage.errors import TriageError

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad"))
NO_SAVED_VALUE = "#NO SAVED VALUE"  # stands for a formula that was never worked out


class Percent(float):
    """A fraction that its workbook shows as a percentage."""


Cell: TypeAlias = str | float | int | bool | datetime.date | datetime.time | datetime.timedelta


class Unreadable(TriageError):
    """A file that cannot be turned into cells."""

    def __init__(self, message: str, remedy: str, row: int | None = None) -> None:
        super().__init__(message, remedy, row)
        self.message, self.remedy, self.row = message, remedy, row


@dataclass(eq=False)
class Grid:
    """The rows that hold anything, all of one width. A blank cell is ""."""

    file: str
    sheet: str
    rows: list[list[Cell]]
    numbers: list[int]  # of each row, as the user sees it
    name: str = ""  # unique in the study
    separator: str = ""
    encoding: str = ""
    lengths: list[int] | None = None  # of each row of a text file, before padding
    quoted_first: bool = False  # every line of a text file starts with a quote, as R writes it
    merged_numbers: list[tuple[int, int]] = field(default_factory=list)  # row number, column index
    hidden_rows: set[int] = field(default_factory=set)  # row numbers
    hidden_columns: set[int] = field(default_factory=set)
    struck: set[tuple[int, int]] = field(default_factory=set)  # row number, column index
    currencies: dict[int, set[str]] = field(default_factory=dict)  # the signs that each column's formats show
    has_header: bool = False  # the first row is known to be the header
    hidden: bool = False
    is_result: bool = False
    is_layer: bool = False  # from a GIS file
    is_notes: bool = False
    is_spare: bool = False  # a GIS file that lay in the folder, and may be no part of the study
    fault: Unreadable | None = None  # why the file gave no cells
    folder: str = ""  # where it was found, if it was not named
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, file: str, sheet: str, numbered: Iterable[tuple[int, Iterable[Cell]]]) -> Grid:
        rows, numbers = [], []
        for number, cells in numbered:
            row = [
                (cell if cell.isascii() else cell.translate(_INVISIBLE)).strip()
                if isinstance(cell, str)
                else cell
                for cell in cells
            ]
            if row.count("") < len(row):
                rows.append(row)
                numbers.append(number)
        return cls(file, sheet, rows, numbers)

    def pad(self) -> None:
        width = max(map(len, self.rows), default=0)
        for row in self.rows:
            row.extend([""] * (width - len(row)))


def text_of(cell: Cell) -> str:
    """The cell as its owner would say it."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, Percent):
        return f"{100 * cell:.15g}%"
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e16 else repr(cell)
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return cell.date().isoformat()
    return str(cell)


def quoted(cell: Cell) -> str:
    text = " ".join(text_of(cell).split())
    return f'"{text if len(text) <= 60 else text[:57] + "..."}"'
