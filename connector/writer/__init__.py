"""Writes a plan to any tracker, and takes it back, without overwriting anyone's edit."""

from connector.writer.changes import changes_for, combined, reversal_of, second_try
from connector.writer.journal import Changes, Move, NewSprint, Report
from connector.writer.sending import Writer
from connector.writer.staleness import StalePlanError, programme_differences

__all__ = [
    "Changes",
    "Move",
    "NewSprint",
    "Report",
    "StalePlanError",
    "Writer",
    "changes_for",
    "combined",
    "programme_differences",
    "reversal_of",
    "second_try",
]
