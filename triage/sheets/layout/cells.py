"""Reading one column of cells as the values that its declaration asks for."""

from __future__ import annotations

import datetime
import math
import re
import unicodedata
from dataclasses import dataclass, field

from triage.schema import Column, Kind, Quantity
from triage.schema.places import POSITIONS
from triage.schema.units import AREA_UNITS, CURRENCY, DISTANCE_UNITS, Unit, find_unit
from triage.sheets.files.grid import NO_SAVED_VALUE, Cell, Percent, quoted, text_of
from triage.sheets.headers import BRACKETS, did_you_mean, fold
from triage.sheets.layout import years
from triage.sheets.layout.marks import (
    ABSENT,
    CROSSES,
    DASHES,
    MISSING,
    NO,
    PRESENT,
    UNSURVEYED,
    YES,
    Marks,
    count_in,
    word_of,
)
from triage.sheets.layout.numbers import Spelling, angle, is_plain_decimal, ratio, spell

FIT = -math.inf  # stands for the word "fit" in a column of numbers
SIZED = (Quantity.AREA, Quantity.DISTANCE, Quantity.PER_DISTANCE)
_NO_VALUE = MISSING | DASHES | {"none", "."}
_ERROR_CELL = re.compile(r"#(N/A|NV|[A-ZÀ-Ü/0]+[!?]|#+)|Err:\d+")
_MARK_NAMES = {".": "point", ",": "comma"}


class BadCell(ValueError):
    """`is_doubt` marks a cell with two readings. Its row is never skipped: the user must settle it."""

    def __init__(self, message: str, remedy: str, *, is_doubt: bool = False) -> None:
        super().__init__(message, remedy)
        self.message, self.remedy, self.is_doubt = message, remedy, is_doubt


@dataclass
class Style:
    """What a column and its sheet show of the way their cells are written."""

    unit: Unit | None = None  # from the header
    stated_decimal: str = ""
    column_decimals: set[str] = field(default_factory=set)
    sheet_decimals: set[str] = field(default_factory=set)
    separator: str = ""
    marks: Marks = field(default_factory=Marks)
    holds_dates: bool = False
    guess: str = ""  # set while reading a cell whose reading is likely but not sure


def read_cell(cell: Cell, column: Column, style: Style) -> tuple[float | str, float]:
    """The value (NaN or "" if blank), and the size of its unit if it is an area or distance (else NaN)."""
    if isinstance(cell, str) and cell[:1] in "#E" and column.kind is not Kind.TEXT:
        _refuse_faults(cell)
    if column.kind in (Kind.NUMBER, Kind.WHOLE):
        return _number(cell, column, style)
    if column.kind is Kind.PRESENCE:
        return _presence(cell, style.marks), math.nan
    if column.kind is Kind.FLAG:
        return _flag(cell, column, style.marks), math.nan
    if column.kind is Kind.YEAR:
        if years.may_not_end_with_year(cell):
            style.guess = f"{quoted(cell)} was taken to end with its year. Write years with four digits."
        return year_of(years.as_date(cell) if style.holds_dates else cell), math.nan
    if column.kind is Kind.CHOICE:
        return _choice(text_of(cell), column), math.nan
    if column.kind is Kind.NAME:
        return name_of(cell, may_be_missing=not column.required), math.nan
    return "" if text_of(cell) in ("NA", "nan", "None") else text_of(cell), math.nan


def read_money(text: str) -> tuple[float, bool]:
    """An amount typed on its own, and whether its decimal mark is a guess."""
    style = Style()
    amount, _ = _number(text.strip(), Column("an amount", "", quantity=Quantity.MONEY, at_least=0), style)
    if math.isnan(amount):
        raise BadCell(f"{quoted(text)} is not a number.", "Type the figure alone.")
    return amount, bool(style.guess)


def _refuse_faults(text: str) -> None:
    if text == NO_SAVED_VALUE:
        raise BadCell(
            "This formula has no saved value.",
            "Open the workbook in Excel or LibreOffice, recalculate it and save it.",
            is_doubt=True,
        )
    if _ERROR_CELL.fullmatch(text):
        raise BadCell(f"The cell holds the error {text}.", "Mend its formula, or type the value.")


def name_of(cell: Cell, *, may_be_missing: bool = False) -> str:
    if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
        raise BadCell(
            f"{quoted(cell)} is a date, not a name. Spreadsheets turn names such as 1-2 into dates.",
            "Format the column as text and type the name again.",
        )
    text = unicodedata.normalize("NFC", " ".join(text_of(cell).split()))
    if may_be_missing and (text.casefold() in MISSING or text in DASHES or text == "None"):
        return ""
    whole = re.fullmatch(r'(0|[1-9]\d*)[.,]00?|="(\d+)"', text)  # the second keeps zeros from Excel
    return whole[1] or whole[2] if whole else text


def _choice(text: str, column: Column) -> str:
    text = BRACKETS.sub("", text).strip() or text
    if text.casefold() in _NO_VALUE:
        return ""
    if column.quantity in SIZED and (unit := find_unit(text, column.quantity)):
        return unit.name
    known = {fold(word): word for word in column.choices} | {fold(k): v for k, v in column.synonyms.items()}
    if fold(text) not in known:
        remedy = f"{did_you_mean(text, column.choices, '')} Use one of: {column.limits}.".strip()
        raise BadCell(f"{quoted(text)} is not a known {column.name.replace('_', ' ')}.", remedy)
    return known[fold(text)]


def _flag(cell: Cell, column: Column, marks: Marks) -> float:
    word = word_of(name_of(cell))
    if word in MISSING:
        return math.nan
    if word in YES | {"1", column.name}:
        return float(not (word in CROSSES and marks.cross_is_absent))
    if word in NO | DASHES | {"0", "island", "unsuitable"}:
        return 0.0
    raise BadCell(f"{quoted(cell)} is neither yes nor no.", "Type yes or no, or 1 or 0.")


def _presence(cell: Cell, marks: Marks) -> float:
    word = word_of(cell)
    if (word == "" or word in DASHES) and marks.has_ticks and not marks.has_absences:
        return 0.0
    if word in DASHES and not marks.has_absences:
        raise BadCell(f"{quoted(cell)} could mean absent or not surveyed.", "Type 0 or NA.", is_doubt=True)
    if word in UNSURVEYED or word in DASHES:
        return math.nan
    if word in ABSENT and marks.ring_is_present:
        return 1.0
    if word in PRESENT or word in ABSENT:
        return float(word in PRESENT and not (word in CROSSES and marks.cross_is_absent))
    if (count := count_in(word)) is not None:
        return float(count > 0)
    raise BadCell(
        f"{quoted(cell)} is not a presence, an absence or a count.",
        "Type 1 or 0, P or A, yes or no, or a count; and NA if the patch was not surveyed.",
    )


def year_of(cell: Cell) -> float:
    if text_of(cell).casefold() in _NO_VALUE:
        return math.nan
    if (year := years.year_in(cell)) is None:
        raise BadCell(f"{quoted(cell)} does not give one year.", "Write the year with four digits.")
    return year


def _number(cell: Cell, column: Column, style: Style) -> tuple[float, float]:
    unit = style.unit
    if isinstance(cell, str):
        word = cell.casefold()
        if word in _NO_VALUE:
            return math.nan, math.nan
        if word == "fit":
            if not column.fittable:
                raise BadCell(f"{column.name} cannot be fitted from surveys.", "Type its value.")
            return FIT, math.nan
        value, unit = _spelled(cell, column, style)
    elif isinstance(cell, bool) or not isinstance(cell, int | float):
        kind = "a yes or no" if isinstance(cell, bool) else "a date or time"
        raise BadCell(
            f"{quoted(cell)} is {kind}, not a number.", "Format the cell as a number and type it again."
        )
    else:
        value, unit = (
            float(text_of(cell) if isinstance(cell, int) else cell),
            None if isinstance(cell, Percent) else unit,
        )
    size = math.nan
    if unit and unit.quantity in SIZED:
        size = unit.size
    elif unit:
        value = scaled(value, unit.size)
    _check_range(cell, value, column)
    return value, size


def scaled(value: float, factor: float) -> float:
    """Rounded to 15 digits, so that 7% is 0.07 and 12,300 m2 is 1.23 ha exactly."""
    return value if factor == 1 else float(f"{value * factor:.15g}")


def size_of(unit: str, quantity: Quantity) -> float:
    if quantity is Quantity.PER_DISTANCE:
        return 1 / DISTANCE_UNITS[unit]
    return (DISTANCE_UNITS if quantity is Quantity.DISTANCE else AREA_UNITS)[unit]


def _check_range(cell: Cell, value: float, column: Column) -> None:
    if math.isnan(value) or (abs(value) > 1e100 and not (column.unbounded and value > 0)):
        raise BadCell(f"{quoted(cell)} is too large to be used.", "Type the true figure, or leave it blank.")
    if not column.allows(value):
        remedy = "Check the figure."
        if column.quantity is Quantity.FRACTION and value > 1:
            remedy = "For a percentage, add % to it or (%) to the header."
        elif column.quantity is Quantity.AMOUNT:
            remedy = "An amount is a factor, not a change: for a cut of 20%, type 0.8."
        elif column.quantity is Quantity.DEGREES:
            remedy = "Are lat and lon swapped, or are these map coordinates? Those are x and y."
        raise BadCell(f"{quoted(cell)} is out of range: {column.name} must be {column.limits}.", remedy)
    if column.kind is Kind.WHOLE and not value.is_integer():
        raise BadCell(f"{quoted(cell)} is not a whole number.", "Check the figure.")


def _spelled(text: str, column: Column, style: Style) -> tuple[float, Unit | None]:
    if is_plain_decimal(text):
        return float(text), style.unit
    spelling = spell(text)
    if spelling and not (spelling.has_currency and column.quantity is not Quantity.MONEY):
        own = find_unit(spelling.suffix, column.quantity)
        if own or not spelling.suffix:
            unit = style.unit if own is None or own.name == "money" else own
            return spelling.value(_decimal(text, spelling, column, style, unit)), unit
    if column.quantity is Quantity.MONEY and re.fullmatch(
        rf"{CURRENCY}\s*-+|-\s*{CURRENCY}", text.casefold()
    ):
        return 0.0, None  # as the accounting format shows it
    if text.casefold() in ("inf", "infinity", "∞"):
        return math.inf, None
    if column.quantity is Quantity.DEGREES:
        value = angle(text, "NS" if column.name == "lat" else "EW")
    else:
        value = (
            ratio(text)
            if column.quantity in (Quantity.PLAIN, Quantity.RATE, Quantity.FRACTION, Quantity.PER_DISTANCE)
            else None
        )
    if value is not None:
        return value, style.unit
    if spelling and spelling.suffix == "%":
        raise BadCell(
            f"{quoted(text)} is a percentage, which {column.name} is not.", "Type the figure itself."
        )
    if text.startswith("="):
        raise BadCell(f"{quoted(text)} is a formula with no saved value.", "Type its result.")
    raise BadCell(f"{quoted(text)} is not a number.", "Type the figure alone.")


def _decimal(text: str, spelling: Spelling, column: Column, style: Style, unit: Unit | None) -> str:
    """The decimal mark of one number. That of 1,234 or 1.234 has to come from its surroundings."""
    if spelling.decimal != "either":
        return spelling.decimal
    if style.stated_decimal:
        return style.stated_decimal
    mark = spelling.mark
    other = "," if mark == "." else "."
    factor = unit.size if unit and unit.quantity not in SIZED else 1
    if not column.allows(spelling.value(other) * factor):
        return mark
    is_whole = column.kind is Kind.WHOLE or (column.quantity is Quantity.MONEY and factor == 1)
    shown = style.column_decimals or style.sheet_decimals
    if shown == {mark} and not (
        is_whole and (spelling.has_currency or mark == ",") and not style.column_decimals
    ):
        return mark
    if is_whole and (mark == "," or spelling.has_currency or shown == {other} or style.separator == ";"):
        return other
    if shown == {"."} and (style.column_decimals or style.separator == ","):
        return "."
    if style.column_decimals == {","} and style.separator == ";" and style.sheet_decimals == {","}:
        return ","
    if not shown and mark == "." and style.separator == "," and not spelling.digits.endswith("00"):
        return "."
    usual = {",": ".", ";": mark.strip(".")}.get(style.separator, mark.strip(","))
    likely = "" if len(style.column_decimals) > 1 else next(iter(shown)) if len(shown) == 1 else usual
    if not likely:
        raise BadCell(
            f"{quoted(text)} could be {spelling.value(mark):.15g} or {spelling.value(other):.15g}.",
            "Write it without a thousands separator, or add --map decimal=point or --map decimal=comma.",
            is_doubt=True,
        )
    reading = f"{quoted(text)} was read as {spelling.value(likely):.15g},"
    if column.name in POSITIONS:
        reading = "This figure was read"
    style.guess = (
        f"{reading} with a decimal {_MARK_NAMES[likely]}. "
        f"If that is wrong, add --map decimal={_MARK_NAMES['.' if likely == ',' else ',']}."
    )
    return likely
