"""`triage rank`."""

from __future__ import annotations

import math
from enum import StrEnum
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app import words
from app.cli import options, output

if TYPE_CHECKING:
    from triage.ranking import Ranking


class Order(StrEnum):
    TIME = "time"
    DEBT = "debt"
    RISK = "risk"


def rank(
    files: options.StudyFiles,
    by: Annotated[Order, typer.Option(help="The order of the list. Ranks do not change.")] = Order.TIME,
    as_json: options.Json = False,
    out: options.Out = None,
    no_locations: options.NoLocations = False,
    maps: options.Maps = None,
    skip_incomplete: options.SkipIncomplete = False,
    method: options.Method = options.MethodChoice.AUTO,
    precision: options.Precision = 0.05,
    horizon: options.Horizon = None,
    seed: options.Seed = None,
    draws: options.Draws = 0,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    no_cache: options.NoCache = False,
) -> None:
    """Rank species by expected time to extinction, and by decline that is already owed."""
    import triage

    study = output.read_study(files, maps, skip_incomplete, out)
    with output.progress() as progress:
        ranking = triage.rank(
            study,
            by=by.value,
            method=method.value,
            precision=precision,
            horizon=horizon,
            seed=seed,
            draws=draws,
            jobs=jobs,
            scheduler=scheduler,
            cache=not no_cache,
            progress=progress,
        )
        if out:
            from app.reports import render

            output.save(out, render(out.suffix, ranking, locations=not no_locations), study)
    if as_json:
        output.print_json(ranking.to_dict())
    else:
        show_ranking(ranking)
    output.finish(ranking.warnings, ranking.failures)


def show_ranking(ranking: Ranking) -> None:
    rows, horizon = ranking.rows, ranking.study.settings.horizon
    headers = [
        "Rank",
        "Species",
        "Years left",
        "Rests on",
        "Median",
        "Method",
        "Risk",
        "IUCN",
        "Debt",
        "Debt rank",
        "Tier",
        "Levins",
    ]
    cells = [
        [
            f"{row['rank']}{'' if row['order_settled'] else '?'}",
            row["species"],
            words.short_time(row) + "*" * row["lucky_mean"],
            words.evidence(row),
            words.median(row),
            _method(row),
            words.risk(row) + (f" ({span})" if (span := words.risk_range(row)) else ""),
            "" if row["iucn"] == "none" else row["iucn"],
            words.debt(row),
            row["debt_rank"] if words.shows(row, "debt") else "",
            row["tier"],
            words.levins_error(row["levins_factor"]) if row["method"] != "levins" else "",
        ]
        for row in rows
    ]
    output.print_table(
        headers,
        cells,
        left=("Species", "Rests on", "Method", "IUCN", "Levins"),
        spare=("Levins", "Tier", "Debt rank", "Method"),
    )
    output.say()
    output.say(
        "Years left: the expected time to extinction. A simulated time has its 95% interval in brackets."
    )
    output.say("Median: the years by which it is as likely as not to be gone.")
    output.say(
        f"Risk: the chance of extinction within {horizon:g} years. IUCN: criterion E, only indicative."
    )
    if any(map(words.risk_range, rows)):
        output.say("In brackets after a risk: its 90% range, from doubt in the fit or the typed ranges.")
    output.say("Debt: the part of today's occupancy that will go with no further harm.")
    output.say("Tier 1: no other species is more urgent on both time and debt.")
    output.say("Levins: how far the published shortcut is from this time.")
    if any(row["lucky_mean"] for row in rows):
        output.say("*: this mean rests on a few lucky runs. Go by the median and the risk.")
    if not all(words.shows(row, "debt") for row in rows):
        output.say("One survey must be taken to be in balance with the habitat, so it cannot show debt.")
    if not all(row["order_settled"] for row in rows):
        output.say("?: too close to a neighbour for the order to be settled.")
    if ranking.uncertainty:
        _show_ranges(ranking)


def _method(row: dict[str, Any]) -> str:
    if row["method"] == "lower-bound" or row["tau_low"] == row["tau_high"]:
        return row["method"]
    return f"{row['method']} ({words.number(row['tau_low'])} to {words.number(row['tau_high'])})"


def _years(method: str, years: float) -> str:
    return words.short_time({"method": method, "tau": years})


def _show_ranges(ranking: Ranking) -> None:
    assert ranking.uncertainty

    def span(row: dict[str, Any], name: str, show: Any) -> str:
        low, high = row[f"{name}_range_low"], row[f"{name}_range_high"]
        if low is None or high is None:
            return ""
        if math.isinf(high) and low < words.MILLION:  # the longest draws gave only lower bounds
            return f"{words.number(low)} or more"
        return " to ".join(dict.fromkeys([show(low), show(high)]))

    headers = [
        "Species",
        "Years left",
        "Risk",
        "Debt",
        "Rank",
        f"In top {ranking.uncertainty.top}",
        "Matters most",
    ]
    cells = [
        [
            row["species"],
            span(row, "tau", partial(_years, row["method"])),
            span(row, "risk", words.percent),
            span(row, "debt_share", words.share) if words.shows(row, "debt") else words.NOT_KNOWN,
            span(row, "rank", str),
            words.share(row["urgent_chance"]),
            row["key_parameter"],
        ]
        for row in ranking.rows
    ]
    output.say(f"\n90% ranges from the uncertain inputs, over {ranking.draws:,} draws:\n")
    output.print_table(headers, cells, left=("Species", "Matters most"))
