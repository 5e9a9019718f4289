"""The labels that stand in for link types. Letter case never matters."""

from collections.abc import Iterable

_OPTION_MARK = "--"


def has_label(labels: Iterable[str], wanted: str) -> bool:
    return any(folded(label) == folded(wanted) for label in labels)


def alternative_labels(labels: Iterable[str], prefix: str) -> list[tuple[str, str]]:
    """List each group and option that the labels name, in order. The option may be empty."""
    start = folded(prefix)
    found = set()
    for label in map(folded, labels):
        if label.startswith(start):
            group, _, option = label.removeprefix(start).lstrip("-").partition(_OPTION_MARK)
            if group:
                found.add((group, option))
    # A story with both "pay" and "pay--card" belongs to the named option.
    named = {group for group, option in found if option}
    return sorted((group, option) for group, option in found if option or group not in named)


def folded(label: str) -> str:
    return label.strip().casefold()
