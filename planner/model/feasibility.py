"""Reasons why a backlog can have no plan, found before any search and told in its own terms."""

import math
from collections.abc import Iterator
from itertools import islice

from planner.errors import InfeasibleError
from planner.model.backlog import TOLERANCE, Story, total_uses
from planner.model.evaluation import overloads
from planner.model.graph import Unit
from planner.model.problem import Problem
from planner.model.triage import handoff_cycle, limit_passed
from planner.wording import listed

_MOST_REASONS = 5


def check_feasibility(problem: Problem) -> None:
    """Raise `InfeasibleError` for each cause that is certain. Passing promises nothing."""
    for check in (_too_many_points, _oversize_stories, _too_much_use, _cycles, _pins, _chains):
        if reasons := list(islice(check(problem.gated), _MOST_REASONS)):
            raise InfeasibleError("\n".join(reasons))


def _least_points(problem: Problem, team: str) -> float:
    def amount(story: Story) -> float:
        return story.points if story.team == team else 0.0

    backlog = problem.backlog
    needed = math.fsum(amount(s) for s in backlog.stories if s.id not in problem.option_of)
    return needed + math.fsum(
        min(math.fsum(amount(problem.stories[key]) for key in option) for option in group)
        for group in backlog.alternatives
    )


def _of_team(team: str) -> str:
    return f" of team {team}" if team else ""


def _too_many_points(problem: Problem) -> Iterator[str]:
    for team, sprints in problem.calendars.teams.items():
        needed = _least_points(problem, team)
        capacity = math.fsum(sprint.capacity for sprint in sprints)
        if needed > capacity + TOLERANCE * len(sprints):
            yield (
                f"Too little capacity: the stories{_of_team(team)} need {needed:g} points and the"
                f" sprints hold {capacity:g}, so {needed - capacity:g} points are missing."
                " Add a sprint, raise a capacity or remove stories."
            )
        elif not sprints and problem.by_team[team]:
            yield f"There are stories{_of_team(team)} but no sprints. Add a sprint."


def _too_much_use(problem: Problem) -> Iterator[str]:
    for team, sprints in problem.calendars.teams.items():
        certain = (story for story in problem.by_team[team] if story.id not in problem.option_of)
        for name, needed in total_uses(certain).items():
            allowed = math.fsum(sprint.limits.get(name, math.inf) for sprint in sprints)
            if needed > allowed + TOLERANCE * len(sprints):
                yield (
                    f"Too little of {name}: the stories{_of_team(team)} use {needed:g} and the"
                    f" sprints' limits allow {allowed:g}, so {needed - allowed:g} is missing."
                    " Add a sprint, raise that limit or remove stories."
                )


def _oversize_stories(problem: Problem) -> Iterator[str]:
    teams = problem.calendars.teams
    oversize = {
        key: story
        for key, story in problem.stories.items()
        if not any(sprint.can_hold(story) for sprint in teams[story.team])
    }
    fatal = [key for key in oversize if key not in problem.option_of]
    for group in problem.backlog.alternatives:
        if all(not oversize.keys().isdisjoint(option) for option in group):
            fatal += [key for option in group for key in option if key in oversize]
    for story in map(oversize.__getitem__, fatal):
        sprints = teams[story.team]
        largest = max(sprint.capacity for sprint in sprints)
        if story.points > largest + TOLERANCE:
            yield (
                f"Story {story.id!r} has {story.points:g} points and the largest sprint"
                f"{_of_team(story.team)} holds {largest:g}, so {story.points - largest:g} points"
                " are missing. Split the story or raise a capacity."
            )
        elif over := limit_passed([story], sprints):
            yield f"Story {story.id!r} uses {over}. Split the story or raise that limit."
        else:
            yield (
                f"No sprint{_of_team(story.team)} has both the capacity and the limits for story"
                f" {story.id!r}. Split the story, or raise a capacity or a limit."
            )


def _cycles(problem: Problem) -> Iterator[str]:
    teams = problem.calendars.teams
    for cycle in problem.cycles:
        stories = [problem.stories[key] for key in cycle]
        named = listed(problem.without_gates(cycle))
        if len({story.team for story in stories}) > 1:
            if _fits_no_calendar(problem, cycle):
                yield f"Stories {named} {handoff_cycle(stories)}"
            continue
        sprints, points = teams[stories[0].team], math.fsum(story.points for story in stories)
        largest = max(sprint.capacity for sprint in sprints)
        opening = f"Stories {named} need each other in a cycle"
        if not problem.backlog.rules.same_sprint_prerequisites:
            yield f"{opening}, and same_sprint_prerequisites is off. Remove a link."
        elif points > largest + TOLERANCE:
            yield (
                f"{opening}, so they share a sprint, but they have {points:g} points and the"
                f" largest sprint holds {largest:g}. Remove a link or raise a capacity."
            )
        elif over := limit_passed(stories, sprints):
            yield (
                f"{opening}, so they share a sprint, but they use {over}."
                " Remove a link or raise that limit."
            )


def _fits_no_calendar(problem: Problem, cycle: Unit) -> bool:
    """Say whether the cycle's links alone push its stories past their last sprints."""
    stories = map(problem.stories.__getitem__, cycle)
    free = {"after_any": (), "not_before": None, "pinned": False}
    linked = (story.but(after_all=(*story.required,), **free) for story in stories)
    return not all(map(problem.part(linked).windows.__getitem__, cycle))


def _pins(problem: Problem) -> Iterator[str]:
    backlog, pins = problem.backlog, problem.pins
    for sprint, limit, load, most in overloads(backlog, pins):
        keys = [key for key, place in pins.items() if place == sprint.id]
        if using := [key for key in keys if limit in problem.stories[key].uses]:
            yield (
                f"{listed(using)} are pinned to"
                f" {sprint.label} and use {load:g} of {limit}, whose limit there is {most:g}."
                " Remove a pin or raise that limit."
            )
        else:
            yield (
                f"{listed(keys)} are pinned to {sprint.label} with {load:g} points,"
                f" and it holds {most:g}. Remove a pin or raise its capacity."
            )
    for group in backlog.alternatives:
        if sum(not pins.keys().isdisjoint(option) for option in group) > 1:
            keys = [key for option in group for key in option if key in pins]
            yield f"{listed(keys)} are alternatives, but all are pinned. Remove a pin."


def _chains(problem: Problem) -> Iterator[str]:
    """Stories that their prerequisites push past their pin or past the last sprint."""
    calendars, windows = problem.calendars, problem.windows

    def is_pushed_out(key: str) -> bool:
        story = problem.stories[key]
        last = (
            calendars.position[story.sprint] if story.pinned else len(calendars.teams[story.team])
        )
        return windows.first[key] > last and (story.pinned or key not in problem.option_of)

    if (last := next(filter(is_pushed_out, problem.stories), None)) is None:
        return
    story = problem.stories[next(filter(is_pushed_out, windows.chain_to(last)))]
    if story.id not in windows.held_by:
        yield f"Story {story.id!r} is pinned earlier than its not_before. Remove one of the two."
        return
    needed = problem.stories[windows.held_by[story.id]]
    is_handoff = needed.team != story.team
    yield (
        f"Story {story.id!r} needs {needed.id!r}{_of_team(needed.team) if is_handoff else ''},"
        " which cannot be planned in time for it."
        f" {'Remove the pin' if story.pinned else f'Add a sprint{_of_team(story.team)}'}"
        f"{', raise handoff_days' if is_handoff else ''} or remove a link."
    )
