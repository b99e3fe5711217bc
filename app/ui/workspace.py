"""All that one browser has open. Pages read it and change it, and keep nothing of their own."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from app.meeting import Meeting, Scenario
from app.ui.jobs import Job
from app.ui.keeper import Keeper
from app.ui.shelf import Shelf
from app.ui.sources import Opened, Sources
from optimise.tolerances import OPTIMAL_GAP

if TYPE_CHECKING:
    from optimise import Plan

_UNDO_STEPS = 20


def is_draft(plan: Plan) -> bool:
    """Whether a better or a checked version of it is to come."""
    return plan.check == "unchecked" or (plan.request.gap > OPTIMAL_GAP and plan.status != "optimal")


class Workspace:
    def __init__(self, start: Opened, shelf: Shelf | None = None) -> None:
        self.keeper = Keeper(shelf) if shelf else None
        start = self.keeper.resume(start) if self.keeper else start
        self.sources = start.sources
        self.meeting = start.meeting
        self.view: dict[str, Any] = {}  # open tabs, filters and the like, which are not saved
        self.jobs: dict[str, Job] = {}
        self.plan: Plan | None = None
        self.earlier_plan: Plan | None = None
        self._past: deque[tuple[Sources, Meeting | None]] = deque(maxlen=_UNDO_STEPS)
        self._lock = threading.Lock()  # two tabs of one browser run at once

    def open(self, opened: Opened) -> None:
        if self.keeper:
            self.keeper.begin(opened)
        self._move_to(opened)

    def reopen(self, key: str) -> None:
        """Work that was kept on the shelf."""
        assert self.keeper
        self._move_to(self.keeper.reopen(key))

    def _move_to(self, opened: Opened) -> None:
        if self.sources.parts:
            self._past.append((self.sources, self.meeting))
        self._begin(opened.sources, opened.meeting)

    def keep_on_shelf(self) -> None:
        if self.keeper:
            self.keeper.keep(self.sources, self.meeting)

    def change_sources(self, **changes: Any) -> None:
        self._past.append((self.sources, None))
        self.sources = replace(self.sources, **changes)

    @property
    def can_undo(self) -> bool:
        return bool(self._past)

    def undo(self) -> None:
        """Take back the last edit, or go back to the meeting that was open before this one."""
        if not self._past:
            return
        self.sources, meeting = self._past.pop()
        if meeting:
            if self.keeper:
                self.keeper.begin(Opened(self.sources, meeting))
            self._begin(self.sources, meeting)

    def _begin(self, sources: Sources, meeting: Meeting) -> None:
        self.sources, self.meeting = sources, meeting
        self.view, self.plan, self.earlier_plan = {}, None, None
        with self._lock:
            for job in self.jobs.values():
                job.cancel()
            self.jobs = {}

    def set_options(self, **changes: Any) -> None:
        self.meeting = replace(self.meeting, options=replace(self.meeting.options, **changes))

    def choose(self, **changes: Any) -> None:
        self.meeting = replace(self.meeting, choices=replace(self.meeting.choices, **changes))

    def keep(self, name: str, scenario: Scenario) -> None:
        self.meeting = replace(self.meeting, scenarios={**self.meeting.scenarios, name: scenario})

    def discard(self, name: str) -> None:
        rest = {other: kept for other, kept in self.meeting.scenarios.items() if other != name}
        self.meeting = replace(self.meeting, scenarios=rest)

    def note_plan(self, plan: Plan) -> None:
        """A plan that takes the place of its own draft is not a change."""
        if (
            self.plan
            and is_draft(self.plan)
            and replace(self.plan.request, gap=plan.request.gap) == plan.request
        ):
            self.plan = plan
        elif plan is not self.plan:
            self.earlier_plan, self.plan = self.plan, plan

    def forget(self, slot: str) -> None:
        with self._lock:
            self.jobs.pop(slot, None)

    def finished(self, slot: str, *inputs: Any) -> Any:
        """The slot's result if it is there for these inputs. It starts no work."""
        job = self.jobs.get(slot)
        return job.value if job and job.finished.is_set() and job.inputs == inputs else None

    def job(self, slot: str, inputs: tuple[Any, ...], work: Callable[[], Any]) -> Job:
        """The slot's job if its inputs are the same, or else a new one in its place."""
        with self._lock:
            job = self.jobs.get(slot)
            if job is None or job.inputs != inputs:
                if job:
                    job.cancel()
                job = self.jobs[slot] = Job(inputs, work)
            return job
