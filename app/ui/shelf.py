"""One browser's work, kept on this computer as it goes. Nothing is written until the user asks.

Each study has a folder with study.zip (its files or cells) and meeting.json (the Meeting sheet's rows).
"""

from __future__ import annotations

import hashlib
import json
import os
import shutil
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from platformdirs import user_data_path

from app.meeting import Meeting, meeting_of, meeting_table
from app.ui.sources import Opened, Sources
from triage.errors import TriageError
from triage.files import write_bytes

FORMAT = 1
_STUDY, _MEETING, _INDEX = "study.zip", "meeting.json", "index.json"
_TIMES: dict[str, Any] = {"datetime": datetime, "date": date, "time": time}  # a datetime is also a date


@dataclass(frozen=True)
class Kept:
    key: str
    title: str
    changed: datetime
    origin: str  # the files that the app was started with, if it came from them


def root() -> Path:
    return (
        Path(os.environ.get("TRIAGE_DATA_DIR") or user_data_path("species-triage", appauthor=False)) / "kept"
    )


@dataclass(frozen=True)
class Shelf:
    folder: Path

    @classmethod
    def of(cls, token: str) -> Shelf:
        """The folder's name does not give away the browser's token."""
        return cls(root() / hashlib.sha256(token.encode()).hexdigest()[:16])

    @property
    def is_on(self) -> bool:
        return os.path.isdir(self.folder)  # noqa: PTH112 - Path.is_dir raises where access is refused

    def switch_on(self) -> None:
        for folder in (self.folder.parent, self.folder):
            _make(folder)

    def put(self, key: str, sources: Sources, meeting: Meeting, origin: str, *, with_study: bool) -> None:
        _make(self.folder / key)
        if with_study:
            write_bytes(self.folder / key / _STUDY, _packed(sources))
        rows = meeting_table(meeting).to_numpy().tolist()
        about = {"format": FORMAT, "title": sources.title, "origin": origin, "meeting": rows}
        write_bytes(self.folder / key / _MEETING, json.dumps(about, default=_encoded).encode())

    def listing(self) -> list[Kept]:
        """The latest first."""
        found = []
        for path in self.folder.glob(f"*/{_MEETING}"):
            with suppress(OSError):
                changed, title, origin = datetime.fromtimestamp(path.stat().st_mtime), "(damaged)", ""
                with suppress(ValueError, KeyError, TypeError):
                    about = json.loads(path.read_bytes())
                    title, origin = about["title"], about["origin"]
                found.append(Kept(path.parent.name, title, changed, origin))
        return sorted(found, key=lambda kept: kept.changed, reverse=True)

    def get(self, key: str) -> Opened:
        try:
            about = json.loads((self.folder / key / _MEETING).read_bytes())
            if about["format"] > FORMAT:
                raise TriageError("This work was kept by a newer species-triage. Upgrade to open it.")
            meeting = meeting_of(dict(enumerate(map(tuple, about["meeting"]), 2)))
            return Opened(_unpacked((self.folder / key / _STUDY).read_bytes()), meeting or Meeting())
        except TriageError:
            raise
        except (OSError, ValueError, KeyError, TypeError, zipfile.BadZipFile) as error:
            raise TriageError(
                f"The work kept in {self.folder / key} is damaged. Open your own files, or a saved meeting."
            ) from error

    def others(self) -> list[Shelf]:
        """Those of this user's other browsers, or of one whose cookies have been cleared."""
        return [Shelf(path) for path in self.folder.parent.glob("*") if path != self.folder and path.is_dir()]

    def delete(self, key: str = "") -> None:
        """One study, or else all of them, which also switches keeping off."""
        try:
            shutil.rmtree(self.folder / key)
        except FileNotFoundError:
            pass
        except OSError as error:
            raise TriageError(
                f"{error.filename} cannot be deleted: {error.strerror}. Delete it by hand."
            ) from error


def _make(folder: Path) -> None:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise TriageError(f"The folder {folder} cannot be made: {error.strerror}.") from error


def _packed(sources: Sources) -> bytes:
    """As data and not as a pickle, so that a later version can read it, and reading it runs nothing."""
    content, parts = BytesIO(), list[dict[str, Any]]()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for at, part in enumerate(sources.parts):
            if isinstance(part, Mapping):
                parts.append({"sheets": {name: _cells(frame) for name, frame in part.items()}})
            elif isinstance(part, tuple):
                parts.append({"file": part[0]})
                archive.writestr(str(at), part[1])
            else:
                parts.append({"path": str(part)})
        index = vars(sources) | {"parts": parts, "mapping": dict(sources.mapping)}
        archive.writestr(_INDEX, json.dumps(index, default=_encoded))
    return content.getvalue()


def _unpacked(content: bytes) -> Sources:
    parts: list[Any] = []
    with zipfile.ZipFile(BytesIO(content)) as archive:
        index = json.loads(archive.read(_INDEX))
        for at, part in enumerate(index["parts"]):
            if "sheets" in part:
                parts.append({name: _frame(cells) for name, cells in part["sheets"].items()})
            else:
                parts.append((part["file"], archive.read(str(at))) if "file" in part else Path(part["path"]))
    return Sources(**index | {"parts": tuple(parts)})


def _cells(frame: pd.DataFrame) -> dict[str, Any]:
    return {
        "headers": list(frame.columns),
        "numbers": frame.index.tolist() if frame.index.name == "row" else None,
        "rows": frame.astype(object).where(frame.notna(), "").to_numpy().tolist(),
        "attrs": frame.attrs,
    }


def _frame(cells: dict[str, Any]) -> pd.DataFrame:
    rows = [[_decoded(cell) if isinstance(cell, dict) else cell for cell in row] for row in cells["rows"]]
    index = None if cells["numbers"] is None else pd.Index(cells["numbers"], name="row", dtype=int)
    frame = pd.DataFrame(rows, index, cells["headers"], dtype=object)
    frame.attrs = cells["attrs"]
    return frame


def _encoded(cell: Any) -> Any:
    if isinstance(cell, np.generic):
        return cell.item()
    if isinstance(cell, timedelta):
        return {"seconds": cell.total_seconds()}
    return next(
        ({name: cell.isoformat()} for name, kind in _TIMES.items() if isinstance(cell, kind)), str(cell)
    )


def _decoded(cell: dict[str, Any]) -> Any:
    ((kind, value),) = cell.items()
    return timedelta(seconds=value) if kind == "seconds" else _TIMES[kind].fromisoformat(value)
