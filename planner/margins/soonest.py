"""The plan that does dated work as soon as it can be done, against which margins are measured."""

import math
from datetime import date

from planner.grouping import reachable
from planner.model.backlog import Assignment, Backlog, Deadline, Milestone, Story
from planner.model.calendars import last_day
from planner.model.fill import sound_fill
from planner.model.problem import Problem


def promises(backlog: Backlog) -> dict[str, Milestone]:
    """Give the milestones whose chance matters, by id."""
    return {m.id: m for m in backlog.milestones if m.weight and not isinstance(m, Deadline)}


def owners(problem: Problem) -> dict[str, Milestone]:
    """Give each story that a date needs the earliest such milestone."""
    found: dict[str, Milestone] = {}

    def unowned_needs(key: str) -> list[str]:
        return [first for first in problem.stories[key].after_all if first not in found]

    for milestone in sorted(problem.backlog.milestones, key=lambda m: (m.due, -m.weight)):
        starts = (key for key in milestone.stories if milestone.weight and key not in found)
        found |= dict.fromkeys(reachable(starts, unowned_needs), milestone)
    return found


def soonest_plan(problem: Problem) -> Assignment | None:
    """Fill the sprints with the stories `in_turn`."""
    return _filled(problem.gated, in_turn(problem.gated))


def in_turn(problem: Problem) -> list[Story]:
    """Order the stories by date. Within a date, what most hand-offs follow goes first.

    Stories then keep the order of the sprints that they are in, so that margins move few.
    """
    owner, position = owners(problem), problem.calendars.position
    handoffs = _handoffs_to_come(problem, owner)

    def turn(story: Story) -> tuple[object, ...]:
        placed = position.get(story.sprint, math.inf)
        if not (milestone := owner.get(story.id)):
            return (date.max, "", 0, placed, -story.urgency)
        return (milestone.due, milestone.id, -handoffs[story.id], placed, -story.urgency)

    return sorted(problem.backlog.stories, key=turn)


def compacted(problem: Problem, plan: Assignment) -> Assignment | None:
    """Fill the sprints with a sound plan's dated work, in its order, and then with the rest."""
    problem = problem.gated
    owner, sprints = owners(problem), problem.calendars.sprint

    def turn(story: Story) -> tuple[object, ...]:
        sprint = sprints.get(plan.get(story.id))
        return (story.id not in owner, last_day(sprint) if sprint else date.max)

    return _filled(problem, sorted(problem.backlog.stories, key=turn))


def _filled(problem: Problem, stories: list[Story]) -> Assignment | None:
    return sound_fill(problem.revised(stories=tuple(stories), orderings=()), "backlog")


def _handoffs_to_come(problem: Problem, owner: dict[str, Milestone]) -> dict[str, int]:
    """Count the hand-offs on the longest way from each dated story to a date."""
    counts, waiting = dict.fromkeys(owner, 0), list(owner)
    # Only a cycle of hand-offs could count higher.
    most = len(problem.backlog.sprints)
    while waiting:
        story = problem.stories[waiting.pop()]
        for first in map(problem.stories.__getitem__, story.after_all):
            count = counts[story.id] + (first.team != story.team)
            if counts[first.id] < count <= most:
                counts[first.id] = count
                waiting.append(first.id)
    return counts
