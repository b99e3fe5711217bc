"""The tables that say where patches are and who lives in them."""

from dataclasses import replace

from triage.schema.column import Column, Kind, Table, landscape_column, patch_column, species_column
from triage.schema.units import Quantity

POSITIONS = ("x", "y", "lat", "lon")  # sensitive: warnings go into reports, and so never quote them
_LOCALITIES = ("location id", "locality id", "locality")  # Darwin Core and eBird

AREA = Column(
    "area",
    "Area of suitable habitat in the patch. It may be 0 only beside an area_before.",
    quantity=Quantity.AREA,
    at_least=0,
    aliases=(
        *("patch area", "habitat area", "site area", "area now", "current area", "area after"),
        *("size", "patch size", "site size", "surface", "shape area", "polygon area"),
    ),
)
AREA_BEFORE = Column(
    "area_before",
    "The area before habitat was lost. Blank: the same as now.",
    quantity=Quantity.AREA,
    at_least=0,
    aliases=("former area", "original area", "previous area", "historic area", "historical area"),
)
RELATIVE_COST = Column(
    "relative_cost", "The cost of work in this patch against others, for advice on where to spend.", above=0
)
FACTORS = (
    Column(
        "factor_c", "The patch's own factor on being colonised. Blank: 1, or fitted.", above=0, ranged=True
    ),
    Column("factor_e", "Its own factor on local extinction. Blank: 1, or fitted.", above=0, ranged=True),
    Column(
        "factor_correlation",
        "Correlation between the errors of those two. It marks ranges that a fit wrote, and may replace.",
        at_least=-1,
        at_most=1,
    ),
)
_FROM = Column(
    "from",
    "The source patch.",
    Kind.NAME,
    required=True,
    aliases=("from patch", "patch from", "from site", "origin", "source", "patch 1", "site 1"),
)
_TO = Column(
    "to",
    "The target patch.",
    Kind.NAME,
    required=True,
    aliases=("to patch", "patch to", "to site", "destination", "target", "patch 2", "site 2"),
)


def _coordinate(axis: str, direction: str) -> Column:
    forms = (
        "{} coord",
        "{} coordinate",
        "coord {}",
        "centroid {}",
        "{} centroid",
        "point {}",
        "utm {}",
        "{} utm",
    )
    return Column(
        axis,
        f"Position of the patch's centre, {direction}wards on a map grid.",
        quantity=Quantity.DISTANCE,
        aliases=(
            f"{direction}ing",
            f"{direction}ings",
            f"utm {direction}ing",
            direction,
            *(f.format(axis) for f in forms),
        ),
    )


PATCHES = Table(
    "patches",
    "One row for each habitat patch, with its area and either x and y or lat and lon.",
    landscape_column(
        "The landscape that the patch is in. Needless if there is only one.", also=("species", "taxon")
    ),
    patch_column(
        "The patch's name or number, unique in its landscape.", also=("id", "name", "location", *_LOCALITIES)
    ),
    AREA,
    _coordinate("x", "east"),
    _coordinate("y", "north"),
    Column(
        "lat",
        "Latitude of the centre (WGS 84), negative in the south.",
        quantity=Quantity.DEGREES,
        at_least=-90,
        at_most=90,
        aliases=("latitude", "decimal latitude", "lat d"),
    ),
    Column(
        "lon",
        "Longitude of the centre (WGS 84), negative in the west.",
        quantity=Quantity.DEGREES,
        at_least=-180,
        at_most=360,
        aliases=("longitude", "long", "lng", "decimal longitude", "lon d", "long d"),
    ),
    AREA_BEFORE,
    Column("mainland", "Yes if the patch never goes extinct.", Kind.FLAG, aliases=("is mainland",)),
    RELATIVE_COST,
    Column(
        "region", "A part of the landscape, such as an island or a catchment, to forecast for.", Kind.NAME
    ),
    *FACTORS,
    Column(
        "zone",
        "The UTM zone of x and y, such as 33N or 56S.",
        Kind.NAME,
        aliases=("utm zone", "zone utm", "mga zone", "grid zone", "zone number"),
    ),
    Column(
        "crs",
        "The coordinate system of this row, over the setting crs.",
        Kind.NAME,
        aliases=("epsg", "srid", "epsg code", "coordinate system"),
    ),
    Column(
        "geometry",
        "The patch's outline or point as WKT. It gives a position and area where no column does.",
        Kind.TEXT,
        aliases=("wkt", "geom", "the geom", "wkt geom", "footprint wkt"),
    ),
    aliases=("patch", "sites", "landscape", "landscapes", "patch data", "site data", "patch list"),
    signatures=(
        ("patch", "x", "y"),
        ("patch", "lat", "lon"),
        ("area", "x", "y"),
        ("area", "lat", "lon"),
        ("patch", "area"),
        ("geometry",),
    ),
)

HABITAT = Table(
    "habitat",
    "Limits a species to the patches of a shared landscape that suit it. With no rows, it uses them all.",
    species_column("The species.", required=True),
    patch_column("A patch that suits it."),
    replace(AREA, help="The area that suits this species. Blank: the whole patch."),
    replace(AREA_BEFORE, help="That area before habitat was lost. Blank: in proportion to the patch's."),
    replace(RELATIVE_COST, help="The patch's relative_cost, for this species alone."),
    *FACTORS,
    Column(
        "limits",
        "No, in all of a species' rows, leaves it the other patches too. Fitting writes that.",
        Kind.FLAG,
    ),
    Column("suitable", "No leaves the row out. Needless if every row is suitable.", Kind.FLAG),
    aliases=("habitats", "suitable habitat", "suitability"),
    signatures=(("species", "patch", "area"), ("species", "patch", "suitable"), ("species", "patch")),
)

OCCUPANCY = Table(
    "occupancy",
    "Surveys. A species' latest year is its starting state. They may have a column per species or year.",
    species_column("The species. Needless if only one lives in patches."),
    landscape_column("Needless: a species' surveys are of its own landscape."),
    patch_column("The patch.", also=("id", "location", *_LOCALITIES)),
    Column(
        "year",
        "The year, date or season of the survey.",
        Kind.YEAR,
        aliases=("survey year", "yr", "season", "survey date", "date", "event date", "observation date"),
    ),
    Column(
        "visit",
        "Tells repeat visits within a year apart. They show how often a visit misses the species.",
        Kind.NAME,
        aliases=("visit no", "visit number", "replicate", "rep", "round", "occasion", "event id"),
    ),
    Column(
        "occupied",
        "1 or 0, P or A, yes or no, x, or a count. NA or blank: not surveyed.",
        Kind.PRESENCE,
        aliases=(
            *("occupancy", "presence", "present", "presence absence", "pa", "detected", "occurrence status"),
            *("occ", "observed", "count", "abundance", "status"),
            *("species observed", "individual count", "observation count", "organism quantity"),
        ),
    ),
    aliases=(
        "surveys",
        "survey",
        "survey data",
        "presence",
        "presence absence",
        "occurrences",
        "observations",
    ),
    signatures=(
        ("species", "patch", "occupied"),
        ("species", "patch", "year"),
        ("patch", "occupied"),
        ("patch", "year"),
    ),
)

DISTANCES = Table(
    "distances",
    "Distances that replace straight lines, as rows or as a square matrix (from row to column). "
    "A pair given one way only holds both ways.",
    landscape_column("The landscape. Needless if there is only one."),
    _FROM,
    _TO,
    Column(
        "distance",
        "The distance. inf: not connected.",
        quantity=Quantity.DISTANCE,
        required=True,
        at_least=0,
        unbounded=True,
        aliases=("dist", "cost distance", "length"),
    ),
    aliases=("distance", "distance matrix"),
)

RATES = Table(
    "rates",
    "Patch-to-patch rates for the rates model, or yearly chances for the discrete model, as rows or as a "
    "square matrix. A missing pair is 0.",
    species_column("The species. Needless if only one has this model."),
    _FROM,
    _TO,
    Column(
        "rate",
        "The rate of colonising. Where from equals to: the rate of local extinction.",
        quantity=Quantity.RATE,
        required=True,
        at_least=0,
        aliases=("chance", "probability"),
    ),
    aliases=("rate matrix",),
    signatures=(("from", "to", "rate"),),
)
