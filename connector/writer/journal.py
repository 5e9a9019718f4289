"""What the writer means to do and has done, and the protocol by which it remembers that."""

from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime, time
from typing import Literal, Protocol, Self

from pydantic import Field

from connector.snapshot import BoardSprint
from connector.stored import Stored

# pending: not sent. sent: it may or may not have landed. done: we moved it, and read that back.
# unneeded: someone else had put it there. skipped: we chose not to. failed: the tracker refused.
MoveState = Literal["pending", "sent", "done", "unneeded", "skipped", "failed"]
# With a number, it stands for a sprint in a change of rank: a place in a Kanban board's queue.
PLACE = "place:"


class Move(Stored):
    """A move takes one story or task from one sprint or place to another. None is the backlog."""

    key: str
    title: str = ""
    source: str | None
    target: str | None
    parent: str | None = None
    """A child task follows this story."""
    team: str = ""
    """In a programme, the move is made on this board. The sprints have that board's own ids."""
    state: MoveState = "pending"
    reason: str = ""
    """This says why the story is not where it was meant to go."""

    @property
    def is_rank(self) -> bool:
        return (self.target or "").startswith(PLACE)

    @property
    def is_open(self) -> bool:
        return self.state in ("pending", "sent")

    @property
    def has_arrived(self) -> bool:
        return self.state in ("done", "unneeded")

    def now(self, state: MoveState, reason: str = "") -> Self:
        return self.but(state=state, reason=reason or self.reason)


class NewSprint(Stored):
    """This is a projected sprint that is to be created."""

    projected_id: str
    team: str = ""
    name: str
    start: date | None = None
    end: date | None = None
    tracker_id: str | None = None
    """The id is set once the sprint exists."""
    uid: str | None = None
    """The uid is set then too, where the tracker has an id that outlasts a renaming."""

    def as_created(self) -> BoardSprint:
        start, end = (day and datetime.combine(day, time(), UTC) for day in (self.start, self.end))
        path, uid = self.tracker_id or "", self.uid or ""
        return BoardSprint(id=path, uid=uid, name=self.name, state="future", start=start, end=end)


def sprint_name(names: Mapping[str, str], sprint: str | None) -> str:
    return "the backlog" if sprint is None else names.get(sprint, f"sprint {sprint}")


class Changes(Stored):
    """These say what writing a plan does to a board."""

    moves: tuple[Move, ...] = ()
    new_sprints: tuple[NewSprint, ...] = ()
    sprint_names: dict[str, str] = Field(default_factory=dict)
    planned_for: dict[str, str] = Field(default_factory=dict)
    """This names the projected sprint of each story that goes to the backlog for lack of it."""
    causes: dict[str, str] = Field(default_factory=dict)
    """These say why each story moves."""
    leaving_next: tuple[str, ...] = ()
    """These stories leave the next sprint. Lists for people put them first."""
    warnings: tuple[str, ...] = ()
    """These say what would break, as only part of a plan or programme is written or undone."""
    staying: dict[str, str] = Field(default_factory=dict, exclude=True)
    """These say why each story that an undo would pass over stays where it is."""

    @property
    def stories(self) -> tuple[Move, ...]:
        """List the moves, without those of child tasks."""
        return tuple(move for move in self.moves if move.parent is None)

    def name_of(self, sprint: str | None) -> str:
        return sprint_name(self.sprint_names, sprint)


class Report(Changes):
    """A report says how an apply or undo went, story by story."""

    run: str
    direction: Literal["apply", "undo"]

    @property
    def moved(self) -> tuple[Move, ...]:
        return tuple(move for move in self.stories if move.state == "done")

    @property
    def problems(self) -> tuple[Move, ...]:
        """List the stories and tasks that were not put where they should go, with reasons."""
        return tuple(move for move in self.moves if not move.is_open and move.reason)

    @property
    def complete(self) -> bool:
        return all(move.has_arrived and not move.reason for move in self.moves)


class Journal(Protocol):
    """A journal outlives a crash. Recording raises once this writer may no longer write."""

    def moves(self) -> tuple[Move, ...]:
        """Return every move, as last recorded."""

    def new_sprints(self) -> tuple[NewSprint, ...]:
        """Return the sprints to create, in order."""

    def record(self, moves: Sequence[Move]) -> None:
        """Save the target, state and reason of these moves, all or none."""

    def record_sprint(self, sprint: NewSprint) -> None:
        """Save a sprint before and after creating it. Its moves then target its `tracker_id`."""
