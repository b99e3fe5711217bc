"""Page one: what a director needs, to be read alone. The workbook and the report both print it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from app import sentences, tables, words
from app.reports import private
from app.reports.contents import Contents
from app.tables import ResultTable
from triage.results import grouped_warnings
from triage.rows import wide_range
from triage.warning_kinds import is_fit_account, is_flattery, not_ranked

if TYPE_CHECKING:
    from optimise import Plan

# What one printed page has room for.
MOST_GAINERS = 8
_MOST_FUNDED, _MOST_EXPOSED, _MOST_RANKED = 10, 5, 12
_WARNING_LETTERS, _PAGE_LETTERS = 750, 3000
_SMALLEST_TYPE = 0.7
_AIMS = {
    "survivors": "to save as many species as it can",
    "log-time": "to lengthen the species' lives as much as it can",
    "worst-case": "to do the most for the species with least time",
    "threshold": "to give as many species as it can a {chance} chance of surviving",
    "min-cost": "to give every species a {chance} chance of surviving, at the least cost",
}
_MODEL = "These are a model's figures, for comparing species and options. They are not promises."


@dataclass(frozen=True)
class Block:
    heading: str
    paragraphs: Sequence[str] = ()
    table: ResultTable | None = None
    after: str = ""  # under the table
    bullets: Sequence[str] = ()
    has_chart: bool = False  # of who gains
    is_half: bool = False  # it can stand beside its neighbour

    @property
    def letters(self) -> int:
        cells = self.table.words.to_numpy().ravel() if self.table else ()
        return sum(map(len, (*self.paragraphs, *self.bullets, self.after, *cells)))


def shrinking(blocks: Sequence[Block]) -> float:
    """How much to scale the page's type, so that long names do not push its end onto a second page."""
    return min(1.0, max(_SMALLEST_TYPE, math.sqrt(_PAGE_LETTERS / sum(block.letters for block in blocks))))


def page_one(contents: Contents) -> list[Block]:
    plan, ranking = contents.plan, contents.ranking
    if plan:
        blocks = [_decision(plan), _gains(plan), _given_up(plan)]
        trust = sentences.sureness_summary(plan, plan.sureness, ranking)
    else:
        blocks, trust = _findings(contents), []
    trust += [_track_record(contents), f"{_MODEL} {private.NOTE * (not contents.locations)}"]
    return [*blocks, Block("How sure this is", [text.strip() for text in trust if text]), _warnings(contents)]


def _decision(plan: Plan) -> Block:
    said = sentences.spent_of(plan)
    if plan.years:
        now = words.money(plan.years[0].spent, plan.settings.get("currency", ""))
        first = sentences.year_name(plan, 1).lower()
        said += f" over {words.count_of(len(plan.years), 'year')}: {now} in {first}"
    aim = "It aims " + _AIMS[plan.objective].format(chance=f"{100 * (plan.request.threshold or 0):g}%")
    if plan.objective != "min-cost" and len({row.weight for row in plan.species}) > 1:
        aim += ", counting some for more than others"
    if plan.objective == "survivors" and len(plan.species) == 1:
        aim = "It aims to give the species its best chance of surviving"
    told = f"It was told that {demands}." if (demands := sentences.demands(plan)) else ""
    parts = (f"{said}.", f"{aim}.", told, plan.leftover_text, sentences.commitment(plan))
    after = (
        "Money for one species keeps that change in place for all the years ahead. The work list says where."
    )
    return Block(
        "The decision",
        [" ".join(filter(None, parts))],
        tables.decision(plan, _MOST_FUNDED),
        after * any(row.spend for row in plan.species),
    )


def _gains(plan: Plan) -> Block:
    said = sentences.survivors_text(plan)
    missing = [row.species for row in plan.species if row.chance_before is None]
    if (count := len(plan.species) - len(missing)) > 1:
        said = f"The plan helps {len(sentences.helped(plan)):,} of {count:,} species. {said}"
    if missing:
        said += f" Not counted, since not assessed: {words.listed(missing, 4)}."
    return Block("What it buys", [said], has_chart=bool(sentences.moved(plan)), is_half=True)


def _given_up(plan: Plan) -> Block:
    exposed, currency = tables.left_at_risk(plan), plan.settings.get("currency", "")
    count = len(exposed.rows)
    said = [f"{count or 'No'} species still {'face' if count > 1 else 'faces'} a risk of 10% or more."]
    if count > _MOST_EXPOSED:
        said.append(f"These {_MOST_EXPOSED} are the least safe.")
    if harmed := [row.species for row in plan.species if row.harmed]:
        said.append(f"The plan harms {words.listed(harmed, 4)}.")
    refused = [row for row in plan.action_rows if not row.funded and not row.included_in]
    named = [f"{row.action} ({words.money(row.cost, currency)})" for row in refused]
    return Block(
        "What is given up",
        [" ".join(said)],
        replace(exposed, rows=exposed.rows[:_MOST_EXPOSED]),
        f"Projects not funded: {words.listed(named, 5)}." * bool(named),
        is_half=True,
    )


def _findings(contents: Contents) -> list[Block]:
    """With no plan."""
    ranking, compared = contents.ranking, contents.comparison
    ranked = contents.ranked.only(
        "rank", "species", "tau", "rests_on", "range", "risk", "risk_range", "debt_share", "standing"
    )
    rows = sorted(ranked.rows, key=lambda row: row["rank"])
    key = (
        "Years left: the expected time to extinction. Debt: the part of today's occupancy that will go with "
        f"no further harm. Risk: the chance of extinction within {contents.horizon:g} years."
    )
    if account := contents.inspection:
        own = replace(ranked, rows=tuple(row for row in rows if row["species"] == account.species))
        return [Block("In short", [sentences.why_ranked(account.row, contents.horizon)], own, key)]
    if compared:
        table = tables.comparison(compared).only(
            "species", "tau_before", "tau_after", "risk_before", "risk_after"
        )
        table = replace(table, rows=table.rows[:_MOST_RANKED])
        return [
            Block("What the scenario changes", sentences.comparison_summary(compared), table, key),
            Block("As things are", sentences.ranking_summary(ranking)),
        ]
    heading = "Which species are most at risk" if len(rows) > 1 else "Its outlook"
    outlook = Block(
        heading, sentences.ranking_summary(ranking), replace(ranked, rows=tuple(rows[:_MOST_RANKED])), key
    )
    frontier = contents.frontier
    if frontier is None:
        return [outlook]
    is_score = sentences.value_label(frontier).startswith("Score")
    said = ["See the frontier, in the appendix."] if is_score else sentences.frontier_summary(frontier)
    return [outlook, Block("What money would buy", said)]


def _track_record(contents: Contents) -> str:
    """Whether forecasts have held: in full for one species, and otherwise by its first sentence."""
    tested = contents.backtest.species if contents.backtest else ()
    is_brief = len(contents.ranking.rows) > 1
    verdicts = {one["species"]: one["verdict"].removesuffix(".") for one in tested[:_MOST_EXPOSED]}
    said = [f"{name}: {text.partition('. ')[0] if is_brief else text}." for name, text in verdicts.items()]
    untested = [f"Not tested against past surveys here: {words.listed(contents.untested, 4)}."]
    return " ".join(["Tested against past surveys."] * bool(said) + said + untested * bool(contents.untested))


def _warnings(contents: Contents) -> Block:
    ordered, printed = _by_weight(contents), list[str]()
    for text in ordered:
        if printed and sum(map(len, [*printed, text])) > _WARNING_LETTERS:
            break
        printed.append(text)
    count = len(contents.warnings)
    rest = f"The appendix lists all {count:,}." * (count > len(printed)) if count else "There are none."
    return Block("Warnings", bullets=printed, after=rest)


def _by_weight(contents: Contents) -> list[str]:
    """Missing species, the plan's own, doubts about the files, and then species by what is at stake.

    Left out are wide ranges and what was fitted, which the page says already, and those about the appendix.
    """
    ranking, plan, account = contents.ranking, contents.plan, contents.inspection
    stake = {row["species"]: row["risk"] for row in ranking.rows}
    for row in plan.species if plan else ():
        if row.funded or row.harmed:
            stake[row.species] = 1 + abs((row.chance_after or 0) - (row.chance_before or 0))
    rows = [row for row in ranking.rows if not account or row["species"] == account.species]
    rows.sort(key=lambda row: -stake[row["species"]])
    about_species = grouped_warnings(
        (
            row["species"],
            [
                text
                for text in contents.warnings_about(row)
                if text not in wide_range(row) and not is_fit_account(text)
            ],
        )
        for row in rows
    )
    about_species.sort(key=lambda text: not is_flattery(text))
    regrouped = set(grouped_warnings((row["species"], row["warnings"]) for row in ranking.rows))
    regrouped |= {
        f"{row['species']}: {text}" for row in ranking.rows for text in contents.warnings_about(row)
    }
    subjects = (contents.comparison or account or ranking, plan or contents.frontier, contents.asked)
    relevant = {text for subject in subjects if subject for text in subject.warnings}
    others = [
        text
        for text in contents.warnings
        if text not in regrouped
        and not is_fit_account(text)
        and (text in relevant or text.startswith(private.WITHHELD))
    ]
    failures = {not_ranked(name, cause) for name, cause in ranking.failures.items()}
    others.sort(key=lambda text: (text not in failures, text in ranking.warnings))
    if account:
        return list(dict.fromkeys([*about_species, *others]))
    return [*others, *about_species]
