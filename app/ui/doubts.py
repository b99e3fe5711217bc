"""The answers to "How sure are we?". They stand beside the plan and the ranking, and change neither."""

from __future__ import annotations

from functools import partial
from typing import Any

import triage
from app import doubt
from app.ui import results
from app.ui.jobs import report_progress
from app.ui.workspace import Workspace
from optimise import Plan, Planner
from optimise.findings import Sureness

_RANKING_DRAWS = 200
ASKED = "how sure"  # in the view, once the question has been put


def of_plan(workspace: Workspace, planner: Planner, plan: Plan) -> Sureness | None:
    """None until it is ready. The drawn curves are made once, and serve every later plan."""
    label = "Working out how sure the plan is"
    drawn = results.in_background(workspace, "drawn", label, partial(doubt.drawn_planner, planner), planner)
    if drawn is None:
        return None
    return results.in_background(workspace, "sure", label, partial(drawn.sureness, plan), drawn, plan)


def of_plan_if_ready(workspace: Workspace, planner: Planner, plan: Plan) -> Sureness | None:
    return workspace.finished("sure", workspace.finished("drawn", planner), plan)


def of_ranking(workspace: Workspace, ranking: triage.Ranking) -> triage.Ranking | None:
    """The same ranking with ranges of time, debt and rank, or None until that is ready."""
    if ranking.draws:
        return ranking
    options: dict[str, Any] = vars(workspace.meeting.options) | {"draws": _RANKING_DRAWS}
    work = partial(triage.rank, ranking.study, **options, progress=report_progress)
    return results.in_background(workspace, "ranges", "Working out the ranges", work, ranking)
