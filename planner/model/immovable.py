"""Stories that stay where they are, pinned or set aside, and the rules that give way to them."""

import math
from collections import defaultdict
from collections.abc import Sequence

from planner.grouping import grouped
from planner.model.backlog import (
    TOLERANCE,
    Backlog,
    Gate,
    Notice,
    SetAside,
    Sprint,
    Story,
    total_uses,
    without,
)
from planner.model.calendars import Calendars
from planner.model.problem import Problem
from planner.wording import called, listed, used

_Placed = Story | SetAside


def reserve_room(backlog: Backlog, staying: Sequence[_Placed]) -> Backlog:
    """A set-aside story stays in its sprint, so the plan may use only what it leaves."""
    pinned = _by_sprint([story for story in backlog.stories if story.pinned])
    held = _by_sprint(staying)
    for sprint in backlog.sprints:
        if points := _points(held[sprint.id]):
            left = max(sprint.capacity - points, _points(pinned[sprint.id]))
            message = (
                f"{sprint.label} holds {points:g} points that are set aside, which leaves"
                f" {left:g} to plan. Move them to the backlog to free the room."
            )
            backlog = noting(_revised(backlog, sprint, capacity=left), message, held[sprint.id])
        if taken := total_uses(held[sprint.id]):
            kept = total_uses(pinned[sprint.id])
            limits = {
                name: max(most - taken.get(name, 0), kept.get(name, 0))
                for name, most in sprint.limits.items()
            }
            backlog = _revised(backlog, sprint, limits=limits)
    return backlog


def ignore_links(problem: Problem, links: Sequence[tuple[str, str]]) -> Backlog:
    """Drop prerequisites that a pin contradicts: a person placed that story on purpose."""
    backlog = problem.backlog
    stories = {story.id: story for story in backlog.stories}
    for prerequisite, key in links:
        backlog = _freed_from_orderings(backlog, problem.gated.stories[prerequisite], key)
        story = stories[key]
        after_all = tuple(other for other in story.after_all if other != prerequisite)
        after_any = () if prerequisite in story.after_any else story.after_any
        stories[key] = story.but(after_all=after_all, after_any=after_any)
        message = (
            f"{_is_held(story, backlog)}, but {called(prerequisite)} cannot be planned in time for"
            f" it, so that link is ignored.{_release([story], 'Remove the pin or the link.')}"
        )
        backlog = noting(backlog, message, [story])
    return backlog.but(stories=tuple(stories.values()))


def _freed_from_orderings(backlog: Backlog, prerequisite: Story, key: str) -> Backlog:
    awaited = set(prerequisite.after_all if isinstance(prerequisite, Gate) else [prerequisite.id])
    orderings = tuple(
        without([key], o, "then") if key in o.then and awaited.issubset(o.first) else o
        for o in backlog.orderings
    )
    return backlog.but(orderings=orderings)


def let_pins_win(backlog: Backlog) -> Backlog:
    pinned = _by_sprint([story for story in backlog.stories if story.pinned])
    for sprint in backlog.sprints:
        if (points := _points(pinned[sprint.id])) > sprint.capacity + TOLERANCE / 2:
            message = (
                f"{sprint.label} has {points:g} points {_held(pinned[sprint.id])}, over its"
                f" capacity of {sprint.capacity:g}. They stay, and nothing is added."
                f"{_release(pinned[sprint.id], 'Remove a pin to ease it.')}"
            )
            backlog = _revised(backlog, sprint, capacity=points)
            backlog = noting(backlog, message, pinned[sprint.id], overfills=sprint.id)
        backlog = _raise_limits_to_pins(backlog, sprint, pinned[sprint.id])
    return _dissolve_pinned_groups(_lift_dates_from_pins(backlog))


def _raise_limits_to_pins(backlog: Backlog, sprint: Sprint, pinned: Sequence[_Placed]) -> Backlog:
    limits = dict(sprint.limits)
    for name, amount in total_uses(pinned).items():
        if amount > limits.get(name, amount) + TOLERANCE / 2:
            using = [story for story in pinned if name in story.uses]
            message = (
                f"{sprint.label} has {used(amount, name, kanban=sprint.kanban)} {_held(using)},"
                f" over its limit of {limits[name]:g}. It stays, and no more is added."
                f"{_release(using, 'Remove a pin to ease it.')}"
            )
            limits = limits | {name: amount}
            backlog = noting(
                _revised(backlog, sprint, limits=limits), message, using, overfills=sprint.id
            )
    return backlog


def _lift_dates_from_pins(backlog: Backlog) -> Backlog:
    position, stories = Calendars(backlog).position, []
    for story in backlog.stories:
        too_early = story.pinned and position[story.sprint] < position.get(story.not_before, 1)
        stories.append(story.but(not_before=None) if too_early else story)
        if too_early:
            message = (
                f"{_is_held(story, backlog)} before its outside blocker ends."
                f"{_release([story], 'Check the pin.')}"
            )
            backlog = noting(backlog, message, [story])
    return backlog.but(stories=tuple(stories))


def _dissolve_pinned_groups(backlog: Backlog) -> Backlog:
    pinned = {story.id: story for story in backlog.stories if story.pinned}
    groups = []
    for group in backlog.alternatives:
        if sum(not pinned.keys().isdisjoint(option) for option in group) < 2:
            groups.append(group)
            continue
        keys = [key for option in group for key in option if key in pinned]
        message = (
            f"{listed(keys)} are alternatives but pinned, so their whole group is planned."
            " Remove a pin to let one be chosen."
        )
        backlog = noting(backlog, message, [pinned[key] for key in keys])
    return backlog.but(alternatives=tuple(groups))


def _kinds_of_hold(stories: Sequence[_Placed]) -> set[str]:
    return {(isinstance(story, Story) and story.held_by) or "label" for story in stories}


def _held(stories: Sequence[_Placed]) -> str:
    return "pinned" if _kinds_of_hold(stories) == {"label"} else "held there by people's decisions"


def _is_held(story: Story, backlog: Backlog) -> str:
    subject = called(story.id, opening=True)
    if _kinds_of_hold([story]) == {"label"}:
        return f"{subject} is pinned"
    sprint = next(sprint for sprint in backlog.sprints if sprint.id == story.sprint)
    return f"{subject} is held in {sprint.label}"


def _release(stories: Sequence[_Placed], of_a_pin: str) -> str:
    """The remedy, after a space. A kept or frozen plan has none: it ends by itself."""
    kinds = _kinds_of_hold(stories) - {"keep", "freeze"}
    if kinds - {"label"}:
        which = "one" if len(stories) > 1 else "it"
        return f" Move {which} out, or release it with `sprintwright unpin`."
    return f" {of_a_pin}" if kinds else ""


def _by_sprint(stories: Sequence[_Placed]) -> defaultdict[str | None, list[_Placed]]:
    return grouped((story.sprint, story) for story in stories)


def _points(stories: Sequence[_Placed]) -> float:
    return math.fsum(story.points for story in stories)


def _revised(backlog: Backlog, sprint: Sprint, **changes: object) -> Backlog:
    sprints = (each.but(**changes) if each.id == sprint.id else each for each in backlog.sprints)
    return backlog.but(sprints=tuple(sprints))


def noting(
    backlog: Backlog, message: str, stories: Sequence[_Placed], overfills: str | None = None
) -> Backlog:
    notice = Notice(message=message, stories=tuple(s.id for s in stories), overfills=overfills)
    return backlog.but(notices=(*backlog.notices, notice))
