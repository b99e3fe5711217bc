"""Numbers as people spell them."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import filterfalse

import numpy as np

from calibration.arrays import Floats
from triage.schema.units import CURRENCY
from triage.sheets.files.grid import Cell

_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'", "′": "'", "″": '"', "”": '"', "º": "°", "˚": "°"})
_NUMBER = re.compile(
    rf"(?P<sign>[-+]?)\s*(?P<currency>{CURRENCY})?\s*(?P<late_sign>-?)"
    r"(?P<digits>\d(?:[\d.,' ]*\d)?[.,]?|[.,]\d+)"
    r"(?:(?:e|\s*[x×*]\s*10\^)(?P<exponent>[-+]?\d{1,4}))?\s*(?P<suffix>.*)",
    re.IGNORECASE | re.ASCII,
)
# Such as -12.5, but not 1.234. Most cells of a large table are, and need not be taken apart.
is_plain_decimal = re.compile(r"-?(?![1-9]\d{0,2}\.\d{3}$)\d+\.\d+", re.ASCII).fullmatch
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([-NSEW]?)\s*{_PART}\s*"
    rf"(?:[°:d ]\s*(?:{_PART}\s*(?:[':m ]\s*(?:{_PART}\s*(?:\"|'')?)?)?)?)?\s*([NSEW]?)",
    re.IGNORECASE,
)


@dataclass(frozen=True, slots=True)
class Spelling:
    """A number taken apart. "1,234" has two readings, and `decimal` is then "either"."""

    digits: str  # signed, with its marks
    decimal: str  # the decimal mark that it implies: ".", ",", "either", or "" for none
    exponent: str = "0"
    suffix: str = ""
    has_currency: bool = False

    def value(self, decimal: str) -> float:
        grouping = "." if decimal == "," else ","
        return float(f"{self.digits.replace(grouping, '').replace(',', '.')}e{self.exponent}")

    @property
    def mark(self) -> str:
        """The one mark in a number that has two readings."""
        return "," if "," in self.digits else "."


def _normal(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFKC", text.translate(_SIGNS))


@lru_cache(maxsize=200_000)
def spell(text: str) -> Spelling | None:
    found = _NUMBER.fullmatch(_normal(text).removeprefix("'"))
    if not found or (found["sign"] and found["late_sign"]):
        return None
    decimal = _decimal_mark(found["digits"])
    if decimal is None:
        return None
    digits = found["sign"] + found["late_sign"] + re.sub("[' ]", "", found["digits"])
    if decimal == "either" and found["exponent"]:
        decimal = digits[-4]
    has_currency = bool(found["currency"] or re.fullmatch(CURRENCY, found["suffix"], re.IGNORECASE))
    return Spelling(digits, decimal, found["exponent"] or "0", found["suffix"], has_currency)


def _decimal_mark(digits: str) -> str | None:
    if digits.isdigit():
        return ""
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", digits):
        return "either"
    if plain := re.fullmatch(r"\d*([.,])\d*", digits):
        return plain[1]
    grouped = re.fullmatch(
        r"[1-9]\d{0,2}(?:(,\d\d)+(?=,))?([.,' ])\d{3}(?:\2\d{3})*(?:(?!\2)([.,])\d*)?", digits
    )
    if not grouped:
        return None
    return grouped[3] or {",": ".", ".": ","}.get(grouped[2], "")


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that these cells use beyond doubt."""
    texts = [cell for cell in set(cells) if isinstance(cell, str) and not cell.isdigit()]
    spellings = [spell(text) for text in filterfalse(is_plain_decimal, texts)]
    marks = {each.decimal for each in spellings if each and not each.suffix[:1].isdigit()} & {".", ","}
    return marks | {"."} if len(spellings) < len(texts) else marks


def ratio(text: str) -> float | None:
    found = re.fullmatch(r"(\d{1,9})\s*[/⁄]\s*([1-9]\d{0,8})", _normal(text))
    return int(found[1]) / int(found[2]) if found else None


def angle(text: str, hemispheres: str) -> float | None:
    """Degrees from 60°19'48"N, 60 19.8 N or 19.76W. `hemispheres` is "NS" or "EW"."""
    found = _ANGLE.fullmatch(_normal(text))
    if not found:
        return None
    side = (found[1] + found[5]).upper()
    parts = [float(part.replace(",", ".")) for part in found.group(2, 3, 4) if part]
    if (
        side not in ("", "-", *hemispheres)
        or any(part >= 60 for part in parts[1:])
        or any(part % 1 for part in parts[:-1])
    ):
        return None
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    return -degrees if side in ("-", "S", "W") else degrees


def figures_in(cells: Iterable[Cell]) -> Floats:
    """A quick look at a column, with NaN for all that is no figure. 1,234 is over a thousand."""

    def figure(cell: Cell) -> float:
        try:
            return math.nan if isinstance(cell, bool) else float(cell)  # type: ignore[arg-type]
        except (ValueError, TypeError, OverflowError):
            spelling = spell(cell) if isinstance(cell, str) else None
            return spelling.value(spelling.decimal) if spelling else math.nan

    return np.array(list(map(figure, cells)), dtype=float)
