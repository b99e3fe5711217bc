"""A column of surveys that may name species, though it holds none of the study's names."""

from __future__ import annotations

import re
from collections.abc import Collection

from triage.sheets.layout.columns import SheetReader
from triage.sheets.layout.names import Names, is_binomial, loosely

_HEADED = re.compile(
    r"\b(art|arten|artname|artnamn|esp[eèé]c[ie]+|specie|soort|laji|gatunek|species|taxon)\b"
    r"|\b(english|common|local|scientific|latin) name\b"
)
_OF_THE_VISIT = re.compile(
    r"\b(observer|recorde[rd]|surveyor|method|gear|trap|protocol|weather|habitat|plant|host|veg|prey|predator"
    r"|stage|age\b|sex\b|time|hour|month|day\b|effort|duration|remark|notes?\b|comment)"
)
_CODE = re.compile(r"[A-Z]{4,8}|[A-Z][a-z]{2,3}[ _.]?[A-Z][a-z]{2,3}")
_MOST_CODES = 2_000


def may_name_species(
    reader: SheetReader, index: int, header: str, texts: Collection[str], species: Names
) -> bool:
    """`header` is in words of lower case, and `texts` are the column's different values."""
    if not 1 < len(texts) <= _MOST_CODES:
        return False
    if _HEADED.search(header):
        return True
    are_words = not any(text[0].isdigit() for text in texts)
    are_numbered = all(text.isdecimal() and len(text) > 2 for text in texts)
    if _OF_THE_VISIT.search(header) or not (are_words or are_numbered):
        return False
    if all(is_binomial(text.capitalize()) for text in texts) or _abbreviate_any(texts, species):
        return True

    def n_different(*columns: int) -> int:
        return len(set(zip(*map(reader.layout.column, columns), strict=True)))

    n_rows = len(reader.layout.rows)
    if "patch" not in reader.chosen or 2 * len(texts) > n_rows:
        return False
    patch = reader.chosen["patch"]
    if n_different(patch) == n_different(patch, index):  # a fact about the patch
        return False
    if all(map(_CODE.fullmatch, texts)) and len(set(map(len, texts))) == 1:
        return True
    # Nothing else tells apart the rows of one patch and date.
    keys = [patch, *(at for name in ("year", "visit") for at, _ in reader.options.get(name, ()))]
    return n_different(*keys) < n_rows == n_different(*keys, index)


def _abbreviate_any(texts: Collection[str], species: Names) -> bool:
    """As GCN, TRICRI and "T. cristatus" do, by the start of each word."""
    codes = [code for text in texts if 2 < len(code := re.sub(r"[\W_]", "", text.casefold())) < 30]
    for name in species.listed[:50]:
        words = re.findall(r"\w+", loosely(name))[:4]
        starts = ("|".join(word[:end] for end in range(1, len(word) + 1)) for word in words)
        if len(words) > 1 and any(
            map(re.compile("".join(f"(?:{each})" for each in starts)).fullmatch, codes)
        ):
            return True
    return False
