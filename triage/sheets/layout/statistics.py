"""Rows that are a statistic of the others, known by their label, their figures, or both."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import cache, partial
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
    "percentage": lambda values: 100 * np.mean(values > 0),
}
_OF_SURVEYS = ("sum", "mean", "percentage")  # a row of 0 and 1 is often the least or the greatest by chance
_BY_FIGURES = {"patches": tuple(_STATISTICS), "species": tuple(_STATISTICS), "occupancy": _OF_SURVEYS}
_MEAN = (
    "mean|average|avg|median|mittel(wert)?|durchschnitt|moyenne|promedio|gemiddelde|medel(värde)?"
    "|gjennomsnitt|gennemsnit|keskiarvo|średnia"
)
# Nothing is called by a sure word. A short one, such as Max or SE, needs its figures to agree.
_SURE = re.compile(
    rf"((overall|grand|site|patch) )?({_MEAN}|variance|st(andar)?d?\.? ?(dev(iation)?|err(or)?))"
    r"\.?( (area|size|values?|of .*)| ?[(±].*)?:?",
    re.IGNORECASE,
)
# An action may well be called so, but hardly a patch.
_SURE_OF_PLACES = re.compile(
    rf".+ ({_MEAN}|(quart|percent|quant)ile)|%.*|(\w+ )?\d\d?%( \w+){{0,2}}|mode|(no\.?|number) of .*"
    "|(naive )?occupancy|proportion( .*)?",
    re.IGNORECASE,
)
_SHORT = re.compile(
    r"(s\.?[de]|sem|var|min(imum)?|max(imum)?|n|count|range|sum|all|overall|cv|iqr|q[13])\.?:?", re.IGNORECASE
)
_MOST_ROWS = 12


def find_statistics(rows: list[list[Cell]], aside: set[int], key: int, table: str) -> dict[int, str]:
    """Each such row, with the name of its statistic unless its label leaves no doubt."""
    labels = [row[key] or row[0] for row in rows]
    are_places = table in ("patches", "occupancy")
    sure = {
        label
        for label in set(labels)
        if isinstance(label, str)
        and (_SURE.fullmatch(label) or (are_places and _SURE_OF_PLACES.fullmatch(label)))
    }
    found = {
        index: "" if _SURE.fullmatch(text_of(label)) else "summary"
        for index, label in enumerate(labels if sure else ())
        if label in sure and (are_places or _has_only_figures(rows[index], label))
    }
    body = [index for index in range(len(rows)) if index not in aside and index not in found]
    tail: list[int] = []
    for index in reversed(body[2:][-_MOST_ROWS:]):
        label = labels[index]
        if not isinstance(label, str) or (any(map(str.isdigit, label)) and not _SHORT.fullmatch(label)):
            break
        tail.insert(0, index)
    if not tail:
        return found
    figures = cache(lambda column: figures_in(rows[index][column] for index in body))
    for place, index in enumerate(tail):
        label, row = text_of(labels[index]), rows[index]
        is_short = bool(_SHORT.fullmatch(label))
        if (
            not _has_only_figures(row, label)
            or not (is_short or table in _BY_FIGURES)
            or labels.count(label) > 1
        ):
            continue
        above = [at for at, each in enumerate(body[: len(body) - len(tail) + place]) if each not in found]
        if table == "occupancy" and not is_short and set(figures_in(row[key + 1 :]).tolist()) <= {0, 1}:
            continue
        kinds = _STATISTICS if is_short else _BY_FIGURES[table]
        kind, n_varying = _statistic(row, key, list(kinds), figures, above)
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


def _statistic(
    row: list[Cell], key: int, kinds: list[str], figures: Callable[[int], Floats], above: list[int]
) -> tuple[str, int]:
    """The statistic that every figure of the row agrees with, and in how many columns that tells anything."""
    n_varying = 0
    for column, value in enumerate(figures_in(row).tolist()):
        if column == key or not np.isfinite(value) or not kinds:
            continue
        values = figures(column)[above]
        values = values[np.isfinite(values)]
        if len(values) < 2:
            continue
        decimals = len(re.sub(r"^[^.,]*[.,]?|\D", "", text_of(row[column])))
        rounding = min(0.51 * 10.0**-decimals, 0.05 * abs(value)) + 1e-9 * abs(value)
        kinds = [kind for kind in kinds if abs(float(_STATISTICS[kind](values)) - value) <= rounding]
        n_varying += bool(np.ptp(values))
    return kinds[0] if kinds else "", n_varying
