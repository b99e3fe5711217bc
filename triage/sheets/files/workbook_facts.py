"""What a reader of values does not show: error cells, unsaved formulas, formats, hidden rows, extents.

An error cell that came through as a blank would take the column's default without a word.
"""

from __future__ import annotations

import io
import posixpath
import re
from dataclasses import dataclass, field
from xml.etree import ElementTree
from zipfile import ZipFile

from triage.sheets.files.escapes import unescaped
from triage.sheets.files.extent import Extent
from triage.sheets.files.grid import NO_SAVED_VALUE, Unreadable

RESULT_MARK = "triage_result"  # a name defined on each sheet of results
_MOST_COLUMNS = 16_384
Position = tuple[int, int]  # row and column, from 0


@dataclass
class SheetFacts:
    faults: dict[Position, str] = field(default_factory=dict)
    formats: dict[Position, str] = field(default_factory=dict)  # "%", zeros such as "000", or a currency
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    struck: set[Position] = field(default_factory=set)
    merged: list[tuple[Position, Position]] = field(default_factory=list)
    is_result: bool = False
    title: str = ""  # where the file may spell it otherwise


def _telling(number_format: str) -> str:
    """The part of a format that changes what its number means to a reader."""
    if "%" in re.sub(r'"[^"]*"|\\.', "", number_format):
        return "%"
    if money := re.search(r'\[\$([^-\]]+)|"\s*(kr|zł|[A-Z]{3})\.?\s*"|(?<!\[)([$£€¥₹])', number_format):
        return money[money.lastindex or 0]
    return number_format if re.fullmatch("00+", number_format) else ""


def scan_xlsx(archive: ZipFile, only: str | None) -> dict[str, SheetFacts]:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    marked = {
        n.get("localSheetId") for n in book.iterfind(".//{*}definedName") if n.get("name") == RESULT_MARK
    }
    # Libraries that cannot calculate save 0 for each formula, and ask for a calculation on opening.
    zeros_are_stand_ins = any(c.get("fullCalcOnLoad") in ("1", "true") for c in book.iterfind("{*}calcPr"))
    styles = _xlsx_styles(archive)
    found = {}
    for index, sheet in enumerate(book.iterfind(".//{*}sheet")):
        name = sheet.get("name", "")
        facts = found[name] = SheetFacts(is_result=str(index) in marked)
        target = targets[next(value for key, value in sheet.items() if key.endswith("}id"))]
        facts.title = unescaped(name)
        if facts.title == only if only else not facts.is_result:
            xml = archive.read(posixpath.normpath(posixpath.join("/xl", target)).lstrip("/"))
            _scan_xlsx_sheet(facts.title, xml, facts, styles, zeros_are_stand_ins)
    return found


@dataclass
class _Styles:
    """Each is known by its number in the workbook."""

    formats: dict[bytes, str] = field(default_factory=dict)
    struck: set[bytes] = field(default_factory=set)
    struck_texts: set[bytes] = field(default_factory=set)  # shared strings that carry their own font


def _xlsx_styles(archive: ZipFile) -> _Styles:
    def is_struck(element: ElementTree.Element) -> bool:
        return any(each.get("val") not in ("0", "false") for each in element.iterfind(".//{*}strike"))

    found, names = _Styles(), archive.namelist()
    if "xl/sharedStrings.xml" in names and b"strike" in (texts := archive.read("xl/sharedStrings.xml")):
        found.struck_texts = {
            b"%d" % n for n, text in enumerate(ElementTree.fromstring(texts)) if is_struck(text)
        }
    if "xl/styles.xml" not in names:
        return found
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = {"9": "%", "10": "%"}  # built in
    for each in styles.iterfind("{*}numFmts/*"):
        formats[each.get("numFmtId", "")] = _telling(each.get("formatCode", ""))
    struck_fonts = {str(n) for n, font in enumerate(styles.iterfind("{*}fonts/*")) if is_struck(font)}
    for index, style in enumerate(styles.iterfind("{*}cellXfs/*")):
        if shown := formats.get(style.get("numFmtId", "")):
            found.formats[b"%d" % index] = shown
        if style.get("fontId") in struck_fonts:
            found.struck.add(b"%d" % index)
    return found


def _scan_xlsx_sheet(
    name: str, xml: bytes, facts: SheetFacts, styles: _Styles, zeros_are_stand_ins: bool
) -> None:
    if prefix := re.search(rb"<(\w+:)worksheet\b", xml[:2000]):
        xml = xml.replace(b"<" + prefix[1], b"<").replace(b"</" + prefix[1], b"</")
    _note_xlsx_hidden(xml, facts)
    extent = Extent()
    has_styles = bool(styles.formats or styles.struck)
    for attributes, content in re.findall(rb"<c( [^>]*[^/>]|)>(<.*?|\s.*?)</c>", xml, re.DOTALL):
        place = _ADDRESS.search(attributes)
        fault = ""
        if b't="e"' in attributes or b"<f" in content:
            fault = _xlsx_fault(attributes, content, zeros_are_stand_ins)
        if place is None:
            if fault:
                raise Unreadable(
                    f'Sheet "{name}" has a cell that holds {fault}.', "Open it, mend it and save it."
                )
            continue
        row, column = int(place[2]) - 1, _column_index(place[1])
        extent.add(row, column)
        if fault:
            facts.faults[row, column] = fault
        elif has_styles and (style := _STYLE.search(attributes)):
            if style[1] in styles.formats:
                facts.formats[row, column] = styles.formats[style[1]]
            if style[1] in styles.struck:
                facts.struck.add((row, column))
        if (
            styles.struck_texts
            and b't="s"' in attributes
            and re.sub(rb"\D", b"", content) in styles.struck_texts
        ):
            facts.struck.add((row, column))
    extent.check(name)


def _note_xlsx_hidden(xml: bytes, facts: SheetFacts) -> None:
    for found in re.finditer(rb' hidden="(?:1|true)"', xml):
        tag = xml[xml.rfind(b"<", 0, found.start()) : xml.find(b">", found.end())]
        numbers = {key: int(value) for key, value in re.findall(rb' (r|min|max)="(\d{1,7})"', tag)}
        if tag.startswith(b"<row ") and b"r" in numbers:
            facts.hidden_rows.add(numbers[b"r"] - 1)
        elif tag.startswith(b"<col "):
            facts.hidden_columns.update(range(numbers.get(b"min", 1) - 1, numbers.get(b"max", 0)))


_ADDRESS = re.compile(rb' r="([A-Z]+)(\d+)"')
_STYLE = re.compile(rb' s="(\d+)"')


def _xlsx_fault(attributes: bytes, content: bytes, zeros_are_stand_ins: bool) -> str:
    saved = re.search(rb"<v[^>]*>([^<]+)</v>", content)
    if b't="e"' in attributes:
        return saved[1].decode("ascii", "replace") if saved else "#VALUE!"
    if saved:
        return NO_SAVED_VALUE if zeros_are_stand_ins and saved[1] == b"0" else ""
    is_empty_text = b't="str"' in attributes and b"<v" in content
    return "" if is_empty_text or b"<is" in content else NO_SAVED_VALUE


def _column_index(letters: bytes) -> int:
    index = 0
    for letter in letters:
        index = 26 * index + letter - 64
    return index - 1


def scan_ods(archive: ZipFile) -> dict[str, SheetFacts]:
    found = {}
    facts, extent, row, name = SheetFacts(), Extent(), 0, ""
    struck_styles, n_declared = set(), 0
    for event, element in ElementTree.iterparse(archive.open("content.xml"), ("start", "end")):
        tag = element.tag.rpartition("}")[2]
        if event == "start":
            name = _local_attributes(element).get("name", "") if tag == "table" else name
            continue
        if tag == "style" and any(
            _local_attributes(part).get("text-line-through-style", "none") != "none" for part in element
        ):
            struck_styles.add(_local_attributes(element).get("name"))
        elif tag == "table-column":
            about = _local_attributes(element)
            first, n_declared = n_declared, n_declared + int(about.get("number-columns-repeated", 1))
            if about.get("visibility", "visible") != "visible":
                facts.hidden_columns.update(range(first, min(n_declared, _MOST_COLUMNS)))
        if tag not in ("table-row", "table", "named-range", "named-expression"):
            continue
        about = _local_attributes(element)
        if tag == "table-row":
            n_rows, column = int(about.get("number-rows-repeated", 1)), 0
            for cell in element:
                details = _local_attributes(cell)
                n_columns = int(details.get("number-columns-repeated", 1))
                if "value-type" in details or "formula" in details:
                    # A row that is repeated counts once: a few bytes can fill a whole sheet that way.
                    for at in range(column, min(column + n_columns, _MOST_COLUMNS)):
                        extent.add(row + n_rows - 1, at)
                    extent.add(row + n_rows - 1, column + n_columns - 1)
                    extent.check(name)
                    places = [(row + i, column + j) for i in range(n_rows) for j in range(n_columns)]
                    _note_ods_cell(cell, details, places, facts)
                    if about.get("visibility", "visible") != "visible":
                        facts.hidden_rows.update(range(row, row + n_rows))
                    if struck_styles and any(
                        _local_attributes(part).get("style-name") in struck_styles for part in cell.iter()
                    ):
                        facts.struck.update(places)
                column += n_columns
            row += n_rows
        elif tag == "table":
            found[about.get("name", "")] = facts
            facts, extent, row, n_declared = SheetFacts(), Extent(), 0, 0
        elif about.get("name") == RESULT_MARK:
            facts.is_result = True
        element.clear()
    return found


def _local_attributes(element: ElementTree.Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.items()}


def _note_ods_cell(
    cell: ElementTree.Element, details: dict[str, str], places: list[Position], facts: SheetFacts
) -> None:
    shown = "".join(cell.itertext()).strip()
    if details.get("value-type") == "error":
        facts.faults.update(dict.fromkeys(places, shown if shown.startswith("#") else "#VALUE!"))
    elif "value-type" not in details and len(cell) == 0:
        facts.faults.update(dict.fromkeys(places, NO_SAVED_VALUE))
    elif details.get("value-type") == "percentage":
        facts.formats.update(dict.fromkeys(places, "%"))
    elif "currency" in details:
        facts.formats.update(dict.fromkeys(places, details["currency"]))
    elif details.get("value-type") == "float" and re.fullmatch(r"0\d+", shown):
        facts.formats.update(dict.fromkeys(places, "0" * len(shown)))
    if (span := int(details.get("number-rows-spanned", 1))) > 1:
        facts.merged += [((row, column), (row + span - 1, column)) for row, column in places]


def scan_xls(data: bytes) -> dict[str, SheetFacts]:
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
    except Exception as error:  # xlrd lets struct errors and failed assertions through
        raise ValueError(str(error)) from error
    formats = {key: _telling(each.format_str or "") for key, each in book.format_map.items()}
    styles = [formats.get(style.format_key, "") for style in book.xf_list]
    struck = [book.font_list[style.font_index].struck_out for style in book.xf_list]
    marked = {name.scope for name in book.name_obj_list if name.name == RESULT_MARK}
    found = {}
    for index, sheet in enumerate(book.sheets()):
        facts = found[sheet.name] = SheetFacts(is_result=index in marked)
        extent = Extent()
        facts.hidden_rows = {row for row, about in sheet.rowinfo_map.items() if about.hidden}
        facts.hidden_columns = {column for column, about in sheet.colinfo_map.items() if about.hidden}
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                if cell.ctype not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                    extent.add(row, column)
                if struck[cell.xf_index]:
                    facts.struck.add((row, column))
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    facts.faults[row, column] = xlrd.error_text_from_code.get(cell.value, "#VALUE!")
                elif cell.ctype == xlrd.XL_CELL_NUMBER and styles[cell.xf_index]:
                    facts.formats[row, column] = styles[cell.xf_index]
        extent.check(sheet.name)
    return found
