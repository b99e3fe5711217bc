"""All that a meeting holds beside the study's tables."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from optimise.request import DEFAULT_THRESHOLD, Lock


@dataclass(frozen=True)
class Options:
    """The arguments of `triage.rank`. None leaves the study's own setting."""

    method: str = "auto"
    precision: float = 0.05
    draws: int = 0
    horizon: float | None = None
    seed: int | None = None


@dataclass(frozen=True)
class Choices:
    """The arguments of `Planner.plan`. A budget of None is the study's."""

    budget: float | None = None
    objective: str = "survivors"
    solver: str = "optimal"
    threshold: float = DEFAULT_THRESHOLD
    weights: Mapping[str, float] = field(default_factory=dict)
    species_locks: Mapping[str, Lock] = field(default_factory=dict)
    action_locks: Mapping[str, str] = field(default_factory=dict)
    caps: tuple[float, ...] | None = None  # by year. None leaves the study's

    @property
    def uses_budget(self) -> bool:
        return self.objective != "min-cost"

    @property
    def uses_threshold(self) -> bool:
        return self.objective in ("threshold", "min-cost")

    def arguments(self) -> dict[str, Any]:
        """A budget or threshold that the objective has no use for is remembered, but not passed on."""
        return vars(self) | {
            "budget": self.budget if self.uses_budget else None,
            "threshold": self.threshold if self.uses_threshold else None,
        }

    def strangers(self, species: Collection[str], actions: Collection[str]) -> list[str]:
        """The weighted or locked names that a study lacks."""
        unknown = {name for name in (*self.weights, *self.species_locks) if name not in species}
        return sorted(unknown | {name for name in self.action_locks if name not in actions})

    def limited_to(self, species: Collection[str], actions: Collection[str]) -> Choices:
        return replace(
            self,
            weights={name: weight for name, weight in self.weights.items() if name in species},
            species_locks={name: lock for name, lock in self.species_locks.items() if name in species},
            action_locks={name: lock for name, lock in self.action_locks.items() if name in actions},
        )


@dataclass(frozen=True)
class Scenario:
    """Choices kept under a name, with what they gave then, so that a later change of data is noticed."""

    choices: Choices
    kept_value: float | None = None
    kept_spend: float | None = None


@dataclass(frozen=True)
class Meeting:
    options: Options = field(default_factory=Options)
    choices: Choices = field(default_factory=Choices)
    scenarios: Mapping[str, Scenario] = field(default_factory=dict)
