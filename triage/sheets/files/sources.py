"""From paths, uploads and DataFrames to grids of cells."""

from __future__ import annotations

import datetime
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from triage.errors import Problem
from triage.frames import is_frame
from triage.sheets.files import limits
from triage.sheets.files.formats import SPARE_SUFFIXES, SUFFIXES, Upload, read_files
from triage.sheets.files.gis import SHAPEFILE_PARTS
from triage.sheets.files.grid import Cell, Grid, Unreadable

if TYPE_CHECKING:
    import pandas as pd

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
        found = list(self._found(source))
        loose = iter(read_files([each for each in found if isinstance(each, Upload)], self.encoding))
        for each in found:
            self.grids += next(loose) if isinstance(each, Upload) else [each]

    def _found(self, source: Source) -> Iterator[Upload | Grid]:
        if isinstance(source, str | os.PathLike):
            path = Path(source).expanduser()
            try:
                yield from self._in_folder(path) if path.is_dir() else self._with_parts(path)
            except OSError as error:
                self._refuse(str(path), _cannot_open(error))
        elif is_frame(source):
            yield _frame_grid("table", source)
        elif isinstance(source, Mapping):
            yield from (_frame_grid(str(name), frame) for name, frame in source.items() if frame is not None)
        elif isinstance(source, tuple) and len(source) == 2 and isinstance(source[1], bytes):
            yield Upload(str(source[0]), source[1])
        elif isinstance(source, Iterable) and not isinstance(source, bytes):
            for each in source:
                yield from self._found(each)  # type: ignore[arg-type]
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

    def _with_parts(self, path: Path) -> Iterator[Upload | Grid]:
        paths = [path]
        if path.suffix.lower() == ".shp" and path.exists():
            paths += [
                other
                for other in sorted(path.parent.iterdir())
                if other.stem.casefold() == path.stem.casefold() and other.suffix.lower() in SHAPEFILE_PARTS
            ]
        yield from filter(None, map(self._read, paths))

    def _in_folder(self, folder: Path) -> Iterator[Grid]:
        paths = [
            path
            for path in sorted(folder.iterdir())
            if path.suffix.lower() in SUFFIXES and not path.name.startswith(("~$", ".")) and path.is_file()
        ]
        if not paths:
            remedy = "Give a workbook, CSV files or a GIS layer."
            self._refuse(str(folder), Unreadable("The folder holds no tables.", remedy))
        opened = list(filter(None, map(self._read, paths)))
        files = [each for each in opened if isinstance(each, Upload)]
        found = dict(
            zip((file.name for file in files), read_files(files, self.encoding, in_folder=True), strict=True)
        )
        found |= {each.file: [each] for each in opened if isinstance(each, Grid)}
        reports = [name for name, grids in found.items() if any(grid.is_result for grid in grids)]
        has_study = any(
            not (grid.is_spare or grid.is_notes) for name in found.keys() - reports for grid in found[name]
        )
        for name, grids in found.items():
            # A report carries a copy of the study. Saved beside the study, it would double every row.
            if name in reports and has_study:
                self.paths.remove((folder / name).resolve())
                grids = [Grid(name, "", [], [], is_result=True)]
            for grid in grids:
                grid.folder = str(folder)
                grid.is_spare |= bool(grid.fault) and name.lower().endswith(SPARE_SUFFIXES)
            yield from grids

    def _read(self, path: Path) -> Upload | Grid | None:
        if path.resolve() in self.paths:
            return None
        try:
            limits.check_size(path.stat().st_size, limits.FILE_BYTES, "file")
            data = path.read_bytes()
        except OSError as error:
            self._refuse(str(path), _cannot_open(error))
            return None
        except Unreadable as error:
            return Grid(path.name, "", [], [], fault=error)
        self.paths.append(path.resolve())
        return Upload(path.name, data)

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
    import pandas as pd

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
