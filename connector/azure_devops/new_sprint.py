"""Creating a sprint: first a node in the project's tree, then the team's choice of that node."""

from datetime import date, datetime, timedelta
from itertools import islice
from typing import Any

from config.azure_devops import AzureDevOpsSettings
from connector.azure_devops import sdk
from connector.azure_devops.connection import Connection, understanding
from connector.azure_devops.iterations import SEPARATOR, is_under, node_sprint
from connector.azure_devops.selection import TEAM_ITERATIONS, read_selection, team_context
from connector.azure_devops.team import TeamSetup
from connector.errors import TrackerError, UnavailableError
from connector.rules.sprint_dates import coming_spans
from connector.snapshot import BoardSprint
from connector.trackers.retry import UnansweredError

NO_BACKLOG_ITERATION = "The team has no backlog iteration, so no sprint can be added to it."
CHOOSE_BACKLOG_ITERATION = f"Choose one under {TEAM_ITERATIONS}."
# A nearer day may have begun where the team is.
_LEAST_NOTICE = timedelta(days=2)


class SprintMaker:
    """Looks before each step, so a lost reply or a crash between the two never makes a second."""

    def __init__(
        self, connection: Connection, settings: AzureDevOpsSettings, team: TeamSetup
    ) -> None:
        self._connection = connection
        self._settings = settings
        self._team = team

    @understanding("a new iteration")
    def create(self, name: str, start: datetime | None, end: datetime | None) -> BoardSprint:
        attempt = 0
        while (sprint := self._chosen(name)) is None:
            if not self._team.has_backlog_iteration:
                raise TrackerError(f"{NO_BACKLOG_ITERATION} {CHOOSE_BACKLOG_ITERATION}")
            if attempt == self._settings.retry_attempts:
                raise UnavailableError(f"Azure DevOps did not add the sprint {name}. Try again.")
            attempt += 1
            node = self._existing_node(name)
            try:
                self._choose(node or self._add_node(name, self._days(start, end)))
            except UnansweredError:
                self._connection.adapter.back_off(attempt)
        return sprint

    def _chosen(self, name: str) -> BoardSprint | None:
        sprints = read_selection(self._connection, self._settings).sprints
        namesakes = [sprint for sprint in sprints if sprint.name.lower() == name.lower()]
        for sprint in namesakes:
            if sprint.state == "future":
                return sprint
        if any(sprint.id.lower() == self._path(name).lower() for sprint in namesakes):
            raise self._name_taken(name)
        return None

    def _existing_node(self, name: str) -> Any:
        """Another team may have made it already, and posting again would change its dates."""
        parent = self._connection.call(
            self._connection.tracking.get_classification_node,
            self._settings.project,
            "iterations",
            self._parent_below_project(),
            depth=1,
        )
        node = next((n for n in parent.children or () if n.name.lower() == name.lower()), None)
        now = self._team.selection.now
        if node is not None and node_sprint(node, self._path(name), now).state != "future":
            raise self._name_taken(name)
        return node

    def _days(self, start: datetime | None, end: datetime | None) -> tuple[date, date] | None:
        """The service takes both or neither.

        If no sprint is running it calls the new one current, and only dates can say otherwise.
        """
        days = (start.date(), end.date()) if start and end else None
        sprints, today = self._cadence(), self._team.selection.now.date()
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
        return next(islice(spans, sum(it.state == "future" for it in sprints), None)).dates()

    def _add_node(self, name: str, days: tuple[date, date] | None) -> Any:
        dates = {"startDate": _day(days[0]), "finishDate": _day(days[1])} if days else None
        return self._connection.call(
            self._connection.tracking.create_or_update_classification_node,
            sdk.WorkItemClassificationNode(name=name, attributes=dates),
            self._settings.project,
            "iterations",
            self._parent_below_project(),
        )

    def _choose(self, node: Any) -> None:
        self._connection.call(
            self._connection.work.post_team_iteration,
            sdk.TeamSettingsIteration(id=node.identifier),
            team_context(self._settings),
        )

    def _cadence(self) -> list[BoardSprint]:
        return [sprint for sprint in self._team.selection.sprints if not sprint.left_alone]

    def _parent(self) -> str:
        """A new sprint goes beside the team's last one."""
        backlog = self._team.backlog_path
        if not (sprints := self._cadence()):
            return backlog
        parent = sprints[-1].id.rpartition(SEPARATOR)[0]
        return parent if is_under(parent, backlog) else backlog

    def _parent_below_project(self) -> str | None:
        return self._parent().partition(SEPARATOR)[2] or None

    def _path(self, name: str) -> str:
        return self._parent() + SEPARATOR + name

    def _name_taken(self, name: str) -> TrackerError:
        return TrackerError(
            f"The iteration {self._path(name)} exists and has already begun. Add the next sprint"
            f" yourself under {TEAM_ITERATIONS}, then plan again."
        )


def _day(day: date) -> str:
    """The service keeps calendar days, each written as its midnight in UTC."""
    return f"{day:%Y-%m-%d}T00:00:00Z"
