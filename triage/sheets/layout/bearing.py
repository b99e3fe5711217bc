"""Kinds of column that bear on the result though no table takes them, known by header or by contents."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calibration.arrays import Floats
from triage.schema import TABLES
from triage.schema.units import CURRENCY
from triage.sheets.files.grid import text_of
from triage.sheets.headers import fold
from triage.sheets.layout.columns import SheetReader
from triage.sheets.layout.marks import DASHES, MISSING, are_marks
from triage.sheets.layout.names import Names
from triage.sheets.layout.numbers import figures_in
from triage.sheets.layout.species_codes import may_name_species
from triage.sheets.layout.years import are_years

_MONEY_TABLES = ("actions", "costs")
_TIME = "years?|yrs?|months?|jahre?n?|monate|ans|années?|años?|anos|anni|jaar|jaren|år|vuotta|lat"
_LABEL = re.compile(
    r"\b(id|(no|nr|num|number)(?! +of)|ref|code|rank\w*|order|priorit\w*|score|tier|page|cent(re|er))\b|#"
)
_SURVEY_COLUMNS = [column.name for column in TABLES["occupancy"].columns]
_LONGEST_VALUE = 40  # characters: more is prose


@dataclass
class Unread:
    """One column that nothing was read from."""

    reader: SheetReader
    index: int
    species: Names

    @cached_property
    def header(self) -> str:
        """As words in lower case."""
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[_.]", " ", self.reader.layout.headers[self.index])
        return spaced.casefold()

    @cached_property
    def values(self) -> set[str]:
        texts = {text_of(cell).casefold() for cell in set(self.reader.layout.column(self.index))}
        return texts - MISSING - DASHES

    @cached_property
    def figures(self) -> Floats:
        """Its values, if they are all figures and do more than label the rows."""
        figures = figures_in(self.values)
        return figures[:0] if not np.isfinite(figures).all() or _LABEL.search(self.header) else figures

    @property
    def is_graded(self) -> bool:
        """Whether it holds amounts, in figures or in words, and not descriptions."""
        return self.holds(r".*\d.*|(very )?(high|medium|moderate|low|(un)?likely)|[hml]", any)

    def is_headed(self, pattern: str) -> bool:
        return bool(re.search(rf"\b(?:{pattern})\b", self.header))

    def holds(self, pattern: str, among: Callable[..., bool] = all) -> bool:
        return among(re.fullmatch(pattern, value) for value in self.values)

    def lacks(self, name: str) -> bool:
        """Whether the table was read without this column, and the user has not said that it has none."""
        return name not in self.reader.reading.columns and not self.reader.is_declined(name)

    def is_mapped(self, name: str) -> bool:
        return name in self.reader.context.mapping.columns_of(self.reader.table)


@dataclass(frozen=True)
class Bearing:
    tables: tuple[str, ...]
    applies: Callable[[Unread], bool]
    message: str
    remedy: str  # may hold {table} and {header}


def bearing_of(column: Unread) -> Bearing | None:
    if all(len(value) > _LONGEST_VALUE for value in column.values):
        return None
    return next((b for b in _BEARINGS if column.reader.table.name in b.tables and b.applies(column)), None)


def _is_timing(column: Unread) -> bool:
    dated = r"(cost|budget|spend|fy|y|yr|year)*(\d\d?|\d{4}|\d{6}|\d{8})(cost)?"
    named = r"(financial|fiscal|start|end|first|last)?(year|yr|fy|date)|start|earliest|latest|leadtime"
    is_of_years = not _LABEL.search(column.header) and column.holds(r"(fy ?)?20\d\d([-–/]\d\d(\d\d)?)?")
    return bool(re.fullmatch(f"{dated}|{named}", fold(column.header))) or is_of_years


def _is_duration(column: Unread) -> bool:
    words = "duration|length|period|life ?span|lasts|term|time ?frame|frequency|interval|every|recurr\\w+"
    words += r"|\w*dauer|laufzeit|durée|dura(ci[oó]n|ção|ta)|looptijd|varighet|kesto"
    figures = column.figures
    # Beside an annual cost, small whole numbers are most likely the years for which it is paid.
    are_spans = figures.size and ((figures % 1 == 0) & (figures >= 1) & (figures <= 100)).all()
    return (
        column.is_headed(words)
        or (column.is_headed(_TIME) and bool(figures.size))
        or column.holds(rf"[\d.,]+ ?({_TIME})|annual(ly)?|yearly|per (year|annum)|p\.?a\.?|ongoing", any)
        or bool(are_spans and "annual_cost" in column.reader.chosen)
    )


def _is_cost_basis(column: Unread) -> bool:
    scale = rf"{CURRENCY} ?(k|m|'?000s?)|(k|m) ?{CURRENCY}|thousands?|millions?"
    scale += rf"|(tsd|mio|mill?|tys)\.?( ?{CURRENCY})?"
    is_rate = column.holds(rf"({CURRENCY} ?)?(per |/) ?\w+|{scale}", any)
    return is_rate or bool(re.fullmatch("per|quantity|qty|(no|number)ofunits", fold(column.header)))


def _is_cost(column: Unread) -> bool:
    words = r"\w*(cost|price|expense|kosten|coût|costo|kostnad)\w*|upkeep|maintenance|capital|capex|opex"
    is_money = (
        column.is_headed(f"{words}|overheads?|labou?r|budget|spend|funding")
        or re.search(rf"[$£€¥₹]|\b{CURRENCY}\b", column.header)
        or column.holds(r".*[$£€¥₹].*")
    )
    return bool(is_money and column.figures.size) and not column.is_mapped("cost")


def _is_success(column: Unread) -> bool:
    is_headed = column.is_headed(r"\w*(feas|success|uptake|likelihood)\w*")
    return is_headed and column.is_graded and not column.is_mapped("success")


def _is_effect(column: Unread) -> bool:
    figures = column.figures
    is_percent = "%" in column.header or column.holds(".*%")
    are_chances = figures.size and (is_percent or ((figures % 1).any() and (np.abs(figures) <= 1).all()))
    is_unsettled = are_chances and not column.is_headed(r"\w*(feas|success)\w*")
    is_headed = column.is_headed(r"\w*(benefit|reduction|increase|gain)\w*")
    return (is_headed and column.is_graded) or bool(is_unsettled)


def _is_exclusion(column: Unread) -> bool:
    gone = "destroyed|deleted|cancell?ed|withdrawn|excluded|filled in|infilled|built over|duplicate"
    is_headed = re.fullmatch(f"(in|ex)clude[d]?|use|active|omit|ignore|delete|{gone}", fold(column.header))
    is_land_use = fold(column.header) == "use" and not are_marks(column.values)
    return bool(is_headed and not is_land_use) or column.holds(gone, any)


def _is_of_species(column: Unread) -> bool:
    reader = column.reader
    is_named = any(
        re.sub(r" ?[\d.]+$", "", name) not in ("", *_SURVEY_COLUMNS) for name in reader.reading.columns
    )
    if is_named or not column.lacks("species"):
        return False
    texts = {text_of(cell) for cell in set(reader.layout.column(column.index))}
    texts = {text for text in texts if text.casefold() in column.values}
    return may_name_species(reader, column.index, column.header, texts, column.species)


def _is_survey_year(column: Unread) -> bool:
    is_undated = column.lacks("year") and not any(
        name[-1].isdigit() for name in column.reader.reading.columns
    )
    return is_undated and len(column.values) > 1 and are_years(column.values)


_BEARINGS = (
    Bearing(
        ("actions", "action_costs", "budgets"),
        _is_timing,
        "It was not read, so it does not bear on when anything is paid or takes effect.",
        "Head costs with their year, as in 2027. Give limits on the start as earliest and latest.",
    ),
    Bearing(
        ("costs",),
        _is_timing,
        "It was not read: money for c and e is paid in equal parts, and takes effect at once.",
        "Work that has dates of its own belongs in the actions table.",
    ),
    Bearing(
        (*_MONEY_TABLES, "action_costs", "budgets"),
        _is_cost_basis,
        "It was not read: each cost was taken as it stands, for the whole of the work.",
        "Multiply the costs out.",
    ),
    Bearing(
        ("actions",),
        _is_duration,
        "It was not read: an annual cost is paid for the action's duration, and a cost once.",
        "Head the years of an annual cost as duration, and those of an effect as lasts.",
    ),
    Bearing(
        ("costs",),
        _is_duration,
        "It was not read: an annual cost is paid in every year of the horizon, and a cost once.",
        "Put the total over those years in the cost column, and clear any annual cost.",
    ),
    Bearing(
        ("action_costs",),
        _is_duration,
        "It was not read: a line is paid once, unless it has repeats.",
        "Give the number of payments as repeats, and the years between them as every.",
    ),
    Bearing(
        ("actions",),
        _is_cost,
        "It was not read as a cost.",
        'Add it to the cost, or name it: --map "actions.cost={header}".',
    ),
    Bearing(
        _MONEY_TABLES,
        _is_success,
        "It was not read as the chance of success.",
        'If it is, add --map "{table}.success={header}".',
    ),
    Bearing(
        ("actions",),
        lambda column: column.is_headed("requires?|depends?|prerequisites?|needs"),
        "It was not read: each action can be funded alone.",
        'If it lists the actions that each needs, add --map "actions.requires={header}".',
    ),
    Bearing(
        ("actions",),
        _is_effect,
        "It was not read as an effect or a chance of success.",
        "Give those in the columns effect, amount and success, or under the name of a listed species.",
    ),
    Bearing(
        ("species", "patches", "actions", "occupancy"),
        _is_exclusion,
        "It was not read: every row counts.",
        "Delete the rows that should not.",
    ),
    Bearing(
        ("occupancy",),
        lambda column: fold(column.header) in ("surveyed", "visited", "searched", "checked"),
        "It was not read: a 0 counts as a survey that found nothing.",
        "Type NA where a patch was not surveyed.",
    ),
    Bearing(
        ("occupancy",),
        lambda column: (
            column.is_headed("adults?|juveniles?|larvae|tadpoles|eggs|(fe)?males")
            and bool(column.figures.size)
        ),
        "It was not read: what it counts does not make a patch occupied.",
        'Name every column of finds: --map "occupancy.occupied=HEADER;{header}".',
    ),
    Bearing(
        ("occupancy",),
        _is_of_species,
        "It holds no listed species and was not read, so every row counts as one species.",
        'If it names species, add --map "occupancy.species={header}", and list them by those names.',
    ),
    Bearing(
        ("occupancy",),
        _is_survey_year,
        "It holds years but was not read, so all rows count as one survey.",
        'If they are the years of the surveys, add --map "occupancy.year={header}".',
    ),
    Bearing(
        ("species",),
        lambda column: column.is_headed(r"detect\w*"),
        "It was not read: surveys are taken to miss nothing.",
        "Allow for that in the parameters.",
    ),
)
