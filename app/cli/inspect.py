"""`triage inspect`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from app import words
from app.cli import output
from app.cli.run import RankingRun

if TYPE_CHECKING:
    from triage.inspection import Inspection

_MAINLAND = "Mainland systems"


def inspect(
    run: RankingRun,
    species: Annotated[str | None, Option(metavar="NAME", help="Needless if the study has only one.")] = None,
    release: Annotated[
        int | None, Option(metavar="K", help="Patches that a reintroduction stocks. Default: 3.")
    ] = None,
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
) -> None:
    """Give one species' full account: its time, debt, habitat threshold, best patches and more."""
    import triage
    from triage.phrasing import listed

    study = run.study
    if species is None and len(study.species) > 1:
        names = listed([one.name for one in study.species])
        raise triage.TriageError(f"Say which species with --species NAME. The study has {names}.")
    name = study.find(study.species[0].name if species is None else species).name
    asked: dict[str, Any] = {
        "release": release,
        "cluster": _names(cluster) if cluster else None,
        "lumps": [_names(group) for group in lump or ()],
        "input_error": input_error,
        "bound_patches": bound_patches,
    }
    if run.out:
        with run.ranked() as ranking:
            account = triage.inspect(ranking, name, **asked)
            run.report(ranking, inspection=account)
    else:
        solving = run.solving()
        with run.working() as working:
            account = triage.inspect(run.study, name, **asked, **solving, **working)
    run.finish(account, lambda: _show(run, account))


def _names(listed: str) -> list[str]:
    return [name.strip() for name in listed.split(";") if name.strip()]


def _show(run: RankingRun, account: Inspection) -> None:
    from app import tables

    place = f", rank {account.row['rank']}" if "rank" in account.row else ""
    output.say(f"{account.species} ({account.row['model']} model{place})")
    if "evidence" in account.row:
        output.say(f"Rests on: {words.evidence(account.row)}")
    output.say()
    for section in account.sections:
        output.say(f"{section.title}\n{'=' * len(section.title)}\n{section.text}\n")
        output.show(tables.facts(section), titled=False)
        output.show(tables.section(section), titled=False)
        for chart in section.charts:
            if section.key in ("extinction", "debt") or chart.kind == "bar":
                kind = tables.Measure.SHARE if section.key == "debt" else tables.Measure.CHANCE
                output.show(tables.points(chart, kind), titled=False)
    if run.details:
        output.show(tables.patches(account, locations=not run.no_locations))
    output.say("Add --details for every patch, or --out report.html for the charts.")
