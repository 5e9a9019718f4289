"""Building JQL in which every value stays a value."""

from collections.abc import Iterable

OPEN = "statusCategory != Done"


def quoted(text: str) -> str:
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    # JQL refuses raw control characters, even between quotation marks.
    return '"' + "".join(f"\\u{ord(c):04x}" if c < " " else c for c in escaped) + '"'


def one_of(field: str, values: Iterable[str | int]) -> str:
    listed = (quoted(value) if isinstance(value, str) else str(value) for value in values)
    return f"{field} in ({', '.join(listed)})"


def all_of(*conditions: str | None) -> str:
    """Each condition must have balanced brackets, as `config.jira.split_query` ensures."""
    return " AND ".join(f"({condition})" for condition in conditions if condition)
