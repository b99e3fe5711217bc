"""Figures in plain words, rounded to what they can bear. The command line, app and reports all use these."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from triage.columns import METHOD_NAMES, MODEL_NAMES
from triage.phrasing import count_of as count_of
from triage.phrasing import listed as listed
from triage.phrasing import number as number

MILLION = 1e6

METHODS, MODELS = METHOD_NAMES, MODEL_NAMES
NOT_KNOWN = "not known"
AT_RISK, HIDDEN_DEBT, LOW_RISK = OUTLOOKS = ("Risk of 10% or more", "Looks safe, but is in debt", "Low risk")
_RISK_BANDS = {0.9: "Almost surely lost", 0.5: "Likely to be lost", 0.2: "High risk", 0.1: "At risk"}
STANDINGS = (*_RISK_BANDS.values(), HIDDEN_DEBT, LOW_RISK)
STANDING_KEY = "By the risk: " + ", ".join(
    f"{band.lower()} from {least:.0%}" for least, band in reversed(_RISK_BANDS.items())
)


def years(value: float | None, *, at_least: bool = False) -> str:
    """ "about 350 years", "over a million years"."""
    if value is None or math.isnan(value):
        return ""
    if value >= MILLION:
        return "over a million years"
    if at_least:
        return f"at least {number(_round_down(value, 2))} years"
    if value < 1:
        return "under a year"
    rounded = number(round(value) if value < 10 else value, 2)
    return "about a year" if rounded == "1" else f"about {rounded} years"


def time_left(row: Mapping[str, Any]) -> str:
    """A ranking row's time to extinction."""
    if row["method"] == "mainland":
        return "never dies out (mainland)"
    if row["tau"] == 0:
        return "already gone"
    return years(row["tau"], at_least=row["method"] == "lower-bound")


def short_time(row: Mapping[str, Any]) -> str:
    """The same for a narrow column of years."""
    if row["method"] == "mainland":
        return "never ends"
    if row["tau"] >= MILLION:
        return "over a million"
    return (
        f"over {number(_round_down(row['tau'], 2))}" if row["method"] == "lower-bound" else number(row["tau"])
    )


def time_range(low: float | None, high: float | None) -> str:
    """A range of years. An infinite top is one that is not known."""
    if low is None or high is None:
        return ""
    if low >= MILLION:
        return "over a million"
    if math.isinf(high):
        return f"{number(_round_down(low, 2))} or more"
    return " to ".join(dict.fromkeys([number(low), "over a million" if high >= MILLION else number(high)]))


def percent(chance: float | None) -> str:
    """A chance, never rounded to a certainty."""
    if chance is None or math.isnan(chance):
        return ""
    if chance < 0.001:
        return "<0.1%"
    if chance > 0.999:
        return ">99.9%"
    return f"{chance:.1%}" if chance < 0.0995 or chance > 0.99 else f"{chance:.0%}"


def risk(row: Mapping[str, Any]) -> str:
    """A ranking row's risk. Near 0 or 1 it claims no more than its numerical interval allows."""
    value = row["risk"]
    if value < 0.001 < row.get("risk_high", value):
        return f"<{math.ceil(1000 * row['risk_high']) / 10:g}%"
    if row.get("risk_low", value) < 0.999 < value:
        return f">{math.floor(1000 * row['risk_low']) / 10:g}%"
    return percent(value)


def risk_range(row: Mapping[str, Any]) -> str:
    """Over the uncertain inputs. It comes from a few hundred runs, so it is given no finer than they show."""
    low, high = row.get("risk_range_low"), row.get("risk_range_high")
    if low is None or high is None or row.get("method") == "mainland":
        return "not known" if str(row.get("range_method")).startswith("failed") else ""
    ends = ("under 1%" if end < 0.01 else "over 99%" if end > 0.99 else f"{end:.0%}" for end in (low, high))
    return " to ".join(dict.fromkeys(ends)) + ", roughly" * str(row["range_method"]).endswith("rough")


def chance(value: float) -> str:
    """A chance, for a sentence."""
    return spelt_out(percent(value))


def spelt_out(figure: str) -> str:
    return figure.replace("<", "under ").replace(">", "over ")


def share(fraction: float | None) -> str:
    """A part of a whole, which may truly be none or all of it."""
    if fraction is None or math.isnan(fraction):
        return ""
    if 0 < fraction < 0.005:
        return "<1%"
    return ">99%" if 0.995 <= fraction < 1 else f"{fraction:.0%}"


def rise(fraction: float) -> str:
    """A change in a rate, which may be over 100%."""
    return spelt_out(share(fraction)) if fraction < 0.99 else f"{fraction:,.0%}"


def margin(fraction: float) -> str:
    """The share of habitat that can be spared, or if negative must be added."""
    if fraction == -math.inf:
        return "no amount will do"
    return share(fraction) if fraction >= 0 else f"needs {max(-fraction, 0.01):,.0%} more"


def money(amount: float | None, currency: str = "") -> str:
    if amount is None or math.isnan(amount):
        return ""
    figure = f"{amount:,.0f}" if abs(amount) >= 100 or amount == round(amount) else number(amount)
    return f"{currency} {figure}" if currency[-1:].isalpha() else f"{currency}{figure}"


def levins_error(factor: float | None) -> str:
    """How far the published calibration is from the best estimate, from their ratio."""
    if factor is None:
        return ""
    direction = "too long" if factor > 1 else "too short"
    if not 1 / MILLION < factor < MILLION:
        return f"far {direction}"
    times = max(factor, 1 / factor)
    return "within 10%" if times < 1.1 else f"{number(times, 2)} times {direction}"


def outlook(row: Mapping[str, Any]) -> str:
    """Which of `OUTLOOKS` a ranking row has: few enough for a chart's key."""
    found = standing(row)
    return found if found in OUTLOOKS else AT_RISK


def standing(row: Mapping[str, Any]) -> str:
    """Which of `STANDINGS` a ranking row has."""
    if row["hidden_debt"]:
        return HIDDEN_DEBT
    return next((band for least, band in _RISK_BANDS.items() if row["risk"] >= least), LOW_RISK)


def standing_in_full(row: Mapping[str, Any]) -> str:
    """With any assumption that a low risk rests on, or a range that crosses 10% or two bands."""
    found, low, high = standing(row), row.get("risk_range_low"), row.get("risk_range_high")
    if found == LOW_RISK and not shows(row, "debt"):
        return f"{LOW_RISK}, if in balance"
    ends = [end for end in (low, row["risk"], high) if end is not None]
    own, bands = _band(row["risk"]), [_band(end) for end in ends]
    is_unsure = min(bands) == 0 < max(bands) or max(abs(band - own) for band in bands) > 1
    return f"{found}, but unsure" if is_unsure and found != HIDDEN_DEBT else found


def _band(risk: float) -> int:
    return sum(risk >= least for least in _RISK_BANDS)


def shows(row: Mapping[str, Any], what: str) -> bool:
    """Whether a ranking row's evidence can show its "debt" or its "time"."""
    return what not in row["cannot_show"]


def has_debt_figure(row: Mapping[str, Any]) -> bool:
    return row["debt_share"] is not None and shows(row, "debt")


def debt(row: Mapping[str, Any]) -> str:
    """A ranking row's share owed."""
    return share(row["debt_share"]) if shows(row, "debt") else NOT_KNOWN


def evidence(row: Mapping[str, Any]) -> str:
    """What a ranking row rests on: "Typed values", "10 surveys: too few for so long a time"."""
    if row["evidence"] == "fitted":
        surveys = f"{row['n_surveys']:,} surveys" if row["n_surveys"] else "Surveys"
        return surveys if shows(row, "time") else f"{surveys}: too few for so long a time"
    return {"expert": "Expert opinion", "typed": "Typed values", "one-survey": "One survey, assumes balance"}[
        row["evidence"]
    ]


def median(row: Mapping[str, Any]) -> str:
    """A ranking row's median time, for a narrow column."""
    known = row["median_time"] is not None and row["method"] != "mainland"
    return short_time({"tau": row["median_time"], "method": ""}) if known else ""


def unit(code: str) -> str:
    return {"m2": "m²", "km2": "km²", "mi2": "mi²"}.get(code, code)


def with_unit(label: str, code: str) -> str:
    """ "Area (km²)", or the label alone if there is no unit."""
    return f"{label} ({unit(code)})" if code else label


def shorten(text: str, most: int) -> str:
    """One line of at most `most` letters, with none that a picture or a chart could not hold."""
    text = " ".join("".join(char if char.isprintable() else " " for char in text).split())
    return text if len(text) <= most else f"{text[: most - 1].rstrip()}…"


def _round_down(value: float, digits: int) -> float:
    if value <= 0:
        return 0.0
    step = 10.0 ** (math.floor(math.log10(value)) - digits + 1)
    return math.floor(value / step + 1e-9) * step
