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
from app.sentences.programme import commitment, item_name, start_of, this_year, timeline, year_name, years_of
from app.sentences.ranks import comparison_summary, ranking_summary, why_ranked

__all__ = [
    "CAVEATS",
    "commitment",
    "comparison_summary",
    "demands",
    "frontier_summary",
    "helped",
    "item_name",
    "plan_summary",
    "ranking_summary",
    "shifts",
    "species_in_plan",
    "spending",
    "start_of",
    "this_year",
    "timeline",
    "value",
    "value_label",
    "why_ranked",
    "year_name",
    "years_of",
]

CAVEATS = (
    "Every figure comes from a model and the inputs given. It is for comparing species and options, and is "
    "not a forecast of a date: an extinction can come far sooner or later than its expected time.",
    "Intervals on times cover the error of the calculation only. Doubt about the inputs is usually far "
    "larger, and is shown only for species with a fit or typed ranges.",
    "Habitat and rates stay as they are today. Further clearing, climate change, disease and inbreeding are "
    "left out, and so are region-wide bad years unless a species has them among its inputs.",
    "Unless detection is fitted or typed, a patch where a survey missed the species counts as empty.",
    "Money for c and e is a total for keeping a change in place over the whole horizon, and works at once. "
    "A project's effect is immediate and lasting, unless it has a later start, a lead time or an end.",
    "IUCN categories apply criterion E alone, and are indicative. They are not Red List assessments.",
)
