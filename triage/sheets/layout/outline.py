"""Where the table lies in a sheet: its header, its body, and what stands around them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING

from triage.schema import Kind, Table
from triage.schema.units import find_unit, is_unit
from triage.sheets.files.grid import Cell, Grid, Percent, text_of
from triage.sheets.headers import BARE_UNIT, BRACKETS, YEAR, fold, match_header
from triage.sheets.layout.extra_rows import find_asides, is_figure
from triage.sheets.layout.mapping import ColumnMap, locate
from triage.sheets.layout.marks import are_marks
from triage.sheets.layout.statistics import find_statistics

if TYPE_CHECKING:
    import pandas as pd

_HEADER_DEPTH = 40
_FILLER = {
    "",
    "id",
    "name",
    "text",
    "code",
    "best",
    "estimate",
    "bestestimate",
    "value",
    "mean",
    "unit",
    "units",
}
_TITLE = re.compile(
    r"^(?=(\S+ ){2})[^()]*\b(surveys?|review|monitoring|report|table|study)\b[^()]*$", re.IGNORECASE
)
_OVERFLOW = "(beyond the header)"


@dataclass(eq=False)
class Layout:
    grid: Grid
    headers: list[str]
    header_row: int
    rows: list[list[Cell]]
    numbers: list[int]
    asides: list[tuple[int, str]] = field(default_factory=list)  # titles, totals and notes
    overlong: set[int] = field(default_factory=set)  # rows with more cells than the header
    ignored: set[int] = field(default_factory=set)  # columns that the mapping says to leave alone
    by_contents: dict[str, int] = field(default_factory=dict)  # our column: where it was found
    unnamed_statistics: list[tuple[int, str, str]] = field(default_factory=list)  # row, label, statistic
    guess: tuple[str, str] | None = None  # how a missing header was made up for, and the remedy

    def column(self, index: int) -> list[Cell]:
        return [row[index] for row in self.rows]

    def is_blank(self, index: int) -> bool:
        return all(row[index] == "" for row in self.rows)

    def frame(self) -> pd.DataFrame:
        """The body under the user's own headers, made unique by trailing spaces, which reading drops."""
        titles: list[str] = []
        for header in self.headers:
            while header in titles:
                header += " "
            titles.append(header)
        rows = self.rows
        if not self.grid.separator:
            rows = [[text_of(cell) if isinstance(cell, Percent) else cell for cell in row] for row in rows]
        import pandas as pd

        frame = pd.DataFrame(rows, columns=titles, index=pd.Index(self.numbers, name="row"), dtype=object)
        frame.attrs["separator"] = self.grid.separator
        return frame


def find_layout(grid: Grid, tables: Sequence[Table], mapping: ColumnMap) -> Layout:
    """The header is the row that names most columns of any one of `tables`."""
    top = [[" ".join(text_of(cell).split()) for cell in row] for row in grid.rows[:_HEADER_DEPTH]]
    at, table = _header_row(top[:1] if grid.has_header else top, tables, mapping)
    if _starts_with_row_names(grid) and not any(
        match_header(text, table) for text in top[at] if len(text) > 1
    ):
        at = 0
    headers, first, last = top[at], at, at
    if not grid.has_header:
        if at > 0 and grid.numbers[at - 1] + 1 == grid.numbers[at] and _is_upper_header(top[at - 1], headers):
            headers, first = _joined(top[at - 1], headers, table), at - 1
        if at + 1 < len(top) and _is_lower_header(headers, top[at + 1], table):
            headers, last = _joined(headers, top[at + 1], table), at + 1
    layout = Layout(grid, headers, grid.numbers[at], grid.rows[last + 1 :], grid.numbers[last + 1 :])
    layout.asides = [(grid.numbers[i], " ".join(filter(None, top[i]))) for i in range(first)]
    _fit_to_header(layout, at, last)
    # The rows of settings look like notes, and every feature of a layer is a place.
    if table.name not in ("settings", "mapping") and not grid.is_layer:
        _set_aside(layout, table, grid.rows[at])
    return layout


def _starts_with_row_names(grid: Grid) -> bool:
    """R's matrices have a blank corner, or a header that is one cell short."""
    if len(grid.rows) < 2 or "" in grid.rows[1][:2] or grid.numbers[0] + 1 != grid.numbers[1]:
        return False
    is_short = grid.lengths is not None and grid.quoted_first and grid.lengths[0] + 1 == grid.lengths[1]
    has_corner = grid.rows[0][0] == "" and "" not in grid.rows[0][1:]
    return is_short or (has_corner and all(map(_is_value, grid.rows[1][1:])))


def _is_value(cell: Cell) -> bool:
    return not YEAR.fullmatch(text_of(cell)) and (is_figure(cell) or are_marks([cell]) or cell in ("", "NA"))


def _header_row(top: list[list[str]], tables: Sequence[Table], mapping: ColumnMap) -> tuple[int, Table]:
    def n_named(row: list[str], table: Table) -> int:
        named = {
            match.column.name: text for text in row[:300] if text and (match := match_header(text, table))
        }
        named |= {name: source for name, source in mapping.columns_of(table).items() if locate(source, row)}
        return len(named) if any(len(text) > 1 for text in named.values()) else 0

    wide = [index for index, row in enumerate(top) if len(row) - row.count("") > 1] or [0]
    widest = max(len(row) - row.count("") for row in top)
    full = [index for index in wide if len(top[index]) - top[index].count("") >= max(3, widest)]
    wide = [index for index in wide if len(full) < 3 or index <= full[2]]  # after that, the body has begun
    scores = {
        (index, table): (n_named(top[index], table), 2 * (len(top[index]) - top[index].count("")) > widest)
        for index in wide
        for table in tables
    }
    return max(scores, key=scores.__getitem__)


def _key_index(headers: list[str], table: Table) -> int:
    """The column that names each row."""
    matches = [(index, match) for index, text in enumerate(headers) if (match := match_header(text, table))]
    named = [(not m.column.required, m.rank, index) for index, m in matches if m.column.kind is Kind.NAME]
    return min(named)[2] if named else 0


def _is_upper_header(upper: list[str], headers: list[str]) -> bool:
    first = next(index for index, text in enumerate(headers) if text)
    filled = [text for text in upper if text]
    is_title = not any(upper[first + 1 :]) or (len(filled) == 1 and bool(_TITLE.search(filled[0])))
    return not is_title and not any(text.endswith(":") for text in upper)


def _is_lower_header(headers: list[str], lower: list[str], table: Table) -> bool:
    key = _key_index(headers, table)
    if not (fold(lower[key]) in _FILLER or lower[key] == headers[key] or BRACKETS.fullmatch(lower[key])):
        return False
    cells = [(upper, text) for upper, text in zip(headers, lower, strict=True) if text and text != upper]
    if not lower[key] and any(map(YEAR.search, headers)) and _count_visits(lower):
        return True
    is_year = [bool(YEAR.fullmatch(text)) and _names_no_number(upper, table) for upper, text in cells]
    if any(is_figure(text) and not year for (_, text), year in zip(cells, is_year, strict=True)):
        return False
    return any(is_year) or any(
        not upper or is_unit(text) or BRACKETS.fullmatch(text) or fold(text) in ("low", "high", "before")
        for upper, text in cells
    )


def _count_visits(lower: list[str]) -> bool:
    """Whether the lower row runs 1, 2, 3 under each year."""
    numbers = [re.sub(r"^\D+", "", text) for text in lower if text]
    steps = pairwise(["0", *numbers])
    return "2" in numbers and all(b.isdecimal() and int(b) in (1, int(a) + 1) for a, b in steps)


def _names_no_number(header: str, table: Table) -> bool:
    match = match_header(header, table)
    return match is None or match.column.kind not in (Kind.NUMBER, Kind.WHOLE)


def _joined(upper: list[str], lower: list[str], table: Table) -> list[str]:
    """One header from two rows. An upper cell reaches over the blanks to its right, as a merged one does."""
    headers, reach = [], ""
    for index, (own, below) in enumerate(zip(upper, lower, strict=True)):
        reach = own or reach
        spans = not own or (upper[index + 1 : index + 2] == [""] and lower[index + 1] != "")
        if not fold(below) and not is_unit(below):
            headers.append(own)
        elif not reach or reach == below:
            headers.append(below)
        else:
            headers.append(_join(reach, below, spans, table))
    return headers


def _join(above: str, below: str, spans: bool, table: Table) -> str:
    both = f"{above} {below}"
    if match_header(both, table):
        return both
    alone = match_header(below, table)
    if fold(below) in _FILLER and match_header(above, table):
        return above
    if alone and alone.rank != BARE_UNIT:
        hints = [*BRACKETS.findall(above), above, above.rpartition(" ")[2]]
        unit = next((text for text in hints if find_unit(text, alone.column.quantity)), None)
        return f"{below} ({unit})" if unit and not alone.unit and alone.column.is_numeric else below
    if match_header(above, table) and not spans and not YEAR.search(below):
        return f"{above} ({below.strip('()[]')})"
    return both if is_unit(below) else f"{above} / {below}"


def _fit_to_header(layout: Layout, at: int, last: int) -> None:
    """In a text file, extra cells are R's row names or else a separator inside a value."""
    grid, rows = layout.grid, layout.rows
    if grid.lengths is None or not rows:
        if _OVERFLOW in layout.headers:  # a sheet that has been through an editor, and is not yet mended
            width = layout.headers.index(_OVERFLOW)
            numbered = zip(layout.numbers, rows, strict=True)
            layout.overlong = {number for number, row in numbered if any(cell != "" for cell in row[width:])}
        return
    width, lengths = max(grid.lengths[at : last + 1]), grid.lengths[last + 1 :]
    has_row_names = (
        all(length == width + 1 for length in lengths)
        and len({row[0] for row in rows}) == len(rows)
        and any(row[width] for row in rows)
    )
    if has_row_names and (grid.quoted_first or grid.separator != ","):
        layout.headers = ["", *layout.headers[:-1]]
        return
    # A shifted row overflows by only a blank if it spills into a last column that others leave empty.
    last_is_spare = any(
        length == width and not row[width - 1] for row, length in zip(rows, lengths, strict=True)
    )
    for number, row, length in zip(layout.numbers, rows, lengths, strict=True):
        if length > width and (any(row[width:]) or (last_is_spare and is_figure(row[width - 1]))):
            layout.overlong.add(number)
            row[width] = row[width] or grid.separator
    if layout.overlong:
        layout.headers[width] = _OVERFLOW


def _set_aside(layout: Layout, table: Table, header_cells: list[Cell]) -> None:
    rows, numbers = layout.rows, layout.numbers
    key = _key_index(layout.headers, table)
    aside = find_asides(rows, numbers, header_cells, key, has_projects=table.name == "actions")
    matches = filter(None, (match_header(text, table) for text in layout.headers))
    # With no area or position, a list of sites is most likely of their surveys.
    is_of_surveys = table.name == "patches" and not any(match.column.is_numeric for match in matches)
    statistics = find_statistics(rows, aside, key, "occupancy" if is_of_surveys else table.name)
    layout.unnamed_statistics = [
        (numbers[i], text_of(rows[i][key]), kind) for i, kind in statistics.items() if kind
    ]
    if aside := aside | set(statistics):
        layout.asides += [(numbers[i], " ".join(filter(None, map(text_of, rows[i])))) for i in sorted(aside)]
        layout.rows = [row for index, row in enumerate(rows) if index not in aside]
        layout.numbers = [number for index, number in enumerate(numbers) if index not in aside]
        layout.overlong -= {numbers[index] for index in aside}
