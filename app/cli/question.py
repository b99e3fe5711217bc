"""The options that say what a plan is asked, and what a saved meeting adds to them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from app import words
from app.cli import options
from app.cli.run import RankingRun
from triage.errors import TriageError
from triage.warning_kinds import COUNT_ONLY_THE_BEST

if TYPE_CHECKING:
    from app.meeting import Choices

_PLANNING = "Planning"


class ObjectiveChoice(StrEnum):
    SURVIVORS = "survivors"
    LOG_TIME = "log-time"
    WORST_CASE = "worst-case"
    THRESHOLD = "threshold"
    MIN_COST = "min-cost"


class SolverChoice(StrEnum):
    OPTIMAL = "optimal"
    LP = "lp"
    R2 = "r2"


class CombineChoice(StrEnum):
    INDEPENDENT = "independent"
    BEST_EXPECTED = "best-expected"


def _option(text: str, metavar: str | None = None) -> Any:
    return Option(help=text, metavar=metavar, rich_help_panel=_PLANNING)


Budget = Annotated[
    float | None,
    Option(
        help="The money to spend, such as 60k. It scales any yearly caps. Default: the study's.",
        metavar="AMOUNT",
        parser=options.money,
        rich_help_panel=_PLANNING,
    ),
]
Objective = Annotated[ObjectiveChoice | None, _option("What a plan is for. Default: survivors.")]
Threshold = Annotated[
    float | None, _option("The chance of surviving that threshold and min-cost ask for. Default: 0.9.", "P")
]
LockIn = Annotated[
    list[str] | None, _option("A species or action that must be funded. May be repeated.", "NAME")
]
LockOut = Annotated[list[str] | None, _option("One that must not be. May be repeated.", "NAME")]
Weight = Annotated[
    list[str] | None, _option("A species' weight, over the study's. May be repeated.", "NAME=W")
]
Combine = Annotated[
    CombineChoice | None, _option("How an expert species' actions combine. Default: the study's.")
]
Gap = Annotated[float, _option("Stop once within this fraction of the best gain.")]
TimeLimit = Annotated[float, _option("Stop the solver after this long, and give the gap.", "SECONDS")]
Solver = Annotated[
    SolverChoice | None, _option("The global optimum (the default), the linear programme, or rule R2.")
]
Scenario = Annotated[str | None, _option("Plan this scenario of a saved meeting.", "NAME")]


@dataclass
class PlanOptions:
    budget: Budget = None
    objective: Objective = None
    threshold: Threshold = None
    lock_in: LockIn = None
    lock_out: LockOut = None
    weight: Weight = None
    scenario: Scenario = None
    combine: Combine = None
    gap: Gap = 0.001
    time_limit: TimeLimit = 60

    def arguments(self, run: RankingRun, solver: SolverChoice | None = None) -> dict[str, Any]:
        """Those of `Planner.plan`: the meeting's choices, with the options given in place of theirs."""
        self._combine(run)
        given: dict[str, Any] = {"objective": self.objective, "solver": solver}
        saved = self._saved(run)
        choices = replace(saved, **{name: one.value for name, one in given.items() if one})
        if self.threshold is not None and not choices.uses_threshold:
            raise TriageError(
                "--threshold has no effect on this objective. Add --objective threshold or min-cost."
            )
        asked: dict[str, Any] = choices.arguments() | {"gap": self.gap, "time_limit": self.time_limit}
        amounts = {"budget": self.budget, "threshold": self.threshold}
        asked |= {name: amount for name, amount in amounts.items() if amount is not None}
        return asked | {name: {**asked[name], **more} for name, more in self._by_name(run).items()}

    def _combine(self, run: RankingRun) -> None:
        from triage.loading import with_settings

        if self.combine:
            settled = tuple(text for text in run.study.warnings if COUNT_ONLY_THE_BEST not in text)
            run.study = replace(with_settings(run.study, combine=self.combine.value), warnings=settled)

    def _saved(self, run: RankingRun) -> Choices:
        from app.meeting import Choices
        from app.sentences import choices_in_words

        scenarios = run.meeting.scenarios if run.meeting else {}
        if self.scenario is not None and self.scenario not in scenarios:
            kept = f"Choose from: {', '.join(scenarios)}." if scenarios else "Give a meeting that has one."
            raise TriageError(f'There is no scenario "{self.scenario}". {kept}')
        if not run.meeting:
            return Choices()
        choices = run.meeting.choices if self.scenario is None else scenarios[self.scenario].choices
        saved = choices.for_study(run.study)
        source = "saved meeting" if self.scenario is None else f'scenario "{self.scenario}"'
        said = f"The choices of the {source} apply, unless an option replaces one: "
        said += choices_in_words(saved, run.study.settings.currency, most=30)
        if strangers := choices.strangers(run.study):
            said += f" Not applied, since the study lacks them: {words.listed(strangers, 4)}."
        run.note(said)
        return saved

    def _by_name(self, run: RankingRun) -> dict[str, dict[str, Any]]:
        from optimise.request import spelt

        species, actions = [one.name for one in run.study.species], [one.name for one in run.study.actions]
        locks: dict[str, str] = {}
        for lock, names in (("in", self.lock_in), ("out", self.lock_out)):
            for name in (spelt(name, species + actions, "species or action") for name in names or ()):
                if locks.setdefault(name, lock) != lock:
                    raise TriageError(f'"{name}" is locked both in and out. Choose one.')
        weights = {}
        for text in self.weight or ():
            name, _, figure = text.rpartition("=")
            try:
                weight = float(figure)
            except ValueError:
                raise TriageError(f'Cannot read --weight "{text}". Write it like "Tree frog=2".') from None
            weights[spelt(name, species, "species")] = weight
        return {
            "weights": weights,
            "species_locks": {name: lock for name, lock in locks.items() if name in species},
            "action_locks": {name: lock for name, lock in locks.items() if name in actions},
        }
