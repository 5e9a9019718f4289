"""The parts of a backlog, each valid on its own. `backlog` puts them together and offers them."""

from __future__ import annotations

import math
from collections.abc import Container, Iterable, Mapping
from datetime import date
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from planner.grouping import grouped
from planner.switches import Confidence, TeamRules

# Sums of amounts up to this size stay exact to well within TOLERANCE.
_LARGEST_AMOUNT = 1e12
# How far a sprint's load may pass its capacity through rounding alone.
TOLERANCE = 1e-7
# The name of a sprint's points beside those of its limits, none of which is empty.
CAPACITY = ""


def _whole_number_as_text(value: object) -> object:
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


Id = Annotated[str, Field(min_length=1), BeforeValidator(_whole_number_as_text)]
Amount = Annotated[float, Field(ge=0, le=_LARGEST_AMOUNT, allow_inf_nan=False, strict=True)]
# Story id to sprint id. An unchosen or set-aside story maps to None.
Assignment = Mapping[str, str | None]
# A pin, the pin label, a move by hand, a declined move, `--keep`, or a sprint about to start.
HeldBy = Literal["pin", "label", "move", "decline", "keep", "freeze"]


class Record(BaseModel):
    """Immutable, and strict about keys so that a misspelt one is never ignored."""

    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True)

    def but(self, **changes: object) -> Self:
        """Copy it with other values for some fields. They are not validated."""
        return self.model_copy(update=changes)


_Record = TypeVar("_Record", bound=Record)


def without(gone: Container[str], record: _Record, *fields: str) -> _Record:
    """Copy the record with these ids taken out of the lists and tables that `fields` name."""

    def kept(ids: Any) -> object:
        left = tuple(key for key in ids if key not in gone)
        return {key: ids[key] for key in left} if isinstance(ids, dict) else left

    return record.but(**{name: kept(getattr(record, name)) for name in fields})


class Sprint(Record):
    """A sprint that can take work. Its place among its team's sprints is its position."""

    id: Id
    capacity: Amount
    """Points that it can hold."""
    name: str = ""
    start: date | None = None
    end: date | None = None
    projected: bool = False
    """It does not exist in the tracker yet."""
    team: str = ""
    """Only this team's stories go in it."""
    limits: dict[Id, Amount] = Field(default_factory=dict)
    """The most that its stories may use of each person, skill or kind of work."""
    kanban: bool = Field(default=False, exclude_if=lambda kanban: not kanban)
    """It is a week of a Kanban team, so each of its stories gets a forecast."""
    kept_free: Amount = Field(default=0.0, exclude_if=lambda points: not points)
    """Points beyond `capacity` that are left for interruptions. For display."""

    @property
    def label(self) -> str:
        return self.name or self.id

    @property
    def noun(self) -> str:
        return "week" if self.kanban else "sprint"

    @property
    def offers(self) -> dict[str, float]:
        return {CAPACITY: self.capacity, **self.limits}

    def can_hold(self, story: Story) -> bool:
        """Say whether it could hold the story if it held nothing else."""
        return story.points <= self.capacity + TOLERANCE and all(
            amount <= self.limits.get(name, amount) + TOLERANCE
            for name, amount in story.uses.items()
        )


class Story(Record):
    """A piece of work that goes into one sprint, whole."""

    id: Id
    points: Amount
    weight: Amount = 1.0
    """What each sprint of delay costs. A larger weight pulls the story earlier."""
    title: str = ""
    sprint: Id | None = None
    """Where it is now."""
    pinned: bool = False
    """It must stay in `sprint`."""
    not_before: Id | None = None
    """The earliest sprint that may hold it."""
    after_all: tuple[Id, ...] = ()
    """Stories that must all come first."""
    after_any: tuple[Id, ...] = ()
    """Stories of which at least one must come first."""
    affinity: dict[Id, Amount] = Field(default_factory=dict)
    """What is gained by sharing a sprint with each of these stories."""
    priority: str = ""
    """The tracker's name for its priority. For display: the planner reads `weight`."""
    epic: str = ""
    """The name of its epic or parent."""
    url: str = ""
    team: str = ""
    """It goes only in this team's sprints."""
    uses: dict[Id, Amount] = Field(default_factory=dict)
    """What it takes of each name in its sprint's `limits`."""
    held_by: HeldBy | None = None
    """The kind of decision behind `pinned`, or else behind `not_before`. For reasons."""
    started: bool = False
    """Work on it has begun, so it goes in the first sprint that links and room allow."""
    ranked_first: bool = False
    """A person put it at the top, so it goes first after started work."""
    ranked_above: tuple[Id, ...] = ()
    """A person put it directly above these, so it is planned no later than they are."""
    created: date | None = None
    """The day on which it was written. For forecasts."""
    guess: str = ""
    """Set only on stand-in work, which no tracker has: a sentence on how its size was guessed."""

    @property
    def takes(self) -> dict[str, float]:
        return {CAPACITY: self.points, **self.uses}

    @property
    def urgency(self) -> float:
        return self.urgency_at(self.weight)

    def urgency_at(self, weight: float) -> float:
        """Weight for each point. A story of no points takes no room, so it never waits its turn."""
        if not self.points:
            return math.inf if weight else 0.0
        return weight / self.points

    @property
    def requirements(self) -> list[tuple[str, ...]]:
        """Sets of prerequisites. At least one story of each set must come first."""
        each: list[tuple[str, ...]] = [(key,) for key in dict.fromkeys(self.after_all)]
        return [*each, tuple(dict.fromkeys(self.after_any))] if self.after_any else each

    @property
    def required(self) -> list[str]:
        """The prerequisites for which nothing else would do."""
        return [keys[0] for keys in self.requirements if len(keys) == 1]


class StandIn(Story):
    """A part of an epic that has not been written as stories yet, as a file lists it."""

    guess: Annotated[str, Field(min_length=1)] = "It stands in for stories not yet written."
    holds_up: tuple[Id, ...] = ()
    """Stories that need it first."""
    milestones: tuple[Id, ...] = ()
    features: tuple[Id, ...] = ()


class Gate(Story):
    """No work, but the point at which its prerequisites are done, so it may share their sprint.

    Solvers see an `Ordering` as gates. No file or result holds one.
    """


class Team(Record):
    """What is known of a team besides its sprints and stories."""

    id: Id
    velocity: tuple[Amount, ...] = ()
    """Points that it finished in each recent sprint, the oldest first. For forecasts."""


class Finished(Record):
    """A piece of work that a team has finished. Forecasts learn from these."""

    points: Amount = 1.0
    created: date
    finished: date
    team: str = ""
    epic: str = ""
    """Matches a story's `epic` or a feature's id, unless that is long finished."""
    release: str = ""
    """Matches a milestone's id, unless that is long finished."""


class ActiveStory(Record):
    """An unfinished story of an active sprint. It is never moved, but its dates wait for it."""

    id: Id
    points: Amount
    title: str = ""
    epic: str = ""
    blocked: bool = False
    """It is flagged, on hold or waits for planned work, so this sprint will not finish it."""
    after_all: tuple[Id, ...] = ()
    """The planned stories that it waits for."""
    milestones: tuple[Id, ...] = ()
    url: str = ""


class ActiveSprint(Record):
    """A team's sprint that is under way, with what is unfinished in it."""

    team: str = ""
    name: str = ""
    start: date
    end: date
    stories: tuple[ActiveStory, ...] = ()


class Milestone(Record):
    """Stories that are due by a date. It is done when the last sprint that holds one ends."""

    id: Id
    stories: tuple[Id, ...]
    due: date
    weight: Amount = 1.0
    """What each day past `due` counts for."""
    name: str = ""
    set_aside: tuple[Id, ...] = ()
    """Stories that belong to it but are not planned, so that its date leaves them out."""

    @property
    def label(self) -> str:
        return self.name or self.id

    def days_past(self, done: date | None) -> int:
        return max(0, (done - self.due).days) if done else 0


class Feature(Record):
    """Stories whose value arrives only when the last of them is done."""

    id: Id
    stories: tuple[Id, ...]
    value: Amount
    """What each sprint until it is finished costs; with several teams, each fortnight."""
    name: str = ""
    set_aside: tuple[Id, ...] = ()
    """Stories that belong to it but are not planned, so that its finish leaves them out."""

    @property
    def label(self) -> str:
        return self.name or self.id


class Deadline(Milestone):
    """A date that only steers a search, and needs no margin. No file or result holds one."""


class Ordering(Record):
    """Short for naming all of `first` in the `after_all` of each of `then`, as between epics."""

    first: tuple[Id, ...]
    then: tuple[Id, ...]
    name: str = ""
    """What `first` is called, such as the blocking epic."""


class Rules(TeamRules):
    """Switches for the points on which teams differ."""

    handoff_days: Annotated[int, Field(ge=-3650, le=3650, strict=True)] = 0
    """How many days after a story's sprint starts another team's prerequisite may end."""
    confidence: Annotated[Confidence, Field(strict=True)] = 0.85
    """How likely a plan should make each date, where there is a forecast. 0 plans no margins."""


class SetAside(Record):
    """A story that is not planned, and stays where it is in the tracker."""

    id: Id
    reason: str
    """A sentence that gives the cause and the remedy."""
    title: str = ""
    points: Amount = 0.0
    sprint: Id | None = None
    epic: str = ""
    url: str = ""
    priority: str = ""
    rank: Annotated[int, Field(ge=1)] | None = None
    """Its place among all the stories, planned or not, counted from 1. Without one it is last."""
    pinned: bool = False
    after_all: tuple[Id, ...] = ()
    after_any: tuple[Id, ...] = ()
    enough_for: tuple[Id, ...] = ()
    """Stories whose `after_any` lost this one when it was set aside."""
    team: str = ""
    uses: dict[Id, Amount] = Field(default_factory=dict)
    guess: str = Field(default="", exclude_if=lambda guess: not guess)
    """Set if it is stand-in work."""


def total_uses(stories: Iterable[Story | SetAside]) -> dict[str, float]:
    amounts = grouped(use for story in stories for use in story.uses.items())
    return {name: math.fsum(each) for name, each in amounts.items()}


class Notice(Record):
    """Something that was assumed or ignored while the backlog was read."""

    message: str
    stories: tuple[Id, ...] = ()
    overfills: Id | None = Field(default=None, exclude_if=lambda sprint: sprint is None)
    """The sprint whose capacity or limit has had to give way to these stories."""


class Contents(Record):
    """A backlog's fields, before it is known that they agree with each other."""

    format: Literal[1] = 1
    name: str = ""
    sprints: tuple[Sprint, ...]
    stories: tuple[Story, ...]
    stand_ins: tuple[StandIn, ...] = ()
    """Guessed work that takes capacity like a story, but is never written to a tracker."""
    alternatives: tuple[tuple[tuple[Id, ...], ...], ...] = ()
    """Groups of options, an option being one or more stories. One option a group is planned."""
    rules: Rules = Rules()
    set_aside: tuple[SetAside, ...] = ()
    set_aside_alternatives: tuple[tuple[tuple[Id, ...], ...], ...] = ()
    """The groups that hold a set-aside story, whole. For exports: the planner ignores them."""
    notices: tuple[Notice, ...] = ()
    velocity: tuple[Amount, ...] = ()
    """Points finished in each recent sprint, the oldest first. For forecasts."""
    teams: tuple[Team, ...] = ()
    """Each team's own history. A team that has sprints need not be listed."""
    milestones: tuple[Milestone, ...] = ()
    orderings: tuple[Ordering, ...] = ()
    features: tuple[Feature, ...] = ()
    """Each adds its value times its finish to the priority cost."""
    history: tuple[Finished, ...] = ()
    """Work finished in the last two years. For forecasts."""
    active: tuple[ActiveSprint, ...] = ()
    """The sprints that are under way, at most one a team."""
    today: date | None = None
    """When the board was read. Without it, the day on which the first sprint starts."""

    def team_names(self) -> list[str]:
        """In order of first mention. A backlog that names none has one, whose name is empty."""
        names = [*(team.id for team in self.teams), *(sprint.team for sprint in self.sprints)]
        return list(dict.fromkeys(names)) or [""]
