"""A board as it was read, in terms that every tracker and spreadsheet shares."""

from datetime import date, datetime
from typing import Literal

from pydantic import AwareDatetime, Field

from connector.stored import Stored
from planner.model.backlog import Notice


class BoardSprint(Stored):
    id: str
    """What `Tracker.move` takes: Jira's sprint id, or Azure DevOps' iteration path."""
    uid: str = ""
    """What outlasts a renaming, where `id` does not."""
    name: str
    state: Literal["closed", "active", "future"]
    start: AwareDatetime | None = None
    end: AwareDatetime | None = None
    """An instant within its last day."""
    availability: float = 1.0
    """Share of the team's usual working days that is left after days off."""
    member_availability: dict[str, float] = Field(default_factory=dict)
    """By `Item.assignee_id`, the share of its working days that a person's own days off leave."""
    completed_points: float | None = None
    """Points finished in it. Read for recent closed sprints only."""
    left_alone: str = ""
    """Why nothing is planned into or out of this future sprint, such as "it has no dates"."""


class Follower(Stored):
    """An open child task that the tracker does not move with its story, so the writer must."""

    key: str
    sprint: str | None = None
    title: str = ""
    kind: str = ""
    status: str = ""


class Release(Stored):
    name: str
    due: date | None = None
    released: bool = False
    """It has shipped or been archived, so it binds nothing."""


class OpenWork(Stored):
    """What a story and an epic have in common. Dates are read as far as the settings ask."""

    key: str
    title: str = ""
    points: float | None = None
    """Its own estimate, if it has one."""
    priority: int | None = None
    """1 is the highest."""
    value: float | None = None
    """What `value_field` holds."""
    labels: tuple[str, ...] = ()
    blocked_by: tuple[str, ...] = ()
    """Keys of other work, or of `Snapshot.outside`. Finished blockers are left out."""
    blocked_by_any: tuple[str, ...] = ()
    """Blockers of which one is enough. Empty once one of them is finished."""
    related: tuple[str, ...] = ()
    due: date | None = None
    named_dates: dict[str, date] = Field(default_factory=dict)
    """The fields that the `dates` setting names, by those names."""
    start: date | None = None
    """What `start_field` holds."""
    releases: tuple[Release, ...] = ()


class Item(OpenWork):
    """An open, story-level item. Finished work, epics and sub-tasks are never items."""

    uid: str = ""
    """What outlasts a change of key, where keys can change."""
    priority_name: str = ""
    kind: str = ""
    """The tracker's name for its type, such as User Story."""
    status: str = ""
    """The tracker's name for its state."""
    started: bool = False
    """Work on it has begun, though it may since have been put on hold."""
    readiness: int = 0
    """On a Kanban board, how many columns it has come towards being started."""
    flagged: bool = False
    """Someone has flagged it as blocked, or its state says that it is."""
    unselected: bool = False
    """The settings leave it out, and it is read only for the room that it takes in its sprint."""
    sprint: str | None = None
    """Where it is; None is the backlog. It may be a sprint that the board does not list."""
    components: tuple[str, ...] = ()
    assignee: str = ""
    """A person's name, read only where a limit asks for it."""
    assignee_id: str = ""
    area: str = ""
    """Azure DevOps' whole area path."""
    area_depth: int = 0
    """How many levels the team's own area that holds it has."""
    epic: str = ""
    """The key of its epic or parent."""
    epic_title: str = ""
    closed_blockers: tuple[str, ...] = ()
    """Those that this board takes to be over. A board that owns one may know better."""
    has_finished_blocker: bool = False
    """A blocker was left out of `blocked_by`, which settles a story labelled as needing any."""
    alternative_to: tuple[str, ...] = ()
    """Keys of items that would do instead of this one."""
    followers: tuple[Follower, ...] = ()
    url: str = ""
    created: date | None = None
    guess: str = ""
    """Set only on the stand-in work that the rules add, and never on what a tracker has."""


class FinishedItem(Stored):
    """A story-level item that was done. Dropped work is not finished work."""

    key: str
    points: float | None = None
    """None if it had no estimate."""
    created: date
    started: date | None = None
    """When work on it last began, where the tracker shows that any did."""
    finished: date
    epic: str = ""
    """The key of its epic or parent."""
    epic_title: str = ""
    releases: tuple[str, ...] = ()
    """The names of its own releases."""
    labels: tuple[str, ...] = ()
    """A label is a release if the `releases` setting names it."""


class OutsideBlocker(Stored):
    """An open blocker that is not an item: on another board, filtered out, an epic or a task."""

    key: str
    title: str = ""
    sprint: BoardSprint | None = None
    """The open sprint that holds it, where that can be seen."""
    due: date | None = None
    """The day by which its own team means to finish it."""
    handoff_days: int | None = None
    """Set if it is of another team of the board's programme, whose rule then holds."""


class Relative(OpenWork):
    """Open work above or below the stories. It is never planned, but its links bind them."""

    level: Literal["epic", "task"]
    """An epic is anything that holds stories, or other epics. A task is part of one story."""
    parent: str = ""
    rank: float | None = None
    """An epic's place among the epics, the lowest first. Read where `weighting` needs it."""
    on_board: bool = False
    """It is an open epic that the board lists, or the parent of one of its stories."""
    begun: bool = False
    """One of an epic's stories is finished."""
    children: tuple[str, ...] = ()
    """The open stories and epics directly below it, on any board, where they were read."""


class Caution(Stored):
    """Something amiss on the board. It is a notice on each plan, and a warning from `doctor`."""

    check: str
    """The heading under which `doctor` lists it."""
    cause: str
    remedy: str
    stories: tuple[str, ...] = ()

    def as_notice(self) -> Notice:
        return Notice(message=f"{self.cause} {self.remedy}", stories=self.stories)


class Cautions:
    """This gathers what a reading finds amiss, so that a thousand like cases make one line."""

    def __init__(self) -> None:
        self._stories: dict[Caution, dict[str, None]] = {}

    def add(self, caution: Caution, *stories: str) -> None:
        self._stories.setdefault(caution, {}).update(dict.fromkeys(stories))

    def gathered(self) -> tuple[Caution, ...]:
        return tuple(caution.but(stories=tuple(keys)) for caution, keys in self._stories.items())


class Notices:
    """This gathers what was assumed on the way, so that a thousand like cases make one line."""

    def __init__(self) -> None:
        self._stories: dict[str, dict[str, None]] = {}

    def add(self, message: str, *stories: str) -> None:
        self._stories.setdefault(message, {}).update(dict.fromkeys(stories))

    def gathered(self) -> tuple[Notice, ...]:
        said = self._stories.items()
        return tuple(Notice(message=message, stories=tuple(keys)) for message, keys in said)


class IterationPaths(Stored):
    """What Azure DevOps' tree of iterations adds to a list of sprints."""

    backlog: str = ""
    """The path that puts a story in the team's backlog."""
    parts: dict[str, str] = Field(default_factory=dict)
    """By key, the whole path of each item or task that is in a part of its sprint."""
    uids: dict[str, str] = Field(default_factory=dict)
    """By path, the uid of each iteration that holds work but is no listed sprint."""


class Snapshot(Stored):
    """One reading of a board. Runs store it, so a new field needs a default."""

    name: str
    items: tuple[Item, ...]
    """In backlog order, the top first. Includes those in an active sprint."""
    sprints: tuple[BoardSprint, ...] = ()
    """Recent closed, then active, then future sprints, with their dates in the board's zone."""
    taken_names: tuple[str, ...] = ()
    """The names of any other sprints that the board lists, which a new one must not have."""
    timezone: str = "UTC"
    board_filter: str | None = None
    """The query by which the tracker chooses the board's items, if it has one."""
    outside: tuple[OutsideBlocker, ...] = ()
    relatives: tuple[Relative, ...] = ()
    paths: IterationPaths = IterationPaths()
    chosen_labels: tuple[str, ...] = ()
    """Labels on finished stories, where read: they settle an alternatives group."""
    priority_levels: int | None = None
    """How many priorities the tracker has."""
    unit: Literal["points", "hours", "issues"] = "points"
    throughput: tuple[int, ...] | None = None
    """Items finished in each recent week, the oldest first. None unless it is a Kanban board."""
    history: tuple[FinishedItem, ...] = ()
    """Work finished in the last two years."""
    ranking: tuple[str, ...] | None = None
    """The `queue`, if its order is to be written."""
    first_day: date | None = None
    """When the first coming sprint starts, for a sheet, whose sprints have no dates."""
    capacity: float | None = None
    """What this team of a sheet was given, in place of the setting."""
    notices: tuple[Notice, ...] = ()
    cautions: tuple[Caution, ...] = ()
    taken_at: AwareDatetime = Field(default_factory=lambda: datetime.now().astimezone())

    @property
    def today(self) -> date:
        """Give the day before which dates have passed. A sheet may be planned as of the past."""
        return min(self.taken_at.date(), self.first_day or date.max)

    @property
    def is_kanban(self) -> bool:
        return self.throughput is not None

    @property
    def queue(self) -> list[str]:
        """List the keys of the items that wait to be started, the top first."""
        return [item.key for item in self.items if not item.started]
