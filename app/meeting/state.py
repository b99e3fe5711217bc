"""All that a meeting holds beside the study's tables."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from optimise.request import DEFAULT_THRESHOLD, Lock
from triage.study import Study

_BY_NAME = ("weights", "species_locks", "action_locks")


@dataclass(frozen=True)
class Options:
    """The arguments of `triage.rank`. None leaves the study's own setting."""

    method: str = "auto"
    precision: float = 0.05
    draws: int = 0
    horizon: float | None = None
    seed: int | None = None

    def unusual(self) -> dict[str, Any]:
        """Those that are not at their defaults."""
        return {name: value for name, value in vars(self).items() if value != getattr(Options, name)}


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

    def strangers(self, study: Study) -> list[str]:
        """The weighted or locked names that a study lacks."""
        kept = self.for_study(study)
        return sorted(
            {name for part in _BY_NAME for name in getattr(self, part).keys() - getattr(kept, part)}
        )

    def for_study(self, study: Study) -> Choices:
        """With the study's budget filled in, and without the names that an edit has removed."""
        species, actions = {one.name for one in study.species}, {one.name for one in study.actions}
        caps = self.caps if len(self.caps or ()) == len(study.budgets) else study.budgets
        stated = math.fsum(caps) if caps else study.settings.budget
        named: dict[str, Any] = {
            part: {name: value for name, value in getattr(self, part).items() if name in known}
            for part, known in zip(_BY_NAME, (species, species, actions), strict=True)
        }
        return replace(
            self, **named, budget=stated if self.budget is None else self.budget, caps=caps or None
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
