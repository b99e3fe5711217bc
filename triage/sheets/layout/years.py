"""Years as people write them, and whether those of a table are plausible together."""

from __future__ import annotations

import datetime
import re
from collections.abc import Collection
from itertools import pairwise

from triage.sheets.files.grid import Cell, text_of
from triage.sheets.headers import YEAR

EARLIEST = 1600
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|spring|summer|autumn|fall|winter"
_SHORT_DATE = re.compile(
    r"[0-3]?\d([-/. ])([0-3]?\d|[^\W\d]{3,9})\1(\d\d)(?: \d\d?:\d\d.*)?"
    rf"|(?:{_MONTHS})[a-z]*\.?[- ]'?(\d\d)",
    re.IGNORECASE,
)
_COMPACT_DATE = re.compile(r"(19|20)\d\d[01]\d[0-3]\d")
_QUARTERS = {0, 0.25, 0.5, 0.75}
_TURN_OF_CENTURY = 40  # years between 09 and 89, say, that are better explained as 2009 and 1989


def latest() -> int:
    return datetime.date.today().year + 1


def in_full(two_digits: float) -> float:
    """The latest such year that is not in the future."""
    return two_digits + (2000 if two_digits + 2000 <= latest() else 1900)


def year_in(cell: Cell) -> float | None:
    """A date counts as its calendar year, and a season such as 2018/19 as its first year."""
    if isinstance(cell, datetime.date):
        return float(cell.year)
    text = text_of(cell)
    if re.fullmatch(r"\d{1,4}|\d{4}[.,]\d+|\d{1,3}\.\d{1,2}", text):
        year = float(text.replace(",", "."))
        return year if year <= 3000 else None
    if re.fullmatch(r"[12][,. ']\d{3}", text):
        return float(text[0] + text[2:])
    if _COMPACT_DATE.fullmatch(text):
        return float(text[:4])
    if years := YEAR.findall(text):
        return float(years[0]) if int(years[-1]) - int(years[0]) in (0, 1) else None
    if short := _SHORT_DATE.fullmatch(text):
        return in_full(int(short[3] or short[4]))
    season = re.fullmatch(r"['’](\d\d)|(\d\d)[-/](\d\d)", text)
    if season and (season[1] or (int(season[2]) + 1) % 100 == int(season[3])):
        return in_full(int(season[1] or season[2]))
    return None


def is_short_date(text: str) -> bool:
    """Such as 02/04/19, Apr-19 or 20190402."""
    return bool(_SHORT_DATE.fullmatch(text) or _COMPACT_DATE.fullmatch(text))


def may_not_end_with_year(cell: Cell) -> bool:
    """21/05/18 could start with it, and May 18 could have none."""
    short = _SHORT_DATE.fullmatch(text_of(cell))
    return bool(short and (short[4] or short[2].isdigit()))


def as_date(cell: Cell) -> Cell:
    """A date that has lost its format is a spreadsheet's count of days."""
    days = re.fullmatch(r"([1-7]\d{4})([.,]\d+)?", text_of(cell))
    return datetime.date(1899, 12, 30) + datetime.timedelta(int(days[1])) if days else cell


def month_of(cell: Cell) -> int | None:
    found = re.match(r"\d{4}-(\d\d)-\d\d|(?:1[3-9]|[23]\d)[./](\d\d?)[./]\d{4}", text_of(cell))
    return int(found[1] or found[2]) if found else None


def are_years(cells: Collection[Cell]) -> bool:
    filled = set(cells) - {"", "NA"}
    return bool(filled) and all(1800 <= (year_in(cell) or 0) <= latest() for cell in filled)


def are_visits(years: Collection[float]) -> bool:
    """Whether the figures after the point count visits, as in 2021.1, and are no part of a year."""
    fractions = {round(year % 1, 6) for year in years}
    is_short = all(round(fraction, 2) == fraction for fraction in fractions)
    return is_short and not fractions <= _QUARTERS and any(b - a < 0.245 for a, b in pairwise(sorted(years)))


def have_two_digits(years: Collection[float], *, is_padded: bool) -> bool:
    """Whether the figures below 100 are calendar years. 1, 2, 3 only count seasons, and stay as they are."""
    short = sorted(year for year in years if year < 100)
    if not short or any(year % 1 for year in short) or any(100 <= year < EARLIEST for year in years):
        return False
    if len(short) < len(years):  # beside full years, they must fall near them
        return all(min(abs(in_full(year) - full) for full in years) <= 10 for year in short)
    turns = any(b - a >= _TURN_OF_CENTURY and in_full(a) > in_full(b) for a, b in pairwise(short))
    in_one_century = (
        in_full(short[0]) <= in_full(short[-1])
        and in_full(short[-1]) - in_full(short[0]) == short[-1] - short[0]
    )
    return turns or (in_one_century and (is_padded or short[0] >= 10))
