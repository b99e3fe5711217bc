"""A page for each species, or one species' whole account."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from app import charts, sentences, tables
from app.memory import Memory
from app.reports.contents import Contents
from app.reports.page.pictures import Picture, obstacle, pictures
from app.tables import ResultTable, TableColumn
from app.tables.table import Row
from triage.errors import TriageError

if TYPE_CHECKING:
    from triage.inspection import Inspection

MOST_CHARTED = 24  # species: each takes about half a second
MOST_MAPPED = 15_000  # patches in all maps: each takes about 250 bytes
_HALF_WIDTH, _LOW = 450, 165
_FACTS = (
    *(
        "tau",
        "rests_on",
        "median_time",
        "range",
        "interval",
        "method",
        "risk",
        "risk_range",
        "iucn",
        "debt_share",
    ),
    *("transient_time", "capacity_ratio", "habitat_margin"),
    *("n_patches", "n_occupied", "model", "tau_levins", "levins_error"),
)
_BEST_PLACES = 5


@dataclass(frozen=True)
class SpeciesPage:
    row: Row
    paragraphs: list[str]
    facts: list[tuple[str, str]]
    pictures: list[Picture] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    is_charted: bool = False


class _Charted(NamedTuple):
    """What inspecting a species adds to its page."""

    pictures: list[Picture]
    paragraphs: list[str]
    notes: list[str]
    mapped: int  # patches


def pages(contents: Contents) -> list[SpeciesPage]:
    """In rank order, those with charts first."""
    rows = sorted(contents.ranked.rows, key=lambda row: row["rank"])
    columns = fact_columns(contents)
    about_money = _about_money(contents)
    found = {
        row["species"]: SpeciesPage(
            row,
            [row["why"], *about_money.get(row["species"], [])],
            [
                (column.label, text)
                for column in columns
                if (text := column.text(row)) and not _repeats(column, row)
            ],
            notes=[*contents.warnings_about(row), *filter(None, [row["note"]])],
        )
        for row in rows
    }
    charted, room = _charted(contents, list(found)), MOST_MAPPED
    report = contents.ranking.runner.progress or (lambda *_: None)
    memory = Memory(contents.ranking, contents.plan)
    for done, name in enumerate(charted):
        report("Drawing species' pages", done, len(charted))
        page = found[name]
        how = (name, room, contents.locations, bool(contents.planner), obstacle(), charts.versions())
        try:
            drawn = memory.kept(_drawn, partial(_drawn, name, contents, room), *how)
        except TriageError as error:
            drawn = _Charted([], [], [f"Its charts could not be drawn. {error}"], 0)
        paragraphs, notes = [*page.paragraphs, *drawn.paragraphs], [*page.notes, *drawn.notes]
        found[name] = replace(
            page, paragraphs=paragraphs, pictures=drawn.pictures, notes=notes, is_charted=True
        )
        room -= drawn.mapped
    return sorted(found.values(), key=lambda page: not page.is_charted)


def fact_columns(contents: Contents) -> tuple[TableColumn, ...]:
    return contents.ranked.pick(*_FACTS)


def account(contents: Contents) -> dict[str, Any]:
    """The map, and each section with its table and pictures."""
    inspection = contents.inspection
    assert inspection
    sections: list[tuple[Any, ResultTable, list[Picture]]] = [
        (part, tables.section(part), pictures(contents, map(charts.series, part.charts)))
        for part in inspection.sections
    ]
    return {
        "map": pictures(contents, [charts.patch_map(inspection)] if contents.locations else []),
        "sections": sections,
    }


def _repeats(column: TableColumn, row: Row) -> bool:
    return column.key == "tau_levins" and row["method"] == "levins"


def _about_money(contents: Contents) -> dict[str, list[str]]:
    plan = contents.plan
    if not plan:
        return {}
    reasons = {reason.name: reason.text for reason in plan.reasons or () if reason.kind == "species"}
    return {
        row.species: [sentences.species_in_plan(row, plan, reasons.get(row.species, ""))]
        for row in plan.species
    }


def _charted(contents: Contents, ranked: list[str]) -> list[str]:
    """The most urgent, and up to a half of the places for those that the plan helps most."""
    funded = [row for row in contents.plan.species if row.funded] if contents.plan else []
    helped = sorted(funded, key=lambda row: (row.chance_before or 0) - (row.chance_after or 0))[
        : MOST_CHARTED // 2
    ]
    return list(dict.fromkeys([*(row.species for row in helped), *ranked]))[:MOST_CHARTED]


def _drawn(name: str, contents: Contents, room: int) -> _Charted:
    """`room` is how many patches may still be mapped."""
    from triage.inspection import inspect

    inspection, notes, mapped = inspect(contents.ranking, name, brief=True), [], 0
    drawings = [charts.survival(inspection, height=_LOW), charts.debt_path(inspection, height=_LOW)]
    size = len(inspection.patches)
    if contents.locations and size > room:
        notes.append("Its map is left out to keep this file small. The app and triage inspect draw it.")
    elif contents.locations:
        drawings.append(charts.patch_map(inspection, width=280, height=250))
        mapped = size
    if contents.plan and contents.planner:
        rates = contents.planner.plane(contents.plan, name)
        drawings.append(charts.plane(rates, contents.plan.settings.get("currency", ""), height=200))
    return _Charted(pictures(contents, drawings, _HALF_WIDTH), _best_places(inspection), notes, mapped)


def _best_places(inspection: Inspection) -> list[str]:
    said = []
    if "gain" in inspection.patches:
        best = inspection.patches.nlargest(_BEST_PLACES, "gain")["patch"]
        said.append(f"Best patches to protect: {', '.join(best)}.")
    if not inspection.corridors.empty:
        pairs = inspection.corridors.head(3)
        said.append(f"Best corridors: {'; '.join(pairs['from'] + ' to ' + pairs['to'])}.")
    return [" ".join(said)] if said else []
