"""Whether the model has earned trust for a species, in plain words."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

_LEAST_COVER = 0.75  # of bands that should hold nine years in ten
_FEWEST_YEARS, _FEWEST_RECORDS = 3, 100
_LEVEL = 0.01  # of the log loss: a smaller difference is no difference
_OPENINGS = {
    "earned": "The model has earned trust for this species, over the next few years.",
    "partly": "The model has earned only some trust for this species.",
    "not-earned": "The model has not earned trust for this species.",
    "too-few": "The later surveys are too few to judge the model.",
}


def verdict(scores: dict[str, Any], tests: Sequence[dict[str, Any]]) -> dict[str, str]:
    model, own, constant = (scores[f"log_loss_{rule}"] for rule in ("model", "own_record", "constant"))
    beats_own, beats_constant = (model < (1 - _LEVEL) * other for other in (own, constant))
    matches_own, holds = model < (1 + _LEVEL) * own, scores["cover"] >= _LEAST_COVER
    years = {year["year"] for test in tests for year in test["years"]}
    if len(years) < _FEWEST_YEARS or scores["records"] < _FEWEST_RECORDS:
        trust = "too-few"
    elif beats_own and beats_constant and holds:
        trust = "earned"
    else:
        trust = "partly" if beats_constant and (matches_own or holds) else "not-earned"
    how = "better than" if beats_own else "about as well as" if matches_own else "worse than"
    level = "better than" if beats_constant else "no better than"
    span = max(test["to"] - test["from"] for test in tests)
    sentences = [
        _OPENINGS[trust],
        f"It foretold which patches would be found occupied {how} each patch's own past record does, and "
        f"{level} one chance for all.",
        f"Its 90% bands held the count in {scores['years_in_band']} of {scores['years_scored']} forecasts"
        + ("." if holds else ", so they are too narrow."),
    ]
    if scores["regions_scored"]:
        sentences.append(
            f"Of {scores['regions_scored']} forecasts for occupied regions, it expected "
            f"{scores['regions_expected_lost']:.1f} to end in a survey that found nothing, "
            f"and {scores['regions_lost']} did."
        )
    sentences.append(f"Nothing here tests it beyond {span:g} year{'s' * (span != 1)}.")
    return {"trust": trust, "verdict": " ".join(sentences)}
