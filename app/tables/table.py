"""A table of results that knows how to show itself."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from app import words
from triage.columns import Measure
from triage.frames import is_missing

if TYPE_CHECKING:
    import pandas as pd

Row = Mapping[str, Any]

_PLAIN_ENOUGH = ("species", "name", "action", "group", "note", "number", "label", "text", "funded")


@dataclass(frozen=True)
class TableColumn:
    """One column as it is shown: a result's own `ResultColumn`, or one that puts others in words."""

    key: str
    label: str
    kind: Measure = Measure.TEXT
    help: str = ""
    main: bool = True  # these four are as in `ResultColumn`
    method: str = ""
    may_be_open: bool = False
    names: Mapping[str, str] | None = None

    @property
    def is_numeric(self) -> bool:
        return self.kind not in (Measure.TEXT, Measure.FLAG)

    def value(self, row: Row) -> Any:
        """A number, a text or None."""
        value: Any = row.get(self.key)
        if isinstance(value, list | tuple):
            return "; ".join(value) or None
        if is_missing(value) or value == "":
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

    @classmethod
    def of(cls, title: str, note: str, columns: Iterable[TableColumn], rows: Iterable[Row]) -> ResultTable:
        """Without the columns that no row fills."""
        rows = tuple(rows)
        filled = (
            one
            for one in columns
            if not rows or any(one.value(row) is not None or one.is_unknown(row) for row in rows)
        )
        return cls(title, note, tuple(filled), rows)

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
        import pandas as pd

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
        import pandas as pd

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
