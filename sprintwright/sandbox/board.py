"""A board in memory, in terms that both trackers share."""

from __future__ import annotations

import threading
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from itertools import count
from typing import Any, Literal

SprintState = Literal["closed", "active", "future"]

SPRINT_LENGTH = timedelta(days=14)
_CLOSEST_RANKS = 1e-6


@dataclass(kw_only=True, eq=False)
class SandboxTeam:
    """A further team of the site is a board and a project in Jira, an area in Azure DevOps."""

    id: int
    name: str
    """The name has letters only, as it is also the key of the team's project."""
    title: str
    kanban: bool = False


@dataclass(kw_only=True, eq=False)
class SandboxSprint:
    id: int
    name: str
    state: SprintState = "future"
    start: datetime | None = None
    end: datetime | None = None
    """The end is an instant within the sprint's last day."""
    team: SandboxTeam | None = None
    elsewhere: bool = False
    """It belongs to another team's board."""


@dataclass(kw_only=True, eq=False)
class SandboxRelease:
    """A release is a version in Jira. Azure DevOps has none, and shows its name as a tag."""

    name: str
    due: date | None = None
    released: bool = False


@dataclass(kw_only=True, eq=False)
class SandboxItem:
    id: int
    name: str
    """The board's methods know the item by this name, which is not the tracker's key."""
    title: str
    rank: float
    """The lowest is the top of the backlog."""
    kind: Literal["story", "bug", "epic", "sub-task"] = "story"
    team: SandboxTeam | None = None
    points: float | None = None
    priority: int | None = 3
    """1 is the highest. Jira has five levels and Azure DevOps four."""
    labels: tuple[str, ...] = ()
    releases: tuple[SandboxRelease, ...] = ()
    parent: SandboxItem | None = None
    status: Literal["new", "started", "done", "removed"] = "new"
    sprint: SandboxSprint | None = None
    """A closed sprint means that it was finished there, or left behind."""
    created: datetime | None = None
    started_at: datetime | None = None
    finished_at: datetime | None = None
    elsewhere: bool = False
    """It belongs to another team's board."""
    revision: int = 1


@dataclass(frozen=True, kw_only=True)
class SandboxLink:
    """A link reads from its source to its target, as in "source blocks target"."""

    id: int
    source: SandboxItem
    kind: str
    target: SandboxItem


ItemRef = SandboxItem | str


@dataclass(eq=False)
class SandboxBoard:
    """Items and teams are given as objects or by name."""

    name: str = "Sandbox"
    items: dict[int, SandboxItem] = field(default_factory=dict)
    sprints: dict[int, SandboxSprint] = field(default_factory=dict)
    teams: dict[str, SandboxTeam] = field(default_factory=dict)

    item_type = SandboxItem
    sprint_type = SandboxSprint
    team_type = SandboxTeam

    def __post_init__(self) -> None:
        # The server holds this for the whole of a request, so a dialect need not.
        self.lock = threading.RLock()
        self._named: dict[str, SandboxItem] = {}
        self._links: dict[int, list[SandboxLink]] = defaultdict(list)
        self._item_ids, self._sprint_ids, self._link_ids = count(1), count(1), count(1)

    def item(self, item: ItemRef) -> SandboxItem:
        return self._named[item] if isinstance(item, str) else item

    def add(self, name: str, **fields: Any) -> SandboxItem:
        """Add an item at the bottom of the backlog. `fields` are those of `SandboxItem`."""
        number = next(self._item_ids)
        fields = {"title": name, "rank": float(number), **self._resolved(fields)}
        item = self.item_type(id=number, name=name, **fields)
        if item.kind == "sub-task" and item.parent:
            item.sprint, item.team = fields.get("sprint", item.parent.sprint), item.parent.team
        if item.status == "done" and item.finished_at is None:
            item.finished_at = finishing_time(item)
        self.items[number] = self._named[name] = item
        return item

    def edit(self, item: ItemRef, **fields: Any) -> SandboxItem:
        """Change fields of this one item, as a new revision."""
        item = self.item(item)
        for name, value in self._resolved(fields).items():
            setattr(item, name, value)
        item.revision += 1
        return item

    def move(self, item: ItemRef, sprint: SandboxSprint | None) -> None:
        """Drag an item to a sprint or the backlog. Its open sub-tasks follow, as on the web."""
        for child in self.children(self.edit(item, sprint=sprint)):
            if child.kind == "sub-task" and child.status in ("new", "started"):
                self.edit(child, sprint=sprint)

    def link(self, source: ItemRef, kind: str, target: ItemRef) -> None:
        """Link two items. As in both trackers, neither gets a new revision."""
        source, target = self.item(source), self.item(target)
        link = SandboxLink(id=next(self._link_ids), source=source, kind=kind, target=target)
        self._links[source.id].append(link)
        self._links[target.id].append(link)

    def links(self, item: ItemRef) -> list[SandboxLink]:
        """List the links that have this item at either end."""
        return list(self._links.get(self.item(item).id, ()))

    def children(self, item: ItemRef) -> list[SandboxItem]:
        parent = self.item(item)
        return [child for child in self.items.values() if child.parent is parent]

    def ranked(self) -> list[SandboxItem]:
        """List every item, the top of the backlog first."""
        return sorted(self.items.values(), key=lambda item: (item.rank, item.id))

    def rank(self, item: ItemRef, side: Literal["above", "below"], other: ItemRef) -> None:
        """Drag an item to just above or below another."""
        item, other = self.item(item), self.item(other)
        ranks = [each.rank for each in self.items.values() if each is not item]
        if side == "above":
            beyond = max((rank for rank in ranks if rank < other.rank), default=other.rank - 1)
        else:
            beyond = min((rank for rank in ranks if rank > other.rank), default=other.rank + 1)
        if abs(beyond - other.rank) > _CLOSEST_RANKS:
            self.edit(item, rank=(other.rank + beyond) / 2)
            return
        # Both trackers spread their ranks out again when room runs short.
        for number, each in enumerate(self.ranked(), 1):
            each.rank = float(number)
        self.rank(item, side, other)

    def add_throughput(self, counts: Sequence[int], **fields: Any) -> None:
        """Add so many finished stories to each past week. The last count is last week's."""
        today = datetime.combine(datetime.now(UTC).date(), time(12), UTC)
        wednesday = today + timedelta(days=2 - today.weekday())
        for weeks_ago, finished in enumerate(reversed(counts), 1):
            when = wednesday - timedelta(weeks=weeks_ago)
            for _ in range(finished):
                name = f"Finished {len(self.items) + 1}"
                self.add(name, status="done", finished_at=when, **fields)

    def add_team(self, name: str, **fields: Any) -> SandboxTeam:
        """`fields` are those of `SandboxTeam`. Items and sprints then take `team=name`."""
        fields = {"title": name.capitalize(), **fields}
        self.teams[name] = self.team_type(id=len(self.teams) + 1, name=name, **fields)
        return self.teams[name]

    def add_sprint(self, name: str, state: SprintState = "future", **fields: Any) -> SandboxSprint:
        """Add an undated sprint, unless `fields` give `start` and `end`."""
        fields = self._resolved(fields)
        sprint = self.sprint_type(id=next(self._sprint_ids), name=name, state=state, **fields)
        self.sprints[sprint.id] = sprint
        return sprint

    def add_cadence(
        self,
        *,
        closed: int = 0,
        active: bool = True,
        future: int = 3,
        team: str | None = None,
        days: int = SPRINT_LENGTH.days,
        days_gone: int = 3,
    ) -> list[SandboxSprint]:
        """Add "Sprint 1" and so on, or a team's "Web Sprint 1". The active one has `days_gone`."""
        states: list[SprintState] = ["closed"] * closed
        states += ["active"] * active
        states += ["future"] * future
        today, length = datetime.combine(datetime.now(UTC).date(), time(9), UTC), timedelta(days)
        first = today + timedelta(days=-days_gone if active else 1) - closed * length
        stem, sprints = f"{self.teams[team].title} Sprint" if team else "Sprint", []
        for index, state in enumerate(states):
            start = first + index * length
            dates = {"start": start, "end": start + length - timedelta(hours=16)}
            sprints.append(self.add_sprint(f"{stem} {index + 1}", state, team=team, **dates))
        return sprints

    def _resolved(self, fields: dict[str, Any]) -> dict[str, Any]:
        readers: dict[str, Any] = {
            "parent": self.item,
            "team": lambda team: self.teams[team] if isinstance(team, str) else team,
            "labels": tuple,
        }
        return {
            name: readers[name](value) if name in readers and value is not None else value
            for name, value in fields.items()
        }


def finishing_time(item: SandboxItem) -> datetime:
    if item.sprint and item.sprint.state == "closed" and item.sprint.end:
        return item.sprint.end - timedelta(days=1)
    return datetime.now(UTC)
