"""How a result declares its columns, once for JSON, CSV, the terminal, the app and the reports.

A row that is a dataclass annotates each field with its column. A row that is a dict is read by its columns.
Either way the field's name is the key in JSON and CSV, and the order is theirs too.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from enum import Enum, auto
from functools import cache
from typing import Any, Generic, TypeVar, get_type_hints

Source = TypeVar("Source")  # what one row is read from


class Measure(Enum):
    TEXT = auto()
    FLAG = auto()
    COUNT = auto()
    NUMBER = auto()
    SCORE = auto()  # needs the same decimals down a column
    COORDINATE = auto()
    YEARS = auto()
    CHANCE = auto()  # never shown as a certainty
    SHARE = auto()
    MARGIN = auto()  # a share to spare, or if negative one that is lacking
    MONEY = auto()  # in the study's currency
    OBJECTIVE = auto()  # in the unit of the plan's objective, so years, money or a score


@dataclass(frozen=True)
class ResultColumn(Generic[Source]):
    """`label` and `help` may name a fact of the whole result, as in "Risk in {horizon:g} years"."""

    label: str
    kind: Measure
    help: str
    read: Callable[[Source], Any] | None = None  # None where a dataclass holds the value
    main: bool = True  # False for a detail that a brief table leaves out
    method: str = ""  # the key that tells if this time is only a lower bound, or endless
    may_be_open: bool = False  # infinity here means that the top of a range is not known
    names: Mapping[str, str] | None = None  # plain labels for codes
    is_shown: bool = True


Columns = Mapping[str, ResultColumn[Source]]


def detail(
    label: str, kind: Measure, help: str, read: Callable[[Source], Any] | None = None, **more: Any
) -> ResultColumn[Source]:
    return ResultColumn(label, kind, help, read, main=False, **more)


def unshown(help: str, read: Callable[[Source], Any] | None = None) -> ResultColumn[Source]:
    """In JSON and CSV alone. Tables say it in words, if at all."""
    return ResultColumn("", Measure.TEXT, help, read, is_shown=False)


def row_of(columns: Columns[Source], source: Source) -> dict[str, Any]:
    row = {}
    for key, column in columns.items():
        assert column.read, f"The column {key} does not say how it is read."
        row[key] = column.read(source)
    return row


@cache
def columns_of(row_class: type) -> Columns[Any]:
    """Of a dataclass whose every field is `Annotated[type, column]`."""
    hints = get_type_hints(row_class, include_extras=True)
    if bare := [one.name for one in fields(row_class) if not hasattr(hints[one.name], "__metadata__")]:
        raise TypeError(f"{row_class.__name__} declares no column for: {', '.join(bare)}.")
    return {one.name: hints[one.name].__metadata__[0] for one in fields(row_class)}


METHOD_NAMES = {
    "levins": "Levins formula",
    "exact": "Solved exactly",
    "simulate": "Simulated",
    "rare-event": "Rare-event simulation",
    "lower-bound": "Lower bound only",
    "expert": "Expert estimate",
    "mainland": "Has a mainland",
    "not-assessed": "Not assessed",
}
MODEL_NAMES = {
    "levins": "Levins",
    "ross-pollett": "Ross and Pollett",
    "ovaskainen-hanski": "Ovaskainen and Hanski",
    "rates": "Given rates",
    "discrete": "Yearly steps",
    "structured": "Density-structured",
    "expert": "Expert estimate",
}
