"""A table's values, each row remembering where it came from."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from triage.errors import Problem
from triage.frames import Unframed
from triage.schema import Kind, Table
from triage.sheets.findings import Findings, Reading
from triage.sheets.layout.cells import FIT

AMOUNT_UNIT = "amount unit"  # kept beside an action's amount: "%", "area", or blank if it had none
OWN = "own column: "  # before the header of a column that is not the format's, but is kept


class Rows:
    """Columns of floats (NaN for blank) or of text ("" for blank). A row that is out has `keep` off."""

    def __init__(
        self, table: Table, findings: Findings, reading: Reading | None = None, numbers: Sequence[int] = ()
    ) -> None:
        self.table = table
        self.findings = findings
        self.values: dict[str, NDArray[Any]] = {}
        self.numbers = np.array(numbers, dtype=int)
        self.readings = np.full(len(numbers), reading, dtype=object)
        self.keep = np.ones(len(numbers), dtype=bool)

    @classmethod
    def joined(cls, table: Table, findings: Findings, parts: Sequence[Rows]) -> Rows:
        whole = cls(table, findings)
        if parts:
            names = dict.fromkeys(name for part in parts for name in part.values)
            whole.values = {name: np.concatenate([part[name] for part in parts]) for name in names}
            whole.numbers = np.concatenate([part.numbers for part in parts])
            whole.readings = np.concatenate([part.readings for part in parts])
            whole.keep = np.concatenate([part.keep for part in parts])
        return whole

    def extend(self, more: Rows) -> None:
        vars(self).update(vars(Rows.joined(self.table, self.findings, [self, more])))

    def taken(self, indices: NDArray[Any]) -> Rows:
        some = Rows(self.table, self.findings)
        some.values = {name: values[indices] for name, values in self.values.items()}
        some.numbers, some.readings, some.keep = (
            self.numbers[indices],
            self.readings[indices],
            self.keep[indices],
        )
        return some

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self.values:
            is_numeric = self.table.column(name).is_numeric if name in self.table else OWN in name
            self.values[name] = (
                np.full(len(self), np.nan) if is_numeric else np.full(len(self), "", dtype=object)
            )
        return self.values[name]

    def filled(self, name: str, among: NDArray[Any] | slice = slice(None)) -> NDArray[np.bool_]:
        values = self[name][among]
        return ~np.isnan(values) if self.table.column(name).is_numeric else values != ""

    def grouped(self, name: str, *, kept_only: bool = True) -> dict[str, NDArray[np.intp]]:
        """The rows that have each value of a text column, in order of first appearance."""
        indices = np.flatnonzero(self.keep) if kept_only else np.arange(len(self))
        codes, names = numbered(self[name][indices])
        ends = np.cumsum(np.bincount(codes, minlength=len(names)))
        return dict(zip(names, np.split(indices[np.argsort(codes, kind="stable")], ends[:-1]), strict=False))

    def records(self) -> Iterator[tuple[int, dict[str, Any]]]:
        """Each kept row, with only its filled cells."""
        columns = {name: values.tolist() for name, values in self.values.items()}
        for index in np.flatnonzero(self.keep).tolist():
            cells = ((name, values[index]) for name, values in columns.items())
            yield index, {name: v for name, v in cells if (v if isinstance(v, str) else not math.isnan(v))}

    def problem(self, index: int, column: str | None, message: str, remedy: str = "") -> Problem:
        return self.readings[index].problem(message, remedy, int(self.numbers[index]), column)

    def error(self, index: int, column: str | None, message: str, remedy: str) -> None:
        self.keep[index] = False
        self.findings.error(self.problem(index, column, message, remedy))

    def reject(self, index: int, column: str | None, message: str, remedy: str) -> None:
        self.keep[index] = False
        self.findings.reject(self.problem(index, column, message, remedy))

    def warn(self, index: int, column: str | None, message: str, remedy: str = "") -> None:
        self.findings.warn(self.problem(index, column, message, remedy))

    def place(self, index: int, seen_from: int) -> str:
        """Where one row is, for a message about another."""
        reading = self.readings[index]
        return f"row {self.numbers[index]}" + (
            "" if reading is self.readings[seen_from] else f" of {reading.name}"
        )

    def refuse_repeats(self, keys: Iterable[tuple[int, object]], column: str, noun: str, remedy: str) -> None:
        first: dict[object, int] = {}
        for index, key in keys:
            earlier = first.setdefault(key, index)
            if earlier != index:
                both = f"{self.place(earlier, index)} and row {self.numbers[index]}"
                self.error(index, column, f'{noun} "{self[column][index]}" is in both {both}.', remedy)

    def standard(self) -> Unframed:
        """The kept rows in the standard format, with the columns that are in use."""
        columns = {}
        for column in self.table.columns:
            if column.name in self.values and self.filled(column.name, self.keep).any():
                values = self[column.name][self.keep]
                if column.fittable and (values == FIT).any():
                    values = np.array(["fit" if v == FIT else v for v in values.tolist()], dtype=object)
                elif (
                    column.kind not in (Kind.NUMBER, Kind.WHOLE)
                    and column.is_numeric
                    and (values % 1 == 0).all()
                ):
                    values = values.astype(int)
                columns[column.name] = values
        own = {
            name.removeprefix(OWN): values[self.keep] for name, values in self.values.items() if OWN in name
        }
        return Unframed(columns | own)


def numbered(texts: Iterable[str]) -> tuple[NDArray[np.intp], list[str]]:
    """A number for each text, by first appearance, and the distinct texts."""
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(text, len(numbers)) for text in texts], np.intp), list(numbers)
