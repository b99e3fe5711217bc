"""Knowing a column by what it holds, whatever its header and in any language."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable

from triage.schema import TABLES, Table
from triage.sheets.files import limits, shapes
from triage.sheets.files.grid import Cell, text_of
from triage.sheets.layout import years
from triage.sheets.layout.cells import BadCell, name_of
from triage.sheets.layout.columns import candidates
from triage.sheets.layout.extra_rows import is_figure
from triage.sheets.layout.headings import survey_columns
from triage.sheets.layout.mapping import ColumnMap
from triage.sheets.layout.names import Names
from triage.sheets.layout.outline import Layout

_SAMPLE = 5_000  # rows of another sheet in which to look for names
_GLANCE = 50  # rows that show a column to be of figures or shapes
_LONGEST_NAME = 100
_REMARKS = re.compile(r"remar[kq]|\bnotes?\b|[ck]omment|merk[ui]ng|\b(other|also)\b", re.IGNORECASE)


def names_in(cells: Iterable[Cell]) -> set[str]:
    found = set()
    for cell in set(cells):
        try:
            found.add(name_of(cell))
        except BadCell:
            continue
    return found - {""}


def _is_no_name(cell: Cell) -> bool:
    return cell != "" and (len(text_of(cell)) > _LONGEST_NAME or is_figure(cell))


def _identify(
    layout: Layout,
    table: Table,
    mapping: ColumnMap,
    name: str,
    score: Callable[[list[Cell]], float],
    *,
    will_do: Callable[[list[Cell]], bool] | None = None,
    apart: Collection[int] = (),
) -> None:
    """Make the column with the best score the `name`, unless the one that is headed so will do."""
    if name not in table or name in mapping.columns_of(table):
        return
    options = candidates(layout, table, mapping)
    taken = {found[0][0] for other, found in options.items() if other != name} | layout.ignored | set(apart)
    headed = [index for index, _ in options.get(name, ())]
    free = [index for index in range(len(layout.headers)) if index not in taken]
    if free == headed[:1] or (headed and (will_do or score)(layout.column(headed[0]))):
        return
    scores = {
        index: (score(layout.column(index)), index in headed, bool(layout.headers[index])) for index in free
    }
    best = max(scores, key=scores.__getitem__, default=None)
    if best is not None and scores[best][0]:
        layout.by_contents[name] = best


def identify_names(layout: Layout, table: Table, mapping: ColumnMap, species: Names, patches: Names) -> None:
    """Find the columns of species and patches, and in surveys that of years."""
    is_survey = table.name == "occupancy"
    headings = survey_columns(layout, species, mapping) if is_survey else {}

    def heads_groups(cells: list[Cell]) -> bool:
        return cells[0] != "" and cells == layout.column(0)

    def n_species(cells: list[Cell]) -> int:
        if all(map(_is_no_name, cells[:_GLANCE])) or len(set(cells)) > limits.SPECIES:
            return 0
        if table.name != "actions" and 2 * cells.count("") > len(cells) and not heads_groups(cells):
            return 0  # a remark now and then
        return sum(not is_figure(name) and bool(species.find_taxon(name)) for name in names_in(cells))

    def n_patches(cells: list[Cell]) -> int:
        names = names_in(cells)
        n_listed = sum(patches.find(name) is not None or patches.is_lost(name) for name in names)
        if not all(map(is_figure, names)):
            return n_listed if 2 * n_listed >= len(names) else 0
        # Small counts and ranks look like the numbers of patches.
        is_most = 5 * n_listed >= 4 * len(names) and n_listed >= min(10, max(2, len(patches.listed) / 2))
        return n_listed if is_most and table.column("patch").required else 0

    def has_any(names: Names) -> Callable[[list[Cell]], bool]:
        return lambda cells: any(names.find(name) for name in names_in(cells[:_SAMPLE]))

    if not any(heading.species for heading in headings.values()):
        remarks = [index for index, header in enumerate(layout.headers) if _REMARKS.search(header)]
        _identify(layout, table, mapping, "species", n_species, apart=[*headings, *remarks])
    if patches.listed:
        _identify(layout, table, mapping, "patch", n_patches, will_do=has_any(patches), apart=headings)
    if is_survey and not any(heading.year > 0 for heading in headings.values()):
        _identify_years(layout, table, mapping, headings)
    if is_survey and not patches.listed:
        take_row_names(layout, table, mapping)


def _identify_years(layout: Layout, table: Table, mapping: ColumnMap, apart: Collection[int]) -> None:
    """Years that do not tell a patch's rows apart are more likely a fact about the patch."""
    options = candidates(layout, table, mapping)
    keys = [options[name][0][0] for name in ("patch", "species") if name in options]

    def score(cells: list[Cell]) -> bool:
        if not years.are_years(cells):
            return False
        columns = [layout.column(index) for index in keys]
        return len(set(zip(cells, *columns, strict=True))) > len(set(zip(*columns, strict=True)))

    if "year" not in options:
        _identify(layout, table, mapping, "year", score, apart=apart)


def take_row_names(layout: Layout, table: Table, mapping: ColumnMap) -> None:
    """R leaves the header of its row names blank."""
    options = candidates(layout, table, mapping)
    is_free = "patch" not in options and all(found[0][0] for found in options.values())
    if is_free and not layout.headers[0] and len(set(layout.column(0)) - {""}) == len(layout.rows):
        layout.by_contents["patch"] = 0


def identify_own_patches(layout: Layout, mapping: ColumnMap, others: Iterable[Layout]) -> None:
    """The names in the patches table are those that other tables use, or else its first column of words."""
    table = TABLES["patches"]
    if "patch" in candidates(layout, table, mapping):
        _prefer_names_in_use(layout, mapping, others)
        return
    elsewhere = [
        {name.casefold() for name in names_in(cells)}
        for other in others
        for cells in (*zip(*other.rows[:_SAMPLE], strict=True), other.headers)
    ]

    def score(cells: list[Cell]) -> float:
        names = {name.casefold() for name in names_in(cells)}
        if len(names) < len(cells) or (
            (is_numbered := all(map(is_figure, names))) and not all(map(str.isdigit, names))
        ):
            return 0
        shared = max((len(names & each) / max(len(each), 2) for each in elsewhere), default=0)
        is_first = cells == layout.column(0)
        return (
            shared + is_first
            if shared > 0.5 and (is_first or not is_numbered)
            else 0.5 * (is_first and not is_numbered)
        )

    _identify(layout, table, mapping, "patch", score)
    take_row_names(layout, table, mapping)


def _prefer_names_in_use(layout: Layout, mapping: ColumnMap, others: Iterable[Layout]) -> None:
    """A GIS numbers its features, where the surveys go by their names."""
    used: set[str] = set()
    for other in others:
        for index, _ in candidates(other, TABLES["occupancy"], mapping).get("patch", ())[:1]:
            used |= {name.casefold() for name in names_in(row[index] for row in other.rows[:_SAMPLE])}

    def n_used(cells: list[Cell]) -> int:
        return len(used & {text_of(cell).casefold() for cell in set(cells)})

    def score(cells: list[Cell]) -> int:
        return n_used(cells) if 2 * n_used(cells) > len(used) and len(set(cells)) == len(cells) else 0

    if used and not all(map(is_figure, used)):
        _identify(layout, TABLES["patches"], mapping, "patch", score, will_do=lambda c: n_used(c) > 0)


def identify_own_species(layout: Layout, mapping: ColumnMap) -> None:
    """The names in the species table are its first column, if that holds words and is nothing else."""
    options, names = candidates(layout, TABLES["species"], mapping), names_in(layout.column(0))
    is_free = "species" not in options and all(found[0][0] for found in options.values())
    if options and is_free and len(names) == len(layout.rows) and not any(map(is_figure, names)):
        layout.by_contents["species"] = 0


def identify_shapes(layout: Layout, mapping: ColumnMap) -> None:
    first = [
        index
        for index, cell in enumerate(layout.rows[0] if layout.rows else ())
        if shapes.WKT.match(text_of(cell))
    ]
    if first and "geometry" not in candidates(layout, TABLES["patches"], mapping):
        layout.by_contents["geometry"] = first[0]
