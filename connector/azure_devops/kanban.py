"""A team without sprints: how its queue is ranked.

An order is written to the backlog's order field, under a test of the item's revision. The route for
reordering has no such test, is not on Server 2019, and refuses stories of different parents.
"""

import math
from collections.abc import Iterable, Sequence

from config.azure_devops import AzureDevOpsSettings
from connector.azure_devops import moves, work_items
from connector.azure_devops.connection import Connection, RefusedError
from connector.azure_devops.team import TeamSetup
from connector.azure_devops.work_items import BASIC_FIELDS, WorkItem
from connector.snapshot import Caution, Snapshot
from connector.trackers.kanban import with_caution, with_ranking
from connector.trackers.protocol import Side

# Between values where nothing bounds them.
_STEP = 1000.0
_NO_ROOM = "Its neighbours have the same rank. Drag either of them a little, then plan again."
_NO_ORDER_FIELD = Caution(
    check="order",
    cause="The team's process names no order field, so write_order writes nothing.",
    remedy="Check the process configuration, or set write_order = false.",
)


def with_order(snapshot: Snapshot, settings: AzureDevOpsSettings, team: TeamSetup) -> Snapshot:
    """A reading of the work items, with their order if that is to be written."""
    if not settings.write_order:
        return snapshot
    if not team.process.order_field:
        return with_caution(snapshot, _NO_ORDER_FIELD)
    return with_ranking(snapshot)


class Ranker:
    def __init__(self, connection: Connection, team: TeamSetup) -> None:
        self._connection, self._team = connection, team
        self._field = team.process.order_field
        self._watched: set[int] = set()
        """All that `ranked` was asked about. New values must fall between theirs."""

    def ranked(self, keys: Sequence[str]) -> dict[str, bool]:
        ids = [int(key) for key in keys]
        self._watched.update(ids)
        return {item.key: self._is_waiting(item) for item in self._read(ids)}

    def rank(self, keys: Sequence[str], side: Side, anchor: str) -> dict[str, str]:
        items = {it.key: it for it in self._read([*self._watched, *map(int, (*keys, anchor))])}
        if not items.keys() >= {*keys, anchor}:
            return dict.fromkeys(keys, "It or its neighbour was deleted just before the move.")
        staying = [it for it in items.values() if it.key not in keys]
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
        if not values or not all(self._is_waiting(it) and self._team.owns(it) for it in tied):
            return dict.fromkeys(keys, _NO_ROOM)
        refused = {}
        for item, value in zip(writing, values, strict=True):
            if (reason := self._write(item, value)) and item in tied:
                return dict.fromkeys(keys, f"Its neighbour {item.key} has no rank. {reason}")
            if reason:
                refused[item.key] = reason
        return refused

    def _write(self, item: WorkItem, value: float) -> str | None:
        """Returns the reason if it is refused."""
        if item.revision >= moves.MOST_REVISIONS:
            return moves.WORN_OUT
        if not self._is_waiting(item):
            return "It has been started."
        try:
            moves.set_field(self._connection, item, self._field, value)
        except RefusedError as error:
            if not moves.is_stale(error):
                return str(error)
            # If the reply to an earlier attempt was lost, the change that we ran into is our own.
            if list(map(self._value, self._read([item.id]))) != [value]:
                return moves.CHANGED_MEANWHILE
        return None

    def _read(self, ids: Iterable[int]) -> list[WorkItem]:
        """In the backlog's order."""
        fields = (*BASIC_FIELDS, self._field, self._team.area_field)
        items = work_items.read(self._connection, ids, fields).values()
        return sorted(items, key=lambda it: (self._value(it) is None, self._value(it) or 0, it.id))

    def _value(self, item: WorkItem) -> float | None:
        return item.number(self._field)

    def _is_waiting(self, item: WorkItem) -> bool:
        process = self._team.process
        return process.progress(item) == "open" and not process.is_begun(item)


def _between(low: float | None, high: float | None, count: int) -> list[float]:
    """Evenly spread, and whole where there is room, as the service's own are. Empty if none fit."""
    if low is None:
        low = 0.0 if high is None or high > 0 else high - _STEP * (count + 1)
    if high is None:
        high = low + _STEP * (count + 1)
    step = (high - low) / (count + 1)
    values = [low + step * number for number in range(1, count + 1)]
    values = [float(math.floor(value)) for value in values] if step >= 2 else values
    return values if len({low, *values, high}) == count + 2 else []
