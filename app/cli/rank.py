"""`triage rank`."""

from __future__ import annotations

from enum import StrEnum
from typing import Annotated

import typer

from app.cli.run import RankingRun


class Order(StrEnum):
    TIME = "time"
    DEBT = "debt"
    RISK = "risk"


def rank(
    run: RankingRun,
    by: Annotated[Order, typer.Option(help="The order of the list. Ranks do not change.")] = Order.TIME,
) -> None:
    """Rank species by expected time to extinction, and by decline that is already owed."""
    with run.ranked(by=by.value) as ranking:
        run.report(ranking)

    def show() -> None:
        from app import tables

        run.show(tables.ranking(ranking), explained=True)
        run.show(tables.uncertainty(ranking))

    run.finish(ranking, show, ranking.failures)
