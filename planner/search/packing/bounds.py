"""How many sprints a plan uses, and a quick bound on how few any plan could."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from planner.model.backlog import Assignment, Story
from planner.model.calendars import Calendars
from planner.model.evaluation import opened_sprints
from planner.model.problem import Problem
from planner.model.result import FewestSprints, Plan
from planner.search.packing.measures import fewest_holding, measures_of, whole_amounts

_MEASURES = 12


def sprints_used(calendars: Calendars, plan: Assignment) -> Counter[str]:
    """Count the opened sprints of each team."""
    return Counter(sprint.team for sprint in opened_sprints(calendars, set(plan.values())))


def fewest_sprints(
    problem: Problem, plans: Sequence[Plan], chosen: Iterable[int], bound: int
) -> FewestSprints:
    """`bound` is the solver's, or 0. Of equal plans, the first of `chosen` is named."""
    counts = [sprints_used(problem.calendars, plan.assignment).total() for plan in plans]
    plan = min((*chosen, *range(len(plans))), key=counts.__getitem__)
    bound = min(bound or sum(quick_bounds(problem).values()), counts[plan])
    return FewestSprints(plan=plan, sprints=counts[plan], bound=bound, proven=bound == counts[plan])


def quick_bounds(problem: Problem) -> dict[str, int]:
    """Count the sprints that each team's stories call for by size, whatever their links."""
    calendars, optional, bounds = problem.calendars, problem.option_of, {}
    for team, stories in problem.by_team.items():
        if stories and calendars.teams[team]:
            held = (s for s in stories if (s.pinned or s.not_before) and s.id not in optional)
            waits = (first_position(calendars, story) for story in held)
            by_size = _by_size(problem, stories)
            bounds[team] = max(by_size, *waits, int(any(s.id not in optional for s in stories)))
    return bounds


def is_held(story: Story) -> bool:
    """Work that goes first is pinned for a search, but other plans may seat it otherwise."""
    return story.pinned and not (story.started or story.ranked_first)


def first_position(calendars: Calendars, story: Story) -> int:
    """Find the least place that its sprint can have among those that are opened."""
    if calendars.rules.skip_sprints:
        return 1
    return calendars.position.get(story.sprint if is_held(story) else story.not_before, 1)


def _by_size(problem: Problem, stories: list[Story]) -> int:
    backlog, calendars, optional = problem.backlog, problem.calendars, problem.option_of
    amounts, rooms = whole_amounts(stories, calendars.teams[stories[0].team])
    weights, allowances = measures_of(amounts, rooms, _MEASURES)
    column = {story.id: index for index, story in enumerate(stories)}
    total = weights[:, [index for key, index in column.items() if key not in optional]].sum(axis=1)
    for group in backlog.alternatives:
        options = [[column[key] for key in option if key in column] for option in group]
        if all(options):
            total += np.min([weights[:, option].sum(axis=1) for option in options], axis=0)
    if backlog.rules.skip_sprints:
        allowances = -np.sort(-allowances, axis=1)
    return fewest_holding(total, allowances)
