"""Positions that take more than two columns: minutes and seconds, a UTM zone, a coordinate system."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np

from triage.schema import Column
from triage.schema.units import DISTANCE_UNITS
from triage.sheets.files import shapes
from triage.sheets.files.grid import Unreadable, text_of
from triage.sheets.headers import BY_CONTENTS, Match, fold
from triage.sheets.layout.numbers import figures_in

if TYPE_CHECKING:
    from calibration.arrays import Flags, Floats
    from triage.sheets.layout.columns import SheetReader
    from triage.sheets.layout.rows import Rows

_AXES = {"lat": "(?:latitude|lat)", "lon": "(?:longitude|long?|lng)"}
_PARTS = {"minutes": "(?:m|mm|min\\w*|decimalmin\\w*|decmin)", "seconds": "(?:s|ss|se[ck]\\w*)"}
_SIDES = {"lat": ({"n", "north"}, {"s", "south"}), "lon": ({"e", "east"}, {"w", "west"})}
_SIXTIETHS = Column("minutes or seconds", "", at_least=0, at_most=60)
_ZONE = re.compile(r"(?:utm|mga)?(?:zone)?(\d\d?)(north|south|[c-x])?")
_EPSG = re.compile(r"EPSG:\d{4,5}", re.IGNORECASE)
_EASTINGS = (100_000, 900_000)  # metres: UTM has no others


def find_angle_parts(reader: SheetReader) -> dict[str, dict[str, int]]:
    """For lat and lon, the columns of minutes, seconds and side. They are then no rivals of the degrees."""
    layout, found = reader.layout, {}
    for axis, stem in _AXES.items():
        headers = {i: _spelled_out(text) for i, text in enumerate(layout.headers) if i not in layout.ignored}
        if axis not in reader.options:
            continue
        at, parts = reader.options[axis][0][0], {}
        degrees = figures_in(layout.column(at))
        is_whole = np.isfinite(degrees).any() and not (degrees % 1 > 0).any()
        last = at
        for part, word in _PARTS.items() if is_whole else ():
            named = [
                i
                for i, text in headers.items()
                if i != at and re.fullmatch(stem + word + "|" + word + stem, text)
            ]
            is_free = last + 1 in reader.unclaimed(or_blank_header=True)
            if not named and is_free and not re.search("lat|lon|lng", headers[last + 1]):
                values = figures_in(layout.column(last + 1))
                is_named = re.fullmatch(word + r"\d?", headers[last + 1])
                # Whole degrees cannot tell patches apart, so the figures beside them must.
                is_sixtieths = np.isfinite(values).any() and not ((values < 0) | (values > 60)).any()
                is_sixtieths &= not re.search("area|size|ha$", headers[last + 1])
                if is_named or (is_sixtieths and _both_have_room(reader)):
                    named = [last + 1]
                    if not is_named:
                        header = layout.headers[last + 1]
                        remedy = f'If not, add --map "ignore={header}".' if header else "If not, delete it."
                        message = f"Column {last + 2} was read as the {part} of {axis}."
                        reader.caution(message, remedy, header or None)
            if not named:
                break
            parts[part] = last = named[0]
        sides = set.union(*_SIDES[axis])
        for index, text in headers.items():
            if re.match(f"{stem}|hemi|ns$|ew$|dir|$", text) or (index == last + 1 and len(text) < 3):
                words = {text_of(cell).casefold() for cell in set(layout.column(index))} - {""}
                if words and words <= sides:
                    parts["side"] = index
        reader.options[axis] = [option for option in reader.options[axis] if option[0] not in parts.values()]
        reader.used.update(parts.values())
        if parts and reader.options[axis]:
            found[axis] = parts
    return found


def _both_have_room(reader: SheetReader) -> bool:
    """Minutes follow both lat and lon, or neither."""
    places = [reader.options[axis][0][0] for axis in _AXES if reader.options.get(axis)]
    others = {each[0][0] for each in reader.options.values() if each}
    return all(at + 1 < len(reader.layout.headers) and at + 1 not in others for at in places)


def _spelled_out(header: str) -> str:
    """Without any heading above it, and with words for the signs of minutes and seconds."""
    header = re.sub(".* / (?=lat|lon|lng)", "", header, flags=re.IGNORECASE)
    return fold(re.sub("['′’]$", "min", re.sub("(''|[\"″”])$", "sec", header)))


def find_systems(reader: SheetReader) -> None:
    """Under any header, a column of EPSG codes is the crs. One unknown system is a flat map."""
    options, layout = reader.options, reader.layout
    if "crs" in options:
        index, match = options["crs"][0]
        stated = set(map(text_of, set(layout.column(index)))) - {""}
        try:
            if len(stated) == 1 and match.rank != -1 and "geometry" not in options:
                shapes.to_degrees(min(stated))
        except Unreadable as error:
            del options["crs"]
            header = layout.headers[index]
            remedy = f'If they are not, give its EPSG code. If they are, add --map "ignore={header}".'
            message = f"{error.message} x and y were taken to be on a flat map."
            reader.caution(message, remedy, header)
    elif not reader.is_declined("crs"):
        zones = [index for index, _ in options.get("zone", ())[:1]]
        for index in (*zones, *reader.unclaimed(or_blank_header=True)):
            if all(_EPSG.fullmatch(text_of(cell)) for cell in layout.column(index)):
                options["crs"] = [(index, Match(reader.table.column("crs"), BY_CONTENTS))]
                if index in zones:
                    del options["zone"]
                return


def find_zones(reader: SheetReader) -> None:
    """Under any header, a column is of UTM zones if it names two that meet where the eastings jump."""
    if "zone" in reader.options or "x" not in reader.options or reader.is_declined("zone"):
        return
    for index in reader.unclaimed(or_blank_header=True):
        cells = reader.layout.column(index)
        zones = {cell: _ZONE.fullmatch(fold(text_of(cell))) for cell in set(cells)}
        if 1 < len(zones) < 10 and all(zones.values()):
            numbers = {cell: f"{int(zone[1]):02}" for cell, zone in zones.items() if zone}
            eastings = figures_in(reader.layout.column(reader.options["x"][0][0]))
            systems = np.array([numbers[cell] for cell in cells], dtype=object)
            if len(set(systems)) > 1 and _meet_at_a_border(eastings[:, None], systems):
                reader.options["zone"] = [(index, Match(reader.table.column("zone"), BY_CONTENTS))]
                return


def add_angle_parts(reader: SheetReader, rows: Rows, found: dict[str, dict[str, int]]) -> None:
    for axis, parts in found.items():
        degrees = rows[axis]
        size, is_negative = np.abs(degrees), np.signbit(degrees)
        for part, share in (("minutes", 60), ("seconds", 3600)):
            if part in parts:
                size += np.nan_to_num(reader.cells(rows, parts[part], _SIXTIETHS)[0]) / share
        if "side" in parts:
            words = [text_of(cell).casefold() for cell in reader.layout.column(parts["side"])]
            is_negative |= np.isin(words, list(_SIDES[axis][1]))
        degrees[:] = np.where(is_negative, -size, size)
        reader.reading.columns |= {f"{axis} {part}": reader.layout.headers[at] for part, at in parts.items()}


def place_on_earth(reader: SheetReader, rows: Rows) -> None:
    """Turn x and y into lat and lon, where a coordinate system or several UTM zones say how."""
    placed = rows.filled("x") & rows.filled("y")
    if not placed.any():
        return
    stated = np.where(rows.filled("crs"), rows["crs"], reader.context.settings.crs)
    has_unit = reader.options["x"][0][1].unit is not None
    # Figures with no unit of their own are in that of their coordinate system.
    unit = DISTANCE_UNITS[reader.context.settings.distance_unit]
    points = np.column_stack([rows["x"], rows["y"]])
    systems: shapes.Shapes | None
    try:
        if (stated[placed] != "").any():
            systems = stated
        elif rows.filled("zone").any():
            has_unit |= np.nanmax(points[:, 0]) < _EASTINGS[0] / 100
            systems = _utm_systems(reader, rows, points * (unit if has_unit else 1), placed)
            if systems is None:
                return
            if len(set(systems[placed])) == 1:  # one zone is one flat map
                _set_unit(reader, rows, 1 if has_unit else 1 / unit)
                return
        else:
            _question_lost_zones(reader, points[placed] * unit)
            return
        for system in dict.fromkeys(systems[placed]):
            _convert(rows, placed & (systems == system), system, points, unit if has_unit else None)
    except Unreadable as error:
        reader.refuse(error.message, error.remedy, "x")
        rows.keep[:] = False
        return
    columns = reader.reading.columns
    columns["lon"], columns["lat"] = columns.pop("x"), columns.pop("y")
    reader.reading.units = {name: u for name, u in reader.reading.units.items() if name not in ("x", "y")}
    named = ", ".join(sorted(set(systems[placed]) - {""}))[:100]
    reader.reading.notes.append(f"x and y were turned into longitude and latitude from {named}.")
    rows["x"][:] = rows["y"][:] = np.nan


def _question_lost_zones(reader: SheetReader, metres: Floats) -> None:
    """Neighbours across the border of two zones seem hundreds of km apart, on either side of the middle."""
    eastings = np.sort(metres[:, 0])
    if len(eastings) < 2 or "landscape" in reader.chosen or reader.is_declined("zone"):
        return
    at = int(np.argmax(np.diff(eastings)))
    west, east = eastings[at : at + 2]
    is_utm = _EASTINGS[0] < eastings[0] and eastings[-1] < _EASTINGS[1] and metres[:, 1].min() > 1e6
    is_mirrored = abs(west + east - sum(_EASTINGS)) < 50_000
    if is_utm and is_mirrored and east - west > max(250_000, 3 * np.ptp(metres[:, 1])):
        message = f"x jumps by {(east - west) / 1000:,.0f} km, as it would between two UTM zones."
        reader.caution(message, 'If so, add a zone column. If not, add --map "patches.zone=".', "x")


def _set_unit(reader: SheetReader, rows: Rows, factor: float) -> None:
    for axis in ("x", "y") if factor != 1 else ():
        rows[axis][:] *= factor
        reader.reading.units[axis] = "m"


def _convert(rows: Rows, mine: Flags, system: str, points: Floats, metres_per_unit: float | None) -> None:
    if not system:
        for index in np.flatnonzero(mine).tolist():
            column = "crs" if rows.filled("crs").any() else "zone"
            rows.reject(index, column, f"The {column} is blank, though other patches have one.", "Type it.")
        return
    transformer = shapes.to_degrees(system)
    crs, points = transformer.source_crs, points[mine]
    assert crs is not None
    if metres_per_unit and not crs.is_geographic:
        points = points * metres_per_unit / crs.axis_info[0].unit_conversion_factor
    lon, lat = map(np.array, transformer.transform(*points.T.tolist()))
    if not (np.abs([lon, lat]).T <= (360, 90)).all():
        raise Unreadable(f"x and y do not lie on the Earth in {system}.", "Check the crs, and their unit.")
    rows["lon"][mine], rows["lat"][mine] = lon, lat
    if not crs.is_geographic and np.ptp(points, axis=0).max() > 0 and np.abs(points).max() < 10_000:
        message = f"x and y are very small for {system}, whose unit is the {crs.axis_info[0].unit_name}."
        rows.warn(np.flatnonzero(mine)[0], "x", message, 'If they are km, head them "x (km)" and "y (km)".')
    else:
        question_region(rows, int(np.argmax(mine)), "x", system, lon, lat)


def question_region(rows: Rows, index: int, column: str, system: str, lon: Floats, lat: Floats) -> None:
    """The wrong system, or swapped axes, still give positions, but distances that are out."""
    if shapes.is_off_its_map(system, float(lon[len(lon) // 2]), float(lat[len(lat) // 2])):
        message = f"These positions lie far outside the region that {system[:60]} is meant for."
        rows.warn(index, column, message, "Check the crs, and that x runs east and y north.")


def _utm_systems(reader: SheetReader, rows: Rows, metres: Floats, placed: Flags) -> shapes.Shapes | None:
    """Each row's coordinate system, or None if the column holds some other kind of zone."""
    header, match = reader.reading.columns["zone"], reader.options["zone"][0][1]
    zones = {text: _ZONE.fullmatch(fold(text)) for text in set(rows["zone"][placed]) - {""}}
    is_stated = match.rank == -1 or bool(re.search("utm|mga", fold(header + reader.reading.columns["x"])))
    in_range = ((metres[placed, 0] > _EASTINGS[0]) & (metres[placed, 0] < _EASTINGS[1])).all()
    if not (in_range and all(found and 1 <= int(found[1]) <= 60 for found in zones.values())):
        if is_stated and len(zones) > 1:
            remedy = 'Give zones such as 33N, and x and y in metres; or add --map "patches.zone=".'
            raise Unreadable(f'"{header}" and these positions are not UTM.', remedy)
        reader.release("zone")
        return None
    parsed = {text: (int(found[1]), found[2] or "") for text, found in zones.items() if found}
    is_south = "mga" in fold(header) or any(
        reader.layout.column(index)[0] in ("S", "South", "south")
        for index, text in reader.unclaimed().items()
        if fold(text).startswith("hemi")
    )
    # Latitude bands C to M are southern. Band S is northern, but a mirror image has the same distances.
    southern = {"south", *"cdefghjklm"} | ({""} if is_south else set())
    southern |= set() if any(side in ("r", "t") for _, side in parsed.values()) else {"s"}
    codes = {
        text: f"EPSG:{(32700 if side in southern else 32600) + zone}" for text, (zone, side) in parsed.items()
    }
    systems = np.array([codes.get(text, "") for text in rows["zone"]], dtype=object)
    has_letters = all(side for _, side in parsed.values())
    if len(set(codes.values())) > 1 and not (is_stated or has_letters or _meet_at_a_border(metres, systems)):
        reader.release("zone")
        remedy = f'If they are, add --map "patches.zone={header}". If not, add --map "patches.zone=".'
        reader.caution("These were not taken for UTM zones, so x and y are on one map.", remedy, header)
        return None
    return systems


def _meet_at_a_border(metres: Floats, systems: shapes.Shapes) -> bool:
    """Across the border of two zones, eastings drop by hundreds of km. Management zones show no such drop."""
    order = sorted(set(systems) - {""})
    eastings = [np.nanmedian(metres[systems == system, 0]) for system in order]
    return bool(
        (np.diff([int(system[-2:]) for system in order]) == 1).all() and (np.diff(eastings) < -150_000).all()
    )
