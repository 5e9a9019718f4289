"""One person in several teams. Each team keeps to its own limit, so together they may pass it."""

import math

from planner.grouping import grouped
from planner.model.backlog import TOLERANCE, Assignment, Backlog, Notice, Sprint, Story
from planner.model.calendars import Calendars, first_day, in_words, last_day
from planner.wording import listed

_PERSON = "assignee:"


def double_bookings(backlog: Backlog, assignment: Assignment) -> tuple[Notice, ...]:
    """A notice for each person whom the teams together book beyond their limit."""
    sprints = Calendars(backlog).sprint
    work = grouped(
        (name, (sprint, story))
        for story in backlog.stories
        for name in story.uses
        if name.startswith(_PERSON) and (sprint := sprints.get(assignment.get(story.id)))
    )
    notices = (
        _overbooked(name, placed)
        for name, placed in work.items()
        if len({sprint.team for sprint, _ in placed}) > 1
    )
    return tuple(filter(None, notices))


def _overbooked(name: str, placed: list[tuple[Sprint, Story]]) -> Notice | None:
    """Work in a sprint is spread over its days. Of differing limits, the most generous holds."""
    sprints = {sprint.id: sprint for sprint, _ in placed}
    stories = grouped((sprint.id, story) for sprint, story in placed)
    loads = {key: math.fsum(story.uses[name] for story in stories[key]) for key in sprints}
    excesses = []
    for sprint in sprints.values():
        rivals = (each for each in sprints.values() if each is sprint or each.team != sprint.team)
        during = [other for other in rivals if _shared_days(sprint, other) > 0]
        booked = math.fsum(
            loads[rival.id] * _shared_days(sprint, rival) / _days(rival) for rival in during
        )
        a_day = max(
            (rival.limits[name] / _days(rival) for rival in during if name in rival.limits),
            default=None,
        )
        if a_day is not None and round(booked - a_day * _days(sprint), 1) > TOLERANCE:
            excesses.append((booked, a_day * _days(sprint), sprint, during))
    if not excesses:
        return None
    booked, limit, sprint, during = max(excesses, key=lambda excess: excess[0] - excess[1])
    teams = listed(list(dict.fromkeys(other.team for other in during)))
    keys = (story.id for *_, others in excesses for rival in others for story in stories[rival.id])
    return Notice(
        message=f"{name.removeprefix(_PERSON)} is booked twice. From {in_words(first_day(sprint))}"
        f" to {in_words(last_day(sprint))}, teams {teams} together plan {round(booked, 1):g} for a"
        f" limit of {round(limit, 1):g}. Reassign a story, or pin one to another sprint.",
        stories=tuple(dict.fromkeys(keys)),
    )


def _days(sprint: Sprint) -> int:
    return _shared_days(sprint, sprint)


def _shared_days(one: Sprint, other: Sprint) -> int:
    return (min(last_day(one), last_day(other)) - max(first_day(one), first_day(other))).days + 1
