"""How far a sheet's cells spread. Calamine takes 40 bytes for each cell of that span, filled or not."""

from dataclasses import dataclass, field

from triage.sheets.files import limits
from triage.sheets.files.grid import Unreadable

_MOST_SPREAD = 10  # a large sheet's span, over its filled rows times its filled columns
_MOST_BLANKS = 200  # the same over its filled cells, which a header or a diagonal of strays does not swell


@dataclass
class Extent:
    """Rows and columns count from 0."""

    rows: set[int] = field(default_factory=set)
    columns: set[int] = field(default_factory=set)
    filled: int = 0
    lowest: tuple[int, int] = (0, 0)  # the row and column of that cell
    rightmost: tuple[int, int] = (0, 0)

    def add(self, row: int, column: int) -> None:
        self.filled += 1
        self.rows.add(row)
        self.columns.add(column)
        if row > self.lowest[0]:
            self.lowest = row, column
        if column > self.rightmost[1]:
            self.rightmost = row, column

    def check(self, sheet: str) -> None:
        height, width = self.lowest[0] + 1, self.rightmost[1] + 1
        used = len(self.rows) * len(self.columns)
        if height * width > max(limits.SPARSE_CELLS, min(_MOST_SPREAD * used, _MOST_BLANKS * self.filled)):
            from openpyxl.utils import get_column_letter

            row, column = (
                self.lowest if height / len(self.rows) > width / len(self.columns) else self.rightmost
            )
            raise Unreadable(
                f'Sheet "{sheet}" spans {height:,} rows and {width:,} columns, but its table is far smaller.',
                f"Delete stray cells far from the table, such as {get_column_letter(column + 1)}{row + 1}. "
                "If there are many, delete all the rows and columns beyond the table.",
            )
        limits.check_extent(height, width, f'Sheet "{sheet}"')
