"""A table of results that knows how to show itself."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any

import pandas as pd

from app import words

Row = Mapping[str, Any]

_PLAIN_ENOUGH = ("species", "name", "action", "group", "note", "number", "label", "text", "funded")


class Measure(Enum):
    TEXT = auto()
    FLAG = auto()
    COUNT = auto()
    NUMBER = auto()
    SCORE = auto()  # a value of the objective, which needs the same decimals down a column
    COORDINATE = auto()
    YEARS = auto()
    CHANCE = auto()  # never shown as a certainty
    SHARE = auto()
    MARGIN = auto()  # a share to spare, or if negative one that is lacking
    MONEY = auto()


@dataclass(frozen=True)
class TableColumn:
    """One figure of a result, wherever it is shown. Its `key` is its field's name in JSON and CSV."""

    key: str
    label: str
    kind: Measure = Measure.TEXT
    help: str = ""
    main: bool = True  # False for a detail that a brief table leaves out
    method: str = ""  # the key that tells if this time is only a lower bound, or endless
    may_be_open: bool = False  # infinity here means that the top of a range is not known
    names: Mapping[str, str] | None = None  # plain labels for codes
    is_shown: bool = True  # False for a field that only programs get

    @property
    def is_numeric(self) -> bool:
        return self.kind not in (Measure.TEXT, Measure.FLAG)

    def value(self, row: Row) -> Any:
        """A number, a text or None."""
        value: Any = row.get(self.key)
        if isinstance(value, list | tuple):
            return "; ".join(value) or None
        if pd.isna(value) or value == "":
            return None
        if self.kind is Measure.FLAG:
            return "Yes" if value else "No"
        return self.names.get(value, value) if self.names else value

    def is_bound(self, row: Row) -> bool:
        return row.get(self.method) == "lower-bound"

    def is_unknown(self, row: Row) -> bool:
        """Whether the evidence cannot show it. A blank would only say that it does not apply."""
        return self.key in row.get("unknown", ())

    def is_unsure_risk(self, row: Row) -> bool:
        """Whether the usual rounding would claim more than the risk's interval allows."""
        return self.key == "risk" and self.text(row) != words.percent(self.value(row))

    def text(self, row: Row) -> str:
        """The value rounded to what it can bear."""
        value = self.value(row)
        if self.is_unknown(row):
            return words.NOT_KNOWN
        if value is None or not self.is_numeric:
            return "" if value is None else str(value)
        if value == math.inf and self.may_be_open:
            return "no known limit"
        if self.kind is Measure.YEARS:
            return words.short_time({"tau": value, "method": row.get(self.method)})
        return words.risk(row) if self.key == "risk" else _WORDS[self.kind](value)


_WORDS: Mapping[Measure, Any] = {
    Measure.COUNT: "{:,.0f}".format,
    Measure.NUMBER: words.number,
    Measure.SCORE: lambda score: f"{score:z,.2f}".replace("inf", "infinity"),
    Measure.COORDINATE: "{:.9g}".format,
    Measure.CHANCE: words.percent,
    Measure.SHARE: words.share,
    Measure.MARGIN: words.margin,
    Measure.MONEY: words.money,
}


@dataclass(frozen=True, eq=False)
class ResultTable:
    title: str
    note: str
    columns: tuple[TableColumn, ...]
    rows: tuple[Row, ...]
    declared: tuple[TableColumn, ...] = ()  # with those that no row fills, and those kept for programs

    @classmethod
    def of(cls, title: str, note: str, columns: Iterable[TableColumn], rows: Iterable[Row]) -> ResultTable:
        """Without the columns that no row fills."""
        rows, columns = tuple(rows), tuple(columns)
        shown = (one for one in columns if one.is_shown)
        filled = (
            one
            for one in shown
            if not rows or any(one.value(row) is not None or one.is_unknown(row) for row in rows)
        )
        return cls(title, note, tuple(filled), rows, columns)

    def pick(self, *keys: str) -> tuple[TableColumn, ...]:
        """Those of these columns that the table has, in this order."""
        return tuple(column for key in keys for column in self.columns if column.key == key)

    @property
    def key(self) -> list[tuple[str, str]]:
        """Each distinct help text, after the labels that it explains."""
        labels: dict[str, list[str]] = {}
        for column in self.columns:
            if column.help and column.key not in _PLAIN_ENOUGH:
                labels.setdefault(column.help, []).append(column.label)
        return [("; ".join(named), help) for help, named in labels.items()]

    @property
    def naming(self) -> int:
        """How many of the first columns it takes to know a row."""
        for count in (1, 2):
            first = self.columns[:count]
            names = {tuple(one.text(row) for one in first) for row in self.rows}
            if len(names) == len(self.rows) and first[-1].key != "rank":
                return count
        return min(2, len(self.columns))

    def about(self, species: str) -> ResultTable:
        """One species' rows, with no column for its name."""
        columns = (column for column in self.columns if column.key != "species")
        return ResultTable.of(
            self.title, self.note, columns, (row for row in self.rows if row["species"] == species)
        )

    def only(self, *keys: str) -> ResultTable:
        return replace(self, columns=self.pick(*keys))

    def brief(self) -> ResultTable:
        return replace(self, columns=tuple(column for column in self.columns if column.main))

    @property
    def frame(self) -> pd.DataFrame:
        """Real numbers, under the labels."""
        return pd.DataFrame(
            {
                column.label: pd.Series(
                    [column.value(row) for row in self.rows], dtype=float if column.is_numeric else object
                )
                for column in self.columns
            }
        )

    @property
    def words(self) -> pd.DataFrame:
        """The same, with every cell as text."""
        return pd.DataFrame(
            {column.label: [column.text(row) for row in self.rows] for column in self.columns}
        )

    @property
    def styled(self) -> Any:
        """`frame`, which sorts as numbers, shown as `words`."""
        styler = self.frame.style
        for column in self.columns:
            plain = replace(column, method="")
            styler.format(lambda value, one=plain: one.text({one.key: value}), subset=[column.label])
            if column.kind is Measure.FLAG:
                styler.format(str, subset=[column.label], na_rep="")
            for at, row in enumerate(self.rows):
                if (
                    row.get(column.method) in ("lower-bound", "mainland")
                    or column.is_unsure_risk(row)
                    or column.is_unknown(row)
                ):
                    styler.format(column.text(row).format, subset=([at], [column.label]))
        return styler


def detail(key: str, label: str, kind: Measure = Measure.TEXT, help: str = "", **more: Any) -> TableColumn:
    return TableColumn(key, label, kind, help, main=False, **more)


def field(key: str, help: str) -> TableColumn:
    """In JSON and CSV alone, since another column says it in words."""
    return TableColumn(key, key, help=help, main=False, is_shown=False)


SPECIES = TableColumn("species", "Species", help="The name in the species table.")
