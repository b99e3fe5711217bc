"""What a reading finds: how each sheet was read, and every problem."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from triage.errors import Problem

_ALIKE_SHOWN = 5
_RUNS_SHOWN = 12


@dataclass(eq=False)
class Reading:
    """How one sheet was read as one table. `table` is None for a sheet that was left alone."""

    table: str | None
    name: str  # as in `Problem.sheet`
    file: str
    sheet: str
    header_row: int | None = None
    n_rows: int = 0
    columns: dict[str, str] = field(default_factory=dict)  # our column: the user's header
    units: dict[str, str] = field(default_factory=dict)  # our column: the unit that it was read in
    unused: list[str] = field(default_factory=list)
    separator: str = ""
    encoding: str = ""
    decimal: str = ""
    notes: list[str] = field(default_factory=list)

    def problem(
        self, message: str, remedy: str = "", row: int | None = None, column: str | None = None
    ) -> Problem:
        return Problem(message, remedy, self.name, row, self.columns.get(column or "", column), self.table)


@dataclass
class Findings:
    skip_incomplete: bool = False
    problems: list[Problem] = field(default_factory=list)
    skipped: list[Problem] = field(default_factory=list)
    unusable: list[Problem] = field(default_factory=list)  # errors that skip_incomplete would drop

    def error(self, problem: Problem) -> None:
        self.problems.append(problem)

    def warn(self, problem: Problem) -> None:
        self.problems.append(replace(problem, is_error=False))

    def reject(self, problem: Problem) -> None:
        """A row that cannot be used."""
        if self.skip_incomplete:
            self.skipped.append(replace(problem, is_error=False))
            self.warn(replace(problem, remedy="Skipped."))
        else:
            self.unusable.append(problem)
            self.error(problem)

    @property
    def has_errors(self) -> bool:
        return any(problem.is_error for problem in self.problems)


def row_list(rows: Iterable[int]) -> str:
    """Such as "3, 7-9, 12"."""
    runs: list[list[int]] = []
    for row in sorted(set(rows)):
        if runs and runs[-1][1] == row - 1:
            runs[-1][1] = row
        else:
            runs.append([row, row])
    words = [str(first) if first == last else f"{first}-{last}" for first, last in runs[:_RUNS_SHOWN]]
    return ", ".join(words) + (" and more" if len(runs) > _RUNS_SHOWN else "")


def condense(problems: Sequence[Problem]) -> list[Problem]:
    """One line for a fault that runs down a column, where a line for each cell would bury the rest."""
    alike: dict[tuple[object, ...], list[Problem]] = {}
    for problem in problems:
        alike.setdefault((problem.sheet, problem.column, problem.remedy, problem.is_error), []).append(
            problem
        )
    condensed = []
    for first, *others in alike.values():
        rows = {problem.row for problem in others if problem.row} - {first.row}
        if len(rows) < _ALIKE_SHOWN or first.row is None:
            condensed += [first, *others]
        else:
            also = f"Likewise rows {row_list(rows)}: {len(rows) + 1:,} rows in all."
            condensed.append(replace(first, message=f"{first.message} {also}"))
    return condensed
