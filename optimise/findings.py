"""What can be asked about a plan: why, what else, and how sure. Values are in the objective's unit."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, fields
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    import pandas as pd

ItemKind = Literal["species", "action"]


@dataclass(frozen=True)
class Reason:
    """Why one species or action is in the plan or out of it."""

    name: str
    kind: ItemKind
    funded: bool
    # funded, required, helped, harmed, included, secure, too-dear, beyond-help, no-options, no-benefit,
    # meets-threshold, excluded, locked-out, out-of-time or not-assessed
    cause: str
    text: str
    loss: float | None = None  # without it, if its money is left unspent
    net_loss: float | None = None  # without it, if its money goes to the next best use
    entry_budget: float | None = None  # the smallest larger budget found at which it gets in


@dataclass(frozen=True)
class RuleResult:
    """What a simple way of sharing the same money achieves."""

    rule: str  # optimal, r2, equal-shares, most-endangered or cost-effectiveness
    label: str
    value: float
    spent: float
    shortfall: float | None  # the optimum's value less this one
    share_of_gain: float | None  # of the optimum's gain
    n_funded: int
    note: str = ""


@dataclass(frozen=True)
class Alternative:
    """A near-best plan that funds different things."""

    value: float
    spent: float
    share_of_gain: float | None
    moved: float  # the fraction of the money that goes elsewhere
    dropped: tuple[str, ...]
    added: tuple[str, ...]
    spending: Mapping[str, float]  # on each species' c and e
    actions: tuple[str, ...]


@dataclass(frozen=True)
class FreshCheck:
    """One species' planned future, as the plan reports it (`_curve`) and solved once more."""

    species: str
    tau_curve: float
    tau_fresh: float | None
    risk_curve: float
    risk_fresh: float | None
    method: str  # of the fresh solution
    agrees: bool | None  # None if it could not be solved


@dataclass(frozen=True)
class Funding:
    """How often an item is in the best plan, over draws of the uncertain figures."""

    name: str
    kind: ItemKind
    funded: bool  # in the plan itself
    frequency: float
    spend_low: float  # 5th percentile
    spend_high: float  # 95th percentile
    verdict: str  # "safe choice", "close call" or "rarely chosen"
    paid_frequency: float = 0.0  # with money of its own; `frequency` also counts help from an action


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


@dataclass(frozen=True)
class Wait:
    """How long all of a species' help can wait before a tenth of its rise in survival is gone."""

    species: str
    years: float | None
    help: str  # what was delayed: "plan", or for a species outside it "halved-extinction" or "best-action"
    gain: float | None  # in its chance of surviving, if that help comes on time
    debt_share: float | None  # as in the ranking; None where the evidence cannot show it
    transient_time: float | None
    is_simulated: bool = False
    note: str = ""  # why there are no years


@dataclass(frozen=True)
class Work:
    """One line that can be commissioned. The lines' costs add up to the plan's spend."""

    start: int  # programme years; both are 1 where there is one total
    end: int
    kind: Literal["action", "patches", "corridors", "landscape", "fixed", "reserve"]
    what: str
    where: str
    species: tuple[str, ...]
    cost: float
    by_year: tuple[float, ...]  # empty where there is one total
    buys: str
    places: tuple[str, ...] = ()  # every patch or corridor, where `where` names only the first few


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
