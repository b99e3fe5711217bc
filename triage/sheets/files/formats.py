"""Which reader each file goes to. Files come as a group, since a shapefile is several."""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import PurePath, PurePosixPath
from typing import NamedTuple

from triage.sheets.files import gis, limits
from triage.sheets.files.grid import Grid, Unreadable
from triage.sheets.files.text import is_prose, read_text_file
from triage.sheets.files.workbooks import OLE_MARK, ZIP_MARK, read_workbook

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
LAYER_SUFFIXES = (".gpkg", ".shp", ".kml", ".kmz")
SPARE_SUFFIXES = (*LAYER_SUFFIXES, *gis.SHAPEFILE_PARTS, ".zip")  # often in a folder for other reasons
SUFFIXES = (*WORKBOOK_SUFFIXES, ".csv", ".tsv", ".tab", ".txt", ".geojson", *SPARE_SUFFIXES)
# What a GIS keeps beside a shapefile, and a user may well select with it.
GIS_CLUTTER = (".sbn", ".sbx", ".qix", ".qmd", ".qpj", ".qml", ".xml")
_NOTES = re.compile(
    r"(?<![a-z])(read.?me|notes?|licen[cs]e|citations?|rights|metadata|changelog"
    r"|lies.?mich|lisez.?moi|l[eé][ea]me|lees.?mij)(?![a-z])"
)


class Upload(NamedTuple):
    """A file that is held in memory."""

    name: str
    data: bytes


def read_files(files: Sequence[Upload], encoding: str, *, in_folder: bool = False) -> list[list[Grid]]:
    """The grids of each file. One that cannot be read gives a grid that says why."""
    found = []
    for file in files:
        suffix = _suffix(file.name)
        try:
            limits.check_size(len(file.data), limits.FILE_BYTES, "file")
            grids = _read(file, files, encoding, in_folder)
        except Unreadable as error:
            grids = [Grid(file.name, "", [], [], fault=error)]
        for grid in grids:
            grid.is_spare = in_folder and suffix in SPARE_SUFFIXES
            could_be_notes = suffix == ".txt" or (in_folder and grid.fault is not None)
            if could_be_notes and _NOTES.search(PurePath(file.name).stem.casefold()):
                grid.is_notes = grid.is_notes or not _is_even(grid)
        found.append(grids)
    return found


def _suffix(name: str) -> str:
    return PurePath(name).suffix.lower()


def _is_even(grid: Grid) -> bool:
    """A table called "field notes" is still a table."""
    return len(grid.rows) > 2 and len(set(grid.lengths or ())) == 1 and len(grid.rows[0]) > 1


def _read(file: Upload, group: Sequence[Upload], encoding: str, in_folder: bool) -> list[Grid]:
    (name, data), suffix = file, _suffix(file.name)
    if suffix in (".shp", *gis.SHAPEFILE_PARTS, *GIS_CLUTTER):
        stem = name.casefold().removesuffix(suffix).removesuffix(".shp")
        parts = {_suffix(n): content for n, content in group if n.casefold().rpartition(".")[0] == stem}
        if suffix == ".shp":
            return gis.read_shapefile(name, data, {s: parts[s] for s in gis.SHAPEFILE_PARTS if s in parts})
        if ".shp" in parts or in_folder:
            return []
        if suffix in gis.SHAPEFILE_PARTS:
            raise Unreadable(
                "This is one part of a shapefile.", "Give its .shp, .shx, .dbf and .prj together."
            )
    if suffix in (".zip", ".kmz"):
        return _read_archive(name, data, encoding, only_layers=in_folder or suffix == ".kmz")
    if suffix == ".gpkg":
        return gis.read_geopackage(name, data)
    if suffix == ".kml":
        return gis.read_kml(name, data)
    if data.startswith((ZIP_MARK, OLE_MARK)) or suffix in (".xlsx", ".xlsm", ".ods"):
        return read_workbook(name, data)
    if suffix in (".geojson", ".json"):
        return [gis.read_geojson(name, data)]
    try:
        grid = read_text_file(name, data, encoding)
    except Unreadable as error:
        grid = Grid(name, "", [], [], fault=error)
    grid.is_notes = suffix == ".txt" and is_prose(data)
    return [grid]


def _read_archive(name: str, data: bytes, encoding: str, *, only_layers: bool) -> list[Grid]:
    """As a folder. One that merely lies in the study's folder may be a backup, so only its layers count."""
    wanted = {*LAYER_SUFFIXES, *gis.SHAPEFILE_PARTS} if only_layers else set(SUFFIXES)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [
                member
                for member in archive.infolist()
                if _suffix(member.filename) in wanted - {".zip", ".kmz"}
                and not PurePosixPath(member.filename).name.startswith((".", "~$"))
            ]
            limits.check_size(sum(each.file_size for each in members), limits.UNPACKED_BYTES, "unpacked file")
            files = [Upload(member.filename, archive.read(member)) for member in members]
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError) as error:
        raise Unreadable(
            "The zip file is damaged, or has a password.", "Unpack it, and give its files."
        ) from error
    grids = [grid for each in read_files(files, encoding, in_folder=True) for grid in each]
    if not grids and (not only_layers or _suffix(name) == ".kmz"):
        raise Unreadable(
            "The zip file holds no table or layer.", "Give a workbook, CSV files or a GIS layer."
        )
    is_one_layer = len({grid.file for grid in grids}) == 1 and (grids[0].is_layer or grids[0].fault)
    for grid in grids:
        grid.folder, grid.file = name, name if is_one_layer else grid.file
    return grids
