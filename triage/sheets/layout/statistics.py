"""Rows that are a statistic of the others, known by their label, their figures, or both."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from functools import cache, partial
from itertools import dropwhile, takewhile
from typing import SupportsFloat

import numpy as np

from calibration.arrays import Floats
from triage.sheets.files.grid import Cell, text_of
from triage.sheets.layout.extra_rows import is_figure
from triage.sheets.layout.marks import DASHES, MISSING, are_marks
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
_OF_ALL = ("sum", "mean", "standard deviation")
_FOREIGN_MEAN = (
    "mittel(wert)?|durchschnitt|moyenne|promedio|gemiddelde|medel(värde)?"
    "|gjennomsnitt|gennemsnit|keskiarvo|średnia"
)
_MEAN = f"mean|average|avg|median|{_FOREIGN_MEAN}"
_SUM = "(grand |sub ?-?)?tota+l[est]?|sum(m?[ae])?|somm[ae]|gesamt"
_MAY_BE_A_NAME = re.compile(f"{_FOREIGN_MEAN}|mode", re.IGNORECASE)
_OF_A_GROUP = re.compile(rf"({_MEAN}|{_SUM}|m[eé]dia|sd)\b.*", re.IGNORECASE)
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
_COINCIDENCE = 3e-5  # a dozen statistics are tried on a dozen rows
_UNUSUAL = 0.02  # how often a figure is finer than all the others, or far beyond them
_MOST_ROWS = 12
_MOST_AT_TOP = 4
_NEAR = 200  # rows that show how the others are named


def is_summary_word(text: str) -> bool:
    return bool(_SURE.fullmatch(text) or _SHORT.fullmatch(text) or re.fullmatch(_SUM, text, re.IGNORECASE))


def find_statistics(rows: list[list[Cell]], aside: set[int], key: int, table: str) -> dict[int, str]:
    """Each such row, with the name of its statistic unless its label leaves no doubt."""
    search = _Search(rows, aside, key, table)
    search.by_labels()
    search.doubt_totals()
    search.under_groups()
    search.at_ends()
    return search.found


class _Search:
    def __init__(self, rows: list[list[Cell]], aside: set[int], key: int, table: str) -> None:
        self.rows, self.aside, self.key, self.table = rows, aside, key, table
        self.labels = [row[key] or row[0] for row in rows]
        self.words = {label for label in set(self.labels) if isinstance(label, str)}
        self.found: dict[int, str] = {}
        self.figures = cache(lambda column: figures_in(row[column] for row in rows))

    def body(self, start: int = 0, end: int | None = None) -> list[int]:
        indices = range(len(self.rows))[start:end]
        return [index for index in indices if index not in self.aside and index not in self.found]

    def labelled(self, *patterns: re.Pattern[str]) -> list[int]:
        words = {word for pattern in patterns for word in filter(pattern.fullmatch, self.words)}
        return [index for index, label in enumerate(self.labels if words else ()) if label in words]

    def by_labels(self) -> None:
        are_places = self.table in ("patches", "occupancy")
        for index in self.labelled(_SURE, *[_SURE_OF_PLACES] * are_places):
            label = text_of(self.labels[index])
            if are_places or _has_only_figures(self.rows[index], label):
                self.found[index] = "" if _SURE.fullmatch(label) else "summary"
        # A word of another language may be a place, as Medel is. Then its figures are nobody's mean.
        doubted = [index for index in self.found if _MAY_BE_A_NAME.fullmatch(text_of(self.labels[index]))]
        for index in doubted[:_MOST_ROWS] if are_places else ():
            if self._is_like_a_place(index):
                del self.found[index]

    def doubt_totals(self) -> None:
        """A row that was set aside as a total, but is filled in like a patch and adds nothing up."""
        for index in sorted(self.aside)[:_MOST_ROWS] if self.table == "patches" else ():
            if _OF_A_GROUP.fullmatch(text_of(self.labels[index])) and self._is_like_a_place(index):
                self.found[index] = self.found.get(index) or "summary"

    def _is_like_a_place(self, index: int) -> bool:
        row, body = self.rows[index], self.body()
        if not body or any(cell == "" != other for cell, other in zip(row, self.rows[body[0]], strict=True)):
            return False
        if self.table == "occupancy":
            return are_marks(row[self.key + 1 :][-1:]) and not (figures_in(row) % 1 > 0).any()
        return not any(
            _statistic([*[""] * column, cell], self.key, ["mean", "median", "sum"], self.figures, others)[0]
            for others in (body, self._group_above(index))
            for column, cell in enumerate(row)
            if column != self.key and is_figure(cell) and len(others) > 1 and self._varies(column, others)
        )

    def _varies(self, column: int, indices: list[int]) -> bool:
        values = self.figures(column)[indices]
        return len(set(values[np.isfinite(values)].tolist())) > 1

    def under_groups(self) -> None:
        """Such as "Mean north", under the rows of its group."""
        for index in self.labelled(_OF_A_GROUP)[:_NEAR] if self.table in _BY_FIGURES else ():
            if index not in self.found and index not in self.aside:
                self._judge(index, partial(self._group_above, index), _OF_ALL)

    def _group_above(self, index: int) -> list[int]:
        def is_apart(at: int) -> bool:
            return at in self.found or at in self.aside

        return list(takewhile(lambda at: not is_apart(at), dropwhile(is_apart, reversed(range(index)))))

    def at_ends(self) -> None:
        body, known = self.body(), set(self.found)
        stems = Counter(map(_stem, {self.labels[at] for at in (*body[:_NEAR], *body[-_NEAR:])}))

        def stands_out(index: int) -> bool:
            label = self.labels[index]
            if not isinstance(label, str) or _SHORT.fullmatch(label):
                return isinstance(label, str)
            return _stem(label) != "0" and stems[_stem(label)] == 1

        for index in reversed(list(takewhile(stands_out, reversed(body[2:][-_MOST_ROWS:])))):
            self._judge(index, partial(self.body, 0, index), _BY_FIGURES.get(self.table, ()))
        head = list(takewhile(stands_out, body[:-3][:_MOST_AT_TOP]))
        for index in reversed(head) if self.table in _BY_FIGURES else ():
            self._judge(index, partial(self.body, index + 1), _OF_ALL)
        # A summary stands outside the rows that it sums up.
        plain = [index for index in body if index not in self.found]
        for index in [at for at in self.found.keys() - known if self.found[at] and len(plain) > 2]:
            if plain[0] < index < plain[-2]:
                del self.found[index]

    def _judge(self, index: int, rows_summed: Callable[[], list[int]], kinds: Sequence[str]) -> None:
        label, row = text_of(self.labels[index]), self.rows[index]
        is_short = bool(_SHORT.fullmatch(label))
        if not _has_only_figures(row, label) or not (is_short or kinds) or self.labels.count(label) > 1:
            return
        values = figures_in(row[self.key + 1 :])
        if not is_short and set(values[np.isfinite(values)].tolist()) <= {0, 1}:
            return
        others = rows_summed()
        kind, n_varying = _statistic(row, self.key, _STATISTICS if is_short else kinds, self.figures, others)
        if is_short and ((kind and n_varying) or (index - 1 in self.found and len(label) > 1)):
            self.found[index] = ""
        elif kind and len(others) > 2 and self._is_beyond_chance(index, kind, others):
            self.found[index] = kind

    def _is_beyond_chance(self, index: int, kind: str, others: list[int]) -> bool:
        """Among round figures, or on a regular grid, an ordinary row often equals a statistic of the rest."""
        row = self.rows[index]
        chances = [
            _chance_of(value, self.figures(column)[others])
            for column, value in enumerate(figures_in(row).tolist())
            if column != self.key and np.isfinite(value) and self._varies(column, others)
        ]
        has_gaps = row.count("") > self.rows[others[-1]].count("")
        if len(chances) == 1:  # with no position, it could be no patch
            return self.table == "patches" and has_gaps and kind in _OF_ALL
        return math.prod(chances) < _COINCIDENCE


def _chance_of(value: float, others: Floats) -> float:
    """Roughly how often a figure like the others would be just this one."""
    others = others[np.isfinite(others)]
    figures = np.append(others, value)
    millionths = np.round(np.clip(figures, -1e12, 1e12) * 1e6).astype(np.int64)
    step, usual_step = (int(np.gcd.reduce(each - each[0])) / 1e6 for each in (millionths, millionths[:-1]))
    is_unusual = step < usual_step / 2 or np.ptp(figures) > 1.5 * np.ptp(others)
    return float(step / (np.ptp(figures) + step)) * (_UNUSUAL if is_unusual else 1)


def _stem(label: Cell) -> str:
    """What the names of one series share, such as P1 and P2, or AA and AB."""
    text = text_of(label)
    if re.fullmatch(r"[A-Za-z]{1,2}", text):
        return "A"
    return re.sub(r"^[A-Za-z]{1,3}[-_ ]?\d+[a-z]?$|\d+", "0", text)


def _has_only_figures(row: list[Cell], label: Cell) -> bool:
    others = (cell for cell in row if cell != label and text_of(cell).casefold() not in MISSING | DASHES)
    return all(is_figure(cell) or text_of(cell).startswith("#") for cell in others)


def _statistic(
    row: list[Cell], key: int, kinds: Collection[str], figures: Callable[[int], Floats], above: list[int]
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
    return next(iter(kinds), ""), n_varying
