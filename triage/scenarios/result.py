"""A study beside its changed copy, species by species."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from calibration.solvers.estimate import Method, years_from_log
from triage.columns import Columns, Measure, ResultColumn, detail, row_of, unshown
from triage.ranking import Ranking
from triage.results import grouped_warnings, plain
from triage.rows import RANKING
from triage.uncertainty.summary import NO_RANGES, centiles

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class _Compared:
    """One species. A ranking's row is empty on a side that lacks it."""

    name: str
    before: Mapping[str, Any]
    after: Mapping[str, Any]
    ratios: Mapping[str, float]  # of its times, where they are known
    note: str


def _paired(key: str, **changes: Any) -> Columns[_Compared]:
    """A column of the ranking, before and after."""
    column = RANKING[key]

    def side(when: str, help: str) -> ResultColumn[_Compared]:
        own: ResultColumn[Any] = replace(column, **{"help": help, **changes})
        return replace(
            own,
            label=f"{own.label}, {when}",
            method=own.method and f"{own.method}_{when}",
            read=lambda one: getattr(one, when).get(key),
        )

    return {
        f"{key}_before": side("before", "In the study as it is."),
        f"{key}_after": side("after", "In the scenario."),
    }


COMPARISON: Columns[_Compared] = {
    "species": ResultColumn("Species", Measure.TEXT, "The name in the species table.", lambda one: one.name),
    **_paired("rank"),
    **_paired("tau"),
    **_paired("log10_tau", is_shown=False),
    **_paired("risk", label="Risk"),
    **_paired("debt_share"),
    **_paired("capacity_ratio"),
    **_paired("method", help=RANKING["method"].help, main=False),
    "tau_ratio": ResultColumn(
        "Time multiplied by",
        Measure.NUMBER,
        "After over before. Blank if it is not known.",
        lambda one: one.ratios.get("best"),
    ),
    "tau_ratio_low": detail(
        "Multiplier, low",
        Measure.NUMBER,
        "The low end of its 95% numerical interval.",
        lambda one: one.ratios.get("low"),
    ),
    "tau_ratio_high": detail(
        "Multiplier, high",
        Measure.NUMBER,
        "The high end of its 95% numerical interval.",
        lambda one: one.ratios.get("high"),
    ),
    "tau_ratio_range_low": detail(
        "Multiplier, from",
        Measure.NUMBER,
        "The 5th centile over the draws.",
        lambda one: one.ratios.get("range_low"),
    ),
    "tau_ratio_range_high": detail(
        "Multiplier, to",
        Measure.NUMBER,
        "The 95th centile over the draws.",
        lambda one: one.ratios.get("range_high"),
    ),
    "risk_change": unshown(
        "risk_after less risk_before.",
        lambda one: one.after["risk"] - one.before["risk"] if one.before and one.after else None,
    ),
    "note": ResultColumn(
        "Note", Measure.TEXT, "Anything to bear in mind about this row.", lambda one: one.note
    ),
}


@dataclass(frozen=True, eq=False)
class Comparison:
    """The result of `compare`."""

    before: Ranking
    after: Ranking
    scenario: str
    notes: Mapping[str, str]

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        """In the order of the unchanged study, then any species that only the changed one has."""
        sides = [{row["species"]: row for row in side.rows} for side in (self.before, self.after)]
        names = dict.fromkeys([*sides[0], *sides[1], *self.failures])
        return [self._row(name, *(side.get(name, {}) for side in sides)) for name in names]

    @property
    def table(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self.rows).astype({"rank_before": "Int64", "rank_after": "Int64"})

    @property
    def failures(self) -> dict[str, str]:
        return {**self.after.failures, **self.before.failures}

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        new = [
            f"After the change: {text}" for text in self.after.warnings if text not in self.before.warnings
        ]
        notes = grouped_warnings((name, [note]) for name, note in self.notes.items() if note)
        return (*notes, *self.before.warnings, *new)

    def to_dict(self) -> dict[str, Any]:
        """What `triage compare --json` prints."""
        parts = {"scenario": self.scenario, "species": self.rows, "settings": self.before.settings}
        return plain(parts | {"warnings": self.warnings})

    def _row(self, name: str, before: dict[str, Any], after: dict[str, Any]) -> dict[str, Any]:
        note, ratios = self.notes.get(name, ""), {}
        if name in self.failures:
            note = f"Not assessed. {self.failures[name]}"
        elif not (before and after):
            note = f"It is only in the {'first' if before else 'second'} study."
        elif Method.LOWER_BOUND in (before["method"], after["method"]):
            note = f"{note} A time is only a lower bound, so no ratio is given."
        else:
            ratios = self._ratios(name)
            if ratios and ratios["low"] < 1 < ratios["high"]:
                note = f"{note} The change in time is within numerical error."
        return row_of(COMPARISON, _Compared(name, before, after, ratios, note.strip()))

    def _ratios(self, name: str) -> dict[str, float]:
        old, new = (side[name] for side in self._extinctions)
        change = new.log_tau - old.log_tau
        if math.isnan(change):
            return {}
        down = up = 0.0
        if math.isfinite(change) and (old.log_tau_low, old.log_tau) != (new.log_tau_low, new.log_tau):
            down = math.hypot(new.log_tau - new.log_tau_low, old.log_tau_high - old.log_tau)
            up = math.hypot(new.log_tau_high - new.log_tau, old.log_tau - old.log_tau_low)
        logs = {"best": change, "low": change - down, "high": change + up}
        if self.before.uncertainty and self.after.uncertainty:
            first, second = self.before.uncertainty.outcomes[name], self.after.uncertainty.outcomes[name]
            if {first.how, second.how} != {NO_RANGES} and not (first.at_least | second.at_least).any():
                with np.errstate(invalid="ignore"):  # gone, or endless, on both sides
                    ends = centiles(second.log_tau - first.log_tau)
                logs["range_low"], logs["range_high"] = ends
        return {key: years_from_log(value) for key, value in logs.items() if value is not None}

    @cached_property
    def _extinctions(self) -> list[dict[str, Any]]:
        return [
            {one.species: one.extinction for one in side.assessments} for side in (self.before, self.after)
        ]
