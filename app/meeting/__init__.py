"""What a budget meeting decides, and how that is saved beside the study in one workbook."""

from app.meeting.sheet import SHEET, meeting_among, meeting_at, meeting_in, meeting_of, meeting_table
from app.meeting.state import Choices, Meeting, Options, Scenario

__all__ = [
    "SHEET",
    "Choices",
    "Meeting",
    "Options",
    "Scenario",
    "meeting_among",
    "meeting_at",
    "meeting_in",
    "meeting_of",
    "meeting_table",
]
