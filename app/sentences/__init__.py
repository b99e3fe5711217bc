"""Results as sentences. They hold users' names, so show them as plain text."""

from app.sentences.changes import change_summary, falls_and_rises, shifts
from app.sentences.plans import (
    SOLVERS,
    asked_of,
    choices_in_words,
    demands,
    frontier_summary,
    helped,
    moved,
    plan_measures,
    plan_summary,
    species_in_plan,
    spending,
    spent_of,
    survivors,
    survivors_text,
    value,
    value_axis,
    value_label,
)
from app.sentences.programme import commitment, item_name, start_of, this_year, timeline, year_name, years_of
from app.sentences.ranks import comparison_summary, loss_summary, ranking_summary, why_ranked
from app.sentences.sureness import choices, range_warnings, sureness_summary, survivor_range

__all__ = [
    "CAVEATS",
    "SOLVERS",
    "asked_of",
    "change_summary",
    "choices",
    "choices_in_words",
    "commitment",
    "comparison_summary",
    "demands",
    "falls_and_rises",
    "frontier_summary",
    "helped",
    "item_name",
    "loss_summary",
    "moved",
    "plan_measures",
    "plan_summary",
    "range_warnings",
    "ranking_summary",
    "shifts",
    "species_in_plan",
    "spending",
    "spent_of",
    "start_of",
    "sureness_summary",
    "survivor_range",
    "survivors",
    "survivors_text",
    "this_year",
    "timeline",
    "value",
    "value_axis",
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
