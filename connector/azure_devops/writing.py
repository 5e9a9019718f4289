"""The changes that take several requests: ranking a Kanban team's queue, and adding a sprint.

An order is written to the backlog's order field, under a test of the item's revision. The route for
reordering has no such test, is not on Server 2019, and refuses stories of different parents.
"""

import math
from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta
from itertools import islice
from typing import Any

from connector.azure_devops import sdk, work_items
from connector.azure_devops.connection import understanding
from connector.azure_devops.iterations import SEPARATOR, is_under, node_sprint
from connector.azure_devops.selection import TEAM_ITERATIONS, TeamIterations
from connector.azure_devops.team import TeamSetup
from connector.azure_devops.work_items import BASIC_FIELDS, CHANGED_MEANWHILE, WorkItem
from connector.errors import TrackerError, UnavailableError
from connector.rules.sprint_dates import coming_spans
from connector.snapshot import BoardSprint
from connector.trackers.protocol import Side
from connector.trackers.retry import UnansweredError

# Between values where nothing bounds them.
_STEP = 1000.0
_NO_ROOM = "Its neighbours have the same rank. Drag either of them a little, then plan again."
NO_BACKLOG_ITERATION = "The team has no backlog iteration, so no sprint can be added to it."
CHOOSE_BACKLOG_ITERATION = f"Choose one under {TEAM_ITERATIONS}."
# A nearer day may have begun where the team is.
_LEAST_NOTICE = timedelta(days=2)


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


class SprintMaker:
    """This makes a node in the project's tree, and then the team's choice of that node.

    It looks before each step, so a lost reply or a crash between them never makes a second.
    """

    def __init__(self, team: TeamSetup, name: str) -> None:
        self._team, self._connection, self._settings = team, team.connection, team.settings
        self._cadence = [sprint for sprint in team.selection.sprints if not sprint.left_alone]
        # A new sprint goes beside the team's last one.
        parent = self._cadence[-1].id.rpartition(SEPARATOR)[0] if self._cadence else ""
        parent = parent if is_under(parent, team.backlog_path) else team.backlog_path
        self._name, self._path = name, parent + SEPARATOR + name
        below_project = parent.partition(SEPARATOR)[2] or None
        self._parent_address = (team.settings.project, "iterations", below_project)

    @understanding("a new iteration")
    def create(self, start: datetime | None, end: datetime | None) -> BoardSprint:
        connection, name, attempt = self._connection, self._name, 0
        while (sprint := self._chosen()) is None:
            if not self._team.has_backlog_iteration:
                raise TrackerError(f"{NO_BACKLOG_ITERATION} {CHOOSE_BACKLOG_ITERATION}")
            if attempt == self._settings.retry_attempts:
                raise UnavailableError(f"Azure DevOps did not add the sprint {name}. Try again.")
            attempt += 1
            try:
                node = self._existing_node() or self._add_node(self._days(start, end))
                choice = sdk.work.TeamSettingsIteration(id=node.identifier)
                connection.work.post_team_iteration(choice, connection.team_context)
            except UnansweredError:
                connection.adapter.back_off(attempt)
        return sprint

    def _chosen(self) -> BoardSprint | None:
        sprints = TeamIterations(self._connection).sprints
        namesakes = [sprint for sprint in sprints if sprint.name.lower() == self._name.lower()]
        for sprint in namesakes:
            if sprint.state == "future":
                return sprint
        if any(sprint.id.lower() == self._path.lower() for sprint in namesakes):
            raise self._name_taken()
        return None

    def _existing_node(self) -> Any:
        """Another team may have made the node already, and posting again would change its dates."""
        parent = self._connection.tracking.get_classification_node(*self._parent_address, depth=1)
        name, now = self._name.lower(), self._team.selection.now
        node = next((child for child in parent.children or () if child.name.lower() == name), None)
        if node is not None and node_sprint(node, self._path, now).state != "future":
            raise self._name_taken()
        return node

    def _days(self, start: datetime | None, end: datetime | None) -> tuple[date, date] | None:
        """Choose the first and last day, of which the service takes both or neither.

        If no sprint is running it calls the new one current, and only dates can say otherwise.
        """
        days = (start.date(), end.date()) if start and end else None
        sprints, today = self._cadence, self._team.selection.now.date()
        if any(sprint.state == "active" for sprint in sprints):
            return days
        earliest = today + (timedelta(days=1) if self._settings.has_zone else _LEAST_NOTICE)
        if days:
            return max(days[0], earliest), max(days[1], earliest)
        if not sprints:
            monday = earliest + timedelta(days=-earliest.weekday() % 7)
            return monday, monday + timedelta(days=(self._settings.sprint_days or 14) - 1)
        if not all(sprint.start for sprint in sprints):
            return None
        spans = coming_spans(sprints, today, self._settings.sprint_days)
        return next(islice(spans, sum(each.state == "future" for each in sprints), None)).dates()

    def _add_node(self, days: tuple[date, date] | None) -> Any:
        dates = {"startDate": _day(days[0]), "finishDate": _day(days[1])} if days else None
        node = sdk.tracking.WorkItemClassificationNode(name=self._name, attributes=dates)
        tracking = self._connection.tracking
        return tracking.create_or_update_classification_node(node, *self._parent_address)

    def _name_taken(self) -> TrackerError:
        return TrackerError(
            f"The iteration {self._path} exists and has already begun. Add the next sprint"
            f" yourself under {TEAM_ITERATIONS}, then plan again."
        )


def _day(day: date) -> str:
    """The service keeps calendar days, each written as its midnight in UTC."""
    return f"{day:%Y-%m-%d}T00:00:00Z"
