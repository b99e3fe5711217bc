"""Matching the names in one table to those listed in another."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable
from pathlib import PurePath
from typing import TYPE_CHECKING

import numpy as np

from triage.phrasing import count_of
from triage.sheets.findings import Reading
from triage.sheets.headers import did_you_mean

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from calibration.arrays import Ints
    from triage.sheets.layout.rows import Rows

_AUTHORITY = re.compile(r"(?<=[a-z]) (\(?[A-Z][^()]*,? \d{4}\)?|L\.)$")
_BINOMIAL = re.compile(
    r"[A-Z][a-z]+(us|a|um|is|es|x|o|on|or|er)( [a-z]{2,}(us|a|um|is|es|i|ae|x|o|or|ns)){1,2}"
)
_TWO_NAMES = re.compile(r"(.+) \((.+)\)")
_SUGGESTIONS = 20  # each is a search through every name


def loosely(name: str) -> str:
    """Without case, and with R's and GIS programs' stand-ins for a space undone."""
    return re.sub(
        r"[\s_]+|(?<!\d)\.\s*", " ", unicodedata.normalize("NFKC", name).casefold().replace("’", "'")
    ).strip()


def is_binomial(name: str) -> bool:
    """Whether it has the form and endings of a Latin name."""
    return bool(_BINOMIAL.fullmatch(name))


class Names:
    """Listed names. `lost` ones were listed too, in rows that could not be used."""

    def __init__(
        self, listed: Iterable[str], lost: Iterable[str] = (), key: Callable[[str], str] = loosely
    ) -> None:
        self.listed = tuple(listed)
        self.positions = {name: position for position, name in enumerate(self.listed)}
        self._key = key
        self._lost = set(map(key, lost))
        self._loose: dict[str, str | None] = {}
        self._suggestions_left = _SUGGESTIONS

    def find(self, name: str) -> str | None:
        if name in self.positions:
            return name
        if not self._loose:
            for each in self.listed:
                self._loose[self._key(each)] = None if self._key(each) in self._loose else each
        return self._loose.get(self._key(name))

    def find_taxon(self, name: str) -> str | None:
        """Also with its authority, as in "Triturus cristatus (Laurenti, 1768)", or its other name."""
        found = self.find(name) or self.find(_AUTHORITY.sub("", name))
        if not found and (both := _TWO_NAMES.fullmatch(name)) and any(map(is_binomial, both.groups())):
            return self.find(both[1]) or self.find(both[2])
        return found

    def is_lost(self, name: str) -> bool:
        return self._key(name) in self._lost

    def suggest(self, name: str, otherwise: str) -> str:
        self._suggestions_left -= 1
        return did_you_mean(name, self.listed, otherwise) if self._suggestions_left >= 0 else otherwise

    def in_title(self, reading: Reading) -> str | None:
        """The listed name that a sheet or file is called after, as "Frog surveys" is."""
        for title in (reading.sheet, PurePath(reading.file).stem):
            words = f" {loosely(title).replace('-', ' ')} "
            found = [name for name in self.listed if f" {loosely(name).replace('-', ' ')} " in words]
            if found and all(loosely(name) in loosely(max(found, key=len)) for name in found):
                return max(found, key=len)
        return None


def spell_alike(rows: Rows, column: str) -> list[str]:
    """Give each name of a column its first spelling throughout, and list them."""
    spellings: dict[str, str] = {}
    for name, indices in rows.grouped(column, kept_only=False).items():
        rows[column][indices] = spellings.setdefault(loosely(name), name)
    return [name for name in spellings.values() if name]


def fill_from_titles(rows: Rows, column: str, names: Names) -> None:
    """Where a sheet lacks the column, its name may stand for it."""
    for reading in dict.fromkeys(rows.readings):
        mine = rows.readings == reading
        if not rows.filled(column, mine).any() and (name := names.in_title(reading)):
            rows[column][mine] = name
            reading.notes.append(f'The {column} is "{name}", from the name of the sheet or file.')


def by_species(rows: Rows, species: Names, takers: Iterable[str] = ()) -> dict[str, NDArray[np.intp]]:
    """The rows of each listed species. Rows that name none go to the only one of `takers`."""
    if not rows.filled("species").all():
        fill_from_titles(rows, "species", species)
        _fill_blank_species(rows, list(takers))
    for name, indices in rows.grouped("species").items():
        if found := species.find_taxon(name):
            rows["species"][indices] = found
            continue
        rows.keep[indices] = False
        if not species.is_lost(name):
            message = f'"{name}" is not in the species table: {count_of(len(indices), "row")} left out.'
            rows.warn(indices[0], "species", message, species.suggest(name, "Add it there if it belongs."))
    return rows.grouped("species")


def _fill_blank_species(rows: Rows, takers: list[str]) -> None:
    blank = np.flatnonzero(rows.keep & ~rows.filled("species"))
    names_others = set(rows["species"]) - {"", *takers}
    if len(takers) == 1 and not names_others:
        rows["species"][blank] = takers[0]
        return
    for index in blank.tolist():
        if not rows.keep[index]:
            continue
        reading = rows.readings[index]
        if "species" in reading.columns:
            rows.reject(index, "species", "The species is blank.", "Give it in every row.")
        else:
            rows.keep[rows.readings == reading] = False
            message = "The table does not say which species it is about."
            rows.findings.error(
                reading.problem(message, "Add a species column, or name the sheet or file after it.")
            )


def patch_names(listed: tuple[str, ...], lost: tuple[str, ...] = ()) -> Names:
    return Names(listed, lost, key=str.casefold)


def locate_patches(rows: Rows, indices: Ints, column: str, names: Names) -> Ints:
    """The position of each row's patch, or -1. Names are put into their listed spelling."""
    typed = rows[column][indices].tolist()
    found = {name: names.find(name) for name in set(typed)}
    if any(listed not in (None, name) for name, listed in found.items()):
        rows[column][indices] = [found[name] or name for name in typed]
    position = {name: -1 if listed is None else names.positions[listed] for name, listed in found.items()}
    return np.array([position[name] for name in typed], dtype=int)


def reject_unlisted(rows: Rows, indices: Ints, column: str, positions: Ints, names: Names) -> None:
    for index in indices[(positions < 0) & rows.keep[indices]].tolist():
        name = rows[column][index]
        if names.is_lost(name):
            rows.keep[index] = False
        else:
            rows.reject(
                index,
                column,
                f'"{name}" is not a patch of this landscape.',
                "Use a name from the patches table.",
            )
