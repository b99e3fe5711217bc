"""A copy with no locations holds only what is known to be safe: a position can slip into any cell."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from app import words
from triage.schema import TABLES
from triage.study import Study

if TYPE_CHECKING:
    import pandas as pd

NOTE = "Coordinates, areas, distances, maps and notes are left out of this copy. Names are kept."
WITHHELD = "This copy withholds"
_FACTORS = tuple(f"factor_{rate}{end}" for rate in "ce" for end in ("", "_low", "_high"))
_OF_A_PATCH = ("patch", *_FACTORS, "factor_correlation")
_NOT_OF_PLACES = (
    *("species", "costs", "actions", "action_costs", "budgets"),
    *("groups", "cost_curves", "covariates", "covariance"),
)
_COLUMNS = {
    "patches": ("landscape", *_OF_A_PATCH, "mainland", "region"),
    "habitat": ("species", *_OF_A_PATCH, "limits"),
    "occupancy": ("species", "patch", "year", "visit", "occupied"),
    "rates": ("species", "from", "to", "rate"),
} | {name: tuple(one.name for one in TABLES[name].columns if one.name != "note") for name in _NOT_OF_PLACES}
_OF_AN_ACCOUNT = (
    *("patch", "occupied", "mainland", "equilibrium", "value", "gain", "cluster"),
    *("incidence", "incidence_low", "incidence_high", "release_failure", "quasi_stationary"),
    *("greedy_low", "greedy_high", "input_error_low", "input_error_high"),
)


def inputs_of(study: Study) -> Study:
    """For writing its tables, and nothing else."""
    tables = {name: _only(frame, _COLUMNS[name]) for name, frame in study.tables.items() if name in _COLUMNS}
    return replace(study, tables=tables, skipped=())


def patches_of(table: pd.DataFrame) -> pd.DataFrame:
    """Of a species' account."""
    return _only(table, _OF_AN_ACCOUNT)


def warnings_of(texts: Iterable[str], *studies: Study) -> list[str]:
    """Those of a fit or a solver. The reader's quote the cells, positions and spacings that it doubts."""
    quoting = {text for study in studies for text in study.reading_warnings}
    kept = [text for text in texts if not any(one in text for one in quoting)]
    count = words.count_of(len(quoting), "warning")
    return [f"{WITHHELD} {count} from reading the files, which may quote a position."] * bool(quoting) + kept


def json_of(result: Any, *studies: Study) -> Any:
    """Of what `--json` prints."""
    if isinstance(result, list):
        return [json_of(item, *studies) for item in result]
    if not isinstance(result, dict):
        return result
    kept = {key: json_of(item, *studies) for key, item in result.items()}
    if "weight" in kept and "note" in kept:  # a species' row. Other notes are our own words
        kept["note"] = ""
    if "sections" in kept:
        kept["patches"] = [{key: row[key] for key in row if key in _OF_AN_ACCOUNT} for row in kept["patches"]]
    if "settings" in kept and "warnings" in kept:
        kept["warnings"] = warnings_of(kept["warnings"], *studies)
    return kept


def _only(frame: pd.DataFrame, allowed: tuple[str, ...]) -> pd.DataFrame:
    return frame[[name for name in frame if name in allowed]]
