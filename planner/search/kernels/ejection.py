"""The last resort for an overfull sprint: send stories straight to a later one that has room."""

import math

from planner.search.jit import inlined, kernel
from planner.search.kernels.limits import excess_of, keeps_limits
from planner.search.kernels.solution import relocate, weighted_score
from planner.search.kernels.structures import ProblemData, Record, Solution


@inlined
def _next_with_room(data: ProblemData, solution: Solution, index: int) -> int:
    story = data.stories[index]
    for position in range(solution.at[index] + 1, solution.stories[index].latest + 1):
        sprint = solution.sprints[position]
        fits = sprint.load + story.points <= sprint.capacity + data.rules[0].tolerance
        if fits and keeps_limits(data, story, solution, position):
            return position
    return 0


@kernel
def _eject_one(data: ProblemData, solution: Solution, position: int, job: Record) -> bool:
    """Move the story that loses least for each point of relief, if any can go."""
    totals, sprint = solution.totals[0], solution.sprints[position]
    score, excess = weighted_score(totals, job), excess_of(data, solution, position)
    violation, count = totals.violation + totals.handoff_violation, sprint.count if excess else 0
    for slot in range(count):
        solution.picked[slot] = solution.members[sprint.start + slot]
    best, best_target, least = -1, 0, math.inf
    for slot in range(count):
        index = solution.picked[slot]
        target = _next_with_room(data, solution, index)
        if target:
            relocate(data, solution, index, target)
            relief = excess - excess_of(data, solution, position)
            loss = (weighted_score(totals, job) - score) / relief if relief > 0 else math.inf
            if loss < least and totals.violation + totals.handoff_violation <= violation:
                best, best_target, least = index, target, loss
            relocate(data, solution, index, position)
    if best >= 0:
        relocate(data, solution, best, best_target)
    return best >= 0


@kernel
def eject_overflow(data: ProblemData, solution: Solution, job: Record) -> None:
    for position in range(1, len(solution.sprints)):
        while solution.totals[0].overfull and _eject_one(data, solution, position, job):
            if job.is_called_off:
                return
