"""Compiled kernels on disk. A store that is damaged, full or unwritable only costs time.

Numba chooses the folder and packs the code. Its own files are not used: they have no checksum, their index
can name another signature's code after a race or a full disk, and they miss an edit to a callee's file.
"""

from __future__ import annotations

import hashlib
import os
import pickle
import re
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import CompileResultCacheImpl, NullCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

_CHECKSUM_BYTES = 32
_LONGEST_WAIT_SECONDS = 90  # for another process, which may have been suspended
_POLL_SECONDS = 0.05
_IMPORT = re.compile(r"^from ([\w.]+) import (\([^)]*|.*)", re.MULTILINE)


class KernelStore(NullCache):
    """One file for each signature of one function, put in place whole."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._packer = CompileResultCacheImpl(function)
        self._folder = Path(self._packer.locator.get_cache_path())
        self._name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        self._sources = _sources(function.__module__)

    @property
    def cache_path(self) -> str:
        return str(self._folder)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The stored kernel, or None."""
        with suppress(Exception):  # unpickling can raise anything
            if payload := self._read(self._path(signature, context.codegen())):
                # Numba would load all its compiler's tables here, which running a kernel does not need.
                rtsys.initialize(context)
                return self._packer.rebuild(context, pickle.loads(payload))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not self._packer.check_cachable(compiled):
            return
        path, payload = self._path(signature, compiled.codegen), dumps(self._packer.reduce(compiled))
        partial = self._folder / f"{uuid.uuid4().hex}.partial"
        with suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(self._checksum(path, payload) + payload)
            partial.replace(path)
        with suppress(OSError):
            partial.unlink(missing_ok=True)

    def holds_any(self, codegen: Any) -> bool:
        """Whether some signature is stored, sound and up to date."""
        return any(map(self._read, self._folder.glob(f"{self._stem(codegen)}.*.nbc")))

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Wait while another process compiles this kernel. The lock ends with its process."""
        with ExitStack() as held:
            with suppress(OSError):  # with no lock, the worst is to compile twice
                lock = held.enter_context((self._folder / f"{self._name}.lock").open("ab"))
                deadline = time.monotonic() + _LONGEST_WAIT_SECONDS
                while not _locked(lock.fileno()) and time.monotonic() < deadline:
                    time.sleep(_POLL_SECONDS)
            yield

    def _stem(self, codegen: Any) -> str:
        versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
        return f"{self._name}.{_short_digest((versions, codegen.magic_tuple()))}"

    def _path(self, signature: Any, codegen: Any) -> Path:
        return self._folder / f"{self._stem(codegen)}.{_short_digest(signature)}.nbc"

    def _read(self, path: Path) -> bytes | None:
        try:
            stored = path.read_bytes()
        except OSError:
            return None
        payload = stored[_CHECKSUM_BYTES:]
        return payload if stored[:_CHECKSUM_BYTES] == self._checksum(path, payload) else None

    def _checksum(self, path: Path, payload: bytes) -> bytes:
        return hashlib.sha256(self._sources + os.fsencode(path.name) + payload).digest()


def _short_digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:12]


@cache
def _sources(name: str) -> bytes:
    """A digest of a module and all of ours that it imports, since callees and constants are compiled in."""
    top = name.partition(".")[0]
    roots = {package: _root(package) for package in (__name__.partition(".")[0], top)}
    found: dict[str, bytes] = {}
    waiting = [name]
    while waiting:
        if (module := waiting.pop()) not in found and (root := roots.get(module.partition(".")[0])):
            found[module], imported = _read_module(root.joinpath(*module.split(".")))
            waiting += imported
    return hashlib.sha256(b"".join(found[module] for module in sorted(found))).digest()


def _root(package: str) -> Path:
    path = Path(sys.modules[package].__file__ or "")
    return path.parents[1 if path.stem == "__init__" else 0]


@cache
def _read_module(stem: Path) -> tuple[bytes, list[str]]:
    """Its source, and all that its opening imports could name as modules. Nothing, if there is no such."""
    for path in (stem.with_suffix(".py"), stem / "__init__.py"):
        if path.is_file():
            source, imported = path.read_bytes(), []
            for module, names in _IMPORT.findall(source.decode()):
                imported += [module, *(f"{module}.{one}" for one in re.findall(r"\b[a-z]\w*", names))]
            return source, imported
    return b"", []


def _locked(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True
