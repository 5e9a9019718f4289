"""Edits to a plan that may still be applied: pins, a sprint's capacity, and remedies."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Annotated, Any, Literal, TypeVar

from pydantic import Field

from planner import Backlog, BacklogError, Milestone, Sprint, Story
from planner.dates.remedies import with_remedy
from planner.model.backlog import Amount, Id, Record
from planner.model.result import Remedy
from planner.wording import called, measured

_Part = TypeVar("_Part", Sprint, Story, Milestone)
_ADVICE = {
    "story": "Take its pin out.",
    "sprint": "Choose one that is.",
    "milestone": "Take its remedy out.",
}


class Edit(Record):
    """One change to what a run plans. Runs store these, so a new field needs a default."""

    sentence: str = ""
    """How to tell a person of it. Without one, it is worded from its other fields."""

    def on(self, backlog: Backlog) -> Backlog:
        """Return the changed backlog, or raise `BacklogError` if it lacks what the edit names."""
        raise NotImplementedError

    def in_words(self, backlog: Backlog) -> str:
        raise NotImplementedError


class Pin(Edit):
    """The story must be in this sprint. Applying the plan makes it a pin."""

    kind: Literal["pin"] = "pin"
    story: Id
    sprint: Id

    def on(self, backlog: Backlog) -> Backlog:
        for aside in backlog.set_aside:
            if aside.id == self.story:
                raise BacklogError(
                    f"{aside.id} is set aside, so it cannot be pinned. {aside.reason}"
                )
        story = _find("story", backlog.stories, self.story)
        if _find("sprint", backlog.sprints, self.sprint).team != story.team:
            raise BacklogError(
                f"{story.id} is a story of {story.team}. Pin it to a sprint of theirs."
            )
        pin = {"pinned": True, "sprint": self.sprint, "held_by": "pin"}
        return backlog.but(stories=changed(backlog.stories, {story.id}, **pin))

    def in_words(self, backlog: Backlog) -> str:
        return f"{called(self.story, opening=True)} in {_sprint_name(backlog, self.sprint)}"


class Unpin(Edit):
    """The story is free to move. Applying the plan releases it."""

    kind: Literal["unpin"] = "unpin"
    story: Id

    def on(self, backlog: Backlog) -> Backlog:
        if all(aside.id != self.story for aside in backlog.set_aside):
            _find("story", backlog.stories, self.story)
        stories = changed(backlog.stories, {self.story}, pinned=False, held_by=None)
        return backlog.but(stories=stories)

    def in_words(self, backlog: Backlog) -> str:
        return f"{called(self.story, opening=True)} unpinned"


class SprintCapacity(Edit):
    """The sprint holds this many points. Applying the plan makes that last until it starts."""

    kind: Literal["sprint_capacity"] = "sprint_capacity"
    sprint: Id
    points: Amount

    def on(self, backlog: Backlog) -> Backlog:
        sprint = _find("sprint", backlog.sprints, self.sprint)
        return backlog.but(sprints=changed(backlog.sprints, {sprint.id}, capacity=self.points))

    def in_words(self, backlog: Backlog) -> str:
        return f"{_sprint_name(backlog, self.sprint)} holds {measured(self.points)}"


class TriedRemedy(Edit):
    """A milestone's remedy, but for its `capacity`. It holds for this run alone."""

    kind: Literal["remedy"] = "remedy"
    milestone: Id
    stories: tuple[Id, ...] = ()
    """To take out of the milestone."""
    due: date | None = None
    limits: dict[Id, dict[Id, Amount]] = Field(default_factory=dict)
    """What to add to each limit, by sprint id and then by name."""
    pace: dict[str, Annotated[float, Field(ge=0, le=10)]] = Field(default_factory=dict)
    """By team, the share to add to its capacity and its velocity."""

    def on(self, backlog: Backlog) -> Backlog:
        _find("milestone", backlog.milestones, self.milestone)
        changes = self.model_dump(exclude={"kind", "milestone"})
        return with_remedy(backlog, self.milestone, Remedy(kind="replan", **changes))

    def in_words(self, backlog: Backlog) -> str:
        return f"A remedy for {self.milestone}"


DECISIONS = (Pin, Unpin, SprintCapacity)
"""On a board these go through its rules, as the decisions that they would become."""


def edited(backlog: Backlog, edits: Sequence[Edit]) -> Backlog:
    for edit in edits:
        backlog = edit.on(backlog)
    return Backlog.from_dict(dict(backlog)) if edits else backlog


def changed(parts: Iterable[_Part], ids: set[str], **fields: Any) -> tuple[_Part, ...]:
    """The same records, with these fields set on those that have one of the ids."""
    return tuple(part.but(**fields) if part.id in ids else part for part in parts)


def _find(noun: str, parts: Iterable[_Part], key: str) -> _Part:
    for part in parts:
        if part.id == key:
            return part
    raise BacklogError(f"{key} is not a {noun} of this plan. {_ADVICE[noun]}")


def _sprint_name(backlog: Backlog, sprint_id: str) -> str:
    return next((each.label for each in backlog.sprints if each.id == sprint_id), sprint_id)
