"""What differs between two plans: first for the species, and then for the money."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from app import words
from app.sentences.plans import survivors

if TYPE_CHECKING:
    from optimise.results import Plan

_NOTICED = 0.005  # in a chance
# A species may still be helped by a project, so its lines speak of its own money.
_SHIFTS = {
    "species": {
        "added": "{name} now gets {after} of its own.",
        "dropped": "{name} loses its own {before}.",
        "more": "{name} gets more: {after}, up from {before}.",
        "less": "{name} gets less: {after}, down from {before}.",
    },
    "action": {
        "added": "The project {name} is now funded, for {after}.",
        "dropped": "The project {name} is dropped, saving {before}.",
        "more": "The project {name} costs more: {after}, up from {before}.",
        "less": "The project {name} costs less: {after}, down from {before}.",
        "earlier": "The project {name} starts earlier.",
        "later": "The project {name} starts later.",
    },
}


def _moves(earlier: Plan, plan: Plan) -> list[tuple[float, str, str, str, bool]]:
    """Each visible change in a chance: its size, the species, from and to, and whether it may be noise."""
    was, moves = {row.species: row for row in earlier.species}, []
    for row in plan.species:
        old = was.get(row.species)
        if old is None or old.chance_after is None or row.chance_after is None:
            continue
        by, then, now = (
            row.chance_after - old.chance_after,
            *map(words.chance, (old.chance_after, row.chance_after)),
        )
        # Plans for one ranking share their runs, and so most of their error. Those for two do not.
        noise = math.hypot(old.chance_error or 0, row.chance_error or 0) * (
            old.chance_before != row.chance_before
        )
        if abs(by) >= _NOTICED and then != now:
            moves.append((by, row.species, then, now, abs(by) < noise))
    return moves


def falls_and_rises(earlier: Plan, plan: Plan) -> tuple[list[str], list[str]]:
    """Each species whose chance of surviving has surely moved, the largest move first."""
    moves = [move[:4] for move in _moves(earlier, plan) if not move[4]]
    moves.sort(key=lambda move: -abs(move[0]))
    return (
        [f"{name} falls from {then} to {now}." for by, name, then, now in moves if by < 0],
        [f"{name} rises from {then} to {now}." for by, name, then, now in moves if by > 0],
    )


def shifts(earlier: Plan, plan: Plan) -> list[str]:
    """What is funded differently, a line each."""
    currency = plan.settings.get("currency", "")
    lines = [
        _SHIFTS[shift.kind][shift.change].format(
            name=shift.name,
            before=words.money(shift.before, currency),
            after=words.money(shift.after, currency),
        )
        for shift in plan.changes_from(earlier)
    ]
    return lines or ["The money goes to the same things."]


def change_summary(earlier: Plan, plan: Plan, most: int = 2) -> str:
    """With at most `most` losers, winners and shifts of money."""
    falls, rises = falls_and_rises(earlier, plan)
    was = {row.species for row in earlier.species if row.chance_after is not None}
    missing = [row.species for row in plan.species if row.chance_after is None and row.species in was]
    said = [f"No longer assessed, and so not counted: {words.listed(missing, 4)}."] * bool(missing)
    unsure = [name for _, name, _, _, is_noise in _moves(earlier, plan) if is_noise]
    noise = [f"Any change for {words.listed(unsure, 4)} is within the simulation's error."] * bool(unsure)
    said = [*said, *falls[:most], *rises[:most], *noise] or [
        "No species' chance of surviving moves by a point."
    ]
    if others := len(falls[most:]) + len(rises[most:]):
        said.append(f"{others:,} more {'moves' if others == 1 else 'move'} by less.")
    gain = round(survivors(plan) - survivors(earlier), 2)
    count = f"{abs(gain):,.2f} {'more' if gain > 0 else 'fewer'}" if gain else "about as many"
    money = shifts(earlier, plan)
    is_only_noise = unsure and not (falls or rises)
    said += [f"In all, {count} species are expected to survive."] * (not is_only_noise) + money[:most]
    if len(money) > most:
        said.append(f"And {words.count_of(len(money) - most, 'smaller change')} in the money.")
    return " ".join(said)
