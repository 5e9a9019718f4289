"""An Azure DevOps project of any process, with all the ways in which projects differ."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time
from typing import Any
from zoneinfo import ZoneInfo

from sprintwright.sandbox.azure.project import (
    AGILE,
    AREA,
    CATEGORIES,
    CLOSED,
    LINK,
    SCHEDULING,
    Project,
    SandboxProcess,
)
from sprintwright.sandbox.azure.replies import moment
from tests.support.sandboxes.board import FullBoard, FullItem, FullTeam

_LINK_ENDS = Project.link_ends | {
    "depends": (LINK + "Dependency-Reverse", LINK + "Dependency-Forward"),
    "duplicates": (LINK + "Duplicate-Reverse", LINK + "Duplicate-Forward"),
    "enables": ("Custom.Enabler-Forward", "Custom.Enabler-Reverse"),
    "alternative": ("Custom.Alternative", "Custom.Alternative"),
}
LINK_NAMES = {
    LINK + "Dependency-Forward": "Successor",
    LINK + "Dependency-Reverse": "Predecessor",
    LINK + "Hierarchy-Forward": "Child",
    LINK + "Hierarchy-Reverse": "Parent",
    LINK + "Duplicate-Forward": "Duplicate",
    LINK + "Duplicate-Reverse": "Duplicate Of",
    LINK + "Related": "Related",
    "Custom.Enabler-Forward": "Enables",
    "Custom.Enabler-Reverse": "Enabled By",
    "Custom.Alternative": "Alternative",
}
VALUE = "Microsoft.VSTS.Common.BusinessValue"
# The organisation's second project, which has the Basic process.
OTHER_PROJECT = "Platform"


def _types(
    story: str, epic: str = "Feature", bug: str = "Bug", task: str = "Task"
) -> dict[str, str]:
    return {"story": story, "bug": bug, "epic": epic, "sub-task": task}


def _states(new: str, started: str, done: str, removed: str = "Removed") -> dict[str, str]:
    return {"new": new, "started": started, "done": done, "removed": removed}


# The four stock processes, and a custom one that shares no name with them.
PROCESSES = {
    "agile": AGILE,
    "scrum": SandboxProcess(
        _types("Product Backlog Item"),
        _states("New", "Committed", "Done"),
        SCHEDULING + "Effort",
        "Microsoft.VSTS.Common.BacklogPriority",
    ),
    "cmmi": SandboxProcess(
        _types("Requirement"), _states("Proposed", "Active", "Closed"), SCHEDULING + "Size"
    ),
    "basic": SandboxProcess(
        _types("Issue", "Epic", "Issue"), _states("To Do", "Doing", "Done"), SCHEDULING + "Effort"
    ),
    "custom": SandboxProcess(
        _types("Customer's Wish", "Theme", task="Chore"),
        _states("Won't Wait", "On the Bench", "Shipped", "Dropped"),
        "Custom.Bigness",
        "Custom.Order",
    ),
}


@dataclass(frozen=True)
class TeamMember:
    hours_a_day: float
    days_off: tuple[tuple[date, date], ...] = ()


@dataclass(kw_only=True)
class FullProject(Project):
    """What a neutral board cannot say is set here, before or while the sandbox runs."""

    board: FullBoard
    name: str = "Sandbox"
    team: str = "Sandbox Team"
    process_name: str = "agile"
    bugs: str = "asRequirements"
    backlog_iteration: str | None = ""
    """Its path below the project. None if the team has chosen none."""
    area_field: str = AREA
    areas: list[tuple[str, bool]] | None = None
    """The team's areas, and whether each includes those below it."""
    members: dict[str, list[TeamMember]] = field(default_factory=dict)
    """By the name of a sprint."""
    people: int | None = None
    """How many members the team has. By default, as many as any sprint lists."""
    overrides: dict[str, dict[str, Any]] = field(default_factory=lambda: defaultdict(dict))
    """Fields to set outright, by the name of an item."""
    more_relations: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    hidden: set[str] = field(default_factory=set)
    """Names of items that the token may not read."""
    history: dict[str, list[tuple[datetime, dict[str, Any]]]] = field(default_factory=dict)
    """By the name of an item: a moment, and fields as they stood until then."""
    picks_current: bool = False
    """Exactly one iteration is called current, as by the service, whatever the sprints' states."""
    timezone: str = "UTC"
    """That of the people who pick dates, which are stored as their midnight."""

    link_ends = _LINK_ENDS

    @property
    def process(self) -> SandboxProcess:
        return PROCESSES[self.process_name]

    @property
    def own_area(self) -> str:
        return f"{self.name}\\Product" if self.area_field == AREA else self.team

    @property
    def team_names(self) -> list[str]:
        return [self.team, *(team.title for team in self.board.teams.values())]

    def area_of(self, team: FullTeam | None) -> str:
        return f"{self.name}\\{team.title}" if team else self.own_area

    def team_areas(self, team: FullTeam | None) -> list[tuple[str, bool]]:
        if team:
            shown = (self.board.teams[name] for name in (team.name, *team.also_shows))
            return [(self.area_of(it), True) for it in shown]
        return [(self.own_area, self.area_field == AREA)] if self.areas is None else self.areas

    @property
    def backlog_path(self) -> str:
        return "\\".join(filter(None, [self.name, self.backlog_iteration]))

    def categories(self, work_item_type: str) -> dict[str, str]:
        own = {state: CATEGORIES[status] for state, status in self.board.own_states().items()}
        return self.process.categories(work_item_type) | own

    def find_iteration(self, path: str) -> str | None:
        return next((p for p in self.iteration_tree() if p.lower() == path.lower()), None)

    def visible(self, number: int) -> FullItem | None:
        item = self.board.items.get(number)
        return None if item is None or item.name in self.hidden else item

    def field_names(self) -> set[str]:
        """In lower case."""
        names = [*self._current_fields(FullItem(id=0, name="", title="", rank=0))]
        names += [name for fields in self.overrides.values() for name in fields]
        return {name.lower() for name in names}

    def identity(self, person: str) -> dict[str, str]:
        return {"id": self.guid(f"people/{person}"), "displayName": person}

    def relations(self, item, children, base):
        links = [
            link | {"attributes": {"isLocked": False, "name": LINK_NAMES[link["rel"]]}}
            for link in super().relations(item, children, base)
        ]
        return links + self.more_relations.get(item.name, [])

    def _changes(self, item):
        changes = [*self.history.get(item.name, ()), *super()._changes(item)]
        return sorted(changes, key=lambda change: change[0], reverse=True)

    def _tags(self, item):
        tags = super()._tags(item)
        if item.flagged and self.process_name != "cmmi":
            tags.insert(len(item.labels), "Blocked")
        return tags

    def _current_fields(self, item):
        fields = {AREA: self.name} | super()._current_fields(item) | self._schedule(item)
        if item.area and not item.elsewhere:
            fields[self.area_field] += f"\\{item.area}"
        if item.status == "started":
            fields["Microsoft.VSTS.Common.StateChangeDate"] = fields.pop(CLOSED)
        is_blocked = item.flagged and self.process_name == "cmmi"
        fields |= {
            "System.State": item.state or fields["System.State"],
            "System.Reason": item.outcome or None,
            "Microsoft.VSTS.CMMI.Blocked": "Yes" if is_blocked else None,
        }
        return fields | self.overrides.get(item.name, {})

    def _schedule(self, item: FullItem) -> dict[str, Any]:
        days = {"TargetDate": None, "DueDate": None, "StartDate": item.start}
        days["TargetDate" if item.kind == "epic" else "DueDate"] = item.due
        days["FinishDate"] = item.target_end
        zone = ZoneInfo(self.timezone)
        return {
            SCHEDULING + name: day and moment(datetime.combine(day, time(), zone).astimezone(UTC))
            for name, day in days.items()
        } | {
            "System.AssignedTo": self.identity(item.assignee) if item.assignee else None,
            "System.CreatedBy": self.identity(item.creator),
            VALUE: item.value,
        }
