"""Money over years: the budgets table, each action's cost lines, and the years in which it may start."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from typing import Any

from triage.errors import Problem
from triage.sheets.layout.names import Names
from triage.sheets.layout.rows import Rows
from triage.study import Action, Settings

CALENDAR_FROM = 1900  # from here on, a year is a calendar year
_MOST_YEARS = 100
_SAME_TOTAL = 0.005


def build_budgets(rows: Rows, settings: Settings) -> tuple[tuple[float, ...], Settings]:
    """Each programme year's cap, and the settings with the first year and the total that follow from them."""
    records = sorted(rows.records(), key=lambda record: record[1]["year"])
    if not records or not _are_alike(rows, [index for index, _ in records]):
        return (), settings
    for (earlier, before), (index, cells) in pairwise(records):
        if cells["year"] == before["year"]:
            message = f"Year {cells['year']:g} is also in {rows.place(earlier, index)}."
            rows.error(index, "year", message, "Give each year one row, with its whole budget.")
    first, head = records[0]
    is_calendar = head["year"] >= CALENDAR_FROM
    if is_calendar and settings.first_year is None:
        settings = replace(settings, first_year=int(head["year"]))
    start = (settings.first_year or 1) if is_calendar else 1
    caps = {int(cells["year"]) - start + 1: cells["budget"] for _, cells in records}
    length = max(caps)
    if length < 1:
        rows.error(first, "year", f"Every year is before first_year, {start}.", "Add the years to come.")
    elif length > _MOST_YEARS:
        message = f"The programme would last {length:,} years, and at most {_MOST_YEARS} can be planned."
        rows.error(records[-1][0], "year", message, "Check this year, and the setting first_year.")
    elif missing := [year + start - 1 for year in range(1, length) if year not in caps]:
        remedy = "Add a row for it, with 0 if there is no money." + " Or change first_year." * (
            missing[0] == start > 1
        )
        rows.error(first, "year", f"Year {missing[0]} has no budget.", remedy)
    if not rows.keep.all():
        return (), settings
    budgets = tuple(caps[year] for year in range(1, length + 1))
    if min(caps) < 1:
        rows.readings[first].notes.append(f"The years before {start} are past, and were left out.")
    total = math.fsum(budgets)
    if settings.budget is not None and not math.isclose(settings.budget, total):
        message = f"The years' total of {total:,.0f} was used, and not the setting's {settings.budget:,.0f}."
        rows.findings.warn(rows.readings[first].problem(message, "Clear the setting."))
    return budgets, replace(settings, budget=total)


def _are_alike(rows: Rows, indices: list[int]) -> bool:
    """Whether the years of these rows are whole, and all counted or all of the calendar."""
    for index in indices:
        year = rows["year"][index]
        if year < 1 or year % 1 or _MOST_YEARS < year < CALENDAR_FROM:
            rows.error(
                index,
                "year",
                f"{year:g} is not a year of a programme.",
                "Count from 1, or use calendar years.",
            )
        elif (year >= CALENDAR_FROM) != (rows["year"][indices[0]] >= CALENDAR_FROM):
            message = f"This year is not counted as that of {rows.place(indices[0], index)} is."
            rows.error(index, "year", message, "Count all from 1, or use calendar years for all.")
    return bool(rows.keep[indices].all())


class Timing:
    """Turns an action's years into those of the programme. `n_years` is 0 where there is one total."""

    def __init__(self, rows: Rows, lines: Rows, settings: Settings, n_years: int) -> None:
        self.rows, self.lines, self.settings, self.n_years = rows, lines, settings, n_years
        names = Names(dict.fromkeys(filter(None, rows["action"])))
        for index, name in enumerate(lines["action"]):
            if found := names.find(name):
                lines["action"][index] = found
            elif lines.keep[index]:
                remedy = names.suggest(name, "Name an action of the actions table.")
                lines.reject(index, "action", f'There is no action "{name}".', remedy)
        self._dated: dict[str, int] = {}  # the calendar year of each action's first cost
        self._lines_of = lines.grouped("action", kept_only=False)

    def is_priced(self, name: str) -> bool:
        return name in self._lines_of

    def settle(self, name: str, first: int, shared: dict[str, Any]) -> None:
        """Put its cost lines among its `shared` cells, and its years as the programme counts them."""
        has_begun = shared.get("status") in ("started", "done")
        if "started" in shared and not has_begun:
            remedy = "Give it the status started or done. For a start to come, use earliest and latest."
            self.rows.error(
                first, "started", f'"{name}" has a year in which it started, but no such status.', remedy
            )
        dated = self._take_lines(name, first, shared) if self.is_priced(name) else None
        for column in ("earliest", "latest", "started"):
            if column in shared:
                shared[column] = self._counted(shared[column], first, column)
        self._dated |= {name: dated} if dated else {}
        if dated and (self.n_years or (has_begun and self.settings.first_year)):
            year = self._counted(dated, first, None)
            shared["earliest"] = max(shared.get("earliest", 1), year)
            if has_begun:  # costs that are dated after its start stay in their years
                wait = max(year - shared.setdefault("started", min(year, 0)), 0)
                shared["cost_lines"] = tuple((own + wait, cost) for own, cost in shared["cost_lines"])
        elif dated and has_begun:
            self._counted(dated, first, "started")
        shared["earliest"] = max(shared.get("earliest", 1), 1)
        if has_begun and shared.get("started", 0) > 1:
            remedy = "Give the year in which it began, or move first_year on."
            self.rows.error(first, "started", f'"{name}" cannot have started in a year to come.', remedy)
        elif not has_begun and self.n_years and 1 <= shared.get("latest", math.inf) < shared["earliest"]:
            remedy = "Move earliest, latest or the years of its costs."
            self.rows.error(first, "latest", f'"{name}" must start before it may.', remedy)

    def question(self, action: Action, first: int, *, is_part: bool) -> None:
        def warn(column: str | None, message: str, remedy: str) -> None:
            self.rows.warn(first, column, f'"{action.name}" {message}', remedy)

        if action.duration and not action.annual_cost:
            remedy = "Give a yearly sum as annual_cost, and the years of an effect as lasts."
            warn("duration", "has a duration but no annual_cost, so its cost is paid once.", remedy)
        if action.has_begun or action.status == "out":
            return
        paid_from = min((year for year, cost in action.cost_lines if cost), default=1)
        if paid_from > 1 + math.ceil(action.lead_time) and action.effects:
            remedy = "Give it a lead_time. Or count its costs from 1, and give its first year as earliest."
            warn(None, f"has its effect before it costs anything, in its own year {paid_from}.", remedy)
        length = max((year for year, cost in action.cost_lines if cost), default=1)
        if not self.n_years:
            now = self.settings.first_year or min(self._dated.values(), default=0)
            if action.earliest > 1 or self._dated.get(action.name, 0) > now:
                warn(
                    "earliest",
                    "starts now, since there is one total.",
                    "Add a budgets table to plan by year.",
                )
        elif action.latest is not None and action.latest < 1:
            warn(
                "latest",
                "had to start before now, so it cannot be funded.",
                "Move latest, or give it a status.",
            )
        elif action.earliest + length - 1 > self.n_years and not is_part:
            message = (
                f"cannot be funded: its costs run to year {action.earliest + length - 1} at the earliest, "
                f"and the programme has {self.n_years}."
            )
            warn(None, message, "Add years to the budgets table, or give its later upkeep as annual_cost.")

    def forget(self, kept: set[str]) -> None:
        """The lines of an action that was skipped go with it."""
        for name, indices in self._lines_of.items():
            self.lines.keep[indices] &= name in kept

    def _take_lines(self, name: str, first: int, shared: dict[str, Any]) -> int | None:
        """Returns the calendar year of its first cost, if its lines have such years."""
        lines, indices = self.lines, self._lines_of[name].tolist()
        if not lines.keep[indices].all() or not _are_alike(lines, indices):
            if self.rows.findings.skip_incomplete:
                self.rows.reject(
                    first, "action", f'A cost line of "{name}" cannot be used.', "Mend that line."
                )
            return None
        if other := next(
            (at for at in indices if lines.readings[at] is not lines.readings[indices[0]]), None
        ):
            message = (
                f'"{name}" has costs by year in {lines.place(indices[0], other)} too. Both were added up.'
            )
            lines.warn(other, None, message, "If they are the same costs, delete them in one place.")
        paid: dict[int, list[float]] = defaultdict(list)
        for index in indices:
            repeats, every = (int(n) if (n := lines[key][index]) == n else 1 for key in ("repeats", "every"))
            for repeat in range(repeats):
                paid[int(lines["year"][index]) + repeat * every].append(float(lines["cost"][index]))
        costs = {year: math.fsum(paid[year]) for year in sorted(paid)}
        if earning := [year for year, cost in costs.items() if cost < 0]:
            message = f'"{name}" earns more than it costs in year {earning[0]}.'
            lines.error(
                indices[0],
                "cost",
                message,
                "Count no more income than that year's costs, and add the rest to its budget.",
            )
        dated = min((year for year, cost in costs.items() if cost), default=min(costs))
        before = dated - 1 if dated >= CALENDAR_FROM else 0
        total = math.fsum(costs.values())
        if not math.isclose(shared.get("cost", total), total, rel_tol=_SAME_TOTAL) and shared["cost"]:
            message = (
                f'The costs of "{name}" by year were used. They add up to {total:,.0f}, and not to this.'
            )
            self.rows.warn(first, "cost", message, "Clear this cost, or add it to a year.")
        shared["cost"] = total
        shared["cost_lines"] = tuple((year - before, cost) for year, cost in costs.items() if cost)
        return dated if before else None

    def _counted(self, year: float, index: int, column: str | None) -> int:
        """As a year of the programme, which is 0 or less for the past."""
        if year >= CALENDAR_FROM and self.settings.first_year is not None:
            return int(year) - self.settings.first_year + 1
        if year >= CALENDAR_FROM and (self.n_years or column == "started"):
            message = "Calendar years are used, but the programme's first year is not known."
            problem = Problem(message, "Add first_year to the settings.", table="settings")
            if problem not in self.rows.findings.problems:
                self.rows.findings.error(problem)
        elif year >= CALENDAR_FROM:
            self.rows.warn(
                index,
                column,
                "It starts now, since there is one total.",
                "Add a budgets table to plan by year.",
            )
        elif year % 1 or year > _MOST_YEARS or column == "started":
            remedy = (
                "Give a calendar year." if column == "started" else "Count from 1, or use a calendar year."
            )
            self.rows.error(index, column, f"{year:g} is not a year that {column} can be.", remedy)
        else:
            return int(year)
        return 1
