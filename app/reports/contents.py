"""What goes into a report, whatever its format."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property, partial
from typing import TYPE_CHECKING

from app import tables
from app.reports import private, surveyed
from app.tables import ResultTable
from app.tables.table import Row
from triage.fitting import fit_of
from triage.forecasting import Backtest, Forecast, backtest, forecast

if TYPE_CHECKING:
    import pandas as pd

    from optimise import Frontier, Plan, Planner
    from triage.inspection import Inspection
    from triage.ranking import Ranking
    from triage.scenarios import Comparison
    from triage.study import Study

_MAIN_TOPICS = ("Scenario", "Ranking", "Plan", "What to do, and when", "Account")  # the rest is the appendix


@dataclass(frozen=True, eq=False)
class Contents:
    ranking: Ranking
    plan: Plan | None
    planner: Planner | None
    frontier: Frontier | None
    scenarios: Mapping[str, Plan]
    comparison: Comparison | None
    inspection: Inspection | None
    locations: bool
    remark: str
    most_places: int | None = None  # in each species' list of where to spend
    asked: Forecast | Backtest | None = None  # in place of those that the report would make by itself
    name: str = ""  # of the study, if it has none of its own
    as_edited: Study | None = None  # for a saved meeting, which also waits for no forecast or back-test

    @cached_property
    def _surveyed(self) -> tuple[Forecast | str | None, Backtest | str | None]:
        if self._makes_forecasts:
            return surveyed.made(forecast, self.ranking), surveyed.made(backtest, self.ranking)
        asked = self.asked
        return asked if isinstance(asked, Forecast) else None, asked if isinstance(asked, Backtest) else None

    @property
    def _makes_forecasts(self) -> bool:
        return not (self.asked or self.inspection or self.comparison or self.as_edited)

    @property
    def forecast(self) -> Forecast | None:
        return found if isinstance(found := self._surveyed[0], Forecast) else None

    @property
    def backtest(self) -> Backtest | None:
        return found if isinstance(found := self._surveyed[1], Backtest) else None

    @property
    def untested(self) -> list[str]:
        """The species that could have had a back-test, but for its time."""
        return surveyed.chosen(self.ranking)[1] if self._makes_forecasts else []

    @property
    def horizon(self) -> float:
        return self.ranking.study.settings.horizon

    @property
    def study_name(self) -> str:
        """Its own, or the one given, or that of its file or folder."""
        study = self.ranking.study
        found = {
            path.stem if len(study.sources) == 1 else path.resolve().parent.name for path in study.sources
        }
        return study.settings.study_name or self.name or (found.pop() if len(found) == 1 else "")

    @property
    def title(self) -> str:
        return self.inspection.species if self.inspection else self.study_name or "Species triage"

    @property
    def byline(self) -> str:
        what = "A funding plan" if self.plan else "A scenario" if self.comparison else "A ranking of species"
        what = " in ".join(filter(None, ["An account", self.study_name])) if self.inspection else what
        today = date.today()
        return (
            f"{what}, looking {self.horizon:g} years ahead. Made on {today.day} {today:%B %Y} with "
            f"species-triage {self.ranking.settings['version']}. {self.remark}"
        ).strip()

    def warnings_about(self, row: Row) -> list[str]:
        """Those of a species' assessment, then those of its fit."""
        start = f"{row['species']}: "
        of_its_fit = (text for text in self._study_warnings if text.startswith(start))
        return [*row["warnings"], *(text.removeprefix(start) for text in of_its_fit)]

    @cached_property
    def _study_warnings(self) -> Sequence[str]:
        study = self.ranking.study
        return study.warnings if self.locations else private.warnings_of(study.warnings, study)

    @cached_property
    def ranked(self) -> ResultTable:
        table = tables.ranking(self.ranking)
        if self.locations:
            return table
        return ResultTable.of(
            table.title, table.note, table.columns, ({**row, "note": ""} for row in table.rows)
        )

    def is_appendix(self, topic: str) -> bool:
        return topic not in _MAIN_TOPICS

    @cached_property
    def parts(self) -> dict[str, list[ResultTable]]:
        """The tables that have rows, by topic and in reading order."""
        plan, frontier, fit = self.plan, self.frontier, fit_of(self.ranking.study)
        where = partial(tables.where, most=self.most_places)
        checks = (tables.firmness, tables.survival_ranges, tables.funding, tables.fresh)

        def of_the_plan(*kinds: Callable[[Plan], ResultTable]) -> list[ResultTable]:
            return [table(plan) for table in kinds] if plan else []

        parts = {
            "Scenario": [tables.comparison(self.comparison)] if self.comparison else [],
            "Ranking": [self.ranked],
            "Plan": of_the_plan(tables.plan, tables.actions),
            "What to do, and when": of_the_plan(tables.work, tables.years),
            "Ranges": [tables.uncertainty(self.ranking)],
            "Why, and where": of_the_plan(tables.reasons, tables.groups, where, tables.timeline),
            "What waiting costs": of_the_plan(tables.delay, tables.waits),
            "How good the plan is": of_the_plan(*checks, tables.rules, tables.alternatives),
            "Other budgets": [tables.frontier(frontier), tables.entries(frontier)] if frontier else [],
            "Saved scenarios": [
                tables.scenario_totals(self.scenarios),
                tables.scenario_projects(self.scenarios),
                tables.scenario_species(self.scenarios),
            ],
            "Fits to the surveys": [tables.fit(fit), tables.turnover(fit)] if fit else [],
            "Forecast": [tables.forecast(ahead), tables.regions(ahead)] if (ahead := self.forecast) else [],
            "Back-test": [tables.trust(tested), tables.backtest_scores(tested)]
            if (tested := self.backtest)
            else [],
        }
        if self.inspection:
            parts = {"Account": tables.account(self.inspection, locations=self.locations)}
        filled = {topic: [table for table in part if table.rows] for topic, part in parts.items()}
        return {topic: part for topic, part in filled.items() if part}

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        results = (
            self.inspection or self.comparison or self.ranking,
            self.plan,
            self.forecast,
            self.backtest,
        )
        texts = dict.fromkeys(text for result in results if result for text in result.warnings)
        if not (self.inspection or self.comparison):
            texts |= dict.fromkeys(why for why in self._surveyed if isinstance(why, str))
        for topic, others in (
            ("At other budgets", [self.frontier]),
            ("In a scenario", self.scenarios.values()),
        ):
            new = [text for other in others if other for text in other.warnings if text not in texts]
            texts |= dict.fromkeys(f"{topic}: {text}" for text in new)
        if self.locations:
            return tuple(texts)
        changed = [self.comparison.after.study] if self.comparison else []
        return tuple(private.warnings_of(texts, self.ranking.study, *changed))

    @property
    def main_table(self) -> pd.DataFrame:
        """The one table of a CSV file, under the field names of the JSON."""
        result = self.inspection or self.comparison or self.plan or self.frontier or self.ranking
        if self.locations:
            return result.table
        if self.inspection and not self.inspection.patches.empty:
            return private.patches_of(result.table)
        return result.table.assign(note="") if result is self.ranking else result.table
