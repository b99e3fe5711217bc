"""Rows under the header that are no part of the table: totals, notes, rules and repeats of the header."""

from __future__ import annotations

import re

from triage.sheets.files.grid import Cell, text_of
from triage.sheets.headers import fold
from triage.sheets.layout.numbers import spell

_TOTAL = re.compile(r"(grand |sub ?-?)?totals?\b.*|.+ (sub ?-?)?total:?", re.IGNORECASE)
_PLAIN_TOTAL = {"total", "totals", "grandtotal", "subtotal"}
_SUMMARY = {"sum", "summe", "summa", "gesamt", "totalt", "totale", "totaal", "mean", "average", "median"}
_NOTE = re.compile(
    r"(notes?|sources?|nb|key|legend|data|exported|generated|printed|page)\b.*|[*#†©].*",
    re.IGNORECASE | re.DOTALL,
)
_RULE = re.compile(r"[-–—=_.`]*")


def is_figure(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return True
    spelling = spell(cell)
    return spelling is not None and (spelling.suffix in ("", "%") or spelling.has_currency)


def find_asides(
    rows: list[list[Cell]], numbers: list[int], header: list[Cell], key: int, *, has_projects: bool
) -> set[int]:
    """`key` is the column that names each row. A project may be called "Total fox control"."""
    end = len(rows)
    while end > 1 and _is_footer(rows, end - 1, key, has_projects, numbers[end - 1] > numbers[end - 2] + 1):
        end -= 1
    asides = set(range(end, len(rows)))
    labels = [row[key] or row[0] for row in rows[:end]]
    suspects = {
        label
        for label in set(labels)
        if isinstance(label, str) and (_RULE.fullmatch(label) or _TOTAL.fullmatch(label) or label[0] == "#")
    } | {header[key] or header[0]}
    for index in [at for at, label in enumerate(labels) if label in suspects]:
        row, label = rows[index], labels[index]
        if isinstance(label, str) and (
            row == header
            or (_RULE.fullmatch(label) and _is_rule(row))
            or (_TOTAL.fullmatch(label) and _is_total(row, label, has_projects))
            or (label.startswith("# ") and row.count("") == len(row) - 1)
        ):
            asides.add(index)
    return asides


def _is_rule(row: list[Cell]) -> bool:
    return all(isinstance(cell, str) and _RULE.fullmatch(cell) for cell in row)


def _is_total(row: list[Cell], label: str, has_projects: bool) -> bool:
    words = [cell for cell in row if not (is_figure(cell) or _RULE.fullmatch(text_of(cell)))]
    return fold(label) in _PLAIN_TOTAL or (len(words) == 1 and not has_projects)


def _adds_up(rows: list[list[Cell]], index: int) -> bool:
    """Whether a figure in this row is the sum of the two or more above it."""

    def number(cell: Cell) -> float:
        spelling = spell(text_of(cell))
        return spelling.value(spelling.decimal) if spelling else 0.0

    for column, cell in enumerate(rows[index]):
        above = [number(row[column]) for row in rows[:index]] if number(cell) else []
        if len(above) - above.count(0) > 1 and abs(sum(above) - number(cell)) < 1e-4 * abs(number(cell)):
            return True
    return False


def _is_footer(rows: list[list[Cell]], index: int, key: int, has_projects: bool, after_gap: bool) -> bool:
    row = rows[index]
    filled = [cell for cell in row if cell != ""]
    label = text_of(filled[0])
    if is_figure(filled[0]):
        return row[key] == "" and all(map(is_figure, filled)) and _adds_up(rows, index)
    if _TOTAL.fullmatch(label):
        return _is_total(row, label, has_projects)
    if fold(label) in _SUMMARY:
        return all(map(is_figure, filled[1:]))
    if _is_rule(row) or (label.endswith(":") and len(filled) <= 2):
        return True
    if len(row) == 1 or any(map(is_figure, filled)):
        return False
    is_note = bool(_NOTE.fullmatch(label))
    if len(filled) > 1:
        return is_note and (after_gap or ":" in label)
    return is_note or after_gap or ":" in label or len(label.split()) > 4 or row[key] == ""
