"""Sentences about species and their ranks."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from app import words
from triage.rows import IN_DEBT_FROM

if TYPE_CHECKING:
    from triage.ranking import Ranking
    from triage.scenarios import Comparison

_OWES_LITTLE = 0.05
_VERY_LONG = 10_000


def why_ranked(row: Mapping[str, Any], horizon: float) -> str:
    """Why a species stands where it does, and what its evidence cannot show."""
    return " ".join([_outlook(row, horizon), *_limits(row)])


def _outlook(row: Mapping[str, Any], horizon: float) -> str:
    method = row["method"]
    if method == "mainland":
        return (
            "It ranks last because a mainland keeps refilling its patches, so it never dies out in the model."
        )
    if row["tau"] == 0:
        return "No patch is occupied, so it is already gone here and only a reintroduction can help."
    risk = f"a risk of {words.spelt_out(words.risk(row))} within {horizon:g} years"
    if span := words.risk_range(row):
        risk += f" (range: {span})"
    if method == "expert":
        return (
            f"Experts give it {risk}, which stands for {words.time_left(row)}; no population model was run."
        )
    if row["lucky_mean"]:
        return (
            f"It has {risk}, and is as likely as not to be gone in {words.years(row['median_time'])}. "
            f"Its mean time, {words.time_left(row)}, rests on a few lucky runs."
        )
    if row["cannot_show"]:
        cause = _cause(row) if words.shows(row, "debt") else ""
        return f"The fitted model gives it {words.time_left(row)}, with {risk}{cause}."
    outlook = f"expected to last {words.time_left(row)}, with {risk}"
    if row["hidden_debt"]:
        return f"It looks safe ({outlook}), but it is in debt: {_owed(row)}."
    return f"It is {outlook}{_cause(row)}."


def _limits(row: Mapping[str, Any]) -> list[str]:
    if not words.shows(row, "debt"):
        return [
            "This rests on one survey, taken to be in balance with the habitat. That cannot show debt, so "
            "the true time may be far shorter."
        ]
    said = []
    if row["evidence"] == "one-survey":
        said.append("This rests on one survey, taken to be in balance with the habitat as it once was.")
    if not words.shows(row, "time"):
        surveys = "One survey" if row["n_surveys"] == 1 else f"Its {row['n_surveys']:,} surveys"
        said.append(f"{surveys} cannot show so long a time: rare bad years could cut it many times over.")
    return said


def ranking_summary(ranking: Ranking) -> list[str]:
    rows = sorted(ranking.rows, key=lambda row: row["rank"])
    horizon, first = ranking.study.settings.horizon, rows[0]
    at_risk = sum(words.outlook(row) == words.AT_RISK for row in rows)
    within = f"a risk of extinction of 10% or more within {horizon:g} years"
    if len(rows) == 1:
        paragraphs = [f"The study has one species, {first['species']}. {why_ranked(first, horizon)}"]
    else:
        losses = sum(row["risk"] for row in rows)
        paragraphs = [
            f"Of {len(rows):,} species, {at_risk or 'none'} {'has' if at_risk <= 1 else 'have'} {within}. "
            f"With no new spending, the number expected to be lost in that time is {losses:,.1f}.",
            f"The most urgent is {first['species']}. {why_ranked(first, horizon)} Next: "
            + words.listed([f"{row['species']} ({words.time_left(row)})" for row in rows[1:3]], 4)
            + ".",
        ]
        if hidden := [row["species"] for row in rows if row["hidden_debt"]]:
            looks = "looks safe, but is" if len(hidden) == 1 else "look safe, but are"
            paragraphs.append(
                f"{words.listed(hidden, 4)} {looks} in debt: a large decline is still to come, "
                "even with no further harm."
            )
    if doubts := _doubts(ranking):
        paragraphs.append(" ".join(doubts))
    return paragraphs


def comparison_summary(compared: Comparison) -> list[str]:
    both = [row for row in compared.rows if row["risk_change"] is not None]
    before, after = (sum(row[key] for row in both) for key in ("risk_before", "risk_after"))
    horizon = compared.before.study.settings.horizon
    text = (
        f"The scenario: {compared.scenario.rstrip('.')}. The number of species expected to be lost in "
        f"{horizon:g} years is {before:,.2f} as things are, and {after:,.2f} in the scenario."
    )
    moved = sorted(both, key=lambda row: -abs(row["risk_change"]))[:3]
    changes = [
        f"{row['species']} (from {words.chance(row['risk_before'])} to {words.chance(row['risk_after'])})"
        for row in moved
        if abs(row["risk_change"]) >= 0.005
    ]
    return [text, f"The risk changes most for {words.listed(changes, 4)}."] if changes else [text]


def loss_summary(compared: Comparison, most: int = 3) -> str:
    """Whose chance of surviving a loss of habitat moves, with no spending."""
    errors = [
        {row["species"]: (row["risk_high"] - row["risk_low"]) / 2 for row in side.rows}
        for side in (compared.before, compared.after)
    ]
    both = [row for row in compared.rows if row["risk_change"] is not None]
    noise = {row["species"]: math.hypot(*(side[row["species"]] for side in errors)) for row in both}
    unsure = [row["species"] for row in both if 0 < abs(row["risk_change"]) < noise[row["species"]]]
    said = [
        f"{row['species']} {'falls' if row['risk_change'] > 0 else 'rises'} from "
        f"{words.chance(1 - row['risk_before'])} to {words.chance(1 - row['risk_after'])}"
        + (": it is gone." if row["tau_after"] == 0 else ".")
        for row in sorted(both, key=lambda row: -abs(row["risk_change"]))
        if abs(row["risk_change"]) >= max(0.005, noise[row["species"]])
    ]
    horizon = compared.before.study.settings.horizon
    shorter = [
        f"{row['species']} ({words.share(1 - row['tau_ratio'])} less)"
        for row in both
        if (row["tau_ratio_high"] or 1) < 0.95
    ]
    parts = [
        f"Chance of surviving {horizon:g} years:"
        if said
        else "No chance of surviving moves by a point." * (not unsure),
        *said[:most],
        f"{len(said[most:])} more move by less." * (len(said) > most),
        f"Any change for {words.listed(unsure, 4)} is within the simulation's error." * bool(unsure),
        f"Time to extinction shortens for {words.listed(shorter, 4)}." * (bool(shorter) and not said),
        f"Not assessed: {words.listed(list(compared.failures), 4)}." * bool(compared.failures),
    ]
    return " ".join(filter(None, parts))


def _owed(row: Mapping[str, Any]) -> str:
    if row["debt_share"] >= 1 and row["capacity_ratio"] > 1:
        return "the patches that it holds cannot sustain it"
    if row["debt_share"] >= 1:
        return "its patches are lost faster than they are recolonised"
    return f"{words.share(row['debt_share'])} of today's occupancy will go even with no further harm"


def _cause(row: Mapping[str, Any]) -> str:
    if row["debt_share"] is None:
        return ""
    if row["debt_share"] >= 1:
        return f", because {_owed(row)}"
    if words.outlook(row) == words.AT_RISK:
        if row["debt_share"] >= IN_DEBT_FROM:
            return f", because {_owed(row)}, and bad luck can take the rest"
        held = f"{max(round(row['n_occupied']), 1):,} of {row['n_patches']:,} patches"
        return f": its habitat could sustain it on average, but bad luck can empty the {held} that it holds"
    if row["debt_share"] < _OWES_LITTLE:
        return ", because its habitat sustains it and little or no decline is owed"
    return f", because its habitat sustains it, though {_owed(row)}"


def _doubts(ranking: Ranking) -> list[str]:
    rows = sorted(ranking.rows, key=lambda row: row["rank"])
    about = {
        "Not assessed, and so not ranked": list(ranking.failures),
        "Known only to last at least the time shown": [
            row["species"] for row in rows if row["method"] == "lower-bound"
        ],
        "Ranked on expert opinion, with no model": [
            row["species"] for row in rows if row["method"] == "expert"
        ],
        "Fitted to one survey, which assumes balance and so cannot show debt": [
            row["species"] for row in rows if not words.shows(row, "debt")
        ],
        "More urgent than the rank says, since the mean time rests on a few lucky runs": [
            row["species"] for row in rows if row["lucky_mean"]
        ],
        "Too close to a neighbour for the order to be settled": [
            row["species"] for row in rows if not row["order_settled"]
        ],
    }
    said = [f"{doubt}: {words.listed(names, 4)}." for doubt, names in about.items() if names]
    first = rows[0]
    if span := words.time_range(first.get("tau_range_low"), first.get("tau_range_high")):
        said.insert(
            0, f"Given the doubt in its inputs, the years left to {first['species']} could be {span}."
        )
    if any(row["tau"] >= _VERY_LONG and row["method"] != "mainland" for row in rows):
        said.append(
            "A time of many thousand years is the model's word alone, which no data can show: go by the risk."
        )
    return said
