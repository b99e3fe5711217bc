"""Budgets and costs by year, whether the years run down a sheet or across it."""

from __future__ import annotations

import re

import numpy as np

from triage.schema import TABLES, Table
from triage.schema.units import find_unit
from triage.sheets.files.grid import Cell, text_of
from triage.sheets.headers import BRACKETS, fold
from triage.sheets.layout.columns import SheetReader, candidates
from triage.sheets.layout.outline import Layout
from triage.sheets.layout.rows import Rows
from triage.sheets.layout.sheets import Sheets
from triage.sheets.layout.years import year_in

_ACTIONS, _LINES, _BUDGETS = TABLES["actions"], TABLES["action_costs"], TABLES["budgets"]
REPEAT = "repeats a row for another year"
_OF_AN_EFFECT = ("species", "landscape", "patch", "to_patch", "effect", "amount")
_MONEY = "(?:costs?|budget|spend)"
_DATED = re.compile(
    rf"{_MONEY}? ?(?:in )?(?:(?:x|fy|year|yr)? ?(20\d\d)(?:[-–/](?:20)?(?P<end>\d\d))?"
    rf"|(?:y|yr|year) ?([1-9]\d?)) ?{_MONEY}?"
)


def years_across(layout: Layout) -> dict[int, int]:
    """The columns headed by a year, such as 2027, FY2027/28, "Cost 2027" or "Year 3"."""
    bare = [re.sub(r"[_.\s]+", " ", BRACKETS.sub("", text)).strip().casefold() for text in layout.headers]
    found = {
        index: int(match[1] or match[3])
        for index, text in enumerate(bare)
        if (match := _DATED.fullmatch(text))
        and (not match["end"] or int(match["end"]) == (int(match[1]) + 1) % 100)
    }
    counted = {index: int(text) for index, text in enumerate(bare) if re.fullmatch(r"[1-9]\d?", text)}
    if len(counted) > 1 and list(counted.values()) == list(range(1, len(counted) + 1)):
        found |= counted
    return {index: year for index, year in found.items() if index not in layout.ignored}


def find_sheets(sheets: Sheets) -> None:
    """Take up the sheets that have only years across, beside a column of actions or under a budget's name."""
    for sheet in sheets.all:
        grid = sheet.layout.grid
        is_open = sheet.table in (None, _BUDGETS) and not sheet.why_not and len(grid.rows) == 2
        if is_open and "budget" in fold(grid.name + text_of(grid.rows[1][0])):  # its years look like figures
            headers = list(map(text_of, grid.rows[0]))
            row = [*grid.rows[1], *[""] * len(headers)][: len(headers)]
            across = Layout(grid, headers, grid.numbers[0], [row], [grid.numbers[1]])
            sheet.layout = across if len(years_across(across)) > 1 else sheet.layout
    for sheet in (*sheets.of(None), *sheets.of(TABLES["costs"])):
        layout = sheet.layout
        if len(years_across(layout)) < 2:
            continue
        if "action" in candidates(layout, _LINES, sheets.mapping):
            sheet.table = _LINES
        elif len(layout.rows) == 1 and "budget" in fold(layout.grid.name + text_of(layout.rows[0][0])):
            sheet.table = _BUDGETS


def read_budgets(reader: SheetReader) -> Rows:
    across = years_across(reader.layout)
    if not across or {"year", "budget"} <= set(reader.options):
        return reader.read()
    keys = Rows(_BUDGETS, reader.findings, reader.reading, reader.layout.numbers)
    labels = [text_of(cell) for at, cell in enumerate(reader.layout.rows[0]) if at < min(across)]
    reader.used.update(
        at for at, header in enumerate(reader.layout.headers) if at < min(across) or _is_total(header)
    )
    return _unfolded(reader, keys, across, _BUDGETS, "budget", " ".join(labels))


def read_cost_lines(reader: SheetReader) -> Rows:
    across = years_across(reader.layout)
    if not across or "year" in reader.options:
        return _without_totals(reader, reader.read())
    reader.used.update(index for index, _ in reader.options.get("cost", ()))  # their total
    return _without_totals(
        reader, _unfolded(reader, reader.read(without=("year", "cost")), across, _LINES, "cost")
    )


def take_cost_lines(reader: SheetReader, actions: Rows) -> Rows:
    """The costs by year that stand in a sheet of actions. Rows that only repeat an effect are marked."""
    unclaimed = reader.unclaimed()
    if across := {at: year for at, year in years_across(reader.layout).items() if at in unclaimed}:
        return _each_once(_unfolded(reader, actions, across, _LINES, "cost"), actions)
    dated = [
        at for at, header in unclaimed.items() if _holds_years(header, reader.layout.column(at), actions)
    ]
    if not dated or "cost" not in reader.chosen:
        return Rows(_LINES, reader.findings)
    lines = Rows(_LINES, reader.findings, reader.reading, reader.layout.numbers)
    lines.keep &= actions.keep
    years = reader.cells(lines, dated[0], _ACTIONS.column("earliest"))[0]
    actions.keep &= lines.keep
    lines.values = {"action": actions["action"], "year": years, "cost": actions["cost"].copy()}
    reader.reading.columns["year"] = reader.layout.headers[dated[0]]
    reader.reading.notes.append("Each cost was read as falling in its row's year.")
    is_line = lines.filled("year") & lines.filled("cost")
    for name in set(lines["action"][is_line]):
        for row in np.flatnonzero((actions["action"] == name) & actions.filled("cost") & ~is_line).tolist():
            actions.error(
                row, "year", f'"{name}" has costs by year, but this one has no year.', "Give it one."
            )
    if len(set(zip(lines["action"][is_line], years[is_line], strict=True))) == len(
        set(lines["action"][is_line])
    ):
        reader.caution(
            "It was read as the year in which each cost falls.",
            "If it is the first year in which an action may start, head it earliest.",
            reader.layout.headers[dated[0]],
        )
    actions["cost"][is_line] = np.nan
    seen = set()
    for index, cells in actions.records():
        said = tuple(sorted((name, cell) for name, cell in cells.items() if name != "note"))
        actions[REPEAT][index] = "yes" * bool(is_line[index] and said in seen)
        seen.add(said)
    return _each_once(lines.taken(is_line), actions)


def _holds_years(header: str, cells: list[Cell], actions: Rows) -> bool:
    """Under an unknown header, only if the years are all that tells some action's costs apart."""
    if re.fullmatch("(financial|fiscal)?(year|yr|fy)", fold(header)):
        return True
    if not all(1990 < (year_in(cell) or 0) < 2200 and len(text_of(cell)) < 10 for cell in set(cells) - {""}):
        return False
    years: dict[tuple[object, ...], set[Cell]] = {}
    last: dict[str, tuple[object, ...]] = {}
    for index, row in actions.records():
        if "effect" in row or row["action"] not in last:
            last[row["action"]] = tuple(row.get(name) for name in ("action", *_OF_AN_EFFECT))
        if "cost" in row and cells[index] != "":
            years.setdefault(last[row["action"]], set()).add(cells[index])
    return any(len(own) > 1 for own in years.values())


def _unfolded(
    reader: SheetReader, keys: Rows, across: dict[int, int], table: Table, money: str, label: str = ""
) -> Rows:
    """One row for each filled cell under a year. A unit may stand in its header, or in the `label`."""
    layout, column, parts = reader.layout, _ACTIONS.column("cost"), []
    reader.note_decimals(list(across))
    cells = [cell for index in across for cell in layout.column(index)]
    for index, year in across.items():
        part = Rows(table, reader.findings, reader.reading, layout.numbers)
        part.keep &= keys.keep
        stated = [found[0].strip("()[] ") for found in BRACKETS.finditer(layout.headers[index] + label)]
        unit = next(filter(None, (find_unit(text, column.quantity) for text in stated)), None)
        if stated and not unit:
            reader.refuse(f'"{stated[0]}" is not a unit of money.', "Take it out.", layout.headers[index])
        part.values[money] = reader.cells(part, index, column, style=reader.style(cells, column, unit))[0]
        part["year"][:] = year
        if "action" in table:
            part["action"][:] = keys["action"]
        reader.reading.columns[f"{money} in year {year}"] = layout.headers[index]
        parts.append(part.taken(part.filled(money) | ~part.keep))
    return Rows.joined(table, reader.findings, parts)


def _each_once(lines: Rows, actions: Rows) -> Rows:
    """An action has a row for each effect, and a year's cost may stand on all of them. Other rows add up."""
    effects = {
        int(actions.numbers[index]): tuple(cells.get(name) for name in _OF_AN_EFFECT)
        if "effect" in cells
        else None
        for index, cells in actions.records()
    }
    seen: dict[tuple[str, float], dict[object, int]] = {}
    wanted = np.ones(len(lines), dtype=bool)
    for index, cells in lines.records():
        known, effect = (
            seen.setdefault((cells["action"], cells["year"]), {}),
            effects.get(lines.numbers[index]),
        )
        earlier, is_new = known.get(effect, next(iter(known.values()), index)), effect and effect not in known
        is_equal = lines["cost"][earlier] == cells["cost"]
        known.setdefault(effect, index)
        if earlier == index:
            continue
        wanted[index], said = (
            not is_new,
            f'"{cells["action"]}" has a cost for that year in {lines.place(earlier, index)}',
        )
        if is_new and not is_equal:
            lines.error(
                index, None, f"{said} that differs.", "Give one cost a year, or use an action_costs table."
            )
        elif is_equal and not is_new and cells["cost"]:
            lines.warn(index, None, f"{said} too. Both were added up.", "If it is one cost, give it once.")
    return lines.taken(wanted)


def _without_totals(reader: SheetReader, lines: Rows) -> Rows:
    """A row that a column of remarks calls a total is no line of its own."""
    columns = [
        reader.layout.column(index)
        for index in (*reader.unclaimed(), *filter(None, [reader.chosen.get("note")]))
    ]
    totals = [
        number
        for number, *cells in zip(reader.layout.numbers, *columns, strict=True)
        if any(map(_is_total, cells))
    ]
    for number in totals:
        reader.caution(
            "It was left out, as a total of other rows.",
            "Delete the row, or call it something else.",
            row=number,
        )
    return lines.taken(~np.isin(lines.numbers, totals))


def _is_total(cell: Cell) -> bool:
    return bool(re.fullmatch("(sub|grand)?(total|sum)s?", fold(text_of(cell))))
