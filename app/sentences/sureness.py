"""Sentences about how far a plan can be trusted."""

from __future__ import annotations

import math
from collections import Counter
from typing import TYPE_CHECKING, Any

from app import words
from app.sentences.programme import item_name

if TYPE_CHECKING:
    from optimise.findings import Sureness
    from optimise.results import Plan
    from triage.ranking import Ranking

_FIRM, _DOUBTFUL = 0.8, 0.2  # the share of draws that agree with the plan
_REQUIRED = "Required"  # by a lock, so the draws say nothing of its worth
_WIDE = 0.2  # of a range of risk
_EVIDENCE = {
    "fitted": "surveys of several years",
    "one-survey": "one survey, taken to be in balance",
    "typed": "typed values",
    "expert": "expert opinion",
}


def choices(plan: Plan, sure: Sureness) -> list[dict[str, Any]]:
    """Each item that the plan or some draw pays for, with the least firm first."""
    paid, rows = plan.spending(), []
    settled = {("species", row.species) for row in plan.species if row.lock}
    settled |= {("action", row.action) for row in plan.action_rows if row.lock}
    settled |= {
        (one.kind, one.name)
        for one in plan.reasons or ()
        if one.cause == "required" and plan.objective != "min-cost" and one.kind == "species"
    }
    for one in sure.funding:
        is_paid = (one.kind, one.name) in paid
        if is_paid or one.paid_frequency:
            agree = round(one.paid_frequency if is_paid else 1 - one.paid_frequency, 9)
            firmness = "Firm" if agree >= _FIRM else "Close call" if agree > _DOUBTFUL else "Doubtful"
            is_required = is_paid and (one.kind, one.name) in settled
            rows.append(
                {
                    "item": item_name(one.kind, one.name),
                    "name": one.name if one.kind == "action" else f"work for {one.name}",
                    "funded": is_paid,
                    "often": None if is_required else one.paid_frequency,
                    "agree": agree,
                    "firmness": _REQUIRED if is_required else firmness,
                }
            )
    return sorted(rows, key=lambda row: (not row["funded"], row["agree"]))


def survivor_range(plan: Plan, sure: Sureness) -> str:
    """Of the number of species, or of a lone species' chance."""
    show = words.chance if len(plan.species) == 1 else "{:,.1f}".format
    return " to ".join(dict.fromkeys(map(show, sure.survivors)))


def sureness_summary(plan: Plan, sure: Sureness | None, ranking: Ranking) -> list[str]:
    if sure and sure.draws:
        span = " ".join([_range(plan, sure), *range_warnings(sure)])
        return [span, _firmness(plan, sure), _grounds(plan, ranking, sure)]
    return [_without_draws(plan, ranking, is_measured=sure is not None), _grounds(plan, ranking)]


def range_warnings(sure: Sureness | None) -> list[str]:
    if not sure or not sure.unsolved:
        return []
    names, cause = words.listed(list(sure.unsolved), 3), next(iter(sure.unsolved.values()))
    return [f"Do not quote the plan's range: some draws of {names} could not be solved. {cause}"]


def _range(plan: Plan, sure: Sureness) -> str:
    span = survivor_range(plan, sure)
    if len(plan.species) == 1:
        before = " to ".join(dict.fromkeys(map(words.chance, sure.survivors_before)))
        text = f"its chance of surviving with this plan is {span}, against {before} with no spending."
    else:
        least, most = (f"{abs(end):,.1f} {'fewer' if round(end, 1) < 0 else 'more'}" for end in sure.gain)
        gain = most if least == most else f"{least.removesuffix(' more')} to {most}"
        text = f"{span} species are expected to survive with this plan"
        text += f": {gain} than with no spending." if any(round(end, 1) for end in sure.gain) else "."
    trials = f"The plan was tried {sure.draws:,} times, with the uncertain inputs varied within their ranges"
    low, high = (
        words.money(float(f"{end:.3g}"), plan.settings.get("currency", "")) for end in sure.project_cost
    )
    return f"{trials}. In 90% of them, {text}" + f" Its projects could cost {low} to {high}." * (low != high)


def _firmness(plan: Plan, sure: Sureness) -> str:
    every = choices(plan, sure)
    rows = [row for row in every if row["firmness"] != _REQUIRED]
    paid = [row for row in rows if row["funded"]]
    firm = sum(row["firmness"] == "Firm" for row in paid)
    said = [f"Firm choices, made in 80% of the trials or more: {firm:,} of {len(paid):,}."] * bool(paid)
    for label, is_paid in (("Less firm", True), ("Left out, but often worth funding", False)):
        if close := [row for row in rows if row["funded"] == is_paid and row["firmness"] != "Firm"]:
            named = [f"{row['name']} (chosen in {words.share(row['often'])})" for row in close]
            said.append(f"{label}: {words.listed(named, 3)}.")
    if required := [row["name"] for row in every if row["firmness"] == _REQUIRED]:
        said.append(f"Required, and so not tested: {words.listed(required, 3)}.")
    return " ".join(said)


def _without_draws(plan: Plan, ranking: Ranking, *, is_measured: bool) -> str:
    ranged = [row for row in ranking.rows if row["risk_range_low"] is not None]
    if is_measured or not ranged:
        return "No species' inputs have a range, so the doubt in them is not measured. It is usually large."
    said = (
        f"These figures are means over {plan.draws:,} draws of the inputs, and have no range."
        if plan.draws
        else "These figures take every input at its best estimate, and have no range."
    )
    ranged.sort(key=lambda row: row["risk_range_low"] - row["risk_range_high"])
    wide = [
        f"{row['species']} {words.risk_range(row)}"
        for row in ranged
        if row["risk_range_high"] - row["risk_range_low"] >= _WIDE
    ]
    return (
        f"{said} With no spending, the inputs allow these risks: {words.listed(wide, 4)}." if wide else said
    )


def _grounds(plan: Plan, ranking: Ranking, sure: Sureness | None = None) -> str:
    kinds = Counter(row["evidence"] for row in ranking.rows)
    parts = [
        name + f" for {kinds[kind]:,} species" * (len(kinds) > 1)
        for kind, name in _EVIDENCE.items()
        if kinds[kind]
    ]
    said = [f"The figures rest on {words.listed(parts, 4)}."]
    if sure and sure.without_ranges:
        certain = words.listed(sure.without_ranges, 3)
        said.append(f"The biology of {certain} was given no range, so the true doubt is wider.")
    error = math.hypot(*(row.chance_error or 0 for row in plan.species))
    if len(plan.species) == 1 and error >= 0.01:
        said.append(f"Simulation alone leaves its chance unsure by {100 * error:.0f} points either way.")
    elif error >= 0.05:
        said.append(f"Simulation alone leaves the count unsure by {error:.1f} species either way.")
    return " ".join([*said, _proof(plan)])


def _proof(plan: Plan) -> str:
    if plan.proven:
        return "On these inputs, no other plan does more than 0.1% better."
    unchecked = " Its figures are not checked." * (plan.check in ("unchecked", "unsettled"))
    if plan.status == "optimal":
        return f"It is the best plan found, though some figures are simulated or approximate.{unchecked}"
    if plan.gap is None:
        return f"It is not proven the best, and a much better plan may exist.{unchecked}"
    return f"Another plan could gain up to {math.ceil(1000 * plan.gap) / 10:g}% more.{unchecked}"
