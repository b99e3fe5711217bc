"""What goes into a report, whatever its format."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property, partial
from typing import TYPE_CHECKING

from app import sentences, tables, words
from app.reports import surveyed
from app.tables import Table
from app.tables.evidence import POSITIONS
from app.tables.table import Row
from triage.fitting import fit_of
from triage.forecasting import Backtest, Forecast, backtest, forecast
from triage.results import grouped_warnings

if TYPE_CHECKING:
    import pandas as pd

    from optimise import Frontier, Plan, Planner
    from triage.inspection import Inspection
    from triage.ranking import Ranking
    from triage.scenarios import Comparison

SUMMARY_ROWS = 12
_FEW, _MOST_QUOTED = 4, 5
NO_LOCATIONS = (
    "Coordinates, distances and maps are left out of this copy. The names of patches and projects are kept."
)
_COULD_BE_A_PLACE = re.compile(r"\d[.,]\d|\d{5}|\d (m|km|mi|ft)\b")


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

    @cached_property
    def _surveyed(self) -> tuple[Forecast | str | None, Backtest | str | None]:
        if self.asked or self.inspection or self.comparison:
            asked = self.asked
            return asked if isinstance(asked, Forecast) else None, asked if isinstance(
                asked, Backtest
            ) else None
        return surveyed.made(forecast, self.ranking), surveyed.made(backtest, self.ranking)

    @property
    def forecast(self) -> Forecast | None:
        return found if isinstance(found := self._surveyed[0], Forecast) else None

    @property
    def backtest(self) -> Backtest | None:
        return found if isinstance(found := self._surveyed[1], Backtest) else None

    @property
    def _track_record(self) -> list[str]:
        """Whether forecasts have held, for the summary."""
        said = (
            [f"{one['species']}: {one['verdict']}" for one in self.backtest.species] if self.backtest else []
        )
        others = [] if self.asked or self.inspection or self.comparison else surveyed.chosen(self.ranking)[1]
        rest = [f"Not tested here: {words.listed(others)}. Run triage backtest for that."] if others else []
        return [*said[:_FEW], *rest]

    @property
    def horizon(self) -> float:
        return self.ranking.study.settings.horizon

    @property
    def title(self) -> str:
        if self.inspection:
            return self.inspection.species
        if self.comparison:
            return "Species triage: a scenario compared"
        return f"Species triage: ranking{' and plan' if self.plan else ''}"

    @property
    def byline(self) -> str:
        settings, today = self.ranking.settings, date.today()
        return (
            f"{self.horizon:g}-year horizon. Made on {today.day} {today:%B %Y} with species-triage "
            f"{settings['version']}, seed {settings['seed']}. {self.remark}"
        ).strip()

    @cached_property
    def summary(self) -> dict[str, list[str]]:
        """Paragraphs under their headings."""
        if self.inspection:
            parts = {"In short": [sentences.why_ranked(self.inspection.row, self.horizon)]}
        else:
            parts = {
                "What the scenario changes": sentences.comparison_summary(self.comparison)
                if self.comparison
                else [],
                "Which species are most at risk"
                if len(self.ranking.rows) > 1
                else "Its outlook": sentences.ranking_summary(self.ranking),
                "What the money buys": [
                    *(sentences.plan_summary(self.plan) if self.plan else []),
                    *(sentences.frontier_summary(self.frontier) if self.frontier else []),
                ],
            }
        count = len(self.warnings)
        trust = ["These are a model's figures, for comparing species and options. They are not promises."]
        if count:
            trust.append(
                f"Read the {'warning' if count == 1 else f'{count:,} warnings'} before relying on them."
            )
        if not self.locations:
            trust.append(NO_LOCATIONS)
        parts["How far to trust this"] = [" ".join(trust), *self._track_record, *self._own_warnings]
        return {heading: paragraphs for heading, paragraphs in parts.items() if paragraphs}

    @property
    def _own_warnings(self) -> list[str]:
        """With a few species, the summary has room for the warnings about them."""
        rows = self.overview.rows
        if self.comparison or len(rows) > _FEW:
            return []
        return grouped_warnings((row["species"], self.warnings_about(row)) for row in rows)[:_MOST_QUOTED]

    def warnings_about(self, row: Row) -> list[str]:
        """Those of a species' assessment, then those of its fit."""
        start = f"{row['species']}: "
        of_its_fit = (text for text in self.ranking.study.warnings if text.startswith(start))
        return [*row["warnings"], *(text.removeprefix(start) for text in of_its_fit)]

    @cached_property
    def overview(self) -> Table:
        """The most urgent species, with the few columns that a director needs."""
        if self.comparison:
            table = tables.comparison(self.comparison)
            columns = table.pick("species", "tau_before", "tau_after", "risk_before", "risk_after")
            return Table("The most urgent species", "", columns, table.rows[:SUMMARY_ROWS])
        columns = self.ranked.pick(
            "rank", "species", "tau", "rests_on", "range", "risk", "risk_range", "debt_share", "standing"
        )
        rows = sorted(self.ranked.rows, key=lambda row: row["rank"])
        if self.inspection:
            rows = [row for row in rows if row["species"] == self.inspection.species]
        title = "The most urgent species" if len(rows) > SUMMARY_ROWS else "At a glance"
        rows = rows[:SUMMARY_ROWS]
        if self.plan:
            planned = tables.plan(self.plan)
            figures = {row["species"]: row for row in planned.rows}
            rows = [{**figures[row["species"]], **row} for row in rows]
            columns += planned.pick("total", "chance_before", "chance_after")
            no_room = ("risk", "risk_range", *["standing"] * bool(self.ranking.draws))
            columns = tuple(column for column in columns if column.key not in no_room)
        return Table(title, "", columns, tuple(rows))

    @property
    def overview_key(self) -> str:
        """What the overview's columns mean."""
        return (
            "Years left: the expected time to extinction. Debt: the part of today's occupancy that will go "
            f"with no further harm. Risk and survival are chances over {self.horizon:g} years. At risk: a "
            "risk of 10% or more."
        )

    @cached_property
    def ranked(self) -> Table:
        return tables.ranking(self.ranking)

    @cached_property
    def parts(self) -> dict[str, list[Table]]:
        """The tables that have rows, by topic and in reading order."""
        plan, frontier, fit = self.plan, self.frontier, fit_of(self.ranking.study)
        where = partial(tables.where, most=self.most_places)
        of_a_plan = (tables.plan, tables.actions, tables.groups, tables.reasons, where)
        of_years = (tables.work, tables.years, tables.timeline)
        checks = (tables.rules, tables.alternatives, tables.fresh, tables.funding)
        parts = {
            "Scenario": [tables.comparison(self.comparison)] if self.comparison else [],
            "Ranking": [self.ranked, tables.uncertainty(self.ranking)],
            "Plan": [table(plan) for table in of_a_plan] if plan else [],
            "What to do, and when": [table(plan) for table in of_years] if plan else [],
            "What waiting costs": [tables.delay(plan), tables.waits(plan)] if plan else [],
            "How good the plan is": [table(plan) for table in checks] if plan else [],
            "Other budgets": [tables.frontier(frontier), tables.entries(frontier)] if frontier else [],
            "Saved scenarios": [
                tables.scenario_totals(self.scenarios),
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
        # The reader quotes the cells, positions and spacings that it doubts. A fit's notes start with a name.
        study = self.ranking.study
        names = tuple(f"{species.name}: " for species in study.species)
        telling = [
            text for text in study.warnings if _COULD_BE_A_PLACE.search(text) and not text.startswith(names)
        ]
        kept = [text for text in texts if not any(one in text for one in telling)]
        left_out = (
            "Warnings that may quote a position are left out of this copy. Run triage check to see them."
        )
        return (*kept, left_out) if len(kept) < len(texts) else tuple(kept)

    @property
    def main_table(self) -> pd.DataFrame:
        """The one table of a CSV file, under the field names of the JSON."""
        if self.inspection and not self.locations:
            return self.inspection.table.drop(columns=list(POSITIONS), errors="ignore")
        return (self.inspection or self.comparison or self.plan or self.frontier or self.ranking).table
