"""What can be asked about a plan: why, what else, and how sure. Values are in the objective's unit."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import TYPE_CHECKING, Annotated, Any, Literal

from triage.columns import METHOD_NAMES, Measure, ResultColumn, detail, unshown

if TYPE_CHECKING:
    import pandas as pd

ItemKind = Literal["species", "action"]

# Columns that several rows share.
SpeciesName = Annotated[str, ResultColumn("Species", Measure.TEXT, "The name in the species table.")]
ItemName = Annotated[
    str, ResultColumn("Species or project", Measure.TEXT, "A species' own money, or a named project.")
]
KindOfItem = Annotated[
    ItemKind,
    detail(
        "Kind", Measure.TEXT, "Which of the two it is.", names={"species": "Species", "action": "Project"}
    ),
]
Value = Annotated[float, ResultColumn("{measure}", Measure.OBJECTIVE, "What the plan aims to raise.")]
OwnMoney = Annotated[Mapping[str, float], unshown("The money for each species' c and e.")]
FundedActions = Annotated[tuple[str, ...], unshown("The funded projects.")]
_InThePlan = Annotated[bool, ResultColumn("In the plan", Measure.FLAG, "Whether the plan funds it.")]
_Spent = Annotated[float, ResultColumn("Spend", Measure.MONEY, "What it spends.")]
_ShareOfGain = Annotated[
    float | None, ResultColumn("Share of the best gain", Measure.SHARE, "Its gain over the best plan's.")
]


@dataclass(frozen=True)
class Reason:
    """Why one species or action is in the plan or out of it."""

    name: ItemName
    kind: KindOfItem
    funded: _InThePlan
    cause: Annotated[
        str,
        unshown(
            "funded, required, helped, harmed, included, secure, too-dear, beyond-help, no-options, "
            "no-benefit, meets-threshold, excluded, locked-out, out-of-time or not-assessed."
        ),
    ]
    text: Annotated[str, ResultColumn("Why", Measure.TEXT, "The reason that it is in or out.")]
    loss: Annotated[
        float | None,
        detail("Lost without it", Measure.OBJECTIVE, "If its money is left unspent. {measured_in}"),
    ] = None
    net_loss: Annotated[
        float | None,
        detail(
            "Lost if replaced", Measure.OBJECTIVE, "If its money goes to the next best use. {measured_in}"
        ),
    ] = None
    entry_budget: Annotated[
        float | None,
        detail("Gets in at a budget of", Measure.MONEY, "The smallest larger budget found that funds it."),
    ] = None


@dataclass(frozen=True)
class RuleResult:
    """What a simple way of sharing the same money achieves."""

    rule: Annotated[str, unshown("optimal, r2, equal-shares, most-endangered or cost-effectiveness.")]
    label: Annotated[
        str, ResultColumn("Way to share the money", Measure.TEXT, "The best plan, or a simple rule.")
    ]
    value: Value
    spent: _Spent
    shortfall: Annotated[
        float | None,
        detail(
            "Short of the best by", Measure.OBJECTIVE, "The best plan's result less this one's. {measured_in}"
        ),
    ]
    share_of_gain: _ShareOfGain
    n_funded: Annotated[int, ResultColumn("Species funded", Measure.COUNT, "How many get anything.")]
    note: Annotated[
        str, ResultColumn("Note", Measure.TEXT, "Anything that makes the comparison unequal.")
    ] = ""


@dataclass(frozen=True)
class Alternative:
    """A near-best plan that funds different things."""

    value: Value
    spent: _Spent
    share_of_gain: _ShareOfGain
    moved: Annotated[
        float,
        ResultColumn("Money moved", Measure.SHARE, "The share of the plan's money that goes elsewhere."),
    ]
    dropped: Annotated[
        tuple[str, ...], ResultColumn("Drops", Measure.TEXT, "Funded in the plan, but not here.")
    ]
    added: Annotated[tuple[str, ...], ResultColumn("Adds", Measure.TEXT, "Funded here, but not in the plan.")]
    spending: OwnMoney
    actions: FundedActions


@dataclass(frozen=True)
class FreshCheck:
    """One species' planned future, as the plan reports it (`_curve`) and solved once more."""

    species: SpeciesName
    tau_curve: Annotated[
        float, ResultColumn("Years left, as planned", Measure.YEARS, "As in the plan.", method="method_after")
    ]
    tau_fresh: Annotated[
        float | None,
        ResultColumn("Years left, afresh", Measure.YEARS, "From the model itself.", method="method"),
    ]
    risk_curve: Annotated[float, ResultColumn("Risk, as planned", Measure.CHANCE, "As in the plan.")]
    risk_fresh: Annotated[
        float | None, ResultColumn("Risk, afresh", Measure.CHANCE, "From the model itself.")
    ]
    method: Annotated[
        str, ResultColumn("Method", Measure.TEXT, "How it was solved afresh.", names=METHOD_NAMES)
    ]
    agrees: Annotated[
        bool | None,
        ResultColumn("They agree", Measure.FLAG, "Within numerical error. Blank if it could not be solved."),
    ]


@dataclass(frozen=True)
class Funding:
    """How often an item is in the best plan, over draws of the uncertain figures."""

    name: ItemName
    kind: KindOfItem
    funded: _InThePlan
    frequency: Annotated[
        float, ResultColumn("How often funded", Measure.SHARE, "The share of draws whose best plan funds it.")
    ]
    spend_low: Annotated[float, ResultColumn("Spend, from", Measure.MONEY, "The 90% range over the draws.")]
    spend_high: Annotated[float, ResultColumn("Spend, to", Measure.MONEY, "The 90% range over the draws.")]
    # "safe choice", "close call" or "rarely chosen"
    verdict: Annotated[
        str,
        ResultColumn("Verdict", Measure.TEXT, "Whether the choice holds up under the doubt in the inputs."),
    ]
    paid_frequency: Annotated[
        float, unshown("With money of its own. frequency also counts help from an action.")
    ] = 0.0


@dataclass(frozen=True)
class Sureness:
    """One fixed plan under each draw of the uncertain inputs. Each pair is a 90% range over the draws."""

    draws: int  # 0 if no input has a range, which does not make the plan certain
    survivors: tuple[float, float]  # the number of species expected to survive, unweighted
    survivors_before: tuple[float, float]
    gain: tuple[float, float]  # the difference between those two, draw by draw
    project_cost: tuple[float, float]  # of all the funded actions
    chances: Mapping[str, tuple[float, float]]  # of surviving with the plan, by species
    without_ranges: tuple[str, ...]  # the species whose own figures were taken as certain
    funding: tuple[Funding, ...]
    unsolved: Mapping[str, str] = field(default_factory=dict)  # species with a failed draw, and the cause


@dataclass(frozen=True)
class Shift:
    """One item's spend in two plans."""

    name: str
    kind: ItemKind
    before: float
    after: float
    change: Literal["added", "dropped", "more", "less", "earlier", "later"]


@dataclass(frozen=True)
class Delay:
    """What the plan loses if one funded item starts later, with all else as planned. It can be negative."""

    name: str
    kind: ItemKind
    years: int
    loss: float | None  # in the plan's value. None under `min-cost`, or if it could not be solved
    chance_loss: float | None  # in the sum of the species' chances of surviving, unweighted
    chance_error: float  # half its 95% sampling interval; 0 where it is exact


_HELP_NAMES = {
    "plan": "All that the plan gives it",
    "halved-extinction": "Not in the plan: if local extinction were halved",
    "best-action": "Not in the plan: its best project",
}


@dataclass(frozen=True)
class Wait:
    """How long all of a species' help can wait before a tenth of its rise in survival is gone."""

    species: SpeciesName
    years: Annotated[
        float | None,
        ResultColumn("Help can wait (years)", Measure.NUMBER, "Until a tenth of the help's benefit is gone."),
    ]
    help: Annotated[str, ResultColumn("Which help", Measure.TEXT, "What is put off.", names=_HELP_NAMES)]
    gain: Annotated[
        float | None,
        ResultColumn(
            "Its benefit", Measure.SHARE, "The rise in the chance of surviving, if it comes on time."
        ),
    ]
    debt_share: Annotated[
        float | None,
        ResultColumn("Debt", Measure.SHARE, "As in the ranking. Blank where the evidence cannot show it."),
    ]
    transient_time: Annotated[
        float | None,
        ResultColumn("Years to settle", Measure.YEARS, "Until occupancy nears equilibrium, luck aside."),
    ]
    is_simulated: Annotated[bool, unshown("Whether the wait was simulated, and so is rough.")] = False
    note: Annotated[str, unshown("Why there are no years.")] = ""


@dataclass(frozen=True)
class Work:
    """One line that can be commissioned. The lines' costs add up to the plan's spend."""

    start: Annotated[int, unshown("The programme year in which it starts. 1 where there is one total.")]
    end: Annotated[int, unshown("That of its last payment within the programme.")]
    kind: Annotated[
        Literal["action", "patches", "corridors", "landscape", "fixed", "reserve"],
        unshown("The sort of work."),
    ]
    what: Annotated[str, ResultColumn("What", Measure.TEXT, "A named project, or a change to bring about.")]
    where: Annotated[str, ResultColumn("Where", Measure.TEXT, "Patches, corridors or a landscape.")]
    species: Annotated[tuple[str, ...], unshown("Every species that it affects.")]
    cost: Annotated[float, ResultColumn("Cost", Measure.MONEY, "The lines add up to the plan's spend.")]
    by_year: Annotated[tuple[float, ...], unshown("Its cost in each year. Empty where there is one total.")]
    buys: Annotated[
        str,
        ResultColumn(
            "What it buys",
            Measure.TEXT,
            "Chances of surviving are without it and with it, all else as planned.",
        ),
    ]
    places: Annotated[
        tuple[str, ...], detail("Every place", Measure.TEXT, "In full, where there are many.")
    ] = ()


@dataclass(frozen=True)
class PlanePoint:
    c: float
    e: float
    tau: float
    risk: float


@dataclass(frozen=True)
class Plane:
    """One species' c and e plane. `log10_tau[i][j]` and `risk[i][j]` are at `e[i]` and `c[j]`."""

    species: str
    spend: float  # the money that the budget line stands for
    c: tuple[float, ...]
    e: tuple[float, ...]
    log10_tau: tuple[tuple[float, ...], ...]
    risk: tuple[tuple[float, ...], ...]
    budget_line: tuple[PlanePoint, ...]
    now: PlanePoint
    r2: PlanePoint
    optimum: PlanePoint
    relative: bool  # c and e are multiples of today's, since the model has no calibration
    has_lower_bounds: bool


def table_of(rows: Iterable[Any], kind: type) -> pd.DataFrame:
    """A table of dataclass rows, with its columns even when there are no rows."""
    import pandas as pd

    return pd.DataFrame([vars(row) for row in rows], columns=[field.name for field in fields(kind)])


def dicts_of(rows: Iterable[Any] | None) -> list[dict[str, Any]] | None:
    return None if rows is None else [asdict(row) for row in rows]
