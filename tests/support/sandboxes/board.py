"""A sandbox board with every field that a tracker has, and all that people can do to it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from functools import wraps
from typing import Any

from sprintwright.sandbox.board import (
    SandboxBoard,
    SandboxItem,
    SandboxSprint,
    SandboxTeam,
    finishing_time,
)


@dataclass(kw_only=True, eq=False)
class FullTeam(SandboxTeam):
    also_shows: tuple[str, ...] = ()
    """Other teams, whose items its board shows too."""


@dataclass(kw_only=True, eq=False)
class FullSprint(SandboxSprint):
    days_off: tuple[date, ...] = ()
    """Days on which the whole team is away."""
    member_days_off: dict[str, tuple[date, ...]] = field(default_factory=dict)
    """Days on which one person is away, by name. Only Azure DevOps shows them."""
    goal: str = ""
    chosen_by: tuple[FullTeam | None, ...] = ()
    """In Azure DevOps, the other teams that work in it."""


@dataclass(frozen=True, kw_only=True)
class Edit:
    """An entry in an item's history."""

    field: str
    """Either "sprint" or "rank"."""
    before: Any
    after: Any
    by: str
    at: datetime


@dataclass(kw_only=True, eq=False)
class FullItem(SandboxItem):
    """It is created at the moment that it is added, if the board is being served by then."""

    due: date | None = None
    """Jira's Due date. In Azure DevOps, an epic's Target Date or a story's Due Date."""
    start: date | None = None
    """Start date, in both."""
    target_end: date | None = None
    """Jira's Target end, and Azure DevOps' Finish Date."""
    components: tuple[str, ...] = ()
    """Only Jira shows them."""
    assignee: str = ""
    area: str = ""
    """An area below the team's own. Only Azure DevOps shows it."""
    value: float | None = None
    """Business Value, in both."""
    state: str = ""
    """The team's own name for its state, whose category `status` then is."""
    outcome: str = ""
    """Jira's resolution or Azure DevOps' reason, if it is not the usual one."""
    flagged: bool = False
    """Someone has flagged it as blocked."""
    past_sprints: tuple[FullSprint, ...] = ()
    """Closed sprints that it was carried out of."""
    resolved_at: datetime | None = None
    """When Jira got its resolution, if that was not when it was finished."""
    earlier_statuses: tuple[tuple[str, datetime], ...] = ()
    """Each status in Jira's history, and when it was left. By default, new until finished."""
    locked: bool = False
    """The token may read it but not change it."""
    creator: str = ""
    edits: tuple[Edit, ...] = ()
    """Its changes of sprint and rank while the board was served, the earliest first."""
    project_key: str = ""
    """What its key in Jira begins with, if its project has been given another key."""


ItemRef = SandboxItem | str
SprintRef = SandboxSprint | str


def _locked(method: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(method)
    def holding_lock(board: SandboxBoard, *arguments: Any, **named: Any) -> Any:
        with board.lock:
            return method(board, *arguments, **named)

    return holding_lock


@dataclass(eq=False)
class FullBoard(SandboxBoard):
    """Sprints too are given as objects or by name. Every method is safe across threads.

    Its further kinds of link are duplicates, depends, enables and alternative.
    """

    kanban: bool = False
    """Jira shows it as a board without sprints. Azure DevOps cannot, so the settings say it."""
    account: str = "Planning bot"
    """Whose the token is."""
    editor: str = "Product owner"
    """Who is making changes. During a request that is `account`."""
    is_served: bool = False

    item_type = FullItem
    sprint_type = FullSprint
    team_type = FullTeam

    move = _locked(SandboxBoard.move)
    link = _locked(SandboxBoard.link)
    links = _locked(SandboxBoard.links)
    children = _locked(SandboxBoard.children)
    ranked = _locked(SandboxBoard.ranked)
    rank = _locked(SandboxBoard.rank)
    add_team = _locked(SandboxBoard.add_team)
    add_sprint = _locked(SandboxBoard.add_sprint)

    @contextmanager
    def edited_by(self, editor: str) -> Iterator[None]:
        """Hold the board, and put whatever is changed meanwhile down to this account."""
        with self.lock:
            usual, self.editor = self.editor, editor
            try:
                yield
            finally:
                self.editor = usual

    def sprint(self, sprint: SprintRef) -> SandboxSprint:
        if not isinstance(sprint, str):
            return sprint
        with self.lock:
            return {known.name: known for known in self.sprints.values()}[sprint]

    def add(self, name: str, **fields: Any) -> SandboxItem:
        with self.lock:
            if name in self._named:
                raise ValueError(f"The board already has an item called {name!r}.")
            origin = {"creator": self.editor, "created": _now() if self.is_served else None}
            return super().add(name, **origin | fields)

    def edit(self, item: ItemRef, **fields: Any) -> SandboxItem:
        with self.lock:
            item = self.item(item)
            # A misspelt field must fail, not be stored.
            old = {name: getattr(item, name) for name in fields}
            super().edit(item, **fields)
            for name, before in old.items():
                after = getattr(item, name)
                if name in ("sprint", "rank") and after != before and self.is_served:
                    edit = Edit(field=name, before=before, after=after, by=self.editor, at=_now())
                    item.edits += (edit,)
            if (left := old.get("sprint")) and left.state == "closed" and item.sprint is not left:
                item.past_sprints += (left,)
            if "status" in fields and "finished_at" not in fields:
                item.finished_at = finishing_time(item) if item.status == "done" else None
            return item

    def delete(self, item: ItemRef) -> None:
        with self.lock:
            item = self.item(item)
            for link in self.links(item):
                self.unlink(link.source, link.target)
            for child in self.children(item):
                child.parent = None
            del self.items[item.id], self._named[item.name]

    def unlink(self, one: ItemRef, other: ItemRef) -> None:
        with self.lock:
            ends = {self.item(one), self.item(other)}
            for end in ends:
                self._links[end.id] = [k for k in self.links(end) if {k.source, k.target} != ends]

    def own_states(self) -> dict[str, str]:
        """The status behind each `state` that an item has."""
        return {item.state: item.status for item in self.items.values() if item.state}

    def edit_sprint(self, sprint: SprintRef, **fields: Any) -> None:
        """Rename, redate, start or close a sprint. Its items stay in it."""
        with self.lock:
            sprint = self.sprint(sprint)
            for name, value in fields.items():
                getattr(sprint, name)
                setattr(sprint, name, value)

    def delete_sprint(self, sprint: SprintRef, heir: SprintRef | None = None) -> None:
        """Delete a sprint. Its items go to `heir`, or to the backlog."""
        with self.lock:
            sprint = self.sprints.pop(self.sprint(sprint).id)
            for item in self.items.values():
                if item.sprint is sprint:
                    self.edit(item, sprint=heir)

    def assignment(self) -> dict[str, str | None]:
        """The name of each item's sprint, by the item's name. None is the backlog."""
        with self.lock:
            return {i.name: i.sprint.name if i.sprint else None for i in self.items.values()}

    def load(self, sprint: SprintRef) -> float:
        """The points of the stories and bugs in a sprint."""
        with self.lock:
            sprint = self.sprint(sprint)
            held = (item for item in self.items.values() if item.sprint is sprint)
            return sum(item.points or 0 for item in held if item.kind in ("story", "bug"))

    def _resolved(self, fields: dict[str, Any]) -> dict[str, Any]:
        resolved = super()._resolved(fields)
        if resolved.get("sprint") is not None:
            resolved["sprint"] = self.sprint(resolved["sprint"])
        if resolved.get("past_sprints") is not None:
            resolved["past_sprints"] = tuple(map(self.sprint, resolved["past_sprints"]))
        return resolved


def _now() -> datetime:
    return datetime.now(UTC)
