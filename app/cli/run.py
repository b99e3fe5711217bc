"""What the commands share: their options, reading the study, ranking it, and giving the result."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, is_dataclass, replace
from functools import cached_property, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_type_hints

from app.cli import options, output
from triage.errors import TriageError

if TYPE_CHECKING:
    from app.meeting import Meeting
    from app.tables import ResultTable
    from triage import Ranking, Study

_SUFFIXES = (".xlsx", ".html", ".csv")


def with_shared_options(command: Callable[..., None]) -> Callable[..., None]:
    """For Typer, a parameter that is a dataclass becomes one for each of its fields."""

    def parameters(of: Any) -> list[inspect.Parameter]:
        hints = get_type_hints(of, include_extras=True)
        found = inspect.signature(of).parameters.values()
        return [one.replace(annotation=hints[one.name], kind=one.KEYWORD_ONLY) for one in found]

    own = parameters(command)
    groups = {one.name: (one.annotation, parameters(one.annotation)) for one in own if _is_group(one)}

    @wraps(command)
    def call(**given: Any) -> None:
        for name, (group, members) in groups.items():
            given[name] = group(**{member.name: given.pop(member.name) for member in members})
        command(**given)

    flat = [one for one in own if one.name not in groups]
    flat += [member for _, members in reversed(groups.values()) for member in members]
    call.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    call.__annotations__ = {one.name: one.annotation for one in flat}
    return call


def _is_group(parameter: inspect.Parameter) -> bool:
    return isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation)


@dataclass
class Run:
    """A command that works on a study."""

    files: options.StudyFiles
    as_json: options.Json = False
    details: options.Details = False
    out: options.Out = None
    no_locations: options.NoLocations = False
    maps: options.Maps = None
    skip_incomplete: options.SkipIncomplete = False
    seed: options.Seed = None
    jobs: options.Jobs = None
    scheduler: options.Scheduler = None
    no_cache: options.NoCache = False

    @cached_property
    def study(self) -> Study:
        return self.read(self.files)

    def read(self, files: Sequence[Path]) -> Study:
        """It also refuses an `out` that could not be written, before any slow work starts."""
        from triage.files import check_output
        from triage.sheets import read

        if self.out and self.out.suffix.lower() not in _SUFFIXES:
            raise TriageError(f'Cannot write "{self.out.name}". End the name with {" or ".join(_SUFFIXES)}.')
        study = read(*files, mapping=self.maps, skip_incomplete=self.skip_incomplete)
        if self.out:
            check_output(self.out, inputs=study.sources)
        return study

    @contextmanager
    def working(self) -> Iterator[dict[str, Any]]:
        """The library's options for how work is done, with its progress shown meanwhile."""
        with output.progress() as progress:
            yield {
                "jobs": self.jobs,
                "scheduler": self.scheduler,
                "cache": not self.no_cache,
                "progress": progress,
            }

    def surveying(self, **work: Any) -> AbstractContextManager[dict[str, Any]]:
        """`working`, for fits and forecasts. It says so if they will take minutes."""
        from triage.workload import sentence, survey_seconds

        self.foretell(sentence(*survey_seconds(self.study, jobs=self.jobs, **work)))
        return self.working()

    def foretell(self, slow: str | None) -> None:
        if slow and not self.scheduler:  # a cluster's size is not known
            output.tell(slow)

    def report(self, ranking: Ranking, **results: Any) -> None:
        if self.out:
            from app.reports import render

            self.save(render(self.out.suffix, ranking, **results, locations=not self.no_locations))

    def save(self, content: bytes) -> None:
        from triage.files import write_bytes

        assert self.out
        write_bytes(self.out, content, inputs=self.study.sources)
        output.tell(f"Wrote {self.out}")

    def show(self, table: ResultTable, **how: bool) -> None:
        output.show(table if self.details else table.brief(), **how)

    def finish(
        self, result: Any, show: Callable[[], None], failures: Mapping[str, str] | None = None
    ) -> None:
        if self.as_json and self.no_locations:
            from app.reports import private

            changed = [result.after.study] if hasattr(result, "after") else []
            output.print_json(private.json_of(result.to_dict(), self.study, *changed))
        elif self.as_json:
            output.print_json(result.to_dict())
        else:
            show()
        output.finish(result.warnings, failures)


@dataclass
class RankingRun(Run):
    """One that ranks the study. An option that is not given comes from its saved meeting, if it is one."""

    no_meeting: options.NoMeeting = False
    method: options.Method = None
    precision: options.Precision = None
    horizon: options.Horizon = None
    draws: options.Draws = None

    @cached_property
    def meeting(self) -> Meeting | None:
        if self.no_meeting:
            return None
        from app.meeting import meeting_at

        return meeting_at(self.study.sources)

    def solving(self, **later: Any) -> dict[str, Any]:
        """The options of `triage.rank` that change numbers. It says so if they will take minutes."""
        from triage.workload import forewarning

        names = ("method", "precision", "horizon", "seed", "draws")
        given = {name: value for name in names if (value := getattr(self, name)) is not None}
        if self.method:
            given["method"] = self.method.value
        saved = self.meeting.options.unusual() if self.meeting else {}
        if kept := [f"{name} {value}" for name, value in saved.items() if name not in given]:
            self.note(f"The saved meeting's options apply: {', '.join(kept)}.")
        chosen = saved | given
        effort = {name: chosen[name] for name in ("method", "precision", "draws") if name in chosen}
        self.foretell(forewarning(self.study, jobs=self.jobs, **effort, **later))
        return chosen

    def note(self, text: str) -> None:
        """Say what was taken from the meeting, and keep it with the result."""
        text += " Add --no-meeting to take only its study."
        if not self.as_json:
            output.say(f"{text}\n")
        self.study = replace(self.study, warnings=(text, *self.study.warnings))

    @contextmanager
    def ranked(self, by: str = "time", **later: Any) -> Iterator[Ranking]:
        """Progress is shown until the block ends. `later` describes the work in it, for `forewarning`."""
        import triage

        solving = self.solving(**later)
        with self.working() as working:
            yield triage.rank(self.study, **solving, **working, by=by)
