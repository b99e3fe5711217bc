"""Results as sentences. They hold users' names, so show them as plain text."""

from app.sentences.plans import (
    demands,
    frontier_summary,
    helped,
    plan_summary,
    shifts,
    species_in_plan,
    spending,
    value,
    value_label,
)
from app.sentences.ranks import comparison_summary, ranking_summary, why_ranked

__all__ = [
    "CAVEATS",
    "comparison_summary",
    "demands",
    "frontier_summary",
    "helped",
    "plan_summary",
    "ranking_summary",
    "shifts",
    "species_in_plan",
    "spending",
    "value",
    "value_label",
    "why_ranked",
]

CAVEATS = (
    "Every figure comes from a model and the inputs given. It is for comparing species and options, and is "
    "not a forecast of a date: an extinction can come far sooner or later than its expected time.",
    "Intervals on times cover the error of the calculation only. Doubt about the inputs is usually far "
    "larger, and is shown only for species with a fit or typed ranges.",
    "Habitat and rates stay as they are today. Further clearing, climate change, disease and inbreeding are "
    "left out, and so are region-wide bad years unless a species has them among its inputs.",
    "Unless detection is fitted or typed, a patch where a survey missed the species counts as empty.",
    "The budget and all costs are totals for keeping a change in place over the whole horizon. Effects are "
    "taken to be immediate and lasting.",
    "IUCN categories apply criterion E alone, and are indicative. They are not Red List assessments.",
)
