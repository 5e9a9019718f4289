"""One team's part of a backlog, with every choice taken out but that of the sprints.

There are two ways to take the choices out. Dropping whatever is not certain gives terms that every
plan keeps, so their bounds hold for the backlog. Deciding as one sound plan does gives terms under
which every packing is sound, and no later for any date. For a plain backlog the two are equal.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from planner.model.backlog import Assignment, Sprint, Story
from planner.model.calendars import Calendars
from planner.model.problem import Problem
from planner.search.packing.bounds import first_position, is_held


@dataclass
class Place:
    """Where a story may go."""

    story: Story
    earliest: int
    latest: int
    after: set[str]
    gap: int


class Terms(NamedTuple):
    places: dict[str, Place]
    sprints: list[Sprint]

    def matches(self, other: Self) -> bool:
        offers = [[(s.capacity, s.limits) for s in terms.sprints] for terms in (self, other)]
        return self.places == other.places and offers[0] == offers[1]


def certain_terms(problem: Problem, team: str, count: int) -> Terms:
    """Give the terms that any plan keeps if it opens at most `count` of the team's sprints."""
    calendars, skips = problem.calendars, problem.backlog.rules.skip_sprints
    certain = {s.id: s for s in problem.by_team[team] if s.id not in problem.option_of}
    places = {}
    for key, story in certain.items():
        earliest = first_position(calendars, story)
        latest = earliest if is_held(story) and not skips else count
        after = certain.keys() & story.required
        places[key] = Place(story, earliest, latest, after, calendars.gap(story))
    sprints = calendars.teams[team]
    return Terms(places, [_roomiest(sprints)] * count if skips else sprints[:count])


def _roomiest(sprints: list[Sprint]) -> Sprint:
    """Make a sprint that holds whatever any of these does."""
    names = [name for name in sprints[0].limits if all(name in sprint.limits for sprint in sprints)]
    limits = {name: max(sprint.limits[name] for sprint in sprints) for name in names}
    return Sprint(id="any", capacity=max(sprint.capacity for sprint in sprints), limits=limits)


def terms_around(
    problem: Problem, team: str, plan: Assignment, random: np.random.Generator
) -> Terms:
    """Fix a sound plan's options, its choices of prerequisite, its dates and its other teams."""
    backlog, calendars = problem.backlog, problem.calendars
    at = {story.id: calendars.sprint.get(plan.get(story.id)) for story in backlog.stories}
    own = [story for story in problem.by_team[team] if at[story.id]]
    count = max(calendars.position[plan[story.id]] for story in own)
    places = {story.id: _own_place(calendars, story, count) for story in own}
    for story in backlog.stories:
        if not (sprint := at[story.id]):
            continue
        gap, place = calendars.gap(story), places.get(story.id)
        for needed in story.requirements:
            in_time = [key for key in needed if calendars.allows(at[key], sprint, gap)]
            key = in_time[random.integers(len(in_time)) if len(in_time) > 1 else 0]
            if not (first := at[key]) or not all(map(at.get, in_time)):
                continue  # It is waived.
            if place and key in places:
                place.after.add(key)
            elif place:
                place.earliest = max(place.earliest, calendars.earliest(first, team))
            elif key in places:
                places[key].latest = min(places[key].latest, calendars.latest(sprint, team))
    for milestone in backlog.milestones:
        if milestone.weight and (done := calendars.done(milestone.stories, plan)):
            last = calendars.last_by(max(done, milestone.due), team)
            for key in places.keys() & milestone.stories:
                places[key].latest = min(places[key].latest, last)
    return Terms(places, calendars.teams[team][:count])


def _own_place(calendars: Calendars, story: Story, count: int) -> Place:
    earliest = calendars.position.get(story.sprint if story.pinned else story.not_before, 1)
    return Place(story, earliest, earliest if story.pinned else count, set(), calendars.gap(story))
