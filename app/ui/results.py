"""The results that pages share, each worked out when first needed and kept until its inputs change."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sized
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

import streamlit as st

import optimise
import triage
from app.meeting import Choices
from app.ui import show
from app.ui.jobs import Job, for_users, report_progress
from app.ui.workspace import Workspace, is_draft
from triage.sheets import Check
from triage.workload import forewarning

Result = TypeVar("Result")
_QUIET_SECONDS = 0.7  # quicker work shows no bar, which would only flicker
_POLL_SECONDS = 0.2
_CHECK_POLL_SECONDS = 0.5
_CHECKED = "plan"  # the slot of the checked plan
_SLOW_SECONDS = 8
_DRAFT_GAP, _FEW_STARTS = 0.02, 15
_WATCH_SECONDS = 1.0
_FIRST_TIME = " A large landscape can take minutes, and so can the first run on a computer."


class Halt(Exception):
    """This part of the page cannot go on, and has said why. `page` is where to put that right."""

    def __init__(self, page: str | None = None) -> None:
        self.page = page


@contextmanager
def guarded() -> Iterator[None]:
    """A part of a page whose failure is told in words, and leaves the rest standing."""
    try:
        yield
    except Halt as halt:
        if halt.page:
            show.link(halt.page, f"Go to {halt.page.title()}")
    except Exception as error:
        show.notice(str(for_users(error)), "error")


def worked_out(
    workspace: Workspace, slot: str, label: str, work: Callable[[], Result], *inputs: Any
) -> Result:
    """Wait for `work()`, with a progress bar and a way to cancel."""
    job = workspace.job(slot, inputs, work)
    place = st.empty()  # always there, so that what follows keeps its position on the page
    if not job.cancelled and not job.finished.wait(max(0, job.began + _QUIET_SECONDS - time.monotonic())):
        with place.container(horizontal=True, vertical_alignment="bottom"):
            _follow(job, slot, label)
        place.empty()
    if job.cancelled:
        with place.container():
            show.notice(f"{label} was cancelled. What was finished is kept.")
            st.button("Start again", key=f"again {slot}", on_click=workspace.forget, args=(slot,))
        raise Halt
    return _value(job)


def in_background(
    workspace: Workspace, slot: str, label: str, work: Callable[[], Result], *inputs: Any
) -> Result | None:
    """`work()` once it is done. Until then a bar stands here, and the rest of the page goes on."""
    job, place = workspace.job(slot, inputs, work), st.container()
    if job.cancelled:
        with place:
            show.notice(f"{label} was cancelled. What was finished is kept.")
            st.button("Start again", key=f"again {slot}", on_click=workspace.forget, args=(slot,))
    elif job.finished.wait(max(0, job.began + _QUIET_SECONDS - time.monotonic())):
        return _value(job)
    else:
        with place:
            _watch(job, slot, label, time.monotonic())
    return None


@st.fragment(run_every=_WATCH_SECONDS)
def _watch(job: Job, slot: str, label: str, drawn: float) -> None:
    if (job.finished.is_set() or job.cancelled) and time.monotonic() - drawn > _POLL_SECONDS:
        st.rerun()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        share, said = _progress(job, label)
        st.progress(share, f"{said} You can carry on meanwhile.")
        st.button("Cancel", key=f"cancel {slot} {job.began}", on_click=job.cancel)


def _value(job: Job) -> Any:
    if job.error:
        raise job.error.with_traceback(None)
    return job.value


def _follow(job: Job, slot: str, label: str) -> None:
    bar = st.progress(0.0, label)
    st.button("Cancel", key=f"cancel {slot} {job.began}", on_click=job.cancel)
    while not job.finished.wait(_POLL_SECONDS) and not job.cancelled:
        share, said = _progress(job, label)
        bar.progress(share, said + _FIRST_TIME * (time.monotonic() - job.began > _SLOW_SECONDS and not share))


def _progress(job: Job, label: str) -> tuple[float, str]:
    step, done, total = job.step or (label, 0, 0)
    count = f": {done:,} of {total:,}" if total else ""
    return min(1, done / (total or 1)), f"{step or label}{count} ({time.monotonic() - job.began:.0f} s)."


def check(workspace: Workspace) -> Check:
    sources = workspace.sources
    if not sources.parts:
        show.notice("No study is open yet. Start a new one, drop in your spreadsheets, or try an example.")
        raise Halt("data")
    return worked_out(workspace, "check", "Reading the study", sources.check, sources)


def study(workspace: Workspace) -> triage.Study:
    found = check(workspace).study
    if found is None:
        show.notice("The study has problems that must be put right first.", "warning")
        raise Halt("data")
    return found


def ranking(workspace: Workspace) -> triage.Ranking:
    checked, options = study(workspace), workspace.meeting.options

    def rank() -> triage.Ranking:
        return triage.rank(checked, **vars(options), progress=report_progress)

    place = st.empty()
    if not workspace.finished("ranking", checked, options):
        with place:
            show.text(
                forewarning(checked, method=options.method, precision=options.precision, draws=options.draws)
                or ""
            )
    ranked = worked_out(workspace, "ranking", "Assessing the species", rank, checked, options)
    place.empty()
    return ranked


def planner(workspace: Workspace) -> optimise.Planner:
    ranked = ranking(workspace)
    label = "Working out what money can buy"
    return worked_out(workspace, "planner", label, lambda: optimise.Planner(ranked), ranked)


def can_plan(workspace: Workspace) -> bool:
    """Whether there is anything to buy, and money to buy it with."""
    checked = study(workspace)
    choices = workspace.meeting.choices.for_study(checked)
    return bool(checked.costs or checked.actions) and (choices.budget is not None or not choices.uses_budget)


def plan_for(workspace: Workspace, using: optimise.Planner, choices: Choices, slot: str) -> optimise.Plan:
    arguments = choices.for_study(using.ranking.study).arguments()
    return worked_out(workspace, slot, "Planning", lambda: using.plan(**arguments), using, arguments)


def plan(workspace: Workspace, using: optimise.Planner) -> optimise.Plan:
    """The present plan, once it is checked."""
    present = plan_so_far(workspace, using)
    if is_draft(present):
        present = plan_for(workspace, using, workspace.meeting.choices, _CHECKED)
        workspace.note_plan(present)
    return present


def plan_so_far(workspace: Workspace, using: optimise.Planner) -> optimise.Plan:
    """The present plan, or its draft while the check runs in the background."""
    arguments = workspace.meeting.choices.for_study(using.ranking.study).arguments()
    draft = partial(
        using.plan,
        **arguments | _quick(using.ranking.study.budgets, using.ranking.study.actions),
        check=False,
    )
    present = worked_out(workspace, "draft", "Planning", draft, using, arguments)
    if is_draft(present):
        job = workspace.job(_CHECKED, (using, arguments), partial(using.plan, **arguments))
        if job.finished.is_set() and not job.cancelled:
            present = _value(job)
    workspace.note_plan(present)
    return present


def _quick(years: Sized, actions: Sized) -> dict[str, Any]:
    """Proving a programme's last per cent can take the whole time limit."""
    return {"gap": _DRAFT_GAP} if len(years) * len(actions) > _FEW_STARTS else {}


def await_check(workspace: Workspace) -> None:
    """Mark the plan as a draft, and redraw the page when its check is done."""
    job = workspace.jobs[_CHECKED]
    if job.cancelled:
        show.notice(
            "The check was cancelled, so these figures may be a little off.", "warning", sign="Unchecked"
        )
        st.button("Check it", key="check again", on_click=workspace.forget, args=(_CHECKED,))
        return
    show.notice(
        "The plan is being refined and solved afresh, so these figures may move.", sign="Being checked"
    )
    _redraw_after(job, time.monotonic())


@st.fragment(run_every=_CHECK_POLL_SECONDS)
def _redraw_after(job: Job, drawn: float) -> None:
    if job.finished.is_set() and time.monotonic() - drawn > _POLL_SECONDS:  # never in the midst of a page
        st.rerun()


def once_checked(workspace: Workspace, shown: optimise.Plan) -> optimise.Plan:
    """For a figure that is to be kept."""
    if not is_draft(shown):
        return shown
    job = workspace.jobs[_CHECKED]
    job.finished.wait()
    return shown if job.cancelled else _value(job)


def question(of: optimise.Plan) -> dict[str, Any]:
    """The arguments that ask a frontier what this plan was asked, budget aside."""
    names = ("objective", "threshold", "weights", "species_locks", "action_locks")
    asked = {name: getattr(of.request, name) for name in names} | {"caps": of.request.caps or None}
    return asked | _quick(of.years, of.action_rows)


def ready(workspace: Workspace) -> dict[str, Any]:
    """The results that are finished and still current, as arguments of a report. It starts no work."""
    read, meeting = workspace.finished("check", workspace.sources), workspace.meeting
    ranked = read and workspace.finished("ranking", read.study, meeting.options)
    using = ranked and workspace.finished("planner", ranked)
    if not using:
        return {"ranking": ranked} if ranked else {}

    def planned(choices: Choices, *slots: str) -> optimise.Plan | None:
        arguments = choices.for_study(ranked.study).arguments()
        found = (workspace.finished(slot, using, arguments) for slot in slots)
        return next((one for one in found if one and not is_draft(one)), None)

    kept = {name: planned(one.choices, f"scenario {name}") for name, one in meeting.scenarios.items()}
    scenarios = {name: one for name, one in kept.items() if one}
    return {"ranking": ranked, "plan": planned(meeting.choices, _CHECKED, "draft"), "scenarios": scenarios}


def scenario_plans(workspace: Workspace, using: optimise.Planner) -> dict[str, optimise.Plan]:
    """Each scenario planned on the data as it is now. One that can no longer be met is named and left out."""
    plans = {}
    for name, scenario in workspace.meeting.scenarios.items():
        try:
            plans[name] = plan_for(workspace, using, scenario.choices, f"scenario {name}")
        except triage.TriageError as error:
            show.notice(f'"{name}" cannot be planned on the present data. {error}', "warning")
    return plans
