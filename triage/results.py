"""What every result shares: its provenance, its warnings and its strict JSON form."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from typing import Any

import numpy as np

from triage.phrasing import listed

VERSION = version("species-triage")
_ROUGHNESS = re.compile(
    r"(?P<before>.* within (?:about|a factor of) )(?P<figure>[\d.]*\d)(?P<after>(?:%|[.,] |\.$).*)"
)
_MOST_ALIKE = 3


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
    """Each distinct warning once, after the names of the species that it is about.

    Many that differ only in how rough a figure is become one, which gives the span.
    """
    said = [(name, warning) for name, warnings in by_species for warning in warnings]
    spanned = _spanned({warning for _, warning in said})
    names = defaultdict(list)
    for name, warning in said:
        names[spanned.get(warning, warning)].append(name)
    return [f"{listed(about)}: {warning}" for warning, about in names.items()]


def _spanned(warnings: Iterable[str]) -> dict[str, str]:
    figures = defaultdict(list)
    for warning in warnings:
        if parts := _ROUGHNESS.fullmatch(warning):
            figures[parts["before"], parts["after"]].append(parts["figure"])
    return {
        before + figure + after: f"{before}{min(own, key=float)} to {max(own, key=float)}{after}"
        for (before, after), own in figures.items()
        if len(own) > _MOST_ALIKE
        for figure in own
    }
