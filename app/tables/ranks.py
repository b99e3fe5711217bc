"""The ranking, and its ranges from uncertain inputs."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from app import sentences, words
from app.tables.table import SPECIES, Measure, ResultTable, Row, TableColumn, detail, field

if TYPE_CHECKING:
    from triage.ranking import Ranking

RANK = TableColumn("rank", "Rank", Measure.COUNT, "1 is the shortest expected time to extinction.")
_YEARS_LEFT = TableColumn(
    "tau", "Years left", Measure.YEARS, "The expected time to extinction (tau), on average.", method="method"
)
_NUMERICAL = "end of the 95% interval from the calculation alone. It leaves out doubt about the inputs."
_OF_DEBT = ("debt_share", "debt_rank", "debt", "debt_patches", "transient_time")
_RESTS_ON = TableColumn(
    "rests_on",
    "Rests on",
    help="The evidence behind the figures: expert opinion, typed values, or a fit to surveys. One survey "
    "must be taken to be in balance, so it cannot show debt.",
)
_STANDING = (
    TableColumn(
        "risk_range",
        "Range of risk",
        help="The risk in 90% of the draws of its fit and typed ranges. Blank if no input has a range, which "
        "does not make the risk certain.",
    ),
    TableColumn(
        "debt_share",
        "Debt",
        Measure.SHARE,
        "The part of today's occupancy that will go with no further harm. 100% means that the habitat "
        "cannot sustain the species.",
    ),
    TableColumn("standing", "Standing", help=f"{words.STANDING_KEY}."),
    TableColumn(
        "median_time",
        "Median years",
        Measure.YEARS,
        "It is as likely as not to be gone by then. If this is far below Years left, that mean rests on a "
        "few lucky runs.",
        method="method_low",
    ),
    TableColumn(
        "range",
        "Range from the inputs",
        help="Years left in 90% of the draws. Blank if no input has a range.",
    ),
    TableColumn("method", "Method", help="How the time was got.", names=words.METHODS),
    TableColumn(
        "interval", "95% interval (years)", help="From the calculation alone. Blank if it has no error."
    ),
    TableColumn("doubt", "Take care", help="Why its rank may mislead."),
)
_FIELDS = (
    field("weight", "How much it counts in a plan."),
    field("lucky_mean", "Whether tau rests on a few lucky runs."),
    field("evidence", "expert, typed, one-survey or fitted."),
    field("n_surveys", "How many surveys its fit rests on."),
    field("cannot_show", "Those of debt and time that its evidence cannot show."),
    field("levins_factor", "tau_levins over tau."),
    field("credit", "The rise to come in weighted occupancy."),
    field("transient_estimate", "A rough formula's figure for transient_time."),
    field("hidden_debt", "Whether it looks safe, but is in debt."),
    field("warnings", "Those about this species."),
    field("risk_range_low", "The low end of the range of risk."),
    field("risk_range_high", "The high end of the range of risk."),
    field("range_method", "How that range was got."),
)
_DETAILS = (
    detail(
        "iucn",
        "IUCN (indicative)",
        help="The Red List category that the risk meets under criterion E alone.",
        names=words.IUCN,
    ),
    detail(
        "tier", "Tier", Measure.COUNT, "In tier 1, no other species is more urgent on both time and debt."
    ),
    detail("tau_low", "Years left, low", Measure.YEARS, f"The low {_NUMERICAL}", method="method_low"),
    detail("tau_high", "Years left, high", Measure.YEARS, f"The high {_NUMERICAL}", method="method_low"),
    detail("why", "Why it is here", help="The figures of this row, in a sentence."),
    detail("order_settled", "Order settled", Measure.FLAG, "No: its interval meets that of a neighbour."),
    detail("risk_low", "Risk, low", Measure.CHANCE, f"The low {_NUMERICAL}"),
    detail("risk_high", "Risk, high", Measure.CHANCE, f"The high {_NUMERICAL}"),
    detail(
        "debt_rank", "Debt rank", Measure.COUNT, "1 owes the largest share; the sooner comes first in a tie."
    ),
    detail("debt", "Debt (share of all habitat)", Measure.SHARE, "The fall to come in weighted occupancy."),
    detail(
        "debt_patches",
        "Debt (patches)",
        Measure.NUMBER,
        "The fall to come in the number of occupied patches.",
    ),
    detail(
        "transient_time", "Years to settle", Measure.YEARS, "Until occupancy nears equilibrium, luck aside."
    ),
    detail(
        "capacity_ratio", "Capacity ratio", Measure.NUMBER, "Below 1, the habitat cannot sustain the species."
    ),
    detail(
        "habitat_margin",
        "Habitat to spare",
        Measure.MARGIN,
        "The share of today's habitat that could go before the capacity ratio falls to 1, or that must be "
        "added to reach 1.",
    ),
    detail("n_patches", "Patches", Measure.COUNT, "The number of habitat patches."),
    detail("n_occupied", "Occupied", Measure.NUMBER, "The number of patches occupied at the start."),
    detail("start", "Starting state", help="Where the occupancy at the start comes from."),
    detail("model", "Model", help="The population model.", names=words.MODELS),
    detail("group", "Group", help="The group in the species table."),
    detail(
        "c", "Colonisation, c (per year)", Measure.NUMBER, "The rate in the published Levins calibration."
    ),
    detail(
        "e", "Local extinction, e (per year)", Measure.NUMBER, "The rate in the published Levins calibration."
    ),
    detail("tau_levins", "Levins shortcut (years)", Measure.YEARS, "The time by the published calibration."),
    detail("levins_error", "The shortcut is", help="How far that time is from the best estimate."),
    detail(
        "tau_effective", "Effective-size shortcut (years)", Measure.YEARS, "The time by a closer calibration."
    ),
    detail(
        "log10_tau", "Log10 of years left", Measure.SCORE, "It orders times that are too long to write out."
    ),
    detail("note", "Note", help="The note in the species table."),
)


def ranking(ranked: Ranking) -> ResultTable:
    horizon = ranked.study.settings.horizon
    risk = TableColumn(
        "risk", f"Risk in {horizon:g} years", Measure.CHANCE, "The chance of extinction by then."
    )
    note = "Each species' outlook with no new spending. Rank 1 has the shortest expected time to extinction."
    rows = (_explained(row, horizon) for row in ranked.rows)
    return ResultTable.of(
        "Ranking", note, (RANK, SPECIES, _YEARS_LEFT, _RESTS_ON, risk, *_STANDING, *_DETAILS, *_FIELDS), rows
    )


def uncertainty(ranked: Ranking) -> ResultTable:
    """Empty unless the ranking was made with draws."""
    top = ranked.uncertainty.top if ranked.uncertainty else 0

    def ends(key: str, label: str, kind: Measure) -> list[TableColumn]:
        return [
            TableColumn(
                f"{key}_range_{end}", f"{label}, {word}", kind, "The 5th or the 95th centile of the draws."
            )
            for end, word in (("low", "from"), ("high", "to"))
        ]

    shortest, longest = ends("tau", "Years left", Measure.YEARS)
    columns = (
        RANK,
        SPECIES,
        _YEARS_LEFT,
        replace(shortest, method="method"),
        replace(longest, may_be_open=True),
        *ends("risk", "Risk", Measure.CHANCE),
        *ends("rank", "Rank", Measure.COUNT),
        TableColumn(
            "urgent_chance",
            "Among the most urgent",
            Measure.SHARE,
            f"The share of draws with it in the top {top}.",
        ),
        TableColumn("key_parameter", "Matters most", help="The input whose doubt moves the time most."),
        detail(
            "key_parameter_share", "Its share of the doubt", Measure.SHARE, "Of the variation in the time."
        ),
        *(replace(one, main=False) for one in ends("debt_share", "Debt", Measure.SHARE)),
        *(replace(one, main=False) for one in ends("debt", "Debt (share of all habitat)", Measure.SHARE)),
        *(replace(one, is_shown=False) for one in ends("log10_tau", "Log10 of years left", Measure.SCORE)),
        detail("risk_mean", "Mean risk", Measure.CHANCE, "The mean over the draws."),
        detail("range_method", "How the range was got", help="The method used for each draw."),
    )
    note = f"90% ranges over {ranked.draws:,} draws of the inputs that were given a range or were fitted."
    note += " A blank means that none of the species' inputs has a range, and not that they are certain."
    unknown = dict.fromkeys(f"{key}_range_{end}" for key in ("debt", "debt_share") for end in ("low", "high"))
    rows = [row if words.shows(row, "debt") else row | unknown for row in ranked.rows]
    return ResultTable.of("Uncertainty", note, columns, rows if ranked.uncertainty else ())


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
