"""The species table, and the parameters of each model."""

from dataclasses import dataclass
from functools import partial

from calibration.models.years import MOST_AUTOCORRELATION
from triage.schema.column import Column, Kind, Table, landscape_column, species_column
from triage.schema.units import AREA_UNITS, DISTANCE_UNITS, Quantity

YEAR_EFFECTS = ("year_sd_c", "year_sd_e", "year_correlation")
PATCH_SPREAD = ("patch_sd_c", "patch_sd_e", "patch_correlation")
FIELD_EFFECTS = (*YEAR_EFFECTS, "year_autocorrelation", *PATCH_SPREAD, "detection", "far_dispersal")
FIELD_TERMS = {"alpha": "dispersal_distance", "e": "local_extinction"}
MOST_LEVINS_PATCHES = 10_000_000


@dataclass(frozen=True)
class Model:
    help: str
    parameters: tuple[str, ...]  # each is typed, has a default, or is fitted
    optional: tuple[str, ...] = ()
    needs_landscape: bool = False
    fittable: bool = False


MODELS = {
    "levins": Model(
        "Identical patches, all equally connected.",
        ("n_patches", "c", "e"),
        ("n_occupied", *FIELD_EFFECTS[:-1]),
        fittable=True,
    ),
    "ross-pollett": Model(
        "Colonisation g exp(-beta sqrt(distance)); local extinction kappa / area.",
        ("g", "beta", "kappa"),
        FIELD_EFFECTS,
        needs_landscape=True,
        fittable=True,
    ),
    "ovaskainen-hanski": Model(
        "Colonisation falls with distance, and both rates depend on area.",
        ("c", "e", "alpha", "zeta_ex", "zeta_em", "zeta_im"),
        (*FIELD_TERMS.values(), *FIELD_EFFECTS),
        needs_landscape=True,
        fittable=True,
    ),
    "rates": Model("Every rate is given in the rates table.", (), FIELD_EFFECTS),
    "discrete": Model(
        "Yearly steps with a rescue effect, from a, b and c or from chances in the rates table.",
        ("a", "b", "c"),
        needs_landscape=True,
    ),
    "structured": Model(
        "Local populations grow, send out migrants and meet catastrophes.",
        (
            "growth_rate",
            "emigration_rate",
            "catastrophe_rate",
            "catastrophe_decline",
            "establishment",
            "habitat_fraction",
        ),
        ("n_patches", "n_occupied"),
    ),
    "expert": Model("A judged chance of surviving a span of years, with no spatial data.", ("persistence",)),
}

_parameter = partial(Column, ranged=True)
_fittable = partial(Column, ranged=True, fittable=True)
_rate = partial(_parameter, quantity=Quantity.RATE)
_fraction = partial(_parameter, quantity=Quantity.FRACTION)

PARAMETERS = (
    _parameter(
        "n_patches",
        "Number of patches.",
        Kind.WHOLE,
        Quantity.COUNT,
        at_least=1,
        at_most=MOST_LEVINS_PATCHES,
        aliases=(
            "number of patches",
            "no of patches",
            "num patches",
            "patches",
            "total patches",
            "n sites",
            "n",
        ),
    ),
    _parameter(
        "n_occupied",
        "Number of patches occupied now. Blank: as last surveyed, or all. With no surveys, a blank c is "
        "fitted to it as to one survey.",
        quantity=Quantity.COUNT,
        at_least=0,
        aliases=("number occupied", "occupied patches", "patches occupied", "no occupied", "occupied"),
    ),
    _rate(
        "c",
        "Colonisation parameter. In the discrete model: how fast local extinction falls with area.",
        at_least=0,
        fittable=True,
        aliases=("colonisation rate", "colonisation"),
    ),
    _rate(
        "e",
        "Local extinction parameter.",
        above=0,
        fittable=True,
        aliases=("extinction rate", "local extinction rate", "extinction"),
    ),
    _rate("g", "Colonisation rate between two patches that touch.", at_least=0, fittable=True),
    _fittable("beta", "Fall of colonisation with the square root of distance.", at_least=0, aliases=("β",)),
    _fittable("kappa", "Local extinction rate of a patch of unit area.", above=0, aliases=("κ",)),
    _fittable(
        "alpha",
        "Fall of colonisation with distance: 1 / mean dispersal distance.",
        quantity=Quantity.PER_DISTANCE,
        at_least=0,
        aliases=("α",),
    ),
    _fittable(
        "dispersal_distance",
        "Mean dispersal distance, in place of alpha.",
        quantity=Quantity.DISTANCE,
        above=0,
        aliases=("mean dispersal distance", "mean dispersal", "dispersal"),
    ),
    _fraction(
        "local_extinction",
        "Yearly chance of dying out in a patch of reference_area, in place of e.",
        above=0,
        below=1,
        fittable=True,
        aliases=("local extinction probability", "local extinction chance"),
    ),
    _fittable(
        "zeta_ex", "Local extinction goes as area to the power -zeta_ex.", default=1, aliases=("ζ ex",)
    ),
    _fittable("zeta_em", "Emigration goes as area to the power zeta_em.", default=1, aliases=("ζ em",)),
    _fittable("zeta_im", "Immigration goes as area to the power zeta_im.", default=0, aliases=("ζ im",)),
    _parameter("a", "Fall of migration with distance.", quantity=Quantity.PER_DISTANCE, at_least=0),
    _parameter("b", "Migrants per unit of area.", at_least=0),
    _rate("growth_rate", "Logistic growth rate of a local population.", above=0),
    _rate("emigration_rate", "Rate at which an individual leaves its patch.", at_least=0),
    _rate("catastrophe_rate", "Rate of catastrophes that wipe out a local population.", above=0),
    _parameter(
        "catastrophe_decline",
        "That rate is divided by 1 + this times the density, as a share of carrying capacity.",
        at_least=0,
        default=0,
    ),
    _fraction("establishment", "Chance that a migrant survives to settle.", at_least=0, at_most=1),
    _fraction("habitat_fraction", "Share of patches that are suitable.", above=0, at_most=1, default=1),
    _fraction(
        "persistence",
        "Chance of surviving persistence_years with no action.",
        at_least=0,
        at_most=1,
        aliases=("probability of persistence", "persistence probability"),
    ),
    _fittable("year_sd_c", "Good and bad years: standard deviation of log colonisation.", at_least=0),
    _fittable("year_sd_e", "Good and bad years: standard deviation of log local extinction.", at_least=0),
    _fittable("year_correlation", "Correlation between those two yearly effects.", at_least=-1, at_most=1),
    _fittable(
        "year_autocorrelation",
        "How far good and bad years come in runs: the correlation of one year with the next.",
        at_least=-MOST_AUTOCORRELATION,
        at_most=MOST_AUTOCORRELATION,
    ),
    _fittable(
        "patch_sd_c",
        "Lasting differences between patches: standard deviation of log factor_c.",
        at_least=0,
        at_most=10,
    ),
    _fittable(
        "patch_sd_e",
        "Lasting differences between patches: standard deviation of log factor_e.",
        at_least=0,
        at_most=10,
    ),
    _fittable("patch_correlation", "Correlation between those two logarithms.", at_least=-1, at_most=1),
    _rate(
        "far_dispersal",
        "Rate of colonisation from anywhere in the landscape, when all the other patches are occupied.",
        at_least=0,
        fittable=True,
    ),
    _fraction(
        "detection",
        "Chance that one visit finds it where it is present. Blank: fitted from repeat visits, or else 1.",
        above=0,
        at_most=1,
        fittable=True,
        aliases=("detection probability", "probability of detection", "detectability", "p detect"),
    ),
)

SPECIES = Table(
    "species",
    "One row for each species. Fill in the parameters of its model and leave the others blank.",
    species_column(
        "The species' name, as the other tables give it.",
        required=True,
        also=("name", "ecological group", "feature"),
    ),
    Column(
        "model",
        "The population model. Blank: inferred from the filled columns. With none filled, surveys get "
        "ovaskainen-hanski if the patches have positions, and otherwise levins.",
        Kind.CHOICE,
        choices=tuple(MODELS),
        synonyms={
            "stochastic levins": "levins",
            "ross and pollett": "ross-pollett",
            "ovaskainen and hanski": "ovaskainen-hanski",
        },
        aliases=("model type",),
    ),
    landscape_column("Its landscape in the patches table. Needless if there is only one."),
    Column("group", "A group, for limits on spending.", Kind.NAME, aliases=("species group", "taxon group")),
    Column(
        "weight",
        "How much the species counts in a plan.",
        at_least=0,
        default=1,
        aliases=("priority weight", "species weight", "weighting"),
    ),
    Column(
        "generation_time",
        "Length of a generation.",
        quantity=Quantity.YEARS,
        above=0,
        aliases=("generation length", "generation"),
    ),
    *PARAMETERS,
    Column(
        "reference_area",
        "The patch area that local_extinction refers to, in this row's area unit. Blank: the median patch, "
        "which moves when patches are edited.",
        quantity=Quantity.AREA,
        above=0,
    ),
    Column(
        "fitted_surveys",
        "How many surveys its stored estimates rest on. Fitting writes it.",
        Kind.WHOLE,
        at_least=1,
    ),
    Column(
        "persistence_years",
        "The span that persistence, and its actions' amounts, were judged over. Blank: the setting horizon.",
        quantity=Quantity.YEARS,
        above=0,
    ),
    Column(
        "area_unit",
        "The area unit of this row's parameters. Blank: the study's.",
        Kind.CHOICE,
        Quantity.AREA,
        choices=tuple(AREA_UNITS),
        aliases=("area units",),
    ),
    Column(
        "distance_unit",
        "The distance unit of this row's parameters. Blank: the study's.",
        Kind.CHOICE,
        Quantity.DISTANCE,
        choices=tuple(DISTANCE_UNITS),
        aliases=("distance units",),
    ),
    Column(
        "note",
        "Free text, such as where the figures came from.",
        Kind.TEXT,
        aliases=("notes", "comments", "comment"),
    ),
    aliases=("species list", "species table", "taxa", "parameters", "species parameters"),
    signatures=(
        ("species", "model"),
        *(("species", name) for name in ("c", "e", "g", "kappa", "alpha", "n_patches", "growth_rate")),
        *(("species", name) for name in ("persistence", *FIELD_TERMS.values())),
    ),
)

COVARIATES = Table(
    "covariates",
    "Columns of the patches table, such as food plant, that multiply a rate by exp(coefficient times value).",
    species_column("The species. Needless if only one lives in patches."),
    Column("column", "The header of a column of numbers in the patches table.", Kind.TEXT, required=True),
    Column(
        "acts_on",
        "c for being colonised, e for local extinction.",
        Kind.CHOICE,
        required=True,
        choices=("c", "e"),
        synonyms={"colonisation": "c", "colonization": "c", "extinction": "e", "local extinction": "e"},
    ),
    Column("coefficient", "The rise in the rate's logarithm for each unit. Blank: fitted.", fittable=True),
)

COVARIANCE = Table(
    "covariance",
    "The joint uncertainty of fitted parameters, on fitting's own scales. Fitting writes it.",
    species_column("The species.", required=True),
    Column("parameter", "A fitted parameter.", Kind.NAME, required=True),
    Column("with_parameter", "Another, or the same one for its variance.", Kind.NAME, required=True),
    Column("covariance", "Their covariance. A missing pair is 0.", required=True),
)
