"""Compiling the planner's kernels ahead of need, with the solvers'. Not part of the public interface."""

from __future__ import annotations

from optimise.planner import plan
from optimise.response import spend_curve
from optimise.solvers import envelope
from triage import warming
from triage.ranking import rank
from triage.runner import Progress
from triage.study import Costs, Species, Study


def warm(progress: Progress | None = None, jobs: int | None = None) -> None:
    warming.warm(progress, jobs, more=[warming.Part(_tiny_plan, (spend_curve._trace, envelope.envelopes))])


def _tiny_plan() -> None:
    species = tuple(
        Species(name, "levins", {"n_patches": 8, "n_occupied": 8, "c": 0.3, "e": 0.2}) for name in "AB"
    )
    costs = {one.name: Costs(cost_c_10pct=10, cost_e_10pct=10) for one in species}
    plan(rank(Study(species, costs=costs), jobs=1, cache=False), budget=20)
