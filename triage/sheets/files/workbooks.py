"""Workbooks. Calamine gives the values; `workbook_facts` gives what it passes over in silence."""

from __future__ import annotations

import io
import zipfile
import zlib
from xml.etree.ElementTree import ParseError

from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from triage.sheets.files import limits
from triage.sheets.files.grid import Cell, Grid, Percent, Unreadable
from triage.sheets.files.workbook_facts import SheetFacts, scan_ods, scan_xls, scan_xlsx

ZIP_MARK = b"PK\x03\x04"
OLE_MARK = b"\xd0\xcf\x11\xe0"
_DAMAGE = (
    CalamineError,
    zipfile.BadZipFile,
    zlib.error,
    ParseError,
    LookupError,
    ValueError,
    EOFError,
    RuntimeError,
    OSError,
    StopIteration,
)
_PASSWORD = ("The workbook has a password.", "Save a copy without one.")


def read_workbook(name: str, data: bytes, *, only: str | None = None) -> list[Grid]:
    """Sheets of results come without their cells, unless `only` asks for one by name."""
    try:
        data = data if data.startswith(OLE_MARK) else _repacked(data)
        facts = _scan(data, only)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        grids = []
        for about in book.sheets_metadata:
            known = facts.get(about.name, SheetFacts())
            title = known.title or about.name
            if about.typ != SheetTypeEnum.WorkSheet or only not in (None, title):
                continue
            grid = Grid(name, title, [], [], is_result=True)
            if only or not known.is_result:
                sheet = book.get_sheet_by_name(about.name)
                known.merged += sheet.merged_cell_ranges or []
                grid = _grid(name, title, sheet.to_python(skip_empty_area=False), known)
            grid.hidden = about.visible != SheetVisibleEnum.Visible
            grids.append(grid)
    except PasswordError as error:
        raise Unreadable(*_PASSWORD) from error
    except Unreadable:
        raise
    except BaseException as error:
        # A panic in calamine's Rust code is no Exception, and its class cannot be imported.
        if not (isinstance(error, _DAMAGE) or type(error).__name__ == "PanicException"):
            raise
        raise Unreadable(
            "The file is damaged, or is not an xlsx, xlsm, xls or ods workbook.",
            "Open it in a spreadsheet program and save it as xlsx.",
        ) from error
    return grids


def _repacked(data: bytes) -> bytes:
    """Without pictures and macros, without rows that hold only formatting, and of a size that is known."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(buffer, "w") as plain:
        unpacked = sum(member.file_size for member in archive.infolist())
        limits.check_size(unpacked, limits.UNPACKED_BYTES, "unpacked workbook")
        for name in dict.fromkeys(archive.namelist()):
            if name.endswith((".xml", ".rels", "mimetype")):
                content = archive.read(name)
                if name == "META-INF/manifest.xml" and b"encryption-data" in content:
                    raise Unreadable(*_PASSWORD)
                plain.writestr(name.replace("\\", "/"), _without_empty_tail(content))
    return buffer.getvalue()


def _without_empty_tail(xml: bytes) -> bytes:
    end = xml.rfind(b"</sheetData>")
    last_row = 0
    for mark in (b"</v>", b"</is>", b"</f>", b"<f "):
        last_row = max(last_row, xml.rfind(mark, last_row, max(end, 0)))
    cut = xml.find(b"</row>", last_row, max(end, 0))
    return xml if cut < 0 else xml[: cut + len(b"</row>")] + xml[end:]


def _scan(data: bytes, only: str | None) -> dict[str, SheetFacts]:
    if data.startswith(OLE_MARK):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise Unreadable(*_PASSWORD)
        return scan_xls(data)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return scan_ods(archive) if "content.xml" in archive.namelist() else scan_xlsx(archive, only)


def _grid(file: str, sheet: str, rows: list[list[Cell]], facts: SheetFacts) -> Grid:
    def put(row: int, column: int, cell: Cell) -> None:
        rows.extend([] for _ in range(row + 1 - len(rows)))
        rows[row].extend([""] * (column + 1 - len(rows[row])))
        rows[row][column] = cell

    def get(row: int, column: int) -> Cell:
        return rows[row][column] if row < len(rows) and column < len(rows[row]) else ""

    currencies: dict[int, set[str]] = {}
    for (row, column), shown in facts.formats.items():
        value = get(row, column)
        if isinstance(value, int | float) and shown == "%":
            put(row, column, Percent(value))
        elif isinstance(value, int | float) and not shown.isdigit():
            currencies.setdefault(column, set()).add(shown)
        elif isinstance(value, int | float) and value % 1 == 0:
            put(row, column, str(int(value)).zfill(len(shown)))
    for (row, column), fault in facts.faults.items():
        put(row, column, fault)
    merged_numbers = []
    for (top, column), (bottom, _) in facts.merged:
        value = get(top, column)
        for row in range(top + 1, min(bottom + 1, len(rows))):
            if value != "" and any(cell != "" for cell in rows[row]):
                put(row, column, value)
        if bottom > top and not isinstance(value, str):
            merged_numbers.append((top + 1, column))
    grid = Grid.of(file, sheet, enumerate(rows, 1))
    grid.pad()
    grid.merged_numbers, grid.currencies = merged_numbers, currencies
    grid.hidden_rows, grid.hidden_columns = {row + 1 for row in facts.hidden_rows}, facts.hidden_columns
    grid.struck = {(row + 1, column) for row, column in facts.struck if get(row, column) != ""}
    return grid
