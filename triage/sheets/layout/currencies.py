"""Money is added up as it stands, so a study in two currencies gets a warning."""

from __future__ import annotations

import re
from collections.abc import Iterator

from triage.errors import Problem
from triage.schema import Quantity
from triage.schema.units import CURRENCY
from triage.sheets.files.grid import text_of
from triage.sheets.headers import fold
from triage.sheets.layout.columns import Context, SheetReader

_SIGN = re.compile(rf"(?<![a-z]){CURRENCY}(?![a-z])|[$£€¥₹]")
_DOLLARS = {"us$": "usd", "au$": "aud", "a$": "aud", "nz$": "nzd", "ca$": "cad", "c$": "cad", "r$": "brl"}
_CODES = {
    "£": "gbp",
    "pound": "gbp",
    "€": "eur",
    "euro": "eur",
    "₹": "inr",
    "zł": "pln",
    "dollar": "$",
} | _DOLLARS
# A sign that several currencies share agrees with any one of them.
_SHARED = {"$": {*_DOLLARS.values(), "mxn", "hk$", "s$"}, "kr": {"sek", "nok", "dkk"}, "¥": {"jpy", "cny"}}


def check_currencies(readers: list[SheetReader], context: Context) -> None:
    found: dict[str, tuple[str, Problem]] = {}
    stated = (context.settings.currency, Problem("", sheet="settings"))
    for text, place in (*(each for reader in readers for each in _money_texts(reader)), stated):
        if sign := _SIGN.search(text.casefold()):
            word = sign[0].rstrip("s.")
            found.setdefault(_CODES.get(word, word), (sign[0].upper(), place))
    distinct = [found[code] for code in found if not _SHARED.get(code, set()) & found.keys()]
    if len(distinct) > 1:
        (first, here), (second, there) = distinct[:2]
        message = f"Money is in {second} here, but in {first} in {here.sheet}" + f", row {here.row}" * bool(
            here.row
        )
        remedy = "Convert it all to one currency."
        context.findings.warn(
            Problem(
                f"{message}. The figures were used as they stand.",
                remedy,
                there.sheet,
                there.row,
                there.column,
                there.table,
            )
        )


def _money_texts(reader: SheetReader) -> Iterator[tuple[str, Problem]]:
    layout, reading = reader.layout, reader.reading
    if reader.table.name == "settings":
        for number, row in zip(layout.grid.numbers, layout.grid.rows, strict=True):
            yield " ".join(cell for cell in row[:3] if isinstance(cell, str)), reading.problem("", row=number)
        return
    money = [
        index for name, index in reader.chosen.items() if reader.table.column(name).quantity is Quantity.MONEY
    ]
    labels = [
        index
        for index, header in enumerate(layout.headers if money else ())
        if index not in layout.ignored
        and ("currency" in fold(header) or _SIGN.fullmatch(text_of(layout.rows[0][index]).casefold()))
    ]
    for index in (*money, *labels):
        header = layout.headers[index]
        for text in (header, *sorted(layout.grid.currencies.get(index, ()))):
            yield text.replace("_", " "), reading.problem("", column=header)
        for number, cell in zip(layout.numbers, layout.column(index), strict=True):
            if isinstance(cell, str) and cell and not cell.isdigit():
                yield cell, reading.problem("", row=number, column=header)
