"""A sandbox board as an Azure DevOps project: its process, paths, fields and links."""

import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from sprintwright.sandbox.azure.replies import moment
from sprintwright.sandbox.board import SandboxBoard, SandboxItem, SandboxSprint, SandboxTeam
from sprintwright.sandbox.dialect import Json, Request

LINK = "System.LinkTypes."
AREA = "System.AreaPath"
ITERATION = "System.IterationPath"
CLOSED = "Microsoft.VSTS.Common.ClosedDate"
SCHEDULING = "Microsoft.VSTS.Scheduling."
CATEGORIES = {"new": "Proposed", "started": "InProgress", "done": "Completed", "removed": "Removed"}


@dataclass(frozen=True)
class SandboxProcess:
    types: dict[str, str]
    """This gives the work item type for each kind of sandbox item."""
    states: dict[str, str]
    """This gives the state for each status."""
    points_field: str
    order_field: str = "Microsoft.VSTS.Common.StackRank"

    def categories(self, work_item_type: str) -> dict[str, str]:
        known = {self.states[status]: category for status, category in CATEGORIES.items()}
        return known | ({"Resolved": "Resolved"} if work_item_type == "Bug" else {})


AGILE = SandboxProcess(
    types={"story": "User Story", "bug": "Bug", "epic": "Feature", "sub-task": "Task"},
    states={"new": "New", "started": "Active", "done": "Closed", "removed": "Removed"},
    points_field=SCHEDULING + "StoryPoints",
)


class Project:
    name = "Sandbox"
    team = "Sandbox Team"
    process = AGILE
    bugs = "asRequirements"
    area_field = AREA
    link_ends: Mapping[str, tuple[str, str]] = {
        "blocks": (LINK + "Dependency-Forward", LINK + "Dependency-Reverse"),
        "relates": (LINK + "Related", LINK + "Related"),
    }
    """Each pair is what the source of a link calls its target, then the reverse."""

    def __init__(self, board: SandboxBoard) -> None:
        self.board = board

    @property
    def backlog_path(self) -> str:
        return self.name

    def team_asking(self, request: Request) -> SandboxTeam | None:
        """Find the further team that a request's address names. None is the sandbox's own."""
        named = request.path.partition("/_apis")[0].rpartition("/")[2].lower()
        return {team.title.lower(): team for team in self.board.teams.values()}.get(named)

    def area_of(self, team: SandboxTeam | None) -> str:
        return f"{self.name}\\{team.title if team else 'Product'}"

    def team_areas(self, team: SandboxTeam | None) -> list[tuple[str, bool]]:
        """List each area of a team, and whether it includes those below it."""
        return [(self.area_of(team), True)]

    def path(self, sprint: SandboxSprint | None) -> str:
        """A backslash in a sprint's name nests it."""
        return f"{self.backlog_path}\\{sprint.name}" if sprint else self.backlog_path

    def categories(self, work_item_type: str) -> dict[str, str]:
        return self.process.categories(work_item_type)

    def guid(self, path: str) -> str:
        return str(uuid.uuid5(uuid.NAMESPACE_URL, path.lower()))

    def sprint_guid(self, sprint: SandboxSprint) -> str:
        """A sprint keeps its GUID when it is renamed."""
        return self.guid(str(sprint.id))

    def iteration_tree(self) -> dict[str, SandboxSprint | None]:
        """Give every iteration by its path, parents first. One that is no sprint maps to None."""
        tree: dict[str, SandboxSprint | None] = {}
        for sprint in (None, *self.board.sprints.values()):
            names = self.path(sprint).split("\\")
            for depth in range(1, len(names)):
                tree.setdefault("\\".join(names[:depth]), None)
            tree[self.path(sprint)] = sprint
        return tree

    def visible(self, number: int) -> SandboxItem | None:
        return self.board.items.get(number)

    def fields(self, item: SandboxItem, as_of: datetime | None = None) -> Json:
        fields = self._current_fields(item)
        for until, earlier in self._changes(item):
            if as_of and as_of < until:
                fields |= earlier
        return {name: value for name, value in fields.items() if value is not None}

    def relations(self, item: SandboxItem, children: list[SandboxItem], base: str) -> list[Json]:
        ends = [(LINK + "Hierarchy-Reverse", item.parent)] if item.parent else []
        ends += [(LINK + "Hierarchy-Forward", child) for child in children]
        for link in self.board.links(item):
            forward, reverse = self.link_ends[link.kind]
            ends.append((forward, link.target) if link.source is item else (reverse, link.source))
        return [{"rel": kind, "url": f"{base}/{other.id}"} for kind, other in ends]

    def _changes(self, item: SandboxItem) -> list[tuple[datetime, Json]]:
        """Each change has its moment and the fields as they stood until then, the latest first."""
        if not (item.status == "done" and item.finished_at):
            return []
        return [(item.finished_at, {"System.State": self.process.states["started"], CLOSED: None})]

    def _tags(self, item: SandboxItem) -> list[str]:
        return [*item.labels, *(release.name for release in item.releases if not release.released)]

    def _current_fields(self, item: SandboxItem) -> dict[str, Any]:
        process, changes = self.process, self._changes(item)
        area = f"{self.name}\\Elsewhere" if item.elsewhere else self.area_of(item.team)
        return {
            "System.Id": item.id,
            "System.TeamProject": self.name,
            "System.WorkItemType": process.types[item.kind],
            "System.State": process.states[item.status],
            "System.CreatedDate": item.created and moment(item.created),
            "Microsoft.VSTS.Common.ActivatedDate": item.started_at and moment(item.started_at),
            "System.Title": item.title,
            self.area_field: area,
            ITERATION: self.path(item.sprint),
            "System.Tags": "; ".join(self._tags(item)) or None,
            "System.ChangedDate": moment(changes[0][0] if changes else datetime.now(UTC)),
            CLOSED: item.finished_at and moment(item.finished_at),
            "Microsoft.VSTS.Common.Priority": item.priority and min(item.priority, 4),
            process.points_field: None if item.points is None else float(item.points),
            process.order_field: item.rank,
        }
