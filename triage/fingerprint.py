"""Digests of inputs and of the code, so that a stored result is reused only where it still holds."""

from __future__ import annotations

import dataclasses
import hashlib
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

_LIBRARY = ("calibration", "triage", "optimise")


@cache
def code_digest(*packages: str) -> str:
    """By default, the library's. The same wherever this release is, whatever its line endings."""
    root, digest = Path(__file__).resolve().parents[1], hashlib.sha256()
    files = [path for package in packages or _LIBRARY for path in (root / package).rglob("*.py")]
    for path in sorted(files, key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def content_digest(*values: Any) -> str:
    """Equal for equal content. A dataclass field with `compare=False` does not count."""
    digest = hashlib.sha256()
    _feed(digest.update, values)
    return digest.hexdigest()


def _feed(update: Callable[[bytes], None], value: Any) -> None:
    def mark(label: object) -> None:
        update(f"{label};".encode())

    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | bool | int | float):
        mark(ascii(value))
    elif isinstance(value, np.ndarray) and value.dtype != object:
        mark((value.dtype.str, value.shape))
        update(value.tobytes())
    elif sparse.issparse(value):
        rows = sparse.csr_array(value)
        _feed(update, ("sparse", rows.shape, rows.indptr, rows.indices, rows.data))
    elif dataclasses.is_dataclass(value):
        mark(type(value).__qualname__)
        _feed(update, [getattr(value, field.name) for field in dataclasses.fields(value) if field.compare])
    elif isinstance(value, Mapping):
        _feed(update, ("mapping", sorted(value.items(), key=lambda item: ascii(item[0]))))
    elif isinstance(value, set | frozenset):
        _feed(update, ("set", sorted(content_digest(item) for item in value)))
    elif isinstance(value, tuple | list):
        mark(f"[{len(value)}")
        if set(map(type, value)) == {str}:  # patch names, by the thousand
            mark(ascii(tuple(value)))
        else:
            for item in value:
                _feed(update, item)
    else:
        raise TypeError(f"A {type(value).__name__} cannot be part of a cache key.")
