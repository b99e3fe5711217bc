"""The study format: each table and column, declared once."""

from triage.schema.column import Column, Kind, Table
from triage.schema.money import ACTION_COSTS, ACTIONS, BUDGETS, COST_CURVES, COSTS, GROUPS
from triage.schema.places import DISTANCES, HABITAT, OCCUPANCY, PATCHES, RATES
from triage.schema.settings import MAPPING, SETTING_ROWS, SETTINGS
from triage.schema.species import COVARIANCE, COVARIATES, MODELS, SPECIES, Model
from triage.schema.units import Quantity

TABLES = {
    table.name: table
    for table in (
        SPECIES,
        PATCHES,
        HABITAT,
        OCCUPANCY,
        COSTS,
        ACTIONS,
        ACTION_COSTS,
        BUDGETS,
        SETTING_ROWS,
        GROUPS,
        COST_CURVES,
        DISTANCES,
        RATES,
        COVARIATES,
        COVARIANCE,
        MAPPING,
    )
}

__all__ = ["MODELS", "SETTINGS", "TABLES", "Column", "Kind", "Model", "Quantity", "Table"]
