"""Reading, checking and writing studies."""

from triage.sheets.checking import Check, check, read
from triage.sheets.editing import with_species_cells, with_tables
from triage.sheets.files.formats import SUFFIXES, Upload
from triage.sheets.findings import Reading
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
