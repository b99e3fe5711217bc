"""Warnings for figures that can be used but are hard to believe."""

from __future__ import annotations

from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np

from triage.phrasing import listed
from triage.schema.units import AREA_UNITS, DISTANCE_UNITS

if TYPE_CHECKING:
    from calibration.arrays import Floats, Ints
    from calibration.models.geometry import Geometry
    from triage.sheets.layout.rows import Rows
    from triage.study import Habitat, Settings, Species

_EARTH_METRES = 2.1e7  # no map coordinate is larger
_ABSURD_RATIO = 20.0  # of the spacing of patches to dispersal, or of dispersal to the whole landscape
_SAMPLE = 300
_SPACINGS: WeakKeyDictionary[Geometry, tuple[float, float] | None] = WeakKeyDictionary()


def check_positions(patches: Rows, rows: Ints, geometry: Geometry, settings: Settings) -> None:
    assert geometry.points is not None
    points, reading = geometry.points, patches.readings[rows[0]]

    def warn(column: str, message: str, remedy: str) -> None:
        patches.findings.warn(reading.problem(message, remedy, column=column))

    metres = DISTANCE_UNITS[settings.distance_unit]
    if geometry.metres_per_unit:
        _check_degrees(patches, rows, points)
    elif _look_like_degrees(points):
        warn(
            "x",
            f"x and y look like degrees, but were read as {reading.units.get('x')} on a map grid.",
            "If they are degrees, head them lon and lat.",
        )
    elif np.abs(points).max() * metres > _EARTH_METRES:
        warn(
            "x",
            f"Read in {reading.units.get('x')}, these positions are off the Earth.",
            'If they are metres, head them "x (m)" and "y (m)".',
        )
    if reading.units.get("x") != reading.units.get("y"):
        warn(
            "y",
            f"x was read in {reading.units.get('x')}, but y in {reading.units.get('y')}.",
            "Put the unit in both headers.",
        )
    if geometry.given is None:
        _check_shared_positions(patches, rows, points)
    area = patches["area"][rows]
    spacing = _spacing(geometry)
    if len(rows) > 2 and spacing and np.isfinite(area).all():
        width = np.sqrt(np.median(area) * AREA_UNITS[settings.area_unit]) / metres
        if width > 25 * spacing[0] and width > spacing[1] / 4:
            warn(
                "area",
                f"Read in {reading.units.get('area')}, a typical patch is {width:,.3g} "
                f"{settings.distance_unit} wide, yet only "
                f"{spacing[0]:,.3g} {settings.distance_unit} from the next.",
                'Check the units, and put them in the headers, as in "area (ha)".',
            )


def _check_shared_positions(patches: Rows, rows: Ints, points: Floats) -> None:
    _, place, counts = np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True, return_counts=True)
    sharing = np.flatnonzero(counts[place] > 1)
    if sharing.size:
        together = rows[place == place[sharing[0]]]
        others = f" {sharing.size:,} patches in all share one with another." * (sharing.size > together.size)
        named = listed(patches["patch"][together], quoted=True)
        message = f"{named} share one position, so nothing lies between them.{others}"
        patches.warn(together[1], None, message, "Give each its own position, with enough digits.")


def _look_like_degrees(points: Floats) -> bool:
    """Within the range of degrees, and in a small cloud far from the origin."""
    size, extent = np.abs(points).max(axis=0), np.ptp(points, axis=0).max()
    in_range = size.max() <= 180 and size.min() <= 90
    return bool(in_range and 0 < extent < min(12, size.max() / 6) and (points % 1).any())


def _check_degrees(patches: Rows, rows: Ints, points: Floats) -> None:
    centre = np.median(points, axis=0)
    off = np.abs((points - centre + 180) % 360 - 180).max(axis=1)
    off_if_swapped = np.abs(points[:, ::-1] - centre).max(axis=1)
    usual = max(10 * float(np.median(off)), 1.0)
    for at in np.flatnonzero(off > usual).tolist():
        if off_if_swapped[at] <= usual:
            patches.warn(rows[at], "lat", "lat and lon seem to be swapped in this row.", "Swap them back.")
        elif off[at] > max(usual, 10):
            patches.warn(
                rows[at],
                "lat",
                "This patch is far from all the others.",
                "Check its position, and its signs.",
            )
    if not _near_land(*centre) and abs(centre[0]) <= 90 and _near_land(*centre[::-1]):
        message = "lat and lon may be swapped: as they stand, the patches are at sea or on ice."
        patches.findings.warn(
            patches.readings[rows[0]].problem(message, "Swap the headers if so.", column="lat")
        )


# West, east, south, north: rough boxes round the land that lies within 90 degrees of Greenwich. Further
# east or west a swap gives an impossible latitude, which is an error.
_LAND = (
    (-11, 32, 36, 72),
    (-25, -13, 63, 67),
    (32, 180, 24, 74),
    (-18, 55, 12, 37),
    (55, 60, 17, 24),
    (68, 180, 5, 24),
    (-18, 51, 4, 12),
    (8, 47, -5, 4),
    (11, 41, -35, -5),
    (43, 51, -26, -12),
    (-180, -52, 43, 72),
    (-180, -69, 24, 43),
    (-180, -59, 7, 24),
    (-82, -50, -20, 12),
    (-50, -34, -26, 2),
    (-76, -48, -40, -20),
    (-76, -57, -56, -40),
    (90, 180, -50, 5),
)


def _near_land(lon: float, lat: float) -> bool:
    return any(west <= lon <= east and south <= lat <= north for west, east, south, north in _LAND)


def _spacing(geometry: Geometry) -> tuple[float, float] | None:
    if geometry not in _SPACINGS:
        _SPACINGS[geometry] = _measure_spacing(geometry)
    return _SPACINGS[geometry]


def _measure_spacing(geometry: Geometry) -> tuple[float, float] | None:
    """The median distance to the nearest other patch, and the widest distance, from a sample."""
    size = geometry.n_patches
    if size < 2:
        return None
    sample = np.arange(0, size, max(1, size // _SAMPLE))
    if geometry.points is not None and geometry.given is None and size > 30:
        from scipy.spatial import KDTree

        near = KDTree(geometry.points).query(geometry.points[sample], k=8)[1]
    else:
        near = np.tile(np.arange(size), (len(sample), 1))
    distance = geometry.between(np.repeat(sample, near.shape[1]), near.ravel()).reshape(near.shape)
    nearest = np.where(distance > 0, distance, np.inf).min(axis=1)
    across = np.concatenate([distance.ravel(), geometry.between(sample, np.roll(sample, len(sample) // 2))])
    if not np.isfinite(nearest).any():
        return None
    return float(np.median(nearest[np.isfinite(nearest)])), float(across[np.isfinite(across)].max())


def check_dispersal(rows: Rows, index: int, species: Species, habitat: Habitat) -> None:
    """Metres read as kilometres, or the reverse, show as a species that goes nowhere or everywhere."""
    values, unit = species.parameters, species.distance_unit
    name = next((name for name in ("dispersal_distance", "alpha", "a", "beta") if values.get(name)), None)
    if name is None or habitat.geometry is None or not (spacing := _spacing(habitat.geometry)):
        return
    value = values[name]
    reach = {"dispersal_distance": value, "beta": 1 / value / value}.get(name, 1 / value)
    if name == "beta":  # a square root shrinks a thousandfold slip to about thirty
        is_absurd = spacing[0] > 3 * _ABSURD_RATIO * reach
    else:
        is_absurd = spacing[0] > _ABSURD_RATIO * reach or reach > _ABSURD_RATIO * spacing[1]
    if is_absurd:
        rows.warn(
            index,
            name,
            f'"{species.name}" disperses about {reach:,.3g} {unit}, but its patches are typically '
            f"{spacing[0]:,.4g} {unit} from the next.",
            'Were metres read as km, or km as metres? Put units in the headers, as in "x (m)".',
        )
