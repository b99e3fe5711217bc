"""Rows that are a statistic of the others, known by their label, their figures, or both."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from typing import SupportsFloat

import numpy as np

from calibration.arrays import Floats
from triage.sheets.files.grid import Cell, text_of
from triage.sheets.layout.extra_rows import is_figure
from triage.sheets.layout.marks import DASHES, MISSING
from triage.sheets.layout.numbers import figures_in

_STATISTICS: dict[str, Callable[[Floats], SupportsFloat]] = {
    "sum": np.sum,
    "mean": np.mean,
    "median": np.median,
    "standard deviation": partial(np.std, ddof=1),
    "population standard deviation": np.std,
    "variance": partial(np.var, ddof=1),
    "standard error": lambda values: float(np.std(values, ddof=1) / np.sqrt(len(values))),
    "minimum": np.min,
    "maximum": np.max,
    "range": np.ptp,
    "count": len,
}
# No patch or species is called by a sure word. A short one, such as Max or SE, needs its figures to agree.
_SURE = re.compile(
    r"((overall|grand|site|patch) )?(mean|average|avg|median|variance|minimum|maximum"
    r"|st(andar)?d?\.? ?(dev(iation)?|err(or)?))"
    r"\.?( (area|size|values?|of .*)| ?\(.*\))?:?",
    re.IGNORECASE,
)
_SHORT = re.compile(
    r"(s\.?[de]|sem|var|min|max|n|count|range|sum|all|overall|cv|iqr|q[13])\.?:?", re.IGNORECASE
)
_MOST_ROWS = 12


def find_statistics(rows: list[list[Cell]], aside: set[int], key: int, *, by_figures: bool) -> dict[int, str]:
    """Each such row, with the name of its statistic if only its figures gave it away."""
    labels = [row[key] or row[0] for row in rows]
    sure = {label for label in set(labels) if isinstance(label, str) and _SURE.fullmatch(label)}
    found = {i: "" for i, label in enumerate(labels) if label in sure and _has_only_figures(rows[i], label)}
    body = [index for index in range(len(rows)) if index not in aside and index not in found]
    tail: list[int] = []
    for index in reversed(body[2:][-_MOST_ROWS:]):
        label = labels[index]
        if not isinstance(label, str) or (any(map(str.isdigit, label)) and not _SHORT.fullmatch(label)):
            break
        tail.insert(0, index)
    columns: dict[int, Floats] = {}

    def figures(column: int) -> Floats:
        if column not in columns:
            columns[column] = figures_in(rows[index][column] for index in body)
        return columns[column]

    for place, index in enumerate(tail):
        label, row = text_of(labels[index]), rows[index]
        is_short = bool(_SHORT.fullmatch(label))
        if not _has_only_figures(row, label) or not (is_short or by_figures) or labels.count(label) > 1:
            continue
        above = [at for at, each in enumerate(body[: len(body) - len(tail) + place]) if each not in found]
        kind, n_varying = _statistic(row, key, lambda column, above=above: figures(column)[above])  # type: ignore[misc]
        if is_short and ((kind and n_varying) or (index - 1 in found and len(label) > 1)):
            found[index] = ""
        elif (
            kind
            and n_varying > 1
            and len(above) > 2
            and not (label.isalpha() and label.isascii() and len(label) < 3)
        ):
            found[index] = kind
    return found


def _has_only_figures(row: list[Cell], label: Cell) -> bool:
    others = (cell for cell in row if cell != label and text_of(cell).casefold() not in MISSING | DASHES)
    return all(is_figure(cell) or text_of(cell).startswith("#") for cell in others)


def _statistic(row: list[Cell], key: int, above: Callable[[int], Floats]) -> tuple[str, int]:
    """The statistic that every figure of the row agrees with, and in how many columns that tells anything."""
    kinds, n_varying = list(_STATISTICS), 0
    for column, value in enumerate(figures_in(row).tolist()):
        if column == key or not np.isfinite(value) or not kinds:
            continue
        values = above(column)
        values = values[np.isfinite(values)]
        if len(values) < 2:
            continue
        decimals = len(re.sub(r"^[^.,]*[.,]?|\D", "", text_of(row[column])))
        rounding = min(0.51 * 10.0**-decimals, 0.05 * abs(value)) + 1e-9 * abs(value)
        kinds = [kind for kind in kinds if abs(float(_STATISTICS[kind](values)) - value) <= rounding]
        n_varying += bool(np.ptp(values))
    return kinds[0] if kinds else "", n_varying
