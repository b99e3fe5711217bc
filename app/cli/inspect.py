"""`triage inspect`."""

from __future__ import annotations

import textwrap
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from app import words
from app.cli import options, output

if TYPE_CHECKING:
    from triage.inspection import Chart, Inspection, Section

_MAINLAND = "Mainland systems"
_WIDTH = 100
_POINTS_SHOWN = 5


def inspect(
    files: options.StudyFiles,
    species: Annotated[str | None, Option(metavar="NAME", help="Needless if the study has only one.")] = None,
    release: Annotated[
        int | None, Option(metavar="K", help="Patches that a reintroduction stocks. Default: 3.")
    ] = None,
    as_json: options.Json = False,
    out: options.Out = None,
    no_locations: options.NoLocations = False,
    cluster: Annotated[
        str | None,
        Option(metavar="A;B", help="Patches whose switching gets a spectrum.", rich_help_panel=_MAINLAND),
    ] = None,
    lump: Annotated[
        list[str] | None,
        Option(
            metavar="A;B",
            help="Patches to check as interchangeable. May be repeated.",
            rich_help_panel=_MAINLAND,
        ),
    ] = None,
    input_error: Annotated[
        float, Option(help="How far off the rates may be, as a fraction.", rich_help_panel=_MAINLAND)
    ] = 0.1,
    bound_patches: Annotated[
        int, Option(metavar="M", help="Patches freed in the greedy bounds.", rich_help_panel=_MAINLAND)
    ] = 4,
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
    """Give one species' full account: its time, debt, habitat threshold, best patches and more."""
    import triage
    from triage.results import some_of

    study = output.read_study(files, maps, skip_incomplete, out)
    if species is None and len(study.species) > 1:
        names = some_of([one.name for one in study.species])
        raise triage.TriageError(f"Say which species with --species NAME. The study has {names}.")
    name = study.find(study.species[0].name if species is None else species).name
    asked: dict[str, Any] = {
        "release": release,
        "cluster": _names(cluster) if cluster else None,
        "lumps": [_names(group) for group in lump or ()],
        "input_error": input_error,
        "bound_patches": bound_patches,
    }
    with output.progress() as progress:
        solving: dict[str, Any] = {
            "method": method.value,
            "precision": precision,
            "horizon": horizon,
            "seed": seed,
            "draws": draws,
            "jobs": jobs,
            "scheduler": scheduler,
            "cache": not no_cache,
            "progress": progress,
        }
        if out:
            from app.reports import render

            ranking = triage.rank(study, **solving)
            account = triage.inspect(ranking, name, **asked)
            output.save(
                out, render(out.suffix, ranking, inspection=account, locations=not no_locations), study
            )
        else:
            account = triage.inspect(study, name, **asked, **solving)
    if as_json:
        output.print_json(account.to_dict())
    else:
        _show(account)
    output.finish(account.warnings)


def _names(listed: str) -> list[str]:
    return [name.strip() for name in listed.split(";") if name.strip()]


def _show(account: Inspection) -> None:
    place = f", rank {account.row['rank']}" if "rank" in account.row else ""
    output.say(f"{account.species} ({account.row['model']} model{place})")
    if "evidence" in account.row:
        output.say(f"Rests on: {words.evidence(account.row)}")
    for section in account.sections:
        _show_section(section)
    output.say("\nFor every patch and the charts, use --out report.html, --out patches.csv or --json.")


def _show_section(section: Section) -> None:
    output.say(f"\n{section.title}\n{'=' * len(section.title)}")
    output.say(textwrap.fill(section.text, _WIDTH))
    if section.facts:
        output.say()
        labels, values = (
            max(len(getattr(fact, part)) for fact in section.facts) for part in ("label", "text")
        )
        for fact in section.facts:
            output.say(f"  {fact.label:<{labels}}  {fact.text:<{values}}  {fact.note}".rstrip())
    if section.table is not None:
        output.say()
        rows = section.table.to_dict("split")["data"]
        text = [header for header, cell in zip(section.table, rows[0], strict=True) if isinstance(cell, str)]
        output.print_table(list(section.table), [[_cell(cell) for cell in row] for row in rows], left=text)
    for chart in section.charts:
        if section.key in ("extinction", "debt") or chart.kind == "bar":
            _show_points(chart, words.share if section.key == "debt" else words.percent)


def _show_points(chart: Chart, show: Callable[[float], str]) -> None:
    """A few points along a curve, or the tallest bars, stand in for the picture."""
    table = chart.data.pivot_table(index="x", columns="series", values="y", sort=False)
    if chart.kind == "bar":
        table = table[table.iloc[:, 0] > 0].nlargest(2 * _POINTS_SHOWN, table.columns[0]).sort_index()
    else:
        step = max(1, (len(table) - 1) // _POINTS_SHOWN)
        table = table.iloc[step::step]
    output.say()
    rows = [[_cell(x), *map(show, row)] for x, *row in table.itertuples()]
    output.print_table([chart.x_label, *table.columns], rows)


def _cell(value: object) -> object:
    return words.number(value) if isinstance(value, float) else value
