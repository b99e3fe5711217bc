"""The Meeting sheet: one row for each choice. The manual describes it, and every release must open it."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from app.meeting.state import Choices, Meeting, Options, Scenario
from optimise.request import OBJECTIVES, SOLVERS
from triage.errors import Problem, StudyError, TriageError
from triage.ranking import METHODS
from triage.sheets.files.formats import WORKBOOK_SUFFIXES
from triage.sheets.files.grid import Unreadable, text_of
from triage.sheets.files.workbooks import read_workbook

if TYPE_CHECKING:
    import pandas as pd

SHEET = "Meeting"
FORMAT = 2
_FORMAT_ITEM = "meeting_format"
_HEADER = ("scenario", "item", "name", "value")


@dataclass(frozen=True)
class _Value:
    """The words, and the numbers if any, that an item's value may be."""

    words: Sequence[str] = ()
    numbers: str = ""
    allows: Callable[[float], bool] = lambda _: False
    kind: type = float

    def parse(self, cell: Any) -> Any:
        """None if the cell is not one of them."""
        if isinstance(cell, str):
            return word if (word := cell.strip().lower()) in self.words else None
        is_number = isinstance(cell, int | float) and not isinstance(cell, bool)
        return self.kind(cell) if is_number and self.allows(cell) else None

    @property
    def remedy(self) -> str:
        return f"Type {' or '.join(part for part in (*self.words, self.numbers) if part)}."


_AMOUNT = _Value((), "a number that is 0 or more", lambda value: 0 <= value < math.inf)
_WHOLE = _Value((), "a whole number", lambda value: _AMOUNT.allows(value) and value == int(value), int)
_ANY = _Value((), "a number", math.isfinite)
_LOCKS = ("in", "out", "free")

_OPTIONS = {
    "method": _Value(METHODS),
    "precision": _Value((), "a fraction between 0 and 1", lambda value: 0 < value < 1),
    "draws": _WHOLE,
    "horizon": _Value((), "a number of years above 0", lambda value: 0 < value < math.inf),
    "seed": _WHOLE,
}
_CHOICES = {
    "budget": _AMOUNT,
    "objective": _Value(tuple(OBJECTIVES)),
    "solver": _Value(SOLVERS),
    "threshold": _Value((), "a chance above 0 and at most 1", lambda value: 0 < value <= 1),
}
_BY_NAME = {  # each fills the field of Choices that is its plural
    "weight": _AMOUNT,
    "species_lock": _Value(_LOCKS, "the least to spend", _AMOUNT.allows),
    "action_lock": _Value(_LOCKS),
}
_CAP = {"cap": _AMOUNT}  # its name is the programme year
_KEPT = {"kept_value": _ANY, "kept_spend": _AMOUNT}


def meeting_table(meeting: Meeting) -> pd.DataFrame:
    rows: list[tuple[str, str, str, Any]] = [("", _FORMAT_ITEM, "", FORMAT)]
    rows += [("", item, "", getattr(meeting.options, item)) for item in _OPTIONS]
    rows += _choice_rows("", meeting.choices)
    for title, scenario in meeting.scenarios.items():
        rows += _choice_rows(title, scenario.choices)
        kept = {item: getattr(scenario, item) for item in _KEPT}
        rows += [(title, item, "", value) for item, value in kept.items() if _ANY.parse(value) is not None]
    import pandas as pd

    return pd.DataFrame([row for row in rows if row[-1] is not None], columns=list(_HEADER), dtype=object)


def _choice_rows(title: str, choices: Choices) -> Iterator[tuple[str, str, str, Any]]:
    for item in _CHOICES:
        yield title, item, "", getattr(choices, item)
    for item in _BY_NAME:
        for name, value in getattr(choices, f"{item}s").items():
            yield title, item, name, value
    for year, cap in enumerate(choices.caps or (), 1):
        yield title, "cap", str(year), cap


def meeting_in(content: bytes) -> Meeting | None:
    """The meeting saved in a workbook, or None for any other file."""
    try:
        grids = read_workbook("", content, only=SHEET)
    except Unreadable:  # the study's reader says what is wrong with it
        return None
    rows = {
        number: (*row, "", "", "", "")[: len(_HEADER)]
        for grid in grids
        for number, row in zip(grid.numbers, grid.rows, strict=True)
    }
    return meeting_of(rows)


def meeting_of(rows: dict[int, tuple[Any, ...]]) -> Meeting | None:
    """From the sheet's rows, by their numbers."""
    formats = [value for _, item, _, value in rows.values() if item == _FORMAT_ITEM]
    if not formats and _HEADER not in rows.values():  # perhaps somebody's own sheet of that name
        return None
    _check_format(_WHOLE.parse(formats[0]) if formats else None)
    return _parse(rows)


def meeting_among(files: Iterable[tuple[str, bytes]]) -> Meeting | None:
    books = [(name, content) for name, content in files if name.lower().endswith(WORKBOOK_SUFFIXES)]
    found = [(name, meeting) for name, content in books if (meeting := meeting_in(content))]
    if len(found) > 1:
        raise TriageError(f"{found[0][0]} and {found[1][0]} are both saved meetings. Open one at a time.")
    return found[0][1] if found else None


def meeting_at(paths: Iterable[Path]) -> Meeting | None:
    try:
        return meeting_among(
            (path.name, path.read_bytes()) for path in paths if path.suffix.lower() in WORKBOOK_SUFFIXES
        )
    except OSError as error:
        raise TriageError(f"{error.filename} cannot be read: {error.strerror}.") from error


def _check_format(number: int | None) -> None:
    if not number:
        raise TriageError(
            f'The {SHEET} sheet does not say which format it has. Restore its "{_FORMAT_ITEM}" row, '
            "or delete the sheet to open the study alone."
        )
    if number > FORMAT:
        raise TriageError(
            f"This meeting was saved in format {number} by a newer species-triage, and this one reads up to "
            f"format {FORMAT}. Upgrade species-triage, or delete the {SHEET} sheet to open the study alone."
        )


def _parse(rows: dict[int, tuple[Any, ...]]) -> Meeting:
    found: dict[str, dict[tuple[str, str], Any]] = defaultdict(dict)
    problems = []
    for number, row in rows.items():
        title, item, name = (text_of(cell) for cell in row[:3])
        if row == _HEADER or item == _FORMAT_ITEM or all(cell == "" for cell in row):
            continue
        known = _CHOICES | _BY_NAME | _CAP | (_KEPT if title else _OPTIONS)
        if item not in known:
            fault = (f'"{item}" is not a known item here.', f"Use one of: {', '.join(known)}.", "item")
        elif item in _CAP and name != str(due := 1 + sum(one in _CAP for one, _ in found[title])):
            fault = (f"This cap should be for year {due}.", "List the caps in order, from year 1.", "name")
        elif bool(name) != (item in _BY_NAME | _CAP):
            need = "Leave the cell empty." if name else "Name the species or action."
            fault = (f"{item} {'takes no' if name else 'needs a'} name.", need, "name")
        elif (item, name) in found[title]:
            fault = (f"{item} is given twice.", "Delete one of the rows.", "item")
        elif (value := known[item].parse(row[3])) is None:
            fault = (f'{item} cannot be "{text_of(row[3])}".', known[item].remedy, "value")
        else:
            found[title][item, name] = value
            continue
        problems.append(Problem(fault[0], fault[1], SHEET, number, fault[2]))
    if problems:
        raise StudyError(problems)
    present = found.pop("", {})
    scenarios = {title: Scenario(_choices(kept), **_picked(kept, _KEPT)) for title, kept in found.items()}
    return Meeting(Options(**_picked(present, _OPTIONS)), _choices(present), scenarios)


def _choices(found: dict[tuple[str, str], Any]) -> Choices:
    named: dict[str, Any] = {
        f"{wanted}s": {name: value for (item, name), value in found.items() if item == wanted}
        for wanted in _BY_NAME
    }
    caps = tuple(value for (item, _), value in found.items() if item in _CAP)
    return Choices(**_picked(found, _CHOICES), **named, caps=caps or None)


def _picked(found: dict[tuple[str, str], Any], items: dict[str, _Value]) -> dict[str, Any]:
    return {item: value for (item, _), value in found.items() if item in items}
