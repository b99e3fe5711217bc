"""Planning: solve the population models once, then answer any question about money from their curves."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from optimise.budget_sweep import frontier_of
from optimise.explain import alternatives as beside
from optimise.explain.checking import settled, unchecked
from optimise.explain.delay import cost_of_delay
from optimise.explain.plane import plane_of
from optimise.explain.reasons import reasons_for
from optimise.explain.second_opinion import disagreements, fresh_checks
from optimise.explain.summary import describe
from optimise.explain.sureness import sureness_over
from optimise.explain.where import where_to_spend
from optimise.explain.work import work_list
from optimise.findings import (
    Alternative,
    Delay,
    FreshCheck,
    Funding,
    Plane,
    Reason,
    RuleResult,
    Sureness,
    Wait,
    Work,
)
from optimise.phrases import rounded_up
from optimise.problem.objectives import Threshold
from optimise.request import TIME_LIMIT, Lock, Request, request_for, spelt
from optimise.response.expectation import Expectations, expectations_of
from optimise.response.store import SurfaceStore
from optimise.results import Frontier, Plan
from optimise.siting.places import Targeting
from optimise.solvers.budget_problem import BudgetProblem
from optimise.solvers.lp import linear
from optimise.solvers.optimum import by_rule_r2, least, optimum
from optimise.solvers.sweep import useful_budget
from optimise.tolerances import OPTIMAL_GAP
from triage.errors import TriageError
from triage.limits import check_draws, check_steps
from triage.ranking import Ranking

MOST_DEFAULT_DRAWS = 50


class Planner:
    """Holds every species' response curves. Making one is the slow step, and its plans are quick.

    Args:
        ranking: From `triage.rank`.
        draws: Plan for the mean over this many draws of the inputs. None is the ranking's number, up to 50.
    """

    def __init__(self, ranking: Ranking, *, draws: int | None = None) -> None:
        if not isinstance(ranking, Ranking):
            raise TriageError("Planning starts from a ranking. Pass the result of triage.rank.")
        check_draws(draws or 0)
        self.ranking = ranking
        study = ranking.study
        uncertain = (
            any(one.spread or one.ranges for one in study.species)
            or any(costs.ranges for costs in study.costs.values())
            or any(one.ranges or any(effect.amount_range for effect in one.effects) for one in study.actions)
        )
        self.draws = int(min(ranking.draws, MOST_DEFAULT_DRAWS) if draws is None else draws) * uncertain
        self._store = SurfaceStore(ranking, self.draws)
        self._curves: dict[bool, tuple[Expectations, list[Expectations]]] = {}
        self._expected = self._curves_for(timed=False)[0]

    @property
    def has_options(self) -> bool:
        return bool(len(self._expected.catalogue)) or any(terms.is_open for terms in self._expected.terms)

    @cached_property
    def useful_budget(self) -> float:
        """A budget beyond which little more can be gained, and no less than the study's."""
        return max(useful_budget(self._expected), self.ranking.study.settings.budget or 0.0)

    def plan(
        self,
        *,
        budget: float | None = None,
        objective: str = "survivors",
        solver: str = "optimal",
        threshold: float | None = None,
        weights: Mapping[str, float] | None = None,
        species_locks: Mapping[str, Lock] | None = None,
        action_locks: Mapping[str, str] | None = None,
        gap: float = OPTIMAL_GAP,
        time_limit: float = TIME_LIMIT,
        check: bool = True,
        caps: Sequence[float] | None = None,
    ) -> Plan:
        """Give the best use of a budget, as a `Plan`. Raises `Infeasible`, naming what clashes.

        Args:
            budget: None is the study's. In a programme, it scales every year's cap alike.
            objective: One of `OBJECTIVES`.
            solver: "optimal", "lp" or "r2".
            threshold: The chance of surviving that "threshold" and "min-cost" ask for. None is 0.9.
            weights: By species, over the study's.
            species_locks: By species: "in", "out", or the least that it must get.
            action_locks: By action: "in", "out", or "free" to lift the study's `status`.
            gap: Stop once within this fraction of the best gain.
            time_limit: Or after this many seconds.
            check: Solve simulated species afresh where the plan puts them. False gives a quick draft.
            caps: By year, in place of those of the study's budgets table.
        """
        request = request_for(
            self.ranking.study,
            budget=budget,
            objective=objective,
            solver=solver,
            threshold=threshold,
            weights=weights,
            species_locks=species_locks,
            action_locks=action_locks,
            gap=gap,
            time_limit=time_limit,
            caps=caps,
        )
        problem = BudgetProblem(self._curves_for(request.needs_times)[0], self._allowed(request))
        solve = {"optimal": optimum, "lp": linear, "r2": by_rule_r2}[solver]
        return describe((settled if check else unchecked)(problem, solve))

    def frontier(
        self,
        *,
        budgets: Iterable[float] | None = None,
        steps: int = 20,
        up_to: float | None = None,
        nested: bool = False,
        target: float | None = None,
        locate: bool = True,
        budget: float | None = None,
        **options: Any,
    ) -> Frontier:
        """Give the best plan at each of several budgets, as a `Frontier`.

        Args:
            budgets: Those to try, in place of steps.
            steps: How many even steps, from the least that the locks allow.
            up_to: The largest budget. None is where gains run out.
            nested: Let more money only add to the plan before.
            target: A value to find the smallest budget for.
            locate: Narrow down the budget at which each item gets in.
            budget: The present one, which is among the points.
            options: Those of `plan`. "min-cost" gives the frontier of "threshold".
        """
        study = self.ranking.study
        caps = request_for(study, budget=0.0, caps=options.get("caps")).caps
        stated = math.fsum(caps) if caps else study.settings.budget
        present = stated if budget is None else budget
        request = self._allowed(request_for(self.ranking.study, budget=present or 0.0, **options))
        objective = Threshold.name if request.aim.is_least_cost else request.objective
        request = replace(request, objective=objective, solver="optimal")
        expected = self._curves_for(request.needs_times)[0]
        if budgets is None:
            check_steps(steps)
            top = max(self.useful_budget, present or 0.0) if up_to is None else up_to
            problem = BudgetProblem(expected, replace(request, budget=top))
            base = least(problem)
            due = (
                min(rounded_up(problem.limits.purse.needed(base.bought, math.fsum(base.spend))), top)
                if base
                else 0.0
            )
            budgets = [max(top * step / steps, due) for step in range(steps + 1)]
            budgets += [present] if present is not None and present <= top else []
        return frontier_of(expected, request, list(budgets), present, nested, target, locate)

    def reasons(self, plan: Plan, *, search: bool = False, only: str | None = None) -> tuple[Reason, ...]:
        """Say why each species and action is in or out.

        Args:
            search: Plan again, for each `entry_budget` and the 25 largest items' `net_loss`.
            only: Just this species or action.
        """
        names = [row.species for row in plan.species] + list(self._expected.catalogue.places)
        return reasons_for(
            self._problem(plan), plan, search, only and spelt(only, names, "species or action")
        )

    def rules(self, plan: Plan) -> tuple[RuleResult, ...]:
        """The optimum beside R2, equal shares, most endangered first and a cost-effectiveness list."""
        return beside.rules_beside(self._problem(plan), plan)

    def alternatives(self, plan: Plan, *, count: int = 3) -> tuple[Alternative, ...]:
        """Give other plans that keep 80% of the gain, and move at least 10% of the money.

        Args:
            count: The most to give.
        """
        return beside.alternatives_to(self._problem(plan), plan, count)

    def funding(self, plan: Plan) -> tuple[Funding, ...]:
        """How often each item is in the best plan for a single draw. Empty without draws."""
        return beside.funding_over(self._curves_for(plan.request.needs_times)[1], plan)

    def sureness(self, plan: Plan) -> Sureness:
        """90% ranges of a plan's results over this planner's draws, and how often each choice is best.

        The plan may come from another planner of the same ranking, such as one with no draws.
        """
        self._problem(plan)  # refuses a plan of another ranking
        mean, singles = self._curves_for(plan.request.needs_times)
        funding = plan.funding if plan.funding and plan.draws == self.draws else self.funding(plan)
        return sureness_over(singles or [mean], plan, funding)

    def fresh(self, plan: Plan) -> tuple[FreshCheck, ...]:
        """A second opinion: solve each changed species' future once more, with the ranking's solvers."""
        return fresh_checks(self._problem(plan), plan)

    def where(self, plan: Plan, *, only: str | None = None) -> dict[str, Targeting]:
        """Give the patches and corridors on which each funded species' money does most.

        Args:
            only: Just this species.
        """
        return where_to_spend(self._problem(plan), plan, only and self.ranking.study.find(only).name)[0]

    def delay(self, plan: Plan) -> tuple[tuple[Delay, ...], tuple[Wait, ...]]:
        """What each funded item loses by waiting 1, 5 and 10 years, and how long each species can wait."""
        return cost_of_delay(self._problem(plan), plan)

    def work(self, plan: Plan) -> tuple[Work, ...]:
        """The plan as lines to commission: when, what, where, for whom, at what cost, and what it buys."""
        return work_list(self._problem(plan), plan, self.where(plan) if plan.where is None else plan.where)

    def plane(self, plan: Plan, species: str) -> Plane | None:
        """Give a species' c and e plane, with the budget line, rule R2's choice and the optimum.

        Args:
            species: Its name. The line is its money in the plan, or else the whole budget.
        """
        return plane_of(self._problem(plan), plan, self.ranking.study.find(species).name)

    def explain(
        self,
        plan: Plan,
        *,
        search: bool = True,
        alternatives: bool = True,
        fresh: bool = True,
        where: bool = True,
        delay: bool = True,
    ) -> Plan:
        """Give the plan with its `reasons`, `rules` and `funding` filled in, and more.

        Args:
            search: As in `reasons`.
            alternatives, fresh, where, delay: Whether to add what those methods give. `where` adds `work`.
        """
        checks = self.fresh(plan) if fresh else plan.fresh
        places, failures = where_to_spend(self._problem(plan), plan, None) if where else (plan.where, [])
        delays, waits = self.delay(plan) if delay and plan.delay is None else (plan.delay, plan.waits)
        return replace(
            plan,
            delay=delays,
            waits=waits,
            work=None if places is None else work_list(self._problem(plan), plan, places),
            reasons=self.reasons(plan, search=search),
            rules=self.rules(plan),
            funding=self.funding(plan) if plan.funding is None else plan.funding,
            alternatives=self.alternatives(plan) if alternatives else plan.alternatives,
            fresh=checks,
            where=places,
            warnings=tuple(dict.fromkeys([*plan.warnings, *disagreements(checks or ()), *failures])),
        )

    def _problem(self, plan: Plan) -> BudgetProblem:
        if [row.species for row in plan.species[: len(self._expected.terms)]] != self._expected.store.names:
            raise TriageError("This plan is for another ranking. Make a new plan with this planner.")
        expected = self._curves_for(plan.request.needs_times)[0]
        return BudgetProblem(expected.corrected(plan._corrections), plan.request)

    def _curves_for(self, timed: bool) -> tuple[Expectations, list[Expectations]]:
        """To plan on, and for each draw alone. Simulated species' long times are solved when first needed."""
        timed = timed and any(self._store.simulated)
        if timed not in self._curves:
            curves = expectations_of(self._store, timed)
            curves[0].prepare()
            self._curves[timed] = curves
        return self._curves[timed]

    def _allowed(self, request: Request) -> Request:
        for name, cause in self.ranking.failures.items():
            if request.species_locks.get(name, "out") not in ("out", "free"):
                raise TriageError(f'"{name}" cannot be locked in, since it could not be assessed. {cause}')
        return request


def plan(ranking: Ranking, *, draws: int | None = None, **options: Any) -> Plan:
    """Give the best use of a budget in one call.

    Args:
        ranking, draws: As in `Planner`.
        options: Those of `Planner.plan`.
    """
    return Planner(ranking, draws=draws).plan(**options)


def frontier(ranking: Ranking, *, draws: int | None = None, **options: Any) -> Frontier:
    """Give the best plan at each budget in one call.

    Args:
        ranking, draws: As in `Planner`.
        options: Those of `Planner.frontier`.
    """
    return Planner(ranking, draws=draws).frontier(**options)
