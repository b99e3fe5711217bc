"""Priority threat management: matrices of strategies by species, with a baseline and combinations."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from triage.phrasing import listed
from triage.schema import TABLES, Column, Quantity
from triage.schema.species import PARAMETERS
from triage.schema.units import find_unit
from triage.sheets.files.grid import Percent, text_of
from triage.sheets.headers import BRACKETS, fold
from triage.sheets.layout.columns import SheetReader
from triage.sheets.layout.contents import names_in
from triage.sheets.layout.names import Names, loosely
from triage.sheets.layout.numbers import figures_in
from triage.sheets.layout.outline import Layout
from triage.sheets.layout.rows import Rows
from triage.warning_kinds import COUNT_ONLY_THE_BEST

if TYPE_CHECKING:
    from calibration.arrays import Floats

_BASELINE = re.compile(
    "baseline(project|action|strategy|scenario)?|businessasusual|bau|donothing|no(action|management)|statusquo|counterfactual"
)
_CHANCE = Column("persistence", "", quantity=Quantity.FRACTION, at_least=-1, at_most=1)
_BEST = (
    "wt|weighted|best|guess|mean|avg|average|estimate|with|persistence|probability|prob|benefits?|gain|%|pct"
)
_ROUNDING = 0.011  # estimates are often printed to a whole per cent


@dataclass(eq=False)
class Matrix:
    """One row of `rows` for each filled cell, with its action, species and amount."""

    reader: SheetReader
    rows: Rows
    is_signed: bool = False  # as in +20
    has_baseline: bool = False


def is_baseline(name: str) -> bool:
    """Also with a number before it, or a gloss after it."""
    bare = re.sub(r"^[A-Za-z]?0+\b", "", BRACKETS.sub("", name))
    return bool(_BASELINE.fullmatch(fold(name)) or _BASELINE.fullmatch(fold(bare)))


def species_across(layout: Layout, species: Names) -> dict[int, str]:
    """The columns headed by a species, with or without words such as "best estimate"."""
    found: dict[str, int] = {}
    for bare in (str, _without_best, _without_heading):
        for index, header in enumerate(layout.headers):
            if index not in layout.ignored and (name := species.find_taxon(bare(header))):
                found.setdefault(name, index)
    return dict(sorted((index, name) for name, index in found.items()))


def _without_heading(header: str) -> str:
    """Less its brackets, and what a row above it added."""
    return BRACKETS.sub("", header).rpartition(" / ")[2]


def _without_best(header: str) -> str:
    words = loosely(re.sub(r"[./()\[\]]", " ", header))
    return re.sub(rf"^(?:(?:{_BEST}) )+|(?: (?:{_BEST}))+$", "", words)


def actions_across(layout: Layout, actions: Names) -> dict[int, str]:
    """The columns headed by an action or the baseline, with or without words such as "best estimate"."""
    found = {}
    for index, header in enumerate(layout.headers):
        bare = _without_best(header)
        if name := actions.find(header) or actions.find(bare) or (bare if is_baseline(bare) else None):
            found[index] = name
    return {index: name for index, name in found.items() if index not in layout.ignored}


def read_matrix(reader: SheetReader, keys: Rows, across: dict[int, str], column: str) -> Matrix:
    """`keys` names one side of each cell, and `across` gives the other, which is `column`."""
    layout = reader.layout
    cells = [cell for index in across for cell in layout.column(index)]
    bare = [cell for cell in set(cells) if not isinstance(cell, Percent) and "%" not in text_of(cell)]
    is_percent = bool((np.abs(figures_in(bare)) > 1).any())
    reader.note_decimals(list(across))
    style = reader.style(cells, _CHANCE, find_unit("%", Quantity.FRACTION) if is_percent else None)
    parts, other = [], "action" if column == "species" else "species"
    for index, name in across.items():
        part = Rows(TABLES["actions"], reader.findings, reader.reading, layout.numbers)
        part.keep &= keys.keep
        part.values["amount"] = reader.cells(part, index, _CHANCE, style=style)[0]
        part[column][:], part[other][:], part["effect"][:] = name, keys[other], "persistence"
        reader.reading.columns[name] = layout.headers[index]
        parts.append(part.taken(part.filled("amount") | ~part.keep))
    unit = ", in per cent" if is_percent else ""
    reader.reading.notes.append(f"Read with a column for each {column}{unit}.")
    is_signed = any(text_of(cell).startswith("+") for cell in set(cells))
    return Matrix(reader, Rows.joined(TABLES["actions"], reader.findings, parts), is_signed)


def effects_of(matrices: list[Matrix], species: Rows) -> list[Rows]:
    """Each species' persistence under each strategy. The baseline goes to the species table."""
    names = Names(species["species"])
    for matrix in matrices:
        rows = matrix.rows
        rows["species"][:] = [names.find(name) or name for name in rows["species"]]
        at_baseline = np.array(list(map(is_baseline, rows["action"])), dtype=bool)
        _take_baseline(rows.taken(at_baseline & rows.keep & (rows["amount"] > 0)), species, names)
        matrix.rows = rows.taken(~at_baseline)
        matrix.has_baseline = bool((rows["amount"][at_baseline] > 0).any())
    baselines = dict(zip(species["species"], species["persistence"], strict=True))
    kinds = []
    for matrix in matrices:
        before = np.array([baselines.get(name, np.nan) for name in matrix.rows["species"]])
        kinds.append((_holds_gains(matrix, before), matrix, before))
    known: dict[tuple[str, str], float] = {}
    for holds_gains, matrix, before in sorted(kinds, key=lambda kind: kind[0]):
        rows = matrix.rows
        says_something = rows["amount"] != 0
        if holds_gains:
            rows["amount"][:] = np.clip(rows["amount"] + before, 0, 1)
        pairs = list(zip(rows["action"], rows["species"], strict=True))
        earlier = np.array([known.get(pair, np.nan) for pair in pairs])
        differs = says_something & (np.abs(earlier - rows["amount"]) > _ROUNDING)
        for index in np.flatnonzero(differs)[:1].tolist():
            action, name = pairs[index]
            message = f'Another table gives "{name}" {earlier[index]:.0%} under "{action}", and was used.'
            rows.warn(index, None, message, f'Keep one: --map "ignore={matrix.reader.reading.name}".')
        matrix.rows = rows.taken(says_something & np.isnan(earlier))
        known = dict(zip(pairs, rows["amount"], strict=True)) | known
        if len(rows) and not len(matrix.rows) and not np.isnan(earlier).all():
            matrix.reader.reading.notes.append("It adds nothing to another table of the same estimates.")
        elif holds_gains:
            matrix.reader.caution(
                "The figures were read as gains on each species' persistence with no action.",
                "To be sure, give the chance of persistence with each action.",
            )
        elif len(rows):
            matrix.reader.reading.notes.append(
                "Each figure is the species' persistence if the action succeeds."
            )
    return [matrix.rows for matrix in matrices]


def _take_baseline(rows: Rows, species: Rows, names: Names) -> None:
    others = [column.name for column in PARAMETERS if column.name != "persistence"]
    has_model = np.any([species.filled(name) for name in others], axis=0)
    for index, cells in rows.records():
        at = names.positions.get(cells["species"])
        if at is None or has_model[at]:
            continue
        typed = species["persistence"][at]
        if np.isnan(typed):
            species["persistence"][at] = cells["amount"]
        elif abs(typed - cells["amount"]) > _ROUNDING:
            name, here = cells["species"], cells["amount"]
            message = f'The baseline of "{name}" is {here:.0%} here, but {typed:.0%} was used.'
            rows.warn(index, None, message, "Clear its persistence in the species table, or make them agree.")


def _holds_gains(matrix: Matrix, before: Floats) -> bool:
    amounts, reading = matrix.rows["amount"], matrix.reader.reading
    is_lower = (amounts < before - _ROUNDING)[(amounts != 0) & ~np.isnan(before)]
    titles = [reading.name, *reading.columns.values(), *(text for _, text in matrix.reader.layout.asides)]
    is_called_so = bool(re.search("benefit|gain|increase", " ".join(titles), re.IGNORECASE))
    is_stated = re.search("persist|surviv", " ".join(titles), re.IGNORECASE)
    could_be_gains = not (amounts + before > 1 + _ROUNDING).any()
    if not is_lower.size:
        return False
    if matrix.is_signed or is_lower.mean() > 0.5 or (is_called_so and could_be_gains and is_lower.any()):
        return True
    if could_be_gains and not matrix.has_baseline and (is_called_so or not is_stated):
        matrix.reader.caution(
            "These figures could be gains, but were read as the chance of persistence with each action.",
            "If they are gains, add each species' persistence to them. "
            'If not, put the persistence with no action beside them, under the action "Baseline".',
        )
    return False


def combinations_in(layout: Layout, actions: Names) -> dict[str, list[str]]:
    """From a sheet with a column for each strategy, which lists the strategies that make it up."""
    headers = [actions.find(header) for header in layout.headers if header]
    if len(headers) < 2 or not all(
        found or is_baseline(text) for found, text in zip(headers, filter(None, layout.headers), strict=True)
    ):
        return {}
    grid = layout.grid
    body = grid.rows[grid.numbers.index(layout.header_row) + 1 :]
    found = {}
    for index, header in enumerate(layout.headers):
        parts = [actions.find(name) for name in sorted(names_in(row[index] for row in body) - {"NA"})]
        if None in parts:
            return {}
        if name := actions.find(header):
            found[name] = [part for part in parts if part and part != name]
    return {name: parts for name, parts in found.items() if parts}


def combine(reader: SheetReader, combinations: dict[str, list[str]], actions: Rows) -> None:
    rows = actions.grouped("action", kept_only=False)
    for name, parts in combinations.items():
        first = rows[name][0]
        actions["includes"][first] = "; ".join(filter(None, [actions["includes"][first], *parts]))
    reader.used.update(range(len(reader.layout.headers)))
    reader.reading.n_rows = max(map(len, combinations.values()))
    reader.reading.notes = [f"Read as the strategies that make up {listed(combinations, quoted=True)}."]


def warn_of_independent_tries(matrix: Matrix, actions: Rows, species: Rows) -> None:
    """It matters where a species' best strategy can fail, and another would then help."""
    can_fail = set(actions["action"][actions["success"] < 1])
    baselines = dict(zip(species["species"], species["persistence"], strict=True))
    rows = matrix.rows
    for name, own in rows.grouped("species").items():
        helpful = own[rows["amount"][own] > baselines.get(name, np.nan)]
        if len(helpful) > 1 and can_fail & set(rows["action"][helpful]):
            matrix.reader.caution(
                "A species' strategies count as independent tries, and the best that succeeds counts. "
                "Several together can so give more than published priority threat management, "
                "which counts only the best single strategy.",
                COUNT_ONLY_THE_BEST,
            )
            return


def drop_baseline(actions: Rows) -> Rows:
    """Doing nothing is no action to fund."""
    is_idle = np.array(list(map(is_baseline, actions["action"])), dtype=bool) & ~actions.filled("effect")
    return actions.taken(~(is_idle & ~(actions["cost"] > 0)))
