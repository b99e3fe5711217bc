"""A checked study: the species, where they live, and what could be done for them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from triage.errors import Problem, TriageError

if TYPE_CHECKING:
    import pandas as pd
    from scipy import sparse

    from calibration.arrays import Flags, Floats, Ints
    from calibration.models.geometry import Geometry

FORMAT_VERSION = 2
NOT_SURVEYED = -1
_BEYOND_SURVEYS = 1000  # years: such a time turns on events too rare for any survey to have met

EffectKind = Literal["extinction", "colonisation", "corridor", "area", "reintroduce", "persistence"]


@dataclass(frozen=True)
class Settings:
    budget: float | None = None
    horizon: float = 100.0
    tolerance: float = 0.05
    area_unit: str = "km2"
    distance_unit: str = "km"
    currency: str = ""
    discount_rate: float = 0.0
    unsurveyed: Literal["last-known", "empty"] = "last-known"
    seed: int = 0
    format_version: int = FORMAT_VERSION
    crs: str = ""
    distance_between: Literal["centres", "edges"] = "centres"
    first_year: int | None = None  # the calendar year of the programme's year 1
    carry_over: bool = False
    combine: Literal["independent", "best-expected"] = "independent"
    smallest_spend: float | None = None
    study_name: str = ""


@dataclass(frozen=True, eq=False)
class PatchFactors:
    """Each patch's own factors, on being colonised (column 0) and on local extinction. NaN is a blank."""

    values: Floats
    low: Floats  # with `high`, a 90% range
    high: Floats
    correlation: Floats  # between the errors of their logarithms. A fit writes it

    @classmethod
    def exactly(cls, values: Floats) -> PatchFactors:
        blank = values * math.nan
        return cls(values, blank, blank, blank[:, 0])

    @property
    def is_fitted(self) -> Flags:
        """A fit gives each factor a range, and its row a correlation. NaN alone differs from itself."""
        return (self.low == self.low) & (self.correlation == self.correlation)[:, None]

    def of(self, patches: Ints) -> PatchFactors:
        return PatchFactors(*(part[patches] for part in vars(self).values()))


@dataclass(frozen=True)
class Covariate:
    """A column of the patches table that multiplies a rate by exp(coefficient times its value)."""

    column: str
    acts_on: Literal["c", "e"]

    @property
    def name(self) -> str:
        """Of its coefficient, among the species' parameters."""
        return f"{self.column} on {self.acts_on}"


@dataclass(frozen=True, eq=False)
class Habitat:
    """The patches that suit one species, in the units of that species' parameters."""

    patches: tuple[str, ...]
    area: Floats  # 0 where the patch is gone; 1 throughout for a rates table with no patches table
    mainland: Flags
    geometry: Geometry | None = None
    area_before: Floats | None = None
    relative_cost: Floats | None = None  # of work in each patch; NaN where the default holds
    factors: PatchFactors | None = None
    regions: tuple[str, ...] | None = None  # "" for a patch in none
    columns: Mapping[str, Floats] = field(default_factory=dict)  # those that covariates name


@dataclass(frozen=True, eq=False)
class Surveys:
    """`states[k, i]` is 1, 0 or NOT_SURVEYED for patch i of the habitat in `years[k]`, which rise."""

    years: Floats  # a single NaN for a survey with no year
    states: Ints
    visits: Ints | None = None  # with `finds`, the count of each; None if no patch had two in a year
    finds: Ints | None = None

    @property
    def counts(self) -> tuple[Ints, Ints]:
        """Visits, and those that found it."""
        if self.visits is None or self.finds is None:
            return 1 * (self.states != NOT_SURVEYED), 1 * (self.states == 1)
        return self.visits, self.finds

    def until(self, year: float) -> Surveys:
        kept = self.years <= year
        return Surveys(*(None if part is None else part[kept] for part in vars(self).values()))  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False)
class Spread:
    """The joint uncertainty of fitted parameters: normal, on the scales that fitting works in."""

    names: tuple[str, ...]
    covariance: Floats


@dataclass(frozen=True)
class Evidence:
    kind: Literal["expert", "typed", "one-survey", "fitted"]
    n_surveys: int | None = None  # behind the fit
    assumes_no_debt: bool = False

    def cannot_show(self, tau: float, *, has_end: bool) -> list[str]:
        """Those of "debt" and "time" that are the model's word alone."""
        is_too_long = bool(self.n_surveys) and has_end and tau >= _BEYOND_SURVEYS
        return ["debt"] * self.assumes_no_debt + ["time"] * is_too_long


@dataclass(frozen=True, eq=False)
class Species:
    """All that the assessment of one species depends on. Money is kept apart, in `Costs`."""

    name: str
    model: str
    parameters: Mapping[str, float]  # as typed, with defaults filled in; none of `to_fit`
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # 90%
    to_fit: tuple[str, ...] = ()
    spread: Spread | None = None
    habitat: Habitat | None = None
    rates: sparse.csr_array | None = None  # from row to column; the diagonal is local extinction
    surveys: Surveys | None = None
    landscape: str = ""
    group: str = ""
    weight: float = 1.0
    generation_time: float | None = None
    area_unit: str = "km2"
    distance_unit: str = "km"
    note: str = ""
    reference_area: float | None = None  # as typed; read it through `local_extinction_area`
    covariates: tuple[Covariate, ...] = ()
    start: Mapping[str, float] | None = None  # each patch's chance, where a scenario must keep the baseline's
    fitted_surveys: int | None = None  # how many a stored fit saw
    persistence_years: float | None = None  # the span of an expert's chances, whatever the horizon
    evidence: Evidence | None = field(default=None, compare=False)  # only for a copy that has lost its fit

    @property
    def local_extinction_area(self) -> float | None:
        """The area that `local_extinction` refers to, if the species has one: typed, or the median patch."""
        if "local_extinction" not in self.parameters:
            return None
        if self.reference_area is not None or self.habitat is None:
            return self.reference_area
        import numpy as np

        living = self.habitat.area[self.habitat.area > 0]
        return float(np.median(living)) if living.size else None


@dataclass(frozen=True)
class Costs:
    """One species' row of the costs table and its cost curves, as typed. None is a blank cell."""

    cost_c: float | None = None
    cost_e: float | None = None
    cost_c_10pct: float | None = None
    cost_e_10pct: float | None = None
    e_min: float | None = None
    c_max: float | None = None
    max_e_reduction: float | None = None
    max_c_increase: float | None = None
    cost_exponent: float = 1.0
    fixed_cost: float = 0.0
    annual_cost: float = 0.0  # paid each year of the horizon if anything is spent
    success: float = 1.0
    min_spend: float | None = None
    max_spend: float | None = None
    curve_c: tuple[tuple[float, float], ...] = ()  # (change, cost), both rising
    curve_e: tuple[tuple[float, float], ...] = ()
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # 90%
    row: int | None = field(default=None, compare=False)  # for errors that need the calibrated rates


@dataclass(frozen=True)
class Effect:
    """What an action does to one species. Patches index its habitat; None means all of them."""

    species: str
    kind: EffectKind
    amount: float | None = None  # an area is in the species' own unit
    patch: int | None = None
    to_patch: int | None = None
    amount_range: tuple[float, float] | None = None  # 90%
    begins: float = 0.0  # years from now. The planner sets these two from its action's start
    ends: float = math.inf

    @property
    def is_timed(self) -> bool:
        return self.begins > 0 or self.ends < math.inf


@dataclass(frozen=True)
class Action:
    """A named project, paid for once whatever the number of species that it helps."""

    name: str
    cost: float
    effects: tuple[Effect, ...] = ()
    annual_cost: float = 0.0
    success: float = 1.0
    status: Literal["in", "out", "started", "done"] | None = None
    includes: tuple[str, ...] = ()
    excludes: tuple[str, ...] = ()
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # 90%
    requires: tuple[str, ...] = ()
    cost_lines: tuple[tuple[int, float], ...] = ()  # (its own year from 1, cost). `cost` is then their sum
    duration: float | None = None  # the years of `annual_cost`; None is the horizon
    earliest: int = 1  # these three are programme years
    latest: int | None = None
    started: int = 0  # read only with the status started or done. 0 is last year
    lead_time: float = 0.0
    lasts: float = math.inf

    @property
    def has_begun(self) -> bool:
        return self.status in ("started", "done")


@dataclass(frozen=True)
class GroupLimit:
    """A floor and a cap on what one group of species gets."""

    min_spend: float | None = None
    max_spend: float | None = None


@dataclass(frozen=True, eq=False)
class Study:
    """A study that has passed every check. Make one with `triage.read`.

    `tables` holds it in the standard format, and `triage.read(study.tables)` gives the same study.
    """

    species: tuple[Species, ...]
    settings: Settings = Settings()
    costs: Mapping[str, Costs] = field(default_factory=dict)
    actions: tuple[Action, ...] = ()
    groups: Mapping[str, GroupLimit] = field(default_factory=dict)
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    sources: tuple[Path, ...] = ()
    skipped: tuple[Problem, ...] = ()  # why each row that `skip_incomplete` dropped could not be used
    budgets: tuple[float, ...] = ()  # each programme year's cap. `settings.budget` is then their sum
    reading_warnings: tuple[str, ...] = ()  # those of `warnings` that the reader gave, which may quote cells

    def find(self, name: str) -> Species:
        """The species of this name, in any letter case."""
        from difflib import get_close_matches

        for fold in (str, str.casefold):
            for species in self.species:
                if fold(species.name) == fold(name.strip()):
                    return species
        near = get_close_matches(name, [species.name for species in self.species], n=1, cutoff=0.5)
        remedy = f'Did you mean "{near[0]}"?' if near else "Use a name from the species table."
        raise TriageError(f'The study has no species "{name}". {remedy}')
