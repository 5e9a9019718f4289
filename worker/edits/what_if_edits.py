"""Edits that no tracker could be given, so that only a what-if may make them."""

import math
import statistics
from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import date
from pathlib import PurePath
from typing import Annotated, Literal, Self, TypeVar

from pydantic import Field, model_validator

from config.faults import suggestion
from planner import Backlog, BacklogError, Feature, Milestone, Sprint, Story
from planner.model.backlog import TOLERANCE, Id, Notice, features_of, without
from planner.model.calendars import Calendars, in_words
from planner.wording import listed, measured
from worker.edits.plan_edits import Edit, changed, edited

Points = Annotated[float, Field(gt=0, le=1e9, allow_inf_nan=False)]
_Group = TypeVar("_Group", Milestone, Feature)

# Added work comes in parts small enough to share a sprint with other stories.
_PARTS_A_SPRINT = 4
_MOST_PARTS = 800


class TeamCapacity(Edit):
    """A team gets through more or less in a sprint, both in the plan and in the forecast."""

    kind: Literal["capacity"] = "capacity"
    team: str = ""
    points: Points | None = None
    """What its usual sprint holds."""
    percent: Annotated[float, Field(gt=-100, le=1000)] | None = None
    """The change, such as 20 or -20."""
    since: date | None = None
    """Only sprints that start on this day or later change."""

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        if (self.points is None) == (self.percent is None):
            raise ValueError("give either points or percent")
        return self

    def on(self, backlog: Backlog) -> Backlog:
        team = team_named(backlog, self.team)
        own, usual = Calendars(backlog).teams[team], usual_capacity(backlog, team)
        if self.since and not all(sprint.start for sprint in own):
            raise BacklogError("These sprints have no dates, so a change cannot begin on one.")
        factor = self.points / usual if self.points else 1 + (self.percent or 0) / 100
        since = self.since or date.min
        later = [sprint for sprint in own if (sprint.start or since) >= since]
        sizes = [story.points for story in backlog.stories if story.team == team]
        resized = {sprint.id: sprint for sprint in _scaled(later, factor, max(sizes, default=0))}
        # A forecast knows one pace for a team, so it takes the mean over the work that is left.
        before = min(1, (len(own) - len(later)) * usual / (math.fsum(sizes) or 1))
        sprints = tuple(resized.get(sprint.id, sprint) for sprint in backlog.sprints)
        backlog = backlog.at_pace(team, factor + before * (1 - factor))
        return backlog.but(sprints=sprints)

    def in_words(self, backlog: Backlog) -> str:
        team, percent = team_named(backlog, self.team), self.percent or 0
        size = f"{abs(percent):g} % {'less' if percent < 0 else 'more'} capacity"
        size = f"a capacity of {self.points:g}" if self.points else size
        since = f" from {in_words(self.since)}" if self.since else ""
        return f"{team or 'The team'} has {size}{since}"


def _scaled(sprints: list[Sprint], factor: float, largest: float) -> Iterator[Sprint]:
    """Weeks hold whole items, and a story that no sprint would hold borrows from the next."""
    is_too_small = all(sprint.capacity * factor + TOLERANCE < largest for sprint in sprints)
    owed = 0.0
    for sprint in sprints:
        owed += sprint.capacity * factor
        unit = largest if is_too_small else int(sprint.kanban)
        capacity = max(0.0, round(owed / unit) * unit if unit else round(owed, 6))
        owed -= capacity
        yield sprint.but(capacity=float(capacity))


class Drop(Edit):
    """A feature is not built. A story that another feature needs too stays."""

    kind: Literal["drop"] = "drop"
    feature: Id

    def on(self, backlog: Backlog) -> Backlog:
        dropped, members = feature_named(backlog, self.feature), features_of(backlog)
        gone = set(members.pop(dropped)).difference(*members.values())
        stories = [story for story in backlog.stories if story.id not in gone]
        notices = backlog.notices
        if waited := tuple(s.id for s in stories if gone & {*s.after_all, *s.after_any}):
            message = f"These needed part of {self.feature}, and are planned without it."
            notices += (Notice(message=message, stories=waited),)
        options = (
            tuple(filter(None, (_without(gone, option) for option in group)))
            for group in backlog.alternatives
        )
        features = (feature for feature in backlog.features if feature.id != dropped)
        links = ("after_all", "after_any", "ranked_above", "affinity")
        return backlog.but(
            stories=tuple(without(gone, story, *links) for story in stories),
            alternatives=tuple(group for group in options if len(group) > 1),
            orderings=tuple(without(gone, each, "first", "then") for each in backlog.orderings),
            milestones=tuple(_narrowed(backlog.milestones, gone)),
            features=tuple(features),
            notices=notices,
        )

    def in_words(self, backlog: Backlog) -> str:
        return f"{self.feature} is dropped"


def _without(gone: Collection[str], keys: Iterable[str]) -> tuple[str, ...]:
    return tuple(key for key in keys if key not in gone)


def _narrowed(milestones: Iterable[Milestone], gone: Collection[str]) -> Iterator[Milestone]:
    for milestone in milestones:
        if (kept := _without(gone, milestone.stories)) or not milestone.stories:
            yield milestone.but(stories=kept)


class Add(Edit):
    """A team takes on work of its middle priority. It joins a feature or release of that name."""

    kind: Literal["add"] = "add"
    name: Id
    team: str = ""
    points: Points

    def on(self, backlog: Backlog) -> Backlog:
        team = team_named(backlog, self.team)
        size = 1 if _is_kanban(backlog, team) else usual_capacity(backlog, team) / _PARTS_A_SPRINT
        if self.points > _MOST_PARTS * size:
            raise BacklogError(f"{self.name} is more than {_MOST_PARTS * size:g} points. Add less.")
        size = float(math.floor(size) or size)
        urgencies = [s.urgency for s in backlog.stories if s.team == team and s.points] or [1.0]
        urgency, taken = statistics.median(urgencies), {s.id for s in backlog.all_stories()}
        keys = _without(
            taken, (f"{self.name}~{n + 1}" for n in range(len(taken) + 2 * _MOST_PARTS))
        )
        count = math.ceil(self.points / size - TOLERANCE) or 1
        sizes = [*[size] * (count - 1), round(self.points - size * (count - 1), 6)]
        shared = {
            "title": self.name,
            "epic": self.name,
            "team": team,
            "guess": "A what-if adds it.",
        }
        parts = {
            key: Story(id=key, points=points, weight=urgency * points, **shared)
            for key, points in zip(keys, sizes, strict=False)
        }
        features = backlog.features
        if features and all(self._joined(each, parts) is each for each in features):
            value = statistics.median(feature.value for feature in features)
            features += (Feature(id=self.name, stories=(), value=value),)
        return backlog.but(
            stories=(*backlog.stories, *parts.values()),
            features=tuple(self._joined(each, parts) for each in features),
            milestones=tuple(self._joined(each, parts) for each in backlog.milestones),
        )

    def _joined(self, group: _Group, keys: Iterable[str]) -> _Group:
        is_named = self.name.casefold() in _names(group.id, group.label)
        return group.but(stories=(*group.stories, *keys)) if is_named else group

    def in_words(self, backlog: Backlog) -> str:
        team = team_named(backlog, self.team)
        size = measured(self.points, kanban=_is_kanban(backlog, team))
        return f"{team or 'The team'} takes on {self.name}, {size}"


class Move(Edit):
    """Another team builds a feature. Its stories leave their pins and their own team's limits."""

    kind: Literal["move"] = "move"
    feature: Id
    team: str

    def on(self, backlog: Backlog) -> Backlog:
        team, calendars = team_named(backlog, self.team), Calendars(backlog)
        members = set(features_of(backlog)[feature_named(backlog, self.feature)])
        sprints, sizes = (
            calendars.teams[team],
            [s.points for s in backlog.stories if s.team == team],
        )

        def moved(story: Story) -> Story:
            # One team may count items where the other counts points.
            is_alike = calendars.teams[story.team][0].kanban == sprints[0].kanban
            points = story.points if is_alike else statistics.median(sizes or [1.0])
            start = (held := calendars.sprint.get(story.not_before)) and held.start
            allowed = (each.id for each in sprints if start and each.start and each.start >= start)
            free = {"sprint": None, "pinned": False, "held_by": None, "ranked_above": ()}
            uses = {name: used for name, used in story.uses.items() if name in sprints[0].limits}
            return story.but(
                team=team, points=points, not_before=next(allowed, None), uses=uses, **free
            )

        stories = (moved(s) if s.id in members and s.team != team else s for s in backlog.stories)
        return backlog.but(stories=tuple(stories))

    def in_words(self, backlog: Backlog) -> str:
        return f"{team_named(backlog, self.team) or 'The team'} builds {self.feature}"


class First(Edit):
    """A feature goes ahead of all other work but what is started or pinned."""

    kind: Literal["first"] = "first"
    feature: Id

    def on(self, backlog: Backlog) -> Backlog:
        members = set(features_of(backlog)[feature_named(backlog, self.feature)])
        stories = changed(backlog.stories, members, ranked_first=True)
        return backlog.but(stories=stories)

    def in_words(self, backlog: Backlog) -> str:
        return f"{self.feature} goes first"


class Due(Edit):
    """A release, or any other milestone, is due on another day."""

    kind: Literal["due"] = "due"
    release: Id
    due: date

    def on(self, backlog: Backlog) -> Backlog:
        labels = {milestone.id: milestone.label for milestone in backlog.milestones}
        milestones = changed(
            backlog.milestones, {named("release", self.release, labels)}, due=self.due
        )
        return backlog.but(milestones=milestones)

    def in_words(self, backlog: Backlog) -> str:
        return f"{self.release} is due on {in_words(self.due)}"


def checked(edits: Iterable[Edit], backlog: Backlog, board: str) -> tuple[Edit, ...]:
    """Try the edits on the backlog. A team on its own also answers to the name of its board."""
    aliases = {board, PurePath(board).stem} if backlog.team_names() == [""] else set()
    edits = tuple(
        edit.but(team="") if getattr(edit, "team", "") in aliases else edit for edit in edits
    )
    edited(backlog, edits)
    return edits


def usual_capacity(backlog: Backlog, team: str) -> float:
    sizes = [sprint.capacity for sprint in backlog.sprints if sprint.team == team]
    if not any(sizes):
        raise BacklogError(f"{team or 'The team'} has no sprint with any capacity to go by.")
    return statistics.median_high(filter(None, sizes))


def _is_kanban(backlog: Backlog, team: str) -> bool:
    return any(sprint.kanban for sprint in backlog.sprints if sprint.team == team)


def team_named(backlog: Backlog, given: str) -> str:
    """A team on its own needs no name, and also answers to its backlog's."""
    teams = backlog.team_names()
    if len(teams) == 1 and not given:
        return teams[0]
    return named("team", given, {team: team or backlog.name for team in teams})


def feature_named(backlog: Backlog, given: str) -> str:
    names = {feature.id: feature.label for feature in backlog.features}
    return named("feature", given, {key: names.get(key, key) for key in features_of(backlog)})


def _names(key: str, label: str) -> set[str]:
    """An epic's date is labelled with its key and its title, and answers to the title alone too."""
    title = label.removeprefix("#").removeprefix(f"{key} ")
    return {key.casefold(), label.casefold(), title.casefold()}


def named(noun: str, given: str, labels: Mapping[str, str]) -> str:
    """Find the id that has this name, in any letter case, or offer the nearest names."""
    if given in labels:
        return given
    for key, label in labels.items():
        if given.casefold() in _names(key, label):
            return key
    names = list(filter(None, labels.values()))
    advice = f"Give one of {listed(names, 12)}." if names else "This plan names none."
    raise BacklogError(f"There is no {noun} {given!r}.{suggestion(given, names)} {advice}")
