"""How far uncertain inputs move each figure. Numerical error is a separate matter, and is left out."""

from triage.uncertainty.draws import draw_actions, draw_amounts, draw_costs, draw_species, is_uncertain
from triage.uncertainty.summary import FIELDS, Uncertainty, spread_of

__all__ = [
    "FIELDS",
    "Uncertainty",
    "draw_actions",
    "draw_amounts",
    "draw_costs",
    "draw_species",
    "is_uncertain",
    "spread_of",
]
