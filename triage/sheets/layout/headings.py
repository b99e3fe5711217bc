"""What the header of a survey column stands for: a species, a year, a visit, or several of them."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from dataclasses import dataclass, replace

from triage.phrasing import listed
from triage.schema import TABLES
from triage.sheets.headers import BRACKETS, YEAR, fold, match_header
from triage.sheets.layout import years
from triage.sheets.layout.cells import name_of
from triage.sheets.layout.mapping import ColumnMap, locate_all
from triage.sheets.layout.marks import are_marks
from triage.sheets.layout.names import Names
from triage.sheets.layout.outline import Layout

_DATE = re.compile(rf"(?:\d{{1,2}}[-/.]){{0,2}}{YEAR.pattern}(?:\s*[-/–._]\s*\d{{1,4}}){{0,2}}")
_VISIT_WORDS = "v|visits?|rep|replicate|round|occasion|surveys?|obs|det|detections?"
_YEAR_WORDS = "fy|yr|years?|seasons?"
# These say that a column is a survey. The loose ones could as well describe the patch.
_SURE_WORDS = (
    f"x|y|in|occ|occupied|occupancy|presence|present|absence|pa|species|10|yn|{_VISIT_WORDS}|{_YEAR_WORDS}"
)
_LOOSE_WORDS = (
    "results?|data|counts?|status|surveyed|early|mid|late|day|night|1st|2nd|3rd|[4-9]th"
    "|spring|summer|autumn|fall|winter|(?:wet|dry)season"
    "|jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?"
    "|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?"
)
_WORD = f"(?:{_SURE_WORDS}|{_LOOSE_WORDS})"
_VISIT = re.compile(
    rf"(?<![a-z])(?:{_VISIT_WORDS})[\s_.#]*\d\d?(?!\d)"
    r"|(?<=\d{4})[\s_./-]*(?:[a-f]|i{1,3}|\(\d\))$|(?<=\d{4}) \d$",
    re.IGNORECASE,
)
_NUMBERED = re.compile(r"(\D*?)[\s_.'’#-]*(\d{1,5})(?:(\D{1,10})(\d\d?))?")


@dataclass(frozen=True)
class Heading:
    species: str = ""
    year: float = math.nan
    target: str = ""  # of the mapping that named it
    is_loose: bool = False
    doubt: str = ""

    @property
    def label(self) -> str:
        return f"{self.species} {'' if math.isnan(self.year) else f'{self.year:g}'}".strip()


def survey_columns(
    layout: Layout, species: Names, mapping: ColumnMap, *, is_sure: bool = False
) -> dict[int, Heading]:
    """The columns that hold one survey each. `is_sure` says that the sheet is known to be of surveys."""
    headers = {i: text for i, text in enumerate(layout.headers) if text and i not in layout.ignored}
    stems = {fold(_DATE.sub("", text)) for text in headers.values()}
    has_seasons = {"wet", "dry"} <= stems  # alone, "Dry 2023" is a fact about the pond
    found = {i: heading for i, text in headers.items() if (heading := _heading(text, species, has_seasons))}
    if any(each.species for each in found.values()):
        found = {i: each for i, each in found.items() if each.species or not each.is_loose}
    fractions = {round(each.year % 1, 6) for each in found.values() if each.year % 1 > 0}
    if not fractions <= {0.25, 0.5, 0.75}:
        found = {i: replace(each, year=each.year // 1) for i, each in found.items()}
    mapped, labels = {}, set()
    for label, source in mapping.columns_of(TABLES["occupancy"]).items():
        if label in TABLES["occupancy"]:
            continue
        said = _heading(label, species, True) or (
            Heading("", float(label)) if re.fullmatch(r"\d{1,3}", label) else Heading(label)
        )
        places = locate_all(source, layout.headers)
        labels |= {said.label} if places or not source else set()
        for index in places:
            own = found.get(index, Heading())
            year = own.year if math.isnan(said.year) else said.year
            mapped[index] = Heading(said.species or own.species, year, f"occupancy.{label}")
    found = {i: each for i, each in found.items() if each.label not in labels} | mapped
    return dict(sorted(found.items())) or _numbered(layout, headers, species, is_sure)


def _heading(header: str, species: Names, has_seasons: bool) -> Heading | None:
    if exact := species.find(name_of(header)):
        return Heading(exact)
    if years.is_short_date(header) and (short := years.year_in(header)):
        doubt = "The dates in the headers were taken to end with their year." * (not header.isdigit())
        return Heading("", short, doubt=doubt)
    if _is_summary(header):
        return None
    header = _VISIT.sub(" ", header)
    date = _DATE.search(header)
    year = years.year_in(date[0]) if date else math.nan
    if year is None:
        return None
    parts = _DATE.sub(" ", header).split(" / ")
    word = f"(?:{_WORD}|wet|dry)" if has_seasons else _WORD
    if date and all(re.fullmatch(f"{word}{{0,6}}", fold(part)) for part in parts):
        rest = fold(" ".join(parts))
        return Heading(
            "",
            year,
            is_loose=rest == "surveys"
            or not re.fullmatch(f"(?:{_SURE_WORDS}){{0,6}}|.*(survey(?!ed)|presen|occup).*", rest),
        )
    for part in reversed(parts):
        bare = BRACKETS.sub(" ", part).strip(" _.-:")
        trimmed = re.sub(rf"^{word}[\s_.:]+|[\s_.:]+{word}$", "", bare, flags=re.IGNORECASE)
        if name := species.find(part.strip(" _.-:")) or species.find(bare) or species.find(trimmed):
            return Heading(name, year)
    return None


def _is_summary(header: str) -> bool:
    """Over several years, as 2019-23 is, or of how many visits a year had."""
    span = re.search(rf"({YEAR.pattern}) ?[-–] ?(\d\d)$", header)
    is_span = span and int(span[2]) > max(12, int(span[1]) % 100 + 1)
    return bool(is_span) or fold(YEAR.sub("", header)) == "visits"


def _numbered(layout: Layout, headers: dict[int, str], species: Names, is_sure: bool) -> dict[int, Heading]:
    """Columns that share a stem and differ by number, as y.1, y11, det991 or occ18 do."""
    families: dict[str, dict[int, tuple[str, str]]] = defaultdict(dict)
    for index, text in headers.items():
        if (parts := _NUMBERED.fullmatch(text)) and not match_header(text, TABLES["occupancy"]):
            families[parts[1].strip(" _.-")][index] = (parts[2], parts[4] or "")
    known: dict[int, Heading] = {}
    unknown = []
    for stem, members in families.items():
        name = species.find(stem) or ""
        is_known = bool(name or re.fullmatch(f"(?:{_SURE_WORDS}){{1,3}}", fold(stem)))
        if len(members) < 2 or not (is_known or is_sure):
            continue
        cells = (row[index] for row in layout.rows for index in members)
        is_countable = bool(name) or (is_sure and (is_known or fold(stem) in ("", "count", "n")))
        if are_marks(cells, or_counts=is_countable):
            found = _decoded(stem, members, name, [headers[index] for index in members])
            if is_known:
                known |= found
            else:
                unknown.append(found)
    if known or len(unknown) != 1:
        return known
    doubt = f"{listed((headers[index] for index in unknown[0]), 4, quoted=True)} were taken for the surveys."
    return {i: replace(each, doubt=f"{doubt} {each.doubt}".strip()) for i, each in unknown[0].items()}


def _decoded(
    stem: str, members: dict[int, tuple[str, str]], species: str, texts: list[str]
) -> dict[int, Heading]:
    firsts = [first for first, _ in members.values()]
    shown, doubt = listed(texts, 3, quoted=True), ""
    if all(second for _, second in members.values()):
        seasons = firsts
    elif sorted(map(int, firsts)) == list(range(1, len(firsts) + 1)) and not firsts[0].startswith("0"):
        if not re.search(f"{_YEAR_WORDS}$", fold(stem)):
            is_plain = re.search("(visit|rep|replicate|round|occasion)$", fold(stem))
            doubt = "" if is_plain else f"{shown} were read as repeat visits within one year."
            return dict.fromkeys(members, Heading(species, doubt=doubt))
        seasons = firsts
    elif _count_visits(firsts):
        seasons = [first[:-1] for first in firsts]
        if len(set(seasons)) == 1:
            doubt = f"{shown} were read as repeat visits within one year."
    else:
        seasons = firsts
        if not all(len(first) in (2, 4) for first in firsts):
            doubt = f"The numbers in {shown} were read as years."
    numbers = set(map(float, seasons))
    is_short = all(len(season) == 2 for season in seasons) and years.have_two_digits(numbers, is_padded=True)
    if (
        is_short
        and any(season.startswith("0") for season in seasons)
        and numbers == set(range(1, len(numbers) + 1))
    ):
        doubt = f"{shown} were read as the years from 2001 on."
    return {
        index: Heading(species, years.in_full(int(season)) if is_short else float(season), doubt=doubt)
        for index, season in zip(members, seasons, strict=True)
    }


def _count_visits(numbers: list[str]) -> bool:
    """Whether the last digit starts again from 1 for each season before it."""
    visits = defaultdict(list)
    for number in numbers:
        visits[number[:-1]].append(int(number[-1]))
    is_counted = all(each == list(range(1, len(each) + 1)) for each in visits.values())
    is_year = all(YEAR.fullmatch(number) or (len(number) == 2 and number[0] == "0") for number in numbers)
    is_year |= len(visits) == 1 and len(numbers[0]) == 2 and numbers[0][0] != "1"  # no season comes before 21
    return is_counted and "" not in visits and len(visits) < len(numbers) and not is_year
