"""Knowing a column by what it holds, whatever its header and in any language."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable

from triage.schema import TABLES, Table
from triage.schema.places import POSITIONS
from triage.sheets.files import limits, shapes
from triage.sheets.files.grid import Cell, text_of
from triage.sheets.headers import fold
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


def identify_own_patches(layout: Layout, mapping: ColumnMap, others: Collection[Layout]) -> None:
    """The names in the patches table are those that other tables use, or else its first column of words."""
    table = TABLES["patches"]
    if "patch" not in candidates(layout, table, mapping):
        _find_own_patches(layout, mapping, others)
    _prefer_names_in_use(layout, mapping, others)


def _find_own_patches(layout: Layout, mapping: ColumnMap, others: Iterable[Layout]) -> None:
    table = TABLES["patches"]
    elsewhere = [
        {name.casefold() for name in names_in(cells)}
        for other in others
        for cells in (*zip(*other.rows[:_SAMPLE], strict=True), other.headers)
    ]

    def score(cells: list[Cell]) -> float:
        names = {name.casefold() for name in names_in(cells)}
        if len(names) < len(cells) and cells == layout.column(0) and "" not in cells:
            return 0.25 * (_repeats_with_its_place(layout, mapping) and not any(map(is_figure, names)))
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


def _repeats_with_its_place(layout: Layout, mapping: ColumnMap) -> bool:
    """Whether the first column has one name for each position, as with a row for each site and year."""
    options = candidates(layout, TABLES["patches"], mapping)
    axes = [layout.column(options[axis][0][0]) for axis in POSITIONS if axis in options]
    names, places = layout.column(0), list(zip(*axes, strict=True))
    return bool(axes) and len(set(names)) == len(set(places)) == len(set(zip(names, places, strict=True)))


def _prefer_names_in_use(layout: Layout, mapping: ColumnMap, others: Iterable[Layout]) -> None:
    """A GIS numbers its features, where the surveys go by their names or by numbers of their own."""
    used: set[str] = set()
    headers = set()
    own = {fold(header) for header in layout.headers} - {""}
    for other in others:
        headed = [index for index, _ in candidates(other, TABLES["occupancy"], mapping).get("patch", ())]
        shared = [index for index, header in enumerate(other.headers[:3]) if fold(header) in own]
        for index in (headed or shared)[:1]:
            used |= {name.casefold() for name in names_in(row[index] for row in other.rows[:_SAMPLE])}
            headers.add(fold(other.headers[index]))
    are_numbers = all(map(is_figure, used))
    # Where two columns of numbers both fit, the one that is headed as in the other tables is meant.
    alike = [layout.column(index) for index, header in enumerate(layout.headers) if fold(header) in headers]

    def n_used(cells: list[Cell]) -> int:
        return len(used & {text_of(cell).casefold() for cell in set(cells)})

    def score(cells: list[Cell]) -> float:
        least = max(4, 0.9 * len(used)) if are_numbers and cells not in alike else len(used) / 2
        n_found = n_used(cells)
        return n_found + (cells in alike) if n_found > least and len(set(cells)) == len(cells) else 0

    def will_do(cells: list[Cell]) -> bool:
        return n_used(cells) > 0 and (cells in alike or not are_numbers or not any(map(score, alike)))

    if used:
        _identify(layout, TABLES["patches"], mapping, "patch", score, will_do=will_do)


def identify_pairs(layout: Layout, table: Table, mapping: ColumnMap, patches: Names) -> None:
    """Two columns of patches are from and to. A single column of figures beside them is their value."""
    options, value = candidates(layout, table, mapping), table.columns[-1].name
    if {"from", "to"} & set(options) or not 2 < len(layout.headers) < 6:
        return
    taken = {found[0][0] for found in options.values()} | layout.ignored
    free = {i: names_in(layout.column(i)[:_SAMPLE]) for i in range(len(layout.headers)) if i not in taken}
    ends = [i for i, names in free.items() if layout.headers[i] and names and all(map(patches.find, names))][
        :2
    ]
    figures = [i for i, names in free.items() if i not in ends and names and all(map(is_figure, names))]
    if len(ends) == 2 and not any(patches.find(layout.headers[i]) for i in ends):
        layout.by_contents |= dict(zip(("from", "to"), ends, strict=True))
        if value not in options and len(figures) == 1:
            layout.by_contents[value] = figures[0]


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
