"""Reading, checking and writing studies."""

from typing import TYPE_CHECKING

from triage.lazy import on_first_use
from triage.sheets.checking import Check, check, read
from triage.sheets.editing import with_species_cells, with_tables
from triage.sheets.files.formats import SUFFIXES, Upload
from triage.sheets.findings import Reading

if TYPE_CHECKING:
    from triage.sheets.writing import study_bytes, write_study

__all__ = [
    "SUFFIXES",
    "Check",
    "Reading",
    "Upload",
    "check",
    "read",
    "study_bytes",
    "with_species_cells",
    "with_tables",
    "write_study",
]

__getattr__ = on_first_use(__name__, {"writing": ["study_bytes", "write_study"]})  # openpyxl is slow to load
