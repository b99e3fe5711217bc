"""What every result shares: its provenance, its warnings and its strict JSON form."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from typing import Any

import numpy as np

from triage.phrasing import listed

VERSION = version("species-triage")


def plain(value: Any) -> Any:
    """The value in JSON's own types. A number that is not finite becomes None."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value


def grouped_warnings(by_species: Iterable[tuple[str, Iterable[str]]]) -> list[str]:
    """Each distinct warning once, after the names of the species that it is about."""
    names = defaultdict(list)
    for name, warnings in by_species:
        for warning in warnings:
            names[warning].append(name)
    return [f"{listed(about)}: {warning}" for warning, about in names.items()]
