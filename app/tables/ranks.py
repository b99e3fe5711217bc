"""The ranking, and its ranges from uncertain inputs."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from app import sentences, words
from app.tables.declared import in_order, shown
from app.tables.table import ResultTable, Row, TableColumn, detail
from triage.rows import RANKING

if TYPE_CHECKING:
    from triage.ranking import Ranking

_OF_DEBT = ("debt_share", "debt_rank", "debt", "debt_patches", "transient_time")
_RESTS_ON = TableColumn(
    "rests_on",
    "Rests on",
    help="The evidence behind the figures: expert opinion, typed values, or a fit to surveys. One survey "
    "must be taken to be in balance, so it cannot show debt.",
)
_RISK_RANGE = TableColumn(
    "risk_range",
    "Range of risk",
    help="The risk in 90% of the draws of its fit and typed ranges. Blank if no input has a range, which "
    "does not make the risk certain.",
)


def ranking(ranked: Ranking) -> ResultTable:
    horizon = ranked.study.settings.horizon
    own = shown(RANKING, horizon=horizon)
    for key in ("median_time", "tau_low", "tau_high"):  # these can be endless, but are never bounds
        own[key] = replace(own[key], method="method_low")
    columns = in_order(
        own,
        *("rank", "species", "tau"),
        _RESTS_ON,
        "risk",
        _RISK_RANGE,
        "debt_share",
        TableColumn("standing", "Standing", help=f"{words.STANDING_KEY}."),
        "median_time",
        TableColumn(
            "range",
            "Range from the inputs",
            help="Years left in 90% of the draws. Blank if no input has a range.",
        ),
        "method",
        TableColumn(
            "interval", "95% interval (years)", help="From the calculation alone. Blank if it has no error."
        ),
        TableColumn("doubt", "Take care", help="Why its rank may mislead."),
        *("iucn", "tier", "tau_low", "tau_high"),
        detail("why", "Why it is here", help="The figures of this row, in a sentence."),
        *("order_settled", "risk_low", "risk_high", "debt_rank", "debt", "debt_patches", "transient_time"),
        *("capacity_ratio", "habitat_margin", "n_patches", "n_occupied", "start", "model", "group"),
        *("c", "e", "tau_levins"),
        detail("levins_error", "The shortcut is", help="How far that time is from the best estimate."),
        *("tau_effective", "log10_tau"),
    )
    note = "Each species' outlook with no new spending. Rank 1 has the shortest expected time to extinction."
    return ResultTable.of("Ranking", note, columns, (_explained(row, horizon) for row in ranked.rows))


def uncertainty(ranked: Ranking) -> ResultTable:
    """Empty unless the ranking was made with draws."""
    if not ranked.uncertainty:
        return ResultTable("Uncertainty", "", (), ())
    from triage.uncertainty.summary import UNCERTAINTY  # slow to import, and only draws need it

    columns = in_order(
        shown(UNCERTAINTY, top=ranked.uncertainty.top),
        *shown({key: RANKING[key] for key in ("rank", "species", "tau")}).values(),
        *_ends("tau", "risk", "rank"),
        *("urgent_chance", "key_parameter", "key_parameter_share"),
        *_ends("debt_share", "debt"),
    )
    note = f"90% ranges over {ranked.draws:,} draws of the inputs that were given a range or were fitted."
    note += " A blank means that none of the species' inputs has a range, and not that they are certain."
    unknown = dict.fromkeys(_ends("debt", "debt_share"))
    rows = [row if words.shows(row, "debt") else row | unknown for row in ranked.rows]
    return ResultTable.of("Uncertainty", note, columns, rows)


def _ends(*figures: str) -> list[str]:
    return [f"{figure}_range_{end}" for figure in figures for end in ("low", "high")]


def _explained(row: Row, horizon: float) -> Row:
    is_bound, endless = row["method"] == "lower-bound", row["method"] == "mainland"
    has_interval = row["tau_low"] < min(row["tau_high"], words.MILLION) and not is_bound
    return {
        **row,
        **dict.fromkeys(() if words.shows(row, "debt") else _OF_DEBT),
        "unknown": ["debt_share"] * (not words.shows(row, "debt")),
        "rests_on": words.evidence(row),
        "risk_range": words.risk_range(row),
        "tau_high": None if is_bound else row["tau_high"],
        "method_low": "mainland" if endless else "",
        "interval": words.time_range(row["tau_low"], row["tau_high"]) if has_interval else None,
        "range": None if endless else words.time_range(row.get("tau_range_low"), row.get("tau_range_high")),
        "standing": words.standing_in_full(row),
        "doubt": ["Go by the median"] * row["lucky_mean"]
        + ["Order not settled"] * (not row["order_settled"]),
        "why": sentences.why_ranked(row, horizon),
        "levins_error": words.levins_error(row["levins_factor"]) if row["method"] != "levins" else None,
    }
