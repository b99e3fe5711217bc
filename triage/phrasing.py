"""Numbers and lists as every message, table and report writes them."""

from __future__ import annotations

import math
from collections.abc import Iterable


def number(value: float | None, digits: int = 3) -> str:
    """To this many significant digits: 346, 12,300, 0.0216, 5.45e10."""
    if value is None or math.isnan(value):
        return ""
    if math.isinf(value):
        return "over 1e308"
    rounded = float(f"{value:.{digits}g}")
    if 1000 <= abs(rounded) < 1e7:
        return f"{rounded:,.0f}"
    if 1 <= abs(rounded) < 1000:
        return f"{rounded:g}"
    return f"{rounded:.{digits}g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")


def count_of(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listed(names: Iterable[str], most: int = 6, *, quoted: bool = False, by: str = ", ") -> str:
    """ "A, B and C", or with more than `most`, "A, B and 9 others"."""
    shown = [f'"{name}"' if quoted else name for name in names]
    if len(shown) > most:
        shown[most - 1 :] = [f"{len(shown) - most + 1:,} others"]
    last = " and " if by == ", " else by  # clauses have their own "and"
    return last.join(filter(None, [by.join(shown[:-1]), *shown[-1:]]))
