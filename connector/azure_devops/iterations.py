"""Iteration paths, and the project's tree of iterations with their dates."""

from collections.abc import Iterator
from datetime import datetime, time
from typing import Any

from connector.azure_devops.connection import Connection, optional, understanding
from connector.rules.sprint_roles import state_by_dates
from connector.snapshot import BoardSprint

SEPARATOR = "\\"
DEEPEST_TREE = 14


def is_under(path: str, parent: str) -> bool:
    """Compare as a query's UNDER does: in any letter case, and a path is under itself."""
    return (path + SEPARATOR).lower().startswith((parent + SEPARATOR).lower())


def root_of(path: str) -> str:
    """Return the name of the path's project."""
    return path.partition(SEPARATOR)[0]


def upwards(path: str) -> Iterator[str]:
    """Yield the path, then each above it, short of the project."""
    while SEPARATOR in path:
        yield path
        path = path.rpartition(SEPARATOR)[0]


def local_day(day: datetime | None, now: datetime) -> datetime | None:
    """The service writes a calendar day as its midnight in UTC, but means the team's midnight."""
    return day and datetime.combine(day.date(), time(), now.tzinfo)


def node_sprint(node: Any, path: str, now: datetime) -> BoardSprint:
    r"""A node's own path reads \Project\Iteration\Sprint 1, so the caller gives the usual form."""
    attributes = node.attributes or {}
    start, end = (
        local_day(datetime.fromisoformat(text), now) if (text := attributes.get(name)) else None
        for name in ("startDate", "finishDate")
    )
    if bool(start) != bool(end):
        raise ValueError("an iteration has both dates or neither")
    sprint = BoardSprint(
        id=path, uid=node.identifier or "", name=node.name, state="future", start=start, end=end
    )
    return sprint.but(state=state_by_dates(sprint, now))


class ProjectIterations:
    """This knows every iteration, the team's or not. A project's tree is read once, if needed."""

    def __init__(self, connection: Connection, now: datetime) -> None:
        self._connection = connection
        self._now = now
        self._trees: dict[str, dict[str, BoardSprint]] = {}

    def of_project(self, project: str) -> dict[str, BoardSprint]:
        """Return the iterations by path in lower case, or none if the tree cannot be read."""
        if project not in self._trees:
            self._trees[project] = {}
            with optional():
                self._trees[project] = self._read(project)
        return self._trees[project]

    def find(self, path: str) -> BoardSprint | None:
        return self.of_project(root_of(path)).get(path.lower())

    def nearest_dated(self, path: str) -> BoardSprint | None:
        """An undated week goes by its sprint."""
        return next(
            (node for each in upwards(path) if (node := self.find(each)) and node.end), None
        )

    @understanding("the project's iterations")
    def _read(self, project: str) -> dict[str, BoardSprint]:
        ask = self._connection.tracking.get_classification_node
        tree = {}
        pending = [(project, ask(project, "iterations", depth=DEEPEST_TREE))]
        while pending:
            path, node = pending.pop()
            tree[path.lower()] = node_sprint(node, path, self._now)
            pending += [(path + SEPARATOR + child.name, child) for child in node.children or ()]
        return tree
