"""The work list: a plan as lines that someone can commission."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

from optimise.explain.recall import bought_in
from optimise.findings import Work
from optimise.phrases import odds, percent
from optimise.problem.actions import Actions
from optimise.results import ActionPlan, Plan, SpeciesPlan
from optimise.siting.places import Targeting
from optimise.solvers.budget_problem import BudgetProblem
from triage.effects import effects_in_words
from triage.phrasing import listed
from triage.traits import traits_of

_MOST_LINES = 4  # for one species' patches, and again for its corridors. The rest share one more
_MOST_SAID = 3


def work_list(problem: BudgetProblem, plan: Plan, places: Mapping[str, Targeting]) -> tuple[Work, ...]:
    """By start year, with named actions first. `places` are those that have been found, by species."""
    bought = bought_in(problem, plan)
    active = problem.catalogue.active(bought)
    funded = [row for row in plan.action_rows if row.funded and row.status != "done"]
    lines = [_action(problem, plan, bought, row) for row in sorted(funded, key=lambda row: -row.spend)]
    for row, planned in enumerate(plan.species[: problem.size]):
        lines += _species(problem, plan, active, row, places.get(planned.species)) if planned.spend else []
    return tuple(sorted(lines, key=lambda line: line.start))


def _action(problem: BudgetProblem, plan: Plan, bought: Actions, planned: ActionPlan) -> Work:
    catalogue, species = problem.catalogue, dict(zip(problem.names, problem.store.species, strict=True))
    place = catalogue.place(planned.action, planned.start)
    action, rows = catalogue.actions[place], catalogue.reach(place)
    effects = [
        effect
        for row in rows
        for effect in problem.store.effects(row, catalogue.covers[place] & catalogue.relevant[row])
    ]
    patches = [
        " to ".join(habitat.patches[at] for at in (effect.patch, effect.to_patch) if at is not None)
        for effect in effects
        if (habitat := species[effect.species].habitat) and effect.patch is not None
    ]
    landscapes = [species[one.species].landscape or "Its whole range" for one in effects if one.patch is None]
    served = sorted(
        {catalogue.names[one] for one in catalogue.active(bought)} & set(catalogue.dependants[action.name])
    )
    said = [f"Lets {listed(served)} go ahead."] * bool(served)
    if effects:
        when = f", after {action.lead_time:g} years" * bool(
            action.lead_time
        ) + f", for {action.lasts:g} years" * (action.lasts < math.inf)
        words = effects_in_words(effects, species)
        said.append(f"{words[0].upper()}{words[1:]}{when}.".replace(" 1 years", " 1 year"))
        said.append(_adds(problem, plan, bought, place))
    if planned.commitment:
        said.append(f"It commits {problem.limits.money(planned.commitment)} after the programme.")
    start = max(planned.start or 1, 1)
    end = max((year for year, cost in enumerate(planned.by_year, 1) if cost), default=start)
    helped = planned.species or tuple(problem.names[row] for row in problem.expected.sharers[place])
    everywhere = tuple(dict.fromkeys([*patches, *landscapes]))
    what = action.name + " (under way)" * bool(planned.status)
    return Work(
        start,
        end,
        "action",
        what,
        listed(everywhere, 9),
        helped,
        planned.spend,
        planned.by_year,
        " ".join(filter(None, said)),
        everywhere,
    )


def _adds(problem: BudgetProblem, plan: Plan, bought: Actions, place: int) -> str:
    """What each species' chance would be without this action, with all else as planned."""
    active, lesser, moves = problem.catalogue.active(bought), problem.catalogue.active(bought - {place}), []
    for row in problem.catalogue.reach(place):
        planned = plan.species[row]
        added = problem.gain(row, active, planned.spend, False) - problem.gain(
            row, lesser, planned.spend, False
        )
        after = planned.chance_after or 0.0
        if odds(after - added) != odds(after):
            moves.append((-abs(added), f"{planned.species} {odds(after - added)} to {odds(after)}"))
    said = [words for _, words in sorted(moves)]
    more = f", and {len(said) - _MOST_SAID} more" * (len(said) > _MOST_SAID)
    return f"Survival: {'; '.join(said[:_MOST_SAID])}{more}." if said else ""


def _species(
    problem: BudgetProblem, plan: Plan, active: Actions, row: int, sited: Targeting | None
) -> list[Work]:
    planned, n_years = plan.species[row], len(plan.years)
    added = problem.gain(row, active, planned.spend, False) - problem.gain(row, active, -1.0, False)
    after = planned.chance_after or 0.0
    buys = f"Survival {odds(after - added)} to {odds(after)}"
    parts = list(_sited(sited) if sited else _unsited(problem, row, planned))
    if (
        len(parts) > 1 and sited and parts[-1][0] == "reserve" and parts[-1][3] < sited.smallest
    ):  # no token line
        parts[0] = (*parts[0][:3], parts[0][3] + parts.pop()[3], parts[0][4])
    parts += [("fixed", "Set up and run the work", "", planned.spend_fixed, ())] * bool(planned.spend_fixed)
    buys += ", from all these lines together." if len(parts) > 1 else "."
    if sited and sited.gain < 0.99:
        buys += (
            f" That is for even work: these places alone give {percent(round(sited.gain, 2))} of its years."
        )
    first = " ".join(filter(None, [buys, sited.note if sited else ""]))
    return [
        Work(
            1,
            max(n_years, 1),
            kind,
            what,
            where,
            (planned.species,),
            cost,
            (cost / max(n_years, 1),) * n_years,
            "With its other lines." if at else first,
            names,
        )
        for at, (kind, what, where, cost, names) in enumerate(parts)
    ]


def _unsited(problem: BudgetProblem, row: int, planned: SpeciesPlan) -> Iterator[tuple[Any, ...]]:
    """One line, so that neither rate's share stands as a token sum."""
    species, count = problem.store.species[row], problem.store.assessments[row].n_patches
    said = [f"cut local extinction by {_share(planned.e_reduction)}"] * bool(planned.e_reduction)
    said += [f"raise colonisation by {_share(planned.c_increase)}"] * bool(planned.c_increase)
    where = f"Evenly over its {count:,} patches" if count else "Its whole range"
    if traits_of(species).counts_patches:
        where += ", which its model does not tell apart"
    yield (
        "landscape",
        " and ".join(said).capitalize() or "Required spending",
        where,
        planned.spend_c + planned.spend_e,
        (),
    )


def _sited(sited: Targeting) -> Iterator[tuple[Any, ...]]:
    patches = [
        (one["patch"], one["spend"], 1 - one["extinction_factor"])
        for one in sited.patches + sited.other_patches
    ]
    corridors = [
        (f"{one['from']} to {one['to']}", one["spend"], one["colonisation_factor"] - 1)
        for one in sited.corridors + sited.other_corridors
    ]
    for kind, verb, places in (
        ("patches", "Cut local extinction", patches),
        ("corridors", "Raise colonisation", corridors),
    ):
        for group in _grouped(places, sited.smallest):
            names, spends, changes = zip(*group, strict=True)
            ends = dict.fromkeys([_share(min(changes)), _share(max(changes))])
            noun = (
                {"patches": "Patch", "corridors": "Corridor"}[kind]
                if len(group) == 1
                else f"{len(group):,} {kind}:"
            )
            yield (
                kind,
                f"{verb} by {' to '.join(ends)}",
                f"{noun} {listed(names, 9)}",
                math.fsum(spends),
                names,
            )
    if sited.unspent:
        yield "reserve", "Hold in reserve: every useful place is at its limit", "", sited.unspent, ()


def _grouped(places: list[tuple[str, float, float]], smallest: float) -> list[list[tuple[str, float, float]]]:
    """The best few alone, and the rest together. No line is worth less than `smallest`, unless all are."""
    alone = [place for place in places if place[1] >= smallest * (1 - 1e-9)][:_MOST_LINES]
    while alone and 0 < sum(place[1] for place in places if place not in alone) < smallest * (1 - 1e-9):
        alone.pop()
    rest = [place for place in places if place not in alone]
    return [[place] for place in alone] + [rest] * bool(rest)


def _share(fraction: float) -> str:
    return f"{fraction:,.0%}" if fraction >= 0.01 else "under 1%"
