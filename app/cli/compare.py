"""`triage compare`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from app import words
from app.cli import options, output

if TYPE_CHECKING:
    from triage.scenarios import Comparison

_CHANGE = "The change"


def compare(
    files: options.StudyFiles,
    others: Annotated[
        list[Path] | None,
        Option(
            "--with", metavar="STUDY", help="The changed copy. Repeat for each file.", rich_help_panel=_CHANGE
        ),
    ] = None,
    habitat_lost: Annotated[
        float, Option(metavar="FRACTION", help="Share of every patch's area lost.", rich_help_panel=_CHANGE)
    ] = 0.0,
    remove_patches: Annotated[
        list[str] | None,
        Option(
            "--remove-patch", metavar="NAME", help="A patch to remove. Repeatable.", rich_help_panel=_CHANGE
        ),
    ] = None,
    colonisation: Annotated[
        float, Option(metavar="FACTOR", help="Factor on all colonisation.", rich_help_panel=_CHANGE)
    ] = 1.0,
    extinction: Annotated[
        float, Option(metavar="FACTOR", help="Factor on all local extinction.", rich_help_panel=_CHANGE)
    ] = 1.0,
    landscape: Annotated[
        str | None, Option(metavar="NAME", help="Change only this landscape.", rich_help_panel=_CHANGE)
    ] = None,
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
    """Compare a study with a changed copy: habitat lost, patches removed or rates scaled."""
    import triage

    study = output.read_study(files, maps, skip_incomplete, out)
    other = output.read_study(others, maps, skip_incomplete, out) if others else None
    with output.progress() as progress:
        comparison = triage.compare(
            study,
            other,
            habitat_lost=habitat_lost,
            remove_patches=remove_patches or (),
            colonisation=colonisation,
            extinction=extinction,
            landscape=landscape,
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

            content = render(out.suffix, comparison.before, comparison=comparison, locations=not no_locations)
            output.save(out, content, study)
    if as_json:
        output.print_json(comparison.to_dict())
    else:
        _show(comparison)
    output.finish(comparison.warnings, comparison.failures)


def _show(comparison: Comparison) -> None:
    from app.tables.evidence import compared_rows

    def pair(row: Mapping[str, Any], name: str, show: Callable[[Any], str]) -> str:
        values = [row[f"{name}_{side}"] for side in ("before", "after")]
        return (
            "" if values == [None, None] else " -> ".join("-" if one is None else show(one) for one in values)
        )

    def time(row: Mapping[str, Any], side: str) -> str:
        figures = {name: row[f"{name}_{side}"] for name in ("tau", "method")}
        return words.short_time(figures) if figures["method"] else "-"

    def ratio(row: Mapping[str, Any], prefix: str) -> str:
        low, high = row[f"{prefix}_low"], row[f"{prefix}_high"]
        return "" if low == high else f"{words.number(low, 2)} to {words.number(high, 2)}"

    drawn = bool(comparison.before.draws)
    headers = [
        "Species",
        "Rank",
        "Years left",
        "Rests on",
        "Ratio",
        "Numerical",
        *["From inputs"] * drawn,
        "Risk",
        "Debt",
    ]
    cells = [
        [
            row["species"],
            pair(row, "rank", str),
            f"{time(row, 'before')} -> {time(row, 'after')}",
            row["rests_on"],
            words.number(row["tau_ratio"], 2),
            ratio(row, "tau_ratio"),
            *[ratio(row, "tau_ratio_range")] * drawn,
            pair(row, "risk", words.percent),
            pair(row, "debt_share", words.share),
        ]
        for row in compared_rows(comparison)
    ]
    output.say(f"Scenario: {comparison.scenario}\n")
    output.print_table(headers, cells, left=("Species", "Rests on"))
    output.say("\nRatio: the time to extinction after the change, over that before it.")
    output.say("Numerical: its 95% interval, where a time was simulated.")
    if drawn:
        output.say("From inputs: its 90% range over the draws of the uncertain inputs.")
    output.say(f"Risk: the chance of extinction within {comparison.before.study.settings.horizon:g} years.")
