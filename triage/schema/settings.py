"""The settings of a study, and the mapping that says how to read it."""

import math
from numbers import Real

from triage.errors import TriageError
from triage.limits import LONGEST_HORIZON
from triage.schema.column import Column, Kind, Table
from triage.schema.units import AREA_UNITS, DISTANCE_UNITS, Quantity
from triage.study import Settings

_DEFAULT = Settings()

# Declared as the columns of one row, so that each value is read as any other cell is.
SETTINGS = Table(
    "settings",
    "Settings of the whole study, one to a row. A blank value takes its default.",
    Column(
        "study_name",
        "The title of its reports. Blank: the name of its file or folder.",
        Kind.TEXT,
        aliases=("title", "study title"),
    ),
    Column(
        "budget",
        "The money to be shared out, as one total. A budgets table takes its place.",
        quantity=Quantity.MONEY,
        at_least=0,
        aliases=("total budget",),
    ),
    Column("currency", "A sign or code to show beside money.", Kind.TEXT),
    Column(
        "horizon",
        "The time over which risk is counted.",
        quantity=Quantity.YEARS,
        above=0,
        at_most=LONGEST_HORIZON,
        default=_DEFAULT.horizon,
        aliases=("time horizon", "planning horizon"),
    ),
    Column(
        "area_unit",
        "The unit of areas and parameters, where no other is stated.",
        Kind.CHOICE,
        Quantity.AREA,
        default=_DEFAULT.area_unit,
        choices=tuple(AREA_UNITS),
        aliases=("area units",),
    ),
    Column(
        "distance_unit",
        "The unit of x, y, distances and parameters, where no other is stated.",
        Kind.CHOICE,
        Quantity.DISTANCE,
        default=_DEFAULT.distance_unit,
        choices=tuple(DISTANCE_UNITS),
        aliases=("distance units",),
    ),
    Column(
        "discount_rate",
        "The yearly discount on later costs, where there is one total.",
        quantity=Quantity.FRACTION,
        at_least=0,
        below=1,
        default=_DEFAULT.discount_rate,
    ),
    Column(
        "first_year",
        "The calendar year of a programme's year 1. Blank: the first in the budgets table.",
        Kind.WHOLE,
        at_least=1900,
        at_most=2999,
    ),
    Column(
        "carry_over",
        "Whether money that is unspent in one year of the budgets table can be spent later.",
        Kind.FLAG,
        default="no",
        aliases=("carry forward", "roll over"),
    ),
    Column(
        "smallest_spend",
        "The smallest worthwhile sum: no species gets less for c and e, and no place in the work list.",
        quantity=Quantity.MONEY,
        at_least=0,
        aliases=("smallest worthwhile sum", "smallest sum"),
    ),
    Column(
        "combine",
        "How an expert species' actions combine: as independent tries, or the best expected one alone.",
        Kind.CHOICE,
        default=_DEFAULT.combine,
        choices=("independent", "best-expected"),
    ),
    Column(
        "unsurveyed",
        "The state of a patch that was missed in the latest survey.",
        Kind.CHOICE,
        default=_DEFAULT.unsurveyed,
        choices=("last-known", "empty"),
    ),
    Column(
        "tolerance",
        "How near to equilibrium occupancy must come for the transient to be over.",
        quantity=Quantity.FRACTION,
        above=0,
        below=1,
        default=_DEFAULT.tolerance,
    ),
    Column(
        "seed",
        "The seed of the random numbers.",
        Kind.WHOLE,
        at_least=0,
        below=1e15,
        default=_DEFAULT.seed,
        aliases=("random seed",),
    ),
    Column(
        "crs",
        "The coordinate system of x and y, and of shapes that state none, such as EPSG:27700.",
        Kind.TEXT,
        aliases=("coordinate system", "epsg", "projection"),
    ),
    Column(
        "distance_between",
        "Where distances between patches are measured from. Edges need polygons.",
        Kind.CHOICE,
        default=_DEFAULT.distance_between,
        choices=("centres", "edges"),
        synonyms={"centers": "centres", "centroids": "centres", "edge": "edges", "edge to edge": "edges"},
    ),
    Column(
        "format_version",
        "The version of this study format.",
        Kind.WHOLE,
        at_least=1,
        default=_DEFAULT.format_version,
    ),
)


def check_settings(settings: Settings) -> None:
    """Hold settings that came as options, as arguments or from a meeting to the rules of the table."""
    for column in SETTINGS.columns:
        value = getattr(settings, column.name)
        if not column.limits or (value is None and column.default is None):
            continue
        if column.choices:
            is_allowed, wanted = value in column.choices, f"one of {column.limits}"
        else:
            number = float(value) if isinstance(value, Real) else math.nan
            is_whole = column.kind is Kind.WHOLE
            is_allowed = (number.is_integer() if is_whole else math.isfinite(number)) and column.allows(
                number
            )
            wanted = "a whole number, " * is_whole + column.limits
        if not is_allowed:
            raise TriageError(f"{column.name} must be {wanted}, not {value!r}.")


SETTING_ROWS = Table(
    "settings",
    SETTINGS.help,
    Column(
        "setting",
        "The setting's name.",
        Kind.TEXT,
        required=True,
        aliases=("key", "option", "name", "parameter"),
    ),
    Column("value", "Its value.", Kind.TEXT),
    aliases=("setting", "options", "config"),
    signatures=(("setting", "value"),),
)

MAPPING = Table(
    "mapping",
    "Headers that cannot be guessed. Each row does what --map TARGET=SOURCE does.",
    Column("target", "A table and column, such as patches.area.", Kind.TEXT, required=True),
    Column("source", "Your header, with its unit in brackets if it has none: AREA (m2).", Kind.TEXT),
    aliases=("column mapping",),
)
