"""Reading the actions, which may be spread over several sheets of different shapes."""

from __future__ import annotations

import numpy as np

from triage.schema import TABLES, Column, Kind
from triage.sheets.files.grid import Percent, text_of
from triage.sheets.headers import fold
from triage.sheets.layout import strategies
from triage.sheets.layout.bearing import Unread, bearing_of
from triage.sheets.layout.columns import SheetReader, candidates
from triage.sheets.layout.contents import names_in
from triage.sheets.layout.marks import are_marks
from triage.sheets.layout.money_by_year import REPEAT, take_cost_lines
from triage.sheets.layout.names import Names
from triage.sheets.layout.numbers import figures_in
from triage.sheets.layout.projects import needs_across, with_requirements
from triage.sheets.layout.recognise import Sheet, has_signature
from triage.sheets.layout.rows import AMOUNT_UNIT, Rows
from triage.sheets.layout.sheets import Sheets
from triage.sheets.layout.statistics import is_summary_word

_ACTIONS, _SPECIES, _COSTS = TABLES["actions"], TABLES["species"], TABLES["costs"]
_LINES = TABLES["action_costs"]
_FLAG = Column("flag", "", Kind.FLAG)
_GREATEST_RANK = 25  # smaller figures more likely number or score the strategies


def _column(sheet: Sheet, sheets: Sheets, table_name: str, name: str) -> int | None:
    options = candidates(sheet.layout, TABLES[table_name], sheets.mapping)
    return options[name][0][0] if name in options else None


def _action_names(sheet: Sheet, sheets: Sheets) -> Names:
    at = _column(sheet, sheets, "actions", "action")
    return Names(() if at is None else names_in(sheet.layout.column(at)))


def _all_actions(sheets: Sheets) -> Names:
    return Names({name for sheet in sheets.of(_ACTIONS) for name in _action_names(sheet, sheets).listed})


def find_matrices(sheets: Sheets, species: Names) -> None:
    """Take up the sheets that have a row for each action and a column for each species."""
    actions = _all_actions(sheets)
    for sheet in sheets.of(None) if actions.listed else ():
        layout = sheet.layout
        names = names_in(layout.column(0))
        n_actions = sum(bool(actions.find(name)) or strategies.is_baseline(name) for name in names)
        if 2 * n_actions > len(names) and strategies.species_across(layout, species):
            sheet.table = _ACTIONS
            if _column(sheet, sheets, "actions", "action") is None:
                layout.by_contents["action"] = 0


def find_action_sheets(sheets: Sheets) -> None:
    """Take up the sheets of actions that their headers alone did not settle."""
    priceless = [s for s in sheets.of(_COSTS) if not has_signature(s.layout, _COSTS, sheets.mapping)]
    loose = [*sheets.of(None), *sheets.of(_ACTIONS), *priceless]
    named = {
        sheet: at for sheet in loose for at, text in enumerate(sheet.layout.headers) if fold(text) == "name"
    }
    named = {sheet: at for sheet, at in named.items() if _column(sheet, sheets, "actions", "action") is None}
    for costs, at in named.items():
        if _column(costs, sheets, "actions", "cost") is None:
            continue
        names = Names(names_in(costs.layout.column(at)))
        projects = [sheet for sheet in loose if sheet is not costs and needs_across(sheet.layout, names)]
        for sheet in (costs, *projects) if projects or costs.table is _ACTIONS else ():
            sheet.table, sheet.is_named = _ACTIONS, True
            sheet.layout.by_contents |= {"action": named[sheet]} if sheet in named else {}
    for sheet in [] if sheets.of(_ACTIONS) else sheets.of(None):
        if _action_names(sheet, sheets).listed and any("cost" in fold(text) for text in sheet.layout.headers):
            sheet.table = _ACTIONS


def find_species_sheet(sheets: Sheets) -> None:
    """A bare list of species is the species table if there is no other, and the actions speak of them."""
    actions = _all_actions(sheets)
    lists = []
    for sheet in sheets.of(None):
        at = _column(sheet, sheets, "species", "species")
        names = Names(() if at is None else names_in(sheet.layout.column(at)))
        others = [each for each in (*sheets.of(None), *sheets.of(_ACTIONS)) if each is not sheet]
        if len(names.listed) == len(sheet.layout.rows) and (
            strategies.actions_across(sheet.layout, actions)
            or any(strategies.species_across(other.layout, names) for other in others)
        ):
            lists.append(sheet)
    if lists and actions.listed:
        min(lists, key=lambda sheet: len(sheet.layout.headers)).table = _SPECIES


def species_of_baseline(sheets: Sheets) -> Rows | None:
    """With no species table at all, they are the columns that have a figure in the baseline's row."""
    for sheet in (*sheets.of(None), *sheets.of(_ACTIONS)):
        layout, at = sheet.layout, _column(sheet, sheets, "actions", "action") or 0
        baseline = next((row for row in layout.rows if strategies.is_baseline(text_of(row[at]))), None)
        taken = {
            found[0][0] for found in candidates(layout, _ACTIONS, sheets.mapping).values()
        } | layout.ignored
        names = [
            header
            for index, (header, cell) in enumerate(zip(layout.headers, baseline or (), strict=False))
            if header
            and index not in taken
            and text_of(cell)[:1].isdigit()
            and text_of(cell) not in ("0", "1", "100", "100%")
            and not is_summary_word(header)
        ]
        if names:
            reader = sheets.reader(sheet, _SPECIES)
            reader.reading.notes.append("The species are the columns that have a baseline.")
            rows = Rows(_SPECIES, reader.findings, reader.reading, [layout.header_row] * len(names))
            rows["species"][:] = names
            return rows
    return None


def read_actions(sheets: Sheets, species: Rows) -> tuple[Rows, Rows]:
    """The actions, and the cost lines that stand among them."""
    names = Names(dict.fromkeys(filter(None, species["species"])))
    actions = _all_actions(sheets)
    readers = sheets.readers_of(_ACTIONS)
    parts = {reader: _read_sheet(reader) for reader in readers}
    lines = Rows.joined(_LINES, sheets.findings, [take_cost_lines(*part) for part in parts.items()])
    matrices: list[strategies.Matrix] = []
    for reader, rows in list(parts.items()):
        across = {
            i: name
            for i, name in strategies.species_across(reader.layout, names).items()
            if i not in reader.used
        }
        if across and not rows.filled("species").any():
            if rows.filled("effect").any():
                parts[reader] = _spread_over_species(reader, rows, across)
            elif not are_marks(cell for index in across for cell in reader.layout.column(index)):
                matrices.append(strategies.read_matrix(reader, rows, across, "species"))
                _question_strangers(reader, across, names)
    for reader, rows in list(parts.items()):
        priced = [
            r for r in parts if r is not reader and needs_across(reader.layout, Names(parts[r]["action"]))
        ]
        if priced and reader in parts and "cost" not in reader.options:
            parts[reader] = with_requirements(reader, rows, parts.pop(priced[0]))
    matrices += _species_by_actions(sheets, names, actions)
    whole = Rows.joined(
        _ACTIONS, sheets.findings, [*parts.values(), *strategies.effects_of(matrices, species)]
    )
    whole = whole.taken(whole[REPEAT] == "")
    for sheet in sheets.of(None) if actions.listed else ():
        if found := strategies.combinations_in(sheet.layout, Names(dict.fromkeys(whole["action"]))):
            sheet.table = _ACTIONS
            strategies.combine(sheets.reader(sheet, _ACTIONS), found, whole)
    if not len(lines) and not sheets.of(_LINES):
        _require_costs(readers, whole)
    for matrix in matrices if sheets.context.settings.combine == "independent" else ():
        strategies.warn_of_independent_tries(matrix, whole, species)
    return strategies.drop_baseline(whole) if matrices else whole, lines


def _require_costs(readers: list[SheetReader], actions: Rows) -> None:
    """With no column of costs, the fault is not that of each row."""
    if readers and not any(name in each.chosen for each in readers for name in ("cost", "annual_cost")):
        priced = [each for each in readers if any("cost" in fold(text) for text in each.layout.headers)]
        (priced or readers)[0].require("cost")
        actions.keep[:] = False


def _question_strangers(reader: SheetReader, across: dict[int, str], species: Names) -> None:
    """Figures among the species' columns are likely another species', and before them a feasibility."""
    for index, header in reader.unclaimed().items():
        figures = figures_in(set(reader.layout.column(index)) - {"", "NA"})
        is_near = min(across) < index <= max(across) + 1 or species.suggest(header, "")
        is_in_percent = figures.size and (figures > 1).any() and (np.abs(figures) <= 100).all()
        column = Unread(reader, index, species)
        if not is_in_percent or is_summary_word(header) or bearing_of(column):
            continue
        silence = f' To silence this, add --map "ignore={header}".'
        if is_near:
            remedy = species.suggest(header, "If it is one, list it in the species table.")
            reader.caution(
                "This column is headed by no listed species, and was not read.", remedy + silence, header
            )
        elif column.figures.size and figures.max() > _GREATEST_RANK:
            remedy = "If it is a species, list it in the species table."
            if column.lacks("success"):
                remedy = f'If it is the chance of success, add --map "actions.success={header} (%)". {remedy}'
            reader.caution("These figures could be percentages, but were not read.", remedy + silence, header)


def _read_sheet(reader: SheetReader) -> Rows:
    rows = reader.read()
    if "amount" in reader.chosen:
        _note_amount_units(reader, rows, reader.chosen["amount"])
    for index, header in reader.unclaimed().items():
        lock = {"lockedin": "in", "lockedout": "out"}.get(fold(header))
        if lock and are_marks(reader.layout.column(index)):
            for row in np.flatnonzero(reader.cells(rows, index, _FLAG)[0] == 1).tolist():
                if rows["status"][row] not in ("", lock):
                    rows.error(row, header, "The action is locked both in and out.", "Choose one.")
                rows["status"][row] = lock
            reader.reading.columns[f"locked {lock}"] = header
    return rows


def _note_amount_units(reader: SheetReader, rows: Rows, index: int) -> None:
    is_percent = reader.reading.units.get("amount") == "%"
    for row, cell in enumerate(reader.layout.column(index)):
        if is_percent or isinstance(cell, Percent) or "%" in text_of(cell):
            rows[AMOUNT_UNIT][row] = "%"


def _spread_over_species(reader: SheetReader, keys: Rows, across: dict[int, str]) -> Rows:
    """Beside an effect, a species' column holds its amount; or, beside an amount too, whether it applies."""
    is_ticked, amount = keys.filled("amount").any(), _ACTIONS.column("amount")
    if is_ticked and not all(are_marks(reader.layout.column(i)) or reader.layout.is_blank(i) for i in across):
        return keys
    style = reader.style(
        [cell for i in across for cell in reader.layout.column(i)], _FLAG if is_ticked else amount, None
    )
    parts = []
    for index, name in across.items():
        part = keys.taken(np.arange(len(keys)))
        values, sizes = reader.cells(part, index, _FLAG if is_ticked else amount, style=style)
        if not is_ticked:
            part.values["amount"] = values
            reader.convert(part, amount, sizes)
            _note_amount_units(reader, part, index)
        part["species"][:], reader.reading.columns[name] = name, reader.layout.headers[index]
        parts.append(part.taken((values == 1 if is_ticked else ~np.isnan(values)) | ~part.keep))
    for name in ("effect", "amount", "patch", "to_patch"):
        keys.values.pop(name, None)
    is_spread = np.isin(keys.numbers, np.concatenate([part.numbers for part in parts]))
    spread = Rows.joined(_ACTIONS, reader.findings, [keys.taken(~is_spread), *parts])
    return spread.taken(np.argsort(spread.numbers, kind="stable"))


def _species_by_actions(sheets: Sheets, species: Names, actions: Names) -> list[strategies.Matrix]:
    """The matrices that have a row for each species, which the species table itself may be."""
    matrices = []
    for sheet in (*sheets.of(_SPECIES), *sheets.of(None)) if actions.listed else ():
        layout = sheet.layout
        known = {i for reader in sheets.readers if reader.layout is layout for i in reader.used}
        across = {i: name for i, name in strategies.actions_across(layout, actions).items() if i not in known}
        firsts = (
            [
                i
                for i in range(min(3, len(layout.headers)))
                if any(map(species.find, names_in(layout.column(i))))
            ]
            if across
            else []
        )
        if firsts:
            sheet.table = sheet.table or _ACTIONS
            reader = sheets.reader(sheet, _ACTIONS)
            keys = Rows(_ACTIONS, reader.findings, reader.reading, layout.numbers)
            keys.values["species"] = reader.cells(keys, firsts[0], _SPECIES.column("species"))[0]
            reader.reading.columns["species"] = layout.headers[firsts[0]]
            matrices.append(strategies.read_matrix(reader, keys, across, "action"))
    return matrices
