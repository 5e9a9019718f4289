"""A Jira site's set-up, and its items and sprints in the shapes in which Jira sends them."""

from collections.abc import Collection, Mapping, Sequence
from datetime import UTC, datetime
from itertools import pairwise
from zlib import crc32

from sprintwright.sandbox.board import SandboxBoard, SandboxItem, SandboxLink, SandboxSprint
from sprintwright.sandbox.dialect import Json, RefusalError, Response

BOARD_ID, OTHER_BOARD_ID = 1, 2
# Each further team's board has this number plus its own.
TEAM_BOARDS = 100
FILTER_ID = 10000
PROJECT, OTHER_PROJECT = "SW", "OPS"
EMAIL = "bot@example.com"

RANK_FIELD_NUMBER = 10019
RANK_FIELD = f"customfield_{RANK_FIELD_NUMBER}"
SPRINT_FIELD = "customfield_10020"
POINTS_FIELD = "customfield_10036"
SOFTWARE_PLUGIN = "com.pyxis.greenhopper.jira:"
NUMBER_PLUGIN = "com.atlassian.jira.plugin.system.customfieldtypes:float"

# Id, name and category.
STATUSES = {
    "new": ("10000", "To Do", "new"),
    "started": ("3", "In Progress", "indeterminate"),
    "done": ("10002", "Done", "done"),
    "removed": ("6", "Closed", "done"),
}
# Name, outward wording and inward wording.
LINK_TYPES = {
    "blocks": ("Blocks", "blocks", "is blocked by"),
    "relates": ("Relates", "relates to", "relates to"),
}
_LEVELS = {"sub-task": -1, "story": 0, "bug": 0, "epic": 1}


class Site:
    priorities: Sequence[str] = ("Highest", "High", "Medium", "Low", "Lowest")
    type_names: Mapping[str, str] = {kind: kind.capitalize() for kind in _LEVELS}
    resolutions: Mapping[str, str] = {"done": "Done", "removed": "Won't Do"}
    """The workflow sets this resolution with each status."""
    link_types: Mapping[str, tuple[str, str, str]] = LINK_TYPES

    def key_of(self, item: SandboxItem) -> str:
        return f"{project_of(item)}-{item.id}"

    def status_of(self, item: SandboxItem) -> tuple[str, str, str]:
        return STATUSES[item.status]

    def sprints_of(self, item: SandboxItem) -> list[SandboxSprint]:
        """List the sprints in an item's Sprint field. A sub-task shows its parent's."""
        holder = item.parent if item.kind == "sub-task" and item.parent else item
        return [holder.sprint] if holder.sprint else []

    def fields_json(self) -> list[Json]:
        return [
            custom_field(POINTS_FIELD, "Story Points", "number", NUMBER_PLUGIN),
            custom_field(SPRINT_FIELD, "Sprint", "array", SOFTWARE_PLUGIN + "gh-sprint"),
            custom_field(RANK_FIELD, "Rank", "any", SOFTWARE_PLUGIN + "gh-lexo-rank"),
        ]

    def issue_json(
        self,
        board: SandboxBoard,
        item: SandboxItem,
        wanted: Collection[str],
        sub_tasks: Sequence[SandboxItem] = (),
    ) -> Json:
        issue = self._brief(item)
        fields = issue.pop("fields") | self._other_fields(item)
        fields["issuelinks"] = [self._link(item, link) for link in board.links(item)]
        fields["subtasks"] = list(map(self._brief, sub_tasks))
        if "*all" not in wanted and "*navigable" not in wanted:
            fields = {name: value for name, value in fields.items() if name in wanted}
        return issue | {"fields": fields} if fields else issue

    def changelog_json(self, item: SandboxItem) -> Json:
        changes = self.changes_json(item)
        return {"startAt": 0, "total": len(changes), "histories": changes}

    def changes_json(self, item: SandboxItem) -> list[Json]:
        """List an item's changes of status, the earliest first."""
        steps = self._statuses_left(item)
        statuses = [*(STATUSES[key] for key, _ in steps), self.status_of(item)]
        return [
            {
                "id": f"{issue_id(item)}{number}",
                "created": time_text(steps[number][1]),
                "items": [
                    {"field": "status", "fieldtype": "jira", "from": old[0], "fromString": old[1]}
                    | {"to": new[0], "toString": new[1]}
                ],
            }
            for number, (old, new) in enumerate(pairwise(statuses))
        ]

    def priority_json(self, level: int) -> Json:
        # The ids run against the order, as they may once an administrator has rearranged them.
        return {"id": str(100 - level), "name": self.priorities[level - 1]}

    def link_type_json(self, kind: str) -> Json:
        name, outward, inward = self.link_types[kind]
        number = 10000 + list(self.link_types).index(kind)
        return {"id": str(number), "name": name, "inward": inward, "outward": outward}

    def sprint_json(self, sprint: SandboxSprint) -> Json:
        values = {
            "id": sprint.id,
            "name": sprint.name,
            "state": sprint.state,
            "startDate": time_text(sprint.start, "Z"),
            "endDate": time_text(sprint.end, "Z"),
            "completeDate": time_text(sprint.end, "Z") if sprint.state == "closed" else None,
            "originBoardId": origin_of(sprint),
        }
        return {name: value for name, value in values.items() if value is not None}

    def _statuses_left(self, item: SandboxItem) -> Sequence[tuple[str, datetime]]:
        moments = filter(None, (item.started_at, item.finished_at))
        return tuple(zip(("new", "started"), moments, strict=False))

    def _brief(self, item: SandboxItem) -> Json:
        """A link or a child shows an issue without its estimate, sprint or resolution."""
        number, name, category = self.status_of(item)
        kind = {"name": self.type_names[item.kind], "subtask": item.kind == "sub-task"}
        fields = {
            "summary": item.title,
            "status": {"id": number, "name": name, "statusCategory": {"key": category}},
            "issuetype": kind | {"hierarchyLevel": _LEVELS[item.kind]},
            "priority": self.priority_json(item.priority) if item.priority else None,
        }
        return {"id": str(issue_id(item)), "key": self.key_of(item), "fields": fields}

    def _other_fields(self, item: SandboxItem) -> Json:
        resolution = self.resolutions.get(item.status)
        return {
            "created": time_text(item.created),
            "labels": list(item.labels),
            "resolution": {"name": resolution} if resolution else None,
            "resolutiondate": time_text(item.finished_at) if resolution else None,
            "fixVersions": [
                {"id": id_for(release.name), "name": release.name}
                | {"archived": False, "released": release.released}
                | ({"releaseDate": release.due.isoformat()} if release.due else {})
                for release in item.releases
            ],
            SPRINT_FIELD: list(map(self._mention, self.sprints_of(item))) or None,
            RANK_FIELD: rank_text(item),
            POINTS_FIELD: None if item.points is None else float(item.points),
        } | ({"parent": self._brief(item.parent)} if item.parent else {})

    def _link(self, item: SandboxItem, link: SandboxLink) -> Json:
        outward = link.source.id == item.id
        end, other = ("outwardIssue", link.target) if outward else ("inwardIssue", link.source)
        return {"id": str(link.id), "type": self.link_type_json(link.kind), end: self._brief(other)}

    def _mention(self, sprint: SandboxSprint) -> Json:
        values = self.sprint_json(sprint)
        values["boardId"] = values.pop("originBoardId")
        return values


def custom_field(key: str, name: str, holds: str, plugin: str) -> Json:
    return {"id": key, "name": name, "custom": True, "schema": {"type": holds, "custom": plugin}}


def project_of(item: SandboxItem) -> str:
    if item.team:
        return item.team.name.upper()
    return OTHER_PROJECT if item.elsewhere else PROJECT


def origin_of(sprint: SandboxSprint) -> int:
    """Return the number of the board on which the sprint was created."""
    if sprint.team:
        return TEAM_BOARDS + sprint.team.id
    return OTHER_BOARD_ID if sprint.elsewhere else BOARD_ID


def issue_id(item: SandboxItem) -> int:
    return 10000 + item.id


def rank_text(item: SandboxItem) -> str:
    """As in Jira, ranks sort as text."""
    return f"0|{item.rank + 1e6:019.9f}:"


def id_for(name: str) -> str:
    return str(crc32(name.encode()))


def time_text(moment: datetime | None, zone: str = "+0000") -> str | None:
    text = moment and moment.astimezone(UTC).isoformat(timespec="milliseconds")
    return text.replace("+00:00", zone) if text else None


def failure(status: int, message: str) -> Response:
    return Response(status, {"errorMessages": [message], "errors": {}})


def refuse(status: int, message: str) -> RefusalError:
    return RefusalError(failure(status, message))
