"""Limits far above real use, so that a wrong file is refused at once."""

from triage.sheets.files.grid import Unreadable

FILE_BYTES = 200_000_000
UNPACKED_BYTES = 1_000_000_000
ROWS = 2_000_000
CELLS = 50_000_000
SPARSE_CELLS = 5_000_000  # about 200 MB and two seconds, however few of them are filled
SPECIES = 20_000
PATCHES = 500_000
PATCHES_WITH_DISTANCES = 7_000  # a distances table is held as a full matrix
PATCHES_WITH_EDGES = 1_400  # their pairs just fit on a sheet


def check_size(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise Unreadable(
            f"The {what} is {size / 1e6:,.0f} MB, and the limit is {limit / 1e6:,.0f} MB.",
            "Keep only the study's tables in it.",
        )


def check_extent(rows: int, columns: int, what: str = "The table") -> None:
    if rows > ROWS or rows * columns > CELLS:
        raise Unreadable(
            f"{what} spans {rows:,} rows and {columns:,} columns, and the limit is {ROWS:,} rows "
            f"or {CELLS:,} cells.",
            "Delete stray cells far from the table, or split it.",
        )
