"""A study's assessments, and how they were got: what ranges are drawn around, and what a ranking adds to."""

from __future__ import annotations

from dataclasses import dataclass

from triage.assessment import Assessment
from triage.populations.base import Effort
from triage.runner import Runner
from triage.study import Study


@dataclass(frozen=True, eq=False)
class Assessed:
    study: Study  # with missing parameters fitted, and the horizon and seed that were used
    assessments: tuple[Assessment, ...]  # shortest time first
    effort: Effort
    runner: Runner
