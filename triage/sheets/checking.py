"""Reading a study, and saying how it was read."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from triage.errors import Problem, StudyError
from triage.frames import Frames
from triage.phrasing import count_of
from triage.schema import TABLES
from triage.sheets.build.actions import ActionBuilder
from triage.sheets.build.costs import build_costs, build_groups
from triage.sheets.build.landscapes import build_landscapes, check_vacant
from triage.sheets.build.programme import build_budgets
from triage.sheets.build.species import SpeciesBuilder, listed_species
from triage.sheets.files.sources import Loaded, Source
from triage.sheets.findings import Findings, Reading, condense
from triage.sheets.layout.mapping import ColumnMap, MappingLike
from triage.sheets.layout.names import Names
from triage.sheets.layout.outline import Layout
from triage.sheets.layout.settings import settings_table
from triage.sheets.layout.sheets import Sheets
from triage.sheets.layout.tables import Tables
from triage.study import Study

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Check:
    """How each sheet was read, and every problem. `study` is None if any is an error."""

    study: Study | None
    problems: tuple[Problem, ...]
    readings: tuple[Reading, ...]
    mapping: Mapping[str, str]
    sources: tuple[Path, ...]
    _layouts: tuple[Layout, ...]
    _advice: tuple[Problem, ...]

    @property
    def errors(self) -> tuple[Problem, ...]:
        """With a fault that runs down a column given once."""
        return (*condense([problem for problem in self.problems if problem.is_error]), *self._advice)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.study.warnings if self.study else _warnings(self.problems)

    @cached_property
    def sheets(self) -> dict[str, pd.DataFrame]:
        """The user's own headers and cells, indexed by their row numbers. Edit them and check them again."""
        return {layout.grid.name: layout.frame() for layout in self._layouts}

    @property
    def table(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(map(_fields, self.problems), columns=list(_fields(Problem(""))))

    def to_dict(self) -> dict[str, Any]:
        return {
            "ok": self.study is not None,
            "tables": [asdict(reading) for reading in self.readings],
            "problems": [_fields(problem) for problem in self.problems],
            "settings": asdict(self.study.settings) if self.study else None,
            "warnings": list(self.warnings),
        }


def _fields(problem: Problem) -> dict[str, Any]:
    place = {
        name: getattr(problem, name) for name in ("table", "sheet", "row", "column", "message", "remedy")
    }
    return {"level": "error" if problem.is_error else "warning", **place}


def read(*sources: Source, mapping: MappingLike = None, skip_incomplete: bool = False) -> Study:
    """Read a `Study`, whose `tables` are DataFrames. Raises `StudyError` with every problem.

    Args:
        sources: Paths of files or folders, uploads as (name, bytes), or DataFrames by table name.
        mapping: Headers that cannot be guessed, such as {"patches.area": "Ha"}.
        skip_incomplete: Drop the rows that cannot be used, and list them in the study's warnings.
    """
    result = check(*sources, mapping=mapping, skip_incomplete=skip_incomplete)
    if result.study is None:
        raise StudyError(result.errors)
    return result.study


def check(*sources: Source, mapping: MappingLike = None, skip_incomplete: bool = False) -> Check:
    """Give every one of a study's `problems`, and its `study` if none is an error.

    Args:
        sources, mapping, skip_incomplete: As in `read`.
    """
    column_map, findings = ColumnMap(), Findings(skip_incomplete)
    column_map.add_all(mapping)
    loaded = Loaded(column_map.entries.get("encoding", ""))
    loaded.add(sources)
    loaded.name_grids()
    tables = Tables(sheets := Sheets(loaded.grids, column_map, findings))
    study = None if loaded.problems or tables.is_broken else _assemble(tables)
    order = {grid.name: position for position, grid in enumerate(loaded.grids)}
    problems = sorted(
        [*loaded.problems, *column_map.problems, *findings.problems],
        key=lambda problem: (order.get(problem.sheet or "", -1), problem.row or 0),
    )
    if study and not findings.has_errors:
        skipped = tuple(findings.skipped)
        warnings = (*_skipped_counts(skipped), *_warnings(problems))
        study = replace(
            study,
            warnings=warnings,
            sources=tuple(loaded.paths),
            skipped=skipped,
            reading_warnings=_warnings(problems),
        )
    else:
        study = None
    layouts = tuple(sheet.layout for sheet in sheets.all if sheet.table or not sheet.layout.grid.hidden)
    return Check(
        study,
        tuple(problems),
        tuple(sheets.readings),
        column_map.entries,
        tuple(loaded.paths),
        layouts,
        _advice(findings, sheets.readings),
    )


def _assemble(tables: Tables) -> Study | None:
    rows, settings, findings = tables.rows, tables.context.settings, tables.context.findings
    if not len(rows["species"]):
        remedy = 'Add a sheet or file called "species", or start from: triage template study.xlsx'
        findings.error(Problem("The study has no species table, or no rows in it.", remedy))
    wanted = Names(dict.fromkeys(filter(None, rows["species"]["landscape"])))
    landscapes = build_landscapes(rows["patches"], rows["distances"], rows["covariates"], wanted, settings)
    if not len(rows["species"]):
        return None
    species = SpeciesBuilder(rows, landscapes, settings).build()
    if not species:
        if not findings.has_errors:
            findings.error(Problem("Every species was skipped.", "Mend their rows."))
        return None
    check_vacant(rows["patches"], landscapes.values(), species)
    names = listed_species(rows["species"])
    costs = build_costs(rows["costs"], rows["cost_curves"], names)
    groups = build_groups(rows["groups"], rows["species"])
    budgets, settings = build_budgets(rows["budgets"], settings)
    actions = ActionBuilder(rows, species, names, settings, len(budgets)).build()
    rows["occupancy"]["landscape"][:] = ""
    frames = Frames(
        {name: rows[name].standard() for name in TABLES if name in rows and rows[name].keep.any()}
    )
    frames["settings"] = settings_table(settings, has_budgets=bool(budgets))
    return Study(tuple(species), settings, costs, actions, groups, frames, budgets=budgets)


def _warnings(problems: Sequence[Problem]) -> tuple[str, ...]:
    return tuple(map(str, condense([problem for problem in problems if not problem.is_error])))


def _rows_by_sheet(problems: Sequence[Problem]) -> dict[str | None, int]:
    rows: dict[str | None, set[int | None]] = {}
    for problem in problems:
        rows.setdefault(problem.sheet, set()).add(problem.row)
    return {sheet: len(numbers) for sheet, numbers in rows.items()}


def _skipped_counts(skipped: Sequence[Problem]) -> list[str]:
    return [
        f"{sheet}: Skipped {count_of(n, 'row')} that could not be used."
        for sheet, n in _rows_by_sheet(skipped).items()
    ]


def _advice(findings: Findings, readings: Sequence[Reading]) -> tuple[Problem, ...]:
    """Skipping is no remedy for a sheet that would have no rows left."""
    sizes = {reading.name: reading.n_rows for reading in readings}
    return tuple(
        Problem(f"{n:,} rows cannot be used.", "Mend them, or leave them out with --skip-incomplete.", sheet)
        for sheet, n in _rows_by_sheet(findings.unusable).items()
        if 1 < n < sizes.get(sheet or "", 0)
    )
