"""Which stories gain from sharing a sprint."""

from collections.abc import Iterator, Sequence
from itertools import combinations

from connector.snapshot import Item
from planner.grouping import grouped

_RELATED = 1.0
# A story is drawn to at most twice this many of its epic, so that a huge epic stays cheap and,
# at the default degree, all of an epic's pull on a story is less than one explicit link.
_NEIGHBOURS = 2


def affinities_of(items: Sequence[Item], epic_degree: float) -> dict[str, dict[str, float]]:
    """Give mutual degrees between the items, which are in backlog order."""
    degrees: dict[str, dict[str, float]] = {item.key: {} for item in items}

    def join(one: str, other: str, degree: float) -> None:
        degrees[one][other] = degrees[other][one] = max(degree, degrees[one].get(other, 0.0))

    for item in items:
        for other in item.related:
            if other in degrees and other != item.key:
                join(item.key, other, _RELATED)
    if epic_degree:
        for one, other in _epic_pairs(items):
            join(one, other, epic_degree)
    return degrees


def _epic_pairs(items: Sequence[Item]) -> Iterator[tuple[str, str]]:
    for keys in grouped((item.epic, item.key) for item in items if item.epic).values():
        if len(keys) <= 2 * _NEIGHBOURS + 1:
            yield from combinations(keys, 2)
        else:
            for distance in range(1, _NEIGHBOURS + 1):
                yield from zip(keys, keys[distance:], strict=False)
