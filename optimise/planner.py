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
    """Holds every species' response curves. Making one is the slow step; its plans are quick.

    With `draws`, plans maximise the mean value over that many draws of the uncertain inputs. The default
    is the ranking's number, up to 50.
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
        """The best use of `budget`, by default the study's. Raises Infeasible, naming what clashes.

        A species' lock is "in", "out" or the least that it must get. An action's is "in", "out" or "free".
        The solver stops once within `gap` of the best gain, or after `time_limit` seconds.
        Simulated species are solved afresh where the plan puts them. `check=False` gives a quick draft.
        `caps` stand in for those of the study's budgets table. A `budget` scales every year's cap alike.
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
        """The best plan at each of `budgets`, or at `steps` even steps that the locks allow.

        With `nested`, more money only adds. `target` is a value to find the smallest budget for.
        `locate` narrows down the budget at which each item gets in. `budget` is the present one.
        The other options are those of `plan`; `min-cost` gives the frontier of `threshold`.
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
        """Why each species and action is in or out. `search` re-plans, for entry budgets and net losses."""
        names = [row.species for row in plan.species] + list(self._expected.catalogue.places)
        return reasons_for(
            self._problem(plan), plan, search, only and spelt(only, names, "species or action")
        )

    def rules(self, plan: Plan) -> tuple[RuleResult, ...]:
        """The optimum beside R2, equal shares, most endangered first and a cost-effectiveness list."""
        return beside.rules_beside(self._problem(plan), plan)

    def alternatives(self, plan: Plan, *, count: int = 3) -> tuple[Alternative, ...]:
        """Near-best plans that leave out something that this one funds."""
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
        """The patches and corridors on which each funded species' money does most."""
        return where_to_spend(self._problem(plan), plan, only and self.ranking.study.find(only).name)[0]

    def delay(self, plan: Plan) -> tuple[tuple[Delay, ...], tuple[Wait, ...]]:
        """What each funded item loses by waiting 1, 5 and 10 years, and how long each species can wait."""
        return cost_of_delay(self._problem(plan), plan)

    def work(self, plan: Plan) -> tuple[Work, ...]:
        """The plan as lines to commission: when, what, where, for whom, at what cost, and what it buys."""
        return work_list(self._problem(plan), plan, self.where(plan) if plan.where is None else plan.where)

    def plane(self, plan: Plan, species: str) -> Plane | None:
        """A species' c and e plane, for its money in the plan or else the whole budget."""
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
        """The plan with its reasons, the simple rules, funding over draws, and what else is asked for."""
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
    """The best use of a budget. The options are those of `Planner.plan`."""
    return Planner(ranking, draws=draws).plan(**options)


def frontier(ranking: Ranking, *, draws: int | None = None, **options: Any) -> Frontier:
    """The best plan at each budget. The options are those of `Planner.frontier`."""
    return Planner(ranking, draws=draws).frontier(**options)
