"""Figures as they stand in the planner's reasons, warnings and errors."""

import math

from triage.phrasing import number


def figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else number(value, 4)


def money(amount: float, currency: str) -> str:
    return f"{currency}{' ' * currency[-1:].isalpha()}{figure(amount)}"


def rounded_up(amount: float, digits: int | None = None) -> float:
    """So that a budget is enough as printed: to these significant digits, or the last that is shown."""
    if amount <= 0:
        return 0.0
    step = 10.0 ** (math.floor(math.log10(amount)) + 1 - (digits or 4))
    step = step if digits else min(step, 1.0)
    return math.ceil(amount / step - 1e-6) * step  # a millionth of a step is a solver's rounding


def percent(chance: float) -> str:
    return f"{100 * chance:.3g}%" if 0.001 <= chance <= 0.999 or chance in (0, 1) else f"{100 * chance:.6g}%"


def odds(chance: float) -> str:
    """A chance, never rounded to a certainty."""
    return "over 99.9%" if chance > 0.999 else "under 0.1%" if chance < 0.001 else percent(round(chance, 3))


def plus_or_minus(value: float, error: float) -> str:
    """Both to the place of the error's second digit, and to three decimals at most."""
    places = min(1 - math.floor(math.log10(error)), 3)
    shown = (f"{round(one, places):,.{max(places, 0)}f}" for one in (value, max(error, 10.0**-places)))
    return " ± ".join(shown)
