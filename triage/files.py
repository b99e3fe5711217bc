"""Writing a file whole or not at all, and never over an input."""

import errno
import os
import shutil
import stat
import uuid
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from triage.errors import TriageError

_OPEN_REMEDY = "Close it, or choose another name."


def check_output(path: str | os.PathLike[str], *, inputs: Iterable[Path] = ()) -> Path:
    """Refuse a path that cannot or must not be written. Call it before slow work."""
    target = Path(path).expanduser()
    try:
        if target.is_dir():
            raise TriageError(f"{target} is a folder. Give the name of a file.")
        if not target.parent.is_dir():
            raise TriageError(f"There is no folder {target.parent}. Make it first, or choose another place.")
        if not target.exists():
            return target
        if any(source.exists() and target.samefile(source) for source in inputs):
            raise TriageError(f"{target} is one of the study's own files. Choose another name.")
        if not (os.access(target, os.W_OK) and target.stat().st_mode & stat.S_IWUSR):
            raise TriageError(f"{target} is read-only. Allow writing to it, or choose another name.")
        # Only Windows stops a program from replacing an open file. Elsewhere the next save would undo ours.
        for lock in (f"~${target.name}", f".~lock.{target.name}#"):
            if target.with_name(lock).exists():
                raise TriageError(
                    f"{target} is open in a spreadsheet program. {_OPEN_REMEDY} "
                    f"If it is not open, delete the leftover file {lock} beside it."
                )
    except OSError as error:
        raise _refusal(target, error) from error
    return target


def write_bytes(path: str | os.PathLike[str], data: bytes, *, inputs: Iterable[Path] = ()) -> Path:
    """Put `data` at `path` in one step, so that a failure leaves any earlier file as it was."""
    target = check_output(path, inputs=inputs)
    _write_all({target: data})
    return target


def write_folder(folder: Path, files: Mapping[str, bytes], *, inputs: Collection[Path] = ()) -> None:
    """All the files or none, since some of a study's tables would pass for a whole study."""
    is_new = not os.path.lexists(folder)
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise TriageError(
            f"The folder {folder} cannot be made: {error.strerror}. Choose another place."
        ) from error
    try:
        _write_all({check_output(folder / name, inputs=inputs): data for name, data in files.items()})
    except TriageError:
        if is_new:
            with suppress(OSError):
                folder.rmdir()
        raise


def _write_all(files: Mapping[Path, bytes]) -> None:
    """Nothing is replaced until the disk holds a draft of every file."""
    drafts: dict[Path, Path] = {}
    try:
        for target, data in files.items():
            drafts[target] = target.resolve().with_name(f".{uuid.uuid4().hex}.part")
            with drafts[target].open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, drafts[target])
        for target, draft in drafts.items():
            draft.replace(target.resolve())
    except OSError as error:
        raise _refusal(target, error) from error
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


def _refusal(target: Path, error: OSError) -> TriageError:
    if isinstance(error, PermissionError):
        return TriageError(
            f"{target} cannot be written: it is open in another program, or its folder is read-only. "
            f"{_OPEN_REMEDY}"
        )
    is_full = error.errno in (errno.ENOSPC, errno.EDQUOT)
    remedy = "Free some space, or choose another disk." if is_full else "Choose another name or place."
    return TriageError(f"{target} cannot be written: {error.strerror}. {remedy}")
