"""From paths, uploads and DataFrames to grids of cells."""

from __future__ import annotations

import datetime
import os
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from triage.errors import Problem
from triage.sheets.files import limits
from triage.sheets.files.geojson import read_geojson
from triage.sheets.files.grid import Cell, Grid, Unreadable
from triage.sheets.files.text import read_text_file
from triage.sheets.files.workbooks import OLE_MARK, ZIP_MARK, read_workbook

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
SUFFIXES = (*WORKBOOK_SUFFIXES, ".csv", ".tsv", ".tab", ".txt", ".geojson")


class Upload(NamedTuple):
    """A file that is held in memory."""

    name: str
    data: bytes


Source: TypeAlias = (
    "str | os.PathLike[str] | tuple[str, bytes] | pd.DataFrame | Mapping[str, pd.DataFrame]"
    " | Iterable[Source]"
)


@dataclass
class Loaded:
    """Everything that the sources hold."""

    encoding: str = ""  # of text files that are not Unicode
    grids: list[Grid] = field(default_factory=list)
    paths: list[Path] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)

    def add(self, source: Source) -> None:
        if isinstance(source, str | os.PathLike):
            self._add_path(Path(source).expanduser())
        elif isinstance(source, pd.DataFrame):
            self.grids.append(_frame_grid("table", source))
        elif isinstance(source, Mapping):
            self.grids += [
                _frame_grid(str(name), frame) for name, frame in source.items() if frame is not None
            ]
        elif isinstance(source, tuple) and len(source) == 2 and isinstance(source[1], bytes):
            self.grids += self._parse(str(source[0]), source[1])
        elif isinstance(source, Iterable) and not isinstance(source, bytes):
            for each in source:
                self.add(each)  # type: ignore[arg-type]
        else:
            raise TypeError(
                f"A study is read from paths, uploads or DataFrames, not from {type(source).__name__}."
            )

    def name_grids(self) -> None:
        """Give each grid the shortest name that tells it from the others."""
        several = len({grid.file for grid in self.grids}) > 1
        seen: Counter[str] = Counter()
        for grid in self.grids:
            both = several and grid.file and grid.sheet
            name = grid.name or (f"{grid.file}: {grid.sheet}" if both else grid.sheet or grid.file)
            seen[name] += 1
            grid.name = name if seen[name] == 1 else f"{name} #{seen[name]}"

    def _add_path(self, path: Path) -> None:
        try:
            if path.is_dir():
                self._add_folder(path)
            else:
                self.grids += self._read(path)
        except OSError as error:
            self._refuse(str(path), _cannot_open(error))

    def _add_folder(self, folder: Path) -> None:
        files = [
            path
            for path in sorted(folder.iterdir())
            if path.suffix.lower() in SUFFIXES and not path.name.startswith(("~$", ".")) and path.is_file()
        ]
        if not files:
            self._refuse(
                str(folder), Unreadable("The folder holds no tables.", "Give a workbook or CSV files.")
            )
        found = {path: self._read(path) for path in files}
        reports = [path for path, grids in found.items() if any(grid.is_result for grid in grids)]
        for path, grids in found.items():
            # A report carries a copy of the study. Saved beside the study, it would double every row.
            if path in reports and len(reports) < len(found):
                self.paths.remove(path.resolve())
                grids = [Grid(path.name, "", [], [], is_result=True)]
            for grid in grids:
                grid.folder = str(folder)
            self.grids += grids

    def _read(self, path: Path) -> list[Grid]:
        if path.resolve() in self.paths:
            return []
        try:
            limits.check_size(path.stat().st_size, limits.FILE_BYTES, "file")
            data = path.read_bytes()
        except (OSError, Unreadable) as error:
            self._refuse(str(path), error if isinstance(error, Unreadable) else _cannot_open(error))
            return []
        self.paths.append(path.resolve())
        return self._parse(path.name, data)

    def _parse(self, name: str, data: bytes) -> list[Grid]:
        suffix = PurePath(name).suffix.lower()
        try:
            limits.check_size(len(data), limits.FILE_BYTES, "file")
            if data.startswith((ZIP_MARK, OLE_MARK)) or suffix in (".xlsx", ".xlsm", ".ods"):
                return read_workbook(name, data)
            if suffix in (".geojson", ".json"):
                return [read_geojson(name, data)]
            return [read_text_file(name, data, self.encoding)]
        except Unreadable as error:
            self._refuse(name, error)
            return []

    def _refuse(self, name: str, error: Unreadable) -> None:
        self.problems.append(Problem(error.message, error.remedy, name, error.row))


def _cannot_open(error: OSError) -> Unreadable:
    if isinstance(error, FileNotFoundError):
        return Unreadable(
            "There is no such file or folder.", "Check the name and the folder that you are in."
        )
    return Unreadable(
        f"It cannot be opened: {error.strerror}.", "Close it in other programs, or check its permissions."
    )


def _frame_grid(name: str, frame: pd.DataFrame) -> Grid:
    """An index named "row" holds the user's row numbers, as in `Check.sheets`."""
    if not isinstance(frame, pd.DataFrame):
        frame = pd.DataFrame(frame)
    numbers = list(range(2, len(frame) + 2))
    if frame.index.name == "row":
        for position, label in enumerate(frame.index):
            follows = numbers[position - 1] + 1 if position else 2
            numbers[position] = int(label) if isinstance(label, int | float) and label > 0 else follows
    elif (
        any(frame.index.names)
        or not pd.api.types.is_integer_dtype(frame.index)
        or frame.index.equals(frame.columns)
    ):
        frame = frame.reset_index(allow_duplicates=True, names=[each or "" for each in frame.index.names])
    columns = [_cells(frame.iloc[:, index]) for index in range(frame.shape[1])]
    header = [
        " ".join(map(str, title)) if isinstance(title, tuple) else _cell(title) for title in frame.columns
    ]
    file, _, sheet = name.rpartition(": ")
    if PurePath(sheet).suffix.lower() in SUFFIXES:
        file, sheet = sheet, ""
    grid = Grid.of(file, sheet, [(1, header), *zip(numbers, zip(*columns, strict=True), strict=False)])
    grid.name, grid.has_header, grid.separator = name, True, frame.attrs.get("separator", "")
    return grid


def _cells(series: pd.Series) -> list[Cell]:
    plain = (str, float, int)
    return [
        "" if missing else value if type(value) in plain else _cell(value)
        for value, missing in zip(series.tolist(), series.isna().tolist(), strict=True)
    ]


def _cell(value: object) -> Cell:
    if isinstance(value, np.generic):
        value = value.item()
    return value if isinstance(value, str | float | int | datetime.date) else str(value)
