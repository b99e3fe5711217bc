"""The words by which some warnings are known again.

Warnings are plain strings, which gain a place or a list of species on their way to a report. So one that is
treated specially takes its telling words from here, and rewording it cannot lose its kind.
"""

from enum import StrEnum

_FITTED = "Fitted "
COUNT_ONLY_THE_BEST = "To count only that, set combine to best-expected in the settings."


class Flattery(StrEnum):
    """The ways in which a species may be worse off than its figures say."""

    FULL_START = "That flatters the time to extinction and inflates the debt."
    PERHAPS_GONE = (
        "Its time and long-run risk allow for that, but its risk in the first years is understated."
    )
    LUCKY_MEAN = "Its rank understates its urgency: go by the risk and the median time."
    NO_BAD_YEARS = "So long a time assumes that no bad year strikes all patches at once."
    BAD_YEARS_LEFT_OUT = (
        "Its surveys show good and bad years, which the model leaves out: the intervals are too narrow "
        "and the time to extinction too long."
    )
    HIDDEN_DEBT = (
        "That hides any debt: its debt will come out near 0 whatever the truth, and its time to extinction "
        "may be far too long."
    )
    DECLINED_SINCE = "If the species has already declined since, the fit understates its colonisation."


def is_flattery(warning: str) -> bool:
    return any(words in warning for words in Flattery)


def fit_account(parameters: str, method: str) -> str:
    return f"{_FITTED}{parameters} ({method})."


def is_fit_account(warning: str) -> bool:
    """With or without the names of its species before it."""
    return warning.startswith(_FITTED) or f": {_FITTED}" in warning


def not_ranked(species: str, cause: str) -> str:
    return f"{species} could not be assessed, and is not ranked. {cause}"
