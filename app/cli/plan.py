"""`triage plan`."""

from __future__ import annotations

import math
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from app import words
from app.cli import options, output
from triage.errors import TriageError

if TYPE_CHECKING:
    from optimise import Plan
    from optimise.results import SpeciesPlan
    from triage.study import Study

_PLANNING, _EXPLAINING = "Planning", "Explaining"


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


def _option(text: str, metavar: str | None = None, panel: str = _PLANNING) -> Any:
    return Option(help=text, metavar=metavar, rich_help_panel=panel)


Budget = Annotated[
    float | None,
    Option(
        help="The money to spend, such as 60000 or 60k. Default: the study's.",
        metavar="AMOUNT",
        parser=options.money,
        rich_help_panel=_PLANNING,
    ),
]
Objective = Annotated[ObjectiveChoice, _option("What a plan is for.")]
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
Gap = Annotated[float, _option("Stop once within this fraction of the best gain.")]
TimeLimit = Annotated[float, _option("Stop the solver after this long, and give the gap.", "SECONDS")]


def plan(
    files: options.StudyFiles,
    budget: Budget = None,
    objective: Objective = ObjectiveChoice.SURVIVORS,
    threshold: Threshold = None,
    solver: Annotated[
        SolverChoice, _option("The global optimum, the linear programme, or rule R2.")
    ] = SolverChoice.OPTIMAL,
    lock_in: LockIn = None,
    lock_out: LockOut = None,
    weight: Weight = None,
    gap: Gap = 0.001,
    time_limit: TimeLimit = 60,
    explain: Annotated[
        bool,
        Option(
            "--explain",
            help="Add entry budgets, near-best plans, and all of the below.",
            rich_help_panel=_EXPLAINING,
        ),
    ] = False,
    fresh: Annotated[
        bool,
        Option(
            "--fresh", help="Solve the plan once more, for a second opinion.", rich_help_panel=_EXPLAINING
        ),
    ] = False,
    where: Annotated[
        bool, Option("--where", help="List the best patches and corridors.", rich_help_panel=_EXPLAINING)
    ] = False,
    as_json: options.Json = False,
    out: options.Out = None,
    no_locations: options.NoLocations = False,
    maps: options.Maps = None,
    skip_incomplete: options.SkipIncomplete = False,
    method: options.Method = options.MethodChoice.AUTO,
    precision: options.Precision = 0.05,
    horizon: options.Horizon = None,
    seed: options.Seed = None,
    draws: options.Draws = 0,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    no_cache: options.NoCache = False,
) -> None:
    """Find the best use of a budget, and say why each species is in or out."""
    import optimise
    import triage
    from optimise.request import request_for

    study = output.read_study(files, maps, skip_incomplete, out)
    asked = question(study, budget, objective, threshold, lock_in, lock_out, weight, gap, time_limit)
    request_for(study, solver=solver.value, **asked)  # refuse a bad call before any slow work
    with output.progress() as progress:
        ranking = triage.rank(
            study,
            method=method.value,
            precision=precision,
            horizon=horizon,
            seed=seed,
            draws=draws,
            jobs=jobs,
            scheduler=scheduler,
            cache=not no_cache,
            progress=progress,
        )
        planner = optimise.Planner(ranking, draws=draws)
        full = explain or bool(out and out.suffix.lower() != ".csv")
        result = planner.explain(
            planner.plan(solver=solver.value, **asked),
            search=full,
            alternatives=full,
            fresh=fresh or explain or bool(out),
            where=where or full,
        )
        if out:
            from app.reports import render

            content = render(out.suffix, ranking, plan=result, planner=planner, locations=not no_locations)
            output.save(out, content, study)
    if as_json:
        output.print_json(result.to_dict())
    else:
        show_plan(result)
    output.finish(result.warnings, ranking.failures)


def question(
    study: Study,
    budget: float | None,
    objective: ObjectiveChoice,
    threshold: float | None,
    lock_in: list[str] | None,
    lock_out: list[str] | None,
    weight: list[str] | None,
    gap: float,
    time_limit: float,
) -> dict[str, Any]:
    """The planner's options from the command line's."""
    from optimise.request import spelt

    if threshold is not None and objective not in (ObjectiveChoice.THRESHOLD, ObjectiveChoice.MIN_COST):
        raise TriageError(
            "--threshold has no effect on this objective. Add --objective threshold or min-cost."
        )
    species, actions = [one.name for one in study.species], [one.name for one in study.actions]
    locks: dict[str, str] = {}
    for lock, names in (("in", lock_in), ("out", lock_out)):
        for name in (spelt(name, species + actions, "species or action") for name in names or ()):
            if locks.setdefault(name, lock) != lock:
                raise TriageError(f'"{name}" is locked both in and out. Choose one.')
    weights = {}
    for text in weight or ():
        name, _, figure = text.rpartition("=")
        try:
            weights[name] = float(figure)
        except ValueError:
            raise TriageError(f'Cannot read --weight "{text}". Write it like "Tree frog=2".') from None
    return {
        "budget": budget,
        "objective": objective.value,
        "threshold": threshold,
        "weights": weights,
        "species_locks": {name: lock for name, lock in locks.items() if name in species},
        "action_locks": {name: lock for name, lock in locks.items() if name in actions},
        "gap": gap,
        "time_limit": time_limit,
    }


def show_value(objective: str, value: float | None, currency: str = "") -> str:
    if value is None or objective == "min-cost":
        return words.money(value and -value, currency)
    return f"{value:,.2f}" if objective in ("survivors", "log-time") and value >= 1 else words.number(value)


def show_plan(plan: Plan) -> None:
    currency = plan.settings.get("currency", "")

    def money(amount: float | None) -> str:
        return words.money(amount, currency) if amount else ""

    def value(figure: float | None) -> str:
        return show_value(plan.objective, figure, currency)

    headers = [
        "Species",
        "Lower e",
        "Raise c",
        "Fixed",
        "Actions",
        "Years left",
        "With plan",
        "Risk",
        "Risk after",
    ]
    cells = [
        [
            row.species,
            f"{money(row.spend_e)} (-{words.share(row.e_reduction)})" if row.e_reduction else "",
            f"{money(row.spend_c)} (+{_rise(row.c_increase)})" if row.c_increase else "",
            money(row.spend_fixed),
            "harmed" if row.harmed and not row.spend_actions else money(row.spend_actions),
            _time(row.method, row.tau_before),
            _time(row.method_after, row.tau_after) + _doubt(row) if row.funded or row.harmed else "",
            words.percent(row.risk_before),
            words.percent(row.risk_after) if row.funded or row.harmed else "",
            row.r2,
        ]
        for row in plan.species
    ]
    output.print_table([*headers, "R2"], cells, left=("Species", "R2"))
    output.say(
        f"\nRisk: of extinction within {plan.settings['horizon']:g} years. With the plan: if it succeeds."
    )
    output.say("R2: the rate that Ross and Pollett's rule would change first, given the whole budget.")
    if any(_doubt(row) for row in plan.species if row.funded or row.harmed):
        output.say("?: the gain in time is not certain.")
    if plan.actions:
        output.say()
        rows = [
            [one.action, money(one.cost) or "free", ", ".join(one.species)]
            for one in plan.action_rows
            if one.funded
        ]
        output.print_table(["Funded action", "Cost", "Affects"], rows, left=("Funded action", "Affects"))
    limit = "" if plan.budget is None else f" of {words.money(plan.budget, currency)}"
    output.say(f"\nSpent: {words.money(plan.spent, currency)}{limit}. {plan.leftover_text}".rstrip())
    if plan.objective != "min-cost":
        mean = f", as a mean over {plan.draws} draws" if plan.draws else ""
        output.say(
            f"Value: {value(plan.value_before)} before, {value(plan.value_after)} after "
            f"({plan.value_unit}{mean})."
        )
    output.say(plan.status_text)
    if plan.shadow_price and plan.budget:
        step = float(f"{plan.budget / 100:.1g}")
        output.say(
            f"Shadow price: {money(step)} more would add about {words.number(plan.shadow_price * step, 2)}."
        )
    _show_comparisons(plan, money, value)
    _show_checks(plan, money)


def _show_comparisons(plan: Plan, money: Any, value: Any) -> None:
    if plan.rules:
        output.say()
        rows = [
            [r.label, value(r.value), words.share(r.share_of_gain), money(r.spent), r.note]
            for r in plan.rules
        ]
        headers = ["Way of sharing", "Value", "Of the best gain", "Spent", "Note"]
        output.print_table(headers, rows, left=("Way of sharing", "Note"))
    if plan.reasons:
        output.say("\nWhy:")
        for reason in sorted(plan.reasons, key=lambda reason: not reason.funded):
            side = "Harmed" if reason.cause == "harmed" else "In" if reason.funded else "Out"
            output.say(f"  {side}: {reason.name}. {reason.text}")
    if plan.alternatives:
        output.say("\nOther good plans:")
        for other in plan.alternatives:
            adds = f", and adds {', '.join(other.added)}" if other.added else ""
            output.say(
                f"  Value {value(other.value)}: drops {', '.join(other.dropped)}{adds}. "
                f"{words.share(other.moved)} of the money moves."
            )
    if plan.funding:
        output.say(f"\nHow often each is in the best plan, over {plan.draws} draws of uncertain inputs:\n")
        rows = [
            [f.name, "yes" if f.funded else "no", words.share(f.frequency), f.verdict] for f in plan.funding
        ]
        output.print_table(["Item", "In this plan", "How often", "Verdict"], rows, left=("Item", "Verdict"))


def _show_checks(plan: Plan, money: Any) -> None:
    if plan.fresh:
        output.say("\nThe plan solved afresh, as a second opinion:\n")
        methods = {row.species: row.method_after for row in plan.species}
        rows = [
            [
                check.species,
                _time(methods[check.species], check.tau_curve),
                _time(check.method, check.tau_fresh),
                words.percent(check.risk_curve),
                words.percent(check.risk_fresh),
                {True: "yes", False: "NO", None: "not solved"}[check.agrees],
            ]
            for check in plan.fresh
        ]
        output.print_table(
            ["Species", "Years, plan", "Afresh", "Risk, plan", "Afresh ", "Agree"], rows, left=("Species",)
        )
    for name, places in (plan.where or {}).items():
        gain = (
            "Its gain over even spending is not known: the times are too long to simulate."
            if math.isnan(places.gain)
            else f"This gives {words.number(places.gain)} times the time of even spending ({places.method})."
        )
        output.say(f"\nWhere to spend for {name}. {gain}")
        for patch in places.patches[:5]:
            output.say(f"  Patch {patch['patch']}: {money(patch['spend'])}")
        for link in places.corridors[:5]:
            output.say(f"  Corridor {link['from']} to {link['to']}: {money(link['spend'])}")
        rest = places.spend_elsewhere + sum(one["spend"] for one in places.patches[5:] + places.corridors[5:])
        for label, amount in (
            ("Other places", rest),
            ("Not needed, with every place at its limit", places.unspent),
        ):
            if amount:
                output.say(f"  {label}: {money(amount)}")
    for assumption in dict.fromkeys(places.assumption for places in (plan.where or {}).values()):
        output.say(f"\n{assumption}")


def _time(method: str, tau: float | None) -> str:
    return "not assessed" if tau is None else words.short_time({"method": method, "tau": tau})


def _doubt(row: SpeciesPlan) -> str:
    return "" if row.gain_known or row.method_after == "lower-bound" != row.method else "?"


def _rise(fraction: float) -> str:
    return words.share(fraction) if fraction < 0.99 else f"{fraction:,.0%}"
