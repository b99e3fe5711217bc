"""From sheets to typed tables. Species come first and then patches, since their names explain the rest."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from triage.errors import Problem
from triage.schema import MODELS, TABLES, Table
from triage.sheets.files.grid import text_of
from triage.sheets.headers import YEAR, match_header
from triage.sheets.layout import actions, contents, headerless, matrices, money_by_year
from triage.sheets.layout.columns import SheetReader, candidates
from triage.sheets.layout.covariates import read_covariates
from triage.sheets.layout.currencies import check_currencies
from triage.sheets.layout.headings import survey_columns
from triage.sheets.layout.names import Names, patch_names
from triage.sheets.layout.patches import read_patches, refuse_twin_lists
from triage.sheets.layout.recognise import Sheet, has_signature
from triage.sheets.layout.rows import Rows
from triage.sheets.layout.settings import read_settings
from triage.sheets.layout.sheets import Sheets
from triage.sheets.layout.surveys import read_surveys
from triage.sheets.layout.unread import account_for_hidden, account_for_unread, account_for_yearly_marks
from triage.study import FORMAT_VERSION

_SPECIES, _PATCHES, _OCCUPANCY = TABLES["species"], TABLES["patches"], TABLES["occupancy"]
_COVARIATES = TABLES["covariates"]
_STRONG_RANK = 4  # "occupied", "presence" and the like, as against "count" or "status"
_SPATIAL_PARAMETERS = ("alpha", "dispersal_distance", "local_extinction", "g", "beta", "kappa")


class Tables:
    """`rows` has every table, empty where the study lacks it."""

    def __init__(self, sheets: Sheets) -> None:
        self.sheets, self.context, self.mapping = sheets, sheets.context, sheets.mapping
        self.rows: dict[str, Rows] = {}
        self.species, self.patches = Names(()), Names(())
        sheets.leave_rivals_alone(table := TABLES["settings"])
        readers = [sheets.reader(sheet, table) for sheet in sheets.all if sheet.table is table]
        self.context.settings = read_settings(readers, self.mapping)
        self.is_newer = self.context.settings.format_version > FORMAT_VERSION
        if not self.is_newer:
            self._read_species()
            self._read_patches()
            self._read_others()
            self._read_occupancy()
            self._account()

    @property
    def is_broken(self) -> bool:
        """Whether checks across tables would only echo a fault already found."""
        main = [reader for reader in self.sheets.readers if reader.table in (_SPECIES, _PATCHES)]
        return (
            self.is_newer
            or self.sheets.has_unreadable
            or any(problem.is_error for problem in self.mapping.problems)
            or any(reader.is_broken for reader in main)
        )

    def _keep(self, table: Table, parts: list[Rows]) -> None:
        self.rows[table.name] = Rows.joined(table, self.context.findings, parts)

    def _identify(self, sheet: Sheet, table: Table) -> None:
        contents.identify_names(sheet.layout, table, self.mapping, self.species, self.patches)

    def _read_species(self) -> None:
        sheets = self.sheets
        money_by_year.find_sheets(sheets)
        actions.find_action_sheets(sheets)
        sheets.leave_rivals_alone(_SPECIES)
        if not sheets.of(_SPECIES):
            actions.find_species_sheet(sheets)
        for sheet in sheets.of(_SPECIES) or sheets.of(None):
            contents.identify_own_species(sheet.layout, self.mapping)
            if sheet.table or has_signature(sheet.layout, _SPECIES, self.mapping):
                sheet.table = _SPECIES
            else:
                sheet.layout.by_contents.pop("species", None)
        parts = [_read_species(reader) for reader in sheets.readers_of(_SPECIES)]
        if not parts and (derived := actions.species_of_baseline(sheets)):
            parts = [derived]
        self._keep(_SPECIES, parts)
        self.species = Names(dict.fromkeys(filter(None, self.rows["species"]["species"])))

    def _holds_surveys(self, sheet: Sheet) -> bool:
        """Whether its rows are surveys, each with its year, visit or species."""
        options = candidates(sheet.layout, _OCCUPANCY, self.mapping)
        has_results = "occupied" in options or {"species", "year"} <= set(options)
        return (
            "patch" in options
            and bool({"year", "visit", "species"} & set(options))
            and (has_results or bool(survey_columns(sheet.layout, self.species, self.mapping)))
        )

    def _patch_names(self, sheet: Sheet) -> set[str]:
        options = candidates(sheet.layout, _PATCHES, self.mapping).get("patch", ())
        return {
            name.casefold() for index, _ in options for name in contents.names_in(sheet.layout.column(index))
        }

    def _read_patches(self) -> None:
        sheets = self.sheets
        self._restore_nodes()
        for sheet in sheets.of(_PATCHES):
            others = [s.layout for s in sheets.all if s.table not in (_PATCHES, _SPECIES) and not s.why_not]
            contents.identify_own_patches(sheet.layout, self.mapping, others)
            self._identify(sheet, _OCCUPANCY)
        logs = [sheet for sheet in sheets.of(_PATCHES) if self._holds_surveys(sheet)]
        lists = [sheet for sheet in sheets.of(_PATCHES) if sheet not in logs]
        for sheet in [sheet for sheet in logs if not sheet.is_named]:
            # Survey records often carry positions. That makes them no second table of the same patches.
            if any(self._patch_names(sheet) & self._patch_names(other) for other in lists):
                sheet.table, sheet.layout.by_contents = _OCCUPANCY, {}
        sheets.leave_rivals_alone(_PATCHES)
        found = sheets.of(_PATCHES)
        if not found and self._needs_patches():
            found = logs = [
                s for s in sheets.of(_OCCUPANCY) if has_signature(s.layout, _PATCHES, self.mapping)
            ]
        readers = [sheets.reader(sheet, _PATCHES) for sheet in found]
        parts = [read_patches(r, holds_surveys=s in logs) for r, s in zip(readers, found, strict=True)]
        self._keep(_COVARIATES, [reader.read() for reader in sheets.readers_of(_COVARIATES)])
        read_covariates(self.rows["covariates"], readers, parts)
        self._keep(_PATCHES, parts)
        refuse_twin_lists(readers, parts)
        self.patches = patch_names(tuple(dict.fromkeys(filter(None, self.rows["patches"]["patch"]))))

    def _restore_nodes(self) -> None:
        unsettled = [] if self.sheets.of(_PATCHES) else self.sheets.of(None)
        hinted = [
            sheet for sheet in unsettled if re.search("node|patch", sheet.layout.grid.name, re.IGNORECASE)
        ]
        for sheet in (*self.sheets.of(_PATCHES), *hinted):
            is_headed = candidates(sheet.layout, _PATCHES, self.mapping)
            if not is_headed and (layout := headerless.as_nodes(sheet.layout.grid)):
                sheet.layout, sheet.table = layout, _PATCHES

    def _needs_patches(self) -> bool:
        rows = self.rows["species"]
        is_spatial = any(model in MODELS and MODELS[model].needs_landscape for model in rows["model"])
        return is_spatial or any(rows.filled(name).any() for name in _SPATIAL_PARAMETERS)

    def _read_others(self) -> None:
        sheets = self.sheets
        self._restore_pairs()
        actions.find_matrices(sheets, self.species)
        self._find_surveys()
        for table in TABLES.values():
            if table.name in ("species", "patches", "settings", "mapping", "occupancy", "covariates"):
                continue
            sheets.leave_rivals_alone(table)
            for sheet in sheets.of(table):
                self._identify(sheet, table)
            if table.name == "actions":
                self.rows["actions"], self.rows["action_costs"] = actions.read_actions(
                    sheets, self.rows["species"]
                )
            elif table.name == "action_costs":
                self._keep(
                    table,
                    [self.rows[table.name], *map(money_by_year.read_cost_lines, sheets.readers_of(table))],
                )
            elif table.name == "budgets":
                self._keep(table, list(map(money_by_year.read_budgets, sheets.readers_of(table))))
            elif table.name == "habitat":
                self._keep(
                    table, [matrices.read_habitat(each, self.species) for each in sheets.readers_of(table)]
                )
            elif table.name in ("distances", "rates"):
                self._keep(table, [matrices.read_pairs(reader) for reader in sheets.readers_of(table)])
            else:
                parts = [reader.read() for reader in sheets.readers_of(table)]
                self._keep(table, parts + self._costs_among_species() if table.name == "costs" else parts)

    def _restore_pairs(self) -> None:
        has_positions = any(self.rows["patches"].filled(axis).any() for axis in ("x", "lat"))
        for sheet in self.sheets.all:
            grid, table = sheet.layout.grid, sheet.table
            if table is None and not sheet.why_not and not re.search("prob|rate", grid.name, re.IGNORECASE):
                is_wanted = re.search("dist", grid.name, re.IGNORECASE) or not (has_positions or grid.sheet)
                table = TABLES["distances"] if is_wanted and not self.sheets.of(TABLES["distances"]) else None
            if (
                not table
                or table.name not in ("distances", "rates")
                or has_signature(sheet.layout, table, self.mapping)
            ):
                continue
            if layout := headerless.as_pairs(grid, table.columns[-1].name, self.patches):
                sheet.layout, sheet.table = layout, table
            elif sheet.table and self.patches.listed and headerless.is_bare(grid, self.patches):
                sheet.table, sheet.why_not = None, "It has no header row."
                size = len(self.patches.listed)
                message = f"The table has no header row, and is no matrix of the {size:,} patches."
                remedy = f"Label its rows and columns, or head it: from, to, {table.columns[-1].name}."
                self.context.findings.error(Problem(message, remedy, grid.name, table=table.name))
            elif sheet.table is TABLES["distances"] and not matrices.matrix_shape(sheet.layout):
                contents.identify_pairs(sheet.layout, table, self.mapping, self.patches)

    def _costs_among_species(self) -> list[Rows]:
        parts = []
        for sheet in self.sheets.of(_SPECIES):
            if has_signature(sheet.layout, TABLES["costs"], self.mapping):
                part = self.sheets.reader(sheet, TABLES["costs"]).read()
                priced = [part.filled(name) for name in list(part.values) if name not in ("species", "note")]
                parts.append(part.taken(np.any(priced, axis=0)))
        return parts

    def _has_survey_columns(self, sheet: Sheet) -> bool:
        options = candidates(sheet.layout, _OCCUPANCY, self.mapping)
        is_named = "occupied" in options and options["occupied"][0][1].rank <= _STRONG_RANK
        return "patch" in options and bool(
            is_named or survey_columns(sheet.layout, self.species, self.mapping)
        )

    def _find_surveys(self) -> None:
        """Surveys may stand in a sheet that is known only by the names in it."""
        for sheet in self.sheets.all:
            is_doubtful = sheet.table is TABLES["habitat"] and sheet.is_guess and not self._has_areas(sheet)
            if sheet.why_not or not (is_doubtful or sheet.table in (None, _OCCUPANCY)):
                continue
            grid = sheet.layout.grid
            is_hinted = sheet.table is _OCCUPANCY or re.search(
                "survey|occup|presence|detect", grid.name, re.IGNORECASE
            )
            if is_hinted and (layout := headerless.as_surveys(grid, self.patches)):
                sheet.layout, sheet.table = layout, _OCCUPANCY
            elif sheet.layout.rows:
                self._identify(sheet, _OCCUPANCY)
                is_wide = is_hinted and survey_columns(sheet.layout, self.species, self.mapping)
                if is_wide or self._has_survey_columns(sheet) or self._holds_surveys(sheet):
                    sheet.table = _OCCUPANCY

    def _has_areas(self, sheet: Sheet) -> bool:
        return bool({"area", "suitable"} & set(candidates(sheet.layout, TABLES["habitat"], self.mapping)))

    def _read_occupancy(self) -> None:
        sheets = self.sheets
        sheets.leave_rivals_alone(_OCCUPANCY)
        readers = sheets.readers_of(_OCCUPANCY)
        parts = [read_surveys(reader, self.species, self.patches) for reader in readers]
        for reader, part in zip(readers, parts, strict=True):
            title = reader.reading.sheet or PurePath(reader.reading.file).stem
            if len(parts) > 1 and not part.filled("year").any() and (year := YEAR.search(title)):
                part["year"][:], part["visit"][:] = float(year[0]), part["visit"] + title
                reader.reading.notes.append(f"The year is {year[0]}, from the name of the sheet or file.")
        for sheet in sheets.of(_PATCHES):
            host = next(r for r in sheets.readers if r.layout is sheet.layout and r.table is _PATCHES)
            if host.is_broken:
                continue
            if "patch" in host.chosen and "patch" not in candidates(sheet.layout, _OCCUPANCY, self.mapping):
                sheet.layout.by_contents["patch"] = host.chosen["patch"]
            headings = survey_columns(sheet.layout, self.species, self.mapping).values()
            is_log = host.repeats("patch") and self._holds_surveys(sheet)
            if not (headings or is_log or self._has_survey_columns(sheet)):
                continue
            if readers and not any(heading.target for heading in headings):
                message = "Its survey columns were not read, since the study has an occupancy table."
                remedy = 'Move them there, or name each: --map "occupancy.SPECIES_OR_YEAR=HEADER".'
                self.context.findings.warn(Problem(message, remedy, sheet.layout.grid.name, table="patches"))
            else:
                guest = sheets.reader(sheet, _OCCUPANCY)
                parts.append(read_surveys(guest, self.species, self.patches, is_guest=True))
        self._keep(_OCCUPANCY, parts)

    def _account(self) -> None:
        findings, readers = self.context.findings, self.sheets.readers
        are_surveys_mapped = any(label not in _OCCUPANCY for label in self.mapping.columns_of(_OCCUPANCY))
        for layout in dict.fromkeys(reader.layout for reader in readers):
            mine = [reader for reader in readers if reader.layout is layout]
            used = {index for reader in mine for index in reader.used}
            account_for_unread(mine[0], used, self.species)
            account_for_hidden(mine[0], used)
            if mine[0].table is _PATCHES and (are_surveys_mapped or not len(self.rows["occupancy"])):
                account_for_yearly_marks(mine[0], used)
        check_currencies(readers, self.context)
        for sheet in self.sheets.of(TABLES["habitat"]):
            if sheet.is_guess and not self._has_areas(sheet):
                message = "It lists species and patches, and was read as the habitat that suits each."
                remedy = 'If so, call it "habitat". If it holds surveys, head their column "occupied".'
                findings.warn(Problem(message, remedy, sheet.layout.grid.name, table="habitat"))
        self.sheets.account_for_sheets(self.species)
        # A cell that two tables share is read twice.
        once = {replace(problem, table=None): problem for problem in reversed(findings.problems)}
        findings.problems = list(once.values())[::-1]


def _read_species(reader: SheetReader) -> Rows:
    down = {text_of(cell) for cell in reader.layout.column(0)}
    if len(reader.options) < 2 and sum(match_header(text, reader.table) is not None for text in down) > 1:
        reader.refuse(
            "The table runs across the sheet, with a column for each species.",
            "Transpose it, so that each has a row.",
        )
        return Rows(reader.table, reader.findings)
    return reader.read()
