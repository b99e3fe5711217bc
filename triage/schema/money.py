"""The tables that say what can be done, and at what price."""

from dataclasses import replace
from functools import partial
from typing import get_args

from triage.schema.column import Column, Kind, Table, landscape_column, patch_column, species_column
from triage.schema.units import Quantity
from triage.study import EffectKind

COST_BASIS = (
    "Money for c and e is a total for keeping the change in place over the whole horizon. "
    "Its effect is immediate and lasting."
)
EFFECTS = {
    "extinction": "a factor on the local extinction rate",
    "colonisation": "a factor on the rates into the patch",
    "corridor": "a factor on the distance between patch and to_patch, both ways",
    "area": "the area added, in the study's area unit",
    "reintroduce": "none: the patch is stocked, if the species is still there when the effect begins",
    "persistence": "an expert species' chance with this action; the best funded action counts",
}

_money = partial(Column, quantity=Quantity.MONEY, at_least=0)
_price = partial(_money, ranged=True)
_SUCCESS = Column(
    "success",
    "The chance that the work has its effect.",
    quantity=Quantity.FRACTION,
    at_least=0,
    at_most=1,
    default=1,
    ranged=True,
    aliases=("chance of success", "probability of success", "success probability", "feasibility"),
)
_ANNUAL_COST = _price(
    "annual_cost",
    "Paid in each year of the horizon if funded, discounted at the setting discount_rate.",
    default=0,
    aliases=("yearly cost", "cost per year", "cost per annum", "cost year", "cost yr", "running cost"),
)
_years = partial(Column, quantity=Quantity.YEARS)
_YEAR_ALIASES = ("financial year", "fiscal year", "fy", "yr", "programme year", "program year")
_ACTION_ALIASES = ("action name", "project", "project name", "strategy")
_NOTE = Column("note", "Free text, such as where the figures came from.", Kind.TEXT, aliases=("notes",))
_MIN_SPEND = partial(_money, "min_spend", aliases=("minimum spend", "floor"))
_MAX_SPEND = partial(_money, "max_spend", aliases=("maximum spend", "cap"))

COSTS = Table(
    "costs",
    f"The price of raising colonisation (c) or lowering local extinction (e). "
    f"A blank price closes that lever. {COST_BASIS}",
    species_column("The species.", required=True, also=("name",)),
    _price(
        "cost_c_10pct",
        "The price of raising colonisation by 10%.",
        aliases=("cost c 10", "cost c 10 percent"),
    ),
    _price(
        "cost_e_10pct",
        "The price of lowering local extinction by 10%.",
        aliases=("cost e 10", "cost e 10 percent"),
    ),
    Column(
        "max_c_increase",
        "The most that colonisation can rise: 0.5 is by half. Blank: as far as is solved, 10 times or more.",
        quantity=Quantity.FRACTION,
        at_least=0,
        aliases=("maximum c increase",),
    ),
    Column(
        "max_e_reduction",
        "The most that local extinction can fall: 0.3 is by 30%. Blank: by half, with a warning.",
        quantity=Quantity.FRACTION,
        at_least=0,
        below=1,
        aliases=("maximum e reduction",),
    ),
    _SUCCESS,
    _price(
        "fixed_cost", "Paid once if anything is spent.", default=0, aliases=("setup cost", "start up cost")
    ),
    _ANNUAL_COST,
    _MIN_SPEND("A commitment: the species gets at least this, fixed cost included and actions apart."),
    _MAX_SPEND("The most that the species gets."),
    Column(
        "cost_exponent",
        "A change d to a rate r costs K r (d/r)^cost_exponent.",
        above=0,
        default=1,
        ranged=True,
    ),
    _price("cost_c", "Kc: the price of a unit rise in the c that the ranking reports.", aliases=("kc",)),
    _price("cost_e", "Ke: the price of a unit fall in the e that the ranking reports.", aliases=("ke",)),
    Column("c_max", "The highest c, on the ranking's scale.", above=0, aliases=("max c", "maximum c")),
    Column("e_min", "The lowest e, on the ranking's scale.", above=0, aliases=("min e", "minimum e")),
    _NOTE,
    aliases=("cost", "species costs", "management costs"),
    signatures=tuple(("species", name) for name in ("cost_c", "cost_e", "cost_c_10pct", "cost_e_10pct")),
)

COST_CURVES = Table(
    "cost_curves",
    "Costs as points on a curve, in place of a price in the costs table.",
    species_column("The species.", required=True),
    Column(
        "lever",
        "The rate that is changed.",
        Kind.CHOICE,
        required=True,
        choices=("c", "e"),
        synonyms={"colonisation": "c", "extinction": "e"},
    ),
    Column("change", "The rise in c or fall in e, on the ranking's scale.", required=True, at_least=0),
    _money("cost", "The total cost of that change.", required=True),
    aliases=("cost curve", "curves"),
)

ACTIONS = Table(
    "actions",
    "Named projects, one row for each effect. The cost is paid once, and factors multiply.",
    Column(
        "action",
        "The project's name.",
        Kind.NAME,
        required=True,
        aliases=_ACTION_ALIASES,
    ),
    _price(
        "cost", "Its cost. Give it once, or the same on each of its rows.", aliases=("total cost", "price")
    ),
    species_column("The species that it helps. Blank: all in the landscape."),
    landscape_column("The landscape, where species is blank."),
    patch_column("The patch. Blank: all.", required=False, also=("from patch", "from")),
    Column("to_patch", "The other end of a corridor.", Kind.NAME, aliases=("to", "to site")),
    Column(
        "effect",
        "What it changes.",
        Kind.CHOICE,
        choices=get_args(EffectKind),
        synonyms={"reintroduction": "reintroduce", "local extinction": "extinction"},
    ),
    Column(
        "amount",
        "A factor (0.8 lowers a rate by 20%), the area added, or an expert species' new persistence.",
        quantity=Quantity.AMOUNT,
        at_least=0,
        ranged=True,
    ),
    replace(_ANNUAL_COST, help="Upkeep, paid in each year of its duration."),
    _years(
        "duration",
        "The years for which annual_cost is paid. Blank: the horizon.",
        above=0,
        aliases=("duration years", "duration in years"),
    ),
    _SUCCESS,
    Column(
        "earliest",
        "The first year in which it may start.",
        Kind.YEAR,
        aliases=("earliest start", "earliest year"),
    ),
    Column(
        "latest", "The last year in which it may start.", Kind.YEAR, aliases=("latest start", "latest year")
    ),
    _years("lead_time", "The years from its start until its effect begins.", at_least=0, default=0),
    _years("lasts", "The years for which its effect holds. Blank: for ever.", above=0, unbounded=True),
    Column(
        "status",
        "in: must be funded. out: must not be. started: its remaining costs are due. done: nothing is due.",
        Kind.CHOICE,
        choices=("in", "out", "started", "done"),
        synonyms={"locked in": "in", "locked out": "out"}
        | dict.fromkeys(("under way", "underway", "in progress", "ongoing"), "started")
        | dict.fromkeys(("complete", "completed", "finished"), "done"),
    ),
    Column(
        "started",
        "The calendar year in which an action that is started or done began. Blank: last year.",
        Kind.YEAR,
        aliases=("started in", "year started"),
    ),
    Column(
        "requires",
        "Actions that must start no later than it does, separated by semicolons. Each is paid once.",
        Kind.NAME,
        aliases=("depends on", "prerequisites", "prerequisite"),
    ),
    Column("includes", "Actions that its cost covers, separated by semicolons.", Kind.NAME),
    Column("excludes", "Actions that cannot be funded with it, separated by semicolons.", Kind.NAME),
    _NOTE,
    aliases=("action", "projects", "strategies"),
    signatures=(("action", "effect"), ("action", "cost"), ("action", "cost", "effect")),
)

ACTION_COSTS = Table(
    "action_costs",
    "Costs by year, in place of an action's cost. Lines in the same year add up.",
    Column("action", "An action of the actions table.", Kind.NAME, required=True, aliases=_ACTION_ALIASES),
    Column(
        "year",
        "1 is the action's own first year. Calendar years give the spacing and the earliest start.",
        Kind.YEAR,
        required=True,
        aliases=(*_YEAR_ALIASES, "start year"),
    ),
    _money(
        "cost",
        "Paid in that year, and at each repeat. Income is negative.",
        required=True,
        at_least=None,
        aliases=("amount", "price"),
    ),
    Column(
        "repeats",
        "How many times it is paid.",
        Kind.WHOLE,
        at_least=1,
        at_most=1000,
        default=1,
        aliases=("occurrences", "number of occurrences"),
    ),
    Column(
        "every",
        "The years between repeats.",
        Kind.WHOLE,
        at_least=1,
        at_most=1000,
        default=1,
        aliases=("interval",),
    ),
    _NOTE,
    aliases=("cost lines", "costs by year", "yearly costs", "project costs"),
)

BUDGETS = Table(
    "budgets",
    "The cap on spending in each year of a programme. With no rows, there is one total.",
    Column("year", "1 is now. Calendar years may be used.", Kind.YEAR, required=True, aliases=_YEAR_ALIASES),
    _money(
        "budget",
        "The most that can be spent in that year.",
        required=True,
        aliases=("cap", "annual budget", "yearly budget"),
    ),
    _NOTE,
    aliases=("budget", "yearly budgets", "annual budgets", "budget by year", "caps"),
)

GROUPS = Table(
    "groups",
    "A floor and a cap on what each group of species gets.",
    Column("group", "A group named in the species table.", Kind.NAME, required=True),
    _MIN_SPEND("The least that the group gets."),
    _MAX_SPEND("The most that the group gets."),
    aliases=("group limits",),
    signatures=(("group", "min_spend"), ("group", "max_spend")),
)
