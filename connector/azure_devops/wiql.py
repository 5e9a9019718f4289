"""Pieces of work item queries. Values go in through `quote` alone, so text stays text.

A field's name is a constant of ours, or has passed `process.field_name`.
"""

from collections.abc import Iterable
from datetime import UTC, datetime

# A query may hold 32K characters, and ours join at most two lists of any length.
LONGEST_LIST = 12_000


def quote(text: str) -> str:
    """Only the single quote is special: a backslash stands for itself."""
    return "'" + text.replace("'", "''") + "'"


def compare(field: str, operator: str, value: str) -> str:
    return f"[{field}] {operator} {quote(value)}"


def among(field: str, values: Iterable[str]) -> str:
    return f"[{field}] IN ({', '.join(map(quote, values))})"


def in_iteration(path: str) -> str:
    return compare("System.IterationPath", "UNDER", path)


def changed_within(days: int) -> str:
    return f"[System.ChangedDate] >= @today - {days:d}"


def has_id(number: int) -> str:
    return f"[System.Id] = {number:d}"


def all_of(*conditions: str) -> str:
    return "(" + " AND ".join(conditions) + ")"


def any_of(conditions: Iterable[str]) -> str:
    return "(" + " OR ".join(conditions) + ")"


def any_of_in_parts(conditions: Iterable[str]) -> list[str]:
    """Cut `any_of` into parts that each fit in a query. No conditions give no parts."""
    parts: list[list[str]] = []
    room = 0
    for condition in conditions:
        length = len(condition) + len(" OR ")
        if length > room:
            parts.append([])
            room = LONGEST_LIST
        parts[-1].append(condition)
        room -= length
    return [any_of(part) for part in parts]


def page(condition: str, after_id: int, as_of: datetime | None = None) -> str:
    """Paging by id is the only way past the limit of 20,000 matches."""
    return (
        "SELECT [System.Id] FROM WorkItems WHERE [System.TeamProject] = @project"
        f" AND {condition} AND [System.Id] > {after_id:d} ORDER BY [System.Id]"
    ) + (f" ASOF '{as_of.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}'" if as_of else "")
