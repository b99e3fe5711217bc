"""`triage compare`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Option

from app.cli import output
from app.cli.run import RankingRun

_CHANGE = "The change"


def compare(
    run: RankingRun,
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
) -> None:
    """Compare a study with a changed copy: habitat lost, patches removed or rates scaled."""
    import triage
    from app import sentences, tables

    solving, other = run.solving(), run.read(others) if others else None
    with run.working() as working:
        comparison = triage.compare(
            run.study,
            other,
            habitat_lost=habitat_lost,
            remove_patches=remove_patches or (),
            colonisation=colonisation,
            extinction=extinction,
            landscape=landscape,
            **solving,
            **working,
        )
        run.report(comparison.before, comparison=comparison)

    def show() -> None:
        output.say("\n".join([*sentences.comparison_summary(comparison), ""]))
        run.show(tables.comparison(comparison), titled=False, explained=True)

    run.finish(comparison, show, comparison.failures)
