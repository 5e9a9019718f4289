"""The partition crossover, which takes from another plan each independent change that pays.

Where two plans differ, the stories fall into components that share no sprint and no tight
hand-off. Each can be taken whole or left, so changes that span teams pass from plan to plan.
"""

from planner.search.jit import inlined, kernel
from planner.search.kernels.precedence import violation_of
from planner.search.kernels.scores import EPSILON
from planner.search.kernels.solution import faults, relocate, weighted_score
from planner.search.kernels.structures import Indices, ProblemData, Record, Records, Solution


@inlined
def _root(sprints: Records, position: int) -> int:
    """Find a position's root by union-find, with each one's parent in `scratch`."""
    while sprints[position].scratch != position:
        sprints[position].scratch = sprints[sprints[position].scratch].scratch
        position = sprints[position].scratch
    return position


@inlined
def _join(sprints: Records, one: int, other: int) -> None:
    one, other = _root(sprints, one), _root(sprints, other)
    sprints[max(one, other)].scratch = min(one, other)


@inlined
def _join_handoffs(data: ProblemData, solution: Solution, other: Indices, index: int) -> None:
    """A story that cannot take its other place alone belongs with those that let it."""
    story, at = data.stories[index], solution.at
    position, at[index] = at[index], other[index]
    for link in range(story.handoffs_from, story.handoffs_to):
        need = data.needs[data.links[link]]
        if violation_of(data, at, need):
            _join(solution.sprints, position, other[need.story])
            for candidate in range(need.candidates_from, need.candidates_to):
                _join(solution.sprints, position, other[data.links[candidate]])
    at[index] = position


@inlined
def _list_components(data: ProblemData, solution: Solution, other: Indices) -> None:
    """Each root's `head` begins a list of stories that `spare` continues, up to a -1."""
    sprints, count = solution.sprints, 0
    for position in range(len(sprints)):
        sprints[position].scratch, sprints[position].head = position, -1
    for index in range(len(other)):
        if solution.at[index] != other[index]:
            _join(sprints, solution.at[index], other[index])
            _join_handoffs(data, solution, other, index)
            solution.active[count] = index
            count += 1
    for place in range(count):
        index = solution.active[place]
        root = sprints[_root(sprints, other[index])]
        solution.spare[index], root.head = root.head, index
        solution.picked[index] = solution.at[index]


@kernel
def _take(data: ProblemData, solution: Solution, index: int, plan: Indices) -> None:
    while index >= 0:
        relocate(data, solution, index, plan[index])
        index = solution.spare[index]


@inlined
def _has_improved(totals: Record, job: Record, before: tuple[int, float, float]) -> bool:
    old_faults, days_late, score = before
    if faults(totals) != old_faults:
        return faults(totals) < old_faults
    if abs(totals.days_late - days_late) > EPSILON:
        return bool(totals.days_late < days_late)
    return weighted_score(totals, job) < score - EPSILON


@kernel
def partition_crossover(data: ProblemData, solution: Solution, other: Indices, job: Record) -> None:
    """A sound solution keeps its options, which all lie in the component of position 0."""
    totals = solution.totals[0]
    _list_components(data, solution, other)
    for position in range(0 if faults(totals) else 1, len(solution.sprints)):
        head = solution.sprints[position].head
        if head >= 0:
            before = faults(totals), totals.days_late, weighted_score(totals, job)
            _take(data, solution, head, other)
            if not _has_improved(totals, job, before):
                _take(data, solution, head, solution.picked)
