"""A sprint's limits on a person, a skill or a kind of work. Like capacity, each has a penalty."""

from planner.search.jit import inlined
from planner.search.kernels.structures import ProblemData, Record, Solution


@inlined
def _penalty_change(limit: Record, added: float) -> float:
    excess = limit.load + limit.pending - limit.most
    change: float = limit.penalty * (max(excess + added, 0.0) - max(excess, 0.0))
    return change


@inlined
def limit_change(
    data: ProblemData, solution: Solution, story: Record, source: int, target: int
) -> float:
    """Give the rise in the penalties on limits, were the story to join the pending exchange."""
    change = 0.0
    for link in range(story.uses_from, story.uses_to):
        change += _penalty_change(solution.limits[source, data.links[link]], -data.amounts[link])
        change += _penalty_change(solution.limits[target, data.links[link]], data.amounts[link])
    return change


@inlined
def add_pending(
    data: ProblemData, solution: Solution, story: Record, position: int, sign: float
) -> None:
    for link in range(story.uses_from, story.uses_to):
        solution.limits[position, data.links[link]].pending += sign * data.amounts[link]


@inlined
def clear_pending(solution: Solution, position: int) -> None:
    for column in range(solution.limits.shape[1]):
        solution.limits[position, column].pending = 0.0


@inlined
def keeps_limits(data: ProblemData, story: Record, solution: Solution, position: int) -> bool:
    """Say whether the story can be added to what the sprint holds already."""
    for link in range(story.uses_from, story.uses_to):
        limit = solution.limits[position, data.links[link]]
        if limit.load + data.amounts[link] > limit.most + data.rules[0].tolerance:
            return False
    return True


@inlined
def excess_of(data: ProblemData, solution: Solution, position: int) -> float:
    """Sum what a sprint holds over its capacity and over each of its limits."""
    sprint, tolerance = solution.sprints[position], data.rules[0].tolerance
    excess: float = max(sprint.load - sprint.capacity - tolerance, 0.0)
    for column in range(solution.limits.shape[1]):
        limit = solution.limits[position, column]
        excess += max(limit.load - limit.most - tolerance, 0.0)
    return excess
