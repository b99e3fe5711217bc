"""The question put to the planner."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from numbers import Real
from typing import Any

from optimise.problem.objectives import BY_NAME, MinCost, Objective
from optimise.tolerances import OPTIMAL_GAP, SECURE_RISK
from triage.errors import TriageError
from triage.study import Study

SOLVERS = ("optimal", "lp", "r2")
OBJECTIVES = {name: kind.label for name, kind in BY_NAME.items()}
DEFAULT_THRESHOLD = 0.9
TIME_LIMIT = 60.0

Lock = str | float  # "in", "out", "free", or the least that a species must get


class Infeasible(TriageError):
    """No plan meets every demand. `clashes` names them; `budget_needed` is None if no budget would do."""

    def __init__(self, message: str, clashes: tuple[str, ...] = (), budget_needed: float | None = None):
        super().__init__(message)
        self.clashes = clashes
        self.budget_needed = budget_needed


@dataclass(frozen=True)
class Request:
    """`budget` is None only for `min-cost`, and `threshold` is None unless the objective has one."""

    budget: float | None
    objective: str = "survivors"
    solver: str = "optimal"
    threshold: float | None = None
    weights: Mapping[str, float] = field(default_factory=dict)
    species_locks: Mapping[str, Lock] = field(default_factory=dict)
    action_locks: Mapping[str, str] = field(default_factory=dict)
    gap: float = OPTIMAL_GAP
    time_limit: float = TIME_LIMIT
    caps: tuple[float, ...] = ()  # by year, before they are scaled to the budget

    def __post_init__(self) -> None:
        for name, value, known in (
            ("objective", self.objective, OBJECTIVES),
            ("solver", self.solver, SOLVERS),
        ):
            if value not in known:
                raise TriageError(f'"{value}" is not a known {name}. Use one of: {", ".join(known)}.')
        if self.budget is None and not self.aim.is_least_cost:
            raise TriageError("There is no budget. Give one, or add `budget` to the settings table.")
        if self.budget is not None and not _is_amount(self.budget):
            raise TriageError(f"The budget is {self.budget}. Give a number that is 0 or more.")
        if self.threshold is not None and not (_is_amount(self.threshold) and 0 < self.threshold <= 1):
            raise TriageError(
                f"The threshold is {self.threshold}. Give a chance above 0 and at most 1: 0.9 for 90%."
            )
        if not (_is_amount(self.gap) and self.gap < 1):
            raise TriageError(f"The gap is {self.gap}. Give a fraction below 1: 0.01 for 1%.")
        if not (isinstance(self.time_limit, Real) and self.time_limit > 0):
            raise TriageError(f"The time limit is {self.time_limit}. Give a number of seconds above 0.")
        for year, cap in enumerate(self.caps, 1):
            if not _is_amount(cap):
                raise TriageError(f"The cap for year {year} is {cap}. Give a number that is 0 or more.")
        for name, weight in self.weights.items():
            if not _is_amount(weight):
                raise TriageError(f'The weight of "{name}" is {weight}. Give a number that is 0 or more.')
        for name, lock in self.species_locks.items():
            if lock not in ("in", "out", "free") and not _is_amount(lock):
                raise TriageError(f'"{name}" is locked "{lock}". Use "in", "out" or a least spend.')
        for name, lock in self.action_locks.items():
            if lock not in ("in", "out", "free"):
                raise TriageError(f'"{name}" is locked "{lock}". Use "in", "out" or "free".')

    @property
    def cash(self) -> float:
        if self.budget is None:
            return math.fsum(self.caps) if self.caps else math.inf
        return self.budget

    @property
    def yearly(self) -> tuple[float, ...]:
        """Each year's cap, scaled alike so that they add up to the budget."""
        total = math.fsum(self.caps)
        if not self.caps or total == self.cash:
            return self.caps
        return tuple(self.cash * (cap / total if total else 1 / len(self.caps)) for cap in self.caps)

    @property
    def needs_times(self) -> bool:
        """Whether long mean times bear on the answer. Risks too small to simulate are got from them."""
        return self.aim.on_time or (self.threshold or 0) > 1 - SECURE_RISK

    @property
    def aim(self) -> type[Objective]:
        return BY_NAME[self.objective]


def request_for(
    study: Study,
    *,
    budget: float | None = None,
    objective: str = "survivors",
    threshold: float | None = None,
    weights: Mapping[str, float] | None = None,
    species_locks: Mapping[str, Lock] | None = None,
    action_locks: Mapping[str, str] | None = None,
    caps: Sequence[float] | None = None,
    **options: Any,
) -> Request:
    """With the study's defaults, names as it spells them, and a threshold only where it has a use."""
    species, actions = [one.name for one in study.species], [one.name for one in study.actions]
    if caps is not None and len(caps) != len(study.budgets):
        raise TriageError(
            f"{len(caps)} caps are given, but the study's budgets table has {len(study.budgets)} years. "
            "Give one cap for each, or change that table."
        )
    caps = Request(0.0, caps=tuple(study.budgets if caps is None else caps)).caps  # checked
    stated = math.fsum(caps) if caps else study.settings.budget
    request = Request(
        stated if budget is None and objective != MinCost.name else budget,
        objective,
        caps=tuple(map(float, caps)),
        threshold=DEFAULT_THRESHOLD if threshold is None else threshold,
        weights={spelt(name, species, "species"): value for name, value in (weights or {}).items()},
        species_locks={spelt(name, species, "species"): lock for name, lock in (species_locks or {}).items()},
        action_locks={spelt(name, actions, "action"): lock for name, lock in (action_locks or {}).items()},
        **options,
    )
    return replace(
        request,
        budget=None if request.budget is None else float(request.budget),
        threshold=request.threshold if request.aim.has_threshold else None,
    )


def spelt(name: str, names: list[str], kind: str) -> str:
    """The study's own spelling of a name given in any letter case."""
    if name in names:
        return name
    if found := [known for known in names if known.casefold() == name.strip().casefold()]:
        return found[0]
    near = get_close_matches(name, names, n=1, cutoff=0.5)
    remedy = f'Did you mean "{near[0]}"?' if near else "Use a name from the study."
    raise TriageError(f'The study has no {kind} "{name}". {remedy}')


def _is_amount(value: object) -> bool:
    return isinstance(value, Real) and 0 <= float(value) < math.inf
