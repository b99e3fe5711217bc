"""Marks for present and absent, or yes and no. What a cross means depends on the marks beside it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from triage.sheets.files.grid import Cell, text_of
from triage.sheets.layout.numbers import spell

MISSING = {"", "na", "n/a", "n.a.", "nan", "null", "<na>", "nat"}
DASHES = {"-", "–", "—", "--"}
TICKS = {"✓", "✔", "√", "✅", "☑"}
CROSSES = {"x", "×"}
_RINGS = {"o", "○", "◯", "〇"}
YES = {"yes", "y", "true", "t", "ja", "j", "oui", "si", "sí", "wahr", "vrai"} | TICKS | CROSSES
NO = {"no", "n", "false", "f", "nein", "nej", "nee", "non", "falsch", "faux", "✗", "✘", "✕", "✖", "❌", "☐"}
PRESENT = YES | {"p", "present", "presence", "occupied", "detected", "seen", "found", "positive", "+", "●"}
ABSENT = NO | {"a", "o", "absent", "absence", "empty", "unoccupied", "not detected", "extinct", "nil"}
ABSENT |= {"not seen", "not found", "negative", "not present"} | _RINGS
UNSURVEYED = MISSING | {"?", ".", "ns", "not surveyed", "unsurveyed", "unknown", "no data"}
_NO_DATA_CODES = {9, 99, 999, 9999}
_KNOWN = PRESENT | ABSENT | UNSURVEYED | DASHES


def word_of(cell: Cell) -> str:
    return text_of(cell).casefold().rstrip("\ufe0e\ufe0f")  # these only ask for a tick in colour


def count_in(word: str) -> float | None:
    count = spell(word)
    if count and not count.suffix and "-" not in count.digits:
        value = count.value(count.decimal)
        if count.decimal == "either" or value.is_integer():
            return value
    return None


def are_marks(cells: Iterable[Cell], *, or_counts: bool = False) -> bool:
    """Whether these could be the results of surveys, with at least one that says something."""
    words = set(map(word_of, set(cells)))
    counts = map(count_in, words - _KNOWN)
    is_readable = all(count is not None and (or_counts or count <= 1) for count in counts)
    return is_readable and bool(words - UNSURVEYED - DASHES)


@dataclass(frozen=True)
class Marks:
    has_absences: bool = True
    has_ticks: bool = False
    cross_is_absent: bool = False
    doubt: str = ""
    ring_is_present: bool = False


def marks_of(cells: Iterable[Cell], *, are_counts: bool = False) -> Marks:
    """Two different marks mean two things. Among counts, as in eBird, X is present but not counted."""
    typed = set(cells)
    words = set(map(word_of, typed))
    counts = {count for word in words - _KNOWN if (count := count_in(word)) is not None}
    crosses = words & CROSSES
    present = (words & PRESENT) - CROSSES | ({"1"} if counts - {0} else set())
    absent = words & ABSENT | ({"0"} if 0 in counts else set())
    if crosses and present and not (are_counts and present == {"1"}):
        cross, other = min(crosses), min(present)
        is_absent = bool(present & TICKS) or (not absent and counts <= {1})
        doubt = f'"{cross}" stands beside "{other}", and was read as {"absent" if is_absent else "present"}.'
        return Marks(
            is_absent or bool(absent), False, is_absent, "" if present <= TICKS and not absent else doubt
        )
    if crosses and absent and absent <= _RINGS and "o" not in typed:
        # In East Asia a ring is yes and a cross is no. A capital O could be that ring, or a nought.
        is_yes = "o" not in absent
        ring, cross = ("present", "absent") if is_yes else ("absent", "present")
        doubt = f'"{min(absent).upper()}" was read as {ring}, and "{min(crosses)}" as {cross}.'
        return Marks(True, False, is_yes, f"{doubt} Some mean the reverse.", ring_is_present=is_yes)
    doubt = ""
    for alike, opposite, meaning in ((present, absent, "present"), (absent, present | crosses, "absent")):
        # With two marks on each side, the table just mixes two conventions.
        signs = sorted(word for word in alike - TICKS if len(word) == 1) + sorted(alike & TICKS)[:1]
        if len(signs) > 1 and len(opposite) < 2:
            doubt = f'"{signs[0]}" and "{signs[1]}" were both read as {meaning}.'
    if len(codes := counts - {0, 1}) == 1 and codes <= _NO_DATA_CODES and 1 in counts:
        doubt = f"{min(codes):g} stands among 0 and 1 like a code for no survey, but was read as a count."
    is_tally = bool(words & (CROSSES | TICKS | {"+"})) and not (are_counts and counts)
    return Marks(bool(absent), is_tally, doubt=doubt)
