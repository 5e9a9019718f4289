"""A team without sprints: how its queue is ranked.

An order is written to the backlog's order field, under a test of the item's revision. The route for
reordering has no such test, is not on Server 2019, and refuses stories of different parents.
"""

import math
from collections.abc import Iterable, Sequence

from connector.azure_devops import work_items
from connector.azure_devops.team import TeamSetup
from connector.azure_devops.work_items import BASIC_FIELDS, CHANGED_MEANWHILE, WorkItem
from connector.trackers.protocol import Side

# Between values where nothing bounds them.
_STEP = 1000.0
_NO_ROOM = "Its neighbours have the same rank. Drag either of them a little, then plan again."


class Ranker:
    def __init__(self, team: TeamSetup) -> None:
        self._connection, self._team = team.connection, team
        self._field = team.process.order_field
        self._watched: set[int] = set()
        """`ranked` was asked about these items, so new values must fall between theirs."""

    def ranked(self, keys: Sequence[str]) -> dict[str, bool]:
        ids = [int(key) for key in keys]
        self._watched.update(ids)
        return {item.key: self._is_waiting(item) for item in self._read(ids)}

    def rank(self, keys: Sequence[str], side: Side, anchor: str) -> dict[str, str]:
        items = {
            item.key: item for item in self._read([*self._watched, *map(int, (*keys, anchor))])
        }
        if not items.keys() >= {*keys, anchor}:
            return dict.fromkeys(keys, "It or its neighbour was deleted just before the move.")
        staying = [item for item in items.values() if item.key not in keys]
        gap = staying.index(items[anchor]) + (side == "below")
        high = self._value(staying[gap]) if gap < len(staying) else None
        # Stories that share a value, or have none, stand by id. To go between them, those above
        # are given values of their own, which keeps them in their order.
        start = gap
        while start and self._value(staying[start - 1]) == high:
            start -= 1
        tied = staying[start:gap]
        writing = [*tied, *(items[key] for key in keys)]
        values = _between(self._value(staying[start - 1]) if start else None, high, len(writing))
        if not values or not all(self._is_waiting(item) and self._team.owns(item) for item in tied):
            return dict.fromkeys(keys, _NO_ROOM)
        refused = {}
        for item, value in zip(writing, values, strict=True):
            if (reason := self._write(item, value)) and item in tied:
                return dict.fromkeys(keys, f"Its neighbour {item.key} has no rank. {reason}")
            if reason:
                refused[item.key] = reason
        return refused

    def _write(self, item: WorkItem, value: float) -> str | None:
        """Set the item's rank, or say why not."""
        if item.revision >= work_items.MOST_REVISIONS:
            return work_items.WORN_OUT
        if not self._is_waiting(item):
            return "It has been started."
        refusal = work_items.try_to_set(self._connection, item, self._field, value)
        if refusal == CHANGED_MEANWHILE and [*map(self._value, self._read([item.id]))] == [value]:
            return None
        return refusal

    def _read(self, ids: Iterable[int]) -> list[WorkItem]:
        """Read these items, in the backlog's order."""
        fields = (*BASIC_FIELDS, self._field, self._team.area_field)
        items = work_items.read(self._connection, ids, fields).values()
        return sorted(items, key=self._team.process.backlog_order)

    def _value(self, item: WorkItem) -> float | None:
        return item.number(self._field)

    def _is_waiting(self, item: WorkItem) -> bool:
        process = self._team.process
        return process.progress(item) == "open" and not process.is_begun(item)


def _between(low: float | None, high: float | None, count: int) -> list[float]:
    """Spread values evenly, whole where there is room, as the service does. None may fit."""
    if low is None:
        low = 0.0 if high is None or high > 0 else high - _STEP * (count + 1)
    if high is None:
        high = low + _STEP * (count + 1)
    step = (high - low) / (count + 1)
    values = [low + step * number for number in range(1, count + 1)]
    values = [float(math.floor(value)) for value in values] if step >= 2 else values
    return values if len({low, *values, high}) == count + 2 else []
