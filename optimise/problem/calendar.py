"""When an action is paid for, and when it has its effect. Year 1 runs from now, time 0, to time 1."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from triage.study import Action, Effect, Settings


@dataclass(frozen=True)
class Payments:
    by_year: tuple[float, ...]  # with one total, a single entry: the present value
    commitment: float = 0.0  # upkeep after the programme's years
    fits: bool = True  # whether every cost line falls within them

    @property
    def total(self) -> float:
        return math.fsum(self.by_year)


def starts_of(action: Action, n_years: int) -> list[int]:
    """The years in which it may start. `n_years` is 0 where there is one total."""
    if action.has_begun:
        return [action.started]
    if not n_years:
        return [1]
    return list(range(action.earliest, min(n_years if action.latest is None else action.latest, n_years) + 1))


def payments_of(action: Action, start: int, settings: Settings, n_years: int) -> Payments:
    """What is still due if it starts, or started, in that year."""
    if action.status == "done":
        return Payments((0.0,) * max(n_years, 1))
    stated = math.fsum(cost for _, cost in action.cost_lines)
    scale = action.cost / stated if stated else 1.0  # a drawn cost moves all its lines alike
    lines = [(year + start - 1, cost * scale) for year, cost in action.cost_lines or [(1, action.cost)]]
    lines = [(year, cost) for year, cost in lines if year >= 1 and cost]
    first, last = max(start - 1, 0), max(start - 1 + (action.duration or settings.horizon), 0)
    if not n_years:
        rate = settings.discount_rate
        once = math.fsum(cost / (1 + rate) ** (year - 1) for year, cost in lines)
        upkeep = -math.expm1(-last * math.log1p(rate)) / rate if rate else last  # paid at each year's end
        return Payments((once + action.annual_cost * upkeep,))
    by_year = [action.annual_cost * max(min(year + 1, last) - max(year, first), 0) for year in range(n_years)]
    beyond = [cost for year, cost in lines if year > n_years]
    for year, cost in lines:
        if year <= n_years:
            by_year[year - 1] += cost
    commitment = action.annual_cost * max(last - max(n_years, first), 0) + math.fsum(beyond)
    return Payments(tuple(by_year), commitment, action.has_begun or not beyond)


def effects_of(action: Action, start: int) -> list[Effect]:
    """With their times. What is over is left out, and so is a past release, which surveys now show."""
    begins = start - 1 + action.lead_time
    ends = begins + action.lasts
    return [
        replace(effect, begins=max(begins, 0.0), ends=math.inf if effect.kind == "reintroduce" else ends)
        if begins > 0 or ends < math.inf
        else effect
        for effect in action.effects
        if ends > 0 and not (effect.kind == "reintroduce" and begins < 0)
    ]


def untimed(effect: Effect) -> Effect:
    """As if it began now and held for ever."""
    return replace(effect, begins=0.0, ends=math.inf) if effect.is_timed else effect


def delayed(effect: Effect, years: float) -> Effect:
    return replace(effect, begins=effect.begins + years, ends=effect.ends + years)
