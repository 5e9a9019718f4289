"""The backlog: stories, sprints and the rules between them. Also the backlog file's format."""

from __future__ import annotations

import math
from typing import Any, Self

from pydantic import ValidationError, model_validator

from planner.errors import BacklogError
from planner.grouping import grouped
from planner.model import stand_ins
from planner.model.records import CAPACITY as CAPACITY
from planner.model.records import TOLERANCE as TOLERANCE
from planner.model.records import ActiveSprint as ActiveSprint
from planner.model.records import ActiveStory as ActiveStory
from planner.model.records import Amount as Amount
from planner.model.records import Assignment as Assignment
from planner.model.records import Contents
from planner.model.records import Deadline as Deadline
from planner.model.records import Feature as Feature
from planner.model.records import Finished as Finished
from planner.model.records import Gate as Gate
from planner.model.records import HeldBy as HeldBy
from planner.model.records import Id as Id
from planner.model.records import Milestone as Milestone
from planner.model.records import Notice as Notice
from planner.model.records import Ordering as Ordering
from planner.model.records import Record as Record
from planner.model.records import Rules as Rules
from planner.model.records import SetAside as SetAside
from planner.model.records import Sprint as Sprint
from planner.model.records import Story as Story
from planner.model.records import Team as Team
from planner.model.records import total_uses as total_uses
from planner.model.records import without as without
from planner.model.validation import check_references, describe_errors


class Backlog(Contents):
    """Everything the planner needs. `stories` is in backlog order, the top first."""

    @model_validator(mode="after")
    def _references_hold(self) -> Self:
        check_references(self)
        return self

    @classmethod
    def from_dict(cls, data: object) -> Backlog:
        """Validate the parsed JSON of a backlog file, or raise `BacklogError`."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise BacklogError(describe_errors(error, data, cls)) from None

    def joined(self) -> Backlog:
        """The view in which each stand-in is an ordinary story that has a `guess`."""
        return stand_ins.joined(self)

    def apart(self) -> Backlog:
        """The form in which `stories`, and all that names them, hold only what the tracker has."""
        return stand_ins.apart(self)

    def velocity_of(self, team: str) -> tuple[float, ...]:
        """The team's own history. That of the whole backlog stands in for a team on its own."""
        own = next((entry.velocity for entry in self.teams if entry.id == team), ())
        return own or (self.velocity if len(self.team_names()) == 1 else ())

    def optional_stories(self) -> set[str]:
        return {key for group in self.alternatives for option in group for key in option}

    def at_pace(self, team: str, factor: float) -> Backlog:
        """Scale the team's velocities, from which the forecast takes its pace."""
        velocity = tuple(round(past * factor, 6) for past in self.velocity_of(team))
        if not team:
            return self.but(velocity=velocity)
        teams = {each.id: each for each in self.teams}
        teams[team] = teams.get(team, Team(id=team)).but(velocity=velocity)
        return self.but(teams=tuple(teams.values()))

    def all_stories(self) -> list[Story | SetAside]:
        """Planned and set-aside stories together, in backlog order."""
        stories: list[Story | SetAside] = list(self.stories)
        last = len(self.stories) + len(self.set_aside)
        for aside in sorted(self.set_aside, key=lambda story: story.rank or last):
            stories.insert(min(aside.rank or last, last) - 1, aside)
        return stories

    def to_dict(self) -> dict[str, Any]:
        """The backlog file's content, ready for `json.dump`."""
        backlog = self.apart()
        data = backlog.model_dump(mode="json", exclude_defaults=True)
        for entry, story in zip(data["stories"], backlog.stories, strict=True):
            entry["weight"] = story.weight
        return {"format": self.format, **data}


def features_of(backlog: Backlog) -> dict[str, list[str]]:
    """Give the stories of each feature, by its id. Without features, epics stand in."""
    if backlog.features:
        return {feature.id: list(feature.stories) for feature in backlog.features}
    return dict(grouped((story.epic, story.id) for story in backlog.stories if story.epic))


def valued_features(backlog: Backlog) -> list[Feature]:
    """Without features, epics stand in, and without epics, stories. Each is worth its weight."""
    if backlog.features:
        return [feature for feature in backlog.features if feature.stories or feature.set_aside]
    aside = grouped((story.epic, story.id) for story in backlog.set_aside)
    weights = {story.id: story.weight for story in backlog.stories}
    return [
        Feature.model_construct(
            id=key,
            stories=tuple(stories),
            value=math.fsum(map(weights.__getitem__, stories)),
            set_aside=tuple(aside[key]),
        )
        for key, stories in (features_of(backlog) or {key: [key] for key in weights}).items()
    ]
